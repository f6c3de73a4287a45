//! Translates a core benchmark into the Lua that one would write by hand: local functions, and
//! tables as pairs.

use tlisp_isa::{Data, DataId, Datum};

/// Lua has statements where LISP has expressions, so each form is written with the text that
/// receives its value.
struct Translator {
    data: Data,
    code: String,
    temporaries: usize,
}

const DISCARD: &str = "local _ =";

fn identifier(name: &str) -> String {
    name.chars()
        .map(|mark| {
            if mark.is_ascii_alphanumeric() {
                mark.to_string()
            } else {
                format!("_{}", u32::from(mark))
            }
        })
        .collect::<String>()
        + "_"
}

pub fn translate<'a>(
    source: &str,
    globals: impl IntoIterator<Item = &'a str>,
) -> Result<String, String> {
    let mut translator = Translator {
        data: Data::new(),
        code: String::new(),
        temporaries: 0,
    };
    let (mut text, mut offset, mut declared) = (
        source.to_owned(),
        0,
        globals.into_iter().map(identifier).collect::<Vec<_>>(),
    );
    while let Some(form) =
        tlisp_compiler::read_datum(&mut text, &mut offset, &mut |_| false, &mut translator.data)?
    {
        match translator.split(form) {
            (head, rest) if head == "defun" => {
                let (name, parameters) = (
                    translator.value(rest[0]),
                    translator.values(&translator.items(rest[1])).join(", "),
                );
                translator.line(&format!("function {name}({parameters})"));
                translator.body(&rest[2..], "return");
                translator.line("end");
                declared.push(name);
            }
            _ => translator.statement(form, DISCARD),
        }
    }
    Ok(declared
        .iter()
        .map(|name| format!("local {name}\n"))
        .collect::<String>()
        + &translator.code)
}

impl Translator {
    fn line(&mut self, text: &str) {
        self.code.extend([text, "\n"]);
    }

    fn items(&self, form: DataId) -> Vec<DataId> {
        if let Datum::List(items, _) = &self.data[form] {
            items.clone()
        } else {
            Vec::new()
        }
    }

    fn split(&self, form: DataId) -> (String, Vec<DataId>) {
        match self.items(form).split_first() {
            Some((head, rest)) if let Datum::Symbol(head) = &self.data[*head] => {
                (head.clone(), rest.to_vec())
            }
            _ => Default::default(),
        }
    }

    fn values(&mut self, forms: &[DataId]) -> Vec<String> {
        forms.iter().map(|form| self.value(*form)).collect()
    }

    fn value(&mut self, form: DataId) -> String {
        let (head, rest) = self.split(form);
        match (&self.data[form], head.as_str()) {
            (Datum::Int(number), _) => return number.to_string(),
            (Datum::Symbol(name), _) => {
                return if name == "T" {
                    "true".to_owned()
                } else {
                    identifier(name)
                };
            }
            (_, "quote") => {
                return if let Datum::Symbol(name) = &self.data[rest[0]] {
                    format!("{name:?}")
                } else {
                    "nil".to_owned()
                };
            }
            (_, "if" | "cond" | "let" | "begin" | "while" | "setq") => {
                self.temporaries += 1;
                let temporary = format!("value{}", self.temporaries);
                self.line(&format!("local {temporary}"));
                self.statement(form, &format!("{temporary} ="));
                return temporary;
            }
            _ => {}
        }
        let operands = self.values(&rest);
        let infix = |operator: &str| format!("({})", operands.join(&format!(" {operator} ")));
        match head.as_str() {
            "+" | "-" | "*" | "<" | ">" | "<=" | ">=" | "and" | "or" => infix(&head),
            "=" | "eq" => infix("=="),
            "/" => infix("//"),
            "mod" => infix("%"),
            "cons" => format!("({{{}}})", operands.join(", ")),
            "car" | "cdr" => format!("{}[{}]", operands[0], if head == "car" { 1 } else { 2 }),
            "null?" | "not" => format!("(not {})", operands[0]),
            "number?" | "symbol?" => {
                format!(
                    "(type({}) == '{}')",
                    operands[0],
                    if head == "number?" {
                        "number"
                    } else {
                        "string"
                    }
                )
            }
            _ => format!(
                "{}({})",
                if head == "print" {
                    head
                } else {
                    identifier(&head)
                },
                operands.join(", ")
            ),
        }
    }

    fn body(&mut self, forms: &[DataId], receiver: &str) {
        for (index, form) in forms.iter().enumerate() {
            self.statement(
                *form,
                if index + 1 == forms.len() {
                    receiver
                } else {
                    DISCARD
                },
            );
        }
    }

    fn statement(&mut self, form: DataId, receiver: &str) {
        let (head, rest) = self.split(form);
        let clauses = match head.as_str() {
            "if" => vec![rest[..2].to_vec()],
            "cond" => rest.iter().map(|clause| self.items(*clause)).collect(),
            "begin" => return self.body(&rest, receiver),
            "setq" => {
                let name = self.value(rest[0]);
                self.statement(rest[1], &format!("{name} ="));
                return if receiver != DISCARD {
                    self.line(&format!("{receiver} {name}"))
                };
            }
            "while" | "let" => {
                let opening = if head == "while" {
                    format!("while {} do", self.value(rest[0]))
                } else {
                    self.bindings(rest[0])
                };
                self.line(&opening);
                self.body(&rest[1..], if head == "while" { DISCARD } else { receiver });
                return self.line("end");
            }
            _ => {
                let value = self.value(form);
                return self.line(&format!("{receiver} {value}"));
            }
        };
        for clause in &clauses {
            let test = self.value(clause[0]);
            self.line(&format!("if {test} then"));
            self.body(&clause[1..], receiver);
            self.line("else");
        }
        self.body(if head == "if" { &rest[2..] } else { &[] }, receiver);
        self.line(&"end ".repeat(clauses.len()));
    }

    fn bindings(&mut self, list: DataId) -> String {
        let (names, values): (Vec<_>, Vec<_>) = self
            .items(list)
            .into_iter()
            .map(|binding| self.items(binding))
            .map(|pair| (pair[0], pair[1]))
            .unzip();
        format!(
            "do local {} = {}",
            self.values(&names).join(", "),
            self.values(&values).join(", ")
        )
    }
}

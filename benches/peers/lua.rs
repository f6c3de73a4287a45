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

/// The receiver of a value that is not used.
const DISCARD: &str = "local _ =";

/// A name that Lua allows. The final `_` keeps it apart from Lua's own words.
fn identifier(name: &str) -> String {
    let mut identifier = String::new();
    for character in name.chars() {
        if character.is_ascii_alphanumeric() {
            identifier.push(character);
        } else {
            identifier += &format!("_{}", u32::from(character));
        }
    }
    identifier + "_"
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
    // Lua's locals are faster than its globals, so all names are declared at the top.
    let mut declared: Vec<String> = globals.into_iter().map(identifier).collect();
    let mut text = source.to_owned();
    let mut offset = 0;
    while let Some(form) =
        tlisp_compiler::read_datum(&mut text, &mut offset, &mut |_| false, &mut translator.data)?
    {
        match translator.split(form) {
            (head, rest) if head == "defun" => declared.push(translator.function(&rest)),
            _ => translator.statement(form, DISCARD),
        }
    }
    let declarations: String = declared
        .iter()
        .map(|name| format!("local {name}\n"))
        .collect();
    Ok(declarations + &translator.code)
}

/// The expression for a call, or for an operator. A pair is a table of two items, and a symbol is
/// a string.
fn call(function: &str, operands: &[String]) -> String {
    let infix = |operator: &str| format!("({})", operands.join(&format!(" {operator} ")));
    match function {
        "+" | "-" | "*" | "<" | ">" | "<=" | ">=" | "and" | "or" => infix(function),
        "=" | "eq" => infix("=="),
        "/" => infix("//"),
        "mod" => infix("%"),
        "cons" => format!("({{{}}})", operands.join(", ")),
        "car" => format!("{}[1]", operands[0]),
        "cdr" => format!("{}[2]", operands[0]),
        "null?" | "not" => format!("(not {})", operands[0]),
        "number?" => format!("(type({}) == 'number')", operands[0]),
        "symbol?" => format!("(type({}) == 'string')", operands[0]),
        "print" => format!("print({})", operands.join(", ")),
        _ => format!("{}({})", identifier(function), operands.join(", ")),
    }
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

    /// The name at the head of a list, and the forms after it. Any other form has neither.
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

    /// The expression for a form. Any statements that it needs are written first.
    fn value(&mut self, form: DataId) -> String {
        let (head, rest) = self.split(form);
        match (&self.data[form], head.as_str()) {
            (Datum::Int(number), _) => number.to_string(),
            (Datum::Symbol(name), _) if name == "T" => "true".to_owned(),
            (Datum::Symbol(name), _) => identifier(name),
            (_, "quote") => match &self.data[rest[0]] {
                Datum::Symbol(name) => format!("{name:?}"),
                // The benchmarks quote nothing else but the empty list.
                _ => "nil".to_owned(),
            },
            (_, "if" | "cond" | "let" | "begin" | "while" | "setq") => {
                self.temporaries += 1;
                let temporary = format!("value{}", self.temporaries);
                self.line(&format!("local {temporary}"));
                self.statement(form, &format!("{temporary} ="));
                temporary
            }
            (_, function) => call(function, &self.values(&rest)),
        }
    }

    /// Writes a function from the forms after `defun`, and returns its name.
    fn function(&mut self, forms: &[DataId]) -> String {
        let name = self.value(forms[0]);
        let parameters = self.values(&self.items(forms[1])).join(", ");
        self.line(&format!("function {name}({parameters})"));
        self.body(&forms[2..], "return");
        self.line("end");
        name
    }

    fn body(&mut self, forms: &[DataId], receiver: &str) {
        let Some((last, earlier)) = forms.split_last() else {
            return;
        };
        for form in earlier {
            self.statement(*form, DISCARD);
        }
        self.statement(*last, receiver);
    }

    fn statement(&mut self, form: DataId, receiver: &str) {
        let (head, rest) = self.split(form);
        match head.as_str() {
            "if" => {
                let (clause, otherwise) = rest.split_at(2);
                self.conditional(&[clause.to_vec()], otherwise, receiver);
            }
            "cond" => {
                let clauses: Vec<_> = rest.iter().map(|clause| self.items(*clause)).collect();
                self.conditional(&clauses, &[], receiver);
            }
            "begin" => self.body(&rest, receiver),
            "setq" => {
                let name = self.value(rest[0]);
                self.statement(rest[1], &format!("{name} ="));
                if receiver != DISCARD {
                    self.line(&format!("{receiver} {name}"));
                }
            }
            "while" => {
                let test = self.value(rest[0]);
                self.line(&format!("while {test} do"));
                self.body(&rest[1..], DISCARD);
                self.line("end");
            }
            "let" => {
                let bindings = self.bindings(rest[0]);
                self.line(&format!("do local {bindings}"));
                self.body(&rest[1..], receiver);
                self.line("end");
            }
            _ => {
                let value = self.value(form);
                self.line(&format!("{receiver} {value}"));
            }
        }
    }

    /// Each clause is a test and then a body. They nest, since a test may need statements, for
    /// which `elseif` has no place.
    fn conditional(&mut self, clauses: &[Vec<DataId>], otherwise: &[DataId], receiver: &str) {
        for clause in clauses {
            let test = self.value(clause[0]);
            self.line(&format!("if {test} then"));
            self.body(&clause[1..], receiver);
            self.line("else");
        }
        self.body(otherwise, receiver);
        self.line(&"end ".repeat(clauses.len()));
    }

    /// The bindings of a `let`, as one assignment.
    fn bindings(&mut self, list: DataId) -> String {
        let mut names = Vec::new();
        let mut values = Vec::new();
        for binding in self.items(list) {
            let pair = self.items(binding);
            names.push(self.value(pair[0]));
            values.push(self.value(pair[1]));
        }
        format!("{} = {}", names.join(", "), values.join(", "))
    }
}

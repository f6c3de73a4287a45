//! A plain tree-walking evaluator for the programs of `generate`. It shares no code with the
//! compiler or the VM.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use crate::generate::Form;

/// A program that takes longer, or makes larger numbers, is not used.
const MAX_STEPS: usize = 300_000;
const MAX_BITS: usize = 900;

#[derive(Clone)]
enum Value<'p> {
    Int(IBig),
    Float(f64),
    Symbol(&'p str),
    List(Rc<Vec<Value<'p>>>),
    Vector(Rc<Vec<Value<'p>>>),
    Closure(&'p [Form], Scope<'p>),
    /// A block, or a continuation that only escapes.
    Exit(usize),
}

type Scope<'p> = Vec<(&'p str, Rc<RefCell<Value<'p>>>)>;

enum Stop<'p> {
    Error,
    Throw(Value<'p>),
    Leave(usize, Value<'p>),
    /// As `Leave`, but without clean-ups.
    Escape(usize, Value<'p>),
    TooLarge,
}

type Outcome<'p> = Result<Value<'p>, Stop<'p>>;

impl<'p> Value<'p> {
    fn list(items: Vec<Self>) -> Self {
        Self::List(Rc::new(items))
    }

    fn truth(holds: bool) -> Self {
        if holds {
            Self::Symbol("T")
        } else {
            Self::list(Vec::new())
        }
    }

    fn is_true(&self) -> bool {
        !matches!(self, Self::List(items) if items.is_empty())
    }

    fn items(&self) -> Result<&[Self], Stop<'p>> {
        if let Self::List(items) = self {
            Ok(items)
        } else {
            Err(Stop::Error)
        }
    }

    fn show(&self) -> String {
        let all = |items: &[Self]| items.iter().map(Self::show).collect::<Vec<_>>().join(" ");
        match self {
            Self::Int(number) => number.to_string(),
            Self::Symbol(name) => (*name).to_owned(),
            Self::List(items) => format!("({})", all(items)),
            Self::Vector(items) => format!("#({})", all(items)),
            _ => unreachable!("the generator prints nothing else"),
        }
    }
}

struct Evaluator<'p> {
    functions: HashMap<&'p str, &'p [Form]>,
    globals: HashMap<&'p str, Value<'p>>,
    output: String,
    draws: std::slice::Iter<'p, i64>,
    input: std::str::SplitWhitespace<'p>,
    catchers: usize,
    steps: usize,
}

/// What the program prints, and whether it ends in an error.
pub fn run<'p>(forms: &'p [Form], draws: &'p [i64], input: &'p str) -> Option<(String, bool)> {
    let (functions, globals, output) = Default::default();
    let mut evaluator = Evaluator {
        functions,
        globals,
        output,
        draws: draws.iter(),
        input: input.split_whitespace(),
        catchers: 0,
        steps: 0,
    };
    match evaluator.body(forms, &Vec::new()) {
        Err(Stop::TooLarge) => None,
        ended => Some((evaluator.output, ended.is_err())),
    }
}

fn name(form: &Form) -> &str {
    if let Form::Atom(text) = form {
        text
    } else {
        ""
    }
}

fn parts(form: &Form) -> &[Form] {
    if let Form::List(items) = form {
        items
    } else {
        &[]
    }
}

fn with<'p>(scope: &Scope<'p>, name: &'p str, value: Value<'p>) -> Scope<'p> {
    [&scope[..], &[(name, Rc::new(RefCell::new(value)))]].concat()
}

impl<'p> Evaluator<'p> {
    fn body(&mut self, forms: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        forms
            .iter()
            .try_fold(Value::truth(false), |_, form| self.eval(form, scope))
    }

    fn eval(&mut self, form: &'p Form, scope: &Scope<'p>) -> Outcome<'p> {
        self.steps += 1;
        match form {
            _ if self.steps > MAX_STEPS => Err(Stop::TooLarge),
            Form::Atom(text) => Ok(
                match (
                    text.parse(),
                    text.parse(),
                    scope.iter().rfind(|(bound, _)| bound == text),
                ) {
                    (Ok(integer), ..) => Value::Int(integer),
                    (_, Ok(double), _) => Value::Float(double),
                    (.., Some((_, local))) => local.borrow().clone(),
                    _ => self
                        .globals
                        .get(text.as_str())
                        .cloned()
                        .unwrap_or(Value::truth(true)),
                },
            ),
            Form::List(items) if items.is_empty() => Ok(Value::truth(false)),
            Form::List(items) => self.special(name(&items[0]), &items[1..], scope),
        }
    }

    fn special(&mut self, head: &'p str, rest: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        match head {
            "quote" => Ok(Value::Symbol(name(&rest[0]))),
            "begin" => self.body(rest, scope),
            "lambda" => Ok(Value::Closure(rest, scope.clone())),
            "while" => {
                while self.eval(&rest[0], scope)?.is_true() {
                    self.body(&rest[1..], scope)?;
                }
                Ok(Value::truth(false))
            }
            "do" => {
                let (variable, end) = (parts(&parts(&rest[0])[0]), parts(&rest[1]));
                let mut scope = with(scope, name(&variable[0]), self.eval(&variable[1], scope)?);
                while !self.eval(&end[0], &scope)?.is_true() {
                    self.body(&rest[2..], &scope)?;
                    scope = with(&scope, name(&variable[0]), self.eval(&variable[2], &scope)?);
                }
                self.eval(&end[1], &scope)
            }
            "defun" => {
                self.functions.insert(name(&rest[0]), &rest[1..]);
                Ok(Value::truth(true))
            }
            "if" | "and" | "or" => match (head, self.eval(&rest[0], scope)?) {
                ("if", test) => self.eval(&rest[if test.is_true() { 1 } else { 2 }], scope),
                (_, first) if first.is_true() == (head == "or") => Ok(first),
                _ => self.eval(&rest[1], scope),
            },
            "setq" | "defvar" => {
                let value = self.eval(&rest[1], scope)?;
                match scope.iter().rfind(|(bound, _)| *bound == name(&rest[0])) {
                    Some((_, local)) => *local.borrow_mut() = value.clone(),
                    None => _ = self.globals.insert(name(&rest[0]), value.clone()),
                }
                Ok(value)
            }
            "let" => {
                let binding = parts(&parts(&rest[0])[0]);
                let (variable, value) = (name(&binding[0]), self.eval(&binding[1], scope)?);
                if variable != "*d*" {
                    return self.body(&rest[1..], &with(scope, variable, value));
                }
                let outer = self.globals.insert(variable, value);
                let outcome = self.body(&rest[1..], scope);
                self.globals.extend(outer.map(|outer| (variable, outer)));
                outcome
            }
            "dotimes" | "dolist" => {
                let items = match self.eval(&parts(&rest[0])[1], scope)? {
                    Value::Int(count) => (0..i64::try_from(count).unwrap())
                        .map(|index| Value::Int(index.into()))
                        .collect(),
                    list => list.items()?.to_vec(),
                };
                for item in items {
                    self.body(&rest[1..], &with(scope, name(&parts(&rest[0])[0]), item))?;
                }
                Ok(Value::truth(false))
            }
            "catch" | "block" | "return-from" | "handler-case" | "unwind-protect" => {
                self.exit(head, rest, scope)
            }
            _ => {
                let arguments = rest
                    .iter()
                    .map(|form| self.eval(form, scope))
                    .collect::<Result<Vec<_>, _>>()?;
                match self.functions.get(head) {
                    Some(function) => self.call(&Value::Closure(function, Vec::new()), &arguments),
                    None => self.builtin(head, &arguments),
                }
            }
        }
    }

    fn exit(&mut self, head: &str, rest: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let block = self.steps;
        let outcome = match head {
            "catch" => {
                self.catchers += 1;
                let outcome = self.body(&rest[1..], scope);
                self.catchers -= 1;
                outcome
            }
            "block" => self.body(&rest[1..], &with(scope, name(&rest[0]), Value::Exit(block))),
            _ => self.eval(&rest[0], scope),
        };
        match (head, outcome) {
            ("catch", Err(Stop::Throw(value))) => Ok(value),
            ("block", Err(Stop::Leave(left, value))) if left == block => Ok(value),
            ("return-from", Ok(Value::Exit(block))) => {
                Err(Stop::Leave(block, self.eval(&rest[1], scope)?))
            }
            ("handler-case", Err(Stop::Error)) => self.body(&parts(&rest[1])[2..], scope),
            ("unwind-protect", outcome) if !matches!(outcome, Err(Stop::Escape(..))) => {
                self.body(&rest[1..], scope).and(outcome)
            }
            (_, outcome) => outcome,
        }
    }

    fn call(&mut self, function: &Value<'p>, arguments: &[Value<'p>]) -> Outcome<'p> {
        match function {
            Value::Exit(continuation) => Err(Stop::Escape(*continuation, arguments[0].clone())),
            Value::Closure(definition, scope) => {
                let bound = parts(&definition[0]).iter().zip(arguments);
                self.body(
                    &definition[1..],
                    &bound.fold(scope.clone(), |scope, (parameter, value)| {
                        with(&scope, name(parameter), value.clone())
                    }),
                )
            }
            _ => Err(Stop::Error),
        }
    }

    fn builtin(&mut self, head: &str, arguments: &[Value<'p>]) -> Outcome<'p> {
        let index = |index: &IBig| usize::try_from(index).unwrap();
        Ok(match (head, arguments) {
            ("print", [value]) => {
                self.output += &(value.show() + "\n");
                value.clone()
            }
            ("random", _) => Value::Int((*self.draws.next().ok_or(Stop::TooLarge)?).into()),
            ("read", _) => Value::Int(self.input.next().unwrap_or("0").parse().unwrap()),
            ("throw", [_, value]) if self.catchers > 0 => return Err(Stop::Throw(value.clone())),
            ("funcall", [function, rest @ ..]) => self.call(function, rest)?,
            ("call/cc", [function]) => {
                match (self.steps, self.call(function, &[Value::Exit(self.steps)])) {
                    (continuation, Err(Stop::Escape(left, value))) if left == continuation => value,
                    (_, outcome) => outcome?,
                }
            }
            ("not", [value]) => Value::truth(!value.is_true()),
            ("equal", [a, b]) => Value::truth(a.show() == b.show()),
            ("list", _) => Value::list(arguments.to_vec()),
            ("cons", [first, rest]) => {
                Value::list([std::slice::from_ref(first), rest.items()?].concat())
            }
            ("append", [front, back]) => Value::list([front.items()?, back.items()?].concat()),
            ("reverse", [list]) => Value::list(list.items()?.iter().rev().cloned().collect()),
            ("car", [list]) => list
                .items()?
                .first()
                .cloned()
                .unwrap_or(Value::truth(false)),
            ("cdr", [list]) => Value::list(list.items()?.iter().skip(1).cloned().collect()),
            ("vector", _) => Value::Vector(Rc::new(arguments.to_vec())),
            ("vref", [Value::Vector(items), Value::Int(at)]) => items[index(at)].clone(),
            ("vset", [Value::Vector(items), Value::Int(at), item]) => {
                let mut changed = items.to_vec();
                changed[index(at)] = item.clone();
                Value::Vector(Rc::new(changed))
            }
            ("mapcar" | "remove-if" | "count-if" | "some", [function, list]) => {
                self.over_list(head, function, list.items()?)?
            }
            (_, [first, others @ ..]) if !others.is_empty() => others
                .iter()
                .try_fold(first.clone(), |a, b| arithmetic(head, &a, b))?,
            _ => return Err(Stop::Error),
        })
    }

    fn over_list(&mut self, head: &str, function: &Value<'p>, items: &[Value<'p>]) -> Outcome<'p> {
        let mut kept = Vec::new();
        for item in items {
            match (head, self.call(function, std::slice::from_ref(item))?) {
                ("mapcar", result) => kept.push(result),
                ("some", result) if result.is_true() => return Ok(result),
                (_, result) if head != "some" && result.is_true() == (head == "count-if") => {
                    kept.push(item.clone())
                }
                _ => {}
            }
        }
        Ok(if head == "count-if" {
            Value::Int(kept.len().into())
        } else {
            Value::list(kept)
        })
    }
}

fn arithmetic<'p>(operator: &str, a: &Value<'p>, b: &Value<'p>) -> Outcome<'p> {
    let (a, b) = match (a, b) {
        (Value::Int(a), Value::Int(b)) => (a, b),
        (Value::Float(a), Value::Int(b)) if operator == "*" => {
            return Ok(Value::Float(a * b.to_f64().value()));
        }
        // Rounding the integer matters only when that makes the two equal.
        (Value::Float(a), Value::Int(b)) if b.bit_len() > 52 && *a == b.to_f64().value() => {
            return Err(Stop::TooLarge);
        }
        (Value::Float(a), Value::Int(b)) => return Ok(Value::truth(*a < b.to_f64().value())),
        (Value::Float(a), Value::Float(b)) => return Ok(Value::truth(a > b)),
        _ => return Err(Stop::Error),
    };
    let number = match operator {
        "<" => return Ok(Value::truth(a < b)),
        "=" => return Ok(Value::truth(a == b)),
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if !b.is_zero() => a / b,
        "mod" => (a % b + b) % b,
        _ => return Err(Stop::Error),
    };
    if number.bit_len() > MAX_BITS {
        Err(Stop::TooLarge)
    } else {
        Ok(Value::Int(number))
    }
}

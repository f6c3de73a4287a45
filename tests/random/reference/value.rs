//! The reference evaluator's values, and its arithmetic. `'p` is the life of the program's forms.

use std::cell::RefCell;
use std::rc::Rc;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use crate::form::Form;

/// A program that makes a larger integer is not used, since it might not fit a double.
const MAX_BITS: usize = 900;
/// An integer of no more bits is exact as a double.
const EXACT_BITS: usize = 52;

#[derive(Clone)]
pub enum Value<'p> {
    Int(IBig),
    Float(f64),
    Symbol(&'p str),
    List(Rc<Vec<Value<'p>>>),
    Vector(Rc<Vec<Value<'p>>>),
    /// The list of parameters followed by the body, and the variables that it sees.
    Closure(&'p [Form], Scope<'p>),
    /// A block, or a continuation that only escapes, known by the step that made it.
    Exit(usize),
}

/// The lexical variables and blocks, the innermost last.
#[derive(Clone, Default)]
pub struct Scope<'p>(Vec<(&'p str, Rc<RefCell<Value<'p>>>)>);

impl<'p> Scope<'p> {
    pub fn with(&self, name: &'p str, value: Value<'p>) -> Self {
        let mut inner = self.clone();
        inner.0.push((name, Rc::new(RefCell::new(value))));
        inner
    }

    pub fn find(&self, name: &str) -> Option<&RefCell<Value<'p>>> {
        let (_, variable) = self.0.iter().rfind(|(bound, _)| *bound == name)?;
        Some(variable)
    }
}

/// Why a form gave no value.
pub enum Stop<'p> {
    Error,
    /// The programs have only one tag.
    Throw(Value<'p>),
    /// A return from a block.
    Leave(usize, Value<'p>),
    /// The call of a continuation, which runs no clean-ups.
    Escape(usize, Value<'p>),
    /// The program is beyond this evaluator, and is not used.
    TooLarge,
}

pub type Outcome<'p> = Result<Value<'p>, Stop<'p>>;

impl<'p> Value<'p> {
    pub const TRUE: Self = Self::Symbol("T");

    pub fn nil() -> Self {
        Self::list(Vec::new())
    }

    pub fn list(items: Vec<Self>) -> Self {
        Self::List(Rc::new(items))
    }

    pub fn truth(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::nil() }
    }

    pub fn is_true(&self) -> bool {
        !matches!(self, Self::List(items) if items.is_empty())
    }

    pub fn items(&self) -> Result<&[Self], Stop<'p>> {
        match self {
            Self::List(items) => Ok(items),
            _ => Err(Stop::Error),
        }
    }

    pub fn show(&self) -> String {
        let all = |items: &[Self]| items.iter().map(Self::show).collect::<Vec<_>>().join(" ");
        match self {
            Self::Int(number) => number.to_string(),
            Self::Symbol(name) => (*name).to_owned(),
            Self::List(items) => format!("({})", all(items)),
            Self::Vector(items) => format!("#({})", all(items)),
            Self::Float(_) | Self::Closure(..) | Self::Exit(_) => {
                unreachable!("the generator prints no such value")
            }
        }
    }
}

/// The programs use a double only as the first operand: of `*` or `<` with an integer, and of `>`
/// with another double.
pub fn arithmetic<'p>(operator: &str, a: &Value<'p>, b: &Value<'p>) -> Outcome<'p> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => on_integers(operator, a, b),
        (Value::Float(a), Value::Int(b)) => {
            let rounded = b.to_f64().value();
            if operator == "*" {
                Ok(Value::Float(a * rounded))
            } else if b.bit_len() > EXACT_BITS && *a == rounded {
                // Rounding the integer matters only when that makes the two equal.
                Err(Stop::TooLarge)
            } else {
                Ok(Value::truth(*a < rounded))
            }
        }
        (Value::Float(a), Value::Float(b)) => Ok(Value::truth(a > b)),
        _ => Err(Stop::Error),
    }
}

fn on_integers<'p>(operator: &str, a: &IBig, b: &IBig) -> Outcome<'p> {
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

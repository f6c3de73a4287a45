//! The reference evaluator's values, and its arithmetic. `'p` is the life of the program's forms.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use crate::form::Form;

/// A program that makes a larger integer is not used, since it might not fit a double.
const MAX_BITS: usize = 900;
/// An integer of no more bits is exact as a double.
const EXACT_BITS: usize = 52;
/// Doubles of these sizes are printed without an exponent.
const PLAIN_DOUBLES: Range<f64> = 1e-3..1e7;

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

    pub fn int(number: i64) -> Self {
        Self::Int(number.into())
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
            Self::Float(number) => show_double(*number),
            Self::Closure(..) | Self::Exit(_) => {
                unreachable!("the generator prints no such value")
            }
        }
    }
}

fn show_double(number: f64) -> String {
    if number.is_nan() {
        return "#<nan>".to_owned();
    }
    if number.is_infinite() {
        return format!("#<{number}>");
    }
    if number == 0.0 || PLAIN_DOUBLES.contains(&number.abs()) {
        return format!("{number:?}");
    }
    let text = format!("{number:e}");
    if text.contains('.') {
        text
    } else {
        text.replace('e', ".0e")
    }
}

pub fn arithmetic<'p>(operator: &str, a: &Value<'p>, b: &Value<'p>) -> Outcome<'p> {
    let holds = |test: fn(Ordering) -> bool| Ok(compare(a, b)?.is_some_and(test));
    match (operator, a, b) {
        ("<", ..) => holds(Ordering::is_lt).map(Value::truth),
        (">", ..) => holds(Ordering::is_gt).map(Value::truth),
        ("<=", ..) => holds(Ordering::is_le).map(Value::truth),
        (">=", ..) => holds(Ordering::is_ge).map(Value::truth),
        ("=", ..) => holds(Ordering::is_eq).map(Value::truth),
        ("max", ..) => Ok(if holds(Ordering::is_lt)? { b } else { a }.clone()),
        ("min", ..) => Ok(if holds(Ordering::is_gt)? { b } else { a }.clone()),
        (_, Value::Int(a), Value::Int(b)) => on_integers(operator, a, b),
        _ => on_doubles(operator, as_double(a)?, as_double(b)?),
    }
}

fn as_double<'p>(value: &Value<'p>) -> Result<f64, Stop<'p>> {
    match value {
        Value::Int(number) => Ok(number.to_f64().value()),
        Value::Float(number) => Ok(*number),
        _ => Err(Stop::Error),
    }
}

/// A NaN has no order.
fn compare<'p>(a: &Value<'p>, b: &Value<'p>) -> Result<Option<Ordering>, Stop<'p>> {
    if let (Value::Int(a), Value::Int(b)) = (a, b) {
        return Ok(Some(a.cmp(b)));
    }
    let order = as_double(a)?.partial_cmp(&as_double(b)?);
    let is_rounded = |value: &Value| matches!(value, Value::Int(it) if it.bit_len() > EXACT_BITS);
    // Rounding an integer matters only when that makes the two equal.
    if order == Some(Ordering::Equal) && (is_rounded(a) || is_rounded(b)) {
        return Err(Stop::TooLarge);
    }
    Ok(order)
}

fn on_doubles<'p>(operator: &str, a: f64, b: f64) -> Outcome<'p> {
    Ok(Value::Float(match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if b != 0.0 => a / b,
        _ => return Err(Stop::Error),
    }))
}

fn on_integers<'p>(operator: &str, a: &IBig, b: &IBig) -> Outcome<'p> {
    let number = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if !b.is_zero() => a / b,
        "logand" => a & b,
        "logior" => a | b,
        "logxor" => a ^ b,
        "mod" => (a % b + b) % b,
        _ => return Err(Stop::Error),
    };
    if number.bit_len() > MAX_BITS {
        Err(Stop::TooLarge)
    } else {
        Ok(Value::Int(number))
    }
}

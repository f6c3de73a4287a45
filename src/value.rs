//! LISP data as plain Rust values. They are copies, and share nothing with a runtime.

use std::fmt;

use tlisp_isa::{Data, DataId, Datum, text};

use crate::Error;

/// Rust drops, clones and compares these values by recursion, so deeper ones are refused.
const MAX_DEPTH: usize = 500;
/// A value that shares its parts can be immense once each is a copy.
const MAX_PARTS: usize = 50_000_000;

/// An argument or a result of a LISP function. It displays as `print` writes it.
///
/// ```
/// use tlisp::Value;
///
/// let list = Value::from(vec![1.into(), "two".into(), Value::Symbol("three".into()), true.into()]);
/// assert_eq!(list.to_string(), "(1 \"two\" three T)");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An integer that fits 64 bits.
    Int(i64),
    /// A larger integer, as its decimal digits, after a `-` if it is negative.
    BigInt(String),
    /// A double.
    Float(f64),
    /// A character.
    Char(char),
    /// A string.
    String(String),
    /// A symbol or a keyword, as it is spelt.
    Symbol(String),
    /// A proper list. The empty one is also false.
    List(Vec<Value>),
    /// One or more items, and the atom after the dot.
    DottedList(Vec<Value>, Box<Value>),
    /// A vector.
    Vector(Vec<Value>),
}

macro_rules! conversions {
    ($($type:ty => $convert:expr;)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                let convert: fn($type) -> Self = $convert;
                convert(value)
            }
        }
    )*};
}

conversions! {
    i64 => Self::Int;
    i32 => |number| Self::Int(number.into());
    f64 => Self::Float;
    char => Self::Char;
    String => Self::String;
    &str => |text| Self::String(text.to_owned());
    Vec<Value> => Self::List;
    bool => |holds| if holds { Self::Symbol("T".to_owned()) } else { Self::List(Vec::new()) };
}

impl Value {
    pub(crate) fn add_to(&self, data: &mut Data) -> Result<DataId, Error> {
        let mut add_all = |items: &[Self]| items.iter().map(|item| item.add_to(data)).collect::<Result<Vec<_>, _>>();
        let datum = match self {
            Self::Int(number) => Datum::Int(*number),
            Self::BigInt(digits) => {
                Datum::integer(digits).ok_or_else(|| Error::Conversion(format!("`{digits}` is not an integer")))?
            }
            Self::Float(number) => Datum::Float(number.to_bits()),
            Self::Char(character) => Datum::Char(*character),
            Self::String(text) => Datum::String(text.clone()),
            Self::Symbol(name) if name.eq_ignore_ascii_case("nil") => Datum::Nil,
            Self::Symbol(name) => Datum::Symbol(name.clone()),
            Self::List(items) if items.is_empty() => Datum::Nil,
            Self::List(items) => Datum::List(add_all(items)?, data.push(Datum::Nil)),
            Self::DottedList(items, tail) if items.is_empty() => return tail.add_to(data),
            Self::DottedList(items, tail) => Datum::List(add_all(items)?, tail.add_to(data)?),
            Self::Vector(items) => Datum::Vector(add_all(items)?),
        };
        Ok(data.push(datum))
    }

    pub(crate) fn from_data(data: &Data, root: DataId) -> Result<Self, Error> {
        let too_large =
            || format!("the result is nested more than {MAX_DEPTH} deep, or has more than {MAX_PARTS} parts");
        Self::copy(data, root, MAX_DEPTH, &mut MAX_PARTS.clone()).ok_or_else(|| Error::Conversion(too_large()))
    }

    fn copy(data: &Data, mut id: DataId, depth_left: usize, parts_left: &mut usize) -> Option<Self> {
        *parts_left = parts_left.checked_sub(1)?;
        let mut copy = |id: &DataId| Self::copy(data, *id, depth_left.checked_sub(1)?, parts_left);
        Some(match &data[id] {
            Datum::Int(number) => Self::Int(*number),
            Datum::BigInt(digits) => Self::BigInt(digits.clone()),
            Datum::Float(bits) => Self::Float(f64::from_bits(*bits)),
            Datum::Char(character) => Self::Char(*character),
            Datum::String(text) => Self::String(text.clone()),
            Datum::Symbol(name) => Self::Symbol(name.clone()),
            Datum::Vector(items) => Self::Vector(items.iter().map(copy).collect::<Option<_>>()?),
            Datum::Nil | Datum::List(..) => {
                let mut all = Vec::new();
                while let Datum::List(items, tail) = &data[id] {
                    all.extend(items.iter().map(&mut copy).collect::<Option<Vec<_>>>()?);
                    id = *tail;
                }
                if data[id] == Datum::Nil { Self::List(all) } else { Self::DottedList(all, Box::new(copy(&id)?)) }
            }
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut data = Data::new();
        match self.add_to(&mut data) {
            Ok(root) => out.write_str(&text::show(&data, root, usize::MAX)),
            Err(_) => write!(out, "{self:?}"),
        }
    }
}

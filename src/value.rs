//! LISP data as plain Rust values. They are copies, and share nothing with a runtime.
//!
//! Converting and displaying them never recurses, so it is safe on a host's stack of any size.

use std::fmt;

use tlisp_isa::{Data, DataId, Datum, text};

use crate::error::Error;

/// Rust drops, clones and compares these values by recursion, so deeper ones are refused.
const MAX_DEPTH: usize = 500;
/// A value that shares its parts can be immense once each is a copy.
const MAX_PARTS: usize = 50_000_000;

/// How much of a value a message shows.
const SHOWN_BYTES: usize = 72;

/// An argument or a result of a LISP function. It displays as `print` writes it.
///
/// ```
/// use tlisp::Value;
///
/// let three = Value::Symbol("three".into());
/// let list = Value::from(vec![1.into(), "two".into(), three, true.into()]);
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
    /// A symbol or a keyword, as it is spelt. A runtime brings the spelling to Unicode's form NFC.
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

/// What remains to be done to add a value to a pool. Each step ends up as one result.
enum AddStep<'a> {
    Value(&'a Value),
    /// The end of a proper list.
    Nil,
    /// Makes a list of the results from this index on, of which the last is its tail.
    List(usize),
    /// Makes a vector of the results from this index on.
    Vector(usize),
}

/// What remains to be done to copy a datum out of a pool. Each step ends up as one result.
enum CopyStep {
    Datum(DataId),
    /// The items of a list so far are the results from this index on, and this datum follows them.
    Rest(usize, DataId),
    /// Makes a list of the results from this index on, of which the last stands after the dot.
    DottedList(usize),
    /// Makes a vector of the results from this index on.
    Vector(usize),
}

/// The size of a datum's copy, in which nothing is shared.
#[derive(Clone, Copy)]
struct Extent {
    depth: usize,
    parts: usize,
}

impl Extent {
    const ATOM: Self = Self { depth: 0, parts: 1 };

    fn of(data: &Data, root: DataId) -> Self {
        // A datum's parts come before it, so one pass in order finds every extent.
        let mut extents: Vec<Self> = Vec::with_capacity(data.len());
        for datum in data.values() {
            let extent = |id: &DataId| extents[id.as_u32() as usize];
            let holding = |around: Self, items: &[DataId]| {
                items.iter().map(extent).fold(around, Self::with_item)
            };
            extents.push(match datum {
                Datum::Vector(items) | Datum::Object(_, items) => holding(Self::ATOM, items),
                // A tail that is a list only makes this one longer, and not deeper.
                Datum::List(items, tail) if matches!(data[*tail], Datum::Nil | Datum::List(..)) => {
                    holding(extent(tail), items)
                }
                Datum::List(items, tail) => holding(Self::ATOM, items).with_item(extent(tail)),
                Datum::Nil
                | Datum::Int(_)
                | Datum::BigInt(_)
                | Datum::Float(_)
                | Datum::Single(_)
                | Datum::Char(_)
                | Datum::String(_)
                | Datum::Symbol(_) => Self::ATOM,
            });
        }
        extents[root.as_u32() as usize]
    }

    fn with_item(self, item: Self) -> Self {
        Self {
            depth: self.depth.max(item.depth + 1),
            parts: self.parts.saturating_add(item.parts),
        }
    }
}

impl Value {
    /// Adds this value to a pool, which is how the VM takes it.
    pub(crate) fn add_to(&self, data: &mut Data) -> Result<DataId, Error> {
        let first = data.len();
        let root = self.add_unchecked(data);
        for datum in data.values().skip(first) {
            if let Datum::BigInt(digits) = datum
                && Datum::integer(digits).is_none()
            {
                return Err(Error::Conversion(format!("`{digits}` is not an integer")));
            }
        }
        Ok(root)
    }

    /// As `add_to`, but a `BigInt` may hold any text.
    fn add_unchecked(&self, data: &mut Data) -> DataId {
        let mut steps = vec![AddStep::Value(self)];
        let mut results = Vec::new();
        while let Some(step) = steps.pop() {
            let datum = match step {
                AddStep::Value(value) => match value {
                    Self::Int(number) => Datum::Int(*number),
                    Self::BigInt(digits) => {
                        Datum::integer(digits).unwrap_or_else(|| Datum::BigInt(digits.clone()))
                    }
                    Self::Float(number) => Datum::Float(number.to_bits()),
                    Self::Char(character) => Datum::Char(*character),
                    Self::String(text) => Datum::String(text.clone()),
                    Self::Symbol(name) if name.eq_ignore_ascii_case("nil") => Datum::Nil,
                    Self::Symbol(name) => Datum::Symbol(text::nfc(name).into_owned()),
                    Self::List(items) => {
                        steps.extend([AddStep::List(results.len()), AddStep::Nil]);
                        steps.extend(items.iter().rev().map(AddStep::Value));
                        continue;
                    }
                    Self::DottedList(items, tail) => {
                        steps.extend([AddStep::List(results.len()), AddStep::Value(tail)]);
                        steps.extend(items.iter().rev().map(AddStep::Value));
                        continue;
                    }
                    Self::Vector(items) => {
                        steps.push(AddStep::Vector(results.len()));
                        steps.extend(items.iter().rev().map(AddStep::Value));
                        continue;
                    }
                },
                AddStep::Nil => Datum::Nil,
                // A list without items is its tail.
                AddStep::List(first) if results.len() == first + 1 => continue,
                AddStep::List(first) => {
                    let tail = results.pop().expect("a list has a tail");
                    Datum::List(results.split_off(first), tail)
                }
                AddStep::Vector(first) => Datum::Vector(results.split_off(first)),
            };
            results.push(data.push(datum));
        }
        results[0]
    }

    /// Copies a datum out of a pool, unless the copy would be too deep or too large.
    pub(crate) fn from_data(data: &Data, root: DataId) -> Result<Self, Error> {
        let extent = Extent::of(data, root);
        if extent.depth > MAX_DEPTH || extent.parts > MAX_PARTS {
            let message = format!(
                "the result is nested more than {MAX_DEPTH} deep, \
                 or has more than {MAX_PARTS} parts"
            );
            return Err(Error::Conversion(message));
        }
        let is_record = |(_, datum): &(DataId, &Datum)| matches!(datum, Datum::Object(shape, _) if shape.is_record());
        if let Some((id, _)) = data.iter().find(is_record) {
            let shown = text::show(data, id, SHOWN_BYTES);
            return Err(Error::Conversion(format!("{shown} has no Rust value")));
        }
        Ok(Self::copy(data, root))
    }

    fn copy(data: &Data, root: DataId) -> Self {
        let mut steps = vec![CopyStep::Datum(root)];
        let mut results = Vec::new();
        while let Some(step) = steps.pop() {
            let value = match step {
                CopyStep::Datum(id) => match &data[id] {
                    Datum::Int(number) => Self::Int(*number),
                    Datum::BigInt(digits) => Self::BigInt(digits.clone()),
                    Datum::Float(bits) => Self::Float(f64::from_bits(*bits)),
                    Datum::Char(character) => Self::Char(*character),
                    Datum::Single(bits) => Self::Float(f32::from_bits(*bits).into()),
                    Datum::String(text) => Self::String(text.clone()),
                    Datum::Symbol(name) => Self::Symbol(name.clone()),
                    Datum::Nil | Datum::List(..) => {
                        steps.push(CopyStep::Rest(results.len(), id));
                        continue;
                    }
                    Datum::Vector(items) | Datum::Object(_, items) => {
                        steps.push(CopyStep::Vector(results.len()));
                        steps.extend(items.iter().rev().copied().map(CopyStep::Datum));
                        continue;
                    }
                },
                CopyStep::Rest(first, rest) => match &data[rest] {
                    Datum::Nil => Self::List(results.split_off(first)),
                    Datum::List(items, tail) => {
                        steps.push(CopyStep::Rest(first, *tail));
                        steps.extend(items.iter().rev().copied().map(CopyStep::Datum));
                        continue;
                    }
                    _ => {
                        steps.extend([CopyStep::DottedList(first), CopyStep::Datum(rest)]);
                        continue;
                    }
                },
                CopyStep::DottedList(first) => {
                    let tail = results.pop().expect("a dotted list has a tail");
                    Self::DottedList(results.split_off(first), Box::new(tail))
                }
                CopyStep::Vector(first) => Self::Vector(results.split_off(first)),
            };
            results.push(value);
        }
        results.swap_remove(0)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut data = Data::new();
        let root = self.add_unchecked(&mut data);
        out.write_str(&text::show(&data, root, usize::MAX))
    }
}

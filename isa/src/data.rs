//! LISP data outside the heap: constants, macro arguments, and values that cross the embedding API.
//!
//! A datum names its parts by index, and the parts come first. So a pool has no cycles, keeps
//! sharing, and is built, copied and dropped without recursion.

use cranelift_entity::PrimaryMap;

use crate::id::DataId;
use crate::shape::Shape;

/// A pool of data.
pub type Data = PrimaryMap<DataId, Datum>;

/// One value, with its parts named by index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    /// The empty list.
    Nil,
    /// An integer that fits 64 bits.
    Int(i64),
    /// A larger integer, as `-?digits`.
    BigInt(String),
    /// The bits of a double.
    Float(u64),
    /// A character.
    Char(char),
    /// A string.
    String(String),
    /// A symbol or keyword, as spelt.
    Symbol(String),
    /// One or more items, and what follows the last of them: `Nil` in a proper list.
    List(Vec<DataId>, DataId),
    /// A vector.
    Vector(Vec<DataId>),
    /// The bits of a single float.
    Single(u32),
    /// A record with its slots, or a vector of unboxed numbers with its items.
    Object(Shape, Vec<DataId>),
}

impl Datum {
    /// The integer that `-?digits` spells, or `None` for any other text.
    pub fn integer(text: &str) -> Option<Self> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let is_integer = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        if !is_integer {
            return None;
        }
        Some(match text.parse() {
            Ok(number) => Self::Int(number),
            Err(_) => Self::BigInt(text.to_owned()),
        })
    }

    /// The data that this one holds.
    pub fn parts(&self) -> impl Iterator<Item = DataId> {
        let (items, tail) = match self {
            Self::List(items, tail) => (&items[..], Some(*tail)),
            Self::Vector(items) | Self::Object(_, items) => (&items[..], None),
            Self::Nil
            | Self::Int(_)
            | Self::BigInt(_)
            | Self::Float(_)
            | Self::Single(_)
            | Self::Char(_)
            | Self::String(_)
            | Self::Symbol(_) => (&[][..], None),
        };
        items.iter().copied().chain(tail)
    }
}

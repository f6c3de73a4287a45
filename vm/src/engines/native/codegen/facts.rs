//! What is known at one point of the code, on every path to it.

use cranelift_codegen::ir::Value;

use crate::heap::{Kind, Word};

/// The least and the greatest that an integer can be.
#[derive(Clone, Copy, PartialEq)]
pub struct Range(pub i64, pub i64);

impl Range {
    pub const ALL: Self = Self(i64::MIN >> 1, i64::MAX >> 1);

    /// The range of these numbers, cut to the small integers, and whether they all are such.
    pub fn around<const N: usize>(numbers: [i128; N]) -> (Self, bool) {
        let least = numbers.into_iter().min().unwrap_or(0);
        let greatest = numbers.into_iter().max().unwrap_or(0);
        let cut = |number: i128| number.clamp(Self::ALL.0.into(), Self::ALL.1.into()) as i64;
        (
            Self(cut(least), cut(greatest)),
            i128::from(cut(least)) == least && i128::from(cut(greatest)) == greatest,
        )
    }

    pub fn wide(self) -> (i128, i128) {
        (self.0.into(), self.1.into())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Known {
    Int(Range),
    /// Something that is not counted.
    Immediate,
    Pair,
    Object(Kind),
    /// A double, which this value holds unboxed.
    Double(Value),
    /// The same, of a single float.
    Single(Value),
}

impl Known {
    pub fn of_constant(word: Word) -> Self {
        if word.is_int() {
            Self::Int(Range(word.untag(), word.untag()))
        } else {
            Self::Immediate
        }
    }

    pub fn is_immediate(self) -> bool {
        matches!(self, Self::Int(_) | Self::Immediate | Self::Single(_))
    }

    fn meet(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(Self::Int(Range(a.0.min(b.0), a.1.max(b.1)))),
            _ if self == other => Some(self),
            _ => (self.is_immediate() && other.is_immediate()).then_some(Self::Immediate),
        }
    }
}

/// Only the newest facts are kept, which keeps a long function linear. Forgetting one costs a
/// check.
const MOST_KNOWN: usize = 96;
const MOST_PARTS: usize = 8;

#[derive(Clone, Default)]
pub struct Facts {
    known: Vec<(Value, Known)>,
    /// A pair, an offset, and the part that has been loaded from there since the last call.
    pub parts: Vec<(Value, i32, Value)>,
    /// The inputs of tasks that are in their stack slots.
    pub stored: Vec<Value>,
    /// The tasks that the scheduler may have seen, on any path.
    pub exposed: Vec<usize>,
}

impl Facts {
    pub fn get(&self, value: Value) -> Option<Known> {
        self.known
            .iter()
            .rev()
            .find(|(known, _)| *known == value)
            .map(|(_, fact)| *fact)
    }

    pub fn set(&mut self, value: Value, fact: Option<Known>) {
        self.known.retain(|(known, _)| *known != value);
        self.known.extend(fact.map(|fact| (value, fact)));
        if self.known.len() > MOST_KNOWN {
            self.known.remove(0);
        }
    }

    /// Keeps what also holds on another path.
    pub fn meet(&mut self, other: &Self) {
        self.known.retain_mut(|(value, fact)| {
            let Some(met) = other.get(*value).and_then(|theirs| fact.meet(theirs)) else {
                return false;
            };
            *fact = met;
            true
        });
        self.parts.retain(|part| other.parts.contains(part));
        self.stored.retain(|value| other.stored.contains(value));
        for task in &other.exposed {
            self.expose(*task);
        }
    }

    pub fn part(&self, pair: Value, offset: i32) -> Option<Value> {
        self.parts
            .iter()
            .find(|&&(of, at, _)| of == pair && at == offset)
            .map(|&(.., part)| part)
    }

    pub fn note_part(&mut self, pair: Value, offset: i32, part: Value) {
        self.parts.insert(0, (pair, offset, part));
        self.parts.truncate(MOST_PARTS);
    }

    pub fn expose(&mut self, task: usize) {
        if !self.exposed.contains(&task) {
            self.exposed.push(task);
        }
    }
}

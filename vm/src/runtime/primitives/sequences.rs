//! The primitives on lists, strings and vectors.

use smallvec::SmallVec;

use super::Call;
use crate::heap::{Value, View, layout};
use crate::runtime::{Fallible, Job, Unwind, error};

const SEQUENCE: &str = "a list, string or vector";

pub fn length(call: &Call, sequence: &Value) -> Fallible<Value> {
    let length = match sequence.view() {
        View::String(characters) => characters.len(),
        View::Vector(items) => items.len(),
        View::Nil | View::Pair(..) => {
            let (mut length, mut rest) = (0, sequence);
            while let Some((_, next)) = rest.as_pair() {
                (length, rest) = (length + 1, next);
            }
            if rest.is_nil() {
                length
            } else {
                return Err(call.expected("a proper list", sequence));
            }
        }
        _ => return Err(call.expected(SEQUENCE, sequence)),
    };
    Ok(Value::int(length as i64))
}

pub fn items(call: &Call, sequence: &Value) -> Fallible<Value> {
    match sequence.view() {
        View::Nil | View::Pair(..) => Ok(sequence.clone()),
        View::String(characters) => Ok(Value::list(
            characters.iter().copied().map(Value::char),
            Value::NIL,
        )),
        View::Vector(items) => Ok(Value::list(items.iter().cloned(), Value::NIL)),
        _ => Err(call.expected(SEQUENCE, sequence)),
    }
}

pub fn slice(call: &Call, sequence: &Value, start: &Value, end: &Value) -> Fallible<Value> {
    let range = |length: usize| -> Fallible<_> {
        let end = call.below(end, length + 1, "an end")?;
        Ok(call.below(start, end + 1, "a start")?..end)
    };
    match sequence.view() {
        View::String(characters) => Ok(Value::string(&characters[range(characters.len())?])),
        View::Vector(items) => Ok(Value::vector(items[range(items.len())?].iter().cloned())),
        _ => Err(call.expected(SEQUENCE, sequence)),
    }
}

pub fn item(call: &Call, vector: &Value, index: &Value) -> Fallible<Value> {
    match vector.view() {
        View::String(characters) => Ok(Value::char(
            characters[call.below(index, characters.len(), "an index")?],
        )),
        View::Vector(items) => Ok(items[call.below(index, items.len(), "an index")?].clone()),
        _ => Err(call.expected("a vector", vector)),
    }
}

/// The vector must have an item at `index`.
pub fn set_item(vector: &mut Value, index: usize, item: Value) {
    if let Some(items) = vector.unique_items() {
        items[index] = item;
    } else if let View::Vector(items) = vector.view() {
        *vector = Value::vector(
            items
                .iter()
                .enumerate()
                .map(|(at, old)| if at == index { &item } else { old }.clone()),
        );
    }
}

/// The length that a new sequence is to have. One that no memory could hold becomes the largest
/// number.
fn wanted_length(call: &Call, length: &Value) -> Fallible<usize> {
    match length.view() {
        View::Int(length @ 0..) => Ok(length as usize),
        View::BigInt(length) if *length > 0.into() => Ok(usize::MAX),
        _ => Err(call.expected("a length from 0 up", length)),
    }
}

pub fn make_vector(call: &Call, length: &Value, item: &Value) -> Fallible<Value> {
    let length = wanted_length(call, length)?;
    call.reserve(length, size_of::<Value>())?;
    Ok(Value::vector(std::iter::repeat_n(item.clone(), length)))
}

pub fn repeat_char(call: &Call, length: &Value, character: &Value) -> Fallible<Value> {
    let length = wanted_length(call, length)?;
    let character = call.char(character)?;
    call.reserve(length, size_of::<char>())?;
    Ok(Value::string_of(length, std::iter::repeat(character)))
}

pub fn expect_pairs(call: &Call, count: &Value) -> Fallible<Value> {
    let bytes = wanted_length(call, count)?.saturating_mul(layout::PAIR_WORDS * size_of::<Value>());
    call.job.check_possible(bytes)?;
    Ok(count.clone())
}

pub fn list_to_vector(call: &Call, list: &Value) -> Fallible<Value> {
    let items = call.items(list)?;
    call.reserve(items.len(), size_of::<Value>())?;
    Ok(Value::vector(items.into_iter().cloned()))
}

pub fn make_string(call: &Call, list: &Value) -> Fallible<Value> {
    let characters: SmallVec<[char; 64]> = call
        .items(list)?
        .into_iter()
        .map(|item| call.char(item))
        .collect::<Fallible<_>>()?;
    call.reserve(characters.len(), size_of::<char>())?;
    Ok(Value::string(&characters))
}

pub fn join(call: &Call, list: &Value) -> Fallible<Value> {
    let parts: Vec<&[char]> = call
        .items(list)?
        .into_iter()
        .map(|item| call.string(item))
        .collect::<Fallible<_>>()?;
    let length = parts.iter().map(|part| part.len()).sum();
    call.reserve(length, size_of::<char>())?;
    Ok(Value::string_of(
        length,
        parts.into_iter().flatten().copied(),
    ))
}

/// Turns round the pairs that nothing else holds, and copies the rest.
#[inline]
pub fn reverse_onto(job: &Job, mut list: Value, mut done: Value) -> Fallible<Value> {
    while let Some(cdr) = list.unique_cdr() {
        let next = std::mem::replace(cdr, done);
        done = std::mem::replace(&mut list, next);
    }
    let mut rest = &list;
    while let Some((item, next)) = rest.as_pair() {
        (done, rest) = (Value::pair(item.clone(), done), next);
    }
    if rest.is_nil() {
        Ok(done)
    } else {
        Err(improper(job, rest))
    }
}

/// Keeps the pairs that nothing else holds, and copies the rest.
#[inline]
pub fn append(job: &Job, mut list: Value, tail: Value) -> Fallible<Value> {
    let mut end = list.unique_end();
    let shared = std::mem::take(end);
    let mut rest = &shared;
    while let Some((item, next)) = rest.as_pair() {
        *end = Value::pair(item.clone(), Value::NIL);
        (end, rest) = (end.unique_end(), next);
    }
    *end = tail;
    if rest.is_nil() {
        Ok(list)
    } else {
        Err(improper(job, rest))
    }
}

/// Only the end of the list is named, since how much of it is left depends on who held it.
#[cold]
fn improper(job: &Job, end: &Value) -> Box<Unwind> {
    error(&format!("expected a list, but found {}", job.show(end)))
}

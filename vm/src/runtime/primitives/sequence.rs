//! The primitives on lists and vectors, and those that they share with strings. An update reuses
//! the cells that nothing else holds, and copies the others.

use tlisp_isa::prim::SequencePrim;

use super::call::{Call, LONG_LIST, Operands};
use crate::heap::{Stretch, Value, View, layout};
use crate::runtime::{Fallible, Job, Mishap, Target, Unwind};

const SEQUENCE: &str = "a list, string or vector";

#[inline(always)]
pub fn apply(call: &mut Call, prim: SequencePrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        SequencePrim::Cons => Ok(Value::pair(a.clone(), b.clone())),
        SequencePrim::Car => parts(call, a).map(|(first, _)| first.clone()),
        SequencePrim::Cdr => parts(call, a).map(|(_, rest)| rest.clone()),
        SequencePrim::Length => length(call, a),
        SequencePrim::ReverseOnto | SequencePrim::Append | SequencePrim::VectorSet => {
            call.update(a.clone(), b, c, None)
        }
        SequencePrim::Items => items(call, a),
        SequencePrim::Slice => slice(call, a, b, c),
        SequencePrim::ExpectPairs => expect_pairs(call, a),
        SequencePrim::MakeVector => make_vector(call, a, b),
        SequencePrim::ListToVector => list_to_vector(call, a),
        SequencePrim::VectorRef => item(call, a, b),
    }
}

/// The `car` and the `cdr`. Both are `()` for `()`.
#[inline(always)]
fn parts<'v>(call: &Call, list: &'v Value) -> Fallible<(&'v Value, &'v Value)> {
    match list.as_pair() {
        Some(parts) => Ok(parts),
        None if list.is_nil() => Ok((list, list)),
        None => Err(call.expected("a list", list)),
    }
}

fn length(call: &Call, sequence: &Value) -> Fallible<Value> {
    let length = match sequence.view() {
        View::Nil | View::Pair(..) => {
            let mut length = 0;
            let mut rest = sequence;
            while let Some((_, next)) = rest.as_pair() {
                length += 1;
                rest = next;
                if length == LONG_LIST && rest.is_circular() {
                    break;
                }
            }
            if rest.is_nil() {
                length
            } else {
                return Err(call.expected("a proper list", sequence));
            }
        }
        _ => stretch(call, sequence)?.length,
    };
    Ok(Value::int(length as i64))
}

#[inline]
fn stretch<'v>(call: &Call, vector: &'v Value) -> Fallible<Stretch<'v>> {
    vector
        .stretch()
        .ok_or_else(|| call.expected(SEQUENCE, vector))
}

fn items(call: &mut Call, sequence: &Value) -> Fallible<Value> {
    match sequence.view() {
        View::Nil | View::Pair(..) => Ok(sequence.clone()),
        _ if call.job.is_tracking() => {
            let vector = stretch(call, sequence)?;
            let items = (0..vector.length).map(|index| call.job.item(vector, index));
            Ok(Value::list(items, Value::NIL))
        }
        View::String(characters) => Ok(Value::list(
            characters.iter().copied().map(Value::char),
            Value::NIL,
        )),
        View::Vector(items) => Ok(Value::list(items.iter().cloned(), Value::NIL)),
        _ => Ok(Value::list(stretch(call, sequence)?.items(), Value::NIL)),
    }
}

fn slice(call: &mut Call, sequence: &Value, start: &Value, end: &Value) -> Fallible<Value> {
    let stretch = stretch(call, sequence)?;
    let end = call.below(end, stretch.length + 1, "an end")?;
    let start = call.below(start, end + 1, "a start")?;
    Ok(call.job.slice(stretch, start..end))
}

pub fn item(call: &mut Call, vector: &Value, index: &Value) -> Fallible<Value> {
    let length = match vector.view() {
        View::String(characters) => characters.len(),
        View::Vector(items) => items.len(),
        _ => return Err(call.expected("a vector", vector)),
    };
    let index = call.below(index, length, "an index")?;
    Ok(call.job.overlay().get(vector, index))
}

#[inline]
pub fn set_item(
    call: &mut Call,
    mut vector: Value,
    index: &Value,
    item: &Value,
    destination: Option<Target>,
) -> Fallible<Value> {
    let View::Vector(items) = vector.view() else {
        return Err(call.expected("a vector", &vector));
    };
    let index = call.below(index, items.len(), "an index")?;
    call.vacate(destination, &vector);
    // The item may be the vector itself, which is then shared, and must be copied.
    let item = item.clone();
    if let Some(items) = vector.unique_items() {
        items[index] = item;
    } else if let View::Vector(items) = vector.view() {
        let pick = |(at, old)| Value::clone(if at == index { &item } else { old });
        vector = Value::vector(items.iter().enumerate().map(pick));
    }
    Ok(vector)
}

/// The length that a new sequence is to have. One that no memory could hold becomes the largest
/// number.
pub fn wanted_length(call: &Call, length: &Value) -> Fallible<usize> {
    match length.view() {
        View::Int(length @ 0..) => Ok(length as usize),
        View::BigInt(length) if *length > 0.into() => Ok(usize::MAX),
        _ => Err(call.expected("a length from 0 up", length)),
    }
}

fn make_vector(call: &Call, length: &Value, item: &Value) -> Fallible<Value> {
    let length = wanted_length(call, length)?;
    call.reserve(length, size_of::<Value>())?;
    Ok(Value::vector(std::iter::repeat_n(item.clone(), length)))
}

fn expect_pairs(call: &Call, count: &Value) -> Fallible<Value> {
    let bytes = wanted_length(call, count)?.saturating_mul(layout::PAIR_WORDS * size_of::<Value>());
    call.job.check_possible(bytes)?;
    Ok(count.clone())
}

fn list_to_vector(call: &Call, list: &Value) -> Fallible<Value> {
    let items = call.items(list)?;
    call.reserve(items.len(), size_of::<Value>())?;
    Ok(Value::vector(items.into_iter().cloned()))
}

/// Turns round the pairs that nothing else holds, and copies the rest.
#[inline]
pub fn reverse_onto(job: &Job, mut list: Value, mut done: Value) -> Fallible<Value> {
    while let Some(cdr) = list.unique_cdr() {
        let next = std::mem::replace(cdr, done);
        done = std::mem::replace(&mut list, next);
    }
    check_end(job, &list)?;
    let mut rest = &list;
    while let Some((item, next)) = rest.as_pair() {
        done = Value::pair(item.clone(), done);
        rest = next;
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
    check_end(job, &shared)?;
    let mut rest = &shared;
    while let Some((item, next)) = rest.as_pair() {
        *end = Value::pair(item.clone(), Value::NIL);
        end = end.unique_end();
        rest = next;
    }
    *end = tail;
    if rest.is_nil() {
        Ok(list)
    } else {
        Err(improper(job, rest))
    }
}

/// Fails for a circular list, whose copy would fill the memory. Only a store can make one.
#[inline]
fn check_end(job: &Job, list: &Value) -> Fallible<()> {
    let is_long = || {
        let mut tails = std::iter::successors(Some(list), |list| Some(list.as_pair()?.1));
        tails.nth(LONG_LIST).is_some()
    };
    if job.world().needs.stores && is_long() && list.is_circular() {
        return Err(improper(job, list));
    }
    Ok(())
}

/// Only the end of the list is named, since how much of it is left depends on who held it.
#[cold]
fn improper(job: &Job, end: &Value) -> Box<Unwind> {
    let message = format!("expected a list, but found {}", job.show(end));
    job.mishap(&message, Mishap::WrongType, || {
        vec![end.clone(), Value::text("a list")]
    })
}

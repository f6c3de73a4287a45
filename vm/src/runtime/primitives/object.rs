//! The primitives on records and on arrays of every shape, and the stores into those and into pairs.
//!
//! Nothing has borrowed what a store overwrites: its operands are the frame's own words, and the load
//! passes count every part that is in use across a store.

#![allow(unsafe_code)]

use tlisp_isa::Shape;
use tlisp_isa::prim::ObjectPrim;

use super::call::{Call, Operands};
use super::sequence::wanted_length;
use crate::heap::{Part, Stores, Stretch, Value, View, Word, packed};
use crate::runtime::{Cause, Fallible, Way};

/// The most items in a vector of bits, whose length must fit in a header.
const MOST_BITS: usize = u32::MAX as usize;

#[inline(always)]
pub fn apply(call: &mut Call, prim: ObjectPrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        ObjectPrim::ShapeOf => Ok(a
            .shape()
            .map_or(Value::NIL, |shape| Value::int(shape as i64))),
        ObjectPrim::Record => call.update(a.clone(), b, c, None),
        ObjectPrim::Slot => {
            let index = call.below(b, slots(call, a)?.len(), "an index")?;
            Ok(call.job.overlay().get(a, index))
        }
        ObjectPrim::SlotCount => Ok(Value::int(slots(call, a)?.len() as i64)),
        ObjectPrim::MakeItems => make_items(call, a, b, c),
        ObjectPrim::Pack => pack(call, a, b),
        ObjectPrim::Item => {
            let stretch = stretch(call, a)?;
            let index = call.below(b, stretch.size, "an index")?;
            Ok(call.job.item(stretch, index))
        }
        ObjectPrim::GridIndex => grid_index(call, a, b, c),
        ObjectPrim::SetCar => set_part(call, a, Part::Car, b),
        ObjectPrim::SetCdr => set_part(call, a, Part::Cdr, b),
        ObjectPrim::SetSlot => set_slot(call, a, b, c),
        ObjectPrim::SetItem => set_item(call, a, b, c),
        ObjectPrim::PutItems => put_items(call, a, b, c),
    }
}

fn shape(call: &Call, number: &Value, is_wanted: fn(Shape) -> bool) -> Fallible<Shape> {
    match number.view() {
        View::Int(number)
            if let Some(shape) = Shape::numbered(number)
                && is_wanted(shape) =>
        {
            Ok(shape)
        }
        _ => Err(call.expected("a shape", number)),
    }
}

#[inline]
fn slots<'v>(call: &Call, record: &'v Value) -> Fallible<&'v [Value]> {
    match record.view() {
        View::Record(_, slots) => Ok(slots),
        _ => Err(call.expected("a record", record)),
    }
}

#[inline]
fn stretch<'v>(call: &Call, vector: &'v Value) -> Fallible<Stretch<'v>> {
    vector
        .stretch()
        .ok_or_else(|| call.expected("a vector", vector))
}

pub fn record(call: &Call, slots: Value, number: &Value) -> Fallible<Value> {
    let record = slots.into_record(shape(call, number, Shape::is_record)?);
    record.ok_or_else(|| call.fail("was given slots that do not suit the shape"))
}

/// The words for an item of a simple vector.
fn item_of(shape: Shape) -> String {
    let bits = packed::item_bits(shape);
    match shape {
        Shape::String => "a character".to_owned(),
        Shape::Singles => "a single float".to_owned(),
        Shape::Doubles => "a double float".to_owned(),
        Shape::Fixnums => "a fixnum".to_owned(),
        _ if packed::is_signed(shape) => {
            let half = 1_i128 << (bits - 1);
            format!("an item from {} to {}", -half, half - 1)
        }
        _ => format!("an item from 0 to {}", (1_u128 << bits) - 1),
    }
}

fn make_items(call: &mut Call, number: &Value, length: &Value, item: &Value) -> Fallible<Value> {
    let shape = shape(call, number, Shape::is_simple_vector)?;
    let length = wanted_length(call, length)?;
    call.job.collect_if_due();
    match shape {
        Shape::Vector => call.reserve(length, size_of::<Value>())?,
        Shape::String => call.reserve(length, size_of::<char>())?,
        _ if length > MOST_BITS => {
            let message = format!("a vector of numbers may have at most {MOST_BITS} items");
            return Err(Cause::Limit(message).into());
        }
        _ => call.job.reserve(packed::byte_count(shape, length))?,
    }
    let item = Some(item).filter(|item| item.word() != Word::UNSUPPLIED);
    Ok(match (shape, item) {
        (Shape::Vector, _) => {
            let item = item.map_or(Value::int(0), Value::clone);
            Value::vector(std::iter::repeat_n(item, length))
        }
        (Shape::String, _) => {
            let character = item.map_or(Ok('\0'), |item| call.char(item))?;
            Value::string_of(length, std::iter::repeat(character))
        }
        (_, None) => Value::packed(shape, length, std::iter::empty()),
        (_, Some(item)) => {
            let bits =
                packed::encode(shape, item).ok_or_else(|| call.expected(&item_of(shape), item))?;
            let count = if bits == 0 { 0 } else { length };
            Value::packed(shape, length, std::iter::repeat_n(bits, count))
        }
    })
}

fn pack(call: &Call, number: &Value, list: &Value) -> Fallible<Value> {
    let shape = shape(call, number, Shape::is_simple_vector)?;
    let items = call.items(list)?;
    call.reserve(items.len(), size_of::<Value>())?;
    Value::simple_vector(shape, &items).map_err(|misfit| call.expected(&item_of(shape), misfit))
}

fn grid_index(call: &Call, array: &Value, row: &Value, column: &Value) -> Fallible<Value> {
    let dimension = |slot: &Value| call.below(slot, MOST_BITS + 1, "a dimension");
    let View::Record(Shape::Grid, [_, rows, columns]) = array.view() else {
        return Err(call.expected("an array of two dimensions", array));
    };
    let columns = dimension(columns)?;
    let row = call.below(row, dimension(rows)?, "an index")?;
    let index = row * columns + call.below(column, columns, "an index")?;
    Ok(Value::int(index.min(MOST_BITS) as i64))
}

/// Stores a value, unless the cell cannot hold it.
#[inline]
fn store(call: &mut Call, cell: &Value, part: Part, value: &Value) -> Fallible<bool> {
    // SAFETY: see the head of this module.
    unsafe { call.job.store(cell, part, value) }
}

fn set_part(call: &mut Call, pair: &Value, part: Part, value: &Value) -> Fallible<Value> {
    if pair.word().is_pair() && store(call, pair, part, value)? {
        Ok(Value::NIL)
    } else {
        Err(call.expected("a cons", pair))
    }
}

fn set_slot(call: &mut Call, record: &Value, index: &Value, value: &Value) -> Fallible<Value> {
    let index = call.below(index, slots(call, record)?.len(), "an index")?;
    if store(call, record, Part::At(index), value)? {
        Ok(Value::NIL)
    } else {
        Err(call.expected("a record that is no number", record))
    }
}

#[inline]
fn store_item(call: &mut Call, simple: &Value, index: usize, item: &Value) -> Fallible<()> {
    if store(call, simple, Part::At(index), item)? {
        Ok(())
    } else {
        Err(call.expected(&item_of(simple.shape().unwrap_or(Shape::Vector)), item))
    }
}

fn set_item(call: &mut Call, vector: &Value, index: &Value, item: &Value) -> Fallible<Value> {
    let stretch = stretch(call, vector)?;
    let index = stretch.start + call.below(index, stretch.size, "an index")?;
    store_item(call, &stretch.simple.clone(), index, item).map(|()| Value::NIL)
}

fn put_items(call: &mut Call, vector: &Value, start: &Value, source: &Value) -> Fallible<Value> {
    let target = stretch(call, vector)?;
    let mut from = stretch(call, source)?;
    let room = (target.size + 1).saturating_sub(from.length);
    let start = target.start + call.below(start, room, "a start")?;
    let simple = target.simple.clone();
    if from.length == 0 {
        return Ok(Value::NIL);
    }
    let held = if call.job.tracks(from.simple) || from.simple.word() == simple.word() {
        let copy = call.job.slice(from, 0..from.length);
        from.start = 0;
        copy
    } else {
        from.simple.clone()
    };
    from.simple = &held;
    let way = call.job.way_into(&simple, simple.draft_class(start))?;
    // SAFETY: the way is in place, and see the head of this module.
    if way == Way::InPlace && unsafe { Stores::copy_unboxed(&simple, start, from) } {
        return Ok(Value::NIL);
    }
    for (index, item) in (start..).zip(from.items()) {
        store_item(call, &simple, index, &item)?;
    }
    Ok(Value::NIL)
}

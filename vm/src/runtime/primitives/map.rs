//! The primitives for Common Lisp's equalities and hash tables. A change of a table is a store, as
//! those of `object` are.

#![allow(unsafe_code)]

use tlisp_isa::prim::MapPrim;

use super::call::{Call, Operands};
use super::likeness::{Test, alike, lasting_hash};
use crate::heap::{Map, Value, View};
use crate::runtime::Fallible;

/// A hash loses so many bits, to be a fixnum from 0 up.
const SPARE_HASH_BITS: u32 = 2;

#[inline(always)]
pub fn apply(call: &mut Call, prim: MapPrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        MapPrim::Alike => Ok(Value::truth(alike(a, b))),
        MapPrim::Equalp => Ok(Value::truth(Test::Equalp.holds(a, b))),
        MapPrim::Sxhash => {
            let hash = lasting_hash(a, &call.job.world().symbols);
            Ok(Value::int((hash >> SPARE_HASH_BITS) as i64))
        }
        MapPrim::MakeMap => {
            let test = call.below(a, Test::ALL.len(), "a test")?;
            Ok(Value::map(Map::new(test as u8)))
        }
        MapPrim::MapTest => Ok(Value::int(map(call, a)?.test.into())),
        MapPrim::MapCount => Ok(Value::int(map(call, a)?.len() as i64)),
        MapPrim::MapGet => {
            let map = map(call, a)?;
            let entry = find(map, b).1.and_then(|place| map.entry(place));
            Ok(entry.map_or(c, |(_, value)| value).clone())
        }
        MapPrim::MapNext => {
            let next = map(call, a)?.next_place(place(call, b)?);
            Ok(next.map_or(Value::NIL, |place| Value::int(place as i64)))
        }
        MapPrim::MapKey => entry(call, a, b).map(|(key, _)| key.clone()),
        MapPrim::MapValue => entry(call, a, b).map(|(_, value)| value.clone()),
        MapPrim::MapPut => put(call, a, b, c),
        MapPrim::MapRemove => remove(call, a, b),
        MapPrim::MapClear => {
            let empty = Map::new(map(call, a)?.test);
            change(call, a, &[], |map| std::mem::replace(map, empty))
        }
    }
}

#[inline]
fn map<'v>(call: &Call, table: &'v Value) -> Fallible<&'v Map> {
    match table.view() {
        View::Map(map) => Ok(map),
        _ => Err(call.expected("a hash table", table)),
    }
}

fn place(call: &Call, place: &Value) -> Fallible<usize> {
    call.below(place, u32::MAX as usize, "a place")
}

fn entry<'v>(call: &Call, table: &'v Value, at: &Value) -> Fallible<(&'v Value, &'v Value)> {
    let entry = map(call, table)?.entry(place(call, at)?);
    entry.ok_or_else(|| call.expected("the place of an entry", at))
}

/// The hash of a key, and its place if it has one.
#[inline]
fn find(map: &Map, key: &Value) -> (u64, Option<usize>) {
    let test = Test::ALL[usize::from(map.test)];
    let hash = test.hash(key);
    (hash, map.find(hash, |other| test.holds(key, other)))
}

#[inline]
fn change<T>(
    call: &mut Call,
    table: &Value,
    added: &[&Value],
    change: impl FnOnce(&mut Map) -> T,
) -> Fallible<Value> {
    call.job.claim(table)?;
    // SAFETY: it has just been claimed, and no primitive lends a part of a table.
    unsafe { call.job.change_map(table, added, change) };
    Ok(Value::NIL)
}

fn put(call: &mut Call, table: &Value, key: &Value, value: &Value) -> Fallible<Value> {
    match find(map(call, table)?, key) {
        (_, Some(place)) => change(call, table, &[value], |map| {
            map.replace(place, value.clone())
        }),
        (hash, None) => change(call, table, &[key, value], |map| {
            map.insert(hash, key.clone(), value.clone());
        }),
    }
}

fn remove(call: &mut Call, table: &Value, key: &Value) -> Fallible<Value> {
    let (_, place) = find(map(call, table)?, key);
    if let Some(place) = place {
        change(call, table, &[], |map| map.remove(place))?;
    }
    Ok(Value::truth(place.is_some()))
}

//! The primitives for Common Lisp's equalities and hash tables. A change of a table is a store, as
//! those of `object` are.

#![allow(unsafe_code)]

use tlisp_isa::prim::{MapPrim, Reads};

use super::call::{Call, Operands};
use super::likeness::{Test, alike, lasting_hash};
use crate::heap::{Extent, Map, Value, View};
use crate::runtime::{Fallible, Way};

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
        MapPrim::MapCount => Ok(Value::int(whole(call, a)?.len() as i64)),
        MapPrim::MapGet => {
            let map = map(call, a)?;
            if call.job.is_tracking() {
                return get_while_tracking(call, a, b)
                    .map(|value| value.unwrap_or_else(|| c.clone()));
            }
            let entry = find(map, b).1.and_then(|place| map.entry(place));
            Ok(entry.map_or(c, |(_, value)| value).clone())
        }
        MapPrim::MapNext => {
            let next = whole(call, a)?.next_place(place(call, b)?);
            Ok(next.map_or(Value::NIL, |place| Value::int(place as i64)))
        }
        MapPrim::MapKey => entry(call, a, b).map(|(key, _)| key.clone()),
        MapPrim::MapValue => entry(call, a, b).map(|(_, value)| value.clone()),
        MapPrim::MapPut => put(call, a, b, c),
        MapPrim::MapRemove => remove(call, a, b),
        MapPrim::MapClear => {
            let empty = Map::new(map(call, a)?.test);
            call.job.way_into(a, None)?;
            // SAFETY: no way but that in place is open to a place without a class.
            unsafe {
                call.job
                    .change_map(a, &[], |map| std::mem::replace(map, empty))
            };
            Ok(Value::NIL)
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

/// The table itself, for a primitive that depends on all its entries.
fn whole<'v>(call: &mut Call, table: &'v Value) -> Fallible<&'v Map> {
    map(call, table)?;
    call.job.before_reading_all_of(table)?;
    map(call, table)
}

fn place(call: &Call, place: &Value) -> Fallible<usize> {
    call.below(place, u32::MAX as usize, "a place")
}

fn entry<'v>(call: &mut Call, table: &'v Value, at: &Value) -> Fallible<(&'v Value, &'v Value)> {
    let entry = whole(call, table)?.entry(place(call, at)?);
    entry.ok_or_else(|| call.expected("the place of an entry", at))
}

/// The hash of a key, and its place if it has one.
#[inline]
fn find(map: &Map, key: &Value) -> (u64, Option<usize>) {
    let test = test_of(map);
    let hash = test.hash(key);
    (hash, map.find(hash, |other| test.holds(key, other)))
}

#[inline]
fn test_of(map: &Map) -> Test {
    Test::ALL[usize::from(map.test)]
}

/// Prepares for a look at a key, and at those of the table that it will be compared with.
#[cold]
fn before_finding(call: &mut Call, table: &Value, key: &Value) -> Fallible<()> {
    let test = test_of(map(call, table)?);
    let reads = match test {
        _ if !key.word().is_cell() => return Ok(()),
        Test::Eq | Test::Eql => return Ok(()),
        Test::Equal => Reads::Text,
        Test::Equalp => Reads::All,
    };
    if !call.job.tracks_any(reads) {
        return Ok(());
    }
    call.job.before_reading(&[key], reads)?;
    let hash = test.hash(key);
    let mut rivals = Vec::new();
    for map in call.job.overlay().maps(table) {
        map.find(hash, |other| {
            rivals.push(other.clone());
            false
        });
    }
    call.job
        .before_reading(&rivals.iter().collect::<Vec<_>>(), reads)
}

/// The hash of a key, and its entry if it has one, through the drafts of a table.
fn find_in_drafts(
    call: &mut Call,
    table: &Value,
    key: &Value,
) -> Fallible<(u64, Option<[Value; 2]>)> {
    let test = test_of(map(call, table)?);
    let hash = test.hash(key);
    let in_map = |map: &Map| {
        let (key, value) = map.entry(map.find(hash, |other| test.holds(key, other))?)?;
        Some([key.clone(), value.clone()])
    };
    Ok((hash, call.job.overlay().maps(table).find_map(in_map)))
}

#[inline(never)]
fn get_while_tracking(call: &mut Call, table: &Value, key: &Value) -> Fallible<Option<Value>> {
    before_finding(call, table, key)?;
    let (hash, entry) = find_in_drafts(call, table, key)?;
    if call.job.tracks(table) {
        call.job.overlay().note_read(table, &Extent::Key(hash));
    }
    Ok(entry.map(|[_, value]| value))
}

/// A draft is merged into its table by the words of its keys, since a key may change after it has been
/// used. So a new key that has equals must still be new by then.
#[inline(never)]
fn put_in_draft(call: &mut Call, table: &Value, key: &Value, value: &Value) -> Fallible<()> {
    let (hash, entry) = find_in_drafts(call, table, key)?;
    let overlay = call.job.overlay();
    if entry.is_none() && key.word().is_cell() {
        overlay.note_read(table, &Extent::Key(hash));
    }
    overlay.put(
        table,
        hash,
        entry.as_ref().map_or(key, |[known, _]| known),
        value,
    );
    Ok(())
}

fn put(call: &mut Call, table: &Value, key: &Value, value: &Value) -> Fallible<Value> {
    map(call, table)?;
    if call.job.is_tracking() {
        before_finding(call, table, key)?;
    }
    let way = call.job.way_into(table, table.draft_class(0))?;
    if way == Way::Draft {
        return put_in_draft(call, table, key, value).map(|()| Value::NIL);
    }
    let found = find(map(call, table)?, key);
    let job = &mut *call.job;
    // SAFETY: the way is in place.
    unsafe {
        match found {
            (_, Some(place)) => {
                job.change_map(table, &[value], |map| map.replace(place, value.clone()))
            }
            (hash, None) => job.change_map(table, &[key, value], |map| {
                map.insert(hash, key.clone(), value.clone());
            }),
        }
    }
    Ok(Value::NIL)
}

fn remove(call: &mut Call, table: &Value, key: &Value) -> Fallible<Value> {
    map(call, table)?;
    // A task can go on if there is nothing to remove.
    let is_plain = !call.job.overlay().is_frozen(table) && !call.job.is_tracking();
    if !is_plain && get_while_tracking(call, table, key)?.is_none() {
        return Ok(Value::NIL);
    }
    call.job.way_into(table, None)?;
    let (_, place) = find(map(call, table)?, key);
    if let Some(place) = place {
        // SAFETY: no way but that in place is open to a place without a class.
        unsafe { call.job.change_map(table, &[], |map| map.remove(place)) };
    }
    Ok(Value::truth(place.is_some()))
}

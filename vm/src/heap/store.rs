//! Stores into cells that others may hold.
//!
//! A store frees what it overwrites, so it needs two promises that no count gives. No other job can
//! reach the cell, which `runtime/job/stores.rs` sees to. And no frame has borrowed the old part,
//! which the load passes see to.
//!
//! Constants are not counted, and are released all at once. So a store into one is logged, and undone
//! before that.

use hashbrown::HashMap;
use tlisp_isa::Shape;

use super::kinds::Payload;
use super::{Heap, Map, Stretch, Suspects, Value, View, Word, layout, packed};

/// A place in a cell.
#[derive(Clone, Copy)]
pub enum Part {
    Car,
    Cdr,
    /// A slot of a record, or an item of a simple vector.
    At(usize),
}

/// What one job's stores have left to do.
#[derive(Default)]
pub struct Stores {
    pub suspects: Suspects,
    /// The address of each place in a constant that has been stored into, and what it first held.
    originals: HashMap<usize, Word>,
}

/// What `store_unboxed` has done.
enum Outcome {
    Stored,
    Refused,
    /// The place holds a value, and is left to the caller.
    Holds(*mut Word),
}

/// Stores into a place that holds a character or a bare number.
///
/// # Safety
/// No other job can reach the cell, and nothing has borrowed any of its parts.
#[inline(always)]
unsafe fn store_unboxed(cell: &Value, part: Part, value: &Value) -> Outcome {
    let word = cell.word();
    let slot = |index| word.field::<Word>(layout::PAYLOAD).wrapping_add(index);
    match (cell.view(), part, value.view()) {
        (View::Pair(..), Part::Car, _) => Outcome::Holds(word.field(layout::CAR)),
        (View::Pair(..), Part::Cdr, _) => Outcome::Holds(word.field(layout::CDR)),
        (
            View::Vector(slots)
            | View::Record(Shape::Instance | Shape::Window | Shape::Grid, slots),
            Part::At(index),
            _,
        ) if index < slots.len() => Outcome::Holds(slot(index)),
        (View::String(characters), Part::At(index), View::Char(character))
            if index < characters.len() =>
        {
            // SAFETY: the string has this place, and the caller's promise.
            unsafe { *word.field::<char>(layout::PAYLOAD).add(index) = character };
            Outcome::Stored
        }
        (View::Packed(items), Part::At(index), _)
            if index < items.len()
                && let Some(bits) = packed::encode(items.shape(), value) =>
        {
            let (shape, size) = (items.shape(), items.bytes().len());
            // SAFETY: the vector has so many bytes, and the caller's promise.
            let bytes = unsafe { std::slice::from_raw_parts_mut(slot(0).cast(), size) };
            packed::write(shape, bytes, index, bits);
            Outcome::Stored
        }
        _ => Outcome::Refused,
    }
}

impl Stores {
    /// Stores a value. Returns false if the cell has no such place, or that cannot hold the value.
    ///
    /// # Safety
    /// The cell is the current job's, or a constant while that job is the root. No other job can reach
    /// it, and nothing has borrowed what the place holds.
    #[inline]
    pub unsafe fn store(&mut self, cell: &Value, part: Part, value: &Value) -> bool {
        // SAFETY: the caller's promise.
        let place = match unsafe { store_unboxed(cell, part, value) } {
            Outcome::Stored => return true,
            Outcome::Refused => return false,
            Outcome::Holds(place) => place,
        };
        // SAFETY: the cell has this place, which holds a reference, and the caller's promise.
        Heap::with(|heap| unsafe {
            let old = place.replace(value.clone().into_word());
            if heap.owns(cell.word()) {
                self.suspects.note(cell, value);
                heap.release(old);
            } else if self
                .originals
                .try_insert(place.expose_provenance(), old)
                .is_err()
            {
                heap.release(old);
            }
        });
        true
    }

    /// As `store`. No cell holds a draft, so it lies on no cycle.
    ///
    /// # Safety
    /// As for `store`, and the cell is the current job's.
    #[inline]
    pub(super) unsafe fn store_in_draft(draft: &Value, index: usize, value: &Value) -> bool {
        // SAFETY: the caller's promise.
        match unsafe { store_unboxed(draft, Part::At(index), value) } {
            Outcome::Stored => true,
            Outcome::Refused => false,
            Outcome::Holds(place) => {
                // SAFETY: the draft has this place, which holds a reference.
                drop(unsafe { place.cast::<Value>().replace(value.clone()) });
                true
            }
        }
    }

    /// What has been stored into constants, and so any job can reach.
    pub fn in_constants(&self) -> impl Iterator<Item = &Value> {
        // SAFETY: the constants live until `finish`, and only a `store` changes these places.
        let value = |address: &usize| unsafe { &*std::ptr::with_exposed_provenance(*address) };
        self.originals.keys().map(value)
    }

    /// Copies items between two strings, or two vectors of the same whole bytes. Returns false, and
    /// does nothing, for any others.
    ///
    /// # Safety
    /// As for `store`.
    pub unsafe fn copy_unboxed(target: &Value, start: usize, source: Stretch) -> bool {
        let (size, length) = match target.view() {
            View::String(characters) => (size_of::<char>(), characters.len()),
            View::Packed(items) => (packed::item_bits(items.shape()) / 8, items.len()),
            _ => return false,
        };
        if size == 0 || source.simple.shape() != target.shape() || start + source.length > length {
            return false;
        }
        let item = |vector: &Value, index: usize| {
            let first = vector.word().field::<u8>(layout::PAYLOAD);
            first.wrapping_add(size * index)
        };
        let from = item(source.simple, source.start);
        // SAFETY: both vectors have these items, of the same kind, and the caller's promise.
        unsafe { item(target, start).copy_from(from, size * source.length) };
        true
    }

    /// Changes a hash table. What `change` returns is dropped afterwards.
    ///
    /// # Safety
    /// As for `store`; no table is a constant.
    #[inline]
    pub unsafe fn change_map<T>(table: &Value, change: impl FnOnce(&mut Map) -> T) {
        assert_eq!(table.shape(), Some(Shape::Map));
        let word = table.word();
        // SAFETY: it is a table, and the caller's promise.
        unsafe {
            let map = &mut *word.field::<Map>(layout::PAYLOAD);
            let removed = change(map);
            let words = map.outside_words();
            let charged = word.field::<u32>(layout::LENGTH).replace(words as u32);
            if words != charged as usize {
                Heap::with(|heap| heap.charge(8 * (words as isize - charged as isize)));
            }
            drop(removed);
        }
    }

    /// Puts the entries of a draft into a hash table, in their order.
    ///
    /// # Safety
    /// As for `store`, and the draft is another table.
    pub(super) unsafe fn put_all(table: &Value, draft: &Value) {
        let View::Map(draft) = draft.view() else {
            unreachable!("the draft of a hash table is one");
        };
        for (hash, key, value) in draft.hashed_entries() {
            // SAFETY: the caller's promise.
            unsafe { Self::change_map(table, |map| map.put_word(hash, key, value)) };
        }
    }

    /// Gives the constants their first parts back, and frees the cycles that are left.
    ///
    /// # Safety
    /// The current job is the root, no other exists, and nothing has borrowed from a constant.
    pub unsafe fn finish(&mut self) {
        // SAFETY: the constants still live, and the root counts what it has stored in them.
        Heap::with(|heap| unsafe {
            for (address, original) in self.originals.drain() {
                let place = std::ptr::with_exposed_provenance_mut::<Word>(address);
                heap.release(place.replace(original));
            }
            self.suspects.collect(heap.tenure().first);
        });
        self.suspects.take();
    }
}

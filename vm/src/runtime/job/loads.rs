//! What a job sees of the data that can change, while it tracks some classes of places.
//!
//! An item, a slot or an entry is loaded through the overlay. A primitive that looks into whole objects,
//! to print or compare them, reads the objects themselves. So before it runs, the job notes each as
//! read, and claims those that have drafts.

use std::ops::Range;

use smallvec::SmallVec;
use tlisp_isa::Shape;
use tlisp_isa::prim::Reads;

use super::Job;
use crate::heap::{self, Class, Classes, Extent, Overlay, Stretch, Value, View};
use crate::runtime::Fallible;

/// After so many cells and items, a primitive is taken to read every place of the classes that it can.
const LOOKED_THROUGH: usize = 2048;

/// A cell or an item takes at least half a byte of a message.
const SHOWN_PARTS: usize = 2 * heap::SHOWN_BYTES + 2;

#[inline(always)]
fn classes_of(reads: Reads) -> Classes {
    match reads {
        Reads::Nothing => Classes::NONE,
        Reads::Text => Classes::TEXT,
        Reads::All => Classes::ALL,
    }
}

impl Job<'_> {
    #[inline(always)]
    pub fn is_tracking(&self) -> bool {
        !self.overlay.tracked().is_empty()
    }

    #[inline(always)]
    pub fn overlay(&mut self) -> &mut Overlay {
        &mut self.overlay
    }

    /// Whether the items of a simple vector, or the entries of a table, are loaded through the overlay.
    #[inline(always)]
    pub fn tracks(&self, object: &Value) -> bool {
        let is_covered = |shape| self.overlay.covers(object, Class::of_items(shape));
        self.is_tracking() && object.shape().is_some_and(is_covered)
    }

    #[inline(always)]
    pub fn tracks_any(&self, reads: Reads) -> bool {
        self.overlay.tracked().meets(classes_of(reads))
    }

    /// The item at an index below the vector's size.
    #[inline]
    pub fn item(&mut self, vector: Stretch, index: usize) -> Value {
        self.overlay.get(vector.simple, vector.start + index)
    }

    /// A new simple vector of some items of a vector.
    pub fn slice(&mut self, vector: Stretch, range: Range<usize>) -> Value {
        if !self.tracks(vector.simple) {
            return vector.slice(range);
        }
        let items: Vec<Value> = range.map(|index| self.item(vector, index)).collect();
        let items: Vec<&Value> = items.iter().collect();
        Value::simple_vector(vector.shape(), &items)
            .unwrap_or_else(|_| unreachable!("a vector can hold its own items"))
    }

    /// A value whose own items are those that the job sees: itself, or else a copy of a simple vector.
    #[inline]
    pub fn up_to_date(&mut self, value: Value) -> Value {
        match value.stretch() {
            Some(vector) if self.tracks(&value) => self.slice(vector, 0..vector.size),
            _ => value,
        }
    }

    /// A value, short enough for a message.
    pub fn show(&self, value: &Value) -> String {
        let mut budget = SHOWN_PARTS;
        let preview = (self.is_tracking()).then(|| self.overlay.preview(value, &mut budget));
        heap::show(preview.as_ref().unwrap_or(value), &self.world.symbols)
    }

    /// Must come before anything looks into these values without the overlay.
    #[inline(always)]
    pub fn before_reading(&mut self, values: &[&Value], reads: Reads) -> Fallible<()> {
        if self.tracks_any(reads) {
            self.look_through(values, classes_of(reads))?;
        }
        Ok(())
    }

    /// The same, for the places of one object, and not for what they hold.
    pub fn before_reading_all_of(&mut self, object: &Value) -> Fallible<()> {
        if self.overlay.tracked().meets(object.draft_classes()) && self.overlay.is_frozen(object) {
            if self.overlay.has_drafts_of(object) {
                return self.claim(object);
            }
            self.overlay.note_read(object, &Extent::Whole);
        }
        Ok(())
    }

    #[cold]
    fn look_through(&mut self, values: &[&Value], opened: Classes) -> Fallible<()> {
        let mut pending: SmallVec<[Value; 16]> = values.iter().copied().cloned().collect();
        let mut met = 0;
        while let Some(value) = pending.pop() {
            let is_opened = match value.view() {
                View::Pair(car, cdr) => {
                    pending.extend([cdr, car].into_iter().cloned());
                    false
                }
                View::Record(Shape::Window | Shape::Grid, _) => true,
                _ => opened == Classes::ALL || opened.meets(value.draft_classes()),
            };
            met += 1;
            if is_opened {
                self.before_reading_all_of(&value)?;
                let parts = value.contents().map(|contents| contents.parts);
                met += parts.as_ref().map_or(0, ExactSizeIterator::len);
                let parts = parts.into_iter().flatten().take(LOOKED_THROUGH);
                pending.extend(parts.filter(|part| part.word().is_cell()).cloned());
            }
            if met > LOOKED_THROUGH {
                return self.before_reading_any_of(opened);
            }
        }
        Ok(())
    }

    fn before_reading_any_of(&mut self, classes: Classes) -> Fallible<()> {
        while let Some(object) = self.overlay.find_drafted(classes) {
            self.claim(&object)?;
        }
        if self.is_task() {
            self.overlay.note_classes(classes);
        }
        Ok(())
    }
}

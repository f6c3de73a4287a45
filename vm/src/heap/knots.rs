//! Ties and cuts the cycles of data that crosses a remote link. A copy is made from its parts up, so a
//! part that leads back is put in afterwards.

use super::{Map, Stores, Value, View, Word, layout};
use tlisp_isa::Shape;

impl Value {
    /// Each value that a cell holds, in the order in which they are packed. A hash table and a box hold
    /// theirs apart.
    pub fn knot_parts(&self) -> &[Self] {
        match self.view() {
            // SAFETY: the `cdr` follows the `car`, and both live as long as the pair.
            View::Pair(..) => unsafe {
                std::slice::from_raw_parts(self.word().field(layout::CAR), 2)
            },
            View::Vector(parts)
            | View::Record(Shape::Instance | Shape::Window | Shape::Grid, parts)
            | View::Closure(_, parts) => parts,
            _ => &[],
        }
    }

    /// Replaces one of those. Returns false if there is none at the index.
    ///
    /// # Safety
    /// The cell is the current job's, no other can reach it, and nothing has borrowed that part.
    pub unsafe fn tie(&self, index: usize, value: Self) -> bool {
        let Some(part) = self.knot_parts().get(index) else {
            return false;
        };
        let offset = std::ptr::from_ref(part).addr() - self.word().0 as usize;
        let place = self.word().field::<Word>(0).wrapping_byte_add(offset);
        // SAFETY: the place holds a reference, and the caller's promise.
        drop(unsafe { Self::from_word(place.replace(value.into_word())) });
        true
    }

    /// Lets go of all that a cell holds, so that it lies on no cycle.
    ///
    /// # Safety
    /// As for `tie`, of every part.
    pub unsafe fn cut(&self) {
        if let Some(content) = self.own_box() {
            content.set(Self::NIL);
        }
        if let View::Map(&Map { test, .. }) = self.view() {
            // SAFETY: the caller's promise.
            unsafe { Stores::change_map(self, |map| std::mem::replace(map, Map::new(test))) };
        }
        for index in 0..self.knot_parts().len() {
            // SAFETY: likewise.
            unsafe { self.tie(index, Self::NIL) };
        }
    }
}

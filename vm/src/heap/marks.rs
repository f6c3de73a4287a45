//! What a task has read and written of other jobs' objects. Items have a mark each, as in the shadow
//! arrays of the LRPD test (Rauchwerger and Padua, 1995). An item that was written before it was read
//! is no input of the task, so iterations may share a buffer.

use std::cell::Cell;

use hashbrown::{HashMap, HashSet};

use super::pages::{ItemSet, Page, PageId};
use super::{Classes, Heap, Lent, Value};

/// The state of one item. A load is one store here, and a store needs no branch.
#[repr(C)]
pub struct Mark {
    /// `UNREAD`, or `READ`.
    seen: Cell<u8>,
    /// Zero, or else what `seen` was at the first store.
    written: Cell<u8>,
}

impl Mark {
    pub const READ: u8 = 0b01;
    /// It has the bit of `READ`, so later stores leave `written` as it is.
    const UNREAD: u8 = 0b11;

    #[cfg(feature = "native")]
    pub const SEEN_OFFSET: usize = std::mem::offset_of!(Self, seen);
    #[cfg(feature = "native")]
    pub const WRITTEN_OFFSET: usize = std::mem::offset_of!(Self, written);

    pub(super) const fn new() -> Self {
        Self {
            seen: Cell::new(Self::UNREAD),
            written: Cell::new(0),
        }
    }

    #[inline(always)]
    pub(super) fn note_load(&self) {
        self.seen.set(Self::READ);
    }

    #[inline(always)]
    pub(super) fn note_store(&self) {
        self.written.set(self.written.get() | self.seen.get());
    }

    /// The bit by which `UNREAD` differs from `READ`, in either byte, shows that a load saw no given
    /// value. So this is 1 if the task has seen the value that it was given, and else 0.
    #[inline(always)]
    fn is_input(&self) -> u8 {
        !(self.seen.get() | self.written.get()) >> 1 & 1
    }

    /// 1 or 0.
    #[inline(always)]
    fn is_written(&self) -> u8 {
        self.written.get() & 1
    }
}

/// A part of an object that a task has read.
#[derive(Clone, Copy)]
pub enum Extent {
    /// Some items of the page with this number.
    Items(u32, ItemSet),
    /// The entry of a hash table, if any, whose key has this hash.
    Key(u64),
    Whole,
}

/// All that a task has read in the classes that it tracks.
#[derive(Default)]
pub struct Loads {
    pub places: Vec<(Lent, Extent)>,
    /// It may have read any place in these.
    pub classes: Classes,
}

/// What one entry of a set or a map takes, about.
const ENTRY_BYTES: usize = 48;

/// It holds only objects of other jobs, which outlive it.
#[derive(Default)]
pub(super) struct Marks {
    pages: HashMap<PageId, Box<[Mark]>>,
    keys: HashSet<(Lent, u64)>,
    wholes: HashSet<Lent>,
    pub classes: Cell<Classes>,
    /// What counts against the heap's limit for all these.
    bytes: usize,
}

fn lend(object: &Value) -> Lent {
    assert!(!object.is_own());
    // SAFETY: a job outlives the tasks that can see its cells, and their reports.
    unsafe { Lent::new(object) }
}

fn charge(total: &mut usize, bytes: usize) {
    *total += bytes;
    Heap::with(|heap| heap.charge(bytes as isize));
}

impl Marks {
    /// How many entries a report of them has, at most.
    pub fn len(&self) -> usize {
        let has_classes = !self.classes.get().is_empty();
        self.pages.len() + self.keys.len() + self.wholes.len() + usize::from(has_classes)
    }

    /// The marks of a page. They stay where they are until `clear`.
    pub fn of_page(&mut self, object: &Value, id: PageId) -> &[Mark] {
        self.pages.entry(id).or_insert_with(|| {
            let length = Page::in_object(lend(object).get(), id).len();
            charge(&mut self.bytes, ENTRY_BYTES + length * size_of::<Mark>());
            (0..length).map(|_| Mark::new()).collect()
        })
    }

    pub fn note(&mut self, object: &Value, extent: &Extent) {
        let is_new = match *extent {
            Extent::Items(number, ref items) => {
                let marks = self.of_page(object, PageId::numbered(object, number));
                items.for_each_below(marks.len(), |index| marks[index].note_load());
                false
            }
            Extent::Key(hash) => self.keys.insert((lend(object), hash)),
            Extent::Whole => self.wholes.insert(lend(object)),
        };
        if is_new {
            charge(&mut self.bytes, ENTRY_BYTES);
        }
    }

    pub fn written(&self, id: PageId) -> ItemSet {
        let marks = self.pages.get(&id).map_or(&[][..], |marks| marks);
        ItemSet::of(marks, Mark::is_written)
    }

    pub fn loads(&self) -> Loads {
        let mut places = Vec::with_capacity(self.len());
        for (id, marks) in &self.pages {
            let items = ItemSet::of(marks, Mark::is_input);
            if items != ItemSet::default() {
                // SAFETY: as in `lend`.
                let object = unsafe { Lent::new(Value::borrow(&id.object)) };
                places.push((object, Extent::Items(id.number, items)));
            }
        }
        let keys = self.keys.iter();
        places.extend(keys.map(|&(table, hash)| (table, Extent::Key(hash))));
        places.extend(self.wholes.iter().map(|&object| (object, Extent::Whole)));
        Loads {
            places,
            classes: self.classes.get(),
        }
    }

    pub fn clear(&mut self) {
        let bytes = std::mem::take(self).bytes;
        Heap::with(|heap| heap.charge(-(bytes as isize)));
    }
}

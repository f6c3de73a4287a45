//! What the engines consult to load and store inline: which cells are frozen, and where the running
//! job's items of the frozen pages lie that it has used lately. It works as a processor's translation
//! lookaside buffer does, and a miss goes to the primitive, which fills it in.
//!
//! Each load and store in native code also has a *site*: a copy of the entry that it used last. That
//! lies at a fixed address, so the item's own address does not wait for a hash.

use std::cell::Cell;

use super::pages::{PAGE_ITEMS, Page, item_bits};
use super::{Class, Classes, Generation, Mark, Value, Word};

/// A page is known by its *key*: its object's word, plus the bytes of the items before it.
#[repr(C)]
#[derive(Default)]
pub struct Entry {
    /// The key, if the page may be read from `items`.
    readable: Cell<u64>,
    /// The key again, if it may be written there too.
    writable: Cell<u64>,
    /// The word of an object that would have the page's items in their places.
    items: Cell<u64>,
    /// The address at which the mark of that object's first item would lie.
    marks: Cell<usize>,
}

#[cfg(feature = "native")]
impl Entry {
    pub const READABLE_OFFSET: usize = std::mem::offset_of!(Self, readable);
    pub const WRITABLE_OFFSET: usize = std::mem::offset_of!(Self, writable);
    pub const ITEMS_OFFSET: usize = std::mem::offset_of!(Self, items);
    pub const MARKS_OFFSET: usize = std::mem::offset_of!(Self, marks);
}

#[repr(C)]
pub struct Lookaside {
    /// A store into an older cell is not plain.
    frozen_below: Cell<Generation>,
    tracked: Cell<Classes>,
    /// For each class: a load from an older cell must look here.
    tracked_below: [Cell<Generation>; Class::COUNT],
    /// A key's entry is the top bits of its low half times this.
    multiplier: Cell<u32>,
    /// How many more entries may be evicted before the multiplier changes.
    patience: Cell<usize>,
    sites: [Entry; Self::SITES],
    entries: [Entry; Self::ENTRIES],
    /// The marks of the job's own objects, which nobody asks for.
    idle_marks: [Mark; PAGE_ITEMS],
    /// The address of the overlay that has made the entries; 0 if there are none.
    user: Cell<usize>,
}

/// Where an item lies.
pub(super) struct Spot<'a> {
    pub holder: Word,
    pub index: usize,
    pub mark: &'a Mark,
}

/// The key of the page of an item, and the bytes before that page.
#[inline(always)]
fn key_of(object: &Value, index: usize) -> (u64, u64) {
    let start = index - index % PAGE_ITEMS;
    let before = (start * object.shape().map_or(0, item_bits) / 8) as u64;
    (object.word().0 + before, before)
}

#[cfg(feature = "native")]
impl Lookaside {
    pub const FROZEN_BELOW_OFFSET: usize = std::mem::offset_of!(Self, frozen_below);
    pub const TRACKED_OFFSET: usize = std::mem::offset_of!(Self, tracked);
    pub const TRACKED_BELOW_OFFSET: usize = std::mem::offset_of!(Self, tracked_below);
    pub const MULTIPLIER_OFFSET: usize = std::mem::offset_of!(Self, multiplier);
    pub const SITES_OFFSET: usize = std::mem::offset_of!(Self, sites);
    pub const ENTRIES_OFFSET: usize = std::mem::offset_of!(Self, entries);
}

impl Lookaside {
    pub const ENTRIES: usize = 1024;
    pub const SITES: usize = 128;
    /// Each multiplier is the last times this odd number.
    const STRIDE: u32 = 0x9e37_79b1;
    /// So many evictions are borne, and so many more for each entry in use.
    const LEAST_PATIENCE: usize = 256;
    const PATIENCE_PER_ENTRY: usize = 8;
    pub const HASH_SHIFT: u32 = u32::BITS - Self::ENTRIES.ilog2();

    pub(super) fn new() -> Self {
        Self {
            frozen_below: Cell::new(Generation::ON_TRIAL),
            tracked: Cell::default(),
            tracked_below: [const { Cell::new(Generation::OF_CONSTANTS) }; Class::COUNT],
            multiplier: Cell::new(Self::STRIDE),
            patience: Cell::new(Self::LEAST_PATIENCE),
            sites: std::array::from_fn(|_| Entry::default()),
            entries: std::array::from_fn(|_| Entry::default()),
            idle_marks: [const { Mark::new() }; PAGE_ITEMS],
            user: Cell::new(0),
        }
    }

    /// Whether a place of an object can be read from the object itself, and without a note.
    #[inline(always)]
    pub fn is_direct(&self, object: &Value, class: Class) -> bool {
        object.generation() >= self.tracked_below[class.index()].get()
    }

    pub(super) fn set_bounds(&self, frozen_below: Generation, tracked: Classes) {
        self.frozen_below.set(frozen_below);
        if (self.tracked.replace(tracked) | tracked).is_empty() {
            return;
        }
        for (class, below) in self.tracked_below.iter().enumerate() {
            let is_tracked = tracked.meets(Classes(1 << class));
            below.set(if is_tracked {
                frozen_below
            } else {
                Generation::OF_CONSTANTS
            });
        }
    }

    /// Forgets all entries, unless `user` has made them.
    pub(super) fn keep_only(&self, user: Option<usize>) {
        if self.user.get() != 0 && Some(self.user.get()) != user {
            self.user.set(0);
            self.patience.set(Self::LEAST_PATIENCE);
            for entry in self.entries.iter().chain(&self.sites) {
                entry.readable.set(0);
                entry.writable.set(0);
            }
        }
    }

    /// Must be called when a page has been given a new draft.
    pub(super) fn forget_sites(&self) {
        for site in &self.sites {
            site.readable.set(0);
        }
    }

    /// The entry for a new key. Two arrays that are walked side by side can evict each other at every
    /// item, on every page. Another multiplier then parts them.
    fn make_room(&self, key: u64) -> &Entry {
        let patience = match self.entry(key).readable.get() {
            0 => self.patience.get() + Self::PATIENCE_PER_ENTRY,
            known => self.patience.get() - usize::from(known != key),
        };
        self.patience.set(patience);
        if patience == 0 {
            self.keep_only(None);
            self.multiplier
                .set(self.multiplier.get().wrapping_mul(Self::STRIDE));
        }
        self.entry(key)
    }

    #[inline(always)]
    fn entry(&self, key: u64) -> &Entry {
        let hash = (key as u32).wrapping_mul(self.multiplier.get());
        &self.entries[(hash >> Self::HASH_SHIFT) as usize]
    }

    /// # Safety
    /// The object is frozen, and has that item. The spot is used only until the entries are forgotten.
    #[inline]
    pub(super) unsafe fn find(
        &self,
        object: &Value,
        index: usize,
        stores: bool,
    ) -> Option<Spot<'_>> {
        let (key, before) = key_of(object, index);
        let entry = self.entry(key);
        let known = if stores {
            &entry.writable
        } else {
            &entry.readable
        };
        if known.get() != key {
            return None;
        }
        let (holder, place) = match entry.items.get() {
            word if word == object.word().0 => (word, index),
            biased => (biased.wrapping_add(before), index % PAGE_ITEMS),
        };
        let mark = entry.marks.get().wrapping_add(index * size_of::<Mark>());
        Some(Spot {
            holder: Word(holder),
            index: place,
            // SAFETY: the promise of `fill`.
            mark: unsafe { &*std::ptr::with_exposed_provenance(mark) },
        })
    }

    /// Notes where the page of an item lies. One that `stores` may use is the job's alone.
    ///
    /// # Safety
    /// The page and its marks stay where they are until the entries are forgotten. By then no other
    /// frozen object has taken the address of this one.
    pub(super) unsafe fn fill(
        &self,
        user: usize,
        (object, index): (&Value, usize),
        page: Page,
        marks: Option<&[Mark]>,
        stores: bool,
    ) {
        let (key, before) = key_of(object, index);
        let entry = self.make_room(key);
        let holder = page.holder.word();
        let bias = if holder == object.word() { 0 } else { before };
        let first_mark = marks.unwrap_or(&self.idle_marks).as_ptr();
        let marks_before = (index - index % PAGE_ITEMS) * size_of::<Mark>();
        self.user.set(user);
        entry.readable.set(key);
        entry.writable.set(if stores { key } else { 0 });
        entry.items.set(holder.0.wrapping_sub(bias));
        let marks = first_mark.expose_provenance().wrapping_sub(marks_before);
        entry.marks.set(marks);
    }
}

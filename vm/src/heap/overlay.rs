//! One job's view of the objects that are frozen for it: those of other jobs, and those of its own
//! that a task may reach. It stores into `drafts` of them, loads through those, and `marks` both.
//!
//! No frozen object changes, so nothing here races with another thread. Which classes are tracked, and
//! which cells frozen, is for the job to say.

use tlisp_isa::Shape;

use super::drafts::{self, Drafts, Sealed};
use super::lookaside::Spot;
use super::marks::{Extent, Loads, Marks};
use super::pages::{ItemSet, Page, PageId};
use super::{Class, Classes, Generation, Heap, Map, Stores, Value, View};

/// The items that a task has stored on one page of another job's object, or its entries of a table.
pub struct Patch {
    pub object: Value,
    pub copy: Value,
    pub written: Written,
}

/// Which page a patch is of, and which of its items count.
#[derive(Clone, Copy)]
pub struct Written {
    pub page: u32,
    pub items: ItemSet,
}

impl Patch {
    /// Whether its copy suits its object. Only a damaged packet has one that does not.
    pub fn is_sound(object: &Value, copy: &Value, written: &Written) -> bool {
        let is_tag = written.page == 0 && written.items.below(1).count() > 0;
        match (object.view(), copy.view()) {
            _ if object.word() == copy.word() => false,
            (View::Map(table), View::Map(draft)) => written.page == 0 && table.test == draft.test,
            (View::Record(..), _) if is_tag => false,
            _ => copy.is_copy_of_page(object, written.page),
        }
    }

    /// The classes of the places that it changes.
    pub fn classes(&self) -> Classes {
        let View::Record(..) = self.object.view() else {
            return self.object.draft_classes();
        };
        let start = self.id().start();
        let slots = self.written.items.below(self.copy.item_count());
        slots.fold(Classes::NONE, |all, slot| {
            all | Class::of_slot(start + slot).into()
        })
    }

    fn id(&self) -> PageId {
        PageId::numbered(&self.object, self.written.page)
    }
}

pub struct Overlay {
    drafts: Drafts,
    marks: Marks,
    tracked: Classes,
    frozen_below: Generation,
    /// Whether the worker's lookaside may hold entries that no longer count.
    is_stale: bool,
}

/// Its bounds.
impl Overlay {
    /// That of a job whose own cells start at `first`.
    pub fn new(first: Generation) -> Self {
        Self {
            drafts: Drafts::default(),
            marks: Marks::default(),
            tracked: Classes::NONE,
            frozen_below: first,
            is_stale: true,
        }
    }

    /// Starts a task from its lender's drafts. Needs `install`.
    pub fn inherit(&mut self, tracked: Classes, drafts: Sealed) {
        self.tracked = tracked;
        self.drafts = Drafts::new(drafts);
        self.is_stale = true;
    }

    #[inline(always)]
    pub fn tracked(&self) -> Classes {
        self.tracked
    }

    pub fn frozen_below(&self) -> Generation {
        self.frozen_below
    }

    /// Whether a store into a cell is more than plain. The value must be a cell.
    #[inline(always)]
    pub fn is_frozen(&self, cell: &Value) -> bool {
        cell.generation() < self.frozen_below
    }

    /// Whether the loads and stores of such a place of an object go through here.
    #[inline(always)]
    pub fn covers(&self, object: &Value, class: Class) -> bool {
        self.tracked.contains(class) && self.is_frozen(object)
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Makes the engines follow this overlay. It must be called before the job runs on, after any
    /// other job has, and after each method that says so.
    pub fn install(&mut self) {
        let user = (!std::mem::take(&mut self.is_stale)).then(|| self.address());
        Heap::with(|heap| {
            if heap.counted_from.get() != self.frozen_below {
                heap.restore_counts();
                heap.counted_from.set(self.frozen_below);
            }
            heap.lookaside.set_bounds(self.frozen_below, self.tracked);
            heap.lookaside.keep_only(user);
        });
    }

    /// Notes that cells have come from a task. One may have the address of a frozen cell that has
    /// died. Needs `install`.
    pub fn note_arrivals(&mut self) {
        self.is_stale = true;
    }

    /// Needs `install`.
    pub fn track(&mut self, classes: Classes) {
        self.tracked |= classes;
    }

    /// Freezes the cells below a later generation, and gives the drafts so far to a task. Needs
    /// `install`.
    ///
    /// # Safety
    /// Until that task has ended, `thaw` is given no earlier generation.
    pub unsafe fn freeze(&mut self, below: Generation) -> Sealed {
        assert!(below > self.frozen_below);
        self.frozen_below = below;
        self.is_stale = true;
        // SAFETY: the caller's promise.
        unsafe { self.drafts.seal() }
    }

    /// Leaves only the cells below a generation frozen, and writes back the drafts of all others.
    /// Needs `install`.
    ///
    /// # Safety
    /// The job owns the cells from that generation on, and no other can reach any of them.
    pub unsafe fn thaw(&mut self, below: Generation, stores: &mut Stores) {
        if below < self.frozen_below {
            Heap::with(Heap::restore_counts);
            self.frozen_below = below;
            self.is_stale = true;
            // SAFETY: the caller's promise.
            unsafe { self.drafts.thaw(below, stores) };
        }
    }

    /// Writes back the drafts of constants too, and stops tracking. Needs `install`.
    ///
    /// # Safety
    /// The job is the root, and no other exists.
    pub unsafe fn lift(&mut self, stores: &mut Stores) {
        if !std::mem::take(&mut self.tracked).is_empty() {
            self.is_stale = true;
            // SAFETY: the caller's promise.
            unsafe { self.drafts.thaw(Generation::OF_CONSTANTS, stores) };
        }
    }
}

/// Loads and stores. Each takes an object that the overlay `covers`, unless it says otherwise.
impl Overlay {
    #[inline]
    fn with_spot<T>(
        &mut self,
        object: &Value,
        index: usize,
        stores: bool,
        work: impl FnOnce(Spot) -> T,
    ) -> T {
        assert!(self.is_frozen(object) && index < object.item_count() && !self.is_stale);
        Heap::with(|heap| {
            // SAFETY: that was just checked, and `work` cannot change the overlay.
            let find = || unsafe { heap.lookaside.find(object, index, stores) };
            let spot = find().or_else(|| {
                self.look_up(heap, object, index, stores);
                find()
            });
            work(spot.expect("the page has just been entered"))
        })
    }

    fn look_up(&mut self, heap: &Heap, object: &Value, index: usize, stores: bool) {
        let user = self.address();
        let id = PageId::of(object, index);
        let page = if stores {
            if !self.drafts.is_open(id, self.frozen_below) {
                heap.lookaside.forget_sites();
            }
            Page::in_copy(self.drafts.open(object, id, self.frozen_below))
        } else {
            self.drafts.page(object, id)
        };
        let marks = (!object.is_own()).then(|| self.marks.of_page(object, id));
        // SAFETY: whatever drops a draft or a mark, or freezes a cell, makes the overlay stale.
        unsafe { (heap.lookaside).fill(user, (object, index), page, marks, stores) };
    }

    /// An item of any simple vector, or a slot of any record, as the job sees it.
    #[inline]
    pub fn get(&mut self, object: &Value, index: usize) -> Value {
        let is_covered = |shape| self.covers(object, Class::of(shape, index));
        if !object.shape().is_some_and(is_covered) {
            return object.own_item(index);
        }
        self.with_spot(object, index, false, |spot| {
            spot.mark.note_load();
            // SAFETY: the holder is the object, or a draft.
            unsafe { Value::borrow(&spot.holder) }.own_item(spot.index)
        })
    }

    /// Stores into the draft of a place. Returns false if that cannot hold the value.
    ///
    /// # Safety
    /// Nothing has borrowed what the place holds.
    #[inline]
    pub unsafe fn set(&mut self, object: &Value, index: usize, value: &Value) -> bool {
        self.with_spot(object, index, true, |spot| {
            // SAFETY: the holder is a draft of the open layer, and the caller's promise.
            let fits =
                unsafe { Stores::store_in_draft(Value::borrow(&spot.holder), spot.index, value) };
            if fits {
                spot.mark.note_store();
            }
            fits
        })
    }

    /// The maps in which the entries of any hash table lie. An earlier one hides a later one's.
    pub fn maps<'a>(&'a self, table: &'a Value) -> impl Iterator<Item = &'a Map> {
        let holders = self.drafts.copies(PageId::of(table, 0)).chain([table]);
        holders.filter_map(|holder| match holder.view() {
            View::Map(map) => Some(map),
            _ => None,
        })
    }

    /// Puts an entry into the draft of a hash table. If the table has the key, it must be that very
    /// word.
    pub fn put(&mut self, table: &Value, hash: u64, key: &Value, value: &Value) {
        let draft = self
            .drafts
            .open(table, PageId::of(table, 0), self.frozen_below);
        // SAFETY: the open layer is the job's alone, and no primitive lends a part of a table.
        unsafe { Stores::change_map(draft, |map| map.put_word(hash, key, value)) };
    }

    /// Notes a read of any object, if that is another job's.
    pub fn note_read(&mut self, object: &Value, extent: &Extent) {
        if !object.is_own() {
            self.marks.note(object, extent);
        }
    }

    /// Notes that any place in these classes may have been read.
    pub fn note_classes(&self, classes: Classes) {
        let marked = &self.marks.classes;
        marked.set(marked.get() | (classes & self.tracked));
    }

    pub fn has_drafts_of(&self, object: &Value) -> bool {
        self.drafts.has_any_of(object)
    }

    /// Some object that has drafts, and places in these classes.
    pub fn find_drafted(&self, classes: Classes) -> Option<Value> {
        self.drafts.find_in(classes).cloned()
    }

    /// A copy of the first `budget` cells and items of any value, as the job sees them.
    pub fn preview(&self, value: &Value, budget: &mut usize) -> Value {
        if *budget == 0 {
            return Value::NIL;
        }
        *budget -= 1;
        if let Some((car, cdr)) = value.as_pair() {
            return Value::pair(self.preview(car, budget), self.preview(cdr, budget));
        }
        if value.item_count() == 0 || value.shape().is_some_and(Shape::is_packed) {
            return value.clone();
        }
        if !value.is_own() {
            self.note_classes(value.draft_classes());
        }
        let first_page = self.drafts.page(value, PageId::of(value, 0)).copy();
        let (View::Vector(items), Some(shape)) = (first_page.view(), value.shape()) else {
            return first_page;
        };
        let items = Value::vector(items.iter().map(|item| self.preview(item, budget)));
        items.clone().into_record(shape).unwrap_or(items)
    }
}

/// What passes between a task and its lender.
impl Overlay {
    pub fn has_drafts(&self) -> bool {
        !self.drafts.is_empty()
    }

    /// Every cell that the job's drafts hold for a task to see.
    pub fn copies(&self) -> impl Iterator<Item = &Value> {
        self.drafts.own_copies()
    }

    /// How many entries its `loads` have, at most.
    pub fn count_loads(&self) -> usize {
        self.marks.len()
    }

    pub fn loads(&self) -> Loads {
        self.marks.loads()
    }

    /// Whether a task that was promoted at a generation has read what the job has changed since.
    pub fn conflicts_with(&self, loads: &Loads, since: Generation) -> bool {
        self.drafts.conflicts_with(loads, since)
    }

    /// Makes what a task has read a part of what the job has.
    pub fn adopt(&mut self, loads: &Loads) {
        self.note_classes(loads.classes);
        for (object, extent) in &loads.places {
            self.note_read(object.get(), extent);
        }
    }

    /// Gives up the drafts of a task that has ended.
    pub fn take_patches(&mut self) -> Vec<Patch> {
        self.is_stale = true;
        let drafts = self.drafts.take().into_iter();
        let patches = drafts.map(|(id, draft)| Patch {
            object: draft.object,
            copy: draft.copy,
            written: Written {
                page: id.number,
                items: self.marks.written(id),
            },
        });
        patches.collect()
    }

    /// Forgets what a task that has ended has read.
    pub fn clear_marks(&mut self) {
        self.is_stale = true;
        self.marks.clear();
    }

    /// Makes the stores of a task. Needs `install`.
    ///
    /// # Safety
    /// Nothing has borrowed what they overwrite. If `in_place`, no other job can reach the object,
    /// which has no drafts, and is the job's own, or a constant while the job is the root.
    pub unsafe fn apply(&mut self, patch: &Patch, in_place: bool, stores: &mut Stores) {
        let Patch { object, copy, .. } = patch;
        assert!(Patch::is_sound(object, copy, &patch.written));
        let id = patch.id();
        let items = &patch.written.items;
        if in_place {
            // SAFETY: the caller's promise.
            return unsafe { drafts::write(object, id, copy, items, stores) };
        }
        self.is_stale = true;
        let draft = self.drafts.open(object, id, self.frozen_below);
        if copy.item_count() == 0 {
            // SAFETY: the open layer is the job's alone, and the caller's promise.
            return unsafe { Stores::put_all(draft, copy) };
        }
        // SAFETY: likewise.
        unsafe { Page::in_copy(draft).take_from(copy, items) };
        if !object.is_own() {
            let marks = self.marks.of_page(object, id);
            items.for_each_below(marks.len(), |index| marks[index].note_store());
        }
    }
}

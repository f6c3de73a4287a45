//! Where a job's stores go. Nothing that a task can reach changes while that task is away, so a store
//! takes the first of these ways that is open:
//!
//! 1. The cell is the job's, and newer than all its loans. The store is plain, and the engines make it
//!    inline.
//! 2. The cell is the job's, and a walk shows that no task can reach it. It is plain from then on.
//! 3. The place is an item, a slot or an entry. The store goes into a draft, and the job *tracks* that
//!    class from then on. A task that does not is recalled, since nothing says what it has read.
//! 4. The job *claims* the cell: it recalls the tasks that may reach it, and waits until they are gone.
//!    A task cannot claim another job's cell, and is run again in place.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering;

use super::Job;
use crate::heap::{Class, Classes, Map, Part, Patch, Reach, Stores, Value};
use crate::runtime::{Cause, Fallible, Pause, Time};

/// A walk for what tasks can reach may meet so many cells, and one more for each stretch of this
/// length since the last. A cell takes some thirtieth of that.
const LEAST_WALK: usize = 1024;
const TIME_PER_CELL: Time = 512;

#[derive(PartialEq)]
pub enum Way {
    InPlace,
    Draft,
}

/// What is known of the cells that a job's tasks can reach.
#[derive(Default)]
pub(super) struct Exposure {
    /// `None` if the walk since the last promotion was too long.
    reach: Option<Reach>,
    is_current: bool,
    last_walk: Time,
}

impl Exposure {
    pub fn note_promotion(&mut self) {
        self.is_current = false;
    }
}

impl Job<'_> {
    /// Prepares a store into a cell, at a place of this class if it can be drafted.
    #[inline]
    pub fn way_into(&mut self, cell: &Value, class: Option<Class>) -> Fallible<Way> {
        if self.overlay.is_frozen(cell) {
            if class.is_some_and(|class| self.overlay.tracked().contains(class))
                && self.may_draft(cell)
            {
                return Ok(Way::Draft);
            }
            return self.way_into_frozen(cell, class);
        }
        self.collect_if_due();
        Ok(Way::InPlace)
    }

    /// Each remote worker has its own copy of a constant.
    #[inline]
    fn may_draft(&self, cell: &Value) -> bool {
        !cell.is_constant() || !self.world.settings.has_remote_links()
    }

    /// Whether it is the root, and no other job exists.
    fn is_alone(&self) -> bool {
        !self.is_task() && self.loans.frozen_below().is_none()
    }

    #[cold]
    fn way_into_frozen(&mut self, cell: &Value, class: Option<Class>) -> Fallible<Way> {
        if !self.is_task() && !self.may_draft(cell) {
            self.loans.close(&mut self.mail);
        }
        if self.is_alone() || self.renew(cell) {
            self.collect_if_due();
            return Ok(Way::InPlace);
        }
        if let Some(class) = class.filter(|_| self.may_draft(cell)) {
            self.track(class.into());
            // The tasks that this has recalled may have been the last.
            if self.is_stored_in_drafts(cell) {
                return Ok(Way::Draft);
            }
        }
        self.claim(cell).map(|()| Way::InPlace)
    }

    fn is_stored_in_drafts(&self, cell: &Value) -> bool {
        self.overlay.is_frozen(cell) && !self.is_alone()
    }

    /// Thaws a cell that no task can reach. Returns whether it is one.
    fn renew(&mut self, cell: &Value) -> bool {
        // A range is lent between iterations, when no scratch data is in use.
        if !cell.is_own() || self.loans.has_just_lent_range() || self.overlay.has_drafts_of(cell) {
            return false;
        }
        let now = self.now();
        let exposure = &mut self.exposure;
        if !std::mem::replace(&mut exposure.is_current, true) {
            let waited = now - std::mem::replace(&mut exposure.last_walk, now);
            let roots = self.loans.lent_values().chain(self.overlay.copies());
            let roots = roots.chain(self.stores.in_constants());
            exposure.reach = Reach::of(roots, LEAST_WALK + (waited / TIME_PER_CELL) as usize);
        }
        // SAFETY: a task sees only what it was lent, the drafts and the constants. None of those has
        // changed since the walk, which came after the last promotion.
        let renew = |reach: &Reach| unsafe { reach.renew(cell) };
        exposure.reach.as_ref().is_some_and(renew)
    }

    /// Tracks more classes from now on.
    fn track(&mut self, classes: Classes) {
        if self.overlay.tracked().contains(classes) {
            return;
        }
        self.overlay.track(classes);
        self.world.has_tracked.store(true, Ordering::Relaxed);
        self.loans.teach(classes, &mut self.mail);
        self.core.heap.bell.ring();
        self.review_loans();
    }

    /// Makes sure that no other job can reach a cell, and that it has no drafts.
    pub(super) fn claim(&mut self, cell: &Value) -> Fallible<()> {
        if self.is_task() && !cell.is_own() {
            return Err(Cause::Abandoned.into());
        }
        while self.is_stored_in_drafts(cell) {
            for loan in self
                .loans
                .recall_reaching(cell.generation(), &mut self.mail)
            {
                self.note_conflict(loan);
            }
            self.review_loans();
            if self.is_stored_in_drafts(cell) {
                let was_closed = self.loans.set_closed(true);
                let paused = self.pause(Pause::Blocked, None);
                self.loans.set_closed(was_closed);
                paused?;
            }
        }
        Ok(())
    }

    /// Thaws what no task can reach any more, and tells the engines what is still frozen. It follows
    /// each change of the loans.
    pub(super) fn review_loans(&mut self) {
        if !self.world.needs.stores && !self.world.may_freeze() {
            return;
        }
        let newest = self.loans.frozen_below();
        let frozen_below = newest.unwrap_or(self.tenant.tenure().first);
        // SAFETY: a task can reach only cells that are older than its loan.
        unsafe {
            self.overlay.thaw(frozen_below, &mut self.stores);
            if newest.is_none() && !self.is_task() {
                self.overlay.lift(&mut self.stores);
            }
        }
        self.overlay.install();
    }

    /// Stores a value. Returns false if the cell has no such place, or that cannot hold the value.
    ///
    /// # Safety
    /// Nothing has borrowed what the place holds.
    #[inline]
    pub unsafe fn store(&mut self, cell: &Value, part: Part, value: &Value) -> Fallible<bool> {
        let (index, class) = match part {
            Part::At(index) => (index, cell.draft_class(index)),
            Part::Car | Part::Cdr => (0, None),
        };
        // SAFETY: the caller's promise, and that of the way.
        Ok(unsafe {
            match self.way_into(cell, class)? {
                Way::InPlace => self.stores.store(cell, part, value),
                Way::Draft => self.overlay.set(cell, index, value),
            }
        })
    }

    /// Changes a hash table itself, which may then hold these values.
    ///
    /// # Safety
    /// The way into the table is in place, and the job has not paused since it learnt that.
    #[inline]
    pub unsafe fn change_map<T>(
        &mut self,
        table: &Value,
        added: &[&Value],
        change: impl FnOnce(&mut Map) -> T,
    ) {
        for value in added {
            self.stores.suspects.note(table, value);
        }
        // SAFETY: the caller's promise. No primitive lends a part of a table.
        unsafe { Stores::change_map(table, change) }
    }

    /// Makes the stores of a task that has been accepted, and whose loan has ended.
    pub(super) fn apply_patches(&mut self, patches: &[Patch]) {
        for patch in patches {
            if self.is_stored_in_drafts(&patch.object) {
                self.track(patch.classes());
            }
            let in_place = !self.is_stored_in_drafts(&patch.object);
            // SAFETY: to the load passes, a REQUEST makes all the stores that its task may. A cell that
            // is not frozen has no drafts.
            unsafe { self.overlay.apply(patch, in_place, &mut self.stores) };
        }
        if !patches.is_empty() {
            self.overlay.install();
        }
    }

    /// Notes that a box of this job has been assigned. Only a program that stores pays for that.
    #[inline]
    pub(super) fn suspect_box(&mut self, variable: &Value, value: &Value) {
        if self.world.needs.stores && variable.is_own() {
            self.stores.suspects.note(variable, value);
            self.collect_if_due();
        }
    }

    #[inline]
    pub fn collect_if_due(&mut self) {
        if self.stores.suspects.is_due() {
            self.collect();
        }
    }

    /// Frees the cycles that are dead, among the cells that are not frozen.
    pub(super) fn collect(&mut self) {
        if !self.stores.suspects.is_empty() {
            let from = self.overlay.frozen_below();
            // SAFETY: those cells are the job's, and newer than any of its loans.
            unsafe { self.stores.suspects.collect(from) };
        }
    }
}

//! When a job may store into a cell.
//!
//! Tasks read their lender's cells without a lock, as they were at the promotion. So:
//!
//! - A task that would store into another job's cell gives up, and is run again in place.
//! - A job that has lent anything first recalls all its tasks, those that have ended too, and waits
//!   until they are gone. They come later in the program, and must see the store.
//!
//! Any other store is plain, and the engines make it inline.

#![allow(unsafe_code)]

use super::{Job, Post};
use crate::heap::{Map, Owner, Part, Value};
use crate::runtime::{Cause, Fallible, Pause};

impl Job<'_> {
    /// Makes sure that only this job can reach a cell, and that it may change it.
    #[inline]
    pub fn claim(&mut self, cell: &Value) -> Fallible<()> {
        if self.core.storer() == Owner::NOBODY || !cell.is_own() {
            self.claim_slowly(cell)?;
        }
        self.collect_if_due();
        Ok(())
    }

    #[cold]
    fn claim_slowly(&mut self, cell: &Value) -> Fallible<()> {
        if !cell.is_own() {
            if self.is_task() {
                return Err(Cause::Abandoned.into());
            }
            // It is a constant, of which each remote worker has its own copy.
            if self.world.settings.has_remote_links() {
                self.loans.close(&mut self.mail);
            }
        }
        while !self.loans.is_quiet() {
            for task in self.loans.recall_all(&mut self.mail) {
                self.mail.post(Post::Rerun(task));
                self.core.heap.bell.ring();
            }
            if self.loans.has_recalled() {
                let was_closed = self.loans.set_closed(true);
                let paused = self.pause(Pause::Blocked, None);
                self.loans.set_closed(was_closed);
                paused?;
            }
        }
        self.admit_stores();
        Ok(())
    }

    /// Tells the engines whether stores are plain. A job lends only while it is paused.
    pub(super) fn admit_stores(&self) {
        let is_plain = self.world.needs.stores && self.loans.is_quiet();
        let storer = if is_plain {
            self.tenant.owner()
        } else {
            Owner::NOBODY
        };
        // SAFETY: only a task of this job could reach its cells.
        unsafe { self.core.set_storer(storer) };
    }

    /// Stores a value. Returns false if the cell has no such place, or that cannot hold the value.
    ///
    /// # Safety
    /// The job has claimed the cell since it last paused, and nothing has borrowed any of its parts.
    #[inline]
    pub unsafe fn store(&mut self, cell: &Value, part: Part, value: &Value) -> bool {
        // SAFETY: the caller's promise.
        unsafe { self.stores.store(cell, part, value) }
    }

    /// Changes a hash table, which may then hold these values.
    ///
    /// # Safety
    /// As for `store`.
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
        // SAFETY: the caller's promise.
        unsafe { self.stores.change_map(table, change) }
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

    /// Frees the cycles that are dead, unless a task is away.
    pub(super) fn collect(&mut self) {
        if !self.stores.suspects.is_empty() && self.loans.is_quiet() {
            // SAFETY: only a task of this job could reach its cells.
            unsafe { self.stores.suspects.collect() };
        }
    }
}

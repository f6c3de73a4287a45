//! Finds a conflict long before its REQUEST, since a lender is slower while it stores into drafts.
//! Nothing here can change what a program means.
//!
//! A task that tracks is *probed* each time its age has doubled: it is asked what it has read, and
//! what it said last time is checked. A range of a loop that stores is lent and checked only between
//! two iterations. An iteration may mark a board and take the marks back, and a range that was lent
//! in the middle of it would start from the wrong board. But once a site has been in conflict, as the
//! time steps of a simulation are, its ranges are checked at any time.

use super::loans::{Lesson, Terms};
use super::{Conflict, Job, Post};
use crate::code::Function;
use crate::heap::Loads;
use crate::runtime::Time;

/// How many frames are searched for the ranges of a loop, which lie in the newest.
const FRAMES_OF_RANGES: usize = 256;

/// After how many heartbeats a task that tracks is first probed.
const PROBED_AFTER: Time = 8;

/// After so many conflicts in a row, and twice as many, a site is given the benefit of the doubt again.
const CONFLICTS_BEFORE_RETRIAL: u32 = 16;

/// A result is given up once its lender has used drafts for this many times as long as it took to make.
const LONGEST_WAIT: Time = 3;

impl Job<'_> {
    /// Those of a task that is about to be lent.
    pub(super) fn terms_of_loan(&mut self, task: &Function, now: Time) -> Terms {
        let Lesson {
            tracked, conflicts, ..
        } = *self.loans.lesson(task);
        let is_retrial = conflicts >= CONFLICTS_BEFORE_RETRIAL && conflicts.is_power_of_two();
        Terms {
            frozen_below: self.tenant.tenure().of_task().first,
            tracked: tracked | self.overlay.tracked(),
            lent_at: now,
            first_probe: PROBED_AFTER * self.core.heartbeat.get(),
            is_suspect: conflicts > 0 && !is_retrial,
        }
    }

    pub(super) fn note_conflict(&mut self, (task, lent_at): (&'static Function, Time)) {
        let lesson = self.loans.lesson(task);
        lesson.conflicts = lesson.conflicts.saturating_add(1);
        self.mail.post(Post::Conflict(Conflict {
            task,
            lent_at,
            in_a_row: lesson.conflicts,
            is_site_proven: lesson.is_proven,
        }));
        self.core.heap.bell.ring();
    }

    /// What a loop does between two ranges, while `open` halves of it are latent. Returns whether it
    /// should come to a safepoint, and then ask again.
    pub fn between_ranges(&mut self, open: usize) -> bool {
        let has_paused = self.open_ranges.take().is_some();
        let is_awaited = self.core.has_free_neighbour.get() || self.loans.has_unchecked();
        if has_paused || open == 0 || !is_awaited {
            return false;
        }
        self.open_ranges = Some(open);
        self.core.heap.bell.ring();
        true
    }

    /// If the job has paused between two ranges: watches the latent halves of that loop, and returns
    /// how many they are.
    pub fn watch_ranges(&mut self, now: Time, wanted: impl Fn(&Function) -> bool) -> Option<usize> {
        let open = self.open_ranges?;
        let wanted = |task: &Function| task.graph.is_range || wanted(task);
        self.watch_up_to(usize::MAX, now, FRAMES_OF_RANGES, wanted);
        Some(open)
    }

    /// Probes the tasks that are due, and recalls those in conflict. `open` is what `watch_ranges` has
    /// given.
    pub fn probe(&mut self, now: Time, open: usize) {
        self.loans.probe(now, &mut self.mail);
        let overlay = &self.overlay;
        let in_conflict =
            |loads: &Loads, terms: Terms| overlay.conflicts_with(loads, terms.frozen_below);
        let not_worth = |work: Time, terms: Terms| {
            overlay.has_drafts() && now - terms.lent_at > LONGEST_WAIT * work
        };
        let recalled = self
            .loans
            .recall_checked(open, &mut self.mail, in_conflict, not_worth);
        for loan in recalled {
            self.note_conflict(loan);
        }
    }

    pub fn next_probe(&self) -> Option<Time> {
        self.loans.next_probe()
    }
}

//! Counts the heap's bytes against its limit. Allocation itself never fails: growing past the
//! allowance rings the bell.
//!
//! The depot counts all that has been taken from the system, and each worker what it *holds*: its
//! jobs' cells, and its free ones. So the main function is not blamed for what tasks took, which
//! the sequential program may never have done.

use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering};

use super::pool::CHUNK_BYTES;
use super::{Depot, Heap};

/// How far a worker's use of the system's memory may drift before the depot hears of it.
const UNREPORTED_BYTES: isize = 256 << 10;

/// How far the running job may make the heap grow, in bytes.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// For what its worker holds.
    pub held: usize,
    /// For the whole heap.
    pub total: usize,
}

impl Default for Allowance {
    fn default() -> Self {
        Self {
            held: usize::MAX,
            total: usize::MAX,
        }
    }
}

/// The bytes of the whole heap.
#[derive(Default)]
pub(super) struct Total {
    now: AtomicIsize,
    peak: AtomicIsize,
}

/// One worker's counts.
#[derive(Default)]
pub(super) struct Account {
    held: Cell<isize>,
    unreported: Cell<isize>,
    allowance: Cell<Allowance>,
    is_exhausted: Cell<bool>,
}

impl Account {
    /// Notes memory that has come from the depot or another worker or, if negative, has gone there.
    #[inline]
    pub fn hold(&self, bytes: isize) {
        self.held.set(self.held.get() + bytes);
    }
}

impl Depot {
    /// The most bytes that the heap has had.
    pub fn peak_bytes(&self) -> usize {
        self.total.peak.load(Ordering::Relaxed) as usize
    }
}

impl Heap {
    pub fn allow(&self, allowance: Allowance) {
        self.account.allowance.set(allowance);
    }

    #[inline]
    pub fn held_bytes(&self) -> usize {
        self.account.held.get().max(0) as usize
    }

    /// Whether the heap has grown past the allowance since this was last asked.
    pub fn take_exhaustion(&self) -> bool {
        self.account.is_exhausted.take() && self.is_full()
    }

    pub fn is_full(&self) -> bool {
        !self.has_room_for(CHUNK_BYTES)
    }

    /// Whether the allowance covers this much more, if need be without the worker's free cells.
    #[inline]
    pub fn has_room_for(&self, bytes: usize) -> bool {
        if bytes < CHUNK_BYTES || bytes <= self.room() {
            return true;
        }
        self.give_back_all();
        bytes <= self.room()
    }

    fn room(&self) -> usize {
        let Allowance { held, total } = self.account.allowance.get();
        held.saturating_sub(self.held_bytes())
            .min(self.room_below(total))
    }

    /// How much the whole heap can grow before it has this many bytes.
    pub fn room_below(&self, bytes: usize) -> usize {
        bytes.saturating_sub(self.depot.total.now.load(Ordering::Relaxed).max(0) as usize)
    }

    /// Counts memory that the machine keeps outside the cells, for as long as it lives.
    pub fn charge_for_good(&self, bytes: usize) {
        self.charge(bytes as isize);
    }

    /// Notes memory that was taken from the system or, if negative, given back.
    #[inline]
    pub(super) fn charge(&self, bytes: isize) {
        let account = &self.account;
        account.hold(bytes);
        account.unreported.set(account.unreported.get() + bytes);
        if account.unreported.get().abs() > UNREPORTED_BYTES {
            self.report(account.unreported.take());
        }
    }

    #[cold]
    fn report(&self, bytes: isize) {
        let Total { now, peak } = &self.depot.total;
        peak.fetch_max(
            now.fetch_add(bytes, Ordering::Relaxed) + bytes,
            Ordering::Relaxed,
        );
        if bytes > 0 && self.room() == 0 {
            self.account.is_exhausted.set(true);
            self.bell.ring();
        }
    }
}

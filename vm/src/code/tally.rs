//! What all workers count of a function, or of the tasks of one spawn site.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    /// A quicker `add`, for a simulation's one thread.
    #[inline]
    pub fn add_alone(&self, amount: u64) {
        self.0.store(self.get() + amount, Ordering::Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// The counters behind [`FunctionStats`](crate::FunctionStats).
#[derive(Default)]
pub struct Tally {
    pub time: Counter,
    pub spawned: Counter,
    pub moved: Counter,
    pub rerun: Counter,
    pub conflicts: Counter,
    pub cancelled: Counter,
    pub time_away: Counter,
}

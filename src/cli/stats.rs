//! The sums of what the workers did, and the lines that `--stats` writes of them.

use std::time::Duration;

use tlisp_vm::{Machine, WorkerStats};

use super::terminal;

/// Real workers count their time in nanoseconds.
pub const NANOSECONDS_PER_SECOND: u64 = 1_000_000_000;

/// The sums over some workers.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub workers: u64,
    /// Tasks that were promoted, and so ran on another worker.
    pub moved: u64,
    pub rerun: u64,
    /// The reruns that were for the sake of a store.
    pub conflicts: u64,
    pub cancelled: u64,
    /// Words that crossed remote links.
    pub words: u64,
    pub busy: u64,
    /// The part of that which went into tasks that were rerun or cancelled.
    pub wasted: u64,
    pub peak_heap: u64,
    /// The cells still in use after every root was released. Any count but zero is a fault.
    pub leaked: i64,
}

impl Totals {
    /// Without the figures of the heap.
    pub fn of(workers: &[WorkerStats]) -> Self {
        let total = |count: fn(&WorkerStats) -> u64| workers.iter().map(count).sum();
        Self {
            workers: workers.len() as u64,
            moved: total(|worker| worker.tasks_taken),
            rerun: total(|worker| worker.tasks_rerun),
            conflicts: total(|worker| worker.conflicts),
            cancelled: total(|worker| worker.tasks_cancelled),
            words: total(|worker| worker.words_sent),
            busy: total(|worker| worker.busy),
            wasted: total(|worker| worker.thrown_away.values().sum()),
            ..Self::default()
        }
    }

    /// With the figures of the heap. Counting its leaks uses the machine up.
    pub fn at_end(machine: Machine) -> Self {
        let mut totals = Self::of(machine.stats());
        totals.peak_heap = machine.peak_heap() as u64;
        totals.leaked = machine.count_leaks() as i64;
        totals
    }

    /// The share of all work that was thrown away.
    pub fn wasted_share(&self) -> f64 {
        (self.wasted as f64 / self.busy.max(1) as f64).min(1.0)
    }

    pub fn task_lines(&self) -> String {
        format!(
            "tasks moved: {}\ntasks rerun: {}\ntasks cancelled: {}\nconflicts: {}\nwork thrown away: {:.3}",
            self.moved,
            self.rerun,
            self.cancelled,
            self.conflicts,
            self.wasted_share()
        )
    }

    /// Writes the figures of a real run. `busy` has the name and the busy time of each worker, or
    /// of each rank.
    pub fn show(&self, took: Duration, busy: &[(String, u64)]) {
        let mut lines = vec![
            format!("workers: {}", self.workers),
            format!("time: {:.6} s", took.as_secs_f64()),
            self.task_lines(),
        ];
        for (name, nanoseconds) in busy {
            let seconds = *nanoseconds as f64 / NANOSECONDS_PER_SECOND as f64;
            lines.push(format!("{name} busy: {seconds:.6} s"));
        }
        lines.push(format!("peak heap: {}", self.peak_heap));
        lines.push(format!("cells leaked: {}", self.leaked));
        terminal::say(&lines.join("\n"));
    }
}

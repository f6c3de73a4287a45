//! What one run did, and the figures that follow from it.
//!
//! Times are in units for a simulated run, and in nanoseconds for a real one.

use tlisp_vm::{FunctionStats, Machine, Settings, WorkerStats};

use super::html::grouped;
use crate::cli::stats::{NANOSECONDS_PER_SECOND, Totals};

const NANOSECONDS_PER_MILLISECOND: f64 = 1e6;

pub struct Observation {
    pub settings: Settings,
    /// Worker 1 comes first.
    pub workers: Vec<WorkerStats>,
    pub functions: Vec<FunctionStats>,
}

/// How many times faster a tree of some size was than one node.
#[derive(Clone, Copy)]
pub struct Speedup {
    pub workers: usize,
    pub factor: f64,
}

impl Observation {
    pub fn of(machine: &Machine, settings: Settings) -> Self {
        Self {
            settings,
            workers: machine.stats().to_vec(),
            functions: machine.function_stats(),
        }
    }

    pub fn totals(&self) -> Totals {
        Totals::of(&self.workers)
    }

    /// How long the run took. It is never zero, so that it can be divided by.
    pub fn time(&self) -> u64 {
        self.workers[0].finished.max(1)
    }

    /// The length of the longest chain of dependent instructions, in a simulation.
    pub fn span(&self) -> u64 {
        self.workers[0].span
    }

    /// `work` is the time on one node.
    pub fn speedup(&self, work: u64) -> Speedup {
        Speedup {
            workers: self.workers.len(),
            factor: work as f64 / self.time() as f64,
        }
    }

    /// The share of the run in which the worker with this id did work that was used.
    pub fn utilisation(&self, id: u32) -> f64 {
        let lenders = self.workers.iter();
        let wasted: u64 = lenders
            .filter_map(|lender| lender.thrown_away.get(&id))
            .sum();
        let useful = self.workers[id as usize - 1].busy.saturating_sub(wasted);
        (useful as f64 / self.time() as f64).min(1.0)
    }

    pub fn mean_utilisation(&self) -> f64 {
        let totals = self.totals();
        let busy_workers = totals.busy.saturating_sub(totals.wasted) as f64 / self.time() as f64;
        (busy_workers / self.workers.len() as f64).min(1.0)
    }

    pub fn is_simulated(&self) -> bool {
        self.settings.simulation.is_some()
    }

    /// What the user is told that a worker is.
    pub fn noun(&self) -> &'static str {
        if self.is_simulated() {
            "node"
        } else {
            "worker"
        }
    }

    /// A time with its unit.
    pub fn show_time(&self, time: u64) -> String {
        if self.is_simulated() {
            format!("{} units", grouped(time))
        } else if time < NANOSECONDS_PER_SECOND {
            format!("{:.2} ms", time as f64 / NANOSECONDS_PER_MILLISECOND)
        } else {
            format!("{:.2} s", time as f64 / NANOSECONDS_PER_SECOND as f64)
        }
    }
}

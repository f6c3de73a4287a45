//! A job is one line of evaluation: the main function on worker 1, or a task that was promoted. It
//! has its own stacks, cells, view of the variables and output, and runs on one worker until it
//! pauses.
//!
//! A task is a function of what it was lent. It changes nothing outside itself; its reads,
//! assignments, stores, output and result go to its parent in reports, and take effect there, at the
//! REQUEST, if its read set is still valid. If not, or if it meets something that only worker 1 can
//! do, the parent runs the call in place.
//!
//! Each part of a job keeps its own state, and knows nothing of the others: `role`, `variables`,
//! `partials`, `output`, `loans`, `mail`, `pace`, `ahead` and `span`. The other modules join them: `life`
//! for a job's start, pauses and end, `futures` for its tasks, `reductions` for the variables that it
//! only updates, `loads`, `stores` and `conflicts` for the data that changes, and `effects` for what
//! other primitives ask of it.

mod ahead;
mod budget;
mod columns;
mod conflicts;
mod effects;
mod fiber;
mod futures;
mod life;
mod loads;
mod loans;
mod mail;
mod output;
mod pace;
mod partials;
mod reductions;
mod role;
mod span;
mod stores;
mod variables;

use std::any::Any;

pub use columns::{Motion, column_after};
pub use fiber::{Fiber, Setup};
pub use loans::Offer;
pub use mail::{Conflict, Post};
pub(super) use reductions::MOST_TERMS;
pub use stores::Way;
pub use variables::Target;

use self::loans::Loans;
use self::mail::Mail;
use self::output::Output;
use self::pace::Pace;
use self::partials::Partials;
use self::role::Role;
use self::span::Span;
use self::stores::Exposure;
use self::variables::Variables;
use super::stack::{Context, Crossings};
use super::{Core, Time};
use crate::code::World;
use crate::heap::{Overlay, Stores, Tenant, Tenure, Value};

pub struct Job<'a> {
    world: &'a World,
    core: &'a Core,
    tenant: Tenant<'a>,
    role: Role<'a>,
    context: Context,
    variables: Variables,
    partials: Partials,
    output: Output,
    loans: Loans,
    stores: Stores,
    overlay: Overlay,
    exposure: Exposure,
    /// While it pauses between two ranges of a loop: how many halves of that are latent.
    open_ranges: Option<usize>,
    pace: Pace,
    pub mail: Mail,
    pub engines: Crossings,
    pub span: Span,
    pub gains: Gains,
}

/// What has come back from the tasks that a job has committed.
#[derive(Clone, Copy, Default)]
pub struct Gains {
    pub work: Time,
    /// Those of sums and products that were merged one by one.
    pub terms: usize,
}

/// What outlives a job.
pub struct Remains {
    /// For a task, a table in which every entry is unfetched.
    pub globals: Vec<Value>,
    /// For the root: what its stores have left to do.
    pub stores: Stores,
    pub tenure: Tenure,
    /// The column in which the root's output ends.
    pub column: usize,
    /// What the host has panicked with, for the machine to resume.
    pub host_panic: Option<Box<dyn Any + Send>>,
    /// Whether a task ran out of stack or heap.
    pub has_passed_limit: bool,
}

impl<'a> Job<'a> {
    #[inline(always)]
    pub fn world(&self) -> &'a World {
        self.world
    }

    #[inline(always)]
    pub fn core(&self) -> &'a Core {
        self.core
    }

    #[inline]
    pub fn is_task(&self) -> bool {
        matches!(self.role, Role::Task(_))
    }

    /// How many calls and loop passes the interpreter makes between two ticks.
    #[inline(always)]
    pub fn fuel(&self) -> u32 {
        self.pace.fuel()
    }

    /// Nanoseconds since the machine was made, or simulated units.
    pub fn now(&self) -> Time {
        match self.world.settings.simulation {
            Some(_) => self.core.clock.get(),
            None => self.world.started.elapsed().as_nanos() as Time,
        }
    }

    /// Microseconds since the machine was made. A simulated unit counts as one.
    pub fn clock(&self) -> u64 {
        match self.world.settings.simulation {
            Some(_) => self.core.clock.get(),
            None => self.world.started.elapsed().as_micros() as u64,
        }
    }

    /// Lets a simulated clock pass a sleep, as a real one does by itself.
    pub fn note_sleep(&mut self, microseconds: u64) {
        if self.world.settings.simulation.is_some() {
            self.core.clock.set(self.core.clock.get() + microseconds);
            self.span.lengthen(microseconds);
        }
    }
}

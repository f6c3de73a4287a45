//! What the jobs of neighbouring workers say to each other.
//!
//! Every `Task` is answered by `Declined`, or by reports of which exactly one, the last, has an
//! end. That holds for a cancelled task too, and the lender keeps what it lent until then.

use std::collections::BTreeMap;

use tlisp_isa::Reduction;

use crate::code::{Function, GlobalSlot};
use crate::heap::{Classes, Lent, Loads, Parcel, Sealed, Tenure, Trace, Written};

/// A worker's place in its machine's tree, from 1. In a cluster, each rank has a range of its own.
pub type WorkerId = u32;

/// Nanoseconds, or simulated units, since the run began.
pub type Time = u64;

/// A variable that jobs share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variable {
    Global(GlobalSlot),
    Box(Lent),
}

/// Names one promotion in a run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TaskId(pub u64);

impl TaskId {
    /// The bits of the lender's own count.
    const NUMBER_BITS: u32 = 36;

    pub fn new(lender: WorkerId, number: u64) -> Self {
        Self(u64::from(lender) << Self::NUMBER_BITS | number)
    }
}

pub enum Message {
    /// The sender has nothing to run, and may be sent one task.
    Free,
    Task(Box<TaskOrder>),
    /// The sender had found other work by the time that the task came.
    Declined(TaskId),
    /// The task has been requested, and may send one report before its last.
    Demand(TaskId),
    Cancel(TaskId),
    Report(Box<Report>),
    /// Any of those, between workers that share no memory.
    Packed(Packet),
}

pub struct Packet {
    pub bytes: Vec<u8>,
    /// What it costs to carry: one for each number, and for each eight bytes of text.
    pub words: usize,
}

pub struct TaskOrder {
    pub id: TaskId,
    pub function: &'static Function,
    /// That of the job that lends it.
    pub lender: Tenure,
    /// The classes in which it must note what it loads, and the lender's drafts of those.
    pub tracked: Classes,
    pub drafts: Sealed,
    pub inputs: Vec<Lent>,
    pub variables: Vec<Given>,
    /// In a simulation: the span so far, here and in the end.
    pub span: Time,
}

pub struct Given {
    pub variable: Variable,
    pub value: Lent,
    /// The task that this value of a global was first lent to. A remote link keeps the last version
    /// that crossed it.
    pub version: Option<TaskId>,
}

/// What a task has done since its last report. The output counts only if the reads still hold.
pub struct Report {
    pub task: TaskId,
    pub reads: Vec<Read>,
    /// These are all since its start.
    pub loads: Loads,
    pub output: Vec<u8>,
    pub end: Option<End>,
}

/// What a task has relied on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Read {
    pub variable: Variable,
    pub expects: Expectation,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Expectation {
    /// The variable has the value that the task was given.
    Given,
    /// It has this integer, which the task has guessed.
    Integer(i64),
    /// It can be updated so.
    FitFor(Reduction),
    /// It is a float, or a small integer.
    Convertible,
}

/// The updates that a task has made to a variable without reading it.
pub struct Merge {
    pub reduction: Reduction,
    /// The variable, and then those that are assigned beside an extremum.
    pub members: Vec<Member>,
    /// Whether the first of the terms was an integer, so that the variable must hold a float.
    pub needs_float: bool,
    /// What a sum or product takes in order, after the partial value.
    pub terms: Vec<f64>,
    /// How many of those come before the first that was a double. They are taken as single floats,
    /// unless the variable holds a double.
    pub narrow: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Member {
    pub variable: Variable,
    /// For a global: the one in which a task keeps its partial value.
    pub partial: Option<GlobalSlot>,
}

pub struct End {
    pub outcome: Outcome,
    pub writes: Vec<Variable>,
    pub merges: Vec<Merge>,
    pub patches: Vec<Written>,
    /// A value for each write, one for each member of a merge, those of the outcome, the object and
    /// the copy of each patch, and then the suspects.
    pub parcel: Parcel,
    /// How many of its cells may lie on a cycle.
    pub suspects: usize,
    /// For a task that ran ahead: how many results it has.
    pub results: Option<usize>,
    /// How long the task took.
    pub worked: Time,
    /// How long it ran, with those of its own tasks that it committed.
    pub work: Work,
    /// How many words it took to carry the task and this end over a remote link.
    pub words: usize,
    pub span: Time,
}

/// How long each worker ran for the sake of something.
#[derive(Clone, Debug, Default)]
pub struct Work(pub BTreeMap<WorkerId, Time>);

impl Work {
    pub fn add(&mut self, worker: WorkerId, time: Time) {
        let total = self.0.entry(worker).or_default();
        *total = total.saturating_add(time);
    }

    pub fn total(&self) -> Time {
        self.0
            .values()
            .fold(0, |sum, time| sum.saturating_add(*time))
    }

    pub fn include(&mut self, other: Self) {
        for (worker, time) in other.0 {
            self.add(worker, time);
        }
    }
}

pub enum Outcome {
    /// With the result.
    Returned,
    /// With the signal's tag and value.
    Raised(Trace),
    Abandoned,
    /// As `Abandoned`, for want of stack or heap.
    PassedLimit,
}

impl Outcome {
    /// Whether the task has no result, so that its call must be made in place.
    pub fn is_void(&self) -> bool {
        matches!(self, Self::Abandoned | Self::PassedLimit)
    }
}

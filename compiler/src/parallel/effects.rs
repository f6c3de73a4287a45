//! What the use/def analysis finds: how long some code may run, what it reads and assigns, and what
//! else it does.

use hashbrown::HashMap;
use smallvec::SmallVec;
use tlisp_isa::Effect;
use tlisp_isa::graph::VariableSet;

use crate::ir::{Label, Var};

/// How long some code may run.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Workload {
    /// It neither loops nor recurses.
    #[default]
    Small,
    /// It loops in place, or in the library's code.
    Loop,
    /// It calls code of the program that can recurse or loop.
    Call,
}

/// What some code does that its caller can see. Shared variables are the globals and the boxed
/// locals.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    /// The shared variables that it may read before it assigns them.
    pub uses: VariableSet,
    /// Those that it may assign.
    pub defines: VariableSet,
    /// Those of them that it may assign by an update, which is no use.
    pub updates: VariableSet,
    pub prints: bool,
    /// It reads input or captures a continuation, which only worker 1 can do.
    pub stays_home: bool,
    /// That is more than a rare case deep in the library, such as a warning or a stream of a file. The
    /// VM runs a task again that meets one of those.
    pub needs_home: bool,
    /// It may store into a pair.
    pub stores_pairs: bool,
    /// It may store into any data, pairs too.
    pub stores: bool,
    /// The program's own code does so. The library mostly stores into what it has just made.
    pub stores_shared: bool,
    /// It may bind a special variable.
    pub rebinds: bool,
    /// It calls a function value, whose effects are not in here.
    pub calls_value: bool,
    /// It may leave by a `throw`.
    pub throws: bool,
    pub work: Workload,
}

impl Summary {
    /// Adds what a primitive does.
    pub fn add_effect(&mut self, effect: Effect) {
        match effect {
            Effect::Pure => {}
            // Until `emit`, a boxed variable is read and assigned as any other, and counted there.
            Effect::Variable => {}
            // The loop's own copy of the call accounts for the output that is relayed.
            Effect::Relay => {}
            // An error is raised in its turn, wherever it arose.
            Effect::Exit => {}
            Effect::Store => self.stores = true,
            Effect::StorePair => {
                self.stores = true;
                self.stores_pairs = true;
            }
            Effect::Throw => self.throws = true,
            Effect::Output => self.prints = true,
            Effect::Input => {
                self.stays_home = true;
                self.needs_home = true;
            }
        }
    }

    /// Adds what later code does. What it reads is no use if that is `already_assigned`.
    pub fn include(&mut self, other: &Self, already_assigned: VariableSet) {
        self.uses |= other.uses - already_assigned;
        self.defines |= other.defines;
        self.updates |= other.updates;
        self.prints |= other.prints;
        self.stays_home |= other.stays_home;
        self.needs_home |= other.needs_home;
        self.stores |= other.stores;
        self.stores_shared |= other.stores_shared;
        self.stores_pairs |= other.stores_pairs;
        self.rebinds |= other.rebinds;
        self.calls_value |= other.calls_value;
        self.throws |= other.throws;
        self.work = self.work.max(other.work);
    }
}

/// A summary, with what an expression does to the frame around it.
#[derive(Clone, Default)]
pub struct Effects {
    pub summary: Summary,
    /// The slots that it reads and assigns. A boxed variable's slot holds the box, and is only
    /// read.
    pub reads: Slots,
    pub assigns: Slots,
    /// The blocks around it that it may leave.
    pub leaves: SmallVec<[Label; 1]>,
}

impl Effects {
    /// Whether `later` may read something that this code assigns: a flow dependence.
    pub fn flows_into(&self, later: &Self) -> bool {
        self.summary.defines.meets(later.summary.uses) || self.assigns.meets(&later.reads)
    }

    /// Whether it assigns a slot or leaves a block, which only the frame's own worker can do.
    pub fn is_tied_to_frame(&self) -> bool {
        !self.assigns.is_empty() || !self.leaves.is_empty()
    }

    /// Whether it assigns no variable and leaves no block, and so can be evaluated elsewhere.
    pub fn can_move(&self) -> bool {
        !self.is_tied_to_frame() && self.summary.defines.is_empty()
    }

    /// Whether all that can be seen of it is its value, or its error.
    pub fn is_pure(&self) -> bool {
        let summary = &self.summary;
        let acts = summary.prints || summary.stays_home || summary.throws || summary.calls_value;
        self.can_move() && !acts && !summary.stores
    }

    /// Adds all effects of code that follows, as `Summary::include` does.
    pub fn include(&mut self, next: &Self, already_assigned: VariableSet) {
        self.summary.include(&next.summary, already_assigned);
        self.reads.append(&next.reads);
        self.assigns.append(&next.assigns);
        self.leaves.extend_from_slice(&next.leaves);
    }

    /// Adds the assignments of code that follows.
    pub fn add_definitions(&mut self, next: &Self) {
        self.summary.defines |= next.summary.defines;
        self.summary.stores_shared |= next.summary.stores_shared;
        self.assigns.append(&next.assigns);
    }
}

/// A set of a frame's variables. It remembers the order in which they came, so that `explain` can
/// name the first.
#[derive(Clone, Default)]
pub struct Slots {
    ranks: HashMap<Var, usize>,
    next_rank: usize,
}

impl Slots {
    pub fn is_empty(&self) -> bool {
        self.ranks.is_empty()
    }

    pub fn contains(&self, variable: Var) -> bool {
        self.ranks.contains_key(&variable)
    }

    /// The members, in no order.
    pub fn iter(&self) -> impl Iterator<Item = Var> {
        self.ranks.keys().copied()
    }

    pub fn insert(&mut self, variable: Var) {
        self.ranks.entry(variable).or_insert(self.next_rank);
        self.next_rank += 1;
    }

    pub fn remove(&mut self, variable: Var) {
        self.ranks.remove(&variable);
    }

    /// Adds the members of a set that came after all of this one's.
    pub fn append(&mut self, later: &Self) {
        for (&variable, rank) in &later.ranks {
            self.ranks.entry(variable).or_insert(self.next_rank + rank);
        }
        self.next_rank += later.next_rank;
    }

    pub fn meets(&self, other: &Self) -> bool {
        if self.ranks.len() > other.ranks.len() {
            return other.meets(self);
        }
        self.iter().any(|variable| other.contains(variable))
    }

    /// The earliest member that is in `other` too.
    pub fn first_in(&self, other: &Self) -> Option<Var> {
        let common = self.iter().filter(|variable| other.contains(*variable));
        common.min_by_key(|variable| self.ranks[variable])
    }
}

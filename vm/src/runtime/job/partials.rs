//! The variables that a task has *deferred*: it updates a partial value of each, and has not read
//! the variable itself. `reductions` starts, merges and ends them; this is only their state.

use smallvec::SmallVec;
use tlisp_isa::Reduction;

use crate::heap::Value;
use crate::runtime::{Member, Variable};

/// One variable, or an extremum with those that are assigned beside it.
pub(super) struct Deferral {
    pub reduction: Reduction,
    pub members: SmallVec<[Member; 1]>,
    /// The partial value of each member that is a box lies in a box of the task's own.
    pub boxes: SmallVec<[Value; 1]>,
    /// What the first member was given.
    pub base: Value,
    pub terms: Option<Terms>,
}

/// The end of a sum or product, from the first step that rounds.
pub(super) struct Terms {
    /// The exact part before that, if any.
    pub folded: Option<Value>,
    /// Whether the first of them was an integer, which rounds only if it meets a float.
    pub needs_float: bool,
    pub doubles: Vec<f64>,
    /// How many come before the first that was a double.
    pub narrow: usize,
}

impl Terms {
    /// Whether no double is among them, so that the total may be a single float.
    pub fn are_narrow(&self) -> bool {
        self.narrow == self.doubles.len()
    }
}

#[derive(Default)]
pub(super) struct Partials {
    pub deferrals: Vec<Deferral>,
    /// The variables named for the next `%defer`, with a reference to each box.
    pub joined: SmallVec<[(Member, Value); 2]>,
}

impl Partials {
    /// The deferral that a variable is in, and its place there.
    pub fn find(&self, variable: Variable) -> Option<(usize, usize)> {
        self.deferrals
            .iter()
            .enumerate()
            .find_map(|(index, deferral)| {
                let mut members = deferral.members.iter();
                Some((
                    index,
                    members.position(|member| member.variable == variable)?,
                ))
            })
    }

    pub fn has_extremum(&self) -> bool {
        self.deferrals.iter().any(|it| it.reduction.is_extremum())
    }
}

//! What is known of a statement that only updates a variable.

use cranelift_entity::entity_impl;
use smallvec::{SmallVec, smallvec};
use tlisp_isa::Reduction;

use super::{ExprKind, Var, Variable};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct UpdateId(u32);
entity_impl!(UpdateId);

#[derive(Clone)]
pub struct Update {
    pub reduction: Reduction,
    /// The variable, and for an extremum those that are assigned beside it.
    pub variables: SmallVec<[Variable; 1]>,
    /// The term or the candidate, if it must be looked at first: a constant, or an unboxed local.
    pub operand: Option<ExprKind>,
    pub subtracts: bool,
    /// Whether a function folds the operands in, which is given the variable and returns its value.
    pub is_threaded: bool,
    /// Whether a candidate that is a NaN becomes the best.
    pub takes_nan: bool,
    /// Whether the best is `()` until the first candidate.
    pub may_start_empty: bool,
}

impl Update {
    pub fn new(reduction: Reduction, variable: Variable) -> Self {
        Self {
            reduction,
            variables: smallvec![variable],
            operand: None,
            subtracts: false,
            is_threaded: false,
            takes_nan: false,
            may_start_empty: false,
        }
    }

    /// Whether the two can work on the same partial values.
    pub fn merges_like(&self, other: &Self) -> bool {
        self.reduction == other.reduction && self.variables == other.variables
    }

    pub fn locals(&self) -> impl Iterator<Item = Var> {
        self.variables.iter().filter_map(|variable| match variable {
            Variable::Local(local) => Some(*local),
            Variable::Global(_) => None,
        })
    }
}

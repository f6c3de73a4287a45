//! Decides what may run in parallel. No decision changes what a program prints or returns.
//!
//! `analyse` finds the `effects` of each function and expression. With those, `ahead` rewrites the
//! loops whose calls can run ahead, and `place` chooses the tasks and the places of their SPAWNs.
//! `explain` says why.

mod ahead;
mod analyse;
mod effects;
pub mod explain;
pub mod place;

use tlisp_isa::FuncId;

use self::ahead::LoopCall;
use self::analyse::{Analysis, Summaries};
use self::place::Placement;
use crate::ir::Ir;
use crate::ir::captures::{self, Captures};

/// A program, with all that `emit` and `explain` need to know of it.
pub struct Decisions {
    pub program: Ir,
    pub captures: Captures,
    pub placement: Placement,
    loop_calls: Vec<LoopCall>,
}

impl Decisions {
    /// No SPAWNs.
    pub fn sequential(program: Ir) -> Self {
        Self {
            captures: captures::find(&program),
            program,
            placement: Placement::default(),
            loop_calls: Vec::new(),
        }
    }

    /// If the program is `open_ended`, it may be given function values that it does not hold.
    pub fn parallel(mut program: Ir, open_ended: bool) -> Self {
        let mut captures = captures::find(&program);
        let mut summaries = Summaries::of(&program, &captures);
        let loops = ahead::transform(&mut program, &captures, &summaries, open_ended);
        if loops.has_changed {
            captures = captures::find(&program);
            summaries = Summaries::of(&program, &captures);
        }
        let placement = place::place(&Analysis::new(&program, &captures, &summaries));
        Self {
            program,
            captures,
            placement,
            loop_calls: loops.calls,
        }
    }

    /// Whether some call in a loop of this function runs ahead.
    fn runs_ahead_in(&self, function: FuncId) -> bool {
        self.loop_calls
            .iter()
            .any(|call| call.function == function && call.obstacle.is_none())
    }
}

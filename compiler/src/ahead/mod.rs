//! Lets the calls of a loop run ahead on another worker, while the loop itself stays in order at home.
//!
//! The loop is cut into rounds. Each round spawns a task that runs the loop's *slice*: just the steps that compute the
//! calls' arguments. The task passes over the iterations of this round, and makes the calls of those that follow, until
//! it is requested. The next round takes those results in place of the calls, and then goes on as usual.
//!
//! A task that nobody took gives no results, and one that meets anything unusual gives those that it has. So no call is
//! ever made early at home, and an error, an exit or an endless call happens just where it would have.

mod build;
mod slice;

use tlisp_isa::FuncId;

use self::slice::{Context, Slice};
pub use self::slice::{Obstacle, Place};
use crate::analyse::Analysis;
use crate::captures;
use crate::ir::{Expr, Kind, Program};

/// What became of a long call in a loop.
pub struct LoopCall {
    pub function: FuncId,
    pub call: Expr,
    /// The loop, and its test and body as they were written.
    pub repeat: Expr,
    pub parts: [Expr; 2],
    pub obstacle: Option<Obstacle>,
}

pub fn transform(program: &mut Program, open_ended: bool) -> Vec<LoopCall> {
    let is_loop = |expr: &Expr| matches!(program.kind(*expr), Kind::While(..));
    let loops_of = |(id, function): (FuncId, &crate::ir::Function)| {
        program.exprs_in(function.body).filter(is_loop).map(move |repeat| (id, repeat))
    };
    let loops: Vec<(FuncId, Expr)> = program.functions.iter().flat_map(loops_of).collect();
    // A continuation that re-enters a round would find results that are no longer its own.
    if loops.is_empty() || program.uses_continuations {
        return Vec::new();
    }
    let captures = captures::find(program);
    let analysis = Analysis::new(program, &captures);
    let (context, mut calls) = (Context::new(&analysis, &captures, open_ended), Vec::new());
    let slices: Vec<Slice> =
        loops.into_iter().filter_map(|(function, repeat)| context.slice(function, repeat, &mut calls)).collect();
    // Every copy is made before any loop changes, so a nest of loops does not double at each level.
    let copies: Vec<_> = slices.iter().map(|slice| build::copy(program, slice)).collect();
    slices.iter().zip(copies).for_each(|(slice, copies)| build::replace_loop(program, slice, copies));
    calls
}

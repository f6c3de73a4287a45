//! Spawns a later operand of `or`, `and` or `cond` as a guess, beside the long test that decides
//! whether it is needed.
//!
//! ```text
//! (or a b)  =>  (block out (fork (let ((v a)) (if v (return-from out v))) b))
//! ```
//!
//! Leaving the block frees the task. One that nobody took runs in place, as a tail call if it was
//! one.

use cranelift_entity::EntitySet;
use tlisp_isa::FuncId;

use super::analyse::Analysis;
use super::effects::Workload;
use super::facts::Facts;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Ir};

/// Returns the operands that are now guesses.
pub fn transform(program: &mut Ir, facts: &Facts) -> EntitySet<Expr> {
    let analysis = facts.analysis(program);
    let mut found = Vec::new();
    for (id, function) in program.functions.iter().filter(|(_, it)| !it.library) {
        let branches = program.exprs_in(function.body);
        found.extend(branches.filter_map(|it| Some((it, guess_in(&analysis, id, it)?))));
    }
    let mut guesses = EntitySet::new();
    for (branch, guess) in found {
        let rewritten = match *program.kind(branch) {
            ExprKind::If(test, then, otherwise) => {
                let (text, other) = if guess == otherwise {
                    (
                        "(block out (fork (if test (return-from out other)) guess))",
                        then,
                    )
                } else {
                    (
                        "(block out (fork (if test () (return-from out other)) guess))",
                        otherwise,
                    )
                };
                fill!(program, text, test, other, guess)
            }
            ref or => {
                let text = "(block out (fork (let ((v test)) (if v (return-from out v))) guess))";
                fill!(program, text, test = or.children()[0], guess)
            }
        };
        program.replace(branch, rewritten);
        guesses.insert(guess);
    }
    guesses
}

/// The arm of a branch that is worth a guess. The last is preferred, since in a `cond` it holds all
/// further clauses.
fn guess_in(analysis: &Analysis, function: FuncId, branch: Expr) -> Option<Expr> {
    let program = analysis.program;
    let kind = program.kind(branch);
    if !matches!(kind, ExprKind::If(..) | ExprKind::Or(..)) {
        return None;
    }
    let parts = kind.children();
    let test = parts[0];
    if !analysis
        .calls_in(test)
        .any(|callee| analysis.is_search(callee))
    {
        return None;
    }
    let earlier = analysis.effects(test);
    let is_worth = |arm: &Expr| {
        let later = analysis.effects(*arm);
        later.summary.work == Workload::Call
            && !later.summary.needs_home
            && !later.is_tied_to_frame()
            && !earlier.flows_into(&later)
            && analysis.may_follow(function, [test], *arm)
    };
    parts[1..].iter().rev().copied().find(is_worth)
}

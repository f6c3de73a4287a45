//! Lets the calls of a loop run ahead on another worker, while the loop itself stays in order at
//! home.
//!
//! The loop is cut into rounds. Each round spawns a task that runs the loop's *slice*: just the
//! steps that compute the calls' arguments. The task passes over the iterations of this round, and
//! makes the calls of those that follow, until it is requested. The next round takes those results
//! in place of the calls, and then goes on as usual.
//!
//! A task that nobody took gives no results, and one that meets anything unusual gives those that
//! it has. So no call is ever made early at home, and an error, an exit or an endless call happens
//! just where it would have.
//!
//! This serves the loops whose iterations cannot be shared whole, since each needs the last. `bundle`
//! first rewrites a loop so that more of its calls can run ahead. That changes neither what a
//! function uses or defines, nor how long a closure lives.

mod build;
mod bundle;
mod slice;

use hashbrown::HashSet;
use tlisp_isa::{FuncId, Position};

use self::bundle::Bundle;
pub use self::slice::Obstacle;
use self::slice::{Slice, SliceContext};
use super::analyse::Analysis;
use super::facts::Facts;
use crate::ir::{Expr, ExprKind, Ir};

/// What became of a long call in a loop.
pub struct LoopCall {
    pub function: FuncId,
    pub call: Expr,
    /// The loop, and its test and body as they were written.
    pub repeat: Expr,
    pub parts: [Expr; 2],
    pub obstacle: Option<Obstacle>,
}

/// Some expressions as they were before a rewriting that may prove useless.
struct Undo(Vec<(Expr, (ExprKind, Option<Position>))>);

impl Undo {
    fn of(program: &Ir, exprs: impl Iterator<Item = Expr>) -> Self {
        Self(
            exprs
                .map(|expr| (expr, program.exprs[expr].clone()))
                .collect(),
        )
    }

    fn apply(self, program: &mut Ir) {
        for (expr, original) in self.0 {
            program.exprs[expr] = original;
        }
    }
}

/// What can run ahead in a function as it stands.
#[derive(Default)]
pub struct Survey {
    pub slices: Vec<Slice>,
    pub calls: Vec<LoopCall>,
    /// For each loop, at most one way in which a call that cannot run ahead might.
    bundles: Vec<Bundle>,
}

impl Survey {
    /// Whether an expression is a loop whose calls run ahead, or one of those calls.
    pub fn uses(&self, expr: Expr) -> bool {
        self.slices
            .iter()
            .any(|slice| slice.repeat == expr || slice.calls.contains(&expr))
    }
}

/// Tries bundles in the loops of a function, but for those that are `settled`, and keeps the ones
/// that help.
pub fn prepare(
    program: &mut Ir,
    facts: &Facts,
    function: FuncId,
    settled: &HashSet<Expr>,
) -> Survey {
    let survey_with = |program: &Ir, bundled: &HashSet<Expr>| {
        survey(&facts.analysis(program), function, settled, bundled)
    };
    let mut survey = survey_with(program, &HashSet::new());
    let bundles = std::mem::take(&mut survey.bundles).into_iter();
    let rewritings: Vec<_> = bundles.map(|bundle| bundle.apply(program)).collect();
    let bundled: HashSet<Expr> = rewritings.iter().map(|(whole, _)| *whole).collect();
    if !bundled.is_empty() {
        survey = survey_with(program, &bundled);
    }
    let mut has_undone = false;
    for (whole, undo) in rewritings {
        if !survey.uses(whole) {
            undo.apply(program);
            has_undone = true;
        }
    }
    if has_undone {
        survey = survey_with(program, &bundled);
    }
    survey
}

fn survey(
    analysis: &Analysis,
    function: FuncId,
    settled: &HashSet<Expr>,
    bundled: &HashSet<Expr>,
) -> Survey {
    let program = analysis.program;
    let context = SliceContext { analysis, bundled };
    let is_open =
        |expr: &Expr| matches!(program.kind(*expr), ExprKind::While(..)) && !settled.contains(expr);
    let waits = |note: &&LoopCall| {
        matches!(
            note.obstacle,
            Some(Obstacle::Condition | Obstacle::Needs(_))
        )
    };
    let mut survey = Survey::default();
    for repeat in program
        .exprs_in(program.functions[function].body)
        .filter(is_open)
    {
        let mut calls = Vec::new();
        survey
            .slices
            .extend(context.slice(function, repeat, &mut calls));
        let mut waiting = calls.iter().rev().filter(waits);
        survey
            .bundles
            .extend(waiting.find_map(|note| Bundle::find(analysis, repeat, note.call)));
        survey.calls.extend(calls);
    }
    survey
}

pub fn build(program: &mut Ir, slices: &[Slice]) {
    // Every copy is made before any loop changes, so a nest of loops does not double at each level.
    let copies: Vec<_> = slices
        .iter()
        .map(|slice| build::copy(program, slice))
        .collect();
    for (slice, copies) in slices.iter().zip(copies) {
        build::replace_loop(program, slice, copies);
    }
}

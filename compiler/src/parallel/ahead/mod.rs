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
//! `recursion` and `bundle` first rewrite a function so that more of its calls can run ahead.
//! Neither changes what a function uses or defines, nor how long a closure lives, so the analysis
//! of the program as it was given holds throughout.

mod build;
mod bundle;
mod recursion;
mod slice;

use hashbrown::HashSet;
use tlisp_isa::{FuncId, Position};

use self::bundle::Bundle;
use self::recursion::Recursion;
pub use self::slice::{LoopVariable, Obstacle};
use self::slice::{Slice, SliceContext};
use super::analyse::{Analysis, Summaries};
use super::effects::Summary;
use crate::ir::captures::Captures;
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

/// What `transform` has done.
#[derive(Default)]
pub struct Loops {
    pub calls: Vec<LoopCall>,
    /// Whether the program is now another, which must be analysed anew.
    pub has_changed: bool,
}

/// `captures` and `summaries` are those of the program as it is given.
pub fn transform(
    program: &mut Ir,
    captures: &Captures,
    summaries: &Summaries,
    open_ended: bool,
) -> Loops {
    let mut loops = Loops::default();
    // A continuation that re-enters a round would find results that are no longer its own.
    if program.uses_continuations {
        return loops;
    }
    let any_value = slice::any_value(&Analysis::new(program, captures, summaries), open_ended);
    let mut preparer = Preparer {
        program,
        captures,
        summaries,
        any_value,
        has_rewritten: false,
    };
    let mut slices = Vec::new();
    for function in preparer.program.functions.keys() {
        let survey = preparer.prepare(function);
        slices.extend(survey.slices);
        loops.calls.extend(survey.calls);
    }
    loops.has_changed = preparer.has_rewritten || !slices.is_empty();

    // Every copy is made before any loop changes, so a nest of loops does not double at each level.
    let copies: Vec<_> = slices
        .iter()
        .map(|slice| build::copy(program, slice))
        .collect();
    for (slice, copies) in slices.iter().zip(copies) {
        build::replace_loop(program, slice, copies);
    }
    loops
}

/// What can run ahead in a function as it stands.
#[derive(Default)]
struct Survey {
    slices: Vec<Slice>,
    calls: Vec<LoopCall>,
    /// For each loop, at most one way in which a call that cannot run ahead might.
    bundles: Vec<Bundle>,
}

impl Survey {
    /// Whether an expression is a loop whose calls run ahead, or one of those calls.
    fn uses(&self, expr: Expr) -> bool {
        self.slices
            .iter()
            .any(|slice| slice.repeat == expr || slice.calls.contains(&expr))
    }
}

struct Preparer<'a> {
    program: &'a mut Ir,
    captures: &'a Captures,
    summaries: &'a Summaries,
    /// What a call of any function value may do.
    any_value: Summary,
    has_rewritten: bool,
}

impl Preparer<'_> {
    fn analysis(&self) -> Analysis<'_> {
        Analysis::new(self.program, self.captures, self.summaries)
    }

    /// Tries the rewritings on one function, and keeps those that help.
    fn prepare(&mut self, function: FuncId) -> Survey {
        let recursion = if self.program.functions[function].library {
            None
        } else {
            Recursion::find(&self.analysis(), function)
        };
        let recursion = recursion.map(|recursion| recursion.apply(self.program));
        let mut survey = self.survey(function, &HashSet::new());

        let mut rewritings = Vec::new();
        for bundle in std::mem::take(&mut survey.bundles) {
            rewritings.push(bundle.apply(self.program));
        }
        let bundled: HashSet<Expr> = rewritings.iter().map(|(whole, _)| *whole).collect();
        if !bundled.is_empty() {
            survey = self.survey(function, &bundled);
        }

        // The bundles are put back first, since they may lie in the recursion.
        rewritings.extend(recursion);
        let mut has_undone = false;
        for (made, undo) in rewritings {
            if survey.uses(made) {
                self.has_rewritten = true;
            } else {
                undo.apply(self.program);
                has_undone = true;
            }
        }
        if has_undone {
            survey = self.survey(function, &bundled);
        }
        survey
    }

    fn survey(&self, function: FuncId, bundled: &HashSet<Expr>) -> Survey {
        let analysis = self.analysis();
        let context = SliceContext {
            analysis: &analysis,
            bundled,
            any_value: self.any_value,
        };
        let is_loop = |expr: &Expr| matches!(self.program.kind(*expr), ExprKind::While(..));
        let waits = |note: &&LoopCall| {
            matches!(
                note.obstacle,
                Some(Obstacle::Condition | Obstacle::Needs(_))
            )
        };
        let mut survey = Survey::default();
        let body = self.program.functions[function].body;
        for repeat in self.program.exprs_in(body).filter(is_loop) {
            let mut calls = Vec::new();
            survey
                .slices
                .extend(context.slice(function, repeat, &mut calls));
            let mut waiting = calls.iter().rev().filter(waits);
            survey
                .bundles
                .extend(waiting.find_map(|note| Bundle::find(&analysis, repeat, note.call)));
            survey.calls.extend(calls);
        }
        survey
    }
}

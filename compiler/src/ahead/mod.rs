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

mod build;
mod gather;
mod recursion;
mod slice;

use hashbrown::HashSet;
use tlisp_isa::{FuncId, Position};

use self::gather::Gathering;
use self::recursion::Recursion;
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

/// Some expressions as they were before a rewriting that may prove useless.
struct Undo(Vec<(Expr, (Kind, Option<Position>))>);

impl Undo {
    fn of(program: &Program, exprs: impl Iterator<Item = Expr>) -> Self {
        Self(
            exprs
                .map(|expr| (expr, program.exprs[expr].clone()))
                .collect(),
        )
    }

    fn apply(self, program: &mut Program) {
        self.0
            .into_iter()
            .for_each(|(expr, original)| program.exprs[expr] = original);
    }
}

fn loops_of(program: &Program) -> Vec<(FuncId, Expr)> {
    let is_loop = |expr: &Expr| matches!(program.kind(*expr), Kind::While(..));
    let in_function = |(id, function): (FuncId, &crate::ir::Function)| {
        program
            .exprs_in(function.body)
            .filter(is_loop)
            .map(move |repeat| (id, repeat))
    };
    program.functions.iter().flat_map(in_function).collect()
}

/// Turns the program's tail recursions into loops, and returns those.
fn loops_from_recursions(program: &mut Program) -> Vec<(Expr, Undo)> {
    let captures = captures::find(program);
    let analysis = Analysis::new(program, &captures);
    let own = program
        .functions
        .keys()
        .filter(|id| !program.functions[*id].library);
    let found: Vec<_> = own
        .filter_map(|function| Recursion::find(&analysis, &captures, function))
        .collect();
    found
        .into_iter()
        .map(|recursion| recursion.apply(program))
        .collect()
}

pub fn transform(program: &mut Program, open_ended: bool) -> Vec<LoopCall> {
    // A continuation that re-enters a round would find results that are no longer its own.
    if program.uses_continuations {
        return Vec::new();
    }
    let recursions = loops_from_recursions(program);
    let mut survey = Survey::of(program, &HashSet::new(), open_ended);
    let gathered: Vec<_> = survey
        .gatherings
        .drain(..)
        .map(|gathering| gathering.apply(program))
        .collect();
    let wholes: HashSet<Expr> = gathered.iter().map(|(whole, _)| *whole).collect();
    if !wholes.is_empty() {
        survey = Survey::of(program, &wholes, open_ended);
    }
    // What has not helped is put back: the gatherings first, since they may lie in the recursions.
    let running: HashSet<Expr> = survey
        .slices
        .iter()
        .flat_map(|slice| slice.calls.iter().chain([&slice.repeat]))
        .copied()
        .collect();
    let useless: Vec<_> = gathered
        .into_iter()
        .chain(recursions)
        .filter(|(made, _)| !running.contains(made))
        .collect();
    if !useless.is_empty() {
        useless
            .into_iter()
            .for_each(|(_, undo)| undo.apply(program));
        survey = Survey::of(program, &wholes, open_ended);
    }
    // Every copy is made before any loop changes, so a nest of loops does not double at each level.
    let copies: Vec<_> = survey
        .slices
        .iter()
        .map(|slice| build::copy(program, slice))
        .collect();
    survey
        .slices
        .iter()
        .zip(copies)
        .for_each(|(slice, copies)| build::replace_loop(program, slice, copies));
    survey.calls
}

/// What can run ahead in the program as it stands.
#[derive(Default)]
struct Survey {
    slices: Vec<Slice>,
    calls: Vec<LoopCall>,
    /// For each loop, at most one way in which a call that cannot run ahead might.
    gatherings: Vec<Gathering>,
}

impl Survey {
    fn of(program: &Program, gathered: &HashSet<Expr>, open_ended: bool) -> Self {
        let loops = loops_of(program);
        if loops.is_empty() {
            return Self::default();
        }
        let (captures, mut survey) = (captures::find(program), Self::default());
        let analysis = Analysis::new(program, &captures);
        let context = Context::new(&analysis, &captures, gathered, open_ended);
        for (function, repeat) in loops {
            let first = survey.calls.len();
            survey
                .slices
                .extend(context.slice(function, repeat, &mut survey.calls));
            let waits = |note: &&LoopCall| {
                matches!(
                    note.obstacle,
                    Some(Obstacle::Condition | Obstacle::Needs(_))
                )
            };
            let mut waiting = survey.calls[first..].iter().rev().filter(waits);
            survey.gatherings.extend(
                waiting.find_map(|note| Gathering::find(&analysis, &captures, repeat, note.call)),
            );
        }
        survey
    }
}

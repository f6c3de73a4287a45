//! Chooses, for each loop, how other workers can help with it: by running `ranges` of its
//! iterations, if every variable that it carries allows that; or else by making its calls `ahead`,
//! while the loop stays in order at home.

use hashbrown::HashSet;
use tlisp_isa::FuncId;

use super::ahead::{self, LoopCall, Survey};
use super::facts::Facts;
use super::ranges::{self, Habits, Plan, Refusal};
use super::threaded::{self, Threads};
use super::{recursion, updates};
use crate::ir::{Expr, ExprKind, Ir};

/// What became of the loops.
#[derive(Default)]
pub struct Loops {
    pub shared: Vec<Plan>,
    pub refused: Vec<(Expr, Refusal)>,
    /// The long calls in those that are not shared.
    pub calls: Vec<LoopCall>,
}

impl Loops {
    /// Whether other workers can help with some loop of this function.
    pub fn has_help_in(&self, function: FuncId) -> bool {
        let runs_ahead = |call: &LoopCall| call.function == function && call.obstacle.is_none();
        self.shared.iter().any(|plan| plan.function == function)
            || self.calls.iter().any(runs_ahead)
    }
}

/// What can be done with the loops of one function.
struct Choices {
    verdicts: Vec<(Expr, Result<Plan, Refusal>)>,
    ahead: Survey,
}

pub fn transform(program: &mut Ir, facts: &Facts, open_ended: bool) -> Loops {
    let analysis = facts.analysis(program);
    let chooser = Chooser {
        facts,
        habits: Habits::of(&analysis),
        threads: threaded::threads(&analysis),
    };
    let mut loops = Loops::default();
    let mut slices = Vec::new();
    let mut candidates = Vec::new();
    for function in program.functions.keys() {
        let choices = chooser.choose_with_recursion(program, function);
        for (repeat, verdict) in choices.verdicts {
            match verdict {
                Ok(_) if choices.ahead.uses(repeat) => {}
                Ok(plan) => candidates.push(plan),
                Err(refusal) => loops.refused.push((repeat, refusal)),
            }
        }
        slices.extend(choices.ahead.slices);
        loops.calls.extend(choices.ahead.calls);
    }
    let is_shared = |call: &LoopCall| candidates.iter().any(|plan| plan.repeat == call.repeat);
    loops.calls.retain(|call| !is_shared(call));
    if slices.is_empty() {
        ranges::build(program, &facts.captures, &candidates);
        loops.shared = candidates;
        return loops;
    }

    // A plan names expressions of its loop, and a loop inside it may now be another.
    ahead::build(program, &slices);
    let facts = Facts::of(program, open_ended);
    let analysis = facts.analysis(program);
    let habits = Habits::of(&analysis);
    for Plan {
        function, repeat, ..
    } in candidates
    {
        match ranges::plan(&analysis, &habits, function, repeat) {
            Ok(plan) => loops.shared.push(plan),
            Err(refusal) => loops.refused.push((repeat, refusal)),
        }
    }
    ranges::build(program, &facts.captures, &loops.shared);
    loops
}

struct Chooser<'a> {
    facts: &'a Facts,
    habits: Habits,
    threads: Threads,
}

impl Chooser<'_> {
    /// A tail recursion becomes a loop only if others can then help with it.
    fn choose_with_recursion(&self, program: &mut Ir, function: FuncId) -> Choices {
        let body = program.functions[function].body;
        if let Some(repeat) = recursion::make_loop(program, self.facts, function) {
            let choices = self.choose(program, function);
            let is_shared = |(it, verdict): &(Expr, Result<_, _>)| *it == repeat && verdict.is_ok();
            if choices.ahead.uses(repeat) || choices.verdicts.iter().any(is_shared) {
                return choices;
            }
            program.functions[function].body = body;
        }
        self.choose(program, function)
    }

    fn choose(&self, program: &mut Ir, function: FuncId) -> Choices {
        let body = program.functions[function].body;
        let is_loop = |program: &Ir, expr: Expr| matches!(program.kind(expr), ExprKind::While(..));
        if !program.exprs_in(body).any(|expr| is_loop(program, expr)) {
            return Choices {
                verdicts: Vec::new(),
                ahead: Survey::default(),
            };
        }
        updates::mark_locals(program, self.facts, &self.threads, function);
        let analysis = self.facts.analysis(program);
        let loops = program
            .exprs_in(body)
            .filter(|expr| is_loop(program, *expr));
        let verdicts: Vec<_> = loops
            .map(|repeat| {
                (
                    repeat,
                    ranges::plan(&analysis, &self.habits, function, repeat),
                )
            })
            .collect();
        // Calls that run ahead are never wasted, as the ranges of a doubtful loop may be.
        let is_settled =
            |verdict: &Result<Plan, _>| verdict.as_ref().is_ok_and(|it| !it.is_doubtful);
        let settled = verdicts.iter().filter(|(_, verdict)| is_settled(verdict));
        let settled: HashSet<Expr> = settled.map(|(repeat, _)| *repeat).collect();
        Choices {
            verdicts,
            ahead: ahead::prepare(program, self.facts, function, &settled),
        }
    }
}

//! Names the dependences between an earlier step and a later call.

use std::collections::VecDeque;

use hashbrown::HashSet;
use tlisp_isa::Position;
use tlisp_isa::graph::VariableSet;

use super::{Dependence, names};
use crate::ir::{Expr, ExprKind};
use crate::parallel::analyse::Analysis;
use crate::parallel::place::Step;

/// The flow dependence of `later`, which stands at `to`, on a step.
pub fn flow(analysis: &Analysis, step: Step, later: Expr, to: Position) -> Option<Dependence> {
    let program = analysis.program;
    let from = program.position(step.expr())?;
    let earlier = step.effects(analysis);
    let later = analysis.effects(later);
    let (variable, chain) = match earlier.assigns.first_in(&later.reads) {
        Some(slot) => (program.variables[slot].as_str(), Vec::new()),
        None => {
            let shared = earlier.summary.defines & later.summary.uses;
            let (name, variable) = analysis.members(shared).next()?;
            (name, chain(analysis, step, variable))
        }
    };
    Some(Dependence {
        kind: "flow",
        variable: Some(names::plain(variable).to_owned()),
        from,
        to,
        chain,
    })
}

/// The shortest chain of calls from a step to an assignment of a variable.
fn chain(analysis: &Analysis, step: Step, variable: VariableSet) -> Vec<String> {
    let program = analysis.program;
    let first: Vec<Expr> = match step {
        Step::Own(expr) => vec![expr],
        Step::Whole(expr) | Step::Bind(_, expr) => program.exprs_in(expr).collect(),
    };
    let mut pending = VecDeque::from([(first, Vec::new())]);
    let mut seen = HashSet::new();
    while let Some((exprs, chain)) = pending.pop_front() {
        for expr in exprs {
            if !analysis.own_effects(expr).summary.defines.meets(variable) {
                continue;
            }
            let kind = program.kind(expr);
            if matches!(kind, ExprKind::SetGlobal(..) | ExprKind::SetLocal(..)) {
                return chain;
            }
            for &callee in program.callees(kind).unwrap_or_default() {
                if seen.insert(callee) {
                    let function = &program.functions[callee];
                    let mut longer = chain.clone();
                    longer.push(function.name.clone());
                    pending.push_back((program.exprs_in(function.body).collect(), longer));
                }
            }
        }
    }
    Vec::new()
}

/// Adds the anti and output dependences of `task`, which stands at `to`, on a step that it runs
/// beside. The VM removes those, by giving the task copies of its own.
pub fn add_removed(
    analysis: &Analysis,
    step: Step,
    task: Expr,
    to: Position,
    dependences: &mut Vec<Dependence>,
) {
    let Some(from) = analysis.program.position(step.expr()) else {
        return;
    };
    let mut add = |kind, variable: Option<&str>| {
        let variable = variable.map(|name| names::plain(name).to_owned());
        let dependence = Dependence {
            kind,
            variable,
            from,
            to,
            chain: Vec::new(),
        };
        if !dependences.contains(&dependence) {
            dependences.push(dependence);
        }
    };
    let earlier = step.effects(analysis).summary;
    let later = analysis.effects(task).summary;
    for (name, _) in analysis.members(earlier.uses & later.defines) {
        add("anti", Some(name));
    }
    for (name, _) in analysis.members(earlier.defines & later.defines) {
        add("output", Some(name));
    }
    if earlier.prints && later.prints {
        add("output", None);
    }
}

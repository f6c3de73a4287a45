//! Recognises the statement that keeps the best candidate so far, and what was found beside it:
//!
//! ```text
//! (when (and (valid x) (> (score x) best))
//!   (setq best (score x) where x))
//! ```
//!
//! A task knows only an older best, so it may take a candidate that the program would not have. All
//! that follows the comparison must therefore end, and have no effect but those assignments. Should
//! it fail, the VM runs the task again in place.

use tlisp_isa::{Prim, Reduction};

use super::site::{SiteWriter, kept_by};
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Update, Variable};
use crate::parallel::effects::Workload;

/// A test of whether a candidate beats the best.
struct Comparison {
    /// `(null best)`, if the test starts by asking whether there is any best yet.
    first_time: Option<Expr>,
    operation: Expr,
    best: Variable,
    /// Which operand the candidate is.
    candidate_at: usize,
    candidate: Expr,
    reduction: Reduction,
}

impl SiteWriter<'_> {
    /// `(if test then otherwise)` as an update.
    pub(super) fn extremum(
        &mut self,
        test: Expr,
        then: Expr,
        otherwise: Expr,
        wanted: &dyn Fn(Variable) -> bool,
    ) -> Option<Expr> {
        let arms = [then, otherwise].map(|arm| assignments_of(self.program, arm));
        let (assignments, is_negated) = match arms {
            [Some(taken), Some(none)] if none.is_empty() => (taken, false),
            [Some(none), Some(taken)] if none.is_empty() => (taken, true),
            _ => return None,
        };
        let conjuncts = conjuncts(self.program, test);
        let compares = |(index, conjunct): (usize, &Expr)| {
            Some((index, comparison(self.program, *conjunct, &assignments)?))
        };
        let (index, comparison) = conjuncts.iter().enumerate().find_map(compares)?;
        let is_plain = conjuncts.len() == 1 && comparison.first_time.is_none();
        if is_negated && !is_plain {
            return None;
        }
        let later = &conjuncts[index + 1..];
        let update = self.group(&comparison, &assignments, later, is_negated)?;
        if !update.variables.iter().copied().all(wanted) {
            return None;
        }

        let compared = self.program.kind(comparison.operation).children();
        let first_read = (comparison.candidate_at == 1).then_some(compared[0]);
        let write = |this: &mut Self, candidate: ExprKind| {
            let test = this.test_on(&comparison, &candidate);
            let take = this.take(comparison.best, &candidate, &assignments);
            let statement = if is_negated {
                fill!(this.program, "(if test () take)", test, take)
            } else {
                let later = Exprs::from(later);
                fill!(
                    this.program,
                    "(if (and test later) take)",
                    test,
                    later,
                    take
                )
            };
            let mut update = update.clone();
            update.operand = is_negated.then_some(candidate);
            this.program.add_update(update, statement)
        };
        let site = self.with_operand(&update, comparison.candidate, first_read, write);
        let guards = conjuncts[..index].iter();
        Some(guards.rfold(site, |site, &guard| {
            fill!(self.program, "(if guard site)", guard, site)
        }))
    }

    /// The update, unless some part of the statement rules it out.
    fn group(
        &self,
        comparison: &Comparison,
        assignments: &[(Variable, Expr)],
        later_tests: &[Expr],
        is_negated: bool,
    ) -> Option<Update> {
        let reduction = if is_negated {
            opposite(comparison.reduction)
        } else {
            comparison.reduction
        };
        let mut update = Update::new(reduction, comparison.best);
        update.takes_nan = is_negated;
        update.may_start_empty = comparison.first_time.is_some();
        let beside = assignments
            .iter()
            .filter(|(variable, _)| *variable != comparison.best);
        update
            .variables
            .extend(beside.clone().map(|(variable, _)| *variable));
        update.variables[1..].sort_unstable();

        let analysis = self.facts.analysis(self.program);
        let is_apart = |expr: Expr| {
            let mut variables = update.variables.iter();
            !variables.any(|variable| analysis.mentions(expr, *variable))
        };
        let is_harmless = |expr: Expr| {
            let effects = analysis.effects(expr);
            let is_loop = |kind: &ExprKind| matches!(kind, ExprKind::While(..));
            effects.is_pure()
                && effects.summary.work < Workload::Call
                && !self.program.walk(expr).any(is_loop)
                && is_apart(expr)
        };
        let is_alike =
            |variable: &Variable| self.is_shared(*variable) == self.is_shared(comparison.best);
        let candidate = comparison.candidate;
        let is_inert = self.facts.captures.is_inert(self.program.kind(candidate));
        let is_sound = update.variables.len() == assignments.len()
            && update.variables.iter().all(is_alike)
            && analysis.effects(candidate).is_pure()
            && is_apart(candidate)
            && (is_inert || comparison.first_time.is_none())
            && beside.map(|(_, value)| *value).all(is_harmless)
            && later_tests.iter().copied().all(is_harmless);
        is_sound.then_some(update)
    }

    /// The comparison, of a candidate that is at hand.
    fn test_on(&mut self, comparison: &Comparison, candidate: &ExprKind) -> Expr {
        let (mut kind, position) = self.program.exprs[comparison.operation].clone();
        *kind.children_mut()[comparison.candidate_at] = self.program.add(candidate.clone());
        let test = self.program.exprs.push((kind, position));
        match comparison.first_time {
            Some(first_time) => self.program.add(ExprKind::Or(first_time, test)),
            None => test,
        }
    }

    fn take(
        &mut self,
        best: Variable,
        candidate: &ExprKind,
        assignments: &[(Variable, Expr)],
    ) -> Expr {
        let mut statements = Exprs::new();
        for &(variable, mut value) in assignments {
            if variable == best {
                value = self.program.add(candidate.clone());
            }
            statements.push(self.program.add(variable.assigned(value)));
        }
        self.program.sequence(statements)
    }
}

/// What is kept by taking a candidate whenever the test for `reduction` fails.
fn opposite(reduction: Reduction) -> Reduction {
    match reduction {
        Reduction::Greater => Reduction::LessEq,
        Reduction::Less => Reduction::GreaterEq,
        Reduction::GreaterEq => Reduction::Less,
        _ => Reduction::Greater,
    }
}

/// The assignments of a statement that does nothing else.
fn assignments_of(program: &Ir, statement: Expr) -> Option<Vec<(Variable, Expr)>> {
    let mut found = Vec::new();
    let mut pending = vec![statement];
    while let Some(expr) = pending.pop() {
        match program.kind(expr) {
            ExprKind::Nil => {}
            ExprKind::Seq(steps) => pending.extend(steps.iter().rev()),
            kind => found.push(kind.assignment()?),
        }
    }
    Some(found)
}

/// The operands of an `and`.
fn conjuncts(program: &Ir, mut test: Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    while let ExprKind::If(first, rest, otherwise) = *program.kind(test)
        && matches!(program.kind(otherwise), ExprKind::Nil)
    {
        found.push(first);
        test = rest;
    }
    found.push(test);
    found
}

/// The test as a comparison of an assigned variable with the value that it is assigned.
fn comparison(program: &Ir, test: Expr, assignments: &[(Variable, Expr)]) -> Option<Comparison> {
    let (first_time, operation) = match *program.kind(test) {
        ExprKind::Or(first, second) => (Some(first), second),
        _ => (None, test),
    };
    let ExprKind::Prim(prim, operands) = program.kind(operation) else {
        return None;
    };
    let kept = kept_by(*prim)?;
    let with_candidate_at = |candidate_at: usize| {
        let candidate = operands[candidate_at];
        let best = program.kind(operands[1 - candidate_at]).variable_read()?;
        let is_taken = |&(variable, value): &(Variable, Expr)| {
            variable == best && is_same_code(program, value, candidate)
        };
        let asks_for_best = |first: Expr| match program.kind(first) {
            ExprKind::Prim(Prim::IsNull, tested) => {
                program.kind(tested[0]).variable_read() == Some(best)
            }
            _ => false,
        };
        let matches = assignments.iter().any(is_taken) && first_time.is_none_or(asks_for_best);
        matches.then_some(Comparison {
            first_time,
            operation,
            best,
            candidate_at,
            candidate,
            reduction: if candidate_at == 0 {
                kept
            } else {
                mirrored(kept)
            },
        })
    };
    with_candidate_at(0).or_else(|| with_candidate_at(1))
}

/// What is kept if the operands of the test for `reduction` change places.
fn mirrored(reduction: Reduction) -> Reduction {
    match reduction {
        Reduction::Greater => Reduction::Less,
        Reduction::Less => Reduction::Greater,
        Reduction::GreaterEq => Reduction::LessEq,
        _ => Reduction::GreaterEq,
    }
}

fn is_same_code(program: &Ir, one: Expr, other: Expr) -> bool {
    let mut others = program.walk(other);
    program.walk(one).all(|kind| match (kind, others.next()) {
        (ExprKind::Int(a), Some(ExprKind::Int(b))) => a == b,
        (ExprKind::Const(a), Some(ExprKind::Const(b))) => a == b,
        (ExprKind::Prim(a, _), Some(ExprKind::Prim(b, _))) => a == b,
        (ExprKind::Call(a, _), Some(ExprKind::Call(b, _))) => a == b,
        (ExprKind::Local(a), Some(ExprKind::Local(b))) => a == b,
        (ExprKind::Global(a), Some(ExprKind::Global(b))) => a == b,
        _ => false,
    })
}

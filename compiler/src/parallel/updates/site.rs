//! Rewrites a statement that only updates a variable into `Update` nodes.
//!
//! In such a node all operands are at hand, so that it can be run on a partial value in place of
//! the variable. A rewriting leaves the original as it is, and evaluates all that can be seen in the
//! same order.

use smallvec::smallvec;
use tlisp_isa::{Prim, Reduction};

use super::fold::{Fold, fold_of};
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Update, Variable};
use crate::parallel::facts::Facts;
use crate::syntax::stack::recurse;

pub struct SiteWriter<'a> {
    pub program: &'a mut Ir,
    pub facts: &'a Facts,
}

impl SiteWriter<'_> {
    /// The statement as updates, if it is nothing else and its variables are `wanted`.
    pub fn rewrite(&mut self, statement: Expr, wanted: &dyn Fn(Variable) -> bool) -> Option<Expr> {
        match *self.program.kind(statement) {
            ExprKind::If(test, then, otherwise) => self.extremum(test, then, otherwise, wanted),
            ref kind => {
                let (variable, value) = kind.assignment()?;
                let is_change = self.program.kind(value).variable_read() != Some(variable);
                (wanted(variable) && is_change && self.mentions(value, variable))
                    .then(|| self.assign(variable, value))?
            }
        }
    }

    /// Whether an expression may read or assign a variable, through its calls too.
    pub fn mentions(&self, expr: Expr, variable: Variable) -> bool {
        self.facts.analysis(self.program).mentions(expr, variable)
    }

    pub(super) fn is_shared(&self, variable: Variable) -> bool {
        self.facts.captures.is_shared(variable)
    }

    /// The statement that assigns `value`, which must be the variable with operands folded in.
    pub fn assign(&mut self, variable: Variable, value: Expr) -> Option<Expr> {
        if let Some(fold) = fold_of(self.program, value, |it| self.mentions(it, variable)) {
            return recurse(|| self.apply(variable, &fold));
        }
        let (kind, position) = self.program.exprs[value].clone();
        let statement = recurse(|| match kind {
            _ if kind.variable_read() == Some(variable) => Some(self.touch(variable, value)),
            ExprKind::If(test, then, otherwise) if self.mentions(test, variable) => {
                let [then, otherwise] = [then, otherwise].map(|arm| self.choose(variable, arm));
                let chosen = self.extremum(test, then, otherwise, &|_| true)?;
                Some(ExprKind::Seq(smallvec![chosen]))
            }
            ExprKind::If(test, then, otherwise) => Some(ExprKind::If(
                test,
                self.assign(variable, then)?,
                self.assign(variable, otherwise)?,
            )),
            ExprKind::Let(bindings, body) => {
                let is_apart = |(_, bound): &(_, Expr)| !self.mentions(*bound, variable);
                bindings.iter().all(is_apart).then_some(())?;
                Some(ExprKind::Let(bindings, self.assign(variable, body)?))
            }
            ExprKind::Seq(mut steps) => {
                let last = steps.pop()?;
                let is_apart = |step: &Expr| !self.mentions(*step, variable);
                steps.iter().all(is_apart).then_some(())?;
                steps.push(self.assign(variable, last)?);
                Some(ExprKind::Seq(steps))
            }
            _ => None,
        })?;
        Some(self.program.exprs.push((statement, position)))
    }

    /// What is left of assigning a variable to itself: a global must have a value.
    fn touch(&mut self, variable: Variable, read: Expr) -> ExprKind {
        match variable {
            Variable::Local(_) => ExprKind::Nil,
            Variable::Global(_) => ExprKind::Seq(smallvec![read]),
        }
    }

    /// One arm of a choice between the variable and another value, as a statement.
    fn choose(&mut self, variable: Variable, arm: Expr) -> Expr {
        if self.program.kind(arm).variable_read() == Some(variable) {
            self.program.add(ExprKind::Nil)
        } else {
            self.program.add(variable.assigned(arm))
        }
    }

    fn apply(&mut self, variable: Variable, fold: &Fold) -> Option<Expr> {
        let is_direct = self.program.kind(fold.carried).variable_read() == Some(variable);
        let (earlier, read) = if is_direct {
            (None, fold.carried)
        } else {
            // The variable gets a value between the two operations, which nothing may come to see.
            let analysis = self.facts.analysis(self.program);
            let is_tied = |expr| analysis.effects(expr).is_tied_to_frame();
            if self.is_shared(variable) || is_tied(fold.operand) || is_tied(fold.carried) {
                return None;
            }
            let earlier = self.assign(variable, fold.carried)?;
            (Some(earlier), self.program.add(variable.read()))
        };
        let mut update = Update::new(fold.reduction, variable);
        update.takes_nan = fold.reduction.is_extremum() && !fold.is_carried_first;
        let (before, between) = if fold.is_carried_first {
            (earlier, None)
        } else {
            (None, earlier)
        };
        let first_read = fold.is_carried_first.then_some(read);
        let site = self.with_operand(
            &update.clone(),
            fold.operand,
            first_read,
            |this, operand| {
                let statement = this.fold_statement(variable, fold, read, &operand);
                if fold.reduction.rounds() || update.takes_nan {
                    update.operand = Some(operand);
                }
                update.subtracts = fold.prim == Prim::Sub;
                let site = this.program.add_update(update, statement);
                this.program.sequence(between.into_iter().chain([site]))
            },
        );
        Some(self.program.sequence(before.into_iter().chain([site])))
    }

    fn fold_statement(
        &mut self,
        variable: Variable,
        fold: &Fold,
        read: Expr,
        operand: &ExprKind,
    ) -> Expr {
        let mut operands: Exprs = smallvec![read, self.program.add(operand.clone())];
        // `max` and `min` compare their second argument with their first.
        if fold.is_carried_first == fold.reduction.is_extremum() {
            operands.reverse();
        }
        let position = self.program.position(fold.operation);
        let operation = (ExprKind::Prim(fold.prim, operands), position);
        let operation = self.program.exprs.push(operation);
        if !fold.reduction.is_extremum() {
            return self.program.add(variable.assigned(operation));
        }
        let winner = self.program.add(operand.clone());
        let take = self.program.add(variable.assigned(winner));
        if fold.is_carried_first {
            fill!(self.program, "(if operation take)", operation, take)
        } else {
            fill!(self.program, "(if operation () take)", operation, take)
        }
    }

    /// Evaluates `operand` ahead of the site that `body` makes of it. If the variable was read
    /// first, and may have no value, that is still found out first.
    pub(super) fn with_operand(
        &mut self,
        update: &Update,
        operand: Expr,
        first_read: Option<Expr>,
        body: impl FnOnce(&mut Self, ExprKind) -> Expr,
    ) -> Expr {
        if self.facts.captures.is_inert(self.program.kind(operand)) {
            return body(self, self.program.kind(operand).clone());
        }
        let check = first_read
            .filter(|_| matches!(update.variables[0], Variable::Global(_)))
            .map(|read| {
                let read = self.program.copy(read);
                self.program.add_update(update.clone(), read)
            });
        let temporary = self.program.temporary();
        let site = body(self, ExprKind::Local(temporary));
        let scope = ExprKind::Let(vec![(temporary, operand)], site);
        let scope = self.program.add(scope);
        self.program.sequence(check.into_iter().chain([scope]))
    }
}

/// The extremum that is kept by assigning a candidate whenever `(prim candidate best)` holds.
pub fn kept_by(prim: Prim) -> Option<Reduction> {
    match prim {
        Prim::Greater => Some(Reduction::Greater),
        Prim::Less => Some(Reduction::Less),
        Prim::GreaterEq => Some(Reduction::GreaterEq),
        Prim::LessEq => Some(Reduction::LessEq),
        _ => None,
    }
}

//! Writes the functions that look ahead in a loop without running it: where it will stand after some
//! iterations, and how many are left.

use hashbrown::HashMap;
use tlisp_isa::FuncId;

use super::plan::Plan;
use super::state::{values_of, with_stepped};
use super::steps::Counter;
use crate::ir::captures::Captures;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Label, Var, Variable};
use crate::syntax::stack::recurse;

pub struct Lookout<'a> {
    program: &'a mut Ir,
    plan: &'a Plan,
    /// The slice's own copies of the shared variables that it defines.
    renamed: HashMap<Variable, Var>,
}

impl<'a> Lookout<'a> {
    pub fn new(program: &'a mut Ir, captures: &Captures, plan: &'a Plan) -> Self {
        let shared = plan
            .steps
            .needed
            .iter()
            .filter(|it| captures.is_shared(**it));
        let renamed = shared.map(|it| (*it, program.temporary())).collect();
        Self {
            program,
            plan,
            renamed,
        }
    }

    fn own(&self, variable: Variable) -> Var {
        match (self.renamed.get(&variable), variable) {
            (Some(copy), _) => *copy,
            (None, Variable::Local(local)) => local,
            (None, Variable::Global(_)) => unreachable!("a stepped global is renamed"),
        }
    }

    fn stepped(&self) -> Vec<Var> {
        let stepped = self.plan.steps.stepped.iter();
        stepped.map(|variable| self.own(*variable)).collect()
    }

    /// `(advance state count)`: the state so many iterations later. Its `values` are how many were
    /// passed, which is fewer if the loop would end.
    pub fn advance(&mut self) -> FuncId {
        let [state, count] = [(); 2].map(|()| self.program.temporary());
        let jump = self.plan.steps.counters.as_ref().map(|counters| {
            let jumped: Exprs = counters.iter().map(|it| self.jump(it, count)).collect();
            fill!(self.program, "(list () count jumped)", count, jumped)
        });
        let walk = self.walks().then(|| self.walk(count));
        let body = match (jump, walk) {
            (Some(jump), Some(walk)) => {
                let counts = self.counts();
                fill!(self.program, "(if counts jump walk)", counts, jump, walk)
            }
            (only, other) => only.or(other).expect("a loop without counters is walked"),
        };
        let stepped = self.stepped();
        let body = with_stepped(self.program, state, &stepped, body);
        self.program.add_helper("steps", vec![state, count], body)
    }

    /// A function without parameters that gives how many of `count` iterations from `state` the
    /// loop is likely to make, or `()` if they cannot be shared. It may fail, since it runs early.
    pub fn clip(&mut self, advance: FuncId, state: Var, count: Var) -> FuncId {
        let mut body = if self.walks() {
            let text = "(+ 1 (car (cdr (advance state count))))";
            fill!(self.program, text, advance, state, count)
        } else {
            self.program.add(ExprKind::Nil)
        };
        if let Some(counters) = &self.plan.steps.counters {
            let limited = counters.iter().find_map(|it| Some((it, it.limit?)));
            let left = match limited {
                Some((counter, limit)) => self.left(counter, limit, count),
                None => self.program.add(ExprKind::Local(count)),
            };
            let counts = self.counts();
            let choice = fill!(self.program, "(if counts left body)", counts, left, body);
            let stepped = self.stepped();
            body = with_stepped(self.program, state, &stepped, choice);
        }
        self.program.add_helper("steps", Vec::new(), body)
    }

    /// Whether there is code to take the steps one by one. Counters need it only for doubles, and a
    /// light loop would gain nothing then.
    fn walks(&self) -> bool {
        self.plan.steps.counters.is_none() || self.plan.is_heavy
    }

    /// The test of whether all counters and their strides are integers.
    fn counts(&mut self) -> Expr {
        let mut tests = Exprs::new();
        for counter in self.plan.steps.counters.iter().flatten() {
            let value = self.own(counter.variable);
            let stride = self.copy(counter.stride);
            tests.push(fill!(self.program, "(integerp value)", value));
            tests.push(fill!(self.program, "(integerp stride)", stride));
        }
        fill!(self.program, "(and tests 1)", tests)
    }

    fn stride(&mut self, counter: &Counter) -> Expr {
        let stride = self.copy(counter.stride);
        if counter.falls {
            fill!(self.program, "(- 0 stride)", stride)
        } else {
            stride
        }
    }

    fn jump(&mut self, counter: &Counter, count: Var) -> Expr {
        let value = self.own(counter.variable);
        let stride = self.stride(counter);
        fill!(
            self.program,
            "(+ value (* count stride))",
            value,
            count,
            stride
        )
    }

    /// At most `count`. It may be one off, since the loop's own test is what ends it.
    fn left(&mut self, counter: &Counter, limit: Expr, count: Var) -> Expr {
        let value = self.own(counter.variable);
        let limit = self.copy(limit);
        let stride = self.stride(counter);
        fill!(
            self.program,
            "(let ((left (+ 1 (%floor (- limit value) stride))))
               (if (and (> left 0) (< left count)) left count))",
            limit,
            value,
            stride,
            count,
        )
    }

    fn walk(&mut self, count: Var) -> Expr {
        let stop = self.program.new_label();
        let parts = self.program.kind(self.plan.repeat).children();
        let test = if self.plan.steps.tests.contains(&parts[0]) {
            let test = self.copy(parts[0]);
            Some(fill!(
                self.program,
                "(if test () (return-from stop))",
                test,
                stop
            ))
        } else {
            self.sliced(parts[0], stop)
        };
        let iteration: Exprs = test
            .into_iter()
            .chain(self.sliced(parts[1], stop))
            .collect();
        let stepped = self.stepped().into_iter().map(Variable::Local);
        fill!(
            self.program,
            "(let ((passed 0))
               (block stop
                 (while (< passed count) iteration (setq passed (+ passed 1))))
               (list () passed stepped))",
            stop,
            count,
            iteration,
            stepped = values_of(self.program, stepped),
        )
    }

    fn copy(&mut self, expr: Expr) -> Expr {
        self.program.copy_renaming(expr, &self.renamed)
    }

    /// The part of an expression that is in the slice, as a statement.
    fn sliced(&mut self, expr: Expr, stop: Label) -> Option<Expr> {
        let steps = &self.plan.steps;
        let kind = self.program.kind(expr).clone();
        recurse(|| match kind {
            _ if self.is_exit(expr) => None,
            _ if let Some((variable, value)) = kind.assignment()
                && steps.needed.contains(&variable) =>
            {
                let assignment = ExprKind::SetLocal(self.own(variable), self.copy(value));
                Some(self.program.add(assignment))
            }
            ExprKind::If(test, then, otherwise) if steps.tests.contains(&test) => {
                let test = self.copy(test);
                let [then, otherwise] = [then, otherwise].map(|arm| self.arm(arm, stop));
                Some(self.program.add(ExprKind::If(test, then, otherwise)))
            }
            ExprKind::Let(bindings, body) => {
                let mut scope = self.sliced(body, stop);
                for (variable, value) in bindings.into_iter().rev() {
                    let variable = Variable::Local(variable);
                    scope = if steps.needed.contains(&variable) {
                        let binding = (self.own(variable), self.copy(value));
                        let body = self.program.sequence(scope);
                        Some(self.program.add(ExprKind::Let(vec![binding], body)))
                    } else {
                        let first = self.sliced(value, stop);
                        self.in_turn(first.into_iter().chain(scope).collect())
                    };
                }
                scope
            }
            // Of a branch that is left out, at most one arm has steps: the other is an exit.
            _ => {
                let children = kind.children().into_iter();
                let parts = children.filter_map(|it| self.sliced(it, stop)).collect();
                self.in_turn(parts)
            }
        })
    }

    fn is_exit(&self, expr: Expr) -> bool {
        self.plan.exits.iter().any(|(exit, _)| *exit == expr)
    }

    fn arm(&mut self, arm: Expr, stop: Label) -> Expr {
        if self.is_exit(arm) {
            return fill!(self.program, "(return-from stop)", stop);
        }
        let steps = self.sliced(arm, stop);
        self.program.sequence(steps)
    }

    fn in_turn(&mut self, parts: Exprs) -> Option<Expr> {
        (!parts.is_empty()).then(|| self.program.sequence(parts))
    }
}

//! Finds the calls of a loop that can run ahead, and the steps that their arguments need.
//!
//! The VM checks a task's reads only once, and the results are used over many iterations after
//! that. So this analysis must be sound: nothing else in the loop may assign what the slice reads,
//! unless the slice makes that assignment too.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use hashbrown::HashSet;
use tlisp_isa::FuncId;
use tlisp_isa::graph::VariableSet;

use super::LoopCall;
use crate::ir::{Expr, ExprKind, Ir, Var, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::{Effects, Summary, Workload};
use crate::syntax::stack::recurse;

/// A larger loop is left alone, which bounds the time that nested ones take, and the size of their
/// copies.
const LARGEST_LOOP: usize = 2000;

/// Each further call is tried with all those before it, so their number is bounded too.
const MOST_CALLS: usize = 8;

/// Why a call cannot run ahead.
#[derive(Clone, Copy)]
pub enum Obstacle {
    /// Its arguments need this variable, whose next value takes more than a few steps, or an
    /// earlier result.
    Needs(Variable),
    /// The loop assigns one of these shared variables, which the call uses.
    Uses(VariableSet),
    /// Whether it is reached depends on more than a few steps.
    Condition,
    /// It assigns, reads input or leaves the loop.
    Effects,
}

pub struct Slice {
    pub repeat: Expr,
    pub calls: Vec<Expr>,
    pub may_print: bool,
    /// Whether the loop has an exit that the slice does not foresee.
    pub may_end_early: bool,
    /// The variables that the slice reads.
    pub needed: BTreeSet<Variable>,
    /// Those of them that it also assigns, and that live outside the loop. A task gets its own
    /// copies.
    pub stepped: Vec<Variable>,
    /// The expressions that hold some part of the slice.
    pub relevant: HashSet<Expr>,
    /// The tests that the slice evaluates.
    pub tests: HashSet<Expr>,
}

pub struct SliceContext<'a> {
    pub analysis: &'a Analysis<'a>,
    /// The expressions that `bundle` has made. Each counts as one call.
    pub bundled: &'a HashSet<Expr>,
}

/// What some steps do to shared variables: in plain sight, and through calls, boxes or dynamic
/// bindings.
#[derive(Default)]
struct Access {
    plain: VariableSet,
    hidden: VariableSet,
}

impl<'a> SliceContext<'a> {
    fn program(&self) -> &'a Ir {
        self.analysis.program
    }

    pub fn slice(
        &self,
        function: FuncId,
        repeat: Expr,
        notes: &mut Vec<LoopCall>,
    ) -> Option<Slice> {
        if self.program().exprs_in(repeat).nth(LARGEST_LOOP).is_some() {
            return None;
        }
        let mut calls = Vec::new();
        let ExprKind::While(test, body) = *self.program().kind(repeat) else {
            return None;
        };
        let mut pending = vec![body, test];
        while let Some(expr) = pending.pop().filter(|_| calls.len() < MOST_CALLS) {
            let kind = self.program().kind(expr);
            let is_call = self.analysis.is_long_call(expr);
            let is_bundled = self.bundled.contains(&expr);
            let is_loop = matches!(kind, ExprKind::Let(..) | ExprKind::Block(..))
                && !self.program().functions[function].library
                && self
                    .program()
                    .walk(expr)
                    .any(|inner| matches!(inner, ExprKind::While(..)));
            if is_call || is_loop || is_bundled {
                let obstacle = self.try_slice(repeat, [&calls[..], &[expr]].concat()).err();
                let noted = match obstacle {
                    None if is_bundled => self
                        .program()
                        .exprs_in(expr)
                        .filter(|it| self.analysis.is_long_call(*it))
                        .collect(),
                    Some(_) if !is_call => Vec::new(),
                    _ => vec![expr],
                };
                notes.extend(noted.into_iter().map(|call| LoopCall {
                    function,
                    call,
                    repeat,
                    parts: [test, body],
                    obstacle,
                }));
                if obstacle.is_none() {
                    calls.push(expr);
                    continue;
                }
            }
            pending.extend(
                kind.children()
                    .into_iter()
                    .rev()
                    .filter(|_| !matches!(kind, ExprKind::While(..))),
            );
        }
        self.try_slice(repeat, calls)
            .ok()
            .filter(|slice| !slice.calls.is_empty())
    }

    fn try_slice(&self, repeat: Expr, calls: Vec<Expr>) -> Result<Slice, Obstacle> {
        // A result that has run ahead is not checked again, so nothing may change what it read.
        if self
            .analysis
            .with_values(self.analysis.effects(repeat).summary)
            .stores
        {
            return Err(Obstacle::Effects);
        }
        let mut may_print = false;
        for effects in calls.iter().map(|call| self.analysis.effects(*call)) {
            let summary = effects.summary;
            if summary.stays_home || !effects.can_move() {
                let carried = summary.defines & summary.uses;
                return Err(if carried == VariableSet::default() {
                    Obstacle::Effects
                } else {
                    Obstacle::Uses(carried)
                });
            }
            may_print |= summary.prints || summary.calls_value;
        }
        let slice = Slice {
            repeat,
            calls,
            may_print,
            may_end_early: false,
            needed: BTreeSet::new(),
            stepped: Vec::new(),
            relevant: HashSet::new(),
            tests: HashSet::new(),
        };
        let mut slicer = Slicer {
            context: self,
            slice,
            changing: BTreeSet::new(),
            inner: BTreeSet::new(),
            copied: HashSet::new(),
        };
        let assigned = slicer.survey();
        slicer.close()?;
        slicer.slice.may_end_early = slicer.has_unforeseen_exit();
        let read = slicer.reads();
        let mut conflicts = read.hidden & assigned.plain;
        conflicts |= read.hidden & assigned.hidden;
        conflicts |= read.plain & assigned.hidden;
        if conflicts == VariableSet::default() {
            Ok(slicer.slice)
        } else {
            Err(Obstacle::Uses(conflicts))
        }
    }

    /// The effects of an expression's own step, with those of any function value that it may call.
    fn own_summary(&self, expr: Expr) -> Summary {
        self.analysis
            .with_values(self.analysis.own_effects(expr).summary)
    }
}

struct Slicer<'a> {
    context: &'a SliceContext<'a>,
    slice: Slice,
    /// The variables that the loop binds or assigns, and those that it binds.
    changing: BTreeSet<Variable>,
    inner: BTreeSet<Var>,
    /// The expressions that the slice evaluates whole.
    copied: HashSet<Expr>,
}

impl Slicer<'_> {
    /// Goes through the loop outside the calls, and returns what it assigns there.
    fn survey(&mut self) -> Access {
        let mut assigned = Access::default();
        let mut pending = vec![self.slice.repeat];
        while let Some(expr) = pending.pop() {
            let kind = self.context.program().kind(expr);
            match kind {
                ExprKind::SetGlobal(global, _) => {
                    self.changing.insert(Variable::Global(*global));
                    assigned.plain |= VariableSet::of(global.index());
                }
                ExprKind::Rebind(global, _) => assigned.hidden |= VariableSet::of(global.index()),
                ExprKind::SetLocal(variable, _) => {
                    _ = self.changing.insert(Variable::Local(*variable))
                }
                ExprKind::Let(bindings, _) => self
                    .inner
                    .extend(bindings.iter().map(|(variable, _)| *variable)),
                _ => {}
            }
            if !matches!(kind, ExprKind::SetGlobal(..)) {
                assigned.hidden |= self.context.own_summary(expr).defines;
            }
            pending.extend(
                kind.children()
                    .into_iter()
                    .filter(|child| !self.slice.calls.contains(child)),
            );
        }
        self.changing
            .extend(self.inner.iter().copied().map(Variable::Local));
        assigned
    }

    /// The shared variables that the slice reads.
    fn reads(&self) -> Access {
        let mut read = Access::default();
        for expr in self
            .copied
            .iter()
            .flat_map(|root| self.context.program().exprs_in(*root))
        {
            let uses = self.context.own_summary(expr).uses;
            match self.context.program().kind(expr) {
                ExprKind::Global(_) => read.plain |= uses,
                _ => read.hidden |= uses,
            }
        }
        read
    }

    /// Marks steps until every variable that they need is accounted for.
    fn close(&mut self) -> Result<(), Obstacle> {
        let ExprKind::While(test, body) = *self.context.program().kind(self.slice.repeat) else {
            return Ok(());
        };
        loop {
            let known = self.slice.needed.len();
            if !self.mark(test)? {
                self.use_if_free(test);
            }
            self.mark(body)?;
            if self.slice.needed.len() == known {
                break;
            }
        }
        let is_outer = |place: &Variable| match place {
            Variable::Local(variable) => !self.inner.contains(variable),
            Variable::Global(_) => true,
        };
        let changing: Vec<Variable> = self
            .slice
            .needed
            .intersection(&self.changing)
            .copied()
            .collect();
        let boxed = &self.context.analysis.captures.boxed;
        let is_boxed =
            |place: &&Variable| matches!(place, Variable::Local(local) if boxed.contains(*local));
        if let Some(boxed) = changing.iter().find(is_boxed) {
            return Err(Obstacle::Needs(*boxed));
        }
        self.slice.stepped = changing.into_iter().filter(is_outer).collect();
        Ok(())
    }

    fn has_unforeseen_exit(&self) -> bool {
        let program = self.context.program();
        let Slice { repeat, tests, .. } = &self.slice;
        let ExprKind::While(test, _) = program.kind(*repeat) else {
            return true;
        };
        let Effects {
            leaves, summary, ..
        } = self.context.analysis.effects(*repeat);
        let throws = summary.stays_home || self.context.analysis.with_values(summary).throws;
        let is_exit =
            |kind: &ExprKind| matches!(kind, ExprKind::Leave(label, _) if leaves.contains(label));
        let foreseen = |kind: &ExprKind| match kind {
            ExprKind::If(test, then, otherwise) if tests.contains(test) => [then, otherwise]
                .into_iter()
                .filter(|arm| is_exit(program.kind(**arm)))
                .count(),
            _ => 0,
        };
        let exits = program.walk(*repeat).filter(|kind| is_exit(kind)).count();
        throws || !tests.contains(test) || exits > program.walk(*repeat).map(foreseen).sum()
    }

    fn places_read(&self, expr: Expr) -> Vec<Variable> {
        let globals = self.context.program().walk(expr).filter_map(|kind| {
            if let ExprKind::Global(global) = kind {
                Some(Variable::Global(*global))
            } else {
                None
            }
        });
        globals
            .chain(
                self.context
                    .analysis
                    .effects(expr)
                    .reads
                    .iter()
                    .map(Variable::Local),
            )
            .collect()
    }

    fn copy(&mut self, expr: Expr) {
        self.copied.insert(expr);
        let read = self.places_read(expr);
        self.slice.needed.extend(read);
    }

    /// Whether an expression takes a few steps, and has no effect. The task's copy of a vector that
    /// the loop updates would make each round copy it, so the value of a variable that is `stepped`
    /// may come from no update or call.
    fn is_simple(&self, expr: Expr, stepped: bool) -> bool {
        let effects = self.context.analysis.effects(expr);
        let summary = effects.summary;
        let may_update =
            |kind: &ExprKind| matches!(kind, ExprKind::Call(..)) || kind.is_update_in_place();
        let has_effects = summary.prints || summary.stays_home || !effects.can_move();
        summary.work == Workload::Small
            && !has_effects
            && !(stepped && self.context.program().walk(expr).any(may_update))
    }

    /// A test that ends the loop only spares the task some work, so it is evaluated only if it
    /// needs nothing more.
    fn use_if_free(&mut self, test: Expr) -> bool {
        let is_at_hand =
            |place: &Variable| self.slice.needed.contains(place) || !self.changing.contains(place);
        let is_free = self.is_simple(test, false) && self.places_read(test).iter().all(is_at_hand);
        if is_free {
            self.copy(test);
            self.slice.tests.insert(test);
        }
        is_free
    }

    /// Takes the value of a variable into the slice, if the variable is needed.
    fn define(&mut self, place: Variable, value: Expr, stepped: bool) -> Result<bool, Obstacle> {
        if !self.slice.needed.contains(&place) {
            return self.mark(value);
        }
        if !self.is_simple(value, stepped) {
            return Err(Obstacle::Needs(place));
        }
        self.copy(value);
        Ok(true)
    }

    fn mark_all(&mut self, exprs: &[Expr]) -> Result<bool, Obstacle> {
        exprs
            .iter()
            .try_fold(false, |any, expr| Ok(self.mark(*expr)? || any))
    }

    /// Returns whether the expression holds any part of the slice.
    fn mark(&mut self, expr: Expr) -> Result<bool, Obstacle> {
        let program = self.context.program();
        let kind = program.kind(expr);
        let is_relevant = recurse(|| match *kind {
            _ if self.slice.calls.contains(&expr) => {
                self.copy(expr);
                Ok(true)
            }
            ExprKind::SetLocal(variable, value) => {
                self.define(Variable::Local(variable), value, true)
            }
            ExprKind::SetGlobal(global, value) => {
                self.define(Variable::Global(global), value, true)
            }
            ExprKind::Let(ref bindings, body) => {
                let in_body = self.mark(body)?;
                bindings
                    .iter()
                    .rev()
                    .try_fold(in_body, |any, &(variable, value)| {
                        Ok(self.define(Variable::Local(variable), value, false)? || any)
                    })
            }
            ExprKind::If(test, then, otherwise) if self.mark_all(&[then, otherwise])? => {
                if !self.is_simple(test, false) {
                    return Err(Obstacle::Condition);
                }
                self.copy(test);
                self.slice.tests.insert(test);
                Ok(true)
            }
            ExprKind::If(test, then, otherwise) => {
                let leaves = [then, otherwise]
                    .iter()
                    .any(|arm| matches!(program.kind(*arm), ExprKind::Leave(..)));
                Ok(self.mark(test)? || (leaves && self.use_if_free(test)))
            }
            ExprKind::Or(_, maybe) if self.mark(maybe)? => Err(Obstacle::Condition),
            ExprKind::Or(first, _) => self.mark(first),
            // The slice has no inner loops or blocks, and stops at every exit.
            ExprKind::While(..) | ExprKind::Block(..) | ExprKind::Leave(..)
                if self.assigns_needed(expr) =>
            {
                Err(Obstacle::Condition)
            }
            ExprKind::While(..) | ExprKind::Block(..) | ExprKind::Leave(..) => Ok(false),
            _ => self.mark_all(&kind.children()),
        })?;
        if is_relevant {
            self.slice.relevant.insert(expr);
        }
        Ok(is_relevant)
    }

    fn assigns_needed(&self, root: Expr) -> bool {
        let program = self.context.program();
        program
            .exprs_in(root)
            .any(|expr| match *program.kind(expr) {
                ExprKind::SetLocal(variable, _) => {
                    self.slice.needed.contains(&Variable::Local(variable))
                }
                ExprKind::SetGlobal(global, _) => {
                    self.slice.needed.contains(&Variable::Global(global))
                }
                _ => self.slice.calls.contains(&expr),
            })
    }
}

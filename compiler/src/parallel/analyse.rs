//! The use/def analysis: what each function and expression reads, assigns and does.
//!
//! For a call, the result decides only where a SPAWN is worth placing. A call of an unknown
//! function value is taken to touch nothing, since read-set validation in the VM reruns a task that
//! was wrong. `ahead` has no such net, and adds what any function value may do.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::FuncId;
use tlisp_isa::graph::{VariableSet, components};

use super::effects::{Effects, Summary, Workload};
use crate::ir::captures::Captures;
use crate::ir::{Expr, ExprKind, Ir, Var};
use crate::syntax::stack::recurse;

/// What each function of a program does. It holds no expression, so it outlasts a rewriting that
/// keeps the effects of every function.
#[derive(Default)]
pub struct Summaries {
    /// Boxed variables are numbered after the globals.
    box_numbers: SecondaryMap<Var, usize>,
    /// Whether each shared variable has its own bit. Only then can one be taken out of a set.
    exact: bool,
    functions: SecondaryMap<FuncId, Summary>,
    /// The functions whose call is `Workload::Call`: the program's own that loop or recurse, and
    /// any that reach one of those or an unknown value.
    long: EntitySet<FuncId>,
}

impl Summaries {
    /// Summarises every function, callees first. Functions that call each other share one summary.
    pub fn of(program: &Ir, captures: &Captures) -> Self {
        let mut summaries = Self::default();
        let mut shared = program.globals.len();
        for variable in captures.boxed.iter() {
            summaries.box_numbers[variable] = shared;
            shared += 1;
        }
        summaries.exact = shared <= VariableSet::EXACT;
        for group in components(program.functions.len(), |id| program.known_callees(id)) {
            let summary = Analysis::new(program, captures, &summaries).summarise(&group);
            for id in group {
                let function = &program.functions[id];
                let has_code_of_program = !function.library || function.is_specialised;
                if summary.work == Workload::Call
                    || (summary.work == Workload::Loop && has_code_of_program)
                {
                    summaries.long.insert(id);
                }
                summaries.functions[id] = summary;
            }
        }
        summaries
    }
}

/// Answers questions about the expressions of a program.
pub struct Analysis<'a> {
    pub program: &'a Ir,
    pub captures: &'a Captures,
    summaries: &'a Summaries,
    /// The effects of each loop body that has been met. Every level of a nest of loops is asked
    /// about, and would otherwise go through all the levels inside it.
    loop_bodies: RefCell<HashMap<Expr, Rc<Effects>>>,
}

impl<'a> Analysis<'a> {
    pub fn new(program: &'a Ir, captures: &'a Captures, summaries: &'a Summaries) -> Self {
        Self {
            program,
            captures,
            summaries,
            loop_bodies: RefCell::default(),
        }
    }

    /// The summary of a strongly connected component whose callees have theirs.
    fn summarise(&self, group: &[FuncId]) -> Summary {
        let mut summary = Summary::default();
        for &id in group {
            let body = self.program.functions[id].body;
            summary.include(&self.effects(body).summary, VariableSet::default());
        }
        // Each call makes its own boxes, so callers cannot see them. In a larger group, one member
        // may be passed another's.
        if let &[only] = group {
            for &parameter in &self.program.functions[only].parameters {
                self.forget_box(parameter, &mut summary);
            }
        }
        let is_recursive = match *group {
            [only] => self
                .program
                .known_callees(only)
                .any(|callee| callee == only),
            _ => true,
        };
        if is_recursive {
            summary.work = summary.work.max(Workload::Loop);
        }
        summary
    }

    pub fn summary(&self, function: FuncId) -> &Summary {
        &self.summaries.functions[function]
    }

    /// The names of the shared variables that a set may hold, each with the set of it alone.
    pub fn members(&self, set: VariableSet) -> impl Iterator<Item = (&str, VariableSet)> {
        let globals = self.program.globals.values();
        let boxed = self
            .captures
            .boxed
            .iter()
            .map(|variable| &self.program.variables[variable]);
        globals
            .chain(boxed)
            .enumerate()
            .map(|(number, name)| (name.as_str(), VariableSet::of(number)))
            .filter(move |(_, one)| set.meets(*one))
    }

    /// The work of an expression's own step, leaving out the expressions inside it.
    pub fn own_work(&self, kind: &ExprKind) -> Workload {
        let of_call = |id: &FuncId| {
            if self.summaries.long.contains(*id) {
                Workload::Call
            } else {
                self.summaries.functions[*id].work
            }
        };
        match self.program.callees(kind) {
            None => Workload::Call,
            Some(_) if matches!(kind, ExprKind::While(..)) => Workload::Loop,
            Some(callees) => callees.iter().map(of_call).max().unwrap_or_default(),
        }
    }

    /// Whether an expression is a call of the program's code that can recurse or loop.
    pub fn is_long_call(&self, expr: Expr) -> bool {
        let kind = self.program.kind(expr);
        matches!(kind, ExprKind::Call(..) | ExprKind::CallValue(_))
            && self.own_work(kind) == Workload::Call
    }

    /// The effects of a whole expression.
    pub fn effects(&self, expr: Expr) -> Effects {
        let mut effects = Effects::default();
        self.visit(expr, &mut effects, &mut VariableSet::default());
        effects
    }

    /// The effects of an expression's own step, which comes after its operands.
    pub fn own_effects(&self, expr: Expr) -> Effects {
        let mut effects = Effects::default();
        self.add_own_step(
            self.program.kind(expr),
            &mut effects,
            &mut VariableSet::default(),
        );
        effects
    }

    fn loop_body(&self, body: Expr) -> Rc<Effects> {
        if let Some(known) = self.loop_bodies.borrow().get(&body) {
            return known.clone();
        }
        let effects = Rc::new(self.effects(body));
        self.loop_bodies.borrow_mut().insert(body, effects.clone());
        effects
    }

    fn box_of(&self, variable: Var) -> Option<VariableSet> {
        self.captures
            .boxed
            .contains(variable)
            .then(|| VariableSet::of(self.summaries.box_numbers[variable]))
    }

    /// Takes the box of a variable out of a summary, where that variable's scope ends.
    fn forget_box(&self, variable: Var, summary: &mut Summary) {
        if self.summaries.exact
            && let Some(own) = self.box_of(variable)
        {
            summary.uses = summary.uses - own;
            summary.defines = summary.defines - own;
        }
    }

    /// `assigned` holds the shared variables that every path so far has assigned.
    fn visit(&self, expr: Expr, effects: &mut Effects, assigned: &mut VariableSet) {
        let kind = self.program.kind(expr);
        recurse(|| match kind {
            ExprKind::If(test, then, otherwise) => {
                self.visit(*test, effects, assigned);
                let mut assigned_in_then = *assigned;
                self.visit(*then, effects, &mut assigned_in_then);
                self.visit(*otherwise, effects, assigned);
                *assigned = *assigned & assigned_in_then;
            }
            ExprKind::While(test, body) => {
                self.visit(*test, effects, assigned);
                // The body may not run at all, so it adds nothing to `assigned`.
                effects.include(&self.loop_body(*body), *assigned);
            }
            ExprKind::Or(always, maybe) => {
                self.visit(*always, effects, assigned);
                self.visit(*maybe, effects, &mut assigned.clone());
            }
            ExprKind::Block(label, body) => {
                self.visit(*body, effects, &mut assigned.clone());
                effects.leaves.retain(|left| left != label);
            }
            ExprKind::Let(bindings, _) => {
                for child in kind.children() {
                    self.visit(child, effects, assigned);
                }
                for &(variable, _) in bindings {
                    effects.reads.remove(variable);
                    effects.assigns.remove(variable);
                    self.forget_box(variable, &mut effects.summary);
                }
            }
            _ => {
                for child in kind.children() {
                    self.visit(child, effects, assigned);
                }
            }
        });
        self.add_own_step(kind, effects, assigned);
    }

    /// Adds what an expression does once its operands have been evaluated.
    fn add_own_step(&self, kind: &ExprKind, effects: &mut Effects, assigned: &mut VariableSet) {
        let summary = &mut effects.summary;
        summary.work = summary.work.max(self.own_work(kind));
        for callee in self.program.callees(kind).unwrap_or_default() {
            summary.include(&self.summaries.functions[*callee], *assigned);
        }
        let mut defined = VariableSet::default();
        match kind {
            ExprKind::Global(global) | ExprKind::Bound(global) => {
                summary.uses |= VariableSet::of(global.index()) - *assigned
            }
            ExprKind::SetGlobal(global, _) => defined = VariableSet::of(global.index()),
            ExprKind::Local(variable) => {
                summary.uses |= self.box_of(*variable).unwrap_or_default() - *assigned;
                effects.reads.insert(*variable);
            }
            ExprKind::SetLocal(variable, _) => match self.box_of(*variable) {
                Some(shared) => {
                    defined = shared;
                    effects.reads.insert(*variable);
                }
                None => effects.assigns.insert(*variable),
            },
            ExprKind::Call(inner, _) | ExprKind::Try(inner) | ExprKind::Closure(inner) => {
                for variable in &self.captures.outer[*inner] {
                    effects.reads.insert(*variable);
                }
            }
            ExprKind::Leave(label, _) => effects.leaves.push(*label),
            ExprKind::Echo(_) => summary.prints = true,
            ExprKind::CallValue(_) | ExprKind::Apply(..) => summary.calls_value = true,
            ExprKind::Prim(prim, _) => summary.add_effect(prim.effect()),
            ExprKind::Continuation | ExprKind::Resume(..) => summary.stays_home = true,
            // A dynamic binding is undone before its code ends.
            ExprKind::Rebind(..) => {}
            ExprKind::Nil
            | ExprKind::Int(_)
            | ExprKind::Const(_)
            | ExprKind::Unsupplied
            | ExprKind::If(..)
            | ExprKind::Or(..)
            | ExprKind::Seq(_)
            | ExprKind::Let(..)
            | ExprKind::While(..)
            | ExprKind::Block(..)
            | ExprKind::List(_)
            | ExprKind::Vector(_)
            | ExprKind::Fail(_) => {}
        }
        summary.defines |= defined;
        if self.summaries.exact {
            *assigned |= defined;
        }
    }
}

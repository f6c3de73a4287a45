//! The use/def analysis: what each function and expression reads, assigns and does.
//!
//! For a call, the result decides only where a SPAWN is worth placing. A call of an unknown
//! function value is taken to touch nothing, since read-set validation in the VM reruns a task that
//! was wrong. The passes that rewrite code have no such net, and add what any function value may
//! do.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::graph::{VariableSet, components};
use tlisp_isa::{Effect, FuncId};

use super::effects::{Effects, Summary, Workload};
use crate::ir::captures::Captures;
use crate::ir::{Expr, ExprKind, Ir, UpdateId, Var, Variable};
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
    /// Those of them that do more than loop: they call long functions, or branch as they recurse.
    searches: EntitySet<FuncId>,
    /// A number that functions share if they can reach each other.
    groups: SecondaryMap<FuncId, usize>,
    /// What a call of any function value may do.
    any_value: Summary,
}

impl Summaries {
    /// Summarises every function, callees first. Functions that call each other share one summary.
    pub fn of(program: &Ir, captures: &Captures, open_ended: bool) -> Self {
        let mut summaries = Self::default();
        let mut shared = program.globals.len();
        for variable in captures.boxed.iter() {
            summaries.box_numbers[variable] = shared;
            shared += 1;
        }
        summaries.exact = shared <= VariableSet::EXACT;
        let groups = components(program.functions.len(), |id| program.known_callees(id));
        for (number, group) in (1..).zip(groups) {
            let summary = Analysis::new(program, captures, &summaries).summarise(&group);
            for id in &group {
                summaries.groups[*id] = number;
            }
            let callees = group.iter().flat_map(|id| program.known_callees(*id));
            let recursions = callees.filter(|it| summaries.groups[*it] == number).count();
            let has_loop = |id: &FuncId| {
                let mut kinds = program.walk(program.functions[*id].body);
                kinds.any(|kind| matches!(kind, ExprKind::While(..)))
            };
            let branches =
                recursions > group.len() || (recursions > 0 && group.iter().any(has_loop));
            for id in group {
                let function = &program.functions[id];
                let has_code_of_program = !function.library || function.is_specialised;
                if summary.work == Workload::Call
                    || (summary.work == Workload::Loop && has_code_of_program)
                {
                    summaries.long.insert(id);
                }
                if !function.library && (branches || summary.work == Workload::Call) {
                    summaries.searches.insert(id);
                }
                summaries.functions[id] = summary;
            }
        }
        summaries.summarise_values(program, open_ended);
        summaries
    }

    /// In an `open_ended` program, a function value may touch any variable.
    fn summarise_values(&mut self, program: &Ir, open_ended: bool) {
        for (kind, _) in program.exprs.values() {
            if let ExprKind::Closure(function) = kind {
                self.any_value
                    .include(&self.functions[*function], VariableSet::default());
            }
        }
        if open_ended {
            self.any_value.uses = VariableSet::ALL;
            self.any_value.defines = VariableSet::ALL;
        }
        if program.meets_stores {
            self.any_value.add_effect(Effect::StorePair);
        }
    }

    pub fn is_exact(&self) -> bool {
        self.exact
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
        let functions = group.iter().map(|id| &self.program.functions[*id]);
        if summary.needs_home && functions.clone().all(|function| function.library) {
            let mut bodies = functions.map(|function| function.body);
            summary.needs_home = bodies.any(|body| self.usually_needs_home(body));
        }
        summary
    }

    /// Whether library code touches the host itself, or through a call that is under no test.
    fn usually_needs_home(&self, body: Expr) -> bool {
        self.program
            .exprs_with_certainty(body)
            .any(|(expr, is_sure)| {
                let is_call = matches!(self.program.kind(expr), ExprKind::Call(..));
                (is_sure || !is_call) && self.own_effects(expr).summary.needs_home
            })
    }

    pub fn summary(&self, function: FuncId) -> &Summary {
        &self.summaries.functions[function]
    }

    /// A summary, with what the function values that it calls may do.
    pub fn with_values(&self, mut summary: Summary) -> Summary {
        if summary.calls_value {
            summary.include(&self.summaries.any_value, VariableSet::default());
        }
        summary
    }

    /// The set of a shared variable alone. That of any other is empty.
    pub fn bit_of(&self, variable: Variable) -> VariableSet {
        match variable {
            Variable::Local(local) => self.box_of(local).unwrap_or_default(),
            Variable::Global(global) => VariableSet::of(global.index()),
        }
    }

    /// The shared variables of an update.
    pub fn updated_by(&self, update: UpdateId) -> VariableSet {
        let mut set = VariableSet::default();
        for variable in &self.program.updates[update].variables {
            set |= self.bit_of(*variable);
        }
        set
    }

    /// Whether an expression may read or assign a variable, through any of its calls too.
    pub fn mentions(&self, expr: Expr, variable: Variable) -> bool {
        let effects = self.effects(expr);
        let Summary { uses, defines, .. } = self.with_values(effects.summary);
        let bit = self.bit_of(variable);
        let is_named = |local| effects.reads.contains(local) || effects.assigns.contains(local);
        matches!(variable, Variable::Local(local) if is_named(local))
            || bit.meets(uses)
            || bit.meets(defines)
    }

    /// The functions that an expression is known to call.
    pub fn calls_in(&self, expr: Expr) -> impl Iterator<Item = FuncId> + use<'a> {
        let program = self.program;
        let callees = program.walk(expr).filter_map(|kind| program.callees(kind));
        callees.flatten().copied()
    }

    pub fn is_search(&self, function: FuncId) -> bool {
        self.summaries.searches.contains(function)
    }

    /// Whether `later`, which may be in tail position of `function`, may be a task beside the
    /// `earlier` expressions. If it only repeats the function, it may not: each pass of that loop
    /// would wait for the next.
    pub fn may_follow(
        &self,
        function: FuncId,
        earlier: impl IntoIterator<Item = Expr>,
        later: Expr,
    ) -> bool {
        let groups = &self.summaries.groups;
        let recurses = |expr| self.calls_in(expr).any(|it| groups[it] == groups[function]);
        let mut kinds = self.program.walk(later);
        let calls_value = kinds.any(|kind| self.program.callees(kind).is_none());
        !(calls_value || recurses(later)) || earlier.into_iter().any(recurses)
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
        self.add_own_step(expr, &mut effects, &mut VariableSet::default());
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
            summary.updates = summary.updates - own;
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
            ExprKind::Update(update, statement) => {
                let updated = self.updated_by(*update);
                let mut not_used = *assigned;
                not_used |= updated;
                self.visit(*statement, effects, &mut not_used);
            }
            ExprKind::Sharing(repeat, site, diverted) => {
                self.visit(*repeat, effects, &mut assigned.clone());
                self.visit(*diverted, effects, &mut assigned.clone());
                effects.reads.remove(*site);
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
        self.add_own_step(expr, effects, assigned);
    }

    /// Adds what an expression does once its operands have been evaluated.
    fn add_own_step(&self, expr: Expr, effects: &mut Effects, assigned: &mut VariableSet) {
        let kind = self.program.kind(expr);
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
            ExprKind::Prim(prim, _) => {
                summary.add_effect(prim.effect());
                summary.stores_shared |= self.program.is_own_store(expr);
            }
            ExprKind::Continuation | ExprKind::Resume(..) => summary.add_effect(Effect::Input),
            ExprKind::Update(update, _) => summary.updates |= self.updated_by(*update),
            // A dynamic binding is undone before its code ends, and so defines nothing.
            ExprKind::Rebind(..) => summary.rebinds = true,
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
            | ExprKind::Fork(..)
            | ExprKind::Sharing(..)
            | ExprKind::IsLent
            | ExprKind::Reference(_)
            | ExprKind::Held(_)
            | ExprKind::Join(..)
            | ExprKind::Fail(_) => {}
        }
        summary.defines |= defined;
        if self.summaries.exact {
            *assigned |= defined;
        }
    }
}

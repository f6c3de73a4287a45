//! The use/def analysis: what each function and expression reads, assigns and does.
//!
//! The result decides only where a SPAWN is worth placing. A call of an unknown function value is
//! taken to touch nothing, since the VM checks each task's reads itself and reruns one that was
//! wrong.

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use smallvec::SmallVec;
use tlisp_isa::graph::{VariableSet, components};
use tlisp_isa::{Effect, FuncId, Prim};

use crate::captures::Captures;
use crate::ir::{Expr, Kind, Label, Program, Var};
use crate::limits::recurse;

/// How long some code may run.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    /// It neither loops nor recurses.
    #[default]
    Small,
    /// It loops in place, or in the library's code.
    Loop,
    /// It calls code of the program that can recurse or loop.
    Call,
}

/// What some code does that its caller can see. Shared variables are the globals and the boxed
/// locals.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    /// The shared variables that it may read before it assigns them.
    pub uses: VariableSet,
    pub defines: VariableSet,
    pub prints: bool,
    /// It reads input or captures a continuation, which only worker 1 can do.
    pub stays_home: bool,
    /// It calls a function value, whose effects are not in here.
    pub calls_value: bool,
    pub throws: bool,
    pub work: Work,
}

impl Summary {
    pub fn include(&mut self, other: &Self, already_assigned: VariableSet) {
        self.uses |= other.uses - already_assigned;
        self.defines |= other.defines;
        self.prints |= other.prints;
        self.stays_home |= other.stays_home;
        self.calls_value |= other.calls_value;
        self.throws |= other.throws;
        self.work = self.work.max(other.work);
    }
}

pub type Vars = SmallVec<[Var; 4]>;

/// A summary, with what an expression does to the frame around it.
#[derive(Clone, Default)]
pub struct Effects {
    pub summary: Summary,
    /// The slots that it reads and assigns. A boxed variable's slot holds the box, and is only
    /// read.
    pub reads: Vars,
    pub assigns: Vars,
    /// The blocks around it that it may leave.
    pub leaves: SmallVec<[Label; 1]>,
}

impl Effects {
    /// Whether `later` may read something that this code assigns: a flow dependence.
    pub fn flows_into(&self, later: &Self) -> bool {
        self.summary.defines.meets(later.summary.uses)
            || self.assigns.iter().any(|slot| later.reads.contains(slot))
    }

    /// Adds the assignments of code that follows.
    pub fn add_definitions(&mut self, next: &Self) {
        self.summary.defines |= next.summary.defines;
        next.assigns
            .iter()
            .for_each(|slot| insert(&mut self.assigns, *slot));
    }
}

fn insert(set: &mut Vars, variable: Var) {
    if !set.contains(&variable) {
        set.push(variable);
    }
}

pub struct Analysis<'a> {
    pub program: &'a Program,
    captures: &'a Captures,
    /// Boxed variables are numbered after the globals.
    box_numbers: SecondaryMap<Var, usize>,
    /// Whether each shared variable has its own bit. Only then can one be taken out of a set.
    exact: bool,
    functions: SecondaryMap<FuncId, Summary>,
    /// Functions that call an unknown value, which may be any code of the program.
    calls_program: EntitySet<FuncId>,
}

impl<'a> Analysis<'a> {
    /// Summarises every function, callees first. Functions that call each other share one summary.
    pub fn new(program: &'a Program, captures: &'a Captures) -> Self {
        let mut box_numbers = SecondaryMap::new();
        let mut shared = program.globals.len();
        for variable in captures.boxed.iter() {
            box_numbers[variable] = shared;
            shared += 1;
        }
        let exact = shared <= VariableSet::EXACT;
        let (functions, calls_program) = Default::default();
        let mut analysis = Self {
            program,
            captures,
            box_numbers,
            exact,
            functions,
            calls_program,
        };
        for group in components(program.functions.len(), |id| program.known_callees(id)) {
            analysis.summarise(&group);
        }
        analysis
    }

    fn summarise(&mut self, group: &[FuncId]) {
        let mut summary = Summary::default();
        let mut own_boxes = VariableSet::default();
        for &id in group {
            let function = &self.program.functions[id];
            summary.include(&self.effects(function.body).summary, VariableSet::default());
            function
                .parameters
                .iter()
                .for_each(|parameter| own_boxes |= self.removable_box(*parameter));
        }
        // Each call makes its own boxes, so callers cannot see them; but one member may be passed
        // another's.
        if group.len() == 1 {
            (summary.uses, summary.defines) =
                (summary.uses - own_boxes, summary.defines - own_boxes);
        }
        if group.len() > 1
            || self
                .program
                .known_callees(group[0])
                .any(|callee| callee == group[0])
        {
            summary.work = summary.work.max(Work::Loop);
        }
        for &id in group {
            let function = &self.program.functions[id];
            if summary.work == Work::Call
                || (summary.work == Work::Loop && (!function.library || function.is_specialised))
            {
                self.calls_program.insert(id);
            }
            self.functions[id] = summary;
        }
    }

    pub fn summary(&self, function: FuncId) -> &Summary {
        &self.functions[function]
    }

    /// The names of the shared variables that a set may hold, each with the set of it alone.
    pub fn members(&self, set: VariableSet) -> impl Iterator<Item = (&str, VariableSet)> {
        let globals = self.program.globals.values();
        let names = globals.chain(
            self.captures
                .boxed
                .iter()
                .map(|variable| &self.program.variables[variable]),
        );
        names
            .enumerate()
            .map(|(number, name)| (name.as_str(), VariableSet::of(number)))
            .filter(move |(_, one)| set.meets(*one))
    }

    /// The work of an expression's own step, leaving out the expressions inside it.
    pub fn own_work(&self, kind: &Kind) -> Work {
        let of_call = |id: &FuncId| {
            if self.calls_program.contains(*id) {
                Work::Call
            } else {
                self.functions[*id].work
            }
        };
        match self.program.callees(kind) {
            None => Work::Call,
            Some(_) if matches!(kind, Kind::While(..)) => Work::Loop,
            Some(callees) => callees.iter().map(of_call).max().unwrap_or_default(),
        }
    }

    /// Whether an expression is a call of the program's code that can recurse or loop.
    pub fn is_long_call(&self, expr: Expr) -> bool {
        let kind = self.program.kind(expr);
        matches!(kind, Kind::Call(..) | Kind::CallValue(_)) && self.own_work(kind) == Work::Call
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
        self.step(
            self.program.kind(expr),
            &mut effects,
            &mut VariableSet::default(),
        );
        effects
    }

    fn box_of(&self, variable: Var) -> Option<VariableSet> {
        self.captures
            .boxed
            .contains(variable)
            .then(|| VariableSet::of(self.box_numbers[variable]))
    }

    fn removable_box(&self, variable: Var) -> VariableSet {
        self.box_of(variable)
            .filter(|_| self.exact)
            .unwrap_or_default()
    }

    /// `assigned` holds the shared variables that every path so far has assigned.
    fn visit(&self, expr: Expr, effects: &mut Effects, assigned: &mut VariableSet) {
        let kind = self.program.kind(expr);
        recurse(|| match kind {
            Kind::If(test, then, otherwise) => {
                self.visit(*test, effects, assigned);
                let mut assigned_in_then = *assigned;
                self.visit(*then, effects, &mut assigned_in_then);
                self.visit(*otherwise, effects, assigned);
                *assigned = *assigned & assigned_in_then;
            }
            Kind::Or(always, maybe) | Kind::While(always, maybe) => {
                self.visit(*always, effects, assigned);
                self.visit(*maybe, effects, &mut assigned.clone());
            }
            Kind::Block(label, body) => {
                self.visit(*body, effects, &mut assigned.clone());
                effects.leaves.retain(|left| left != label);
            }
            Kind::Let(bindings, _) => {
                kind.children()
                    .into_iter()
                    .for_each(|child| self.visit(child, effects, assigned));
                for (variable, _) in bindings {
                    effects.reads.retain(|slot| slot != variable);
                    effects.assigns.retain(|slot| slot != variable);
                    effects.summary.uses = effects.summary.uses - self.removable_box(*variable);
                    effects.summary.defines =
                        effects.summary.defines - self.removable_box(*variable);
                }
            }
            _ => kind
                .children()
                .into_iter()
                .for_each(|child| self.visit(child, effects, assigned)),
        });
        self.step(kind, effects, assigned);
    }

    fn step(&self, kind: &Kind, effects: &mut Effects, assigned: &mut VariableSet) {
        let summary = &mut effects.summary;
        summary.work = summary.work.max(self.own_work(kind));
        for callee in self.program.callees(kind).unwrap_or_default() {
            summary.include(&self.functions[*callee], *assigned);
        }
        let mut defined = VariableSet::default();
        match kind {
            Kind::Global(global) | Kind::Bound(global) => {
                summary.uses |= VariableSet::of(global.index()) - *assigned
            }
            Kind::SetGlobal(global, _) => defined = VariableSet::of(global.index()),
            Kind::Local(variable) => {
                summary.uses |= self.box_of(*variable).unwrap_or_default() - *assigned;
                insert(&mut effects.reads, *variable);
            }
            Kind::SetLocal(variable, _) => match self.box_of(*variable) {
                Some(shared) => {
                    defined = shared;
                    insert(&mut effects.reads, *variable);
                }
                None => insert(&mut effects.assigns, *variable),
            },
            Kind::Call(inner, _) | Kind::Try(inner) | Kind::Closure(inner) => {
                self.captures.outer[*inner]
                    .iter()
                    .for_each(|variable| insert(&mut effects.reads, *variable));
            }
            Kind::Leave(label, _) => effects.leaves.push(*label),
            Kind::Echo(_) => summary.prints = true,
            Kind::CallValue(_) | Kind::Apply(..) => summary.calls_value = true,
            Kind::Prim(prim, _) => {
                // Running ahead only moves output that the loop's own copy of the call accounts
                // for.
                summary.prints |= prim.effect() == Effect::Output
                    && !matches!(
                        prim,
                        Prim::Yield | Prim::YieldAll | Prim::LeadAhead | Prim::Replay
                    );
                summary.stays_home |= prim.effect() == Effect::Input;
                summary.throws |= *prim == Prim::Throw;
            }
            Kind::Continuation | Kind::Resume(..) => summary.stays_home = true,
            _ => {}
        }
        summary.defines |= defined;
        if self.exact {
            *assigned |= defined;
        }
    }
}

//! Finds the outer variables that each function uses, and the variables that must live in a box.
//!
//! A variable is boxed when it is assigned and a copy of it could go stale: another function
//! assigns it, a closure that lasts holds it, or a continuation may copy its frame. All other
//! variables are copied freely.

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, SecondaryMap};
use tlisp_isa::FuncId;
use tlisp_isa::graph::components;

use super::{ExprKind, Ir, Var, Variable, escape};

pub struct Captures {
    /// What a closure packs, or what a lifted function takes after its own arguments.
    pub outer: SecondaryMap<FuncId, Vec<Var>>,
    /// The variables that are boxed if anything assigns them.
    pub shared: EntitySet<Var>,
    /// Those of them that are assigned.
    pub boxed: EntitySet<Var>,
}

impl Captures {
    /// Whether other frames can see it change: it is a global, or lives in a box.
    pub fn is_shared(&self, variable: Variable) -> bool {
        match variable {
            Variable::Local(local) => self.boxed.contains(local),
            Variable::Global(_) => true,
        }
    }

    /// Whether an expression is a constant or reads a slot, so that no call can change its value.
    pub fn is_inert(&self, kind: &ExprKind) -> bool {
        kind.is_constant() || kind.variable_read().is_some_and(|it| !self.is_shared(it))
    }
}

/// What the body of one function mentions, leaving out the functions inside it.
#[derive(Clone, Default)]
struct Mentions {
    bound: BTreeSet<Var>,
    used: BTreeSet<Var>,
    assigned: BTreeSet<Var>,
    /// The functions that it calls directly, or makes closures of.
    functions: Vec<FuncId>,
    calls_a_value: bool,
}

pub fn find(program: &Ir) -> Captures {
    let mut mentions = SecondaryMap::<FuncId, Mentions>::new();
    for id in program.functions.keys() {
        mentions[id] = scan(program, id);
    }
    let mentioned = |id: FuncId| mentions[id].functions.iter().copied();
    let groups = components(program.functions.len(), mentioned);
    let outer = outer_variables(&mentions, &groups);
    let lasting = escape::lasting_closures(program, &outer);
    let copied_frames = if program.uses_continuations {
        frames_that_may_be_copied(&mentions, &groups)
    } else {
        EntitySet::new()
    };

    let mut assigned = EntitySet::new();
    let mut shared = EntitySet::new();
    for id in program.functions.keys() {
        let own = &mentions[id];
        assigned.extend(own.assigned.iter().copied());
        shared.extend(own.assigned.difference(&own.bound).copied());
        if lasting.contains(id) {
            shared.extend(outer[id].iter().copied());
        }
        if copied_frames.contains(id) {
            let bound = own.bound.iter().copied();
            shared.extend(bound.filter(|variable| program.assigned_by_program.contains(*variable)));
        }
    }
    let mut boxed = EntitySet::new();
    boxed.extend(
        assigned
            .iter()
            .filter(|variable| shared.contains(*variable)),
    );
    Captures {
        outer,
        shared,
        boxed,
    }
}

/// The free variables of each function, with those of the functions that it mentions. `groups`
/// are the strongly connected components, callees first; each is iterated to a fixed point.
fn outer_variables(
    mentions: &SecondaryMap<FuncId, Mentions>,
    groups: &[Vec<FuncId>],
) -> SecondaryMap<FuncId, Vec<Var>> {
    let mut outer = SecondaryMap::<FuncId, Vec<Var>>::new();
    for group in groups {
        let mut changed = true;
        while changed {
            changed = false;
            for &id in group {
                let own = &mentions[id];
                let mut used = own.used.clone();
                used.extend(own.functions.iter().flat_map(|inner| &outer[*inner]));
                let free: Vec<Var> = used.difference(&own.bound).copied().collect();
                changed |= free != outer[id];
                outer[id] = free;
            }
        }
    }
    outer
}

/// The functions that may be on the stack when a continuation is captured. Any call of a function
/// value may lead there.
fn frames_that_may_be_copied(
    mentions: &SecondaryMap<FuncId, Mentions>,
    groups: &[Vec<FuncId>],
) -> EntitySet<FuncId> {
    let mut found = EntitySet::new();
    for group in groups {
        let reaches_a_capture = |id: &FuncId| {
            let own = &mentions[*id];
            own.calls_a_value || own.functions.iter().any(|inner| found.contains(*inner))
        };
        if group.iter().any(reaches_a_capture) {
            found.extend(group.iter().copied());
        }
    }
    found
}

fn scan(program: &Ir, id: FuncId) -> Mentions {
    let function = &program.functions[id];
    let mut found = Mentions {
        bound: function.parameters.iter().copied().collect(),
        ..Mentions::default()
    };
    for kind in program.walk(function.body) {
        match kind {
            ExprKind::Let(bindings, _) => found
                .bound
                .extend(bindings.iter().map(|(variable, _)| *variable)),
            ExprKind::Sharing(_, site, _) => {
                found.bound.insert(*site);
            }
            ExprKind::Local(variable) => {
                found.used.insert(*variable);
            }
            ExprKind::SetLocal(variable, _) => {
                found.used.insert(*variable);
                found.assigned.insert(*variable);
            }
            ExprKind::Call(inner, _) | ExprKind::Try(inner) | ExprKind::Closure(inner) => {
                found.functions.push(*inner)
            }
            ExprKind::CallValue(_) | ExprKind::Apply(..) => found.calls_a_value = true,
            _ => {}
        }
    }
    found
}

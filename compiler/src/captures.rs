//! Finds the outer variables that each function uses, and the variables that must live in a box.
//!
//! A variable is boxed when it is assigned and a copy of it could go stale: another function
//! assigns it, a closure that lasts holds it, or a continuation may copy its frame. All other
//! variables are copied freely.

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, SecondaryMap};
use tlisp_isa::FuncId;
use tlisp_isa::graph::components;

use crate::escape;
use crate::ir::{Kind, Program, Var};

pub struct Captures {
    /// What a closure packs, or what a lifted function takes after its own arguments.
    pub outer: SecondaryMap<FuncId, Vec<Var>>,
    /// The variables that are boxed if anything assigns them.
    pub shared: EntitySet<Var>,
    pub boxed: EntitySet<Var>,
}

#[derive(Clone, Default)]
struct Mentions {
    bound: BTreeSet<Var>,
    used: BTreeSet<Var>,
    assigned: BTreeSet<Var>,
    functions: Vec<FuncId>,
    calls_a_value: bool,
}

pub fn find(program: &Program) -> Captures {
    let mut mentions = SecondaryMap::<FuncId, Mentions>::new();
    for id in program.functions.keys() {
        mentions[id] = scan(program, id);
    }
    let mut outer = SecondaryMap::<FuncId, Vec<Var>>::new();
    let mut may_be_copied = EntitySet::<FuncId>::new();
    for group in components(program.functions.len(), |id: FuncId| {
        mentions[id].functions.iter().copied()
    }) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in &group {
                let own = &mentions[id];
                let mut used = own.used.clone();
                used.extend(own.functions.iter().flat_map(|inner| &outer[*inner]));
                let used: Vec<Var> = used.difference(&own.bound).copied().collect();
                changed |= used != outer[id];
                outer[id] = used;
            }
        }
        let reaches_a_capture = |id: &FuncId| {
            mentions[*id].calls_a_value
                || mentions[*id]
                    .functions
                    .iter()
                    .any(|inner| may_be_copied.contains(*inner))
        };
        if program.uses_continuations && group.iter().any(reaches_a_capture) {
            may_be_copied.extend(group);
        }
    }

    let mut assigned = EntitySet::new();
    let mut exposed = EntitySet::new();
    let lasting = escape::lasting_closures(program, &outer);
    for id in program.functions.keys() {
        let own = &mentions[id];
        assigned.extend(own.assigned.iter().copied());
        exposed.extend(own.assigned.difference(&own.bound).copied());
        if lasting.contains(id) {
            exposed.extend(outer[id].iter().copied());
        }
        if may_be_copied.contains(id) {
            exposed.extend(
                own.bound
                    .iter()
                    .copied()
                    .filter(|own| program.assigned_by_program.contains(*own)),
            );
        }
    }
    let mut boxed = EntitySet::new();
    boxed.extend(
        assigned
            .iter()
            .filter(|variable| exposed.contains(*variable)),
    );
    Captures {
        outer,
        shared: exposed,
        boxed,
    }
}

fn scan(program: &Program, id: FuncId) -> Mentions {
    let function = &program.functions[id];
    let mut found = Mentions {
        bound: function.parameters.iter().copied().collect(),
        ..Mentions::default()
    };
    for kind in program.walk(function.body) {
        match kind {
            Kind::Let(bindings, _) => found
                .bound
                .extend(bindings.iter().map(|(variable, _)| *variable)),
            Kind::Local(variable) => found.used.extend([variable]),
            Kind::SetLocal(variable, _) => {
                found.used.insert(*variable);
                found.assigned.insert(*variable);
            }
            Kind::Call(inner, _) | Kind::Try(inner) | Kind::Closure(inner) => {
                found.functions.push(*inner)
            }
            Kind::CallValue(_) | Kind::Apply(..) => found.calls_a_value = true,
            _ => {}
        }
    }
    found
}

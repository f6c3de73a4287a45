//! What a function may do through its calls: which globals it may assign, what it may
//! store into, and whether it may capture a continuation.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use tlisp_isa::FuncId;
use tlisp_isa::graph::{VariableSet, components};

use super::ir::{Action, Graph, Stores};
use crate::system::Settings;

pub struct Reach {
    /// The globals that each function may assign.
    pub writes: SecondaryMap<FuncId, VariableSet>,
    /// A number that functions share if they can reach each other.
    pub groups: SecondaryMap<FuncId, usize>,
    /// What a call of any function value may store into.
    pub stores_of_values: Stores,
}

/// Also marks the functions that are capturable, or that store.
pub fn analyse(graphs: &mut PrimaryMap<FuncId, Graph>, settings: &Settings) -> Reach {
    // One extra node stands for any function value.
    let any_value = graphs.next_key();
    let mut callees = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    let mut writes = SecondaryMap::<FuncId, VariableSet>::new();
    let mut captures = SecondaryMap::<FuncId, bool>::new();
    let mut stores = SecondaryMap::<FuncId, Stores>::new();
    for (id, graph) in graphs.iter() {
        if graph.takes_closure {
            callees[any_value].push(id);
        }
        for step in graph.steps() {
            match step.action {
                // A REQUEST merges into what a task has deferred.
                Action::SetGlobal(slot) | Action::Join(slot, _) => {
                    writes[id] |= VariableSet::of(slot as usize)
                }
                Action::Continuation => captures[id] = true,
                Action::CallValue | Action::TailCallValue | Action::TailApply => {
                    callees[id].push(any_value)
                }
                Action::Call(callee) | Action::Try(callee) | Action::TailCall(callee) => {
                    callees[id].push(callee)
                }
                Action::Prim(prim) if prim.stores() => stores[id] |= Stores::place_of(prim),
                // A task that was promoted may do more than its code in place.
                Action::Request(task, _) => {
                    callees[id].extend(graph.tasks[task].as_ref().map(|site| site.function))
                }
                Action::Prim(_)
                | Action::Update(..)
                | Action::Global(_)
                | Action::Bound(_)
                | Action::Entry(_)
                | Action::Captured(_)
                | Action::Vector
                | Action::Closure(_)
                | Action::Echo
                | Action::Cancel(_)
                | Action::Charge(_)
                | Action::Mark(..)
                | Action::Jump(_)
                | Action::Branch(..)
                | Action::Share(..)
                | Action::Return
                | Action::Resume
                | Action::Fail => {}
            }
        }
    }
    // A value from another module may assign anything, and may run this module's `call/cc`.
    if settings.open_ended {
        if settings.expects_stores {
            stores[any_value] = Stores::ALL;
        }
        writes[any_value] = VariableSet::ALL;
        captures[any_value] = captures.values().any(|captures| *captures);
    }
    let mut groups = SecondaryMap::new();
    // Each strongly connected component comes after those that it calls.
    let components = components(any_value.index() + 1, |id: FuncId| {
        callees[id].iter().copied()
    });
    for (number, group) in components.into_iter().enumerate() {
        let mut written = VariableSet::default();
        let mut captured = false;
        let mut stored = Stores::default();
        for &reached in group.iter().flat_map(|id| callees[*id].iter().chain([id])) {
            written |= writes[reached];
            captured |= captures[reached];
            stored |= stores[reached];
        }
        for id in group {
            writes[id] = written;
            captures[id] = captured;
            stores[id] = stored;
            groups[id] = number;
        }
    }
    for (id, graph) in graphs.iter_mut() {
        graph.capturable = captures[id];
        graph.stores = stores[id];
    }
    Reach {
        writes,
        groups,
        stores_of_values: stores[any_value],
    }
}

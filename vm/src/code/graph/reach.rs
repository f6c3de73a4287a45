//! What a function may do through its calls: which globals it may assign, and whether it may
//! capture a continuation.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use tlisp_isa::FuncId;
use tlisp_isa::graph::{VariableSet, components};

use super::ir::{Action, Graph};

pub struct Reach {
    /// The globals that each function may assign.
    pub writes: SecondaryMap<FuncId, VariableSet>,
    /// A number that functions share if they can reach each other.
    pub groups: SecondaryMap<FuncId, usize>,
}

/// Also marks the capturable functions.
pub fn analyse(graphs: &mut PrimaryMap<FuncId, Graph>, open_ended: bool) -> Reach {
    // One extra node stands for any function value.
    let any_value = graphs.next_key();
    let mut callees = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    let mut writes = SecondaryMap::<FuncId, VariableSet>::new();
    let mut captures = SecondaryMap::<FuncId, bool>::new();
    for (id, graph) in graphs.iter() {
        callees[any_value].extend(graph.takes_closure.then_some(id));
        for step in graph.steps() {
            match step.action {
                Action::SetGlobal(slot) => writes[id] |= VariableSet::of(slot as usize),
                Action::Continuation => captures[id] = true,
                action if action.calls_value() => callees[id].push(any_value),
                action => callees[id].extend(action.callee()),
            }
        }
    }
    // A value from another module may assign anything, and may run this module's `call/cc`.
    if open_ended {
        writes[any_value] = VariableSet::ALL;
        captures[any_value] = captures.values().any(|captures| *captures);
    }
    let mut groups = SecondaryMap::new();
    for (number, group) in components(any_value.index() + 1, |id: FuncId| {
        callees[id].iter().copied()
    })
    .into_iter()
    .enumerate()
    {
        let (mut written, mut captured) = (VariableSet::default(), false);
        for &reached in group.iter().flat_map(|id| callees[*id].iter().chain([id])) {
            written |= writes[reached];
            captured |= captures[reached];
        }
        group
            .into_iter()
            .for_each(|id| (writes[id], captures[id], groups[id]) = (written, captured, number));
    }
    graphs
        .iter_mut()
        .for_each(|(id, graph)| graph.capturable = captures[id]);
    Reach { writes, groups }
}

//! Keeps the frame of a tail call that starts a recursion, so that the recursion can borrow its
//! arguments.
//!
//! A real tail call must hand its references over, and the callee would then count them at every
//! level. The frame is kept only if the callee cannot lead back to it, so a chain of tail calls
//! still takes bounded space; and no trace shows it.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::FuncId;

use super::ir::{Action, Class, Graph, Operand, Step};

/// Functions that can reach each other have the same number in `groups`.
pub fn keep_frames(graphs: &mut PrimaryMap<FuncId, Graph>, groups: &SecondaryMap<FuncId, usize>) {
    // By group. There may be one more than there are functions, for calls of function values.
    let mut recurses = vec![false; graphs.len() + 1];
    for (id, graph) in graphs.iter() {
        recurses[groups[id]] |= graph
            .steps()
            .any(|step| matches!(step.action, Action::Call(to) if groups[to] == groups[id]));
    }
    for (id, graph) in graphs.iter_mut().filter(|(_, graph)| !graph.capturable) {
        for steps in graph.blocks.values_mut().map(|block| &mut block.steps) {
            let Some(last) = steps.last_mut() else {
                continue;
            };
            let Action::TailCall(callee) = last.action else {
                continue;
            };
            if groups[callee] != groups[id]
                && recurses[groups[callee]]
                && last.vals().next().is_some()
            {
                let result = graph.classes.push(Class::Counted);
                last.action = Action::Call(callee);
                last.result = Some(result);
                last.is_hidden = true;
                let leave = Step::new(Action::Return, &[Operand::Val(result)], None, last.position);
                steps.push(leave);
            }
        }
    }
}

//! Finds the steps that control never comes out of: those that raise an error or throw, and the calls
//! of functions in which every path ends so.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use tlisp_isa::{Effect, FuncId};

use super::ir::{Action, Block, Graph, Step};

/// The functions that may return.
pub struct Returning(EntitySet<FuncId>);

impl Returning {
    /// Starts from none, and adds each that has a path to a return through those so far.
    pub fn of(graphs: &PrimaryMap<FuncId, Graph>) -> Self {
        let mut callers = SecondaryMap::<FuncId, Vec<FuncId>>::new();
        for (id, graph) in graphs {
            for callee in graph.steps().filter_map(|step| step.action.callee()) {
                callers[callee].push(id);
            }
        }
        let mut returning = Self(EntitySet::new());
        let mut pending: Vec<FuncId> = graphs.keys().collect();
        while let Some(id) = pending.pop() {
            if !returning.0.contains(id) && returning.has_way_out(&graphs[id]) {
                returning.0.insert(id);
                pending.append(&mut callers[id]);
            }
        }
        returning
    }

    pub fn is_dead_end(&self, step: &Step) -> bool {
        match step.action {
            Action::Prim(prim) => matches!(prim.effect(), Effect::Exit | Effect::Throw),
            Action::Call(callee) | Action::TailCall(callee) => !self.0.contains(callee),
            Action::Fail => true,
            _ => false,
        }
    }

    fn has_way_out(&self, graph: &Graph) -> bool {
        // A continuation can return from a frame that it has copied.
        if graph.capturable {
            return true;
        }
        let mut seen = EntitySet::new();
        let mut pending = vec![Block::ENTRY];
        while let Some(block) = pending.pop() {
            let data = &graph.blocks[block];
            if !seen.insert(block) || data.steps.iter().any(|step| self.is_dead_end(step)) {
                continue;
            }
            if data.successors().is_empty() {
                return true;
            }
            pending.extend(data.successors());
        }
        false
    }
}

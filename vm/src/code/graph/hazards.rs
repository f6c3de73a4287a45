//! Finds the stores that may run while each value is in use. A store frees what it overwrites, so a
//! value that was loaded through such a place cannot be borrowed then.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::FuncId;

use super::counts::{live_out, liveness, uses};
use super::ir::{Action, Graph, Step, Stores, Val};
use super::set::Set;

/// For each sort of place, the values that are in use at a step which may store there.
#[derive(Clone, Default)]
pub struct Hazards {
    pairs: Set<Val>,
    slots: Set<Val>,
    items: Set<Val>,
}

impl Hazards {
    pub fn of(&self, val: Val) -> Stores {
        Stores {
            pairs: self.pairs.contains(val),
            slots: self.slots.contains(val),
            items: self.items.contains(val),
        }
    }

    fn add(&mut self, stores: Stores, live: &Set<Val>) {
        for (is_stored, set) in [
            (stores.pairs, &mut self.pairs),
            (stores.slots, &mut self.slots),
            (stores.items, &mut self.items),
        ] {
            if is_stored {
                *set = set.union(live);
            }
        }
    }
}

/// No value of the graphs is borrowed yet. `of_values` is what a call of a function value may store.
pub fn find(
    graphs: &PrimaryMap<FuncId, Graph>,
    of_values: Stores,
) -> SecondaryMap<FuncId, Hazards> {
    let mut all = SecondaryMap::new();
    for (id, graph) in graphs {
        if !graph.stores.meets(Stores::ALL) || !graph.steps().any(Step::is_projection) {
            continue;
        }
        let stores_of = |step: &Step| match step.action {
            Action::Prim(prim) if prim.stores() => Stores::place_of(prim),
            Action::Request(task, _) => {
                let site = graph.tasks[task].as_ref();
                site.map(|site| graphs[site.function].stores)
                    .unwrap_or_default()
            }
            action if let Some(callee) = action.callee() => graphs[callee].stores,
            action if action.calls_value() => of_values,
            _ => Stores::default(),
        };
        all[id] = find_in(graph, stores_of);
    }
    all
}

fn find_in(graph: &Graph, stores_of: impl Fn(&Step) -> Stores) -> Hazards {
    let mut hazards = Hazards::default();
    let live_in = liveness(graph);
    for (block, data) in &graph.blocks {
        let mut live = live_out(graph, block, &live_in);
        for step in data.steps.iter().rev() {
            if let Some(result) = step.result {
                live.remove(result);
            }
            live.extend(uses(graph, step));
            hazards.add(stores_of(step), &live);
        }
    }
    hazards
}

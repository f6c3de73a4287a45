//! Finds the stores that may run while each value is in use. A store frees what it overwrites, so a
//! value that was loaded through such a place cannot be borrowed then.
//!
//! Any error may run a handler that stores. But nothing is in use after a call that raises one, so a
//! check of a value's type does not keep it from being borrowed.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::FuncId;

use super::counts::{inputs, live_out, liveness, uses};
use super::ir::{Action, Block, Graph, Step, Stores, Val};
use super::returns::Returning;
use super::set::Set;

/// Those of one function.
#[derive(Clone, Default)]
pub struct Hazards {
    /// For each sort of place, the values that outlast a step which may store there.
    pairs: Set<Val>,
    slots: Set<Val>,
    items: Set<Val>,
    /// Most steps that store may do so anywhere, and their values are only here.
    all: Set<Val>,
    /// Those steps, by block and index.
    steps: Vec<(Block, usize, Stores)>,
}

impl Hazards {
    /// What may be stored into while each value is in use. An operand that a step `consumes` has a
    /// reference of its own by then.
    pub fn of_values(
        &self,
        graph: &Graph,
        consumes: impl Fn(&Step, usize) -> bool,
    ) -> SecondaryMap<Val, Stores> {
        let mut hazards = SecondaryMap::<Val, Stores>::new();
        for val in self.all.iter() {
            hazards[val] = Stores::ALL;
        }
        for val in self.pairs.iter() {
            hazards[val].pairs = true;
        }
        for val in self.slots.iter() {
            hazards[val].slots = true;
        }
        for val in self.items.iter() {
            hazards[val].items = true;
        }
        for &(block, index, stores) in &self.steps {
            let step = &graph.blocks[block].steps[index];
            for (_, val) in step.indexed_vals().filter(|(at, _)| !consumes(step, *at)) {
                hazards[val] |= stores;
            }
        }
        hazards
    }

    fn add(&mut self, stores: Stores, live: &Set<Val>) {
        if stores == Stores::ALL {
            self.all = self.all.union(live);
            return;
        }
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
    let mut returning = None;
    for (id, graph) in graphs {
        if graph.stores == Stores::default() || !graph.steps().any(Step::is_projection) {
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
        let returning = returning.get_or_insert_with(|| Returning::of(graphs));
        all[id] = find_in(graph, returning, stores_of);
    }
    all
}

fn find_in(graph: &Graph, returning: &Returning, stores_of: impl Fn(&Step) -> Stores) -> Hazards {
    let mut hazards = Hazards::default();
    let live_in = liveness(graph, |step| returning.is_dead_end(step));
    for (block, data) in &graph.blocks {
        let mut live = live_out(graph, block, &live_in);
        for (index, step) in data.steps.iter().enumerate().rev() {
            if returning.is_dead_end(step) {
                live = inputs(graph, &step.latent).collect();
            }
            if let Some(result) = step.result {
                live.remove(result);
            }
            let stores = stores_of(step);
            if stores != Stores::default() {
                hazards.add(stores, &live);
                hazards.steps.push((block, index, stores));
            }
            live.extend(uses(graph, step));
        }
    }
    hazards
}

//! Gives each value of a graph one register for all its life. Values that flow into each other get
//! the same one where they can, and an argument is computed right where the callee's frame will be,
//! so few moves remain.

use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};

use crate::code::graph::{Action, Block, Graph, Live, Set, Step, Val};

#[derive(Clone, Copy, PartialEq, Eq)]
struct Slot(u32);
entity_impl!(Slot);

#[derive(Clone, Copy, PartialEq)]
enum Home {
    Slot(Slot),
    Argument(usize),
}

/// A frame is its slots, the callee's return address, the arguments of a call, and then scratch
/// registers.
pub struct Allocation {
    homes: SecondaryMap<Val, Option<Home>>,
    pub first_argument: usize,
    pub first_scratch: usize,
}

impl Allocation {
    pub fn register(&self, val: Val) -> Option<usize> {
        self.homes[val].map(|home| match home {
            Home::Slot(slot) => slot.index(),
            Home::Argument(index) => self.first_argument + index,
        })
    }
}

/// Whether a step takes its operands in the argument registers.
pub fn uses_argument_registers(action: Action) -> bool {
    matches!(
        action,
        Action::Call(_) | Action::Try(_) | Action::CallValue | Action::Vector | Action::Closure(_)
    )
}

/// The values that have a register at some point, and the slots among those registers.
#[derive(Clone, Default)]
struct Occupancy {
    vals: Set<Val>,
    slots: Set<Slot>,
}

struct Allocator<'a> {
    graph: &'a Graph,
    homes: SecondaryMap<Val, Option<Home>>,
    /// The parameter that each value is passed to.
    passed_to: SecondaryMap<Val, Option<Val>>,
    preferred: SecondaryMap<Val, Option<Slot>>,
    now: Occupancy,
    /// For each block: the occupancy at the end of one of its predecessors.
    inherited: SecondaryMap<Block, Option<Occupancy>>,
    slot_count: usize,
}

pub fn allocate(graph: &Graph) -> Allocation {
    let mut allocator = Allocator {
        graph,
        homes: SecondaryMap::new(),
        passed_to: SecondaryMap::new(),
        preferred: SecondaryMap::new(),
        now: Occupancy::default(),
        inherited: SecondaryMap::new(),
        slot_count: 0,
    };
    let mut widest = 0;
    for step in graph.steps() {
        widest = widest.max(step.operands.len());
        for (index, val) in step.indexed_vals() {
            match step.action {
                Action::Jump(to) => {
                    allocator.passed_to[val] = Some(graph.blocks[to].parameters[index])
                }
                Action::TailCall(_) | Action::TailCallValue => {
                    allocator.preferred[val] = Some(Slot::new(index))
                }
                _ => {}
            }
        }
    }
    for block in graph.blocks.keys() {
        allocator.block(block);
    }
    let return_address = allocator.slot_count;
    let first_argument = return_address + 1;
    Allocation {
        homes: allocator.homes,
        first_argument,
        first_scratch: first_argument + widest,
    }
}

impl Allocator<'_> {
    fn occupy(&mut self, val: Val) {
        self.now.vals.insert(val);
        if let Some(Home::Slot(slot)) = self.homes[val] {
            self.slot_count = self.slot_count.max(slot.index() + 1);
            self.now.slots.insert(slot);
        }
    }

    fn vacate(&mut self, val: Val) {
        if self.now.vals.remove(val)
            && let Some(Home::Slot(slot)) = self.homes[val]
        {
            self.now.slots.remove(slot);
        }
    }

    /// Makes the occupancy that of `live`. If most of the present values are dead, starting afresh
    /// is less work than vacating them.
    fn occupy_only(&mut self, live: &Set<Val>) {
        if self.now.vals.len() > 2 * live.len() {
            self.now = Occupancy::default();
        }
        for val in self.now.vals.difference(live).iter() {
            self.vacate(val);
        }
        for val in live.difference(&self.now.vals).iter() {
            self.occupy(val);
        }
        // The next comparison is quick if it starts from nodes that the live sets share.
        self.now.vals = live.clone();
    }

    /// Gives a value a slot, unless it has a home already. The first choice is the slot of the
    /// parameter that it is passed to, which saves the move.
    fn assign(&mut self, val: Val) {
        let partner = self.passed_to[val];
        let of_partner = partner.and_then(|partner| match self.homes[partner] {
            Some(Home::Slot(slot)) => Some(slot),
            _ => self.preferred[partner],
        });
        let mut wishes = [of_partner, self.preferred[val]].into_iter().flatten();
        let taken = &self.now.slots;
        let slot = wishes
            .find(|slot| !taken.contains(*slot))
            .unwrap_or_else(|| taken.first_absent());
        self.homes[val].get_or_insert(Home::Slot(slot));
        self.occupy(val);
        if let Some(partner) = partner {
            self.preferred[partner].get_or_insert(slot);
        }
    }

    fn block(&mut self, block: Block) {
        let data = &self.graph.blocks[block];
        self.now = self.inherited[block].take().unwrap_or_default();
        if !data.parameters.is_empty() {
            // The parameters arrive before the entry drops are made.
            self.occupy_only(&Live::on_entry(self.graph, block).0);
        }
        for (index, &parameter) in data.parameters.iter().enumerate() {
            if block == Block::ENTRY {
                self.homes[parameter] = Some(Home::Slot(Slot::new(index)));
            }
            self.assign(parameter);
        }
        self.occupy_only(&data.live_in);

        self.place_arguments(&data.steps);
        for step in &data.steps {
            self.step(step);
        }
        for &to in data.successors().iter().filter(|to| **to > block) {
            self.inherited[to] = Some(self.now.clone());
        }
    }

    fn step(&mut self, step: &Step) {
        // A value that is released after the instruction must outlive the writing of the result.
        let read_later: Set<Val> = step
            .drops
            .iter()
            .copied()
            .filter(|val| !step.takes_as_number(*val))
            .collect();
        for val in step.dying.difference(&read_later).iter() {
            self.vacate(val);
        }
        if let Some(result) = step.result {
            self.assign(result);
        }
        for val in step.dying.iter() {
            self.vacate(val);
        }
    }

    /// A value that is made after one call, and dies as an argument of the next, is computed right
    /// in its argument register.
    fn place_arguments(&mut self, steps: &[Step]) {
        let mut made = Set::default();
        for step in steps {
            if uses_argument_registers(step.action) {
                let is_spent = |val: Val| step.dying.contains(val) && !step.drops.contains(&val);
                for (index, val) in step.indexed_vals() {
                    if made.remove(val) && is_spent(val) {
                        self.homes[val] = Some(Home::Argument(index));
                    }
                }
                made = Set::default();
            }
            made.extend(step.result);
        }
    }
}

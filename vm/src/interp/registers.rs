//! Gives each value of a graph one register for all its life. Values that flow into each other get the same one where
//! they can, and an argument is computed right where the callee's frame will be, so few moves remain.

use cranelift_entity::SecondaryMap;

use crate::load::{Action, Block, Graph, Live, Step, Val};

#[derive(Clone, Copy, PartialEq)]
enum Home {
    Slot(usize),
    Argument(usize),
}

/// A frame is its slots, the callee's return address, the arguments of a call, and then scratch registers.
pub struct Allocation {
    homes: SecondaryMap<Val, Option<Home>>,
    pub first_argument: usize,
    pub first_scratch: usize,
}

impl Allocation {
    pub fn register(&self, val: Val) -> Option<usize> {
        self.homes[val].map(|home| match home {
            Home::Slot(slot) => slot,
            Home::Argument(index) => self.first_argument + index,
        })
    }
}

/// Whether a step takes its operands in the argument registers.
pub fn uses_argument_registers(action: Action) -> bool {
    matches!(action, Action::Call(_) | Action::Try(_) | Action::CallValue | Action::Vector | Action::Closure(_))
}

struct Allocator<'a> {
    graph: &'a Graph,
    homes: SecondaryMap<Val, Option<Home>>,
    /// The parameter that each value is passed to.
    passed_to: SecondaryMap<Val, Option<Val>>,
    preferred: SecondaryMap<Val, Option<usize>>,
    taken: Vec<bool>,
}

pub fn allocate(graph: &Graph) -> Allocation {
    let (homes, passed_to, preferred, taken) = Default::default();
    let mut allocator = Allocator { graph, homes, passed_to, preferred, taken };
    let mut widest = 0;
    for step in graph.steps() {
        widest = widest.max(step.operands.len());
        for (index, val) in
            step.operands.iter().enumerate().filter_map(|(index, operand)| Some((index, operand.val()?)))
        {
            match step.action {
                Action::Jump(to) => allocator.passed_to[val] = Some(graph.blocks[to].parameters[index]),
                Action::TailCall(_) | Action::TailCallValue => allocator.preferred[val] = Some(index),
                _ => {}
            }
        }
    }
    graph.blocks.keys().for_each(|block| allocator.block(block));
    let first_argument = allocator.taken.len() + 1;
    Allocation { homes: allocator.homes, first_argument, first_scratch: first_argument + widest }
}

impl Allocator<'_> {
    fn set_taken(&mut self, val: Val, taken: bool) {
        if let Some(Home::Slot(slot)) = self.homes[val] {
            self.taken.resize(self.taken.len().max(slot + 1), false);
            self.taken[slot] = taken;
        }
    }

    fn assign(&mut self, val: Val) {
        let partner = self.passed_to[val];
        let of_partner = partner.and_then(|partner| match self.homes[partner] {
            Some(Home::Slot(slot)) => Some(slot),
            _ => self.preferred[partner],
        });
        let is_free = |slot: &usize| self.taken.get(*slot) != Some(&true);
        let wanted = [of_partner, self.preferred[val]].into_iter().flatten().find(is_free);
        let slot = wanted.or_else(|| (0..).find(is_free)).unwrap_or_default();
        self.homes[val].get_or_insert(Home::Slot(slot));
        self.set_taken(val, true);
        partner.into_iter().for_each(|partner| _ = self.preferred[partner].get_or_insert(slot));
    }

    fn block(&mut self, block: Block) {
        let data = &self.graph.blocks[block];
        self.taken.fill(false);
        Live::on_entry(data).0.into_iter().for_each(|val| self.set_taken(val, true));
        for (index, &parameter) in data.parameters.iter().enumerate() {
            if block == Block::ENTRY {
                self.homes[parameter] = Some(Home::Slot(index));
            }
            self.assign(parameter);
        }
        let unused = data.parameters.iter().filter(|parameter| !data.live_in.contains(parameter));
        unused.chain(&data.entry_drops).for_each(|val| self.set_taken(*val, false));

        self.place_arguments(&data.steps);
        for step in &data.steps {
            // A value that is released after the instruction must outlive the writing of the result.
            let is_read_later = |val: &&Val| {
                step.drops.contains(val) && !(step.action.is_numeric() && step.vals().any(|operand| operand == **val))
            };
            step.dying.iter().filter(|val| !is_read_later(val)).for_each(|val| self.set_taken(*val, false));
            step.result.into_iter().for_each(|result| self.assign(result));
            let freed_later = step.dying.iter().filter(|val| is_read_later(val) || Some(**val) == step.result);
            freed_later.for_each(|val| self.set_taken(*val, false));
        }
    }

    /// Finds the values that are made since the last call, and die as an argument of the next.
    fn place_arguments(&mut self, steps: &[Step]) {
        let mut since = 0;
        for (at, step) in steps.iter().enumerate().filter(|(_, step)| uses_argument_registers(step.action)) {
            for val in steps[since..at].iter().filter_map(|earlier| earlier.result) {
                let index = step.operands.iter().position(|operand| operand.val() == Some(val));
                let is_spent = step.dying.contains(&val) && !step.drops.contains(&val);
                self.homes[val] = index.filter(|_| is_spent).map(Home::Argument);
            }
            since = at;
        }
    }
}

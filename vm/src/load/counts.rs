//! Finds where each value is last used, and places the retains and releases. A counted value that dies where it is
//! consumed is moved, at no cost; any other is released as soon as it dies.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::{FuncId, Prim, Task};

use super::borrow::consumes;
use super::graph::{Action, Block, Class, Graph, Mode, Operand, Step, Val, Vals};

/// A sorted set.
#[derive(Clone, Default, PartialEq)]
struct Set(Vals);

impl Set {
    fn contains(&self, val: Val) -> bool {
        self.0.binary_search(&val).is_ok()
    }

    fn insert(&mut self, val: Val) -> bool {
        self.0.binary_search(&val).map_err(|place| self.0.insert(place, val)).is_err()
    }

    fn remove(&mut self, val: Val) -> bool {
        self.0.binary_search(&val).map(|place| self.0.remove(place)).is_ok()
    }
}

pub fn place(graphs: &mut PrimaryMap<FuncId, Graph>) {
    let modes: PrimaryMap<FuncId, Vec<Mode>> = graphs.values().map(|graph| graph.modes.clone()).collect();
    for graph in graphs.values_mut() {
        let live_in = liveness(graph);
        for block in graph.blocks.keys() {
            graph.blocks[block].live_in = live_in[block].0.clone();
            let unused =
                graph.blocks[block].parameters.iter().filter(|parameter| !live_in[block].contains(**parameter));
            let unused: Vals = unused.copied().filter(|parameter| graph.is_counted(*parameter)).collect();
            graph.blocks[block].entry_drops.extend(unused);
            place_in_block(graph, block, &live_in, &modes);
        }
    }
}

/// A value, and the one that keeps it alive.
fn with_root(graph: &Graph, val: Val) -> impl Iterator<Item = Val> + use<> {
    let root = if let Class::PartOf(root) = graph.classes[val] { Some(root) } else { None };
    [val].into_iter().chain(root)
}

fn inputs<'a>(graph: &'a Graph, tasks: &'a [Task]) -> impl Iterator<Item = Val> {
    let inputs = tasks.iter().filter_map(|task| graph.tasks[*task].as_ref()).flat_map(|site| &site.inputs);
    inputs.filter_map(|input| input.val()).flat_map(|val| with_root(graph, val))
}

/// What a step needs. A task's inputs are needed wherever it stops being latent, and so everywhere that it is.
fn uses(graph: &Graph, step: &Step) -> Vals {
    let mut uses: Vals = step.vals().flat_map(|val| with_root(graph, val)).collect();
    match step.action {
        Action::Request(task, _) | Action::Cancel(task) => uses.extend(inputs(graph, &[task])),
        Action::Fail => uses.extend(inputs(graph, &step.latent)),
        _ => {}
    }
    uses
}

fn live_out(graph: &Graph, block: Block, live_in: &SecondaryMap<Block, Set>) -> Set {
    let mut live = Set::default();
    for &to in graph.blocks[block].successors() {
        let from_above = live_in[to].0.iter().filter(|val| !graph.blocks[to].parameters.contains(val));
        from_above.for_each(|val| _ = live.insert(*val));
    }
    live
}

fn liveness(graph: &Graph) -> SecondaryMap<Block, Set> {
    let mut live_in = SecondaryMap::<Block, Set>::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, data) in graph.blocks.iter().rev() {
            let mut live = live_out(graph, block, &live_in);
            for step in data.steps.iter().rev() {
                step.result.into_iter().for_each(|result| _ = live.remove(result));
                uses(graph, step).into_iter().for_each(|val| _ = live.insert(val));
            }
            data.poll.iter().flat_map(|poll| inputs(graph, &poll.latent)).for_each(|val| _ = live.insert(val));
            changed |= live != live_in[block];
            live_in[block] = live;
        }
    }
    live_in
}

/// The value that a branch has shown to be no cell, on its way to one of its targets.
fn known_immediate(step: &Step, target: Block) -> Option<Operand> {
    match (step.action, &step.operands[..]) {
        (Action::Branch(Prim::IsNull | Prim::IsSymbol | Prim::IsUnsupplied, [holds, _]), [tested])
            if holds == target =>
        {
            Some(*tested)
        }
        (Action::Branch(Prim::Equal, [holds, _]), [tested, Operand::Const(word)])
            if holds == target && !word.is_cell() =>
        {
            Some(*tested)
        }
        _ => None,
    }
}

fn place_in_block(
    graph: &mut Graph,
    block: Block,
    live_in: &SecondaryMap<Block, Set>,
    modes: &PrimaryMap<FuncId, Vec<Mode>>,
) {
    let mut live = live_out(graph, block, live_in);
    let mut steps = std::mem::take(&mut graph.blocks[block].steps);
    if let Some(fork) = steps.last().filter(|last| last.action.successors().len() == 2) {
        // Nothing can follow a fork in its block, so its targets release what dies in it; but for numbers.
        let is_number = |val: &Val| fork.action.is_numeric() && fork.vals().any(|operand| operand == *val);
        uses(graph, fork).into_iter().filter(|val| !is_number(val)).for_each(|val| _ = live.insert(val));
        for &to in fork.action.successors() {
            let needless = known_immediate(fork, to).and_then(Operand::val);
            let dead = live.0.iter().filter(|val| !live_in[to].contains(**val) && Some(**val) != needless);
            let dead: Vals = dead.copied().filter(|val| graph.is_counted(*val)).collect();
            graph.blocks[to].entry_drops.extend(dead);
        }
    }
    for step in steps.iter_mut().rev() {
        let unused = step.result.filter(|result| !live.remove(*result));
        step.dying = uses(graph, step).into_iter().filter(|val| live.insert(*val)).collect();
        count_operands(graph, step, modes);
        step.dying.extend(unused);
    }
    debug_assert!(live == live_in[block], "every path from a latent task leads to a use of its inputs");
    graph.blocks[block].steps = steps;
}

fn count_operands(graph: &Graph, step: &mut Step, modes: &PrimaryMap<FuncId, Vec<Mode>>) {
    let (mut consumed, mut needed) = (Vals::new(), Vals::new());
    for (index, val) in step.operands.iter().enumerate().filter_map(|(index, operand)| Some((index, operand.val()?))) {
        if consumes(step, index, graph, |callee, index| modes[callee][index]) {
            consumed.push(val);
        } else if !matches!(step.action, Action::Jump(_)) {
            needed.extend(with_root(graph, val));
        }
    }
    if matches!(step.action, Action::Cancel(_) | Action::Fail) {
        needed.extend(step.dying.iter().copied());
    }
    for &val in step.dying.iter().filter(|val| graph.is_counted(**val)) {
        match consumed.iter().position(|taken| *taken == val) {
            _ if needed.contains(&val) => step.drops.push(val),
            Some(moved) => _ = consumed.remove(moved),
            None => step.early_drops.push(val),
        }
    }
    step.retains = consumed.into_iter().filter(|val| graph.classes[*val] != Class::Immediate).collect();
}

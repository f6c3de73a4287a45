//! Finds where each value is last used, and places the retains and releases. A counted value that
//! dies where it is consumed is moved, at no cost; any other is released as soon as it dies. This
//! is the precise reference counting of Perceus (Reinking, Xie, de Moura and Leijen).

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::prim::{FastPath, Type};
use tlisp_isa::{FuncId, Task};

use super::borrow::consumes;
use super::ir::{Action, Block, Class, Graph, Mode, Operand, Step, Val, Vals};
use super::set::Set;

type LiveIn = SecondaryMap<Block, Set<Val>>;

pub fn place(graphs: &mut PrimaryMap<FuncId, Graph>) {
    let modes: PrimaryMap<FuncId, Vec<Mode>> =
        graphs.values().map(|graph| graph.modes.clone()).collect();
    for graph in graphs.values_mut() {
        let live_in = liveness(graph, |_| false);
        for block in graph.blocks.keys() {
            let data = &mut graph.blocks[block];
            data.live_in = live_in[block].clone();
            let unused = data
                .parameters
                .iter()
                .filter(|parameter| !live_in[block].contains(**parameter));
            data.dead_on_entry.extend(unused.copied());
            place_in_block(graph, block, &live_in, &modes);
        }
    }
}

/// A value, and the root that it borrows from, if any.
fn with_root(graph: &Graph, val: Val) -> impl Iterator<Item = Val> + use<> {
    let root = if let Class::PartOf(root) = graph.classes[val] {
        Some(root)
    } else {
        None
    };
    [val].into_iter().chain(root)
}

/// The inputs of these tasks, with their roots.
pub(super) fn inputs<'a>(graph: &'a Graph, tasks: &'a [Task]) -> impl Iterator<Item = Val> {
    let inputs = tasks
        .iter()
        .filter_map(|task| graph.tasks[*task].as_ref())
        .flat_map(|site| &site.inputs);
    inputs
        .filter_map(|input| input.val())
        .flat_map(|val| with_root(graph, val))
}

/// The values that a step uses. A step that ends a task's latency uses the task's inputs, which
/// keeps them live for as long as the task may be promoted.
pub(super) fn uses(graph: &Graph, step: &Step) -> Vals {
    let mut uses: Vals = step.vals().flat_map(|val| with_root(graph, val)).collect();
    match step.action {
        Action::Request(task, _) | Action::Cancel(task) => uses.extend(inputs(graph, &[task])),
        Action::Fail => uses.extend(inputs(graph, &step.latent)),
        _ => {}
    }
    uses
}

pub(super) fn live_out(graph: &Graph, block: Block, live_in: &LiveIn) -> Set<Val> {
    let mut live = Set::default();
    for &to in graph.blocks[block].successors() {
        let mut from_above = live_in[to].clone();
        for &parameter in &graph.blocks[to].parameters {
            from_above.remove(parameter);
        }
        live = live.union(&from_above);
    }
    live
}

/// After a step that `is_dead_end`, only the inputs of the latent tasks count as in use, since those may
/// be promoted while it runs.
pub(super) fn liveness(graph: &Graph, is_dead_end: impl Fn(&Step) -> bool) -> LiveIn {
    let mut live_in = LiveIn::new();
    let mut is_stale = SecondaryMap::<Block, bool>::with_default(true);
    let predecessors = graph.predecessors();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, data) in graph.blocks.iter().rev() {
            if !std::mem::take(&mut is_stale[block]) {
                continue;
            }
            let mut live = live_out(graph, block, &live_in);
            for step in data.steps.iter().rev() {
                if is_dead_end(step) {
                    live = inputs(graph, &step.latent).collect();
                }
                if let Some(result) = step.result {
                    live.remove(result);
                }
                live.extend(uses(graph, step));
            }
            live.extend(
                data.poll
                    .iter()
                    .flat_map(|poll| inputs(graph, &poll.latent)),
            );
            // The sets only grow, so one of the same size is the same.
            if live.len() > live_in[block].len() {
                live_in[block] = live;
                changed = true;
                for &from in &predecessors[block] {
                    is_stale[from] = true;
                }
            }
        }
    }
    live_in
}

/// The value that a branch has shown to be no cell, on its way to one of its targets.
fn known_immediate(step: &Step, target: Block) -> Option<Val> {
    let Action::Branch(test, [holds, _]) = step.action else {
        return None;
    };
    match (
        test.fast_path().filter(|_| holds == target)?,
        &step.operands[..],
    ) {
        (FastPath::TypeTest(Type::Null | Type::Unsupplied), [tested]) => tested.val(),
        (FastPath::Equality, [tested, Operand::Const(word)]) if !word.is_cell() => tested.val(),
        _ => None,
    }
}

fn place_in_block(
    graph: &mut Graph,
    block: Block,
    live_in: &LiveIn,
    modes: &PrimaryMap<FuncId, Vec<Mode>>,
) {
    let mut live = live_out(graph, block, live_in);
    let mut steps = std::mem::take(&mut graph.blocks[block].steps);
    if let Some(fork) = steps
        .last()
        .filter(|last| last.action.successors().len() == 2)
    {
        // No step can follow a fork in its block, so its targets release what dies in it. Only a
        // comparison releases its own operands.
        live.extend(
            uses(graph, fork)
                .into_iter()
                .filter(|val| !fork.takes_as_number(*val)),
        );
        for &to in fork.action.successors() {
            let mut dead = live.difference(&live_in[to]);
            if let Some(needless) = known_immediate(fork, to) {
                dead.remove(needless);
            }
            graph.blocks[to].dead_on_entry = dead;
        }
    }
    for step in steps.iter_mut().rev() {
        graph.blocks[block].pressure += live.len();
        let unused = step.result.filter(|result| !live.remove(*result));
        let dying: Vals = uses(graph, step)
            .into_iter()
            .filter(|val| live.insert(*val))
            .collect();
        count_operands(graph, step, &dying, modes);
        step.dying = dying.into_iter().chain(unused).collect();
    }
    debug_assert!(
        live.len() == live_in[block].len(),
        "every path from a latent task leads to a use of its inputs"
    );
    graph.blocks[block].steps = steps;
}

/// Fills in the retains and drops of a step, given the values whose last use it is.
fn count_operands(
    graph: &Graph,
    step: &mut Step,
    dying: &[Val],
    modes: &PrimaryMap<FuncId, Vec<Mode>>,
) {
    let mut consumed = Vals::new();
    let mut needed = Set::default();
    for (index, val) in step.indexed_vals() {
        if consumes(step, index, graph, |callee, index| modes[callee][index]) {
            consumed.push(val);
        } else if !matches!(step.action, Action::Jump(_)) {
            needed.extend(with_root(graph, val));
        }
    }
    if matches!(step.action, Action::Cancel(_) | Action::Fail) {
        needed.extend(dying.iter().copied());
    }
    let taken: Set<Val> = consumed.iter().copied().collect();
    let mut moved = Set::default();
    for &val in dying.iter().filter(|val| graph.is_counted(**val)) {
        if needed.contains(val) {
            step.drops.push(val);
        } else if taken.contains(val) {
            moved.insert(val);
        } else {
            step.early_drops.push(val);
        }
    }
    // The first use of a moved value takes the frame's own reference.
    consumed.retain(|val| !moved.remove(*val) && graph.classes[*val] != Class::Immediate);
    step.retains = consumed;
}

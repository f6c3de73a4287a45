//! Removes the parameters of blocks that only ever get one value: the trivial phi functions of
//! Braun and others, "Simple and Efficient Construction of Static Single Assignment Form". Then
//! removes those that nothing uses, since passing a value to one may write its count.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::ir::{Action, Block, Graph, Operand, Val};

/// What each removed parameter stood for.
pub struct Aliases(SecondaryMap<Val, Option<Operand>>);

impl Aliases {
    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(meant) = operand.val().and_then(|val| self.0[val]) {
            operand = meant;
        }
        operand
    }
}

pub fn remove_needless_parameters(graph: &mut Graph) -> Aliases {
    let joins = joins(graph);
    let aliases = remove_trivial_parameters(graph, &joins);
    let used = used_values(graph, &joins);
    keep_parameters(graph, &joins, |parameter| used.contains(parameter));
    aliases
}

fn remove_trivial_parameters(graph: &mut Graph, joins: &[Join]) -> Aliases {
    let mut aliases = Aliases(SecondaryMap::new());
    let mut changed = true;
    while std::mem::take(&mut changed) {
        // An outer loop's parameter is found to be trivial only once the inner loop's is.
        for Join { block, sources } in joins.iter().rev().chain(joins) {
            for (index, &parameter) in graph.blocks[*block].parameters.iter().enumerate() {
                let passed = sources
                    .iter()
                    .map(|from| aliases.resolve(graph.passed_from(*from)[index]));
                let mut others = passed.filter(|operand| *operand != Operand::Val(parameter));
                if aliases.0[parameter].is_none()
                    && let Some(first) = others.next()
                    && others.all(|other| other == first)
                {
                    aliases.0[parameter] = Some(first);
                    changed = true;
                }
            }
        }
    }
    keep_parameters(graph, joins, |parameter| aliases.0[parameter].is_none());
    let in_steps = graph
        .blocks
        .values_mut()
        .flat_map(|block| &mut block.steps)
        .flat_map(|step| &mut step.operands);
    let in_tasks = graph
        .tasks
        .values_mut()
        .flatten()
        .flat_map(|site| &mut site.inputs);
    for operand in in_steps.chain(in_tasks) {
        *operand = aliases.resolve(*operand);
    }
    aliases
}

/// A block whose parameters are passed by jumps, and the blocks that end in those.
struct Join {
    block: Block,
    sources: Vec<Block>,
}

fn joins(graph: &Graph) -> Vec<Join> {
    let predecessors = graph.predecessors();
    let all = graph.blocks.keys().map(|block| Join {
        block,
        sources: predecessors[block].to_vec(),
    });
    let passes = |from: &Block| !graph.passed_from(*from).is_empty();
    all.filter(|join| join.sources.first().is_some_and(passes))
        .collect()
}

/// The values that a task or a step needs, at once or after jumps have passed them on.
fn used_values(graph: &Graph, joins: &[Join]) -> EntitySet<Val> {
    let mut places = SecondaryMap::<Val, Option<(&Join, usize)>>::new();
    for join in joins {
        for (index, &parameter) in graph.blocks[join.block].parameters.iter().enumerate() {
            places[parameter] = Some((join, index));
        }
    }
    let in_steps = graph
        .steps()
        .filter(|step| !matches!(step.action, Action::Jump(_)))
        .flat_map(|step| &step.operands);
    let in_tasks = graph.tasks.values().flatten().flat_map(|site| &site.inputs);
    let mut pending: Vec<Operand> = in_steps.chain(in_tasks).copied().collect();
    let mut used = EntitySet::new();
    while let Some(operand) = pending.pop() {
        if let Some(val) = operand.val()
            && used.insert(val)
            && let Some((join, index)) = places[val]
        {
            let sources = join.sources.iter();
            pending.extend(sources.map(|from| graph.passed_from(*from)[index]));
        }
    }
    used
}

/// Removes each other parameter of the joins, and what is passed to it.
fn keep_parameters(graph: &mut Graph, joins: &[Join], is_kept: impl Fn(Val) -> bool) {
    for join in joins {
        let parameters = &mut graph.blocks[join.block].parameters;
        let kept: Vec<bool> = parameters.iter().copied().map(&is_kept).collect();
        parameters.retain(|parameter| is_kept(*parameter));
        for from in &join.sources {
            let mut keeps = kept.iter();
            if let Some(jump) = graph.blocks[*from].steps.last_mut() {
                jump.operands.retain(|_| keeps.next() == Some(&true));
            }
        }
    }
}

//! Removes the parameters of blocks that only ever get one value: the trivial phi functions of
//! Braun and others, "Simple and Efficient Construction of Static Single Assignment Form".

use cranelift_entity::SecondaryMap;

use super::ir::{Block, Graph, Operand, Val};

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

pub fn remove_trivial_parameters(graph: &mut Graph) -> Aliases {
    let predecessors = graph.predecessors();
    let mut aliases = Aliases(SecondaryMap::new());
    let is_join = |block: &Block| {
        predecessors[*block]
            .first()
            .is_some_and(|from| !graph.passed_from(*from).is_empty())
    };
    let joins: Vec<Block> = graph.blocks.keys().filter(is_join).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        // An outer loop's parameter is found to be trivial only once the inner loop's is.
        for &block in joins.iter().rev().chain(&joins) {
            for (index, &parameter) in graph.blocks[block].parameters.iter().enumerate() {
                let passed = predecessors[block]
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
    for block in joins {
        let kept: Vec<bool> = graph.blocks[block]
            .parameters
            .iter()
            .map(|parameter| aliases.0[*parameter].is_none())
            .collect();
        graph.blocks[block]
            .parameters
            .retain(|parameter| aliases.0[*parameter].is_none());
        for from in &predecessors[block] {
            let mut keeps = kept.iter();
            if let Some(jump) = graph.blocks[*from].steps.last_mut() {
                jump.operands.retain(|_| keeps.next() == Some(&true));
            }
        }
    }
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

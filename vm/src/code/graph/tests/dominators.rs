//! The dominator tree, against the definition of dominance.

use cranelift_entity::EntitySet;

use super::*;
use crate::code::graph::dominators::Dominators;

fn reachable_without(graph: &Graph, avoided: Block) -> EntitySet<Block> {
    let mut reached = EntitySet::new();
    let mut pending = vec![Block::ENTRY];
    while let Some(block) = pending.pop() {
        if block != avoided && reached.insert(block) {
            pending.extend(graph.blocks[block].successors());
        }
    }
    reached
}

#[test]
fn neither_arm_of_a_branch_dominates_the_join() {
    let graph = &built(&[function(1, &[Local(0), Prim(Prim::IsPair), Return])])[f(1)];
    let dominators = Dominators::new(graph, &graph.predecessors());
    let join = graph.blocks.keys().next_back().unwrap();
    let above = graph
        .blocks
        .keys()
        .filter(|block| dominators.strictly_dominates(*block, join));
    assert_eq!(above.collect::<Vec<_>>(), [Block::ENTRY]);
}

#[test]
fn a_block_dominates_those_that_cannot_be_reached_without_it() {
    for graph in sample_program().values() {
        let dominators = Dominators::new(graph, &graph.predecessors());
        for above in graph.blocks.keys() {
            let reached = reachable_without(graph, above);
            for below in graph.blocks.keys() {
                let expected = above != below && !reached.contains(below);
                assert_eq!(dominators.strictly_dominates(above, below), expected);
            }
        }
    }
}

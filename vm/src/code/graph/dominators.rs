//! The dominator tree of a graph. One pass finds it, since every edge but a loop's back edge goes
//! to a higher block.

use cranelift_entity::SecondaryMap;

use super::ir::{Block, Graph, Predecessors};

/// The tree in preorder, in which the blocks that one dominates follow it without a gap.
pub struct Dominators {
    /// Each block's index in that order.
    place: SecondaryMap<Block, u32>,
    /// How many blocks each strictly dominates.
    dominated: SecondaryMap<Block, u32>,
}

impl Dominators {
    pub fn new(graph: &Graph, predecessors: &Predecessors) -> Self {
        let mut parent = SecondaryMap::with_default(Block::ENTRY);
        for block in graph.blocks.keys() {
            // From the highest down, each search for a common ancestor goes on where the last one
            // ended.
            let earlier = predecessors[block]
                .iter()
                .rev()
                .copied()
                .filter(|from| *from < block);
            let common = earlier.reduce(|mut a, mut b| {
                while a != b {
                    let later = if a > b { &mut a } else { &mut b };
                    *later = parent[*later];
                }
                a
            });
            parent[block] = common.unwrap_or(Block::ENTRY);
        }
        let mut dominated = SecondaryMap::<Block, u32>::new();
        for block in graph.blocks.keys().skip(1).rev() {
            dominated[parent[block]] += dominated[block] + 1;
        }
        let mut place = SecondaryMap::<Block, u32>::new();
        let mut placed_below = SecondaryMap::<Block, u32>::new();
        for block in graph.blocks.keys().skip(1) {
            place[block] = place[parent[block]] + 1 + placed_below[parent[block]];
            placed_below[parent[block]] += dominated[block] + 1;
        }
        Self { place, dominated }
    }

    /// Whether every path to `below` goes through `above`, which is another block.
    pub fn strictly_dominates(&self, above: Block, below: Block) -> bool {
        let first = self.place[above] + 1;
        (first..first + self.dominated[above]).contains(&self.place[below])
    }
}

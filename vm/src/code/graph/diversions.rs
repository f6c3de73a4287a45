//! Tells the blocks that run the rest of a shared loop from those of the function as it was written.
//!
//! They are rare, and native code deoptimises to reach them. So they should bear neither on how
//! values are passed, nor on what is inlined or assumed.

use cranelift_entity::SecondaryMap;

use super::ir::{Action, Block, Graph};

/// Sets, for each block, the fewest loops that must go over to their second form before it runs.
pub fn count(graph: &mut Graph) {
    let mut fewest = SecondaryMap::<Block, Option<u32>>::new();
    fewest[Block::ENTRY] = Some(0);
    // A back edge never shortens the way.
    for (block, data) in &mut graph.blocks {
        data.diversions = fewest[block].unwrap_or(0);
        let diverted = match data.steps.last().map(|last| last.action) {
            Some(Action::Share(_, _, [_, diverted])) => Some(diverted),
            _ => None,
        };
        for &to in data.successors() {
            let way = data.diversions + u32::from(diverted == Some(to));
            fewest[to] = Some(fewest[to].map_or(way, |other| other.min(way)));
        }
    }
}

//! The parts of a function that are compiled on their own: the whole of it, and each nest of loops.
//! Neither holds the second form of a shared loop inside it.
//!
//! A region has its own heat and its own failures, and compiling it looks at its blocks alone. So a
//! main function with thousands of loops costs no more than as many small functions.

use std::sync::atomic::{AtomicU32, Ordering};

use cranelift_entity::SecondaryMap;

use crate::code::Function;
use crate::code::graph::{Block, Graph};

/// Heat is counted in calls and loop passes. This many take the interpreter about half a
/// millisecond.
const HOT: u32 = 50_000;
/// How long a region is interpreted after a failed assumption, so that one compilation learns of
/// several.
const COOLING: u32 = HOT / 4;
/// After this many failures a region assumes nothing.
const MOST_FAILURES: u32 = 10;
/// Each exit stores every live value. A region with more pressure than this must first get hotter
/// in proportion.
const USUAL_PRESSURE: usize = 20_000;

pub struct Region {
    /// In rising order.
    blocks: Vec<Block>,
    /// The heat at which it is compiled.
    threshold: u32,
    heat: AtomicU32,
    failures: AtomicU32,
}

impl Region {
    fn new(graph: &Graph, mut blocks: Vec<Block>) -> Self {
        blocks.sort_unstable();
        let pressure: usize = blocks
            .iter()
            .map(|block| graph.blocks[*block].pressure)
            .sum();
        let factor = u32::try_from(1 + pressure / USUAL_PRESSURE).unwrap_or(u32::MAX);
        Self {
            blocks,
            threshold: HOT.saturating_mul(factor),
            heat: AtomicU32::new(0),
            failures: AtomicU32::new(0),
        }
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The entry of the function, or the header of the outermost loop.
    pub fn first(&self) -> Block {
        self.blocks[0]
    }

    pub fn contains(&self, block: Block) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }

    /// Adds heat. An update that another worker overwrites only delays the compilation.
    pub fn warm(&self, heat: u32) {
        let total = self.heat.load(Ordering::Relaxed).saturating_add(heat);
        self.heat
            .store(total.min(self.threshold), Ordering::Relaxed);
    }

    pub fn is_hot(&self) -> bool {
        self.heat.load(Ordering::Relaxed) >= self.threshold
    }

    /// Leaves it to the interpreter for a while.
    pub fn cool(&self) {
        self.heat.store(self.threshold - COOLING, Ordering::Relaxed);
    }

    pub fn note_failure(&self) {
        self.failures.fetch_add(1, Ordering::Relaxed);
        self.cool();
    }

    pub fn may_speculate(&self) -> bool {
        self.failures.load(Ordering::Relaxed) < MOST_FAILURES
    }
}

pub(super) struct Regions {
    whole: Region,
    nests: Vec<Region>,
    nest_of: SecondaryMap<Block, Option<u32>>,
}

impl Regions {
    fn new(graph: &Graph) -> Self {
        let predecessors = graph.predecessors();
        let mut nests = Vec::new();
        let mut nest_of = SecondaryMap::<Block, Option<u32>>::new();
        // An outer header has a lower number, and so claims the blocks of the loops inside it.
        for header in graph.blocks.keys() {
            let mut pending: Vec<Block> = predecessors[header]
                .iter()
                .copied()
                .filter(|from| *from >= header)
                .collect();
            if pending.is_empty() || nest_of[header].is_some() {
                continue;
            }
            let mut body = Vec::new();
            let diversions = graph.blocks[header].diversions;
            while let Some(block) = pending.pop() {
                if graph.blocks[block].diversions == diversions
                    && nest_of[block].replace(nests.len() as u32).is_none()
                {
                    body.push(block);
                    if block != header {
                        pending.extend(&predecessors[block]);
                    }
                }
            }
            nests.push(Region::new(graph, body));
        }
        let is_usual = |block: &Block| graph.blocks[*block].diversions == 0;
        Self {
            whole: Region::new(graph, graph.blocks.keys().filter(is_usual).collect()),
            nests,
            nest_of,
        }
    }
}

impl Function {
    fn regions(&self) -> &Regions {
        self.native
            .regions
            .get_or_init(|| Regions::new(&self.graph))
    }

    pub fn whole(&self) -> &Region {
        &self.regions().whole
    }

    /// The blocks that lie on a way round the outermost loop that goes through `block`.
    pub fn nest_around(&self, block: Block) -> Option<&Region> {
        let regions = self.regions();
        regions.nest_of[block].map(|number| &regions.nests[number as usize])
    }
}

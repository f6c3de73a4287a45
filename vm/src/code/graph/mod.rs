//! Each function as a graph in SSA form, with its reference counting made explicit. A `.tbc` says
//! nothing of counts: they are inferred here, so the VM's memory safety rests on the verifier and
//! these passes, and never on a compiler.
//!
//! The counting is that of Perceus (Reinking, Xie, de Moura and Leijen, 2021): a value is released
//! right after its last use, which moves it if it can, so a cell with a count of one may be reused
//! in place. Parameters are borrowed where they can be, as in Ullrich and de Moura's "Counting
//! Immutable Beans".
//!
//! 1. `build` turns each function's stack code into a graph, and each task into a function of its
//!    own.
//! 2. `diversions` finds the blocks that only a shared loop runs, and `reach` what each function may do through its calls.
//! 3. `tails` keeps the frames of some tail calls, for their callees to borrow from.
//! 4. `borrow` decides which values are counted, and which are borrowed, given the `hazards` of stores.
//! 5. `counts` places each retain and release.

mod borrow;
mod build;
mod counts;
mod diversions;
mod dominators;
mod hazards;
mod ir;
mod reach;
mod returns;
mod set;
mod simplify;
mod stack;
mod tails;
#[cfg(test)]
pub(super) mod tests;

pub use borrow::consumes;
use cranelift_entity::PrimaryMap;
pub use ir::{
    Action, Block, Class, Destination, GlobalSlot, Graph, Live, Mark, Mode, Occasion, Operand,
    Step, TaskSite, Val,
};
pub use set::Set;
use tlisp_isa::graph::VariableSet;
use tlisp_isa::reduction::PARTIAL_PREFIX;
use tlisp_isa::{DataId, FuncId, GlobalId, Verified};

use crate::heap::Word;
use crate::system::Settings;

/// The graph of each function of a module, followed by one for each task.
pub fn lower(
    module: &Verified,
    settings: &Settings,
    constants: &PrimaryMap<DataId, Word>,
    globals: &PrimaryMap<GlobalId, GlobalSlot>,
) -> PrimaryMap<FuncId, Graph> {
    let mut graphs = build::build(module, settings, constants, globals);
    graphs.values_mut().for_each(diversions::count);
    let mut reach = reach::analyse(&mut graphs, settings);
    // A partial value goes whenever its variable is read.
    let mut partials = VariableSet::default();
    for (id, name) in &module.globals {
        if name.starts_with(PARTIAL_PREFIX) {
            partials |= VariableSet::of(globals[id] as usize);
        }
    }
    for id in graphs.keys() {
        reach.writes[id] |= partials;
    }
    tails::keep_frames(&mut graphs, &reach.groups);
    let hazards = hazards::find(&graphs, reach.stores_of_values);
    borrow::infer(&mut graphs, &reach.writes, &hazards);
    counts::place(&mut graphs);
    graphs
}

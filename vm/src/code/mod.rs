//! A loaded module, in every form that an engine runs it in, and the world of all loaded modules.
//! Nothing here runs a program.
//!
//! `load` turns a verified module into a `program`: each function becomes a `graph`, and that
//! becomes the interpreter's code in `registers`. `native` has the tables of whatever is compiled
//! later.

pub mod graph;
mod load;
pub mod native;
mod program;
pub mod registers;
mod tally;
mod world;

pub use graph::GlobalSlot;
pub use load::load;
pub use program::{Function, Functions, Latent, Place, Program};
pub use tally::Tally;
pub use world::World;

//! Runs verified tlisp bytecode on a tree of workers.
//!
//! | Module | Job |
//! |---|---|
//! | `heap` | Values, and the reference-counted cells that they point to |
//! | `load` | A module becomes graphs, with inferred borrows and counts |
//! | `interp` | The interpreter |
//! | `native` | The native tier |
//! | `builtins` | The primitives |
//! | `job` | One line of evaluation: its stacks, variables, output and loans |
//! | `tree` | Workers and their protocol, on threads, in a cluster or simulated |
//! | `machine` | The API over all of it |
//!
//! A run's output, result and error do not depend on the number of workers, the schedule or the
//! engine. `unsafe` code is confined to the modules that allow it at their top.

mod arena;
mod builtins;
mod convert;
mod fault;
mod heap;
mod host;
mod interp;
mod job;
pub mod limits;
mod load;
mod machine;
mod native;
mod program;
mod symbols;
mod sync;
mod system;
#[cfg(test)]
mod tests;
mod tree;
mod unwind;
mod world;

pub use fault::{Fault, RunError, TraceLine};
pub use host::Host;
pub use machine::{Interrupter, Machine, ProgramId};
pub use tree::{Arrival, FunctionStats, HandOver, Stretch, Topology, Transport, WorkerStats};
pub use world::{Engine, Schedule, Settings, Simulation};

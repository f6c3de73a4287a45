//! Runs verified tlisp bytecode on a tree of workers.
//!
//! A run's output, result and error do not depend on the number of workers, the schedule or the
//! engine. `unsafe` code is confined to the modules and functions that allow it.
//!
//! Each layer imports only from those above it in this table.
//!
//! | Layer | Job |
//! |---|---|
//! | `system` | Settings, limits, and what the operating system gives: memory, threads, locks |
//! | `heap` | Values, and the reference-counted cells that they point to |
//! | `code` | A loaded module: its graphs, its register code, and the tables of its native code |
//! | `runtime` | Jobs with their stacks and futures, the messages between them, the primitives |
//! | `engines` | The interpreter and the native tier |
//! | `tree` | Workers and their protocol: on threads, in a cluster or simulated |
//! | `machine` | The API over all of it |

mod code;
mod engines;
mod heap;
mod machine;
mod runtime;
mod system;
#[cfg(test)]
mod tests;
mod tree;

pub use machine::{Fault, Interrupter, Machine, ProgramId, RunError, TraceLine};
pub use runtime::{Host, request};
pub use system::{Engine, Schedule, Settings, Simulation, Topology, limits};
pub use tree::{Arrival, FunctionStats, HandOver, Stretch, Transport, WorkerStats};

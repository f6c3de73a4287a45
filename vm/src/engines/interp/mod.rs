//! The interpreter, which executes register code.
//!
//! - `run` has the ways in, and the loop that dispatches instructions.
//! - `state` is what the loop keeps in machine registers.
//! - `numbers`, `data`, `control` and `tasks` each execute one family of instructions. They are
//!   inlined into the loop, and handle small integers and pairs in place.
//! - `slow` has the rare cases, out of line.
//! - `calls` adapts the arguments of function values.
//! - `unwinding` leaves frames early, or moves them to the heap.

mod calls;
mod control;
mod data;
mod numbers;
mod run;
mod slow;
mod state;
mod tasks;
mod unwinding;

pub use calls::{adapt, spread};
pub use run::{call, finish};

//! The interpreter. `run` executes register code, `slow` has its rare cases, `calls` adapts the
//! arguments of function values, and `unwinding` leaves frames early, or moves them to the heap.

mod calls;
mod run;
mod slow;
mod unwinding;

pub use calls::{adapt, spread};
pub use run::{call, finish};

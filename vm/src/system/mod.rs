//! What a machine stands on: its settings and limits, and the operating system's memory, threads
//! and locks. Nothing here knows of LISP values.

mod arena;
pub mod limits;
pub mod memory;
mod reserved;
mod settings;
pub mod sync;
mod topology;

pub use arena::Arena;
pub use memory::Reservation;
pub use reserved::Reserved;
pub use settings::{Engine, Schedule, Settings, Simulation};
pub use topology::Topology;

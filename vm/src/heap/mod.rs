//! The reference-counted heap. It needs no atomic operation, and nothing is marked when a task is
//! handed over.
//!
//! Every cell carries a count and an *owner*: the job that made it, or the one that it was handed
//! back to.
//!
//! - A job counts only its references to its own cells. To it, every other cell is immortal and
//!   read-only.
//! - That is safe because jobs nest. A job that hands over a task holds everything that it lends
//!   until the task has ended, and does not end itself before its tasks have.
//! - When a task ends, it gives the cells of its result to its parent, and lists the parent's cells
//!   that they refer to, which the parent then counts (`transfer`).
//! - Constants belong to an owner that never runs.
//!
//! So a count is only ever touched by one thread, and an owner field changes only while no other
//! thread can reach the cell. The messages that carry a task and its result give the ordering
//! between threads.
//!
//! A cell whose count is one is changed in place. Freeing and transferring use no recursion.

#![allow(unsafe_code)]

mod account;
mod bell;
mod cell;
mod pool;
mod sorter;
mod transfer;
mod value;
mod word;

pub use account::Allowance;
pub use bell::Bell;
pub use cell::{Kind, layout};
pub use pool::{Depot, Heap, Owner};
pub use transfer::{Lent, Parcel};
pub use value::{Symbol, Value, View};
pub use word::{SymbolNumber, Word};

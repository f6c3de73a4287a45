//! The reference-counted heap. It needs no atomic operation, and nothing is marked when a task is
//! handed over.
//!
//! Every cell carries a count and a *generation*, which tells its *owner*: the job that made it, or
//! the one that it was handed back to.
//!
//! - A job counts only its references to its own cells. To it, every other cell is immortal and
//!   read-only.
//! - That is safe because jobs nest. A job that hands over a task holds everything that it lends
//!   until the task has ended, and does not end itself before its tasks have.
//! - When a task ends, it gives the cells of its result to its parent, and lists the parent's cells
//!   that they refer to, which the parent then counts (`transfer`).
//! - Constants belong to an owner that never runs.
//!
//! So a count is only ever touched by one thread, and a generation changes only while no other
//! thread can reach the cell. The messages that carry a task and its result give the ordering
//! between threads.
//!
//! A cell whose count is one is changed in place. Any other is changed only by a `store`, after which
//! it may lie on one of the `cycles` that counts cannot free. While another job can reach it, stores
//! go to an `overlay` instead.
//!
//! Freeing, transferring, comparing and printing use
//! no recursion, and follow the description of each kind of object in `kinds`.

#![allow(unsafe_code)]

mod account;
mod bell;
mod cell;
mod classes;
pub mod convert;
mod cycles;
mod drafts;
mod equal;
mod free;
mod generations;
mod kinds;
mod knots;
mod lookaside;
mod marks;
mod overlay;
pub mod packed;
mod pages;
mod pool;
mod print;
mod reach;
mod records;
mod side_counts;
mod signal;
mod sorter;
mod store;
mod symbols;
mod table;
#[cfg(test)]
mod tests;
mod transfer;
mod value;
mod word;

pub use account::Allowance;
pub use bell::Bell;
pub use cell::layout;
pub use classes::{Class, Classes};
pub use cycles::{Recent, Suspects};
pub use drafts::Sealed;
pub use equal::{eql, eql_hash, equal, mix};
pub use generations::{Generation, Tenant, Tenure};
pub use kinds::{Contents, FunctionHeader, Head, Kind, Symbol, View};
#[cfg(feature = "native")]
pub use lookaside::Entry;
pub use lookaside::Lookaside;
pub use marks::{Extent, Loads, Mark};
pub use overlay::{Overlay, Patch, Written};
#[cfg(feature = "native")]
pub use pages::item_bits;
pub use pages::{ItemSet, PAGE_ITEMS};
pub use pool::{Depot, Heap};
pub use print::{SHOWN_BYTES, Style, show, write};
pub use reach::Reach;
pub use records::Stretch;
#[cfg(feature = "native")]
pub use records::window;
#[cfg(feature = "native")]
pub use side_counts::{SideCount, SideCounts};
pub use signal::{Signal, Trace, TraceEntry};
pub use store::{Part, Stores};
pub use symbols::{Origin, Symbols};
pub use table::{Map, Table};
pub use transfer::{Lent, Parcel};
pub use value::Value;
pub use word::{SymbolNumber, Tag, Word};

//! The tree of workers. Worker `i` has the children `2i` and `2i + 1`, and tasks and results travel only along those
//! links, in both directions, as messages.
//!
//! `worker` is the whole protocol, and `policy` says when a hand-over is worth it. Both see the outside only through
//! [`Links`], which `threads` implements for one machine.

mod alarms;
mod mailbox;
mod message;
mod policy;
mod threads;
mod worker;

pub use message::{End, Message, Outcome, Report, TaskId, TaskOrder};
pub use threads::Tree;
pub use worker::{Root, WorkerStats};

/// A worker's place in the tree, from 1.
pub type WorkerId = u32;

/// Nanoseconds since the run began.
pub type Time = u64;

/// What a worker needs of the world. Messages on one link arrive in order, and each arrival rings the bell.
pub trait Links {
    fn send(&mut self, to: WorkerId, message: Message);
    fn receive(&mut self) -> Option<(WorkerId, Message)>;
    fn now(&self) -> Time;
    /// Asks for the bell to be rung at a time, in place of any earlier wish.
    fn ring_at(&mut self, time: Time);
    /// Whether the user has asked the run to stop. It is true once for each request.
    fn take_interrupt(&mut self) -> bool;
}

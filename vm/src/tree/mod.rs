//! The tree of workers. Tasks and results travel only along its links, in both directions, as
//! messages.
//!
//! `worker` is the whole protocol, and `policy` says when a promotion is worth it. Both see the
//! outside only through [`Links`], which `threads` implements for real workers and `simulator` for
//! virtual ones. A *remote* link joins workers that share no memory, in a `cluster` or a
//! simulation; a `bridge` at each end turns messages into bytes and back.

mod alarms;
mod bridge;
mod cluster;
mod journal;
mod mailbox;
mod policy;
mod simulator;
mod threads;
mod worker;

pub use cluster::Transport;
pub use journal::{Arrival, FunctionStats, HandOver, Stretch, WorkerStats};
pub use threads::Tree;
pub use worker::Root;

use crate::runtime::{Message, Time, WorkerId};
use crate::system::{Topology, limits};

/// In a cluster, a worker's id is its place in its machine's tree, plus this for each rank before
/// its own.
const IDS_PER_MACHINE: WorkerId = limits::WORKERS as WorkerId + 1;

/// The way to one neighbour.
#[derive(Clone, Copy)]
pub struct Link {
    pub to: WorkerId,
    pub is_parent: bool,
    /// About ten times the cost of a small promotion.
    pub heartbeat: Time,
    /// For a remote link: what it costs to carry a word.
    pub word_cost: Option<Time>,
}

impl Link {
    /// The links of a worker: to its children, and then to its parent.
    fn around(
        topology: &Topology,
        worker: WorkerId,
        heartbeat: Time,
        word_cost: Option<Time>,
    ) -> Vec<Self> {
        let neighbours = topology.children(worker).chain(topology.parent(worker));
        let link = |to| Self {
            to,
            is_parent: to < worker,
            heartbeat,
            word_cost,
        };
        neighbours.map(link).collect()
    }
}

/// What a worker needs of the world. Messages on one link arrive in order, and each arrival rings
/// the bell.
pub trait Links {
    fn send(&mut self, to: WorkerId, message: Message);
    fn receive(&mut self) -> Option<(WorkerId, Message)>;
    fn now(&self) -> Time;
    /// Asks for the bell to be rung at a time, in place of any earlier wish.
    fn ring_at(&mut self, time: Time);
    /// Whether the user has asked the run to stop. It is true once for each request.
    fn take_interrupt(&mut self) -> bool;
    /// Ends everything, since a packet makes no sense and the tasks that it was about can never
    /// end.
    fn reject(&mut self, from: WorkerId, why: &str) -> !;
}

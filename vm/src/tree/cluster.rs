//! Machines that share no memory, as the top of the tree. Rank `r` has the children `2r + 1` and
//! `2r + 2`, and worker 1 of each rank holds its remote links, beside those to its own workers.
//!
//! A packet ends in its count of words. The last thing that crosses each link, in each direction,
//! is an empty one. It comes first from above.

use std::time::Duration;

use super::{IDS_PER_MACHINE, Link};
use crate::runtime::{Packet, Time, WorkerId};

/// A promotion between processes takes some tenths of a millisecond, most of it until the other
/// side looks.
const HEARTBEAT: Time = 2_000_000;
/// Packing a word, sending it and unpacking it.
const WORD_COST: Time = 150;
/// The wait between two looks for packets is this fraction of the time since there was any traffic.
const WAIT_DIVISOR: u32 = 32;
const SHORTEST_WAIT: Duration = Duration::from_micros(50);
const LONGEST_WAIT: Duration = Duration::from_millis(4);

/// Carries packets between the ranks of a cluster, whole and in order. Two threads use it at once.
pub trait Transport: Sync {
    /// This machine's rank. Rank 0 runs the main function.
    fn rank(&self) -> u32;
    /// How many ranks there are.
    fn ranks(&self) -> u32;
    /// Sends a packet. It may wait until the other side asks for one.
    fn send(&self, to: u32, packet: &[u8]);
    /// A packet and its sender, if one has come.
    fn try_receive(&self) -> Option<(u32, Vec<u8>)>;
    /// Ends all ranks with an error.
    fn abort(&self, message: &str) -> !;
}

/// The worker that holds a rank's remote links.
pub fn gateway(rank: u32) -> WorkerId {
    rank * IDS_PER_MACHINE + 1
}

pub fn rank_of(worker: WorkerId) -> u32 {
    worker / IDS_PER_MACHINE
}

pub fn remote_links(transport: &dyn Transport) -> impl Iterator<Item = Link> + use<> {
    let rank = transport.rank();
    let ranks = transport.ranks();
    let children = [2 * rank + 1, 2 * rank + 2]
        .into_iter()
        .filter(move |child| *child < ranks);
    children
        .chain(rank.checked_sub(1).map(|before| before / 2))
        .map(move |other| Link {
            to: gateway(other),
            is_parent: other < rank,
            heartbeat: HEARTBEAT,
            word_cost: Some(WORD_COST),
        })
}

/// What the thread that listens needs of its machine.
pub trait Listener {
    fn deliver(&self, from: WorkerId, packet: Packet);
    /// The rank above has ended the run.
    fn close(&self);
    fn is_over(&self) -> bool;
    /// How long ago this rank last sent or received anything.
    fn quiet_for(&self) -> Duration;
}

/// Receives until every link is closed. The transport cannot wake a thread, so this looks ever more
/// seldom.
pub fn listen(transport: &dyn Transport, listener: &impl Listener) {
    let mut open = remote_links(transport).count();
    while open > 0 {
        match transport.try_receive() {
            Some((from, bytes)) if bytes.is_empty() => {
                open -= 1;
                if from < transport.rank() {
                    listener.close();
                } else if !listener.is_over() {
                    transport.abort(&format!("rank {from} has stopped"));
                }
            }
            Some((from, mut bytes)) => {
                let Some((rest, words)) = bytes.split_last_chunk() else {
                    transport.abort(&format!(
                        "a message from rank {from} is damaged: it has an early end"
                    ))
                };
                let words = u32::from_le_bytes(*words) as usize;
                bytes.truncate(rest.len());
                listener.deliver(gateway(from), Packet { bytes, words });
            }
            None => std::thread::park_timeout(
                (listener.quiet_for() / WAIT_DIVISOR).clamp(SHORTEST_WAIT, LONGEST_WAIT),
            ),
        }
    }
}

pub fn send(transport: &dyn Transport, to: WorkerId, mut packet: Packet) {
    packet.bytes.extend(
        u32::try_from(packet.words)
            .unwrap_or(u32::MAX)
            .to_le_bytes(),
    );
    transport.send(rank_of(to), &packet.bytes);
}

pub fn close_links(transport: &dyn Transport) {
    for link in remote_links(transport) {
        transport.send(rank_of(link.to), &[]);
    }
}

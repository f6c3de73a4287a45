//! Carries bytes between the ranks of an MPI job. A packet of any length arrives whole, and the
//! packets from one rank arrive in order.

use mpi::topology::SimpleCommunicator;
use mpi::traits::{
    Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source,
};
use tlisp_vm::Transport;

use crate::cli::{status, terminal};

/// The rank that has the program, the input and the output.
pub const LEADER: u32 = 0;

/// MPI counts bytes in 31 bits, so a packet goes in pieces. A shorter one, even empty, is its last.
const PIECE_BYTES: usize = 16 << 20;

/// All the ranks of the job. MPI must have been initialised.
pub struct Mpi;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Mpi {
    /// Gives the leader's bytes to every rank. All ranks must call it.
    pub fn broadcast(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let world = world();
        let leader = world.process_at_rank(LEADER as i32);
        let mut length = bytes.len() as u64;
        leader.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        for piece in bytes.chunks_mut(PIECE_BYTES) {
            leader.broadcast_into(piece);
        }
        bytes
    }

    /// Every rank's numbers, in the order of the ranks. All ranks must call it.
    pub fn gather<const N: usize>(&self, own: [u64; N]) -> Vec<[u64; N]> {
        let mut all = vec![own; self.ranks() as usize];
        world().all_gather_into(&own[..], all.as_flattened_mut());
        all
    }
}

impl Transport for Mpi {
    fn rank(&self) -> u32 {
        world().rank() as u32
    }

    fn ranks(&self) -> u32 {
        world().size() as u32
    }

    fn send(&self, to: u32, packet: &[u8]) {
        let world = world();
        let receiver = world.process_at_rank(to as i32);
        let mut pieces = packet.chunks_exact(PIECE_BYTES);
        for piece in &mut pieces {
            receiver.send(piece);
        }
        receiver.send(pieces.remainder());
    }

    fn try_receive(&self) -> Option<(u32, Vec<u8>)> {
        // A probe that finds nothing makes progress, and only the next one sees what that brought.
        let probe = || world().any_process().immediate_matched_probe();
        let (mut packet, status) = probe().or_else(probe)?.matched_receive_vec::<u8>();
        let sender = status.source_rank();
        let mut piece_bytes = packet.len();
        while piece_bytes == PIECE_BYTES {
            let (piece, _) = world().process_at_rank(sender).receive_vec::<u8>();
            piece_bytes = piece.len();
            packet.extend(piece);
        }
        Some((sender as u32, packet))
    }

    fn abort(&self, message: &str) -> ! {
        terminal::say(&format!("error: rank {}: {message}", self.rank()));
        world().abort(status::FAILURE.into())
    }
}

//! The address space of a job's stacks. Pages take memory only once they are touched.

use corosensei::stack::DefaultStack;

use super::FUEL;
use crate::code::World;
use crate::system::{Reservation, Reserved};

/// Room on the machine stack, past its limit, for the VM's own code and for one native frame of any
/// size.
pub(super) const HEADROOM_BYTES: usize = 4 << 20;

/// More words than a frame takes beside its registers.
const FRAME_OVERHEAD: usize = 8;

/// How far the value stack may grow past its limit before that is noticed, in bytes. Beside a frame
/// for each unit of fuel, it holds as many again that deoptimisation lays out.
pub(super) fn slack(world: &World) -> usize {
    2 * FUEL as usize * size_of::<u64>() * (world.largest_frame() + FRAME_OVERHEAD)
}

pub struct Stacks {
    pub(super) machine: DefaultStack,
    pub(super) values: ValueStack,
}

pub(super) struct ValueStack {
    pub memory: Reserved,
    /// The limit of both stacks.
    pub bytes: usize,
    _reservation: Option<Reservation>,
}

impl Stacks {
    /// `None` if the system refuses.
    pub fn new(world: &World, bytes: usize) -> Option<Self> {
        Self::reserve(world, bytes, None)
    }

    /// As `new`, but these must leave room for the heap.
    pub fn for_task(world: &World, bytes: usize) -> Option<Self> {
        let reservation = Reservation::new(2 * bytes + slack(world) + HEADROOM_BYTES)?;
        Self::reserve(world, bytes, Some(reservation))
    }

    fn reserve(world: &World, bytes: usize, _reservation: Option<Reservation>) -> Option<Self> {
        let memory = Reserved::new(bytes + slack(world))?;
        let mut stacks = Self {
            machine: DefaultStack::new(bytes + HEADROOM_BYTES).ok()?,
            values: ValueStack {
                memory,
                bytes,
                _reservation,
            },
        };
        stacks.suit(world).then_some(stacks)
    }

    /// Whether they have room for the frames of all that is loaded now.
    pub fn suit(&mut self, world: &World) -> bool {
        let ValueStack { memory, bytes, .. } = &mut self.values;
        memory.len() >= *bytes + slack(world) && memory.commit(slack(world))
    }
}

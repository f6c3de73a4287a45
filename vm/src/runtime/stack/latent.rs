//! A task between its SPAWN and its FREE, in the frame that holds it.

use crate::code::{Function, Latent, Place};
use crate::heap::{Value, Word};

/// Names a frame of either engine. Newer frames of the interpreter compare higher.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FrameAddress(*mut Word);

impl FrameAddress {
    /// No frame has this.
    pub const NONE: Self = Self(std::ptr::null_mut());

    #[inline(always)]
    pub(super) fn of(address: *mut Word) -> Self {
        Self(address)
    }

    pub fn addr(self) -> usize {
        self.0.addr()
    }
}

/// One spawned task. It is *latent*, a mere note in the tables of its frame, unless the scheduler
/// promotes it.
#[derive(Clone, Copy)]
pub struct Future {
    frame: FrameAddress,
    latent: &'static Latent,
}

impl PartialEq for Future {
    fn eq(&self, other: &Self) -> bool {
        self.frame == other.frame && std::ptr::eq(self.latent, other.latent)
    }
}

impl Future {
    /// # Safety
    /// The task is latent in that frame. The future's flag is set only while the frame lives, and
    /// its inputs are read only while the frame is paused before the task's REQUEST.
    #[inline(always)]
    pub unsafe fn new(frame: FrameAddress, latent: &'static Latent) -> Self {
        Self { frame, latent }
    }

    pub fn frame(self) -> FrameAddress {
        self.frame
    }

    /// The function that runs the task elsewhere.
    pub fn function(self) -> &'static Function {
        self.latent.task
    }

    /// The parameters of that function.
    pub fn inputs(self) -> impl Iterator<Item = Value> {
        self.latent.inputs.iter().map(move |place| {
            // SAFETY: a frame keeps the inputs of a latent task live, and in their places.
            unsafe {
                let word = match *place {
                    Place::Slot(slot, plus) => {
                        let stored = *self.frame.0.offset(slot as isize);
                        Word::from_bits(stored.bits().wrapping_add_signed(plus))
                    }
                    Place::Constant(word) => word,
                };
                Value::borrow(&word).clone()
            }
        })
    }

    /// Tells a native frame whether the scheduler has an entry for this task.
    pub fn set_flag(self, has_entry: bool) {
        self.clear_bit(0, has_entry);
    }

    fn clear_bit(self, shift: u32, is_clear: bool) {
        let Some((slot, bit)) = self.latent.flag else {
            return;
        };
        let bit = bit << shift;
        // SAFETY: the frame is on the job's stack, and has that slot.
        let bits = unsafe { &mut *self.frame.0.offset(slot as isize).cast::<u64>() };
        if is_clear {
            *bits &= !u64::from(bit);
        } else {
            *bits |= u64::from(bit);
        }
    }

    /// Tells a native frame whether the loop that this stands for should be shared.
    pub fn set_urged(self, is_urged: bool) {
        // A frame without loops keeps just one bit, and the others clear.
        if self.function().graph.is_loop {
            self.clear_bit(Latent::URGE_SHIFT, is_urged);
        }
    }

    pub fn shares_flag_with(self, other: Self) -> bool {
        self.frame == other.frame && self.latent.flag == other.latent.flag
    }

    /// The same task once its native frame has been deoptimised.
    ///
    /// # Safety
    /// These are the interpreter's frames that took the place of that one, outermost first.
    pub unsafe fn deoptimised(self, frames: &[FrameAddress]) -> Self {
        let interpreted = self.latent.interpreted;
        let (depth, latent) = interpreted.expect("the task is one of native code");
        Self {
            frame: frames[depth],
            latent,
        }
    }
}

//! Native frames. They are chained by their frame pointers, and a return address finds the tasks
//! that are latent in one.

use super::{FrameAddress, Future};
use crate::code::{Function, Latent, World};
use crate::heap::Word;

/// The frame pointer of a stub through which native code has called out, or of a function that is
/// deoptimising. Only native code makes one.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct NativeFrame(*mut Word);

impl NativeFrame {
    pub fn address(self) -> FrameAddress {
        FrameAddress::of(self.0)
    }

    /// The caller's frame, and the return address into it.
    unsafe fn caller(self) -> (Self, usize) {
        // SAFETY: every native function keeps a frame pointer, which points at those two words.
        unsafe { (Self(*self.0.cast()), *self.0.add(1).cast()) }
    }

    /// The address and the latent tasks of each frame below this one, down to where the interpreter
    /// came in.
    ///
    /// # Safety
    /// The frame is on the stack of a job that is paused.
    pub(super) unsafe fn walk(
        self,
        world: &World,
    ) -> impl Iterator<Item = (FrameAddress, &'static [&'static Latent])> {
        let sites = world.native.sites();
        let enter = &world.native.stubs().enter;
        // SAFETY: the caller's promise. Each frame before the stub that enters native code is a
        // native one.
        let caller = |frame: Self| Some(unsafe { frame.caller() });
        std::iter::successors(caller(self), move |(frame, _)| caller(*frame))
            .take_while(|(_, address)| !enter.contains(address))
            .map(move |(frame, address)| {
                let latent = sites.get(&address).map_or(&[][..], |site| site.latent);
                (frame.address(), latent)
            })
    }

    /// The function that called the stub.
    ///
    /// # Safety
    /// As for `walk`.
    pub(super) unsafe fn function(self, world: &World) -> Option<&'static Function> {
        // SAFETY: the caller's promise.
        let (_, return_address) = unsafe { self.caller() };
        world.native.function_at(return_address)
    }

    /// The future that the REQUEST or FREE which called the stub is about.
    ///
    /// # Safety
    /// The stub is running.
    pub unsafe fn subject(self, world: &World) -> Future {
        // SAFETY: the caller's promise.
        let (frame, address) = unsafe { self.caller() };
        let latent = world.native.sites()[&address].subject;
        let latent = latent.expect("the site of a REQUEST or FREE has a task");
        // SAFETY: the frame is about to request or free that task.
        unsafe { Future::new(frame.address(), latent) }
    }
}

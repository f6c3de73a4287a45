//! Where a job has crossed from one engine to the other, and what they pass at a crossing.

use super::{Frame, FrameAddress, NativeFrame};
use crate::code::{Function, Latent, World};
use crate::heap::{Value, Word};
use crate::runtime::Unwind;

/// The newest frame of one engine's turn.
#[derive(Clone, Copy)]
pub struct Top(AnyFrame);

#[derive(Clone, Copy)]
enum AnyFrame {
    Interpreted(Frame),
    Native(NativeFrame),
}

impl Top {
    /// # Safety
    /// The frame and those below it stay paused at their safepoints while this is used.
    #[inline(always)]
    pub unsafe fn interpreted(frame: Frame) -> Self {
        Self(AnyFrame::Interpreted(frame))
    }

    /// # Safety
    /// As for `interpreted`.
    #[inline(always)]
    pub unsafe fn native(frame: NativeFrame) -> Self {
        Self(AnyFrame::Native(frame))
    }

    pub fn as_interpreted(self) -> Option<Frame> {
        match self.0 {
            AnyFrame::Interpreted(frame) => Some(frame),
            AnyFrame::Native(_) => None,
        }
    }

    pub fn function(self, world: &World) -> Option<&'static Function> {
        match self.0 {
            AnyFrame::Interpreted(frame) => Some(frame.safepoint(world)?.function),
            // SAFETY: the promise of the constructor.
            AnyFrame::Native(frame) => unsafe { frame.function(world) },
        }
    }

    /// The address and the latent tasks of each frame of this turn, newest first.
    fn walk(
        self,
        world: &World,
    ) -> impl Iterator<Item = (FrameAddress, &'static [&'static Latent])> {
        // SAFETY: the promise of the constructor.
        let (interpreted, native) = unsafe {
            match self.0 {
                AnyFrame::Interpreted(frame) => (Some(frame.walk(world)), None),
                AnyFrame::Native(frame) => (None, Some(frame.walk(world))),
            }
        };
        interpreted
            .into_iter()
            .flatten()
            .map(|(frame, safepoint)| (frame.address(), &safepoint.latent[..]))
            .chain(native.into_iter().flatten())
    }
}

/// The engines' own state in a job.
#[derive(Default)]
pub struct Crossings {
    /// The error with which native code is leaving.
    pub failure: Option<Box<Unwind>>,
    /// The frames that `call/cc` has moved from the bottom of the stack to the heap.
    pub continuation: Value,
    /// Where the interpreter goes on after on-stack replacement.
    pub resume: Option<Frame>,
    /// Each turn that is waiting for a call into the other engine, oldest first.
    waiting: Vec<Top>,
    /// Where the value stack is free while native code runs.
    free_stack: *mut Word,
}

impl Crossings {
    #[inline]
    pub fn push(&mut self, caller: Top) {
        self.waiting.push(caller);
    }

    #[inline]
    pub fn pop(&mut self) {
        self.waiting.pop();
    }

    /// The turn that called the running one.
    pub fn caller(&self) -> Option<Top> {
        self.waiting.last().copied()
    }

    pub fn free_stack(&self) -> *mut Word {
        self.free_stack
    }

    /// # Safety
    /// The value stack is free from there up whenever native code next deoptimises or calls the
    /// interpreter.
    pub unsafe fn replace_free_stack(&mut self, free: *mut Word) -> *mut Word {
        std::mem::replace(&mut self.free_stack, free)
    }

    /// The address and the latent tasks of every frame from `top` down.
    pub fn frames(
        &self,
        top: Top,
        world: &World,
    ) -> impl Iterator<Item = (FrameAddress, &'static [&'static Latent])> {
        let turns = [top].into_iter().chain(self.waiting.iter().rev().copied());
        turns.flat_map(|turn| turn.walk(world))
    }
}

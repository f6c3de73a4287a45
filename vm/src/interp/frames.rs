//! Walks the interpreter's frames: to find latent tasks, to unwind, and to move frames into a
//! continuation and back.
//!
//! A continuation is a chain of frames in the heap. Capturing one *moves* the frames there, and a
//! return into the chain copies back one frame, so each capture costs only the frames that were
//! pushed since the last.

#![allow(unsafe_code)]

use super::code::{Instruction, Register, Safepoint};
use crate::heap::{Value, View, Word};
use crate::job::Job;
use crate::load::Block;
use crate::program::{Function, Latent};
use crate::unwind::{Cause, Fallible, Unwind, error};
use crate::world::World;

/// The lowest frame returns to the second of these, with its result two words below its registers.
pub(super) static BOTTOM: [Instruction; 2] = [
    Instruction::Enter {
        dst: 0,
        frame: BOTTOM_WORDS,
    },
    Instruction::Leave,
];
pub(super) const BOTTOM_WORDS: Register = 2;

/// A frame of the interpreter, which is paused in the instruction before `pc`.
#[derive(Clone, Copy)]
pub struct Frame {
    pub registers: *mut Word,
    pub(super) pc: *const Instruction,
}

impl Frame {
    /// The same registers, for `function`, with its instruction number `next` to come.
    pub fn at(self, function: &Function, next: u32) -> Self {
        Self {
            pc: function.instruction(next),
            ..self
        }
    }

    /// The frame that the call in which this one is paused would push.
    ///
    /// # Safety
    /// The frame is the newest on the stack, and is paused in a call.
    pub unsafe fn push_callee(self) -> Self {
        // SAFETY: the caller's promise, and the stack's slack.
        unsafe {
            let callee = Self {
                registers: self.registers.add(call_before(self.pc).1.into()),
                pc: std::ptr::null(),
            };
            callee.set_return_address(self.pc);
            callee
        }
    }

    /// The lowest frame, on a stack that is free from `base` up.
    ///
    /// # Safety
    /// `base` lies in the value stack of the running job, above all its frames.
    pub unsafe fn lowest(base: *mut Word) -> Self {
        // SAFETY: the caller's promise, and the stack's slack.
        unsafe {
            let frame = Self {
                registers: base.add(BOTTOM_WORDS.into()),
                pc: std::ptr::null(),
            };
            frame.set_return_address(BOTTOM.as_ptr().add(1));
            frame
        }
    }

    #[inline(always)]
    pub(super) unsafe fn set_return_address(self, pc: *const Instruction) {
        // SAFETY: every frame has a word below its registers.
        unsafe { *self.registers.sub(1).cast() = pc }
    }

    /// The frame that this one returns to, and the register that takes the result.
    #[inline(always)]
    pub(super) unsafe fn caller(self) -> (Self, Register) {
        // SAFETY: only the three instructions of `call_before` write return addresses.
        unsafe {
            let pc = *self.registers.sub(1).cast();
            let (dst, frame) = call_before(pc);
            (
                Self {
                    registers: self.registers.sub(frame.into()),
                    pc,
                },
                dst,
            )
        }
    }

    #[inline(always)]
    pub(super) unsafe fn get(self, register: Register) -> Word {
        // SAFETY: the encoder names only registers of the frame, and reads only those that it has
        // written.
        unsafe { *self.registers.add(register.into()) }
    }

    /// # Safety
    /// The register is one of the frame's.
    #[inline(always)]
    pub unsafe fn set(self, register: Register, word: Word) {
        // SAFETY: the caller's promise.
        unsafe { *self.registers.add(register.into()) = word }
    }

    /// `None` below the lowest frame.
    pub fn safepoint(self, world: &World) -> Option<&'static Safepoint> {
        if self.pc == BOTTOM.as_ptr().wrapping_add(1) {
            return None;
        }
        world
            .programs
            .iter()
            .rev()
            .find_map(|program| program.code.safepoint_before(self.pc))
    }

    /// The safepoint and the block, if the frame is paused in a poll.
    pub fn poll(self, world: &World) -> Option<(&'static Safepoint, Block)> {
        let safepoint = self.safepoint(world)?;
        let starts_here = |block: &Block| {
            self.pc
                == safepoint
                    .function
                    .instruction(safepoint.function.layout().blocks[*block])
        };
        Some((safepoint, safepoint.polls.filter(starts_here)?))
    }

    /// This frame and those below it.
    unsafe fn walk(self, world: &World) -> impl Iterator<Item = (Self, &'static Safepoint)> {
        let with_safepoint = |frame: Self| Some((frame, frame.safepoint(world)?));
        // SAFETY: a frame that has a safepoint has a caller.
        std::iter::successors(with_safepoint(self), move |(frame, _)| {
            with_safepoint(unsafe { frame.caller().0 })
        })
    }

    /// The address and the latent tasks of this frame and those below it.
    ///
    /// # Safety
    /// The frame is on the stack of a job that is paused.
    pub unsafe fn latent_tasks(
        self,
        world: &World,
    ) -> impl Iterator<Item = (*mut Word, &'static [&'static Latent])> {
        // SAFETY: the caller's promise.
        unsafe { self.walk(world) }
            .map(|(frame, safepoint)| (frame.registers, &safepoint.latent[..]))
    }

    /// Takes the references that the frame holds.
    unsafe fn take_held(self, safepoint: &Safepoint) -> impl ExactSizeIterator<Item = Value> {
        // SAFETY: the safepoint lists each reference once, and the frame is not used again.
        safepoint
            .held()
            .iter()
            .map(move |register| unsafe { Value::from_word(self.get(*register)) })
    }
}

/// The result register and the frame size of the call that returns to `pc`.
#[inline(always)]
unsafe fn call_before(pc: *const Instruction) -> (Register, Register) {
    // SAFETY: `pc` is a return address.
    match unsafe { &*pc.sub(1) } {
        Instruction::Call { dst, frame, .. }
        | Instruction::CallValue { dst, frame, .. }
        | Instruction::Enter { dst, frame } => (*dst, *frame),
        // SAFETY: no other instruction leaves a return address.
        _ => unsafe { std::hint::unreachable_unchecked() },
    }
}

/// Leaves frames until one catches the signal, and returns that one, ready to go on. If none does,
/// returns the error.
#[cold]
pub(super) unsafe fn unwind(
    job: &mut Job,
    base: *mut Word,
    mut frame: Frame,
    mut unwind: Box<Unwind>,
) -> Fallible<Frame> {
    // SAFETY: `frame` and those below it are the running job's, each paused at its safepoint.
    unsafe {
        loop {
            let Some(safepoint) = frame.safepoint(job.world) else {
                if base != job.stack_base() {
                    return Err(unwind);
                }
                if let Cause::Resume {
                    continuation,
                    value,
                } = unwind.cause
                {
                    job.continuation = continuation;
                    let bottom = Frame::lowest(base).caller();
                    bottom.0.set(bottom.1, value.into_word());
                    return Ok(bottom.0);
                }
                let Some(reinstated) = reinstate(job, base) else {
                    return Err(unwind);
                };
                frame = reinstated.0;
                continue;
            };
            if safepoint.catches {
                match unwind.catch() {
                    Ok(signal) => {
                        frame.set(call_before(frame.pc).0, signal.into_word());
                        return Ok(frame);
                    }
                    Err(uncaught) => unwind = uncaught,
                }
            }
            job.leave_frame(frame.registers);
            frame.take_held(safepoint).for_each(drop);
            if !safepoint.is_hidden {
                unwind.leave(&safepoint.function.name, safepoint.position);
            }
            frame = frame.caller().0;
        }
    }
}

/// Moves the frames below `frame` into the job's continuation, and returns that.
pub(super) unsafe fn capture(job: &mut Job, base: *mut Word, frame: Frame) -> Fallible<Value> {
    job.require_home()?;
    // SAFETY: `frame` is running, so those below it are paused at their safepoints.
    unsafe {
        let below: Vec<_> = frame.caller().0.walk(job.world).collect();
        if base != job.stack_base()
            || below
                .iter()
                .any(|(_, safepoint)| !safepoint.function.graph.capturable)
        {
            return Err(error(
                "`call/cc` cannot pass through a function value that was made before `call/cc` was first used",
            ));
        }
        // A task that is cancelled is latent again, in the copy of its frame.
        job.recall_all();
        for (frame, safepoint) in below.into_iter().rev() {
            job.continuation = Value::frame(
                frame.pc.expose_provenance(),
                std::mem::take(&mut job.continuation),
                frame.take_held(safepoint),
            );
        }
        frame.set_return_address(BOTTOM.as_ptr().add(1));
    }
    Ok(job.continuation.clone())
}

/// Copies the top frame of the job's continuation onto the empty stack. Returns it, and its result
/// register.
pub(super) unsafe fn reinstate(job: &mut Job, base: *mut Word) -> Option<(Frame, Register)> {
    let top = std::mem::take(&mut job.continuation);
    let View::Frame(pc, below, values) = top.view() else {
        return None;
    };
    job.continuation = below.clone();
    // SAFETY: the stack is empty, and `capture` stored a return address with the values that its
    // safepoint lists.
    unsafe {
        let frame = Frame {
            pc: std::ptr::with_exposed_provenance(pc),
            ..Frame::lowest(base)
        };
        frame
            .safepoint(job.world)?
            .held()
            .iter()
            .zip(values)
            .for_each(|(register, value)| frame.set(*register, value.clone().into_word()));
        Some((frame, call_before(frame.pc).0))
    }
}

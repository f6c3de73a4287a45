//! A frame of the interpreter. Only `unsafe` code can make one, or touch its registers.

use super::FrameAddress;
use crate::code::graph::Block;
use crate::code::registers::{Instruction, Register, Safepoint};
use crate::code::{Function, World};
use crate::heap::{Value, Word};

/// The lowest frame returns to the second of these, with its result two words below its registers.
static BOTTOM: [Instruction; 2] = [
    Instruction::Enter {
        dst: 0,
        frame: BOTTOM_WORDS,
    },
    Instruction::Leave,
];
const BOTTOM_WORDS: Register = 2;

/// A frame of the interpreter, which is paused in the instruction before `pc`.
#[derive(Clone, Copy)]
pub struct Frame {
    registers: *mut Word,
    pc: *const Instruction,
}

impl Frame {
    #[inline(always)]
    pub fn address(self) -> FrameAddress {
        FrameAddress::of(self.registers)
    }

    /// Where a register lies. Beyond the frame's own is the free stack.
    #[inline(always)]
    pub fn place(self, register: usize) -> *mut Word {
        self.registers.wrapping_add(register)
    }

    #[inline(always)]
    pub fn pc(self) -> *const Instruction {
        self.pc
    }

    /// The same registers, with the instruction at `pc` to come.
    ///
    /// # Safety
    /// The registers hold what the code there expects, by the time that the frame is run or walked.
    #[inline(always)]
    pub unsafe fn with_pc(self, pc: *const Instruction) -> Self {
        Self { pc, ..self }
    }

    /// The same registers, for `function`, with its instruction number `next` to come.
    ///
    /// # Safety
    /// As for `with_pc`.
    pub unsafe fn at(self, function: &Function, next: u32) -> Self {
        // SAFETY: the caller's promise.
        unsafe { self.with_pc(function.instruction(next)) }
    }

    /// Moves past the next instruction, and returns it.
    ///
    /// # Safety
    /// The frame is the running one.
    #[inline(always)]
    pub unsafe fn fetch(&mut self) -> &'static Instruction {
        // SAFETY: a function's code ends in no instruction that falls through.
        unsafe {
            let instruction = &*self.pc;
            self.pc = self.pc.add(1);
            instruction
        }
    }

    /// Becomes the frame of a callee whose arguments start at register `first`. It has no `pc` of
    /// its own yet.
    ///
    /// # Safety
    /// The frame is the running one, and is in a call that says `first`.
    #[inline(always)]
    pub unsafe fn push(&mut self, first: Register) {
        // SAFETY: the caller's promise, and the stack's slack.
        unsafe {
            self.registers = self.registers.add(first.into());
            self.set_return_address(self.pc);
        }
    }

    /// The register that takes the result of the call in which the frame is paused.
    ///
    /// # Safety
    /// It is paused in a call.
    pub unsafe fn result_register(self) -> Register {
        // SAFETY: the caller's promise.
        unsafe { call_before(self.pc).0 }
    }

    /// Makes this the lowest frame.
    ///
    /// # Safety
    /// It lies just above the bottom of the stack, or all below it have been moved away.
    pub unsafe fn forget_callers(self) {
        // SAFETY: the caller's promise.
        unsafe { self.set_return_address(BOTTOM.as_ptr().add(1)) }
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
    unsafe fn set_return_address(self, pc: *const Instruction) {
        // SAFETY: every frame has a word below its registers.
        unsafe { *self.registers.sub(1).cast() = pc }
    }

    /// The frame that this one returns to, and the register that takes the result.
    ///
    /// # Safety
    /// The frame is on its stack.
    #[inline(always)]
    pub unsafe fn caller(self) -> (Self, Register) {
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

    /// # Safety
    /// The register is one of the frame's, and has been written.
    #[inline(always)]
    pub unsafe fn get(self, register: Register) -> Word {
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
            .programs()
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
    ///
    /// # Safety
    /// They stay on their stack, paused, during the walk.
    pub unsafe fn walk(self, world: &World) -> impl Iterator<Item = (Self, &'static Safepoint)> {
        let with_safepoint = |frame: Self| Some((frame, frame.safepoint(world)?));
        std::iter::successors(with_safepoint(self), move |(frame, _)| {
            // SAFETY: a frame that has a safepoint has a caller.
            with_safepoint(unsafe { frame.caller().0 })
        })
    }

    /// Takes the references that the frame holds.
    ///
    /// # Safety
    /// The frame is paused at this safepoint, and is not used again.
    pub unsafe fn take_held(self, safepoint: &Safepoint) -> impl ExactSizeIterator<Item = Value> {
        // SAFETY: the safepoint lists each reference once.
        let take = move |register: &Register| unsafe { Value::from_word(self.get(*register)) };
        safepoint.held().iter().map(take)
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

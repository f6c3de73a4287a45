//! The state of the interpreter's loop.
//!
//! It must stay in machine registers, which it does only while its address is never taken. So every
//! method of [`Interpreter`] is `#[inline(always)]`, and every call out of line on a path that is
//! not rare goes through [`Interpreter::outside`].

#![allow(unsafe_code)]

use std::hint::cold_path;

use crate::code::registers::Register;
use crate::heap::Word;
use crate::runtime::stack::Frame;
use crate::runtime::{Core, Fallible, Job};

/// With this much fuel, the next call or loop pass polls.
pub(super) const POLL_NEXT: u32 = 1;

/// A running frame, and what its instructions work with.
///
/// # Safety
/// The unsafe methods share one contract: `frame` is running, and the arguments are those of the
/// instruction that it has just fetched. The code comes from a verified module. So its registers
/// lie in the frame and are written before they are read, its jumps stay in the function, and
/// `load` has balanced its retains and releases. The stack's slack holds as many frames as there is
/// fuel.
pub(super) struct Interpreter<'run, 'job> {
    pub job: &'run mut Job<'job>,
    pub core: &'job Core,
    /// The loop ends when the lowest frame above this returns.
    pub base: *mut Word,
    pub frame: Frame,
    /// How many calls and loop passes are left before the next poll.
    pub fuel: u32,
    /// Where the frame and the fuel wait during a call out of line.
    pub parked: &'run mut (Frame, u32),
}

impl<'job> Interpreter<'_, 'job> {
    /// Makes a call out of line.
    ///
    /// What lives across a call competes for a few registers, and the compiler then keeps the frame
    /// in memory throughout. Parking it around each call leaves it in registers everywhere else.
    #[inline(always)]
    pub fn outside<T>(&mut self, call: impl FnOnce(&mut Job<'job>, Frame) -> T) -> T {
        // SAFETY: the pointer comes from a reference.
        unsafe { std::ptr::write_volatile(self.parked, (self.frame, self.fuel)) };
        let result = call(self.job, self.frame);
        // SAFETY: as above.
        (self.frame, self.fuel) = unsafe { std::ptr::read_volatile(self.parked) };
        result
    }

    /// As `outside`, for a call that seldom fails.
    #[inline(always)]
    pub fn attempt<T>(
        &mut self,
        call: impl FnOnce(&mut Job<'job>, Frame) -> Fallible<T>,
    ) -> Fallible<T> {
        match self.outside(call) {
            Ok(value) => Ok(value),
            Err(unwind) => {
                cold_path();
                Err(unwind)
            }
        }
    }

    #[inline(always)]
    pub unsafe fn get(&self, register: Register) -> Word {
        // SAFETY: the type's contract.
        unsafe { self.frame.get(register) }
    }

    #[inline(always)]
    pub unsafe fn set(&self, register: Register, word: Word) {
        // SAFETY: the type's contract.
        unsafe { self.frame.set(register, word) }
    }

    /// Sets a register to a word that something else holds, with a reference of its own if
    /// `retains`.
    #[inline(always)]
    pub unsafe fn share(&self, register: Register, word: Word, retains: bool) {
        // SAFETY: the type's contract.
        unsafe {
            self.set(register, word);
            if retains {
                self.core.heap.retain(word);
            }
        }
    }

    #[inline(always)]
    pub unsafe fn release(&mut self, word: Word) {
        let heap = &self.core.heap;
        // SAFETY: the type's contract.
        unsafe {
            if heap.dies(word) {
                self.outside(|_, _| heap.destroy(word));
            }
        }
    }
}

//! Jumps, calls and returns, and the safepoint poll. Each call and each pass of a loop spends fuel,
//! so no code runs for long without a poll.

#![allow(unsafe_code)]

use std::hint::cold_path;

use super::state::{Interpreter, POLL_NEXT};
use super::{calls, slow, unwinding};
use crate::code::Function;
use crate::code::graph::Block;
use crate::code::registers::{Instruction, Register};
use crate::engines::native;
use crate::heap::{Kind, Word, layout};
use crate::runtime::{Fallible, Top};

impl Interpreter<'_, '_> {
    #[inline(always)]
    pub(super) unsafe fn jump(&mut self, to: i32) {
        // SAFETY: the type's contract.
        self.frame = unsafe { self.frame.with_pc(self.frame.pc().byte_offset(to as isize)) };
    }

    #[inline(always)]
    pub(super) unsafe fn jump_if(&mut self, condition: bool, to: i32) {
        if condition {
            // SAFETY: the type's contract, and the assembly is empty.
            unsafe {
                // Without this, the compiler would pick the next instruction by a conditional move,
                // which no branch predictor can run ahead of.
                std::arch::asm!("", options(nomem, nostack, preserves_flags));
                self.jump(to);
            }
        }
    }

    /// Jumps to the header of a loop.
    #[inline(always)]
    pub(super) unsafe fn repeat(&mut self, to: i32) {
        // SAFETY: the type's contract.
        unsafe { self.go_spending_fuel(self.frame.pc().byte_offset(to as isize)) }
    }

    /// Starts a function in the running frame, which holds its parameters.
    #[inline(always)]
    pub(super) unsafe fn enter(&mut self, callee: &'static Function) {
        // SAFETY: the type's contract.
        unsafe { self.go_spending_fuel(callee.entry()) }
    }

    /// Goes to the start of a function or a loop, or to its poll if the fuel is spent.
    #[inline(always)]
    unsafe fn go_spending_fuel(&mut self, target: *const Instruction) {
        // SAFETY: the type's contract, and a poll stands just before any such target.
        unsafe {
            self.frame = self.frame.with_pc(target);
            self.fuel -= 1;
            if self.fuel == 0 {
                cold_path();
                self.frame = self.frame.with_pc(target.sub(1));
            }
        }
    }

    /// Calls a function whose parameters start at register `first`.
    #[inline(always)]
    pub(super) unsafe fn call(&mut self, first: Register, callee: &'static Function) {
        // SAFETY: the type's contract.
        unsafe {
            self.frame.push(first);
            self.enter(callee);
        }
    }

    /// The function of the value that follows `count` arguments from register `first`. The
    /// arguments are made into its parameters.
    #[inline(always)]
    pub(super) unsafe fn callee(
        &mut self,
        first: Register,
        count: Register,
    ) -> Fallible<&'static Function> {
        let arguments = self.frame.place(first.into());
        // SAFETY: the type's contract.
        unsafe {
            match plain_function(*arguments.add(count.into()), count) {
                Some(callee) => Ok(callee),
                None => self.attempt(|job, _| calls::adapt(job, arguments, count)),
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn tail_apply(&mut self) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let callee = self.attempt(|job, frame| calls::spread(job, frame.place(0)))?;
            self.enter(callee);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn return_with(&mut self, result: Word) {
        // SAFETY: the type's contract.
        unsafe {
            let (caller, dst) = self.frame.caller();
            self.frame = caller;
            self.set(dst, result);
        }
    }

    /// The lowest frame has returned. Gives the result of the run, unless the job's continuation
    /// has a frame to take it.
    #[inline(always)]
    pub(super) unsafe fn leave(&mut self) -> Option<Word> {
        // SAFETY: the type's contract. At the stack's own base, the stack is now empty.
        unsafe {
            let result = self.get(0);
            if self.base == self.job.stack_base()
                && let Some((caller, dst)) = unwinding::reinstate(self.job, self.base)
            {
                self.frame = caller;
                self.fuel = POLL_NEXT;
                self.set(dst, result);
                return None;
            }
            Some(result)
        }
    }

    /// Lets the scheduler run, and then the native tier, which may take over by on-stack
    /// replacement.
    #[inline(always)]
    pub(super) unsafe fn poll(&mut self) -> Fallible<()> {
        self.fuel = self.job.fuel();
        // SAFETY: the type's contract, and a poll is a safepoint.
        unsafe {
            self.attempt(|job, frame| job.tick(Top::interpreted(frame), frame.place(0)))?;
            self.frame = native::on_poll(self.job, self.frame);
        }
        self.take_native_failure()
    }

    /// Runs the native code of the function that is being entered. If that has been retired, goes
    /// on at the function's poll.
    #[inline(always)]
    pub(super) unsafe fn call_native(&mut self, function: &'static Function) -> Fallible<()> {
        self.fuel = self.fuel.max(POLL_NEXT);
        // SAFETY: the type's contract, and the frame holds just the function's parameters.
        unsafe {
            let outcome = self.outside(|job, frame| {
                native::call(job, function, frame.place(0), frame.caller().0)
            });
            match outcome {
                Some(Word::FAILED) => {
                    self.frame = self.frame.caller().0;
                    self.take_native_failure()?;
                }
                Some(result) => self.return_with(result),
                None => {
                    let poll = function.layout().poll_of(Block::ENTRY);
                    self.frame = self.frame.at(function, poll);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn take_native_failure(&mut self) -> Fallible<()> {
        self.attempt(|job, _| job.engines.failure.take().map_or(Ok(()), Err))
    }

    #[inline(always)]
    pub(super) unsafe fn capture_continuation(&mut self, dst: Register) -> Fallible<()> {
        let base = self.base;
        // SAFETY: the type's contract.
        unsafe {
            let continuation = self.attempt(|job, frame| unwinding::capture(job, base, frame))?;
            self.set(dst, continuation.into_word());
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn resume_continuation(&mut self) -> Fallible<()> {
        // SAFETY: the type's contract.
        self.attempt(|job, frame| unsafe { slow::resume(job, frame) }.map(|_| ()))
    }
}

/// The function of a function value that takes exactly `count` arguments.
#[inline(always)]
unsafe fn plain_function(callee: Word, count: Register) -> Option<&'static Function> {
    // SAFETY: the word is live, and a closure starts with the disguised address of its function.
    unsafe {
        let function = callee.is(Kind::Closure).then(|| {
            let disguised = callee.read::<*const Function>(layout::PAYLOAD);
            &*disguised.byte_sub(layout::ADDRESS_DISGUISE)
        });
        function.filter(|function| function.plain_count == u32::from(count))
    }
}

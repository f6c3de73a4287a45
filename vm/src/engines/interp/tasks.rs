//! The instructions on tasks, and those that measure a simulation. A SPAWN has none: the scheduler
//! finds latent tasks at safepoints.

#![allow(unsafe_code)]

use std::hint::cold_path;

use super::state::{Interpreter, POLL_NEXT};
use crate::code::graph::Mark;
use crate::code::registers::Register;
use crate::code::{Function, Latent};
use crate::runtime::stack::Future;
use crate::runtime::{Fallible, Top};

impl Interpreter<'_, '_> {
    /// Jumps with the result of a task that was promoted, and otherwise goes on into its code.
    #[inline(always)]
    pub(super) unsafe fn request(
        &mut self,
        task: &'static Latent,
        dst: Register,
        to: i32,
    ) -> Fallible<()> {
        if self.core.lending_frame() != self.frame.address() {
            return Ok(());
        }
        cold_path();
        // SAFETY: the type's contract, and a REQUEST is a safepoint.
        unsafe {
            let result = self.attempt(|job, frame| {
                job.request(Top::interpreted(frame), Future::new(frame.address(), task))
            })?;
            if let Some(result) = result {
                self.set(dst, result.into_word());
                self.jump(to);
            }
        }
        Ok(())
    }

    /// Jumps if a loop should be shared.
    #[inline(always)]
    pub(super) unsafe fn share_loop(&mut self, task: &'static Latent, at_start: bool, to: i32) {
        // SAFETY: the type's contract.
        unsafe {
            let is_due = if at_start {
                self.core.take_loop_credit(task.task.id.as_u32() as usize)
            } else {
                self.core.lending_frame() == self.frame.address()
                    && self.outside(|job, frame| job.is_shared(Future::new(frame.address(), task)))
            };
            if is_due {
                cold_path();
                self.jump(to);
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn cancel(&mut self, task: &'static Latent) {
        if self.core.lending_frame() != self.frame.address() {
            return;
        }
        // SAFETY: the type's contract.
        self.outside(|job, frame| job.cancel(unsafe { Future::new(frame.address(), task) }));
    }

    #[inline(always)]
    pub(super) fn charge(&mut self, units: u32, function: &'static Function) {
        cold_path();
        let core = self.core;
        if self.outside(|job, _| job.span.charge(core, units, function)) {
            self.fuel = POLL_NEXT;
        }
    }

    #[inline(always)]
    pub(super) unsafe fn mark(&mut self, mark: Mark, task: &'static Latent) {
        cold_path();
        // SAFETY: the type's contract.
        unsafe {
            self.outside(|job, frame| job.span.mark(mark, Future::new(frame.address(), task)))
        }
    }
}

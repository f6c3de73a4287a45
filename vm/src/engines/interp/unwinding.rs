//! Leaves the interpreter's frames early: to unwind, or to move them into a continuation and back.
//!
//! A continuation is a chain of frames in the heap. Capturing one *moves* the frames there, and a
//! return into the chain copies back one frame, so each capture costs only the frames that were
//! pushed since the last.

#![allow(unsafe_code)]

use crate::code::registers::Register;
use crate::heap::{Value, View, Word};
use crate::runtime::stack::Frame;
use crate::runtime::{Cause, Fallible, Job, Unwind, error};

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
            let Some(safepoint) = frame.safepoint(job.world()) else {
                if base != job.stack_base() {
                    return Err(unwind);
                }
                if let Cause::Resume {
                    continuation,
                    value,
                } = unwind.cause
                {
                    job.engines.continuation = continuation;
                    let (bottom, dst) = Frame::lowest(base).caller();
                    bottom.set(dst, value.into_word());
                    return Ok(bottom);
                }
                let Some((reinstated, _)) = reinstate(job, base) else {
                    return Err(unwind);
                };
                frame = reinstated;
                continue;
            };
            if safepoint.catches {
                match job.catch(unwind) {
                    Ok(signal) => {
                        frame.set(frame.result_register(), signal.into_word());
                        return Ok(frame);
                    }
                    Err(uncaught) => unwind = uncaught,
                }
            }
            job.leave_frame(frame.address());
            frame.take_held(safepoint).for_each(drop);
            if !safepoint.is_hidden {
                unwind.leave(safepoint.function.name(), safepoint.position);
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
        let below: Vec<_> = frame.caller().0.walk(job.world()).collect();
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
        job.cancel_all();
        for (frame, safepoint) in below.into_iter().rev() {
            job.engines.continuation = Value::frame(
                frame.pc().expose_provenance(),
                std::mem::take(&mut job.engines.continuation),
                frame.take_held(safepoint),
            );
        }
        frame.forget_callers();
    }
    Ok(job.engines.continuation.clone())
}

/// Copies the top frame of the job's continuation onto the empty stack. Returns it, and its result
/// register.
pub(super) unsafe fn reinstate(job: &mut Job, base: *mut Word) -> Option<(Frame, Register)> {
    let top = std::mem::take(&mut job.engines.continuation);
    let View::Frame(pc, below, values) = top.view() else {
        return None;
    };
    job.engines.continuation = below.clone();
    // SAFETY: the stack is empty, and `capture` stored a return address with the values that its
    // safepoint lists.
    unsafe {
        let frame = Frame::lowest(base).with_pc(std::ptr::with_exposed_provenance(pc));
        let held = frame.safepoint(job.world())?.held();
        for (register, value) in held.iter().zip(values) {
            frame.set(*register, value.clone().into_word());
        }
        Some((frame, frame.result_register()))
    }
}

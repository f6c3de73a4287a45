//! Deoptimisation at run time: lays out the interpreter's frames for a native one, and retires the
//! code if one of its assumptions has failed.

#![allow(unsafe_code)]

use smallvec::SmallVec;

use super::entry::finish_interpreted;
use crate::code::Function;
use crate::code::native::{Assumption, Deopt};
use crate::heap::{Value, Word};
use crate::runtime::stack::{Frame, FrameAddress, NativeFrame};
use crate::runtime::{Job, Top};

/// The frames that replace a native one, outermost first. Calls are inlined only a few deep.
type Addresses = SmallVec<[FrameAddress; 8]>;

/// Replaces a native frame, and runs or unwinds what replaces it. After on-stack replacement, that
/// is left to the interpreter's loop which is waiting below.
///
/// # Safety
/// `leaving` is the newest frame, and has spilled the values that `exit` lists.
#[inline]
pub(super) unsafe fn deoptimise(job: &mut Job, leaving: NativeFrame, exit: &'static Deopt) -> Word {
    let is_osr = exit.unit.osr_entry.is_some();
    let base = job.engines.free_stack();
    // SAFETY: the caller's promise, and the value stack is free from `base` up.
    unsafe {
        let outermost = match job.engines.caller().and_then(Top::as_interpreted) {
            Some(looping) if is_osr => looping,
            _ => Frame::lowest(base),
        };
        let (frame, addresses) = lay_out(exit, outermost, job.core().spill());
        let was_seen = job.move_entries(leaving.address(), &addresses) && !exit.checks_requests;
        if let Some((culprit, assumption)) = failed_assumption(job, exit, was_seen) {
            exit.unit.retire(culprit, assumption);
        }
        if is_osr {
            job.engines.resume = Some(frame);
            return Word::NIL;
        }
        finish_interpreted(job, leaving, base, frame)
    }
}

/// Fills frames from `frame` up with the spilled `words`. Returns the newest, and where all lie.
unsafe fn lay_out(exit: &Deopt, mut frame: Frame, mut words: *const Word) -> (Frame, Addresses) {
    let mut addresses = Addresses::new();
    // SAFETY: there is a word for each register, and each frame but the last is paused in a call.
    unsafe {
        for (depth, state) in exit.frames.iter().enumerate() {
            if depth > 0 {
                frame = frame.push_callee();
            }
            frame = frame.at(state.function, state.next);
            addresses.push(frame.address());
            for &(register, is_double) in &state.registers {
                let mut word = *words;
                if is_double {
                    word = Value::float(f64::from_bits(word.bits())).into_word();
                }
                frame.set(register, word);
                words = words.add(1);
            }
        }
    }
    (frame, addresses)
}

/// A frame is also deoptimised because the scheduler has seen it, or for an error. Neither is the
/// fault of an assumption.
fn failed_assumption(
    job: &Job,
    exit: &Deopt,
    was_seen: bool,
) -> Option<(&'static Function, Assumption)> {
    match &job.engines.failure {
        None if was_seen => None,
        None => exit.blames,
        Some(failure) if failure.is_signal() => Some((exit.catcher?, Assumption::NoSignal)),
        Some(_) => None,
    }
}

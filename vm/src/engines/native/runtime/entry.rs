//! Calls from one engine to the other. Each notes the frame that waits, so that a walk of the stack
//! passes through the frames of both.

#![allow(unsafe_code)]

use super::deliver;
use crate::code::Function;
use crate::code::graph::Block;
use crate::engines::interp;
use crate::engines::native::tier;
use crate::heap::Word;
use crate::runtime::stack::{Frame, NativeFrame};
use crate::runtime::{Core, Job, Top};

/// Runs native code on `words`, while `below` waits and the value stack is free from `free_stack`
/// up.
pub(super) unsafe fn enter(
    job: &mut Job,
    spread: usize,
    code: usize,
    words: *const Word,
    below: Frame,
    free_stack: *mut Word,
) -> Word {
    let core = job.core();
    let has_room = job
        .check_machine_stack(std::ptr::from_ref(&core).addr())
        .and_then(|()| job.grow_value_stack(free_stack));
    if let Err(overflow) = has_room {
        return deliver(job, Err(overflow));
    }
    core.reserve_spill();
    // SAFETY: the stub has this signature. Nothing but the helpers uses the job until it returns.
    unsafe {
        job.engines.push(Top::interpreted(below));
        let outer_stack = job.engines.replace_free_stack(free_stack);
        let enter: extern "C" fn(&Core, usize, usize, *const Word) -> Word =
            std::mem::transmute(job.world().native.stubs().enter.start);
        let outer_job = core.replace_job(std::ptr::from_mut(job).cast());
        let result = enter(core, spread, code, words);
        core.replace_job(outer_job);
        job.engines.replace_free_stack(outer_stack);
        job.engines.pop();
        result
    }
}

/// Calls a function's native code for the interpreter, unless that has just been retired.
///
/// # Safety
/// `parameters` is the newest frame, which `caller` has pushed for this function.
#[inline(never)]
pub unsafe fn call(
    job: &mut Job,
    function: &Function,
    parameters: *mut Word,
    caller: Frame,
) -> Option<Word> {
    let code = function.native.code()?;
    let spread = function.native.spread();
    // SAFETY: the code takes over the parameters, after which their frame is free.
    Some(unsafe { enter(job, spread, code, parameters, caller, parameters) })
}

/// Calls a function that has no native code.
///
/// # Safety
/// `stub` is the newest native frame, and the spill area holds the function's parameters.
#[inline]
pub(super) unsafe fn interpret(
    job: &mut Job,
    stub: NativeFrame,
    function: &'static Function,
) -> Word {
    let world = job.world();
    let base = job.engines.free_stack();
    // SAFETY: the caller's promise, and the value stack is free from `base` up.
    unsafe {
        let frame = Frame::lowest(base).at(function, function.layout().poll_of(Block::ENTRY));
        frame
            .place(0)
            .copy_from_nonoverlapping(job.core().spill(), function.graph.modes.len());
        // Tail calls that cross between the engines take stack, so this cannot wait for another
        // worker's turn.
        if tier::warm(world, function, tier::CROSSING_HEAT, Block::ENTRY) {
            job.off_fiber(|| tier::compile_function(world, function, true));
        }
        finish_interpreted(job, stub, base, frame)
    }
}

/// Runs or unwinds the interpreter's frames from `frame` down to `base`. A walk of the stack goes
/// on from the caller of `below`.
///
/// # Safety
/// As for `interp::finish`, and `below` is the newest native frame.
#[inline]
pub(super) unsafe fn finish_interpreted(
    job: &mut Job,
    below: NativeFrame,
    base: *mut Word,
    frame: Frame,
) -> Word {
    // SAFETY: the caller's promise.
    unsafe {
        job.engines.push(Top::native(below));
        let result = interp::finish(job, base, frame);
        job.engines.pop();
        deliver(job, result)
    }
}

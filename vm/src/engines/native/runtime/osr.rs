//! Moves running code to the native tier: at a function's entry, or in a loop by on-stack
//! replacement. The interpreter's frame stays on the stack, and deoptimisation writes back into it.

#![allow(unsafe_code)]

use super::entry::enter;
use crate::code::graph::Block;
use crate::code::native::LoopCode;
use crate::code::registers::Safepoint;
use crate::engines::native::tier;
use crate::heap::Word;
use crate::runtime::Job;
use crate::runtime::stack::{Frame, Future};

/// Takes one of the interpreter's polls as a sample, and enters a hot loop by on-stack
/// replacement. Returns where to go on, or to unwind from if the job then has a failure.
///
/// # Safety
/// `frame` is the newest frame, and is paused in its poll.
#[inline(never)]
pub unsafe fn on_poll(job: &mut Job, mut frame: Frame) -> Frame {
    // Code that was entered at an inner loop may leave at the header of an outer one. That is
    // entered at once, since the next sample would most likely find the inner loop again.
    let mut inner = None;
    while let Some((safepoint, header)) = frame.poll(job.world())
        && inner.replace(header).is_none_or(|inner| header < inner)
        && job.engines.failure.is_none()
    {
        // SAFETY: the caller's promise, or that of the deoptimisation which left it there.
        frame = unsafe { sample(job, frame, safepoint, header) };
    }
    frame
}

/// Warms the code at `block`, and runs it natively if it is hot.
unsafe fn sample(job: &mut Job, frame: Frame, safepoint: &Safepoint, block: Block) -> Frame {
    let world = job.world();
    let function = safepoint.function;
    let layout = function.layout();
    if !tier::warm(world, function, tier::heat_of_poll(job.fuel()), block) {
        return frame;
    }
    if block == Block::ENTRY {
        job.off_fiber(|| tier::compile_function(world, function, false));
        if function.native.code().is_none() {
            return frame;
        }
        // SAFETY: the frame holds the parameters. That instruction comes back to the poll if the
        // code is retired meanwhile.
        return unsafe { frame.at(function, layout.native_entry()) };
    }
    let Some(LoopCode { unit, code, spread }) =
        job.off_fiber(|| tier::osr_code(world, function, block))
    else {
        return frame;
    };
    // SAFETY: the frame is paused in its poll. The code reads its live registers, and writes them
    // back when it deoptimises.
    unsafe {
        // The interpreter's frame keeps the tasks that stay latent all through the loops. The
        // others move with them.
        let outside = frame.at(function, layout.blocks[unit.region.first()]);
        let kept = outside
            .safepoint(world)
            .map_or(&[][..], |outside| &outside.latent);
        for task in &safepoint.latent {
            if !kept.iter().any(|kept| std::ptr::eq(*kept, *task)) {
                job.cancel(Future::new(frame.address(), task));
            }
        }
        let registers = Word::from_bits(frame.place(0).expose_provenance() as u64);
        enter(
            job,
            spread,
            code,
            &registers,
            outside,
            frame.place(layout.frame_size),
        );
    }
    job.engines.resume.take().unwrap_or(frame)
}

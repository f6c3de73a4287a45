//! The ways between the interpreter and native code, and the functions that native code calls.
//!
//! A function that fails leaves its error in the job and returns [`Word::FAILED`].

#![allow(unsafe_code)]

use tlisp_isa::Prim;

use super::tier;
use crate::code::graph::Block;
use crate::code::native::{Assumption, Deopt, LoopCode};
use crate::code::registers::Safepoint;
use crate::code::{Function, GlobalSlot};
use crate::engines::interp;
use crate::heap::{self, Value, Word};
use crate::runtime::primitives::{self, Call};
use crate::runtime::stack::{Frame, FrameAddress, Future, NativeFrame};
use crate::runtime::{Core, Fallible, Job, Target, Top, Unwind};

/// What `request` returns for a task that is to run in place.
pub const RUN_IN_PLACE: Word = Word::UNFETCHED;

fn deliver(job: &mut Job, result: Fallible<Word>) -> Word {
    result.unwrap_or_else(|failure| {
        job.engines.failure = Some(failure);
        Word::FAILED
    })
}

/// Runs native code on `words`, while `below` waits and the value stack is free from `free_stack`
/// up.
unsafe fn enter(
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
    // SAFETY: the stub has this signature. Nothing but the functions below uses the job until it
    // returns.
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
        // SAFETY: the caller's promise, or that of the exit which has left the frame there.
        frame = unsafe { sample(job, frame, safepoint, header) };
    }
    frame
}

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

/// Defines the functions that native code calls. Each takes the core first, and finds the job
/// through it.
macro_rules! helpers {
    ($($(#[$meta:meta])* fn $name:ident($job:ident $(, $parameter:ident: $type:ty)*) -> Word $body:block)*) => {$(
        $(#[$meta])*
        pub unsafe extern "C" fn $name(core: &Core $(, $parameter: $type)*) -> Word {
            // SAFETY: `enter` has lent the job to the native code that calls this. That code passes
            // live words, and in the spill area as many as the callee reads.
            unsafe {
                let $job = &mut *core.job().cast::<Job>();
                $body
            }
        }
    )*};
}

helpers! {
    /// Leaves native code: lays out the interpreter's frames, and runs or unwinds them.
    fn deoptimise(job, leaving: NativeFrame, exit: &'static Deopt) -> Word {
        let mut laid = smallvec::SmallVec::<[FrameAddress; 8]>::new();
        let (base, mut words) = (job.engines.free_stack(), job.core().spill());
        let mut frame = match job.engines.caller().and_then(Top::as_interpreted) {
            Some(looping) if exit.unit.osr_entry.is_some() => looping,
            _ => Frame::lowest(base),
        };
        for (depth, laid_out) in exit.frames.iter().enumerate() {
            frame = if depth == 0 { frame } else { frame.push_callee() }.at(laid_out.function, laid_out.next);
            laid.push(frame.address());
            for &(register, is_double) in &laid_out.registers {
                frame.set(register, if is_double { Value::float(f64::from_bits((*words).bits())).into_word() } else { *words });
                words = words.add(1);
            }
        }
        // A frame also leaves because the scheduler has seen it, which is no assumption's fault.
        let was_seen = job.move_entries(leaving.address(), &laid) && !exit.checks_requests;
        let blames = match &job.engines.failure {
            None => exit.blames.filter(|_| !was_seen),
            Some(failure) => exit.catcher.filter(|_| failure.is_signal()).map(|catcher| (catcher, Assumption::NoSignal)),
        };
        if let Some((culprit, assumption)) = blames {
            exit.unit.retire(culprit, assumption);
        }
        if exit.unit.osr_entry.is_some() {
            job.engines.resume = Some(frame);
            return Word::NIL;
        }
        // A walk goes on from the caller of the frame that has left.
        job.engines.push(Top::native(leaving));
        let result = interp::finish(job, base, frame);
        job.engines.pop();
        deliver(job, result)
    }

    /// Calls a function that has no native code, with its parameters in the spill area.
    fn interpret(job, stub: NativeFrame, function: &'static Function) -> Word {
        let (world, base) = (job.world(), job.engines.free_stack());
        let frame = Frame::lowest(base).at(function, function.layout().poll_of(Block::ENTRY));
        frame.place(0).copy_from_nonoverlapping(job.core().spill(), function.graph.modes.len());
        // Tail calls that cross between the engines take stack, so this cannot wait for another
        // worker's turn.
        if tier::warm(world, function, tier::CROSSING_HEAT, Block::ENTRY) {
            job.off_fiber(|| tier::compile_function(world, function, true));
        }
        job.engines.push(Top::native(stub));
        let result = interp::finish(job, base, frame);
        job.engines.pop();
        deliver(job, result)
    }

    /// Adapts the `count` arguments and the function value in the spill area, or else the operands
    /// of `apply`. Returns the address of the function.
    fn prepare(job, count: i64) -> Word {
        let first = job.core().spill();
        let function = count.try_into().map_or_else(|_| interp::spread(job, first), |count| interp::adapt(job, first, count));
        deliver(job, function.map(|function| Word::from_bits(std::ptr::from_ref(function).expose_provenance() as u64)))
    }

    fn primitive(job, prim: usize, a: Word, b: Word, c: Word) -> Word {
        let operands = [a, b, c];
        let [a, b, c] = Value::borrow_all(&operands) else { unreachable!() };
        let result = Call { job, prim: Prim::ALL[prim] }.apply([a, b, c]);
        deliver(job, result.map(Value::into_word))
    }

    /// `destination` is a box, or the slot of a global as an integer, or `()`.
    fn update(job, prim: usize, target: Word, b: Word, c: Word, destination: Word) -> Word {
        let operands = [b, c, destination];
        let [b, c, variable] = Value::borrow_all(&operands) else { unreachable!() };
        let in_box = destination.is_cell().then(|| Target::Box(variable));
        let destination = in_box.or(destination.is_int().then(|| Target::Global(destination.untag() as GlobalSlot)));
        let result = Call { job, prim: Prim::ALL[prim] }.update(Value::from_word(target), b, c, destination);
        deliver(job, result.map(Value::into_word))
    }

    // Lists are mostly short, so these two skip the choice of a primitive.

    fn reverse_onto(job, list: Word, tail: Word) -> Word {
        let result = primitives::reverse_onto(job, Value::from_word(list), Value::borrow_all(&[tail])[0].clone());
        deliver(job, result.map(Value::into_word))
    }

    fn append(job, list: Word, tail: Word) -> Word {
        let result = primitives::append(job, Value::from_word(list), Value::borrow_all(&[tail])[0].clone());
        deliver(job, result.map(Value::into_word))
    }

    /// A closure of `function`, or else a vector, of the words in the spill area.
    fn record(job, count: usize, function: Option<&'static Function>) -> Word {
        let parts = (0..count).map(|index| Value::from_word(*job.core().spill().add(index)));
        match function {
            Some(function) => Value::closure(function.header(), parts).into_word(),
            None => Value::vector(parts).into_word(),
        }
    }

    fn echo(job, value: Word) -> Word {
        let echoed = job.echo(&Value::borrow_all(&[value])[0]);
        deliver(job, echoed.map(|()| Word::NIL))
    }

    /// Turns the job's failure into a signal, if it can be caught.
    fn catch(job) -> Word {
        let caught = job.engines.failure.take().map_or(Ok(Value::NIL), Unwind::catch);
        deliver(job, caught.map(Value::into_word))
    }

    fn is_bound(job, slot: usize) -> Word {
        let is_bound = job.is_bound(slot as GlobalSlot);
        deliver(job, is_bound.map(Word::truth))
    }

    // The rest are rare, and are called through a stub that saves every register.

    fn poll(job, stub: NativeFrame, _unused: usize) -> Word {
        let polled = job.check_machine_stack(stub.address().addr()).and_then(|()| job.poll(Top::native(stub)));
        deliver(job, polled.map(|()| Word::NIL))
    }

    fn request(job, stub: NativeFrame, _unused: usize) -> Word {
        let future = stub.subject(job.world());
        let result = job.request(Top::native(stub), future);
        deliver(job, result.map(|result| result.map_or(RUN_IN_PLACE, Value::into_word)))
    }

    fn cancel(job, stub: NativeFrame, _unused: usize) -> Word {
        let future = stub.subject(job.world());
        job.cancel(future);
        Word::NIL
    }

    /// Returns the address of a list of free cells.
    fn refill(job, _stub: NativeFrame, words: usize) -> Word {
        Word::from_bits(job.core().heap.refill(words).expose_provenance() as u64)
    }

    fn box_double(_job, _stub: NativeFrame, bits: u64) -> Word {
        Value::float(f64::from_bits(bits)).into_word()
    }

    fn fetch_global(job, _stub: NativeFrame, slot: usize) -> Word {
        let fetched = job.fetch_global(slot as GlobalSlot);
        deliver(job, fetched)
    }

    fn note_assigned(job, _stub: NativeFrame, slot: usize) -> Word {
        job.note_assigned(slot as GlobalSlot);
        Word::NIL
    }
}

/// # Safety
/// Both words are live.
pub unsafe extern "C" fn equal(a: Word, b: Word) -> Word {
    // SAFETY: the caller's promise.
    unsafe {
        Word::truth(heap::equal(
            &Value::borrow_all(&[a])[0],
            &Value::borrow_all(&[b])[0],
        ))
    }
}

pub extern "C" fn sin(x: f64) -> f64 {
    x.sin()
}

pub extern "C" fn cos(x: f64) -> f64 {
    x.cos()
}

pub extern "C" fn exp(x: f64) -> f64 {
    x.exp()
}

//! The ways between the interpreter and native code, and the functions that native code calls.
//!
//! A function that fails leaves its error in the job and returns [`Word::FAILED`]. Native frames
//! are chained by their frame pointers, and a return address finds the tasks that are latent in a
//! frame.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering;

use tlisp_isa::Prim;

use super::plan::Assumption;
use super::tier;
use super::unit::{Exit, SPILL_WORDS};
use crate::builtins::{self, Call};
use crate::heap::{Lent, Value, Word};
use crate::interp::{self, Safepoint};
use crate::job::{Core, Job, Top, Variable};
use crate::load::Block;
use crate::program::{Function, Latent};
use crate::unwind::{Fallible, Unwind};
use crate::world::{GlobalSlot, World};

/// What `request` returns for a task that is to run in place.
pub const RUN_IN_PLACE: Word = Word::UNFETCHED;

/// A job's part in the native tier.
#[derive(Default)]
pub struct State {
    pub failure: Option<Box<Unwind>>,
    /// The newest frame of each engine's turn that is waiting for a call into the other, oldest
    /// first.
    pub below: Vec<Top>,
    /// Where the value stack is free while native code runs.
    free_stack: *mut Word,
    /// Where the interpreter goes on after native loops.
    resume: Option<interp::Frame>,
}

/// The frame pointer of a stub through which native code has called out, or of a function that has
/// left by an exit.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Frame(*mut Word);

impl Frame {
    /// The caller's frame, and the return address into it.
    unsafe fn caller(self) -> (Self, usize) {
        // SAFETY: every native function keeps a frame pointer, which points at those two words.
        unsafe { (Self(*self.0.cast()), *self.0.add(1).cast()) }
    }

    /// The address and the latent tasks of each frame below this one, down to where the interpreter
    /// came in.
    ///
    /// # Safety
    /// The frame is on the stack of a job that is paused.
    pub unsafe fn latent_tasks(
        self,
        world: &World,
    ) -> impl Iterator<Item = (*mut Word, &'static [&'static Latent])> {
        let (sites, enter) = (world.native.sites(), &world.native.stubs().enter);
        // SAFETY: the caller's promise. Each frame before the stub that enters native code is a
        // native one.
        let callers = std::iter::successors(Some(unsafe { self.caller() }), |(frame, _)| {
            Some(unsafe { frame.caller() })
        });
        let native = callers.take_while(|(_, address)| !enter.contains(address));
        native.map(move |(frame, address)| {
            (
                frame.0,
                sites.get(&address).map_or(&[][..], |site| site.latent),
            )
        })
    }

    /// The function that called the stub.
    ///
    /// # Safety
    /// As for `latent_tasks`.
    pub unsafe fn function(self, world: &World) -> Option<&'static Function> {
        // SAFETY: the caller's promise.
        world.native.function_at(unsafe { self.caller() }.1)
    }

    /// The frame that called the stub, and the task that the call is about.
    unsafe fn subject(self, world: &World) -> (*mut Word, &'static Latent) {
        // SAFETY: the stub is running.
        let (frame, address) = unsafe { self.caller() };
        (
            frame.0,
            world.native.sites()[&address]
                .subject
                .expect("the site of a REQUEST or FREE has a task"),
        )
    }
}

fn deliver(job: &mut Job, result: Fallible<Word>) -> Word {
    result.unwrap_or_else(|failure| {
        job.native.failure = Some(failure);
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
    below: interp::Frame,
    free_stack: *mut Word,
) -> Word {
    let core = job.core;
    if job.is_too_deep(std::ptr::from_ref(&core).addr()) || !job.grow_value_stack(free_stack) {
        return deliver(job, Err(job.stack_overflow()));
    }
    core.reserve_spill(SPILL_WORDS);
    job.native.below.push(Top::Interpreted(below));
    let outer_stack = std::mem::replace(&mut job.native.free_stack, free_stack);
    // SAFETY: the stub has this signature. Nothing but the functions below uses the job until it
    // returns.
    let result = unsafe {
        let enter: extern "C" fn(&Core, usize, usize, *const Word) -> Word =
            std::mem::transmute(job.world.native.stubs().enter.start);
        let outer_job = core.job.replace(std::ptr::from_mut(job).cast());
        let result = enter(core, spread, code, words);
        core.job.set(outer_job);
        result
    };
    job.native.free_stack = outer_stack;
    job.native.below.pop();
    result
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
    caller: interp::Frame,
) -> Option<Word> {
    let code = function.native.code.load(Ordering::Acquire);
    // SAFETY: the code takes over the parameters, after which their frame is free.
    (code != 0).then(|| unsafe {
        enter(
            job,
            function.native.spread.load(Ordering::Acquire),
            code,
            parameters,
            caller,
            parameters,
        )
    })
}

/// Takes one of the interpreter's polls as a sample, and runs a hot loop natively. Returns where to
/// go on, or to unwind from if the job then has a failure.
///
/// # Safety
/// `frame` is the newest frame, and is paused in its poll.
#[inline(never)]
pub unsafe fn on_poll(job: &mut Job, mut frame: interp::Frame) -> interp::Frame {
    // Code that was entered at an inner loop may leave at the header of an outer one. That is
    // entered at once, since the next sample would most likely find the inner loop again.
    let mut inner = None;
    while let Some((safepoint, header)) = frame.poll(job.world)
        && inner.replace(header).is_none_or(|inner| header < inner)
        && job.native.failure.is_none()
    {
        // SAFETY: the caller's promise, or that of the exit which has left the frame there.
        frame = unsafe { sample(job, frame, safepoint, header) };
    }
    frame
}

unsafe fn sample(
    job: &mut Job,
    frame: interp::Frame,
    safepoint: &Safepoint,
    block: Block,
) -> interp::Frame {
    let world = job.world;
    let (function, layout) = (safepoint.function, safepoint.function.layout());
    if !tier::warm(world, function, tier::heat_of_poll(job.fuel), block) {
        return frame;
    }
    if block == Block::ENTRY {
        job.off_fiber(|| tier::compile_function(world, function, false));
        // The instruction before the poll runs the native code, or comes back to the poll if there
        // is none.
        let is_compiled = function.native.code.load(Ordering::Relaxed) != 0;
        return if is_compiled {
            frame.at(function, layout.blocks[block] - 2)
        } else {
            frame
        };
    }
    let Some(tier::LoopCode { unit, code, spread }) =
        job.off_fiber(|| tier::loop_code(world, function, block))
    else {
        return frame;
    };
    // The interpreter's frame keeps the tasks that stay latent all through the loops. The others
    // move with them.
    let outside = frame.at(function, layout.blocks[unit.region.first()]);
    let kept = outside
        .safepoint(world)
        .map_or(&[][..], |outside| &outside.latent);
    let moving = safepoint
        .latent
        .iter()
        .filter(|task| !kept.iter().any(|kept| std::ptr::eq(*kept, **task)));
    moving.for_each(|task| job.cancel(frame.registers, task));
    let registers = Word(frame.registers.expose_provenance() as u64);
    // SAFETY: the code reads the frame's live registers, and writes them back at its exit.
    unsafe {
        enter(
            job,
            spread,
            code,
            &registers,
            outside,
            frame.registers.add(layout.frame_size),
        )
    };
    job.native.resume.take().unwrap_or(frame)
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
                let $job = &mut *core.job.get().cast::<Job>();
                $body
            }
        }
    )*};
}

helpers! {
    /// Leaves native code: lays out the interpreter's frames, and runs or unwinds them.
    fn exit(job, leaving: Frame, exit: &'static Exit) -> Word {
        let mut laid = smallvec::SmallVec::<[*mut Word; 8]>::new();
        let (base, mut words) = (job.native.free_stack, job.core.spill.get());
        let mut frame = match job.native.below.last() {
            Some(Top::Interpreted(looping)) if exit.unit.loops.is_some() => *looping,
            _ => interp::Frame::lowest(base),
        };
        for (depth, laid_out) in exit.frames.iter().enumerate() {
            frame = if depth == 0 { frame } else { frame.push_callee() }.at(laid_out.function, laid_out.next);
            laid.push(frame.registers);
            for &(register, is_double) in &laid_out.registers {
                frame.set(register, if is_double { Value::float(f64::from_bits((*words).0)).into_word() } else { *words });
                words = words.add(1);
            }
        }
        // A frame also leaves because the scheduler has seen it, which is no assumption's fault.
        let was_seen = job.move_entries(leaving.0, &laid) && !exit.checks_requests;
        let blames = match &job.native.failure {
            None => exit.blames.filter(|_| !was_seen),
            Some(failure) => exit.catcher.filter(|_| failure.is_signal()).map(|catcher| (catcher, Assumption::NoSignal)),
        };
        if let Some((culprit, assumption)) = blames {
            tier::note_failure(exit.unit, culprit, assumption);
        }
        if exit.unit.loops.is_some() {
            job.native.resume = Some(frame);
            return Word::NIL;
        }
        // A walk goes on from the caller of the frame that has left.
        job.native.below.push(Top::Native(leaving));
        let result = interp::finish(job, base, frame);
        job.native.below.pop();
        deliver(job, result)
    }

    /// Calls a function that has no native code, with its parameters in the spill area.
    fn interpret(job, stub: Frame, function: &'static Function) -> Word {
        let (world, base) = (job.world, job.native.free_stack);
        let frame = interp::Frame::lowest(base).at(function, function.layout().blocks[Block::ENTRY] - 1);
        frame.registers.copy_from_nonoverlapping(job.core.spill.get(), function.graph.modes.len());
        // Tail calls that cross between the engines take stack, so this cannot wait for another
        // worker's turn.
        if tier::warm(world, function, tier::CROSSING_HEAT, Block::ENTRY) {
            job.off_fiber(|| tier::compile_function(world, function, true));
        }
        job.native.below.push(Top::Native(stub));
        let result = interp::finish(job, base, frame);
        job.native.below.pop();
        deliver(job, result)
    }

    /// Adapts the `count` arguments and the function value in the spill area, or else the operands
    /// of `apply`. Returns the address of the function.
    fn prepare(job, count: i64) -> Word {
        let first = job.core.spill.get();
        let function = count.try_into().map_or_else(|_| interp::spread(job, first), |count| interp::adapt(job, first, count));
        deliver(job, function.map(|function| Word(std::ptr::from_ref(function).expose_provenance() as u64)))
    }

    fn primitive(job, prim: usize, a: Word, b: Word, c: Word) -> Word {
        let operands = [a, b, c];
        let [a, b, c] = Value::borrow_all(&operands) else { unreachable!() };
        let result = Call { job, prim: Prim::ALL[prim] }.apply([a, b, c]);
        deliver(job, result.map(Value::into_word))
    }

    /// `holder` is a box, or the slot of a global as an integer, or `()`.
    fn update(job, prim: usize, target: Word, b: Word, c: Word, holder: Word) -> Word {
        let operands = [b, c, holder];
        let [b, c, variable] = Value::borrow_all(&operands) else { unreachable!() };
        let in_box = holder.is_cell().then(|| Variable::Box(Lent::new(variable)));
        let holder = in_box.or(holder.is_int().then(|| Variable::Global(holder.untag() as GlobalSlot)));
        let result = Call { job, prim: Prim::ALL[prim] }.update(Value::from_word(target), b, c, holder);
        deliver(job, result.map(Value::into_word))
    }

    // Lists are mostly short, so these two skip the choice of a primitive.

    fn reverse_onto(job, list: Word, tail: Word) -> Word {
        let result = builtins::reverse_onto(job, Value::from_word(list), Value::borrow_all(&[tail])[0].clone());
        deliver(job, result.map(Value::into_word))
    }

    fn append(job, list: Word, tail: Word) -> Word {
        let result = builtins::append(job, Value::from_word(list), Value::borrow_all(&[tail])[0].clone());
        deliver(job, result.map(Value::into_word))
    }

    /// A closure of `function`, or else a vector, of the words in the spill area.
    fn record(job, count: usize, function: Option<&'static Function>) -> Word {
        let parts = (0..count).map(|index| Value::from_word(*job.core.spill.get().add(index)));
        match function {
            Some(function) => Value::closure(function, parts).into_word(),
            None => Value::vector(parts).into_word(),
        }
    }

    fn echo(job, value: Word) -> Word {
        let echoed = job.echo(&Value::borrow_all(&[value])[0]);
        deliver(job, echoed.map(|()| Word::NIL))
    }

    /// Turns the job's failure into a signal, if it can be caught.
    fn catch(job) -> Word {
        let caught = job.native.failure.take().map_or(Ok(Value::NIL), Unwind::catch);
        deliver(job, caught.map(Value::into_word))
    }

    fn is_bound(job, slot: usize) -> Word {
        let is_bound = job.is_bound(slot as GlobalSlot);
        deliver(job, is_bound.map(Word::truth))
    }

    // The rest are rare, and are called through a stub that saves every register.

    fn poll(job, stub: Frame, _unused: usize) -> Word {
        let polled = if job.is_too_deep(stub.0.addr()) { Err(job.stack_overflow()) } else { job.poll(Top::Native(stub)) };
        deliver(job, polled.map(|()| Word::NIL))
    }

    fn request(job, stub: Frame, _unused: usize) -> Word {
        let (frame, task) = stub.subject(job.world);
        let result = job.request(Top::Native(stub), frame, task);
        deliver(job, result.map(|result| result.map_or(RUN_IN_PLACE, Value::into_word)))
    }

    fn cancel(job, stub: Frame, _unused: usize) -> Word {
        let (frame, task) = stub.subject(job.world);
        job.cancel(frame, task);
        Word::NIL
    }

    /// Returns the address of a list of free cells.
    fn refill(job, _stub: Frame, words: usize) -> Word {
        Word(job.core.heap.refill(words).expose_provenance() as u64)
    }

    fn box_double(_job, _stub: Frame, bits: u64) -> Word {
        Value::float(f64::from_bits(bits)).into_word()
    }

    fn fetch_global(job, _stub: Frame, slot: usize) -> Word {
        let fetched = job.fetch_global(slot as GlobalSlot);
        deliver(job, fetched)
    }

    fn note_assigned(job, _stub: Frame, slot: usize) -> Word {
        job.note_assigned(slot as GlobalSlot);
        Word::NIL
    }
}

/// # Safety
/// Both words are live.
pub unsafe extern "C" fn equal(a: Word, b: Word) -> Word {
    // SAFETY: the caller's promise.
    unsafe {
        Word::truth(builtins::equal(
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

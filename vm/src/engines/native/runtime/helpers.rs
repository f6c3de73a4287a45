//! The functions that native code calls. All take and return words, in the host's convention.

#![allow(unsafe_code)]

use tlisp_isa::Prim;

use super::{deliver, deopt, entry};
use crate::code::native::Deopt;
use crate::code::registers::Register;
use crate::code::{Function, GlobalSlot};
use crate::engines::{interp, operations};
use crate::heap::{Value, Word};
use crate::runtime::primitives;
use crate::runtime::stack::NativeFrame;
use crate::runtime::{Core, Job, Target, Top};

/// What `request` returns for a task that is to run in place.
pub const RUN_IN_PLACE: Word = Word::UNFETCHED;

/// The count that `prepare` gets for `apply`, whose arguments are in a list.
pub const SPREAD_LIST: i64 = -1;

/// Defines the functions that native code calls. Each takes the core first, and finds the job
/// through it.
macro_rules! helpers {
    ($(
        $(#[$meta:meta])*
        fn $name:ident($job:ident $(, $parameter:ident: $type:ty)*) -> Word $body:block
    )*) => {$(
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
    fn deoptimise(job, leaving: NativeFrame, exit: &'static Deopt) -> Word {
        deopt::deoptimise(job, leaving, exit)
    }

    fn interpret(job, stub: NativeFrame, function: &'static Function) -> Word {
        entry::interpret(job, stub, function)
    }

    /// Adapts the `count` arguments and the function value in the spill area, or else the operands
    /// of `apply`. Returns the address of the function.
    fn prepare(job, count: i64) -> Word {
        let first = job.core().spill();
        let function = match Register::try_from(count) {
            Ok(count) => interp::adapt(job, first, count),
            Err(_) => interp::spread(job, first),
        };
        let address = function.map(|function| std::ptr::from_ref(function).expose_provenance());
        deliver(job, address.map(|address| Word::from_bits(address as u64)))
    }

    fn primitive(job, prim: usize, a: Word, b: Word, c: Word) -> Word {
        let result = operations::primitive(job, Prim::ALL[prim], [a, b, c]);
        deliver(job, result)
    }

    /// `variable` is a box, or the slot of a global as an integer, or `()`.
    fn update(job, prim: usize, a: Word, b: Word, c: Word, variable: Word) -> Word {
        let destination = if variable.is_cell() {
            Some(Target::Box(Value::borrow(&variable)))
        } else if variable.is_int() {
            Some(Target::Global(variable.untag() as GlobalSlot))
        } else {
            None
        };
        let result = operations::update(job, Prim::ALL[prim], [a, b, c], destination);
        deliver(job, result)
    }

    // Lists are mostly short, so these two skip the choice of a primitive.

    fn reverse_onto(job, list: Word, tail: Word) -> Word {
        let list = Value::from_word(list);
        let result = primitives::reverse_onto(job, list, Value::borrow(&tail).clone());
        deliver(job, result.map(Value::into_word))
    }

    fn append(job, list: Word, tail: Word) -> Word {
        let list = Value::from_word(list);
        let result = primitives::append(job, list, Value::borrow(&tail).clone());
        deliver(job, result.map(Value::into_word))
    }

    /// A closure of `function`, or else a vector, of the words in the spill area.
    fn record(job, count: usize, function: Option<&'static Function>) -> Word {
        operations::record(job.core().spill(), count, function)
    }

    fn echo(job, value: Word) -> Word {
        let echoed = job.echo(Value::borrow(&value));
        deliver(job, echoed.map(|()| Word::NIL))
    }

    /// Turns the job's failure into a signal, if it can be caught.
    fn catch(job) -> Word {
        let caught = job.engines.failure.take().map_or(Ok(Value::NIL), |unwind| job.catch(unwind));
        deliver(job, caught.map(Value::into_word))
    }

    fn is_bound(job, slot: usize) -> Word {
        let is_bound = job.is_bound(slot as GlobalSlot);
        deliver(job, is_bound.map(Word::truth))
    }

    fn join(job, slot: usize, partial: usize) -> Word {
        job.join_global(slot as GlobalSlot, partial as GlobalSlot);
        Word::NIL
    }

    // The rest are rare, and are called through a stub that preserves every register.

    fn poll(job, stub: NativeFrame, _unused: usize) -> Word {
        let has_room = job.check_machine_stack(stub.address().addr());
        let polled = has_room.and_then(|()| job.poll(Top::native(stub)));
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
pub unsafe extern "C" fn equal(a: Word, b: Word, test: usize) -> Word {
    // SAFETY: the caller's promise.
    unsafe {
        Word::truth(operations::are_equal(
            Prim::ALL[test],
            Value::borrow(&a),
            Value::borrow(&b),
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

//! The ways into the interpreter, and its loop, which hands each instruction to its family.

#![allow(unsafe_code)]

use super::data::{is_number, is_symbol};
use super::numbers::{add, div, exact_div, int, modulo, mul, rem, sub, widen};
use super::state::{Interpreter, POLL_NEXT};
use super::{slow, unwinding};
use crate::code::Function;
use crate::code::graph::Mode;
use crate::code::registers::{Instruction, Sum};
use crate::heap::{Value, Word};
use crate::runtime::stack::Frame;
use crate::runtime::{Fallible, Job};

/// Calls a function on the job's empty stack, with one value for each of its parameters.
pub fn call(job: &mut Job, function: &'static Function, parameters: Vec<Value>) -> Fallible<Value> {
    assert_eq!(parameters.len(), function.graph.modes.len());
    let mut borrowed = Vec::new();
    let base = job.stack_base();
    // SAFETY: the stack is empty, and the parameters are passed as the function's modes say.
    unsafe {
        // The poll before the entry comes first.
        let frame = Frame::lowest(base).with_pc(function.entry().sub(1));
        for ((register, value), mode) in (0..).zip(parameters).zip(&function.graph.modes) {
            frame.set(register, value.word());
            if *mode == Mode::Borrowed {
                borrowed.push(value)
            } else {
                std::mem::forget(value)
            }
        }
        run(job, base, frame).map(|word| Value::from_word(word))
    }
}

/// Runs frames that native code has laid out above `base`, or unwinds them if it has failed.
///
/// # Safety
/// The frames hold what their code expects at their `pc`s.
pub unsafe fn finish(job: &mut Job, base: *mut Word, mut frame: Frame) -> Fallible<Word> {
    // SAFETY: the caller's promise.
    unsafe {
        if let Some(failure) = job.engines.failure.take() {
            frame = unwinding::unwind(job, base, frame, failure)?;
        }
        run(job, base, frame)
    }
}

/// Runs from `frame` until the lowest frame above `base` returns.
///
/// # Safety
/// The frame's registers hold what the code at its `pc` expects.
#[inline(never)]
unsafe fn run(job: &mut Job, base: *mut Word, frame: Frame) -> Fallible<Word> {
    let mut interpreter = Interpreter {
        core: job.core(),
        job,
        base,
        frame,
        fuel: POLL_NEXT,
        parked: &mut (frame, POLL_NEXT),
    };
    loop {
        // SAFETY: the caller's promise. An instruction that fails leaves its frame at a safepoint,
        // and a frame that catches is ready to go on.
        unsafe {
            let unwind = match interpreter.dispatch() {
                Ok(result) => return Ok(result),
                Err(unwind) => unwind,
            };
            interpreter.frame =
                unwinding::unwind(interpreter.job, base, interpreter.frame, unwind)?;
            interpreter.fuel = POLL_NEXT;
        }
    }
}

impl Interpreter<'_, '_> {
    /// Executes instructions until the lowest frame returns, or one of them fails.
    #[inline(always)]
    #[rustfmt::skip] // This is a table, with one row for each instruction.
    unsafe fn dispatch(&mut self) -> Fallible<Word> {
        use Instruction::*;
        use tlisp_isa::Prim as P;
        // SAFETY: the type's contract. Each method gets the operands of its own instruction.
        unsafe { loop { match *self.frame.fetch() {
            Move { dst, src } => self.set(dst, self.get(src)),
            Move2 { dst, src } => {
                self.set(dst[0], self.get(src[0]));
                self.set(dst[1], self.get(src[1]));
            }
            Copy { dst, src } => self.share(dst, self.get(src), true),
            Const { dst, word } => self.set(dst, word),
            Retain(register) => self.core.heap.retain(self.get(register)),
            Release(register) => self.release(self.get(register)),
            Release2(first, second) => {
                self.release(self.get(first));
                self.release(self.get(second));
            }
            ReleaseOnEntry(block, function) => {
                self.outside(|job, frame| slow::release_on_entry(job, frame, function, block));
            }
            Global { retains, dst, slot } => self.global(dst, slot, retains)?,
            SetGlobal { src, slot } => self.set_global(slot, src),
            Bound { dst, slot } => self.is_bound(dst, slot)?,
            Entry { dst, slot } => self.set(dst, *self.core.globals().add(slot as usize)),
            Join { slot, partial } => self.outside(|job, _| job.join_global(slot, partial)),

            Add(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), add)?,
            Sub(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), sub)?,
            Mul(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), mul)?,
            Div(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), div)?,
            Divide(ref rule, Sum { dst, a, b }) => {
                self.arithmetic(rule, dst, a, self.get(b), exact_div)?;
            }
            Mod(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), modulo)?,
            Rem(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, self.get(b), rem)?,
            AddInt(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, int(b), add)?,
            SubInt(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, int(b), sub)?,
            MulInt(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, int(b), mul)?,
            DivInt(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, int(b), div)?,
            ModInt(ref rule, Sum { dst, a, b }) => self.arithmetic(rule, dst, a, int(b), modulo)?,

            Jump(to) => self.jump(to),
            Loop(to) => self.repeat(to),
            MoveLoop { dst, src, to } => {
                self.set(dst, self.get(src));
                self.repeat(to);
            }
            JumpLess(ref rule, a, b, to) => self.compare(rule, a, i64::lt, self.get(b), to)?,
            JumpLessEq(ref rule, a, b, to) => self.compare(rule, a, i64::le, self.get(b), to)?,
            JumpSame(ref rule, a, b, to) => self.compare(rule, a, i64::eq, self.get(b), to)?,
            JumpDiffer(ref rule, a, b, to) => self.compare(rule, a, i64::ne, self.get(b), to)?,
            JumpLessInt(ref rule, a, b, to) => self.compare(rule, a, i64::lt, int(b), to)?,
            JumpLessEqInt(ref rule, a, b, to) => self.compare(rule, a, i64::le, int(b), to)?,
            JumpGreaterInt(ref rule, a, b, to) => self.compare(rule, a, i64::gt, int(b), to)?,
            JumpGreaterEqInt(ref rule, a, b, to) => self.compare(rule, a, i64::ge, int(b), to)?,
            JumpSameInt(ref rule, a, b, to) => self.compare(rule, a, i64::eq, int(b), to)?,
            JumpDifferInt(ref rule, a, b, to) => self.compare(rule, a, i64::ne, int(b), to)?,
            JumpIs(a, word, to) => self.jump_if(self.get(a).bits() == widen(word), to),
            JumpIsNot(a, word, to) => self.jump_if(self.get(a).bits() != widen(word), to),
            JumpPair { sense, a, to } => self.jump_if(self.get(a).is_pair() == sense, to),
            JumpSymbol { sense, a, to } => self.jump_if(is_symbol(self.get(a)) == sense, to),
            JumpNumber { sense, a, to } => self.jump_if(is_number(self.get(a)) == sense, to),
            JumpEqual { sense, test, a, b, to } => {
                let are_equal = self.are_equal(test, a, b)?;
                self.jump_if(are_equal == sense, to);
            }

            Car { ref seen, retains, dst, src } => {
                self.part_of_pair(P::Car, seen, dst, src, retains)?;
            }
            Cdr { ref seen, retains, dst, src } => {
                self.part_of_pair(P::Cdr, seen, dst, src, retains)?;
            }
            VectorRef { retains, dst, vector, index } => {
                self.vector_ref(dst, vector, index, retains)?;
            }
            Slot { retains, dst, record, index } => self.slot(dst, record, index, retains)?,
            Item { prim, ref seen, dst, operands } => self.item(prim, seen, dst, operands)?,
            Captured { retains, dst, closure, index } => {
                self.captured(dst, closure, index, retains);
            }
            Cons { dst, car, cdr } => self.cons(dst, car, cdr),
            Unbox { dst, src } => self.unbox(dst, src)?,
            Vector { dst, first, count } => self.record(dst, first, count, None),
            Closure { dst, first, count, function } => {
                self.record(dst, first, count, Some(function));
            }
            Prim { prim, dst, operands } => self.primitive(prim, dst, operands)?,
            Update { prim, dst, operands, destination } => {
                self.update(prim, dst, operands, destination)?;
            }
            Echo(src) => self.echo(src)?,

            Call { frame: first, callee, .. } => self.call(first, callee),
            CallValue { frame: first, count, .. } => {
                let callee = self.callee(first, count)?;
                self.call(first, callee);
            }
            Enter { .. } => {}
            TailCall(callee) => self.enter(callee),
            TailCallValue(count) => {
                let callee = self.callee(0, count)?;
                self.enter(callee);
            }
            TailApply => self.tail_apply()?,
            Return(src) => self.return_with(self.get(src)),
            ReturnConst(word) => self.return_with(word),
            Leave => {
                if let Some(result) = self.leave() {
                    return Ok(result);
                }
            }
            Poll => self.poll()?,
            Native(function) => self.call_native(function)?,
            Continuation(dst) => self.capture_continuation(dst)?,
            Resume => self.resume_continuation()?,

            Request { dst, to, task } => self.request(task, dst, to)?,
            Share { at_start, to, task } => self.share_loop(task, at_start, to),
            Cancel(task) => self.cancel(task),
            Charge(units, function) => self.charge(units, function),
            Mark(mark, task) => self.mark(mark, task),
        } } }
    }
}

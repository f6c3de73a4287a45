//! The interpreter's rare cases, kept out of its loop.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU8, Ordering};

use tlisp_isa::Prim;
use tlisp_isa::prim::Yields;

use crate::code::Function;
use crate::code::graph::Block;
use crate::code::registers::{ItemProfile, PackedDestination, Register, Rule};
use crate::engines::operations;
use crate::heap::{Tag, Value, View, Word};
use crate::runtime::primitives::{self, Call};
use crate::runtime::stack::Frame;
use crate::runtime::{Cause, Fallible, Job, Target, error};

/// Applies a numeric instruction to any operands. A comparison gives whether to jump, as `T` or
/// `()`.
#[inline(never)]
pub(super) unsafe fn numeric(job: &mut Job, rule: &Rule, operands: [Word; 2]) -> Fallible<Word> {
    // SAFETY: the operands are live, and the rule says which of them the instruction must release.
    unsafe {
        let [a, b] = Value::borrow_all(&operands) else {
            unreachable!()
        };
        let (a, b) = if rule.has(Rule::SWAPPED) {
            (b, a)
        } else {
            (a, b)
        };
        if let Some(result) =
            primitives::on_singles(rule.prim, a.word(), b.word(), rule.has(Rule::NEGATED))
        {
            let are_singles = [a, b].map(|operand| operand.word().has(Tag::SINGLE));
            rule.note(Rule::kinds(are_singles) << Rule::SINGLES_SHIFT);
            return Ok(result.into_word());
        }
        rule.note(Rule::kinds([
            matches!(a.view(), View::Float(_)),
            matches!(b.view(), View::Float(_)),
        ]));
        if let (View::Float(x), View::Float(y)) = (a.view(), b.view())
            && !operands.iter().any(|operand| operand.is_cell())
            && let Some(result) = primitives::on_doubles(rule.prim, x, y, rule.has(Rule::NEGATED))
        {
            return Ok(result.into_word());
        }
        if job.is_tracking() {
            job.before_reading(&[a, b], rule.prim.reads())?;
        }
        let mut call = Call {
            job,
            prim: rule.prim,
        };
        let result = match rule.prim.yields() {
            Yields::Truth => {
                Word::truth(primitives::compare(&call, a, b)? != rule.has(Rule::NEGATED))
            }
            Yields::Any | Yields::Count | Yields::Immediate | Yields::Part | Yields::Item => {
                primitives::arithmetic(&call, a, b)
                    .or_else(|unwind| call.retry(unwind, [a, b, b]))?
                    .into_word()
            }
        };
        for (operand, flag) in operands
            .into_iter()
            .zip([Rule::DROPS_FIRST, Rule::DROPS_SECOND])
        {
            if rule.has(flag) {
                job.core().heap.release(operand);
            }
        }
        Ok(result)
    }
}

#[inline(never)]
pub(super) unsafe fn primitive(
    job: &mut Job,
    prim: Prim,
    operands: [Word; Prim::MAX_ARITY],
) -> Fallible<Word> {
    // SAFETY: the operands are live.
    unsafe { operations::primitive(job, prim, operands) }
}

#[inline(never)]
pub(super) fn are_equal(job: &mut Job, test: Prim, a: &Value, b: &Value) -> Fallible<bool> {
    if job.is_tracking() {
        job.before_reading(&[a, b], test.reads())?;
    }
    Ok(operations::are_equal(test, a, b))
}

#[inline(never)]
pub(super) fn profile_item(seen: &AtomicU8, vector: &Value) {
    let profile = vector.stretch().map(|stretch| ItemProfile {
        shape: stretch.shape(),
        is_window: stretch.simple.word() != vector.word(),
    });
    // Workers share the code, so it is written only when it changes.
    if let Some(profile) = profile
        && seen.load(Ordering::Relaxed) != profile.bits()
    {
        seen.store(profile.bits(), Ordering::Relaxed);
    }
}

#[inline(never)]
pub(super) unsafe fn update(
    job: &mut Job,
    frame: Frame,
    prim: Prim,
    operands: [Word; Prim::MAX_ARITY],
    destination: PackedDestination,
) -> Fallible<Word> {
    // SAFETY: the operands and the box are live, and the instruction consumes the first operand.
    unsafe {
        let in_box = destination.as_box().map(|register| frame.get(register));
        let destination = match &in_box {
            Some(variable) => Some(Target::Box(Value::borrow(variable))),
            None => destination.as_global().map(Target::Global),
        };
        operations::update(job, prim, operands, destination)
    }
}

#[inline(never)]
pub(super) unsafe fn release_on_entry(job: &Job, frame: Frame, function: &Function, block: Block) {
    for val in function.graph.entry_drops(block) {
        // SAFETY: the frame is entering that block, so it holds these references, and does not use
        // them again.
        unsafe {
            job.core()
                .heap
                .release(frame.get(function.layout().registers[val]))
        };
    }
}

/// A closure of `function`, or else a vector, of consecutive registers.
#[inline(never)]
pub(super) unsafe fn record(
    frame: Frame,
    first: Register,
    count: Register,
    function: Option<&'static Function>,
) -> Word {
    // SAFETY: the instruction consumes these registers.
    unsafe { operations::record(frame.place(first.into()), count.into(), function) }
}

/// Starts to return the value in the second register to the continuation in the first.
#[inline(never)]
pub(super) unsafe fn resume(job: &Job, frame: Frame) -> Fallible<std::convert::Infallible> {
    // SAFETY: the instruction consumes both registers.
    let [continuation, value] =
        [0, 1].map(|register| unsafe { Value::from_word(frame.get(register)) });
    job.require_home()?;
    match continuation.view() {
        View::Nil | View::Frame(..) => Err(Cause::Resume {
            continuation,
            value,
        }
        .into()),
        _ => Err(error(&format!(
            "{} is not a continuation",
            job.show(&continuation)
        ))),
    }
}

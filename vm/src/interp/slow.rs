//! The interpreter's rare cases, kept out of its loop.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering;

use tlisp_isa::Prim;

use super::code::{Holder, Register, Rule};
use super::frames::Frame;
use crate::builtins::{self, Call};
use crate::heap::{Lent, Value, View, Word};
use crate::job::{Job, Variable};
use crate::load::Block;
use crate::program::Function;
use crate::unwind::{Cause, Fallible, error};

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
        let kinds = Rule::kinds([
            matches!(a.view(), View::Float(_)),
            matches!(b.view(), View::Float(_)),
        ]);
        if rule.seen.load(Ordering::Relaxed) & kinds == 0 {
            rule.seen.fetch_or(kinds, Ordering::Relaxed);
        }
        if let (View::Float(x), View::Float(y)) = (a.view(), b.view())
            && !operands.iter().any(|operand| operand.is_cell())
            && let Some(result) = builtins::on_doubles(rule.prim, x, y, rule.has(Rule::NEGATED))
        {
            return Ok(result.into_word());
        }
        let mut call = Call {
            job,
            prim: rule.prim,
        };
        let result = match rule.prim.yields() {
            tlisp_isa::prim::Yields::Truth => {
                Word::truth(builtins::compare(&call, a, b)? != rule.has(Rule::NEGATED))
            }
            _ => builtins::arithmetic(&call, a, b)
                .or_else(|unwind| call.retry(unwind, [a, b, b]))?
                .into_word(),
        };
        for (operand, flag) in operands
            .into_iter()
            .zip([Rule::DROPS_FIRST, Rule::DROPS_SECOND])
        {
            if rule.has(flag) {
                job.core.heap.release(operand);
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
    let [a, b, c] = (unsafe { Value::borrow_all(&operands) }) else {
        unreachable!()
    };
    Call { job, prim }.apply([a, b, c]).map(Value::into_word)
}

#[inline(never)]
pub(super) unsafe fn update(
    job: &mut Job,
    frame: Frame,
    prim: Prim,
    operands: [Word; Prim::MAX_ARITY],
    holder: Holder,
) -> Fallible<Word> {
    // SAFETY: the operands and the box are live, and the instruction consumes the first operand.
    unsafe {
        let [_, b, c] = Value::borrow_all(&operands) else {
            unreachable!()
        };
        let in_box = holder.as_box().map(|register| {
            Variable::Box(Lent::new(&Value::borrow_all(&[frame.get(register)])[0]))
        });
        let holder = in_box.or(holder.as_global().map(Variable::Global));
        Call { job, prim }
            .update(Value::from_word(operands[0]), b, c, holder)
            .map(Value::into_word)
    }
}

#[inline(never)]
pub(super) unsafe fn release_on_entry(job: &Job, frame: Frame, function: &Function, block: Block) {
    for val in function.graph.entry_drops(block) {
        // SAFETY: the frame is entering that block, so it holds these references, and does not use
        // them again.
        unsafe {
            job.core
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
    let parts = (first..first + count).map(|part| unsafe { Value::from_word(frame.get(part)) });
    match function {
        Some(function) => Value::closure(function, parts).into_word(),
        None => Value::vector(parts).into_word(),
    }
}

/// The function of a function value, and its parameters for a call with these arguments.
pub fn bind_arguments(
    job: &Job,
    callee: Value,
    mut arguments: Vec<Value>,
) -> Fallible<(&'static Function, Vec<Value>)> {
    let function = function_for(job, &callee, arguments.len())?;
    function.fill_parameters(&mut arguments)?;
    arguments.push(callee);
    Ok((function, arguments))
}

/// The function of a value that is called with `count` arguments.
#[inline]
fn function_for(job: &Job, callee: &Value, count: usize) -> Fallible<&'static Function> {
    match callee.view() {
        View::Closure(function, _) => function.check_count(count).map(|()| function),
        _ => Err(error(&format!(
            "{} is not a function, so it cannot be called",
            job.show(callee)
        ))),
    }
}

impl Function {
    fn positional(&self) -> usize {
        (self.arity.required + self.arity.optional) as usize
    }

    #[inline]
    fn check_count(&self, count: usize) -> Fallible<()> {
        if self.arity.accepts(count) {
            Ok(())
        } else {
            Err(error(&self.arity.mismatch(&self.name, count)))
        }
    }

    /// Turns the arguments of a call into one value for each declared parameter.
    pub fn fill_parameters(&self, arguments: &mut Vec<Value>) -> Fallible<()> {
        self.check_count(arguments.len())?;
        let positional = self.positional();
        let rest = Value::list(
            arguments.drain(positional.min(arguments.len())..),
            Value::NIL,
        );
        arguments.resize(positional, Value::UNSUPPLIED);
        arguments.extend(self.arity.rest.then_some(rest));
        Ok(())
    }
}

/// Prepares a call of the value that follows `count` arguments, when it is not a function that
/// takes just those.
///
/// # Safety
/// The call consumes the words from `first`, and there is room for a frame of any size.
#[inline(never)]
pub unsafe fn adapt(job: &Job, first: *mut Word, count: Register) -> Fallible<&'static Function> {
    // SAFETY: the caller's promise.
    unsafe {
        let count = usize::from(count);
        let callee = Value::from_word(*first.add(count));
        let function = function_for(job, &callee, count);
        let mut arguments = (0..count).map(|at| Value::from_word(*first.add(at)));
        let function = function.inspect_err(|_| arguments.by_ref().for_each(drop))?;
        let given = count.min(function.positional());
        let rest = Value::list(
            (given..count).map(|at| Value::from_word(*first.add(at))),
            Value::NIL,
        );
        complete(first, function, given, rest, callee);
        Ok(function)
    }
}

/// Prepares a call of the value in the first register, with the list in the second as its
/// arguments.
///
/// # Safety
/// As for `adapt`.
#[inline(never)]
pub unsafe fn spread(job: &Job, first: *mut Word) -> Fallible<&'static Function> {
    // SAFETY: as in `adapt`.
    unsafe {
        let (callee, list) = (Value::from_word(*first), Value::from_word(*first.add(1)));
        let (mut count, mut rest) = (0, &list);
        while let Some((_, next)) = rest.as_pair() {
            (count, rest) = (count + 1, next);
        }
        if !rest.is_nil() {
            return Err(error(&format!(
                "`apply` expects a list as its last argument, but was given {}",
                job.show(rest)
            )));
        }
        let (function, mut given, mut rest) = (function_for(job, &callee, count)?, 0, &list);
        while let Some((argument, next)) = rest.as_pair().filter(|_| given < function.positional())
        {
            *first.add(given) = argument.clone().into_word();
            (given, rest) = (given + 1, next);
        }
        complete(first, function, given, rest.clone(), callee);
        Ok(function)
    }
}

/// Writes the parameters that follow the first `given`.
#[inline]
unsafe fn complete(
    first: *mut Word,
    function: &Function,
    given: usize,
    rest: Value,
    callee: Value,
) {
    // SAFETY: as in `adapt`.
    unsafe {
        (given..function.positional()).for_each(|at| *first.add(at) = Word::UNSUPPLIED);
        if function.arity.rest {
            *first.add(function.positional()) = rest.into_word();
        }
        *first.add(function.arity.parameters() as usize) = callee.into_word();
    }
}

/// Starts to return the value in the second register to the continuation in the first.
#[inline(never)]
pub(super) unsafe fn resume(job: &Job, frame: Frame) -> Fallible<std::convert::Infallible> {
    // SAFETY: the instruction consumes both registers.
    let (continuation, value) = unsafe {
        (
            Value::from_word(frame.get(0)),
            Value::from_word(frame.get(1)),
        )
    };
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

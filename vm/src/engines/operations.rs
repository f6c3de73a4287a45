//! What both engines do out of line with bare words. Each is inlined into one function of each
//! engine, so sharing it costs no call.

#![allow(unsafe_code)]

use tlisp_isa::Prim;

use crate::code::Function;
use crate::heap::{Value, Word, eql, equal};
use crate::runtime::primitives::{Call, alike};
use crate::runtime::{Fallible, Job, Target};

/// Applies a primitive that borrows its operands.
///
/// # Safety
/// The operands are live.
#[inline(always)]
pub unsafe fn primitive(
    job: &mut Job,
    prim: Prim,
    operands: [Word; Prim::MAX_ARITY],
) -> Fallible<Word> {
    // SAFETY: the caller's promise.
    let [a, b, c] = (unsafe { Value::borrow_all(&operands) }) else {
        unreachable!()
    };
    Call { job, prim }.apply([a, b, c]).map(Value::into_word)
}

/// Applies a primitive whose fast path is `Equality`.
#[inline(always)]
pub fn are_equal(test: Prim, a: &Value, b: &Value) -> bool {
    match test {
        Prim::Eql => eql(a, b),
        Prim::Alike => alike(a, b),
        _ => equal(a, b),
    }
}

/// Applies a primitive that consumes its first operand.
///
/// # Safety
/// The operands are live, and the caller gives up a reference to the first.
#[inline(always)]
pub unsafe fn update(
    job: &mut Job,
    prim: Prim,
    operands: [Word; Prim::MAX_ARITY],
    destination: Option<Target>,
) -> Fallible<Word> {
    // SAFETY: the caller's promise.
    unsafe {
        let [_, b, c] = Value::borrow_all(&operands) else {
            unreachable!()
        };
        Call { job, prim }
            .update(Value::from_word(operands[0]), b, c, destination)
            .map(Value::into_word)
    }
}

/// A closure of `function`, or else a vector, of the `count` words from `first`.
///
/// # Safety
/// The caller gives up a reference to each of those words.
#[inline(always)]
pub unsafe fn record(
    first: *const Word,
    count: usize,
    function: Option<&'static Function>,
) -> Word {
    // SAFETY: the caller's promise.
    let parts = (0..count).map(|index| unsafe { Value::from_word(*first.add(index)) });
    match function {
        Some(function) => Value::closure(function.header(), parts).into_word(),
        None => Value::vector(parts).into_word(),
    }
}

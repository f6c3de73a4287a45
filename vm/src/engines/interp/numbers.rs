//! Arithmetic and comparisons. Small integers are worked on in place, without being untagged where
//! that is possible: the word of `n` is `2n + 1`. Any other operands go to `slow::numeric`.

#![allow(unsafe_code)]

use std::hint::cold_path;

use super::slow;
use super::state::Interpreter;
use crate::code::registers::{Register, Rule};
use crate::heap::{Tag, Word};
use crate::runtime::Fallible;

impl Interpreter<'_, '_> {
    /// `on_ints` takes the words of two small integers. It gives the word of the result, or leaves
    /// the operation to the slow path.
    #[inline(always)]
    pub(super) unsafe fn arithmetic(
        &mut self,
        rule: &Rule,
        dst: Register,
        a: Register,
        b: Word,
        on_ints: impl FnOnce(i64, i64) -> Option<i64>,
    ) -> Fallible<()> {
        // SAFETY: the type's contract, and `on_ints` gives the word of an integer.
        unsafe {
            let a = self.get(a);
            if Word::are_ints(a, b)
                && let Some(result) = on_ints(a.bits() as i64, b.bits() as i64)
            {
                self.set(dst, Word::from_bits(result as u64));
            } else {
                cold_path();
                let result = self.attempt(|job, _| slow::numeric(job, rule, [a, b]))?;
                self.set(dst, result);
            }
        }
        Ok(())
    }

    /// Jumps if a comparison holds. The words of small integers are in the order of the integers.
    #[inline(always)]
    pub(super) unsafe fn compare(
        &mut self,
        rule: &Rule,
        a: Register,
        holds: impl FnOnce(&i64, &i64) -> bool,
        b: Word,
        to: i32,
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let a = self.get(a);
            if Word::are_ints(a, b) {
                self.jump_if(holds(&(a.bits() as i64), &(b.bits() as i64)), to);
            } else {
                cold_path();
                let outcome = self.attempt(|job, _| slow::numeric(job, rule, [a, b]))?;
                self.jump_if(outcome != Word::NIL, to);
            }
        }
        Ok(())
    }
}

/// The bits of a word that an instruction holds in half the space.
#[inline(always)]
pub(super) fn widen(word: i32) -> u64 {
    i64::from(word) as u64
}

/// The tagged integer in an instruction. Setting its tag again tells the compiler that this operand
/// needs no test.
#[inline(always)]
pub(super) fn int(word: i32) -> Word {
    // SAFETY: any word with this tag is an integer.
    unsafe { Word::from_bits(widen(word) | Tag::INT.bits()) }
}

#[inline(always)]
pub(super) fn add(a: i64, b: i64) -> Option<i64> {
    a.checked_add(b - 1)
}

#[inline(always)]
pub(super) fn sub(a: i64, b: i64) -> Option<i64> {
    a.checked_sub(b - 1)
}

#[inline(always)]
pub(super) fn mul(a: i64, b: i64) -> Option<i64> {
    Some((a - 1).checked_mul(b >> 1)? | 1)
}

#[inline(always)]
pub(super) fn div(a: i64, b: i64) -> Option<i64> {
    let (quotient, _) = divide(a >> 1, b >> 1)?;
    Some(tag(quotient))
}

#[inline(always)]
pub(super) fn exact_div(a: i64, b: i64) -> Option<i64> {
    let (quotient, rest) = divide(a >> 1, b >> 1)?;
    (rest == 0).then(|| tag(quotient))
}

#[inline(always)]
pub(super) fn rem(a: i64, b: i64) -> Option<i64> {
    let (_, rest) = divide(a >> 1, b >> 1)?;
    Some(tag(rest))
}

#[inline(always)]
pub(super) fn modulo(a: i64, b: i64) -> Option<i64> {
    let divisor = b >> 1;
    let (_, rest) = divide(a >> 1, divisor)?;
    // The divisor is added to a negative remainder, without a branch.
    let sign_mask = rest >> (i64::BITS - 1);
    Some(tag(rest + (sign_mask & divisor)))
}

#[inline(always)]
fn tag(number: i64) -> i64 {
    Word::wrapping_int(number).bits() as i64
}

/// The quotient and remainder of untagged integers. A divisor above zero is the common case, and
/// cannot overflow. Most operands fit the quicker 32-bit division.
#[inline(always)]
fn divide(a: i64, b: i64) -> Option<(i64, i64)> {
    if (a | b) >> u32::BITS == 0 && b != 0 {
        return Some(((a as u32 / b as u32).into(), (a as u32 % b as u32).into()));
    }
    (b > 0).then(|| (a / b, a % b))
}

//! Single floats. An operation fails if its result would overflow or be no number, as it does in
//! SBCL. An infinity that a program names is carried through.

use tlisp_isa::{Prim, Shape};

use super::division::Rounding;
use super::ratios::Format;
use crate::heap::{Tag, Value, View, Word};
use crate::runtime::primitives::Call;
use crate::runtime::{Fallible, Mishap};

/// Every integer up to this size is exactly a single float.
pub const EXACT_IN_SINGLE: i64 = 1 << f32::MANTISSA_DIGITS;

/// The operations that cannot fail on a single float and another, or a small integer. A test's
/// outcome is flipped if it is `negated`.
#[inline(always)]
pub fn on_singles(prim: Prim, a: Word, b: Word, negated: bool) -> Option<Value> {
    let small = |word: Word| {
        (word.is_int() && word.untag().abs() <= EXACT_IN_SINGLE).then(|| word.untag() as f32)
    };
    let (a, b) = match (a.has(Tag::SINGLE), b.has(Tag::SINGLE)) {
        (true, true) => (a.untag_single(), b.untag_single()),
        (true, false) => (a.untag_single(), small(b)?),
        (false, true) => (small(a)?, b.untag_single()),
        (false, false) => return None,
    };
    let finite = |result: f32| result.is_finite().then(|| Value::single(result));
    let test = |holds: bool| Some(Value::truth(holds != negated));
    match prim {
        Prim::Add => finite(a + b),
        Prim::Sub => finite(a - b),
        Prim::Mul => finite(a * b),
        Prim::Divide => finite(a / b),
        Prim::Less => test(a < b),
        Prim::Greater => test(a > b),
        Prim::LessEq => test(a <= b),
        Prim::GreaterEq => test(a >= b),
        Prim::NumberEqual => test(a == b),
        _ => None,
    }
}

/// An operation on two reals, of which neither is a double. A divisor is not zero.
pub fn arithmetic(call: &Call, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
    let x = call.single(a)?;
    let y = call.single(b)?;
    let result = match prim {
        Prim::Add => x + y,
        Prim::Sub => x - y,
        Prim::Mul => x * y,
        Prim::Div | Prim::Divide => x / y,
        Prim::Mod => divide(Rounding::Floor, x, y).1,
        Prim::Rem => divide(Rounding::Truncate, x, y).1,
        other => unreachable!("{other:?} is not arithmetic"),
    };
    if result.is_nan() && !x.is_nan() && !y.is_nan() {
        return Err(call.trap(Mishap::FloatInvalid, &[a, b]));
    }
    if result.is_infinite() && x.is_finite() && y.is_finite() {
        return Err(call.trap(Mishap::FloatOverflow, &[a, b]));
    }
    Ok(Value::single(result))
}

/// The whole quotient and the remainder. Each step is rounded to a single float, as in SBCL.
pub fn divide(rounding: Rounding, dividend: f32, divisor: f32) -> (f64, f32) {
    // Adding zero clears the sign of a zero, which an integer does not have.
    let quotient = (dividend / divisor).trunc() + 0.0;
    let remainder = dividend - quotient * divisor;
    let quotient = f64::from(quotient);
    match rounding.step(dividend.into(), divisor.into(), quotient, remainder.into()) {
        Some(step) => (quotient + step, remainder - step as f32 * divisor),
        None => (quotient, remainder),
    }
}

impl Call<'_, '_> {
    /// The nearest single float.
    pub(super) fn single(&self, value: &Value) -> Fallible<f32> {
        let near = match value.view() {
            View::Single(number) => return Ok(number),
            View::Float(number) if !number.is_finite() => return Ok(number as f32),
            View::Float(number) => number as f32,
            View::Int(number) => number as f32,
            View::BigInt(_) | View::Record(Shape::Ratio, _) => {
                self.fraction(value)?.nearest(Format::SINGLE) as f32
            }
            _ => return Err(self.expected("a real number", value)),
        };
        if near.is_infinite() {
            return Err(self.trap(Mishap::FloatOverflow, &[value]));
        }
        Ok(near)
    }
}

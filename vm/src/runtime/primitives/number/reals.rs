//! The functions whose result is a double. An argument whose result would be complex is an error.

use std::f64::consts::LN_2;

use dashu_int::ops::BitTest;

use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// An integer that is too large for a double, as `leading` times `blocks` factors of 2 to the
/// `BLOCK_BITS`. Its logarithm and its roots may well be doubles.
struct Huge {
    leading: f64,
    blocks: i32,
}

impl Huge {
    /// It is even, so that a block's square root is exact.
    const BLOCK_BITS: usize = 512;
    /// The fewest bits that `leading` is rounded from.
    const LEADING_BITS: usize = 128;

    /// The value, if it is such an integer, and positive.
    fn of(value: &Value) -> Option<Self> {
        let View::BigInt(number) = value.view() else {
            return None;
        };
        if number.to_f64().value() < f64::INFINITY {
            return None;
        }
        let blocks = (number.bit_len() - Self::LEADING_BITS) / Self::BLOCK_BITS;
        let leading = number >> (blocks * Self::BLOCK_BITS);
        Some(Self {
            leading: leading.to_f64().value(),
            blocks: blocks as i32,
        })
    }

    fn ln(&self) -> f64 {
        (f64::from(self.blocks) * Self::BLOCK_BITS as f64).mul_add(LN_2, self.leading.ln())
    }

    fn powf(&self, power: f64) -> f64 {
        let block = (Self::BLOCK_BITS as f64 * power).exp2();
        self.leading.powf(power) * block.powf(self.blocks.into())
    }
}

pub fn square_root(call: &Call, number: &Value) -> Fallible<f64> {
    if let Some(huge) = Huge::of(number) {
        return Ok(huge.powf(0.5));
    }
    let x = call.double(number)?;
    if x < 0.0 {
        return Err(call.expected("a number from 0 up", number));
    }
    Ok(x.sqrt())
}

pub fn logarithm(call: &Call, number: &Value) -> Fallible<f64> {
    if let Some(huge) = Huge::of(number) {
        return Ok(huge.ln());
    }
    let x = call.double(number)?;
    if x <= 0.0 {
        return Err(call.expected("a number above 0", number));
    }
    Ok(x.ln())
}

/// The argument of `asin` or `acos`.
pub fn within_one(call: &Call, number: &Value) -> Fallible<f64> {
    let x = call.double(number)?;
    if x.abs() > 1.0 {
        return Err(call.expected("a number from -1 to 1", number));
    }
    Ok(x)
}

/// `expt`, where the base or the power is a double.
pub fn power(call: &Call, base: &Value, power: &Value) -> Fallible<f64> {
    if let Some(huge) = Huge::of(base) {
        return Ok(huge.powf(call.double(power)?));
    }
    let x = call.double(base)?;
    let (y, is_odd) = match power.view() {
        // As a double, a large power would be even, and a huge one is as good as infinite.
        View::Int(power) => (power as f64, power % 2 != 0),
        View::BigInt(power) => (power.to_f64().value(), power.bit(0)),
        _ => call
            .double(power)
            .map(|power| (power, power.abs() % 2.0 == 1.0))?,
    };
    if (x == 0.0 && y < 0.0) || (x < 0.0 && y.trunc() != y) {
        return Err(call.expected("a base with a real power", base));
    }
    let magnitude = x.abs().powf(y);
    Ok(if is_odd {
        magnitude.copysign(x)
    } else {
        magnitude
    })
}

//! `floor ceiling round truncate`. Each truncates first, and then steps away from zero if its
//! rounding asks for that.

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest, DivRem};

use super::singles;
use super::tower::Level;
use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// Below this size, doubles hold every integer.
pub const EXACT_IN_DOUBLE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// A whole double below this size converts to an `i64` exactly.
const FITS_I64: f64 = 1e18;

#[derive(Clone, Copy)]
pub enum Rounding {
    Floor,
    Ceiling,
    /// A tie goes to the even neighbour.
    Nearest,
    Truncate,
}

impl Rounding {
    /// What is added to a truncated quotient of floats, if anything.
    pub fn step(self, dividend: f64, divisor: f64, quotient: f64, remainder: f64) -> Option<f64> {
        let is_negative = (dividend < 0.0) != (divisor < 0.0);
        let away_from_zero = remainder != 0.0
            && match self {
                Self::Floor => is_negative,
                Self::Ceiling => !is_negative,
                Self::Nearest => {
                    let twice = 2.0 * remainder.abs();
                    twice > divisor.abs() || (twice == divisor.abs() && quotient % 2.0 != 0.0)
                }
                Self::Truncate => false,
            };
        away_from_zero.then_some(if is_negative { -1.0 } else { 1.0 })
    }
}

pub struct Division {
    /// A whole number, unless it is not finite.
    quotient: f64,
    pub remainder: f64,
}

/// Divides as `floor`, `ceiling`, `round` or `truncate` does. `mod` and `rem` take their remainder
/// from here too, so the quotient times the divisor, plus the remainder, gives the dividend back.
pub fn divide_doubles(rounding: Rounding, dividend: f64, divisor: f64) -> Division {
    let Division {
        quotient,
        remainder,
    } = truncate_doubles(dividend, divisor);
    let Some(step) = rounding.step(dividend, divisor, quotient, remainder) else {
        return Division {
            quotient,
            remainder,
        };
    };
    Division {
        quotient: quotient + step,
        remainder: remainder - step * divisor,
    }
}

fn truncate_doubles(dividend: f64, divisor: f64) -> Division {
    // Adding zero clears the sign of a zero, which an integer does not have.
    let quotient = (dividend / divisor).trunc() + 0.0;
    if dividend.abs() < EXACT_IN_DOUBLE && quotient.abs() < EXACT_IN_DOUBLE && divisor.is_finite() {
        // The quotient agrees with `/`: 0.1 goes into 1.0 ten times, though the double 0.1 is a
        // little over a tenth.
        return Division {
            quotient,
            remainder: dividend - quotient * divisor,
        };
    }
    // Here the error in that product could be larger than the divisor. `%` is exact.
    let remainder = dividend % divisor + 0.0;
    let quotient = if quotient.abs() < EXACT_IN_DOUBLE {
        ((dividend - remainder) / divisor).round()
    } else {
        quotient
    };
    Division {
        quotient,
        remainder,
    }
}

pub fn rounded_quotient(call: &Call, rounding: Rounding, a: &Value, b: &Value) -> Fallible<Value> {
    call.check_divisor(a, b)?;
    if let (View::Int(a), View::Int(b @ 1..), Rounding::Floor) = (a.view(), b.view(), rounding) {
        return Ok(Value::int(a.div_euclid(b)));
    }
    let whole = match call.level(a, b)? {
        Level::Integer => {
            let a = call.integer(a, "a number")?;
            let b = call.integer(b, "a number")?;
            call.before_work_on(a.bit_len())?;
            return Ok(Value::big(divide_integers(rounding, &a, &b)));
        }
        Level::Ratio => {
            let [a, b] = call.fractions(a, b)?;
            let (a, b) = a.numerators(&b);
            return Ok(Value::big(divide_integers(rounding, &a, &b)));
        }
        Level::Single => singles::divide(rounding, call.single(a)?, call.single(b)?).0,
        Level::Double => divide_doubles(rounding, call.double(a)?, call.double(b)?).quotient,
        Level::Complex => return call.not_real(a, b),
    };
    if whole.abs() < FITS_I64 {
        return Ok(Value::int(whole as i64));
    }
    IBig::try_from(whole)
        .map(Value::big)
        .map_err(|_| call.expected("a finite quotient", &Value::float(whole)))
}

/// The divisor is not zero.
pub fn divide_integers(rounding: Rounding, a: &IBig, b: &IBig) -> IBig {
    let (quotient, rest) = a.div_rem(b);
    let is_negative = a.sign() != b.sign();
    let away_from_zero = !rest.is_zero()
        && match rounding {
            Rounding::Floor => is_negative,
            Rounding::Ceiling => !is_negative,
            Rounding::Nearest => (rest.abs() << 1)
                .cmp(&b.abs())
                .then(quotient.bit(0).cmp(&false))
                .is_gt(),
            Rounding::Truncate => false,
        };
    let step: i8 = if is_negative { -1 } else { 1 };
    quotient + i8::from(away_from_zero) * step
}

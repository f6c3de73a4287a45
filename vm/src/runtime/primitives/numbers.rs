//! Arithmetic on integers of any size, and on doubles. An integer that meets a double becomes one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::f64::consts::LN_2;

use dashu_int::ops::{Abs, BitTest, DivRem, Gcd, SquareRoot, UnsignedAbs};
use dashu_int::{IBig, UBig};
use tlisp_isa::Prim;

use super::Call;
use crate::heap::{Value, View, equal};
use crate::runtime::{Cause, Fallible, error};
use crate::system::limits::{INTEGER_BITS, SLOW_INTEGER_BITS};

/// One operation on larger integers cannot be cancelled soon enough, so a task leaves it to its
/// home.
const TASK_INTEGER_BITS: usize = INTEGER_BITS / 8;

/// Below this size, doubles hold every integer.
const EXACT_IN_DOUBLE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

fn is_number(view: View) -> bool {
    matches!(view, View::Int(_) | View::BigInt(_) | View::Float(_))
}

fn is_float(value: &Value) -> bool {
    matches!(value.view(), View::Float(_))
}

impl Call<'_, '_> {
    pub(super) fn double(&self, value: &Value) -> Fallible<f64> {
        match value.view() {
            View::Float(number) => Ok(number),
            View::Int(number) => Ok(number as f64),
            View::BigInt(number) => Some(number.to_f64().value())
                .filter(|near| near.is_finite())
                .ok_or_else(|| self.expected("a number that a double can hold", value)),
            _ => Err(self.expected("a number", value)),
        }
    }

    fn integer<'v>(&self, value: &'v Value, wanted: &str) -> Fallible<Cow<'v, IBig>> {
        match value.view() {
            View::Int(number) => Ok(Cow::Owned(number.into())),
            View::BigInt(number) => Ok(Cow::Borrowed(number)),
            _ => Err(self.expected(wanted, value)),
        }
    }

    fn check_size(&self, bits: usize) -> Fallible<()> {
        if bits > INTEGER_BITS || (bits > TASK_INTEGER_BITS && self.job.is_task()) {
            return Err(
                Cause::Limit(format!("an integer may have at most {INTEGER_BITS} bits")).into(),
            );
        }
        self.reserve(bits / 64, 8)?;
        self.before_work_on(bits)
    }

    /// Called before an operation whose time grows faster than the bits of its integers.
    pub(super) fn before_work_on(&self, bits: usize) -> Fallible<()> {
        if bits > SLOW_INTEGER_BITS {
            self.job.before_long_work()
        } else {
            Ok(())
        }
    }

    fn check_divisor(&self, dividend: &Value, divisor: &Value) -> Fallible<()> {
        match divisor.view() {
            View::Int(0) | View::Float(0.0) if is_number(dividend.view()) => {
                let (dividend, divisor) = (self.job.show(dividend), self.job.show(divisor));
                Err(error(&format!(
                    "division by zero: ({} {dividend} {divisor})",
                    self.name()
                )))
            }
            _ => Ok(()),
        }
    }
}

/// The operations on two doubles that cannot fail. A test's outcome is flipped if it is `negated`.
#[inline(always)]
pub fn on_doubles(prim: Prim, a: f64, b: f64, negated: bool) -> Option<Value> {
    let test = |holds: bool| Value::truth(holds != negated);
    Some(match prim {
        Prim::Add => Value::float(a + b),
        Prim::Sub => Value::float(a - b),
        Prim::Mul => Value::float(a * b),
        Prim::Div if b != 0.0 => Value::float(a / b),
        Prim::Less => test(a < b),
        Prim::Greater => test(a > b),
        Prim::LessEq => test(a <= b),
        Prim::GreaterEq => test(a >= b),
        _ => return None,
    })
}

/// `+ - * / mod rem`.
pub fn arithmetic(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    if matches!(call.prim, Prim::Div | Prim::Mod | Prim::Rem) {
        call.check_divisor(a, b)?;
    }
    if is_float(a) || is_float(b) {
        let (a, b) = (call.double(a)?, call.double(b)?);
        let remainder = || {
            let rounding = if call.prim == Prim::Mod {
                Prim::Floor
            } else {
                Prim::Truncate
            };
            Value::float(divide_doubles(rounding, a, b).remainder)
        };
        return Ok(on_doubles(call.prim, a, b, false).unwrap_or_else(remainder));
    }
    let (a, b) = (call.integer(a, "a number")?, call.integer(b, "a number")?);
    let (a, b) = (&*a, &*b);
    Ok(Value::big(match call.prim {
        Prim::Add => a + b,
        Prim::Sub => a - b,
        Prim::Mul => call.check_size(a.bit_len() + b.bit_len()).map(|()| a * b)?,
        Prim::Div => call.before_work_on(a.bit_len()).map(|()| a / b)?,
        _ => match call.before_work_on(a.bit_len()).map(|()| a % b)? {
            rest if call.prim == Prim::Mod && !rest.is_zero() && rest.sign() != b.sign() => {
                rest + b
            }
            rest => rest,
        },
    }))
}

/// `< > <= >= =`.
pub fn compare(call: &Call, a: &Value, b: &Value) -> Fallible<bool> {
    let order = match (a.view(), b.view()) {
        (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
        (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
        (x, y) if call.prim == Prim::Same && !(is_number(x) && is_number(y)) => {
            return Ok(!a.word().is_pair() && equal(a, b));
        }
        (View::Float(a), _) => {
            compare_exactly(&*call.integer(b, "a number")?, a).map(Ordering::reverse)
        }
        (_, View::Float(b)) => compare_exactly(&*call.integer(a, "a number")?, b),
        _ => Some(
            call.integer(a, "a number")?
                .cmp(&call.integer(b, "a number")?),
        ),
    };
    Ok(order.is_some_and(match call.prim {
        Prim::Less => Ordering::is_lt,
        Prim::Greater => Ordering::is_gt,
        Prim::LessEq => Ordering::is_le,
        Prim::GreaterEq => Ordering::is_ge,
        _ => Ordering::is_eq,
    }))
}

/// Rounding the integer to a double could make unequal numbers equal.
fn compare_exactly(integer: &IBig, double: f64) -> Option<Ordering> {
    if let Ok(small) = i32::try_from(integer) {
        return f64::from(small).partial_cmp(&double);
    }
    match IBig::try_from(double.trunc()) {
        Ok(whole) => Some(integer.cmp(&whole).then(0.0.partial_cmp(&double.fract())?)),
        Err(_) => 0.0.partial_cmp(&double),
    }
}

struct Division {
    /// A whole number, unless it is not finite.
    quotient: f64,
    remainder: f64,
}

/// Divides as `floor`, `ceiling`, `round` or `truncate` does. `mod` and `rem` take their remainder
/// from here too, so the quotient times the divisor, plus the remainder, gives the dividend back.
fn divide_doubles(rounding: Prim, dividend: f64, divisor: f64) -> Division {
    let Division {
        quotient,
        remainder,
    } = truncate_doubles(dividend, divisor);
    let is_negative = (dividend < 0.0) != (divisor < 0.0);
    let away_from_zero = remainder != 0.0
        && match rounding {
            Prim::Floor => is_negative,
            Prim::Ceiling => !is_negative,
            Prim::Round => {
                let twice = 2.0 * remainder.abs();
                twice > divisor.abs() || (twice == divisor.abs() && quotient % 2.0 != 0.0)
            }
            _ => false,
        };
    if !away_from_zero {
        return Division {
            quotient,
            remainder,
        };
    }
    let step = if is_negative { -1.0 } else { 1.0 };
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

/// `floor ceiling round truncate`.
pub fn rounded_quotient(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    call.check_divisor(a, b)?;
    if is_float(a) || is_float(b) {
        let whole = divide_doubles(call.prim, call.double(a)?, call.double(b)?).quotient;
        if whole.abs() < 1e18 {
            return Ok(Value::int(whole as i64));
        }
        return IBig::try_from(whole)
            .map(Value::big)
            .map_err(|_| call.expected("a finite quotient", &Value::float(whole)));
    }
    if let (View::Int(a), View::Int(b @ 1..), Prim::Floor) = (a.view(), b.view(), call.prim) {
        return Ok(Value::int(a.div_euclid(b)));
    }
    let (a, b) = (call.integer(a, "a number")?, call.integer(b, "a number")?);
    call.before_work_on(a.bit_len())?;
    let (quotient, rest) = (&*a).div_rem(&*b);
    let is_negative = a.sign() != b.sign();
    let away_from_zero = !rest.is_zero()
        && match call.prim {
            Prim::Floor => is_negative,
            Prim::Ceiling => !is_negative,
            Prim::Round => (rest.abs() << 1)
                .cmp(&(&*b).abs())
                .then(quotient.bit(0).cmp(&false))
                .is_gt(),
            _ => false,
        };
    Ok(Value::big(
        quotient + i8::from(away_from_zero) * if is_negative { -1 } else { 1 },
    ))
}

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

/// The functions from a number to a double.
pub fn real_function(call: &Call, argument: &Value) -> Fallible<Value> {
    match (call.prim, Huge::of(argument)) {
        (Prim::Log, Some(huge)) => return Ok(Value::float(huge.ln())),
        (Prim::Sqrt, Some(huge)) => return Ok(Value::float(huge.powf(0.5))),
        _ => {}
    }
    let x = call.double(argument)?;
    Ok(Value::float(match call.prim {
        Prim::Sqrt if x < 0.0 => return Err(call.expected("a number from 0 up", argument)),
        Prim::Log if x <= 0.0 => return Err(call.expected("a number above 0", argument)),
        Prim::Asin | Prim::Acos if x.abs() > 1.0 => {
            return Err(call.expected("a number from -1 to 1", argument));
        }
        Prim::Sqrt => x.sqrt(),
        Prim::Exp => x.exp(),
        Prim::Log => x.ln(),
        Prim::Sin => x.sin(),
        Prim::Cos => x.cos(),
        Prim::Tan => x.tan(),
        Prim::Asin => x.asin(),
        Prim::Acos => x.acos(),
        _ => x,
    }))
}

/// `expt`, where the base or the power is a double.
fn real_power(call: &Call, base: &Value, power: &Value) -> Fallible<f64> {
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

pub fn power(call: &Call, base: &Value, power: &Value) -> Fallible<Value> {
    if is_float(base) || is_float(power) {
        return real_power(call, base, power).map(Value::float);
    }
    let (x, y) = (
        call.integer(base, "a number")?,
        call.integer(power, "a number")?,
    );
    let is_unit = (&*x).abs().is_one();
    if *y < IBig::ZERO && !is_unit {
        return Err(call.fail(&format!(
            "of an integer to the power {y} would be a ratio: make the base a double"
        )));
    }
    if is_unit || x.is_zero() {
        return Ok(if y.is_zero() || (is_unit && !y.bit(0)) {
            Value::int(1)
        } else {
            base.clone()
        });
    }
    let count = usize::try_from(&*y).unwrap_or(usize::MAX);
    call.check_size(((&*x).abs().bit_len() - 1).saturating_mul(count))?;
    Ok(Value::big(x.pow(count)))
}

pub fn shift(call: &Call, integer: &Value, count: &Value) -> Fallible<Value> {
    let (number, count) = (
        call.integer(integer, "an integer")?,
        call.integer(count, "an integer")?,
    );
    let distance = usize::try_from((&*count).unsigned_abs()).unwrap_or(usize::MAX);
    if *count <= IBig::ZERO || number.is_zero() {
        return Ok(Value::big(&*number >> distance.min(number.bit_len() + 1)));
    }
    call.check_size(number.bit_len().saturating_add(distance))?;
    Ok(Value::big(&*number << distance))
}

/// The bitwise operations, and `gcd`.
pub fn combine_integers(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    if let (View::Int(a), View::Int(b), Prim::LogAnd) = (a.view(), b.view(), call.prim) {
        return Ok(Value::int(a & b));
    }
    let (a, b) = (
        call.integer(a, "an integer")?,
        call.integer(b, "an integer")?,
    );
    let (a, b) = (&*a, &*b);
    Ok(Value::big(match call.prim {
        Prim::LogAnd => a & b,
        Prim::LogOr => a | b,
        Prim::LogXor => a ^ b,
        _ if a.is_zero() => b.abs(),
        _ => call
            .before_work_on(a.bit_len().max(b.bit_len()))
            .map(|()| a.gcd(b).into())?,
    }))
}

/// `isqrt` and `integer-length`.
pub fn measure_integer(call: &Call, integer: &Value) -> Fallible<Value> {
    let number = call.integer(integer, "an integer")?;
    match (call.prim, *number < IBig::ZERO) {
        (Prim::Isqrt, true) => Err(call.expected("an integer from 0 up", integer)),
        (Prim::Isqrt, false) => {
            call.before_work_on(number.bit_len())?;
            Ok(Value::big((&*number).unsigned_abs().sqrt().into()))
        }
        (_, true) => Ok(Value::int((!&*number).bit_len() as i64)),
        (_, false) => Ok(Value::int(number.bit_len() as i64)),
    }
}

pub fn parse_integer(call: &Call, text: &Value, radix: &Value) -> Fallible<Value> {
    let View::Int(radix @ 2..=36) = radix.view() else {
        return Err(call.expected("a radix from 2 to 36", radix));
    };
    let digits = call.text(text)?;
    call.before_work_on(digits.len() * radix.ilog2() as usize)?;
    Ok(IBig::from_str_radix(&digits, radix as u32).map_or(Value::NIL, Value::big))
}

/// SplitMix64's output function.
fn scramble(state: u64) -> u64 {
    let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

/// A function of the seed and the number of the draw alone, so the generator's only state is a LISP
/// variable.
pub fn random(call: &Call, draw: &Value, limit: &Value) -> Fallible<Value> {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;
    let View::Int(draw) = draw.view() else {
        return Err(call.expected("an integer", draw));
    };
    let bits = scramble(
        scramble(call.job.world().settings.seed).wrapping_add(STEP.wrapping_mul(draw as u64)),
    );
    let more_bits = |index: usize| scramble(bits.wrapping_add(STEP.wrapping_mul(index as u64 + 1)));
    match limit.view() {
        View::Int(limit @ 1..) => Ok(Value::int(
            ((u128::from(bits) * limit as u128) >> 64) as i64,
        )),
        View::Float(limit) if limit > 0.0 => Ok(Value::float(
            (bits >> 11) as f64 / (1_u64 << 53) as f64 * limit,
        )),
        View::BigInt(limit) if *limit > IBig::ZERO => {
            let words: Vec<u64> = (0..limit.bit_len() / 64 + 2).map(more_bits).collect();
            Ok(Value::big(IBig::from(UBig::from_words(&words)) % limit))
        }
        _ => Err(call.expected("a number above 0", limit)),
    }
}

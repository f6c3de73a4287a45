//! The functions of integers alone. All are exact, and a result that may be much larger than the
//! arguments has its size checked before it is computed.

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest, Gcd, SquareRoot, UnsignedAbs};

use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

pub fn power(call: &Call, base: &Value, power: &Value) -> Fallible<Value> {
    let x = call.integer(base, "a number")?;
    let y = call.integer(power, "a number")?;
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
    let number = call.integer(integer, "an integer")?;
    let count = call.integer(count, "an integer")?;
    let distance = usize::try_from((&*count).unsigned_abs()).unwrap_or(usize::MAX);
    if *count <= IBig::ZERO || number.is_zero() {
        return Ok(Value::big(&*number >> distance.min(number.bit_len() + 1)));
    }
    call.check_size(number.bit_len().saturating_add(distance))?;
    Ok(Value::big(&*number << distance))
}

pub fn and(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    if let (View::Int(a), View::Int(b)) = (a.view(), b.view()) {
        return Ok(Value::int(a & b));
    }
    bitwise(call, a, b, |a, b| a & b)
}

pub fn bitwise(
    call: &Call,
    a: &Value,
    b: &Value,
    combine: impl FnOnce(&IBig, &IBig) -> IBig,
) -> Fallible<Value> {
    let a = call.integer(a, "an integer")?;
    let b = call.integer(b, "an integer")?;
    Ok(Value::big(combine(&a, &b)))
}

pub fn gcd(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    let a = &*call.integer(a, "an integer")?;
    let b = &*call.integer(b, "an integer")?;
    if a.is_zero() {
        return Ok(Value::big(b.abs()));
    }
    call.before_work_on(a.bit_len().max(b.bit_len()))?;
    Ok(Value::big(a.gcd(b).into()))
}

pub fn square_root(call: &Call, integer: &Value) -> Fallible<Value> {
    let number = &*call.integer(integer, "an integer")?;
    if *number < IBig::ZERO {
        return Err(call.expected("an integer from 0 up", integer));
    }
    call.before_work_on(number.bit_len())?;
    Ok(Value::big(number.unsigned_abs().sqrt().into()))
}

/// The bits of the integer in two's complement, without the sign.
pub fn length(call: &Call, integer: &Value) -> Fallible<Value> {
    let number = &*call.integer(integer, "an integer")?;
    let bits = if *number < IBig::ZERO {
        (!number).bit_len()
    } else {
        number.bit_len()
    };
    Ok(Value::int(bits as i64))
}

/// How many bits of the integer differ from its sign.
pub fn count_ones(call: &Call, integer: &Value) -> Fallible<Value> {
    if let View::Int(number) = integer.view() {
        return Ok(Value::int(number.max(!number).count_ones().into()));
    }
    let number = &*call.integer(integer, "an integer")?;
    let natural = if *number < IBig::ZERO {
        (!number).unsigned_abs()
    } else {
        number.unsigned_abs()
    };
    Ok(Value::int(natural.count_ones() as i64))
}

pub fn parse(call: &Call, text: &Value, radix: &Value) -> Fallible<Value> {
    let View::Int(radix @ 2..=36) = radix.view() else {
        return Err(call.expected("a radix from 2 to 36", radix));
    };
    let digits = call.text(text)?;
    call.before_work_on(digits.len() * radix.ilog2() as usize)?;
    Ok(IBig::from_str_radix(&digits, radix as u32).map_or(Value::NIL, Value::big))
}

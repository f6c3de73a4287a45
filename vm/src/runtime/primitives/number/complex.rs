//! Complex numbers. Both parts are floats of one type; or both are rational, and the imaginary one
//! is not zero. The formulas are those that give SBCL's roundings and signs of zero.

use tlisp_isa::{Prim, Shape};

use super::arithmetic::operate;
use super::comparison::order;
use super::tower::{Level, from_parts};
use crate::heap::{Value, View, Word};
use crate::runtime::primitives::Call;
use crate::runtime::{Fallible, Mishap};

/// The real and the imaginary part, if the number is complex.
#[inline]
pub fn parts(number: &Value) -> Option<(&Value, &Value)> {
    match number.view() {
        View::Record(Shape::Complex, [real, imaginary]) => Some((real, imaginary)),
        _ => None,
    }
}

/// The number with these parts, which take the later of their two types.
pub fn make(call: &Call, real: &Value, imaginary: &Value) -> Fallible<Value> {
    let parts = match call.level(real, imaginary)? {
        Level::Integer | Level::Ratio if imaginary.word() == Word::small(0) => {
            return Ok(real.clone());
        }
        Level::Integer | Level::Ratio => [real.clone(), imaginary.clone()],
        Level::Single => [call.single(real)?, call.single(imaginary)?].map(Value::single),
        Level::Double => [call.double(real)?, call.double(imaginary)?].map(Value::float),
        Level::Complex => return call.not_real(real, imaginary),
    };
    Ok(from_parts(Shape::Complex, parts))
}

/// The distance of a complex number from zero: a single float, unless the parts are doubles.
pub fn modulus(call: &Call, number: &Value) -> Fallible<Value> {
    let Some((real, imaginary)) = parts(number) else {
        return Err(call.expected("a complex number", number));
    };
    let distance = Value::float(call.double(real)?.hypot(call.double(imaginary)?));
    match real.view() {
        View::Float(_) => Ok(distance),
        _ => call.single(&distance).map(Value::single),
    }
}

/// The common operations on two complex numbers of doubles, if the result is finite.
#[inline]
fn on_complex_doubles(prim: Prim, a: &Value, b: &Value) -> Option<Value> {
    let doubles = |number| {
        let (real, imaginary) = parts(number)?;
        match (real.view(), imaginary.view()) {
            (View::Float(real), View::Float(imaginary)) => Some((real, imaginary)),
            _ => None,
        }
    };
    let (p, q) = doubles(a)?;
    let (r, s) = doubles(b)?;
    let result = match prim {
        Prim::Add => [p + r, q + s],
        Prim::Sub => [p - r, q - s],
        Prim::Mul => [p * r - q * s, p * s + q * r],
        _ => return None,
    };
    let is_finite = result.iter().all(|part| part.is_finite());
    is_finite.then(|| from_parts(Shape::Complex, result.map(Value::float)))
}

/// An operation on two numbers, of which one at least is complex.
pub fn arithmetic(call: &Call, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
    if let Some(result) = on_complex_doubles(prim, a, b) {
        return Ok(result);
    }
    let zero = &Value::int(0);
    let (p, q) = parts(a).unwrap_or((a, zero));
    let (r, s) = parts(b).unwrap_or((b, zero));
    let on = |prim, x: &Value, y: &Value| operate(call, prim, x, y);
    let times = |x, y| on(Prim::Mul, x, y);
    let (real, imaginary) = match prim {
        Prim::Add | Prim::Sub => (on(prim, p, r)?, on(prim, q, s)?),
        Prim::Mul | Prim::Divide if parts(b).is_none() => (on(prim, p, b)?, on(prim, q, b)?),
        Prim::Mul if parts(a).is_none() => (times(a, r)?, times(a, s)?),
        Prim::Mul => (
            on(Prim::Sub, &times(p, r)?, &times(q, s)?)?,
            on(Prim::Add, &times(p, s)?, &times(q, r)?)?,
        ),
        Prim::Divide => quotient(call, a, r, s)?,
        _ => return call.not_real(a, b),
    };
    let is_infinite = |part: &Value| matches!(part.view(), View::Float(it) if !it.is_finite());
    if (is_infinite(&real) || is_infinite(&imaginary)) && ![p, q, r, s].into_iter().any(is_infinite)
    {
        return Err(call.trap(Mishap::FloatOverflow, &[a, b]));
    }
    make(call, &real, &imaginary)
}

/// The parts of a quotient whose divisor is `r + si`. Dividing through by the larger of those first
/// avoids a needless overflow (Smith, "Algorithm 116: Complex division", 1962).
fn quotient(call: &Call, dividend: &Value, r: &Value, s: &Value) -> Fallible<(Value, Value)> {
    let on = |prim, x: &Value, y: &Value| operate(call, prim, x, y);
    let negated = |x: &Value| on(Prim::Mul, x, &Value::int(-1));
    let size = |x: &Value| match order(x, &Value::int(0)) {
        Some(sign) if sign.is_lt() => negated(x),
        _ => Ok(x.clone()),
    };
    let is_flat = order(&size(r)?, &size(s)?).is_some_and(|order| order.is_gt());
    let (larger, smaller) = if is_flat { (r, s) } else { (s, r) };
    let slope = on(Prim::Divide, smaller, larger)?;
    let sloped = |x: &Value| on(Prim::Mul, x, &slope);
    let stretch = on(Prim::Add, &Value::int(1), &sloped(&slope)?)?;
    let divisor = on(Prim::Mul, larger, &stretch)?;
    let (real, imaginary) = match parts(dividend) {
        Some((p, q)) if is_flat => (
            on(Prim::Add, p, &sloped(q)?)?,
            on(Prim::Sub, q, &sloped(p)?)?,
        ),
        Some((p, q)) => (
            on(Prim::Add, &sloped(p)?, q)?,
            on(Prim::Sub, &sloped(q)?, p)?,
        ),
        None if is_flat => (dividend.clone(), negated(&sloped(dividend)?)?),
        None => (sloped(dividend)?, negated(dividend)?),
    };
    Ok((
        on(Prim::Divide, &real, &divisor)?,
        on(Prim::Divide, &imaginary, &divisor)?,
    ))
}

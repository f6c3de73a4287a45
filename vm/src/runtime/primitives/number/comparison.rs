//! `< > <= >= =`. Numbers of different types are compared by their exact values.

use std::cmp::Ordering;

use tlisp_isa::Prim;

use super::complex::parts;
use super::division::EXACT_IN_DOUBLE;
use super::ratios::{Format, Fraction};
use super::tower::{Level, is_number};
use crate::heap::{Value, View, equal};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// Applies the call's primitive, which is a comparison.
pub fn compare(call: &Call, a: &Value, b: &Value) -> Fallible<bool> {
    let is_equality = matches!(call.prim, Prim::Same | Prim::NumberEqual);
    let order = match (a.view(), b.view()) {
        (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
        (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
        (x, y) if call.prim == Prim::Same && !(is_number(x) && is_number(y)) => {
            return Ok(!a.word().is_pair() && equal(a, b));
        }
        _ => match call.level(a, b)? {
            Level::Complex if is_equality => return Ok(are_equal_numbers(a, b)),
            Level::Complex => return call.not_real(a, b),
            Level::Integer | Level::Ratio | Level::Single | Level::Double => order(a, b),
        },
    };
    Ok(order.is_some_and(match call.prim {
        Prim::Less => Ordering::is_lt,
        Prim::Greater => Ordering::is_gt,
        Prim::LessEq => Ordering::is_le,
        Prim::GreaterEq => Ordering::is_ge,
        Prim::Same | Prim::NumberEqual => Ordering::is_eq,
        other => unreachable!("{other:?} is not a comparison"),
    }))
}

/// The double with just this value, if it is plain that there is one.
#[inline]
fn exact_double(number: &Value) -> Option<f64> {
    match number.view() {
        View::Int(number) => Some(number as f64).filter(|near| near.abs() < EXACT_IN_DOUBLE),
        View::Single(number) => Some(number.into()),
        View::Float(number) => Some(number),
        _ => None,
    }
}

/// The order of two reals. Rounding one to a float could make unequal numbers equal.
pub fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a.view(), b.view()) {
        (View::Int(a), View::Int(b)) => return Some(a.cmp(&b)),
        (View::BigInt(a), View::BigInt(b)) => return Some(a.cmp(b)),
        (View::BigInt(a), View::Int(b)) => return Some(a.cmp(&b.into())),
        (View::Int(a), View::BigInt(b)) => return Some(b.cmp(&a.into()).reverse()),
        _ => {}
    }
    match (exact_double(a), exact_double(b)) {
        (Some(a), Some(b)) => a.partial_cmp(&b),
        (Some(a), None) if !a.is_finite() => a.partial_cmp(&0.0),
        (None, Some(b)) if !b.is_finite() => 0.0.partial_cmp(&b),
        _ => Some(Fraction::of(a)?.compare(&Fraction::of(b)?)),
    }
}

/// `=`, of two numbers.
pub fn are_equal_numbers(a: &Value, b: &Value) -> bool {
    let zero = &Value::int(0);
    let (p, q) = parts(a).unwrap_or((a, zero));
    let (r, s) = parts(b).unwrap_or((b, zero));
    order(p, r) == Some(Ordering::Equal) && order(q, s) == Some(Ordering::Equal)
}

/// A double that is the same for numbers which are `=`.
pub fn rough_value(number: &Value) -> f64 {
    /// It is irrational, so that the points of a grid get different values.
    const IMAGINARY_WEIGHT: f64 = std::f64::consts::PI;
    if let Some((real, imaginary)) = parts(number) {
        return rough_value(real) + IMAGINARY_WEIGHT * rough_value(imaginary);
    }
    let rounded = || Some(Fraction::of(number)?.nearest(Format::DOUBLE));
    exact_double(number).or_else(rounded).unwrap_or(0.0)
}

//! `< > <= >= =`. An integer and a double are compared by their exact values.

use std::cmp::Ordering;

use dashu_int::IBig;
use tlisp_isa::Prim;

use super::checks::is_number;
use crate::heap::{Value, View, equal};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// Applies the call's primitive, which is one of the five.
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
        Prim::Same | Prim::NumberEqual => Ordering::is_eq,
        other => unreachable!("{other:?} is not a comparison"),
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

/// `=`, of two numbers.
pub fn are_equal_numbers(a: &Value, b: &Value) -> bool {
    rough_value(a) == rough_value(b)
}

/// A double that is the same for numbers which are `=`.
pub fn rough_value(number: &Value) -> f64 {
    match number.view() {
        View::Int(number) => number as f64,
        View::BigInt(number) => number.to_f64().value(),
        View::Float(number) => number,
        _ => 0.0,
    }
}

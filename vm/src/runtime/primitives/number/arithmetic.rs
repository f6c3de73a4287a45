//! `+ - * / mod rem`. On rationals they are exact, but for the classic `/`, which truncates.

use dashu_int::ops::BitTest;
use tlisp_isa::Prim;

use super::division::{Rounding, divide_doubles};
use super::singles::on_singles;
use super::tower::Level;
use super::{complex, ratios, singles};
use crate::heap::Value;
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// The operations on two doubles that cannot fail. A test's outcome is flipped if it is `negated`.
#[inline(always)]
pub fn on_doubles(prim: Prim, a: f64, b: f64, negated: bool) -> Option<Value> {
    let test = |holds: bool| Value::truth(holds != negated);
    Some(match prim {
        Prim::Add => Value::float(a + b),
        Prim::Sub => Value::float(a - b),
        Prim::Mul => Value::float(a * b),
        Prim::Div | Prim::Divide if b != 0.0 => Value::float(a / b),
        Prim::Less => test(a < b),
        Prim::Greater => test(a > b),
        Prim::LessEq => test(a <= b),
        Prim::GreaterEq => test(a >= b),
        Prim::NumberEqual => test(a == b),
        _ => return None,
    })
}

/// Applies the call's primitive, which is one of those.
#[inline]
pub fn arithmetic(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    operate(call, call.prim, a, b)
}

/// Applies `prim`, as a step of the call.
pub fn operate(call: &Call, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
    if let Some(result) = on_singles(prim, a.word(), b.word(), false) {
        return Ok(result);
    }
    if matches!(prim, Prim::Div | Prim::Divide | Prim::Mod | Prim::Rem) {
        call.check_divisor(a, b)?;
    }
    match call.level(a, b)? {
        Level::Integer => on_integers(call, prim, a, b),
        Level::Ratio => ratios::arithmetic(call, prim, a, b),
        Level::Single => singles::arithmetic(call, prim, a, b),
        Level::Double => {
            let a = call.double(a)?;
            let b = call.double(b)?;
            Ok(match prim {
                Prim::Mod => Value::float(divide_doubles(Rounding::Floor, a, b).remainder),
                Prim::Rem => Value::float(divide_doubles(Rounding::Truncate, a, b).remainder),
                // A ratio may be rounded to zero.
                Prim::Div | Prim::Divide => Value::float(a / b),
                _ => on_doubles(prim, a, b, false).expect("it is arithmetic"),
            })
        }
        Level::Complex => complex::arithmetic(call, prim, a, b),
    }
}

#[inline]
fn on_integers(call: &Call, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
    if prim == Prim::Divide {
        return ratios::arithmetic(call, prim, a, b);
    }
    let a = &*call.integer(a, "a number")?;
    let b = &*call.integer(b, "a number")?;
    Ok(Value::big(match prim {
        Prim::Add => a + b,
        Prim::Sub => a - b,
        Prim::Mul => {
            call.check_size(a.bit_len() + b.bit_len())?;
            a * b
        }
        Prim::Div => {
            call.before_work_on(a.bit_len())?;
            a / b
        }
        Prim::Mod | Prim::Rem => {
            call.before_work_on(a.bit_len())?;
            let rest = a % b;
            let has_wrong_sign = prim == Prim::Mod && !rest.is_zero() && rest.sign() != b.sign();
            if has_wrong_sign { rest + b } else { rest }
        }
        other => unreachable!("{other:?} is not arithmetic"),
    }))
}

//! `+ - * / mod rem`. On integers they are exact, and `/` truncates.

use dashu_int::ops::BitTest;
use tlisp_isa::Prim;

use super::checks::is_float;
use super::division::{Rounding, divide_doubles};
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
        _ => return None,
    })
}

/// Applies the call's primitive, which is one of the six.
pub fn arithmetic(call: &Call, a: &Value, b: &Value) -> Fallible<Value> {
    if matches!(call.prim, Prim::Div | Prim::Divide | Prim::Mod | Prim::Rem) {
        call.check_divisor(a, b)?;
    }
    if is_float(a) || is_float(b) {
        let a = call.double(a)?;
        let b = call.double(b)?;
        return Ok(match call.prim {
            Prim::Mod => Value::float(divide_doubles(Rounding::Floor, a, b).remainder),
            Prim::Rem => Value::float(divide_doubles(Rounding::Truncate, a, b).remainder),
            prim => on_doubles(prim, a, b, false).expect("the divisor is not zero"),
        });
    }
    let a = &*call.integer(a, "a number")?;
    let b = &*call.integer(b, "a number")?;
    Ok(Value::big(match call.prim {
        Prim::Add => a + b,
        Prim::Sub => a - b,
        Prim::Mul => {
            call.check_size(a.bit_len() + b.bit_len())?;
            a * b
        }
        Prim::Div | Prim::Divide => {
            call.before_work_on(a.bit_len())?;
            a / b
        }
        Prim::Mod | Prim::Rem => {
            call.before_work_on(a.bit_len())?;
            let rest = a % b;
            let has_wrong_sign =
                call.prim == Prim::Mod && !rest.is_zero() && rest.sign() != b.sign();
            if has_wrong_sign { rest + b } else { rest }
        }
        other => unreachable!("{other:?} is not arithmetic"),
    }))
}

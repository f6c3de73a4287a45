//! The primitives on numbers: integers of any size and doubles, and Common Lisp's ratios, single
//! floats and complex numbers. A number that meets one of a later type is converted to that, except
//! in a comparison, which is exact.
//!
//! | Module | Job |
//! |---|---|
//! | `tower` | The types, and their order |
//! | `checks` | Takes arguments as numbers, and bounds the size of a result |
//! | `arithmetic` | The four operations and the remainders |
//! | `comparison` | The order of two numbers |
//! | `division` | Quotients that are rounded to an integer |
//! | `integers` | Powers, bits, roots and digits of integers |
//! | `ratios`, `singles`, `complex` | The arithmetic of each, and conversion to it |
//! | `reals` | The functions whose result is a double |
//! | `random` | The generator |

mod arithmetic;
mod checks;
mod comparison;
mod complex;
mod division;
mod integers;
mod random;
mod ratios;
mod reals;
mod singles;
mod tower;

pub use arithmetic::{arithmetic, on_doubles};
use checks::is_float;
pub use comparison::{are_equal_numbers, compare, rough_value};
use division::{Rounding, rounded_quotient};
#[cfg(feature = "native")]
pub use singles::EXACT_IN_SINGLE;
pub use singles::on_singles;
use tlisp_isa::prim::NumberPrim;
pub use tower::is_number;

use super::call::{Call, Operands};
use crate::heap::Value;
use crate::runtime::Fallible;

#[inline(always)]
pub fn apply(call: &Call, prim: NumberPrim, [a, b, _]: Operands) -> Fallible<Value> {
    match prim {
        NumberPrim::Add
        | NumberPrim::Sub
        | NumberPrim::Mul
        | NumberPrim::Div
        | NumberPrim::Divide
        | NumberPrim::Mod
        | NumberPrim::Rem => arithmetic(call, a, b),
        NumberPrim::Less
        | NumberPrim::Greater
        | NumberPrim::LessEq
        | NumberPrim::GreaterEq
        | NumberPrim::Same
        | NumberPrim::NumberEqual => compare(call, a, b).map(Value::truth),
        NumberPrim::Floor => rounded_quotient(call, Rounding::Floor, a, b),
        NumberPrim::Ceiling => rounded_quotient(call, Rounding::Ceiling, a, b),
        NumberPrim::Round => rounded_quotient(call, Rounding::Nearest, a, b),
        NumberPrim::Truncate => rounded_quotient(call, Rounding::Truncate, a, b),
        NumberPrim::Float => call.double(a).map(Value::float),
        NumberPrim::Single => call.single(a).map(Value::single),
        NumberPrim::Rational => Ok(call.fraction(a)?.into_value()),
        NumberPrim::Complex => complex::make(call, a, b),
        NumberPrim::Modulus => complex::modulus(call, a),
        NumberPrim::Sqrt => reals::square_root(call, a).map(Value::float),
        NumberPrim::Exp => Ok(Value::float(call.double(a)?.exp())),
        NumberPrim::Log => reals::logarithm(call, a).map(Value::float),
        NumberPrim::Sin => Ok(Value::float(call.double(a)?.sin())),
        NumberPrim::Cos => Ok(Value::float(call.double(a)?.cos())),
        NumberPrim::Tan => Ok(Value::float(call.double(a)?.tan())),
        NumberPrim::Sinh => Ok(Value::float(call.double(a)?.sinh())),
        NumberPrim::Cosh => Ok(Value::float(call.double(a)?.cosh())),
        NumberPrim::Tanh => Ok(Value::float(call.double(a)?.tanh())),
        NumberPrim::LogOnePlus => Ok(Value::float(call.double(a)?.ln_1p())),
        NumberPrim::Asin => Ok(Value::float(reals::within_one(call, a)?.asin())),
        NumberPrim::Acos => Ok(Value::float(reals::within_one(call, a)?.acos())),
        NumberPrim::Atan => Ok(Value::float(call.double(a)?.atan2(call.double(b)?))),
        NumberPrim::Expt if is_float(a) || is_float(b) => {
            reals::power(call, a, b).map(Value::float)
        }
        NumberPrim::Expt => integers::power(call, a, b),
        NumberPrim::Isqrt => integers::square_root(call, a),
        NumberPrim::Ash => integers::shift(call, a, b),
        NumberPrim::LogAnd => integers::and(call, a, b),
        NumberPrim::LogOr => integers::bitwise(call, a, b, |a, b| a | b),
        NumberPrim::LogXor => integers::bitwise(call, a, b, |a, b| a ^ b),
        NumberPrim::Gcd => integers::gcd(call, a, b),
        NumberPrim::IntegerLength => integers::length(call, a),
        NumberPrim::LogCount => integers::count_ones(call, a),
        NumberPrim::ParseInteger => integers::parse(call, a, b),
        NumberPrim::Random => random::random(call, a, b),
    }
}

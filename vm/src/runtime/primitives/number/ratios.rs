//! Exact fractions: their arithmetic, and the way to and from floats. A float is a fraction too,
//! whose denominator is a power of 2.

use std::borrow::Cow;
use std::cmp::Ordering;

use dashu_int::ops::{Abs, BitTest, Gcd};
use dashu_int::{IBig, Sign};
use tlisp_isa::{Prim, Shape};

use super::division::{Rounding, divide_integers};
use super::tower::from_parts;
use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// The numbers that a type of float holds.
#[derive(Clone, Copy)]
pub struct Format {
    /// The bits of the significand.
    digits: isize,
    /// The power of 2 that is the least float above zero.
    least_scale: isize,
}

impl Format {
    pub const SINGLE: Self = Self::new(f32::MANTISSA_DIGITS, f32::MIN_EXP);
    pub const DOUBLE: Self = Self::new(f64::MANTISSA_DIGITS, f64::MIN_EXP);

    const fn new(digits: u32, least_exponent: i32) -> Self {
        Self {
            digits: digits as isize,
            least_scale: least_exponent as isize - digits as isize,
        }
    }
}

/// Its denominator is above 0.
pub struct Fraction<'v> {
    above: Cow<'v, IBig>,
    below: Cow<'v, IBig>,
}

fn integer_in(value: &Value) -> Option<Cow<'_, IBig>> {
    match value.view() {
        View::Int(number) => Some(Cow::Owned(number.into())),
        View::BigInt(number) => Some(Cow::Borrowed(number)),
        _ => None,
    }
}

fn gcd(a: &IBig, b: &IBig) -> IBig {
    a.gcd(b).into()
}

impl<'v> Fraction<'v> {
    fn new(above: IBig, below: IBig) -> Self {
        Self {
            above: Cow::Owned(above),
            below: Cow::Owned(below),
        }
    }

    /// The exact value of a real number that is finite.
    pub fn of(value: &'v Value) -> Option<Self> {
        match value.view() {
            View::Record(Shape::Ratio, [above, below]) => Some(Self {
                above: integer_in(above)?,
                below: integer_in(below)?,
            }),
            View::Single(number) => Self::of_double(number.into()),
            View::Float(number) => Self::of_double(number),
            _ => Some(Self {
                above: integer_in(value)?,
                below: Cow::Owned(IBig::ONE),
            }),
        }
    }

    /// Doubling is exact, and the first whole number that it gives is odd.
    fn of_double(mut number: f64) -> Option<Self> {
        let mut doublings = 0;
        while number.is_finite() && number.fract() != 0.0 {
            number *= 2.0;
            doublings += 1;
        }
        let above = IBig::try_from(number).ok()?;
        Some(Self::new(above, IBig::ONE << doublings))
    }

    /// The integer or ratio, if this is in lowest terms.
    pub fn into_value(self) -> Value {
        let above = Value::big(self.above.into_owned());
        if self.below.is_one() {
            return above;
        }
        from_parts(Shape::Ratio, [above, Value::big(self.below.into_owned())])
    }

    fn bits(&self) -> usize {
        self.above.bit_len().max(self.below.bit_len())
    }

    /// Two numerators over one denominator, the product of the two.
    pub fn numerators(&self, other: &Self) -> (IBig, IBig) {
        (&*self.above * &*other.below, &*other.above * &*self.below)
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        let (a, b) = self.numerators(other);
        a.cmp(&b)
    }

    /// The nearest number of a format, as a double. It may be beyond the format's greatest.
    pub fn nearest(&self, format: Format) -> f64 {
        let magnitude = (&*self.above).abs();
        let scaled = |scale: isize| match usize::try_from(scale) {
            Ok(scale) => (magnitude.clone(), &*self.below << scale),
            Err(_) => (&magnitude << scale.unsigned_abs(), (*self.below).clone()),
        };
        // The lengths tell the power of 2 of the leading bit, or one more.
        let estimate = magnitude.bit_len() as isize - self.below.bit_len() as isize;
        let (above, below) = scaled(estimate);
        let leading = estimate - isize::from(above < below);
        let scale = (leading + 1 - format.digits).max(format.least_scale);
        let (above, below) = scaled(scale);
        let significand = divide_integers(Rounding::Nearest, &above, &below);
        // The power is applied in halves, since the whole may be too small for `powi`.
        let scale = i32::try_from(scale).unwrap_or(i32::MAX);
        let half = scale / 2;
        let size = significand.to_f64().value() * 2_f64.powi(half) * 2_f64.powi(scale - half);
        self.above.sign() * size
    }

    /// This and `product` divide by common factors early, which keeps the arguments of `gcd` small
    /// (Knuth, The Art of Computer Programming, 4.5.1).
    fn sum(&self, other: &Self, sign: Sign) -> Self {
        let shared = gcd(&self.below, &other.below);
        let own_part = &*self.below / &shared;
        let other_part = &*other.below / &shared;
        let above = &*self.above * other_part + sign * (&*other.above * &own_part);
        let common = gcd(&above, &shared);
        Self::new(above / &common, own_part * (&*other.below / &common))
    }

    fn product(&self, other: &Self) -> Self {
        let first = gcd(&self.above, &other.below);
        let second = gcd(&other.above, &self.below);
        Self::new(
            (&*self.above / &first) * (&*other.above / &second),
            (&*self.below / &second) * (&*other.below / &first),
        )
    }

    fn reciprocal(&self) -> Self {
        let above = self.above.sign() * (*self.below).clone();
        Self::new(above, (&*self.above).abs())
    }

    fn remainder(&self, divisor: &Self, rounding: Rounding) -> Self {
        let (a, b) = self.numerators(divisor);
        let quotient = Self::new(divide_integers(rounding, &a, &b), IBig::ONE);
        self.sum(&quotient.product(divisor), Sign::Negative)
    }
}

impl Call<'_, '_> {
    pub(super) fn fraction<'v>(&self, value: &'v Value) -> Fallible<Fraction<'v>> {
        Fraction::of(value).ok_or_else(|| self.expected("a real number that is finite", value))
    }

    /// Two numbers, of which a product of parts is about to be computed.
    pub(super) fn fractions<'v>(&self, a: &'v Value, b: &'v Value) -> Fallible<[Fraction<'v>; 2]> {
        let a = self.fraction(a)?;
        let b = self.fraction(b)?;
        self.check_size(a.bits() + b.bits())?;
        Ok([a, b])
    }
}

/// An operation on two rationals. A divisor is not zero.
pub fn arithmetic(call: &Call, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
    let [a, b] = call.fractions(a, b)?;
    let result = match prim {
        Prim::Add => a.sum(&b, Sign::Positive),
        Prim::Sub => a.sum(&b, Sign::Negative),
        Prim::Mul => a.product(&b),
        Prim::Div | Prim::Divide => a.product(&b.reciprocal()),
        Prim::Mod => a.remainder(&b, Rounding::Floor),
        Prim::Rem => a.remainder(&b, Rounding::Truncate),
        other => unreachable!("{other:?} is not arithmetic"),
    };
    Ok(result.into_value())
}

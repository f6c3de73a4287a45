//! `~E` and `~G`.
//!
//! SBCL finds the mantissa by dividing floats, so its last digit is often off by one: `~E` writes
//! 2.675 as `2.6749998e+0`. Programs' output shows that, so the same is done here.

use std::f64::consts::LOG10_2;

use super::decimal::Decimal;
use super::directives::Parameters;
use super::numbers::{Field, Float, fixed_text, sign};
use super::parse::Head;
use super::printer::exponent_marker;
use super::run::Formatter;
use crate::heap::Value;
use crate::runtime::Fallible;

/// A subnormal double is multiplied by ten to this power first, or its divisor would overflow.
const SUBNORMAL_SHIFT: i32 = 16;

/// `~G` writes at least so many digits of a number that has them before the point.
const LEAST_GENERAL_DIGITS: i64 = 7;

/// Ten to a power, by repeated squaring.
fn power_of_ten(power: i32) -> f64 {
    let mut square = 10.0;
    let mut product = 1.0_f64;
    let mut rest = power.unsigned_abs();
    while rest > 0 {
        if rest % 2 == 1 {
            product *= square;
        }
        square *= square;
        rest /= 2;
    }
    if power < 0 { product.recip() } else { product }
}

/// A mantissa from 0.1 up to 1, and its exponent.
fn normalize(float: Float) -> (Decimal, i64) {
    let size = float.value.abs();
    if size == 0.0 {
        return (float.decimal(), 1);
    }
    let estimate = ((size.log2().floor() + 1.0) * LOG10_2).round() as i32;
    let near = if size.is_subnormal() {
        size * power_of_ten(SUBNORMAL_SHIFT) * power_of_ten(-estimate - SUBNORMAL_SHIFT)
    } else if estimate < 0 {
        size * 10.0 * power_of_ten(-estimate - 1)
    } else {
        size / 10.0 / power_of_ten(estimate - 1)
    };
    let down = (0..)
        .find(|power| near / power_of_ten(*power) < 1.0)
        .unwrap_or(0);
    let small = near / power_of_ten(down);
    let up = (0..)
        .find(|power| small * power_of_ten(*power) >= 0.1)
        .unwrap_or(0);
    let value = (small * power_of_ten(up)).copysign(float.value);
    (
        Float { value, ..float }.decimal(),
        (estimate + down - up).into(),
    )
}

/// The parameters `w,d,e,k,overflowchar,padchar,exponentchar`.
#[derive(Clone, Copy)]
struct Form {
    field: Field,
    decimals: Option<usize>,
    exponent_digits: Option<usize>,
    scale: i64,
    marker: Option<char>,
}

impl Formatter<'_, '_> {
    pub fn scientific(
        &mut self,
        head: &Head,
        parameters: &Parameters,
        is_general: bool,
        value: &Value,
    ) -> Fallible<()> {
        let form = Form {
            field: Field {
                width: parameters.count(0),
                overflow_mark: parameters.character(4),
                fill: parameters.character(5).unwrap_or(' '),
            },
            decimals: parameters.count(1),
            exponent_digits: parameters.count(2),
            scale: parameters.integer(3).unwrap_or(1),
            marker: parameters.character(6),
        };
        match Self::float(value) {
            None => self.other_than_float(value, form.field),
            Some(float) if is_general => self.general(head, form, float),
            Some(float) => self.exponential(head, form, float),
        }
    }

    fn exponential(&mut self, head: &Head, form: Form, float: Float) -> Fallible<()> {
        let Form { field, scale, .. } = form;
        let (mut mantissa, exponent) = normalize(float);
        mantissa.scale(scale);
        let exponent = exponent - scale;

        let prefers_double = self
            .printer
            .as_ref()
            .is_some_and(|it| it.settings.prefers_double);
        let marker = form
            .marker
            .unwrap_or(exponent_marker(float.is_double, prefers_double));
        let digits = exponent.unsigned_abs().to_string();
        let least_digits = form.exponent_digits.unwrap_or(digits.len());
        if let (Some(width), Some(mark)) = (field.width, field.overflow_mark)
            && digits.len() > least_digits
        {
            return self.out.repeat(mark, width);
        }
        let zeros = "0".repeat(least_digits.saturating_sub(digits.len()));
        let exponent_sign = if exponent < 0 { '-' } else { '+' };
        let suffix = format!("{marker}{exponent_sign}{zeros}{digits}");

        let decimals = form.decimals.map(|decimals| match scale {
            1.. => (decimals + 1).saturating_sub(scale as usize),
            _ => decimals,
        });
        let width = field
            .width
            .map(|width| width.saturating_sub(suffix.chars().count()));
        let sign = sign(mantissa.is_negative, head);
        self.fill_field(
            &(fixed_text(mantissa, sign, width, decimals) + &suffix),
            field,
        )
    }

    fn general(&mut self, head: &Head, form: Form, float: Float) -> Fallible<()> {
        let number = float.decimal();
        let (_, exponent) = normalize(float);
        let digits = form.decimals.unwrap_or_else(|| {
            let needed = number.whole_length() + number.fraction(0).len();
            needed.max(exponent.clamp(1, LEAST_GENERAL_DIGITS) as usize)
        });
        if !(0..=digits as i64).contains(&exponent) {
            let decimals = Some(digits);
            return self.exponential(head, Form { decimals, ..form }, float);
        }
        // Blanks stand where the marker, the sign and the digits of the exponent would.
        let blanks = form.exponent_digits.unwrap_or(2) + 2;
        let width = form.field.width.map(|width| width.saturating_sub(blanks));
        let sign = sign(number.is_negative, head);
        let text = fixed_text(number, sign, width, Some(digits - exponent as usize));
        self.fill_field(
            &text,
            Field {
                width,
                ..form.field
            },
        )?;
        self.out.repeat(' ', blanks)
    }
}

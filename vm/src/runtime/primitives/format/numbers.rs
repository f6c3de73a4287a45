//! The directives for numbers: `~D`, `~B`, `~O`, `~X`, `~F` and `~$`.
//!
//! Any other value than the kind of number that a directive is for is written as `~A` writes it. The
//! classic dialect pads that on the left, and Common Lisp as SBCL does.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};

use tlisp_isa::Shape;

use super::decimal::Decimal;
use super::directives::Parameters;
use super::parse::Head;
use super::printer::Settings;
use super::run::Formatter;
use crate::heap::{Style, Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// The room for a number.
#[derive(Clone, Copy)]
pub struct Field {
    pub width: Option<usize>,
    /// What fills the field if the number does not fit.
    pub overflow_mark: Option<char>,
    pub fill: char,
}

/// A finite float of either format.
#[derive(Clone, Copy)]
pub struct Float {
    pub value: f64,
    pub is_double: bool,
}

impl Float {
    pub fn decimal(self) -> Decimal {
        if self.is_double {
            Decimal::of_double(self.value)
        } else {
            Decimal::of_single(self.value as f32)
        }
    }
}

impl Formatter<'_, '_> {
    /// `~mincol,padchar,commachar,intervalD`, and the same in other radixes.
    pub fn integer(
        &mut self,
        head: &Head,
        parameters: &Parameters,
        radix: u8,
        value: &Value,
    ) -> Fallible<()> {
        let width = parameters.count(0).unwrap_or(0);
        let fill = parameters.character(1).unwrap_or(' ');
        let separator = parameters.character(2).unwrap_or(',');
        let group_size = parameters.count(3).unwrap_or(3);

        let (is_negative, mut text) = match value.view() {
            View::Int(number) if radix == 10 => (number < 0, number.unsigned_abs().to_string()),
            View::Int(number) => (number < 0, digits(self.call, &number.into(), radix)?),
            View::BigInt(number) => (*number < IBig::ZERO, digits(self.call, number, radix)?),
            _ if self.printer.is_some() => return self.print(value, |it| in_radix(it, radix)),
            _ => return self.other_value(value, width, fill),
        };
        if head.colon {
            text = grouped(&text, separator, group_size);
        }
        let sign = sign(is_negative, head);
        if !sign.is_empty() {
            text.insert_str(0, sign);
        }
        self.pad_left(&text, width, fill)
    }

    /// `~w,d,k,overflowchar,padcharF`.
    pub fn fixed(&mut self, head: &Head, parameters: &Parameters, value: &Value) -> Fallible<()> {
        let field = Field {
            width: parameters.count(0),
            overflow_mark: parameters.character(3),
            fill: parameters.character(4).unwrap_or(' '),
        };
        let Some(mut number) = self.decimal(value)? else {
            return self.other_than_float(value, field);
        };
        number.scale(parameters.integer(2).unwrap_or(0));
        let sign = sign(number.is_negative, head);
        self.fill_field(
            &fixed_text(number, sign, field.width, parameters.count(1)),
            field,
        )
    }

    pub fn fill_field(&mut self, text: &str, field: Field) -> Fallible<()> {
        match (field.width, field.overflow_mark) {
            (Some(width), Some(mark)) if text.len() > width => self.out.repeat(mark, width),
            _ => self.pad_left(text, field.width.unwrap_or(0), field.fill),
        }
    }

    pub fn other_than_float(&mut self, value: &Value, field: Field) -> Fallible<()> {
        let width = field.width.unwrap_or(0);
        if self.printer.is_none() {
            return self.other_value(value, width, field.fill);
        }
        let text = self.printed(value, Style::Plain)?;
        self.out.push(&text)?;
        self.out
            .repeat(' ', width.saturating_sub(text.chars().count()))
    }

    /// `~d,n,w,padchar$`. With a colon the sign comes before the padding.
    pub fn money(&mut self, head: &Head, parameters: &Parameters, value: &Value) -> Fallible<()> {
        let decimals = parameters.count(0).unwrap_or(2);
        let least_digits = parameters.count(1).unwrap_or(1);
        let width = parameters.count(2).unwrap_or(0);
        let fill = parameters.character(3).unwrap_or(' ');

        let Some(mut number) = self.decimal(value)? else {
            return self.other_value(value, width, fill);
        };
        number.round(decimals);
        let sign = sign(number.is_negative, head);
        let zeros = "0".repeat(least_digits.saturating_sub(number.whole_length()));
        let digits = format!("{zeros}{}.{}", number.whole(), number.fraction(decimals));
        if head.colon {
            self.out.push(sign)?;
            return self.pad_left(&digits, width.saturating_sub(sign.len()), fill);
        }
        self.pad_left(&format!("{sign}{digits}"), width, fill)
    }

    fn pad_left(&mut self, text: &str, width: usize, fill: char) -> Fallible<()> {
        if width > 0 {
            self.out
                .repeat(fill, width.saturating_sub(text.chars().count()))?;
        }
        self.out.push(text)
    }

    fn other_value(&mut self, value: &Value, width: usize, fill: char) -> Fallible<()> {
        let text = self.printed(value, Style::Plain)?;
        self.pad_left(&text, width, fill)
    }

    /// A real number as Common Lisp's directives take it: a rational becomes a single float.
    pub fn float(value: &Value) -> Option<Float> {
        let integer = |part: &Value| match part.view() {
            View::Int(number) => IBig::from(number),
            View::BigInt(number) => number.clone(),
            _ => IBig::ONE,
        };
        let (number, is_double) = match value.view() {
            View::Float(number) => (number, true),
            View::Single(number) => (number.into(), false),
            View::Int(_) | View::BigInt(_) => (integer(value).to_f32().value().into(), false),
            View::Record(Shape::Ratio, [above, below]) => (
                single_quotient(&integer(above), &integer(below)).into(),
                false,
            ),
            _ => return None,
        };
        let value: f64 = number;
        value.is_finite().then_some(Float { value, is_double })
    }

    /// The value in decimal, if it is a finite number.
    fn decimal(&self, value: &Value) -> Fallible<Option<Decimal>> {
        if self.printer.is_some()
            && let Some(float) = Self::float(value)
        {
            return Ok(Some(float.decimal()));
        }
        Ok(match value.view() {
            View::Int(number) => Some(Decimal::of_integer(
                number < 0,
                number.unsigned_abs().to_string(),
            )),
            View::BigInt(number) => Some(Decimal::of_integer(
                *number < IBig::ZERO,
                digits(self.call, number, 10)?,
            )),
            View::Float(number) if number.is_finite() => Some(Decimal::of_double(number)),
            View::Single(number) if number.is_finite() => Some(Decimal::of_single(number)),
            _ => None,
        })
    }
}

/// The nearest single float to a quotient. It has more bits than are kept, and a last one that says
/// whether any were dropped, so it is rounded only once.
fn single_quotient(above: &IBig, below: &IBig) -> f32 {
    let shift =
        (below.bit_len() + 2 * f32::MANTISSA_DIGITS as usize).saturating_sub(above.bit_len());
    let scaled = above.unsigned_abs() << shift;
    let below = below.unsigned_abs();
    let is_inexact = !(&scaled % &below).is_zero();
    let quotient = (scaled / below) | dashu_int::UBig::from(is_inexact);
    let size = (quotient.to_f64().value() * (-(shift as f64)).exp2()) as f32;
    if *above < IBig::ZERO { -size } else { size }
}

fn in_radix(settings: Settings, base: u8) -> Settings {
    Settings {
        base,
        shows_radix: false,
        ..settings.plain()
    }
}

/// The digits of an integer's magnitude. That takes long for a huge one, so the room for them is
/// checked first.
pub fn digits(call: &Call, number: &IBig, radix: u8) -> Fallible<String> {
    let magnitude = number.unsigned_abs();
    call.reserve(magnitude.bit_len() / radix.ilog2() as usize, 1)?;
    call.before_work_on(magnitude.bit_len())?;
    let mut digits = magnitude.in_radix(radix).to_string();
    digits.make_ascii_uppercase();
    Ok(digits)
}

/// A number without an exponent, with so many decimals, or else as many as the width allows.
pub fn fixed_text(
    mut number: Decimal,
    sign: &str,
    width: Option<usize>,
    decimals: Option<usize>,
) -> String {
    // The room for digits, beside the sign and the point.
    let room = width.map_or(usize::MAX, |width| width.saturating_sub(sign.len() + 1));
    match decimals {
        Some(decimals) => number.round(decimals),
        None if room > 0 => number.round(room.saturating_sub(number.whole_length())),
        // No rounding could make it fit.
        None => {}
    }
    let mut whole = number.whole();
    let mut fraction = number.fraction(decimals.unwrap_or(0));
    // A zero stands on an empty side of the point if it fits, or if there is no other digit.
    if decimals.is_none() && fraction.is_empty() && (whole.is_empty() || whole.len() < room) {
        fraction.push('0');
    }
    if whole.is_empty() && (fraction.is_empty() || fraction.len() < room) {
        whole.push('0');
    }
    format!("{sign}{whole}.{fraction}")
}

pub fn sign(is_negative: bool, head: &Head) -> &'static str {
    match (is_negative, head.at) {
        (true, _) => "-",
        (false, true) => "+",
        (false, false) => "",
    }
}

fn grouped(digits: &str, separator: char, group_size: usize) -> String {
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(group_size) {
            text.push(separator);
        }
        text.push(digit);
    }
    text
}

//! The directives for numbers: `~D`, `~B`, `~O`, `~X`, `~F` and `~$`.
//!
//! Any other value than the kind
//! of number that a directive is for is written as `~A` writes it, and padded on the left.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};

use super::decimal::Decimal;
use super::directives::Parameters;
use super::parse::Head;
use super::run::Formatter;
use crate::heap::{Style, Value, View};
use crate::runtime::Fallible;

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
            View::Int(number) => (number < 0, self.digits(&number.into(), radix)?),
            View::BigInt(number) => (*number < IBig::ZERO, self.digits(number, radix)?),
            _ => return self.other_value(value, width, fill),
        };
        if head.colon {
            text = grouped(&text, separator, group_size);
        }
        text.insert_str(0, sign(is_negative, head));
        self.pad_left(&text, width, fill)
    }

    /// `~w,d,k,overflowchar,padcharF`.
    pub fn fixed(&mut self, head: &Head, parameters: &Parameters, value: &Value) -> Fallible<()> {
        let width = parameters.count(0);
        let decimals = parameters.count(1);
        let scale = parameters.integer(2).unwrap_or(0);
        let overflow_mark = parameters.character(3);
        let fill = parameters.character(4).unwrap_or(' ');

        let Some(mut number) = self.decimal(value)? else {
            return self.other_value(value, width.unwrap_or(0), fill);
        };
        number.scale(scale);
        let sign = sign(number.is_negative, head);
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
        let text = format!("{sign}{whole}.{fraction}");
        match (width, overflow_mark) {
            (Some(width), Some(mark)) if text.len() > width => self.out.repeat(mark, width),
            _ => self.pad_left(&text, width.unwrap_or(0), fill),
        }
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
        self.out
            .repeat(fill, width.saturating_sub(text.chars().count()))?;
        self.out.push(text)
    }

    fn other_value(&mut self, value: &Value, width: usize, fill: char) -> Fallible<()> {
        let text = self.printed(value, Style::Plain)?;
        self.pad_left(&text, width, fill)
    }

    /// The digits of an integer's magnitude. That takes long for a huge one, so the room for them
    /// is checked first.
    fn digits(&self, number: &IBig, radix: u8) -> Fallible<String> {
        let magnitude = number.unsigned_abs();
        self.call
            .reserve(magnitude.bit_len() / radix.ilog2() as usize, 1)?;
        self.call.before_work_on(magnitude.bit_len())?;
        let mut digits = magnitude.in_radix(radix).to_string();
        digits.make_ascii_uppercase();
        Ok(digits)
    }

    /// The value in decimal, if it is a finite number.
    fn decimal(&self, value: &Value) -> Fallible<Option<Decimal>> {
        Ok(match value.view() {
            View::Int(number) => Some(Decimal::of_integer(
                number < 0,
                number.unsigned_abs().to_string(),
            )),
            View::BigInt(number) => Some(Decimal::of_integer(
                *number < IBig::ZERO,
                self.digits(number, 10)?,
            )),
            View::Float(number) if number.is_finite() => Some(Decimal::of_double(number)),
            _ => None,
        })
    }
}

fn sign(is_negative: bool, head: &Head) -> &'static str {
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

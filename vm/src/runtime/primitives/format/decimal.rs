//! A number as decimal digits. Scaling and rounding work on those, so they add no error.

use std::iter::repeat_n;

/// No double has more significant decimal digits.
const EXACT_DIGITS: usize = 767;

/// The number `0.digits` times ten to the power `point`.
pub struct Decimal {
    pub is_negative: bool,
    /// They neither start nor end with a zero, so zero itself has none.
    digits: String,
    point: i64,
    /// The double that the digits stand for. They are the shortest that read back as it, and seldom
    /// its exact value.
    double: Option<f64>,
}

impl Decimal {
    pub fn of_integer(is_negative: bool, mut digits: String) -> Self {
        let point = digits.len() as i64;
        trim_zeros(&mut digits);
        Self {
            is_negative,
            digits,
            point,
            double: None,
        }
    }

    pub fn of_double(number: f64) -> Self {
        let (digits, point) = split_scientific(&format!("{:e}", number.abs()));
        Self {
            is_negative: number.is_sign_negative(),
            digits,
            point,
            double: Some(number),
        }
    }

    pub fn of_single(number: f32) -> Self {
        let (digits, point) = split_scientific(&format!("{:e}", number.abs()));
        Self {
            is_negative: number.is_sign_negative(),
            digits,
            point,
            double: Some(number.into()),
        }
    }

    /// Multiplies by a power of ten.
    pub fn scale(&mut self, power: i64) {
        self.point += power;
    }

    /// Rounds to at most so many decimals. An exact half goes away from zero.
    pub fn round(&mut self, decimals: usize) {
        let Ok(kept) = usize::try_from(self.point.saturating_add_unsigned(decimals as u64)) else {
            self.digits.clear();
            return;
        };
        let rounds_up = match self.digits.get(kept..) {
            None | Some("") => return,
            Some("5") => !self.overstates_double(),
            Some(dropped) => dropped > "5",
        };
        self.digits.truncate(kept);
        if rounds_up {
            self.increment();
        }
        trim_zeros(&mut self.digits);
    }

    /// Whether the digits are above the double's exact magnitude, as 2.675 is. They then only look
    /// like a half.
    fn overstates_double(&self) -> bool {
        self.double.is_some_and(|double| {
            let (exact, _) = split_scientific(&format!("{:.EXACT_DIGITS$e}", double.abs()));
            self.digits > exact
        })
    }

    /// Adds one in the last place. The zeros that a carry leaves at the end are dropped.
    fn increment(&mut self) {
        self.digits
            .truncate(self.digits.trim_end_matches('9').len());
        match self.digits.pop() {
            Some(last) => self.digits.push(char::from(last as u8 + 1)),
            None => {
                self.digits.push('1');
                self.point += 1;
            }
        }
    }

    pub fn whole_length(&self) -> usize {
        if self.digits.is_empty() {
            0
        } else {
            self.point.max(0) as usize
        }
    }

    /// The digits before the point. A number below one has none.
    pub fn whole(&self) -> String {
        self.digits
            .chars()
            .chain(std::iter::repeat('0'))
            .take(self.whole_length())
            .collect()
    }

    /// The digits after the point, with zeros after them to make `least_length`.
    pub fn fraction(&self, least_length: usize) -> String {
        let leading_zeros = if self.digits.is_empty() {
            0
        } else {
            (-self.point).max(0) as usize
        };
        let mut fraction = "0".repeat(leading_zeros);
        fraction.push_str(self.digits.get(self.whole_length()..).unwrap_or_default());
        fraction.extend(repeat_n('0', least_length.saturating_sub(fraction.len())));
        fraction
    }
}

fn trim_zeros(digits: &mut String) {
    digits.truncate(digits.trim_end_matches('0').len());
}

/// The digits of Rust's `1.25e3`, and the place of the point among them.
fn split_scientific(text: &str) -> (String, i64) {
    let (mantissa, exponent) = text
        .split_once('e')
        .expect("a finite double has an exponent");
    let exponent: i64 = exponent.parse().expect("an exponent is an integer");
    let mut digits = mantissa.replace('.', "");
    trim_zeros(&mut digits);
    (digits, exponent + 1)
}

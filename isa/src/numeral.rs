//! The numbers that a token of Common Lisp can spell. The compiler's reader, the library's `read`
//! and the printer all ask here.

use dashu_int::IBig;
use dashu_int::ops::Gcd;

/// A real number.
#[derive(Clone, Debug, PartialEq)]
pub enum Numeral {
    /// An integer.
    Integer(IBig),
    /// In lowest terms, with a denominator above 1.
    Ratio(IBig, IBig),
    /// A single float.
    Single(f32),
    /// A double.
    Double(f64),
}

/// The number that a token spells, or `None` if it is a symbol. A float without a format of its own
/// is a double if `prefers_double`. The error is for a token that has the form of a number, and no
/// value.
pub fn parse(token: &str, radix: u32, prefers_double: bool) -> Result<Option<Numeral>, String> {
    let decimal = || integer(token.strip_suffix('.')?, 10);
    if let Some(number) = integer(token, radix).or_else(decimal) {
        return Ok(Some(Numeral::Integer(number)));
    }
    if let Some((above, below)) = token.split_once('/')
        && let Some((above, below)) = integer(above, radix).zip(natural(below, radix))
    {
        if below.is_zero() {
            return Err(format!("the ratio `{token}` divides by zero"));
        }
        return Ok(Some(ratio(above, below)));
    }
    float(token, prefers_double)
}

/// The quotient of two integers, of which the second is above 0.
pub fn ratio(above: IBig, below: IBig) -> Numeral {
    let divisor = IBig::from((&above).gcd(&below));
    if divisor == below {
        Numeral::Integer(above / divisor)
    } else {
        Numeral::Ratio(above / &divisor, below / divisor)
    }
}

fn natural(digits: &str, radix: u32) -> Option<IBig> {
    let are_digits = (2..=36).contains(&radix) && digits.chars().all(|digit| digit.is_digit(radix));
    are_digits.then(|| IBig::from_str_radix(digits, radix).ok())?
}

fn integer(token: &str, radix: u32) -> Option<IBig> {
    let magnitude = natural(unsigned(token), radix)?;
    Some(if token.starts_with('-') {
        -magnitude
    } else {
        magnitude
    })
}

fn unsigned(token: &str) -> &str {
    token.strip_prefix(['+', '-']).unwrap_or(token)
}

fn float(token: &str, prefers_double: bool) -> Result<Option<Numeral>, String> {
    let are_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let marker = token.find(|letter: char| "esfdlESFDL".contains(letter));
    let (mantissa, exponent) = marker.map_or((token, "0"), |at| (&token[..at], &token[at + 1..]));
    let digits = unsigned(mantissa);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let has_enough = !fraction.is_empty() || (marker.is_some() && !whole.is_empty());
    let has_exponent = !unsigned(exponent).is_empty() && are_digits(unsigned(exponent));
    if !(has_enough && has_exponent && are_digits(whole) && are_digits(fraction)) {
        return Ok(None);
    }
    let is_double = match marker.map(|at| token.as_bytes()[at].to_ascii_lowercase()) {
        Some(b'd' | b'l') => true,
        Some(b's' | b'f') => false,
        _ => prefers_double,
    };
    let plain = format!("{mantissa}e{exponent}");
    let (numeral, size, format) = if is_double {
        let number: f64 = plain.parse().unwrap_or(f64::INFINITY);
        (Numeral::Double(number), number, "double")
    } else {
        let number: f32 = plain.parse().unwrap_or(f32::INFINITY);
        (Numeral::Single(number), number.into(), "single")
    };
    if size.is_infinite() {
        Err(format!("`{token}` is too large for a {format} float"))
    } else if size == 0.0 && digits.contains(|digit| matches!(digit, '1'..='9')) {
        Err(format!("`{token}` is too small for a {format} float"))
    } else {
        Ok(Some(numeral))
    }
}

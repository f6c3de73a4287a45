//! `~R` without a radix: integers in English words, and in Roman numerals.

use super::numbers::digits;
use super::parse::Head;
use super::run::Formatter;
use crate::heap::{Value, View};
use crate::runtime::Fallible;

const UNITS: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen \
    fourteen fifteen sixteen seventeen eighteen nineteen";
/// From twenty on.
const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
/// The powers of a thousand, from the first on.
const PERIODS: &str = "thousand million billion trillion quadrillion quintillion sextillion \
    septillion octillion nonillion decillion undecillion duodecillion tredecillion \
    quattuordecillion quindecillion sexdecillion septendecillion octodecillion novemdecillion \
    vigintillion";

/// The endings of cardinals that do not simply add "th", with those of their ordinals.
const IRREGULAR: &[(&str, &str)] = &[
    ("one", "first"),
    ("two", "second"),
    ("three", "third"),
    ("five", "fifth"),
    ("eight", "eighth"),
    ("nine", "ninth"),
    ("twelve", "twelfth"),
    ("y", "ieth"),
];

const NUMERALS: &[(&str, i64)] = &[
    ("M", 1000),
    ("CM", 900),
    ("D", 500),
    ("CD", 400),
    ("C", 100),
    ("XC", 90),
    ("L", 50),
    ("XL", 40),
    ("X", 10),
    ("IX", 9),
    ("V", 5),
    ("IV", 4),
    ("I", 1),
];

impl Formatter<'_, '_> {
    pub fn words(&mut self, head: &Head, value: &Value) -> Fallible<()> {
        let number = match value.view() {
            View::Int(number) => number.into(),
            View::BigInt(number) => number.clone(),
            _ => return Err(self.expected("an integer for `~r`", value)),
        };
        let text = if head.at {
            i64::try_from(&number)
                .ok()
                .and_then(|number| roman(number, head.colon))
        } else {
            let sign = if number < 0.into() { "negative " } else { "" };
            let words = cardinal(&digits(self.call, &number, 10)?);
            let words = words.map(|words| if head.colon { ordinal(&words) } else { words });
            words.map(|words| format!("{sign}{words}"))
        };
        let text = text.ok_or_else(|| self.expected("an integer that `~r` can spell", value))?;
        self.out.push(&text)
    }
}

fn word(words: &str, index: usize) -> Option<&str> {
    words.split(' ').nth(index)
}

fn cardinal(digits: &str) -> Option<String> {
    let mut words: Vec<String> = Vec::new();
    for (period, group) in digits.as_bytes().rchunks(3).enumerate().rev() {
        let number = group
            .iter()
            .fold(0, |sum, digit| 10 * sum + usize::from(digit - b'0'));
        if number >= 100 {
            words.push(format!("{} hundred", word(UNITS, number / 100)?));
        }
        match (number % 100 / 10, number % 10) {
            (0, 0) if digits != "0" => {}
            (0 | 1, _) => words.push(word(UNITS, number % 100)?.to_owned()),
            (tens, 0) => words.push(word(TENS, tens - 2)?.to_owned()),
            (tens, ones) => words.push(format!("{}-{}", word(TENS, tens - 2)?, word(UNITS, ones)?)),
        }
        if number > 0 && period > 0 {
            words.push(word(PERIODS, period - 1)?.to_owned());
        }
    }
    Some(words.join(" "))
}

fn ordinal(cardinal: &str) -> String {
    let irregular = |(ending, ordinal): &(&str, &str)| {
        cardinal
            .strip_suffix(ending)
            .map(|stem| format!("{stem}{ordinal}"))
    };
    IRREGULAR
        .iter()
        .find_map(irregular)
        .unwrap_or_else(|| format!("{cardinal}th"))
}

/// The old numerals never subtract, and so reach further.
fn roman(mut number: i64, is_old: bool) -> Option<String> {
    let end = if is_old { 5000 } else { 4000 };
    if !(1..end).contains(&number) {
        return None;
    }
    let mut text = String::new();
    for (numeral, worth) in NUMERALS {
        if !is_old || numeral.len() == 1 {
            text.push_str(&numeral.repeat((number / worth) as usize));
            number %= worth;
        }
    }
    Some(text)
}

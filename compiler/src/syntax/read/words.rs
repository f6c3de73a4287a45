//! What a word between delimiters is: a number, a symbol, or a likely mistake.

use tlisp_isa::{Datum, Position, text};

use super::error;
use crate::syntax::diagnostic::{Diagnostic, Fallible};

/// The error for a `#\name` that names no character.
pub fn unknown_character(name: &str, at: Position) -> Diagnostic {
    let second = name.chars().nth(1);
    match second.filter(|second| text::is_combining_mark(*second)) {
        Some(mark) => {
            let message = format!(
                "`{name}` is not one character: it has the combining mark U+{:04X}",
                u32::from(mark)
            );
            error(at, message).with_help(
                "save the file with composed accents (NFC), or write a string".to_owned(),
            )
        }
        None => error(at, format!("no character is named `{name}`")),
    }
}

/// The number that a word spells, or `None` if it is a symbol. The error is for a number that tlisp
/// cannot hold.
pub fn number(word: &str) -> Result<Option<Datum>, String> {
    if !word.starts_with(|first: char| first.is_ascii_digit() || "+-.#".contains(first)) {
        return Ok(None);
    }
    if let Some(integer) = Datum::integer(word) {
        return Ok(Some(integer));
    }
    if let Some((above, below)) = word.split_once('/')
        && Datum::integer(above).and(Datum::integer(below)).is_some()
    {
        return Err(format!(
            "tlisp has no ratios such as `{word}`: write `(/ {above}.0 {below})` for a double"
        ));
    }
    let lower = word.to_ascii_lowercase();
    for (prefix, radix) in [("#x", 16), ("#o", 8), ("#b", 2)] {
        if let Some(digits) = lower.strip_prefix(prefix) {
            let parsed = i128::from_str_radix(digits, radix)
                .map(|number| Datum::integer(&number.to_string()));
            return parsed.map_err(|_| {
                format!("`{word}` is not an integer of at most 127 bits in base {radix}")
            });
        }
    }
    // Common Lisp's exponent markers all mean a double here.
    let plain = lower.replace(['d', 'f'], "e");
    let is_float =
        plain.contains(['.', 'e']) && plain.ends_with(|last: char| last.is_ascii_digit());
    match plain.parse::<f64>() {
        Ok(number) if is_float && number.is_finite() => Ok(Some(Datum::Float(number.to_bits()))),
        Ok(_) if is_float => Err(format!("`{word}` is too large for a double")),
        _ => Ok(None),
    }
}

/// Refuses words that are surely not meant as symbols.
pub fn check_symbol(word: &str, next: Option<char>, start: Position) -> Fallible<()> {
    for (column, character) in (start.column..).zip(word.chars()) {
        let (what, help) = match character {
            '‘' | '’' | '´' => ("a typographic quote", "write the plain quote '"),
            '“' | '”' | '„' => ("a typographic quote", "write the plain quote \""),
            '−' | '–' | '—' => ("a typographic dash", "write the plain hyphen -"),
            '（' | '）' => ("a full-width parenthesis", "write the plain ( or )"),
            '\u{200b}' | '\u{2060}' | '\u{ad}' => ("an invisible character", "delete it"),
            _ if character.is_control() => {
                ("a control character", "check that this file is source text")
            }
            _ => continue,
        };
        let message = format!("found {what}, U+{:04X}", u32::from(character));
        return Err(error(Position { column, ..start }, message).with_help(help.to_owned()));
    }
    let is_dispatch = word.strip_prefix('#').is_some_and(|rest| {
        rest.starts_with(['+', '-', '.', '*', '<'])
            || (!rest.is_empty() && matches!(next, Some('(' | '"')))
    });
    if is_dispatch && !matches!(word, "#t" | "#T") {
        let help = "the forms that start with # are #' #( #\\ #| #x #o #b #t and #f".to_owned();
        return Err(error(start, format!("tlisp does not read `{word}`")).with_help(help));
    }
    Ok(())
}

//! The names of symbols: when one needs bars around it, and the case of its letters.

use super::settings::{Letters, Settings};
use crate::runtime::primitives::letters::{lower_case, upper_case};

/// Appends the name of a symbol or of a package.
pub fn write_name(out: &mut String, name: &str, settings: &Settings) {
    if settings.escapes && needs_bars(name, settings.base.into()) {
        out.push('|');
        for character in name.chars() {
            if matches!(character, '|' | '\\') {
                out.push('\\');
            }
            out.push(character);
        }
        return out.push('|');
    }
    match settings.letters {
        Letters::Upper => out.push_str(name),
        Letters::Lower => out.extend(name.chars().map(lower_case)),
        Letters::Capitalized => {
            let mut is_in_word = false;
            for letter in name.chars() {
                out.push(if is_in_word {
                    lower_case(letter)
                } else {
                    letter
                });
                is_in_word = letter.is_alphanumeric();
            }
        }
    }
}

fn needs_bars(name: &str, base: u32) -> bool {
    let is_special = |character: char| {
        matches!(
            character,
            '\0'..=' ' | '\x7f' | '(' | ')' | '\'' | '"' | '`' | ','
        ) || matches!(character, ';' | ':' | '|' | '\\' | '#')
            || upper_case(character) != character
    };
    name.bytes().all(|byte| byte == b'.')
        || name.contains(is_special)
        || could_be_number(name, base)
}

/// Whether it is a "potential number", as section 2.3.1.1 of the standard defines those.
fn could_be_number(name: &str, base: u32) -> bool {
    let base = if name.contains('.') { 10 } else { base.max(10) };
    let is_digit = |character: char| character.is_digit(base);
    let is_marker = |character: char| character.is_ascii_alphabetic() && !is_digit(character);
    let may_follow = |(before, next): (char, char)| {
        let are_letters = before.is_ascii_alphabetic() && next.is_ascii_alphabetic();
        let is_allowed = next.is_ascii_alphanumeric() || "+-/.^_".contains(next);
        is_allowed && !(are_letters && (is_marker(before) || is_marker(next)))
    };
    name.starts_with(|first| is_digit(first) || "+-.^_".contains(first))
        && name.contains(is_digit)
        && !name.ends_with(['+', '-'])
        && name.chars().zip(name.chars().skip(1)).all(may_follow)
}

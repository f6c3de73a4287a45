//! How atoms are spelt. The reader, the printer and the disassembler share this, so what one writes
//! the other reads.

use std::borrow::Cow;
use std::fmt::{Display, LowerExp, Write};
use std::ops::Range;
use std::sync::LazyLock;

pub use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use crate::data::{Data, Datum};
use crate::id::DataId;
use crate::shape::Shape;

/// The magnitudes that Common Lisp prints without an exponent.
const PLAIN_FLOATS: Range<f64> = 1e-3..1e7;

/// The names that the classic dialect prints. A character with two is printed with the first.
const CHARACTER_NAMES: &[(&str, char)] = &[
    ("Space", ' '),
    ("Newline", '\n'),
    ("Tab", '\t'),
    ("Return", '\r'),
    ("Page", '\x0c'),
    ("Backspace", '\x08'),
    ("Esc", '\x1b'),
    ("Rubout", '\x7f'),
    ("Nul", '\0'),
    ("Linefeed", '\n'),
    ("Escape", '\x1b'),
];

/// Common Lisp's name for each character of Latin-1, one a line.
const LATIN_NAMES: &str = include_str!("character-names.txt");

/// Further names that are read.
const OTHER_NAMES: &[(&str, char)] = &[
    ("Null", '\0'),
    ("Bell", '\u{1f514}'),
    ("Bs", '\x08'),
    ("Ht", '\t'),
    ("Lf", '\n'),
    ("Nl", '\n'),
    ("Ff", '\x0c'),
    ("Formfeed", '\x0c'),
    ("Form", '\x0c'),
    ("Np", '\x0c'),
    ("Cr", '\r'),
    ("Altmode", '\x1b'),
    ("Sp", ' '),
    ("Delete", '\x7f'),
    ("Del", '\x7f'),
    ("Replacement_Character", '\u{fffd}'),
    ("Zero_Width_No-Break_Space", '\u{feff}'),
];

/// The text in Unicode's Normalization Form C, in which an accent is joined to its letter where one
/// character stands for both. Every symbol is spelt so, however it was made, since the other
/// spellings look the same.
pub fn nfc(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(text.nfc().collect())
    }
}

/// The character that `#\name` reads as.
pub fn named_character(name: &str) -> Option<char> {
    let mut characters = name.chars();
    match (characters.next(), characters.next()) {
        (only, None) => only,
        _ => character_called(name),
    }
}

/// The character with a name, in either case. `U+3BB` and `U3BB` name one by its code, and
/// `^A` a control character.
pub fn character_called(name: &str) -> Option<char> {
    let latin = LATIN_NAMES.lines().zip('\0'..);
    let mut names = CHARACTER_NAMES
        .iter()
        .chain(OTHER_NAMES)
        .copied()
        .chain(latin);
    if let Some((_, named)) = names.find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        return Some(named);
    }
    if let [b'^', letter] = name.as_bytes() {
        let control = letter.to_ascii_uppercase().wrapping_sub(b'@');
        return (control < b' ').then_some(control.into());
    }
    let code = name.strip_prefix(['U', 'u'])?;
    char::from_u32(u32::from_str_radix(code, 16).ok()?)
}

/// Common Lisp's name for a character. One beyond Latin-1 is named by its code.
pub fn character_name(character: char) -> Cow<'static, str> {
    static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| LATIN_NAMES.lines().collect());
    match NAMES.get(character as usize) {
        Some(name) => Cow::Borrowed(name),
        None => Cow::Owned(format!("U{:04X}", u32::from(character))),
    }
}

/// Appends a character as `#\name`.
pub fn write_character(out: &mut String, character: char) {
    out.push_str("#\\");
    match CHARACTER_NAMES
        .iter()
        .find(|(_, named)| *named == character)
    {
        Some((name, _)) => out.push_str(name),
        None => out.push(character),
    }
}

/// Appends a string in quotes.
pub fn write_string(out: &mut String, characters: impl Iterator<Item = char>) {
    out.push('"');
    for character in characters {
        if matches!(character, '"' | '\\') {
            out.push('\\');
        }
        out.push(character);
    }
    out.push('"');
}

/// Appends the shortest digits that read back as `number`, with an exponent where Common Lisp uses
/// one.
pub fn write_float(out: &mut String, number: impl Into<f64> + Display + LowerExp + Copy) {
    let size = number.into().abs();
    if !size.is_finite() {
        let _ = write!(out, "#<{}>", number.to_string().to_lowercase());
        return;
    }
    let plain = size == 0.0 || PLAIN_FLOATS.contains(&size);
    let text = if plain {
        format!("{number}")
    } else {
        format!("{number:e}")
    };
    let (digits, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let point = if digits.contains('.') { "" } else { ".0" };
    out.extend([digits, point, exponent]);
}

/// Appends `...` in place of all that `out` holds beyond `limit` bytes.
pub fn abbreviate(out: &mut String, limit: usize) {
    if out.len() > limit {
        out.truncate(out.floor_char_boundary(limit));
        out.push_str("...");
    }
}

/// What stands before the parts of an object in a message.
pub const fn record_opening(shape: Shape) -> &'static str {
    match shape {
        Shape::Complex => "#C(",
        Shape::Instance => "#S(",
        Shape::Window | Shape::Grid => "#A(",
        _ => "#(",
    }
}

/// Something that [`show`] has yet to write. It keeps a stack of these, so that it never recurses.
enum Unwritten {
    Datum(DataId),
    Text(&'static str),
}

/// Pushes the items with spaces between them, so that the first is popped first.
fn push_spaced(pending: &mut Vec<Unwritten>, items: &[DataId]) {
    for (index, item) in items.iter().enumerate().rev() {
        pending.push(Unwritten::Datum(*item));
        if index > 0 {
            pending.push(Unwritten::Text(" "));
        }
    }
}

/// A datum as `print` writes it, abbreviated beyond `limit` bytes.
pub fn show(data: &Data, root: DataId, limit: usize) -> String {
    let mut out = String::new();
    let mut pending = vec![Unwritten::Datum(root)];
    while out.len() <= limit
        && let Some(next) = pending.pop()
    {
        match next {
            Unwritten::Text(text) => out.push_str(text),
            Unwritten::Datum(id) => match &data[id] {
                Datum::Nil => out.push_str("()"),
                Datum::Int(number) => out.push_str(&number.to_string()),
                Datum::BigInt(text) | Datum::Symbol(text) => out.push_str(text),
                Datum::Float(bits) => write_float(&mut out, f64::from_bits(*bits)),
                Datum::Single(bits) => write_float(&mut out, f32::from_bits(*bits)),
                Datum::Object(Shape::Ratio, parts) if let [above, below] = parts[..] => {
                    let slash = Unwritten::Text("/");
                    pending.extend([Unwritten::Datum(below), slash, Unwritten::Datum(above)]);
                }
                Datum::Object(shape, parts) => {
                    out.push_str(record_opening(*shape));
                    pending.push(Unwritten::Text(")"));
                    push_spaced(&mut pending, parts);
                }
                Datum::Char(character) => write_character(&mut out, *character),
                Datum::String(text) => write_string(&mut out, text.chars()),
                Datum::List(items, tail) => {
                    out.push('(');
                    pending.push(Unwritten::Text(")"));
                    if data[*tail] != Datum::Nil {
                        pending.extend([Unwritten::Datum(*tail), Unwritten::Text(" . ")]);
                    }
                    push_spaced(&mut pending, items);
                }
                Datum::Vector(items) => {
                    out.push_str("#(");
                    pending.push(Unwritten::Text(")"));
                    push_spaced(&mut pending, items);
                }
            },
        }
    }
    abbreviate(&mut out, limit);
    out
}

//! Values as text, without recursion.

use std::fmt::Write;

use dashu_int::ops::BitTest;
use tlisp_isa::text;

use super::kinds::{Notation, Parts};
use super::{Symbols, Value, View};
use crate::system::limits::SLOW_INTEGER_BITS;

/// How much of a value a message shows, in bytes.
pub const SHOWN_BYTES: usize = 72;

const INTERNAL: &str = "#<internal>";

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// As `read` would read it.
    Readable,
    /// Strings and characters without quotes.
    Plain,
}

/// A value, short enough for a message.
pub fn show(value: &Value, symbols: &Symbols) -> String {
    let mut out = String::new();
    let is_cut = write(
        value,
        Style::Readable,
        symbols,
        &mut out,
        SHOWN_BYTES,
        &mut |_| Err(()),
    )
    .is_err();
    if is_cut && out.len() <= SHOWN_BYTES {
        out.push_str("#<huge integer>");
    }
    text::abbreviate(&mut out, SHOWN_BYTES);
    out
}

/// What is left of a list or an object that has been opened.
enum Rest<'a> {
    List(&'a Value),
    Items(Parts<'a>),
    /// Only the closing parenthesis.
    End,
}

/// Appends a value to `out`. Whenever that is longer than `limit`, and before a huge integer,
/// `overflow` may empty it, or stop the writing.
pub fn write<E>(
    value: &Value,
    style: Style,
    symbols: &Symbols,
    out: &mut String,
    limit: usize,
    overflow: &mut dyn FnMut(&mut String) -> Result<(), E>,
) -> Result<(), E> {
    let mut open = Vec::new();
    let mut next = Some(value);
    loop {
        if out.len() > limit {
            overflow(out)?;
        }
        if let Some(value) = next.take() {
            if let Some((car, cdr)) = value.as_pair() {
                out.push('(');
                open.push(Rest::List(cdr));
                next = Some(car);
                continue;
            }
            let view = value.view();
            if matches!(view, View::BigInt(number) if number.bit_len() > SLOW_INTEGER_BITS) {
                overflow(out)?;
            }
            match value.kind().map(|kind| kind.description().notation) {
                None | Some(Notation::AsImmediate) => write_immediate(view, style, symbols, out),
                Some(Notation::Atom(write_atom)) => write_atom(view, style, out),
                Some(Notation::Internal) => out.push_str(INTERNAL),
                Some(Notation::Items(opening)) => {
                    out.push_str(opening);
                    let mut parts = value.contents().map(|contents| contents.parts);
                    next = parts.as_mut().and_then(Parts::next);
                    open.push(parts.map_or(Rest::End, Rest::Items));
                }
            }
            continue;
        }
        let Some(rest) = open.last_mut() else {
            return Ok(());
        };
        if let Some((separator, item)) = rest.advance() {
            out.push_str(separator);
            next = Some(item);
        } else {
            out.push(')');
            open.pop();
        }
    }
}

impl<'a> Rest<'a> {
    /// The next item, and what stands before it.
    fn advance(&mut self) -> Option<(&'static str, &'a Value)> {
        match self {
            Self::List(list) if let Some((car, cdr)) = list.as_pair() => {
                *list = cdr;
                Some((" ", car))
            }
            &mut Self::List(tail) => {
                *self = Self::End;
                (!tail.is_nil()).then_some((" . ", tail))
            }
            Self::Items(parts) => Some((" ", parts.next()?)),
            Self::End => None,
        }
    }
}

/// Writes a value of a type that has an immediate form.
fn write_immediate(view: View, style: Style, symbols: &Symbols, out: &mut String) {
    match view {
        View::Nil => out.push_str("()"),
        View::Int(number) => _ = write!(out, "{number}"),
        View::Float(number) => text::write_float(out, number),
        View::Single(number) => text::write_float(out, number),
        View::Symbol(symbol) => symbols.with_name(symbol, |name| match name.strip_prefix(':') {
            // `princ` drops a keyword's colon, as Common Lisp does.
            Some(bare) if style == Style::Plain && !bare.is_empty() => out.push_str(bare),
            _ => out.push_str(name),
        }),
        View::Char(character) if style == Style::Plain => out.push(character),
        View::Char(character) => text::write_character(out, character),
        View::Marker => out.push_str(INTERNAL),
        _ => unreachable!("any other object has a notation of its own"),
    }
}

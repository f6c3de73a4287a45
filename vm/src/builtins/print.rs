//! Values as text, without recursion.

use std::fmt::Write;

use dashu_int::ops::BitTest;
use tlisp_isa::text;

use crate::heap::{Value, View};
use crate::limits::SLOW_INTEGER_BITS;
use crate::symbols::Symbols;

/// How much of a value a message shows, in bytes.
const SHOWN_BYTES: usize = 72;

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

/// What is left of a list or vector that has been opened.
enum Rest<'a> {
    List(&'a Value),
    Vector(&'a [Value]),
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
            match value.view() {
                View::Pair(car, cdr) => {
                    out.push('(');
                    open.push(Rest::List(cdr));
                    next = Some(car);
                }
                View::Vector(items) => {
                    out.push_str("#(");
                    open.push(Rest::Vector(items.get(1..).unwrap_or_default()));
                    next = items.first();
                }
                atom @ View::BigInt(number) if number.bit_len() > SLOW_INTEGER_BITS => {
                    overflow(out)?;
                    write_atom(atom, style, symbols, out);
                }
                atom => write_atom(atom, style, symbols, out),
            }
            continue;
        }
        let (separator, item, rest) = match open.pop() {
            None => return Ok(()),
            Some(Rest::List(list)) if let Some((car, cdr)) = list.as_pair() => {
                (" ", car, Rest::List(cdr))
            }
            Some(Rest::List(tail)) if !tail.is_nil() => (" . ", tail, Rest::Vector(&[])),
            Some(Rest::Vector([first, others @ ..])) => (" ", first, Rest::Vector(others)),
            Some(_) => {
                out.push(')');
                continue;
            }
        };
        out.push_str(separator);
        open.push(rest);
        next = Some(item);
    }
}

fn write_atom(atom: View, style: Style, symbols: &Symbols, out: &mut String) {
    match atom {
        View::Nil => out.push_str("()"),
        View::Int(number) => _ = write!(out, "{number}"),
        View::BigInt(number) => _ = write!(out, "{number}"),
        View::Float(number) => text::write_float(out, number),
        View::Symbol(symbol) => symbols.with_name(symbol, |name| {
            // `princ` drops a keyword's colon, as Common Lisp does.
            out.push_str(
                name.strip_prefix(':')
                    .filter(|rest| style == Style::Plain && !rest.is_empty())
                    .unwrap_or(name),
            );
        }),
        View::Char(character) if style == Style::Plain => out.push(character),
        View::Char(character) => text::write_character(out, character),
        View::String(characters) if style == Style::Plain => out.extend(characters),
        View::String(characters) => text::write_string(out, characters.iter().copied()),
        View::Closure(function, _) => _ = write!(out, "#<function {}>", function.name),
        View::Table(table) => _ = write!(out, "#<table of {}>", table.len()),
        _ => out.push_str("#<internal>"),
    }
}

//! The text of values that have no parts to lay out: numbers, characters, symbols, strings, and the
//! objects that cannot be read back.

use std::fmt::{Display, LowerExp, Write};

use dashu_int::IBig;
use tlisp_isa::{Shape, symbol, text};

use super::super::numbers::digits;
use super::Walk;
use super::questions::Portrait;
use super::symbols::write_name;
use crate::heap::{Value, View, packed};
use crate::runtime::{Cause, Fallible};

/// What stands for the address of an object. A real one would differ from run to run.
const IDENTITY: &str = "{1000000003}";

/// The names of the tests of hash tables, by their numbers.
const TESTS: [&str; 4] = ["EQ", "EQL", "EQUAL", "EQUALP"];

/// The package whose symbols a program sees at its start, beside the standard's.
const EXTENSIONS: &str = "SB-EXT";

/// The letter of the exponent of a float in this format.
pub fn exponent_marker(is_double: bool, prefers_double: bool) -> char {
    match (is_double, prefers_double) {
        (true, false) => 'd',
        (false, true) => 'f',
        _ => 'e',
    }
}

/// The type of the items of a simple vector.
pub fn element_type(shape: Shape) -> String {
    let bits = packed::item_bits(shape);
    match shape {
        Shape::String => "CHARACTER".to_owned(),
        Shape::Bits => "BIT".to_owned(),
        Shape::Fixnums => "FIXNUM".to_owned(),
        Shape::Singles => "SINGLE-FLOAT".to_owned(),
        Shape::Doubles => "DOUBLE-FLOAT".to_owned(),
        _ if packed::is_signed(shape) => format!("(SIGNED-BYTE {bits})"),
        _ if shape.is_packed() => format!("(UNSIGNED-BYTE {bits})"),
        _ => "T".to_owned(),
    }
}

/// The name of a function as traces show it, in upper case and without its package.
fn bare_name(shown: &str) -> String {
    let name = shown.rsplit_once("::").map_or(shown, |(_, name)| name);
    name.to_uppercase()
}

impl Walk<'_, '_, '_> {
    /// Appends a value that is no list, array or instance.
    pub(super) fn atom(&mut self, value: &Value, out: &mut String) -> Fallible<()> {
        let escapes = self.settings.escapes;
        match value.view() {
            View::Nil => self.symbol(value, "NIL", out),
            View::Symbol(symbol) => {
                let symbols = &self.call.job.world().symbols;
                symbols.with_name(symbol, |spelling| self.symbol(value, spelling, out));
            }
            View::Int(_) | View::BigInt(_) if self.settings.base == 10 => {
                self.integer(value, out)?;
                out.extend(self.settings.shows_radix.then_some('.'));
            }
            View::Int(_) | View::BigInt(_) => {
                self.radix(out);
                self.integer(value, out)?;
            }
            View::Record(Shape::Ratio, [above, below]) => {
                self.radix(out);
                self.integer(above, out)?;
                out.push('/');
                self.integer(below, out)?;
            }
            View::Record(Shape::Complex, [real, imaginary]) => {
                out.push_str("#C(");
                self.atom(real, out)?;
                out.push(' ');
                self.atom(imaginary, out)?;
                out.push(')');
            }
            View::Single(number) => self.float(number, false, out),
            View::Float(number) => self.float(number, true, out),
            View::Char(character) if !escapes => out.push(character),
            View::Char(character) => write_character(out, character, self.settings.is_readable),
            View::Map(map) => {
                let test = TESTS[usize::from(map.test) % TESTS.len()];
                let description = format!("HASH-TABLE :TEST {test} :COUNT {}", map.len());
                self.unreadable(value, &description, out)?;
            }
            // A hidden name of the library says as little as none.
            View::Closure(function, _)
                if function.name() == "lambda" || function.name().starts_with('%') =>
            {
                match self.questions.portrait(self.call, value, escapes) {
                    Some(Portrait::Text(text @ [_, ..])) => out.extend(text),
                    _ => self.unreadable(value, "FUNCTION (LAMBDA ())", out)?,
                }
            }
            View::Closure(function, _) => {
                self.refuse_if_readable(value)?;
                _ = write!(out, "#<FUNCTION {}>", bare_name(function.name()));
            }
            _ => self.unreadable(value, "INTERNAL", out)?,
        }
        Ok(())
    }

    fn refuse_if_readable(&self, value: &Value) -> Fallible<()> {
        if !self.settings.is_readable {
            return Ok(());
        }
        let symbols = &self.call.job.world().symbols;
        let named = |name| symbols.intern(name, crate::heap::Origin::Computed);
        let detail = [named("PRINT-NOT-READABLE"), named(":OBJECT"), value.clone()];
        let message = format!("{} cannot be printed readably", self.call.job.show(value));
        Err(Cause::Signal {
            tag: Value::vector(detail.into_iter()),
            value: Value::text(&message),
        }
        .into())
    }

    pub(super) fn unreadable(&self, value: &Value, words: &str, out: &mut String) -> Fallible<()> {
        self.refuse_if_readable(value)?;
        _ = write!(out, "#<{words} {IDENTITY}>");
        Ok(())
    }

    fn radix(&self, out: &mut String) {
        match self.settings.base {
            _ if !self.settings.shows_radix => {}
            2 => out.push_str("#b"),
            8 => out.push_str("#o"),
            16 => out.push_str("#x"),
            base => _ = write!(out, "#{base}r"),
        }
    }

    fn integer(&self, value: &Value, out: &mut String) -> Fallible<()> {
        let mut write = |number: &IBig| {
            out.extend((*number < IBig::ZERO).then_some('-'));
            digits(self.call, number, self.settings.base).map(|text| out.push_str(&text))
        };
        match value.view() {
            View::Int(number) if self.settings.base == 10 => _ = write!(out, "{number}"),
            View::Int(number) => write(&number.into())?,
            View::BigInt(number) => write(number)?,
            _ => unreachable!("the parts of a ratio are integers"),
        }
        Ok(())
    }

    fn float<F>(&self, number: F, is_double: bool, out: &mut String)
    where
        F: Into<f64> + Display + LowerExp + Copy,
    {
        let format = if is_double { "DOUBLE" } else { "SINGLE" };
        match number.into() {
            f64::INFINITY => _ = write!(out, "#.{format}-FLOAT-POSITIVE-INFINITY"),
            f64::NEG_INFINITY => _ = write!(out, "#.{format}-FLOAT-NEGATIVE-INFINITY"),
            wide if wide.is_nan() => _ = write!(out, "#<{format}-FLOAT quiet NaN>"),
            _ => {
                let start = out.len();
                text::write_float(out, number);
                let marker = exponent_marker(is_double, self.settings.prefers_double);
                match out[start..].find('e').map(|at| start + at) {
                    _ if marker == 'e' => {}
                    Some(at) => out.replace_range(at..=at, marker.encode_utf8(&mut [0])),
                    None => out.extend([marker, '0']),
                }
            }
        }
    }

    fn symbol(&mut self, value: &Value, spelling: &str, out: &mut String) {
        let (home, name) = symbol::parts(spelling);
        if self.settings.escapes {
            self.qualifier(value, spelling, home, out);
        }
        write_name(out, name, &self.settings);
    }

    /// Appends what stands before the name of a symbol.
    fn qualifier(&mut self, value: &Value, spelling: &str, home: &str, out: &mut String) {
        let qualifier: String = match self.settings.package {
            _ if home == symbol::KEYWORD => return out.push(':'),
            _ if home.starts_with(symbol::UNINTERNED) => {
                return out.extend(self.settings.marks_gensyms.then_some("#:"));
            }
            None if matches!(home, symbol::COMMON_LISP | symbol::USER | EXTENSIONS) => return,
            None if home == symbol::LIBRARY => format!("{home}::"),
            // A program that makes no package can only name what other packages export.
            None => format!("{home}:"),
            Some(current) if current.iter().copied().eq(home.chars()) => return,
            Some(_) => {
                let answer = self.questions.qualifier(value, spelling);
                answer.unwrap_or_default().iter().collect()
            }
        };
        let package = qualifier.trim_end_matches(':');
        if !matches!(package, "" | "#") {
            write_name(out, package, &self.settings);
            out.push_str(&qualifier[package.len()..]);
        } else {
            out.push_str(&qualifier);
        }
    }
}

/// Appends a character as `#\name`. A visible one of ASCII is named only if `prefers_name`.
pub fn write_character(out: &mut String, character: char, prefers_name: bool) {
    out.push_str("#\\");
    if matches!(character, ' '..='~') && !prefers_name {
        out.push(character);
    } else {
        out.push_str(&text::character_name(character));
    }
}

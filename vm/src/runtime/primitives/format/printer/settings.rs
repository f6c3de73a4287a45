//! The values of the printer's variables, which the library passes as a vector.

use super::super::sink::Destination;
use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::layout::Page;
use crate::runtime::primitives::Call;

const RADIXES: std::ops::RangeInclusive<i64> = 2..=36;

/// How the capital letters of a symbol are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Letters {
    Upper,
    Lower,
    Capitalized,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub shows_arrays: bool,
    pub base: u8,
    pub letters: Letters,
    pub shows_sharing: bool,
    pub escapes: bool,
    pub marks_gensyms: bool,
    pub length: Option<usize>,
    pub level: Option<usize>,
    pub is_pretty: bool,
    pub shows_radix: bool,
    pub is_readable: bool,
    pub page: Page,
    pub prefers_double: bool,
    /// The name of the current package. `None` in a program that has no packages of its own.
    pub package: Option<&'a [char]>,
}

/// What a call is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// Text for a destination that is in this column.
    Text(Destination, usize),
    /// The number of arguments that the control string leaves.
    Leftover,
}

/// The third argument of `%render`.
pub struct Request<'a> {
    pub purpose: Purpose,
    pub answers: &'a Value,
    pub settings: Settings<'a>,
}

impl<'a> Request<'a> {
    pub fn read(call: &Call, vector: &'a Value) -> Fallible<Self> {
        let View::Vector(
            [
                column,
                answers,
                array,
                base,
                case,
                circle,
                escape,
                gensym,
                length,
                level,
                lines,
                miser_width,
                pretty,
                radix,
                readably,
                right_margin,
                float_format,
                package,
            ],
        ) = vector.view()
        else {
            return Err(call.expected("the printer's settings", vector));
        };
        let count = |value: &Value| match value.view() {
            View::Nil | View::BigInt(_) => Ok(None),
            View::Int(number @ 0..) => Ok(Some(number as usize)),
            _ => Err(call.expected("a count or NIL in a variable of the printer", value)),
        };
        let is_named = |value: &Value, names: &[&str]| match value.view() {
            View::Symbol(symbol) => {
                let symbols = &call.job.world().symbols;
                symbols.with_name(symbol, |name| names.contains(&name))
            }
            _ => false,
        };
        let settings = Settings {
            shows_arrays: !array.is_nil(),
            base: match base.view() {
                View::Int(base) if RADIXES.contains(&base) => base as u8,
                _ => return Err(call.expected("a *print-base* from 2 to 36", base)),
            },
            letters: match case {
                _ if is_named(case, &[":UPCASE"]) => Letters::Upper,
                _ if is_named(case, &[":DOWNCASE"]) => Letters::Lower,
                _ if is_named(case, &[":CAPITALIZE"]) => Letters::Capitalized,
                _ => return Err(call.expected("a case in *print-case*", case)),
            },
            shows_sharing: !circle.is_nil(),
            escapes: !escape.is_nil(),
            marks_gensyms: !gensym.is_nil(),
            length: count(length)?,
            level: count(level)?,
            is_pretty: !pretty.is_nil(),
            shows_radix: !radix.is_nil(),
            is_readable: !readably.is_nil(),
            page: Page {
                width: count(right_margin)?.unwrap_or(Page::DEFAULT.width),
                miser_width: count(miser_width)?,
                lines: count(lines)?.filter(|_| readably.is_nil()),
            },
            prefers_double: is_named(float_format, &["DOUBLE-FLOAT", "LONG-FLOAT"]),
            package: package.characters(),
        };
        let purpose = match column.view() {
            View::Int(_) => Purpose::Text(Destination::String, count(column)?.unwrap_or(0)),
            View::Nil => Purpose::Text(Destination::Recording, 0),
            _ => Purpose::Leftover,
        };
        Ok(Self {
            purpose,
            answers,
            settings,
        })
    }
}

impl Settings<'_> {
    /// As `princ` binds them.
    pub fn plain(self) -> Self {
        Self {
            escapes: false,
            is_readable: false,
            ..self
        }
    }

    /// As `prin1` binds them.
    pub fn escaped(self) -> Self {
        Self {
            escapes: true,
            ..self
        }
    }

    /// With what `*print-readably*` overrides.
    pub fn in_effect(self) -> Self {
        if !self.is_readable {
            return self;
        }
        Self {
            shows_arrays: true,
            escapes: true,
            marks_gensyms: true,
            length: None,
            level: None,
            ..self
        }
    }
}

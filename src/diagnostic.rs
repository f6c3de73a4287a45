//! An error or a warning about a program, and its layout as text.
//!
//! A diagnostic holds a copy of all that it shows, so it outlives the program's sources.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use tlisp_isa::Data;

/// An error or a warning. It displays with its source line and, for a run-time error, its call
/// trace.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Report>);

/// The contents of a [`Diagnostic`]. They are boxed there, to keep every `Result` small.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    pub is_warning: bool,
    pub message: String,
    pub location: Option<Location>,
    /// The source line of `location`, if it is to be quoted.
    pub line: Option<String>,
    pub help: Option<String>,
    /// The calls that were under way, innermost first.
    pub trace: Vec<String>,
}

/// A place in a source file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file.
    pub file: PathBuf,
    /// The line, from 1.
    pub line: u32,
    /// The character in that line, from 1.
    pub column: u32,
}

impl Diagnostic {
    pub(crate) fn new(report: Report) -> Self {
        Self(Box::new(report))
    }

    /// The cause, on one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place in the source, if it has one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Whether it is only a warning.
    pub fn is_warning(&self) -> bool {
        self.0.is_warning
    }

    pub(crate) fn render(&self, in_colour: bool) -> String {
        let report = &*self.0;
        let level = if report.is_warning {
            Level::WARNING
        } else {
            Level::ERROR
        };
        let mut group = Group::with_title(level.primary_title(&report.message));
        if let Some(location) = &report.location {
            group = group.element(quotation(location, report.line.as_deref()));
        }
        if let Some(help) = &report.help {
            group = group.element(Level::HELP.message(help));
        }
        for call in &report.trace {
            group = group.element(Level::NOTE.no_name().message(call));
        }
        let renderer = if in_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.render(&[group])
    }
}

/// The source line with the form at `location` underlined, or only the location if there is no
/// line to quote.
fn quotation<'a>(location: &Location, text: Option<&'a str>) -> Element<'a> {
    let path = location.file.display().to_string();
    let line = location.line as usize;
    let column = location.column as usize;
    if let Some(text) = text
        && let Some(form) = form_at(text, column)
    {
        let snippet = Snippet::source(text).line_start(line).path(path);
        snippet
            .annotation(AnnotationKind::Primary.span(form))
            .into()
    } else {
        Origin::path(path).line(line).char_column(column).into()
    }
}

/// The bytes of the form that starts at a column. A list that goes on to the next line takes the
/// rest of this one, and anything else that cannot be read takes one character.
fn form_at(line: &str, column: usize) -> Option<Range<usize>> {
    let (start, first) = line.char_indices().nth(column - 1)?;
    let mut rest = line[start..].to_owned();
    let mut consumed = 0;
    let read =
        tlisp_compiler::read_datum(&mut rest, &mut consumed, &mut |_| false, &mut Data::new());
    let length = match read {
        Ok(Some(_)) => consumed,
        _ if first == '(' => line[start..].trim_end().len(),
        _ => first.len_utf8(),
    };
    Some(start..start + length)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file.display(), self.line, self.column)
    }
}

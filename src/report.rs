//! Joins what the compiler and the VM report with the source that it is about, and lays it out as
//! text.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use tlisp_compiler::{Severity, SourceFile};
use tlisp_isa::Position;
use tlisp_vm::{Fault, RunError};

use crate::{Diagnostic, Error, Location};

/// More diagnostics than this tell nobody anything.
const MOST_DIAGNOSTICS: usize = 50;
/// A longer line is not quoted.
const LONGEST_LINE: usize = 20_000;

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub is_warning: bool,
    pub message: String,
    pub location: Option<Location>,
    line: Option<String>,
    help: Option<String>,
    trace: Vec<String>,
}

/// The files that positions refer to. One whose text is not at hand has an empty one.
#[derive(Clone, Copy)]
pub struct Sources<'a>(pub &'a [SourceFile]);

impl Sources<'_> {
    fn locate(self, at: Position) -> Option<Location> {
        Some(Location {
            file: self.0.get(at.source as usize)?.path.clone(),
            line: at.line,
            column: at.column,
        })
    }

    fn report(self, message: String, at: Option<Position>) -> Report {
        let line_at = |at: Position| {
            let file = self.0.get(at.source as usize)?;
            let line = file
                .text
                .lines()
                .nth(at.line.checked_sub(file.first_line)? as usize)?;
            (line.len() <= LONGEST_LINE).then(|| line.to_owned())
        };
        Report {
            message,
            location: at.and_then(|at| self.locate(at)),
            line: at.and_then(line_at),
            ..Report::default()
        }
    }

    pub fn diagnostics(self, mut all: Vec<tlisp_compiler::Diagnostic>) -> Vec<Diagnostic> {
        let excess = all.len().saturating_sub(MOST_DIAGNOSTICS);
        if excess > 0 {
            all.sort_by_key(|diagnostic| diagnostic.severity == Severity::Warning);
            all.truncate(MOST_DIAGNOSTICS);
        }
        let reports = all.into_iter().map(|found| Report {
            is_warning: found.severity == Severity::Warning,
            help: found.help,
            ..self.report(found.message, found.position)
        });
        let more = (excess > 0).then(|| Report {
            is_warning: true,
            ..self.report(format!("{excess} more are not shown"), None)
        });
        reports
            .chain(more)
            .map(|report| Diagnostic(Box::new(report)))
            .collect()
    }

    pub fn fault(self, fault: Fault) -> Error {
        match fault {
            Fault::Error(error) => Error::Run(Diagnostic(Box::new(self.run_error(error)))),
            Fault::Exit(status) => Error::Exit(status),
            Fault::Interrupted => Error::Interrupted,
            Fault::Output(error) => Error::io("write the output", &error),
        }
    }

    fn run_error(self, error: RunError) -> Report {
        let lines = error
            .trace
            .iter()
            .filter(|line| line.position.is_some() || !line.function.starts_with('%'));
        let lines = lines.map(|line| {
            let place = line
                .position
                .and_then(|at| self.locate(at))
                .map(|at| format!(", at {at}"))
                .unwrap_or_default();
            let times = if line.frames > 1 {
                format!(" ({} times)", line.frames)
            } else {
                String::new()
            };
            format!("in {}{place}{times}", line.function)
        });
        let more = (error.omitted > 0).then(|| format!("and in {} more calls", error.omitted));
        let position = error.trace.iter().find_map(|line| line.position);
        Report {
            trace: lines.chain(more).collect(),
            ..self.report(error.message, position)
        }
    }
}

impl Report {
    pub fn render(&self, in_colour: bool) -> String {
        let level = if self.is_warning {
            Level::WARNING
        } else {
            Level::ERROR
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(Location { file, line, column }) = &self.location {
            let (path, line, column) =
                (file.display().to_string(), *line as usize, *column as usize);
            let quoted = self
                .line
                .as_ref()
                .and_then(|text| Some((text, text.char_indices().nth(column - 1)?.0)));
            group = match quoted {
                Some((text, start)) => {
                    let mark =
                        AnnotationKind::Primary.span(start..start + form_length(&text[start..]));
                    group.element(
                        Snippet::source(text)
                            .line_start(line)
                            .path(path)
                            .annotation(mark),
                    )
                }
                None => group.element(Origin::path(path).line(line).char_column(column)),
            };
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let group = group.elements(
            self.trace
                .iter()
                .map(|line| Level::NOTE.no_name().message(line)),
        );
        if in_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        }
        .render(&[group])
    }
}

/// How many bytes of `text` the form at its start takes: all, if it goes on to the next line.
fn form_length(text: &str) -> usize {
    let (mut line, mut length) = (text.to_owned(), 0);
    let first = text.chars().next().map_or(0, char::len_utf8);
    match tlisp_compiler::read_datum(
        &mut line,
        &mut length,
        &mut |_| false,
        &mut Default::default(),
    ) {
        Ok(Some(_)) => length,
        _ if text.starts_with('(') => text.trim_end().len(),
        _ => first,
    }
}

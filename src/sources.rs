//! Joins what the compiler and the VM report with the source that it is about.
//!
//! They know only positions. Here a position gets its file's name and its line of text, and one
//! that lies outside the files, as it may in bytecode, is left without.

use tlisp_compiler::{Severity, SourceFile};
use tlisp_isa::Position;
use tlisp_vm::{Fault, RunError};

use crate::diagnostic::{Diagnostic, Location, Report};
use crate::error::Error;

/// Nobody reads more diagnostics than this, and the later ones often follow from the first.
const MOST_DIAGNOSTICS: usize = 50;
/// A line of more bytes is not quoted.
const LONGEST_LINE: usize = 20_000;

/// The files that positions refer to. One whose text is not at hand has an empty one.
#[derive(Clone, Copy)]
pub struct Sources<'a>(pub &'a [SourceFile]);

impl Sources<'_> {
    /// The compiler's diagnostics. If there are too many, errors are kept before warnings.
    pub fn diagnostics(self, mut all: Vec<tlisp_compiler::Diagnostic>) -> Vec<Diagnostic> {
        let excess = all.len().saturating_sub(MOST_DIAGNOSTICS);
        if excess > 0 {
            all.sort_by_key(|found| found.severity == Severity::Warning);
            all.truncate(MOST_DIAGNOSTICS);
        }
        let mut diagnostics = Vec::new();
        for found in all {
            diagnostics.push(Diagnostic::new(Report {
                is_warning: found.severity == Severity::Warning,
                help: found.help,
                ..self.report(found.message, found.position)
            }));
        }
        if excess > 0 {
            diagnostics.push(Diagnostic::new(Report {
                is_warning: true,
                ..self.report(format!("{excess} more are not shown"), None)
            }));
        }
        diagnostics
    }

    /// The error for what ended a run.
    pub fn fault(self, fault: Fault) -> Error {
        match fault {
            Fault::Error(error) => Error::Run(self.run_error(error)),
            Fault::Exit(status) => Error::Exit(status),
            Fault::Interrupted => Error::Interrupted,
            Fault::Output(error) => Error::io("write the output", &error),
        }
    }

    fn run_error(self, error: RunError) -> Diagnostic {
        let mut trace = Vec::new();
        for call in &error.trace {
            let is_library_helper = call.position.is_none() && call.function.starts_with('%');
            if is_library_helper {
                continue;
            }
            let mut line = format!("in {}", call.function);
            if let Some(location) = call.position.and_then(|at| self.locate(at)) {
                line += &format!(", at {location}");
            }
            if call.frames > 1 {
                line += &format!(" ({} times)", call.frames);
            }
            trace.push(line);
        }
        if error.omitted > 0 {
            trace.push(format!("and in {} more calls", error.omitted));
        }
        let innermost = error.trace.iter().find_map(|call| call.position);
        Diagnostic::new(Report {
            trace,
            ..self.report(error.message, innermost)
        })
    }

    fn report(self, message: String, at: Option<Position>) -> Report {
        Report {
            message,
            location: at.and_then(|at| self.locate(at)),
            line: at.and_then(|at| self.line_to_quote(at)),
            ..Report::default()
        }
    }

    fn locate(self, at: Position) -> Option<Location> {
        Some(Location {
            file: self.0.get(at.source as usize)?.path.clone(),
            line: at.line,
            column: at.column,
        })
    }

    fn line_to_quote(self, at: Position) -> Option<String> {
        let file = self.0.get(at.source as usize)?;
        let index = at.line.checked_sub(file.first_line)?;
        let line = file.text.lines().nth(index as usize)?;
        (line.len() <= LONGEST_LINE).then(|| line.to_owned())
    }
}

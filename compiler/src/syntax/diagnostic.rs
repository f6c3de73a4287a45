//! What the compiler has to say about a program. Rendering is left to the caller.

use tlisp_isa::Position;

/// Whether a diagnostic stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// The program still runs.
    Warning,
    /// No module is made.
    Error,
}

/// One message about a program.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    /// Whether it stops the compilation.
    pub severity: Severity,
    /// The cause.
    pub message: String,
    /// The place.
    pub position: Option<Position>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// An error without advice.
    pub fn error(position: Option<Position>, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            position,
            help: None,
        }
    }

    pub(crate) fn warning(position: Option<Position>, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(position, message)
        }
    }

    /// Each diagnostic once, in the order of their places.
    pub(crate) fn in_order(mut all: Vec<Self>) -> Vec<Self> {
        let mut seen = hashbrown::HashSet::new();
        all.retain(|diagnostic| seen.insert(diagnostic.clone()));
        all.sort_by_key(|diagnostic| diagnostic.position);
        all
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self {
            help: help.into(),
            ..self
        }
    }
}

/// The result of a step that stops at its first error.
pub type Fallible<T> = Result<T, Diagnostic>;

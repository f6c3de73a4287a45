//! The errors of the embedding API. Each displays as the command line would show it.

use std::{fmt, io};

use crate::diagnostic::Diagnostic;

/// Why a program could not be compiled, loaded or run to its end.
///
/// ```
/// use tlisp::{Error, Options, Program, Runtime};
///
/// let program = Program::compile("first.lsp", "(print 1)\n(car 5)")?;
/// let mut runtime = Runtime::new(&program, &Options::new())?;
/// let Err(Error::Run(error)) = runtime.run(&mut Vec::new()) else { panic!() };
/// assert_eq!(error.message(), "`car` expects a list, but was given 5");
/// assert_eq!(error.location().map(|at| at.line), Some(2));
///
/// assert!(matches!(Program::compile("open.lsp", "(print 1"), Err(Error::Compile(_))));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The source has errors. Its warnings are listed with them.
    Compile(Vec<Diagnostic>),
    /// The bytecode is damaged or invalid, or comes from a later release.
    Bytecode(String),
    /// The program met an error, or passed a limit.
    Run(Diagnostic),
    /// The program called `exit` with this status.
    Exit(u8),
    /// An [`Interrupter`](crate::Interrupter) stopped the program.
    Interrupted,
    /// A value has no counterpart on the other side: a function or a table, say.
    Conversion(String),
    /// A file could not be read, or the output could not be written.
    Io(io::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Compile(all) => {
                let texts: Vec<String> = all.iter().map(Diagnostic::to_string).collect();
                out.write_str(&texts.join("\n"))
            }
            Self::Run(diagnostic) => diagnostic.fmt(out),
            Self::Bytecode(message) | Self::Conversion(message) => write!(out, "error: {message}"),
            Self::Exit(status) => write!(out, "the program exited with status {status}"),
            Self::Interrupted => write!(out, "interrupted"),
            Self::Io(error) => write!(out, "error: {error}"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    /// An input or output error, with what was being done.
    pub(crate) fn io(doing: impl fmt::Display, error: &io::Error) -> Self {
        Self::Io(io::Error::new(
            error.kind(),
            format!("cannot {doing}: {error}"),
        ))
    }
}

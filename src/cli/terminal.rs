//! Plain output, and messages on standard error. Colour is used only on a terminal, and not under
//! `NO_COLOR`.

use std::io::{self, IsTerminal, Write};

use crate::diagnostic::Diagnostic;
use crate::error::Error;

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes to standard output, at once.
pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    let written = stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush());
    written.map_err(|error| Error::io("write the output", &error))
}

pub fn show_all(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        say(&diagnostic.render(wants_colour()));
    }
}

pub fn show(error: &Error) {
    match error {
        Error::Compile(all) => show_all(all),
        Error::Run(one) => show_all(std::slice::from_ref(one)),
        other => say(&other.to_string()),
    }
}

fn wants_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

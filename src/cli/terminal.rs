//! Plain output, messages on standard error, and the exit status. Colour is used only on a
//! terminal, and not under `NO_COLOR`.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use super::interrupt;
use crate::{Diagnostic, Error};

const PIPE_CLOSED: u8 = 141;

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    let written = stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush());
    written.map_err(|error| Error::io("write the output", &error))
}

pub fn show_all(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let in_colour = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        say(&diagnostic.0.render(in_colour));
    }
}

pub fn show(error: &Error) {
    match error {
        Error::Compile(all) => show_all(all),
        Error::Run(one) => show_all(std::slice::from_ref(one)),
        other => say(&other.to_string()),
    }
}

/// Shows an error now, so that more can be said after it, and leaves only its status.
pub fn settle(done: Result<(), Error>) -> Result<(), Error> {
    done.map_err(|error| match error {
        Error::Exit(_) | Error::Interrupted => error,
        Error::Io(error) if error.kind() == io::ErrorKind::BrokenPipe => Error::Exit(PIPE_CLOSED),
        _ => {
            show(&error);
            Error::Exit(1)
        }
    })
}

/// Reports how a command ended, and returns its status. After Ctrl-C it does not return.
pub fn conclude(done: Result<(), Error>) -> ExitCode {
    match settle(done) {
        _ if interrupt::is_fatal() => interrupt::die(),
        Ok(()) => ExitCode::SUCCESS,
        Err(Error::Exit(status)) => ExitCode::from(status),
        Err(_) => interrupt::die(),
    }
}

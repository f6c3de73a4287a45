//! Messages on standard error, and the exit status. Colour is used only on a terminal, and not under `NO_COLOR`.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use crate::{Diagnostic, Error};

pub const INTERRUPTED: u8 = 130;
const PIPE_CLOSED: u8 = 141;

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn show_all(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        let in_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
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

/// Reports how a command ended, and returns its status.
pub fn conclude(done: Result<(), Error>) -> ExitCode {
    ExitCode::from(match done {
        Ok(()) => 0,
        Err(Error::Exit(status)) => status,
        Err(Error::Interrupted) => INTERRUPTED,
        Err(Error::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => PIPE_CLOSED,
        Err(error) => {
            show(&error);
            1
        }
    })
}

/// Calls `stop` on Ctrl-C, from another thread. Without a handler Ctrl-C still ends the process, so a failure to set
/// one is not worth a message.
pub fn on_interrupt(stop: impl FnMut() + Send + 'static) {
    let _ = ctrlc::set_handler(stop);
}

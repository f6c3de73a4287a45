//! Plain output, messages on standard error, and the exit status. Colour is used only on a terminal, and not under `NO_COLOR`.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use tlisp_vm::Interrupter;

use crate::{Diagnostic, Error};

const INTERRUPTED: u8 = 130;
const PIPE_CLOSED: u8 = 141;
/// How long a run has after Ctrl-C to flush its output and end. One that waits for input does not notice.
const GRACE: Duration = Duration::from_millis(300);

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    written.map_err(|error| Error::io("write the output", &error))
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

/// Reports how a command ended, and returns its status.
pub fn conclude(done: Result<(), Error>) -> ExitCode {
    ExitCode::from(match settle(done) {
        Ok(()) => 0,
        Err(Error::Exit(status)) => status,
        Err(_) => INTERRUPTED,
    })
}

/// Calls `stop` on Ctrl-C, from another thread. Without a handler Ctrl-C still ends the process, so a failure to set
/// one is not worth a message.
pub fn on_interrupt(stop: impl FnMut() + Send + 'static) {
    let _ = ctrlc::set_handler(stop);
}

/// The machine that Ctrl-C is to stop. While there is none, the command is writing down what the last one did.
static RUNNING: Mutex<Option<Interrupter>> = Mutex::new(None);

fn running() -> MutexGuard<'static, Option<Interrupter>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work`, which Ctrl-C stops through `interrupter`, or else by ending the process.
pub fn interruptibly<T>(interrupter: Interrupter, work: impl FnOnce() -> T) -> T {
    static HANDLER: Once = Once::new();
    *running() = Some(interrupter);
    HANDLER.call_once(|| {
        on_interrupt(|| {
            let was_running = running().as_ref().map(Interrupter::interrupt).is_some();
            std::thread::sleep(GRACE);
            if !was_running || running().is_some() {
                std::process::exit(INTERRUPTED.into());
            }
        });
    });
    let result = work();
    *running() = None;
    result
}

//! How a command ends. Its status is 0 on success, 1 for a fault in the program or its file, 2 for
//! a wrong command line, and 141 when the reader of its output has gone. After Ctrl-C it dies by
//! the signal.

use std::io::ErrorKind;
use std::process::ExitCode;

use super::{interrupt, terminal};
use crate::error::Error;

pub const FAILURE: u8 = 1;
/// The status by which a shell reports SIGPIPE.
const PIPE_CLOSED: u8 = 141;

/// Shows an error now, so that more can be said after it, and leaves only its status.
pub fn settle(done: Result<(), Error>) -> Result<(), Error> {
    done.map_err(|error| match error {
        Error::Exit(_) | Error::Interrupted => error,
        Error::Io(error) if error.kind() == ErrorKind::BrokenPipe => Error::Exit(PIPE_CLOSED),
        Error::Compile(_)
        | Error::Bytecode(_)
        | Error::Run(_)
        | Error::Conversion(_)
        | Error::Io(_) => {
            terminal::show(&error);
            Error::Exit(FAILURE)
        }
    })
}

/// Reports how a command ended, and returns its status. After Ctrl-C it does not return.
pub fn conclude(done: Result<(), Error>) -> ExitCode {
    let settled = settle(done);
    if interrupt::is_fatal() {
        interrupt::die();
    }
    match settled {
        Ok(()) => ExitCode::SUCCESS,
        Err(Error::Exit(status)) => ExitCode::from(status),
        // The only other error that `settle` leaves is the interrupt.
        Err(_) => interrupt::die(),
    }
}

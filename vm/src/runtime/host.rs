//! The world outside a program. Only worker 1 touches it.

use std::io;

use tlisp_isa::{Data, DataId};

use super::request::{Reply, Request};

/// A program's input and output. An `Err` with a string becomes an error in the program. By default
/// there is output alone: no input, files or arguments.
pub trait Host {
    /// Writes to standard output, and flushes it. The bytes are whole UTF-8 characters.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Writes to standard error.
    fn write_error(&mut self, _text: &str) {}

    /// The next line of standard input, without its end.
    fn read_line(&mut self) -> Result<Option<String>, String> {
        Ok(None)
    }

    /// Adds to the data the first datum of the text, or else the next one on standard input.
    fn read_datum(
        &mut self,
        _text: Option<&str>,
        _data: &mut Data,
    ) -> Result<Option<DataId>, String> {
        Ok(None)
    }

    /// The text of a file.
    fn read_file(&mut self, _path: &str) -> Result<String, String> {
        Err("there are no files".to_owned())
    }

    /// Adds to the data the compiler's answer to a question about the library.
    fn consult(&mut self, _data: &mut Data, _question: DataId) -> Result<DataId, String> {
        Err("there is no compiler".to_owned())
    }

    /// Does something with files, or with the system around the program.
    fn serve(&mut self, _request: Request) -> Result<Reply, String> {
        Err("there are no files".to_owned())
    }

    /// Whether a request neither waits nor shows, so that standard output need not be written first.
    fn is_at_hand(&self, _request: Request) -> bool {
        false
    }

    /// The program's arguments.
    fn arguments(&mut self) -> Vec<String> {
        Vec::new()
    }
}

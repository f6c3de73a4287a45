//! The world outside a program. Only worker 1 touches it.

use std::io;

use tlisp_isa::{Data, DataId};

/// A program's input and output. An `Err` with a string becomes an error in the program.
pub trait Host {
    /// Writes to standard output, and flushes it. The bytes are whole UTF-8 characters.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Writes to standard error.
    fn write_error(&mut self, text: &str);

    /// The next line of standard input, without its end.
    fn read_line(&mut self) -> Result<Option<String>, String>;

    /// Adds to `data` the first datum of `text`, or else the next one on standard input.
    fn read_datum(&mut self, text: Option<&str>, data: &mut Data) -> Result<Option<DataId>, String>;

    /// The text of a file.
    fn read_file(&mut self, path: &str) -> Result<String, String>;

    /// The program's arguments.
    fn arguments(&mut self) -> Vec<String>;
}

//! The files that a Common Lisp program has open, and the system around it.
//!
//! | Module | Job |
//! |---|---|
//! | `codec` | Characters to bytes, and back |
//! | `reader` | A buffer of input, as bytes, characters and lines |
//! | `channel` | One open file |
//! | `system` | Files by name, the environment and the time |
//! | `journal` | Makes effects happen once, where a program is run several times |

mod channel;
mod codec;
mod journal;
mod reader;
mod system;

use std::collections::BTreeMap;
use std::io::{self, BufRead, IsTerminal, Read, Write};

use tlisp_compiler::Encoding;
use tlisp_vm::request::{Action, FileNumber, Reply, Request};

use channel::{Channel, column_after};
use codec::Codec;
pub use journal::Journal;
use reader::Reader;

/// How much is read at once, and how much output is held back.
pub const BUFFER_BYTES: usize = 64 << 10;

/// The open files of one program.
pub struct Files {
    /// For text whose encoding the program does not name.
    encoding: Encoding,
    channels: BTreeMap<usize, Channel>,
    last_number: usize,
    input: Reader,
    error_column: usize,
    warning: Option<String>,
    /// Whether the program's input is that of the process, which may be a terminal.
    pub has_process_input: bool,
    /// Whether a prompt reads the same input, so that no more than a line may be taken at once.
    pub shares_input: bool,
}

impl Files {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            channels: BTreeMap::new(),
            last_number: FileNumber::ERROR.0,
            input: Reader::new(Codec::Unsettled(encoding), "the input".to_owned()),
            error_column: 0,
            warning: None,
            has_process_input: false,
            shares_input: false,
        }
    }

    /// A warning about an encoding that has not been shown yet.
    pub fn take_warning(&mut self) -> Option<String> {
        self.warning.take()
    }

    /// `input` is the program's standard input.
    pub fn serve(&mut self, request: Request, input: &mut dyn BufRead) -> io::Result<Reply> {
        match request {
            Request::Open(opening) => {
                let channel = Channel::open(opening, self.encoding)?;
                self.last_number += 1;
                self.channels.insert(self.last_number, channel);
                Ok(Reply::Integer(self.last_number as i64))
            }
            Request::File(FileNumber::INPUT, action) => self.act_on_input(action, input),
            Request::File(number @ (FileNumber::OUTPUT | FileNumber::ERROR), action) => {
                self.act_on_output(number, action)
            }
            Request::File(number, action) => self.act_on_file(number, action),
            Request::System(service) => system::serve(service),
        }
    }

    /// Whether a request neither waits nor shows.
    pub fn is_at_hand(&self, request: Request) -> bool {
        match request {
            Request::File(FileNumber::INPUT, action) => self.input.can_answer(action),
            Request::File(number, action) => self
                .channels
                .get(&number.0)
                .is_some_and(|channel| channel.is_at_hand(action)),
            Request::Open(_) | Request::System(_) => false,
        }
    }

    /// Passes on all that has been written. A failure does not keep the other files from theirs.
    pub fn flush_all(&mut self) -> io::Result<()> {
        let mut outcome = Ok(());
        for channel in self.channels.values_mut() {
            outcome = outcome.and(channel.flush());
        }
        outcome
    }

    fn act_on_file(&mut self, number: FileNumber, action: Action) -> io::Result<Reply> {
        if let Action::Close { aborts } = action {
            if let Some(channel) = self.channels.remove(&number.0) {
                channel.close(aborts)?;
            }
            return Ok(Reply::Nothing);
        }
        match (self.channels.get_mut(&number.0), action) {
            (channel, Action::IsOpen) => Ok(Reply::Truth(channel.is_some())),
            (Some(channel), _) => channel.act(action, &mut self.warning),
            (None, _) => Err(io::Error::other("the stream is closed")),
        }
    }

    fn act_on_input(&mut self, action: Action, input: &mut dyn BufRead) -> io::Result<Reply> {
        match action {
            Action::IsReady => Ok(Reply::Truth(
                self.input.unread_bytes() > 0 || !self.has_process_input || system::has_input(),
            )),
            Action::IsTerminal => Ok(Reply::Truth(
                self.has_process_input && io::stdin().is_terminal(),
            )),
            _ if let Some(reply) = standard_reply(action) => Ok(reply),
            _ if self.shares_input => self.input.act(action, &mut Lines(input), &mut self.warning),
            _ => self.input.act(action, input, &mut self.warning),
        }
    }

    /// What is written to standard output does not come here.
    fn act_on_output(&mut self, number: FileNumber, action: Action) -> io::Result<Reply> {
        match action {
            Action::IsTerminal if number == FileNumber::OUTPUT => {
                return Ok(Reply::Truth(io::stdout().is_terminal()));
            }
            Action::IsTerminal => return Ok(Reply::Truth(io::stderr().is_terminal())),
            Action::Column => return Ok(Reply::Integer(self.error_column as i64)),
            Action::WriteText(text) => {
                self.error_column = column_after(self.error_column, text);
                // A program goes on even if nobody listens to its complaints.
                let _ = io::stderr().write_all(text.as_bytes());
            }
            Action::WriteBytes(bytes) => {
                let _ = io::stderr().write_all(bytes);
            }
            _ => return standard_reply(action).ok_or_else(|| refusal("input")),
        }
        Ok(Reply::Nothing)
    }
}

/// What all three standard streams answer alike. They stay open, and have no position.
fn standard_reply(action: Action) -> Option<Reply> {
    match action {
        Action::IsOpen => Some(Reply::Truth(true)),
        Action::Measure(text) => Some(Reply::Integer(text.len() as i64)),
        Action::Close { .. }
        | Action::Flush
        | Action::Position
        | Action::Seek(_)
        | Action::Length => Some(Reply::Nothing),
        _ => None,
    }
}

/// The error for a stream that does not go in this direction.
fn refusal(direction: &str) -> io::Error {
    io::Error::other(format!("the stream is not open for {direction}"))
}

/// The words of an error, without the system's number for it.
pub fn reason(error: &io::Error) -> String {
    let mut words = error.to_string();
    words.truncate(words.find(" (os error").unwrap_or(words.len()));
    words
}

/// Reads no further than to the end of a line.
struct Lines<'a>(&'a mut dyn BufRead);

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.0.fill_buf()?;
        let mut lines = available.split_inclusive(|byte| *byte == b'\n');
        let count = lines.next().unwrap_or_default().read(buffer)?;
        self.0.consume(count);
        Ok(count)
    }
}

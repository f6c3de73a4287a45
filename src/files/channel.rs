//! One open file. It holds back either input or output, never both, so that a file which goes both
//! ways has one position.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::path::PathBuf;

use tlisp_compiler::Encoding;
use tlisp_vm::request::{Action, Opening, Reply, Start};

use super::codec::Codec;
use super::reader::Reader;
use super::{BUFFER_BYTES, refusal, system};

/// What is added to the name of a file that is moved out of the way.
const BACKUP: &str = "bak";

pub struct Channel {
    file: File,
    path: PathBuf,
    start: Start,
    reads: bool,
    writes: bool,
    /// Whether it is neither a device nor a pipe.
    is_regular: bool,
    reader: Reader,
    /// What has been written, and not yet passed on.
    output: Vec<u8>,
    column: usize,
}

impl Channel {
    /// `default` is the encoding that the user asked for.
    pub fn open(opening: Opening, default: Encoding) -> io::Result<Self> {
        let codec = Codec::named(opening.encoding, default)?;
        let path = system::path_of(opening.path);
        if let Start::Rename { .. } = opening.start {
            fs::rename(&path, path.with_added_extension(BACKUP))?;
        }
        let creates = matches!(opening.start, Start::Create | Start::Rename { .. });
        let appends = opening.start == Start::Append;
        let mut file = OpenOptions::new()
            .read(opening.reads)
            .write(opening.writes || creates)
            .append(appends)
            .create(creates)
            .truncate(creates)
            .open(&path)?;
        let is_regular = file.metadata()?.is_file();
        if appends && is_regular {
            file.seek(SeekFrom::End(0))?;
        }
        Ok(Self {
            file,
            path,
            start: opening.start,
            reads: opening.reads,
            writes: opening.writes,
            is_regular,
            reader: Reader::new(codec, format!("`{}`", opening.path)),
            output: Vec::new(),
            column: 0,
        })
    }

    /// Whether an action neither waits nor shows. Even a regular file may be the standard output.
    pub fn is_at_hand(&self, action: Action) -> bool {
        match action {
            Action::Flush | Action::Close { .. } => !self.writes,
            _ => self.is_regular || self.reader.can_answer(action),
        }
    }

    /// Does any action but those that a closed file answers too.
    pub fn act(&mut self, action: Action, warning: &mut Option<String>) -> io::Result<Reply> {
        let integer = |number: u64| Reply::Integer(number as i64);
        Ok(match action {
            Action::WriteText(text) => self.write_text(text).map(|()| Reply::Nothing)?,
            Action::WriteBytes(bytes) => self.write(bytes).map(|()| Reply::Nothing)?,
            Action::Flush => self.flush().map(|()| Reply::Nothing)?,
            Action::Position => self.position().map_or(Reply::Nothing, integer),
            Action::Seek(position) => Reply::Truth(self.seek(position)?),
            Action::Length => {
                self.flush()?;
                integer(self.file.metadata()?.len())
            }
            Action::Column => integer(self.column as u64),
            Action::Measure(text) => match self.reader.codec.encode(text) {
                Some(bytes) => integer(bytes.len() as u64),
                None => Reply::Nothing,
            },
            Action::IsReady => {
                Reply::Truth(self.reader.unread_bytes() > 0 || system::is_readable(&self.file))
            }
            Action::IsTerminal => Reply::Truth(self.file.is_terminal()),
            _ if self.reads => {
                self.flush()?;
                self.reader.act(action, &mut self.file, warning)?
            }
            _ => return Err(refusal("input")),
        })
    }

    fn write_text(&mut self, text: &str) -> io::Result<()> {
        let Some(bytes) = self.reader.codec.encode(text) else {
            return Err(io::Error::other(
                "the file's external format lacks a character of this text",
            ));
        };
        self.write(&bytes)?;
        self.column = column_after(self.column, text);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.writes {
            return Err(refusal("output"));
        }
        let ahead = self.reader.unread_bytes();
        if ahead > 0 && self.is_regular {
            self.file.seek_relative(-(ahead as i64))?;
            self.reader.discard();
        }
        self.output.extend(bytes);
        if self.output.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.output.is_empty() {
            return Ok(());
        }
        let written = self.file.write_all(&self.output);
        self.output.clear();
        written
    }

    fn position(&mut self) -> Option<u64> {
        let after_output = self.file.stream_position().ok()? + self.output.len() as u64;
        after_output.checked_sub(self.reader.unread_bytes() as u64)
    }

    fn seek(&mut self, position: u64) -> io::Result<bool> {
        self.flush()?;
        let has_moved = self.file.seek(SeekFrom::Start(position)).is_ok();
        if has_moved {
            self.reader.discard();
        }
        Ok(has_moved)
    }

    pub fn close(mut self, aborts: bool) -> io::Result<()> {
        self.flush()?;
        let backup = self.path.with_added_extension(BACKUP);
        match (self.start, aborts) {
            (Start::Rename { .. }, true) => fs::rename(backup, &self.path),
            (Start::Rename { keeps_old: false }, false) => fs::remove_file(backup),
            (Start::Create, true) if self.is_own_file() => fs::remove_file(&self.path),
            _ => Ok(()),
        }
    }

    /// Whether the path names a regular file that was opened to be written. `/dev/stdout` may lead
    /// to one, and must never be removed.
    fn is_own_file(&self) -> bool {
        self.writes && fs::symlink_metadata(&self.path).is_ok_and(|found| found.is_file())
    }
}

/// The column after a text that starts in `column`.
pub fn column_after(column: usize, text: &str) -> usize {
    match text.rsplit_once('\n') {
        Some((_, line)) => line.chars().count(),
        None => column + text.chars().count(),
    }
}

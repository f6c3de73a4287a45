//! The file that keeps the prompt's entries. Each is appended as it is made, so that several
//! prompts can share it.
//!
//! The format is the line editor's, which reads it. It is written here, since the editor would
//! change the mode of whatever the path leads to, even of a device, and would empty the file before
//! it rewrites it.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustyline::history::{FileHistory, History};

use super::output::Target;
use super::terminal;
use crate::error::Error;

/// Older entries are dropped when a prompt starts.
pub const MOST_ENTRIES: usize = 2000;
/// The first line of a file whose entries have their newlines escaped.
const HEADER: &str = "#V2\n";

pub struct HistoryFile {
    target: Target,
    /// A pipe stays open, or its reader would leave. A regular file does not, since another prompt
    /// may replace it.
    stream: Option<File>,
}

impl HistoryFile {
    /// Finds the file, and loads it into `entries`. An empty `TLISP_HISTORY` asks for none.
    pub fn open(entries: &mut FileHistory) -> Option<Self> {
        let path = chosen_path()?;
        Self::load(&path, entries).inspect_err(warn).ok()
    }

    fn load(path: &Path, entries: &mut FileHistory) -> Result<Self, Error> {
        let target = Target::new(path, &[]);
        let is_stream = target.as_ref().is_ok_and(Target::is_stream);
        // A file that cannot be written is still worth reading. There is none before the first use.
        let has_loaded = !is_stream && path.is_file() && entries.load(path).is_ok();
        let target = target?;
        if has_loaded && needs_rewriting(path) {
            let lines: String = entries.iter().map(|entry| line_of(entry)).collect();
            target.write([HEADER, &lines].concat().as_bytes())?;
        }
        let stream = if is_stream {
            Some(target.open_log().map_err(|error| target.failure(&error))?)
        } else {
            None
        };
        Ok(Self { target, stream })
    }

    /// Adds an entry. After a failure there is no file any more, so the warning is given once.
    pub fn add(mut self, entry: &str) -> Option<Self> {
        let line = line_of(entry);
        let added = match &mut self.stream {
            Some(stream) => stream.write_all(line.as_bytes()),
            None => self.target.open_log().and_then(|file| append(file, &line)),
        };
        if let Err(error) = added {
            warn(&self.target.failure(&error));
            return None;
        }
        Some(self)
    }
}

fn chosen_path() -> Option<PathBuf> {
    match std::env::var_os("TLISP_HISTORY") {
        Some(named) if named.is_empty() => None,
        Some(named) => Some(named.into()),
        None => Some(std::env::home_dir()?.join(".tlisp_history")),
    }
}

/// A history that cannot be saved is no reason to stop.
fn warn(error: &Error) {
    if let Error::Io(cause) = error {
        terminal::say(&format!("warning: the history is not saved: {cause}"));
    }
}

/// Whether the file has grown too long, or is not one that a line can simply be added to.
fn needs_rewriting(path: &Path) -> bool {
    std::fs::read_to_string(path).is_ok_and(|text| match text.strip_prefix(HEADER) {
        Some(lines) => lines.lines().count() > MOST_ENTRIES || !text.ends_with('\n'),
        None => !text.is_empty(),
    })
}

fn line_of(entry: &str) -> String {
    entry.replace('\\', r"\\").replace('\n', r"\n") + "\n"
}

/// Adds the whole line or nothing.
fn append(mut file: File, line: &str) -> io::Result<()> {
    // Not every file system has locks, and two prompts seldom write at the same moment.
    let _ = file.lock();
    let length = file.metadata()?.len();
    let header = if length == 0 { HEADER } else { "" };
    let written = file.write_all([header, line].concat().as_bytes());
    if written.is_err() {
        let _ = file.set_len(length);
    }
    written
}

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
use crate::Error;

pub const MOST_ENTRIES: usize = 2000;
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
        let named = std::env::var_os("TLISP_HISTORY").map(PathBuf::from);
        let path = named.or_else(|| Some(std::env::home_dir()?.join(".tlisp_history")))?;
        if path.as_os_str().is_empty() {
            return None;
        }
        let target = Target::new(&path, &[]);
        // A file that cannot be written is still worth reading. There is none before the first use.
        let is_stream = target.as_ref().is_ok_and(|target| target.file().is_none());
        let has_loaded = !is_stream && path.is_file() && entries.load(&path).is_ok();
        let opened = target.and_then(|target| {
            if has_loaded && needs_rewriting(&path) {
                let lines: String = entries.iter().map(|entry| line_of(entry)).collect();
                target.write([HEADER, &lines].concat().as_bytes())?;
            }
            let stream = is_stream
                .then(|| target.open_log())
                .transpose()
                .map_err(|error| target.failure(&error))?;
            Ok(Self { target, stream })
        });
        opened.inspect_err(warn).ok()
    }

    /// Adds an entry. After a failure there is no file any more, so the warning is given once.
    pub fn add(mut self, entry: &str) -> Option<Self> {
        let line = line_of(entry);
        let added = match &mut self.stream {
            Some(stream) => stream.write_all(line.as_bytes()),
            None => self.target.open_log().and_then(|file| append(file, &line)),
        };
        added
            .inspect_err(|error| warn(&self.target.failure(error)))
            .ok()?;
        Some(self)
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
    file.write_all([header, line].concat().as_bytes())
        .inspect_err(|_| _ = file.set_len(length))
}

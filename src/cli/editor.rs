//! Where the prompt's entries come from: a line editor on a terminal, or plain lines from a pipe.

use std::io::{self, IsTerminal};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Helper, highlight, hint};
use tlisp_compiler::is_unfinished;

use super::history::{self, HistoryFile};
use crate::console::Input;

/// The names that Tab completes.
struct Names(Vec<String>);

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = line[..cursor]
            .rsplit(|mark: char| mark.is_whitespace() || "()'`,@\"".contains(mark))
            .next()
            .unwrap_or_default();
        let mut matches: Vec<_> = self
            .0
            .iter()
            .filter(|name| name.starts_with(typed))
            .cloned()
            .collect();
        matches.sort();
        matches.dedup();
        Ok((cursor - typed.len(), matches))
    }
}

impl Validator for Names {
    fn validate(&self, entry: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_unfinished(entry.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl hint::Hinter for Names {
    type Hint = String;
}
impl highlight::Highlighter for Names {}
impl Helper for Names {}

pub struct Editor {
    lines: Option<rustyline::Editor<Names, FileHistory>>,
    history: Option<HistoryFile>,
}

impl Editor {
    pub fn new() -> Self {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(history::MOST_ENTRIES);
        let mut lines = config
            .ok()
            .filter(|_| io::stdin().is_terminal())
            .and_then(|config| rustyline::Editor::with_config(config.build()).ok());
        let history = lines
            .as_mut()
            .and_then(|lines| HistoryFile::open(lines.history_mut()));
        Self { lines, history }
    }

    pub fn is_interactive(&self) -> bool {
        self.lines.is_some()
    }

    /// The next entry, which is whole forms unless the input has ended, and the number of its first
    /// line.
    pub fn next(
        &mut self,
        input: &mut Input,
        names: impl FnOnce() -> Vec<String>,
    ) -> io::Result<Option<(String, u32)>> {
        let Some(editor) = &mut self.lines else {
            return from_pipe(input);
        };
        editor.set_helper(Some(Names(names())));
        loop {
            match editor.readline("tlisp> ") {
                Ok(entry) => {
                    if editor.add_history_entry(&entry).is_ok_and(|is_new| is_new) {
                        self.history = self.history.take().and_then(|file| file.add(&entry));
                    }
                    return Ok(Some((entry, 1)));
                }
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Eof) => return Ok(None),
                Err(other) => return Err(io::Error::other(other)),
            }
        }
    }
}

fn from_pipe(input: &mut Input) -> io::Result<Option<(String, u32)>> {
    let first_line = input.line_number();
    let Some(line) = input.read_line()? else {
        return Ok(None);
    };
    let (mut text, mut offset, mut failure) = (line + "\n", 0, None);
    // The reader asks for just the lines that each form needs. Its errors are met again when the
    // entry is compiled.
    while is_unfinished(&text[offset..]) {
        let refill = &mut |text: &mut String| {
            let line = input
                .read_line()
                .map_err(|error| failure = Some(error))
                .ok()
                .flatten();
            line.map(|line| text.extend([&line, "\n"])).is_some()
        };
        let _ = tlisp_compiler::read_datum(&mut text, &mut offset, refill, &mut Default::default());
    }
    input
        .take_warning()
        .into_iter()
        .for_each(|warning| super::terminal::say(warning.trim_end()));
    failure.map_or(Ok(Some((text, first_line))), Err)
}

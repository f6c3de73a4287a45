//! Where the prompt's entries come from: a line editor on a terminal, or plain lines from a pipe.

use std::io::{self, IsTerminal};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Helper, highlight, hint};
use tlisp_compiler::{Dialect, ends_inside_form, is_unfinished};
use tlisp_isa::Data;

use super::history::{self, HistoryFile};
use super::terminal;
use crate::input::InputStream;

/// Whole forms, unless the input has ended among them, or a command of the prompt.
pub struct Entry {
    pub text: String,
    /// The number by which messages know its first line.
    pub first_line: u32,
}

/// What the line editor knows of the language: when an entry is finished, and which names Tab
/// completes.
struct Language {
    dialect: Dialect,
    names: Vec<String>,
}

fn ends_name(character: char) -> bool {
    character.is_whitespace() || "()'`,@\"".contains(character)
}

impl Completer for Language {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let typed = line[..cursor].rsplit(ends_name).next().unwrap_or_default();
        let mut matches: Vec<_> = self
            .names
            .iter()
            .filter(|name| name.starts_with(typed))
            .cloned()
            .collect();
        matches.sort();
        matches.dedup();
        Ok((cursor - typed.len(), matches))
    }
}

impl Validator for Language {
    fn validate(&self, entry: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let needs_more = match self.dialect {
            Dialect::Classic => is_unfinished,
            Dialect::Common => ends_inside_form,
        };
        Ok(if needs_more(entry.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl hint::Hinter for Language {
    type Hint = String;
}
impl highlight::Highlighter for Language {}
impl Helper for Language {}

type LineEditor = rustyline::Editor<Language, FileHistory>;

pub struct Editor {
    dialect: Dialect,
    /// There is none unless standard input is a terminal.
    lines: Option<LineEditor>,
    history: Option<HistoryFile>,
}

impl Editor {
    pub fn new(dialect: Dialect) -> Self {
        let mut lines = line_editor();
        let history = lines
            .as_mut()
            .and_then(|lines| HistoryFile::open(lines.history_mut()));
        Self {
            dialect,
            lines,
            history,
        }
    }

    pub fn is_interactive(&self) -> bool {
        self.lines.is_some()
    }

    /// The next entry, unless the input has ended. `names` gives the names that Tab completes.
    pub fn next(
        &mut self,
        input: &mut InputStream,
        names: impl FnOnce() -> Vec<String>,
    ) -> io::Result<Option<Entry>> {
        let Some(editor) = &mut self.lines else {
            return from_pipe(input, self.dialect);
        };
        editor.set_helper(Some(Language {
            dialect: self.dialect,
            names: names(),
        }));
        loop {
            match editor.readline("tlisp> ") {
                Ok(text) => {
                    if editor.add_history_entry(&text).is_ok_and(|is_new| is_new) {
                        self.history = self.history.take().and_then(|file| file.add(&text));
                    }
                    return Ok(Some(Entry {
                        text,
                        first_line: 1,
                    }));
                }
                // Ctrl-C drops the line that was being typed.
                Err(ReadlineError::Interrupted) => {}
                Err(ReadlineError::Eof) => return Ok(None),
                Err(other) => return Err(io::Error::other(other)),
            }
        }
    }
}

fn line_editor() -> Option<LineEditor> {
    if !io::stdin().is_terminal() {
        return None;
    }
    let config = Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(history::MOST_ENTRIES)
        .ok()?;
    LineEditor::with_config(config.build()).ok()
}

fn from_pipe(input: &mut InputStream, dialect: Dialect) -> io::Result<Option<Entry>> {
    let first_line = input.line_number();
    let Some(line) = input.read_line()? else {
        return Ok(None);
    };
    let mut text = line + "\n";
    let mut offset = 0;
    let mut failure = None;
    let mut refill = |text: &mut String| match input.read_line() {
        Ok(Some(line)) => {
            text.extend([&line, "\n"]);
            true
        }
        Ok(None) => false,
        Err(error) => {
            failure = Some(error);
            false
        }
    };
    match dialect {
        // The reader asks for just the lines that each form needs. Its errors are met again when
        // the entry is compiled.
        Dialect::Classic => {
            while is_unfinished(&text[offset..]) {
                let _ = tlisp_compiler::read_datum(
                    &mut text,
                    &mut offset,
                    &mut refill,
                    &mut Data::new(),
                );
            }
        }
        Dialect::Common => while ends_inside_form(&text) && refill(&mut text) {},
    }
    if let Some(warning) = input.take_warning() {
        terminal::say(warning.trim_end());
    }
    match failure {
        Some(error) => Err(error),
        None => Ok(Some(Entry { text, first_line })),
    }
}

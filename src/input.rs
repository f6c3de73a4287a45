//! A program's input, as lines and as data. It is decoded as source files are.
//!
//! No more is asked of the reader than the line in hand needs, so a program can hold a dialogue.
//! Reading takes time in proportion to the input, however the data lie on its lines.

use std::io::{self, BufRead, Read};
use std::mem;
use std::path::Path;

use tlisp_compiler::limits::FILE_BYTES;
use tlisp_compiler::{Encoding, Severity, SourceFile, read_bounded};
use tlisp_isa::{Data, DataId};
use tlisp_vm::request::{Reply, Request};

use crate::files::Files;

/// Decoded input, which lasts from one run to the next.
pub struct InputStream {
    reader: Box<dyn BufRead>,
    /// What has been fetched from the reader. The program has read it up to `offset`.
    text: String,
    offset: usize,
    lines_fetched: u32,
    /// How many lines the program has read to their end.
    lines_read: u32,
    /// What the user asked for. It also holds for the files that the program reads.
    encoding: Encoding,
    /// The encoding of this stream, once its first bytes are known. A byte-order mark there
    /// overrules `encoding`.
    detected: Option<Encoding>,
    /// Whether a line has had to be read as Windows-1252. Only the first gets a warning.
    has_guessed: bool,
    warning: Option<String>,
    /// What a Common Lisp program has open, which lasts as long. It reads this input as a file too.
    pub files: Files,
}

impl InputStream {
    pub fn new(reader: impl BufRead + 'static, encoding: Encoding) -> Self {
        Self {
            reader: Box::new(reader),
            text: String::new(),
            offset: 0,
            lines_fetched: 0,
            lines_read: 0,
            encoding,
            detected: None,
            has_guessed: false,
            warning: None,
            files: Files::new(encoding),
        }
    }

    /// A stream that has already ended.
    pub fn empty() -> Self {
        Self::new(io::empty(), Encoding::default())
    }

    /// The encoding that the user asked for.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// A warning about the input that has not been shown yet.
    pub fn take_warning(&mut self) -> Option<String> {
        self.warning.take().or_else(|| self.files.take_warning())
    }

    /// Does what a Common Lisp program asks.
    pub fn serve(&mut self, request: Request) -> io::Result<Reply> {
        self.files.serve(request, &mut self.reader)
    }

    /// The number of the next line.
    pub fn line_number(&self) -> u32 {
        self.lines_read + 1
    }

    /// The next line, without its end.
    pub fn read_line(&mut self) -> io::Result<Option<String>> {
        self.forget_read_text();
        if self.offset == self.text.len() {
            let mut fetched = String::new();
            self.fetch(&mut fetched)?;
            self.text = fetched;
            self.offset = 0;
        }
        let Some(line) = self.text[self.offset..].split_inclusive('\n').next() else {
            return Ok(None);
        };
        self.offset += line.len();
        if line.ends_with('\n') {
            self.lines_read += 1;
        }
        Ok(Some(line.trim_end_matches('\n').to_owned()))
    }

    /// Adds the next datum to `data`, unless the input has ended.
    pub fn read_datum(&mut self, data: &mut Data) -> Result<Option<DataId>, String> {
        self.forget_read_text();
        // Both are taken, so that they still agree if the reader panics.
        let mut text = mem::take(&mut self.text);
        let start = mem::take(&mut self.offset);
        let mut offset = start;
        let mut failure = None;
        let mut refill = |text: &mut String| match self.fetch(text) {
            Ok(has_more) => has_more,
            Err(error) => {
                failure = Some(error.to_string());
                false
            }
        };
        let datum = tlisp_compiler::read_datum(&mut text, &mut offset, &mut refill, data);
        self.lines_read += count_lines(&text[start..offset]);
        self.text = text;
        self.offset = offset;
        match failure {
            Some(failure) => Err(failure),
            None => {
                datum.map_err(|why| format!("{why}, by line {} of the input", self.line_number()))
            }
        }
    }

    /// Waits until half of the text has been read, so that a long line is not moved once for each
    /// datum on it.
    fn forget_read_text(&mut self) {
        if self.offset > self.text.len() / 2 {
            self.text.drain(..self.offset);
            self.offset = 0;
        }
    }

    /// Appends at least the next line to `text`. Returns false if the input has ended.
    fn fetch(&mut self, text: &mut String) -> io::Result<bool> {
        let mut bytes = self.fetch_bytes_of_line()?;
        let encoding = match self.detected {
            Some(encoding) => encoding,
            None => self.detect_encoding(&mut bytes)?,
        };
        let mut file = SourceFile::from_bytes(Path::new(""), &bytes, encoding);
        file.first_line = self.lines_fetched + 1;
        let warning = check_decoding(&file, "the input").map_err(io::Error::other)?;
        if warning.is_some() && !self.has_guessed {
            self.has_guessed = true;
            self.warning = warning;
        }
        self.lines_fetched += count_lines(&file.text);
        text.push_str(&file.text);
        Ok(!file.text.is_empty())
    }

    fn fetch_bytes_of_line(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut bounded = self.reader.by_ref().take(FILE_BYTES as u64 + 1);
        if bounded.read_until(b'\n', &mut bytes)? > FILE_BYTES {
            let line = self.lines_fetched + 1;
            let megabytes = FILE_BYTES >> 20;
            return Err(io::Error::other(format!(
                "line {line} is longer than {megabytes}M"
            )));
        }
        Ok(bytes)
    }

    /// Settles the encoding by the first line. Text such as UTF-16 cannot be cut into lines before
    /// it is decoded, so then the rest of the input is added to `first_line`.
    fn detect_encoding(&mut self, first_line: &mut Vec<u8>) -> io::Result<Encoding> {
        // If the read below fails, later bytes must not be taken for the start of the input.
        self.detected = Some(self.encoding);
        if !self.encoding.keeps_lines_apart(first_line) {
            first_line.extend(read_bounded(&mut self.reader)?);
        }
        Ok(*self.detected.insert(self.encoding.after(first_line)))
    }
}

fn count_lines(text: &str) -> u32 {
    text.matches('\n').count() as u32
}

/// A warning if the file's encoding was a guess, and an error if it has bytes that are no text.
pub fn check_decoding(file: &SourceFile, name: &str) -> Result<Option<String>, String> {
    let Some(found) = file.decoding_diagnostic(0) else {
        return Ok(None);
    };
    let line = found.position.map_or(1, |at| at.line);
    match found.severity {
        Severity::Error => Err(format!(
            "line {line} has bytes that are not text in its encoding (see --encoding)"
        )),
        Severity::Warning => Ok(Some(format!(
            "warning: line {line} of {name} is not UTF-8, so it is read as Windows-1252 \
             (see --encoding)\n"
        ))),
    }
}

//! A program's input and output, over any reader and writer. Input is decoded as source files are.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use tlisp_compiler::limits::FILE_BYTES;
use tlisp_compiler::{Encoding, Severity, SourceFile, read_bounded};
use tlisp_isa::{Data, DataId};
use tlisp_vm::Host;

/// Decoded input, which lasts from one run to the next.
pub struct Input {
    reader: Box<dyn BufRead>,
    text: String,
    offset: usize,
    has_started: bool,
    /// How many lines have been fetched.
    lines: u32,
    /// How many of those have been read to their end.
    lines_read: u32,
    /// For the files that the program reads, and for this input, which may start with a mark.
    encoding: Encoding,
    own_encoding: Encoding,
    /// Whether a line has had to be read as Windows-1252, and what is yet to be said of that.
    has_guessed: bool,
    warning: Option<String>,
}

impl Input {
    pub fn new(reader: impl BufRead + 'static) -> Self {
        let (text, offset, has_started, lines, encoding, own_encoding, has_guessed, warning) =
            Default::default();
        Self {
            reader: Box::new(reader),
            text,
            offset,
            has_started,
            lines,
            lines_read: 0,
            encoding,
            own_encoding,
            has_guessed,
            warning,
        }
    }

    pub fn in_encoding(self, encoding: Encoding) -> Self {
        Self {
            encoding,
            own_encoding: encoding,
            ..self
        }
    }

    pub fn take_warning(&mut self) -> Option<String> {
        self.warning.take()
    }

    /// The number of the next line.
    pub fn line_number(&self) -> u32 {
        self.lines_read + 1
    }

    /// Appends the next line to `text`, unless the input has ended.
    fn fetch(&mut self, text: &mut String) -> io::Result<bool> {
        let mut bytes = Vec::new();
        if (&mut self.reader)
            .take(FILE_BYTES as u64 + 1)
            .read_until(b'\n', &mut bytes)?
            > FILE_BYTES
        {
            return Err(io::Error::other(format!(
                "line {} is longer than {}M",
                self.lines + 1,
                FILE_BYTES >> 20
            )));
        }
        if !std::mem::replace(&mut self.has_started, true) {
            if !self.encoding.keeps_lines_apart(&bytes) {
                bytes.extend(read_bounded(&mut self.reader)?);
            }
            self.own_encoding = self.encoding.after(&bytes);
        }
        let mut file = SourceFile::from_bytes(Path::new(""), &bytes, self.own_encoding);
        file.first_line = self.lines + 1;
        if let Some(warning) = doubt(&file, "the input").map_err(io::Error::other)?
            && !std::mem::replace(&mut self.has_guessed, true)
        {
            self.warning = Some(warning);
        }
        let decoded = file.text;
        self.lines += decoded.matches('\n').count() as u32;
        text.push_str(&decoded);
        Ok(!decoded.is_empty())
    }

    fn forget_read_text(&mut self) {
        if self.offset > self.text.len() / 2 {
            self.text.drain(..std::mem::take(&mut self.offset));
        }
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
        let line = self.text[self.offset..].split_inclusive('\n').next();
        self.offset += line.map_or(0, str::len);
        self.lines_read += u32::from(line.is_some_and(|line| line.ends_with('\n')));
        Ok(line.map(|line| line.trim_end_matches('\n').to_owned()))
    }

    fn read_datum(&mut self, data: &mut Data) -> Result<Option<DataId>, String> {
        self.forget_read_text();
        // Both are taken, so that they still agree if the reader panics.
        let mut text = std::mem::take(&mut self.text);
        let start = std::mem::take(&mut self.offset);
        let mut offset = start;
        let mut failure = None;
        let refill = &mut |text: &mut String| {
            self.fetch(text)
                .map_err(|error| failure = Some(error.to_string()))
                == Ok(true)
        };
        let datum = tlisp_compiler::read_datum(&mut text, &mut offset, refill, data);
        self.lines_read += text[start..offset].matches('\n').count() as u32;
        (self.text, self.offset) = (text, offset);
        let line = self.line_number();
        failure.map_or(
            datum.map_err(|why| format!("{why}, by line {line} of the input")),
            Err,
        )
    }
}

/// A warning if the text's encoding was a guess, and an error if it has bytes that are no text.
fn doubt(file: &SourceFile, name: &str) -> Result<Option<String>, String> {
    let Some(found) = file.decoding_diagnostic(0) else {
        return Ok(None);
    };
    let line = found.position.map_or(1, |at| at.line);
    match found.severity {
        Severity::Error => Err(format!(
            "line {line} has bytes that are not text in its encoding (see --encoding)"
        )),
        Severity::Warning => Ok(Some(format!(
            "warning: line {line} of {name} is not UTF-8, so it is read as Windows-1252 (see --encoding)\n"
        ))),
    }
}

pub struct Console<'a> {
    pub input: &'a mut Input,
    pub output: &'a mut dyn Write,
    pub arguments: &'a [String],
    pub has_written: bool,
    /// Whether nothing is written to standard error.
    pub is_quiet: bool,
}

impl<'a> Console<'a> {
    pub fn new(input: &'a mut Input, output: &'a mut dyn Write, arguments: &'a [String]) -> Self {
        Self {
            input,
            output,
            arguments,
            has_written: false,
            is_quiet: false,
        }
    }

    fn with_input<T>(&mut self, read: impl FnOnce(&mut Input) -> T) -> T {
        let result = read(self.input);
        self.input
            .take_warning()
            .into_iter()
            .for_each(|warning| self.write_error(&warning));
        result
    }
}

impl Host for Console<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.has_written |= !bytes.is_empty();
        self.output
            .write_all(bytes)
            .and_then(|()| self.output.flush())
    }

    fn write_error(&mut self, text: &str) {
        if !self.is_quiet {
            let _ = io::stderr().write_all(text.as_bytes());
        }
    }

    fn read_line(&mut self) -> Result<Option<String>, String> {
        self.with_input(Input::read_line)
            .map_err(|error| error.to_string())
    }

    fn read_datum(
        &mut self,
        text: Option<&str>,
        data: &mut Data,
    ) -> Result<Option<DataId>, String> {
        match text {
            Some(text) => {
                tlisp_compiler::read_datum(&mut text.to_owned(), &mut 0, &mut |_| false, data)
            }
            None => self.with_input(|input| input.read_datum(data)),
        }
    }

    fn read_file(&mut self, path: &str) -> Result<String, String> {
        let file = SourceFile::read(Path::new(path), self.input.encoding)
            .map_err(|error| error.to_string())?;
        doubt(&file, &format!("`{path}`"))?
            .into_iter()
            .for_each(|warning| self.write_error(&warning));
        Ok(file.text)
    }

    fn arguments(&mut self) -> Vec<String> {
        self.arguments.to_vec()
    }
}

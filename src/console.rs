//! A program's input and output, over any reader and writer. Input is decoded as source files are.

use std::io::{self, BufRead, Write};
use std::path::Path;

use tlisp_compiler::SourceFile;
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
}

impl Input {
    pub fn new(reader: impl BufRead + 'static) -> Self {
        Self { reader: Box::new(reader), text: String::new(), offset: 0, has_started: false, lines: 0 }
    }

    /// Standard input, which is left unlocked between reads so that a line editor can use it too.
    pub fn standard() -> Self {
        Self::new(io::BufReader::new(io::stdin()))
    }

    /// The number of the next line.
    pub fn line_number(&self) -> u32 {
        self.lines + 1 - self.text[self.offset..].matches('\n').count() as u32
    }

    /// Appends the next line to `text`, unless the input has ended.
    fn fetch(&mut self, text: &mut String) -> io::Result<bool> {
        let mut bytes = Vec::new();
        self.reader.read_until(b'\n', &mut bytes)?;
        // In UTF-16 that byte need not end a line, so such input is taken whole.
        if !std::mem::replace(&mut self.has_started, true) && (bytes.contains(&0) || bytes.starts_with(b"\xff\xfe")) {
            self.reader.read_to_end(&mut bytes)?;
        }
        let decoded = SourceFile::from_bytes(Path::new(""), &bytes).text;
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
        let mut text = std::mem::take(&mut self.text);
        let has_more = self.offset < text.len() || self.fetch(&mut text)?;
        let line = text[self.offset..].split_inclusive('\n').next().unwrap_or_default();
        self.offset += line.len();
        let line = has_more.then(|| line.trim_end_matches('\n').to_owned());
        self.text = text;
        Ok(line)
    }

    fn read_datum(&mut self, data: &mut Data) -> Result<Option<DataId>, String> {
        self.forget_read_text();
        let (mut text, mut offset, mut failure) = (std::mem::take(&mut self.text), self.offset, None);
        let refill =
            &mut |text: &mut String| self.fetch(text).map_err(|error| failure = Some(error.to_string())) == Ok(true);
        let datum = tlisp_compiler::read_datum(&mut text, &mut offset, refill, data);
        (self.text, self.offset) = (text, offset);
        let line = self.line_number();
        failure.map_or(datum.map_err(|why| format!("{why}, by line {line} of the input")), Err)
    }
}

pub struct Console<'a> {
    pub input: &'a mut Input,
    pub output: &'a mut dyn Write,
    pub arguments: &'a [String],
    pub has_written: bool,
}

impl<'a> Console<'a> {
    pub fn new(input: &'a mut Input, output: &'a mut dyn Write, arguments: &'a [String]) -> Self {
        Self { input, output, arguments, has_written: false }
    }
}

impl Host for Console<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.has_written |= !bytes.is_empty();
        self.output.write_all(bytes).and_then(|()| self.output.flush())
    }

    fn write_error(&mut self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    fn read_line(&mut self) -> Result<Option<String>, String> {
        self.input.read_line().map_err(|error| error.to_string())
    }

    fn read_datum(&mut self, text: Option<&str>, data: &mut Data) -> Result<Option<DataId>, String> {
        match text {
            Some(text) => tlisp_compiler::read_datum(&mut text.to_owned(), &mut 0, &mut |_| false, data),
            None => self.input.read_datum(data),
        }
    }

    fn read_file(&mut self, path: &str) -> Result<String, String> {
        let file = SourceFile::read(Path::new(path)).map_err(|error| error.to_string())?;
        match file.decoding_diagnostic(0) {
            Some(found) if found.severity == tlisp_compiler::Severity::Error => {
                Err(format!("{}, on line {}", found.message, found.position.map_or(1, |at| at.line)))
            }
            _ => Ok(file.text),
        }
    }

    fn arguments(&mut self) -> Vec<String> {
        self.arguments.to_vec()
    }
}

//! What a running program sees of the world: its input, its output, its arguments and the files.
//!
//! Output is flushed whenever the VM hands it over, since the VM does the buffering.

use std::io::{self, Write};
use std::path::Path;

use tlisp_compiler::{Consultant, SourceFile};
use tlisp_isa::{Data, DataId};
use tlisp_vm::Host;

use crate::input::{InputStream, check_decoding};

/// The VM's host for one run or call.
pub struct Console<'a> {
    pub input: &'a mut InputStream,
    output: &'a mut dyn Write,
    arguments: &'a [String],
    /// Whether the program has printed anything.
    pub has_written: bool,
    /// Whether what is meant for standard error is dropped.
    pub is_quiet: bool,
    consultant: Consultant,
}

impl<'a> Console<'a> {
    pub fn new(
        input: &'a mut InputStream,
        output: &'a mut dyn Write,
        arguments: &'a [String],
    ) -> Self {
        Self {
            input,
            output,
            arguments,
            consultant: Consultant::default(),
            has_written: false,
            is_quiet: false,
        }
    }

    /// Reads, and shows any warning that the read gave rise to.
    fn with_input<T>(&mut self, read: impl FnOnce(&mut InputStream) -> T) -> T {
        let result = read(self.input);
        if let Some(warning) = self.input.take_warning() {
            self.write_error(&warning);
        }
        result
    }
}

impl Host for Console<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.has_written |= !bytes.is_empty();
        self.output.write_all(bytes)?;
        self.output.flush()
    }

    fn write_error(&mut self, text: &str) {
        if !self.is_quiet {
            let _ = io::stderr().write_all(text.as_bytes());
        }
    }

    fn read_line(&mut self) -> Result<Option<String>, String> {
        self.with_input(InputStream::read_line)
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

    fn consult(&mut self, data: &mut Data, question: DataId) -> Result<DataId, String> {
        self.consultant.answer(data, question)
    }

    fn read_file(&mut self, path: &str) -> Result<String, String> {
        let file = SourceFile::read(Path::new(path), self.input.encoding())
            .map_err(|error| error.to_string())?;
        if let Some(warning) = check_decoding(&file, &format!("`{path}`"))? {
            self.write_error(&warning);
        }
        Ok(file.text)
    }

    fn arguments(&mut self) -> Vec<String> {
        self.arguments.to_vec()
    }
}

//! What a running program sees of the world: its input, its output, its arguments and the files.
//!
//! Output is flushed whenever the VM hands it over, since the VM does the buffering.

use std::io::{self, Write};
use std::path::Path;

use tlisp_compiler::{Consultant, SourceFile};
use tlisp_isa::{Data, DataId};
use tlisp_vm::Host;
use tlisp_vm::request::{Action, FileNumber, Reply, Request, Service};

use crate::files::{self, Journal};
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
    /// Whether the program will really run later, so that no file may be changed now.
    pub is_rehearsal: bool,
    consultant: Consultant,
    /// Where the same program is run again and again, what makes its effects happen once.
    pub journal: Option<&'a mut Journal>,
    /// The bytes that the program has written to its output as such, and that are not passed on yet.
    bytes: Vec<u8>,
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
            is_rehearsal: false,
            journal: None,
            bytes: Vec::new(),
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

    fn pass_bytes_on(&mut self) -> io::Result<()> {
        if self.bytes.is_empty() {
            return Ok(());
        }
        self.has_written = true;
        self.output.write_all(&std::mem::take(&mut self.bytes))?;
        self.output.flush()
    }

    fn perform(&mut self, request: Request) -> io::Result<Reply> {
        match request {
            _ if self.is_rehearsal && request.changes_world() => Err(io::Error::other(
                "a macro cannot change files, since it runs before the program does",
            )),
            Request::File(FileNumber::ERROR, Action::WriteText(_) | Action::WriteBytes(_))
                if self.is_rehearsal =>
            {
                Ok(Reply::Nothing)
            }
            Request::System(Service::Sleep(_)) if self.is_rehearsal => Ok(Reply::Nothing),
            Request::File(FileNumber::OUTPUT, Action::WriteBytes(bytes)) => {
                self.bytes.extend(bytes);
                if self.bytes.len() >= files::BUFFER_BYTES {
                    self.pass_bytes_on()?;
                }
                Ok(Reply::Nothing)
            }
            _ => {
                if !self.bytes.is_empty() && !self.is_at_hand(request) {
                    self.pass_bytes_on()?;
                }
                self.with_input(|input| input.serve(request))
            }
        }
    }
}

/// However a run ends, what it has written reaches its place.
impl Drop for Console<'_> {
    fn drop(&mut self) {
        if let Err(failure) = self.pass_bytes_on().and(self.input.files.flush_all())
            && failure.kind() != io::ErrorKind::BrokenPipe
        {
            self.write_error(&format!("warning: some output is lost: {failure}\n"));
        }
    }
}

impl Host for Console<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pass_bytes_on()?;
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

    fn serve(&mut self, request: Request) -> Result<Reply, String> {
        if let Some(reply) = self.journal.as_mut().and_then(|journal| journal.replay()) {
            return reply;
        }
        let reply = self.perform(request).map_err(|error| files::reason(&error));
        if let Some(journal) = &mut self.journal {
            journal.record(&reply);
        }
        reply
    }

    fn is_at_hand(&self, request: Request) -> bool {
        self.input.files.is_at_hand(request)
    }

    fn arguments(&mut self) -> Vec<String> {
        self.arguments.to_vec()
    }
}

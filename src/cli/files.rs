//! The files that commands read and write. A file is written whole or not at all, and never over an input.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tlisp_compiler::{Compiler, Encoding, SourceFile, read_bounded};

use super::terminal;
use crate::program::{is_bytecode, read_file};
use crate::{Error, Program};

/// The name and the contents of a file, or of standard input for `-`.
fn read(path: &Path) -> Result<(&Path, Vec<u8>), Error> {
    if path != "-" {
        return Ok((path, read_file(path)?));
    }
    let bytes = read_bounded(io::stdin()).map_err(|error| Error::io("read standard input", &error))?;
    Ok((Path::new("<stdin>"), bytes))
}

/// Compiles or decodes a file, and shows its warnings.
pub fn open(path: &Path, encoding: Encoding, parallel: bool) -> Result<(Program, Option<Compiler>), Error> {
    let (path, bytes) = read(path)?;
    Program::from_file(path, &bytes, encoding, parallel).inspect(|(program, _)| terminal::show_all(program.warnings()))
}

/// The compiler, after it has compiled a file that must be source text.
pub fn compile_source(path: &Path, encoding: Encoding) -> Result<Compiler, Error> {
    let (path, bytes) = read(path)?;
    if is_bytecode(path, &bytes) {
        return Err(Error::Bytecode(format!("`{}` is bytecode, and this command needs the source", path.display())));
    }
    let (program, compiler) = Program::from_source(SourceFile::from_bytes(path, &bytes, encoding), true)?;
    terminal::show_all(program.warnings());
    Ok(compiler)
}

/// A place that was found writable before the work began.
pub struct Target {
    given: PathBuf,
    real: PathBuf,
}

impl Target {
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        let target = Self { given: path.to_owned(), real: path.canonicalize().unwrap_or_else(|_| path.to_owned()) };
        let checked = if inputs.iter().filter_map(|input| input.canonicalize().ok()).any(|input| input == target.real) {
            Err(io::Error::other("it is a source of this program"))
        } else if target.real.is_dir() {
            Err(io::ErrorKind::IsADirectory.into())
        } else {
            target.draft().map(drop)
        };
        checked.map_err(|error| target.failure(&error))?;
        Ok(target)
    }

    fn failure(&self, error: &io::Error) -> Error {
        Error::io(format_args!("write `{}`", self.given.display()), error)
    }

    /// A new file beside it, unless it is a device or a pipe.
    fn draft(&self) -> io::Result<Option<NamedTempFile>> {
        if self.real.exists() && !self.real.is_file() {
            return Ok(None);
        }
        let folder = self.real.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Creating it by name gives it the usual permissions, where a temporary file's are private.
        tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name)).map(Some)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), Error> {
        let written = self.draft().and_then(|draft| match draft {
            Some(mut file) => {
                file.write_all(bytes)?;
                file.persist(&self.real).map(drop).map_err(|failure| failure.error)
            }
            None => std::fs::write(&self.real, bytes),
        });
        written.map_err(|error| self.failure(&error))
    }
}

//! The programs that commands read, from a file or from standard input.

use std::ffi::OsStr;
use std::io;
use std::path::Path;

use tlisp_compiler::{Compiler, SourceFile, is_about_common_lisp, read_bounded};

use super::terminal;
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::program::{Program, Reading, Spawns, is_bytecode, read_file};

pub const HOW_TO_SWITCH: &str = "note: this is read in the classic dialect; for Common Lisp, use \
                                 `tlisp --script FILE` or `--dialect common`";

/// The name and the contents of a file, or of standard input for `-`.
fn read(path: &Path) -> Result<(&Path, Vec<u8>), Error> {
    if path != "-" {
        return Ok((path, read_file(path)?));
    }
    let bytes =
        read_bounded(io::stdin()).map_err(|error| Error::io("read standard input", &error))?;
    Ok((Path::new("<stdin>"), bytes))
}

/// Compiles or decodes a file, and shows its warnings.
pub fn open(
    path: &Path,
    reading: Reading,
    spawns: Spawns,
) -> Result<(Program, Option<Compiler>), Error> {
    let (path, bytes) = read(path)?;
    if is_bytecode(path, &bytes) {
        return Ok((Program::from_tbc(path, &bytes, reading.encoding)?, None));
    }
    let file = SourceFile::from_bytes(path, &bytes, reading.encoding);
    let (program, compiler) = compile(file, reading, spawns)?;
    Ok((program, Some(compiler)))
}

/// Compiles a source, and shows its warnings. A user who may have meant Common Lisp is told how to
/// say so.
pub fn compile(
    file: SourceFile,
    reading: Reading,
    spawns: Spawns,
) -> Result<(Program, Compiler), Error> {
    let extension = file.path.extension().map(OsStr::to_ascii_lowercase);
    let is_named_so = extension.is_some_and(|it| it == "lisp" || it == "cl");
    let compiled = Program::from_source(file, reading, spawns);
    let diagnostics = match &compiled {
        Ok((program, _)) => program.warnings(),
        Err(Error::Compile(all)) => all,
        Err(_) => &[],
    };
    let is_unsaid = is_named_so && reading.dialect.is_none();
    if is_unsaid || (!reading.is_common() && mentions_common_lisp(diagnostics)) {
        terminal::say(HOW_TO_SWITCH);
    }
    compiled.inspect(|(program, _)| terminal::show_all(program.warnings()))
}

pub fn mentions_common_lisp(diagnostics: &[Diagnostic]) -> bool {
    let mut messages = diagnostics.iter().map(Diagnostic::message);
    messages.any(is_about_common_lisp)
}

/// The compiler, after it has compiled a file that must be source text.
pub fn compile_source(path: &Path, reading: Reading) -> Result<Compiler, Error> {
    let (path, bytes) = read(path)?;
    if is_bytecode(path, &bytes) {
        return Err(Error::Bytecode(format!(
            "`{}` is bytecode, and this command needs the source",
            path.display()
        )));
    }
    let file = SourceFile::from_bytes(path, &bytes, reading.encoding);
    let (_, compiler) = compile(file, reading, Spawns::Placed)?;
    Ok(compiler)
}

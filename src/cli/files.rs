//! The programs that commands read, from a file or from standard input.

use std::io;
use std::path::Path;

use tlisp_compiler::{Compiler, SourceFile, read_bounded};

use super::terminal;
use crate::error::Error;
use crate::program::Reading;
use crate::program::{Program, Spawns, is_bytecode, read_file};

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
    let (program, compiler) = Program::from_file(path, &bytes, reading, spawns)?;
    terminal::show_all(program.warnings());
    Ok((program, compiler))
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
    let (program, compiler) = Program::from_source(file, reading, Spawns::Placed)?;
    terminal::show_all(program.warnings());
    Ok(compiler)
}

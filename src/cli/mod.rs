//! The command line. Its status is 0 on success, 1 for a fault in the program or its file, 2 for a wrong command
//! line, 130 after Ctrl-C, and 141 when the reader of its output has gone.

mod arguments;
mod editor;
mod explain;
mod repl;
mod run;
mod terminal;

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use arguments::{Command, Source};
use tlisp_compiler::{Compiler, SourceFile};

use crate::program::{is_bytecode, read_file};
use crate::{Error, Program};

/// Does what the process's arguments say.
pub fn main() -> ExitCode {
    let done = match arguments::parse() {
        Command::Run(arguments) => return run::run(&arguments),
        Command::Repl(arguments) => repl::run(&arguments),
        Command::Compile { source, output } => compile(&source, output.as_deref()),
        Command::Check { file } => open(&file, true).map(drop),
        Command::Disasm(source) => open(&source.file, !source.no_parallel)
            .and_then(|program| print(&tlisp_isa::disassemble(&program.module, |_| true))),
        Command::Expand { file } => compile_source(&file).and_then(|compiler| print(&compiler.expanded_text())),
        Command::Explain { file, format } => compile_source(&file)
            .and_then(|compiler| print(&explain::render(format, &compiler.explain(), compiler.sources()))),
    };
    terminal::conclude(done)
}

/// The name and the contents of a file, or of standard input for `-`.
fn read(path: &Path) -> Result<(&Path, Vec<u8>), Error> {
    if path != "-" {
        return Ok((path, read_file(path)?));
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).map_err(|error| Error::io("read standard input", &error))?;
    Ok((Path::new("<stdin>"), bytes))
}

/// Compiles or decodes a file, and shows its warnings.
fn open(path: &Path, parallel: bool) -> Result<Program, Error> {
    let (path, bytes) = read(path)?;
    Program::from_file(path, &bytes, parallel).inspect(|program| terminal::show_all(program.warnings()))
}

fn print(text: &str) -> Result<(), Error> {
    let mut stdout = io::stdout();
    stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
        .map_err(|error| Error::io("write the output", &error))
}

/// The compiler, after it has compiled a file that must be source text.
fn compile_source(path: &Path) -> Result<Compiler, Error> {
    let (path, bytes) = read(path)?;
    if is_bytecode(path, &bytes) {
        return Err(Error::Bytecode(format!("`{}` is bytecode, and this command needs the source", path.display())));
    }
    let (program, compiler) = Program::from_source(SourceFile::from_bytes(path, &bytes), true)?;
    terminal::show_all(program.warnings());
    Ok(compiler)
}

fn compile(source: &Source, output: Option<&Path>) -> Result<(), Error> {
    let program = open(&source.file, !source.no_parallel)?;
    let output = output.map_or_else(|| source.file.with_extension("tbc"), Path::to_owned);
    let target = output.canonicalize().unwrap_or_else(|_| output.clone());
    let inputs = program.sources.iter().map(|file| &file.path).chain([&source.file]);
    let written = match inputs.filter_map(|path| path.canonicalize().ok()).any(|path| path == target) {
        true => Err(io::Error::other("it is a source of this program")),
        false => replace(&target, &program.to_bytecode()),
    };
    written.map_err(|error| Error::io(format_args!("write `{}`", output.display()), &error))
}

/// Writes a file whole or not at all.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if path.exists() && !path.is_file() {
        return std::fs::write(path, bytes);
    }
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Creating it by name gives it the usual permissions, where a temporary file's are private.
    let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
    file.write_all(bytes)?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

//! The command line. Its status is 0 on success, 1 for a fault in the program or its file, 2 for a
//! wrong command line, and 141 when the reader of its output has gone. After Ctrl-C it dies by the
//! signal.

mod arguments;
#[cfg(feature = "mpi")]
mod cluster;
mod editor;
mod explain;
mod files;
mod history;
mod interrupt;
mod output;
mod progress;
mod repl;
mod run;
mod shorthand;
mod simulate;
mod study;
mod terminal;

use std::path::Path;
use std::process::ExitCode;

use arguments::{Command, Source};
use files::{compile_source, open};
use output::Target;
use terminal::print;
use tlisp_compiler::Encoding;

use crate::Error;

/// Does what the process's arguments say.
pub fn main() -> ExitCode {
    let (command, encoding) = arguments::parse();
    let done = match command {
        #[cfg(feature = "mpi")]
        Command::Run(arguments) if arguments.cluster => return cluster::run(&arguments, encoding),
        #[cfg(not(feature = "mpi"))]
        Command::Run(arguments) if arguments.cluster => arguments::refuse(
            "this tlisp was built without MPI, which --cluster needs\n\
             help: install Open MPI and libclang (Debian: openmpi-bin libopenmpi-dev libclang-dev), \
             and run `cargo install --path . --features mpi` in tlisp's folder",
        ),
        Command::Run(arguments) => run::run(&arguments, encoding),
        Command::Simulate(arguments) => simulate::run(&arguments, encoding),
        Command::Repl(arguments) => repl::run(&arguments, encoding),
        Command::Compile { source, output } => compile(&source, encoding, output.as_deref()),
        Command::Check { file } => open(&file, encoding, true).map(drop),
        Command::Disasm(source) => open(&source.file, encoding, !source.no_parallel)
            .and_then(|(program, _)| print(&tlisp_isa::disassemble(&program.module, |_| true))),
        Command::Expand { file } => {
            compile_source(&file, encoding).and_then(|compiler| print(&compiler.expanded_text()))
        }
        Command::Explain { file, format } => compile_source(&file, encoding).and_then(|compiler| {
            print(&explain::render(
                format,
                &compiler.explain(),
                compiler.sources(),
            ))
        }),
        Command::Completions { shell } => print(&arguments::completions(shell)),
    };
    terminal::conclude(done)
}

fn compile(source: &Source, encoding: Encoding, output: Option<&Path>) -> Result<(), Error> {
    let (program, _) = open(&source.file, encoding, !source.no_parallel)?;
    let output = output.map_or_else(|| source.file.with_extension("tbc"), Path::to_owned);
    let inputs: Vec<&Path> = program
        .sources
        .iter()
        .map(|file| &*file.path)
        .chain([&*source.file])
        .collect();
    Target::new(&output, &inputs)?.write(&program.to_bytecode())
}

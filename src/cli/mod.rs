//! The command line. [`main`] parses it, hands each command to its module, and turns the outcome
//! into an exit status.

// Each module imports only from its own group and the groups before it, and never in a circle.

// The process: its standard streams, its signals and its end.
mod interrupt;
mod status;
mod terminal;

// The files that commands read and write, and the figures and explanations that they show.
mod explain;
mod files;
mod output;
mod progress;
mod stats;

// What the user types.
mod arguments;
mod editor;
mod history;
mod shorthand;

// The commands that run a program, and what they record of it.
#[cfg(feature = "mpi")]
mod cluster;
mod repl;
mod run;
mod simulate;
mod study;

use std::path::Path;
use std::process::ExitCode;

use self::arguments::{Command, SourceFlags};
use self::explain::Format;
use self::output::Target;
use self::terminal::print;
use crate::error::Error;
use crate::program::{Reading, Spawns};

/// Does what the process's arguments say.
pub fn main() -> ExitCode {
    let (command, reading) = arguments::parse();
    let done = match command {
        #[cfg(feature = "mpi")]
        Command::Run(flags) if flags.cluster => cluster::run(&flags, reading),
        #[cfg(not(feature = "mpi"))]
        Command::Run(flags) if flags.cluster => arguments::refuse(
            "this tlisp was built without MPI, which --cluster needs\n\
             help: install Open MPI and libclang \
             (Debian: openmpi-bin libopenmpi-dev libclang-dev), \
             and run `cargo install --path . --features mpi` in tlisp's folder",
        ),
        Command::Run(flags) => run::run(&flags, reading),
        Command::Simulate(flags) => simulate::run(&flags, reading),
        Command::Repl(flags) => repl::run(&flags, reading),
        Command::Compile { source, output } => compile(&source, reading, output.as_deref()),
        Command::Check { file } => files::open(&file, reading, Spawns::Placed).map(drop),
        Command::Disasm(source) => disassemble(&source, reading),
        Command::Expand { file } => expand(&file, reading),
        Command::Explain { file, format } => explain(&file, reading, format),
        Command::Completions { shell } => print(&arguments::completions(shell)),
    };
    status::conclude(done)
}

fn compile(source: &SourceFlags, reading: Reading, output: Option<&Path>) -> Result<(), Error> {
    let (program, _) = files::open(&source.file, reading, source.spawns())?;
    let output = output.map_or_else(|| source.file.with_extension("tbc"), Path::to_owned);
    let mut inputs: Vec<&Path> = program.sources.iter().map(|file| &*file.path).collect();
    inputs.push(&source.file);
    Target::new(&output, &inputs)?.write(&program.to_bytecode())
}

fn disassemble(source: &SourceFlags, reading: Reading) -> Result<(), Error> {
    let (program, _) = files::open(&source.file, reading, source.spawns())?;
    print(&tlisp_isa::disassemble(&program.module, |_| true))
}

fn expand(file: &Path, reading: Reading) -> Result<(), Error> {
    let compiler = files::compile_source(file, reading)?;
    print(&compiler.expanded_text())
}

fn explain(file: &Path, reading: Reading, format: Format) -> Result<(), Error> {
    let compiler = files::compile_source(file, reading)?;
    print(&explain::render(
        format,
        &compiler.explain(),
        compiler.sources(),
    ))
}

//! Times whole processes side by side: tlisp in several configurations, and SBCL, Chez Scheme and
//! Lua.
//!
//! `cargo bench --bench peers -- --help` says how. Every run's output is checked against the
//! program's `.out` file or, if that would be too large to keep, against the first run.

mod lua;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use clap::Parser;

const OVER_TCP: &str = "--oversubscribe --bind-to none --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,tcp \
                        --mca btl_tcp_if_include lo";

/// Prints the best time of each program in each column, and the geometric mean of the first column
/// over each
#[derive(Parser)]
struct Arguments {
    /// sbcl, chez, lua; flags for `tlisp run` after a colon, as in tlisp:-j2,--engine=interp; or,
    /// with the feature mpi, a number of ranks of one worker, as in ranks:2
    #[arg(default_values = ["tlisp:-j1", "tlisp:-j2", "sbcl", "chez", "lua"])]
    columns: Vec<String>,
    /// The folder of programs, under benches/
    #[arg(long, default_value = "programs")]
    folder: String,
    /// Only the programs whose names start with this
    #[arg(long, default_value = "")]
    only: String,
    /// How many times to run each
    #[arg(long, default_value_t = 3)]
    runs: usize,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The globals of a benchmark are named `*like-this*`.
fn globals(source: &str) -> std::collections::BTreeSet<&str> {
    source
        .split(['(', ')', ' ', '\n'])
        .filter(|word| word.len() > 2 && word.starts_with('*') && word.ends_with('*'))
        .collect()
}

/// The command that runs a program in a column. A peer gets the same source, after a few
/// definitions.
fn command(column: &str, program: &Path, scratch: &Path) -> Result<Command, String> {
    let source = std::fs::read_to_string(program).map_err(|error| error.to_string())?;
    let declare = |before: &str, after: &str| {
        globals(&source)
            .iter()
            .map(|name| format!("({before} {name} {after})\n"))
            .collect::<String>()
    };
    let (run, text) = match column.split_once(':').unwrap_or((column, "")) {
        ("tlisp", flags) => {
            let mut command = Command::new(env!("CARGO_BIN_EXE_tlisp"));
            command
                .arg("run")
                .arg(program)
                .args(flags.split_terminator(','));
            return Ok(command);
        }
        ("ranks", count) => {
            let mut command = Command::new("mpirun");
            command.args(OVER_TCP.split_whitespace()).args([
                "-n",
                count,
                env!("CARGO_BIN_EXE_tlisp"),
                "run",
            ]);
            command.arg(program).args(["--cluster", "-j1"]);
            return Ok(command);
        }
        ("sbcl", _) => (
            "sbcl --dynamic-space-size 4096 --control-stack-size 1024 --script",
            format!(
                "{}{}{source}",
                include_str!("prelude.lisp"),
                declare("sb-ext:defglobal", "nil")
            ),
        ),
        ("chez", _) => (
            "chezscheme --optimize-level 2 --program",
            format!(
                "{}{}{source}",
                include_str!("prelude.scm"),
                declare("define", "0")
            ),
        ),
        ("lua", _) => ("lua5.4", lua::translate(&source, globals(&source))?),
        _ => return Err(format!("there is no column `{column}`")),
    };
    let file = scratch.join(column);
    std::fs::write(&file, text).map_err(|error| error.to_string())?;
    let mut words = run.split(' ');
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).arg(file);
    Ok(command)
}

fn seconds(command: &mut Command, expected: &mut Option<Vec<u8>>) -> Result<f64, String> {
    let began = Instant::now();
    let ended = command.output().map_err(|error| {
        format!("cannot run {command:?}: {error} (Debian: sbcl chezscheme lua5.4 openmpi-bin)")
    })?;
    let took = began.elapsed().as_secs_f64();
    if !ended.status.success()
        || ended.stdout != *expected.get_or_insert_with(|| ended.stdout.clone())
    {
        return Err(format!(
            "{command:?} gave the wrong output: {:.300}",
            String::from_utf8_lossy(&[ended.stdout, ended.stderr].concat())
        ));
    }
    Ok(took)
}

fn print_row(name: &str, cells: impl Iterator<Item = String>) {
    println!(
        "| {name:16} |{}",
        cells
            .map(|cell| format!(" {cell:>12} |"))
            .collect::<String>()
    );
}

fn compare(arguments: &Arguments) -> Result<(), Box<dyn std::error::Error>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("benches")
        .join(&arguments.folder);
    let mut programs: Vec<PathBuf> = std::fs::read_dir(&folder)?
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<_, _>>()?;
    let name_of = |path: &Path| {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    programs.retain(|path| {
        path.extension().is_some_and(|extension| extension == "lsp")
            && name_of(path).starts_with(&arguments.only)
    });
    programs.sort();
    let (scratch, columns) = (tempfile::tempdir()?, &arguments.columns);
    let mut logarithms = vec![0.0; columns.len()];
    print_row("seconds", columns.iter().cloned());
    for program in &programs {
        let mut expected = std::fs::read(program.with_extension("out")).ok();
        let mut commands = columns
            .iter()
            .map(|column| command(column, program, scratch.path()))
            .collect::<Result<Vec<_>, _>>()?;
        let mut best = vec![f64::INFINITY; columns.len()];
        // The columns take turns, so that a slow spell of the machine falls on all alike; and every
        // other round goes backward, since a process that follows a large one starts slowly.
        for (run, turn) in
            (0..arguments.runs).flat_map(|run| (0..columns.len()).map(move |turn| (run, turn)))
        {
            let index = if run % 2 == 0 {
                turn
            } else {
                columns.len() - 1 - turn
            };
            best[index] = best[index].min(seconds(&mut commands[index], &mut expected)?);
        }
        logarithms
            .iter_mut()
            .zip(&best)
            .for_each(|(sum, time)| *sum += (best[0] / time).ln());
        print_row(
            &name_of(program),
            best.iter().map(|time| format!("{time:.3}")),
        );
    }
    print_row(
        "first / this",
        logarithms
            .iter()
            .map(|sum| format!("{:.2}", (sum / programs.len() as f64).exp())),
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    compare(&Arguments::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            std::process::ExitCode::FAILURE
        },
        |()| std::process::ExitCode::SUCCESS,
    )
}

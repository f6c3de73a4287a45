//! Times whole processes side by side: tlisp in several configurations, and SBCL, Chez Scheme and
//! Lua.
//!
//! `cargo bench --bench peers -- --help` says how. Every run's output is checked against the
//! program's `.out` file or, if that would be too large to keep, against the first run.

mod columns;
mod lua;
#[path = "../../tests/support/mpirun.rs"]
mod mpirun;

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use clap::Parser;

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

/// Times one run. If nothing is `expected` yet, its output is expected from now on.
fn seconds(command: &mut Command, expected: &mut Option<Vec<u8>>) -> Result<f64, String> {
    let began = Instant::now();
    let ended = command.output().map_err(|error| {
        format!("cannot run {command:?}: {error} (Debian: sbcl chezscheme lua5.4 openmpi-bin)")
    })?;
    let took = began.elapsed().as_secs_f64();
    let expected = expected.get_or_insert_with(|| ended.stdout.clone());
    if !ended.status.success() || ended.stdout != *expected {
        let output = [ended.stdout, ended.stderr].concat();
        let output = String::from_utf8_lossy(&output);
        return Err(format!("{command:?} gave the wrong output: {output:.300}"));
    }
    Ok(took)
}

/// The best time of a program in each column.
fn best_times(arguments: &Arguments, program: &Path, scratch: &Path) -> Result<Vec<f64>, String> {
    let mut expected = std::fs::read(program.with_extension("out")).ok();
    let mut commands = Vec::new();
    for column in &arguments.columns {
        commands.push(columns::command(column, program, scratch)?);
    }
    let mut best = vec![f64::INFINITY; commands.len()];
    // The columns take turns, so that a slow spell of the machine falls on all alike.
    let mut order: Vec<usize> = (0..commands.len()).collect();
    for _ in 0..arguments.runs {
        for &column in &order {
            best[column] = best[column].min(seconds(&mut commands[column], &mut expected)?);
        }
        // Every other round goes backward, since a process that follows a large one starts slowly.
        order.reverse();
    }
    Ok(best)
}

fn name_of(program: &Path) -> String {
    program
        .file_stem()
        .unwrap_or_default()
        .display()
        .to_string()
}

fn chosen_programs(arguments: &Arguments) -> io::Result<Vec<PathBuf>> {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches");
    let mut programs = Vec::new();
    for entry in std::fs::read_dir(benches.join(&arguments.folder))? {
        let path = entry?.path();
        let is_program = columns::dialect_of(&path).is_some();
        if is_program && name_of(&path).starts_with(&arguments.only) {
            programs.push(path);
        }
    }
    programs.sort();
    Ok(programs)
}

fn print_row(name: &str, cells: impl Iterator<Item = String>) {
    let cells: String = cells.map(|cell| format!(" {cell:>12} |")).collect();
    println!("| {name:16} |{cells}");
}

fn compare(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let programs = chosen_programs(arguments)?;
    let scratch = tempfile::tempdir()?;
    // For each column, the sum of the logarithms of the first column's times over its own.
    let mut sums = vec![0.0; arguments.columns.len()];
    print_row("seconds", arguments.columns.iter().cloned());
    for program in &programs {
        let best = best_times(arguments, program, scratch.path())?;
        for (sum, time) in sums.iter_mut().zip(&best) {
            *sum += (best[0] / time).ln();
        }
        let cells = best.iter().map(|time| format!("{time:.3}"));
        print_row(&name_of(program), cells);
    }
    let means = sums.iter().map(|sum| (sum / programs.len() as f64).exp());
    print_row("first / this", means.map(|mean| format!("{mean:.2}")));
    Ok(())
}

fn main() -> ExitCode {
    match compare(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

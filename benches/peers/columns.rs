//! The command that runs a program in each column. SBCL and Chez Scheme get a classic program as it
//! is, after a few definitions, and Lua gets a translation. Only SBCL gets one in Common Lisp.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::{lua, mpirun};

const TLISP: &str = env!("CARGO_BIN_EXE_tlisp");
const SBCL: &str = "sbcl --dynamic-space-size 4096 --control-stack-size 1024 --script";
const CHEZ: &str = "chezscheme --optimize-level 2 --program";
const LUA: &str = "lua5.4";
const CLASSIC: &str = "classic";
const COMMON: &str = "common";

/// The dialect that `program` is written in, as `--dialect` names it, or `None` for another file.
pub fn dialect_of(program: &Path) -> Option<&'static str> {
    match program.extension()?.to_str()? {
        "lsp" => Some(CLASSIC),
        "lisp" => Some(COMMON),
        _ => None,
    }
}

/// A peer's version of the program is written into the folder `scratch`.
pub fn command(column: &str, program: &Path, scratch: &Path) -> Result<Command, String> {
    let source = std::fs::read_to_string(program).map_err(|error| error.to_string())?;
    let peer = |launcher: &str, text: String| {
        let file = scratch.join(column);
        std::fs::write(&file, text).map_err(|error| error.to_string())?;
        let mut command = from_words(&launcher.split(' ').collect::<Vec<_>>());
        command.arg(file);
        Ok(command)
    };
    let dialect = dialect_of(program).ok_or("a program's name ends in .lsp or .lisp")?;
    match column.split_once(':').unwrap_or((column, "")) {
        ("tlisp", flags) => Ok(on_threads(program, dialect, flags)),
        ("ranks", count) => Ok(on_ranks(program, dialect, count)),
        ("sbcl", _) if dialect == COMMON => peer(SBCL, source),
        ("chez" | "lua", _) if dialect == COMMON => Err(format!("{column} cannot run Common Lisp")),
        ("sbcl", _) => peer(SBCL, for_sbcl(&source)),
        ("chez", _) => peer(CHEZ, for_chez(&source)),
        ("lua", _) => peer(LUA, lua::translate(&source, globals(&source))?),
        _ => Err(format!("there is no column `{column}`")),
    }
}

fn from_words(words: &[&str]) -> Command {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]);
    command
}

fn on_threads(program: &Path, dialect: &str, flags: &str) -> Command {
    let mut command = from_words(&[TLISP, "run", "--dialect", dialect]);
    command.arg(program).args(flags.split_terminator(','));
    command
}

fn on_ranks(program: &Path, dialect: &str, count: &str) -> Command {
    let mut command = from_words(&mpirun::launcher(count));
    // Open MPI would otherwise pin each rank, with all its threads, to one core.
    command.args(["--bind-to", "none"]);
    command
        .args([TLISP, "run", "--dialect", dialect])
        .arg(program)
        .args(["--cluster", "-j1"]);
    command
}

fn for_sbcl(source: &str) -> String {
    let mut text = include_str!("prelude.lisp").to_owned();
    for name in globals(source) {
        text += &format!("(sb-ext:defglobal {name} nil)\n");
    }
    text + source
}

fn for_chez(source: &str) -> String {
    let mut text = include_str!("prelude.scm").to_owned();
    for name in globals(source) {
        text += &format!("(define {name} 0)\n");
    }
    text + source
}

/// The globals of a benchmark are named `*like-this*`.
fn globals(source: &str) -> BTreeSet<&str> {
    source
        .split(['(', ')', ' ', '\n'])
        .filter(|word| word.len() > "**".len() && word.starts_with('*') && word.ends_with('*'))
        .collect()
}

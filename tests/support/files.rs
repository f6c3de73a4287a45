//! The programs that are kept in the project, with what they must give.

use std::path::{Path, PathBuf};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The text of a file. A relative path starts at the project's root.
pub fn read(path: impl AsRef<Path>) -> String {
    let bytes = std::fs::read(root().join(path)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The `.lsp` files in a folder of the project, as paths from its root.
pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    files_in(folder, "lsp")
}

/// The same, for the programs with any one extension.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let mut programs = Vec::new();
    for entry in std::fs::read_dir(root().join(folder)).unwrap() {
        let path = Path::new(folder).join(entry.unwrap().file_name());
        if path.extension().is_some_and(|found| found == extension) {
            programs.push(path);
        }
    }
    programs.sort();
    assert!(!programs.is_empty(), "no programs in {folder}");
    programs
}

/// What a program must print, and the status that it must end with.
#[derive(Debug, PartialEq)]
pub struct Ending {
    pub stdout: String,
    pub status: Option<i32>,
}

impl Ending {
    pub fn new(stdout: String, has_failed: bool) -> Self {
        let status = Some(i32::from(has_failed));
        Self { stdout, status }
    }

    /// A first line `; status: 1` gives a case's exit status, and its `.out` file the output.
    pub fn of_case(path: &Path) -> Self {
        let fails = read(path).starts_with("; status: 1");
        Self::new(read(path.with_extension("out")), fails)
    }
}

/// How to run a program of `examples/`, and what it prints.
pub struct Example {
    pub arguments: String,
    pub input: String,
    pub output: String,
}

pub fn examples() -> impl Iterator<Item = Example> {
    let classic = programs_in("examples").into_iter();
    classic
        .chain(files_in("examples", "lisp"))
        .map(|path| example(&path))
}

/// The arguments of `tlisp run` that a comment gives, with its redirections.
fn usage_in(line: &str) -> Option<String> {
    if let Some(script) = line.strip_prefix(";;;   tlisp --script ") {
        return Some(format!("--dialect common {script}"));
    }
    line.strip_prefix(";   tlisp run ").map(str::to_owned)
}

/// An example says how to run it in a line `;   tlisp run examples/NAME.lsp [-- ARGS] [< FILE]`,
/// or in the like for `tlisp --script`.
fn example(path: &Path) -> Example {
    let usage = read(path).lines().find_map(usage_in);
    let usage = usage.unwrap_or_else(|| path.display().to_string());
    let up_to_output = usage.split(" > ").next().unwrap();
    let (arguments, input) = match up_to_output.split_once(" < ") {
        Some((arguments, file)) => (arguments, read(file)),
        None => (up_to_output, String::new()),
    };
    let name = path.file_stem().unwrap().display();
    Example {
        arguments: arguments.to_owned(),
        input,
        output: read(format!("tests/examples/{name}.out")),
    }
}

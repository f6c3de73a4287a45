//! Runs the `tlisp` command for the end-to-end tests.

#![allow(dead_code, reason = "each test file uses its own part")]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The ways of running that must all give the same bytes.
pub const CONFIGURATIONS: &[&str] = &[
    "-j 1 --engine interp",
    "-j 1 --no-parallel",
    "-j 2",
    "-j 7",
    "-j 2 --schedule eager --engine interp",
    "-j 7 --schedule eager --engine interp",
    "-j 1 --engine native",
    "-j 3 --schedule eager --engine native",
];

pub const ENGINES: &[&str] = &["--engine interp", "--engine auto", "--engine native"];

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub stdout: String,
    pub stderr: String,
    pub status: Option<i32>,
}

impl Ran {
    /// The value of a `name: value` line of `--stats`.
    pub fn stat(&self, name: &str) -> u64 {
        let value = self.stderr.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.and_then(|value| value.parse().ok()).unwrap_or_else(|| panic!("no `{name}` in {}", self.stderr))
    }

    /// Checks that nothing leaked, and cuts the lines of `--stats` off.
    pub fn without_stats(mut self) -> Self {
        assert_eq!(self.stat("cells leaked"), 0, "{self:?}");
        self.stderr.truncate(self.stderr.rfind("workers: ").unwrap());
        self
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, message: &str) {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "wanted {status} and `{message}`: {self:?}"
        );
    }
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The command, with these space-separated arguments, in the project's folder.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tlisp"));
    command.args(arguments.split_whitespace()).current_dir(root());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn feed(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let mut child = command.spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
    let output = std::thread::scope(|scope| {
        // A program need not read all its input.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { stdout: text(output.stdout), stderr: text(output.stderr), status: output.status.code() }
}

pub fn tlisp(arguments: &str, input: impl AsRef<[u8]>) -> Ran {
    feed(&mut command(arguments), input)
}

/// Runs `tlisp run` in every configuration, checks that all agree and none leaks, and returns what they gave.
pub fn run_everywhere(arguments: &str, input: &str) -> Ran {
    let mut all = CONFIGURATIONS
        .iter()
        .map(|flags| (flags, tlisp(&format!("run {flags} --stats {arguments}"), input).without_stats()));
    let (_, first) = all.next().unwrap();
    all.for_each(|(flags, other)| assert_eq!(other, first, "`{flags}` differs on `{arguments}`:\n{input}"));
    first
}

/// The `.lsp` files in a folder of the project, as paths from its root.
pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    let names =
        std::fs::read_dir(root().join(folder)).unwrap().map(|entry| Path::new(folder).join(entry.unwrap().file_name()));
    let mut programs: Vec<_> =
        names.filter(|path| path.extension().is_some_and(|extension| extension == "lsp")).collect();
    programs.sort();
    assert!(!programs.is_empty(), "no programs in {folder}");
    programs
}

pub fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(root().join(path)).unwrap()).into_owned()
}

/// Sends Ctrl-C.
pub fn interrupt(child: &std::process::Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
}

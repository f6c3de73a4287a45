//! Runs the `tlisp` command for the end-to-end tests.

#![allow(dead_code, reason = "each test file uses its own part")]

#[cfg(target_os = "linux")]
pub mod dialogue;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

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

/// The ways of simulating that must give those bytes too.
pub const SIMULATIONS: &[&str] = &[
    "-j 4 --schedule eager --link-cost 0",
    "-j 17 --heartbeat 8 --link-cost 0",
    "-j 5 --schedule classic",
];

/// A command that has not ended by then is taken to hang.
const PATIENCE: Duration = Duration::from_secs(300);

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
        self.figure(name) as u64
    }

    pub fn figure(&self, name: &str) -> f64 {
        let value = self
            .stderr
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value
            .and_then(|value| value.parse().ok())
            .unwrap_or_else(|| panic!("no `{name}` in {}", self.stderr))
    }

    /// Checks that nothing leaked, and cuts the lines of `--stats` off.
    pub fn without_stats(mut self) -> Self {
        assert_eq!(self.figure("cells leaked"), 0.0, "{self:?}");
        self.stderr
            .truncate(self.stderr.rfind("workers: ").unwrap());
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
    piped(env!("CARGO_BIN_EXE_tlisp"), arguments.split_whitespace())
}

/// Tests that a script starts in the background ignore SIGINT, and so would their commands. A
/// handler is not inherited.
#[cfg(unix)]
fn heed_sigint() {
    static HEEDED: std::sync::Once = std::sync::Once::new();
    HEEDED.call_once(|| {
        let always = std::sync::Arc::new(true.into());
        signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always)
            .unwrap();
    });
}

pub fn piped(program: &str, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    #[cfg(unix)]
    heed_sigint();
    let mut command = Command::new(program);
    command
        .args(arguments)
        .current_dir(root())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// A command as the last arguments of another.
pub fn under(launcher: &[&str], inner: &Command) -> Command {
    let words = launcher[1..]
        .iter()
        .map(OsStr::new)
        .chain([inner.get_program()])
        .chain(inner.get_args());
    piped(launcher[0], words)
}

pub fn feed(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let mut child = command.spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
    let output = std::thread::scope(|scope| {
        // A program need not read all its input.
        scope.spawn(move || stdin.write_all(input));
        let ((_waiting, ended), id) = (mpsc::channel::<()>(), child.id());
        scope.spawn(move || {
            if ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                signal("TERM", id);
            }
        });
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        stdout: text(output.stdout),
        stderr: text(output.stderr),
        status: output.status.code(),
    }
}

pub fn tlisp(arguments: &str, input: impl AsRef<[u8]>) -> Ran {
    feed(&mut command(arguments), input)
}

/// Runs `tlisp run` in every configuration, checks that all agree and none leaks, and returns what
/// they gave.
pub fn run_everywhere(arguments: &str, input: &str) -> Ran {
    let mut all = CONFIGURATIONS.iter().map(|flags| {
        (
            flags,
            tlisp(&format!("run {flags} --stats {arguments}"), input).without_stats(),
        )
    });
    let (_, first) = all.next().unwrap();
    all.for_each(|(flags, other)| {
        assert_eq!(other, first, "`{flags}` differs on `{arguments}`:\n{input}")
    });
    first
}

/// Checks that each way of simulating gives what a run has given.
pub fn simulate_everywhere(arguments: &str, input: &str, ran: &Ran) {
    for flags in SIMULATIONS {
        let simulated = tlisp(&format!("simulate {flags} {arguments}"), input).without_stats();
        assert_eq!(
            &simulated, ran,
            "`{flags}` differs on `{arguments}`:\n{input}"
        );
    }
}

/// The `.lsp` files in a folder of the project, as paths from its root.
pub fn programs_in(folder: &str) -> Vec<PathBuf> {
    let names = std::fs::read_dir(root().join(folder))
        .unwrap()
        .map(|entry| Path::new(folder).join(entry.unwrap().file_name()));
    let mut programs: Vec<_> = names
        .filter(|path| path.extension().is_some_and(|extension| extension == "lsp"))
        .collect();
    programs.sort();
    assert!(!programs.is_empty(), "no programs in {folder}");
    programs
}

pub struct Example {
    pub arguments: String,
    pub input: String,
    pub output: String,
}

/// An example says how to run it in a line `;   tlisp run examples/NAME.lsp [-- ARGS] [< FILE]`.
pub fn examples() -> impl Iterator<Item = Example> {
    programs_in("examples").into_iter().map(|path| {
        let (source, name) = (read(&path), path.display().to_string());
        let usage = source
            .lines()
            .find_map(|line| line.strip_prefix(";   tlisp run "))
            .unwrap_or(&name);
        let usage = usage.split(" > ").next().unwrap();
        let (arguments, input) = usage
            .split_once(" < ")
            .map_or((usage, String::new()), |(arguments, file)| {
                (arguments, read(file))
            });
        let output = read(format!(
            "tests/examples/{}.out",
            path.file_stem().unwrap().display()
        ));
        Example {
            arguments: arguments.to_owned(),
            input,
            output,
        }
    })
}

pub fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(root().join(path)).unwrap()).into_owned()
}

pub fn signal(name: &str, process: u32) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {process}")])
            .status()
            .unwrap()
            .success()
    );
}

/// Sends Ctrl-C.
pub fn interrupt(child: &std::process::Child) {
    signal("INT", child.id());
}

#[cfg(unix)]
#[track_caller]
pub fn assert_died_by_interrupt(status: std::process::ExitStatus) {
    use std::os::unix::process::ExitStatusExt;
    assert_eq!(
        status.signal(),
        Some(signal_hook::consts::SIGINT),
        "{status}"
    );
}

/// A number from the environment, with which a longer run can be asked for.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// A seeded source of choices.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }
}

pub const BURN: &str = "(defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))";

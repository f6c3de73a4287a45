//! Starts, feeds and signals the `tlisp` command, and others that run it.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::files::root;
use super::ran::Ran;

/// A command that has not ended by then is taken to hang.
pub const PATIENCE: Duration = Duration::from_secs(300);

/// Runs the command to its end.
pub fn tlisp(arguments: &str, input: impl AsRef<[u8]>) -> Ran {
    feed(&mut command(arguments), input)
}

/// The command, with these space-separated arguments, in the project's folder.
pub fn command(arguments: &str) -> Command {
    piped(env!("CARGO_BIN_EXE_tlisp"), arguments.split_whitespace())
}

/// Any program, in the project's folder, with pipes for its three streams.
pub fn piped(program: &str, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
    #[cfg(unix)]
    heed_sigint();
    let mut command = Command::new(program);
    command
        .args(arguments)
        .env_remove("TLISP_DIALECT")
        .current_dir(root())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Tests that a script starts in the background ignore SIGINT, and their commands would inherit
/// that. So this installs a handler that acts as the default does, since a handler is not
/// inherited.
#[cfg(unix)]
fn heed_sigint() {
    static HEEDED: std::sync::Once = std::sync::Once::new();
    HEEDED.call_once(|| {
        let always = std::sync::Arc::new(true.into());
        signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always)
            .unwrap();
    });
}

/// A command as the last arguments of another.
pub fn under(launcher: &[&str], inner: &Command) -> Command {
    let mut outer = piped(launcher[0], &launcher[1..]);
    outer.arg(inner.get_program()).args(inner.get_args());
    outer
}

/// Runs a command on some input. One that hangs is ended, and so has no status.
pub fn feed(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let input = input.as_ref();
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let id = child.id();
    let output = std::thread::scope(|scope| {
        // The write may fail, since a program need not read all its input.
        scope.spawn(move || stdin.write_all(input));
        // The sender is dropped when the command has ended, which wakes the watching thread.
        let (_waiting, ended) = mpsc::channel::<()>();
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

/// Waits for a command's first line. Its output is closed afterwards, unless it was only lent.
pub fn first_line(output: impl Read) -> String {
    BufReader::new(output).lines().next().unwrap().unwrap()
}

pub fn signal(name: &str, process: u32) {
    let line = format!("kill -{name} {process}");
    let sent = Command::new("sh").args(["-c", &line]).status().unwrap();
    assert!(sent.success());
}

/// Sends Ctrl-C.
pub fn interrupt(child: &Child) {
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

/// Some programs refuse to run as root without a flag.
pub fn is_root() -> bool {
    Command::new("id").arg("-u").output().unwrap().stdout == b"0\n"
}

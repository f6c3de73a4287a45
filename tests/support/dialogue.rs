//! Talks with a running `tlisp`, through pipes or a pseudo-terminal. Each step waits for output,
//! never for a time.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use super::process::{PATIENCE, interrupt, under};

pub const PROMPT: &str = "tlisp> ";
/// What the key Ctrl-C sends to a terminal.
const CTRL_C: &str = "\x03";

pub struct Dialogue {
    child: Child,
    keys: File,
    /// Standard output and standard error together.
    screen: Receiver<Vec<u8>>,
    /// What has come since the last text that was waited for.
    unread: String,
    is_terminal: bool,
}

/// The two ends of a new pseudo-terminal: the test's, and the command's.
fn open_terminal() -> (File, OwnedFd) {
    let master =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&master).unwrap();
    let name = pty::ptsname(&master, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(name, flags, Mode::empty()).unwrap();
    (master.into(), slave)
}

impl Dialogue {
    pub fn on_pipes(mut command: Command) -> Self {
        let (screen, output) = std::io::pipe().unwrap();
        let mut child = command
            .stdout(output.try_clone().unwrap())
            .stderr(output)
            .spawn()
            .unwrap();
        let keys = OwnedFd::from(child.stdin.take().unwrap());
        Self::new(child, keys.into(), screen, false)
    }

    /// The terminal is the command's controlling one, so it turns the key Ctrl-C into the signal.
    /// No history is kept, unless the command names a file.
    pub fn on_terminal(command: Command) -> Self {
        let (master, slave) = open_terminal();
        let end = || slave.try_clone().unwrap();
        let mut session = under(&["setsid", "--ctty"], &command);
        session
            .env("TERM", "xterm")
            .env("NO_COLOR", "1")
            .env("TLISP_HISTORY", "");
        for (name, value) in command.get_envs() {
            if let Some(value) = value {
                session.env(name, value);
            }
        }
        let child = session
            .stdin(end())
            .stdout(end())
            .stderr(end())
            .spawn()
            .unwrap();
        Self::new(child, master.try_clone().unwrap(), master, true)
    }

    fn new(
        child: Child,
        keys: File,
        mut output: impl Read + Send + 'static,
        is_terminal: bool,
    ) -> Self {
        let (sender, screen) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = output.read(&mut buffer) {
                let _ = sender.send(buffer[..count].to_vec());
            }
        });
        Self {
            child,
            keys,
            screen,
            unread: String::new(),
            is_terminal,
        }
    }

    pub fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    /// Types a line at the prompt, once that is there.
    pub fn enter(&mut self, line: &str) {
        if self.is_terminal {
            self.expect(PROMPT);
        }
        self.press(&format!("{line}\n"));
    }

    pub fn ctrl_c(&mut self) {
        if self.is_terminal {
            self.press(CTRL_C)
        } else {
            self.send_sigint()
        }
    }

    pub fn send_sigint(&self) {
        interrupt(&self.child);
    }

    /// Returns false at the end of the output.
    #[track_caller]
    fn listen(&mut self) -> bool {
        match self.screen.recv_timeout(PATIENCE) {
            Ok(bytes) => self
                .unread
                .push_str(&String::from_utf8_lossy(&bytes).replace('\r', "")),
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => panic!("it hangs after {:?}", self.unread),
        }
        true
    }

    /// Waits for some text, and returns what came before it.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> String {
        while !self.unread.contains(text) {
            assert!(
                self.listen(),
                "it ended without {text:?}, after {:?}",
                self.unread
            );
        }
        let (before, after) = self.unread.split_once(text).unwrap();
        let before = before.to_owned();
        self.unread = after.to_owned();
        before
    }

    /// Waits for the command to end, and returns the rest of its output too.
    #[track_caller]
    pub fn finish(mut self) -> (ExitStatus, String) {
        while self.listen() {}
        (self.child.wait().unwrap(), std::mem::take(&mut self.unread))
    }

    /// Leaves the prompt.
    #[track_caller]
    pub fn quit(mut self) -> String {
        self.enter(":quit");
        let (status, rest) = self.finish();
        assert!(status.success(), "{status}: {rest}");
        rest
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

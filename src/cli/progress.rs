//! A line on the terminal that shows how far a long simulation has got. It gives way to the
//! program's output.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often the line is drawn. A simulation that ends sooner shows none.
const PERIOD: Duration = Duration::from_millis(400);

#[derive(Default)]
struct Screen {
    /// How wide the line is, if it is showing.
    shown: usize,
    /// The program has written a part of a line, which must stay.
    is_mid_line: bool,
}

impl Screen {
    /// Draws over the line that is showing. An empty line erases it.
    fn draw(&mut self, line: &str) {
        let is_blank = self.shown == 0 && line.is_empty();
        if !is_blank && !self.is_mid_line {
            let _ = write!(io::stderr(), "\r{line:0$}\r", self.shown);
            self.shown = line.len();
        }
    }
}

#[derive(Default)]
pub struct Progress(Mutex<Screen>);

impl Progress {
    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Shows the `line` of the moment while `work` runs.
    pub fn during<T>(&self, line: impl Fn() -> String + Send, work: impl FnOnce() -> T) -> T {
        if !io::stderr().is_terminal() {
            return work();
        }
        std::thread::scope(|scope| {
            // The sender is dropped when the work ends, which wakes the thread at once.
            let (_working, ended) = mpsc::channel::<()>();
            // It is no loss if the system has no thread for it.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                while ended.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                    self.screen().draw(&line());
                }
                self.screen().draw("");
            });
            work()
        })
    }
}

/// Standard output. It erases the line before it writes.
impl Write for &Progress {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut screen = self.screen();
        screen.draw("");
        screen.is_mid_line = io::stdout().is_terminal() && !bytes.ends_with(b"\n");
        io::stdout().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

//! A job's output. It is held in a bounded buffer: the root's goes to the host, and a task's to its
//! parent once that has requested the task. A job whose buffer is full waits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use super::columns::{self, Motion};
use super::{Job, Pause};
use crate::builtins::{self, Style};
use crate::heap::Value;
use crate::host::Host;
use crate::unwind::{Cause, Fallible};

const BUFFER_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Output {
    buffer: Vec<u8>,
    /// Bytes that a task has already delivered, and that its rerun will make again.
    pub skip: usize,
    /// The column in which what the host has been given ends.
    pub column: usize,
}

impl Output {
    pub fn is_empty(&self) -> bool {
        self.buffer.is_empty()
    }

    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.buffer)
    }
}

impl Job<'_> {
    /// Makes a change, and rings the bell if it gives the job news, so that the worker plans to
    /// publish them.
    pub(super) fn announce(&mut self, change: impl FnOnce(&mut Self)) {
        let had_news = self.has_news();
        change(self);
        if !had_news && self.has_news() {
            self.core.heap.bell.ring();
        }
    }

    pub(super) fn write_bytes(&mut self, bytes: &[u8]) -> Fallible<()> {
        let skipped = bytes.len().min(self.output.skip);
        self.output.skip -= skipped;
        self.announce(|job| job.output.buffer.extend(&bytes[skipped..]));
        while self.output.buffer.len() >= BUFFER_BYTES {
            if self.runs_ahead() {
                return Err(Cause::Abandoned.into());
            }
            let can_publish = self.has_news();
            self.publish();
            self.pause(
                if can_publish {
                    Pause::Polled
                } else {
                    Pause::Blocked
                },
                None,
            )?;
        }
        Ok(())
    }

    /// Writes in pieces, so that a long text is not held twice.
    pub fn write_text(&mut self, mut text: &str) -> Fallible<()> {
        while !text.is_empty() {
            let (piece, rest) = text.split_at(text.floor_char_boundary(BUFFER_BYTES));
            self.write_bytes(piece.as_bytes())?;
            text = rest;
        }
        Ok(())
    }

    /// A mark is written at once, so the buffer never holds a part of one.
    pub fn write_motion(&mut self, motion: Motion) -> Fallible<()> {
        self.write_bytes(&motion.mark())
    }

    /// Writes a value and a newline.
    pub fn print(&mut self, value: &Value) -> Fallible<()> {
        let (mut text, symbols) = (String::new(), &self.world.symbols);
        let overflow = &mut |text: &mut String| {
            self.write_bytes(std::mem::take(text).as_bytes())?;
            self.catch_up()
        };
        builtins::write(
            value,
            Style::Readable,
            symbols,
            &mut text,
            BUFFER_BYTES,
            overflow,
        )?;
        text.push('\n');
        self.write_bytes(text.as_bytes())
    }

    /// Prints a value on a line of its own.
    pub fn echo(&mut self, value: &Value) -> Fallible<()> {
        self.write_motion(Motion::FreshLine)
            .and_then(|()| self.print(value))
    }

    /// Gives the root's output to the host. A failure stops the job at its next pause.
    pub(super) fn flush(&mut self) {
        let text = columns::resolve(&self.output.buffer, &mut self.output.column);
        self.output.buffer.clear();
        match self.call_host(|host| host.write(&text)) {
            Ok(Ok(())) => {}
            Ok(Err(failure)) => self.stop = Some(Cause::Output(failure)),
            Err(cause) => self.stop = Some(cause),
        }
    }

    /// Called before work that cannot be left midway, which the user may end by killing the
    /// process. If there is output to flush first, or an interrupt to heed, it asks for the
    /// primitive to be called again after `catch_up`.
    pub fn before_long_work(&self) -> Fallible<()> {
        let is_behind = !self.output.is_empty() || self.core.is_interrupted.load(Ordering::Relaxed);
        if is_behind && !self.is_task() {
            Err(Cause::Retry.into())
        } else {
            Ok(())
        }
    }

    /// Flushes the root's output, and answers the bell.
    pub fn catch_up(&mut self) -> Fallible<()> {
        if !self.is_task() {
            self.publish();
        }
        self.check_stop()?;
        self.listen()
    }

    /// Does something that only the root may do, after all output so far.
    pub fn with_host<T>(&mut self, action: impl FnOnce(&mut dyn Host) -> T) -> Fallible<T> {
        self.publish();
        self.check_stop()?;
        let result = self.call_host(action)?;
        // An interrupt may be what ended a wait for input.
        self.listen()?;
        Ok(result)
    }

    /// The one way into the host. A panic cannot unwind through native code, nor past tasks that
    /// are away, so it is kept while the run ends as if interrupted.
    fn call_host<T>(&mut self, action: impl FnOnce(&mut dyn Host) -> T) -> Result<T, Cause> {
        let Some(host) = &mut self.host else {
            return Err(Cause::Abandoned);
        };
        if self.host_panic.is_some() {
            return Err(Cause::Interrupted);
        }
        catch_unwind(AssertUnwindSafe(|| action(*host))).map_err(|panic| {
            self.host_panic = Some(panic);
            Cause::Interrupted
        })
    }
}

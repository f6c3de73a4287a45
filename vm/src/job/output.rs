//! A job's output. It is held in a bounded buffer: the root's goes to the host, and a task's to its parent once that
//! has requested the task. A job whose buffer is full waits.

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
    /// Makes a change, and rings the bell if it gives the job news, so that the worker plans to publish them.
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
            self.pause(if can_publish { Pause::Polled } else { Pause::Blocked }, None)?;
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
        let overflow = &mut |text: &mut String| self.write_bytes(std::mem::take(text).as_bytes());
        builtins::write(value, Style::Readable, symbols, &mut text, BUFFER_BYTES, overflow)?;
        text.push('\n');
        self.write_bytes(text.as_bytes())
    }

    /// Prints a value on a line of its own.
    pub fn echo(&mut self, value: &Value) -> Fallible<()> {
        self.write_motion(Motion::FreshLine).and_then(|()| self.print(value))
    }

    /// Gives the root's output to the host. A failure stops the job at its next pause.
    pub(super) fn flush(&mut self) {
        let (Some(host), output) = (&mut self.host, &mut self.output) else { return };
        if let Err(failure) = host.write(&columns::resolve(&output.buffer, &mut output.column)) {
            self.stop = Some(Cause::Output(failure));
        }
        output.buffer.clear();
    }

    /// Does something that only the root may do, after all output so far.
    pub fn with_host<T>(&mut self, action: impl FnOnce(&mut dyn Host) -> T) -> Fallible<T> {
        self.publish();
        match (self.stop.take(), &mut self.host) {
            (None, Some(host)) => Ok(action(*host)),
            (cause, _) => Err(cause.unwrap_or(Cause::Abandoned).into()),
        }
    }
}

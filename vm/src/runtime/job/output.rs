//! A job's output. It is held in a bounded buffer: the root's goes to the host, and a task's to its
//! parent once that has requested the task. A job whose buffer is full waits.

use super::columns;

pub const BUFFER_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Output {
    buffer: Vec<u8>,
    /// Bytes that a task has already delivered, and that its rerun will make again.
    skip: usize,
    /// The column in which what the host has been given ends.
    column: usize,
}

impl Output {
    pub fn starting_in(column: usize) -> Self {
        Self {
            column,
            ..Self::default()
        }
    }

    pub fn column(&self) -> usize {
        self.column
    }

    pub fn is_empty(&self) -> bool {
        self.buffer.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.buffer.len() >= BUFFER_BYTES
    }

    pub fn push(&mut self, bytes: &[u8]) {
        let skipped = bytes.len().min(self.skip);
        self.skip -= skipped;
        self.buffer.extend(&bytes[skipped..]);
    }

    /// Drops the next so many bytes that are pushed.
    pub fn skip(&mut self, bytes: usize) {
        self.skip += bytes;
    }

    /// Empties the buffer for a parent, which gets the marks too.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.buffer)
    }

    /// Empties the buffer for the host.
    pub fn take_resolved(&mut self) -> Vec<u8> {
        let text = columns::resolve(&self.buffer, &mut self.column);
        self.buffer.clear();
        text
    }
}

//! An error or a throw as a value, with the trace that it has gathered.

use tlisp_isa::Position;

use super::Value;
use crate::system::limits::TRACE_ENTRIES;

/// A signal that has been caught, and can be raised again.
#[derive(Clone)]
pub struct Signal {
    pub tag: Value,
    pub value: Value,
    pub trace: Trace,
}

/// The innermost frames that were left.
#[derive(Clone, Default, PartialEq)]
pub struct Trace {
    pub entries: Vec<TraceEntry>,
    pub omitted: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct TraceEntry {
    pub function: &'static str,
    /// The library's frames have none.
    pub position: Option<Position>,
    pub repeats: u64,
}

impl Trace {
    /// Adds the next frame outward.
    pub fn push(&mut self, function: &'static str, position: Option<Position>) {
        let has_room = self.entries.len() < TRACE_ENTRIES;
        match self.entries.last_mut().filter(|_| self.omitted == 0) {
            // Of the library's frames, only the one that the program called means anything to its
            // author.
            Some(last) if last.position.is_none() && position.is_none() => last.function = function,
            Some(last) if last.position == position && last.function == function => {
                last.repeats += 1
            }
            _ if has_room => self.entries.push(TraceEntry {
                function,
                position,
                repeats: 1,
            }),
            _ => self.omitted += u64::from(position.is_some()),
        }
    }
}

//! How a run ends when it does not return a value.

use tlisp_isa::Position;

use crate::heap::View;
use crate::runtime::{Cause, Unwind};

/// Why a run ended early.
#[derive(Debug)]
pub enum Fault {
    /// The program met an error, or passed a limit.
    Error(RunError),
    /// The program called `exit`.
    Exit(u8),
    /// An [`Interrupter`](crate::Interrupter) stopped it.
    Interrupted,
    /// Its output could not be written.
    Output(std::io::Error),
}

/// An error, with the calls that led to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RunError {
    /// The cause, with the offending value.
    pub message: String,
    /// The innermost frames, innermost first.
    pub trace: Vec<TraceLine>,
    /// How many more frames there were.
    pub omitted: u64,
}

/// Frames that follow each other, and are at the same place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceLine {
    /// The name of their function.
    pub function: String,
    /// The place, unless the function is the library's.
    pub position: Option<Position>,
    /// How many there were.
    pub frames: u64,
}

impl Fault {
    pub(crate) fn message(message: String) -> Self {
        Self::Error(RunError {
            message,
            ..RunError::default()
        })
    }

    /// Copies what an unwinding holds out of the heap.
    pub(crate) fn of(unwind: Unwind) -> Self {
        let message = match unwind.cause {
            Cause::Signal { tag, .. } if let View::Int(status) = tag.view() => {
                return Self::Exit(status as u8);
            }
            Cause::Signal { tag, value } => match value.view() {
                View::String(message) if !tag.word().is_pair() => message.iter().collect(),
                _ => "`return-from` cannot leave a block that has already ended".to_owned(),
            },
            Cause::Limit(message) => message,
            Cause::Exit(status) => return Self::Exit(status),
            Cause::Interrupted => return Self::Interrupted,
            Cause::Output(failure) => return Self::Output(failure),
            Cause::Resume { .. } | Cause::Abandoned | Cause::Retry => {
                unreachable!("these never leave the root job")
            }
        };
        let entries = unwind.trace.entries.iter();
        let trace = entries.map(|entry| TraceLine {
            function: entry.function.to_owned(),
            position: entry.position,
            frames: entry.repeats,
        });
        Self::Error(RunError {
            message,
            trace: trace.collect(),
            omitted: unwind.trace.omitted,
        })
    }
}

//! Why frames are being left early, and the trace that is gathered on the way.
//!
//! A trace grows frame by frame as the frames are left, and travels with a task's result. So it is
//! the same whichever worker and engine ran each frame.

use tlisp_isa::Position;

use crate::heap::{Value, View};
use crate::limits::TRACE_ENTRIES;

pub type Fallible<T> = Result<T, Box<Unwind>>;

pub struct Unwind {
    pub cause: Cause,
    pub trace: Trace,
    /// The trace already has an entry for the innermost frame: it came from a task or a `TRY` of
    /// that frame.
    pub resumed: bool,
}

pub enum Cause {
    /// An error, whose tag is `()` and whose value is its message; or a throw, whose tag is a list
    /// of one item.
    Signal {
        tag: Value,
        value: Value,
    },
    /// A limit was passed. No handler catches this, or any cause below.
    Limit(String),
    /// The value is being returned to a continuation.
    Resume {
        continuation: Value,
        value: Value,
    },
    Exit(u8),
    Interrupted,
    /// A primitive that has had no effect yet is to be called again. This never gets past its
    /// caller.
    Retry,
    Output(std::io::Error),
    /// The task was cancelled, or met something that it cannot do away from home.
    Abandoned,
}

impl From<Cause> for Box<Unwind> {
    #[cold]
    fn from(cause: Cause) -> Self {
        Self::new(Unwind {
            cause,
            trace: Trace::default(),
            resumed: false,
        })
    }
}

/// The error with this message.
#[cold]
pub fn error(message: &str) -> Box<Unwind> {
    Cause::Signal {
        tag: Value::NIL,
        value: Value::text(message),
    }
    .into()
}

/// A signal that has been caught, and can be raised again.
#[derive(Clone)]
pub struct Signal {
    pub tag: Value,
    pub value: Value,
    pub trace: Trace,
}

impl Signal {
    pub fn resume(self) -> Box<Unwind> {
        Box::new(Unwind {
            cause: Cause::Signal {
                tag: self.tag,
                value: self.value,
            },
            trace: self.trace,
            resumed: true,
        })
    }
}

#[derive(Clone, Copy)]
pub struct TraceEntry {
    pub function: &'static str,
    /// The library's frames have none.
    pub position: Option<Position>,
    pub repeats: u64,
}

/// The innermost frames that were left.
#[derive(Clone, Default)]
pub struct Trace {
    pub entries: Vec<TraceEntry>,
    pub omitted: u64,
}

impl Unwind {
    pub fn is_signal(&self) -> bool {
        matches!(self.cause, Cause::Signal { .. })
    }

    /// The signal as a value, unless nothing may catch this.
    pub fn catch(self: Box<Self>) -> Fallible<Value> {
        match *self {
            Self {
                cause: Cause::Signal { tag, value },
                trace,
                ..
            } => Ok(Value::signal(Signal { tag, value, trace })),
            _ => Err(self),
        }
    }

    /// Notes that a frame is left.
    pub fn leave(&mut self, function: &'static str, position: Option<Position>) {
        let may_be_shown = match &self.cause {
            // `throw` makes sure that a `catch` is there. A block, whose tag is a box, may have
            // ended.
            Cause::Signal { tag, .. } => tag
                .as_pair()
                .is_none_or(|(tag, _)| matches!(tag.view(), View::Box)),
            other => matches!(other, Cause::Limit(_)),
        };
        if std::mem::take(&mut self.resumed) || !may_be_shown {
            return;
        }
        let trace = &mut self.trace;
        let has_room = trace.entries.len() < TRACE_ENTRIES;
        match trace.entries.last_mut().filter(|_| trace.omitted == 0) {
            // Of the library's frames, only the one that the program called means anything to its
            // author.
            Some(last) if last.position.is_none() && position.is_none() => last.function = function,
            Some(last) if last.position == position && last.function == function => {
                last.repeats += 1
            }
            _ if has_room => trace.entries.push(TraceEntry {
                function,
                position,
                repeats: 1,
            }),
            _ => trace.omitted += u64::from(position.is_some()),
        }
    }
}

//! Why frames are being left early, and the trace that is gathered on the way.
//!
//! A trace grows frame by frame as the frames are left, and travels with a task's result. So it is
//! the same whichever worker and engine ran each frame.

use tlisp_isa::Position;
use tlisp_isa::rounds::HELPER_PREFIX;

use crate::heap::{Signal, Trace, Value, View};

pub type Fallible<T> = Result<T, Box<Unwind>>;

pub struct Unwind {
    pub cause: Cause,
    pub trace: Trace,
    /// The trace already has an entry for the innermost frame: it came from a task or a `TRY` of
    /// that frame.
    pub resumed: bool,
}

pub enum Cause {
    /// An error, whose tag is `()` or its detail, and whose value is its message; or a throw, whose tag is a list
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

/// What went wrong in a primitive. The detail of its error is a vector of this number and some data,
/// which the library's `conditions` turns into a condition.
#[derive(Clone, Copy)]
pub enum Mishap {
    /// With the value, and the words for what was expected.
    WrongType,
    /// With the name of the operation, as a string in lower case, and then each operand.
    DivisionByZero,
    /// With the spelling of the name.
    UnboundVariable,
    /// With the spelling of the name.
    UndefinedFunction,
    WrongCount,
    /// A float would be too large. The data are those of `DivisionByZero`.
    FloatOverflow,
    /// A float would be no number, as zero over zero is. The data are the same.
    FloatInvalid,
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

impl Unwind {
    /// Raises a signal again, in the frame that caught it or that requested its task.
    pub fn resume(Signal { tag, value, trace }: Signal) -> Box<Self> {
        Box::new(Self {
            cause: Cause::Signal { tag, value },
            trace,
            resumed: true,
        })
    }

    pub fn is_signal(&self) -> bool {
        matches!(self.cause, Cause::Signal { .. })
    }

    pub fn is_error(&self) -> bool {
        matches!(&self.cause, Cause::Signal { tag, .. } if tag.as_pair().is_none())
    }

    /// The signal as a value, unless nothing may catch this.
    pub(super) fn catch(self: Box<Self>) -> Fallible<Value> {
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
        let has_entry = std::mem::take(&mut self.resumed);
        if may_be_shown && !has_entry && !function.starts_with(HELPER_PREFIX) {
            self.trace.push(function, position);
        }
    }
}

//! All that running code needs beside an engine.
//!
//! A `job` is one line of evaluation, on a `stack` of its own. Jobs talk by `message`s, and the
//! `primitives` act on behalf of one. Nothing here knows how code is executed, or how messages
//! travel.

mod arguments;
mod core;
mod host;
mod job;
mod layout;
mod message;
pub mod primitives;
pub mod request;
mod rounds;
pub mod stack;
mod unwind;

pub use arguments::{bind_arguments, fill_parameters, function_for};
pub use host::Host;
pub use job::{Conflict, Fiber, Job, Motion, Offer, Post, Setup, Target, Way, column_after};
pub use message::{
    End, Expectation, Given, Member, Merge, Message, Outcome, Packet, Read, Report, TaskId,
    TaskOrder, Time, Variable, Work, WorkerId,
};
pub use stack::{FUEL, Pause, Stacks, Top};
pub use unwind::{Cause, Fallible, Mishap, Unwind, error};

pub use self::core::Core;
#[cfg(feature = "native")]
pub use self::core::LateBoxes;

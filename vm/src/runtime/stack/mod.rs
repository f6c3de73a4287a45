//! A job's two stacks, and the frames on them.
//!
//! The interpreter's frames lie on the *value stack*, and native frames on the *machine stack*,
//! where a coroutine lets the job pause anywhere. The engines take turns, and `crossings` records
//! where. So the frames of a paused job can be walked, newest first, for their latent tasks.

#![allow(unsafe_code)]

mod context;
mod crossings;
mod interpreted;
mod latent;
mod memory;
mod native;

pub use context::{Context, Pause, Yield};
pub use crossings::{Crossings, Top};
pub use interpreted::Frame;
pub use latent::{FrameAddress, Future};
pub use memory::Stacks;
pub use native::NativeFrame;

/// How many calls and loop passes the interpreter makes between two looks at the bell and the stack
/// limit.
pub const FUEL: u32 = 128;

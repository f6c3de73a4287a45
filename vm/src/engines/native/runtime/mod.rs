//! The ways between the interpreter and native code, and the functions that native code calls.
//!
//! - `entry` calls native code for the interpreter, and the interpreter for native code.
//! - `osr` samples the interpreter's polls, and enters hot loops by on-stack replacement.
//! - `deopt` replaces a native frame by the interpreter's frames.
//! - `helpers` has the functions whose addresses stand in native code.
//!
//! A function that fails leaves its error in the job and returns [`Word::FAILED`].

mod deopt;
mod entry;
mod helpers;
mod osr;

pub use entry::call;
pub use helpers::*;
pub use osr::on_poll;

use crate::heap::Word;
use crate::runtime::{Fallible, Job};

/// A result as native code takes it.
fn deliver(job: &mut Job, result: Fallible<Word>) -> Word {
    result.unwrap_or_else(|failure| {
        job.engines.failure = Some(failure);
        Word::FAILED
    })
}

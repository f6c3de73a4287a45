//! Makes ranges of a loop's whole iterations into tasks.
//!
//! The loop stays as it was written, but for one test in each iteration. Only when the scheduler has
//! seen it running beside a free worker does it go over to a second form, which is split as in
//! heartbeat scheduling. So a loop that is short, or that runs while all workers are busy, pays next
//! to nothing.
//!
//! `survey`, `steps`, `stores` and `plan` decide; `build`, `rounds` and `advance` write the code.

mod advance;
mod build;
mod plan;
mod rounds;
mod state;
mod steps;
mod stores;
mod survey;

pub use self::build::build;
pub use self::plan::{Habits, Plan, Refusal, plan};

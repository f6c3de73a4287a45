//! The interpreter. `registers` and `encode` turn each graph into register code, which `run`
//! executes.
//!
//! A frame is a window of registers on the job's value stack. Its arguments are its first
//! registers, and the word below them is the return address. The call just before that address says
//! how far back the caller's frame lies. Each instruction that can fail or pause has a *safepoint*,
//! which lists the references that the frame then holds and the tasks that are latent; `frames`
//! walks the stack by those.

mod code;
mod encode;
mod frames;
mod moves;
mod registers;
mod run;
mod slow;

#[cfg(feature = "native")]
pub use code::StepPlace;
pub use code::{Code, Instruction, Register, Rule, Safepoint};
pub use encode::encode;
pub use frames::Frame;
pub use run::{call, finish};
pub use slow::{adapt, bind_arguments, spread};

/// How many calls and loop passes the interpreter makes between two looks at the bell and the stack
/// limit.
pub const FUEL: u32 = 128;

/// How far the value stack may grow past its limit before that is noticed, in bytes. It is only
/// address space. Beside a frame for each unit of fuel, it holds those that native code lays out
/// when it leaves.
pub fn stack_slack(world: &crate::world::World) -> usize {
    2 * FUEL as usize * 8 * (world.largest_frame + 8)
}

//! The interpreter's register code. `allocate` gives each value of a graph a register, and `encode`
//! writes the `instruction`s, and the `tables` that say what a frame holds at each.
//!
//! A frame is a window of registers on the job's value stack. Its arguments are its first
//! registers, and the word below them is the return address. The call just before that address says
//! how far back the caller's frame lies. Each instruction that can fail or pause has a *safepoint*,
//! which lists the references that the frame then holds and the tasks that are latent.

mod allocate;
mod encode;
mod instruction;
mod moves;
mod tables;
#[cfg(test)]
mod tests;

pub use encode::encode;
pub use instruction::{Instruction, ItemProfile, PackedDestination, Register, Rule, Sum};
pub use tables::{Code, Layout, Safepoint, StepPlace};

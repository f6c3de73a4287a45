//! What the compiler tells the VM of a loop that runs in rounds. The bits are its *traits*, the
//! second operand of `%round-of`, and bear only on how long the rounds are.

/// An iteration has a long call or an inner loop.
pub const HEAVY: i32 = 1;
/// Later iterations may prove needless.
pub const MAY_END_EARLY: i32 = 2;
/// The first iteration should be made alone.
pub const WARMS_UP: i32 = 4;
/// Its ranges are lent only between iterations, and at once.
pub const STORES: i32 = 8;

/// Starts the names of the functions that the compiler writes for a loop. No trace shows their
/// frames, nor those that call them: the function that runs the iterations stands for all.
pub const HELPER_PREFIX: &str = "loop ";

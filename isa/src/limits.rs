//! Bounds that every module keeps to. The compiler reports a program that passes one; the verifier
//! rejects it.

/// Stack slots in one frame: parameters, local variables and operands.
pub const FRAME_SLOTS: u32 = 16_000;

/// The parameters of a function, with the values that it captures. They take no room in a file, so
/// nothing else bounds what they cost to load.
pub const PARAMETERS: u32 = 1_000;

/// Tasks between their `SPAWN` and `FREE` at one point of a function.
pub const OPEN_TASKS: usize = 64;

/// How deep the code of one task may lie inside that of others. Each level is loaded once more.
pub const TASK_NESTING: usize = 4;

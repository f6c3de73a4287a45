//! Bounds that every module keeps to. The compiler reports a program that passes one; the verifier rejects it.

/// Stack slots in one frame: parameters, local variables and operands.
pub const FRAME_SLOTS: u32 = 16_000;

/// Tasks between their `SPAWN` and `FREE` at one point of a function.
pub const OPEN_TASKS: usize = 64;

/// How deep the code of one task may lie inside that of others. Each level is loaded once more.
pub const TASK_NESTING: usize = 4;

//! Bounds on source text. They lie far above real use, and turn a runaway input into a short error.

/// How deep parentheses and quotes may nest.
pub const READ_DEPTH: usize = 100_000;

/// How deep expressions may nest, macro expansions included.
pub const CODE_DEPTH: usize = 10_000;

/// How many expansions of macros one compilation may make.
pub const EXPANSIONS: usize = 1_000_000;

/// How many forms one compilation may hold and translate. It stops macros whose expansions double
/// in size.
pub const FORMS: usize = 20_000_000;

/// The bytes in a file, or in a line of input.
pub const FILE_BYTES: usize = 256 << 20;

/// The size of each piece of stack that the compiler runs on.
const STACK_SEGMENT_BYTES: usize = 4 << 20;

/// More than any pass uses between two calls of `recurse`.
const RED_ZONE_BYTES: usize = 256 << 10;

/// Runs passes that call `recurse`. The caller's stack may be tiny, or a fiber's, for which
/// `stacker` would take the bounds of the thread. On a piece that it has made itself, it knows
/// them.
pub(crate) fn on_own_stack<T>(passes: impl FnOnce() -> T) -> T {
    stacker::grow(STACK_SEGMENT_BYTES, passes)
}

/// Runs one level of a recursion over user input, on a fresh piece of stack if this one is nearly
/// used up. It is sound only within `on_own_stack`.
pub(crate) fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE_BYTES, STACK_SEGMENT_BYTES, level)
}

//! Bounds on source text. They lie far above real use, and turn a runaway input into a short error.

/// How deep parentheses and quotes may nest.
pub const READ_DEPTH: usize = 100_000;

/// How deep expressions may nest, macro expansions included.
pub const CODE_DEPTH: usize = 10_000;

/// How many expansions of macros one compilation may make.
pub const EXPANSIONS: usize = 1_000_000;

/// How many forms one compilation may hold and translate. It stops macros whose expansions double in size.
pub const FORMS: usize = 20_000_000;

/// Runs one level of a recursion over user input, on a fresh piece of stack if this one is nearly used up.
pub(crate) fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}

/// The bytes in a file, or in a line of input.
pub const FILE_BYTES: usize = 256 << 20;

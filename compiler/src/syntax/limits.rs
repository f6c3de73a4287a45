//! Bounds on source text. They lie far above real use, and turn a runaway input into a short error.

/// How deep parentheses and quotes may nest.
pub(crate) const READ_DEPTH: usize = 100_000;

/// How deep expressions may nest, macro expansions included.
pub(crate) const CODE_DEPTH: usize = 10_000;

/// How many expansions of macros one compilation may make.
pub(crate) const EXPANSIONS: usize = 1_000_000;

/// How many forms one compilation may hold and translate. It stops macros whose expansions double
/// in size.
pub(crate) const FORMS: usize = 20_000_000;

/// The bytes in a file, or in a line of input.
pub const FILE_BYTES: usize = 256 << 20;

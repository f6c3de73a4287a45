//! Bounds on a running program. Past one, the run ends with a short error that no handler catches.

/// The heap that a run may use unless told otherwise, in bytes; or two fifths of the memory, if
/// that is less.
pub const DEFAULT_HEAP: usize = 4 << 30;

/// The stack that a run may use unless told otherwise, in bytes; or an eighth of the memory, if
/// that is less.
pub const DEFAULT_STACK: usize = 512 << 20;

/// The most workers.
pub const WORKERS: usize = 1023;

/// The bits in one integer: about 40 million digits.
pub const INTEGER_BITS: usize = 1 << 27;

/// Multiplying, dividing or printing an integer with more bits takes long enough for a user to
/// notice.
pub(crate) const SLOW_INTEGER_BITS: usize = 1 << 18;

/// The items in one vector or string.
pub const ITEMS: usize = 1 << 28;

/// The entries in a call trace.
pub const TRACE_ENTRIES: usize = 8;

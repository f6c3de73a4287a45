//! The stack that the passes run on. It grows as needed, so how deep a program may nest does not
//! depend on the host's stack.

/// The size of each segment of stack that the compiler runs on.
const STACK_SEGMENT_BYTES: usize = 4 << 20;

/// More than any pass uses between two calls of `recurse`.
const RED_ZONE_BYTES: usize = 256 << 10;

/// Runs passes that call `recurse`, on a new segment of stack. The caller's stack may be tiny, or a
/// fiber's, whose bounds `stacker` would mistake for the thread's. It does know the bounds of a
/// segment that it has made itself.
pub fn on_own_stack<T>(passes: impl FnOnce() -> T) -> T {
    stacker::grow(STACK_SEGMENT_BYTES, passes)
}

/// Runs one level of a recursion over user input, on a fresh segment of stack if this one is nearly
/// used up. It is sound only within `on_own_stack`.
pub fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE_BYTES, STACK_SEGMENT_BYTES, level)
}

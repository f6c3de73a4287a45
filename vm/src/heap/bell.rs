//! Asks a worker to look up from its job. Native code compares its stack pointer with this word, so
//! one check serves both the stack limit and the bell.

use std::sync::atomic::Ordering;

use crate::system::sync::AtomicUsize;

#[derive(Default)]
#[repr(C, align(64))]
pub struct Bell(AtomicUsize);

impl Bell {
    pub fn ring(&self) {
        self.0.store(usize::MAX, Ordering::SeqCst);
    }

    #[inline]
    pub fn is_rung(&self) -> bool {
        self.0.load(Ordering::Relaxed) == usize::MAX
    }

    /// Silences the bell. The worker must look for the cause of a ring *after* this, or it could
    /// miss one.
    pub fn silence(&self) {
        self.0.swap(0, Ordering::SeqCst);
    }

    /// Sets the lowest stack address of the job that is about to run, unless the bell has rung
    /// again.
    pub fn guard_stack(&self, limit: usize) {
        let _ = self
            .0
            .compare_exchange(0, limit, Ordering::SeqCst, Ordering::Relaxed);
    }
}

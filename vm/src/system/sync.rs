//! The threads, locks and clock that the workers' protocol stands on. The crate's own tests put
//! shuttle's in their place, and so check the real code under schedules of their choosing.

use std::cell::Cell;
use std::sync::PoisonError;
use std::time::Duration;

pub use self::chosen::*;

/// A panic in one worker ends the run, so what a lock guards is of no more use after one, and does
/// no harm.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets go of `mutex` until `wakes` is notified, or for at most `limit`. It may return early.
pub fn wait<'a, T>(
    wakes: &Condvar,
    mutex: &'a Mutex<T>,
    guard: MutexGuard<'a, T>,
    limit: Option<Duration>,
) -> MutexGuard<'a, T> {
    match limit {
        Some(limit) => wait_for(wakes, mutex, guard, limit),
        None => wakes.wait(guard).unwrap_or_else(PoisonError::into_inner),
    }
}

/// Works with the address of the heap that this thread has entered.
#[inline(always)]
pub fn current_heap<T>(work: impl FnOnce(&Cell<*const ()>) -> T) -> T {
    HEAP.with(work)
}

#[cfg(not(test))]
mod chosen {
    pub use std::sync::atomic::{AtomicBool, AtomicUsize};
    pub use std::sync::{Condvar, Mutex, MutexGuard};
    pub use std::thread::{Scope, Thread, scope, yield_now};
    pub use std::time::Instant;

    use super::{Cell, Duration, PoisonError};

    thread_local! {
        pub(super) static HEAP: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
    }

    pub fn spawn<'s>(
        scope: &'s Scope<'s, '_>,
        name: String,
        work: impl FnOnce() + Send + 's,
    ) -> std::io::Result<Thread> {
        std::thread::Builder::new()
            .name(name)
            .spawn_scoped(scope, work)
            .map(|started| started.thread().clone())
    }

    pub(super) fn wait_for<'a, T>(
        wakes: &Condvar,
        _: &'a Mutex<T>,
        guard: MutexGuard<'a, T>,
        limit: Duration,
    ) -> MutexGuard<'a, T> {
        wakes
            .wait_timeout(guard, limit)
            .unwrap_or_else(PoisonError::into_inner)
            .0
    }
}

#[cfg(test)]
mod chosen {
    pub use shuttle::sync::atomic::{AtomicBool, AtomicUsize};
    pub use shuttle::sync::{Condvar, Mutex, MutexGuard};
    pub use shuttle::thread::{Scope, Thread, scope, yield_now};

    use super::{Cell, Duration};

    shuttle::thread_local! {
        pub(super) static HEAP: Cell<*const ()> = Cell::new(std::ptr::null());
    }

    /// A clock that moves on whenever it is read.
    pub struct Instant(std::sync::atomic::AtomicU64);

    impl Instant {
        pub fn now() -> Self {
            Self(0.into())
        }

        pub fn elapsed(&self) -> Duration {
            Duration::from_micros(self.0.fetch_add(20, std::sync::atomic::Ordering::Relaxed))
        }
    }

    pub fn spawn<'s>(
        scope: &'s Scope<'s, '_>,
        _: String,
        work: impl FnOnce() + Send + 's,
    ) -> std::io::Result<Thread> {
        Ok(scope.spawn(work).thread().clone())
    }

    /// Shuttle's waits never time out, and ours may end early.
    pub(super) fn wait_for<'a, T>(
        _: &Condvar,
        lock: &'a Mutex<T>,
        guard: MutexGuard<'a, T>,
        _: Duration,
    ) -> MutexGuard<'a, T> {
        drop(guard);
        yield_now();
        super::lock(lock)
    }
}

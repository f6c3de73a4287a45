//! Holds what must stay at one address for as long as its machine lives: functions, code and their
//! tables.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

pub struct Arena(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Arena {
    /// # Safety
    /// No reference that `keep` returns is used once the arena has been dropped.
    pub unsafe fn new() -> Self {
        Self(Mutex::default())
    }

    /// In this crate `'static` means "as long as the machine": no such reference appears in the
    /// public API, and the machine drops its arena last.
    pub fn keep<T: Any + Send + Sync>(&self, item: T) -> &'static T {
        let item = Arc::new(item);
        let address = Arc::as_ptr(&item);
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(item);
        // SAFETY: the item never moves, and the maker of the arena has promised the rest.
        unsafe { &*address }
    }
}

//! What running code reaches through one pointer: its worker's heap, and a few words of the job that is running.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::null_mut;
use std::sync::Arc;

use crate::heap::{Depot, Heap, Word};

#[repr(C)]
pub struct Core {
    pub heap: Heap,
    /// The job's table of globals.
    pub globals: Cell<*mut Word>,
    /// The newest frame that has a task on loan or under watch. A REQUEST in any other runs its task in place.
    pub lending_frame: Cell<*mut Word>,
}

// SAFETY: one thread at a time works with a core, and threads are joined between their turns. Others only ring its
// bell, which is atomic.
unsafe impl Sync for Core {}
// SAFETY: nothing in it belongs to a thread.
unsafe impl Send for Core {}

impl Core {
    pub fn new(depot: Arc<Depot>) -> Self {
        Self { heap: Heap::new(depot), globals: Cell::new(null_mut()), lending_frame: Cell::new(null_mut()) }
    }
}

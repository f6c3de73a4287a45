//! What running code reaches through one pointer: its worker's heap, and a few words of the job
//! that is running.

#![allow(unsafe_code)]

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use crate::heap::{Depot, Heap, Word};
use crate::sync::AtomicBool;

#[repr(C)]
pub struct Core {
    pub heap: Heap,
    /// The job's table of globals.
    pub globals: Cell<*mut Word>,
    /// The newest frame that has a task on loan or under watch. An interpreted REQUEST in any other
    /// runs in place.
    pub lending_frame: Cell<*mut Word>,
    /// The job itself, for the functions that native code calls.
    pub job: Cell<*mut ()>,
    /// Where native code puts words that are too many for registers, and gets the result of a rare
    /// call.
    pub spill: Cell<*mut Word>,
    pub result: Cell<u64>,
    /// In a simulation: the node's time, and when its bell is to ring.
    pub clock: Cell<u64>,
    pub deadline: Cell<u64>,
    /// On worker 1: whether the user has asked the run to stop.
    pub is_interrupted: AtomicBool,
    spill_space: OnceCell<Box<[Cell<u64>]>>,
}

// SAFETY: one thread at a time works with a core, and threads are joined between their turns.
// Others touch only its bell and its flag, which are atomic.
unsafe impl Sync for Core {}
// SAFETY: nothing in it belongs to a thread.
unsafe impl Send for Core {}

impl Core {
    pub fn new(depot: Arc<Depot>) -> Self {
        let (globals, lending_frame, job, spill, result, clock, deadline, spill_space) =
            Default::default();
        Self {
            heap: Heap::new(depot),
            globals,
            lending_frame,
            job,
            spill,
            result,
            clock,
            deadline,
            is_interrupted: AtomicBool::new(false),
            spill_space,
        }
    }

    /// Makes the core ready for native code.
    pub fn reserve_spill(&self, words: usize) {
        if self.spill.get().is_null() {
            // SAFETY: zero is a `Cell<u64>`.
            let space = self
                .spill_space
                .get_or_init(|| unsafe { Box::new_zeroed_slice(words).assume_init() });
            self.spill.set(space.as_ptr().cast_mut().cast());
        }
    }
}

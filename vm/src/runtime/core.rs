//! What running code reaches through one pointer: its worker's heap, and a few words of the job
//! that is running.

#![allow(unsafe_code)]

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::sync::Arc;

use super::rounds::History;
use super::stack::FrameAddress;
use crate::heap::{Depot, Heap, Word};
use crate::system::sync::AtomicBool;

/// Sites that are this far apart share their credit and their history.
const LOOP_SITES: usize = 256;
/// How many times a loop that nothing is known of is shared from its start. Its first iteration may
/// be long, and the rest of a plain loop can be shared only when that ends.
const FIRST_LOOP_CREDIT: u32 = 2;

/// The boxes that the running job has deferred lately, by a few bits of their addresses. With it,
/// native code finds a partial value without a call. It holds no references, so it is cleared when a
/// deferral ends or another job runs.
#[repr(C)]
pub struct LateBoxes {
    variables: [Cell<Word>; Self::ENTRIES],
    reductions: [Cell<Word>; Self::ENTRIES],
    partials: [Cell<Word>; Self::ENTRIES],
}

impl LateBoxes {
    pub const ENTRIES: usize = 16;
    #[cfg(feature = "native")]
    pub const COLUMN_OFFSETS: [usize; 3] = [
        std::mem::offset_of!(Self, variables),
        std::mem::offset_of!(Self, reductions),
        std::mem::offset_of!(Self, partials),
    ];

    fn new() -> Self {
        let empty = || [const { Cell::new(Word::NIL) }; Self::ENTRIES];
        Self {
            variables: empty(),
            reductions: empty(),
            partials: empty(),
        }
    }

    /// # Safety
    /// `partial` lives until the next `clear`.
    pub(super) unsafe fn note(&self, variable: Word, reduction: Word, partial: Word) {
        let index = variable.bits() as usize / size_of::<Word>() % Self::ENTRIES;
        self.variables[index].set(variable);
        self.reductions[index].set(reduction);
        self.partials[index].set(partial);
    }

    pub(super) fn clear(&self) {
        for entry in self.variables.iter().chain(&self.partials) {
            entry.set(Word::NIL);
        }
    }
}

#[repr(C)]
pub struct Core {
    pub heap: Heap,
    /// The job's table of globals.
    globals: Cell<*mut Word>,
    /// The newest frame that has a task on loan or under watch. An interpreted REQUEST in any other
    /// runs in place.
    lending_frame: Cell<FrameAddress>,
    /// Whether the worker could lend a task.
    pub has_free_neighbour: Cell<bool>,
    pub(super) late_boxes: LateBoxes,
    /// The job itself, for the functions that native code calls.
    job: Cell<*mut ()>,
    /// Where native code puts words that are too many for registers.
    spill: Cell<*mut Word>,
    /// Where it gets the result of a call that keeps every register.
    result: Cell<u64>,
    /// In a simulation: the node's time, and when its bell is to ring.
    pub clock: Cell<u64>,
    pub deadline: Cell<u64>,
    /// On worker 1: whether the user has asked the run to stop.
    pub is_interrupted: AtomicBool,
    pub heartbeat: Cell<u64>,
    spill_space: OnceCell<Box<[Cell<u64>]>>,
    /// For each site: how many of its next loops are shared from their start.
    loop_credits: [Cell<u32>; LOOP_SITES],
    loop_histories: RefCell<[History; LOOP_SITES]>,
}

// SAFETY: the promise of `new`.
unsafe impl Sync for Core {}
// SAFETY: nothing in it belongs to a thread.
unsafe impl Send for Core {}

#[cfg(feature = "native")]
impl Core {
    pub const GLOBALS_OFFSET: usize = std::mem::offset_of!(Self, globals);
    pub const LATE_BOXES_OFFSET: usize = std::mem::offset_of!(Self, late_boxes);
    pub const SPILL_OFFSET: usize = std::mem::offset_of!(Self, spill);
    pub const RESULT_OFFSET: usize = std::mem::offset_of!(Self, result);

    pub const fn loop_credit_offset(site: usize) -> usize {
        std::mem::offset_of!(Self, loop_credits) + size_of::<u32>() * (site % LOOP_SITES)
    }
}

impl Core {
    /// # Safety
    /// One thread at a time works with the core, and threads are joined between their turns. Others
    /// touch only its bell and `is_interrupted`.
    pub unsafe fn new(depot: Arc<Depot>) -> Self {
        Self {
            heap: Heap::new(depot),
            globals: Cell::default(),
            lending_frame: Cell::new(FrameAddress::NONE),
            has_free_neighbour: Cell::new(false),
            late_boxes: LateBoxes::new(),
            job: Cell::default(),
            spill: Cell::default(),
            result: Cell::new(0),
            clock: Cell::new(0),
            deadline: Cell::new(0),
            is_interrupted: AtomicBool::new(false),
            heartbeat: Cell::new(1),
            spill_space: OnceCell::new(),
            loop_credits: std::array::from_fn(|_| Cell::new(FIRST_LOOP_CREDIT)),
            loop_histories: RefCell::new([History::default(); LOOP_SITES]),
        }
    }

    #[inline(always)]
    pub fn take_loop_credit(&self, site: usize) -> bool {
        let credit = &self.loop_credits[site % LOOP_SITES];
        credit.replace(credit.get().saturating_sub(1)) > 0
    }

    pub(super) fn renew_loop_credit(&self, site: usize) {
        self.loop_credits[site % LOOP_SITES].set(FIRST_LOOP_CREDIT);
    }

    pub(super) fn loop_history(&self, site: usize) -> RefMut<'_, History> {
        RefMut::map(self.loop_histories.borrow_mut(), |all| {
            &mut all[site % LOOP_SITES]
        })
    }

    #[inline(always)]
    pub fn globals(&self) -> *mut Word {
        self.globals.get()
    }

    /// # Safety
    /// The table is that of the job which runs from now on, and has an entry for every global.
    pub(super) unsafe fn set_globals(&self, table: *mut Word) {
        self.globals.set(table);
    }

    #[inline(always)]
    pub fn lending_frame(&self) -> FrameAddress {
        self.lending_frame.get()
    }

    pub(super) fn set_lending_frame(&self, frame: FrameAddress) {
        self.lending_frame.set(frame);
    }

    #[inline(always)]
    pub fn job(&self) -> *mut () {
        self.job.get()
    }

    /// # Safety
    /// Whenever native code runs on this core, the pointer is to its job, which it may use alone.
    pub unsafe fn replace_job(&self, job: *mut ()) -> *mut () {
        self.job.replace(job)
    }

    pub fn spill(&self) -> *mut Word {
        self.spill.get()
    }

    /// Makes the core ready for native code.
    pub fn reserve_spill(&self) {
        if self.spill.get().is_null() {
            let words = crate::code::native::SPILL_WORDS;
            // SAFETY: zero is a `Cell<u64>`.
            let zeroed = || unsafe { Box::new_zeroed_slice(words).assume_init() };
            let space = self.spill_space.get_or_init(zeroed);
            self.spill.set(space.as_ptr().cast_mut().cast());
        }
    }
}

//! A function's state in the native tier: its code, and what has been learnt from failures.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use hashbrown::{HashMap, HashSet};

use super::region::Regions;
use super::{Assumption, ENTRIES, Generated, Unit};
use crate::code::Function;
use crate::code::graph::Block;

/// Stands for an address while there is no code. It is what a new profile holds.
const NO_CODE: usize = 0;

#[derive(Default)]
pub struct Profile {
    /// Its native code, or `NO_CODE`.
    code: AtomicUsize,
    spread: AtomicUsize,
    /// For each small count of arguments: the code that a call of its value goes to, or `NO_CODE`.
    entries: [AtomicUsize; ENTRIES],
    pub(super) regions: OnceLock<Regions>,
    /// Whether a sample has found it at its start, which shows that it is called many times.
    pub is_called_often: AtomicBool,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    failed: HashSet<Assumption>,
    /// Compiling it has failed, and is not tried again.
    is_refused: bool,
    /// The nests of loops whose code has been asked for, by their first blocks.
    entered: HashSet<Block>,
    loops: HashMap<Block, LoopCode>,
}

/// The code for on-stack replacement at one header.
#[derive(Clone, Copy)]
pub struct LoopCode {
    pub unit: &'static Unit,
    pub code: usize,
    pub spread: usize,
}

impl Profile {
    // Where native code finds these, from the address of the function.
    pub const CODE_OFFSET: usize = offset_of!(Function, native) + offset_of!(Self, code);
    pub const SPREAD_OFFSET: usize = offset_of!(Function, native) + offset_of!(Self, spread);
    pub const ENTRIES_OFFSET: usize = offset_of!(Function, native) + offset_of!(Self, entries);

    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The address of its code, if it has any.
    #[inline]
    pub fn code(&self) -> Option<usize> {
        Some(self.code.load(Ordering::Acquire)).filter(|code| *code != NO_CODE)
    }

    /// The stub that calls that code with parameters from memory.
    #[inline]
    pub fn spread(&self) -> usize {
        self.spread.load(Ordering::Acquire)
    }

    pub fn loop_code(&self, header: Block) -> Option<LoopCode> {
        let known = self.history().loops.get(&header).copied();
        known.filter(|known| known.unit.is_current.load(Ordering::Relaxed))
    }

    /// Notes that code for a nest of loops is asked for. Returns whether that has happened before.
    pub fn note_entered(&self, first: Block) -> bool {
        !self.history().entered.insert(first)
    }

    pub fn has_failed(&self, assumption: Assumption) -> bool {
        self.history().failed.contains(&assumption)
    }

    pub fn is_refused(&self) -> bool {
        self.history().is_refused
    }

    pub fn refuse(&self) {
        self.history().is_refused = true;
    }
}

impl Unit {
    /// Makes calls, or the interpreter's loop, go to this unit's code.
    ///
    /// # Safety
    /// The code was generated from this unit, and is in the machine's map.
    pub unsafe fn install(&'static self, generated: &Generated) {
        let profile = &self.function.native;
        if let Some(header) = self.osr_entry {
            let code = LoopCode {
                unit: self,
                code: generated.code,
                spread: generated.spread,
            };
            profile.history().loops.insert(header, code);
            return;
        }
        // Whoever sees the code must see its stub too.
        profile.spread.store(generated.spread, Ordering::Release);
        profile.code.store(generated.code, Ordering::Release);
        for (entry, code) in profile.entries.iter().zip(generated.entries) {
            entry.store(code, Ordering::Release);
        }
        self.function.enter_natively(true);
    }

    /// Retires the unit, since an assumption about `culprit` has failed. Frames that are running it
    /// go on doing so, which is only slower.
    pub fn retire(&self, culprit: &Function, assumption: Assumption) {
        if !self.is_current.swap(false, Ordering::Relaxed) {
            return;
        }
        culprit.native.history().failed.insert(assumption);
        self.region.note_failure();
        if self.osr_entry.is_none() {
            let profile = &self.function.native;
            self.function.enter_natively(false);
            for code in profile.entries.iter().chain([&profile.code]) {
                code.store(NO_CODE, Ordering::Release);
            }
        }
    }
}

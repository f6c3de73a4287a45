//! Whose a cell is, and how old. One number in its header says both.
//!
//! A task's generations start just above the one that its lender was in, and it sees only its own
//! cells and older ones. So a job owns each cell that it can see from its first generation on, and
//! two jobs that never see each other's cells may use the same numbers.
//!
//! In a program that can tell a cell from its copy, the lender too moves on at each promotion. Its
//! older cells are then *frozen* until the task is gone, and the newer ones are plainly its alone.

use super::Heap;
use crate::system::sync::current_heap;

/// When a cell was made, or handed back to its present owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Generation(pub(super) u32);

impl Generation {
    /// No cell is older.
    pub const OF_CONSTANTS: Self = Self(0);
    /// Marks a cell while cycles are collected.
    pub(super) const ON_TRIAL: Self = Self(u32::MAX);
    const IN_TRANSIT: Self = Self(u32::MAX - 1);
}

/// The generations of one owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tenure {
    pub first: Generation,
    /// That of the cells which it makes now.
    pub current: Generation,
}

impl Tenure {
    pub const CONSTANTS: Self = Self::starting_at(Generation::OF_CONSTANTS);
    /// Of an owner that has been lent nothing: the main job, or the keeper of what has come over a
    /// remote link.
    pub const ROOT: Self = Self::starting_at(Generation(1));
    /// Of an owner that sees the cells of any job, and keeps none of its own.
    pub const PORTER: Self = Self::starting_at(Generation::IN_TRANSIT);

    const fn starting_at(first: Generation) -> Self {
        Self {
            first,
            current: first,
        }
    }

    /// Whether a generation is left for a task. They last for some four billion promotions.
    pub fn can_lend(self) -> bool {
        self.current.0 + 1 < Generation::IN_TRANSIT.0
    }

    /// That of a task which is promoted now.
    pub fn of_task(self) -> Self {
        assert!(self.can_lend());
        Self::starting_at(Generation(self.current.0 + 1))
    }
}

impl Default for Tenure {
    fn default() -> Self {
        Self::ROOT
    }
}

/// The right to work in a heap as one owner.
#[derive(Clone, Copy)]
pub struct Tenant<'h> {
    heap: &'h Heap,
    tenure: Tenure,
}

impl<'h> Tenant<'h> {
    /// # Safety
    /// Each cell that this owner comes to see, from its first generation on, is its own. Each `Value`
    /// that is made inside [`enter`](Self::enter) is cloned and dropped only inside an `enter` as the
    /// same owner, and is not used once the depot is gone.
    pub unsafe fn new(heap: &'h Heap, tenure: Tenure) -> Self {
        Self { heap, tenure }
    }

    pub fn tenure(self) -> Tenure {
        self.tenure
    }

    pub fn heap(self) -> &'h Heap {
        self.heap
    }

    /// Starts a new generation, from the next `enter` on.
    pub fn advance(&mut self) {
        self.tenure.current = self.tenure.of_task().first;
    }

    /// Runs `work`, in which values may be made, cloned and dropped.
    pub fn enter<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore<'a> {
            heap: &'a Heap,
            tenure: Tenure,
            outer: *const (),
        }
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.heap.replace_tenure(self.tenure);
                current_heap(|current| current.set(self.outer));
            }
        }
        let heap = self.heap;
        let _restore = Restore {
            heap,
            tenure: heap.replace_tenure(self.tenure),
            outer: current_heap(|current| current.replace(std::ptr::from_ref(heap).cast())),
        };
        work()
    }
}

//! Keeps the counts of a lender's frozen cells away from those cells. Its tasks read them, and each
//! write of a count would take the cache line from every one: a search of a few shared nodes ran
//! several times slower on two workers than on one.
//!
//! The first cell to ask for an entry keeps it until the job pauses. Cells that are counted often ask
//! early, and any other is counted in its header as usual. An entry holds a reference of its own, so
//! no cell dies while it has one.

use std::cell::Cell;

use super::{Heap, Value, Word, layout};

#[repr(C)]
pub struct SideCount {
    /// `()` if it is vacant.
    cell: Cell<Word>,
    count: Cell<u32>,
}

#[cfg(feature = "native")]
impl SideCount {
    pub const CELL_OFFSET: usize = std::mem::offset_of!(Self, cell);
    pub const COUNT_OFFSET: usize = std::mem::offset_of!(Self, count);
}

#[repr(transparent)]
pub struct SideCounts([SideCount; Self::ENTRIES]);

impl SideCounts {
    const ENTRIES: usize = 1024;
    /// A cell's entry is the top bits of the low half of its word times this: 2^32 over the golden ratio.
    pub const MULTIPLIER: u32 = 0x9e37_79b1;
    pub const HASH_SHIFT: u32 = u32::BITS - Self::ENTRIES.ilog2();
    /// What the header says meanwhile, so that the cell is not taken to be unique.
    pub const SHARED: u32 = 2;

    pub(super) fn new() -> Self {
        let vacant = |_| SideCount {
            cell: Cell::new(Word::NIL),
            count: Cell::new(0),
        };
        Self(std::array::from_fn(vacant))
    }

    #[inline(always)]
    fn entry(&self, cell: Word) -> &SideCount {
        let hash = (cell.0 as u32).wrapping_mul(Self::MULTIPLIER);
        &self.0[(hash >> Self::HASH_SHIFT) as usize]
    }

    /// Puts the count of one cell back into its header.
    pub(super) fn evict(&self, cell: &Value) {
        let entry = self.entry(cell.word());
        if cell.word().is_cell() && entry.cell.get() == cell.word() {
            entry.cell.set(Word::NIL);
            // SAFETY: the cell is the current job's, and the caller holds another reference to it.
            unsafe { *cell.word().field(layout::COUNT) = entry.count.get() - 1 };
        }
    }

    /// Where the count of a cell lies.
    ///
    /// # Safety
    /// The cell is live, and is the current job's. `restore_counts` follows before the cell thaws.
    #[inline(always)]
    pub(super) unsafe fn count_of(&self, cell: Word) -> *mut u32 {
        let entry = self.entry(cell);
        let in_header = cell.field::<u32>(layout::COUNT);
        if entry.cell.get() == Word::NIL {
            entry.cell.set(cell);
            // SAFETY: the caller's promise.
            entry
                .count
                .set(unsafe { in_header.replace(Self::SHARED) } + 1);
        }
        if entry.cell.get() == cell {
            entry.count.as_ptr()
        } else {
            in_header
        }
    }
}

impl Heap {
    /// Puts each count back into its header. All are kept there until an overlay is installed.
    pub fn restore_counts(&self) {
        let first = self.first.get();
        if self.counted_from.replace(first) == first {
            return;
        }
        let entries = self.side_counts.0.iter();
        let taken = entries.filter(|entry| entry.cell.get() != Word::NIL);
        // SAFETY: an entry keeps its cell alive. A release may reach any of the cells, so all are
        // restored first.
        unsafe {
            for entry in taken.clone() {
                *entry.cell.get().field(layout::COUNT) = entry.count.get();
            }
            for entry in taken {
                self.release(entry.cell.replace(Word::NIL));
            }
        }
    }
}

//! Where cells come from. Each worker has a free list for each small size, and fills it from blocks
//! that all workers share; large objects go to the system's allocator. A cell may be freed into
//! another worker's list than it came from, so a worker that receives many gives some back.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ptr::null_mut;
use std::sync::Arc;

use memmap2::MmapMut;

use super::account::{Account, Total};
use super::side_counts::SideCounts;
use super::sorter::Sorter;
use super::{Bell, Generation, Lookaside, Recent, Tenure, layout};
use crate::system::sync;
use crate::system::sync::{Mutex, MutexGuard, current_heap};

/// The largest cell that comes from a free list, in words.
const LARGEST_POOLED: usize = 16;
const CLASSES: usize = LARGEST_POOLED + 1;
/// How much of a block becomes a free list at a time.
pub(super) const CHUNK_BYTES: usize = 24 << 10;
/// The first block is small, which keeps short programs quick; later ones are whole huge pages.
const FIRST_BLOCK_BYTES: usize = 1 << 20;
const BLOCK_BYTES: usize = 2 << 20;
/// How many cells a worker gives back at a time.
const GIFT_CELLS: usize = 16 << 10;
/// How many free cells of a size are set aside after a result, and for how many results.
const RESTING_CELLS: usize = 64;
const RESTING_LISTS: usize = 32;

/// Every cell is an allocation of its own, and is freed when it dies, so that valgrind or a
/// sanitizer can watch it.
pub(super) const IS_CHECKED: bool = cfg!(feature = "checked-heap");

/// What the workers of one machine share.
#[derive(Default)]
pub struct Depot {
    pub(super) total: Total,
    stock: Mutex<Stock>,
}

#[derive(Default)]
struct Stock {
    blocks: Vec<MmapMut>,
    /// For each size: the free lists that workers have given back.
    lists: [Vec<Gift>; CLASSES],
}

/// A free list that belongs to no worker.
struct Gift {
    address: usize,
    length: usize,
}

impl Gift {
    fn first(&self) -> *mut u64 {
        std::ptr::with_exposed_provenance_mut(self.address)
    }
}

impl Depot {
    /// The most that the heap and a stack may hold together. A reference takes 8 bytes, so no count
    /// can overflow.
    pub const MAX_BYTES: usize = 31 << 30;

    fn stock(&self) -> MutexGuard<'_, Stock> {
        sync::lock(&self.stock)
    }
}

impl Drop for Stock {
    fn drop(&mut self) {
        if !IS_CHECKED {
            return;
        }
        for (words, lists) in self.lists.iter().enumerate() {
            for list in lists {
                // SAFETY: the depot's lists are its own. In a checked heap, each free cell is an
                // allocation of this size.
                unsafe {
                    let layout = Layout::from_size_align_unchecked(8 * words, 8);
                    for cell in free_cells(list.first()).collect::<Vec<_>>() {
                        alloc::dealloc(cell.cast(), layout);
                    }
                }
            }
        }
    }
}

/// One worker's share of the heap. Only its bell may be touched by another thread.
#[repr(C)]
pub struct Heap {
    pub bell: Bell,
    /// A count of one, and the running job's current generation.
    header: Cell<[u32; 2]>,
    /// That job's first generation.
    pub(super) first: Cell<Generation>,
    /// Its older cells may be counted aside.
    pub(super) counted_from: Cell<Generation>,
    free: [Cell<*mut u64>; CLASSES],
    pub(super) depot: Arc<Depot>,
    pub(super) account: Account,
    /// Free pairs that are on no list yet.
    pub(super) sorter: RefCell<Sorter>,
    /// For each size: free lists that lie beside cells which went to another worker, oldest first.
    resting: RefCell<[VecDeque<usize>; CLASSES]>,
    /// The part of the newest block that is not yet cut into cells.
    uncut: Cell<(*mut u8, usize)>,
    /// Cells cut from blocks, plus large objects made, minus large objects freed.
    made: Cell<isize>,
    /// Cells that came here in results since some were last given back.
    received: Cell<usize>,
    pub(super) recent: Recent,
    pub(super) side_counts: SideCounts,
    pub lookaside: Lookaside,
}

#[cfg(feature = "native")]
impl Heap {
    pub const HEADER_OFFSET: usize = std::mem::offset_of!(Self, header);

    pub const FIRST_OFFSET: usize = std::mem::offset_of!(Self, first);

    pub const COUNTED_FROM_OFFSET: usize = std::mem::offset_of!(Self, counted_from);

    pub const SIDE_COUNTS_OFFSET: usize = std::mem::offset_of!(Self, side_counts);

    pub const LOOKASIDE_OFFSET: usize = std::mem::offset_of!(Self, lookaside);

    pub const RECENT_OFFSET: usize = std::mem::offset_of!(Self, recent);

    pub const PAIRS_OFFSET: usize = Self::free_list_offset(layout::PAIR_WORDS).unwrap();

    /// Where the free list for cells of this many words lies, if there is one.
    pub const fn free_list_offset(words: usize) -> Option<usize> {
        if words <= LARGEST_POOLED {
            Some(std::mem::offset_of!(Self, free) + 8 * words)
        } else {
            None
        }
    }
}

impl Heap {
    pub fn new(depot: Arc<Depot>) -> Self {
        Self {
            bell: Bell::default(),
            header: Cell::default(),
            first: Cell::new(Generation::OF_CONSTANTS),
            free: std::array::from_fn(|_| Cell::new(null_mut())),
            depot,
            account: Account::default(),
            sorter: RefCell::default(),
            resting: RefCell::default(),
            uncut: Cell::new((null_mut(), 0)),
            made: Cell::new(0),
            received: Cell::new(0),
            recent: Recent::default(),
            counted_from: Cell::new(Generation::OF_CONSTANTS),
            side_counts: SideCounts::new(),
            lookaside: Lookaside::new(),
        }
    }

    /// Runs `work` on the heap that this thread has entered.
    #[inline(always)]
    pub fn with<T>(work: impl FnOnce(&Self) -> T) -> T {
        let current = current_heap(Cell::get).cast::<Self>();
        assert!(!current.is_null(), "a value is used outside its machine");
        // SAFETY: `enter` borrows the heap for as long as it is current.
        work(unsafe { &*current })
    }

    /// That of the running job.
    #[inline(always)]
    pub fn tenure(&self) -> Tenure {
        Tenure {
            first: self.first.get(),
            current: Generation(self.header.get()[1]),
        }
    }

    pub(super) fn replace_tenure(&self, tenure: Tenure) -> Tenure {
        let old = self.tenure();
        self.restore_counts();
        self.first.set(tenure.first);
        self.counted_from.set(tenure.first);
        self.header.set([1, tenure.current.0]);
        old
    }

    #[inline(always)]
    pub(super) fn fresh_header(&self) -> u64 {
        // SAFETY: both types are 8 bytes of plain data.
        unsafe { std::mem::transmute(self.header.get()) }
    }

    #[inline(always)]
    pub(super) fn free_list(&self, words: usize) -> &Cell<*mut u64> {
        &self.free[words]
    }

    #[inline(always)]
    pub(super) fn allocate(&self, words: usize) -> *mut u64 {
        let Some(list) = self.free.get(words) else {
            return self.allocate_large(words);
        };
        let cell = if list.get().is_null() {
            self.refill(words)
        } else {
            list.get()
        };
        // SAFETY: a free cell starts with the address of the next.
        list.set(unsafe { *cell.cast() });
        cell
    }

    fn allocate_large(&self, words: usize) -> *mut u64 {
        let layout = Layout::array::<u64>(words).expect("`limits` bounds the size of an object");
        self.made.set(self.made.get() + 1);
        self.charge(layout.size() as isize);
        // SAFETY: the size is not zero.
        let cell = unsafe { alloc::alloc(layout) };
        if cell.is_null() {
            alloc::handle_alloc_error(layout)
        } else {
            cell.cast()
        }
    }

    /// # Safety
    /// The cell came from `allocate` with the same size, and is not used again.
    #[inline(always)]
    pub(super) unsafe fn deallocate(&self, cell: *mut u64, words: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(list) = self.free.get(words).filter(|_| !IS_CHECKED) {
                return *cell.cast() = list.replace(cell);
            }
            self.made.set(self.made.get() - 1);
            self.charge(-8 * words as isize);
            alloc::dealloc(cell.cast(), Layout::from_size_align_unchecked(8 * words, 8));
        }
    }

    /// A list of free cells of one size, for a worker that has none.
    #[cold]
    #[inline(never)]
    pub extern "C" fn refill(&self, words: usize) -> *mut u64 {
        assert!((layout::HEADER_WORDS..CLASSES).contains(&words));
        if words == layout::PAIR_WORDS
            && let Some((list, _)) = self.sorted_pairs()
        {
            return list;
        }
        if let Some(gift) = self.depot.stock().lists[words].pop() {
            self.account.hold((8 * words * gift.length) as isize);
            return gift.first();
        }
        if IS_CHECKED {
            let cell = self.allocate_large(words);
            // SAFETY: the cell is fresh, and at least a word long.
            unsafe { *cell.cast() = null_mut::<u64>() };
            return cell;
        }
        if self.uncut.get().1 < CHUNK_BYTES {
            self.add_block();
        }
        let (start, left) = self.uncut.get();
        let first = start.cast::<u64>();
        let count = CHUNK_BYTES / 8 / words;
        self.uncut
            .set((start.wrapping_add(CHUNK_BYTES), left - CHUNK_BYTES));
        self.made.set(self.made.get() + count as isize);
        self.charge(CHUNK_BYTES as isize);
        for index in 0..count {
            let next = if index + 1 < count {
                first.wrapping_add((index + 1) * words)
            } else {
                null_mut()
            };
            // SAFETY: the chunk is this worker's alone, and holds `count` cells.
            unsafe { *first.add(index * words).cast() = next };
        }
        first
    }

    /// A list of free pairs that lie in order, and its length.
    fn sorted_pairs(&self) -> Option<(*mut u64, usize)> {
        let mut list = null_mut::<u64>();
        let mut length = 0;
        self.sorter.borrow_mut().take_stretch(|address| {
            let cell = std::ptr::with_exposed_provenance_mut::<u64>(address);
            // SAFETY: only free pairs are marked.
            unsafe { *cell.cast() = list };
            list = cell;
            length += 1;
        });
        (length > 0).then_some((list, length))
    }

    fn give_back(&self, words: usize, list: *mut u64, length: usize) {
        self.account.hold(-((8 * words * length) as isize));
        self.depot.stock().lists[words].push(Gift {
            address: list.expose_provenance(),
            length,
        });
    }

    /// Gives back sorted pairs while `wanted` says so of the count that has been given.
    fn give_back_sorted(&self, wanted: impl Fn(usize) -> bool) -> usize {
        let mut given = 0;
        while wanted(given)
            && let Some((list, length)) = self.sorted_pairs()
        {
            self.give_back(layout::PAIR_WORDS, list, length);
            given += length;
        }
        given
    }

    fn add_block(&self) {
        let bytes = if self.uncut.get().0.is_null() {
            FIRST_BLOCK_BYTES
        } else {
            BLOCK_BYTES
        };
        let Ok(mut block) = MmapMut::map_anon(bytes) else {
            alloc::handle_alloc_error(Layout::new::<[u8; BLOCK_BYTES]>())
        };
        #[cfg(target_os = "linux")]
        let _ = block.advise(memmap2::Advice::HugePage);
        block.as_mut_ptr().expose_provenance();
        self.uncut.set((block.as_mut_ptr(), bytes));
        self.depot.stock().blocks.push(block);
    }

    /// Notes cells that came in a result. Without giving some back, a worker that only consumes
    /// would hoard them, while the one that produces takes ever more blocks.
    pub(super) fn note_received(&self, cells: usize) {
        let received = self.received.get() + cells;
        self.received
            .set(received - self.give_back_sorted(|given| received >= given + 2 * GIFT_CELLS));
        for (words, list) in self.free.iter().enumerate().skip(layout::HEADER_WORDS) {
            while self.received.get() >= 2 * GIFT_CELLS && !list.get().is_null() {
                let (first, count) = Self::cut(list, GIFT_CELLS);
                self.received.set(self.received.get() - count);
                self.give_back(words, first, count);
            }
        }
    }

    /// Takes up to `most` cells off a free list that has some. Returns them as a list, and their
    /// count.
    fn cut(list: &Cell<*mut u64>, most: usize) -> (*mut u64, usize) {
        let first = list.get();
        // SAFETY: the list is this worker's.
        let (before, last) = unsafe { free_cells(first) }
            .take(most)
            .enumerate()
            .last()
            .unwrap_or((0, first));
        // SAFETY: `last` is a free cell of this worker.
        list.set(unsafe { last.cast::<*mut u64>().replace(null_mut()) });
        (first, before + 1)
    }

    /// Sets aside the cells that would be used next, for each size that has a bit in `sizes`.
    ///
    /// They share cache lines with the cells of a result. Its receiver will free those, and use
    /// them over and over; if this worker did the same with their neighbours, both could run at
    /// half speed from then on.
    pub(super) fn rest_hot_cells(&self, sizes: u32) {
        for (words, (list, resting)) in self
            .free
            .iter()
            .zip(&mut *self.resting.borrow_mut())
            .enumerate()
        {
            if sizes >> words & 1 == 0 || list.get().is_null() {
                continue;
            }
            resting.push_back(Self::cut(list, RESTING_CELLS).0.expose_provenance());
            if resting.len() > RESTING_LISTS
                && let Some(rested) = resting
                    .pop_front()
                    .map(std::ptr::with_exposed_provenance_mut::<u64>)
            {
                // SAFETY: the last cell of a list that has rested is a free cell of this worker.
                unsafe {
                    *free_cells(rested).last().unwrap_or(rested).cast() = list.replace(rested)
                };
            }
        }
    }

    /// Gives back all free cells.
    pub fn give_back_all(&self) {
        self.give_back_sorted(|_| true);
        for (words, (list, resting)) in self.free.iter().zip(self.resting.take()).enumerate() {
            let resting = resting
                .into_iter()
                .map(std::ptr::with_exposed_provenance_mut);
            for list in resting.chain([list.replace(null_mut())]).map(Cell::new) {
                while !list.get().is_null() {
                    let (first, count) = Self::cut(&list, GIFT_CELLS);
                    self.give_back(words, first, count);
                }
            }
        }
    }

    /// The cells in use, counted from the free lists. No worker may be running.
    pub fn live_cells<'a>(heaps: impl Iterator<Item = &'a Self>, depot: &Depot) -> isize {
        let mut made = 0;
        for heap in heaps {
            heap.give_back_all();
            made += heap.made.get();
        }
        // The lists are walked, and their lengths not trusted, so that a cell that was freed twice
        // shows.
        // SAFETY: the depot is locked, so its lists do not change.
        let count = |gift: &Gift| unsafe { free_cells(gift.first()) }.count() as isize;
        let free: isize = depot.stock().lists.iter().flatten().map(count).sum();
        made - free
    }
}

/// # Safety
/// `first` starts a free list that nothing changes during the walk.
unsafe fn free_cells(first: *mut u64) -> impl Iterator<Item = *mut u64> {
    std::iter::successors(Some(first), |cell| {
        // SAFETY: each free cell starts with the address of the next.
        let next = unsafe { *cell.cast::<*mut u64>() };
        (!next.is_null()).then_some(next)
    })
}

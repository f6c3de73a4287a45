//! The layout of cells, and counting and making them. The functions here take raw words, which
//! must be live.
//!
//! ```text
//! pair:    | count | generation |  car  |  cdr  |               24 bytes
//! object:  | kind  | count | generation | length | payload...   16 bytes, and the payload
//! ```
//!
//! An object's word points 4 bytes in, so count and generation lie at the same offsets from either
//! kind of word.

use super::kinds::Storage;
use super::{Generation, Heap, Kind, Tag, Value, Word};

/// Offsets from a cell's word, in bytes.
pub mod layout {
    pub const COUNT: i32 = 0;
    pub const GENERATION: i32 = 4;
    pub const CAR: i32 = 8;
    pub const CDR: i32 = 16;
    pub const KIND: i32 = -4;
    pub const LENGTH: i32 = 8;
    pub const PAYLOAD: i32 = 12;
    pub const PAIR_WORDS: usize = 3;
    pub const HEADER_WORDS: usize = 2;
    /// Added to an even address in a payload, so that it passes for an integer.
    pub const ADDRESS_DISGUISE: usize = 1;
}

/// The memory of one cell.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// With its header.
    pub words: usize,
    /// What a Rust value in it has allocated for itself.
    pub outside_words: usize,
}

impl Storage {
    #[inline(always)]
    pub(super) const fn size(self, length: usize) -> Size {
        let (payload_words, outside_words) = match self {
            Self::Values => (length, 0),
            Self::Plain { item_bits } => ((length * item_bits).div_ceil(u64::BITS as usize), 0),
            Self::Rust { words, .. } => (words, length),
        };
        Size {
            words: layout::HEADER_WORDS + payload_words,
            outside_words,
        }
    }
}

impl Word {
    #[inline(always)]
    pub fn field<T>(self, offset: i32) -> *mut T {
        std::ptr::with_exposed_provenance_mut(
            (self.0 as usize).wrapping_add_signed(offset as isize),
        )
    }

    /// # Safety
    /// The word is a live cell that has a `T` at `offset`.
    #[inline(always)]
    pub unsafe fn read<T: Copy>(self, offset: i32) -> T {
        // SAFETY: the caller's promise.
        unsafe { *self.field(offset) }
    }

    /// # Safety
    /// The word is live.
    #[inline(always)]
    pub unsafe fn is(self, kind: Kind) -> bool {
        // SAFETY: an object has a kind.
        self.is_object() && unsafe { self.read::<Kind>(layout::KIND) } == kind
    }

    /// How an object is stored, and its length.
    ///
    /// # Safety
    /// The word is a live object.
    #[inline(always)]
    pub(super) unsafe fn storage(self) -> (Storage, usize) {
        // SAFETY: an object has a kind and a length.
        unsafe {
            let kind = self.read::<Kind>(layout::KIND);
            let length = self.read::<u32>(layout::LENGTH);
            (kind.description().storage, length as usize)
        }
    }

    /// The memory that a cell takes.
    ///
    /// # Safety
    /// The word is a live cell.
    #[inline(always)]
    pub(super) unsafe fn size(self) -> Size {
        if self.is_pair() {
            return Size {
                words: layout::PAIR_WORDS,
                outside_words: 0,
            };
        }
        // SAFETY: a cell that is no pair is an object.
        let (storage, length) = unsafe { self.storage() };
        storage.size(length)
    }

    /// Two parts of a pair, the one that lies nearer to it first. Going on with that one undoes the
    /// order in which a tree was made, so the walk goes straight through memory.
    #[inline(always)]
    pub(super) fn nearer_first(self, car: Self, cdr: Self) -> [Self; 2] {
        if self.0.abs_diff(cdr.0) < self.0.abs_diff(car.0) {
            [cdr, car]
        } else {
            [car, cdr]
        }
    }

    /// Calls `visit` with each value that a cell holds.
    ///
    /// # Safety
    /// The word is a cell of the current job, and none of its parts has been freed.
    #[inline(always)]
    pub(super) unsafe fn each_part(self, mut visit: impl FnMut(Self)) {
        // SAFETY: the payload is read as its storage says.
        unsafe {
            if self.is_pair() {
                visit(self.read(layout::CDR));
                return visit(self.read(layout::CAR));
            }
            match self.storage() {
                (Storage::Values, length) => {
                    for index in 0..length {
                        visit(*self.field::<Self>(layout::PAYLOAD).add(index));
                    }
                }
                (Storage::Rust { has_parts, .. }, _) if has_parts => {
                    if let Some(contents) = Value::borrow(&self).contents() {
                        for part in contents.parts {
                            visit(part.word());
                        }
                    }
                }
                (Storage::Plain { .. } | Storage::Rust { .. }, _) => {}
            }
        }
    }
}

impl Heap {
    /// # Safety
    /// The word is live.
    #[inline(always)]
    pub unsafe fn owns(&self, word: Word) -> bool {
        // SAFETY: a cell has a generation, which no thread writes while another can read it.
        word.is_cell() && unsafe { word.read::<Generation>(layout::GENERATION) } >= self.first.get()
    }

    /// Where the count of a value lies, if it is a cell of the current job.
    ///
    /// # Safety
    /// The word is live.
    #[inline(always)]
    unsafe fn count_of(&self, word: Word) -> Option<*mut u32> {
        if !word.is_cell() {
            return None;
        }
        // SAFETY: as in `owns`. The overlay restores the counts before it thaws anything.
        unsafe {
            let generation = word.read::<Generation>(layout::GENERATION);
            if generation >= self.counted_from.get() {
                return Some(word.field(layout::COUNT));
            }
            if generation < self.first.get() {
                return None;
            }
            std::hint::cold_path();
            Some(self.side_counts.count_of(word))
        }
    }

    /// Takes one more reference.
    ///
    /// # Safety
    /// The word is live.
    #[inline(always)]
    pub unsafe fn retain(&self, word: Word) {
        // SAFETY: only the owner touches the count. It cannot overflow: see `Depot::MAX_BYTES`.
        unsafe {
            if let Some(count) = self.count_of(word) {
                *count += 1;
            }
        }
    }

    /// Gives up a reference, and returns whether it was the last. The caller must then `destroy`
    /// the cell.
    ///
    /// # Safety
    /// As for `release`.
    #[inline(always)]
    pub unsafe fn dies(&self, word: Word) -> bool {
        // SAFETY: as for `retain`.
        unsafe {
            let Some(count) = self.count_of(word) else {
                return false;
            };
            debug_assert!(*count > 0, "a dead cell is released");
            // Nothing reads the count of a dead cell, so it stays at one.
            if *count == 1 {
                return true;
            }
            *count -= 1;
            false
        }
    }

    /// Gives up a reference.
    ///
    /// # Safety
    /// The caller holds that reference, and does not use it again.
    #[inline(always)]
    pub unsafe fn release(&self, word: Word) {
        // SAFETY: the caller's promise.
        unsafe {
            if self.dies(word) {
                self.destroy(word);
            }
        }
    }

    /// Makes a pair, which takes over a reference to each part.
    #[inline(always)]
    pub fn pair(&self, car: Word, cdr: Word) -> Word {
        if self.needs_pairs() {
            self.stock_pairs();
        }
        // SAFETY: there is a free pair.
        unsafe { self.stocked_pair(car, cdr) }
    }

    #[inline(always)]
    pub fn needs_pairs(&self) -> bool {
        self.free_list(layout::PAIR_WORDS).get().is_null()
    }

    #[cold]
    pub fn stock_pairs(&self) {
        self.free_list(layout::PAIR_WORDS)
            .set(self.refill(layout::PAIR_WORDS));
    }

    /// # Safety
    /// The heap does not need pairs.
    #[inline(always)]
    pub unsafe fn stocked_pair(&self, car: Word, cdr: Word) -> Word {
        let list = self.free_list(layout::PAIR_WORDS);
        // SAFETY: the free cell is three words long, and starts with the address of the next.
        unsafe {
            let cell = list.replace(*list.get().cast());
            cell.cast::<[u64; 3]>()
                .write([self.fresh_header(), car.0, cdr.0]);
            Word(cell.expose_provenance() as u64)
        }
    }

    /// Makes an object whose payload the caller must fill in before anything else sees it.
    #[inline]
    pub(super) fn object(&self, kind: Kind, length: usize) -> Word {
        let cell = self.allocate(kind.description().storage.size(length).words);
        let length = u32::try_from(length).expect("`limits` bounds the size of an object");
        // SAFETY: the cell is fresh, and starts with the header.
        unsafe {
            cell.cast::<[u32; 4]>()
                .write([kind as u32, 1, self.tenure().current.0, length])
        };
        Word(cell.expose_provenance() as u64 + Tag::OBJECT.bits())
    }
}

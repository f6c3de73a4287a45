//! The layout of cells, and counting and freeing them. The functions here take raw words, which
//! must be live.
//!
//! ```text
//! pair:    | count | owner |  car  |  cdr  |               24 bytes
//! object:  | kind  | count | owner | length | payload...   16 bytes, and the payload
//! ```
//!
//! An object's word points 4 bytes in, so count and owner lie at the same offsets from either kind
//! of word.

use dashu_int::IBig;
use smallvec::SmallVec;

use super::pool::IS_CHECKED;
use super::{Heap, Owner, Value, Word};
use crate::builtins::Table;
use crate::unwind::Signal;

/// Dead pairs go straight onto the free list while they lie in fair order, and to the sorter once
/// they do not. Each one near the last earns a point, and each other costs `JUMP_COST`.
const NEAR_BYTES: u64 = 8 << 10;
const JUMP_COST: i64 = 48;
const FIRST_POINTS: i64 = 128 * JUMP_COST;

/// Offsets from a cell's word, in bytes.
pub mod layout {
    pub const COUNT: i32 = 0;
    pub const OWNER: i32 = 4;
    pub const CAR: i32 = 8;
    pub const CDR: i32 = 16;
    pub const KIND: i32 = -4;
    pub const LENGTH: i32 = 8;
    pub const PAYLOAD: i32 = 12;
    pub const PAIR_WORDS: usize = 3;
    pub const HEADER_WORDS: usize = 2;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Kind {
    // These hold `length` values.
    Vector,
    /// The address of its function, disguised as an integer, and then what it captured.
    Closure,
    /// A variable that closures share: the one kind of cell that changes while others hold it.
    Box,
    /// One frame of a continuation: its return address, disguised as an integer, the frame below,
    /// and its values.
    Frame,
    /// `length` characters.
    String,
    /// A symbol that has no number: `length` bytes of UTF-8.
    Symbol,
    Float,
    // These hold a Rust value, and `length` is the words that it has allocated for itself.
    BigInt,
    Table,
    Signal,
}

impl Kind {
    pub(super) const fn payload_words(self, length: usize) -> usize {
        match self {
            Self::Vector | Self::Closure | Self::Box | Self::Frame => length,
            Self::String => length.div_ceil(2),
            Self::Symbol => length.div_ceil(8),
            Self::Float => 1,
            Self::BigInt => size_of::<IBig>().div_ceil(8),
            Self::Table => size_of::<Table>().div_ceil(8),
            Self::Signal => size_of::<Signal>().div_ceil(8),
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

    /// The size of a cell.
    ///
    /// # Safety
    /// The word is a live cell.
    #[inline(always)]
    pub(super) unsafe fn words(self) -> usize {
        if self.is_pair() {
            return layout::PAIR_WORDS;
        }
        // SAFETY: an object has a kind and a length.
        layout::HEADER_WORDS
            + unsafe {
                self.read::<Kind>(layout::KIND)
                    .payload_words(self.read::<u32>(layout::LENGTH) as usize)
            }
    }

    /// The words that a cell has allocated for itself.
    ///
    /// # Safety
    /// The word is a live cell.
    #[inline(always)]
    pub(super) unsafe fn outside_words(self) -> usize {
        // SAFETY: an object has a kind and a length.
        unsafe {
            if self.is(Kind::BigInt) || self.is(Kind::Table) {
                self.read::<u32>(layout::LENGTH) as usize
            } else {
                0
            }
        }
    }

    /// Calls `visit` with each value that a cell holds.
    ///
    /// # Safety
    /// The word is a live cell of the current job.
    #[inline(always)]
    pub(super) unsafe fn each_part(self, mut visit: impl FnMut(Self)) {
        // SAFETY: each kind is read by its own layout.
        unsafe {
            if self.is_pair() {
                visit(self.read(layout::CDR));
                return visit(self.read(layout::CAR));
            }
            match self.read::<Kind>(layout::KIND) {
                Kind::Vector | Kind::Closure | Kind::Box | Kind::Frame => {
                    let length = self.read::<u32>(layout::LENGTH) as usize;
                    (0..length)
                        .for_each(|index| visit(*self.field::<Self>(layout::PAYLOAD).add(index)));
                }
                Kind::Table => (*self.field::<Table>(layout::PAYLOAD))
                    .values()
                    .for_each(|part| visit(part.word())),
                Kind::Signal => {
                    let signal = &*self.field::<Signal>(layout::PAYLOAD);
                    [&signal.tag, &signal.value]
                        .into_iter()
                        .for_each(|part| visit(part.word()));
                }
                Kind::String | Kind::Symbol | Kind::Float | Kind::BigInt => {}
            }
        }
    }
}

impl Heap {
    /// # Safety
    /// The word is live.
    #[inline(always)]
    pub unsafe fn owns(&self, word: Word) -> bool {
        // SAFETY: a cell has an owner, which no thread writes while another can read it.
        word.is_cell() && unsafe { word.read::<Owner>(layout::OWNER) } == self.owner()
    }

    /// Takes one more reference.
    ///
    /// # Safety
    /// The word is live.
    #[inline(always)]
    pub unsafe fn retain(&self, word: Word) {
        // SAFETY: only the owner touches the count. It cannot overflow: see `Depot::MAX_BYTES`.
        unsafe {
            if self.owns(word) {
                *word.field::<u32>(layout::COUNT) += 1;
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
            self.owns(word) && {
                let count = word.field::<u32>(layout::COUNT);
                debug_assert!(*count > 0, "a dead cell is released");
                // Nothing reads the count of a dead cell.
                *count == 1 || {
                    *count -= 1;
                    false
                }
            }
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
        let cell = self.allocate(layout::HEADER_WORDS + kind.payload_words(length));
        let length = u32::try_from(length).expect("`limits` bounds the size of an object");
        // SAFETY: the cell is fresh, and starts with the header.
        unsafe {
            cell.cast::<[u32; 4]>()
                .write([kind as u32, 1, self.owner().0, length])
        };
        Word(cell.expose_provenance() as u64 + Word::OBJECT_TAG)
    }

    /// Frees a cell whose last reference is gone, and all that dies with it.
    ///
    /// # Safety
    /// The cell is the current job's, and nothing refers to it.
    #[inline(never)]
    pub unsafe extern "C" fn destroy(&self, word: Word) {
        // SAFETY: the caller's promise.
        unsafe {
            let stopped_at = if word.is_pair() {
                self.destroy_pairs(word)
            } else {
                Some((word, Word(0)))
            };
            if let Some((object, waiting)) = stopped_at {
                self.destroy_mixed(object, waiting);
            }
        }
    }

    /// Frees pairs until none is left, or a dead object turns up. Returns that, and the pairs that
    /// still wait.
    #[inline(always)]
    unsafe fn destroy_pairs(&self, first: Word) -> Option<(Word, Word)> {
        if IS_CHECKED {
            // SAFETY: the caller's promise.
            return unsafe {
                self.take_apart(first, Word(0), |pair| {
                    self.deallocate(pair.field(0), layout::PAIR_WORDS);
                    true
                })
            };
        }
        let list = self.free_list(layout::PAIR_WORDS);
        let (mut free, mut points) = (list.get(), FIRST_POINTS);
        // SAFETY: the caller's promise; a dead pair's header is ours to overwrite.
        unsafe {
            let stopped_at = self.take_apart(first, Word(0), |pair| {
                let is_near = pair
                    .0
                    .wrapping_sub(free.addr() as u64)
                    .wrapping_add(NEAR_BYTES)
                    < 2 * NEAR_BYTES;
                *pair.field(0) = std::mem::replace(&mut free, pair.field(0));
                points += if is_near { 1 } else { -JUMP_COST };
                points > 0
            });
            list.set(free);
            stopped_at.and_then(|(dead, waiting)| {
                if dead.is_pair() {
                    self.destroy_sorting(dead, waiting)
                } else {
                    stopped_at
                }
            })
        }
    }

    #[inline(never)]
    unsafe fn destroy_sorting(&self, dead: Word, waiting: Word) -> Option<(Word, Word)> {
        let mut sorter = self.sorter.borrow_mut();
        let mut marker = sorter.marker();
        // SAFETY: the caller's promise.
        unsafe {
            self.take_apart(dead, waiting, |pair| {
                marker.mark(pair.0 as usize);
                true
            })
        }
    }

    /// Releases the parts of the `dead` pair and of all that die with it, and hands each pair to
    /// `free`, for as long as that wants more and only pairs die. Returns the next dead cell, and
    /// the pairs that still wait.
    ///
    /// A dead pair whose parts both die waits, with its `cdr`, on a list that runs through the
    /// headers.
    #[inline(always)]
    unsafe fn take_apart(
        &self,
        mut dead: Word,
        mut waiting: Word,
        mut free: impl FnMut(Word) -> bool,
    ) -> Option<(Word, Word)> {
        // SAFETY: `dead` and the waiting pairs are unreachable, so their headers are ours to
        // overwrite.
        unsafe {
            loop {
                let (car, cdr) = (
                    dead.read::<Word>(layout::CAR),
                    dead.read::<Word>(layout::CDR),
                );
                // The first arm is the spine of a list, and has no jump but the one back.
                let wants_more = if !self.dies(car) {
                    let (cdr_dies, wants_more) = (self.dies(cdr), free(dead));
                    if cdr_dies {
                        dead = cdr;
                        wants_more
                    } else if waiting.0 != 0 {
                        let pair = std::mem::replace(&mut waiting, Word(0));
                        (waiting, dead) = (pair.read(0), pair.read(layout::CDR));
                        wants_more & free(pair)
                    } else {
                        return None;
                    }
                } else if self.dies(cdr) {
                    *dead.field(0) = std::mem::replace(&mut waiting, dead);
                    dead = car;
                    true
                } else {
                    free(std::mem::replace(&mut dead, car))
                };
                if !wants_more || !dead.is_pair() {
                    return Some((dead, waiting));
                }
            }
        }
    }

    #[inline(never)]
    unsafe fn destroy_mixed(&self, object: Word, waiting: Word) {
        let mut dead = SmallVec::<[Word; 8]>::new();
        let mut next = Some((object, waiting));
        // SAFETY: as in `destroy_pairs`; nothing refers to a word in `dead`.
        unsafe {
            loop {
                if let Some((object, mut waiting)) = next {
                    while waiting.0 != 0 {
                        let pair = std::mem::replace(&mut waiting, Word(0));
                        waiting = pair.read(0);
                        dead.push(pair.read(layout::CDR));
                        self.deallocate(pair.field(0), layout::PAIR_WORDS);
                    }
                    object.each_part(|part| dead.extend(self.dies(part).then_some(part)));
                    self.free_object(object);
                }
                let Some(word) = dead.pop() else { return };
                next = if word.is_pair() {
                    self.destroy_pairs(word)
                } else {
                    Some((word, Word(0)))
                };
            }
        }
    }

    /// Frees an object whose parts have been released.
    #[inline(always)]
    unsafe fn free_object(&self, object: Word) {
        // SAFETY: the payload is read once, as the type that its kind says, and its values are
        // forgotten.
        unsafe {
            let (kind, length) = (
                object.read::<Kind>(layout::KIND),
                object.read::<u32>(layout::LENGTH) as usize,
            );
            match kind {
                Kind::BigInt => object.field::<IBig>(layout::PAYLOAD).drop_in_place(),
                Kind::Table => object
                    .field::<Table>(layout::PAYLOAD)
                    .read()
                    .into_values()
                    .for_each(std::mem::forget::<Value>),
                Kind::Signal => {
                    let Signal { tag, value, .. } = object.field::<Signal>(layout::PAYLOAD).read();
                    std::mem::forget((tag, value));
                }
                _ => {}
            }
            if matches!(kind, Kind::BigInt | Kind::Table) {
                self.charge(-8 * length as isize);
            }
            self.deallocate(
                object.field(layout::KIND),
                layout::HEADER_WORDS + kind.payload_words(length),
            );
        }
    }
}

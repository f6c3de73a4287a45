//! Frees a dead cell and all that dies with it, in constant stack space.

use smallvec::SmallVec;

use super::kinds::Storage;
use super::pool::IS_CHECKED;
use super::{Heap, Word, layout};

/// Dead pairs go straight onto the free list while they lie in fair order, and to the sorter once
/// they do not. Each one near the last earns a point, and each other costs `JUMP_COST`.
const NEAR_BYTES: u64 = 8 << 10;
const JUMP_COST: i64 = 48;
const FIRST_POINTS: i64 = 128 * JUMP_COST;

/// The end of the list of waiting pairs.
const NONE_WAITING: Word = Word(0);

impl Heap {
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
                Some((word, NONE_WAITING))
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
                self.take_apart(first, NONE_WAITING, |pair| {
                    self.deallocate(pair.field(0), layout::PAIR_WORDS);
                    true
                })
            };
        }
        let list = self.free_list(layout::PAIR_WORDS);
        let mut free = list.get();
        let mut points = FIRST_POINTS;
        // SAFETY: the caller's promise; a dead pair's header is ours to overwrite.
        unsafe {
            let stopped_at = self.take_apart(first, NONE_WAITING, |pair| {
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
    /// A dead pair whose parts both die waits, with one of them as its `cdr`, on a list that runs
    /// through the headers.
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
                let car = dead.read::<Word>(layout::CAR);
                let cdr = dead.read::<Word>(layout::CDR);
                // The first arm is the spine of a list, and has no jump but the one back.
                let wants_more = if !self.dies(car) {
                    let cdr_dies = self.dies(cdr);
                    let wants_more = free(dead);
                    if cdr_dies {
                        dead = cdr;
                        wants_more
                    } else if waiting != NONE_WAITING {
                        let pair = waiting;
                        waiting = pair.read(0);
                        dead = pair.read(layout::CDR);
                        wants_more & free(pair)
                    } else {
                        return None;
                    }
                } else if self.dies(cdr) {
                    let [first, second] = dead.nearer_first(car, cdr);
                    *dead.field(layout::CDR) = second;
                    *dead.field(0) = std::mem::replace(&mut waiting, dead);
                    dead = first;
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
                    while waiting != NONE_WAITING {
                        let pair = waiting;
                        waiting = pair.read(0);
                        dead.push(pair.read(layout::CDR));
                        self.deallocate(pair.field(0), layout::PAIR_WORDS);
                    }
                    object.each_part(|part| {
                        if self.dies(part) {
                            dead.push(part);
                        }
                    });
                    self.free_object(object);
                }
                let Some(word) = dead.pop() else { return };
                next = if word.is_pair() {
                    self.destroy_pairs(word)
                } else {
                    Some((word, NONE_WAITING))
                };
            }
        }
    }

    /// Frees a cell, and leaves its parts as they are.
    ///
    /// # Safety
    /// The cell is dead, and the counts of its parts do not include it.
    pub(super) unsafe fn free_shell(&self, cell: Word) {
        // SAFETY: the caller's promise.
        unsafe {
            if cell.is_pair() {
                self.deallocate(cell.field(0), layout::PAIR_WORDS);
            } else {
                self.free_object(cell);
            }
        }
    }

    /// Frees an object whose parts have been released.
    #[inline(always)]
    unsafe fn free_object(&self, object: Word) {
        // SAFETY: the object is dead, so its payload is dropped once, and its cell is not used
        // again.
        unsafe {
            let (storage, length) = object.storage();
            let size = storage.size(length);
            match storage {
                Storage::Values | Storage::Plain { .. } => {}
                Storage::Rust { drop_shell, .. } => {
                    drop_shell(object.field(layout::PAYLOAD));
                    self.charge(-8 * size.outside_words as isize);
                }
            }
            self.deallocate(object.field(layout::KIND), size.words);
        }
    }
}

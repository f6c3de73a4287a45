//! Frees the cycles that stores have made, by trial deletion (Bacon and Rajan, "Concurrent Cycle
//! Collection in Reference Counted Systems", 2001). It needs no map of any stack.
//!
//! Every cycle has an edge that a store made. So a cell that is given another cell is a *suspect*,
//! and is held until a collection finds it dead. That takes the references among all that the
//! suspects reach off the counts. A cell with some count left is held from outside, and lives with all
//! that it reaches. The rest is freed.
//!
//! A collection is due when the suspects or the heap have grown by as much as the last one found
//! alive, so its cost is a bounded share of the run.

use std::cell::Cell;

use super::{Generation, Heap, Value, Word, layout};

/// No collection is due before there are so many more suspects, or bytes in the heap.
const LEAST_SUSPECTS: usize = 1 << 15;
const LEAST_GROWTH: usize = 8 << 20;

/// The suspects that a worker has noted last, by a few bits of their addresses. It spares most stores
/// the noting.
#[repr(transparent)]
pub struct Recent([Cell<Word>; Self::ENTRIES]);

impl Recent {
    pub const ENTRIES: usize = 1024;

    #[inline(always)]
    fn entry(&self, cell: Word) -> &Cell<Word> {
        &self.0[cell.0 as usize / size_of::<Word>() % Self::ENTRIES]
    }

    fn clear(&self) {
        for entry in &self.0 {
            entry.set(Word::NIL);
        }
    }
}

impl Default for Recent {
    fn default() -> Self {
        Self([const { Cell::new(Word::NIL) }; Self::ENTRIES])
    }
}

/// One job's suspects.
#[derive(Default)]
pub struct Suspects {
    /// A cell may be here many times.
    cells: Vec<Value>,
    /// How many cells and bytes the last collection found alive, and how many bytes it freed.
    alive: Amount,
    freed_bytes: usize,
    /// What the worker held after it.
    held_bytes: usize,
}

#[derive(Clone, Copy, Default)]
struct Amount {
    cells: usize,
    bytes: usize,
}

impl Amount {
    /// # Safety
    /// The word is a live cell.
    unsafe fn add(&mut self, cell: Word) {
        // SAFETY: the caller's promise.
        let size = unsafe { cell.size() };
        self.cells += 1;
        self.bytes += size_of::<Word>() * (size.words + size.outside_words);
    }
}

impl Suspects {
    /// Notes that a cell of the current job has been given a value.
    #[inline]
    pub fn note(&mut self, cell: &Value, value: &Value) {
        let is_new =
            |heap: &Heap| heap.recent.entry(cell.word()).replace(cell.word()) != cell.word();
        if value.word().is_cell() && Heap::with(is_new) {
            self.cells.push(cell.clone());
        }
    }

    /// Takes over the suspects of a task.
    pub fn adopt(&mut self, cells: &[Value]) {
        self.cells.extend_from_slice(cells);
    }

    pub fn take(&mut self) -> Vec<Value> {
        if !self.cells.is_empty() {
            Heap::with(|heap| heap.recent.clear());
        }
        std::mem::take(&mut self.cells)
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        // Freed cells stay with the worker. Once the heap grows again, they have all been used.
        let growth = LEAST_GROWTH.max(self.alive.bytes);
        let room = growth.saturating_sub(self.freed_bytes);
        let most = LEAST_SUSPECTS + 2 * self.alive.cells + self.alive.bytes / 64;
        self.cells.len() > most
            || (!self.is_empty() && Heap::with(Heap::held_bytes) > self.held_bytes + room)
    }

    /// Frees the dead cycles among the cells from a generation on. Older ones count as alive.
    ///
    /// # Safety
    /// Those cells are the current job's, and no other can reach any of them.
    #[cold]
    pub unsafe fn collect(&mut self, from: Generation) {
        let mut suspects = self.take();
        let frozen = suspects.extract_if(.., |cell| cell.generation() < from);
        self.cells.extend(frozen);
        // SAFETY: the caller's promise.
        Heap::with(|heap| unsafe {
            let mut trial = Trial {
                from,
                current: heap.tenure().current,
                reached: Vec::new(),
            };
            for suspect in suspects {
                trial.subtract(suspect.into_word());
            }
            let distinct = trial.reached.len();
            trial.subtract_inner_references();
            self.alive = trial.restore_the_living();
            self.alive.cells += self.cells.len();
            let let_go = trial.older_parts_of_the_dead(heap);

            let mut freed = Amount::default();
            for (index, &cell) in trial.reached.iter().enumerate() {
                if is_on_trial(cell) {
                    freed.add(cell);
                    heap.free_shell(cell);
                } else if index < distinct {
                    self.cells.push(Value::borrow(&cell).clone());
                }
            }
            for part in let_go {
                heap.release(part);
            }
            self.freed_bytes = freed.bytes;
            self.held_bytes = heap.held_bytes();
        });
    }
}

/// # Safety
/// The word is a live cell.
unsafe fn is_on_trial(cell: Word) -> bool {
    // SAFETY: the caller's promise.
    unsafe { cell.read::<Generation>(layout::GENERATION) == Generation::ON_TRIAL }
}

/// One collection. Its methods need what `Suspects::collect` does, and must be called in order.
struct Trial {
    from: Generation,
    /// The generation that the living get.
    current: Generation,
    /// Each cell from `from` on that the suspects reach, those first.
    reached: Vec<Word>,
}

impl Trial {
    /// Takes one reference off the count of a value, and puts it on trial.
    #[inline(always)]
    unsafe fn subtract(&mut self, word: Word) {
        if !word.is_cell() {
            return;
        }
        // SAFETY: the cell is live, and is written only if it is this job's.
        unsafe {
            if (self.from..Generation::ON_TRIAL).contains(&word.read(layout::GENERATION)) {
                *word.field(layout::GENERATION) = Generation::ON_TRIAL;
                self.reached.push(word);
            }
            if is_on_trial(word) {
                *word.field::<u32>(layout::COUNT) -= 1;
            }
        }
    }

    unsafe fn subtract_inner_references(&mut self) {
        let mut done = 0;
        while let Some(&cell) = self.reached.get(done) {
            // SAFETY: nothing has been freed yet.
            unsafe { cell.each_part(|part| self.subtract(part)) };
            done += 1;
        }
    }

    /// Gives back the cells that are held from outside, and all that they reach, with the references
    /// that they hold.
    unsafe fn restore_the_living(&self) -> Amount {
        let mut alive = Amount::default();
        let mut pending = Vec::new();
        // SAFETY: nothing has been freed yet, and only this job's cells are written.
        unsafe {
            let acquit = |cell: Word, pending: &mut Vec<Word>| {
                *cell.field(layout::GENERATION) = self.current;
                pending.push(cell);
            };
            for &cell in &self.reached {
                if is_on_trial(cell) && cell.read::<u32>(layout::COUNT) > 0 {
                    acquit(cell, &mut pending);
                }
                while let Some(living) = pending.pop() {
                    alive.add(living);
                    living.each_part(|part| {
                        if part.is_cell() && is_on_trial(part) {
                            acquit(part, &mut pending);
                        }
                        if part.is_cell()
                            && part.read::<Generation>(layout::GENERATION) >= self.from
                        {
                            *part.field::<u32>(layout::COUNT) += 1;
                        }
                    });
                }
            }
        }
        alive
    }

    /// The references that dead cells hold to cells of the job which were not on trial.
    unsafe fn older_parts_of_the_dead(&self, heap: &Heap) -> Vec<Word> {
        let mut parts = Vec::new();
        if self.from == heap.tenure().first {
            return parts;
        }
        // SAFETY: nothing has been freed yet.
        unsafe {
            for &cell in self.reached.iter().filter(|cell| is_on_trial(**cell)) {
                cell.each_part(|part| {
                    if heap.owns(part) && Value::borrow(&part).generation() < self.from {
                        parts.push(part);
                    }
                });
            }
        }
        parts
    }
}

//! Puts the pairs of a scattered dead structure back in the order of their addresses.
//!
//! A plain free list hands cells out in the order in which they died. Over time that scatters each
//! new list across the heap, and walking it becomes a chain of cache misses: a merge sort takes
//! more than twice as long. So the pairs of a scattered structure are only marked in a bitmap, from
//! which free lists are later made, one stretch of memory at a time.

use hashbrown::HashMap;

/// A bitmap covers 2^21 bytes, with a bit for each word, in stretches of 64 of its own words.
const WINDOW_BITS: u32 = 21;
const STRETCHES: usize = 64;
const STRETCH_WORDS: usize = 64;

struct Window {
    start: usize,
    marks: [u64; STRETCHES * STRETCH_WORDS],
    /// A bit for each stretch that has marks.
    marked_stretches: u64,
}

#[derive(Default)]
pub struct Sorter {
    windows: Vec<Box<Window>>,
    numbers: HashMap<usize, usize>,
    /// The windows that have marks, the latest last.
    marked_windows: Vec<usize>,
}

/// Marks cells, and remembers the window of the last.
pub struct Marker<'a> {
    sorter: &'a mut Sorter,
    start: usize,
    number: usize,
}

impl Marker<'_> {
    #[inline(always)]
    pub fn mark(&mut self, address: usize) {
        let start = address >> WINDOW_BITS << WINDOW_BITS;
        if start != self.start {
            self.start = start;
            self.number = self.sorter.open(start);
        }
        let window = &mut self.sorter.windows[self.number];
        let word = address % (1 << WINDOW_BITS) / 8;
        window.marks[word / 64] |= 1 << (word % 64);
        window.marked_stretches |= 1 << (word / 64 / STRETCH_WORDS);
    }
}

impl Sorter {
    pub fn marker(&mut self) -> Marker<'_> {
        Marker {
            sorter: self,
            start: usize::MAX,
            number: 0,
        }
    }

    /// The number of a window that is about to get a mark.
    #[cold]
    fn open(&mut self, start: usize) -> usize {
        let number = *self.numbers.entry(start).or_insert_with(|| {
            self.windows.push(Box::new(Window {
                start,
                marks: [0; STRETCHES * STRETCH_WORDS],
                marked_stretches: 0,
            }));
            self.windows.len() - 1
        });
        if self.windows[number].marked_stretches == 0 {
            self.marked_windows.push(number);
        }
        number
    }

    /// Takes the marked cells of one stretch, from the highest address down. Does nothing if there
    /// are no marks.
    #[inline]
    pub fn take_stretch(&mut self, mut take: impl FnMut(usize)) {
        let Some(window) = self
            .marked_windows
            .last()
            .map(|number| &mut self.windows[*number])
        else {
            return;
        };
        let stretch = window.marked_stretches.trailing_zeros() as usize;
        for index in (stretch * STRETCH_WORDS..(stretch + 1) * STRETCH_WORDS).rev() {
            let mut marks = std::mem::take(&mut window.marks[index]).reverse_bits();
            while marks != 0 {
                take(window.start + 8 * (64 * index + 63 - marks.trailing_zeros() as usize));
                marks &= marks - 1;
            }
        }
        window.marked_stretches &= window.marked_stretches - 1;
        if window.marked_stretches == 0 {
            self.marked_windows.pop();
        }
    }
}

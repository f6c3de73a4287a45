//! Values on their way between jobs: lent to a task, or handed back as its result.

use super::{Generation, Heap, Tenure, Value, Word, layout};

/// A value that its owner keeps alive until the task that gets it has ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lent(Word);

impl Lent {
    /// # Safety
    /// The value stays alive, and unchanged unless it is a box, for as long as this or a copy of it
    /// is used, or any value that a job has taken from it.
    pub unsafe fn new(value: &Value) -> Self {
        Self(value.word())
    }

    /// Cloning it counts nothing in the borrower, since the cell is another job's.
    pub fn get(&self) -> &Value {
        // SAFETY: the promise of `new`.
        unsafe { Value::borrow(&self.0) }
    }
}

impl Value {
    /// A copy of the top of a value that was lent, of at most `budget` cells and items; the rest
    /// stays the lender's.
    ///
    /// The lender writes the counts of its cells, so reading them from another core misses the
    /// cache each time. Only a program that cannot tell a cell from its copy does this.
    pub fn local_copy(&self, budget: &mut usize) -> Self {
        if let Some((car, cdr)) = self.as_pair()
            && *budget > 0
        {
            *budget -= 1;
            return Self::pair(car.local_copy(budget), cdr.local_copy(budget));
        }
        let copied = self.contents().filter(|contents| {
            contents.kind.description().is_copied_on_loan
                && (1..*budget).contains(&contents.parts.len())
        });
        let Some(contents) = copied else {
            return self.clone();
        };
        *budget -= 1 + contents.parts.len();
        let parts = contents.parts.map(|part| part.local_copy(budget)).collect();
        Self::assemble(contents.kind, contents.head, parts).unwrap_or_else(|| self.clone())
    }
}

/// The values that a task hands back. It must be opened exactly once, by the job that it is
/// addressed to.
pub struct Parcel {
    to: Generation,
    values: Vec<Word>,
    /// One entry for each reference to a cell of the receiver that the cell's count does not yet
    /// include.
    uncounted: Vec<Word>,
    pub cells: usize,
    bytes: isize,
}

impl Parcel {
    /// Gives all cells of the current job that `values` reach to the job whose tenure was `to`
    /// when it lent the task.
    ///
    /// # Safety
    /// The current job holds no other reference to those cells, and has no task away. Every other
    /// cell that they refer to stays alive until the parcel is opened or dropped.
    pub unsafe fn new(values: Vec<Value>, to: Tenure) -> Self {
        let values: Vec<Word> = values.into_iter().map(Value::into_word).collect();
        let sender = Heap::with(Heap::tenure);
        assert!(to.current < sender.first);
        let mut pending = values.clone();
        let mut uncounted = Vec::new();
        let mut pairs = 0;
        let mut objects = 0;
        let mut words = 0;
        // A bit for each size of cell that is given away.
        let mut sizes = 0_u32;
        let mut word = Word::NIL;
        loop {
            if !word.is_cell() {
                let Some(next) = pending.pop() else { break };
                word = next;
                continue;
            }
            let cell = std::mem::replace(&mut word, Word::NIL);
            // SAFETY: the words are live. Only cells of this job are written, and no other thread
            // can reach those.
            unsafe {
                let generation = cell.read::<Generation>(layout::GENERATION);
                if generation < sender.first {
                    if generation >= to.first {
                        uncounted.push(cell);
                    }
                    continue;
                }
                // Any further reference to it is met as one to a cell of the receiver, and counted
                // then.
                *cell.field(layout::GENERATION) = to.current;
                *cell.field(layout::COUNT) = 1_u32;
                if cell.is_pair() {
                    pairs += 1;
                    let car = cell.read::<Word>(layout::CAR);
                    let cdr = cell.read::<Word>(layout::CDR);
                    word = if !car.is_cell() {
                        cdr
                    } else if !cdr.is_cell() {
                        car
                    } else {
                        let [first, second] = cell.nearer_first(car, cdr);
                        pending.push(second);
                        first
                    };
                    continue;
                }
                let size = cell.size();
                objects += 1;
                words += size.words + size.outside_words;
                sizes |= 1 << size.words.min(u32::BITS as usize - 1);
                cell.each_part(|part| {
                    if part.is_cell() {
                        pending.push(part);
                    }
                });
            }
        }
        sizes |= u32::from(pairs > 0) << layout::PAIR_WORDS;
        let cells = pairs + objects;
        let bytes = 8 * (words + pairs * layout::PAIR_WORDS) as isize;
        Heap::with(|heap| {
            heap.account.hold(-bytes);
            heap.rest_hot_cells(sizes);
        });
        Self {
            to: to.first,
            values,
            uncounted,
            cells,
            bytes,
        }
    }

    /// The memory that its cells take.
    pub fn words(&self) -> usize {
        self.bytes as usize / size_of::<Word>()
    }

    /// The values, for the receiver, which must still hold all that it lent.
    pub fn open(self) -> Vec<Value> {
        Heap::with(|heap| {
            assert_eq!(
                heap.tenure().first,
                self.to,
                "a parcel is opened by the wrong job"
            );
            for word in &self.uncounted {
                // SAFETY: each word is either new in this parcel, or kept live by the loan.
                unsafe { heap.retain(*word) };
            }
            heap.account.hold(self.bytes);
            heap.note_received(self.cells);
        });
        // SAFETY: the counts now include one reference for each of these.
        let take = |word| unsafe { Value::from_word(word) };
        self.values.into_iter().map(take).collect()
    }
}

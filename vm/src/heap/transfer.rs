//! Values on their way between jobs: lent to a task, or handed back as its result.

use super::{Heap, Owner, Value, View, Word, layout};

/// A value that its owner keeps alive until the task that gets it has ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lent(Word);

impl Lent {
    /// The caller must keep `value` until the borrower has reported its end, or has declined it.
    pub fn new(value: &Value) -> Self {
        Self(value.word())
    }

    /// Looks at the value, in the lender or the borrower.
    pub fn with<T>(self, look: impl FnOnce(&Value) -> T) -> T {
        // SAFETY: the lender keeps the word live.
        look(unsafe { &Value::borrow_all(std::slice::from_ref(&self.0))[0] })
    }

    /// The value, for the task that it was lent to. It counts nothing, since the cell is another
    /// job's.
    pub fn accept(self) -> Value {
        // SAFETY: the lender keeps the word live, and the borrower never touches its count.
        unsafe { Value::from_word(self.0) }
    }
}

impl Value {
    /// A copy of the top of a value that was lent, of at most `budget` cells and items; the rest
    /// stays the lender's.
    ///
    /// The lender writes the counts of its cells, so reading them from another core misses the
    /// cache each time. Data has no identity, and boxes are not copied, so no program can tell.
    pub fn nearby(&self, budget: &mut usize) -> Self {
        let size = match self.view() {
            View::Pair(..) => 1,
            View::Vector(parts) | View::Closure(_, parts @ [_, ..]) => 1 + parts.len(),
            _ => usize::MAX,
        };
        let Some(left) = budget.checked_sub(size) else {
            return self.clone();
        };
        *budget = left;
        let mut copy = |parts: &[Self]| {
            parts
                .iter()
                .map(|part| part.nearby(budget))
                .collect::<Vec<_>>()
                .into_iter()
        };
        match self.view() {
            View::Vector(items) => Self::vector(copy(items)),
            View::Closure(function, captured) => Self::closure(function, copy(captured)),
            View::Pair(car, cdr) => Self::pair(car.nearby(budget), cdr.nearby(budget)),
            _ => self.clone(),
        }
    }
}

/// The values that a task hands back. It must be opened exactly once, by the job that it is
/// addressed to.
pub struct Parcel {
    to: Owner,
    values: Vec<Word>,
    /// One entry for each reference to a cell of the receiver that the cell's count does not yet
    /// include.
    uncounted: Vec<Word>,
    pub cells: usize,
    bytes: isize,
}

impl Parcel {
    /// Gives all cells of the current job that `values` reach to the job `to`.
    ///
    /// The current job must hold no other value, and have no task away.
    pub fn new(values: Vec<Value>, to: Owner) -> Self {
        let values: Vec<Word> = values.into_iter().map(Value::into_word).collect();
        let (mut uncounted, mut cells, mut pending) = (Vec::new(), 0, values.clone());
        let (me, mut sizes, mut bytes) = (Heap::with(Heap::owner), 0, 0);
        while let Some(word) = pending.pop() {
            if !word.is_cell() {
                continue;
            }
            // SAFETY: the words are live. Only cells of this job are written, and no other thread
            // can reach those.
            unsafe {
                let owner = word.read::<Owner>(layout::OWNER);
                if owner == me {
                    // Any further reference to it is met as one to a cell of the receiver, and
                    // counted then.
                    (*word.field(layout::OWNER), *word.field(layout::COUNT)) = (to, 1_u32);
                    cells += 1;
                    bytes += 8 * (word.words() + word.outside_words()) as isize;
                    sizes |= 1 << word.words().min(31);
                    word.each_part(|part| pending.extend(part.is_cell().then_some(part)));
                } else if owner == to {
                    uncounted.push(word);
                }
            }
        }
        Heap::with(|heap| {
            heap.account.hold(-bytes);
            heap.rest_hot_cells(sizes);
        });
        Self {
            to,
            values,
            uncounted,
            cells,
            bytes,
        }
    }

    /// The values, for the receiver, which must still hold all that it lent.
    pub fn open(self) -> Vec<Value> {
        Heap::with(|heap| {
            assert_eq!(heap.owner(), self.to, "a parcel is opened by the wrong job");
            // SAFETY: each word is either new in this parcel, or kept live by the loan.
            self.uncounted
                .iter()
                .for_each(|word| unsafe { heap.retain(*word) });
            heap.account.hold(self.bytes);
            heap.note_received(self.cells);
        });
        // SAFETY: the counts now include one reference for each of these.
        self.values
            .into_iter()
            .map(|word| unsafe { Value::from_word(word) })
            .collect()
    }
}

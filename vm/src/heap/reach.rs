//! Which of a job's cells its tasks can reach. A cell that is only older than a promotion, as the
//! scratch data of a call under way is, can then be made young again.

use hashbrown::HashSet;

use super::{Heap, Value, Word, layout};

/// Looking at so many items costs about as much as noting one cell.
const ITEMS_PER_CELL: usize = 16;

/// The cells of the current job that some values lead to.
pub struct Reach(HashSet<Word>);

impl Reach {
    /// `None` if they are more than about `budget`. No task reads the content of another job's box, so
    /// that is left out. Another job's cells lead to none of this one's.
    pub fn of<'v>(roots: impl Iterator<Item = &'v Value>, budget: usize) -> Option<Self> {
        let mut left = budget.saturating_mul(ITEMS_PER_CELL);
        let mut reached = HashSet::new();
        let mut pending: Vec<&Value> = roots.collect();
        while let Some(value) = pending.pop() {
            if !value.is_own() || !reached.insert(value.word()) {
                continue;
            }
            left = left.checked_sub(ITEMS_PER_CELL)?;
            if let Some((car, cdr)) = value.as_pair() {
                pending.extend([car, cdr]);
            } else if let Some(contents) = value.contents() {
                left = left.checked_sub(contents.parts.len())?;
                pending.extend(contents.parts.filter(|part| part.word().is_cell()));
            }
        }
        Some(Self(reached))
    }

    /// Moves a cell of the current job into its newest generation, unless it has been reached. Returns
    /// whether it did.
    ///
    /// # Safety
    /// The roots were all that any other job can reach of this one's, and it has no draft of the cell.
    pub unsafe fn renew(&self, cell: &Value) -> bool {
        let is_private = cell.is_own() && !self.0.contains(&cell.word());
        if is_private {
            let current = Heap::with(|heap| {
                heap.side_counts.evict(cell);
                heap.tenure().current
            });
            // SAFETY: the cell is live, and the caller's promise.
            unsafe { *cell.word().field(layout::GENERATION) = current };
        }
        is_private
    }
}

//! How the heap's limit is shared. The main function gets all of it, whatever its tasks take. Those
//! may never have run in the sequential program, so they may grow the heap only to half of the
//! limit, and give way when memory is short.

use super::{Job, Pause, Top};
use crate::heap::{Allowance, Depot};
use crate::unwind::{Cause, Fallible, Unwind};

/// A worker that holds less than this has nothing worth giving back.
const WORTH_GIVING: usize = 256 << 10;

impl Job<'_> {
    pub(super) fn heap_allowance(&self) -> Allowance {
        let (limit, of_tasks) = (
            self.world.settings.max_heap,
            self.world.settings.heap_of_tasks(),
        );
        match self.is_task() {
            true => Allowance {
                held: of_tasks,
                total: of_tasks,
            },
            false => Allowance {
                held: limit,
                total: (limit + of_tasks).min(Depot::MAX_BYTES - self.world.settings.max_stack),
            },
        }
    }

    /// Fails before an object is made that would pass the limit.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Fallible<()> {
        if self.core.heap.has_room_for(bytes) || self.may_overdraw(bytes) {
            Ok(())
        } else {
            Err(self.out_of_memory())
        }
    }

    /// Fails at once if not even an empty heap could hold this much.
    pub fn check_possible(&self, bytes: usize) -> Fallible<()> {
        if bytes <= self.world.settings.max_heap {
            Ok(())
        } else {
            Err(self.out_of_memory())
        }
    }

    /// While tasks hold some of the worker's memory, the question is put off to the next poll,
    /// which can call them in.
    #[cold]
    fn may_overdraw(&self, bytes: usize) -> bool {
        let Allowance { held, total } = self.heap_allowance();
        self.has_tasks_to_call_in() && bytes <= held.min(self.core.heap.room_below(total))
    }

    fn has_tasks_to_call_in(&self) -> bool {
        !self.is_task() && (self.loans.has_lent() || self.loans.has_recalled())
    }

    /// The heap has grown past the allowance. Fails unless that was the fault of tasks.
    pub(super) fn make_room(&mut self, top: Top) -> Fallible<()> {
        if !self.has_tasks_to_call_in() {
            return Err(self.out_of_memory());
        }
        self.stop_lending();
        while self.loans.has_recalled() {
            self.pause(Pause::Blocked, Some(top))?;
        }
        if self.core.heap.is_full() {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    /// At the end of a task: once tasks can no longer make the heap grow, no worker may hoard free
    /// cells.
    pub(super) fn share_free_cells(&self) {
        let heap = &self.core.heap;
        if heap.room_below(self.world.settings.heap_of_tasks()) == 0
            && heap.held_bytes() > WORTH_GIVING
        {
            heap.give_back_all();
        }
    }

    fn out_of_memory(&self) -> Box<Unwind> {
        let limit = show_size(self.world.settings.max_heap);
        Cause::Limit(format!(
            "out of memory: the heap is limited to {limit} (see --max-heap)"
        ))
        .into()
    }

    pub fn stack_overflow(&self) -> Box<Unwind> {
        let limit = show_size(self.world.settings.max_stack);
        Cause::Limit(format!(
            "recursion is too deep: the stack is limited to {limit} (see --max-stack)"
        ))
        .into()
    }
}

/// A size as `--max-heap` takes it.
fn show_size(bytes: usize) -> String {
    let unit = [(30, "G"), (20, "M"), (10, "K")]
        .into_iter()
        .find(|(shift, _)| bytes.is_multiple_of(1 << shift));
    unit.map_or_else(
        || format!("{bytes} bytes"),
        |(shift, unit)| format!("{}{unit}", bytes >> shift),
    )
}

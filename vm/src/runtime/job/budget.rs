//! How the heap's limit is shared. The main function gets all of it, whatever its tasks take. Those
//! may never have run in the sequential program, so they may grow the heap only to half of the
//! limit, and give way when memory is short.

use crate::heap::{Allowance, Depot, Heap};
use crate::runtime::{Cause, Unwind};
use crate::system::Settings;

/// A worker that holds less than this has nothing worth giving back.
const WORTH_GIVING: usize = 256 << 10;

pub fn allowance(settings: &Settings, is_task: bool) -> Allowance {
    let of_tasks = settings.heap_of_tasks();
    if is_task {
        return Allowance {
            held: of_tasks,
            total: of_tasks,
        };
    }
    Allowance {
        held: settings.max_heap,
        total: (settings.max_heap + of_tasks).min(Depot::MAX_BYTES - settings.max_stack),
    }
}

/// At the end of a task: once tasks can no longer make the heap grow, no worker may hoard free
/// cells.
pub fn share_free_cells(heap: &Heap, settings: &Settings) {
    if heap.room_below(settings.heap_of_tasks()) == 0 && heap.held_bytes() > WORTH_GIVING {
        heap.give_back_all();
    }
}

#[cold]
pub fn out_of_memory(settings: &Settings) -> Box<Unwind> {
    let limit = show_size(settings.max_heap);
    let message = format!("out of memory: the heap is limited to {limit} (see --max-heap)");
    Cause::Limit(message).into()
}

#[cold]
pub fn stack_overflow(settings: &Settings) -> Box<Unwind> {
    let limit = show_size(settings.max_stack);
    let message =
        format!("recursion is too deep: the stack is limited to {limit} (see --max-stack)");
    Cause::Limit(message).into()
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

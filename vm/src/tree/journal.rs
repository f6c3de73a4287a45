//! What a run leaves behind for its user: counts always, and a timeline and a profile if it is
//! asked to record them. The timeline takes bounded memory however long the run is, by growing
//! coarser. Moves are kept apart from it, as a [`HandOver`] at the lender and an [`Arrival`] at the
//! taker, so their times stay exact.

use std::collections::BTreeMap;

use tlisp_isa::Position;

use crate::code::{Function, Tally};
use crate::runtime::{Time, Work};

/// The most stretches in the timelines of all workers.
const MOST_STRETCHES: usize = 200_000;
const LEAST_SHARE: usize = 256;
/// How many moves of one spawn site are recorded. The bound is not on a worker's, since a few
/// workers make most moves.
const MOST_MOVES: u64 = 1_000_000;

/// What one worker did in a run. Times are nanoseconds, or simulated units.
#[derive(Clone, Debug, Default)]
pub struct WorkerStats {
    /// The time spent in jobs.
    pub busy: u64,
    /// For worker 1: when the main function ended.
    pub finished: u64,
    /// For worker 1 of a simulation: the longest chain of instructions that depend on each other.
    pub span: u64,
    /// Tasks that it took from a neighbour.
    pub tasks_taken: u64,
    /// Tasks that it lent, and then had to run again in place.
    pub tasks_rerun: u64,
    /// Those of them that had read what it stored meanwhile, or might have.
    pub conflicts: u64,
    /// Tasks that it lent, and then cancelled.
    pub tasks_cancelled: u64,
    /// For each worker: the time that it spent on tasks whose work this one threw away.
    pub thrown_away: BTreeMap<u32, u64>,
    /// Words that it sent to neighbours that share no memory with it.
    pub words_sent: u64,
    /// When it was busy, if that was recorded.
    pub stretches: Vec<Stretch>,
    /// The tasks that it lent, in the order of their numbers, if that was recorded.
    pub hand_overs: Vec<HandOver>,
    /// The tasks that it took, if that was recorded.
    pub arrivals: Vec<Arrival>,
}

/// A time in which a worker ran one job. In a very long run, several that follow each other become
/// one.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    /// When it began.
    pub start: u64,
    /// When it ended.
    pub end: u64,
    /// How much of it the worker was busy.
    pub busy: u64,
    /// The promotion that the job came from; 0 for the main function.
    pub task: u64,
    /// The job's function, as an index into the machine's [`FunctionStats`].
    pub function: usize,
}

/// A task that a worker lent.
#[derive(Clone, Copy, Debug)]
pub struct HandOver {
    /// When.
    pub at: u64,
    /// To which worker.
    pub to: u32,
    /// A number that no other has.
    pub task: u64,
}

/// A task that a worker took.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// The number of its [`HandOver`].
    pub task: u64,
    /// When it was taken.
    pub at: u64,
    /// When it first ran, unless the run ended before that.
    pub started: Option<u64>,
}

impl WorkerStats {
    fn share(workers: usize) -> usize {
        (MOST_STRETCHES / workers).max(LEAST_SHARE)
    }

    /// Adds a stretch. One that follows another of its job within `gap` extends that.
    pub(super) fn note_stretch(&mut self, next: Stretch, gap: Time, workers: usize) {
        // A worker takes a task only when it has nothing to run, so only the last can be yet to
        // start.
        if let Some(arrival) = self
            .arrivals
            .last_mut()
            .filter(|arrival| arrival.task == next.task)
        {
            arrival.started.get_or_insert(next.start);
        }
        let merge = |first: &Stretch, second: &Stretch| {
            let longer = if first.busy >= second.busy {
                first
            } else {
                second
            };
            Stretch {
                start: first.start,
                end: second.end,
                busy: first.busy + second.busy,
                ..*longer
            }
        };
        match self.stretches.last_mut() {
            Some(last) if last.task == next.task && next.start <= last.end + gap => {
                *last = merge(last, &next)
            }
            _ if next.busy > 0 => self.stretches.push(next),
            _ => {}
        }
        if self.stretches.len() > Self::share(workers) {
            // Those that lie closest together go first, so that long pauses stay visible.
            let mut reaches: Vec<Time> = self
                .stretches
                .windows(2)
                .map(|two| two[1].end - two[0].start)
                .collect();
            let middle = reaches.len() / 2;
            let reach = *reaches.select_nth_unstable(middle).1;
            self.stretches.dedup_by(|second, first| {
                let is_close = second.end - first.start <= reach;
                if is_close {
                    *first = merge(first, second);
                }
                is_close
            });
        }
    }

    pub(super) fn note_hand_over(&mut self, hand_over: HandOver, site: &Tally) {
        if site.moved.get() < MOST_MOVES {
            self.hand_overs.push(hand_over);
        }
    }

    pub(super) fn note_thrown_away(&mut self, work: Work) {
        let mut all = Work(std::mem::take(&mut self.thrown_away));
        all.include(work);
        self.thrown_away = all.0;
    }

    /// Forgets a promotion that was no move after all.
    pub(super) fn note_declined(&mut self, task: u64) {
        if let Ok(index) = self
            .hand_overs
            .binary_search_by_key(&task, |hand_over| hand_over.task)
        {
            self.hand_overs.remove(index);
        }
    }

    pub(super) fn note_arrival(&mut self, task: u64, at: Time, site: &Tally) {
        if site.moved.get() < MOST_MOVES {
            self.arrivals.push(Arrival {
                task,
                at,
                started: None,
            });
        }
    }
}

/// What was recorded of a function, or of the tasks of one spawn site.
#[derive(Clone, Debug)]
pub struct FunctionStats {
    /// The name of the function, or of the one that has the site.
    pub name: String,
    /// Where the site is, unless this is a function, or a site of the library.
    pub site: Option<Position>,
    /// The time spent in its own code: counted in a simulation, and else sampled.
    pub time: u64,
    /// How many of its tasks were spawned. Only a simulation counts that.
    pub spawned: u64,
    /// How many were lent.
    pub moved: u64,
    /// How many of those were run again in place.
    pub rerun: u64,
    /// How many of the reruns were for the sake of a store.
    pub conflicts: u64,
    /// How many of those that were lent were cancelled.
    pub cancelled: u64,
    /// How long those took, from their start to their end.
    pub time_away: u64,
}

impl FunctionStats {
    pub(crate) fn of(function: &Function) -> Self {
        let tally = &function.tally;
        Self {
            name: function.name().to_owned(),
            site: function.graph.site,
            time: tally.time.get(),
            spawned: tally.spawned.get(),
            moved: tally.moved.get(),
            rerun: tally.rerun.get(),
            conflicts: tally.conflicts.get(),
            cancelled: tally.cancelled.get(),
            time_away: tally.time_away.get(),
        }
    }
}

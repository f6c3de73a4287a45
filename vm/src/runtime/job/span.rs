//! What a simulated job counts: the time on its node, and its *span*, the length of the longest
//! chain of instructions that had to come before the present one. A task's chain starts at its
//! SPAWN, wherever it runs, and joins at its FREE.

use crate::code::Function;
use crate::code::graph::Mark;
use crate::runtime::stack::Future;
use crate::runtime::{Core, Time};

struct Branch {
    future: Future,
    /// The chain that is not running: the task's, or its frame's while the task runs in place.
    other: Time,
}

#[derive(Default)]
pub struct Span {
    length: Time,
    /// In the order of their frames.
    branches: Vec<Branch>,
}

impl Span {
    pub fn length(&self) -> Time {
        self.length
    }

    fn position(&self, future: Future) -> Option<usize> {
        let frame = future.frame();
        let end = if self.branches.last()?.future.frame() == frame {
            self.branches.len()
        } else {
            self.branches
                .partition_point(|branch| branch.future.frame() <= frame)
        };
        (0..end)
            .rev()
            .take_while(|index| self.branches[*index].future.frame() == frame)
            .find(|index| self.branches[*index].future == future)
    }

    pub(super) fn at_spawn(&self, future: Future) -> Time {
        self.position(future)
            .map_or(self.length, |index| self.branches[index].other)
    }

    pub(super) fn join(&mut self, length: Time) {
        self.length = self.length.max(length);
    }

    /// Counts time in which no instruction runs.
    pub(super) fn lengthen(&mut self, units: Time) {
        self.length += units;
    }

    /// Counts instructions of `function`. Returns whether the job should poll.
    #[inline(never)]
    pub fn charge(&mut self, core: &Core, units: u32, function: &Function) -> bool {
        let units = Time::from(units);
        core.clock.set(core.clock.get() + units);
        self.length += units;
        function.tally.time.add_alone(units);
        if core.clock.get() >= core.deadline.get() {
            core.deadline.set(Time::MAX);
            core.heap.bell.ring();
        }
        core.heap.bell.is_rung()
    }

    #[inline(never)]
    pub fn mark(&mut self, mark: Mark, future: Future) {
        let is_unwound = |branch: &mut Branch| branch.future.frame() > future.frame();
        while let Some(unwound) = self.branches.pop_if(is_unwound) {
            self.join(unwound.other);
        }
        match (mark, self.position(future)) {
            (Mark::StartInPlace, Some(index)) => {
                std::mem::swap(&mut self.length, &mut self.branches[index].other)
            }
            (Mark::Spawn | Mark::Free, Some(index)) => {
                let ended = self.branches.remove(index);
                self.join(ended.other);
            }
            (_, None) => {}
        }
        if mark == Mark::Spawn {
            future.function().tally.spawned.add_alone(1);
            let other = self.length;
            self.branches.push(Branch { future, other });
        }
    }
}

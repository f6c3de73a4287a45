//! What a simulated job counts: the time on its node, and the length of the longest chain of
//! instructions that had to come before the present one. A task's chain starts at its SPAWN,
//! wherever it runs, and joins at its FREE.

use super::Job;
use crate::heap::Word;
use crate::load::Mark;
use crate::program::{Function, Latent};
use crate::tree::Time;

struct Branch {
    frame: *mut Word,
    task: &'static Latent,
    /// The chain that is not running: the task's, or its frame's while the task runs in place.
    other: Time,
}

#[derive(Default)]
pub struct Span {
    pub length: Time,
    /// In the order of their frames.
    branches: Vec<Branch>,
}

impl Span {
    fn position(&self, frame: *mut Word, task: &Latent) -> Option<usize> {
        let newer = if self.branches.last()?.frame == frame {
            self.branches.len()
        } else {
            self.branches
                .partition_point(|branch| branch.frame <= frame)
        };
        (0..newer)
            .rev()
            .take_while(|index| self.branches[*index].frame == frame)
            .find(|index| std::ptr::eq(self.branches[*index].task, task))
    }

    pub(super) fn at_spawn(&self, frame: *mut Word, task: &Latent) -> Time {
        self.position(frame, task)
            .map_or(self.length, |index| self.branches[index].other)
    }

    pub(super) fn join(&mut self, length: Time) {
        self.length = self.length.max(length);
    }
}

impl Job<'_> {
    /// Returns whether the job should poll.
    #[inline(never)]
    pub fn charge(&mut self, units: u32, function: &Function) -> bool {
        let (core, units) = (self.core, Time::from(units));
        core.clock.set(core.clock.get() + units);
        self.span.length += units;
        function.tally.time.add_alone(units);
        if core.clock.get() >= core.deadline.get() {
            core.deadline.set(Time::MAX);
            core.heap.bell.ring();
        }
        core.heap.bell.is_rung()
    }

    #[inline(never)]
    pub fn mark(&mut self, mark: Mark, frame: *mut Word, task: &'static Latent) {
        let span = &mut self.span;
        while let Some(unwound) = span.branches.pop_if(|branch| branch.frame > frame) {
            span.join(unwound.other);
        }
        match (mark, span.position(frame, task)) {
            (Mark::StartInPlace, Some(index)) => {
                std::mem::swap(&mut span.length, &mut span.branches[index].other)
            }
            (_, Some(index)) => {
                let ended = span.branches.remove(index);
                span.join(ended.other);
            }
            (_, None) => {}
        }
        if mark == Mark::Spawn {
            task.task.tally.spawned.add_alone(1);
            span.branches.push(Branch {
                frame,
                task,
                other: span.length,
            });
        }
    }

    /// Microseconds since the machine was made. A simulated unit counts as one.
    pub fn clock(&self) -> u64 {
        match self.world.settings.simulation {
            Some(_) => self.core.clock.get(),
            None => self.world.started.elapsed().as_micros() as u64,
        }
    }
}

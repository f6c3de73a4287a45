//! How long the rounds of a shared loop are. Nothing here can change what a program means.
//!
//! Workers wait for each other at the end of a round, so rounds grow until that is a small part of
//! them. But they stay a small part of the time so far if the loop may end early, since most of the
//! last round is then wasted.
//!
//! Sharing may cost more than it saves if the iterations are tiny: their results or terms must come
//! back, and their list be walked twice. So between its shared rounds such a loop runs a short one
//! *alone*, and if that was quicker, it stays alone for a while.

use tlisp_isa::rounds::{HEAVY, MAY_END_EARLY, STORES, WARMS_UP};

use super::Time;
use super::job::MOST_TERMS;
use crate::heap::{Value, View};

// These are in heartbeats.
/// An iteration is tiny if it takes less than this.
const TINY: f64 = 1.0 / 25.0;
/// A range of this length is not split.
const GRAIN: f64 = 0.25;
/// The same in a loop that stores, whose ranges do not wait for a beat before they are lent.
const STORING_GRAIN: f64 = 1.0;
/// For each worker: the most ranges in a round of such a loop, which may pause before each. One slow
/// iteration, as when a table grows, can make all seem long.
const MOST_STORING_RANGES: f64 = 1024.0;
/// A round alone that is long enough to measure.
const SAMPLE: f64 = 2.0;
/// For each worker: the work in the first shared round of tiny iterations.
const TRIAL: f64 = 8.0;
/// For each worker: a length that a round may always grow to.
const ROUND: f64 = 50.0;
/// For each worker: the first round of a loop that stores, if its site is known.
const STORING_ROUND: f64 = 200.0;
/// A loop whose iterations take this long is shared from its start the next time.
const LONG_ITERATION: f64 = 4.0;
/// Rounds that end sooner than this, with little help, have not repaid going over to them.
const SHORT_LOOP: f64 = 8.0;
/// Their site then waits twice as long before it shares a loop, up to this.
const MOST_PATIENCE: Time = 16;

/// Nor is one of this many nanoseconds, or simulated units, since it takes about a hundred to start.
const LEAST_GRAIN: f64 = 3000.0;

/// For each worker: the iterations of the first shared round of a loop that may have long ones.
const FIRST_ITERATIONS: f64 = 8.0;
/// The same if it may end early, when far iterations are likely to be wasted.
const ITERATIONS_BEFORE_EXIT: f64 = 2.0;
/// The first round of any other loop.
const FIRST_TINY_ITERATIONS: f64 = 1024.0;
const MOST_ITERATIONS: f64 = (1_u64 << 40) as f64;
/// How many times as long as the last a round may be.
const MOST_GROWTH: f64 = 32.0;
/// The length of a round, as a multiple of the time so far.
const SHARE_OF_TOTAL: f64 = 16.0;
const SHARE_BEFORE_EXIT: f64 = 1.0 / 16.0;
/// What a site may lose before it backs off. Its first shared rounds wait for native code, and any
/// round may be held up by the system. Half of each gain is added, up to the most.
const FIRST_ALLOWANCE: f64 = 200.0;
const MOST_ALLOWANCE: f64 = 2000.0;
/// Its loops then stay alone for this many times each further loss.
const ALONE_PER_LOSS: f64 = 40.0;

/// What a round is planned from. Times are in heartbeats.
pub struct Circumstances {
    pub now: f64,
    /// In nanoseconds, or simulated units.
    pub heartbeat: f64,
    pub workers: f64,
    pub traits: i32,
    /// How many terms have come back from the job's tasks so far.
    pub terms: f64,
    /// How long those tasks ran.
    pub help: f64,
}

impl Circumstances {
    /// The fewest iterations in a shared round.
    fn least_count(&self) -> f64 {
        self.workers
            * if self.traits & MAY_END_EARLY != 0 {
                ITERATIONS_BEFORE_EXIT
            } else {
                FIRST_ITERATIONS
            }
    }

    /// How many iterations of this cost are not worth splitting.
    fn grain(&self, cost: f64) -> f64 {
        let grain = if self.traits & STORES == 0 {
            GRAIN
        } else {
            STORING_GRAIN
        };
        grain.max(LEAST_GRAIN / self.heartbeat) / cost
    }
}

/// What a worker remembers of the loops of one site.
#[derive(Clone, Copy)]
pub struct History {
    /// The work in an iteration of the last; 0 before the first.
    cost: f64,
    allowance: f64,
    alone_until: f64,
    patience: Time,
}

impl Default for History {
    fn default() -> Self {
        Self {
            cost: 0.0,
            allowance: FIRST_ALLOWANCE,
            alone_until: 0.0,
            patience: 1,
        }
    }
}

impl History {
    /// Whether the next loop should be shared from its start.
    pub fn has_long_iterations(&self) -> bool {
        self.cost >= LONG_ITERATION
    }

    /// For how many heartbeats the next loop runs as it was written.
    pub fn patience(&self) -> Time {
        self.patience
    }

    /// Notes what sharing a round has cost, or if negative has saved.
    fn charge(&mut self, loss: f64, now: f64) {
        self.allowance -= if loss > 0.0 { loss } else { loss / 2.0 };
        if self.allowance < 0.0 {
            self.alone_until = now - ALONE_PER_LOSS * self.allowance;
        }
        self.allowance = self.allowance.clamp(0.0, MOST_ALLOWANCE);
    }
}

/// The state of a loop's rounds. Between them, the program holds it as a list of numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    count: f64,
    /// The round is run alone if this is no less than its count.
    grain: f64,
    pub site: f64,
    loop_began: f64,
    round_began: f64,
    /// The job's terms and help when the round began.
    terms_before: f64,
    help_before: f64,
    /// What an iteration took in the last round alone, and in the shared one since; or 0.
    alone_cost: f64,
    shared_cost: f64,
    /// The iterations of the last shared round, and of the next.
    last_shared: f64,
    next_shared: f64,
}

impl Pace {
    fn fields(&mut self) -> [&mut f64; 11] {
        [
            &mut self.count,
            &mut self.grain,
            &mut self.site,
            &mut self.loop_began,
            &mut self.round_began,
            &mut self.terms_before,
            &mut self.help_before,
            &mut self.alone_cost,
            &mut self.shared_cost,
            &mut self.last_shared,
            &mut self.next_shared,
        ]
    }

    /// Any other value gives some pace too.
    pub fn from_list(mut list: &Value) -> Self {
        let mut pace = Self::default();
        for field in pace.fields() {
            let Some((item, rest)) = list.as_pair() else {
                break;
            };
            *field = match item.view() {
                View::Int(number) => number as f64,
                View::Float(number) => number,
                _ => 0.0,
            };
            list = rest;
        }
        pace
    }

    /// The count and the grain come first, as integers above zero.
    pub fn into_list(mut self) -> Value {
        let item = |(index, field): (usize, &mut f64)| match index {
            0 | 1 => Value::int((field.min(MOST_ITERATIONS) as i64).max(1)),
            _ => Value::float(*field),
        };
        let items = self.fields().into_iter().enumerate().map(item);
        items.rfold(Value::NIL, |rest, item| Value::pair(item, rest))
    }

    pub fn first(site: f64, history: &History, at: &Circumstances) -> Self {
        let mut pace = Self {
            site,
            loop_began: at.now,
            next_shared: at.least_count(),
            ..Self::default()
        };
        let is_tiny = history.cost > 0.0 && history.cost < TINY;
        if at.traits & WARMS_UP != 0 {
            pace.go_alone(1.0);
        } else if at.traits & HEAVY == 0 {
            pace.go_alone(FIRST_TINY_ITERATIONS);
        } else if is_tiny {
            // The loop has been running for a while, or it would not be here.
            pace.go_alone(FIRST_ITERATIONS);
        } else if history.cost > 0.0 {
            // Each round of a loop that stores ends with its drafts being copied back.
            if at.traits & (STORES | MAY_END_EARLY) == STORES {
                pace.next_shared = pace
                    .next_shared
                    .max(at.workers * STORING_ROUND / history.cost);
            }
            pace.share_at(history.cost, at);
        } else {
            pace.share(1.0);
        }
        pace.begin_round(at)
    }

    pub fn next(mut self, history: &mut History, at: &Circumstances) -> Self {
        self.end_round(self.count, history, at);
        if self.grain < self.count {
            self.after_shared(history.cost, at);
        } else {
            self.after_alone(history, at);
        }
        self.begin_round(at)
    }

    fn begin_round(mut self, at: &Circumstances) -> Self {
        if at.traits & STORES != 0 {
            self.grain = self
                .grain
                .max(self.count / (at.workers * MOST_STORING_RANGES));
        }
        self.round_began = at.now;
        self.terms_before = at.terms;
        self.help_before = at.help;
        self
    }

    /// Notes the work in a round of about `count` iterations.
    fn end_round(&self, count: f64, history: &mut History, at: &Circumstances) {
        history.cost = (self.took(at) + (at.help - self.help_before)) / count.max(1.0);
    }

    /// Notes the end of the loop. No round alone follows its last, so the one before must do.
    pub fn end(&self, count: f64, history: &mut History, at: &Circumstances) {
        let took = at.now - self.loop_began;
        let was_in_vain = took < SHORT_LOOP && at.help - self.help_before < took / 2.0;
        history.patience = if was_in_vain {
            (2 * history.patience).min(MOST_PATIENCE)
        } else {
            1
        };
        if self.grain >= self.count {
            // It may have ended long before its count.
            history.cost = history.cost.max(self.took(at) / count.max(1.0));
            return;
        }
        self.end_round(count, history, at);
        if self.alone_cost > 0.0 && self.alone_cost < TINY {
            history.charge(self.took(at) - count * self.alone_cost, at.now);
        }
    }

    fn took(&self, at: &Circumstances) -> f64 {
        (at.now - self.round_began).max(f64::EPSILON)
    }

    fn go_alone(&mut self, count: f64) {
        self.count = count;
        self.grain = count;
    }

    fn share(&mut self, grain: f64) {
        self.count = self.next_shared;
        self.grain = grain.min(self.count / 2.0);
    }

    fn share_at(&mut self, cost: f64, at: &Circumstances) {
        let least = at.least_count().max(at.workers * TRIAL / cost);
        self.next_shared = self.next_shared.max(least);
        self.share(at.grain(cost));
    }

    fn after_shared(&mut self, cost: f64, at: &Circumstances) {
        let share = if at.traits & MAY_END_EARLY != 0 {
            SHARE_BEFORE_EXIT
        } else {
            SHARE_OF_TOTAL
        };
        let wanted = (ROUND * at.workers).max(share * (at.now - self.loop_began));
        let room_for_terms = (MOST_TERMS / 4) as f64 / (at.terms - self.terms_before);
        let growth = (wanted / self.took(at))
            .min(room_for_terms)
            .min(MOST_GROWTH);
        self.last_shared = self.count;
        self.next_shared = (self.count * growth).max(at.least_count());
        if cost < TINY {
            self.shared_cost = self.took(at) / self.count;
            self.go_alone(SAMPLE / cost);
        } else {
            self.alone_cost = 0.0;
            self.share(at.grain(cost));
        }
    }

    fn after_alone(&mut self, history: &mut History, at: &Circumstances) {
        let cost = self.took(at) / self.count;
        // Iterations may be growing longer, so the slower of the two rounds around it counts.
        let around = cost.max(std::mem::replace(&mut self.alone_cost, cost));
        if self.shared_cost > 0.0 {
            let loss = self.last_shared * (std::mem::take(&mut self.shared_cost) - around);
            history.charge(loss, at.now);
            if loss > 0.0 {
                self.next_shared = 0.0;
            }
        }
        let is_measured = self.last_shared > 0.0 || self.took(at) >= SAMPLE / 4.0;
        if cost >= TINY || (is_measured && at.now >= history.alone_until) {
            return self.share_at(cost, at);
        }
        // Later iterations may be long, and are then soon shared.
        let growth = if at.traits & HEAVY != 0 {
            2.0
        } else {
            MOST_GROWTH
        };
        let length = (history.alone_until - at.now).clamp(SAMPLE, ROUND);
        self.go_alone((length / cost).min(growth * self.count));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a loop of equal iterations, on workers that together are `speedup` times as quick.
    /// Returns how long it took, over how long it would have alone, and its longest round.
    fn run(iterations: f64, cost: f64, speedup: f64, traits: i32) -> (f64, f64) {
        let mut at = Circumstances {
            now: 0.0,
            heartbeat: 50_000.0,
            workers: 4.0,
            traits,
            terms: 0.0,
            help: 0.0,
        };
        let mut history = History::default();
        let mut pace = Pace::first(0.0, &history, &at);
        let mut left = iterations;
        let mut longest = 0.0_f64;
        while left > 0.0 {
            pace.count = pace.count.floor().max(1.0);
            let is_shared = pace.grain < pace.count;
            let took = pace.count.min(left) * cost / if is_shared { speedup } else { 1.0 };
            left -= pace.count;
            at.now += took;
            longest = longest.max(took);
            pace = pace.next(&mut history, &at);
        }
        (at.now / (iterations * cost), longest / at.now)
    }

    #[test]
    fn tiny_iterations_are_shared_while_that_pays() {
        assert!(run(1e9, 1e-5, 4.0, 0).0 < 0.26);
    }

    #[test]
    fn a_loop_that_loses_by_sharing_stays_alone() {
        assert!(run(1e10, 1e-5, 0.2, 0).0 < 1.04);
        assert!(run(1e8, 1e-3, 0.5, HEAVY).0 < 1.04);
    }

    #[test]
    fn a_site_whose_loops_end_soon_after_going_over_waits_longer() {
        let at = |now, help| Circumstances {
            now,
            heartbeat: 50_000.0,
            workers: 2.0,
            traits: 0,
            terms: 0.0,
            help,
        };
        let mut history = History::default();
        let mut patience_after = |took, help| {
            let pace = Pace::first(0.0, &history, &at(0.0, 0.0));
            pace.end(1.0, &mut history, &at(took, help));
            history.patience()
        };
        assert_eq!(
            [(); 5].map(|()| patience_after(2.0, 0.0)),
            [2, 4, 8, MOST_PATIENCE, MOST_PATIENCE]
        );
        assert_eq!(patience_after(2.0, 2.0), 1);
        assert_eq!(patience_after(2.0 * SHORT_LOOP, 0.0), 1);
    }

    #[test]
    fn a_slow_sample_does_not_make_each_iteration_of_a_storing_loop_a_range() {
        let at = Circumstances {
            now: 2000.0,
            heartbeat: 50_000.0,
            workers: 2.0,
            traits: HEAVY | STORES,
            terms: 0.0,
            help: 0.0,
        };
        let sample = Pace {
            count: 100.0,
            grain: 100.0,
            next_shared: 1e6,
            ..Pace::default()
        };
        let next = sample.next(&mut History::default(), &at);
        assert_eq!(next.count / next.grain, 2.0 * MOST_STORING_RANGES);
    }

    #[test]
    fn no_round_is_much_of_a_loop_that_may_end_early() {
        assert!(run(1e6, 0.1, 4.0, HEAVY).1 > 0.3);
        assert!(run(1e6, 0.1, 4.0, HEAVY | MAY_END_EARLY).1 < 0.07);
    }
}

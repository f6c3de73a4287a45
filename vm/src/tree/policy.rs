//! When a hand-over is worth its cost. Nothing here can change what a program means.
//!
//! A worker with a free neighbour looks for a task once a heartbeat. It hands over one that has stayed latent for a
//! whole beat, or any from a site whose last task was long. When looking or handing over does not pay, the beats grow
//! further apart, and a site whose tasks keep being rerun is left alone for ever longer.

use hashbrown::HashMap;

use super::{End, Time};
use crate::job::Offer;
use crate::program::Function;
use crate::world::Schedule;

/// About ten times the cost of a hand-over.
const HEARTBEAT: Time = 50_000;
const LONGEST_BEAT: Time = 32 * HEARTBEAT;
/// What passing one cell of a result back costs.
const CELL_COST: Time = 10;
/// The least that a call must take to be worth running ahead.
const RESULT_COST: Time = 50;
/// The wait after a search, for each frame that it walked: about fifty times what that cost.
const WAIT_PER_FRAME: Time = 400;
/// A search this short is not worth waiting for.
const FREE_FRAMES: usize = 100;

/// After this many calls with nothing to hand over, the eager schedule too waits for a heartbeat.
const EAGER_PATIENCE: u32 = 500;

#[derive(Default)]
struct Site {
    pays: bool,
    reruns: u32,
    not_before: Time,
}

pub struct Policy {
    schedule: Schedule,
    beat: Time,
    next_beat: Time,
    next_search: Time,
    /// The beats since one last found a task.
    idle_beats: u32,
    sites: HashMap<*const Function, Site>,
}

impl Policy {
    pub fn new(schedule: Schedule) -> Self {
        Self { schedule, beat: HEARTBEAT, next_beat: 0, next_search: 0, idle_beats: 0, sites: HashMap::new() }
    }

    fn is_eager(&self) -> bool {
        self.schedule == Schedule::Eager
    }

    /// When to look for a task next.
    pub fn next_beat(&self) -> Time {
        if self.is_eager() && self.idle_beats < EAGER_PATIENCE { 0 } else { self.next_beat }
    }

    pub fn may_search(&self, now: Time) -> bool {
        now >= self.next_search
    }

    pub fn note_search(&mut self, now: Time, frames: usize) {
        self.next_search = now + frames.saturating_sub(FREE_FRAMES) as Time * WAIT_PER_FRAME;
    }

    pub fn is_worth_watching(&self, task: &Function, now: Time) -> bool {
        self.is_eager() || self.sites.get(&std::ptr::from_ref(task)).is_none_or(|site| now >= site.not_before)
    }

    pub fn is_worth_lending(&self, offer: &Offer, now: Time) -> bool {
        let pays = self.sites.get(&std::ptr::from_ref(offer.function)).is_some_and(|site| site.pays);
        self.is_eager()
            || (self.is_worth_watching(offer.function, now) && (pays || now >= offer.watched_since + HEARTBEAT))
    }

    /// Plans the next beat, after one that `lent` a task or found none.
    pub fn note_beat(&mut self, now: Time, lent: bool) {
        self.next_beat = now + self.beat;
        self.idle_beats = if lent { 0 } else { self.idle_beats.saturating_add(1) };
        if !lent {
            self.slow_down();
        }
    }

    fn slow_down(&mut self) {
        self.beat = (self.beat + self.beat / 2).min(LONGEST_BEAT);
    }

    /// A new job may have plenty to hand out, but should first show that it is long itself.
    pub fn note_new_job(&mut self, now: Time) {
        (self.beat, self.next_beat, self.idle_beats) = (HEARTBEAT, now + HEARTBEAT / 2, 0);
    }

    pub fn note_result(&mut self, task: &Function, end: &End, now: Time) {
        let site = self.sites.entry(task).or_default();
        let cost =
            HEARTBEAT / 2 + 2 * CELL_COST * end.parcel.cells as Time + RESULT_COST * end.results.unwrap_or(0) as Time;
        let was_worth_it = end.worked >= cost && end.results != Some(0);
        site.pays = was_worth_it && site.reruns == 0;
        site.reruns = site.reruns.saturating_sub(1);
        if site.pays {
            self.beat = HEARTBEAT;
        } else {
            self.slow_down();
        }
        // A round of small calls is long enough to be handed over every time, and never gains.
        if !was_worth_it && end.results.is_some() {
            self.note_rerun(task, now);
        }
    }

    pub fn note_rerun(&mut self, task: &Function, now: Time) {
        let site = self.sites.entry(task).or_default();
        // Its result was noted too, and took one off.
        (site.pays, site.reruns) = (false, (site.reruns + 2).min(24));
        site.not_before = now + (HEARTBEAT << site.reruns);
    }
}

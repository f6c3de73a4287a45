//! When a promotion is worth its cost. Nothing here can change what a program means.
//!
//! This is heartbeat scheduling (Acar, Charguéraud, Guatto, Rainey and Sieczkowski, 2018): a spawn
//! costs next to nothing, and only once a *heartbeat* is the oldest latent task *promoted* to a
//! real one, so the cost of promotions is a bounded share of the run. Here it happens only while a
//! neighbour is free, and only to a task that has stayed latent for a whole beat, or one from a
//! site whose last task was long. When looking or promoting does not pay, the policy *backs off*:
//! the beats grow further apart, and a site is left alone for a while.
//!
//! A task is taken to be as long as it has been latent. Over a remote link, its data may cost only
//! a fraction of that.

use hashbrown::HashMap;

use super::Link;
use crate::code::Function;
use crate::heap::PAGE_ITEMS;
use crate::runtime::{Conflict, End, Job, Offer, Time};
use crate::system::{Engine, Schedule, Settings};

/// The longest wait between two beats, in heartbeats.
const LONGEST_BEAT: Time = 32;
/// What one cell of a result costs in shared memory, to the task and its parent together: it is
/// made in fresh memory, relabelled, and freed from another cache.
const CELL_COST: Time = 40;
/// The same of a page that it has stored into, and of each word of that. It is copied, marked and copied
/// back, and the lender does as much for its own.
const PAGE_COST: Time = 200;
const PAGE_WORD_COST: Time = 10;
/// After a task that cost more than it saved, its site backs off for this many times the loss.
const BACK_OFF_PER_LOSS: Time = 32;
/// After a conflict, it is this many times as long as the task was away, and twice that after the next.
const BACK_OFF_PER_CONFLICT: Time = 8;
/// The least that a call must take to be worth running ahead.
const RESULT_COST: Time = 50;
const INTERPRETED_RESULT_COST: Time = 300;
/// The wait after a search, for each frame that it walked: about fifty times what that cost.
const WAIT_PER_FRAME: Time = 400;
/// A search this short is not worth waiting for.
const FREE_FRAMES: usize = 100;
/// A task must be this many times as long as it takes to send its data. As much again may come
/// back.
const DATA_DIVISOR: Time = 16;
/// A simulated link that costs nothing still takes real time, so a task may have only so many words for
/// each unit of its length.
const WORDS_PER_FREE_UNIT: Time = 8;
/// So much data is no reason to keep a task at home.
const FREE_WORDS: usize = 128;

/// A site's back-off doubles with each rerun, up to this many times.
const MOST_DOUBLINGS: u32 = 24;

/// A loop that goes over to its rounds first measures itself, and then offers tasks.
const BEATS_AFTER_URGING: u32 = 6;

/// After this many calls with nothing to hand over, the eager schedule too waits for a heartbeat.
const EAGER_PATIENCE: u32 = 500;

#[derive(Clone, Copy, Default)]
struct Site {
    /// How long its last task took, if that paid.
    last_length: Time,
    /// Shorter tasks have been too costly to send over a remote link.
    least_remote_length: Time,
    reruns: u32,
    not_before: Time,
    has_passed_limit: bool,
}

pub struct Policy {
    schedule: Schedule,
    heartbeat: Time,
    result_cost: Time,
    beat: Time,
    next_beat: Time,
    next_search: Time,
    /// The beats since one last found a task.
    idle_beats: u32,
    /// Whether this beat has put tasks under watch, and whether it came early to see those of the
    /// last.
    has_new_offers: bool,
    is_second_look: bool,
    /// How many of the next beats come early, for the tasks of a loop that is being shared.
    quick_beats: u32,
    sites: HashMap<*const Function, Site>,
}

impl Policy {
    pub fn new(settings: &Settings, heartbeat: Time) -> Self {
        let is_interpreted = settings.engine == Engine::Interpreter || !cfg!(feature = "native");
        Self {
            schedule: settings.schedule,
            heartbeat,
            result_cost: if is_interpreted && settings.simulation.is_none() {
                INTERPRETED_RESULT_COST
            } else {
                RESULT_COST
            },
            beat: heartbeat,
            next_beat: 0,
            next_search: 0,
            idle_beats: 0,
            has_new_offers: false,
            is_second_look: false,
            quick_beats: 0,
            sites: HashMap::new(),
        }
    }

    pub fn is_classic(&self) -> bool {
        self.schedule == Schedule::Classic
    }

    fn is_lazy(&self) -> bool {
        self.schedule == Schedule::Lazy
    }

    fn site(&self, task: &Function) -> Site {
        self.sites
            .get(&std::ptr::from_ref(task))
            .copied()
            .unwrap_or_default()
    }

    /// When to look for a task next.
    pub fn next_beat(&self) -> Time {
        match self.schedule {
            Schedule::Classic => 0,
            Schedule::Eager if self.idle_beats < EAGER_PATIENCE => 0,
            _ => self.next_beat,
        }
    }

    fn is_worth_watching(&self, task: &Function, now: Time) -> bool {
        let site = self.site(task);
        if self.is_lazy() {
            now >= site.not_before
        } else {
            !site.has_passed_limit
        }
    }

    /// Makes sure that a job's tasks are under watch, if it has any. Returns false if it surely has
    /// none.
    pub fn search(&mut self, job: &mut Job, now: Time) -> bool {
        let beat = if self.is_lazy() { self.heartbeat } else { 0 };
        if job.urge_loops(now, beat) {
            self.quick_beats = BEATS_AFTER_URGING;
        }
        if self.is_classic() {
            let is_in_group = job.is_in_group();
            job.watch(now, 2, |task| {
                (task.is_outline() || is_in_group) && self.is_worth_watching(task, now)
            });
            return job.offers(0).next().is_some();
        }
        let has_offer = |job: &Job, policy: &Self| {
            job.offers(0)
                .any(|offer| policy.is_worth_watching(offer.function, now))
        };
        if has_offer(job, self) || now < self.next_search {
            return true;
        }
        let (frames, has_watched) =
            job.watch(now, usize::MAX, |task| self.is_worth_watching(task, now));
        self.next_search = now + frames.saturating_sub(FREE_FRAMES) as Time * WAIT_PER_FRAME;
        self.has_new_offers |= has_watched;
        has_offer(job, self)
    }

    /// If a job is between two ranges of a loop: watches its latent halves, and returns how many they
    /// are. Else it returns 0.
    pub fn search_ranges(&self, job: &mut Job, now: Time) -> usize {
        let open = job.watch_ranges(now, |task| self.is_worth_watching(task, now));
        open.unwrap_or_default()
    }

    /// The one of those to lend over a link. It does not wait for a beat, since the next chance may be
    /// a long iteration away, and a loop has shown itself to be long before it has ranges.
    pub fn choose_range(&self, job: &Job, open: usize, link: &Link, now: Time) -> Option<Offer> {
        let ranges = job
            .offers(open)
            .filter(|offer| offer.function.graph.is_range);
        let is_long_enough = |offer: &Offer| {
            let least = self.site(offer.function).least_remote_length;
            link.word_cost.is_none() || !self.is_lazy() || self.expected_length(offer, now) >= least
        };
        let is_open = open > 0 && !(self.is_classic() && link.is_parent);
        ranges
            .take_while(|_| is_open)
            .find(|offer| self.is_worth_watching(offer.function, now) && is_long_enough(offer))
    }

    fn expected_length(&self, offer: &Offer, now: Time) -> Time {
        let so_far = (now - offer.watched_since).max(self.site(offer.function).last_length);
        if !offer.function.graph.is_range {
            return so_far;
        }
        // The shortest range takes about a heartbeat.
        let doublings = offer.inner_halves.min(MOST_DOUBLINGS as usize);
        so_far.max(self.heartbeat.saturating_mul(1 << doublings))
    }

    /// The task to lend over a link.
    pub fn choose(&self, job: &Job, link: &Link, now: Time) -> Option<Offer> {
        let is_worth_lending = |offer: &Offer| {
            let site = self.site(offer.function);
            match link.word_cost {
                Some(_) => {
                    self.expected_length(offer, now) >= link.heartbeat.max(site.least_remote_length)
                }
                None => site.last_length > 0 || now >= offer.watched_since + link.heartbeat,
            }
        };
        let mut offers = job
            .offers(0)
            .filter(|offer| self.is_worth_watching(offer.function, now));
        match self.schedule {
            Schedule::Lazy => offers.find(is_worth_lending),
            Schedule::Eager => offers.next(),
            // The calls of the newest group, in the order of the program.
            Schedule::Classic => {
                offers.min_by_key(|offer| (std::cmp::Reverse(offer.frame), offer.function.id))
            }
        }
    }

    /// How many words may be sent over a remote link, for the sake of work that takes this long.
    pub fn words_worth(&self, length: Time, link: &Link) -> usize {
        let words = match link.word_cost.unwrap_or(0) {
            0 => length.saturating_mul(WORDS_PER_FREE_UNIT),
            cost => length / (DATA_DIVISOR * cost),
        };
        if self.is_lazy() {
            FREE_WORDS + words.min(u32::MAX.into()) as usize
        } else {
            usize::MAX / 4
        }
    }

    pub fn words_allowed(&self, offer: &Offer, link: &Link, now: Time) -> usize {
        self.words_worth(self.expected_length(offer, now), link)
    }

    /// A task had more data than was allowed. Trying again only at twice the length bounds what the
    /// tries cost.
    pub fn note_too_costly(&mut self, offer: &Offer, now: Time) {
        let length = self.expected_length(offer, now);
        self.sites
            .entry(offer.function)
            .or_default()
            .least_remote_length = 2 * length;
    }

    /// Plans the next beat, after one that `lent` a task or found none.
    pub fn note_beat(&mut self, now: Time, lent: bool) {
        // However far apart the beats are, a task need only last for one heartbeat.
        self.is_second_look =
            std::mem::take(&mut self.has_new_offers) && !lent && !self.is_second_look;
        self.quick_beats = self.quick_beats.saturating_sub(1);
        self.next_beat = now
            + if self.is_second_look || self.quick_beats > 0 {
                self.heartbeat
            } else {
                self.beat
            };
        self.idle_beats = if lent {
            0
        } else {
            self.idle_beats.saturating_add(1)
        };
        if !lent && !self.is_second_look {
            self.slow_down();
        }
    }

    fn slow_down(&mut self) {
        self.beat = (self.beat + self.beat.div_ceil(2)).min(LONGEST_BEAT * self.heartbeat);
    }

    /// A new job may have plenty to hand out, but should first show that it is long itself.
    pub fn note_new_job(&mut self, now: Time) {
        self.beat = self.heartbeat;
        self.idle_beats = 0;
        self.hold_back(now);
    }

    pub fn hold_back(&mut self, now: Time) {
        self.next_beat = now + self.heartbeat / 2;
    }

    /// A task is requested, this long after it was lent. In a recursion along a list, no result
    /// comes before the end, so only this can show that the site is worth handing over at once.
    pub fn note_overlap(&mut self, task: &Function, overlap: Time, link: &Link) {
        let site = self.sites.entry(task).or_default();
        if overlap >= link.heartbeat && site.reruns == 0 {
            site.last_length = site.last_length.max(overlap);
        } else if overlap < link.heartbeat / 4 {
            site.last_length = 0;
        }
    }

    pub fn note_passed_limit(&mut self, task: &Function) {
        self.sites.entry(task).or_default().has_passed_limit = true;
    }

    pub fn note_result(&mut self, task: &Function, end: &End, link: &Link, now: Time) {
        let site = self.sites.entry(task).or_default();
        let pages = end.patches.len() as Time;
        let page_words = (end.parcel.words() as Time).min(pages * PAGE_ITEMS as Time);
        let data = match link.word_cost {
            Some(cost) => 2 * cost * end.words as Time,
            None => {
                CELL_COST * end.parcel.cells as Time
                    + PAGE_COST * pages
                    + PAGE_WORD_COST * page_words
            }
        };
        let taking = self.result_cost * end.results.unwrap_or(0) as Time;
        let gained = if end.results == Some(0) {
            0
        } else {
            end.worked
        };
        // About a third of the time of a task that stores goes into finding its drafts.
        let gained = gained
            - if pages > 0 && link.word_cost.is_none() {
                gained / 3
            } else {
                0
            };
        let was_worth_it = gained >= link.heartbeat / 2 + data + taking;
        let pays = was_worth_it && site.reruns == 0;
        site.last_length = if pays { end.worked } else { 0 };
        site.reruns = site.reruns.saturating_sub(1);
        if link.word_cost.is_some() {
            site.least_remote_length = if was_worth_it {
                site.least_remote_length / 2
            } else {
                DATA_DIVISOR * data
            };
        }
        // Slower beats bound the cost of small misses. A site such as `mapcar` serves long loops
        // too, and may not back off for those. But a round of small calls, or a task with a large
        // result, is long enough to go every time.
        if link.word_cost.is_none() || end.results.is_some() {
            let loss = (data + taking + end.worked - gained)
                .saturating_sub(gained)
                .saturating_sub(link.heartbeat);
            site.not_before = site.not_before.max(now + BACK_OFF_PER_LOSS * loss);
        }
        if pays {
            self.beat = self.heartbeat;
        } else {
            self.slow_down();
        }
    }

    /// The lender has been slower while that task was away, and has had no other help. So a site backs
    /// off in proportion, unless a conflict is rare there.
    pub fn note_conflict(&mut self, conflict: &Conflict, now: Time) {
        let repeats = conflict
            .in_a_row
            .saturating_sub(conflict.is_site_proven.into());
        if repeats > 0 {
            let lost = now.saturating_sub(conflict.lent_at);
            let times = BACK_OFF_PER_CONFLICT << (repeats - 1).min(MOST_DOUBLINGS);
            let site = self.sites.entry(conflict.task).or_default();
            site.not_before = site
                .not_before
                .max(now.saturating_add(lost.saturating_mul(times)));
        }
    }

    pub fn note_rerun(&mut self, task: &Function, now: Time) {
        let site = self.sites.entry(task).or_default();
        // Its result was noted too, and took one off.
        site.reruns = (site.reruns + 2).min(MOST_DOUBLINGS);
        site.last_length = 0;
        site.not_before = site
            .not_before
            .max(now.saturating_add(self.heartbeat.saturating_mul(1 << site.reruns)));
    }
}

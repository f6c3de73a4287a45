//! One worker: runs its jobs in turn, lends their tasks to free neighbours (`lending`), and takes
//! tasks when it has none to run (`mail`).
//!
//! Each job has its own stacks, so one that waits at a REQUEST resumes as soon as its result is
//! there, whatever the worker has taken on meanwhile; and jobs that can all run share the time. An
//! endless task can therefore never bury the error that would cancel it.

mod lending;
mod mail;

use std::collections::VecDeque;

use hashbrown::HashMap;
use tlisp_isa::FuncId;

use super::bridge::Bridge;
use super::policy::Policy;
use super::{Link, Links, Stretch, WorkerStats};
use crate::code::{Function, World};
use crate::heap::Value;
use crate::runtime::{Cause, Core, Fiber, Pause, Stacks, TaskId, Time, WorkerId};

/// The most jobs on one worker. All but a few are waiting.
const MAX_JOBS: usize = 1024;

// These are in heartbeats.
const TIME_SLICE: Time = 40;
/// How long the root's output may wait for more, and how long a task's news.
const FLUSH_DELAY: Time = 400;
const REPORT_DELAY: Time = 20;
const LEAST_PATIENCE: Time = 100;
/// A report repeats all that its task has loaded, so news wait one beat longer for so many entries.
const LOADS_PER_BEAT: Time = 8;

/// How often a recorded run notes which function is running.
const SAMPLE_PERIOD: Time = 500_000;
/// A shorter pause of a job does not show in a real worker's timeline.
const SHORTEST_PAUSE: Time = 20_000;
/// The unit of the delays above, for a worker that has no link.
const LONE_HEARTBEAT: Time = 50_000;

type JobId = usize;
const ROOT: JobId = 0;

/// The fiber of the main function.
pub struct Root<'a> {
    pub fiber: Fiber<'a>,
    pub has_tasks: bool,
}

struct Slot<'a> {
    fiber: Fiber<'a>,
    task: Option<(TaskId, &'static Function)>,
    started: Time,
    last_ran: Time,
    /// How long it has run.
    busy: Time,
    /// When it may next publish its news.
    next_news: Time,
    /// The same, if they are only of what it has loaded.
    next_loads: Time,
}

impl Slot<'_> {
    fn news_due(&mut self) -> Time {
        if self.fiber.job().has_urgent_news() {
            self.next_news
        } else {
            self.next_loads
        }
    }
}

/// A task that a neighbour runs.
struct Lending {
    job: JobId,
    task: &'static Function,
    /// When it was lent, until it is first requested.
    since: Option<Time>,
}

struct Neighbour<'a> {
    link: Link,
    bridge: Option<Bridge<'a>>,
    /// It has said that it is free, and has not been sent a task since.
    is_free: bool,
    /// It has no need to hear that this worker is free: it knows, or has never had any work.
    is_informed: bool,
    has_had_work: bool,
}

#[derive(PartialEq)]
pub enum Progress {
    Ran,
    /// There is nothing to do before a message comes, or before this time.
    Idle(Option<Time>),
    Finished,
}

pub struct Worker<'a> {
    id: WorkerId,
    world: &'a World,
    core: &'a Core,
    /// Children first: each is the way to a whole subtree.
    neighbours: Vec<Neighbour<'a>>,
    heartbeat: Time,
    slots: Vec<Option<Slot<'a>>>,
    /// The jobs that can run. The first one does.
    runnable: VecDeque<JobId>,
    /// The jobs that may have tasks to lend, and those that have news, oldest first.
    lenders: Vec<JobId>,
    newsbearers: Vec<JobId>,
    /// The jobs that run tasks of neighbours.
    serving: HashMap<TaskId, JobId>,
    lent: HashMap<TaskId, Lending>,
    tasks_sent: u64,
    spares: Vec<(Stacks, Vec<Value>)>,
    policy: Policy,
    has_tasks: bool,
    slice_ends: Time,
    stats: WorkerStats,
}

impl<'a> Worker<'a> {
    pub fn new(id: WorkerId, world: &'a World, core: &'a Core, links: Vec<Link>) -> Self {
        let heartbeat = links
            .iter()
            .map(|link| link.heartbeat)
            .min()
            .unwrap_or(LONE_HEARTBEAT);
        core.heartbeat.set(heartbeat);
        // At the start, every child is free, and its parent knows.
        let meet = |link: Link| {
            let bridge = link.word_cost.map(|_| Bridge::new(world, &core.heap));
            Neighbour {
                link,
                bridge,
                is_free: !link.is_parent,
                is_informed: true,
                has_had_work: link.is_parent,
            }
        };
        Self {
            id,
            world,
            core,
            neighbours: links.into_iter().map(meet).collect(),
            heartbeat,
            slots: Vec::new(),
            runnable: VecDeque::new(),
            lenders: Vec::new(),
            newsbearers: Vec::new(),
            serving: HashMap::new(),
            lent: HashMap::new(),
            tasks_sent: 0,
            spares: Vec::new(),
            policy: Policy::new(&world.settings, heartbeat),
            has_tasks: true,
            slice_ends: 0,
            stats: WorkerStats::default(),
        }
    }

    pub fn start(&mut self, root: Root<'a>) {
        self.has_tasks = root.has_tasks;
        self.add_job(ROOT, root.fiber, None, 0);
    }

    /// The root's fiber, once a step has said that it is finished.
    pub fn take_root(&mut self) -> Fiber<'a> {
        self.slots[ROOT]
            .take()
            .expect("the root's fiber stays until it is taken")
            .fiber
    }

    pub fn into_stats(self) -> WorkerStats {
        self.stats
    }

    fn add_job(
        &mut self,
        job: JobId,
        fiber: Fiber<'a>,
        task: Option<(TaskId, &'static Function)>,
        now: Time,
    ) {
        self.slots
            .resize_with(self.slots.len().max(job + 1), || None);
        self.slots[job] = Some(Slot {
            fiber,
            task,
            started: now,
            last_ran: now,
            busy: 0,
            next_news: 0,
            next_loads: 0,
        });
        self.policy.note_new_job(now);
        self.wake(job);
    }

    fn slot(&mut self, job: JobId) -> &mut Slot<'a> {
        self.slots[job]
            .as_mut()
            .expect("only jobs that have not ended are listed")
    }

    fn wake(&mut self, job: JobId) {
        if !self.runnable.contains(&job) {
            self.runnable.push_front(job);
        }
    }

    fn is_sampling(&self) -> bool {
        self.world.settings.records && self.world.settings.simulation.is_none()
    }

    /// One round: reads the mail, lends what it can, and runs a job until it pauses.
    pub fn step(&mut self, links: &mut impl Links) -> Progress {
        self.core.heap.bell.silence();
        self.read_mail(links);
        if self.id == 1 && links.take_interrupt() {
            self.slot(ROOT).fiber.job().mail.stop(Cause::Interrupted);
            self.wake(ROOT);
        }
        let now = links.now();
        let next_slice = self.share_time(now);
        if let Some(&job) = self
            .runnable
            .front()
            .filter(|job| self.has_tasks && !self.lenders.contains(job))
        {
            self.lenders.push(job);
        }
        let next_beat = self.lend(now, links);
        let alarm = [
            next_slice,
            next_beat,
            self.tend_loans(now, links),
            self.publish(now, links),
        ]
        .into_iter()
        .flatten()
        .min();
        let Some(&job) = self.runnable.front() else {
            self.ask_for_work(links);
            return Progress::Idle(alarm);
        };
        let has_free_neighbour = self.neighbours.iter().any(|neighbour| neighbour.is_free);
        self.core.has_free_neighbour.set(has_free_neighbour);
        let next_sample = self
            .is_sampling()
            .then(|| (now + 1).next_multiple_of(SAMPLE_PERIOD));
        match alarm.into_iter().chain(next_sample).min() {
            Some(time) if time <= now => self.core.heap.bell.ring(),
            Some(time) => links.ring_at(time),
            None => {}
        }
        self.run(job, links)
    }

    fn run(&mut self, job: JobId, links: &mut impl Links) -> Progress {
        let before = links.now();
        let pause = self.slot(job).fiber.resume();
        let now = links.now();
        self.stats.busy += now - before;
        self.slot(job).last_ran = now;
        self.slot(job).busy += now - before;
        if self.world.settings.records {
            self.record(job, before, now);
        }
        self.post(job, links);
        if self.slot(job).fiber.job().has_news() {
            self.renew_patience(job, now);
            if !self.newsbearers.contains(&job) {
                self.newsbearers.push(job);
            }
        }
        if pause != Some(Pause::Polled) {
            self.runnable.retain(|other| *other != job);
        }
        if pause.is_some() {
            return Progress::Ran;
        }
        let Some((task, _)) = self.slot(job).task else {
            self.stats.finished = now;
            self.stats.span = self.slot(job).fiber.job().span.length();
            return Progress::Finished;
        };
        self.serving.remove(&task);
        self.remove_job(job);
        Progress::Ran
    }

    /// Keeps the stacks and the table of a task that has ended, for the next.
    fn remove_job(&mut self, job: JobId) {
        self.lenders.retain(|other| *other != job);
        self.newsbearers.retain(|other| *other != job);
        let Some(slot) = self.slots[job].take() else {
            return;
        };
        let (remains, stacks) = slot.fiber.finish();
        // Stacks that were used to their end would hold their memory for the rest of the run.
        if !remains.has_passed_limit {
            self.spares.push((stacks, remains.globals));
        }
    }

    fn record(&mut self, job: JobId, start: Time, end: Time) {
        let main = (TaskId(0), self.world.programs()[0].functions[FuncId::MAIN]);
        let is_sampling = self.is_sampling();
        let slot = self.slot(job);
        let (task, function) = slot.task.unwrap_or(main);
        if is_sampling {
            slot.fiber
                .job()
                .function()
                .unwrap_or(function)
                .tally
                .time
                .add(end - start);
        }
        let stretch = Stretch {
            start,
            end,
            busy: end - start,
            task: task.0,
            function: function.id.as_u32() as usize,
        };
        self.stats.note_stretch(
            stretch,
            if is_sampling { SHORTEST_PAUSE } else { 0 },
            self.world.settings.workers,
        );
    }

    /// Lets the job that has waited longest run, once a slice. Returns when the next slice ends.
    fn share_time(&mut self, now: Time) -> Option<Time> {
        if self.runnable.len() < 2 || now >= self.slice_ends {
            let last_ran = |index: &usize| {
                self.slots[self.runnable[*index]]
                    .as_ref()
                    .map(|slot| slot.last_ran)
            };
            let longest = (0..self.runnable.len())
                .min_by_key(last_ran)
                .and_then(|index| self.runnable.remove(index));
            if let Some(job) = longest {
                self.runnable.push_front(job);
            }
            self.slice_ends = now + TIME_SLICE * self.heartbeat;
        }
        (self.runnable.len() > 1).then_some(self.slice_ends)
    }

    /// A task that runs ahead, and is waited for, is stopped only when it has long had no new
    /// result.
    fn renew_patience(&mut self, job: JobId, now: Time) {
        let least = LEAST_PATIENCE * self.heartbeat;
        let slot = self.slot(job);
        if let Some(patience) = slot.fiber.job().renew_patience() {
            slot.next_news = now + (Time::from(patience) * (now - slot.started)).max(least);
        }
    }

    /// Publishes the news that are due. Returns when the next are.
    fn publish(&mut self, now: Time, links: &mut impl Links) -> Option<Time> {
        for job in std::mem::take(&mut self.newsbearers) {
            let heartbeat = self.heartbeat.min(LONE_HEARTBEAT);
            let slot = self.slot(job);
            if now >= slot.news_due() {
                let delay = if slot.task.is_some() {
                    REPORT_DELAY
                } else {
                    FLUSH_DELAY
                };
                let for_loads = slot.fiber.job().count_loads() as Time * heartbeat / LOADS_PER_BEAT;
                slot.next_news = now + heartbeat * delay + for_loads;
                slot.next_loads = slot.next_news.max(now + (now - slot.started) / 2);
                slot.fiber.job().publish();
                if slot.fiber.job().mail.is_stopping() {
                    self.wake(job);
                }
                self.post(job, links);
            } else if slot.fiber.job().has_news() {
                self.newsbearers.push(job);
            }
        }
        let bearers = self.newsbearers.iter();
        bearers
            .filter_map(|job| self.slots[*job].as_mut().map(Slot::news_due))
            .min()
    }
}

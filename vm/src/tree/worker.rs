//! One worker: runs its jobs in turn, lends their tasks to free neighbours, and takes tasks when it has none to run.
//!
//! Each job has its own stacks, so one that waits at a REQUEST resumes as soon as its result is there, whatever the
//! worker has taken on meanwhile; and jobs that can all run share the time. An endless task can therefore never bury
//! the error that would cancel it.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::policy::Policy;
use super::{Links, Message, TaskId, TaskOrder, Time, WorkerId};
use crate::heap::{Owner, Value};
use crate::job::{Core, Fiber, Job, Pause, Post, Stacks};
use crate::program::Function;
use crate::unwind::Cause;
use crate::world::World;

/// The most jobs on one worker. All but a few are waiting.
const MAX_JOBS: usize = 1024;
/// The most entries in all their tables of globals.
const MAX_TABLE_ENTRIES: usize = 4 << 20;
/// A task's share of the stack limit. One that needs more is run again at home.
const TASK_STACK_DIVISOR: usize = 4;
const TIME_SLICE: Time = 2_000_000;
/// How long the root's output may wait for more, and how long a task's news.
const FLUSH_DELAY: Time = 20_000_000;
const REPORT_DELAY: Time = 1_000_000;

const LEAST_PATIENCE: Time = 5_000_000;

type JobId = usize;
const ROOT: JobId = 0;

/// What one worker did in a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorkerStats {
    /// Nanoseconds spent in jobs.
    pub busy: u64,
    /// Tasks that it took from a neighbour.
    pub tasks_taken: u64,
    /// Tasks that it lent, and then had to run again in place.
    pub tasks_rerun: u64,
    /// Tasks that it lent, and then cancelled.
    pub tasks_cancelled: u64,
}

/// The fiber of the main function.
pub struct Root<'a> {
    pub fiber: Fiber<'a>,
    pub has_tasks: bool,
}

struct Slot<'a> {
    fiber: Fiber<'a>,
    task: Option<TaskId>,
    started: Time,
    last_ran: Time,
    /// When it may next publish its news.
    next_news: Time,
}

struct Neighbour {
    id: WorkerId,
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
    neighbours: Vec<Neighbour>,
    slots: Vec<Option<Slot<'a>>>,
    /// The jobs that can run. The first one does.
    runnable: VecDeque<JobId>,
    /// The jobs that may have tasks to lend, and those that have news, oldest first.
    lenders: Vec<JobId>,
    newsbearers: Vec<JobId>,
    /// The jobs that run tasks of neighbours, and the jobs whose tasks neighbours run.
    serving: HashMap<TaskId, JobId>,
    lent: HashMap<TaskId, (JobId, &'static Function)>,
    tasks_sent: u64,
    spares: Vec<(Stacks, Vec<Value>)>,
    policy: Policy,
    has_tasks: bool,
    slice_ends: Time,
    pub stats: WorkerStats,
}

impl<'a> Worker<'a> {
    pub fn new(id: WorkerId, world: &'a World, core: &'a Core) -> Self {
        let around = [id / 2, 2 * id, 2 * id + 1]
            .into_iter()
            .filter(|other| (1..=world.settings.workers as WorkerId).contains(other));
        // At the start, every child is free, and its parent knows.
        let neighbours = around.map(|other| Neighbour {
            id: other,
            is_free: other > id,
            is_informed: true,
            has_had_work: other < id,
        });
        let (slots, runnable, lenders, newsbearers, serving, lent, spares, stats) = Default::default();
        let (neighbours, policy) = (neighbours.collect(), Policy::new(world.settings.schedule));
        let (tasks_sent, has_tasks, slice_ends) = (0, true, 0);
        Self {
            id,
            world,
            core,
            neighbours,
            slots,
            runnable,
            lenders,
            newsbearers,
            serving,
            lent,
            tasks_sent,
            spares,
            policy,
            has_tasks,
            slice_ends,
            stats,
        }
    }

    pub fn start(&mut self, root: Root<'a>) {
        self.has_tasks = root.has_tasks;
        self.add_job(ROOT, root.fiber, None, 0);
    }

    /// The root's fiber, once a step has said that it is finished.
    pub fn take_root(&mut self) -> Option<Fiber<'a>> {
        self.slots[ROOT].take().map(|slot| slot.fiber)
    }

    fn add_job(&mut self, job: JobId, fiber: Fiber<'a>, task: Option<TaskId>, now: Time) {
        self.slots.resize_with(self.slots.len().max(job + 1), || None);
        self.slots[job] = Some(Slot { fiber, task, started: now, last_ran: now, next_news: 0 });
        self.policy.note_new_job(now);
        self.wake(job);
    }

    fn slot(&mut self, job: JobId) -> &mut Slot<'a> {
        self.slots[job].as_mut().expect("only jobs that have not ended are listed")
    }

    fn wake(&mut self, job: JobId) {
        if !self.runnable.contains(&job) {
            self.runnable.push_front(job);
        }
    }

    /// One round: reads the mail, lends what it can, and runs a job until it pauses.
    pub fn step(&mut self, links: &mut impl Links) -> Progress {
        self.core.heap.bell.silence();
        while let Some((from, message)) = links.receive() {
            self.handle(from, message, links);
        }
        if self.id == 1 && links.take_interrupt() {
            self.slot(ROOT).fiber.job().stop = Some(Cause::Interrupted);
            self.wake(ROOT);
        }
        let now = links.now();
        let next_slice = self.share_time(now);
        if let Some(&job) = self.runnable.front().filter(|job| self.has_tasks && !self.lenders.contains(job)) {
            self.lenders.push(job);
        }
        let alarm = [next_slice, self.lend(now, links), self.publish(now, links)].into_iter().flatten().min();
        let Some(&job) = self.runnable.front() else {
            for neighbour in self.neighbours.iter_mut().filter(|neighbour| !neighbour.is_informed) {
                neighbour.is_informed = true;
                links.send(neighbour.id, Message::Free);
            }
            return Progress::Idle(alarm);
        };
        match alarm {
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
        self.post(job, links);
        if self.slot(job).fiber.job().has_news() && !self.newsbearers.contains(&job) {
            self.newsbearers.push(job);
            // A task that runs ahead gets as long again to finish the call that it is in.
            let slot = self.slot(job);
            if slot.fiber.job().runs_ahead() {
                slot.next_news = now + (now - slot.started).max(LEAST_PATIENCE);
            }
        }
        if pause != Some(Pause::Polled) {
            self.runnable.pop_front();
        }
        if pause.is_none() {
            let Some(task) = self.slot(job).task else { return Progress::Finished };
            self.serving.remove(&task);
            [&mut self.lenders, &mut self.newsbearers].into_iter().for_each(|list| list.retain(|other| *other != job));
            let ended = self.slots[job].take().map(|slot| slot.fiber.finish());
            self.spares.extend(ended.map(|(job, stacks)| (stacks, job.into_remains().0)));
        }
        Progress::Ran
    }

    fn post(&mut self, job: JobId, links: &mut impl Links) {
        for post in std::mem::take(&mut self.slot(job).fiber.job().outbox) {
            match post {
                Post::Send(to, mut message) => {
                    let worked = links.now() - self.slot(job).started;
                    match &mut message {
                        Message::Report(report) => report.end.iter_mut().for_each(|end| end.worked = worked),
                        Message::Cancel(_) => self.stats.tasks_cancelled += 1,
                        _ => {}
                    }
                    links.send(to, message);
                }
                Post::Rerun(task) => {
                    self.stats.tasks_rerun += 1;
                    self.policy.note_rerun(task, links.now());
                }
            }
        }
    }

    fn handle(&mut self, from: WorkerId, message: Message, links: &mut impl Links) {
        let job = match message {
            Message::Free => return self.neighbour(from).is_free = true,
            Message::Task(order) => {
                self.neighbour(from).is_informed = false;
                return self.take_task(from, *order, links);
            }
            // A task may have ended while these were on their way.
            Message::Demand(task) | Message::Cancel(task) => self.serving.get(&task).copied(),
            Message::Declined(task) => self.lent.remove(&task).map(|(job, _)| job),
            Message::Report(ref report) => match &report.end {
                None => self.lent.get(&report.task).map(|(job, _)| *job),
                Some(end) => self.lent.remove(&report.task).map(|(job, task)| {
                    self.policy.note_result(task, end, links.now());
                    job
                }),
            },
        };
        if let Some(job) = job {
            self.slot(job).fiber.job().inbox.push_back(message);
            self.wake(job);
        }
    }

    fn neighbour(&mut self, id: WorkerId) -> &mut Neighbour {
        self.neighbours.iter_mut().find(|neighbour| neighbour.id == id).expect("messages travel only along links")
    }

    fn take_task(&mut self, from: WorkerId, order: TaskOrder, links: &mut impl Links) {
        let globals = self.world.global_names.len();
        let job = self.slots.iter().position(Option::is_none).unwrap_or(self.slots.len());
        let has_room = self.runnable.is_empty() && job < MAX_JOBS && job * globals <= MAX_TABLE_ENTRIES;
        let make = || {
            Some((
                Stacks::new(self.world.settings.max_stack / TASK_STACK_DIVISOR).ok()?,
                vec![Value::UNFETCHED; globals],
            ))
        };
        let Some((stacks, table)) = has_room.then(|| self.spares.pop().or_else(make)).flatten() else {
            return links.send(from, Message::Declined(order.id));
        };
        // No two jobs that exist at once have the same owner. The root's is the first.
        let owner = Owner(Owner::ROOT.0 + (self.id - 1) * MAX_JOBS as u32 + job as u32);
        let id = order.id;
        let fiber =
            Fiber::new(Job::task(self.world, self.core, owner, table), stacks, move |job| job.run_task(from, order));
        self.serving.insert(id, job);
        self.stats.tasks_taken += 1;
        self.add_job(job, fiber, Some(id), links.now());
    }

    /// Lets the job that has waited longest run, once a slice. Returns when the next slice ends.
    fn share_time(&mut self, now: Time) -> Option<Time> {
        if self.runnable.len() < 2 || now >= self.slice_ends {
            let last_ran = |index: &usize| self.slots[self.runnable[*index]].as_ref().map(|slot| slot.last_ran);
            let longest = (0..self.runnable.len()).min_by_key(last_ran).and_then(|index| self.runnable.remove(index));
            longest.into_iter().for_each(|job| self.runnable.push_front(job));
            self.slice_ends = now + TIME_SLICE;
        }
        (self.runnable.len() > 1).then_some(self.slice_ends)
    }

    /// Publishes the news that are due. Returns when the next are.
    fn publish(&mut self, now: Time, links: &mut impl Links) -> Option<Time> {
        for job in std::mem::take(&mut self.newsbearers) {
            let slot = self.slot(job);
            if now >= slot.next_news {
                slot.next_news = now + if slot.task.is_some() { REPORT_DELAY } else { FLUSH_DELAY };
                slot.fiber.job().publish();
                if slot.fiber.job().stop.is_some() {
                    self.wake(job);
                }
                self.post(job, links);
            } else if slot.fiber.job().has_news() {
                self.newsbearers.push(job);
            }
        }
        self.newsbearers.iter().filter_map(|job| self.slots[*job].as_ref()).map(|slot| slot.next_news).min()
    }

    /// On a heartbeat, lends a task to each free neighbour. Returns when to try again.
    fn lend(&mut self, now: Time, links: &mut impl Links) -> Option<Time> {
        let is_wanted =
            |worker: &Self| !worker.lenders.is_empty() && worker.neighbours.iter().any(|neighbour| neighbour.is_free);
        if is_wanted(self) && now >= self.policy.next_beat() {
            let mut lent = false;
            // Children first: each is the way to a whole subtree.
            for index in (0..self.neighbours.len()).rev() {
                lent |= self.neighbours[index].is_free && self.lend_to(index, now, links);
            }
            self.policy.note_beat(now, lent);
        }
        is_wanted(self).then(|| self.policy.next_beat())
    }

    fn lend_to(&mut self, neighbour: usize, now: Time, links: &mut impl Links) -> bool {
        for job in self.lenders.clone() {
            let Some(Slot { fiber, .. }) = &mut self.slots[job] else { continue };
            let policy = &mut self.policy;
            let is_unwatched =
                |job: &Job, policy: &Policy| job.offers().all(|offer| !policy.is_worth_watching(offer.function, now));
            if is_unwatched(fiber.job(), policy) && policy.may_search(now) {
                let frames = fiber.job().watch(now, |task| policy.is_worth_watching(task, now));
                policy.note_search(now, frames);
                // A job that is not running makes no new tasks.
                if is_unwatched(fiber.job(), policy) && self.runnable.front() != Some(&job) {
                    self.lenders.retain(|other| *other != job);
                }
            }
            let Some(offer) = fiber.job().offers().find(|offer| policy.is_worth_lending(offer, now)) else { continue };
            self.tasks_sent += 1;
            let (id, to) = (TaskId(u64::from(self.id) << 48 | self.tasks_sent), &mut self.neighbours[neighbour]);
            let order = fiber.enter(|job| job.lend(&offer, id, to.id));
            to.is_free = false;
            to.is_informed &= std::mem::replace(&mut to.has_had_work, true);
            self.lent.insert(id, (job, offer.function));
            links.send(to.id, Message::Task(Box::new(order)));
            return true;
        }
        false
    }
}

//! A worker's messages: what it does with each that comes, and how those of its jobs go out.

use super::{JobId, Lending, MAX_JOBS, Neighbour, Worker};
use crate::code::Function;
use crate::engines;
use crate::heap::Value;
use crate::runtime::{
    End, Fiber, Message, Outcome, Packet, Post, Setup, Stacks, TaskId, TaskOrder, Time, WorkerId,
};
use crate::system::Settings;
use crate::tree::Links;

/// The most entries in the tables of globals of a worker's jobs.
const MAX_TABLE_ENTRIES: usize = 4 << 20;
/// A task gets the stack limit over the number of workers, taken within these. One that needs more
/// is run again at home.
const STACK_DIVISORS: (usize, usize) = (4, 64);

impl<'a> Worker<'a> {
    /// `None` for the worker itself, to which the classic schedule lends.
    fn neighbour(&mut self, id: WorkerId) -> Option<&mut Neighbour<'a>> {
        self.neighbours
            .iter_mut()
            .find(|neighbour| neighbour.link.to == id)
    }

    pub(super) fn send(&mut self, to: WorkerId, message: Message, links: &mut impl Links) {
        match self.neighbour(to).map(|neighbour| &mut neighbour.bridge) {
            Some(Some(bridge)) => {
                let packet = bridge.pack(message);
                self.send_packet(to, packet, links);
            }
            Some(None) => links.send(to, message),
            None => self.handle(to, message, links),
        }
    }

    pub(super) fn send_packet(&mut self, to: WorkerId, packet: Packet, links: &mut impl Links) {
        self.stats.words_sent += packet.words as u64;
        links.send(to, Message::Packed(packet));
    }

    pub(super) fn ask_for_work(&mut self, links: &mut impl Links) {
        for index in 0..self.neighbours.len() {
            let Neighbour {
                link, is_informed, ..
            } = self.neighbours[index];
            // A classic node serves its parent alone, one call at a time.
            if !is_informed
                && (!self.policy.is_classic() || (link.is_parent && self.serving.is_empty()))
            {
                self.neighbours[index].is_informed = true;
                self.send(link.to, Message::Free, links);
            }
        }
    }

    /// Does what a job has left in its outbox.
    pub(super) fn post(&mut self, job: JobId, links: &mut impl Links) {
        for post in self.slot(job).fiber.job().mail.take_outbox() {
            match post {
                Post::Send(to, mut message) => {
                    self.note_sending(job, to, &mut message, links.now());
                    self.send(to, message, links);
                }
                Post::Wasted(work) => self.stats.note_thrown_away(work),
                Post::Probe(to, task) => self.send(to, Message::Demand(task), links),
                Post::Rerun(task) => self.note_rerun(task, links.now()),
                Post::Conflict(conflict) => {
                    self.stats.conflicts += 1;
                    conflict.task.tally.conflicts.add(1);
                    self.note_rerun(conflict.task, links.now());
                    self.policy.note_conflict(&conflict, links.now());
                }
            }
        }
    }

    fn note_rerun(&mut self, task: &Function, now: Time) {
        self.stats.tasks_rerun += 1;
        task.tally.rerun.add(1);
        self.policy.note_rerun(task, now);
    }

    /// Tells the policy and the counts of a job's message, and adds what only the worker knows.
    fn note_sending(&mut self, job: JobId, to: WorkerId, message: &mut Message, now: Time) {
        match message {
            Message::Report(report) => {
                if let Some(end) = &mut report.end {
                    end.worked = now - self.slot(job).started;
                    end.work.add(self.id, self.slot(job).busy);
                }
            }
            Message::Cancel(task) => {
                self.stats.tasks_cancelled += 1;
                if let Some(lent) = self.lent.get(task) {
                    lent.task.tally.cancelled.add(1);
                }
            }
            Message::Demand(task) => {
                if let Some(link) = self.neighbour(to).map(|neighbour| neighbour.link)
                    && let Some(lent) = self.lent.get_mut(task)
                    && let Some(since) = lent.since.take()
                {
                    self.policy.note_overlap(lent.task, now - since, &link);
                }
            }
            Message::Free | Message::Task(_) | Message::Declined(_) | Message::Packed(_) => {}
        }
    }

    pub(super) fn read_mail(&mut self, links: &mut impl Links) {
        while let Some((from, message)) = links.receive() {
            self.handle(from, message, links);
        }
    }

    fn handle(&mut self, from: WorkerId, message: Message, links: &mut impl Links) {
        let job = match message {
            Message::Packed(packet) => {
                let bridge = self
                    .neighbour(from)
                    .and_then(|neighbour| neighbour.bridge.as_mut());
                let unpacked =
                    bridge.map_or(Err("no link to come by"), |bridge| bridge.unpack(&packet));
                let message = unpacked.unwrap_or_else(|why| links.reject(from, why));
                return self.handle(from, message, links);
            }
            Message::Free => {
                if let Some(neighbour) = self.neighbour(from) {
                    neighbour.is_free = true;
                }
                return;
            }
            Message::Task(order) => {
                if let Some(neighbour) = self.neighbour(from) {
                    neighbour.is_informed = false;
                }
                return self.take_task(from, *order, links);
            }
            // A task may have ended while these were on their way.
            Message::Cancel(task) => self.serving.get(&task).copied(),
            Message::Demand(task) => self.serving.get(&task).copied().inspect(|job| {
                // If its calls are short it stops at once, which is better than to share the rest
                // of its range.
                if self.slot(*job).fiber.job().runs_ahead() {
                    self.policy.hold_back(links.now());
                }
            }),
            Message::Declined(task) => {
                self.stats.note_declined(task.0);
                self.lent.remove(&task).map(|lent| lent.job)
            }
            Message::Report(ref report) => match &report.end {
                None => self.lent.get(&report.task).map(|lent| lent.job),
                Some(end) => self.note_end(from, report.task, end, links.now()),
            },
        };
        if let Some(job) = job {
            self.slot(job).fiber.job().mail.deliver(message);
            self.wake(job);
        }
    }

    /// A task that was lent has ended. Returns the job that lent it.
    fn note_end(&mut self, from: WorkerId, id: TaskId, end: &End, now: Time) -> Option<JobId> {
        let Lending { job, task, .. } = self.lent.remove(&id)?;
        if matches!(end.outcome, Outcome::PassedLimit) {
            self.policy.note_passed_limit(task);
        }
        if let Some(link) = self.neighbour(from).map(|neighbour| neighbour.link) {
            task.tally.moved.add(1);
            task.tally.time_away.add(end.worked);
            self.policy.note_result(task, end, &link, now);
        }
        Some(job)
    }

    /// The slot for one more job, whose stacks are then among the spares.
    pub(super) fn make_room(&mut self) -> Option<JobId> {
        let globals = self.world.global_names().len();
        let vacant = || {
            self.slots
                .iter()
                .position(Option::is_none)
                .unwrap_or(self.slots.len())
        };
        let job = self.runnable.is_empty().then(vacant)?;
        if job >= MAX_JOBS || job * globals > MAX_TABLE_ENTRIES {
            return None;
        }
        if self.spares.is_empty() {
            let Settings {
                max_stack, workers, ..
            } = self.world.settings;
            let stacks = Stacks::for_task(
                self.world,
                max_stack / workers.clamp(STACK_DIVISORS.0, STACK_DIVISORS.1),
            )?;
            self.spares.push((stacks, vec![Value::UNFETCHED; globals]));
        }
        Some(job)
    }

    fn take_task(&mut self, from: WorkerId, order: TaskOrder, links: &mut impl Links) {
        let Some((job, (stacks, table))) = self
            .make_room()
            .and_then(|job| Some((job, self.spares.pop()?)))
        else {
            return self.send(from, Message::Declined(order.id), links);
        };
        let TaskOrder { id, function, .. } = order;
        let setup = Setup {
            world: self.world,
            core: self.core,
            stacks,
            globals: table,
        };
        #[allow(unsafe_code)]
        // SAFETY: workers send only such orders.
        let fiber = unsafe { Fiber::task(setup, engines::call, from, order) };
        self.serving.insert(id, job);
        if from != self.id {
            self.stats.tasks_taken += 1;
            if self.world.settings.records {
                self.stats.note_arrival(id.0, links.now(), &function.tally);
            }
        }
        self.add_job(job, fiber, Some((id, function)), links.now());
    }
}

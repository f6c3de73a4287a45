//! The tasks of a job that the scheduler knows of: those under watch, and those on loan to another
//! worker.
//!
//! A task is first only *watched*. If it is still latent a heartbeat later, the code before it is
//! long enough to be worth overlapping. Entries lie in the order of their frames, so only the
//! newest frame's REQUESTs need look here.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::{Job, Pause, Post, Top, Variable};
use crate::heap::{Lent, Value, Word};
use crate::program::{Function, Latent};
use crate::tree::{Given, Message, Outcome, Report, TaskId, TaskOrder, Time, WorkerId};
use crate::unwind::{Cause, Fallible, Signal};

/// How many of the oldest latent tasks one search puts under watch.
const WATCHED_AT_ONCE: usize = 24;

struct Entry {
    frame: *mut Word,
    latent: &'static Latent,
    watched_since: Time,
    loan: Option<Box<Loan>>,
}

/// A task that another worker has, or has finished.
struct Loan {
    id: TaskId,
    worker: WorkerId,
    /// All that the task can reach, held until its result has been counted.
    _inputs: Vec<Value>,
    given: HashMap<Variable, Value>,
    news: VecDeque<News>,
    is_demanded: bool,
    has_ended: bool,
}

/// A report whose values are now this job's.
struct News {
    reads: Vec<Variable>,
    output: Vec<u8>,
    end: Option<(Outcome, Vec<Variable>, Vec<Value>)>,
    span: Time,
}

#[derive(Default)]
pub(super) struct Loans {
    entries: Vec<Entry>,
    /// Cancelled tasks that have not yet reported their end.
    recalled: Vec<Loan>,
    /// Memory is short, so all further tasks run in place.
    is_closed: bool,
}

impl Loans {
    pub fn newest_frame(&self) -> *mut Word {
        self.entries
            .last()
            .map_or(std::ptr::null_mut(), |entry| entry.frame)
    }

    pub fn has_recalled(&self) -> bool {
        !self.recalled.is_empty()
    }

    pub fn has_lent(&self) -> bool {
        self.entries.iter().any(|entry| entry.loan.is_some())
    }

    fn position(&self, frame: *mut Word, latent: &Latent) -> Option<usize> {
        let mut in_frame = self
            .entries
            .iter()
            .enumerate()
            .rev()
            .take_while(|(_, entry)| entry.frame == frame);
        in_frame
            .find(|(_, entry)| std::ptr::eq(entry.latent, latent))
            .map(|(index, _)| index)
    }

    fn position_of(&self, id: TaskId) -> Option<usize> {
        self.entries
            .iter()
            .rposition(|entry| entry.loan.as_ref().is_some_and(|loan| loan.id == id))
    }
}

/// A watched task, for the scheduler to choose.
pub struct Offer {
    index: usize,
    /// Newer frames of the interpreter lie higher.
    pub frame: usize,
    pub function: &'static Function,
    pub watched_since: Time,
}

impl Job<'_> {
    /// The watched tasks, oldest first.
    pub fn offers(&self) -> impl Iterator<Item = Offer> {
        let watched = self
            .loans
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.loan.is_none());
        let watched = watched.take_while(|_| !self.loans.is_closed);
        watched.map(|(index, entry)| Offer {
            index,
            frame: entry.frame.addr(),
            function: entry.latent.task,
            watched_since: entry.watched_since,
        })
    }

    /// Whether the call that the job is about to start belongs to a parallel group.
    pub fn is_in_group(&self) -> bool {
        self.frames()
            .nth(1)
            .is_some_and(|(_, latent)| !latent.is_empty())
    }

    /// Puts the oldest latent tasks that are `wanted`, in the newest `depth` frames, under watch.
    /// Returns how many frames it looked at.
    pub fn watch(&mut self, now: Time, depth: usize, wanted: impl Fn(&Function) -> bool) -> usize {
        let (newest, mut found, mut frames) = (self.loans.newest_frame(), VecDeque::new(), 0);
        for (frame, latent) in self.frames().take(depth) {
            frames += 1;
            let is_new = |latent: &&&Latent| {
                wanted(latent.task) && self.loans.position(frame, latent).is_none()
            };
            latent
                .iter()
                .rev()
                .filter(is_new)
                .for_each(|latent| found.push_front((frame, *latent)));
            found.truncate(WATCHED_AT_ONCE);
            if frame == newest {
                break;
            }
        }
        found
            .iter()
            .for_each(|(frame, latent)| Self::flag_frame(*frame, latent, true));
        self.loans
            .entries
            .extend(found.into_iter().map(|(frame, latent)| Entry {
                frame,
                latent,
                watched_since: now,
                loan: None,
            }));
        frames
    }

    /// Lends a watched task. The caller has entered this job, and sends the order.
    pub fn lend(&mut self, offer: &Offer, id: TaskId, worker: WorkerId) -> TaskOrder {
        let Entry { frame, latent, .. } = self.loans.entries[offer.index];
        let mut held: Vec<Value> = latent
            .inputs
            .iter()
            .map(|place| Self::input(frame, *place))
            .collect();
        let inputs = held.iter().map(Lent::new).collect();
        let given = self.variables_to_lend(latent.task.globals_to_lend(self.world), &mut held);
        let has_far_links = self.world.settings.has_far_links();
        let give = |(variable, value): &(Variable, Value)| {
            let version = has_far_links
                .then(|| self.variables.version(*variable, value, id))
                .flatten();
            Given {
                variable: *variable,
                value: Lent::new(value),
                version,
            }
        };
        let (variables, given) = (
            given.iter().map(give).collect(),
            given.into_iter().collect(),
        );
        let loan = Loan {
            id,
            worker,
            _inputs: held,
            given,
            news: VecDeque::new(),
            is_demanded: false,
            has_ended: false,
        };
        self.loans.entries[offer.index].loan = Some(Box::new(loan));
        TaskOrder {
            id,
            function: latent.task,
            owner: self.owner,
            inputs,
            variables,
            span: self.span.at_spawn(frame, latent),
        }
    }

    /// Takes back a task that was declined, or never sent.
    pub fn take_back(&mut self, id: TaskId) {
        self.loans
            .position_of(id)
            .into_iter()
            .for_each(|index| self.loans.entries[index].loan = None);
        self.loans.recalled.retain(|loan| loan.id != id);
    }

    pub(super) fn receive(&mut self, report: Report) {
        let Report {
            task,
            reads,
            output,
            end,
        } = report;
        let span = end.as_ref().map_or(0, |end| end.span);
        let news = News {
            reads,
            output,
            span,
            end: end.map(|end| (end.outcome, end.writes, end.parcel.open())),
        };
        match self
            .loans
            .position_of(task)
            .and_then(|index| self.loans.entries[index].loan.as_mut())
        {
            Some(loan) => {
                (loan.is_demanded, loan.has_ended) = (false, news.end.is_some());
                loan.news.push_back(news);
            }
            None if news.end.is_some() => self.loans.recalled.retain(|loan| loan.id != task),
            None => {}
        }
    }

    fn remove_entry(&mut self, index: usize) {
        let entry = self.loans.entries.remove(index);
        self.core.lending_frame.set(self.loans.newest_frame());
        let mut in_frame = self
            .loans
            .entries
            .iter()
            .rev()
            .take_while(|other| other.frame == entry.frame);
        Self::flag_frame(
            entry.frame,
            entry.latent,
            in_frame.any(|other| other.latent.flag == entry.latent.flag),
        );
        self.recall(entry.loan);
    }

    /// Cancels every loan, and makes no more. The tasks stay under watch, since their frames go on.
    pub(super) fn stop_lending(&mut self) {
        self.loans.is_closed = true;
        for index in 0..self.loans.entries.len() {
            let loan = self.loans.entries[index].loan.take();
            self.recall(loan);
        }
    }

    fn recall(&mut self, loan: Option<Box<Loan>>) {
        if let Some(loan) = loan.filter(|loan| !loan.has_ended) {
            self.outbox
                .push(Post::Send(loan.worker, Message::Cancel(loan.id)));
            self.loans.recalled.push(*loan);
            self.core.heap.bell.ring();
        }
    }

    /// FREE of a task that was never requested.
    pub fn cancel(&mut self, frame: *mut Word, latent: &Latent) {
        self.loans
            .position(frame, latent)
            .into_iter()
            .for_each(|index| self.remove_entry(index));
    }

    /// Cancels the tasks of a frame that is being unwound.
    #[inline]
    pub fn leave_frame(&mut self, frame: *mut Word) {
        while self.loans.newest_frame() == frame {
            self.remove_entry(self.loans.entries.len() - 1);
        }
    }

    /// Moves the entries of a native frame to the interpreter's frames that take its place. Returns
    /// whether it had any.
    pub fn move_entries(&mut self, native: *mut Word, frames: &[*mut Word]) -> bool {
        let first = self
            .loans
            .entries
            .iter()
            .rposition(|entry| entry.frame != native)
            .map_or(0, |older| older + 1);
        let moving = &mut self.loans.entries[first..];
        for entry in &mut *moving {
            let (depth, latent) = entry
                .latent
                .interpreted
                .expect("the task is one of native code");
            (entry.frame, entry.latent) = (frames[depth], latent);
        }
        moving.sort_by_key(|entry| entry.frame);
        let had_any = !moving.is_empty();
        self.core.lending_frame.set(self.loans.newest_frame());
        had_any
    }

    pub fn recall_all(&mut self) {
        (0..self.loans.entries.len())
            .rev()
            .for_each(|index| self.remove_entry(index));
    }

    /// REQUEST, in the newest lending frame. Returns the task's result, or `None` if it is to run
    /// in place.
    #[inline(never)]
    pub fn request(
        &mut self,
        top: Top,
        frame: *mut Word,
        latent: &'static Latent,
    ) -> Fallible<Option<Value>> {
        let Some(index) = self.loans.position(frame, latent) else {
            return Ok(None);
        };
        let result = self.await_result(top, index);
        self.remove_entry(index);
        result
    }

    fn await_result(&mut self, top: Top, index: usize) -> Fallible<Option<Value>> {
        let mut delivered = 0;
        loop {
            let Some(loan) = &mut self.loans.entries[index].loan else {
                return Ok(None);
            };
            let Some(news) = loan.news.pop_front() else {
                // The task may print for ever, or loop on a stale value, so its end cannot be
                // waited for blindly.
                if !std::mem::replace(&mut loan.is_demanded, true) {
                    self.outbox
                        .push(Post::Send(loan.worker, Message::Demand(loan.id)));
                }
                self.pause(Pause::Blocked, Some(top))?;
                continue;
            };
            let has_passed_limit = matches!(news.end, Some((Outcome::PassedLimit, ..)));
            // This task has no more room than that one. If each of a chain tried for itself, they
            // would take very long.
            if has_passed_limit && self.is_task() && self.still_hold(index, &news.reads)? {
                return Err(Cause::Limit(String::new()).into());
            }
            let is_void = news
                .end
                .as_ref()
                .is_some_and(|(outcome, ..)| outcome.is_void());
            if is_void || !self.still_hold(index, &news.reads)? {
                self.output.skip += delivered;
                self.outbox
                    .push(Post::Rerun(self.loans.entries[index].latent.task));
                self.core.heap.bell.ring();
                return Ok(None);
            }
            self.span.join(news.span);
            delivered += news.output.len();
            self.write_bytes(&news.output)?;
            let Some((outcome, writes, values)) = news.end else {
                continue;
            };
            let mut values = values.into_iter();
            writes
                .into_iter()
                .zip(&mut values)
                .for_each(|(variable, value)| self.write(variable, value));
            let (first, second) = (
                values.next().unwrap_or_default(),
                values.next().unwrap_or_default(),
            );
            return match outcome {
                Outcome::Raised(trace) => Err(Signal {
                    tag: first,
                    value: second,
                    trace,
                }
                .resume()),
                _ => Ok(Some(first)),
            };
        }
    }

    /// Whether each variable that a task has read still has the value that it was given.
    fn still_hold(&mut self, index: usize, reads: &[Variable]) -> Fallible<bool> {
        for &variable in reads {
            let given = self.loans.entries[index]
                .loan
                .as_ref()
                .and_then(|loan| loan.given.get(&variable))
                .map(Value::word);
            if given != Some(self.read(variable)?.word()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

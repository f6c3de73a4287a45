//! The tasks of a job that the scheduler knows of: those under watch, and those on loan to another
//! worker.
//!
//! A task is first only *watched*. If it is still latent a heartbeat later, the code before it is
//! long enough to be worth overlapping. Entries lie in the order of their frames, so only the
//! newest frame's REQUESTs need look here.

mod stores;

use std::collections::VecDeque;

use hashbrown::HashMap;

pub(super) use self::stores::{Lesson, Recalled, Terms};
use super::mail::{Mail, Post};
use super::reductions::Outstanding;
use crate::code::Function;
use crate::heap::{Loads, Patch, Suspects, Value};
use crate::runtime::stack::{FrameAddress, Future};
use crate::runtime::{
    End, Merge, Message, Outcome, Read, Report, TaskId, Time, Variable, Work, WorkerId,
};

struct Entry {
    future: Future,
    watched_since: Time,
    loan: Option<Box<Loan>>,
    /// For the task that stands for a loop: whether that should be shared.
    is_urged: bool,
}

/// A task that another worker has, or has finished.
pub(super) struct Loan {
    id: TaskId,
    worker: WorkerId,
    /// All that the task can reach, held until its result has been counted.
    inputs: Vec<Value>,
    given: HashMap<Variable, Value>,
    news: VecDeque<News>,
    is_demanded: bool,
    has_ended: bool,
    /// What it has cost, once it has ended and until it is committed.
    work: Work,
    terms: Terms,
    /// What it had loaded at its last report, until that is validated.
    loads: Option<Loads>,
    next_probe: Option<Time>,
    /// Whether a probe waits for the lender to check those.
    is_unchecked: bool,
}

/// A report whose values are now this job's.
pub(super) struct News {
    pub reads: Vec<Read>,
    pub output: Vec<u8>,
    pub end: Option<Ending>,
}

pub(super) struct Ending {
    pub outcome: Outcome,
    pub writes: Vec<(Variable, Value)>,
    pub merges: Vec<Outstanding>,
    /// Those of the outcome.
    pub values: Vec<Value>,
    pub patches: Vec<Patch>,
    pub span: Time,
}

/// A watched task, for the scheduler to choose.
pub struct Offer {
    pub(super) index: usize,
    pub frame: FrameAddress,
    pub function: &'static Function,
    pub watched_since: Time,
    /// For a range: how many halves of its loop lie inside it. Each is about half as long as the last.
    pub inner_halves: usize,
}

impl Ending {
    fn of(end: End, suspects: &mut Suspects) -> Self {
        let mut values = end.parcel.open();
        suspects.adopt(&values.split_off(values.len() - end.suspects));
        let mut pairs = values
            .split_off(values.len() - 2 * end.patches.len())
            .into_iter();
        let with_cells = |written| {
            let (object, copy) = pairs.next().zip(pairs.next())?;
            Some(Patch {
                object,
                copy,
                written,
            })
        };
        let patches = end.patches.into_iter().filter_map(with_cells).collect();
        let mut values = values.into_iter();
        let writes = end.writes.into_iter().zip(&mut values).collect();
        let with_values = |merge: Merge| {
            let partials = values.by_ref().take(merge.members.len()).collect();
            (merge, partials)
        };
        Self {
            outcome: end.outcome,
            writes,
            merges: end.merges.into_iter().map(with_values).collect(),
            values: values.collect(),
            patches,
            span: end.span,
        }
    }
}

impl Loan {
    pub fn new(
        id: TaskId,
        worker: WorkerId,
        inputs: Vec<Value>,
        given: Vec<(Variable, Value)>,
        terms: Terms,
    ) -> Self {
        Self {
            id,
            worker,
            inputs,
            given: given.into_iter().collect(),
            news: VecDeque::new(),
            is_demanded: false,
            has_ended: false,
            work: Work::default(),
            terms,
            loads: None,
            next_probe: (!terms.tracked.is_empty()).then(|| terms.lent_at + terms.first_probe),
            is_unchecked: false,
        }
    }

    /// The value that the task was given for a variable.
    pub fn given(&self, variable: &Variable) -> Option<Value> {
        self.given.get(variable).cloned()
    }

    /// Its work, which is then not counted as wasted.
    pub fn take_work(&mut self) -> Work {
        std::mem::take(&mut self.work)
    }

    /// The next report. If none has come, the task is asked for one: it may print for ever, or loop
    /// on a stale value, so its end cannot be waited for blindly.
    pub fn next_news(&mut self, mail: &mut Mail) -> Option<News> {
        let news = self.news.pop_front();
        if news.is_none() && !self.is_demanded {
            self.is_demanded = true;
            mail.send(self.worker, Message::Demand(self.id));
        }
        news
    }
}

/// An entry is named by its index, which holds until an older one is removed.
#[derive(Default)]
pub(super) struct Loans {
    entries: Vec<Entry>,
    /// Cancelled tasks that have not yet reported their end.
    recalled: Vec<Loan>,
    /// Memory is short, so all further tasks run in place.
    is_closed: bool,
    lessons: HashMap<*const Function, Lesson>,
}

impl Loans {
    #[inline]
    pub fn newest_frame(&self) -> FrameAddress {
        self.entries
            .last()
            .map_or(FrameAddress::NONE, |entry| entry.future.frame())
    }

    pub fn newest(&self) -> Option<usize> {
        self.entries.len().checked_sub(1)
    }

    pub fn has_recalled(&self) -> bool {
        !self.recalled.is_empty()
    }

    pub fn has_lent(&self) -> bool {
        self.entries.iter().any(|entry| entry.loan.is_some())
    }

    pub fn future(&self, index: usize) -> Future {
        self.entries[index].future
    }

    pub fn loan(&mut self, index: usize) -> Option<&mut Loan> {
        self.entries[index].loan.as_deref_mut()
    }

    /// The entries of a frame, newest first, if that is the newest that has any.
    fn in_frame(&self, frame: FrameAddress) -> impl Iterator<Item = (usize, Future)> {
        let futures = self.entries.iter().map(|entry| entry.future);
        futures
            .enumerate()
            .rev()
            .take_while(move |(_, future)| future.frame() == frame)
    }

    pub fn position(&self, future: Future) -> Option<usize> {
        let (index, _) = self
            .in_frame(future.frame())
            .find(|(_, other)| *other == future)?;
        Some(index)
    }

    fn slot_of(&mut self, id: TaskId) -> Option<&mut Option<Box<Loan>>> {
        let mut slots = self.entries.iter_mut().map(|entry| &mut entry.loan);
        slots.rfind(|slot| slot.as_ref().is_some_and(|loan| loan.id == id))
    }

    /// Tells of an entry whether its task may be lent or checked now, when `open` halves of the loop
    /// that has paused are latent.
    fn at_boundary(&self, open: usize) -> impl Fn(usize, &Entry) -> bool + use<> {
        let is_range = |entry: &Entry| entry.future.function().graph.is_range;
        let ranges = self.entries.iter().enumerate().rev();
        let ranges = ranges.filter(|(_, entry)| is_range(entry)).take(open);
        let first = ranges.last().map_or(usize::MAX, |(index, _)| index);
        move |index, entry| index >= first || !is_range(entry)
    }

    /// The watched tasks that may be lent now, oldest first.
    pub fn offers(&self, open: usize) -> impl Iterator<Item = Offer> {
        let entries = if self.is_closed {
            &[][..]
        } else {
            &self.entries
        };
        let is_at_boundary = self.at_boundary(open);
        entries
            .iter()
            .enumerate()
            .filter(move |(index, entry)| is_at_boundary(*index, entry))
            .filter(|(_, entry)| entry.loan.is_none() && !entry.future.function().graph.is_loop)
            .map(|(index, entry)| Offer {
                inner_halves: if entry.future.function().graph.is_range {
                    self.entries.len() - 1 - index
                } else {
                    0
                },
                index,
                frame: entry.future.frame(),
                function: entry.future.function(),
                watched_since: entry.watched_since,
            })
    }

    /// The task must be newer than all that have entries.
    pub fn watch(&mut self, future: Future, now: Time) {
        future.set_flag(true);
        self.entries.push(Entry {
            future,
            watched_since: now,
            loan: None,
            is_urged: false,
        });
    }

    /// Tells each loop that `is_due`, given since when it has been watched, to share the rest of its
    /// iterations. Returns whether there was any.
    pub fn urge(&mut self, is_due: impl Fn(&Function, Time) -> bool) -> bool {
        let mut has_urged = false;
        for entry in self.entries.iter_mut().filter(|_| !self.is_closed) {
            let task = entry.future.function();
            if task.graph.is_loop && !entry.is_urged && is_due(task, entry.watched_since) {
                entry.future.set_urged(true);
                entry.is_urged = true;
                has_urged = true;
            }
        }
        has_urged
    }

    pub fn is_shared(&self, future: Future) -> bool {
        let entry = self.position(future).map(|index| &self.entries[index]);
        entry.is_some_and(|entry| entry.is_urged || entry.loan.is_some())
    }

    pub fn lend(&mut self, index: usize, loan: Loan) {
        let earlier = self.entries[index].loan.replace(Box::new(loan));
        assert!(earlier.is_none(), "a task is lent twice");
    }

    /// Takes back a task that was declined, or never sent.
    pub fn take_back(&mut self, id: TaskId) {
        if let Some(slot) = self.slot_of(id) {
            *slot = None;
        }
        self.recalled.retain(|loan| loan.id != id);
    }

    pub fn receive(&mut self, mut report: Report, suspects: &mut Suspects, mail: &mut Mail) {
        let take_work = |end: &mut End| std::mem::take(&mut end.work);
        let work = report.end.as_mut().map(take_work).unwrap_or_default();
        let news = News {
            reads: report.reads,
            output: report.output,
            end: report.end.map(|end| Ending::of(end, suspects)),
        };
        if let Some(Some(loan)) = self.slot_of(report.task) {
            loan.is_demanded = false;
            loan.has_ended = news.end.is_some();
            loan.work = work;
            loan.loads = Some(report.loads);
            loan.is_unchecked = loan.next_probe.is_some();
            loan.news.push_back(news);
        } else if news.end.is_some() {
            self.recalled.retain(|loan| loan.id != report.task);
            mail.post(Post::Wasted(work));
        }
    }

    /// Forgets a task. Returns whether it had to be recalled.
    pub fn remove(&mut self, index: usize, mail: &mut Mail) -> bool {
        let Entry { future, loan, .. } = self.entries.remove(index);
        let flag_stays = self
            .in_frame(future.frame())
            .any(|(_, other)| other.shares_flag_with(future));
        future.set_flag(flag_stays);
        future.set_urged(false);
        self.recall(loan, mail)
    }

    /// Recalls every loan, and makes no more. The tasks stay under watch, since their frames go on.
    pub fn close(&mut self, mail: &mut Mail) {
        self.is_closed = true;
        self.recall_those(mail, |_, _| true);
    }

    /// Stops or allows further loans. Returns whether they were stopped before.
    pub fn set_closed(&mut self, is_closed: bool) -> bool {
        std::mem::replace(&mut self.is_closed, is_closed)
    }

    /// Recalls some loans, and returns their tasks.
    fn recall_those(
        &mut self,
        mail: &mut Mail,
        mut is_wanted: impl FnMut(usize, &mut Entry) -> bool,
    ) -> Vec<Recalled> {
        let mut tasks = Vec::new();
        for index in 0..self.entries.len() {
            let entry = &mut self.entries[index];
            if entry.loan.is_some() && is_wanted(index, entry) {
                tasks.extend(
                    entry
                        .terms()
                        .map(|terms| (entry.future.function(), terms.lent_at)),
                );
                let loan = entry.loan.take();
                self.recall(loan, mail);
            }
        }
        tasks
    }

    fn recall(&mut self, loan: Option<Box<Loan>>, mail: &mut Mail) -> bool {
        let Some(loan) = loan else {
            return false;
        };
        if loan.has_ended {
            if !loan.work.0.is_empty() {
                mail.post(Post::Wasted(loan.work));
            }
            return false;
        }
        mail.send(loan.worker, Message::Cancel(loan.id));
        self.recalled.push(*loan);
        true
    }

    /// Moves the entries of the newest frame to others. Returns whether it had any.
    pub fn move_entries(&mut self, from: FrameAddress, moved: impl Fn(Future) -> Future) -> bool {
        let first = self.entries.len() - self.in_frame(from).count();
        let moving = &mut self.entries[first..];
        for entry in &mut *moving {
            entry.future = moved(entry.future);
        }
        moving.sort_by_key(|entry| entry.future.frame());
        let had_any = !moving.is_empty();
        // After on-stack replacement, both frames list the task that stands for the loop.
        for index in (first..self.entries.len()).rev() {
            let future = self.entries[index].future;
            let earlier = self.entries[..index].iter().rev();
            let mut in_frame = earlier.take_while(|other| other.future.frame() == future.frame());
            if future.function().graph.is_loop
                && let Some(back) = in_frame.position(|other| other.future == future)
            {
                self.entries[index - 1 - back].is_urged |= self.entries.remove(index).is_urged;
            }
        }
        had_any
    }
}

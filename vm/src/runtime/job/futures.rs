//! A job's side of its tasks: finding the latent ones, promoting one, and REQUEST and FREE.
//!
//! A promoted task has run on the values that its variables had at the promotion. *Read-set
//! validation* at the REQUEST checks that each one that it read still has that value, and that the
//! lender has not changed a place that it loaded. Only then do its output, its assignments and its
//! stores count.

#![allow(unsafe_code)]

use std::collections::VecDeque;

use super::loans::{Ending, Loan, News, Offer};
use super::{Job, Post};
use crate::code::{Function, Latent};
use crate::heap::{Lent, Sealed, Signal, Value, Word};
use crate::runtime::stack::{FrameAddress, Future};
use crate::runtime::{
    Cause, Expectation, Fallible, Given, Outcome, Pause, Read, TaskId, TaskOrder, Time, Top,
    Unwind, Variable, WorkerId,
};

/// How many of the oldest latent tasks one search puts under watch.
const WATCHED_AT_ONCE: usize = 24;

/// What the worker does with a job that is paused.
impl Job<'_> {
    /// The address and latent tasks of each frame, newest first.
    fn frames(&self) -> impl Iterator<Item = (FrameAddress, &'static [&'static Latent])> {
        let top = self.context.top();
        top.into_iter()
            .flat_map(|top| self.engines.frames(top, self.world))
    }

    /// The function that it is in.
    pub fn function(&self) -> Option<&'static Function> {
        self.context.top()?.function(self.world)
    }

    /// The watched tasks that may be lent now, oldest first. Of the ranges that are lent between
    /// iterations, those are the newest `open`.
    pub fn offers(&self, open: usize) -> impl Iterator<Item = Offer> {
        let is_safe = self.world.may_freeze() || !self.world.needs.stores;
        let can_lend = is_safe && self.tenant.tenure().can_lend();
        self.loans.offers(open).take_while(move |_| can_lend)
    }

    /// Whether the call that the job is about to start belongs to a parallel group.
    pub fn is_in_group(&self) -> bool {
        let caller = self.frames().nth(1);
        caller.is_some_and(|(_, latent)| !latent.is_empty())
    }

    /// Puts the oldest latent tasks that are `wanted`, in the newest `depth` frames, under watch.
    /// Returns how many frames it looked at, and whether it found any.
    pub fn watch(
        &mut self,
        now: Time,
        depth: usize,
        wanted: impl Fn(&Function) -> bool,
    ) -> (usize, bool) {
        self.watch_up_to(WATCHED_AT_ONCE, now, depth, wanted)
    }

    pub(super) fn watch_up_to(
        &mut self,
        most: usize,
        now: Time,
        depth: usize,
        wanted: impl Fn(&Function) -> bool,
    ) -> (usize, bool) {
        let newest_known = self.loans.newest_frame();
        let mut found = VecDeque::new();
        let mut frames = 0;
        for (frame, tasks) in self.frames().take(depth) {
            frames += 1;
            for latent in tasks.iter().rev() {
                // SAFETY: the frame's safepoint lists the task. The engines remove its entry at its
                // REQUEST or FREE, or when the frame is unwound.
                let future = unsafe { Future::new(frame, latent) };
                if wanted(latent.task) && self.loans.position(future).is_none() {
                    found.push_front(future);
                }
            }
            found.truncate(most);
            if frame == newest_known {
                break;
            }
        }
        for future in &found {
            self.loans.watch(*future, now);
        }
        (frames, !found.is_empty())
    }

    /// Tells each loop that has been watched for as many beats as its site asks to share the rest of
    /// its iterations. Returns whether there was any.
    pub fn urge_loops(&mut self, now: Time, beat: Time) -> bool {
        let core = self.core;
        self.loans.urge(|task, watched_since| {
            let patience = core.loop_history(task.id.as_u32() as usize).patience();
            watched_since <= now.saturating_sub(beat.saturating_mul(patience))
        })
    }

    /// Promotes a watched task: lends what it needs, and returns the order to send.
    pub fn promote(&mut self, offer: &Offer, id: TaskId, worker: WorkerId, now: Time) -> TaskOrder {
        let future = self.loans.future(offer.index);
        let function = future.function();
        let mut held: Vec<Value> = future.inputs().collect();
        // SAFETY: the loan holds each of these values until the task has ended or been declined.
        let lend = |value: &Value| unsafe { Lent::new(value) };
        let inputs = held.iter().map(lend).collect();
        let globals = function.globals_to_lend(self.world);
        // SAFETY: the loan holds `held`.
        let mut given = unsafe { self.variables.to_lend(globals, &mut held) };
        for (variable, value) in &mut given {
            if let Some(nearer) = self.deferred_view(*variable) {
                *value = nearer;
            }
        }
        // A copy that the other side keeps would miss a store, and lose its identity.
        let needs_versions = self.world.settings.has_remote_links() && !self.world.needs.identity;
        let describe = |(variable, value): &(Variable, Value)| Given {
            variable: *variable,
            value: lend(value),
            version: needs_versions
                .then(|| self.variables.version(*variable, value, id))
                .flatten(),
        };
        let variables = given.iter().map(describe).collect();
        let lender = self.tenant.tenure();
        let terms = self.terms_of_loan(function, now);
        self.loans
            .lend(offer.index, Loan::new(id, worker, held, given, terms));
        TaskOrder {
            id,
            function,
            lender,
            tracked: terms.tracked,
            drafts: self.freeze(),
            inputs,
            variables,
            span: self.span.at_spawn(future),
        }
    }

    /// Freezes all cells so far, in a program that can tell them from copies.
    fn freeze(&mut self) -> Sealed {
        if !self.world.may_freeze() {
            return Sealed::default();
        }
        self.tenant.advance();
        self.exposure.note_promotion();
        // SAFETY: `review_loans` thaws nothing that a loan has frozen.
        unsafe { self.overlay.freeze(self.tenant.tenure().current) }
    }

    /// Undoes a promotion whose order was never sent.
    pub fn take_back(&mut self, order: TaskOrder) {
        self.loans.take_back(order.id);
    }
}

/// What the engines do.
impl Job<'_> {
    fn remove_entry(&mut self, index: usize) {
        let was_lent = self.loans.loan(index).is_some();
        if self.loans.remove(index, &mut self.mail) {
            self.core.heap.bell.ring();
        }
        if was_lent {
            self.review_loans();
        }
        self.core.set_lending_frame(self.loans.newest_frame());
    }

    /// Whether a task is on loan, or the loop that it stands for should be shared.
    #[inline(never)]
    pub fn is_shared(&self, future: Future) -> bool {
        self.loans.is_shared(future)
    }

    /// FREE of a task that was never requested.
    pub fn cancel(&mut self, future: Future) {
        if let Some(index) = self.loans.position(future) {
            self.remove_entry(index);
        }
    }

    /// Cancels the tasks of a frame that is being unwound.
    #[inline]
    pub fn leave_frame(&mut self, frame: FrameAddress) {
        while self.loans.newest_frame() == frame
            && let Some(index) = self.loans.newest()
        {
            self.remove_entry(index);
        }
    }

    pub fn cancel_all(&mut self) {
        while let Some(index) = self.loans.newest() {
            self.remove_entry(index);
        }
    }

    /// Moves the entries of a native frame that deoptimises. Returns whether it had any.
    ///
    /// # Safety
    /// `frames` are the interpreter's that take its place, outermost first.
    pub unsafe fn move_entries(&mut self, native: FrameAddress, frames: &[FrameAddress]) -> bool {
        // SAFETY: the caller's promise.
        let moved = |future: Future| unsafe { future.deoptimised(frames) };
        let had_any = self.loans.move_entries(native, moved);
        self.core.set_lending_frame(self.loans.newest_frame());
        had_any
    }

    /// REQUEST, in the newest lending frame. Returns the task's result, or `None` if it is to run
    /// in place.
    #[inline(never)]
    pub fn request(&mut self, top: Top, future: Future) -> Fallible<Option<Value>> {
        let Some(index) = self.loans.position(future) else {
            return Ok(None);
        };
        let mut patches = Vec::new();
        let result = self.await_result(top, index).and_then(|end| {
            let Some(mut end) = end else { return Ok(None) };
            patches = std::mem::take(&mut end.patches);
            self.commit(end).map(Some)
        });
        // Most objects thaw as the loan ends, and the task's stores then go straight into them.
        self.remove_entry(index);
        self.apply_patches(&patches);
        result
    }

    /// The end of a task, if it is on loan and is accepted.
    fn await_result(&mut self, top: Top, index: usize) -> Fallible<Option<Ending>> {
        let task = self.loans.future(index).function();
        let mut delivered = 0;
        if let Some(loan) = self.loans.loan(index) {
            loan.stop_probing();
        }
        while let Some(loan) = self.loans.loan(index) {
            let Some(news) = loan.next_news(&mut self.mail) else {
                self.pause(Pause::Blocked, Some(top))?;
                continue;
            };
            if let Err(lent_at) = self.validate_loads(index) {
                self.output.skip(delivered);
                self.note_conflict((task, lent_at));
                break;
            }
            let outcome = news.end.as_ref().map(|end| &end.outcome);
            // This task has no more room than that one. If each of a chain tried for itself, they
            // would take very long.
            if matches!(outcome, Some(Outcome::PassedLimit))
                && self.is_task()
                && self.validate(index, &news.reads)?
            {
                return Err(Cause::Limit(String::new()).into());
            }
            if outcome.is_some_and(Outcome::is_void) || !self.accepts(index, &news)? {
                self.output.skip(delivered);
                self.mail.post(Post::Rerun(task));
                self.core.heap.bell.ring();
                break;
            }
            delivered += news.output.len();
            self.write_bytes(&news.output)?;
            if let Some(end) = news.end {
                let work = self
                    .loans
                    .loan(index)
                    .map(Loan::take_work)
                    .unwrap_or_default();
                self.gains.work = self.gains.work.saturating_add(work.total());
                if let Some(errand) = self.role.errand_mut() {
                    errand.committed_work.include(work);
                }
                let lesson = self.loans.lesson(task);
                lesson.conflicts = 0;
                lesson.is_proven = true;
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    /// Checks that all which a task is known to have loaded is as it was given. If not, the error is when
    /// that was.
    fn validate_loads(&mut self, index: usize) -> Result<(), Time> {
        let Some((loads, terms)) = self.loans.loan(index).and_then(Loan::take_loads) else {
            return Ok(());
        };
        if self.overlay.conflicts_with(&loads, terms.frozen_below) {
            return Err(terms.lent_at);
        }
        if self.is_task() {
            self.overlay.adopt(&loads);
        }
        Ok(())
    }

    fn accepts(&mut self, index: usize, news: &News) -> Fallible<bool> {
        let mut is_accepted = self.validate(index, &news.reads)?;
        for merge in news.end.iter().flat_map(|end| &end.merges) {
            is_accepted = is_accepted && self.can_merge(merge)?;
        }
        Ok(is_accepted)
    }

    /// Whether each variable that a task has relied on is as it expects.
    fn validate(&mut self, index: usize, reads: &[Read]) -> Fallible<bool> {
        for read in reads {
            let given = self
                .loans
                .loan(index)
                .and_then(|loan| loan.given(&read.variable));
            let target = (&read.variable).into();
            let holds = match (read.expects, given) {
                (Expectation::Integer(guess), _) => {
                    Some(self.read(target)?.word()) == Word::int(guess)
                }
                (Expectation::Given, Some(given)) => self.read(target)?.word() == given.word(),
                (Expectation::FitFor(_) | Expectation::Convertible, Some(given)) => {
                    self.is_fit_for(*read, &given)?
                }
                (_, None) => false,
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Makes a task's updates and assignments, and returns its result or raises its signal.
    fn commit(&mut self, end: Ending) -> Fallible<Value> {
        self.span.join(end.span);
        for merge in end.merges {
            self.merge(merge)?;
        }
        for (variable, value) in end.writes {
            self.write((&variable).into(), value);
        }
        let mut values = end.values.into_iter();
        let mut next = || values.next().unwrap_or_default();
        match end.outcome {
            Outcome::Returned => Ok(next()),
            Outcome::Raised(trace) => Err(Unwind::resume(Signal {
                tag: next(),
                value: next(),
                trace,
            })),
            Outcome::Abandoned | Outcome::PassedLimit => unreachable!("a void task is run again"),
        }
    }
}

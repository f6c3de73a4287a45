//! A job from its start to its end: evaluating its call, pausing for its worker, and publishing
//! what it has done.

#![allow(unsafe_code)]

use super::ahead::Ahead;
use super::role::Role;
use super::{Job, budget};
use crate::code::Function;
use crate::heap::{Lent, Parcel, Patch, Value, Word};
use crate::runtime::stack::Context;
use crate::runtime::{
    Cause, End, Fallible, Merge, Message, Outcome, Pause, Report, TaskOrder, Top, Unwind, Variable,
};

/// How many cells of what it is lent a task copies: a few microseconds' worth.
const COPIED_OF_EACH: usize = 128;
const COPIED_IN_ALL: usize = 512;

/// An engine: it calls a function on the job's empty stack, with a value for each parameter.
pub type Evaluate = fn(&mut Job, &'static Function, Vec<Value>) -> Fallible<Value>;

/// Stacks, and pauses.
impl Job<'_> {
    /// The bottom of the value stack.
    #[inline(always)]
    pub fn stack_base(&self) -> *mut Word {
        self.context.base()
    }

    /// Makes sure that the value stack has its slack beyond `reached`.
    #[inline]
    pub fn grow_value_stack(&mut self, reached: *mut Word) -> Fallible<()> {
        if self.context.grow(reached, self.world) {
            Ok(())
        } else {
            Err(budget::stack_overflow(&self.world.settings))
        }
    }

    /// Fails if the machine stack has grown past its limit.
    #[inline]
    pub fn check_machine_stack(&self, reached: usize) -> Fallible<()> {
        if reached >= self.context.machine_limit() {
            Ok(())
        } else {
            Err(budget::stack_overflow(&self.world.settings))
        }
    }

    /// Runs `work` on the worker's own stack.
    pub fn off_fiber<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        self.context.off_stack(work)
    }

    /// What the interpreter does each time its fuel is spent. `reached` is how far its stack has
    /// grown.
    #[inline(never)]
    pub fn tick(&mut self, top: Top, reached: *mut Word) -> Fallible<()> {
        self.grow_value_stack(reached)?;
        self.pace.spend()?;
        if self.core.heap.bell.is_rung() {
            self.poll(top)?;
        }
        Ok(())
    }

    /// Answers the bell.
    #[cold]
    pub fn poll(&mut self, top: Top) -> Fallible<()> {
        if self.core.heap.take_exhaustion() {
            self.make_room(top)?;
        }
        self.pause(Pause::Polled, Some(top))
    }

    /// Answers the bell from within a primitive that takes long.
    pub(super) fn listen(&mut self) -> Fallible<()> {
        if self.core.heap.bell.is_rung() {
            self.pause(Pause::Polled, None)?;
        }
        Ok(())
    }

    pub(super) fn has_tasks_to_recall(&self) -> bool {
        !self.is_task() && (self.loans.has_lent() || self.loans.has_recalled())
    }

    /// The heap has grown past the allowance. Fails unless that was the fault of tasks, or of cycles.
    fn make_room(&mut self, top: Top) -> Fallible<()> {
        let may_shrink = self.has_tasks_to_recall() || !self.stores.suspects.is_empty();
        if self.has_tasks_to_recall() {
            self.loans.close(&mut self.mail);
            while self.loans.has_recalled() {
                self.pause(Pause::Blocked, Some(top))?;
            }
        }
        self.collect();
        if may_shrink && !self.core.heap.is_full() {
            return Ok(());
        }
        Err(budget::out_of_memory(&self.world.settings))
    }

    /// Lets the worker do its round. With a `top`, it may look through the frames for tasks.
    pub(super) fn pause(&mut self, why: Pause, top: Option<Top>) -> Fallible<()> {
        if !self.mail.is_stopping() {
            self.suspend(why, top);
        }
        self.mail.check_stop()
    }

    fn suspend(&mut self, why: Pause, top: Option<Top>) {
        let for_native_code = self.core.job();
        Context::suspend(self, |job| &mut job.context, why, top);
        // SAFETY: the same native code goes on, if any does.
        unsafe { self.core.replace_job(for_native_code) };
        self.load_core();
        self.read_inbox();
    }

    /// Points the core at this job, which runs from now on.
    pub(super) fn load_core(&mut self) {
        let core = self.core;
        core.heap.bell.guard_stack(self.context.machine_limit());
        // SAFETY: a fiber checks the table's size, and that never changes.
        unsafe { core.set_globals(self.variables.table_address()) };
        core.set_lending_frame(self.loans.newest_frame());
        core.late_boxes.clear();
        core.heap
            .allow(budget::allowance(&self.world.settings, self.is_task()));
    }

    /// Takes in what has happened while the job did not run.
    fn read_inbox(&mut self) {
        while let Some(message) = self.mail.receive() {
            match message {
                Message::Demand(_) => self.announce(|job| {
                    if let Some(errand) = job.role.errand_mut() {
                        errand.is_demanded = true;
                    }
                }),
                Message::Cancel(_) => self.mail.stop(Cause::Abandoned),
                Message::Declined(task) => self.loans.take_back(task),
                Message::Report(report) => {
                    self.overlay.note_arrivals();
                    self.loans
                        .receive(*report, &mut self.stores.suspects, &mut self.mail);
                    // The worker checks the answer to a probe.
                    if self.loans.has_unchecked() {
                        self.core.heap.bell.ring();
                    }
                }
                Message::Free | Message::Task(_) | Message::Packed(_) => {
                    unreachable!("the worker keeps these")
                }
            }
        }
        self.review_loans();
    }
}

/// The start and the end.
impl Job<'_> {
    /// Evaluates a call, and then waits until no other job holds anything of this one.
    fn evaluate(
        &mut self,
        engine: Evaluate,
        function: &'static Function,
        parameters: Vec<Value>,
    ) -> Fallible<Value> {
        self.read_inbox();
        let result = self
            .mail
            .check_stop()
            .and_then(|()| engine(self, function, parameters));
        self.engines.continuation = Value::NIL;
        self.variables.forget_versions();
        while self.loans.has_recalled() {
            self.suspend(Pause::Blocked, None);
        }
        result
    }

    /// The life of the root job.
    pub fn run_root(
        &mut self,
        engine: Evaluate,
        function: &'static Function,
        parameters: Vec<Value>,
    ) -> Fallible<Value> {
        let result = self.evaluate(engine, function, parameters);
        self.publish();
        match self.mail.check_stop() {
            Err(unwind) if matches!(unwind.cause, Cause::Output(_)) => Err(unwind),
            _ => result,
        }
    }

    /// The life of a task, which ends in its last report.
    pub(super) fn run_task(&mut self, engine: Evaluate, mut order: TaskOrder) {
        self.span.join(order.span);
        let drafts = std::mem::take(&mut order.drafts);
        self.overlay.inherit(order.tracked, drafts);
        let inputs = self.accept(&order);
        let ahead = order.function.graph.runs_ahead.then(|| {
            let held = self.core.heap.held_bytes();
            Ahead::new(self.world.settings.max_heap, held, self.clock())
        });
        if let Some(errand) = self.role.errand_mut() {
            errand.ahead = ahead;
        }
        let result = self.evaluate(engine, order.function, inputs);
        let end = self.conclude(result);
        budget::share_free_cells(&self.core.heap, &self.world.settings);
        self.report(Some(end));
        self.overlay.clear_marks();
    }

    /// Takes what a task is lent, and returns its parameters.
    fn accept(&mut self, order: &TaskOrder) -> Vec<Value> {
        let may_copy = !self.world.needs.identity;
        let mut budget = if may_copy { COPIED_IN_ALL } else { 0 };
        let mut copy = |lent: &Lent| {
            let share = budget.min(COPIED_OF_EACH);
            let mut left = share;
            let value = lent.get().local_copy(&mut left);
            budget -= share - left;
            value
        };
        let inputs = order.inputs.iter().map(&mut copy).collect();
        for given in &order.variables {
            self.variables.accept(given, copy(&given.value));
        }
        inputs
    }

    /// Gives all that is left of a task to its parent.
    fn conclude(&mut self, mut result: Fallible<Value>) -> End {
        let is_tentative = self.role.errand().is_some_and(|errand| errand.is_tentative);
        if let Err(unwind) = &result
            && (self.may_be_spurious(unwind) || (is_tentative && unwind.is_signal()))
        {
            result = Err(Cause::Abandoned.into());
        }
        let mut changes = self.take_changes();
        let errand = self.role.errand_mut().expect("only a task has an end");
        errand.has_passed_limit = result
            .as_ref()
            .is_err_and(|unwind| matches!(unwind.cause, Cause::Limit(_)));
        let mut results = None;
        if let Some(ahead) = errand.ahead.take() {
            // These belong to a call that did not yield.
            changes = Changes::default();
            self.output.take();
            results = ahead.is_lead().then(|| ahead.len());
            result = Ok(ahead.into_vector());
        }
        let outcome = match result.map_err(|unwind| *unwind) {
            Ok(value) => {
                changes.values.push(value);
                Outcome::Returned
            }
            Err(Unwind {
                cause: Cause::Signal { tag, value },
                trace,
                ..
            }) => {
                changes.values.extend([tag, value]);
                Outcome::Raised(trace)
            }
            Err(_) if errand.has_passed_limit => Outcome::PassedLimit,
            Err(_) => Outcome::Abandoned,
        };
        if outcome.is_void() {
            changes = Changes::default();
        }
        let parent = errand.parent;
        let work = std::mem::take(&mut errand.committed_work);
        self.collect();
        let suspects = self.stores.suspects.take();
        let mut values = changes.values;
        let mut patches = Vec::new();
        for patch in changes.patches {
            values.extend([patch.object, patch.copy]);
            patches.push(patch.written);
        }
        End {
            suspects: suspects.len(),
            outcome,
            writes: changes.writes,
            merges: changes.merges,
            patches,
            // SAFETY: its frames, variables, drafts and loans are gone, so the job holds nothing else.
            // The parent holds what it lent until it has opened this.
            parcel: unsafe { Parcel::new(values.into_iter().chain(suspects).collect(), parent) },
            results,
            worked: 0,
            work,
            words: 0,
            span: self.span.length(),
        }
    }

    fn take_changes(&mut self) -> Changes {
        let (merges, partials): (Vec<_>, Vec<_>) = self.take_deferrals().into_iter().unzip();
        let (writes, mut values) = self.variables.take_assignments();
        values.extend(partials.into_iter().flatten());
        Changes {
            writes,
            merges,
            values,
            patches: self.overlay.take_patches(),
        }
    }
}

/// What a task has done to its lender's variables and data.
#[derive(Default)]
struct Changes {
    writes: Vec<Variable>,
    merges: Vec<Merge>,
    /// In the order of a parcel.
    values: Vec<Value>,
    patches: Vec<Patch>,
}

/// News: the output and the reads that someone is waiting for.
impl Job<'_> {
    pub fn has_news(&self) -> bool {
        // The engines do not say when a task has loaded more.
        let may_load = self.is_task() && self.is_tracking() && !self.runs_ahead();
        self.has_urgent_news() || (may_load && self.role.is_demanded())
    }

    /// Whether it has more to tell than what it has loaded.
    pub fn has_urgent_news(&self) -> bool {
        let has_any = match self.role.ahead() {
            Some(ahead) => ahead.is_lead(),
            None => !self.output.is_empty() || self.variables.has_unreported_reads(),
        };
        has_any && self.role.is_demanded()
    }

    /// How many entries its next report has for what it has loaded, at most.
    pub fn count_loads(&self) -> usize {
        self.overlay.count_loads()
    }

    /// Makes a change, and rings the bell if it gives the job news, so that the worker plans to
    /// publish them.
    pub(super) fn announce<T>(&mut self, change: impl FnOnce(&mut Self) -> T) -> T {
        let urgency = |job: &Self| (job.has_urgent_news(), job.has_news());
        let before = urgency(self);
        let result = change(self);
        if urgency(self) > before {
            self.core.heap.bell.ring();
        }
        result
    }

    /// Passes its news on: to the parent, or to the host. A failure stops the job at its next
    /// pause.
    pub fn publish(&mut self) {
        if !self.has_news() {
            return;
        }
        match &mut self.role {
            Role::Root(home) => {
                let text = self.output.take_resolved();
                match home.call(|host| host.write(&text)) {
                    Ok(Ok(())) => {}
                    Ok(Err(failure)) => self.mail.stop(Cause::Output(failure)),
                    Err(cause) => self.mail.stop(cause),
                }
            }
            // The call that it is in may never end, and the loop may not need it.
            Role::Task(errand) if errand.ahead.is_some() => self.mail.stop(Cause::Abandoned),
            Role::Task(_) => self.report(None),
        }
    }

    fn report(&mut self, end: Option<End>) {
        let errand = self.role.errand_mut().expect("only a task reports");
        errand.is_demanded = false;
        let report = Box::new(Report {
            task: errand.id,
            reads: self.variables.take_reads(),
            loads: self.overlay.loads(),
            output: self.output.take(),
            end,
        });
        self.mail
            .send(errand.parent_worker, Message::Report(report));
    }
}

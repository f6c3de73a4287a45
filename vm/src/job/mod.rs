//! A job is one line of evaluation: the main function on worker 1, or a task that was handed over.
//! It has its own stacks, cells, view of the variables and output, and runs on one worker until it
//! pauses.
//!
//! A task is a function of what it was lent. It changes nothing outside itself; its reads,
//! assignments, output and result go to its parent in reports, and take effect there, at the
//! REQUEST, if what it read still holds. If not, or if it meets something that only worker 1 can
//! do, the parent runs the call in place.

mod ahead;
mod columns;
mod core;
mod fiber;
mod loans;
mod memory;
mod meter;
mod output;
mod reserved;
mod variables;

use std::any::Any;
use std::collections::VecDeque;

pub use self::columns::{Motion, column_after};
pub use fiber::{Fiber, Pause, Stacks, Top};
pub use loans::Offer;
pub use variables::Variable;

pub use self::core::Core;
use crate::builtins;
use crate::heap::{Lent, Owner, Parcel, Value, Word};
use crate::host::Host;
use crate::interp::{self, FUEL};
use crate::native;
use crate::program::Function;
use crate::tree::{End, Message, Outcome, Report, TaskId, TaskOrder, WorkerId};
use crate::unwind::{Cause, Fallible, Unwind};
use crate::world::{Engine, Schedule, World};

/// How many cells of what it is lent a task copies: a few microseconds' worth.
const COPIED_OF_EACH: usize = 128;
const COPIED_IN_ALL: usize = 512;

/// Whom a task works for.
#[derive(Clone, Copy)]
struct Parent {
    worker: WorkerId,
    task: TaskId,
    owner: Owner,
}

/// What a job has for its worker to do.
pub enum Post {
    Send(WorkerId, Message),
    /// A task of this function had to be run again in place.
    Rerun(&'static Function),
}

pub struct Job<'a> {
    pub world: &'a World,
    pub core: &'a Core,
    pub owner: Owner,
    /// The frames that `call/cc` has moved from the bottom of the stack to the heap.
    pub continuation: Value,
    /// How many calls and loop passes the interpreter makes between two ticks.
    pub fuel: u32,
    pub native: native::State,
    pub span: meter::Span,
    pub inbox: VecDeque<Message>,
    pub outbox: Vec<Post>,
    /// Why it must stop at its next pause.
    pub stop: Option<Cause>,
    pub has_passed_limit: bool,
    parent: Option<Parent>,
    host: Option<&'a mut dyn Host>,
    /// What the host has panicked with. The run then ends, and the machine resumes the panic.
    pub host_panic: Option<Box<dyn Any + Send>>,
    /// Whether the parent is waiting for a report.
    is_demanded: bool,
    ahead: Option<ahead::Ahead>,
    steps_left: Option<u64>,
    variables: variables::Variables,
    output: output::Output,
    loans: loans::Loans,
    context: fiber::Context,
}

impl<'a> Job<'a> {
    fn new(world: &'a World, core: &'a Core, owner: Owner, globals: Vec<Value>) -> Self {
        let is_eager =
            world.settings.schedule == Schedule::Eager && world.settings.all_workers() > 1;
        let (continuation, native, span, inbox, outbox, output, loans, context) =
            Default::default();
        Self {
            world,
            core,
            owner,
            continuation,
            fuel: if is_eager || world.settings.engine == Engine::Native {
                1
            } else {
                FUEL
            },
            native,
            span,
            inbox,
            outbox,
            stop: None,
            has_passed_limit: false,
            parent: None,
            host: None,
            host_panic: None,
            is_demanded: false,
            ahead: None,
            steps_left: world.settings.max_steps,
            variables: variables::Variables::new(globals),
            output,
            loans,
            context,
        }
    }

    pub fn root(
        world: &'a World,
        core: &'a Core,
        globals: Vec<Value>,
        host: &'a mut dyn Host,
        column: usize,
    ) -> Self {
        let mut job = Self {
            host: Some(host),
            ..Self::new(world, core, Owner::ROOT, globals)
        };
        job.output.column = column;
        job
    }

    /// `globals` is a table in which every entry is unfetched.
    pub fn task(world: &'a World, core: &'a Core, owner: Owner, globals: Vec<Value>) -> Self {
        Self::new(world, core, owner, globals)
    }

    pub fn is_task(&self) -> bool {
        self.host.is_none()
    }

    /// Fails in a task, so that the call is run again at home.
    pub fn require_home(&self) -> Fallible<()> {
        if self.is_task() {
            Err(Cause::Abandoned.into())
        } else {
            Ok(())
        }
    }

    pub fn show(&self, value: &Value) -> String {
        builtins::show(value, &self.world.symbols)
    }

    /// What the interpreter does each time its fuel is spent. `reached` is how far its stack has
    /// grown.
    #[inline(never)]
    pub fn tick(&mut self, top: Top, reached: *mut Word) -> Fallible<()> {
        if !self.grow_value_stack(reached) {
            return Err(self.stack_overflow());
        }
        if let (Some(left), Some(all)) = (&mut self.steps_left, self.world.settings.max_steps) {
            let spent = || {
                Cause::Limit(format!(
                    "it has not ended after {all} calls and loop passes"
                ))
            };
            *left = left.checked_sub(self.fuel.into()).ok_or_else(spent)?;
        }
        if self.core.heap.bell.is_rung() {
            self.poll(top)
        } else {
            Ok(())
        }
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
    fn listen(&mut self) -> Fallible<()> {
        if self.core.heap.bell.is_rung() {
            self.pause(Pause::Polled, None)
        } else {
            Ok(())
        }
    }

    /// Lets the worker do its round. With a `top`, it may look through the frames for tasks.
    fn pause(&mut self, why: Pause, top: Option<Top>) -> Fallible<()> {
        if self.stop.is_none() {
            self.suspend(why, top);
            self.read_inbox();
        }
        self.check_stop()
    }

    fn check_stop(&mut self) -> Fallible<()> {
        self.stop.take().map_or(Ok(()), |cause| Err(cause.into()))
    }

    fn read_inbox(&mut self) {
        while let Some(message) = self.inbox.pop_front() {
            match message {
                Message::Demand(_) => self.announce(|job| job.is_demanded = true),
                Message::Cancel(_) => self.stop = Some(Cause::Abandoned),
                Message::Declined(task) => self.take_back(task),
                Message::Report(report) => self.receive(*report),
                Message::Free | Message::Task(_) | Message::Packed(_) => {
                    unreachable!("the worker keeps these")
                }
            }
        }
    }

    /// Evaluates a call, and then waits until no other job holds anything of this one.
    fn evaluate(&mut self, function: &'static Function, parameters: Vec<Value>) -> Fallible<Value> {
        self.read_inbox();
        let result = self
            .check_stop()
            .and_then(|()| interp::call(self, function, parameters));
        self.continuation = Value::NIL;
        self.variables.forget_versions();
        while self.loans.has_recalled() {
            self.suspend(Pause::Blocked, None);
            self.read_inbox();
        }
        result
    }

    /// The life of the root job.
    pub fn run_root(
        &mut self,
        function: &'static Function,
        parameters: Vec<Value>,
    ) -> Fallible<Value> {
        let result = self.evaluate(function, parameters);
        self.publish();
        match self.stop.take() {
            Some(failure @ Cause::Output(_)) => Err(failure.into()),
            _ => result,
        }
    }

    /// The life of a task, which ends in its last report.
    pub fn run_task(&mut self, from: WorkerId, order: TaskOrder) {
        let parent = Parent {
            worker: from,
            task: order.id,
            owner: order.owner,
        };
        (self.parent, self.span.length) = (Some(parent), order.span);
        let mut budget = COPIED_IN_ALL;
        let mut accept = |lent: Lent| {
            let (share, mut left) = (budget.min(COPIED_OF_EACH), budget.min(COPIED_OF_EACH));
            let value = lent.accept().nearby(&mut left);
            budget -= share - left;
            value
        };
        let inputs = order.inputs.into_iter().map(&mut accept).collect();
        order
            .variables
            .into_iter()
            .for_each(|given| self.variables.accept(&given, accept(given.value)));
        self.ahead = order
            .function
            .graph
            .runs_ahead
            .then(|| ahead::Ahead::new(self));
        let mut result = self.evaluate(order.function, inputs);
        let (mut writes, mut values) = self.variables.take_assignments();
        let results = self
            .ahead
            .as_ref()
            .filter(|ahead| ahead.is_lead())
            .map(ahead::Ahead::len);
        self.has_passed_limit = result
            .as_ref()
            .is_err_and(|unwind| matches!(unwind.cause, Cause::Limit(_)));
        if let Some(ahead) = self.ahead.take() {
            // These belong to a call that did not yield.
            (writes, values, _) = (Vec::new(), Vec::new(), self.output.take());
            result = Ok(ahead.into_vector());
        }
        let outcome = match result.map_err(|unwind| *unwind) {
            Ok(value) => {
                values.push(value);
                Outcome::Returned
            }
            Err(Unwind {
                cause: Cause::Signal { tag, value },
                trace,
                ..
            }) => {
                values.extend([tag, value]);
                Outcome::Raised(trace)
            }
            Err(_) => {
                values.clear();
                if self.has_passed_limit {
                    Outcome::PassedLimit
                } else {
                    Outcome::Abandoned
                }
            }
        };
        let (parcel, span) = (Parcel::new(values, parent.owner), self.span.length);
        self.share_free_cells();
        self.report(Some(End {
            outcome,
            writes,
            parcel,
            results,
            worked: 0,
            words: 0,
            span,
        }));
    }

    fn report(&mut self, end: Option<End>) {
        let Some(parent) = self.parent else { return };
        let report = Report {
            task: parent.task,
            reads: self.variables.take_reads(),
            output: self.output.take(),
            end,
        };
        self.outbox
            .push(Post::Send(parent.worker, Message::Report(Box::new(report))));
        self.is_demanded = false;
    }

    /// Whether it has output or reads that someone is waiting for.
    pub fn has_news(&self) -> bool {
        let has_any = match &self.ahead {
            Some(ahead) => ahead.is_lead(),
            None => !self.output.is_empty() || self.variables.has_unreported_reads(),
        };
        (!self.is_task() || self.is_demanded) && has_any
    }

    /// Passes its news on: to the parent, or out of the machine.
    pub fn publish(&mut self) {
        match self.parent {
            _ if !self.has_news() => {}
            // The call that it is in may never end, and the loop may not need it.
            Some(_) if self.runs_ahead() => self.stop = Some(Cause::Abandoned),
            Some(_) => self.report(None),
            None => self.flush(),
        }
    }

    /// The globals, and the column in which the output ends.
    pub fn into_remains(self) -> (Vec<Value>, usize) {
        (self.variables.into_table(), self.output.column)
    }
}

//! Runs a job in a coroutine, so that it can pause anywhere and its worker can turn to another.

#![allow(unsafe_code)]

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::life::Evaluate;
use super::output::Output;
use super::pace::Pace;
use super::role::{Errand, Home, Role};
use super::variables::Variables;
use super::{Job, Remains};
use crate::code::World;
use crate::heap::{Overlay, Stores, Tenant, Tenure, Value};
use crate::runtime::stack::{Context, Yield};
use crate::runtime::{Core, Host, Pause, Stacks, TaskOrder, WorkerId};

/// What any job starts with.
pub struct Setup<'a> {
    pub world: &'a World,
    pub core: &'a Core,
    pub stacks: Stacks,
    /// For a task, a table in which every entry is unfetched.
    pub globals: Vec<Value>,
}

/// It must be resumed until its job ends.
pub struct Fiber<'a> {
    coroutine: Coroutine<(), Yield, (), DefaultStack>,
    /// The job as it last handed itself over.
    paused: *mut Job<'a>,
    owned: *mut Job<'a>,
}

impl<'a> Fiber<'a> {
    /// The root job, whose output starts in `column`.
    ///
    /// # Safety
    /// No other job runs as the root on this machine, and the globals, stores and tenure are those that
    /// the last left.
    pub unsafe fn root(
        setup: Setup<'a>,
        host: &'a mut dyn Host,
        column: usize,
        (stores, tenure): (Stores, Tenure),
        life: impl FnOnce(&mut Job<'a>) + 'a,
    ) -> Self {
        let role = Role::Root(Home::new(host));
        // SAFETY: the caller's promise.
        let mut fiber = unsafe { Self::new(setup, tenure, role, life) };
        fiber.job().output = Output::starting_in(column);
        fiber.job().stores = stores;
        fiber
    }

    /// The job of a task that has come from another worker.
    ///
    /// # Safety
    /// The order comes from a promotion, or from a bridge.
    pub unsafe fn task(
        setup: Setup<'a>,
        engine: Evaluate,
        from: WorkerId,
        order: TaskOrder,
    ) -> Self {
        let role = Role::Task(Errand {
            id: order.id,
            parent_worker: from,
            parent: order.lender,
            is_demanded: false,
            has_passed_limit: false,
            is_tentative: false,
            ahead: None,
            committed_work: Default::default(),
        });
        let tenure = order.lender.of_task();
        // SAFETY: the task sees no cell that is newer than its promotion, but for those that it makes.
        unsafe { Self::new(setup, tenure, role, move |job| job.run_task(engine, order)) }
    }

    unsafe fn new(
        setup: Setup<'a>,
        tenure: Tenure,
        role: Role<'a>,
        life: impl FnOnce(&mut Job<'a>) + 'a,
    ) -> Self {
        let Setup {
            world,
            core,
            stacks,
            globals,
        } = setup;
        // The engines index the table unchecked.
        assert_eq!(globals.len(), world.global_names().len());
        let (context, machine_stack) = Context::new(stacks, world);
        let job = Box::into_raw(Box::new(Job {
            world,
            core,
            // SAFETY: the caller has promised the tenure, and a job's values stay in the job.
            tenant: unsafe { Tenant::new(&core.heap, tenure) },
            role,
            context,
            variables: Variables::new(globals),
            output: Output::default(),
            gains: Default::default(),
            partials: Default::default(),
            loans: Default::default(),
            stores: Stores::default(),
            overlay: Overlay::new(tenure.first),
            exposure: Default::default(),
            open_ranges: None,
            pace: Pace::new(&world.settings),
            mail: Default::default(),
            engines: Default::default(),
            span: Default::default(),
        }));
        let body = move |yielder: &Yielder<(), Yield>, ()| {
            // SAFETY: while the fiber runs, its worker does not touch the job.
            let job = unsafe { &mut *job };
            // SAFETY: this is that coroutine.
            unsafe { job.context.begin(yielder) };
            job.load_core();
            life(job);
            job.context.end();
        };
        // SAFETY: what the body borrows outlives `'a`, and so the fiber.
        let coroutine = unsafe { Coroutine::with_stack_unchecked(machine_stack, body) };
        Self {
            coroutine,
            paused: job,
            owned: job,
        }
    }

    /// The paused job, for whatever touches none of its values.
    pub fn job(&mut self) -> &mut Job<'a> {
        // SAFETY: the fiber is not running, since `resume` needs the same borrow.
        unsafe { &mut *self.paused }
    }

    /// Works with the paused job's values.
    pub fn enter<T>(&mut self, work: impl FnOnce(&mut Job<'a>) -> T) -> T {
        let job = self.job();
        job.tenant.enter(|| work(job))
    }

    /// Runs the job until it pauses, or to its end.
    pub fn resume(&mut self) -> Option<Pause> {
        let tenant = self.job().tenant;
        match tenant.enter(|| self.coroutine.resume(())) {
            CoroutineResult::Yield((pause, job)) => {
                self.paused = job.cast();
                Some(pause)
            }
            CoroutineResult::Return(()) => {
                self.paused = self.owned;
                None
            }
        }
    }

    /// What is left of a job that has ended, and its stacks for another.
    pub fn finish(self) -> (Remains, Stacks) {
        let machine_stack = self.coroutine.into_stack();
        // SAFETY: the pointer came from a box, and the coroutine that used it is gone.
        let job = *unsafe { Box::from_raw(self.owned) };
        let remains = Remains {
            globals: job.variables.into_table(),
            stores: job.stores,
            tenure: job.tenant.tenure(),
            column: job.output.column(),
            has_passed_limit: job
                .role
                .errand()
                .is_some_and(|errand| errand.has_passed_limit),
            host_panic: match job.role {
                Role::Root(home) => home.into_panic(),
                Role::Task(_) => None,
            },
        };
        // SAFETY: this stack came with the context.
        (remains, unsafe { job.context.into_stacks(machine_stack) })
    }
}

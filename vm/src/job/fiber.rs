//! Runs a job on stacks of its own, so that it can pause anywhere and its worker can turn to
//! another.

#![allow(unsafe_code)]

use std::ptr::null_mut;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::Job;
use super::reserved::Reserved;
use crate::heap::Word;
use crate::interp::{Frame, stack_slack};
use crate::native;
use crate::program::{Function, Latent, Place};
use crate::system::Reservation;
use crate::world::World;

/// Room on the machine stack, past its limit, for the VM's own code and for one native frame of any
/// size.
const HEADROOM_BYTES: usize = 4 << 20;

/// How much of a value stack is committed at first, beside its slack. Each time that it is used up,
/// it doubles.
const FIRST_COMMIT: usize = 1 << 20;

/// Why a job has paused.
#[derive(Clone, Copy, PartialEq)]
pub enum Pause {
    /// The bell rang.
    Polled,
    /// It can go on only after a message.
    Blocked,
}

/// The newest frame of a paused job.
#[derive(Clone, Copy)]
pub enum Top {
    Interpreted(Frame),
    Native(native::Frame),
}

/// Address space for one job. Pages take memory only once they are touched.
pub struct Stacks {
    machine: DefaultStack,
    values: ValueStack,
}

struct ValueStack {
    memory: Reserved,
    /// The limit of both stacks.
    bytes: usize,
    _reservation: Option<Reservation>,
}

impl Stacks {
    pub fn new(world: &World, bytes: usize) -> Option<Self> {
        let mut memory = Reserved::new(bytes + stack_slack(world))?;
        memory.commit(stack_slack(world)).then_some(())?;
        let machine = DefaultStack::new(bytes + HEADROOM_BYTES).ok()?;
        Some(Self {
            machine,
            values: ValueStack {
                memory,
                bytes,
                _reservation: None,
            },
        })
    }

    /// As `new`, but these must leave room for the heap.
    pub fn for_task(world: &World, bytes: usize) -> Option<Self> {
        let _reservation = Some(Reservation::new(
            2 * bytes + stack_slack(world) + HEADROOM_BYTES,
        )?);
        Self::new(world, bytes).map(|Self { machine, values }| Self {
            machine,
            values: ValueStack {
                _reservation,
                ..values
            },
        })
    }

    /// Whether they have room for the frames of all that is loaded now.
    pub fn suit(&mut self, world: &World) -> bool {
        self.values.memory.len() >= self.values.bytes + stack_slack(world)
            && self.values.memory.commit(stack_slack(world))
    }
}

/// A paused job hands its worker a pointer to itself, so the worker's use of it nests inside its
/// own.
type Yield = (Pause, *mut ());

/// What a job knows of its fiber.
pub(super) struct Context {
    yielder: *const Yielder<(), Yield>,
    base: *mut Word,
    /// How far the value stack may grow before more of it must be committed.
    limit: *mut Word,
    values: Option<ValueStack>,
    /// The lowest address that native code may take the machine stack to.
    machine_limit: usize,
    top: Option<Top>,
}

impl Default for Context {
    fn default() -> Self {
        Self {
            yielder: std::ptr::null(),
            base: null_mut(),
            limit: null_mut(),
            values: None,
            machine_limit: 0,
            top: None,
        }
    }
}

impl Job<'_> {
    pub fn stack_base(&self) -> *mut Word {
        self.context.base
    }

    /// Makes sure that the value stack has its slack beyond `reached`. Returns false if that is
    /// past its limit.
    #[inline]
    pub fn grow_value_stack(&mut self, reached: *mut Word) -> bool {
        reached <= self.context.limit
            || self.commit_value_stack(reached.addr() - self.context.base.addr())
    }

    #[cold]
    fn commit_value_stack(&mut self, used: usize) -> bool {
        let Some(values) = &mut self.context.values else {
            return false;
        };
        let allowed = (2 * used).max(FIRST_COMMIT).min(values.bytes);
        let has_room = used <= allowed && values.memory.commit(allowed + stack_slack(self.world));
        if has_room {
            self.context.limit = self.context.base.wrapping_byte_add(allowed);
        }
        has_room
    }

    /// Whether the machine stack has grown past its limit.
    pub fn is_too_deep(&self, stack_address: usize) -> bool {
        stack_address < self.context.machine_limit
    }

    /// Runs `work` on the worker's own stack.
    pub fn off_fiber<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        // SAFETY: as in `suspend`.
        unsafe { (*self.context.yielder).on_parent_stack(work) }
    }

    /// Points the core at this job.
    pub(super) fn load_core(&mut self) {
        self.core.heap.bell.guard_stack(self.context.machine_limit);
        self.core.globals.set(self.variables.table_address());
        self.core.lending_frame.set(self.loans.newest_frame());
        self.core.heap.allow(self.heap_allowance());
    }

    pub(super) fn suspend(&mut self, why: Pause, top: Option<Top>) {
        self.context.top = top;
        let (yielder, for_native_code) = (self.context.yielder, self.core.job.get());
        // SAFETY: a job's code runs only inside its fiber, where the yielder lives.
        unsafe { (*yielder).suspend((why, std::ptr::from_mut(self).cast())) };
        self.context.top = None;
        self.core.job.set(for_native_code);
        self.load_core();
    }

    /// The address and latent tasks of each frame of a paused job, newest first.
    pub(super) fn frames(&self) -> impl Iterator<Item = (*mut Word, &'static [&'static Latent])> {
        let tops = self.context.top.into_iter().flat_map(|top| {
            [top]
                .into_iter()
                .chain(self.native.below.iter().rev().copied())
        });
        // SAFETY: `top` is set only while the job is paused in that frame, and those below it are
        // paused in calls.
        tops.flat_map(|top| unsafe {
            let (interpreted, native) = match top {
                Top::Interpreted(frame) => (Some(frame.latent_tasks(self.world)), None),
                Top::Native(frame) => (None, Some(frame.latent_tasks(self.world))),
            };
            interpreted
                .into_iter()
                .flatten()
                .chain(native.into_iter().flatten())
        })
    }

    /// The function that a paused job is in.
    pub fn function(&self) -> Option<&'static Function> {
        match self.context.top? {
            Top::Interpreted(frame) => frame
                .safepoint(self.world)
                .map(|safepoint| safepoint.function),
            // SAFETY: `top` is set only while the job is paused in that frame.
            Top::Native(frame) => unsafe { frame.function(self.world) },
        }
    }

    /// Tells a frame in which `latent` is whether the scheduler has an entry for it.
    pub(super) fn flag_frame(frame: *mut Word, latent: &Latent, has_entry: bool) {
        if let Some((slot, bit)) = latent.flag {
            // SAFETY: the frame is on the job's stack, and has that slot.
            let bits = unsafe { &mut (*frame.offset(slot as isize)).0 };
            *bits = if has_entry {
                *bits & !u64::from(bit)
            } else {
                *bits | u64::from(bit)
            };
        }
    }

    /// An input of a task that is latent in `frame`.
    pub(super) fn input(frame: *mut Word, place: Place) -> crate::heap::Value {
        let word = match place {
            // SAFETY: a frame keeps the inputs of a latent task live, and in their places.
            Place::Slot(slot, plus) => Word(
                unsafe { *frame.offset(slot as isize) }
                    .0
                    .wrapping_add_signed(plus),
            ),
            Place::Constant(word) => word,
        };
        // SAFETY: as above.
        unsafe { crate::heap::Value::borrow_all(&[word])[0].clone() }
    }
}

pub struct Fiber<'a> {
    coroutine: Coroutine<(), Yield, (), DefaultStack>,
    job: *mut Job<'a>,
    owned: *mut Job<'a>,
}

impl<'a> Fiber<'a> {
    /// A fiber that will run `life`. It must be resumed until that ends.
    pub fn new(mut job: Job<'a>, stacks: Stacks, life: impl FnOnce(&mut Job<'a>) + 'a) -> Self {
        let Stacks { machine, values } = stacks;
        job.context.base = values.memory.start().cast();
        job.context.limit = job.context.base;
        job.context.values = Some(values);
        job.context.machine_limit = machine.limit().get() + HEADROOM_BYTES;
        let job = Box::into_raw(Box::new(job));
        let body = move |yielder: &Yielder<(), Yield>, ()| {
            // SAFETY: while the fiber runs, its worker does not touch the job.
            let job = unsafe { &mut *job };
            job.context.yielder = yielder;
            job.load_core();
            life(job);
        };
        // SAFETY: what the body borrows outlives `'a`, and so the fiber.
        Self {
            coroutine: unsafe { Coroutine::with_stack_unchecked(machine, body) },
            job,
            owned: job,
        }
    }

    pub fn job(&mut self) -> &mut Job<'a> {
        // SAFETY: the fiber is not running, since `resume` needs the same borrow.
        unsafe { &mut *self.job }
    }

    /// Works with the paused job's values.
    pub fn enter<T>(&mut self, work: impl FnOnce(&mut Job<'a>) -> T) -> T {
        let job = self.job();
        job.core.heap.enter(job.owner, || work(job))
    }

    /// Runs the job until it pauses, or to its end.
    pub fn resume(&mut self) -> Option<Pause> {
        let Job { core, owner, .. } = *self.job();
        let (pause, job) = match core.heap.enter(owner, || self.coroutine.resume(())) {
            CoroutineResult::Yield((pause, job)) => (Some(pause), job.cast()),
            CoroutineResult::Return(()) => (None, self.owned),
        };
        self.job = job;
        pause
    }

    /// The job that has ended, and its stacks for another.
    pub fn finish(self) -> (Job<'a>, Stacks) {
        let machine = self.coroutine.into_stack();
        // SAFETY: the pointer came from a box, and the coroutine that used it is gone.
        let mut job = *unsafe { Box::from_raw(self.owned) };
        let values = job
            .context
            .values
            .take()
            .expect("a job on a fiber has a value stack");
        (job, Stacks { machine, values })
    }
}

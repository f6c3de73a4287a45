//! What a job knows of the coroutine that it runs in: how far its stacks may grow, and how to
//! pause.

use corosensei::Yielder;
use corosensei::stack::{DefaultStack, Stack};

use super::Top;
use super::memory::{HEADROOM_BYTES, Stacks, ValueStack, slack};
use crate::code::World;
use crate::heap::Word;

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

/// A paused job hands its worker a pointer to itself, so the worker's use of it nests inside its
/// own.
pub type Yield = (Pause, *mut ());

pub struct Context {
    /// Set only while the job's code runs.
    yielder: Option<*const Yielder<(), Yield>>,
    values: ValueStack,
    base: *mut Word,
    /// How far the value stack may grow before more of it must be committed.
    limit: *mut Word,
    /// The lowest address that native code may take the machine stack to.
    machine_limit: usize,
    /// The newest frame, while the job is paused in one.
    top: Option<Top>,
}

impl Context {
    /// The context, and the stack for its coroutine.
    pub fn new(mut stacks: Stacks, world: &World) -> (Self, DefaultStack) {
        assert!(stacks.suit(world), "the stacks are for another world");
        let Stacks { machine, values } = stacks;
        let base = values.memory.start().cast();
        let context = Self {
            yielder: None,
            values,
            base,
            limit: base,
            machine_limit: machine.limit().get() + HEADROOM_BYTES,
            top: None,
        };
        (context, machine)
    }

    /// # Safety
    /// `machine` is the stack that `new` returned.
    pub unsafe fn into_stacks(self, machine: DefaultStack) -> Stacks {
        let values = self.values;
        Stacks { machine, values }
    }

    /// # Safety
    /// The caller runs in that yielder's coroutine, and calls `end` before that returns.
    pub unsafe fn begin(&mut self, yielder: &Yielder<(), Yield>) {
        self.yielder = Some(yielder);
    }

    pub fn end(&mut self) {
        self.yielder = None;
    }

    /// The bottom of the value stack.
    #[inline(always)]
    pub fn base(&self) -> *mut Word {
        self.base
    }

    pub fn machine_limit(&self) -> usize {
        self.machine_limit
    }

    pub fn top(&self) -> Option<Top> {
        self.top
    }

    /// Makes sure that the value stack has its slack beyond `reached`. Returns false if that is
    /// past its limit.
    #[inline]
    pub fn grow(&mut self, reached: *mut Word, world: &World) -> bool {
        reached <= self.limit || self.commit(reached.addr() - self.base.addr(), world)
    }

    #[cold]
    fn commit(&mut self, used: usize, world: &World) -> bool {
        let allowed = (2 * used).max(FIRST_COMMIT).min(self.values.bytes);
        let has_room = used <= allowed && self.values.memory.commit(allowed + slack(world));
        if has_room {
            self.limit = self.base.wrapping_byte_add(allowed);
        }
        has_room
    }

    fn take_yielder(&mut self) -> *const Yielder<(), Yield> {
        self.yielder
            .take()
            .expect("only a job that is running can leave its stack")
    }

    /// Runs `work` on the worker's own stack.
    pub fn off_stack<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> T {
        let yielder = self.take_yielder();
        // SAFETY: it was set, so this runs inside its coroutine.
        let result = unsafe { (*yielder).on_parent_stack(work) };
        self.yielder = Some(yielder);
        result
    }

    /// Hands `job` to its worker, until that resumes it.
    pub fn suspend<J>(job: &mut J, context: fn(&mut J) -> &mut Self, why: Pause, top: Option<Top>) {
        let yielder = context(job).take_yielder();
        context(job).top = top;
        // SAFETY: it was set, so this runs inside its coroutine.
        unsafe { (*yielder).suspend((why, std::ptr::from_mut(job).cast())) };
        context(job).top = None;
        context(job).yielder = Some(yielder);
    }
}

//! Whom a job works for: the host, or a parent job.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::ahead::Ahead;
use crate::heap::Tenure;
use crate::runtime::{Cause, Host, TaskId, Work, WorkerId};

pub(super) enum Role<'a> {
    Root(Home<'a>),
    Task(Errand),
}

/// The root's way to the host.
pub(super) struct Home<'a> {
    host: &'a mut dyn Host,
    panic: Option<Box<dyn Any + Send>>,
}

impl<'a> Home<'a> {
    pub fn new(host: &'a mut dyn Host) -> Self {
        Self { host, panic: None }
    }

    /// The one way into the host. A panic cannot unwind through native code, nor past tasks that
    /// are away, so it is kept while the run ends as if interrupted.
    pub fn call<T>(&mut self, action: impl FnOnce(&mut dyn Host) -> T) -> Result<T, Cause> {
        if self.panic.is_some() {
            return Err(Cause::Interrupted);
        }
        catch_unwind(AssertUnwindSafe(|| action(self.host))).map_err(|panic| {
            self.panic = Some(panic);
            Cause::Interrupted
        })
    }

    pub fn into_panic(self) -> Option<Box<dyn Any + Send>> {
        self.panic
    }
}

/// A task's tie to its parent.
pub(super) struct Errand {
    pub id: TaskId,
    pub parent_worker: WorkerId,
    pub parent: Tenure,
    /// Whether the parent is waiting for a report.
    pub is_demanded: bool,
    pub has_passed_limit: bool,
    /// Whether it works on a total that is not the program's, so that a signal is no result.
    pub is_tentative: bool,
    pub ahead: Option<Ahead>,
    /// The work of the tasks that it has committed, which is wasted if its own is.
    pub committed_work: Work,
}

impl Role<'_> {
    #[inline]
    pub fn errand(&self) -> Option<&Errand> {
        match self {
            Self::Root(_) => None,
            Self::Task(errand) => Some(errand),
        }
    }

    #[inline]
    pub fn errand_mut(&mut self) -> Option<&mut Errand> {
        match self {
            Self::Root(_) => None,
            Self::Task(errand) => Some(errand),
        }
    }

    #[inline]
    pub fn ahead(&self) -> Option<&Ahead> {
        self.errand()?.ahead.as_ref()
    }

    #[inline]
    pub fn ahead_mut(&mut self) -> Option<&mut Ahead> {
        self.errand_mut()?.ahead.as_mut()
    }

    /// Whether anyone waits for the job's news. The host always does.
    pub fn is_demanded(&self) -> bool {
        self.errand().is_none_or(|errand| errand.is_demanded)
    }
}

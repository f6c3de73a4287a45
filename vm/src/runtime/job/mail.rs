//! What passes between a job and its worker while the job is paused.

use std::collections::VecDeque;

use crate::code::Function;
use crate::runtime::{Cause, Fallible, Message, TaskId, Time, Work, WorkerId};

/// What a job has for its worker to do.
pub enum Post {
    Send(WorkerId, Message),
    /// A task is to be asked for a report before its REQUEST.
    Probe(WorkerId, TaskId),
    /// A task of this function had to be run again in place.
    Rerun(&'static Function),
    /// The same, since it had read what was stored meanwhile, or might have.
    Conflict(Conflict),
    /// So much work of tasks was thrown away.
    Wasted(Work),
}

pub struct Conflict {
    pub task: &'static Function,
    pub lent_at: Time,
    /// How many tasks of its site have been in conflict since one was accepted, with this one.
    pub in_a_row: u32,
    pub is_site_proven: bool,
}

#[derive(Default)]
pub struct Mail {
    inbox: VecDeque<Message>,
    outbox: Vec<Post>,
    /// Why the job must stop at its next pause.
    stop: Option<Cause>,
}

impl Mail {
    pub fn deliver(&mut self, message: Message) {
        self.inbox.push_back(message);
    }

    pub(super) fn receive(&mut self) -> Option<Message> {
        self.inbox.pop_front()
    }

    pub(super) fn post(&mut self, post: Post) {
        self.outbox.push(post);
    }

    pub(super) fn send(&mut self, to: WorkerId, message: Message) {
        self.post(Post::Send(to, message));
    }

    pub fn take_outbox(&mut self) -> Vec<Post> {
        std::mem::take(&mut self.outbox)
    }

    /// Makes the job unwind at its next pause.
    pub fn stop(&mut self, cause: Cause) {
        self.stop = Some(cause);
    }

    pub fn is_stopping(&self) -> bool {
        self.stop.is_some()
    }

    /// Starts that unwinding, if it has been asked for.
    pub(super) fn check_stop(&mut self) -> Fallible<()> {
        self.stop.take().map_or(Ok(()), |cause| Err(cause.into()))
    }
}

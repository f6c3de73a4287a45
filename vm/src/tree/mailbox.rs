//! A worker's incoming messages. Posting rings the worker's bell and wakes it, so a message is
//! noticed whether the worker is running a job, about to sleep, or asleep.

use std::collections::VecDeque;
use std::time::Duration;

use crate::heap::Bell;
use crate::runtime::{Message, WorkerId};
use crate::system::sync;
use crate::system::sync::{Condvar, Mutex, MutexGuard};

#[derive(Default)]
pub struct Mailbox {
    state: Mutex<State>,
    wakes: Condvar,
}

#[derive(Default)]
struct State {
    messages: VecDeque<(WorkerId, Message)>,
    is_asleep: bool,
}

impl Mailbox {
    fn state(&self) -> MutexGuard<'_, State> {
        sync::lock(&self.state)
    }

    /// Delivers a message, or with none just gets the worker's attention.
    pub fn post(&self, bell: &Bell, message: Option<(WorkerId, Message)>) {
        let mut state = self.state();
        state.messages.extend(message);
        // Ringing under the lock means that a sleeper either sees the bell or is woken.
        bell.ring();
        let is_asleep = std::mem::take(&mut state.is_asleep);
        drop(state);
        if is_asleep {
            self.wakes.notify_one();
        }
    }

    pub fn take(&self) -> Option<(WorkerId, Message)> {
        self.state().messages.pop_front()
    }

    /// Sleeps until the bell is rung by `post`, or for at most `limit`. It may return early.
    pub fn sleep(&self, bell: &Bell, limit: Option<Duration>) {
        let mut state = self.state();
        if !bell.is_rung() {
            state.is_asleep = true;
            sync::wait(&self.wakes, &self.state, state, limit).is_asleep = false;
        }
    }
}

//! Rings the bells of busy workers at the times that they ask for. Its thread starts with the first
//! wish, and sleeps when there is none, so a run in which no worker is free pays nothing for
//! heartbeats.

use std::time::Duration;

use crate::runtime::Time;
use crate::system::sync;
use crate::system::sync::{Condvar, Mutex, MutexGuard};

/// How long the thread waits for a next wish before it sleeps for good. Waking it costs the asker a
/// system call.
const LINGER: Time = 100_000;

pub struct Alarms {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// For each worker, when to ring it.
    due: Vec<Option<Time>>,
    /// When the thread will next look. `None` until it has been started.
    wakes_at: Option<Time>,
    is_over: bool,
}

impl Alarms {
    pub fn new(workers: usize) -> Self {
        Self {
            state: Mutex::new(State {
                due: vec![None; workers],
                wakes_at: None,
                is_over: false,
            }),
            changed: Condvar::new(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        sync::lock(&self.state)
    }

    /// Sets a worker's alarm. Returns whether the caller must start a thread that runs `serve`.
    pub fn set(&self, worker: usize, time: Time) -> bool {
        let mut state = self.state();
        state.due[worker] = Some(time);
        let wakes_at = state.wakes_at;
        state.wakes_at = Some(wakes_at.map_or(time, |planned| planned.min(time)));
        drop(state);
        if wakes_at.is_some_and(|planned| planned > time + LINGER) {
            self.changed.notify_one();
        }
        wakes_at.is_none()
    }

    pub fn serve(&self, now: impl Fn() -> Time, ring: impl Fn(usize)) {
        let mut state = self.state();
        while !state.is_over {
            let now = now();
            let mut rang = false;
            for (worker, due) in state.due.iter_mut().enumerate() {
                if due.take_if(|time| *time <= now).is_some() {
                    ring(worker);
                    rang = true;
                }
            }
            let next = state
                .due
                .iter()
                .flatten()
                .copied()
                .chain(rang.then_some(now + LINGER))
                .min();
            state.wakes_at = Some(next.unwrap_or(Time::MAX));
            state = sync::wait(
                &self.changed,
                &self.state,
                state,
                next.map(|next| Duration::from_nanos(next - now)),
            );
        }
    }

    pub fn stop(&self) {
        self.state().is_over = true;
        self.changed.notify_one();
    }
}

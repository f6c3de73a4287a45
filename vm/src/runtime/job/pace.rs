//! How often the interpreter looks up from a job, and how long the job may go on.

use crate::runtime::{Cause, FUEL, Fallible};
use crate::system::{Engine, Schedule, Settings};

pub(super) struct Pace {
    fuel: u32,
    spent: u64,
    limit: Option<u64>,
}

impl Pace {
    pub fn new(settings: &Settings) -> Self {
        let is_eager = settings.schedule == Schedule::Eager && settings.all_workers() > 1;
        // Both of these act at every call.
        let ticks_always = is_eager || settings.engine == Engine::Native;
        Self {
            fuel: if ticks_always { 1 } else { FUEL },
            spent: 0,
            limit: settings.max_steps,
        }
    }

    #[inline(always)]
    pub fn fuel(&self) -> u32 {
        self.fuel
    }

    /// Notes that one fill of fuel has been used.
    #[inline]
    pub fn spend(&mut self) -> Fallible<()> {
        let Some(limit) = self.limit else {
            return Ok(());
        };
        self.spent += u64::from(self.fuel);
        if self.spent <= limit {
            return Ok(());
        }
        let message = format!("it has not ended after {limit} calls and loop passes");
        Err(Cause::Limit(message).into())
    }
}

//! A task that runs ahead of a loop. It yields one result after another, each with the output that came with it.
//!
//! Its result is whatever it has yielded, however it ends: the loop makes the remaining calls itself, and meets any
//! error there. So it may stop at any time, and does once it is requested, has assigned a variable, or holds too much.

use super::Job;
use crate::heap::{Value, View};
use crate::unwind::{Fallible, Signal, Trace};

/// The most output that its results may hold, in bytes.
const MOST_OUTPUT: usize = 4 << 20;
const MOST_RESULTS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Ahead {
    results: Vec<Value>,
    output_bytes: usize,
}

impl Ahead {
    pub fn into_vector(self) -> Value {
        Value::vector(self.results.into_iter())
    }

    pub fn len(&self) -> usize {
        self.results.len()
    }
}

impl Job<'_> {
    pub fn runs_ahead(&self) -> bool {
        self.ahead.is_some()
    }

    /// Returns whether the task should go on.
    #[inline]
    pub fn yield_result(&mut self, value: &Value) -> bool {
        let Some(ahead) = self.ahead.as_mut().filter(|_| !self.variables.has_assignments()) else { return false };
        // No program can hold a signal, so one can carry the output without being mistaken for a result.
        ahead.results.push(match self.output.take() {
            output if output.is_empty() => value.clone(),
            output => {
                ahead.output_bytes += output.len();
                let tag = Value::string(&output.into_iter().map(char::from).collect::<Vec<_>>());
                Value::signal(Signal { tag, value: value.clone(), trace: Trace::default() })
            }
        });
        !self.is_demanded && ahead.output_bytes < MOST_OUTPUT && ahead.len() < MOST_RESULTS
    }

    pub fn replay(&mut self, result: &Value) -> Fallible<Value> {
        let View::Signal(Signal { tag, value, .. }) = result.view() else { return Ok(result.clone()) };
        if let View::String(output) = tag.view() {
            self.write_bytes(&output.iter().map(|byte| *byte as u8).collect::<Vec<_>>())?;
        }
        Ok(value.clone())
    }
}

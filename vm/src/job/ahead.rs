//! A task that runs ahead of a loop. It yields one result after another, each with the output that
//! came with it.
//!
//! Its result is whatever it has yielded, however it ends: the loop makes the remaining calls
//! itself, and meets any error there. So it may stop at any time, and does once it has assigned a
//! variable, or holds too much.
//!
//! The task that the loop waits for is the *lead*. It may lend *parts* of its range, which are such
//! tasks too. Once it is requested, the lead stops if no part is away; if one is, stopping would
//! leave a gap before that part's results.

use super::Job;
use crate::heap::{Value, View, Word};
use crate::unwind::{Fallible, Signal, Trace};

/// The most output that its results may hold, in bytes.
const MOST_OUTPUT: usize = 16 << 20;
const MOST_RESULTS: usize = 1 << 19;
/// How much more its worker may come to hold: this many bytes, or this part of the heap's limit if
/// that is less.
const MOST_GROWTH: usize = 16 << 20;
const GROWTH_DIVISOR: usize = 64;
/// Past this growth it goes on only below this many bytes a microsecond. More would cost more to
/// pass back than to make.
const FREE_GROWTH: usize = 512 << 10;
const FASTEST_GROWTH: u64 = 250;

#[derive(Default)]
pub(super) struct Ahead {
    results: Vec<Value>,
    output_bytes: usize,
    /// What its worker held when it started, and when that was.
    held_before: usize,
    started: u64,
    most_growth: usize,
    /// For the lead: how many times its age it may go without a new result, once it is requested.
    patience: Option<u8>,
    /// How many results it had when its worker last asked.
    seen: Option<usize>,
}

impl Ahead {
    pub fn new(job: &Job) -> Self {
        let most_growth = MOST_GROWTH.min(job.world.settings.max_heap / GROWTH_DIVISOR);
        Self {
            held_before: job.core.heap.held_bytes(),
            started: job.clock(),
            most_growth,
            ..Self::default()
        }
    }

    pub fn into_vector(self) -> Value {
        Value::vector(self.results.into_iter())
    }

    pub fn len(&self) -> usize {
        self.results.len()
    }

    pub fn is_lead(&self) -> bool {
        self.patience.is_some()
    }
}

impl Job<'_> {
    pub fn runs_ahead(&self) -> bool {
        self.ahead.is_some()
    }

    /// Returns whether the task should go on.
    #[inline]
    pub fn yield_result(&mut self, value: &Value) -> bool {
        let Some(ahead) = self
            .ahead
            .as_mut()
            .filter(|_| !self.variables.has_assignments())
        else {
            return false;
        };
        // No program can hold a signal, so one can carry the output without being mistaken for a
        // result.
        ahead.results.push(match self.output.take() {
            output if output.is_empty() => value.clone(),
            output => {
                ahead.output_bytes += output.len();
                let tag = Value::string(&output.into_iter().map(char::from).collect::<Vec<_>>());
                Value::signal(Signal {
                    tag,
                    value: value.clone(),
                    trace: Trace::default(),
                })
            }
        });
        self.should_go_on()
    }

    #[inline]
    fn should_go_on(&self) -> bool {
        self.ahead.as_ref().is_some_and(|ahead| {
            let is_awaited = self.is_demanded && ahead.is_lead() && !self.loans.has_lent();
            let growth = self
                .core
                .heap
                .held_bytes()
                .saturating_sub(ahead.held_before);
            let pays = growth < FREE_GROWTH
                || growth as u64 <= FASTEST_GROWTH * (self.clock() - ahead.started);
            let has_room = ahead.output_bytes < MOST_OUTPUT && growth < ahead.most_growth && pays;
            !is_awaited && has_room && ahead.len() < MOST_RESULTS
        })
    }

    /// Takes over the results of a part. Returns whether that was whole, and the task should go on.
    pub fn yield_all(&mut self, part: &Value) -> bool {
        let (Some(ahead), View::Vector(results)) = (&mut self.ahead, part.view()) else {
            return false;
        };
        let is_whole = results
            .last()
            .is_some_and(|last| last.word() == Word::UNSUPPLIED);
        for result in &results[..results.len() - usize::from(is_whole)] {
            if let View::Signal(Signal { tag, .. }) = result.view()
                && let View::String(output) = tag.view()
            {
                ahead.output_bytes += output.len();
            }
            ahead.results.push(result.clone());
        }
        is_whole && self.should_go_on()
    }

    pub fn lead_ahead(&mut self, patience: &Value) -> bool {
        let patience = if let View::Int(times) = patience.view() {
            times.clamp(1, u8::MAX.into()) as u8
        } else {
            1
        };
        self.announce(|job| {
            job.ahead
                .iter_mut()
                .for_each(|ahead| ahead.patience = Some(patience))
        });
        self.runs_ahead()
    }

    /// A lead's patience, if it has not been asked before, or has got further since.
    pub fn renew_patience(&mut self) -> Option<u8> {
        let ahead = self.ahead.as_mut()?;
        ahead
            .patience
            .filter(|_| ahead.seen.replace(ahead.results.len()) != Some(ahead.results.len()))
    }

    pub fn replay(&mut self, result: &Value) -> Fallible<Value> {
        let View::Signal(Signal { tag, value, .. }) = result.view() else {
            return Ok(result.clone());
        };
        if let View::String(output) = tag.view() {
            self.write_bytes(&output.iter().map(|byte| *byte as u8).collect::<Vec<_>>())?;
        }
        Ok(value.clone())
    }
}

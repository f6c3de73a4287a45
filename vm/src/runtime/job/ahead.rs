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

use crate::heap::{Signal, Trace, Value, View, Word};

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
    pub fn new(max_heap: usize, held: usize, now: u64) -> Self {
        Self {
            held_before: held,
            started: now,
            most_growth: MOST_GROWTH.min(max_heap / GROWTH_DIVISOR),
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

    pub fn lead(&mut self, patience: &Value) {
        self.patience = Some(match patience.view() {
            View::Int(times) => times.clamp(1, u8::MAX.into()) as u8,
            _ => 1,
        });
    }

    /// A lead's patience, if it has not been asked before, or has got further since.
    pub fn renew_patience(&mut self) -> Option<u8> {
        let patience = self.patience?;
        let seen = self.seen.replace(self.len());
        (seen != self.seen).then_some(patience)
    }

    #[inline]
    pub fn push(&mut self, value: &Value, output: Vec<u8>) {
        if output.is_empty() {
            return self.results.push(value.clone());
        }
        self.output_bytes += output.len();
        // No program can hold a signal, so one can carry the output without being mistaken for a
        // result.
        self.results.push(Value::signal(Signal {
            tag: Value::string_of(output.len(), output.into_iter().map(char::from)),
            value: value.clone(),
            trace: Trace::default(),
        }));
    }

    /// Takes over the results of a part. Returns whether that was whole.
    pub fn append(&mut self, part: &Value) -> bool {
        let View::Vector(results) = part.view() else {
            return false;
        };
        let is_whole = results.last().map(Value::word) == Some(Word::UNSUPPLIED);
        for result in &results[..results.len() - usize::from(is_whole)] {
            self.output_bytes += unwrap(result).1.len();
            self.results.push(result.clone());
        }
        is_whole
    }

    /// Whether more results are worth making, now that its worker holds so many bytes.
    #[inline]
    pub fn has_room(&self, held: usize, now: impl FnOnce() -> u64) -> bool {
        let growth = held.saturating_sub(self.held_before);
        let pays = growth < FREE_GROWTH || growth as u64 <= FASTEST_GROWTH * (now() - self.started);
        pays && growth < self.most_growth
            && self.output_bytes < MOST_OUTPUT
            && self.len() < MOST_RESULTS
    }
}

/// The value of a result, and its output, with a character for each byte.
#[inline]
pub(super) fn unwrap(result: &Value) -> (&Value, &[char]) {
    let View::Signal(Signal { tag, value, .. }) = result.view() else {
        return (result, &[]);
    };
    match tag.view() {
        View::String(output) => (value, output),
        _ => (value, &[]),
    }
}

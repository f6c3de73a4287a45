//! A run in the Chrome trace-event format: a track for each worker, a slice for each stretch of a
//! job, and an arrow for each task that moved. A simulated unit is written as a microsecond.
//!
//! A viewer drops an arrow unless it goes forward in time and each end lies in a slice. So where a
//! worker was running nothing at that moment, it gets a slice of one tick for the promotion itself.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};
use tlisp_vm::Stretch;

use super::observation::Observation;
use super::subject::Subject;
use crate::cli::terminal;

/// The values of an event's `ph`, its phase.
const METADATA: &str = "M";
const SLICE: &str = "X";
const ARROW_START: &str = "s";
const ARROW_END: &str = "f";

/// All tracks belong to one process.
const PROCESS: u32 = 1;
const NANOSECONDS_PER_MICROSECOND: f64 = 1e3;

/// One end of an arrow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    worker: u32,
    time: u64,
}

/// From the promotion of a task to its start.
struct Arrow {
    from: Moment,
    to: Moment,
}

pub fn render(subject: &Subject, run: &Observation) -> String {
    let arrows = arrows(run);
    let mut trace = Trace::new(subject, run);
    trace.add_tracks();
    trace.add_slices_under(&arrows);
    // Events of the same time are taken in the order of the file, so the arrows come after all
    // slices.
    trace.add_arrows(&arrows);

    let moved = run.totals().moved;
    if (arrows.len() as u64) < moved {
        terminal::say(&format!(
            "note: the trace has arrows for only {} of the {moved} moves",
            arrows.len()
        ));
    }
    trace.finish()
}

/// The moves of which both ends were recorded.
fn arrows(run: &Observation) -> Vec<Arrow> {
    let mut promotions = HashMap::new();
    for (worker, stats) in (1..).zip(&run.workers) {
        for promotion in &stats.hand_overs {
            let time = promotion.at;
            promotions.insert(promotion.task, Moment { worker, time });
        }
    }
    let mut arrows = Vec::new();
    for (worker, stats) in (1..).zip(&run.workers) {
        for arrival in &stats.arrivals {
            if let Some(&from) = promotions.get(&arrival.task) {
                // A coarse clock can give both ends the same time.
                let time = arrival.started.unwrap_or(arrival.at).max(from.time + 1);
                let to = Moment { worker, time };
                arrows.push(Arrow { from, to });
            }
        }
    }
    arrows
}

fn is_covered(stretches: &[Stretch], time: u64) -> bool {
    let first_unfinished = stretches.partition_point(|stretch| stretch.end <= time);
    stretches
        .get(first_unfinished)
        .is_some_and(|stretch| stretch.start <= time)
}

/// The file so far, with an event on each line.
struct Trace<'a> {
    subject: &'a Subject<'a>,
    run: &'a Observation,
    text: String,
}

impl<'a> Trace<'a> {
    fn new(subject: &'a Subject, run: &'a Observation) -> Self {
        let name = if run.is_simulated() {
            "tlisp, simulated: one unit is shown as 1 µs"
        } else {
            "tlisp"
        };
        let heading = json!({
            "ph": METADATA,
            "pid": PROCESS,
            "tid": 0,
            "name": "process_name",
            "args": { "name": name },
        });
        let text = format!("{{\"traceEvents\":[\n{heading}");
        Self { subject, run, text }
    }

    fn finish(self) -> String {
        self.text + "\n]}\n"
    }

    fn add(&mut self, worker: u32, mut event: Value) {
        event["pid"] = json!(PROCESS);
        event["tid"] = json!(self.subject.label(worker));
        self.text.extend([",\n", &event.to_string()]);
    }

    fn microseconds(&self, time: u64) -> Value {
        if self.run.is_simulated() {
            json!(time)
        } else {
            json!(time as f64 / NANOSECONDS_PER_MICROSECOND)
        }
    }

    /// Adds each worker's name, and the stretches of its jobs.
    fn add_tracks(&mut self) {
        let run = self.run;
        let job_names: Vec<String> = run
            .functions
            .iter()
            .map(|function| self.subject.job_name(function))
            .collect();
        for (worker, stats) in (1..).zip(&run.workers) {
            let name = format!("{} {}", run.noun(), self.subject.label(worker));
            let title = json!({ "ph": METADATA, "name": "thread_name", "args": { "name": name } });
            self.add(worker, title);
            for stretch in &stats.stretches {
                let slice = json!({
                    "ph": SLICE,
                    "cat": "job",
                    "name": job_names[stretch.function],
                    "ts": self.microseconds(stretch.start),
                    "dur": self.microseconds(stretch.end - stretch.start),
                    "args": { "busy": self.microseconds(stretch.busy) },
                });
                self.add(worker, slice);
            }
        }
    }

    /// Adds a slice for each end of an arrow that lies in none.
    fn add_slices_under(&mut self, arrows: &[Arrow]) {
        let ends: BTreeSet<Moment> = arrows
            .iter()
            .flat_map(|arrow| [arrow.from, arrow.to])
            .collect();
        for Moment { worker, time } in ends {
            if !is_covered(&self.run.workers[worker as usize - 1].stretches, time) {
                let slice = json!({
                    "ph": SLICE,
                    "cat": "task",
                    "name": "hand-over",
                    "ts": self.microseconds(time),
                    "dur": self.microseconds(1),
                });
                self.add(worker, slice);
            }
        }
    }

    fn add_arrows(&mut self, arrows: &[Arrow]) {
        for (id, arrow) in (1_u64..).zip(arrows) {
            for (phase, end) in [(ARROW_START, arrow.from), (ARROW_END, arrow.to)] {
                let event = json!({
                    "ph": phase,
                    // It binds to the enclosing slice, and not to the next.
                    "bp": "e",
                    "cat": "task",
                    "name": "hand-over",
                    "id": id,
                    "ts": self.microseconds(end.time),
                });
                self.add(end.worker, event);
            }
        }
    }
}

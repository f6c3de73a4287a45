//! A run in the Chrome trace-event format: a track for each worker, a slice for each stretch of a
//! job, and an arrow for each task that moved. A simulated unit is written as a microsecond.
//!
//! A viewer drops an arrow unless it goes forward in time and each end lies in a slice. So where a
//! worker was running nothing at that moment, it gets a slice of one tick for the hand-over itself.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};
use tlisp_vm::Stretch;

use super::{Observation, Study};
use crate::cli::run::Totals;
use crate::cli::terminal;

/// One end of an arrow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    worker: u32,
    time: u64,
}

/// From each hand-over to the start of its task.
fn arrows(run: &Observation) -> Vec<[Moment; 2]> {
    let mut lent = HashMap::new();
    for (worker, stats) in (1..).zip(&run.workers) {
        lent.extend(stats.hand_overs.iter().map(|hand_over| {
            (
                hand_over.task,
                Moment {
                    worker,
                    time: hand_over.at,
                },
            )
        }));
    }
    let mut arrows = Vec::new();
    for (worker, stats) in (1..).zip(&run.workers) {
        for arrival in &stats.arrivals {
            let Some(&from) = lent.get(&arrival.task) else {
                continue;
            };
            // A coarse clock can give both ends the same time.
            let time = arrival.started.unwrap_or(arrival.at).max(from.time + 1);
            arrows.push([from, Moment { worker, time }]);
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

pub fn render(study: &Study, run: &Observation) -> String {
    let microseconds = |time: u64| {
        if run.is_simulated() {
            json!(time)
        } else {
            json!(time as f64 / 1e3)
        }
    };
    let names: Vec<_> = run
        .functions
        .iter()
        .map(|function| study.job_name(function))
        .collect();
    let process = if run.is_simulated() {
        "tlisp, simulated: one unit is shown as 1 µs"
    } else {
        "tlisp"
    };
    let heading = json!({ "ph": "M", "pid": 1, "tid": 0, "name": "process_name", "args": { "name": process } });
    let mut text = format!("{{\"traceEvents\":[\n{heading}");
    let mut add = |worker: u32, mut event: Value| {
        event["pid"] = json!(1);
        event["tid"] = json!(study.label(worker));
        text.extend([",\n", &event.to_string()]);
    };

    for (worker, stats) in (1..).zip(&run.workers) {
        let name = format!("{} {}", run.noun(), study.label(worker));
        add(
            worker,
            json!({ "ph": "M", "name": "thread_name", "args": { "name": name } }),
        );
        for stretch in &stats.stretches {
            let slice = json!({
                "ph": "X",
                "cat": "job",
                "name": names[stretch.function],
                "ts": microseconds(stretch.start),
                "dur": microseconds(stretch.end - stretch.start),
                "args": { "busy": microseconds(stretch.busy) },
            });
            add(worker, slice);
        }
    }

    let arrows = arrows(run);
    let is_bare =
        |end: &&Moment| !is_covered(&run.workers[end.worker as usize - 1].stretches, end.time);
    let bare_ends: BTreeSet<_> = arrows.as_flattened().iter().filter(is_bare).collect();
    for end in bare_ends {
        let time = microseconds(end.time);
        add(
            end.worker,
            json!({ "ph": "X", "cat": "task", "name": "hand-over", "ts": time, "dur": microseconds(1) }),
        );
    }

    // Events of the same time are taken in the order of the file, so the arrows come after all
    // slices.
    for (id, ends) in (1_u64..).zip(&arrows) {
        for (phase, end) in ["s", "f"].into_iter().zip(ends) {
            let time = microseconds(end.time);
            add(
                end.worker,
                json!({ "ph": phase, "bp": "e", "cat": "task", "name": "hand-over", "id": id, "ts": time }),
            );
        }
    }

    let moved = Totals::of(&run.workers).moved;
    if (arrows.len() as u64) < moved {
        terminal::say(&format!(
            "note: the trace has arrows for only {} of the {moved} moves",
            arrows.len()
        ));
    }
    text + "\n]}\n"
}

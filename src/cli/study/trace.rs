//! A run in the Chrome trace-event format: a track for each worker, a slice for each stretch of a job, and an arrow for
//! each hand-over. A simulated unit is written as a microsecond.

use std::collections::HashMap;

use serde_json::json;

use super::{Observation, Study};

pub fn render(study: &Study, run: &Observation) -> String {
    let microseconds = |time: u64| if run.is_simulated() { json!(time) } else { json!(time as f64 / 1e3) };
    let names: Vec<_> = run.functions.iter().map(|function| study.job_name(function)).collect();
    let process = if run.is_simulated() { "tlisp, simulated: one unit is shown as 1 µs" } else { "tlisp" };
    let mut events =
        vec![json!({ "ph": "M", "pid": 1, "tid": 0, "name": "process_name", "args": { "name": process } }).to_string()];
    let mut lent = HashMap::new();
    for (id, worker) in (1..).zip(&run.workers) {
        lent.extend(worker.hand_overs.iter().map(|hand_over| (hand_over.task, (study.label(id), hand_over.at))));
    }
    for (id, worker) in (1..).zip(&run.workers) {
        let track = study.label(id);
        let name = format!("{} {track}", run.noun());
        events.push(
            json!({ "ph": "M", "pid": 1, "tid": track, "name": "thread_name", "args": { "name": name } }).to_string(),
        );
        for stretch in &worker.stretches {
            let (start, length) = (microseconds(stretch.start), microseconds(stretch.end - stretch.start));
            let (name, args) = (&names[stretch.function], json!({ "busy": microseconds(stretch.busy) }));
            let slice = json!({ "ph": "X", "pid": 1, "tid": track, "cat": "job", "name": name, "ts": start, "dur": length, "args": args });
            events.push(slice.to_string());
            if let Some((lender, at)) = lent.remove(&stretch.task) {
                let arrow = events.len();
                events.extend([("s", lender, microseconds(at)), ("f", track, start)].map(|(end, track, time)| {
                    json!({ "ph": end, "bp": "e", "pid": 1, "tid": track, "cat": "task", "name": "hand-over", "id": arrow, "ts": time })
                        .to_string()
                }));
            }
        }
    }
    format!("{{\"traceEvents\":[\n{}\n]}}\n", events.join(",\n"))
}

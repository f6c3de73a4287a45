//! The report's source listing. Under each call stands what the compiler decided, and what became
//! of its tasks.

use std::collections::BTreeMap;
use std::fmt::Write;

use tlisp_isa::Position;
use tlisp_vm::FunctionStats;

use super::page::{Text, grouped};
use super::{Observation, Study};

/// Notes are indented to their column up to here.
const WIDEST_INDENT: usize = 80;

#[derive(Default)]
struct Note {
    decision: Option<String>,
    moves: bool,
    /// A loop's body is there in several copies, each with its sites.
    counts: Option<[u64; 5]>,
}

impl Note {
    fn add(&mut self, site: &FunctionStats) {
        let counts = [
            site.spawned,
            site.moved,
            site.rerun,
            site.cancelled,
            site.time_away,
        ];
        self.counts
            .get_or_insert_default()
            .iter_mut()
            .zip(counts)
            .for_each(|(sum, count)| *sum += count);
        self.moves = true;
    }

    fn render(&self, run: &Observation) -> String {
        let counts = self
            .counts
            .map(|[spawned, moved, rerun, cancelled, time_away]| {
                let spawned = if run.is_simulated() {
                    format!("{} spawned, ", grouped(spawned))
                } else {
                    String::new()
                };
                let [moved, rerun, cancelled] = [moved, rerun, cancelled].map(grouped);
                format!(
                    " <b>{spawned}{moved} moved, {rerun} rerun, {cancelled} cancelled; {} away</b>",
                    run.show_time(time_away)
                )
            });
        format!(
            "{}{}",
            Text(self.decision.as_deref().unwrap_or("a task:")),
            counts.unwrap_or_default()
        )
    }
}

pub fn render(study: &Study, run: &Observation) -> String {
    let (mut notes, mut elsewhere) = (
        BTreeMap::<Position, Note>::new(),
        BTreeMap::<String, Note>::new(),
    );
    for call in study
        .decisions
        .iter()
        .flatten()
        .flat_map(|function| &function.calls)
    {
        let note = notes.entry(call.position).or_default();
        note.decision = Some(format!("{}: {}.", call.name, call.reason));
        note.moves = matches!(call.decision, "spawned" | "runs-ahead");
    }
    let has_text = |at: &Position| {
        study
            .sources
            .get(at.source as usize)
            .is_some_and(|source| !source.text.is_empty())
    };
    for site in run
        .functions
        .iter()
        .filter(|function| function.site.is_some() || function.moved > 0)
    {
        match site.site.filter(has_text) {
            Some(at) => notes.entry(at).or_default().add(site),
            None => elsewhere.entry(study.job_name(site)).or_default().add(site),
        }
    }
    let mut out = String::new();
    if study.decisions.is_none() {
        out += "<p>This run was of bytecode. Run the source to see why each other call is not spawned.</p>\n";
    }
    for (source, file) in (0..)
        .zip(study.sources)
        .filter(|(_, file)| !file.text.is_empty())
    {
        let _ = writeln!(out, "<h3>{}</h3><div class=\"listing\">", Text(&file.name));
        for (line, text) in (1..).zip(file.text.lines()) {
            let _ = writeln!(out, "<div><i>{line}</i><code>{}</code></div>", Text(text));
            for (at, note) in notes.range(
                Position {
                    source,
                    line,
                    column: 0,
                }..=Position {
                    source,
                    line,
                    column: u32::MAX,
                },
            ) {
                let before = text
                    .chars()
                    .take((at.column as usize).saturating_sub(1).min(WIDEST_INDENT));
                let indent: String = before
                    .map(|character| if character == '\t' { '\t' } else { ' ' })
                    .collect();
                let class = if note.moves { "moves" } else { "stays" };
                let _ = writeln!(
                    out,
                    "<div><i></i><code>{indent}↑ </code><span class=\"{class}\">{}</span></div>",
                    note.render(run)
                );
            }
        }
        out += "</div>\n";
    }
    if !elsewhere.is_empty() {
        out += "<h3>Other tasks</h3>\n";
    }
    for (name, note) in elsewhere {
        let _ = writeln!(
            out,
            "<p>{}</p>",
            Note {
                decision: Some(format!("{name}:")),
                ..note
            }
            .render(run)
        );
    }
    out
}

//! The report's source listing. Under each call stands what the compiler decided, and what became
//! of its tasks.

use std::collections::BTreeMap;
use std::fmt::Write;

use tlisp_compiler::SourceFile;
use tlisp_isa::Position;
use tlisp_vm::FunctionStats;

use super::html::{Text, grouped};
use super::observation::Observation;
use super::subject::Subject;
use crate::cli::explain::can_move;

/// Notes are indented to their column up to here.
const WIDEST_INDENT: usize = 80;

/// What became of the tasks of one call. These are sums, since a loop's body is compiled in several
/// copies, each with its own site.
#[derive(Default)]
struct Tasks {
    spawned: u64,
    moved: u64,
    rerun: u64,
    conflicts: u64,
    cancelled: u64,
    time_away: u64,
}

impl Tasks {
    fn add(&mut self, site: &FunctionStats) {
        self.spawned += site.spawned;
        self.moved += site.moved;
        self.rerun += site.rerun;
        self.conflicts += site.conflicts;
        self.cancelled += site.cancelled;
        self.time_away += site.time_away;
    }

    fn render(&self, run: &Observation) -> String {
        // Only the simulator counts the tasks that stay latent.
        let spawned = if run.is_simulated() {
            format!("{} spawned, ", grouped(self.spawned))
        } else {
            String::new()
        };
        let conflicts = match self.conflicts {
            0 => String::new(),
            count => format!(" ({} in conflict with a store)", grouped(count)),
        };
        format!(
            " <b>{spawned}{} moved, {} rerun{conflicts}, {} cancelled; {} away</b>",
            grouped(self.moved),
            grouped(self.rerun),
            grouped(self.cancelled),
            run.show_time(self.time_away)
        )
    }
}

/// What is said of one call.
#[derive(Default)]
struct Note {
    decision: Option<String>,
    can_move: bool,
    tasks: Option<Tasks>,
}

impl Note {
    fn render(&self, run: &Observation) -> String {
        let mut text = Text(self.decision.as_deref().unwrap_or("a task:")).to_string();
        if let Some(tasks) = &self.tasks {
            text += &tasks.render(run);
        }
        text
    }
}

#[derive(Default)]
struct Notes {
    in_source: BTreeMap<Position, Note>,
    /// The tasks whose source is not at hand, by the name of their job.
    elsewhere: BTreeMap<String, Tasks>,
}

impl Notes {
    fn gather(subject: &Subject, run: &Observation) -> Self {
        let mut notes = Self::default();
        for function in subject.decisions.iter().flatten() {
            for call in &function.calls {
                let note = notes.in_source.entry(call.position).or_default();
                note.decision = Some(format!("{}: {}.", call.name, call.reason));
                note.can_move = can_move(call);
            }
        }
        let has_text = |at: Position| {
            let file = subject.sources.get(at.source as usize);
            file.is_some_and(|file| !file.text.is_empty())
        };
        for function in &run.functions {
            if let Some(at) = function.site
                && has_text(at)
            {
                let note = notes.in_source.entry(at).or_default();
                note.can_move = true;
                note.tasks.get_or_insert_default().add(function);
            } else if function.site.is_some() || function.moved > 0 {
                let name = subject.job_name(function);
                notes.elsewhere.entry(name).or_default().add(function);
            }
        }
        notes
    }

    fn on_line(&self, source: u32, line: u32) -> impl Iterator<Item = (&Position, &Note)> {
        let at = |column| Position {
            source,
            line,
            column,
        };
        self.in_source.range(at(0)..=at(u32::MAX))
    }
}

pub fn render(subject: &Subject, run: &Observation) -> String {
    let notes = Notes::gather(subject, run);
    let mut out = String::new();
    if subject.decisions.is_none() {
        out += "<p>This run was of bytecode. \
                Run the source to see why each other call is not spawned.</p>\n";
    }
    for (source, file) in (0..).zip(subject.sources) {
        if !file.text.is_empty() {
            write_file(&mut out, source, file, &notes, run);
        }
    }
    if !notes.elsewhere.is_empty() {
        out += "<h3>Other tasks</h3>\n";
    }
    for (name, tasks) in &notes.elsewhere {
        let _ = writeln!(out, "<p>{}:{}</p>", Text(name), tasks.render(run));
    }
    out
}

fn write_file(out: &mut String, source: u32, file: &SourceFile, notes: &Notes, run: &Observation) {
    let _ = writeln!(out, "<h3>{}</h3><div class=\"listing\">", Text(&file.name));
    for (line, text) in (1..).zip(file.text.lines()) {
        let _ = writeln!(out, "<div><i>{line}</i><code>{}</code></div>", Text(text));
        for (at, note) in notes.on_line(source, line) {
            let indent = indent_to(at.column, text);
            let class = if note.can_move { "moves" } else { "stays" };
            let _ = writeln!(
                out,
                "<div><i></i><code>{indent}↑ </code><span class=\"{class}\">{}</span></div>",
                note.render(run)
            );
        }
    }
    out.push_str("</div>\n");
}

/// The blanks that reach a column of a line. They keep its tabs, so that they are as wide.
fn indent_to(column: u32, line: &str) -> String {
    let width = (column as usize).saturating_sub(1).min(WIDEST_INDENT);
    line.chars()
        .take(width)
        .map(|character| if character == '\t' { '\t' } else { ' ' })
        .collect()
}

//! `tlisp explain`, in its three formats. Names and source lines are always quoted, so they stay
//! text.

use std::fmt::Write;

use clap::ValueEnum;
use serde_json::json;
use tlisp_compiler::SourceFile;
use tlisp_compiler::explain::{Dependence, FunctionReport};
use tlisp_isa::Position;

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// The source, with a note on each call
    Text,
    /// The same facts, for tools
    Json,
    /// The dependence graph, for Graphviz
    Dot,
}

pub fn render(format: Format, reports: &[FunctionReport], sources: &[SourceFile]) -> String {
    match format {
        Format::Text => {
            let lines: Vec<Vec<&str>> = sources
                .iter()
                .map(|file| file.text.lines().collect())
                .collect();
            reports
                .iter()
                .map(|report| text(report, sources, &lines))
                .collect::<Vec<_>>()
                .join("\n")
        }
        Format::Json => format!(
            "{:#}\n",
            json!({ "functions": reports.iter().map(|report| to_json(report, sources)).collect::<Vec<_>>() })
        ),
        Format::Dot => format!(
            "digraph program {{\n  node [shape=box];\n{}}}\n",
            reports.iter().enumerate().map(cluster).collect::<String>()
        ),
    }
}

fn at(position: Position) -> String {
    format!("{}:{}", position.line, position.column)
}

fn subject(dependence: &Dependence) -> String {
    dependence
        .variable
        .as_ref()
        .map_or("standard output".to_owned(), |name| format!("`{name}`"))
}

fn text(report: &FunctionReport, sources: &[SourceFile], lines: &[Vec<&str>]) -> String {
    let place = report.position.map(|start| {
        format!(
            ", at {}:{}",
            sources[start.source as usize].path.display(),
            at(start)
        )
    });
    let list = |names: &[String]| {
        if names.is_empty() {
            "nothing".to_owned()
        } else {
            names.join(", ")
        }
    };
    let effects = [
        (report.prints, "; prints"),
        (
            report.stays_home,
            "; reads input or captures a continuation",
        ),
    ];
    let effects: String = effects
        .iter()
        .filter(|(has, _)| *has)
        .map(|(_, words)| *words)
        .collect();
    let mut out = format!(
        "{}{}\n  uses {}; defines {}{effects}\n",
        report.name,
        place.unwrap_or_default(),
        list(&report.uses),
        list(&report.defines)
    );
    let measures = report.measures;
    let (size, height, average, widest) = (
        measures.size,
        measures.height,
        measures.parallelism(),
        measures.widest,
    );
    let _ = writeln!(
        out,
        "  size A = {size}, height H = {height}, average parallelism A/H = {average:.2}, widest group {widest}"
    );

    // A function is shown from its start to its last call; the top level only where it has calls.
    let mut shown: Vec<(u32, u32)> = report
        .calls
        .iter()
        .map(|call| (call.position.source, call.position.line))
        .collect();
    if let Some(start) = report.position {
        let last = shown
            .iter()
            .filter(|(source, _)| *source == start.source)
            .map(|(_, line)| *line)
            .max()
            .unwrap_or(start.line);
        shown.extend((start.line..=last).map(|line| (start.source, line)));
    }
    shown.sort_unstable();
    shown.dedup();
    for (source, number) in shown {
        let line = lines[source as usize]
            .get(number as usize - 1)
            .unwrap_or(&"")
            .replace(char::is_control, " ");
        let _ = writeln!(out, "{number:6} | {}", line.trim_end());
        for call in report
            .calls
            .iter()
            .filter(|call| (call.position.source, call.position.line) == (source, number))
        {
            let (indent, group) = (
                " ".repeat(call.position.column as usize - 1),
                call.group.map(|group| format!("[group {group}] ")),
            );
            let _ = writeln!(
                out,
                "       | {indent}^ {}{}: {}",
                group.unwrap_or_default(),
                call.name,
                call.reason
            );
        }
    }
    for removed in report
        .dependences
        .iter()
        .filter(|dependence| dependence.kind != "flow")
    {
        let _ = writeln!(
            out,
            "  removed: the {} dependence on {}, from {} to {}",
            removed.kind,
            subject(removed),
            at(removed.from),
            at(removed.to)
        );
    }
    out
}

fn to_json(report: &FunctionReport, sources: &[SourceFile]) -> serde_json::Value {
    let place = |at: Position| json!({ "file": sources[at.source as usize].path.display().to_string(), "line": at.line, "column": at.column });
    let calls = report.calls.iter().map(|call| {
        json!({ "name": call.name, "position": place(call.position), "decision": call.decision, "reason": call.reason, "group": call.group })
    });
    let dependences = report.dependences.iter().map(|found| {
        let Dependence { kind, variable, from, to, chain } = found;
        json!({ "kind": kind, "removed": *kind != "flow", "variable": variable, "from": place(*from), "to": place(*to), "chain": chain })
    });
    json!({
        "name": report.name,
        "position": report.position.map(place),
        "uses": report.uses,
        "defines": report.defines,
        "prints": report.prints,
        "stays_home": report.stays_home,
        "calls": calls.collect::<Vec<_>>(),
        "dependences": dependences.collect::<Vec<_>>(),
        "size": report.measures.size,
        "height": report.measures.height,
        "parallelism": report.measures.parallelism(),
        "widest_group": report.measures.widest,
    })
}

/// A Graphviz string. Backslashes and `&` start escapes there.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    )
}

fn cluster((number, report): (usize, &FunctionReport)) -> String {
    let node = |at: Position| format!("n{number}_{}_{}_{}", at.source, at.line, at.column);
    let mut out = format!(
        "  subgraph cluster_{number} {{\n    label={};\n",
        quoted(&report.name)
    );
    for call in &report.calls {
        let group = call
            .group
            .map(|group| format!(", group {group}"))
            .unwrap_or_default();
        let label = quoted(&format!(
            "{} at {}: {}{group}",
            call.name,
            at(call.position),
            call.decision
        ));
        let style = if matches!(call.decision, "spawned" | "runs-ahead") {
            ", style=filled"
        } else {
            ""
        };
        let _ = writeln!(out, "    {} [label={label}{style}];", node(call.position));
    }
    for dependence in &report.dependences {
        if report
            .calls
            .iter()
            .all(|call| call.position != dependence.from)
        {
            let _ = writeln!(
                out,
                "    {} [label={}, shape=plain];",
                node(dependence.from),
                quoted(&at(dependence.from))
            );
        }
        let (label, style) = (
            quoted(&format!("{}: {}", dependence.kind, subject(dependence))),
            if dependence.kind == "flow" {
                "solid"
            } else {
                "dashed"
            },
        );
        let _ = writeln!(
            out,
            "    {} -> {} [label={label}, style={style}];",
            node(dependence.from),
            node(dependence.to)
        );
    }
    out + "  }\n"
}

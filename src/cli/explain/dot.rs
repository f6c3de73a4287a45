//! The dependence graph for Graphviz: a subgraph for each function, and a node for each call.
//! A call that can move is filled, and a dependence that was removed is dashed.

use std::fmt::Write;

use tlisp_compiler::explain::FunctionReport;
use tlisp_isa::Position;

use super::terms::{can_move, is_removed, line_and_column, subject};

pub fn render(reports: &[FunctionReport]) -> String {
    let mut out = "digraph program {\n  node [shape=box];\n".to_owned();
    for (number, report) in reports.iter().enumerate() {
        write_subgraph(&mut out, number, report);
    }
    out + "}\n"
}

fn write_subgraph(out: &mut String, number: usize, report: &FunctionReport) {
    let node = |at: Position| format!("n{number}_{}_{}_{}", at.source, at.line, at.column);
    let _ = writeln!(out, "  subgraph cluster_{number} {{");
    let _ = writeln!(out, "    label={};", quoted(&report.name));
    for call in &report.calls {
        let place = line_and_column(call.position);
        let mut label = format!("{} at {place}: {}", call.name, call.decision);
        if let Some(group) = call.group {
            let _ = write!(label, ", group {group}");
        }
        let label = quoted(&label);
        let style = if can_move(call) { ", style=filled" } else { "" };
        let _ = writeln!(out, "    {} [label={label}{style}];", node(call.position));
    }
    for dependence in &report.dependences {
        let from = node(dependence.from);
        let to = node(dependence.to);
        let starts_at_call = report
            .calls
            .iter()
            .any(|call| call.position == dependence.from);
        if !starts_at_call {
            let label = quoted(&line_and_column(dependence.from));
            let _ = writeln!(out, "    {from} [label={label}, shape=plain];");
        }
        let label = quoted(&format!("{}: {}", dependence.kind, subject(dependence)));
        let style = if is_removed(dependence) {
            "dashed"
        } else {
            "solid"
        };
        let _ = writeln!(out, "    {from} -> {to} [label={label}, style={style}];");
    }
    out.push_str("  }\n");
}

/// A Graphviz string. Backslashes and `&` start escapes there.
fn quoted(text: &str) -> String {
    let escaped = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ");
    format!("\"{escaped}\"")
}

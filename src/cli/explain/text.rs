//! The explanation for people: each function's source, with a note under each call.

use std::collections::BTreeSet;
use std::fmt::Write;

use tlisp_compiler::SourceFile;
use tlisp_compiler::explain::{CallReport, FunctionReport};

use super::terms::{is_removed, line_and_column, subject};

pub fn render(reports: &[FunctionReport], sources: &[SourceFile]) -> String {
    let lines: Vec<Vec<&str>> = sources
        .iter()
        .map(|file| file.text.lines().collect())
        .collect();
    let mut functions = Vec::new();
    for report in reports {
        let mut out = String::new();
        write_heading(&mut out, report, sources);
        write_listing(&mut out, report, &lines);
        write_removed_dependences(&mut out, report);
        functions.push(out);
    }
    functions.join("\n")
}

fn write_heading(out: &mut String, report: &FunctionReport, sources: &[SourceFile]) {
    out.push_str(&report.name);
    if let Some(start) = report.position {
        let path = sources[start.source as usize].path.display();
        let _ = write!(out, ", at {path}:{}", line_and_column(start));
    }

    let uses = list_of(&report.uses);
    let defines = list_of(&report.defines);
    let _ = write!(out, "\n  uses {uses}; defines {defines}");
    if !report.updates.is_empty() {
        let _ = write!(out, "; only updates {}", list_of(&report.updates));
    }
    if report.prints {
        out.push_str("; prints");
    }
    if report.stays_home {
        out.push_str("; reads input or captures a continuation");
    }

    let measures = report.measures;
    let _ = writeln!(
        out,
        "\n  size A = {}, height H = {}, average parallelism A/H = {:.2}, widest group {}",
        measures.size,
        measures.height,
        measures.parallelism(),
        measures.widest
    );
}

fn list_of(names: &[String]) -> String {
    if names.is_empty() {
        "nothing".to_owned()
    } else {
        names.join(", ")
    }
}

/// `lines` has the lines of each source.
fn write_listing(out: &mut String, report: &FunctionReport, lines: &[Vec<&str>]) {
    for (source, number) in lines_to_show(report) {
        let line = lines[source as usize]
            .get(number as usize - 1)
            .unwrap_or(&"");
        let line = line.replace(char::is_control, " ");
        let _ = writeln!(out, "{number:6} | {}", line.trim_end());
        for call in &report.calls {
            if call.position.source == source && call.position.line == number {
                write_note(out, call);
            }
        }
    }
}

/// Each line's source and number. A function is shown from its start to its last call; the top
/// level only where it has calls.
fn lines_to_show(report: &FunctionReport) -> BTreeSet<(u32, u32)> {
    let calls = || report.calls.iter().map(|call| call.position);
    let mut shown: BTreeSet<_> = calls().map(|at| (at.source, at.line)).collect();
    if let Some(start) = report.position {
        let in_same_file = calls().filter(|at| at.source == start.source);
        let last = in_same_file.map(|at| at.line).max().unwrap_or(start.line);
        shown.extend((start.line..=last).map(|line| (start.source, line)));
    }
    shown
}

fn write_note(out: &mut String, call: &CallReport) {
    let indent = " ".repeat(call.position.column as usize - 1);
    let _ = write!(out, "       | {indent}^ ");
    if let Some(group) = call.group {
        let _ = write!(out, "[group {group}] ");
    }
    let _ = writeln!(out, "{}: {}", call.name, call.reason);
}

fn write_removed_dependences(out: &mut String, report: &FunctionReport) {
    for removed in report.dependences.iter().filter(|found| is_removed(found)) {
        let _ = writeln!(
            out,
            "  removed: the {} dependence on {}, from {} to {}",
            removed.kind,
            subject(removed),
            line_and_column(removed.from),
            line_and_column(removed.to)
        );
    }
}

//! The explanation for tools, which rely on its keys.

use serde_json::{Value, json};
use tlisp_compiler::SourceFile;
use tlisp_compiler::explain::FunctionReport;
use tlisp_isa::Position;

use super::terms::is_removed;

pub fn render(reports: &[FunctionReport], sources: &[SourceFile]) -> String {
    let functions: Vec<Value> = reports
        .iter()
        .map(|report| function(report, sources))
        .collect();
    format!("{:#}\n", json!({ "functions": functions }))
}

fn function(report: &FunctionReport, sources: &[SourceFile]) -> Value {
    let place = |at: Position| {
        let file = sources[at.source as usize].path.display().to_string();
        json!({ "file": file, "line": at.line, "column": at.column })
    };
    let calls = report.calls.iter().map(|call| {
        json!({
            "name": call.name,
            "position": place(call.position),
            "decision": call.decision,
            "reason": call.reason,
            "group": call.group,
        })
    });
    let dependences = report.dependences.iter().map(|dependence| {
        json!({
            "kind": dependence.kind,
            "removed": is_removed(dependence),
            "variable": dependence.variable,
            "from": place(dependence.from),
            "to": place(dependence.to),
            "chain": dependence.chain,
        })
    });
    json!({
        "name": report.name,
        "position": report.position.map(place),
        "uses": report.uses,
        "defines": report.defines,
        "updates": report.updates,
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

//! What the formats have in common in reading and wording the compiler's report.

use tlisp_compiler::explain::{CallReport, Dependence};
use tlisp_isa::Position;

/// Whether a call may run on another worker.
pub fn can_move(call: &CallReport) -> bool {
    matches!(call.decision, "spawned" | "runs-ahead")
}

/// Only a flow dependence orders two calls. The other kinds are removed, since a task's
/// assignments and output are held back until its turn.
pub fn is_removed(dependence: &Dependence) -> bool {
    dependence.kind != "flow"
}

/// What a dependence is on.
pub fn subject(dependence: &Dependence) -> String {
    match &dependence.variable {
        Some(name) => format!("`{name}`"),
        None => "standard output".to_owned(),
    }
}

pub fn line_and_column(position: Position) -> String {
    format!("{}:{}", position.line, position.column)
}

//! Says what the compiler found in each function of the program, and why each call is spawned or is
//! not.

mod dependences;
mod loops;
mod measure;
mod names;
mod reasons;
mod stores;

use tlisp_isa::graph::VariableSet;
use tlisp_isa::{FuncId, Position};

pub use self::measure::Measures;
use self::reasons::Reasons;
use super::Decisions;
use super::analyse::{Analysis, Summaries};

/// One function.
#[derive(Debug)]
pub struct FunctionReport {
    /// Its name.
    pub name: String,
    /// Where it is defined. The top level has no place.
    pub position: Option<Position>,
    /// The globals and captured variables that it may read before it assigns them, through its
    /// calls too.
    pub uses: Vec<String>,
    /// Those that it may assign.
    pub defines: Vec<String>,
    /// Those of them that it only updates, so that its calls do not depend on each other.
    pub updates: Vec<String>,
    /// Whether it may print.
    pub prints: bool,
    /// Whether it may read input or capture a continuation.
    pub stays_home: bool,
    /// Its calls, and the branches and loops that are in a group, in the order of the source.
    pub calls: Vec<CallReport>,
    /// The dependences that held a SPAWN back, and those that were removed.
    pub dependences: Vec<Dependence>,
    /// How much of it can overlap.
    pub measures: Measures,
}

/// One call.
#[derive(Debug)]
pub struct CallReport {
    /// Where it stands.
    pub position: Position,
    /// The callee, or the kind of form.
    pub name: String,
    /// What became of it, as one word such as `spawned` or `flow-dependence`.
    pub decision: &'static str,
    /// The same in a sentence.
    pub reason: String,
    /// The parallel group that it is in, counted from 1 within its function.
    pub group: Option<usize>,
}

/// A dependence of a later call on earlier code.
#[derive(Debug, PartialEq)]
pub struct Dependence {
    /// `flow`, `anti` or `output`. The last two are removed.
    pub kind: &'static str,
    /// The variable, or `None` if both print.
    pub variable: Option<String>,
    /// The earlier code.
    pub from: Position,
    /// The later call.
    pub to: Position,
    /// For a flow dependence: the calls that lead to the assignment.
    pub chain: Vec<String>,
}

pub(crate) fn explain(decisions: &Decisions) -> Vec<FunctionReport> {
    let program = &decisions.program;
    let summaries = Summaries::of(program, &decisions.captures, false);
    let analysis = Analysis::new(program, &decisions.captures, &summaries);
    let reasons = Reasons::new(decisions, &analysis);
    let names = |set: VariableSet| {
        analysis
            .members(set)
            .map(|(name, _)| names::plain(name).to_owned())
            .filter(|name| !name.is_empty())
            .collect()
    };
    let is_written = |id: &FuncId| {
        *id == FuncId::MAIN
            || (!program.functions[*id].library && program.functions[*id].position.is_some())
    };
    let report = |id: FuncId| {
        let function = &program.functions[id];
        let summary = analysis.summary(id);
        let (calls, dependences) = reasons.of_function(id);
        FunctionReport {
            name: function.name.clone(),
            position: function.position,
            uses: names(summary.uses),
            defines: names(summary.defines),
            updates: names(summary.updates - summary.uses),
            prints: summary.prints,
            stays_home: summary.needs_home,
            calls,
            dependences,
            measures: measure::measure(decisions, id),
        }
    };
    let mut reports: Vec<_> = program
        .functions
        .keys()
        .rev()
        .filter(is_written)
        .map(report)
        .collect();
    // The top level has no position, and comes last.
    reports.sort_by_key(|report| (report.position.is_none(), report.position));
    // Of a function that ends in an update, the later copy is the one that mostly runs.
    reports.dedup_by(|one, other| one.position == other.position && one.name == other.name);
    reports
}

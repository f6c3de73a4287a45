//! Turns the verdicts of `place` and `ahead` into sentences and groups.

use hashbrown::{HashMap, HashSet};
use tlisp_isa::{FuncId, Position};

use super::dependences::{add_removed, flow};
use super::{CallReport, Dependence};
use crate::ir::{Expr, ExprKind, Ir};
use crate::parallel::Decisions;
use crate::parallel::ahead::{LoopCall, LoopVariable, Obstacle};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::Workload;
use crate::parallel::place::{Step, Verdict};
use crate::syntax::FRESH_PREFIX;

pub struct Reasons<'a> {
    decisions: &'a Decisions,
    analysis: &'a Analysis<'a>,
    program: &'a Ir,
    in_loops: HashMap<Expr, &'a LoopCall>,
    /// The original test and body of each loop that was cut into rounds.
    originals: HashMap<Expr, [Expr; 2]>,
}

impl<'a> Reasons<'a> {
    pub fn new(decisions: &'a Decisions, analysis: &'a Analysis) -> Self {
        let in_loops = decisions
            .loop_calls
            .iter()
            .map(|call| (call.call, call))
            .collect();
        let originals = decisions
            .loop_calls
            .iter()
            .map(|call| (call.repeat, call.parts))
            .collect();
        Self {
            decisions,
            analysis,
            program: &decisions.program,
            in_loops,
            originals,
        }
    }

    /// The expressions of a function as they were written, outermost first.
    fn written(&self, function: FuncId) -> impl Iterator<Item = Expr> {
        let mut pending = vec![self.program.functions[function].body];
        let inside = |expr: &Expr| {
            self.originals.get(expr).map_or_else(
                || self.program.kind(*expr).children(),
                |parts| parts[..].into(),
            )
        };
        std::iter::from_fn(move || {
            let expr = pending.pop()?;
            pending.extend(inside(&expr).into_iter().rev());
            Some(expr)
        })
    }

    fn name(&self, expr: Expr) -> String {
        match self.program.kind(expr) {
            ExprKind::Call(callee, _) => self.program.functions[*callee].name.clone(),
            kind @ ExprKind::CallValue(_) => match self.program.callees(kind) {
                Some([callee, ..]) => self.program.functions[*callee].name.clone(),
                _ => "funcall".to_owned(),
            },
            ExprKind::If(..) | ExprKind::Or(..) => "branch".to_owned(),
            ExprKind::Try(_) => "guarded body".to_owned(),
            _ => "loop".to_owned(),
        }
    }

    pub fn of_function(&self, function: FuncId) -> (Vec<CallReport>, Vec<Dependence>) {
        let groups = self.groups(function);
        let mut calls = Vec::new();
        let mut dependences = Vec::new();
        for expr in self.written(function) {
            let name = self.name(expr);
            let group = groups.get(&expr).copied();
            let is_call = matches!(
                self.program.kind(expr),
                ExprKind::Call(..) | ExprKind::CallValue(_)
            ) && !name.starts_with('%');
            let is_listed = is_call || group.is_some() || self.in_loops.contains_key(&expr);
            let Some(position) = self.program.position(expr).filter(|_| is_listed) else {
                continue;
            };
            let (mut decision, mut reason) =
                self.judge(expr, position, group.is_some(), &mut dependences);
            match self.in_loops.get(&expr).map(|call| call.obstacle) {
                Some(None) => {
                    decision = "runs-ahead";
                    reason = "the calls of later iterations run ahead on another worker".to_owned();
                }
                Some(Some(obstacle)) => {
                    reason += "; it cannot run ahead in its loop: ";
                    reason += &self.obstacle(obstacle);
                }
                None if self.has_loop_that_runs_ahead(expr) => {
                    reason += "; inside, its calls of the function that it is given run ahead";
                }
                None => {}
            }
            calls.push(CallReport {
                position,
                name,
                decision,
                reason,
                group,
            });
        }
        calls.sort_by_key(|call| call.position);
        (calls, dependences)
    }

    /// The tasks of a function and the long steps that they run beside, numbered by group.
    fn groups(&self, function: FuncId) -> HashMap<Expr, usize> {
        let mut groups = HashMap::new();
        let mut count = 0;
        for task in self.written(function) {
            let Some(Verdict::Spawned(steps)) = self.decisions.placement.verdicts.get(&task) else {
                continue;
            };
            let is_long = |step: &&Step| {
                !matches!(step, Step::Bind(..))
                    && step.effects(self.analysis).summary.work > Workload::Small
            };
            let members: Vec<Expr> = steps
                .iter()
                .filter(is_long)
                .map(|step| step.expr())
                .chain([task])
                .collect();
            let known = members
                .iter()
                .find_map(|member| groups.get(member))
                .copied();
            let group = known.unwrap_or_else(|| {
                count += 1;
                count
            });
            for member in members {
                groups.entry(member).or_insert(group);
            }
        }
        groups
    }

    /// What `place` decided about an expression, as a word and as a sentence. Adds the dependences
    /// that bear on it.
    fn judge(
        &self,
        expr: Expr,
        position: Position,
        is_grouped: bool,
        dependences: &mut Vec<Dependence>,
    ) -> (&'static str, String) {
        let (decision, reason) = match self.decisions.placement.verdicts.get(&expr) {
            Some(Verdict::Spawned(steps)) => {
                for step in steps {
                    add_removed(self.analysis, *step, expr, position, dependences);
                }
                ("spawned", "spawned")
            }
            Some(Verdict::Flow(steps))
                if let Some(dependence) = steps
                    .iter()
                    .rev()
                    .find_map(|step| flow(self.analysis, *step, expr, position)) =>
            {
                let reason = held_back_by(&dependence);
                dependences.push(dependence);
                return ("flow-dependence", reason);
            }
            Some(Verdict::Flow(_)) => (
                "flow-dependence",
                "not spawned: it uses what the code before it defines",
            ),
            Some(Verdict::NothingToOverlap) | None if is_grouped => (
                "in-place",
                "runs in place, while later calls of its group are spawned",
            ),
            Some(Verdict::NothingToOverlap) => (
                "nothing-to-overlap",
                "not spawned: no long step comes before it, so there is nothing to overlap",
            ),
            Some(Verdict::TailCall) => ("tail-call", "not spawned: it is a tail call"),
            Some(Verdict::StaysHome) => (
                "stays-home",
                "not spawned: it reads input or captures a continuation",
            ),
            Some(Verdict::TiedToFrame) => (
                "tied-to-frame",
                "not spawned: it assigns a local variable, or leaves a block",
            ),
            Some(Verdict::NoRoom) => ("no-room", "not spawned: too many tasks are open here"),
            Some(Verdict::LibraryOnly) | None
                if self.analysis.own_work(self.program.kind(expr)) > Workload::Small =>
            {
                (
                    "library-only",
                    "not spawned: it runs none of the program's code",
                )
            }
            Some(Verdict::LibraryOnly) | None => (
                "too-small",
                "not spawned: it is too small, since it neither loops nor recurses",
            ),
        };
        (decision, reason.to_owned())
    }

    fn obstacle(&self, obstacle: Obstacle) -> String {
        let name = match obstacle {
            Obstacle::Condition => {
                return "whether it is reached depends on more than a few steps".to_owned();
            }
            Obstacle::Effects => {
                return "it assigns a variable, reads input or leaves the loop".to_owned();
            }
            Obstacle::Needs(LoopVariable::Local(variable)) => &self.program.variables[variable],
            Obstacle::Needs(LoopVariable::Global(global)) => &self.program.globals[global],
            Obstacle::Uses(set) => self
                .analysis
                .members(set)
                .next()
                .map_or("", |(name, _)| name),
        };
        if name.is_empty() || name.starts_with(FRESH_PREFIX) {
            "it needs the results of earlier steps".to_owned()
        } else {
            format!("it needs `{name}`, which earlier steps must define first")
        }
    }

    /// Whether a call goes to a library function in which calls run ahead.
    fn has_loop_that_runs_ahead(&self, call: Expr) -> bool {
        let mut pending = self
            .program
            .callees(self.program.kind(call))
            .unwrap_or_default()
            .to_vec();
        let mut seen = HashSet::new();
        while let Some(function) = pending.pop() {
            if self.program.functions[function].library && seen.insert(function) {
                if self.decisions.runs_ahead_in(function) {
                    return true;
                }
                pending.extend(self.program.known_callees(function));
            }
        }
        false
    }
}

/// The sentence for a flow dependence.
fn held_back_by(flow: &Dependence) -> String {
    let variable = flow.variable.as_deref().unwrap_or_default();
    let Position { line, column, .. } = flow.from;
    let mut reason =
        format!("not spawned: it uses `{variable}`, which is defined at {line}:{column}");
    if !flow.chain.is_empty() {
        reason += ", through ";
        reason += &flow.chain.join(" -> ");
    }
    reason
}

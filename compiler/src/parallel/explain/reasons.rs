//! Turns the verdicts of `place` and `ahead` into sentences and groups.

use hashbrown::{HashMap, HashSet};
use tlisp_isa::{FuncId, Position, Prim};

use super::dependences::{add_removed, flow};
use super::{CallReport, Dependence, loops, names, stores};
use crate::ir::{Expr, ExprKind, Ir};
use crate::parallel::Decisions;
use crate::parallel::ahead::{LoopCall, Obstacle};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::Workload;
use crate::parallel::place::{Step, Verdict};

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
            .rewritings
            .loops
            .calls
            .iter()
            .map(|call| (call.call, call))
            .collect();
        let originals = decisions
            .rewritings
            .loops
            .calls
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
        let is_copy = |task: Expr| {
            let first = self.program.walk(task).nth(1);
            matches!(first, Some(ExprKind::Prim(Prim::IsPromoted, _)))
        };
        let inside = move |expr: &Expr| match (self.originals.get(expr), self.program.kind(*expr)) {
            (Some(parts), _) => parts[..].into(),
            (_, ExprKind::Sharing(repeat, ..)) => self.program.kind(*repeat).children(),
            (_, &ExprKind::Fork(first, task)) if is_copy(task) => [first][..].into(),
            (_, kind) => kind.children(),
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
            ExprKind::Block(_, body) if matches!(self.program.kind(*body), ExprKind::Fork(..)) => {
                "branch".to_owned()
            }
            ExprKind::Let(..) | ExprKind::Seq(_) | ExprKind::Prim(..)
                if self.early(expr).is_some() =>
            {
                "operand".to_owned()
            }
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
            let special = self.of_loop(expr).or_else(|| self.early(expr));
            let is_listed = is_call
                || group.is_some()
                || self.in_loops.contains_key(&expr)
                || special.is_some();
            // A tail recursion that became a loop has no place but its function's.
            let of_function = self.program.functions[function]
                .position
                .filter(|_| self.of_loop(expr).is_some());
            let Some(position) = self
                .program
                .position(expr)
                .or(of_function)
                .filter(|_| is_listed)
            else {
                continue;
            };
            let judged = self.judge(expr, position, group.is_some(), &mut dependences);
            let (mut decision, mut reason) = special.unwrap_or(judged);
            match self.in_loops.get(&expr).map(|call| call.obstacle) {
                Some(None) => {
                    decision = "runs-ahead";
                    reason = "the calls of later iterations run ahead on another worker".to_owned();
                }
                Some(Some(obstacle)) => {
                    reason += "; it cannot run ahead in its loop: ";
                    reason += &self.obstacle(obstacle);
                }
                None if self.has_loop_with_help(expr) => {
                    reason += "; inside, other workers help with its calls of the function that it is given";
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

    /// What became of a loop's iterations.
    fn of_loop(&self, expr: Expr) -> Option<(&'static str, String)> {
        let all = &self.decisions.rewritings.loops;
        if let Some(plan) = all.shared.iter().find(|plan| plan.repeat == expr) {
            return Some(("shared", loops::shared(self.analysis, plan)));
        }
        let (_, refusal) = all.refused.iter().find(|(repeat, _)| *repeat == expr)?;
        Some(("in-order", loops::refused(self.analysis, expr, *refusal)))
    }

    /// Why an expression starts before it is known whether, or with what, it is needed.
    fn early(&self, expr: Expr) -> Option<(&'static str, String)> {
        let rewritings = &self.decisions.rewritings;
        let (decision, reason) = if rewritings.threaded.contains(expr) {
            (
                "threaded",
                "spawned with an empty total, which is merged with the one that it waits for",
            )
        } else if rewritings.guesses.contains(expr) && self.decisions.placement.tasks.contains(expr)
        {
            (
                "guessed",
                "spawned as a guess, and freed if the test before it decides otherwise",
            )
        } else {
            return None;
        };
        Some((decision, reason.to_owned()))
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
            Some(Verdict::TailCall) => (
                "tail-call",
                "not spawned: it is a tail call that may only go round a loop",
            ),
            Some(Verdict::Stores(step)) => {
                let store = match stores::first_in(self.program, step.expr()) {
                    Some((store, scope)) => stores::describe(self.program, store, scope),
                    None => "a store before it".to_owned(),
                };
                return ("stores", format!("not spawned: it may need {store}"));
            }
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
            Obstacle::Needs(variable) => names::of_variable(self.program, variable),
            Obstacle::Uses(set) => names::of_set(self.analysis, set).into_iter().next(),
        };
        match name {
            Some(name) => format!("it needs {name}, which earlier steps must define first"),
            None => "it needs the results of earlier steps".to_owned(),
        }
    }

    /// Whether a call goes to a library function whose loop other workers can help with.
    fn has_loop_with_help(&self, call: Expr) -> bool {
        let mut pending = self
            .program
            .callees(self.program.kind(call))
            .unwrap_or_default()
            .to_vec();
        let mut seen = HashSet::new();
        while let Some(function) = pending.pop() {
            if self.program.functions[function].library && seen.insert(function) {
                if self.decisions.rewritings.loops.has_help_in(function) {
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
    let Position { line, column, .. } = flow.from;
    let Some(variable) = flow.variable.as_deref().filter(|name| !name.is_empty()) else {
        return format!("not spawned: it uses the value that is made at {line}:{column}");
    };
    let mut reason =
        format!("not spawned: it uses `{variable}`, which is defined at {line}:{column}");
    if !flow.chain.is_empty() {
        reason += ", through ";
        reason += &flow.chain.join(" -> ");
    }
    reason
}

//! Turns the verdicts of `place` and `ahead` into sentences, groups and dependences.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use tlisp_isa::graph::VariableSet;
use tlisp_isa::{FuncId, Position};

use super::{CallReport, Decisions, Dependence};
use crate::ahead::{LoopCall, Obstacle, Place};
use crate::analyse::{Analysis, Work};
use crate::ir::{Expr, Kind, Program};
use crate::place::{Step, Verdict};

pub struct Reasons<'a> {
    decisions: &'a Decisions,
    analysis: &'a Analysis<'a>,
    program: &'a Program,
    in_loops: HashMap<Expr, &'a LoopCall>,
    /// The original test and body of each loop that was cut into rounds.
    originals: HashMap<Expr, [Expr; 2]>,
}

fn at(position: Position) -> String {
    format!("{}:{}", position.line, position.column)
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
            pending
                .pop()
                .inspect(|expr| pending.extend(inside(expr).into_iter().rev()))
        })
    }

    fn name(&self, expr: Expr) -> String {
        match self.program.kind(expr) {
            Kind::Call(callee, _) => self.program.functions[*callee].name.clone(),
            kind @ Kind::CallValue(_) => match self.program.callees(kind) {
                Some([callee, ..]) => self.program.functions[*callee].name.clone(),
                _ => "funcall".to_owned(),
            },
            Kind::If(..) | Kind::Or(..) => "branch".to_owned(),
            Kind::Try(_) => "guarded body".to_owned(),
            _ => "loop".to_owned(),
        }
    }

    pub fn of_function(&self, function: FuncId) -> (Vec<CallReport>, Vec<Dependence>) {
        let groups = self.groups(function);
        let (mut calls, mut dependences) = (Vec::new(), Vec::new());
        for expr in self.written(function) {
            let (name, group) = (self.name(expr), groups.get(&expr).copied());
            let is_call = matches!(self.program.kind(expr), Kind::Call(..) | Kind::CallValue(_))
                && !name.starts_with('%');
            let is_listed = is_call || group.is_some() || self.in_loops.contains_key(&expr);
            let Some(position) = self.program.position(expr).filter(|_| is_listed) else {
                continue;
            };
            let (decision, mut reason) =
                self.judge(expr, position, group.is_some(), &mut dependences);
            match self.in_loops.get(&expr).map(|call| call.obstacle) {
                Some(None) => {
                    let reason =
                        "the calls of later iterations run ahead on another worker".to_owned();
                    calls.push(CallReport {
                        position,
                        name,
                        decision: "runs-ahead",
                        reason,
                        group,
                    });
                    continue;
                }
                Some(Some(obstacle)) => {
                    reason += &format!(
                        "; it cannot run ahead in its loop: {}",
                        self.obstacle(obstacle)
                    )
                }
                None if self.has_loop_that_runs_ahead(expr) => {
                    reason += "; inside, its calls of the function that it is given run ahead"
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
        let (mut groups, mut count) = (HashMap::new(), 0);
        for task in self.written(function) {
            let Some(Verdict::Spawned(steps)) = self.decisions.plan.verdicts.get(&task) else {
                continue;
            };
            let is_long = |step: &&Step| {
                !matches!(step, Step::Bind(..))
                    && step.effects(self.analysis).summary.work > Work::Small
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
            count += usize::from(known.is_none());
            members
                .into_iter()
                .for_each(|member| _ = groups.entry(member).or_insert(known.unwrap_or(count)));
        }
        groups
    }

    fn judge(
        &self,
        expr: Expr,
        position: Position,
        is_grouped: bool,
        dependences: &mut Vec<Dependence>,
    ) -> (&'static str, String) {
        let (decision, reason) = match self.decisions.plan.verdicts.get(&expr) {
            Some(Verdict::Spawned(steps)) => {
                steps
                    .iter()
                    .for_each(|step| self.removed(*step, expr, position, dependences));
                ("spawned", "spawned")
            }
            Some(Verdict::Flow(steps))
                if let Some(flow) = steps
                    .iter()
                    .rev()
                    .find_map(|step| self.flow(*step, expr, position)) =>
            {
                let through = if flow.chain.is_empty() {
                    String::new()
                } else {
                    format!(", through {}", flow.chain.join(" -> "))
                };
                let reason = format!(
                    "not spawned: it uses `{}`, which is defined at {}{through}",
                    flow.variable.as_deref().unwrap_or_default(),
                    at(flow.from)
                );
                dependences.push(flow);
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
            _ if self.analysis.own_work(self.program.kind(expr)) > Work::Small => (
                "library-only",
                "not spawned: it runs none of the program's code",
            ),
            _ => (
                "too-small",
                "not spawned: it is too small, since it neither loops nor recurses",
            ),
        };
        (decision, reason.to_owned())
    }

    fn flow(&self, step: Step, later: Expr, to: Position) -> Option<Dependence> {
        let (earlier, used, from) = (
            step.effects(self.analysis),
            self.analysis.effects(later),
            self.program.position(step.expr())?,
        );
        let local = earlier
            .assigns
            .iter()
            .find(|slot| used.reads.contains(slot))
            .map(|slot| (self.program.variables[*slot].as_str(), Vec::new()));
        let shared = || {
            self.analysis
                .members(earlier.summary.defines & used.summary.uses)
                .next()
                .map(|(name, one)| (name, self.chain(step, one)))
        };
        let (variable, chain) = local.or_else(shared)?;
        Some(Dependence {
            kind: "flow",
            variable: Some(variable.to_owned()),
            from,
            to,
            chain,
        })
    }

    /// The shortest chain of calls from a step to an assignment of a variable.
    fn chain(&self, step: Step, variable: VariableSet) -> Vec<String> {
        let first: Vec<Expr> = if let Step::Own(expr) = step {
            vec![expr]
        } else {
            self.program.exprs_in(step.expr()).collect()
        };
        let (mut pending, mut seen) = (VecDeque::from([(first, Vec::new())]), HashSet::new());
        while let Some((exprs, chain)) = pending.pop_front() {
            for kind in exprs
                .iter()
                .filter(|expr| {
                    self.analysis
                        .own_effects(**expr)
                        .summary
                        .defines
                        .meets(variable)
                })
                .map(|expr| self.program.kind(*expr))
            {
                if matches!(kind, Kind::SetGlobal(..) | Kind::SetLocal(..)) {
                    return chain;
                }
                for callee in self
                    .program
                    .callees(kind)
                    .unwrap_or_default()
                    .iter()
                    .filter(|callee| seen.insert(**callee))
                {
                    let function = &self.program.functions[*callee];
                    pending.push_back((
                        self.program.exprs_in(function.body).collect(),
                        [&chain[..], std::slice::from_ref(&function.name)].concat(),
                    ));
                }
            }
        }
        Vec::new()
    }

    fn removed(&self, step: Step, task: Expr, to: Position, dependences: &mut Vec<Dependence>) {
        let (earlier, later) = (
            step.effects(self.analysis).summary,
            self.analysis.effects(task).summary,
        );
        let Some(from) = self.program.position(step.expr()) else {
            return;
        };
        let named = |kind, set| {
            self.analysis
                .members(set)
                .map(move |(name, _)| (kind, Some(name.to_owned())))
        };
        let printing = (earlier.prints && later.prints).then_some(("output", None));
        for (kind, variable) in named("anti", earlier.uses & later.defines)
            .chain(named("output", earlier.defines & later.defines))
            .chain(printing)
        {
            let dependence = Dependence {
                kind,
                variable,
                from,
                to,
                chain: Vec::new(),
            };
            if !dependences.contains(&dependence) {
                dependences.push(dependence);
            }
        }
    }

    fn obstacle(&self, obstacle: Obstacle) -> String {
        let name = match obstacle {
            Obstacle::Condition => {
                return "whether it is reached depends on more than a few steps".to_owned();
            }
            Obstacle::Effects => {
                return "it assigns a variable, reads input or leaves the loop".to_owned();
            }
            Obstacle::Needs(Place::Local(variable)) => &self.program.variables[variable],
            Obstacle::Needs(Place::Global(global)) => &self.program.globals[global],
            Obstacle::Uses(set) => self
                .analysis
                .members(set)
                .next()
                .map_or("", |(name, _)| name),
        };
        match name {
            _ if name.is_empty() || name.starts_with("temporary ") => {
                "it needs the results of earlier steps".to_owned()
            }
            name => format!("it needs `{name}`, which earlier steps must define first"),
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
                if self
                    .decisions
                    .loop_calls
                    .iter()
                    .any(|call| call.function == function && call.obstacle.is_none())
                {
                    return true;
                }
                pending.extend(self.program.known_callees(function));
            }
        }
        false
    }
}

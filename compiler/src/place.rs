//! Decides which calls become tasks, and where each one's SPAWN goes.
//!
//! Operands, `let` bindings and statements, however they nest, run as one straight *run* of steps;
//! each arm of a branch and each loop body starts a run of its own. A call is spawned just before
//! the earliest long step of its run from which nothing defines what it uses. So real work always
//! lies between a SPAWN and its REQUEST.

use cranelift_entity::{EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{FuncId, limits};

use crate::analyse::{Analysis, Effects, Work};
use crate::ir::{Expr, Exprs, Kind, Label, Var};
use crate::limits::recurse;

/// How many long steps back a SPAWN may go. It bounds the tasks that a long body holds open.
const WINDOW: usize = 16;

/// A place for a SPAWN.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Point {
    /// Before all of an expression.
    Before(Expr),
    /// Between the operands of a call and the call.
    AfterOperands(Expr),
}

/// One step of a run.
#[derive(Clone, Copy)]
pub enum Step {
    Whole(Expr),
    /// What an expression does after its operands.
    Own(Expr),
    Bind(Var, Expr),
}

impl Step {
    pub fn expr(self) -> Expr {
        let (Self::Whole(expr) | Self::Own(expr) | Self::Bind(_, expr)) = self;
        expr
    }

    pub fn effects(self, analysis: &Analysis) -> Effects {
        match self {
            Self::Whole(expr) => analysis.effects(expr),
            Self::Own(expr) => analysis.own_effects(expr),
            Self::Bind(variable, _) => Effects {
                assigns: [variable].into_iter().collect(),
                ..Effects::default()
            },
        }
    }
}

/// Why a long call is spawned, or is not.
pub enum Verdict {
    /// It may run beside these steps.
    Spawned(Vec<Step>),
    /// One of these steps defines what it uses.
    Flow(Vec<Step>),
    NothingToOverlap,
    TailCall,
    /// It is the library's own loop, with none of the program's code in it.
    LibraryOnly,
    StaysHome,
    /// It assigns a variable of the frame, or leaves a block.
    TiedToFrame,
    NoRoom,
}

#[derive(Default)]
pub struct Plan {
    pub verdicts: HashMap<Expr, Verdict>,
    pub tasks: EntitySet<Expr>,
    /// The tasks to spawn at each point, in program order.
    pub spawns: HashMap<Point, Exprs>,
}

/// A long step of a run, with all that is defined from its start to that of the next.
struct Stretch {
    start: Point,
    steps: Vec<Step>,
    defined: Effects,
}

/// What the runs around this one leave of the verifier's limits.
#[derive(Clone, Copy)]
struct Room {
    open_tasks: usize,
    nesting: usize,
}

struct Run {
    root: Expr,
    stretches: Vec<Stretch>,
    room: Room,
}

impl Run {
    fn window(&self) -> usize {
        WINDOW.min(self.room.open_tasks / 2)
    }

    /// The room for a run inside the step that this one is at. Only the tasks of later steps are
    /// open there.
    fn inner_room(&self, may_be_followed: bool) -> Room {
        Room {
            open_tasks: self.room.open_tasks - if may_be_followed { self.window() } else { 0 },
            ..self.room
        }
    }

    fn add(&mut self, step: Step, work: Work, analysis: &Analysis) {
        if work > Work::Small {
            let start = if let Step::Own(expr) = step {
                Point::AfterOperands(expr)
            } else {
                Point::Before(step.expr())
            };
            self.stretches.push(Stretch {
                start,
                steps: vec![step],
                defined: step.effects(analysis),
            });
        } else if let Some(last) = self.stretches.last_mut() {
            last.defined.add_definitions(&step.effects(analysis));
            last.steps.push(step);
        }
    }
}

struct Placer<'a> {
    analysis: &'a Analysis<'a>,
    function: FuncId,
    work: SecondaryMap<Expr, Option<Work>>,
    tail_blocks: EntitySet<Label>,
    plan: Plan,
}

pub fn place(analysis: &Analysis) -> Plan {
    let (work, tail_blocks, plan) = Default::default();
    let mut placer = Placer {
        analysis,
        function: FuncId::MAIN,
        work,
        tail_blocks,
        plan,
    };
    for (id, function) in &analysis.program.functions {
        placer.function = id;
        placer.run(
            function.body,
            true,
            Room {
                open_tasks: limits::OPEN_TASKS,
                nesting: limits::TASK_NESTING,
            },
        );
    }
    placer.plan
}

impl Placer<'_> {
    fn work(&mut self, expr: Expr) -> Work {
        if let Some(known) = self.work[expr] {
            return known;
        }
        let kind = self.analysis.program.kind(expr);
        let inner = recurse(|| {
            kind.children()
                .into_iter()
                .map(|child| self.work(child))
                .max()
        });
        *self.work[expr].insert(self.analysis.own_work(kind).max(inner.unwrap_or_default()))
    }

    fn run(&mut self, expr: Expr, tail: bool, room: Room) {
        if self.work(expr) == Work::Call {
            self.step(
                expr,
                tail,
                &mut Run {
                    root: expr,
                    stretches: Vec::new(),
                    room,
                },
            );
        }
    }

    fn step(&mut self, expr: Expr, tail: bool, run: &mut Run) {
        let analysis = self.analysis;
        let kind = analysis.program.kind(expr);
        let work = self.work(expr);
        if work == Work::Small {
            return run.add(Step::Whole(expr), work, analysis);
        }
        if let Some(point) = self.decide(expr, tail, run) {
            self.plan.tasks.insert(expr);
            self.plan.spawns.entry(point).or_default().push(expr);
            let room = run.inner_room(true);
            self.run(
                expr,
                false,
                Room {
                    open_tasks: room.open_tasks.saturating_sub(1),
                    nesting: room.nesting - 1,
                },
            );
            return run.add(Step::Whole(expr), work, analysis);
        }
        let may_be_followed = !tail && expr != run.root;
        let room = run.inner_room(may_be_followed);
        recurse(|| match kind {
            Kind::Seq(statements) => {
                for (index, statement) in statements.iter().enumerate() {
                    self.step(*statement, tail && index + 1 == statements.len(), run);
                }
            }
            Kind::Let(bindings, body) => {
                for (variable, value) in bindings {
                    self.step(*value, false, run);
                    run.add(Step::Bind(*variable, *value), Work::Small, analysis);
                }
                self.step(*body, tail, run);
            }
            Kind::If(test, ..) | Kind::Or(test, _) => {
                self.step(*test, false, run);
                let arms = &kind.children()[1..];
                arms.iter().for_each(|arm| self.run(*arm, tail, room));
                if may_be_followed {
                    self.add_branch(expr, *test, arms, run);
                }
            }
            Kind::While(..) | Kind::Block(..) | Kind::Leave(..) => {
                let inner_tail = match kind {
                    Kind::Block(label, _) if tail => self.tail_blocks.insert(*label),
                    Kind::Leave(label, _) => self.tail_blocks.contains(*label),
                    _ => false,
                };
                kind.children()
                    .into_iter()
                    .for_each(|child| self.run(child, inner_tail, room));
                if may_be_followed {
                    run.add(Step::Whole(expr), work, analysis);
                }
            }
            _ => {
                kind.children()
                    .into_iter()
                    .for_each(|child| self.step(child, false, run));
                run.add(Step::Own(expr), analysis.own_work(kind), analysis);
            }
        });
    }

    /// Adds the arms of a branch as one step. A SPAWN must be on every path, so it goes before the
    /// test.
    fn add_branch(&mut self, branch: Expr, test: Expr, arms: &[Expr], run: &mut Run) {
        let analysis = self.analysis;
        let starts_a_stretch = self.work(test) == Work::Small;
        let work = arms
            .iter()
            .map(|arm| self.work(*arm))
            .max()
            .filter(|_| starts_a_stretch)
            .unwrap_or_default();
        run.add(Step::Whole(branch), work, analysis);
    }

    /// Where to spawn `expr`, if it should be a task. The reason is noted either way.
    fn decide(&mut self, expr: Expr, tail: bool, run: &Run) -> Option<Point> {
        let program = self.analysis.program;
        let kind = program.kind(expr);
        let is_long_call = self.analysis.own_work(kind) > Work::Small;
        let refusal = match kind {
            Kind::Call(callee, _)
                if tail && is_long_call && program.is_tail_callable(self.function, *callee) =>
            {
                Some(Verdict::TailCall)
            }
            Kind::CallValue(_) if tail && is_long_call => Some(Verdict::TailCall),
            Kind::Call(..) | Kind::Try(_) | Kind::CallValue(_) if is_long_call => None,
            // A call under a test or in a loop can only move with it.
            Kind::If(..) | Kind::Or(..) | Kind::While(..) | Kind::Block(..) if !tail => None,
            _ => return None,
        };
        let (point, verdict) =
            refusal.map_or_else(|| self.find_point(expr, run), |refusal| (None, refusal));
        // A task is met again as the first step of its own run.
        self.plan.verdicts.entry(expr).or_insert(verdict);
        point
    }

    fn find_point(&mut self, expr: Expr, run: &Run) -> (Option<Point>, Verdict) {
        if self.work(expr) != Work::Call {
            return (None, Verdict::LibraryOnly);
        }
        let Some(last) = run.stretches.last() else {
            return (None, Verdict::NothingToOverlap);
        };
        let effects = self.analysis.effects(expr);
        let recent = run.stretches.iter().rev().take(run.window());
        let count = recent
            .take_while(|stretch| !stretch.defined.flows_into(&effects))
            .count();
        let overlapped = &run.stretches[run.stretches.len() - count..];
        let refusal = match overlapped.first() {
            _ if effects.summary.stays_home => Verdict::StaysHome,
            _ if !effects.assigns.is_empty() || !effects.leaves.is_empty() => Verdict::TiedToFrame,
            _ if run.room.nesting == 0 || run.window() == 0 => Verdict::NoRoom,
            None => Verdict::Flow(last.steps.clone()),
            Some(first) => {
                return (
                    Some(first.start),
                    Verdict::Spawned(
                        overlapped
                            .iter()
                            .flat_map(|stretch| stretch.steps.clone())
                            .collect(),
                    ),
                );
            }
        };
        (None, refusal)
    }
}

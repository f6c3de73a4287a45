//! Decides which calls become tasks, and where each one's SPAWN goes.
//!
//! Operands, `let` bindings and statements, however they nest, run as one straight *run* of steps; each arm of a
//! branch and each loop body starts a run of its own. A call is spawned just before the earliest long step of its run
//! from which nothing defines what it uses. So real work always lies between a SPAWN and its REQUEST.

use cranelift_entity::{EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{FuncId, limits};

use crate::analyse::{Analysis, Effects, Work};
use crate::ir::{Expr, Exprs, Kind, Label};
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

#[derive(Default)]
pub struct Plan {
    pub tasks: EntitySet<Expr>,
    /// The tasks to spawn at each point, in program order.
    pub spawns: HashMap<Point, Exprs>,
}

/// A long step of a run, with all that is defined from its start to that of the next.
struct Stretch {
    start: Point,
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

    /// The room for a run inside the step that this one is at. Only the tasks of later steps are open there.
    fn inner_room(&self, may_be_followed: bool) -> Room {
        Room { open_tasks: self.room.open_tasks - if may_be_followed { self.window() } else { 0 }, ..self.room }
    }

    fn add(&mut self, start: Point, work: Work, effects: impl FnOnce() -> Effects) {
        if work > Work::Small {
            self.stretches.push(Stretch { start, defined: effects() });
        } else if let Some(last) = self.stretches.last_mut() {
            last.defined.add_definitions(&effects());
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
    let mut placer = Placer { analysis, function: FuncId::MAIN, work, tail_blocks, plan };
    for (id, function) in &analysis.program.functions {
        placer.function = id;
        placer.run(function.body, true, Room { open_tasks: limits::OPEN_TASKS, nesting: limits::TASK_NESTING });
    }
    placer.plan
}

impl Placer<'_> {
    fn work(&mut self, expr: Expr) -> Work {
        if let Some(known) = self.work[expr] {
            return known;
        }
        let kind = self.analysis.program.kind(expr);
        let inner = recurse(|| kind.children().into_iter().map(|child| self.work(child)).max());
        *self.work[expr].insert(self.analysis.own_work(kind).max(inner.unwrap_or_default()))
    }

    fn run(&mut self, expr: Expr, tail: bool, room: Room) {
        if self.work(expr) == Work::Call {
            self.step(expr, tail, &mut Run { root: expr, stretches: Vec::new(), room });
        }
    }

    fn step(&mut self, expr: Expr, tail: bool, run: &mut Run) {
        let analysis = self.analysis;
        let kind = analysis.program.kind(expr);
        let work = self.work(expr);
        if work == Work::Small {
            return run.add(Point::Before(expr), work, || analysis.effects(expr));
        }
        if let Some((point, effects)) = self.spawn_point(expr, tail, run) {
            self.plan.tasks.insert(expr);
            self.plan.spawns.entry(point).or_default().push(expr);
            let room = run.inner_room(true);
            self.run(expr, false, Room { open_tasks: room.open_tasks.saturating_sub(1), nesting: room.nesting - 1 });
            return run.add(Point::Before(expr), work, || effects);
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
                    let binding = || Effects { assigns: [*variable].into_iter().collect(), ..Effects::default() };
                    run.add(Point::Before(*value), Work::Small, binding);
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
                kind.children().into_iter().for_each(|child| self.run(child, inner_tail, room));
                if may_be_followed {
                    run.add(Point::Before(expr), work, || analysis.effects(expr));
                }
            }
            _ => {
                kind.children().into_iter().for_each(|child| self.step(child, false, run));
                run.add(Point::AfterOperands(expr), analysis.own_work(kind), || analysis.own_effects(expr));
            }
        });
    }

    /// Adds the arms of a branch as one step. A SPAWN must be on every path, so it goes before the test.
    fn add_branch(&mut self, branch: Expr, test: Expr, arms: &[Expr], run: &mut Run) {
        let analysis = self.analysis;
        let starts_a_stretch = self.work(test) == Work::Small;
        let work = arms.iter().map(|arm| self.work(*arm)).max().filter(|_| starts_a_stretch).unwrap_or_default();
        run.add(Point::Before(branch), work, || analysis.effects(branch));
    }

    /// Where to spawn `expr`, if it should be a task.
    fn spawn_point(&mut self, expr: Expr, tail: bool, run: &Run) -> Option<(Point, Effects)> {
        if run.stretches.is_empty() || run.room.nesting == 0 || self.work(expr) != Work::Call {
            return None;
        }
        let program = self.analysis.program;
        let kind = program.kind(expr);
        let is_candidate = match kind {
            Kind::Call(callee, _) if tail && program.is_tail_callable(self.function, *callee) => false,
            Kind::Call(..) | Kind::Try(_) => self.analysis.own_work(kind) > Work::Small,
            Kind::CallValue(_) => !tail && self.analysis.own_work(kind) > Work::Small,
            // A call under a test or in a loop can only move with it.
            Kind::If(..) | Kind::Or(..) | Kind::While(..) | Kind::Block(..) => !tail,
            _ => false,
        };
        let effects = is_candidate.then(|| self.analysis.effects(expr))?;
        if effects.summary.stays_home || !effects.assigns.is_empty() || !effects.leaves.is_empty() {
            return None;
        }
        let recent = run.stretches.iter().rev().take(run.window());
        let earliest = recent.take_while(|stretch| !stretch.defined.flows_into(&effects)).last()?;
        Some((earliest.start, effects))
    }
}

//! Decides which calls become tasks, and where each one's SPAWN goes.
//!
//! The scheme is that of Kratica's thesis of 1994: what code uses and defines decides which calls
//! are independent; such a call is offered at a SPAWN, its result is taken at a REQUEST where the
//! call was written, and a FREE ends the task.
//!
//! Operands, `let` bindings and statements, however they nest, run as one straight *run* of steps;
//! each arm of a branch and each loop body starts a run of its own. A call is spawned just before
//! the earliest long step of its run from which nothing defines what it uses, or is
//! likely to store it. So real work always
//! lies between a SPAWN and its REQUEST.

use cranelift_entity::{EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{FuncId, limits};

use super::analyse::Analysis;
use super::effects::{Effects, Workload};
use crate::ir::{Expr, ExprKind, Exprs, Label, Var};
use crate::syntax::stack::recurse;

/// How many long steps back a SPAWN may go. It bounds the tasks that a long body holds open.
const WINDOW: usize = 16;

/// A place for a SPAWN.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SpawnPoint {
    /// Before all of an expression.
    Before(Expr),
    /// Between the operands of a call and the call.
    AfterOperands(Expr),
}

/// One step of a run.
#[derive(Clone, Copy)]
pub enum Step {
    /// An expression, with all that is inside it.
    Whole(Expr),
    /// What an expression does after its operands.
    Own(Expr),
    /// The binding of a variable to the value of an expression.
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
            Self::Bind(variable, _) => {
                let mut effects = Effects::default();
                effects.assigns.insert(variable);
                effects
            }
        }
    }
}

/// Why a long call is spawned, or is not.
pub enum Verdict {
    /// It may run beside these steps.
    Spawned(Vec<Step>),
    /// One of these steps defines what it uses.
    Flow(Vec<Step>),
    /// No long step comes before it in its run.
    NothingToOverlap,
    /// It is a tail call that may only repeat its function, as a loop does.
    TailCall,
    /// It is the library's own loop, with none of the program's code in it.
    LibraryOnly,
    /// It reads input or captures a continuation.
    StaysHome,
    /// This step is likely to store what it reads.
    Stores(Step),
    /// It assigns a variable of the frame, or leaves a block.
    TiedToFrame,
    /// Another task here would pass the verifier's limits.
    NoRoom,
}

#[derive(Default)]
pub struct Placement {
    pub verdicts: HashMap<Expr, Verdict>,
    pub tasks: EntitySet<Expr>,
    /// Those of them that are in tail position, and stay there when they run in place.
    pub tail_tasks: EntitySet<Expr>,
    /// The loops that may go over to their second form, each with whether that is worth asking
    /// before the first iteration.
    pub shared_loops: HashMap<Expr, bool>,
    /// The tasks to spawn at each point, in program order.
    spawns: HashMap<SpawnPoint, Exprs>,
}

impl Placement {
    pub fn spawns_at(&self, point: SpawnPoint) -> &[Expr] {
        self.spawns.get(&point).map_or(&[], |tasks| tasks)
    }
}

/// A long step of a run, with all that is defined from its start to that of the next.
struct LongStep {
    start: SpawnPoint,
    steps: Vec<Step>,
    defined: Effects,
}

/// What the runs around this one leave of the verifier's limits.
#[derive(Clone, Copy)]
struct Room {
    open_tasks: usize,
    nesting: usize,
}

impl Room {
    /// The room while one more task is open.
    fn beside_task(self) -> Self {
        Self {
            open_tasks: self.open_tasks.saturating_sub(1),
            ..self
        }
    }

    fn inside_task(self) -> Self {
        Self {
            nesting: self.nesting - 1,
            ..self.beside_task()
        }
    }
}

struct StraightRun {
    root: Expr,
    long_steps: Vec<LongStep>,
    room: Room,
}

impl StraightRun {
    /// How many long steps back a SPAWN may go. Half the room is kept for the runs inside.
    fn window(&self) -> usize {
        WINDOW.min(self.room.open_tasks / 2)
    }

    /// The room for a run inside the step that this one is at. Only the tasks of later steps are
    /// open there.
    fn inner_room(&self, may_be_followed: bool) -> Room {
        let reserved = if may_be_followed { self.window() } else { 0 };
        Room {
            open_tasks: self.room.open_tasks - reserved,
            ..self.room
        }
    }

    fn add(&mut self, step: Step, work: Workload, analysis: &Analysis) {
        if work > Workload::Small {
            let start = if let Step::Own(expr) = step {
                SpawnPoint::AfterOperands(expr)
            } else {
                SpawnPoint::Before(step.expr())
            };
            self.long_steps.push(LongStep {
                start,
                steps: vec![step],
                defined: step.effects(analysis),
            });
        } else if let Some(last) = self.long_steps.last_mut() {
            last.defined.add_definitions(&step.effects(analysis));
            last.steps.push(step);
        }
    }
}

struct Placer<'a> {
    analysis: &'a Analysis<'a>,
    function: FuncId,
    /// The work of each expression with all that is inside it, once that is known.
    work: SecondaryMap<Expr, Option<Workload>>,
    /// The blocks in tail position. The value of an exit from one is in tail position too.
    tail_blocks: EntitySet<Label>,
    /// The expressions whose value is not used.
    statements: EntitySet<Expr>,
    placement: Placement,
}

pub fn place(analysis: &Analysis) -> Placement {
    let mut placer = Placer {
        analysis,
        function: FuncId::MAIN,
        work: SecondaryMap::new(),
        tail_blocks: EntitySet::new(),
        statements: EntitySet::new(),
        placement: Placement::default(),
    };
    let room = Room {
        open_tasks: limits::OPEN_TASKS,
        nesting: limits::TASK_NESTING,
    };
    for (id, function) in &analysis.program.functions {
        placer.function = id;
        placer.run(function.body, true, room);
    }
    placer.placement
}

impl Placer<'_> {
    fn work(&mut self, expr: Expr) -> Workload {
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
        let work = self.analysis.own_work(kind).max(inner.unwrap_or_default());
        self.work[expr] = Some(work);
        work
    }

    /// Places the tasks of an expression that starts a run of its own.
    fn run(&mut self, root: Expr, tail: bool, room: Room) {
        if self.work(root) > Workload::Small {
            let mut run = StraightRun {
                root,
                long_steps: Vec::new(),
                room,
            };
            self.step(root, tail, &mut run);
        }
    }

    /// Adds the steps of an expression to a run, and places the tasks among them.
    fn step(&mut self, expr: Expr, tail: bool, run: &mut StraightRun) {
        let analysis = self.analysis;
        let kind = analysis.program.kind(expr);
        let work = self.work(expr);
        if work == Workload::Small {
            return run.add(Step::Whole(expr), work, analysis);
        }
        if let Some(point) = self.decide(expr, tail, run) {
            self.add_task(expr, point, tail, run.inner_room(true));
            return run.add(Step::Whole(expr), work, analysis);
        }
        // Only if a step may follow in this run is it worth finding what this one defines.
        let may_be_followed = !tail && expr != run.root;
        let room = run.inner_room(may_be_followed);
        recurse(|| match kind {
            ExprKind::Seq(statements) => {
                for (index, statement) in statements.iter().enumerate() {
                    let is_last = index + 1 == statements.len();
                    if !is_last || self.statements.contains(expr) {
                        self.statements.insert(*statement);
                    }
                    self.step(*statement, tail && is_last, run);
                }
            }
            ExprKind::Let(bindings, body) => {
                for (variable, value) in bindings {
                    self.step(*value, false, run);
                    run.add(Step::Bind(*variable, *value), Workload::Small, analysis);
                }
                if self.statements.contains(expr) {
                    self.statements.insert(*body);
                }
                self.step(*body, tail, run);
            }
            ExprKind::If(test, ..) | ExprKind::Or(test, _) => {
                self.step(*test, false, run);
                let arms = &kind.children()[1..];
                for arm in arms {
                    self.run(*arm, tail, room);
                }
                if may_be_followed {
                    self.add_branch(expr, *test, arms, run);
                }
            }
            ExprKind::While(..)
            | ExprKind::Block(..)
            | ExprKind::Leave(..)
            | ExprKind::Update(..)
            | ExprKind::Fork(..)
            | ExprKind::Sharing(..) => {
                self.runs_inside(expr, tail, room);
                if may_be_followed {
                    run.add(Step::Whole(expr), work, analysis);
                }
            }
            _ => {
                for child in kind.children() {
                    self.step(child, false, run);
                }
                run.add(Step::Own(expr), analysis.own_work(kind), analysis);
            }
        });
    }

    fn add_task(&mut self, task: Expr, point: SpawnPoint, tail: bool, room: Room) {
        self.placement.tasks.insert(task);
        self.placement.spawns.entry(point).or_default().push(task);
        if tail {
            self.placement.tail_tasks.insert(task);
        }
        self.run(task, tail, room.inside_task());
    }

    /// Places the tasks of an expression in which each part starts a run.
    fn runs_inside(&mut self, expr: Expr, tail: bool, room: Room) {
        let program = self.analysis.program;
        match *program.kind(expr) {
            ExprKind::Block(label, body) => {
                // Copies of a block have the same label.
                if tail {
                    self.tail_blocks.insert(label);
                } else {
                    self.tail_blocks.remove(label);
                }
                self.run(body, tail, room);
            }
            ExprKind::Leave(label, value) => {
                self.run(value, self.tail_blocks.contains(label), room)
            }
            ExprKind::Fork(first, task) if room.open_tasks > 0 && room.nesting > 0 => {
                self.run(first, false, room.beside_task());
                self.add_task(task, SpawnPoint::Before(expr), tail, room);
            }
            ExprKind::Fork(first, last) => {
                self.placement.verdicts.insert(last, Verdict::NoRoom);
                self.run(first, false, room);
                self.run(last, tail, room);
            }
            ExprKind::Sharing(repeat, _, diverted) => {
                if room.open_tasks > 0 {
                    let parts = program.kind(repeat).children();
                    let is_heavy = parts.iter().any(|part| self.work(*part) > Workload::Small);
                    self.placement.shared_loops.insert(expr, is_heavy);
                }
                self.runs_inside(repeat, false, room.beside_task());
                self.run(diverted, false, room);
            }
            // Its statement is written twice, and so may hold no task.
            ExprKind::Update(..) => {}
            ref kind => {
                for child in kind.children() {
                    self.run(child, false, room);
                }
            }
        }
    }

    /// Adds the arms of a branch as one step. A SPAWN must be on every path, so it goes before the
    /// test.
    fn add_branch(&mut self, branch: Expr, test: Expr, arms: &[Expr], run: &mut StraightRun) {
        let analysis = self.analysis;
        // A long test has started a long step already, and the arms belong to that.
        let work = match self.work(test) {
            Workload::Small => arms
                .iter()
                .map(|arm| self.work(*arm))
                .max()
                .unwrap_or_default(),
            Workload::Loop | Workload::Call => Workload::Small,
        };
        run.add(Step::Whole(branch), work, analysis);
    }

    /// Where to spawn `expr`, if it should be a task. The reason is noted either way.
    fn decide(&mut self, expr: Expr, tail: bool, run: &StraightRun) -> Option<SpawnPoint> {
        let program = self.analysis.program;
        let kind = program.kind(expr);
        let is_long_call = self.analysis.own_work(kind) > Workload::Small;
        let (mut point, mut verdict) = match kind {
            ExprKind::Call(..) | ExprKind::Try(_) | ExprKind::CallValue(_) if is_long_call => {
                self.find_point(expr, run)
            }
            // A call under a test or in a loop can only move with it.
            ExprKind::If(..)
            | ExprKind::Or(..)
            | ExprKind::While(..)
            | ExprKind::Sharing(..)
            | ExprKind::Block(..) => self.find_point(expr, run),
            _ => return None,
        };
        if tail && !self.may_end_with(expr, &verdict) {
            point = None;
            verdict = Verdict::TailCall;
        }
        // A task is met again as the first step of its own run. The first verdict stands.
        self.placement.verdicts.entry(expr).or_insert(verdict);
        point
    }

    /// Whether an expression in tail position may be what the verdict makes it.
    fn may_end_with(&self, expr: Expr, verdict: &Verdict) -> bool {
        let Verdict::Spawned(steps) = verdict else {
            return true;
        };
        let earlier = steps.iter().map(|step| step.expr());
        // A continuation could tell that the frame is still there.
        !self.analysis.program.uses_continuations
            && self.analysis.may_follow(self.function, earlier, expr)
    }

    /// The step, if any, whose stores are likely to be meant for `later`. The VM would find the conflict,
    /// but the task would be wasted.
    ///
    /// A call whose value is used mostly stores into its own scratch data. A call that is made for its
    /// stores alone mostly serves the code after it, unless that calls the same function for another
    /// part of the data.
    fn store_for(&self, later: Expr, earlier: &LongStep) -> Option<Step> {
        let analysis = self.analysis;
        let is_meant = |step: &Step| {
            let parts: Exprs = match *step {
                Step::Whole(expr) => analysis.program.exprs_in(expr).collect(),
                Step::Own(expr) => [expr].into_iter().collect(),
                Step::Bind(..) => Exprs::new(),
            };
            let is_statement = self.statements.contains(step.expr());
            let is_called_later = |callee| analysis.calls_in(later).any(|it| it == callee);
            let stores = |part: &Expr| analysis.own_effects(*part).summary.stores_shared;
            let mut storing = parts.into_iter().filter(stores);
            storing.any(|part| match *analysis.program.kind(part) {
                ExprKind::Call(callee, _) | ExprKind::Try(callee) => {
                    let is_long = analysis.own_work(analysis.program.kind(part)) == Workload::Call;
                    !is_long || (is_statement && !is_called_later(callee))
                }
                _ => true,
            })
        };
        let has_stores = earlier.defined.summary.stores_shared;
        earlier
            .steps
            .iter()
            .copied()
            .find(|step| has_stores && is_meant(step))
    }

    /// The earliest point of the run at which `expr` can be spawned, if there is one.
    fn find_point(&mut self, expr: Expr, run: &StraightRun) -> (Option<SpawnPoint>, Verdict) {
        if self.work(expr) != Workload::Call {
            return (None, Verdict::LibraryOnly);
        }
        let Some(last) = run.long_steps.last() else {
            return (None, Verdict::NothingToOverlap);
        };
        let effects = self.analysis.effects(expr);
        let recent = run.long_steps.iter().rev().take(run.window());
        let count = recent
            .take_while(|long_step| {
                !long_step.defined.flows_into(&effects) && self.store_for(expr, long_step).is_none()
            })
            .count();
        let overlapped = &run.long_steps[run.long_steps.len() - count..];
        let refusal = match overlapped.first() {
            _ if effects.summary.needs_home => Verdict::StaysHome,
            _ if effects.is_tied_to_frame() => Verdict::TiedToFrame,
            _ if run.room.nesting == 0 || run.window() == 0 => Verdict::NoRoom,
            None => match self.store_for(expr, last) {
                Some(step) if !last.defined.flows_into(&effects) => Verdict::Stores(step),
                _ => Verdict::Flow(last.steps.clone()),
            },
            Some(first) => {
                let steps = overlapped.iter().flat_map(|long_step| &long_step.steps);
                return (
                    Some(first.start),
                    Verdict::Spawned(steps.copied().collect()),
                );
            }
        };
        (None, refusal)
    }
}

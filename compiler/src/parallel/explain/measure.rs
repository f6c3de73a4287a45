//! Static measures of one function. A step is a primitive, a call or an assignment; a branch counts
//! as its larger arm, and a loop as one iteration.

use hashbrown::HashMap;
use tlisp_isa::FuncId;

use crate::ir::{Expr, ExprKind};
use crate::parallel::Decisions;
use crate::parallel::place::SpawnPoint;
use crate::syntax::stack::recurse;

/// How much of a function can overlap.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures {
    /// A: the steps in all.
    pub size: usize,
    /// H: the steps on the longest path, when each task starts at its SPAWN.
    pub height: usize,
    /// The most calls that can run at once.
    pub widest: usize,
}

impl Measures {
    /// The greater of each measure.
    fn max(self, other: Self) -> Self {
        Self {
            size: self.size.max(other.size),
            height: self.height.max(other.height),
            widest: self.widest.max(other.widest),
        }
    }

    /// A / H.
    pub fn parallelism(&self) -> f64 {
        if self.height == 0 {
            1.0
        } else {
            self.size as f64 / self.height as f64
        }
    }
}

/// Goes through a function, and counts steps as time.
struct Clock<'a> {
    decisions: &'a Decisions,
    /// When each open task was spawned.
    spawned: HashMap<Expr, usize>,
    now: Measures,
}

pub fn measure(decisions: &Decisions, function: FuncId) -> Measures {
    let mut clock = Clock {
        decisions,
        spawned: HashMap::new(),
        now: Measures {
            widest: 1,
            ..Measures::default()
        },
    };
    clock.visit(decisions.program.functions[function].body);
    // A loop overlaps with the tasks that help it.
    if decisions.rewritings.loops.has_help_in(function) {
        clock.now.widest = clock.now.widest.max(2);
    }
    clock.now
}

impl Clock<'_> {
    fn spawn(&mut self, point: SpawnPoint) {
        for &task in self.decisions.placement.spawns_at(point) {
            self.spawned.insert(task, self.now.height);
        }
        self.now.widest = self.now.widest.max(self.spawned.len() + 1);
    }

    fn visit(&mut self, expr: Expr) {
        self.spawn(SpawnPoint::Before(expr));
        // A task starts at its SPAWN, and its result is there no sooner than its REQUEST.
        let requested = self.now.height;
        self.now.height = self.spawned.remove(&expr).unwrap_or(requested);
        let program = &self.decisions.program;
        let kind = program.kind(expr);
        // The code that cuts a loop into rounds has no place in the source, and holds a second copy
        // of the loop.
        let original = self
            .decisions
            .rewritings
            .loops
            .calls
            .iter()
            .find(|call| call.repeat == expr && call.obstacle.is_none())
            .map(|call| call.parts);
        recurse(|| match (kind, original) {
            (_, Some(parts)) => {
                for part in parts {
                    self.visit(part);
                }
            }
            (&ExprKind::Sharing(repeat, ..), _) => self.visit(repeat),
            (&ExprKind::If(test, then, otherwise), _) => {
                self.visit(test);
                let before = self.now;
                self.visit(then);
                let after = std::mem::replace(&mut self.now, before);
                self.visit(otherwise);
                self.now = self.now.max(after);
            }
            _ => {
                for child in kind.children() {
                    self.visit(child);
                }
            }
        });
        self.spawn(SpawnPoint::AfterOperands(expr));
        let is_step = matches!(
            kind,
            ExprKind::Prim(..)
                | ExprKind::List(_)
                | ExprKind::Vector(_)
                | ExprKind::SetLocal(..)
                | ExprKind::SetGlobal(..)
        ) || program
            .callees(kind)
            .is_none_or(|callees| !callees.is_empty());
        self.now.size += usize::from(is_step);
        self.now.height = (self.now.height + usize::from(is_step)).max(requested);
    }
}

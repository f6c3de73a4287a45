//! Goes through one iteration of a loop, and notes what it reads and assigns, and where it leaves.
//!
//! An *exit* is a whole expression that always leaves the loop. It runs in the loop's own frame,
//! after the last range, so nothing inside it counts here.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use tlisp_isa::graph::VariableSet;

use crate::ir::{Expr, ExprKind, Label, UpdateId, Var, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::{Summary, Workload};
use crate::syntax::stack::recurse;

/// An assignment or a binding.
pub struct Definition {
    pub value: Expr,
    /// The tests that decide whether an iteration that goes on makes it.
    pub guards: Vec<Expr>,
    /// Whether more than those decides: it is in an inner loop or block, or late in an `or`.
    pub is_buried: bool,
}

impl Definition {
    pub fn is_unconditional(&self) -> bool {
        self.guards.is_empty() && !self.is_buried
    }
}

#[derive(Default)]
pub struct Survey {
    pub exits: Vec<Expr>,
    /// Whether it leaves the loop from anything but an exit.
    pub has_stray_leave: bool,
    pub definitions: BTreeMap<Variable, Vec<Definition>>,
    /// The variables that it binds.
    pub inner: BTreeSet<Var>,
    /// The unboxed variables that it may read before it assigns them, and those that it names
    /// outside their updates.
    pub exposed: BTreeSet<Var>,
    pub plainly_used: BTreeSet<Var>,
    pub updates: BTreeMap<Variable, Vec<UpdateId>>,
    /// All that it does, but for what function values do.
    pub summary: Summary,
    /// The shared variables that its calls may assign, those of function values too.
    pub assigned_by_calls: VariableSet,
    pub rebound: VariableSet,
    /// The stores of the program's own that each iteration makes itself.
    pub sure_stores: Vec<Expr>,
    /// How many expressions it has.
    pub size: usize,
}

/// The variables that every path so far has assigned.
#[derive(Clone, Default)]
struct Assigned {
    locals: BTreeSet<Var>,
    shared: VariableSet,
}

struct Surveyor<'a> {
    analysis: &'a Analysis<'a>,
    /// The blocks around the loop that it leaves.
    outer_labels: Vec<Label>,
    always_leaves: HashMap<Expr, bool>,
    guards: Vec<Expr>,
    is_buried: bool,
    /// The variables of the update that is being gone through.
    updating: Vec<Variable>,
    found: Survey,
}

pub fn survey(analysis: &Analysis, repeat: Expr) -> Survey {
    let mut surveyor = Surveyor {
        analysis,
        outer_labels: analysis.effects(repeat).leaves.to_vec(),
        always_leaves: HashMap::new(),
        guards: Vec::new(),
        is_buried: false,
        updating: Vec::new(),
        found: Survey::default(),
    };
    let mut assigned = Assigned::default();
    for part in analysis.program.kind(repeat).children() {
        surveyor.visit(part, &mut assigned);
    }
    surveyor.found
}

impl Surveyor<'_> {
    fn always_leaves(&mut self, expr: Expr) -> bool {
        if let Some(known) = self.always_leaves.get(&expr) {
            return *known;
        }
        let program = self.analysis.program;
        let leaves = recurse(|| match program.kind(expr) {
            ExprKind::Leave(label, _) => self.outer_labels.contains(label),
            ExprKind::Seq(steps) => steps.iter().any(|step| self.always_leaves(*step)),
            ExprKind::Let(_, body) => self.always_leaves(*body),
            ExprKind::If(_, then, otherwise) => {
                self.always_leaves(*then) && self.always_leaves(*otherwise)
            }
            _ => false,
        });
        self.always_leaves.insert(expr, leaves);
        leaves
    }

    fn is_exit(&mut self, expr: Expr) -> bool {
        self.always_leaves(expr) && {
            let left = self.analysis.effects(expr).leaves;
            left.iter().all(|label| self.outer_labels.contains(label))
        }
    }

    fn visit(&mut self, expr: Expr, assigned: &mut Assigned) {
        if self.is_exit(expr) {
            return self.found.exits.push(expr);
        }
        self.found.size += 1;
        let kind = self.analysis.program.kind(expr);
        recurse(|| match *kind {
            ExprKind::If(test, then, otherwise) => self.branch(test, [then, otherwise], assigned),
            ExprKind::Or(first, maybe) => {
                self.visit(first, assigned);
                self.bury(&[maybe], assigned);
            }
            ExprKind::While(..) | ExprKind::Block(..) => self.bury(&kind.children(), assigned),
            ExprKind::Let(ref bindings, body) => {
                for &(variable, value) in bindings {
                    self.visit(value, assigned);
                    self.found.inner.insert(variable);
                    self.define(Variable::Local(variable), value, assigned);
                }
                self.visit(body, assigned);
            }
            ExprKind::Sharing(repeat, site, diverted) => {
                self.found.inner.insert(site);
                self.bury(&[repeat, diverted], assigned);
            }
            ExprKind::Update(update, statement) => self.update(update, statement, assigned),
            _ => {
                for child in kind.children() {
                    self.visit(child, assigned);
                }
            }
        });
        self.own_step(expr, assigned);
    }

    fn branch(&mut self, test: Expr, arms: [Expr; 2], assigned: &mut Assigned) {
        self.visit(test, assigned);
        // An iteration that goes on has not taken an exit, so a test in front of one decides
        // nothing.
        if arms.iter().any(|arm| self.is_exit(*arm)) {
            for arm in arms {
                self.visit(arm, assigned);
            }
            return;
        }
        let mut in_then = assigned.clone();
        self.guards.push(test);
        self.visit(arms[0], &mut in_then);
        self.visit(arms[1], assigned);
        self.guards.pop();
        assigned
            .locals
            .retain(|local| in_then.locals.contains(local));
        assigned.shared = assigned.shared & in_then.shared;
    }

    fn bury(&mut self, parts: &[Expr], assigned: &Assigned) {
        let was_buried = std::mem::replace(&mut self.is_buried, true);
        for part in parts {
            self.visit(*part, &mut assigned.clone());
        }
        self.is_buried = was_buried;
    }

    fn update(&mut self, update: UpdateId, statement: Expr, assigned: &Assigned) {
        self.updating = self.analysis.program.updates[update].variables.to_vec();
        for variable in &self.updating {
            let updates = self.found.updates.entry(*variable).or_default();
            updates.push(update);
        }
        self.visit(statement, &mut assigned.clone());
        self.updating.clear();
    }

    fn define(&mut self, variable: Variable, value: Expr, assigned: &mut Assigned) {
        let definitions = self.found.definitions.entry(variable).or_default();
        definitions.push(Definition {
            value,
            guards: self.guards.clone(),
            is_buried: self.is_buried,
        });
        assigned.shared |= self.analysis.bit_of(variable);
        if let Variable::Local(local) = variable {
            assigned.locals.insert(local);
        }
    }

    fn own_step(&mut self, expr: Expr, assigned: &mut Assigned) {
        let analysis = self.analysis;
        let kind = analysis.program.kind(expr);
        let own = analysis.own_effects(expr);
        let named = kind.variable_read().or(kind.assignment().map(|it| it.0));
        let is_updated = named.is_some_and(|variable| self.updating.contains(&variable));

        let mut not_used = assigned.shared;
        if is_updated {
            not_used |= own.summary.uses;
        }
        self.found.summary.include(&own.summary, not_used);
        for local in own.reads.iter().chain(own.assigns.iter()) {
            if !is_updated {
                self.found.plainly_used.insert(local);
            }
            if own.reads.contains(local) && !assigned.locals.contains(&local) {
                self.found.exposed.insert(local);
            }
        }
        if analysis.program.is_own_store(expr) && self.guards.is_empty() && !self.is_buried {
            self.found.sure_stores.push(expr);
        }
        match *kind {
            _ if let Some((variable, value)) = kind.assignment() => {
                self.define(variable, value, assigned)
            }
            ExprKind::Rebind(global, _) => {
                self.found.rebound |= analysis.bit_of(Variable::Global(global))
            }
            ExprKind::Leave(label, _) => {
                self.found.has_stray_leave |= self.outer_labels.contains(&label)
            }
            _ => self.found.assigned_by_calls |= analysis.with_values(own.summary).defines,
        }
    }
}

impl Survey {
    /// Whether an iteration may take long.
    pub fn is_heavy(&self) -> bool {
        self.summary.work > Workload::Small
    }

    pub fn is_outer(&self, variable: Variable) -> bool {
        !matches!(variable, Variable::Local(local) if self.inner.contains(&local))
    }
}

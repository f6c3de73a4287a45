//! Finds all that a statement reaches. Reaching one thing can turn on a `%if-uses`, or add to a table,
//! so this goes on until nothing more is found.

use cranelift_entity::EntitySet;
use hashbrown::{HashMap, HashSet};
use tlisp_isa::{FuncId, GlobalId, Prim, Shape};

use super::Goal;
use super::tables::Table;
use crate::common::Session;
use crate::common::node::{FunctionName, Node};
use crate::common::resolve::Operator;
use crate::ir::{Expr, ExprKind};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Form, FormNode, Name};

/// The standard functions that take the name of a function, which may be computed.
const TAKE_NAMES: &[&str] = &["apply", "symbol-function", "fdefinition", "fboundp"];
/// Those that make symbols which the program's text need not have.
const MAKE_NAMES: &[&str] = &["intern", "find-symbol", "read", "read-from-string", "load"];

/// A set that keeps its order, so that the same source gives the same module.
pub struct Ordered<T> {
    pub items: Vec<T>,
    members: HashSet<T>,
}

impl<T> Default for Ordered<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            members: HashSet::new(),
        }
    }
}

impl<T: Copy + Eq + std::hash::Hash> Ordered<T> {
    pub fn insert(&mut self, item: T) -> bool {
        let is_new = self.members.insert(item);
        self.items.extend(is_new.then_some(item));
        is_new
    }

    pub fn contains(&self, item: T) -> bool {
        self.members.contains(&item)
    }
}

/// What a module holds.
pub struct Reached {
    pub goal: Goal,
    pub main: Expr,
    pub functions: Ordered<FuncId>,
    /// The global functions that are named.
    pub names: Ordered<FunctionName>,
    /// The function of each, unless it is undefined or only a running program defines it.
    pub targets: HashMap<FunctionName, FuncId>,
    /// The names whose function changes, and so lives in a global, its *cell*.
    pub cells: Ordered<FunctionName>,
    pub globals: Ordered<GlobalId>,
    /// The first values of the library's globals.
    pub first_values: HashMap<GlobalId, Expr>,
    /// The symbols that the program's constants hold.
    pub quoted: Ordered<Name>,
    pub tables: Vec<(Table, FuncId)>,
    pub hook: Option<FuncId>,
    /// The names that `%if-uses` finds.
    used: HashSet<Name>,
    /// Whether the program can evaluate any form, and so use anything.
    pub is_open: bool,
    /// Whether other modules on its machine may hand it data of any kind.
    shares_data: bool,
    /// The two features that a prompt does not have from the start.
    evaluator: [Name; 2],
    waiting: Vec<(Name, Expr)>,
    pending: Vec<(Expr, bool)>,
    visited: EntitySet<Expr>,
    calls_names: bool,
    pub makes_names: bool,
    /// Where each name is first used.
    first_uses: HashMap<FunctionName, Expr>,
}

impl Reached {
    pub fn uses(&self, name: Name) -> bool {
        let is_assumed = self.shares_data && !self.evaluator.contains(&name);
        self.is_open || is_assumed || self.used.contains(&name)
    }

    pub fn table(&self, wanted: Table) -> Option<FuncId> {
        self.tables
            .iter()
            .find(|(table, _)| *table == wanted)
            .map(|(_, function)| *function)
    }

    fn size(&self) -> usize {
        self.names.items.len()
            + self.globals.items.len()
            + self.quoted.items.len()
            + self.cells.items.len()
            + self.used.len()
            + self.tables.len()
    }
}

impl Session<'_> {
    pub(super) fn discover(&mut self, main: Expr, goal: Goal) -> Reached {
        let mut reached = Reached {
            goal,
            main,
            functions: Ordered::default(),
            names: Ordered::default(),
            targets: HashMap::new(),
            cells: Ordered::default(),
            globals: Ordered::default(),
            first_values: HashMap::new(),
            quoted: Ordered::default(),
            tables: Vec::new(),
            hook: None,
            used: HashSet::new(),
            is_open: false,
            shares_data: goal == Goal::Input || (goal == Goal::Macro && self.has_replayed),
            evaluator: ["eval", "%open-names"].map(|word| self.own(word)),
            waiting: Vec::new(),
            pending: vec![(main, false)],
            visited: EntitySet::new(),
            calls_names: false,
            makes_names: false,
            first_uses: HashMap::new(),
        };
        let mut tables_are_for = None;
        loop {
            while let Some((expr, is_library)) = reached.pending.pop() {
                if reached.visited.insert(expr) {
                    self.visit(expr, is_library, &mut reached);
                }
            }
            if reached.calls_names && reached.makes_names {
                reached.used.insert(reached.evaluator[1]);
            }
            reached.is_open = reached.used.contains(&reached.evaluator[0]);
            let waiting = std::mem::take(&mut reached.waiting);
            let (chosen, waiting): (Vec<_>, Vec<_>) = waiting
                .into_iter()
                .partition(|(name, _)| reached.uses(*name));
            reached.waiting = waiting;
            reached
                .pending
                .extend(chosen.into_iter().map(|(_, then)| (then, true)));
            if !reached.pending.is_empty() {
                continue;
            }
            if tables_are_for.replace(reached.size()) == Some(reached.size()) {
                break;
            }
            for (table, function) in reached.tables.clone() {
                let body = self.write_table(table, function, &mut reached);
                reached.pending.push((body, true));
            }
        }
        if goal == Goal::Program {
            self.warn_of_undefined(&reached);
        }
        reached
    }

    fn visit(&mut self, expr: Expr, is_library: bool, reached: &mut Reached) {
        let node = self.node(expr).clone();
        let mut children = node.children();
        if let Some(function) = node.inner_function() {
            self.reach_function(function, reached);
        }
        match node {
            Node::IfUses(name, then, _) => {
                reached.waiting.push((name, then));
                children.remove(0);
            }
            Node::Call(name, _) | Node::Function(name) | Node::FunctionOrNil(name) => {
                if !is_library && !matches!(node, Node::FunctionOrNil(_)) {
                    reached.first_uses.entry(name).or_insert(expr);
                }
                self.note_use(name, is_library, reached);
                self.reach_name(name, reached);
            }
            Node::Inlined(name, ..) => self.note_use(name, is_library, reached),
            Node::SetFunction(name, _) => {
                reached.cells.insert(name);
                self.reach_name(name, reached);
            }
            Node::Define(name, function) => {
                self.reach_name(name, reached);
                self.reach_function(function, reached);
            }
            Node::Lookup(kind, _) => _ = self.reach_table(Table::Records(kind), reached),
            Node::Quote {
                datum,
                may_be_called,
            } => self.scan(datum, may_be_called, reached),
            Node::Plain(
                ExprKind::Global(global)
                | ExprKind::SetGlobal(global, _)
                | ExprKind::Bound(global)
                | ExprKind::Rebind(global, _),
            ) => {
                if reached.globals.insert(global)
                    && let Some(value) = self.first_value(global)
                {
                    reached.first_values.insert(global, value);
                    reached.pending.push((value, true));
                }
                reached
                    .used
                    .extend(self.globals[global].symbol.filter(|_| !is_library));
            }
            Node::Plain(ExprKind::Prim(Prim::Record, _)) if !is_library => {
                _ = reached.used.insert(self.own("%instances"))
            }
            // A symbol that is only compared is never called.
            Node::Plain(ExprKind::Prim(Prim::Eql | Prim::IsInstance, _)) => {
                children.retain(|child| !matches!(self.node(*child), Node::Quote { .. }));
            }
            Node::Plain(ExprKind::CallValue(_) | ExprKind::Apply(..)) => {
                reached.calls_names |= !is_library;
                self.reach_hook(reached);
            }
            _ => {}
        }
        reached
            .pending
            .extend(children.into_iter().rev().map(|child| (child, is_library)));
    }

    fn reach_hook(&mut self, reached: &mut Reached) {
        if reached.hook.is_none() {
            let name = self.own("%call-hook").into();
            self.reach_name(name, reached);
            reached.hook = reached.targets.get(&name).copied();
        }
    }

    /// A variant counts as the function that it is a variant of.
    fn note_use(&mut self, name: FunctionName, is_library: bool, reached: &mut Reached) {
        let base = self.shown(FunctionName {
            is_setf: false,
            ..name
        });
        if !is_library {
            reached.calls_names |= TAKE_NAMES.contains(&base.as_str());
            reached.makes_names |= MAKE_NAMES.contains(&base.as_str());
        }
        if !name.is_setf {
            reached.used.insert(name.symbol);
            if base != self.text(name.symbol) {
                reached.used.insert(self.own(&base));
            }
        }
    }

    fn reach_function(&self, function: FuncId, reached: &mut Reached) {
        if reached.functions.insert(function) {
            let function = &self.code.functions[function];
            reached.pending.push((function.body, function.library));
        }
    }

    fn reach_name(&mut self, name: FunctionName, reached: &mut Reached) {
        if !reached.names.insert(name) {
            return;
        }
        let own = self.definitions.get(&name).cloned().unwrap_or_default();
        let target = match (&own[..], reached.goal) {
            ([], _)
                if let Some(table) =
                    Table::named(self.text(name.symbol)).filter(|_| name.symbol.library) =>
            {
                Some(self.reach_table(table, reached))
            }
            ([], _) => self.library_function(name),
            ([only], Goal::Program) | ([.., only], Goal::Macro) => Some(*only),
            _ => None,
        };
        match target {
            Some(function) => {
                reached.targets.insert(name, function);
                self.reach_function(function, reached);
            }
            None => _ = reached.cells.insert(name),
        }
    }

    fn reach_table(&mut self, table: Table, reached: &mut Reached) -> FuncId {
        reached.table(table).unwrap_or_else(|| {
            let function = self.declare_table(table);
            reached.tables.push((table, function));
            reached.functions.insert(function);
            function
        })
    }

    fn scan(&mut self, datum: Form, may_be_called: bool, reached: &mut Reached) {
        for part in self.syntax.parts_of(datum) {
            match *self.syntax.node(part) {
                FormNode::Symbol(name) if may_be_called => _ = reached.quoted.insert(name),
                FormNode::Object(Shape::Instance, _) => {
                    _ = reached.used.insert(self.own("%instances"))
                }
                _ => {}
            }
        }
    }

    fn warn_of_undefined(&mut self, reached: &Reached) {
        let is_assigned_by_name = reached.table(Table::SetFunction(false)).is_some();
        let assigned: HashSet<FunctionName> = (self.nodes.values())
            .filter_map(|(node, _)| {
                if let Node::SetFunction(name, _) = node {
                    Some(*name)
                } else {
                    None
                }
            })
            .collect();
        for &name in &reached.names.items {
            let is_defined = reached.targets.contains_key(&name)
                || self.definitions.contains_key(&name)
                || assigned.contains(&name);
            let Some(first_use) = reached.first_uses.get(&name).filter(|_| !is_defined) else {
                continue;
            };
            let position = self.nodes[*first_use].1;
            let message = match self.refusal(name) {
                Some(refusal) => refusal,
                None if is_assigned_by_name => continue,
                None if matches!(self.global_operator(name.symbol), Operator::Macro(_)) => {
                    format!(
                        "the macro `{}` is defined after this use, too late for it",
                        self.shown(name)
                    )
                }
                None => format!("undefined function `{}`", self.shown(name)),
            };
            self.diagnostics
                .push(Diagnostic::warning(position, message));
        }
        for &global in &reached.globals.items {
            let global = &self.image.globals[global];
            if let (false, Some(name), Some(position)) = (
                global.is_known || reached.is_open,
                global.symbol,
                global.doubtful_use,
            ) {
                let message = self
                    .refusal(name.into())
                    .unwrap_or_else(|| format!("undefined variable `{}`", self.text(name)));
                self.diagnostics
                    .push(Diagnostic::warning(Some(position), message));
            }
        }
    }
}

impl crate::common::Image {
    /// Why a name that SBCL has is refused.
    pub(in crate::common) fn refusal(&self, name: FunctionName) -> Option<String> {
        let spelling = self.syntax.spelling_at_run_time(name.symbol);
        let shown = self.shown(name).replacen("::", ":", 1);
        match tlisp_isa::symbol::parts(&spelling).0 {
            "SB-THREAD" => Some(format!(
                "tlisp has no `{shown}`, and needs no threads: it uses every core by itself"
            )),
            "COMMON-LISP" if !name.is_setf => {
                Some(format!("tlisp does not have Common Lisp's `{shown}` yet"))
            }
            home if crate::common::packages::is_foreign(home) => {
                Some(format!("tlisp has no `{shown}`"))
            }
            _ => None,
        }
    }
}

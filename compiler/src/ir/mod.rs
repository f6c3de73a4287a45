//! The program once every name is resolved: expression trees in an arena.
//!
//! `specialise`, and later `parallel`, rewrite it in place. Every other pass only reads it,
//! and keeps what it finds in tables of its own, as `captures` does.

pub mod captures;
mod edit;
mod escape;
mod expr;
pub mod specialise;
pub mod template;
mod update;

use cranelift_entity::{EntitySet, PrimaryMap, entity_impl};
use hashbrown::HashMap;
use tlisp_isa::{Arity, Data, FuncId, GlobalId, Position, Prim};

pub use self::expr::{Expr, ExprKind, Exprs, Var, Variable};
pub use self::update::{Update, UpdateId};

/// Starts the name of a global that only the library can name.
pub const LIBRARY_PREFIX: &str = "library ";

/// A `block`, which a `Leave` in the same function can end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label(u32);
entity_impl!(Label);

#[derive(Clone)]
pub struct IrFunction {
    pub name: String,
    pub position: Option<Position>,
    /// The host can call it by name.
    pub exported: bool,
    /// Called directly and never a value, so the outer variables that it uses can be passed as
    /// extra arguments.
    pub lifted: bool,
    /// A library function whose frame has no position. Calls from the program keep their own frame
    /// for errors.
    pub needs_caller_frame: bool,
    /// The library wrote it, not the program.
    pub library: bool,
    /// A copy of a library function, with a function that the program chose built in.
    pub is_specialised: bool,
    /// The primitive that a call of it is, with as many arguments as that takes.
    pub operator: Option<Prim>,
    pub arity: Arity,
    pub parameters: Vec<Var>,
    pub body: Expr,
}

/// All that one module will hold. `FuncId::MAIN` is the top level.
#[derive(Default)]
pub struct Ir {
    pub functions: PrimaryMap<FuncId, IrFunction>,
    pub exprs: PrimaryMap<Expr, (ExprKind, Option<Position>)>,
    /// The name of each local variable; empty for one that a pass has made.
    pub variables: PrimaryMap<Var, String>,
    /// The variables that the program's own code assigns. A continuation sees the latest value of
    /// only these, so re-entering a loop or a library function goes on from where it was captured.
    pub assigned_by_program: EntitySet<Var>,
    pub globals: PrimaryMap<GlobalId, String>,
    /// For the global that holds a redefined function: each definition that it may hold.
    pub cells: HashMap<GlobalId, Vec<FuncId>>,
    pub updates: PrimaryMap<UpdateId, Update>,
    pub data: Data,
    pub uses_continuations: bool,
    /// Whether a function value that comes from another module may store.
    pub meets_stores: bool,
    labels: u32,
}

impl Ir {
    pub fn kind(&self, expr: Expr) -> &ExprKind {
        &self.exprs[expr].0
    }

    pub fn position(&self, expr: Expr) -> Option<Position> {
        self.exprs[expr].1
    }

    /// Whether an expression is a store that the program has written, and not the library.
    pub fn is_own_store(&self, expr: Expr) -> bool {
        matches!(self.kind(expr), ExprKind::Prim(prim, _) if prim.stores())
            && self.position(expr).is_some()
    }

    pub fn is_read_of(&self, expr: Expr, variable: Var) -> bool {
        self.kind(expr).variable_read() == Some(Variable::Local(variable))
    }

    /// Adds an expression that has no place in the source.
    pub fn add(&mut self, kind: ExprKind) -> Expr {
        self.exprs.push((kind, None))
    }

    /// A new variable without a name.
    pub fn temporary(&mut self) -> Var {
        self.variables.push(String::new())
    }

    /// An expression and all those inside it, outermost first.
    pub fn exprs_in(&self, root: Expr) -> impl Iterator<Item = Expr> + use<'_> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let expr = pending.pop()?;
            pending.extend(self.kind(expr).children().iter().rev());
            Some(expr)
        })
    }

    /// Each expression in a tree, with whether it lies in no arm of a branch.
    pub fn exprs_with_certainty(&self, root: Expr) -> impl Iterator<Item = (Expr, bool)> {
        let mut pending = vec![(root, true)];
        std::iter::from_fn(move || {
            let (expr, is_sure) = pending.pop()?;
            let kind = self.kind(expr);
            let is_branch = matches!(kind, ExprKind::If(..) | ExprKind::Or(..));
            let children = kind.children().into_iter().enumerate();
            pending.extend(children.map(|(at, it)| (it, is_sure && (at == 0 || !is_branch))));
            Some((expr, is_sure))
        })
    }

    /// As `exprs_in`, but gives the kind of each.
    pub fn walk(&self, root: Expr) -> impl Iterator<Item = &ExprKind> {
        self.exprs_in(root).map(|expr| self.kind(expr))
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    /// The functions that an expression may itself call, or `None` if it calls an unknown value.
    pub fn callees<'a>(&'a self, kind: &'a ExprKind) -> Option<&'a [FuncId]> {
        match kind {
            ExprKind::Call(callee, _) | ExprKind::Try(callee) => Some(std::slice::from_ref(callee)),
            ExprKind::CallValue(operands) => match self.kind(operands[0]) {
                ExprKind::Global(cell) => self.cells.get(cell).map(Vec::as_slice),
                _ => None,
            },
            ExprKind::Apply(..) => None,
            _ => Some(&[]),
        }
    }

    /// The functions that `function` is known to call.
    pub fn known_callees(&self, function: FuncId) -> impl Iterator<Item = FuncId> {
        self.walk(self.functions[function].body)
            .filter_map(|kind| self.callees(kind))
            .flatten()
            .copied()
    }

    /// Whether a call of `callee` in tail position of `caller` replaces the caller's frame.
    pub fn is_tail_callable(&self, caller: FuncId, callee: FuncId) -> bool {
        self.functions[caller].library || !self.functions[callee].needs_caller_frame
    }
}

//! The program once every name is resolved: expression trees in an arena. Later passes only read
//! it, and keep what they find in tables of their own.

use cranelift_entity::{EntitySet, PrimaryMap, entity_impl};
use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};
use tlisp_isa::{Arity, Data, DataId, FuncId, GlobalId, Position, Prim};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expr(u32);
entity_impl!(Expr);

/// A local variable. Each binding in the program has its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var);

/// A `block`, which a `Leave` in the same function can end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Label(u32);
entity_impl!(Label);

pub type Exprs = SmallVec<[Expr; 4]>;

#[derive(Clone)]
pub enum Kind {
    Nil,
    Int(i32),
    Const(DataId),
    Unsupplied,
    Local(Var),
    SetLocal(Var, Expr),
    Global(GlobalId),
    SetGlobal(GlobalId, Expr),
    /// An assignment that starts or ends a dynamic binding. The two cancel out, so neither is a
    /// definition.
    Rebind(GlobalId, Expr),
    Bound(GlobalId),
    If(Expr, Expr, Expr),
    Or(Expr, Expr),
    /// One or more expressions, with the value of the last.
    Seq(Exprs),
    Let(Vec<(Var, Expr)>, Expr),
    While(Expr, Expr),
    Block(Label, Expr),
    Leave(Label, Expr),
    Prim(Prim, Exprs),
    List(Exprs),
    Vector(Exprs),
    Closure(FuncId),
    /// One argument for each parameter.
    Call(FuncId, Exprs),
    /// The function value, then the arguments.
    CallValue(Exprs),
    Try(FuncId),
    /// `Apply` and `Resume` stand only in tail position, in the library.
    Apply(Expr, Expr),
    Resume(Expr, Expr),
    Continuation,
    Fail(DataId),
    Echo(Expr),
}

impl Kind {
    /// The expressions directly inside, in the order in which they are written.
    pub fn children(&self) -> Exprs {
        match self {
            Self::SetLocal(_, only)
            | Self::SetGlobal(_, only)
            | Self::Rebind(_, only)
            | Self::Block(_, only)
            | Self::Leave(_, only)
            | Self::Echo(only) => smallvec![*only],
            Self::Or(a, b) | Self::While(a, b) | Self::Apply(a, b) | Self::Resume(a, b) => {
                smallvec![*a, *b]
            }
            Self::If(test, then, otherwise) => smallvec![*test, *then, *otherwise],
            Self::Seq(all)
            | Self::Prim(_, all)
            | Self::List(all)
            | Self::Vector(all)
            | Self::Call(_, all)
            | Self::CallValue(all) => all.clone(),
            Self::Let(bindings, body) => bindings
                .iter()
                .map(|(_, value)| *value)
                .chain([*body])
                .collect(),
            _ => Exprs::new(),
        }
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let children: SmallVec<[&mut Expr; 4]> = match self {
            Self::SetLocal(_, only) | Self::SetGlobal(_, only) | Self::Rebind(_, only) => {
                smallvec![only]
            }
            Self::Block(_, only) | Self::Leave(_, only) | Self::Echo(only) => smallvec![only],
            Self::Or(a, b) | Self::While(a, b) | Self::Apply(a, b) | Self::Resume(a, b) => {
                smallvec![a, b]
            }
            Self::If(test, then, otherwise) => smallvec![test, then, otherwise],
            Self::Seq(all) | Self::Prim(_, all) | Self::List(all) | Self::Vector(all) => {
                all.iter_mut().collect()
            }
            Self::Call(_, all) | Self::CallValue(all) => all.iter_mut().collect(),
            Self::Let(bindings, body) => bindings
                .iter_mut()
                .map(|(_, value)| value)
                .chain([body])
                .collect(),
            _ => SmallVec::new(),
        };
        children.into_iter()
    }
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub position: Option<Position>,
    pub exported: bool,
    /// Called directly and never a value, so the outer variables that it uses can be passed as
    /// extra arguments.
    pub lifted: bool,
    /// A library function whose frame has no position. Calls from the program keep their own frame
    /// for errors.
    pub needs_caller_frame: bool,
    pub library: bool,
    /// A copy of a library function, with a function that the program chose built in.
    pub is_specialised: bool,
    pub arity: Arity,
    pub parameters: Vec<Var>,
    pub body: Expr,
}

#[derive(Default)]
pub struct Program {
    pub functions: PrimaryMap<FuncId, Function>,
    pub exprs: PrimaryMap<Expr, (Kind, Option<Position>)>,
    pub variables: PrimaryMap<Var, String>,
    /// The variables that the program's own code assigns. A continuation sees the latest value of
    /// only these, so re-entering a loop or a library function goes on from where it was captured.
    pub assigned_by_program: EntitySet<Var>,
    pub globals: PrimaryMap<GlobalId, String>,
    /// For the global that holds a redefined function: each definition that it may hold.
    pub cells: HashMap<GlobalId, Vec<FuncId>>,
    pub data: Data,
    pub uses_continuations: bool,
    labels: u32,
}

impl Program {
    pub fn kind(&self, expr: Expr) -> &Kind {
        &self.exprs[expr].0
    }

    pub fn position(&self, expr: Expr) -> Option<Position> {
        self.exprs[expr].1
    }

    /// An expression and all those inside it, outermost first.
    pub fn exprs_in(&self, root: Expr) -> impl Iterator<Item = Expr> + use<'_> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            pending
                .pop()
                .inspect(|expr| pending.extend(self.kind(*expr).children().into_iter().rev()))
        })
    }

    pub fn walk(&self, root: Expr) -> impl Iterator<Item = &Kind> {
        self.exprs_in(root).map(|expr| self.kind(expr))
    }

    pub fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    /// The functions that an expression may itself call, or `None` if it calls an unknown value.
    pub fn callees<'a>(&'a self, kind: &'a Kind) -> Option<&'a [FuncId]> {
        match kind {
            Kind::Call(callee, _) | Kind::Try(callee) => Some(std::slice::from_ref(callee)),
            Kind::CallValue(operands) => match self.kind(operands[0]) {
                Kind::Global(cell) => self.cells.get(cell).map(Vec::as_slice),
                _ => None,
            },
            Kind::Apply(..) => None,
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

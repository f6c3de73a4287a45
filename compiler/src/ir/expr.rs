//! The expressions of the IR. Operands are evaluated from left to right.

use cranelift_entity::entity_impl;
use smallvec::{SmallVec, smallvec};
use tlisp_isa::{DataId, FuncId, GlobalId, Prim};

use super::Label;

/// The index of an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expr(u32);
entity_impl!(Expr);

/// A local variable. Each binding in the source has its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var);

pub type Exprs = SmallVec<[Expr; 4]>;

#[derive(Clone)]
pub enum ExprKind {
    Nil,
    Int(i32),
    /// Any other constant, which is never `()`.
    Const(DataId),
    /// The marker of an argument that was left out.
    Unsupplied,
    Local(Var),
    SetLocal(Var, Expr),
    Global(GlobalId),
    SetGlobal(GlobalId, Expr),
    /// An assignment that starts or ends a dynamic binding. The two cancel out, so neither is a
    /// definition.
    Rebind(GlobalId, Expr),
    /// Whether a global has a value.
    Bound(GlobalId),
    If(Expr, Expr, Expr),
    Or(Expr, Expr),
    /// One or more expressions, with the value of the last.
    Seq(Exprs),
    /// Binds each variable before it evaluates the next value.
    Let(Vec<(Var, Expr)>, Expr),
    While(Expr, Expr),
    Block(Label, Expr),
    /// Ends a block with a value.
    Leave(Label, Expr),
    Prim(Prim, Exprs),
    List(Exprs),
    Vector(Exprs),
    Closure(FuncId),
    /// One argument for each parameter.
    Call(FuncId, Exprs),
    /// The function value, then the arguments.
    CallValue(Exprs),
    /// Calls a function without parameters, and gives its value or the signal that left it.
    Try(FuncId),
    /// Calls a function value with a list of arguments. Only in tail position, in the library.
    Apply(Expr, Expr),
    /// Returns a value to a continuation. Only in tail position, in the library.
    Resume(Expr, Expr),
    /// The continuation of the running function.
    Continuation,
    /// Signals an error with this message.
    Fail(DataId),
    /// Gives the host the value of a top-level form.
    Echo(Expr),
}

/// The pattern of the expressions that hold no other.
macro_rules! childless {
    () => {
        ExprKind::Nil
            | ExprKind::Int(_)
            | ExprKind::Const(_)
            | ExprKind::Unsupplied
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Bound(_)
            | ExprKind::Closure(_)
            | ExprKind::Try(_)
            | ExprKind::Continuation
            | ExprKind::Fail(_)
    };
}

impl ExprKind {
    pub fn is_call_of(&self, function: FuncId) -> bool {
        matches!(self, Self::Call(callee, _) if *callee == function)
    }

    pub fn is_closure_of(&self, function: FuncId) -> bool {
        matches!(self, Self::Closure(own) if *own == function)
    }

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
            Self::Let(bindings, body) => {
                let values = bindings.iter().map(|(_, value)| *value);
                values.chain([*body]).collect()
            }
            childless!() => Exprs::new(),
        }
    }

    /// As `children`, to replace them.
    pub fn children_mut(&mut self) -> SmallVec<[&mut Expr; 4]> {
        match self {
            Self::SetLocal(_, only)
            | Self::SetGlobal(_, only)
            | Self::Rebind(_, only)
            | Self::Block(_, only)
            | Self::Leave(_, only)
            | Self::Echo(only) => smallvec![only],
            Self::Or(a, b) | Self::While(a, b) | Self::Apply(a, b) | Self::Resume(a, b) => {
                smallvec![a, b]
            }
            Self::If(test, then, otherwise) => smallvec![test, then, otherwise],
            Self::Seq(all)
            | Self::Prim(_, all)
            | Self::List(all)
            | Self::Vector(all)
            | Self::Call(_, all)
            | Self::CallValue(all) => all.iter_mut().collect(),
            Self::Let(bindings, body) => {
                let values = bindings.iter_mut().map(|(_, value)| value);
                values.chain([body]).collect()
            }
            childless!() => SmallVec::new(),
        }
    }
}

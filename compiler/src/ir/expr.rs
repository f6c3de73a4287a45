//! The expressions of the IR. Operands are evaluated from left to right.

use cranelift_entity::entity_impl;
use smallvec::{SmallVec, smallvec};
use tlisp_isa::{DataId, FuncId, GlobalId, Prim};

use super::{Label, UpdateId};

/// The index of an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Expr(u32);
entity_impl!(Expr);

/// A local variable. Each binding in the source has its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var);

/// A variable of either kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Variable {
    Local(Var),
    Global(GlobalId),
}

impl Variable {
    pub fn read(self) -> ExprKind {
        match self {
            Self::Local(variable) => ExprKind::Local(variable),
            Self::Global(global) => ExprKind::Global(global),
        }
    }

    pub fn assigned(self, value: Expr) -> ExprKind {
        match self {
            Self::Local(variable) => ExprKind::SetLocal(variable, value),
            Self::Global(global) => ExprKind::SetGlobal(global, value),
        }
    }
}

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

    // Only `parallel` makes the rest.
    /// A statement that does nothing to some variables but update them.
    Update(UpdateId, Expr),
    /// A statement, and then a task that is spawned before it and gives the value.
    Fork(Expr, Expr),
    /// A `While`, and the code that runs the rest of it when other workers should help. The variable
    /// holds the loop's site there.
    Sharing(Expr, Var, Expr),
    /// In the statement of a `Fork`: whether another worker has its task. Only a test.
    IsLent,
    /// A shared variable itself, as primitives take it.
    Reference(Variable),
    /// Whether the running job has its own value of a shared variable.
    Held(Variable),
    /// Names a global for `%defer`, and the one for its partial value.
    Join(GlobalId, GlobalId),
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
            | ExprKind::IsLent
            | ExprKind::Reference(_)
            | ExprKind::Held(_)
            | ExprKind::Join(..)
    };
}

impl ExprKind {
    pub fn is_call_of(&self, function: FuncId) -> bool {
        matches!(self, Self::Call(callee, _) if *callee == function)
    }

    pub fn is_closure_of(&self, function: FuncId) -> bool {
        matches!(self, Self::Closure(own) if *own == function)
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Nil | Self::Int(_) | Self::Const(_))
    }

    /// Whether it is a primitive that changes its operand, unless something else holds that.
    pub fn is_update_in_place(&self) -> bool {
        matches!(self, Self::Prim(prim, _) if prim.is_update())
    }

    pub fn variable_read(&self) -> Option<Variable> {
        match *self {
            Self::Local(variable) => Some(Variable::Local(variable)),
            Self::Global(global) => Some(Variable::Global(global)),
            _ => None,
        }
    }

    /// The variable that it assigns, and the value.
    pub fn assignment(&self) -> Option<(Variable, Expr)> {
        match *self {
            Self::SetLocal(variable, value) => Some((Variable::Local(variable), value)),
            Self::SetGlobal(global, value) => Some((Variable::Global(global), value)),
            _ => None,
        }
    }

    /// The expressions directly inside, in the order in which they are written.
    #[inline]
    pub fn children(&self) -> Exprs {
        match self {
            Self::SetLocal(_, only)
            | Self::SetGlobal(_, only)
            | Self::Rebind(_, only)
            | Self::Block(_, only)
            | Self::Leave(_, only)
            | Self::Update(_, only)
            | Self::Echo(only) => smallvec![*only],
            Self::Or(a, b)
            | Self::While(a, b)
            | Self::Fork(a, b)
            | Self::Sharing(a, _, b)
            | Self::Apply(a, b)
            | Self::Resume(a, b) => {
                smallvec![*a, *b]
            }
            Self::If(test, then, otherwise) => smallvec![*test, *then, *otherwise],
            Self::Seq(all)
            | Self::Prim(_, all)
            | Self::List(all)
            | Self::Vector(all)
            | Self::Call(_, all)
            | Self::CallValue(all) => Exprs::from_slice(all),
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
            | Self::Update(_, only)
            | Self::Echo(only) => smallvec![only],
            Self::Or(a, b)
            | Self::While(a, b)
            | Self::Fork(a, b)
            | Self::Sharing(a, _, b)
            | Self::Apply(a, b)
            | Self::Resume(a, b) => {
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

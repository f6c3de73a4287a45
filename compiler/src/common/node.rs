//! Resolved code, before it is linked. It is the IR, with names in place of global functions, and
//! with multiple values and the choices of `%if-uses` still open.

use std::rc::Rc;

use smallvec::smallvec;
use tlisp_isa::FuncId;

use crate::ir::{Expr, ExprKind, Exprs, Label, Var};
use crate::syntax::{Form, Name};

/// `name`, or `(setf name)`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FunctionName {
    pub symbol: Name,
    pub is_setf: bool,
}

impl From<Name> for FunctionName {
    fn from(symbol: Name) -> Self {
        Self {
            symbol,
            is_setf: false,
        }
    }
}

/// A way along which the values of a form travel. It carries more than the first only if some
/// receiver takes them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Channel {
    /// To code that takes all values.
    All,
    /// Out of a function.
    Function(FuncId),
    /// Out of any function value.
    AnyValue,
    /// From a `throw` to its `catch`.
    Thrown,
    /// To a block from another function.
    Block(Label),
    /// Through a variable, while other code runs.
    Kept(Var),
}

#[derive(Clone)]
pub enum Node {
    Plain(ExprKind),
    /// A constant. If it `may_be_called`, the symbols in it may name functions.
    Quote {
        datum: Form,
        may_be_called: bool,
    },
    /// A call of a global function, with the arguments as they are written.
    Call(FunctionName, Exprs),
    /// The same of a local function.
    LocalCall(FuncId, Exprs),
    /// The body of a function in place of its call, after its parameters.
    Inlined(FunctionName, Rc<[(Var, Expr)]>, Expr),
    Function(FunctionName),
    FunctionOrNil(FunctionName),
    SetFunction(FunctionName, Expr),
    /// A top-level `defun`, which does nothing if it is the only one of its name.
    Define(FunctionName, FuncId),
    /// `%lookup`, with its kind.
    Lookup(Name, Expr),
    IfUses(Name, Expr, Expr),
    /// If it `is_lazy`, all but the first are evaluated only if they are taken.
    Values {
        values: Exprs,
        is_lazy: bool,
    },
    /// The variables, the form that gives their values, and the body.
    BindValues(Rc<[Var]>, Expr, Expr),
    /// The values of a form as one, in the way in which the channel carries them.
    Send(Channel, Expr),
    /// The reverse.
    Receive(Channel, Expr),
}

impl Node {
    /// The nodes directly inside, in the order in which they are written.
    pub fn children(&self) -> Exprs {
        match self {
            Self::Plain(kind) => kind.children(),
            Self::Call(_, all) | Self::LocalCall(_, all) | Self::Values { values: all, .. } => {
                all.clone()
            }
            Self::Inlined(_, arguments, body) => {
                let values = arguments.iter().map(|(_, value)| *value);
                values.chain([*body]).collect()
            }
            Self::SetFunction(_, only)
            | Self::Lookup(_, only)
            | Self::Send(_, only)
            | Self::Receive(_, only) => {
                smallvec![*only]
            }
            Self::IfUses(_, first, second) | Self::BindValues(_, first, second) => {
                smallvec![*first, *second]
            }
            Self::Quote { .. } | Self::Function(_) | Self::FunctionOrNil(_) | Self::Define(..) => {
                Exprs::new()
            }
        }
    }

    /// The function without a global name that it calls, or makes a closure of.
    pub fn inner_function(&self) -> Option<FuncId> {
        match *self {
            Self::Plain(
                ExprKind::Closure(function) | ExprKind::Try(function) | ExprKind::Call(function, _),
            )
            | Self::LocalCall(function, _) => Some(function),
            _ => None,
        }
    }
}

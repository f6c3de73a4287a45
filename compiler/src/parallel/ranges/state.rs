//! The list in which a loop's ranges pass on where it stands: `(end values stepped...)`.
//!
//! `end` is `()` while the loop goes on, 0 once its test has failed, and else the number of its
//! exit, from 1. `values` are the variables that this exit names.

use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Var, Variable};

/// Binds variables to the items of a list, around `body`.
pub fn unpack(program: &mut Ir, mut list: Expr, variables: &[Var], body: Expr) -> Expr {
    let mut bindings = Vec::new();
    for &variable in variables {
        let rest = program.temporary();
        bindings.push((rest, list));
        bindings.push((variable, fill!(program, "(car rest)", rest)));
        list = fill!(program, "(cdr rest)", rest);
    }
    program.add(ExprKind::Let(bindings, body))
}

/// Binds variables to the stepped values of a state, around `body`.
pub fn with_stepped(program: &mut Ir, state: Var, variables: &[Var], body: Expr) -> Expr {
    let stepped = fill!(program, "(cdr (cdr state))", state);
    unpack(program, stepped, variables, body)
}

/// The values of variables. That of a global without one is the marker, which leaves it without
/// one when it is assigned.
pub fn values_of(program: &mut Ir, variables: impl IntoIterator<Item = Variable>) -> Exprs {
    let value = |variable: Variable| {
        let read = program.add(variable.read());
        let Variable::Global(global) = variable else {
            return read;
        };
        let is_bound = program.add(ExprKind::Bound(global));
        let none = program.add(ExprKind::Unsupplied);
        program.add(ExprKind::If(is_bound, read, none))
    };
    variables.into_iter().map(value).collect()
}

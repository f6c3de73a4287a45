//! Recognises an operation that folds an operand into a carried value, such as `(+ sum x)`,
//! `(cons x list)` or `(max best x)`.

use tlisp_isa::{Prim, Reduction};

use crate::ir::{Expr, ExprKind, Ir};

pub struct Fold {
    pub reduction: Reduction,
    pub prim: Prim,
    /// The expression that gives the value so far.
    pub carried: Expr,
    pub operand: Expr,
    pub is_carried_first: bool,
    /// The expression that holds `prim`, and so has the position of its errors.
    pub operation: Expr,
}

/// `carries` tells the operand that has to do with the carried value.
pub fn fold_of(program: &Ir, expr: Expr, carries: impl Fn(Expr) -> bool) -> Option<Fold> {
    let (operation, prim, [first, second]) = match program.kind(expr) {
        ExprKind::Prim(prim, operands) => (expr, *prim, operands[..].try_into().ok()?),
        _ => inlined_extremum(program, expr)?,
    };
    let is_carried_first = carries(first);
    if is_carried_first == carries(second) {
        return None;
    }
    let reduction = match (prim, is_carried_first) {
        (Prim::Add, _) | (Prim::Sub, true) => Reduction::Sum,
        (Prim::Mul, _) => Reduction::Product,
        (Prim::LogAnd, _) => Reduction::And,
        (Prim::LogOr, _) => Reduction::Or,
        (Prim::LogXor, _) => Reduction::Xor,
        (Prim::Cons | Prim::ReverseOnto | Prim::Append, false) => Reduction::Push,
        // Any other operand might leave the list without a proper end.
        (Prim::Append, true) if matches!(program.kind(second), ExprKind::List(_)) => {
            Reduction::Append
        }
        // `max` and `min` give their first argument on a tie.
        (Prim::Greater, true) if operation != expr => Reduction::Greater,
        (Prim::Greater, false) if operation != expr => Reduction::GreaterEq,
        (Prim::Less, true) if operation != expr => Reduction::Less,
        (Prim::Less, false) if operation != expr => Reduction::LessEq,
        _ => return None,
    };
    let (carried, operand) = if is_carried_first {
        (first, second)
    } else {
        (second, first)
    };
    Some(Fold {
        reduction,
        prim,
        carried,
        operand,
        is_carried_first,
        operation,
    })
}

/// The comparison in `(let ((a first) (b second)) (if (> b a) b a))`, its primitive, and the two
/// values. That is what a call of `max` or `min` becomes.
fn inlined_extremum(program: &Ir, expr: Expr) -> Option<(Expr, Prim, [Expr; 2])> {
    let ExprKind::Let(bindings, body) = program.kind(expr) else {
        return None;
    };
    let (&[(a, first), (b, second)], &ExprKind::If(test, then, otherwise)) =
        (&bindings[..], program.kind(*body))
    else {
        return None;
    };
    let ExprKind::Prim(prim @ (Prim::Greater | Prim::Less), compared) = program.kind(test) else {
        return None;
    };
    let reads = [
        (compared[0], b),
        (compared[1], a),
        (then, b),
        (otherwise, a),
    ];
    let is_read = |(expr, variable)| program.is_read_of(expr, variable);
    reads
        .into_iter()
        .all(is_read)
        .then_some((test, *prim, [first, second]))
}

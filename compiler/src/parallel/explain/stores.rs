//! Names a store, and the place that it stores into.

use std::collections::VecDeque;

use hashbrown::HashSet;
use tlisp_isa::{Position, Prim};

use super::names::of_variable;
use crate::ir::{Expr, ExprKind, Ir, Variable};

/// How many temporaries and parts an object is followed back through.
const LONGEST_WAY: usize = 8;

/// The first store of the program's own in an expression, or else in the nearest function that it calls.
pub fn first_in(program: &Ir, root: Expr) -> Option<(Expr, Expr)> {
    let mut pending = VecDeque::from([root]);
    let mut seen = HashSet::new();
    while let Some(body) = pending.pop_front() {
        let stores = program
            .exprs_in(body)
            .filter(|expr| program.is_own_store(*expr));
        if let Some(store) = stores.min_by_key(|store| program.position(*store)) {
            return Some((store, body));
        }
        let callees = program.walk(body).filter_map(|kind| program.callees(kind));
        let new = callees.flatten().filter(|callee| seen.insert(**callee));
        pending.extend(new.map(|callee| program.functions[*callee].body));
    }
    None
}

/// Such as "the store into an item of `v` at 3:5". The store lies in `scope`.
pub fn describe(program: &Ir, store: Expr, scope: Expr) -> String {
    let ExprKind::Prim(prim, operands) = program.kind(store) else {
        unreachable!("a store is a primitive");
    };
    let place = match prim {
        Prim::SetCar => "the car",
        Prim::SetCdr => "the cdr",
        Prim::SetSlot => "a slot",
        Prim::SetItem => "an item",
        Prim::PutItems => "the items",
        _ => "an entry",
    };
    let mut text = format!("the store into {place}");
    if let Some(name) = holder(program, operands[0], scope) {
        text += &format!(" of {name}");
    }
    if let Some(Position { line, column, .. }) = program.position(store) {
        text += &format!(" at {line}:{column}");
    }
    text
}

/// The name of the variable from which an object comes.
fn holder(program: &Ir, mut object: Expr, scope: Expr) -> Option<String> {
    let mut name = None;
    for _ in 0..LONGEST_WAY {
        let kind = program.kind(object);
        object = match (kind.variable_read(), kind) {
            (Some(variable), _) => {
                name = of_variable(program, variable).or(name);
                let Some(value) = bound_to(program, variable, scope) else {
                    break;
                };
                value
            }
            (None, ExprKind::Prim(Prim::Slot | Prim::Item | Prim::Car | Prim::Cdr, parts)) => {
                parts[0]
            }
            (None, _) => break,
        };
    }
    name
}

fn bound_to(program: &Ir, variable: Variable, scope: Expr) -> Option<Expr> {
    let bindings = program.walk(scope).filter_map(|kind| match kind {
        ExprKind::Let(bindings, _) => Some(bindings),
        _ => None,
    });
    let mut bindings = bindings.flatten();
    let (_, value) = bindings.find(|(bound, _)| Variable::Local(*bound) == variable)?;
    Some(*value)
}

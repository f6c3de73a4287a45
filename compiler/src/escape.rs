//! Finds the closures that may outlive the call that they are passed to. Any other is gone before
//! its maker goes on, so it can hold a copy of a variable that only the maker assigns, such as that
//! of a loop.

use cranelift_entity::{EntitySet, SecondaryMap};
use tlisp_isa::FuncId;

use crate::ir::{Expr, Kind, Program, Var};

#[derive(Clone, Copy)]
enum Holder {
    Variable(Var),
    Closure(FuncId),
}

/// `outer` has the variables that each function captures.
pub fn lasting_closures(
    program: &Program,
    outer: &SecondaryMap<FuncId, Vec<Var>>,
) -> EntitySet<FuncId> {
    let (mut escaping, mut passed) = (Vec::new(), SecondaryMap::<Var, Vec<Holder>>::new());
    let holder = |expr: Expr| match *program.kind(expr) {
        Kind::Local(variable) => Some(Holder::Variable(variable)),
        Kind::Closure(function) => Some(Holder::Closure(function)),
        _ => None,
    };
    let assigns = |expr: &Expr| {
        program
            .walk(*expr)
            .any(|kind| matches!(kind, Kind::SetLocal(..)))
    };
    for body in program.functions.values().map(|function| function.body) {
        escaping.extend(holder(body));
        for kind in program.walk(body) {
            let children = kind.children();
            for (index, used) in children
                .iter()
                .enumerate()
                .filter_map(|(index, child)| Some((index, holder(*child)?)))
            {
                // A later operand is evaluated while the closure exists.
                let may_go_stale = || matches!(used, Holder::Closure(it) if !outer[it].is_empty() && children[index + 1..].iter().any(assigns));
                match kind {
                    _ if program.uses_continuations || may_go_stale() => escaping.push(used),
                    Kind::CallValue(_) | Kind::Apply(..) | Kind::If(..) if index == 0 => {}
                    Kind::Call(callee, _) => {
                        passed[program.functions[*callee].parameters[index]].push(used)
                    }
                    _ => escaping.push(used),
                }
            }
        }
    }
    let (mut variables, mut closures) = (EntitySet::new(), EntitySet::new());
    while let Some(escaped) = escaping.pop() {
        match escaped {
            Holder::Variable(variable) if variables.insert(variable) => {
                escaping.extend(&passed[variable])
            }
            Holder::Closure(function) if closures.insert(function) => {
                escaping.extend(outer[function].iter().copied().map(Holder::Variable));
            }
            _ => {}
        }
    }
    closures
}

//! Finds the closures that may outlive the call that they are passed to. Any other is gone before
//! its maker goes on, so it can hold a copy of a variable that only the maker assigns, such as that
//! of a loop.

use cranelift_entity::{EntitySet, SecondaryMap};
use tlisp_isa::FuncId;

use super::{Expr, ExprKind, Ir, Var};

/// A closure, or a variable that may hold one.
#[derive(Clone, Copy)]
enum Holder {
    Variable(Var),
    Closure(FuncId),
}

impl Holder {
    fn of(program: &Ir, expr: Expr) -> Option<Self> {
        match *program.kind(expr) {
            ExprKind::Local(variable) => Some(Self::Variable(variable)),
            ExprKind::Closure(function) => Some(Self::Closure(function)),
            _ => None,
        }
    }
}

/// Where the values of holders go.
#[derive(Default)]
struct Flows {
    /// Those that are used in any way but being called, tested, or passed to a known function.
    escaping: Vec<Holder>,
    /// What is passed to each parameter, and so escapes if the parameter does.
    passed: SecondaryMap<Var, Vec<Holder>>,
}

impl Flows {
    /// Notes what an expression does with its operands.
    fn add(&mut self, program: &Ir, outer: &SecondaryMap<FuncId, Vec<Var>>, kind: &ExprKind) {
        let assigns_a_local = |expr: &Expr| {
            program
                .walk(*expr)
                .any(|kind| matches!(kind, ExprKind::SetLocal(..)))
        };
        let operands = kind.children();
        for (index, &operand) in operands.iter().enumerate() {
            let Some(holder) = Holder::of(program, operand) else {
                continue;
            };
            // A later operand is evaluated while the closure exists, and may assign what it holds.
            let holds_variables = match holder {
                Holder::Closure(function) => !outer[function].is_empty(),
                Holder::Variable(_) => false,
            };
            let may_go_stale = holds_variables && operands[index + 1..].iter().any(assigns_a_local);
            match kind {
                _ if program.uses_continuations || may_go_stale => self.escaping.push(holder),
                ExprKind::CallValue(_) | ExprKind::Apply(..) | ExprKind::If(..) if index == 0 => {}
                ExprKind::Call(callee, _) => {
                    let parameter = program.functions[*callee].parameters[index];
                    self.passed[parameter].push(holder);
                }
                _ => self.escaping.push(holder),
            }
        }
    }
}

/// `outer` has the variables that each function captures.
pub fn lasting_closures(program: &Ir, outer: &SecondaryMap<FuncId, Vec<Var>>) -> EntitySet<FuncId> {
    let mut flows = Flows::default();
    for function in program.functions.values() {
        // The value of the body is returned.
        flows.escaping.extend(Holder::of(program, function.body));
        for kind in program.walk(function.body) {
            flows.add(program, outer, kind);
        }
    }

    let Flows {
        mut escaping,
        passed,
    } = flows;
    let mut variables = EntitySet::new();
    let mut closures = EntitySet::new();
    while let Some(holder) = escaping.pop() {
        match holder {
            Holder::Variable(variable) => {
                if variables.insert(variable) {
                    escaping.extend(&passed[variable]);
                }
            }
            Holder::Closure(function) => {
                if closures.insert(function) {
                    escaping.extend(outer[function].iter().copied().map(Holder::Variable));
                }
            }
        }
    }
    closures
}

//! Copies a library function such as `mapcar` for each tiny function that it is given by name, so
//! that the copy calls that directly. The engines can then inline the call, and the copy's loop has
//! nothing to run ahead.
//!
//! A copy has the name and the frames of its original, so no message shows the difference. Library
//! functions that nothing uses any more are dropped.

use cranelift_entity::{EntitySet, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{Arity, FuncId, Prim};

use super::captures::{self, Captures};
use super::{Expr, ExprKind, Ir, IrFunction, Var};

/// The most expressions in a tiny function, with those of all that it calls.
const TINY: usize = 40;

/// A library function, and the index of one of its parameters.
type LibraryParameter = (FuncId, usize);

struct Specialiser<'a> {
    program: &'a mut Ir,
    captures: Captures,
    /// The copy for each parameter and each function that is passed there.
    copies: HashMap<(LibraryParameter, FuncId), FuncId>,
    /// Whether a copy would call a parameter directly; false while that is being found out.
    gains: HashMap<LibraryParameter, bool>,
}

pub fn transform(program: &mut Ir) {
    let passes_a_function = |kind: &ExprKind| match kind {
        ExprKind::Call(callee, arguments) if program.functions[*callee].library => arguments
            .iter()
            .any(|argument| matches!(program.kind(*argument), ExprKind::Closure(_))),
        _ => false,
    };
    let calls: Vec<Expr> = program
        .exprs
        .keys()
        .filter(|expr| passes_a_function(program.kind(*expr)))
        .collect();
    if calls.is_empty() || program.uses_continuations {
        return;
    }
    let mut specialiser = Specialiser {
        captures: captures::find(program),
        program,
        copies: HashMap::new(),
        gains: HashMap::new(),
    };
    let mut has_copied = false;
    for call in calls {
        has_copied |= specialiser.redirect(call);
    }
    if has_copied {
        drop_unused(program);
    }
}

/// The function that an expression names.
fn function_in(kind: &mut ExprKind) -> Option<&mut FuncId> {
    match kind {
        ExprKind::Call(function, _) | ExprKind::Try(function) | ExprKind::Closure(function) => {
            Some(function)
        }
        _ => None,
    }
}

/// The functions that a function's body names.
fn mentioned(program: &Ir, function: FuncId) -> impl Iterator<Item = FuncId> {
    program
        .walk(program.functions[function].body)
        .filter_map(|kind| function_in(&mut kind.clone()).copied())
}

impl Specialiser<'_> {
    /// Makes a call go to a copy, if there is reason for one. Returns whether it did.
    fn redirect(&mut self, call: Expr) -> bool {
        let ExprKind::Call(callee, arguments) = self.program.kind(call).clone() else {
            return false;
        };
        for (index, &argument) in arguments.iter().enumerate() {
            if let ExprKind::Closure(given) = *self.program.kind(argument)
                && self.suits(given)
                && self.gains((callee, index))
            {
                let copy = self.copy((callee, index), given);
                self.program.exprs[call].0 = ExprKind::Call(copy, arguments);
                return true;
            }
        }
        false
    }

    /// Whether a function captures nothing.
    fn is_closed(&self, function: FuncId) -> bool {
        self.captures.outer[function].is_empty()
    }

    /// Whether a function is worth building into a copy.
    fn suits(&self, function: FuncId) -> bool {
        let mut room = TINY;
        self.is_closed(function)
            && (self.operator(function).is_some() || self.is_tiny(function, &mut room))
    }

    /// The primitive that a built-in function such as `+` is, for as many arguments as that takes.
    fn operator(&self, function: FuncId) -> Option<Prim> {
        self.program.functions[function].operator
    }

    /// Takes the expressions of a function and its callees from `room`. A recursion runs out of it.
    fn is_tiny(&self, function: FuncId, room: &mut usize) -> bool {
        self.program
            .walk(self.program.functions[function].body)
            .all(|kind| {
                let Some(left) = room.checked_sub(1) else {
                    return false;
                };
                *room = left;
                match kind {
                    ExprKind::Call(callee, _) => self.is_tiny(*callee, room),
                    ExprKind::While(..)
                    | ExprKind::CallValue(_)
                    | ExprKind::Apply(..)
                    | ExprKind::Try(_) => false,
                    _ => true,
                }
            })
    }

    /// Whether a library function calls this parameter, or passes it on to one that does.
    fn gains(&mut self, parameter @ (id, index): LibraryParameter) -> bool {
        if !self.program.functions[id].library {
            return false;
        }
        if let Some(known) = self.gains.get(&parameter) {
            return *known;
        }
        self.gains.insert(parameter, false);
        let program = &*self.program;
        let function = &self.program.functions[id];
        let variable = function.parameters[index];
        let is_parameter =
            |expr: &Expr| matches!(program.kind(*expr), ExprKind::Local(read) if *read == variable);
        // A function inside it would go on using the original's variables.
        let mut can_be_copied = mentioned(program, id)
            .chain([id])
            .all(|inner| self.is_closed(inner));
        let mut is_called = false;
        let mut passed_to = Vec::new();
        for kind in program.walk(function.body) {
            match kind {
                ExprKind::SetLocal(assigned, _) => can_be_copied &= *assigned != variable,
                ExprKind::CallValue(operands) => is_called |= is_parameter(&operands[0]),
                ExprKind::Call(callee, arguments) => passed_to.extend(
                    arguments
                        .iter()
                        .position(is_parameter)
                        .map(|at| (*callee, at)),
                ),
                _ => {}
            }
        }
        let gains =
            can_be_copied && (is_called || passed_to.into_iter().any(|next| self.gains(next)));
        self.gains.insert(parameter, gains);
        gains
    }

    /// The copy of a library function in which a parameter is `given`.
    fn copy(&mut self, parameter @ (original, index): LibraryParameter, given: FuncId) -> FuncId {
        if let Some(known) = self.copies.get(&(parameter, given)) {
            return *known;
        }
        let function = IrFunction {
            is_specialised: true,
            ..self.program.functions[original].clone()
        };
        let variable = function.parameters[index];
        let body = function.body;
        let copy = self.program.functions.push(function);
        self.copies.insert((parameter, given), copy);
        self.program.functions[copy].body = self.substitute(body, variable, given);
        copy
    }

    /// A copy of an expression with `given` in place of a parameter, and direct calls of it.
    fn substitute(&mut self, expr: Expr, parameter: Var, given: FuncId) -> Expr {
        let (mut kind, position) = self.program.exprs[expr].clone();
        for child in kind.children_mut() {
            *child = self.substitute(*child, parameter, given);
        }

        match &kind {
            ExprKind::Local(variable) if *variable == parameter => kind = ExprKind::Closure(given),
            ExprKind::CallValue(operands)
                if self.program.kind(operands[0]).is_closure_of(given) =>
            {
                let arguments = operands[1..].into();
                let count = operands.len() as u32 - 1;
                if let Some(prim) = self.operator(given).filter(|prim| prim.arity() == count) {
                    kind = ExprKind::Prim(prim, arguments);
                } else if self.program.functions[given].arity == Arity::exactly(count) {
                    kind = ExprKind::Call(given, arguments);
                }
            }
            _ => {}
        }
        let copy = self.program.exprs.push((kind, position));
        self.redirect(copy);
        copy
    }
}

/// Drops the library functions that nothing reaches, and renumbers the rest.
fn drop_unused(program: &mut Ir) {
    let mut pending: Vec<FuncId> = program
        .functions
        .iter()
        .filter(|(_, function)| !function.library || function.exported)
        .map(|(id, _)| id)
        .collect();
    let mut used = EntitySet::new();
    while let Some(function) = pending.pop() {
        if used.insert(function) {
            pending.extend(mentioned(program, function));
        }
    }

    // Only expressions that are themselves unreachable name a function that is dropped.
    let mut new_ids = SecondaryMap::with_default(FuncId::MAIN);
    for (id, function) in std::mem::take(&mut program.functions) {
        if used.contains(id) {
            new_ids[id] = program.functions.push(function);
        }
    }
    let in_code = program
        .exprs
        .values_mut()
        .filter_map(|(kind, _)| function_in(kind));
    for function in in_code.chain(program.cells.values_mut().flatten()) {
        *function = new_ids[*function];
    }
}

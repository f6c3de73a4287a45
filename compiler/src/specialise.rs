//! Copies a library function such as `mapcar` for each tiny function that it is given by name, so
//! that the copy calls that directly. The engines can then inline the call, and the copy's loop has
//! nothing to run ahead.
//!
//! A copy has the name and the frames of its original, so no message shows the difference. Library
//! functions that nothing uses any more are dropped.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{Arity, FuncId, Prim};

use crate::captures::{self, Captures};
use crate::ir::{Expr, Function, Kind, Program, Var};

/// The most expressions in a tiny function, with those of all that it calls.
const TINY: usize = 40;

/// A library function, and the index of one of its parameters.
type Parameter = (FuncId, usize);

struct Specialiser<'a> {
    program: &'a mut Program,
    captures: Captures,
    /// For each parameter and the function that is passed there.
    copies: HashMap<(Parameter, FuncId), FuncId>,
    /// Whether a copy would call a parameter directly; false while that is being found out.
    gains: HashMap<Parameter, bool>,
}

pub fn transform(program: &mut Program) {
    let passes_a_function = |kind: &Kind| match kind {
        Kind::Call(callee, arguments) if program.functions[*callee].library => arguments
            .iter()
            .any(|argument| matches!(program.kind(*argument), Kind::Closure(_))),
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
    let (copies, gains) = Default::default();
    let mut specialiser = Specialiser {
        captures: captures::find(program),
        program,
        copies,
        gains,
    };
    if calls
        .into_iter()
        .filter(|call| specialiser.redirect(*call))
        .count()
        > 0
    {
        drop_unused(program);
    }
}

fn function_in(kind: &mut Kind) -> Option<&mut FuncId> {
    match kind {
        Kind::Call(function, _) | Kind::Try(function) | Kind::Closure(function) => Some(function),
        _ => None,
    }
}

fn mentioned(program: &Program, function: FuncId) -> impl Iterator<Item = FuncId> {
    program
        .walk(program.functions[function].body)
        .filter_map(|kind| function_in(&mut kind.clone()).copied())
}

impl Specialiser<'_> {
    /// Makes a call go to a copy, if there is reason for one. Returns whether it did.
    fn redirect(&mut self, call: Expr) -> bool {
        let Kind::Call(callee, arguments) = self.program.kind(call).clone() else {
            return false;
        };
        let copy = arguments.iter().enumerate().find_map(|(index, argument)| {
            let Kind::Closure(given) = *self.program.kind(*argument) else {
                return None;
            };
            (self.suits(given) && self.gains((callee, index)))
                .then(|| self.copy((callee, index), given))
        });
        copy.map(|copy| self.program.exprs[call].0 = Kind::Call(copy, arguments))
            .is_some()
    }

    fn is_closed(&self, function: FuncId) -> bool {
        self.captures.outer[function].is_empty()
    }

    fn suits(&self, function: FuncId) -> bool {
        self.is_closed(function)
            && (self.operator(function).is_some() || self.is_tiny(function, &mut { TINY }))
    }

    /// The primitive that a built-in function such as `+` is, for as many arguments as that takes.
    fn operator(&self, function: FuncId) -> Option<Prim> {
        let function = &self.program.functions[function];
        Prim::named(&function.name).filter(|_| function.needs_caller_frame)
    }

    fn is_tiny(&self, function: FuncId, room: &mut usize) -> bool {
        self.program
            .walk(self.program.functions[function].body)
            .all(|kind| {
                let Some(left) = room.checked_sub(1) else {
                    return false;
                };
                *room = left;
                match kind {
                    Kind::Call(callee, _) => self.is_tiny(*callee, room),
                    Kind::While(..) | Kind::CallValue(_) | Kind::Apply(..) | Kind::Try(_) => false,
                    _ => true,
                }
            })
    }

    fn gains(&mut self, parameter @ (id, index): Parameter) -> bool {
        if !self.program.functions[id].library {
            return false;
        }
        if let Some(known) = self.gains.get(&parameter) {
            return *known;
        }
        self.gains.insert(parameter, false);
        let (program, function) = (&*self.program, &self.program.functions[id]);
        let variable = function.parameters[index];
        let is_it =
            |expr: &Expr| matches!(program.kind(*expr), Kind::Local(read) if *read == variable);
        // A function inside it would go on using the original's variables.
        let mut is_plain = mentioned(program, id)
            .chain([id])
            .all(|inner| self.is_closed(inner));
        let (mut is_called, mut passed_to) = (false, Vec::new());
        for kind in program.walk(function.body) {
            match kind {
                Kind::SetLocal(assigned, _) => is_plain &= *assigned != variable,
                Kind::CallValue(operands) => is_called |= is_it(&operands[0]),
                Kind::Call(callee, arguments) => {
                    passed_to.extend(arguments.iter().position(is_it).map(|at| (*callee, at)))
                }
                _ => {}
            }
        }
        let gains = is_plain && (is_called || passed_to.into_iter().any(|next| self.gains(next)));
        self.gains.insert(parameter, gains);
        gains
    }

    fn copy(&mut self, parameter @ (original, index): Parameter, given: FuncId) -> FuncId {
        if let Some(known) = self.copies.get(&(parameter, given)) {
            return *known;
        }
        let function = Function {
            is_specialised: true,
            ..self.program.functions[original].clone()
        };
        let (variable, body, copy) = (
            function.parameters[index],
            function.body,
            self.program.functions.push(function),
        );
        self.copies.insert((parameter, given), copy);
        self.program.functions[copy].body = self.substitute(body, variable, given);
        copy
    }

    fn substitute(&mut self, expr: Expr, parameter: Var, given: FuncId) -> Expr {
        let (mut kind, position) = self.program.exprs[expr].clone();
        kind.children_mut()
            .for_each(|child| *child = self.substitute(*child, parameter, given));
        let is_given = |expr: &Expr| matches!(self.program.kind(*expr), Kind::Closure(function) if *function == given);
        match &kind {
            Kind::Local(variable) if *variable == parameter => kind = Kind::Closure(given),
            Kind::CallValue(operands) if is_given(&operands[0]) => {
                let (arguments, count) = (operands[1..].into(), operands.len() as u32 - 1);
                if let Some(prim) = self.operator(given).filter(|prim| prim.arity() == count) {
                    kind = Kind::Prim(prim, arguments);
                } else if self.program.functions[given].arity == Arity::exactly(count) {
                    kind = Kind::Call(given, arguments);
                }
            }
            _ => {}
        }
        let copy = self.program.exprs.push((kind, position));
        self.redirect(copy);
        copy
    }
}

fn drop_unused(program: &mut Program) {
    let is_root = |(id, function): (FuncId, &Function)| {
        (!function.library || function.exported).then_some(id)
    };
    let (mut pending, mut used) = (
        program
            .functions
            .iter()
            .filter_map(is_root)
            .collect::<Vec<_>>(),
        EntitySet::new(),
    );
    while let Some(function) = pending.pop() {
        if used.insert(function) {
            pending.extend(mentioned(program, function));
        }
    }
    let (mut kept, mut numbers) = (PrimaryMap::new(), SecondaryMap::with_default(FuncId::MAIN));
    for (id, function) in std::mem::take(&mut program.functions)
        .into_iter()
        .filter(|(id, _)| used.contains(*id))
    {
        numbers[id] = kept.push(function);
    }
    program.functions = kept;
    let in_code = program
        .exprs
        .values_mut()
        .filter_map(|(kind, _)| function_in(kind));
    in_code
        .chain(program.cells.values_mut().flatten())
        .for_each(|function| *function = numbers[*function]);
}

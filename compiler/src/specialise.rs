//! Copies a library function such as `mapcar` for each tiny function that it is given by name, so that the copy calls
//! that directly. The engines can then inline the call, and the copy's loop has nothing to run ahead.
//!
//! A copy has the name and the frames of its original, so no message shows the difference. Library functions that
//! nothing uses any more are dropped.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{Arity, FuncId};

use crate::captures::{self, Captures};
use crate::ir::{Expr, Function, Kind, Program, Var};

/// The most expressions in a tiny function, with those of all that it calls.
const TINY: usize = 40;

/// A library function, the index of a parameter, and the function that is passed there.
type Case = (FuncId, usize, FuncId);

struct Specialiser<'a> {
    program: &'a mut Program,
    captures: Captures,
    /// `None` if a copy would gain nothing, and while that is being found out.
    copies: HashMap<Case, Option<FuncId>>,
}

pub fn transform(program: &mut Program) {
    let passes_a_function = |kind: &Kind| match kind {
        Kind::Call(callee, arguments) if program.functions[*callee].library => {
            arguments.iter().any(|argument| matches!(program.kind(*argument), Kind::Closure(_)))
        }
        _ => false,
    };
    let calls: Vec<Expr> = program.exprs.keys().filter(|expr| passes_a_function(program.kind(*expr))).collect();
    if calls.is_empty() || program.uses_continuations {
        return;
    }
    let mut specialiser = Specialiser { captures: captures::find(program), program, copies: HashMap::new() };
    if calls.into_iter().filter(|call| specialiser.redirect(*call)).count() > 0 {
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
    program.walk(program.functions[function].body).filter_map(|kind| function_in(&mut kind.clone()).copied())
}

impl Specialiser<'_> {
    /// Makes a call go to a copy, if there is reason for one. Returns whether it did.
    fn redirect(&mut self, call: Expr) -> bool {
        let Kind::Call(callee, arguments) = self.program.kind(call).clone() else { return false };
        let copy = arguments.iter().enumerate().find_map(|(index, argument)| match *self.program.kind(*argument) {
            Kind::Closure(given) if self.is_closed(given) && self.is_tiny(given, &mut { TINY }) => {
                self.copy((callee, index, given))
            }
            _ => None,
        });
        copy.map(|copy| self.program.exprs[call].0 = Kind::Call(copy, arguments)).is_some()
    }

    fn is_closed(&self, function: FuncId) -> bool {
        self.captures.outer[function].is_empty()
    }

    fn is_tiny(&self, function: FuncId, room: &mut usize) -> bool {
        self.program.walk(self.program.functions[function].body).all(|kind| {
            let Some(left) = room.checked_sub(1) else { return false };
            *room = left;
            match kind {
                Kind::Call(callee, _) => self.is_tiny(*callee, room),
                Kind::While(..) | Kind::CallValue(_) | Kind::Apply(..) | Kind::Try(_) => false,
                _ => true,
            }
        })
    }

    fn copy(&mut self, case @ (original, index, given): Case) -> Option<FuncId> {
        if let Some(known) = self.copies.get(&case) {
            return *known;
        }
        self.copies.insert(case, None);
        let function = &self.program.functions[original];
        let (parameter, body) = (function.parameters[index], function.body);
        // A function inside it would go on using the original's variables.
        let is_plain = mentioned(self.program, original).all(|inner| inner != original && self.is_closed(inner))
            && !self.program.walk(body).any(|kind| matches!(kind, Kind::SetLocal(set, _) if *set == parameter));
        if !(function.library && is_plain && self.is_closed(original)) {
            return None;
        }
        let mut has_gained = false;
        let body = self.substitute(body, parameter, given, &mut has_gained);
        let function = Function { body, ..self.program.functions[original].clone() };
        let copy = has_gained.then(|| self.program.functions.push(function));
        self.copies.insert(case, copy);
        copy
    }

    fn substitute(&mut self, expr: Expr, parameter: Var, given: FuncId, has_gained: &mut bool) -> Expr {
        let (mut kind, position) = self.program.exprs[expr].clone();
        kind.children_mut().for_each(|child| *child = self.substitute(*child, parameter, given, has_gained));
        let is_given = |expr: &Expr| matches!(self.program.kind(*expr), Kind::Closure(function) if *function == given);
        let passes_it_on = matches!(&kind, Kind::Call(_, arguments) if arguments.iter().any(is_given));
        match &kind {
            Kind::Local(variable) if *variable == parameter => kind = Kind::Closure(given),
            Kind::CallValue(operands)
                if is_given(&operands[0])
                    && self.program.functions[given].arity == Arity::exactly(operands.len() as u32 - 1) =>
            {
                (kind, *has_gained) = (Kind::Call(given, operands[1..].into()), true);
            }
            _ => {}
        }
        let copy = self.program.exprs.push((kind, position));
        *has_gained |= passes_it_on && self.redirect(copy);
        copy
    }
}

fn drop_unused(program: &mut Program) {
    let is_root = |(id, function): (FuncId, &Function)| (!function.library || function.exported).then_some(id);
    let (mut pending, mut used) = (program.functions.iter().filter_map(is_root).collect::<Vec<_>>(), EntitySet::new());
    while let Some(function) = pending.pop() {
        if used.insert(function) {
            pending.extend(mentioned(program, function));
        }
    }
    let (mut kept, mut numbers) = (PrimaryMap::new(), SecondaryMap::with_default(FuncId::MAIN));
    for (id, function) in std::mem::take(&mut program.functions).into_iter().filter(|(id, _)| used.contains(*id)) {
        numbers[id] = kept.push(function);
    }
    program.functions = kept;
    let in_code = program.exprs.values_mut().filter_map(|(kind, _)| function_in(kind));
    in_code.chain(program.cells.values_mut().flatten()).for_each(|function| *function = numbers[*function]);
}

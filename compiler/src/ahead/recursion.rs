//! Turns a function that repeats by calling itself in tail position into a loop, so that its calls
//! can run ahead.
//!
//! ```text
//! (defun f (i sum) (if (= i 0) sum (f (- i 1) (+ sum (work i)))))
//! (defun f (i sum) (loop (if (= i 0) (return sum) (psetq i (- i 1) sum (+ sum (work i))))))
//! ```
//!
//! No frame comes or goes, and no variable is shared that was not, so no program can tell.

use tlisp_isa::{FuncId, Prim};

use super::Undo;
use crate::analyse::Analysis;
use crate::captures::Captures;
use crate::ir::{Expr, Exprs, Kind, Program, Var};

pub struct Recursion {
    function: FuncId,
    /// The expressions in tail position that have no other there inside them.
    ends: Vec<Expr>,
}

impl Recursion {
    /// `None` unless the function is such a loop, and makes some other long call.
    pub fn find(analysis: &Analysis, captures: &Captures, function: FuncId) -> Option<Self> {
        let (program, body) = (analysis.program, analysis.program.functions[function].body);
        let (mut ends, mut pending) = (Vec::new(), vec![body]);
        while let Some(expr) = pending.pop() {
            match program.kind(expr) {
                Kind::If(_, then, otherwise) => pending.extend([then, otherwise]),
                Kind::Let(_, last) => pending.push(*last),
                Kind::Seq(steps) => pending.extend(steps.last()),
                _ => ends.push(expr),
            }
        }
        let is_repeat = |expr: &Expr| matches!(program.kind(*expr), Kind::Call(callee, _) if *callee == function);
        // Any other tail call would become one that keeps the frame.
        let may_end_in_call = |end: &Expr| match program.kind(*end) {
            Kind::Or(..) | Kind::Block(..) => program
                .walk(*end)
                .any(|kind| is_tail_callable(program, function, kind)),
            kind => is_tail_callable(program, function, kind),
        };
        // Each pass has parameters of its own, which a closure must not see change.
        let parameters = &program.functions[function].parameters;
        let is_shared = |parameter: &Var| captures.shared.contains(*parameter);
        let is_assigned = |kind: &Kind| matches!(kind, Kind::SetLocal(variable, _) if parameters.contains(variable));
        let passes_closure = |repeat: &Expr| {
            program
                .kind(*repeat)
                .children()
                .iter()
                .any(|passed| matches!(program.kind(*passed), Kind::Closure(_)))
        };
        let is_loop = ends.iter().any(is_repeat)
            && !parameters.iter().any(is_shared)
            && !program.walk(body).any(is_assigned)
            && !ends.iter().any(|end| !is_repeat(end) && may_end_in_call(end))
            // The engines inline a function that really recurses, which they could not do with the
            // rounds in it.
            && program.exprs_in(body).filter(is_repeat).all(|repeat| ends.contains(&repeat) && !passes_closure(&repeat))
            && program.exprs_in(body).any(|expr| !is_repeat(&expr) && analysis.is_long_call(expr));
        is_loop.then_some(Self { function, ends })
    }

    /// Returns the loop.
    pub fn apply(self, program: &mut Program) -> (Expr, Undo) {
        let (body, end) = (program.functions[self.function].body, program.new_label());
        let undo = Undo::of(program, self.ends.iter().copied().chain([body]));
        let steps = self.common_steps(program);
        for expr in self.ends {
            let replacement = match program.kind(expr).clone() {
                Kind::Call(callee, arguments) if callee == self.function => {
                    next_pass(program, callee, &arguments, &steps)
                }
                _ => Kind::Leave(end, program.exprs.push(program.exprs[expr].clone())),
            };
            program.exprs[expr] = (replacement, None);
        }
        let (pass, always) = (
            program.exprs.push(program.exprs[body].clone()),
            program.exprs.push((Kind::Int(0), None)),
        );
        let assign = |(parameter, step)| {
            let value = copy(program, step);
            program.exprs.push((Kind::SetLocal(parameter, value), None))
        };
        let pass = [pass]
            .into_iter()
            .chain(steps.into_iter().map(assign))
            .collect();
        let pass = program.exprs.push((Kind::Seq(pass), None));
        let repeat = program.exprs.push((Kind::While(always, pass), None));
        program.exprs[body] = (Kind::Block(end, repeat), None);
        (repeat, undo)
    }

    /// The parameters that every repetition steps alike. They are stepped at the end of a pass, so
    /// that their next values do not depend on its tests.
    fn common_steps(&self, program: &Program) -> Vec<(Var, Expr)> {
        let repeats = self.ends.iter().filter_map(|end| match program.kind(*end) {
            Kind::Call(callee, arguments) if *callee == self.function => Some(arguments),
            _ => None,
        });
        let repeats: Vec<_> = repeats.collect();
        let common = |(index, parameter): (usize, &Var)| {
            let step = step_of(program, repeats[0][index], *parameter)?;
            let is_alike =
                |arguments: &&Exprs| step_of(program, arguments[index], *parameter) == Some(step);
            (repeats.len() > 1 && repeats.iter().all(is_alike))
                .then_some((*parameter, repeats[0][index]))
        };
        program.functions[self.function]
            .parameters
            .iter()
            .enumerate()
            .filter_map(common)
            .collect()
    }
}

/// The primitive and its number, if an expression counts a variable or takes its tail.
fn step_of(program: &Program, expr: Expr, variable: Var) -> Option<(Prim, i32)> {
    let Kind::Prim(prim, operands) = program.kind(expr) else {
        return None;
    };
    match (
        prim,
        &operands
            .iter()
            .map(|operand| program.kind(*operand))
            .collect::<Vec<_>>()[..],
    ) {
        (Prim::Cdr, [Kind::Local(read)]) if *read == variable => Some((*prim, 0)),
        (Prim::Add | Prim::Sub, [Kind::Local(read), Kind::Int(by)])
        | (Prim::Add, [Kind::Int(by), Kind::Local(read)])
            if *read == variable =>
        {
            Some((*prim, *by))
        }
        _ => None,
    }
}

fn copy(program: &mut Program, expr: Expr) -> Expr {
    let mut kind = program.kind(expr).clone();
    kind.children_mut()
        .for_each(|child| *child = copy(program, *child));
    program.exprs.push((kind, None))
}

fn is_tail_callable(program: &Program, caller: FuncId, kind: &Kind) -> bool {
    match kind {
        Kind::Call(callee, _) => program.is_tail_callable(caller, *callee),
        _ => matches!(
            kind,
            Kind::CallValue(_) | Kind::Apply(..) | Kind::Resume(..)
        ),
    }
}

/// Evaluates the arguments, and then assigns the parameters that change. One of the common `steps`
/// is evaluated only so that it fails in its turn.
fn next_pass(
    program: &mut Program,
    function: FuncId,
    arguments: &[Expr],
    steps: &[(Var, Expr)],
) -> Kind {
    let (mut bindings, mut assignments) = (Vec::new(), Exprs::new());
    for (parameter, &argument) in program.functions[function]
        .parameters
        .clone()
        .into_iter()
        .zip(arguments)
    {
        if !matches!(program.kind(argument), Kind::Local(passed) if *passed == parameter) {
            let next = program.variables.push(program.variables[parameter].clone());
            let value = program.exprs.push((Kind::Local(next), None));
            bindings.push((next, argument));
            if steps.iter().all(|(stepped, _)| *stepped != parameter) {
                assignments.push(program.exprs.push((Kind::SetLocal(parameter, value), None)));
            }
        }
    }
    assignments.push(program.exprs.push((Kind::Nil, None)));
    Kind::Let(bindings, program.exprs.push((Kind::Seq(assignments), None)))
}

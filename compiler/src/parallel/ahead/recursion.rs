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
use crate::ir::{Expr, ExprKind, Exprs, Ir, Var};
use crate::parallel::analyse::Analysis;

pub struct Recursion {
    function: FuncId,
    /// The expressions in tail position that have no other there inside them.
    ends: Vec<Expr>,
}

impl Recursion {
    /// `None` unless the function is such a loop, and makes some other long call.
    pub fn find(analysis: &Analysis, function: FuncId) -> Option<Self> {
        let program = analysis.program;
        let body = analysis.program.functions[function].body;
        let mut ends = Vec::new();
        let mut pending = vec![body];
        while let Some(expr) = pending.pop() {
            match program.kind(expr) {
                ExprKind::If(_, then, otherwise) => pending.extend([then, otherwise]),
                ExprKind::Let(_, last) => pending.push(*last),
                ExprKind::Seq(steps) => pending.extend(steps.last()),
                _ => ends.push(expr),
            }
        }
        let is_repeat = |expr: &Expr| program.kind(*expr).is_call_of(function);
        // Any other tail call would become one that keeps the frame.
        let may_end_in_call = |end: &Expr| match program.kind(*end) {
            ExprKind::Or(..) | ExprKind::Block(..) => program
                .walk(*end)
                .any(|kind| is_tail_callable(program, function, kind)),
            kind => is_tail_callable(program, function, kind),
        };
        // Each pass has parameters of its own, which a closure must not see change.
        let parameters = &program.functions[function].parameters;
        let is_shared = |parameter: &Var| analysis.captures.shared.contains(*parameter);
        let is_assigned = |kind: &ExprKind| match kind {
            ExprKind::SetLocal(variable, _) => parameters.contains(variable),
            _ => false,
        };
        let passes_closure = |repeat: &Expr| {
            program
                .kind(*repeat)
                .children()
                .iter()
                .any(|passed| matches!(program.kind(*passed), ExprKind::Closure(_)))
        };
        // The engines inline a function that really recurses, which they could not do with the
        // rounds in it.
        let only_repeats_at_end = || {
            let mut repeats = program.exprs_in(body).filter(is_repeat);
            repeats.all(|repeat| ends.contains(&repeat) && !passes_closure(&repeat))
        };
        let is_loop = ends.iter().any(is_repeat)
            && !parameters.iter().any(is_shared)
            && !program.walk(body).any(is_assigned)
            && !ends
                .iter()
                .any(|end| !is_repeat(end) && may_end_in_call(end))
            && only_repeats_at_end()
            && program
                .exprs_in(body)
                .any(|expr| !is_repeat(&expr) && analysis.is_long_call(expr));
        is_loop.then_some(Self { function, ends })
    }

    /// Returns the loop.
    pub fn apply(self, program: &mut Ir) -> (Expr, Undo) {
        let body = program.functions[self.function].body;
        let end = program.new_label();
        let undo = Undo::of(program, self.ends.iter().copied().chain([body]));
        let steps = self.common_steps(program);
        for expr in self.ends {
            let replacement = match program.kind(expr).clone() {
                ExprKind::Call(callee, arguments) if callee == self.function => {
                    next_pass(program, callee, &arguments, &steps)
                }
                _ => ExprKind::Leave(end, program.exprs.push(program.exprs[expr].clone())),
            };
            program.exprs[expr] = (replacement, None);
        }
        let pass = program.exprs.push(program.exprs[body].clone());
        let always = program.add(ExprKind::Int(0));
        let assign = |(parameter, step)| {
            let value = copy(program, step);
            program.add(ExprKind::SetLocal(parameter, value))
        };
        let pass = [pass]
            .into_iter()
            .chain(steps.into_iter().map(assign))
            .collect();
        let pass = program.add(ExprKind::Seq(pass));
        let repeat = program.add(ExprKind::While(always, pass));
        program.exprs[body] = (ExprKind::Block(end, repeat), None);
        (repeat, undo)
    }

    /// The parameters that every repetition steps alike. They are stepped at the end of a pass, so
    /// that their next values do not depend on its tests.
    fn common_steps(&self, program: &Ir) -> Vec<(Var, Expr)> {
        let repeats = self.ends.iter().filter_map(|end| match program.kind(*end) {
            ExprKind::Call(callee, arguments) if *callee == self.function => Some(arguments),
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
fn step_of(program: &Ir, expr: Expr, variable: Var) -> Option<(Prim, i32)> {
    let ExprKind::Prim(prim, operands) = program.kind(expr) else {
        return None;
    };
    match (
        prim,
        &operands
            .iter()
            .map(|operand| program.kind(*operand))
            .collect::<Vec<_>>()[..],
    ) {
        (Prim::Cdr, [ExprKind::Local(read)]) if *read == variable => Some((*prim, 0)),
        (Prim::Add | Prim::Sub, [ExprKind::Local(read), ExprKind::Int(by)])
        | (Prim::Add, [ExprKind::Int(by), ExprKind::Local(read)])
            if *read == variable =>
        {
            Some((*prim, *by))
        }
        _ => None,
    }
}

fn copy(program: &mut Ir, expr: Expr) -> Expr {
    let mut kind = program.kind(expr).clone();
    for child in kind.children_mut() {
        *child = copy(program, *child);
    }
    program.add(kind)
}

fn is_tail_callable(program: &Ir, caller: FuncId, kind: &ExprKind) -> bool {
    match kind {
        ExprKind::Call(callee, _) => program.is_tail_callable(caller, *callee),
        _ => matches!(
            kind,
            ExprKind::CallValue(_) | ExprKind::Apply(..) | ExprKind::Resume(..)
        ),
    }
}

/// Evaluates the arguments, and then assigns the parameters that change. One of the common `steps`
/// is evaluated only so that it fails in its turn.
fn next_pass(
    program: &mut Ir,
    function: FuncId,
    arguments: &[Expr],
    steps: &[(Var, Expr)],
) -> ExprKind {
    let mut bindings = Vec::new();
    let mut assignments = Exprs::new();
    for (parameter, &argument) in program.functions[function]
        .parameters
        .clone()
        .into_iter()
        .zip(arguments)
    {
        if !matches!(program.kind(argument), ExprKind::Local(passed) if *passed == parameter) {
            let next = program.variables.push(program.variables[parameter].clone());
            let value = program.add(ExprKind::Local(next));
            bindings.push((next, argument));
            if steps.iter().all(|(stepped, _)| *stepped != parameter) {
                assignments.push(program.add(ExprKind::SetLocal(parameter, value)));
            }
        }
    }
    assignments.push(program.add(ExprKind::Nil));
    ExprKind::Let(bindings, program.add(ExprKind::Seq(assignments)))
}

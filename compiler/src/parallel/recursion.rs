//! Turns a function that repeats by calling itself in tail position into a loop, so that other workers
//! can help with it.
//!
//! ```text
//! (defun f (i sum) (if (= i 0) sum (f (- i 1) (+ sum (work i)))))
//! (defun f (i sum) (loop (if (= i 0) (return sum) (psetq i (- i 1) sum (+ sum (work i))))))
//! ```
//!
//! No frame comes or goes, a tail call stays one, and no variable is shared that was not, so no program can tell.

use tlisp_isa::{FuncId, Prim};

use super::analyse::Analysis;
use super::facts::Facts;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Var};

/// Gives a function of the program a new body that is a loop, if it is such a recursion. Returns the
/// loop. The old body stays as it was.
pub fn make_loop(program: &mut Ir, facts: &Facts, function: FuncId) -> Option<Expr> {
    let old = program.functions[function].body;
    if program.functions[function].library || !program.walk(old).any(|it| it.is_call_of(function)) {
        return None;
    }
    let body = program.copy(old);
    let ends = ends_of(program, function, body);
    let recursion = Recursion::find(&facts.analysis(program), function, body, ends)?;
    Some(recursion.apply(program, body))
}

/// The expressions in tail position that have no other there inside them. An `or` that may repeat
/// the function becomes an `if`.
fn ends_of(program: &mut Ir, function: FuncId, body: Expr) -> Vec<Expr> {
    let mut ends = Vec::new();
    let mut pending = vec![body];
    while let Some(expr) = pending.pop() {
        match *program.kind(expr) {
            ExprKind::If(_, then, otherwise) => pending.extend([then, otherwise]),
            ExprKind::Let(_, last) => pending.push(last),
            ExprKind::Seq(ref steps) => pending.extend(steps.last()),
            ExprKind::Or(first, second)
                if program.walk(second).any(|it| it.is_call_of(function)) =>
            {
                let choice = fill!(program, "(let ((v first)) (if v v second))", first, second);
                program.replace(expr, choice);
                pending.push(expr);
            }
            _ => ends.push(expr),
        }
    }
    ends
}

struct Recursion {
    function: FuncId,
    ends: Vec<Expr>,
}

impl Recursion {
    fn find(analysis: &Analysis, function: FuncId, body: Expr, ends: Vec<Expr>) -> Option<Self> {
        let program = analysis.program;
        let is_repeat = |expr: &Expr| program.kind(*expr).is_call_of(function);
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
            && only_repeats_at_end();
        is_loop.then_some(Self { function, ends })
    }

    /// Returns the loop.
    fn apply(self, program: &mut Ir, body: Expr) -> Expr {
        let end = program.new_label();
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
        let always = program.add(ExprKind::Int(0));
        let assign = |(parameter, step)| {
            let value = program.copy(step);
            program.add(ExprKind::SetLocal(parameter, value))
        };
        let pass = [body]
            .into_iter()
            .chain(steps.into_iter().map(assign))
            .collect();
        let pass = program.add(ExprKind::Seq(pass));
        let repeat = program.add(ExprKind::While(always, pass));
        program.functions[self.function].body = program.add(ExprKind::Block(end, repeat));
        repeat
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

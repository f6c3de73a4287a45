//! Finds the statements that only update a variable: sums, products, bitwise operations, `push`,
//! and the best so far. They count as no use of it, so two tasks that both update it are
//! independent: each works on a partial value, and the VM merges those in order.
//!
//! An update whose value is used reads its variable after all. So a function that ends in one gets
//! a copy, for the calls that discard its value.

mod extremum;
pub mod fold;
pub mod lower;
mod site;

use cranelift_entity::EntitySet;
use hashbrown::HashMap;
use tlisp_isa::FuncId;
use tlisp_isa::graph::components;

use self::site::SiteWriter;
use super::facts::Facts;
use super::threaded::Threads;
use crate::ir::{Expr, ExprKind, Ir, IrFunction, Update, Var, Variable};

/// Where an expression stands.
#[derive(Clone, Copy)]
struct Standing {
    expr: Expr,
    is_discarded: bool,
    is_in_loop: bool,
}

impl Standing {
    fn of_body(body: Expr, is_discarded: bool) -> Self {
        Self {
            expr: body,
            is_discarded,
            is_in_loop: false,
        }
    }

    fn children(self, program: &Ir) -> Vec<Self> {
        let kind = program.kind(self.expr);
        let children = kind.children();
        let last = children.len().saturating_sub(1);
        let stand = |(index, expr)| Self {
            expr,
            is_discarded: match kind {
                ExprKind::Seq(_) => index < last || self.is_discarded,
                ExprKind::If(..) | ExprKind::Or(..) => index > 0 && self.is_discarded,
                ExprKind::Let(..) | ExprKind::Block(..) => index == last && self.is_discarded,
                ExprKind::While(..) => index == last,
                _ => false,
            },
            is_in_loop: self.is_in_loop || matches!(kind, ExprKind::While(..)),
        };
        match kind {
            ExprKind::Update(..) => Vec::new(),
            _ => children.into_iter().enumerate().map(stand).collect(),
        }
    }
}

/// Marks the updates of globals and boxed variables. Returns whether there were any.
pub fn mark_shared(program: &mut Ir, facts: &Facts) -> bool {
    // Only a variable with a bit of its own can be left out of the uses.
    if !facts.summaries.is_exact() {
        return false;
    }
    let mut marker = SharedMarker {
        writer: SiteWriter { program, facts },
        ending_in_update: EntitySet::new(),
        copies: HashMap::new(),
        pending: Vec::new(),
    };
    marker.find_functions_ending_in_updates();
    let functions = marker.writer.program.functions.keys();
    marker.pending.extend(functions.map(|id| (id, false)));
    while let Some((function, is_discarded)) = marker.pending.pop() {
        marker.mark(function, is_discarded);
    }
    marker.make_copies();
    !marker.writer.program.updates.is_empty()
}

struct SharedMarker<'a> {
    writer: SiteWriter<'a>,
    ending_in_update: EntitySet<FuncId>,
    /// The body of each copy for calls that discard the value, and the expressions that are to name
    /// it. `facts` knows nothing of the copies, so they join the program last.
    copies: HashMap<FuncId, (Expr, Vec<Expr>)>,
    pending: Vec<(FuncId, bool)>,
}

impl SharedMarker<'_> {
    fn rewrite(&mut self, statement: Expr) -> Option<Expr> {
        let captures = &self.writer.facts.captures;
        self.writer
            .rewrite(statement, &|variable| captures.is_shared(variable))
    }

    fn find_functions_ending_in_updates(&mut self) {
        let program = &*self.writer.program;
        for group in components(program.functions.len(), |id| program.known_callees(id)) {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for &function in &group {
                    if !self.ending_in_update.contains(function) && self.ends_in_update(function) {
                        self.ending_in_update.insert(function);
                        has_grown = true;
                    }
                }
            }
        }
    }

    fn ends_in_update(&mut self, function: FuncId) -> bool {
        let mut pending = vec![self.writer.program.functions[function].body];
        while let Some(expr) = pending.pop() {
            match self.writer.program.kind(expr) {
                ExprKind::Call(callee, _) if self.ending_in_update.contains(*callee) => {
                    return true;
                }
                ExprKind::If(_, then, otherwise) => pending.extend([then, otherwise]),
                ExprKind::Or(_, last) | ExprKind::Let(_, last) | ExprKind::Block(_, last) => {
                    pending.push(*last)
                }
                ExprKind::Seq(steps) => pending.extend(steps.last()),
                _ => {}
            }
            if self.rewrite(expr).is_some() {
                return true;
            }
        }
        false
    }

    fn mark(&mut self, function: FuncId, is_copy: bool) {
        let body = if is_copy {
            self.copies[&function].0
        } else {
            self.writer.program.functions[function].body
        };
        let mut pending = vec![Standing::of_body(body, is_copy)];
        while let Some(standing) = pending.pop() {
            let expr = standing.expr;
            // The top level itself is never in a task.
            let may_be_in_task = standing.is_in_loop || function != FuncId::MAIN;
            if standing.is_discarded
                && may_be_in_task
                && let Some(site) = self.rewrite(expr)
            {
                self.writer.program.replace(expr, site);
            }
            if let ExprKind::Call(callee, arguments) = self.writer.program.kind(expr).clone() {
                if standing.is_discarded {
                    self.name_copy(expr, callee);
                }
                for (index, argument) in arguments.into_iter().enumerate() {
                    if let ExprKind::Closure(given) = *self.writer.program.kind(argument)
                        && self.ending_in_update.contains(given)
                        && only_calls_for_effect(self.writer.program, callee, index)
                    {
                        self.name_copy(argument, given);
                    }
                }
            }
            pending.extend(standing.children(self.writer.program));
        }
    }

    /// Notes that `expr` should name the copy of a function, if that needs one.
    fn name_copy(&mut self, expr: Expr, function: FuncId) {
        if !self.ending_in_update.contains(function) {
            return;
        }
        let program = &mut *self.writer.program;
        let (_, users) = self.copies.entry(function).or_insert_with(|| {
            self.pending.push((function, true));
            (program.copy(program.functions[function].body), Vec::new())
        });
        users.push(expr);
    }

    fn make_copies(&mut self) {
        let program = &mut *self.writer.program;
        let mut copies: Vec<_> = self.copies.drain().collect();
        copies.sort_unstable_by_key(|(original, _)| original.as_u32());
        for (original, (body, users)) in copies {
            let copy = program.functions.push(IrFunction {
                body,
                exported: false,
                ..program.functions[original].clone()
            });
            for user in users {
                if let ExprKind::Call(named, _) | ExprKind::Closure(named) =
                    &mut program.exprs[user].0
                {
                    *named = copy;
                }
            }
        }
    }
}

/// Whether all that a function does with a parameter is to call it and discard the value, as `mapc`
/// does.
fn only_calls_for_effect(program: &Ir, function: FuncId, index: usize) -> bool {
    let function = &program.functions[function];
    let parameter = function.parameters[index];
    let mut pending = vec![Standing::of_body(function.body, false)];
    while let Some(standing) = pending.pop() {
        let mut children = standing.children(program);
        match program.kind(standing.expr) {
            ExprKind::Local(variable) if *variable == parameter => return false,
            // These may hold the parameter.
            ExprKind::Closure(_) | ExprKind::Try(_) | ExprKind::Update(..) => return false,
            ExprKind::Call(callee, _) if program.functions[*callee].lifted => return false,
            ExprKind::CallValue(operands)
                if standing.is_discarded && program.is_read_of(operands[0], parameter) =>
            {
                children.remove(0);
            }
            _ => {}
        }
        pending.extend(children);
    }
    true
}

/// Marks the updates of a function's own variables that stand in its loops.
pub fn mark_locals(program: &mut Ir, facts: &Facts, threads: &Threads, function: FuncId) {
    let body = program.functions[function].body;
    let mut writer = SiteWriter { program, facts };
    let mut pending = vec![Standing::of_body(body, false)];
    while let Some(standing) = pending.pop() {
        if standing.is_discarded && standing.is_in_loop {
            mark_parallel_assignment(&mut writer, standing.expr);
            let is_own = |variable| !facts.captures.is_shared(variable);
            let site = writer.rewrite(standing.expr, &is_own);
            if let Some(site) = site.or_else(|| threaded_call(&mut writer, threads, standing.expr))
            {
                writer.program.replace(standing.expr, site);
            }
        }
        pending.extend(standing.children(writer.program));
    }
}

/// `(setq total (walk child total))` as an update.
fn threaded_call(writer: &mut SiteWriter, threads: &Threads, statement: Expr) -> Option<Expr> {
    let (variable, value) = writer.program.kind(statement).assignment()?;
    let ExprKind::Call(callee, arguments) = writer.program.kind(value) else {
        return None;
    };
    let &(parameter, reduction) = threads.get(callee)?;
    let analysis = writer.facts.analysis(writer.program);
    let is_apart = |(index, argument): (usize, &Expr)| {
        if index == parameter {
            return writer.program.kind(*argument).variable_read() == Some(variable);
        }
        let is_loop = |kind: &ExprKind| matches!(kind, ExprKind::While(..));
        !analysis.mentions(*argument, variable)
            && !analysis.effects(*argument).is_tied_to_frame()
            && !writer.program.walk(*argument).any(is_loop)
    };
    let is_captured = writer.facts.captures.outer[*callee]
        .iter()
        .any(|it| Variable::Local(*it) == variable);
    if writer.is_shared(variable) || is_captured || !arguments.iter().enumerate().all(is_apart) {
        return None;
    }
    let mut update = Update::new(reduction, variable);
    update.is_threaded = true;
    let statement = writer.program.add(variable.assigned(value));
    Some(writer.program.add_update(update, statement))
}

/// In `(let ((next (+ sum x)) ...) (setq sum next) ...)`, which is how `do` and a tail call step
/// their variables, makes each update where its value is computed, if nothing can tell.
fn mark_parallel_assignment(writer: &mut SiteWriter, expr: Expr) {
    let ExprKind::Let(mut bindings, body) = writer.program.kind(expr).clone() else {
        return;
    };
    let Some(moves) = moves_in(writer.program, body) else {
        return;
    };
    for index in 0..bindings.len() {
        let (temporary, value) = bindings[index];
        let mut uses = moves.iter().filter(|(_, _, from)| *from == temporary);
        let (Some(&(assignment, to, _)), None) = (uses.next(), uses.next()) else {
            continue;
        };
        let variable = Variable::Local(to);
        let analysis = writer.facts.analysis(writer.program);
        let can_tell = |(_, later): &(Var, Expr)| {
            let effects = analysis.effects(*later);
            let reads = |variable| effects.reads.contains(variable);
            reads(to) || reads(temporary) || effects.is_tied_to_frame()
        };
        let touches = |(_, other, from): &&(Expr, Var, Var)| {
            *other == to || *from == to || *other == temporary
        };
        let is_apart = !writer.is_shared(variable)
            && moves.iter().filter(touches).count() == 1
            && !bindings[index + 1..].iter().any(can_tell)
            && !analysis.effects(value).is_tied_to_frame();
        if is_apart && let Some(site) = writer.assign(variable, value) {
            let nothing = writer.program.add(ExprKind::Nil);
            bindings[index].1 = writer.program.sequence([site, nothing]);
            writer.program.exprs[assignment].0 = ExprKind::Nil;
        }
    }
    writer.program.exprs[expr].0 = ExprKind::Let(bindings, body);
}

/// Each assignment, its variable and its source, if a statement only copies variables.
fn moves_in(program: &Ir, statement: Expr) -> Option<Vec<(Expr, Var, Var)>> {
    let mut moves = Vec::new();
    let mut pending = vec![statement];
    while let Some(expr) = pending.pop() {
        match *program.kind(expr) {
            ExprKind::Nil => {}
            ExprKind::Seq(ref steps) => pending.extend(steps),
            ExprKind::SetLocal(to, value) if let ExprKind::Local(from) = *program.kind(value) => {
                moves.push((expr, to, from))
            }
            _ => return None,
        }
    }
    Some(moves)
}

//! Gathers a call, with the long tests and bindings that only lead up to it, into one expression
//! that can run ahead.
//!
//! ```text
//! (when (safe? q) (incf sum (solve q)))    (let ((r (and (safe? q) (list (solve q))))) (when r (incf sum (car r))))
//! (let ((b (move m))) (push (score b) all))    (push (let ((b (move m))) (score b)) all)
//! ```
//!
//! Only reads of locals that nothing gathered assigns change their place in the order, so no
//! program can tell.

use tlisp_isa::Prim;
use tlisp_isa::graph::VariableSet;

use super::Undo;
use crate::analyse::{Analysis, Work};
use crate::captures::Captures;
use crate::ir::{Expr, Exprs, Kind, Program, Var};

/// An expression, and the index of the child that leads to the call.
type Step = (Expr, usize);

pub struct Gathering {
    call: Expr,
    /// From the call's parent out to the last expression that gives up a part.
    path: Vec<Step>,
}

/// The part of an expression that must be evaluated before it is known whether, or with what, a
/// child is.
fn leading_part(kind: &Kind, child: usize) -> Exprs {
    match kind {
        Kind::If(test, ..) if child > 0 => Exprs::from_elem(*test, 1),
        Kind::Let(..) => kind.children()[..child].into(),
        _ => Exprs::new(),
    }
}

/// The way from a call out to the loop that it is in.
fn path_to(program: &Program, repeat: Expr, call: Expr) -> Vec<Step> {
    let steps = program.exprs_in(repeat).flat_map(|parent| {
        program
            .kind(parent)
            .children()
            .into_iter()
            .enumerate()
            .map(move |(index, child)| (child, (parent, index)))
    });
    let parents: hashbrown::HashMap<Expr, Step> = steps.collect();
    std::iter::successors(parents.get(&call), |(parent, _)| parents.get(parent))
        .copied()
        .collect()
}

impl Gathering {
    /// `None` if nothing long can be gathered.
    pub fn find(
        analysis: &Analysis,
        captures: &Captures,
        repeat: Expr,
        call: Expr,
    ) -> Option<Self> {
        let program = analysis.program;
        let can_move = |expr: &Expr| {
            let effects = analysis.effects(*expr);
            effects.assigns.is_empty()
                && effects.leaves.is_empty()
                && effects.summary.defines == VariableSet::default()
        };
        let is_inert = |expr: &Expr| match program.kind(*expr) {
            Kind::Local(variable) => !captures.boxed.contains(*variable),
            kind => matches!(kind, Kind::Nil | Kind::Int(_) | Kind::Const(_)),
        };
        if !can_move(&call) {
            return None;
        }
        let (mut path, mut gathered, mut wanted) = (path_to(program, repeat, call), vec![call], 0);
        for (index, &(parent, child)) in path.iter().enumerate() {
            let (kind, part) = (
                program.kind(parent),
                leading_part(program.kind(parent), child),
            );
            gathered.extend(part.iter().copied());
            let goes_on = match kind {
                Kind::While(..) => false,
                Kind::If(..) => true,
                Kind::Or(..) => child == 0,
                Kind::Let(bindings, _) => bindings[..child].iter().all(|(variable, _)| {
                    !captures.boxed.contains(*variable)
                        && !is_used_outside(analysis, parent, &gathered, *variable)
                }),
                _ => kind.children()[..child].iter().all(is_inert),
            };
            if !goes_on || !part.iter().all(can_move) {
                break;
            }
            if part
                .iter()
                .any(|expr| analysis.effects(*expr).summary.work > Work::Small)
            {
                wanted = index + 1;
            }
        }
        path.truncate(wanted);
        (wanted > 0).then_some(Self { call, path })
    }

    /// Returns the gathered expression.
    pub fn apply(self, program: &mut Program) -> (Expr, Undo) {
        let undo = Undo::of(program, self.path.iter().map(|(expr, _)| *expr));
        let (mut whole, mut holder) = (self.call, self.path[0].0);
        let add = |program: &mut Program, kind| program.exprs.push((kind, None));
        let replace = |program: &mut Program, holder: Expr, old: Expr, new: Expr| {
            program.exprs[holder]
                .0
                .children_mut()
                .filter(|child| **child == old)
                .for_each(|child| *child = new);
        };
        for (parent, child) in self.path {
            match program.kind(parent) {
                &Kind::If(test, ..) if child > 0 => {
                    let result = program.variables.push(String::new());
                    let [tested, read] = [(); 2].map(|()| add(program, Kind::Local(result)));
                    let value = add(program, Kind::Prim(Prim::Car, Exprs::from_elem(read, 1)));
                    replace(program, holder, whole, value);
                    let arms = program.kind(parent).children();
                    let branch = add(program, Kind::If(tested, arms[child], arms[3 - child]));
                    let (some, none) = (
                        add(program, Kind::List(Exprs::from_elem(whole, 1))),
                        add(program, Kind::Nil),
                    );
                    let guarded = if child == 1 {
                        Kind::If(test, some, none)
                    } else {
                        Kind::If(test, none, some)
                    };
                    (whole, holder) = (add(program, guarded), parent);
                    program.exprs[parent].0 = Kind::Let(vec![(result, whole)], branch);
                }
                Kind::Let(bindings, _) if child > 0 => {
                    let scope = Kind::Let(bindings[..child].to_vec(), whole);
                    let scope = add(program, scope);
                    replace(program, holder, std::mem::replace(&mut whole, scope), scope);
                    if let Kind::Let(bindings, _) = &mut program.exprs[parent].0 {
                        bindings.drain(..child);
                    }
                }
                _ => {}
            }
        }
        (whole, undo)
    }
}

fn is_used_outside(analysis: &Analysis, root: Expr, parts: &[Expr], variable: Var) -> bool {
    let mut pending = vec![root];
    while let Some(expr) = pending.pop() {
        let effects = analysis.own_effects(expr);
        if effects.reads.contains(&variable) || effects.assigns.contains(&variable) {
            return true;
        }
        pending.extend(
            analysis
                .program
                .kind(expr)
                .children()
                .into_iter()
                .filter(|child| !parts.contains(child)),
        );
    }
    false
}

//! Bundles a call, with the long tests and bindings that only lead up to it, into one expression
//! that can run ahead.
//!
//! ```text
//! (when (safe? q) (incf sum (solve q)))
//!     => (let ((r (and (safe? q) (list (solve q))))) (when r (incf sum (car r))))
//! (let ((b (move m))) (push (score b) all))
//!     => (push (let ((b (move m))) (score b)) all)
//! ```
//!
//! Only reads of locals that nothing bundled assigns change their place in the order, so no
//! program can tell.

use hashbrown::HashMap;
use tlisp_isa::Prim;

use super::Undo;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Var};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::Workload;

/// An expression, and the index of the child that leads to the call.
type Ancestor = (Expr, usize);

pub struct Bundle {
    call: Expr,
    /// From the call's parent out to the last expression that gives up a part.
    path: Vec<Ancestor>,
}

/// The part of an expression that must be evaluated before it is known whether, or with what, a
/// child is.
fn leading_part(kind: &ExprKind, child: usize) -> Exprs {
    match kind {
        ExprKind::If(test, ..) if child > 0 => Exprs::from_elem(*test, 1),
        ExprKind::Let(..) => kind.children()[..child].into(),
        _ => Exprs::new(),
    }
}

/// The way from a call out to the loop that it is in.
fn path_to(program: &Ir, repeat: Expr, call: Expr) -> Vec<Ancestor> {
    let steps = program.exprs_in(repeat).flat_map(|parent| {
        program
            .kind(parent)
            .children()
            .into_iter()
            .enumerate()
            .map(move |(index, child)| (child, (parent, index)))
    });
    let parents: HashMap<Expr, Ancestor> = steps.collect();
    std::iter::successors(parents.get(&call), |(parent, _)| parents.get(parent))
        .copied()
        .collect()
}

impl Bundle {
    /// `None` if nothing long can be bundled.
    pub fn find(analysis: &Analysis, repeat: Expr, call: Expr) -> Option<Self> {
        let program = analysis.program;
        let can_move = |expr: &Expr| analysis.effects(*expr).can_move();
        let is_inert = |expr: &Expr| analysis.captures.is_inert(program.kind(*expr));
        if !can_move(&call) {
            return None;
        }
        let mut path = path_to(program, repeat, call);
        let mut bundled = vec![call];
        let mut wanted = 0;
        for (index, &(parent, child)) in path.iter().enumerate() {
            let kind = program.kind(parent);
            let part = leading_part(program.kind(parent), child);
            bundled.extend(part.iter().copied());
            let goes_on = match kind {
                ExprKind::While(..) => false,
                ExprKind::If(..) => true,
                ExprKind::Or(..) => child == 0,
                ExprKind::Let(bindings, _) => bindings[..child].iter().all(|(variable, _)| {
                    !analysis.captures.boxed.contains(*variable)
                        && !is_used_outside(analysis, parent, &bundled, *variable)
                }),
                _ => kind.children()[..child].iter().all(is_inert),
            };
            if !goes_on || !part.iter().all(can_move) {
                break;
            }
            if part
                .iter()
                .any(|expr| analysis.effects(*expr).summary.work > Workload::Small)
            {
                wanted = index + 1;
            }
        }
        path.truncate(wanted);
        (wanted > 0).then_some(Self { call, path })
    }

    /// Returns the bundled expression.
    pub fn apply(self, program: &mut Ir) -> (Expr, Undo) {
        let undo = Undo::of(program, self.path.iter().map(|(expr, _)| *expr));
        let mut whole = self.call;
        let mut owner = self.path[0].0;

        let replace = |program: &mut Ir, owner: Expr, old: Expr, new: Expr| {
            for child in program.exprs[owner].0.children_mut() {
                if *child == old {
                    *child = new;
                }
            }
        };
        for (parent, child) in self.path {
            match program.kind(parent) {
                &ExprKind::If(test, ..) if child > 0 => {
                    let result = program.temporary();
                    let [tested, read] = [(); 2].map(|()| program.add(ExprKind::Local(result)));
                    let value = program.add(ExprKind::Prim(Prim::Car, Exprs::from_elem(read, 1)));
                    replace(program, owner, whole, value);
                    let arms = program.kind(parent).children();
                    let branch = program.add(ExprKind::If(tested, arms[child], arms[3 - child]));
                    let some = program.add(ExprKind::List(Exprs::from_elem(whole, 1)));
                    let none = program.add(ExprKind::Nil);
                    let guarded = if child == 1 {
                        ExprKind::If(test, some, none)
                    } else {
                        ExprKind::If(test, none, some)
                    };
                    whole = program.add(guarded);
                    owner = parent;
                    program.exprs[parent].0 = ExprKind::Let(vec![(result, whole)], branch);
                }
                ExprKind::Let(bindings, _) if child > 0 => {
                    let scope = ExprKind::Let(bindings[..child].to_vec(), whole);
                    let scope = program.add(scope);
                    replace(program, owner, std::mem::replace(&mut whole, scope), scope);
                    if let ExprKind::Let(bindings, _) = &mut program.exprs[parent].0 {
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
        if effects.reads.contains(variable) || effects.assigns.contains(variable) {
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

//! Splits a recursion that threads a reduction through an argument, such as
//! `(walk left (walk right total))`.
//!
//! If a function only folds operands into that argument, and returns the outcome, the outer call
//! can start from an empty value while the inner one runs. The two results are then merged. A call
//! that nobody took is made as it was written. And in a loop, `(setq total (walk child total))` is an
//! update like any other.

use cranelift_entity::EntitySet;
use hashbrown::HashMap;
use tlisp_isa::{FuncId, Reduction};

use super::analyse::Analysis;
use super::effects::Workload;
use super::facts::Facts;
use super::updates::fold::fold_of;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Ir, Var, Variable};
use crate::syntax::stack::recurse;

/// A larger rest of a function is not copied for a task.
const LARGEST_COPY: usize = 200;

/// Follows an argument on its way to the result.
struct Thread<'a> {
    analysis: &'a Analysis<'a>,
    function: FuncId,
    parameter: usize,
    reduction: Option<Reduction>,
    /// Each call or `let` that waits for a long step's total, with the variable that this starts
    /// from.
    splits: Vec<(Expr, Var)>,
}

/// The parameter through which a function threads a total, and how it folds operands into that.
pub type Threads = HashMap<FuncId, (usize, Reduction)>;

fn find<'a>(analysis: &'a Analysis<'a>) -> impl Iterator<Item = (Thread<'a>, Reduction)> {
    let functions = analysis.program.functions.iter();
    let searches = functions.filter(|(id, _)| analysis.is_search(*id));
    searches.filter_map(move |(id, function)| {
        function
            .parameters
            .iter()
            .enumerate()
            .find_map(|(parameter, &total)| {
                let mut thread = Thread {
                    analysis,
                    function: id,
                    parameter,
                    reduction: None,
                    splits: Vec::new(),
                };
                let flows =
                    !analysis.captures.boxed.contains(total) && thread.flows(function.body, total);
                let reduction = thread.reduction.filter(|_| flows)?;
                // The true total might fail to become a double, before output that a task has delivered.
                let prints = analysis.with_values(*analysis.summary(id)).prints;
                (!prints || !reduction.rounds()).then_some((thread, reduction))
            })
    })
}

pub fn threads(analysis: &Analysis) -> Threads {
    let entry = |(thread, reduction): (Thread, _)| (thread.function, (thread.parameter, reduction));
    find(analysis).map(entry).collect()
}

/// Returns the expressions that can now start early.
pub fn transform(program: &mut Ir, facts: &Facts) -> EntitySet<Expr> {
    let analysis = facts.analysis(program);
    let found = find(&analysis).map(|(it, reduction)| (it.parameter, reduction, it.splits));
    let found: Vec<_> = found.collect();
    let mut started = EntitySet::new();
    for (parameter, reduction, splits) in found {
        for (expr, total) in splits {
            started.insert(split(program, expr, parameter, reduction, total));
        }
    }
    started
}

impl Thread<'_> {
    fn mentions(&self, expr: Expr, total: Var) -> bool {
        self.analysis.mentions(expr, Variable::Local(total))
    }

    fn are_apart(&self, mut exprs: impl Iterator<Item = Expr>, total: Var) -> bool {
        !exprs.any(|expr| self.mentions(expr, total))
    }

    /// Whether the value of `expr` is `total` with operands folded in, and nothing else depends on
    /// `total`.
    fn flows(&mut self, expr: Expr, total: Var) -> bool {
        let program = self.analysis.program;
        if let Some(fold) = fold_of(program, expr, |it| self.mentions(it, total)) {
            // Neither an improper list nor a NaN would show in the result.
            let merges = !matches!(
                fold.reduction,
                Reduction::Append | Reduction::GreaterEq | Reduction::LessEq
            );
            let is_alike = *self.reduction.get_or_insert(fold.reduction) == fold.reduction;
            return merges && is_alike && recurse(|| self.flows(fold.carried, total));
        }
        recurse(|| match program.kind(expr) {
            ExprKind::Local(variable) => *variable == total,
            ExprKind::If(test, then, otherwise) => {
                !self.mentions(*test, total)
                    && self.flows(*then, total)
                    && self.flows(*otherwise, total)
            }
            ExprKind::Seq(steps) => steps.split_last().is_some_and(|(last, earlier)| {
                earlier.iter().all(|step| self.carries(*step, total)) && self.flows(*last, total)
            }),
            ExprKind::Block(label, body) => {
                let is_left =
                    |kind: &ExprKind| matches!(kind, ExprKind::Leave(left, _) if left == label);
                !program.walk(*body).any(is_left) && self.flows(*body, total)
            }
            ExprKind::Let(bindings, body) => self.flows_through(expr, bindings, *body, total),
            ExprKind::Call(callee, arguments) if *callee == self.function => {
                let (earlier, rest) = arguments.split_at(self.parameter);
                let others = earlier.iter().chain(&rest[1..]).copied();
                let flows = self.are_apart(others, total) && self.flows(rest[0], total);
                if flows && self.can_overlap(rest[0], expr, &rest[1..]) {
                    self.splits.push((expr, total));
                }
                flows
            }
            _ => false,
        })
    }

    /// Whether a statement does nothing to `total` but fold operands into it.
    fn carries(&mut self, statement: Expr, total: Var) -> bool {
        let kind = self.analysis.program.kind(statement);
        // The other children are statements too.
        let values = match kind {
            _ if !self.mentions(statement, total) => return true,
            ExprKind::SetLocal(variable, value) if *variable == total => {
                return self.flows(*value, total);
            }
            ExprKind::If(..) | ExprKind::While(..) => 1,
            ExprKind::Let(bindings, _) => bindings.len(),
            ExprKind::Seq(_) | ExprKind::Block(..) => 0,
            _ => return false,
        };
        let children = kind.children();
        let (values, statements) = children.split_at(values);
        self.are_apart(values.iter().copied(), total)
            && recurse(|| statements.iter().all(|inner| self.carries(*inner, total)))
    }

    fn flows_through(
        &mut self,
        expr: Expr,
        bindings: &[(Var, Expr)],
        body: Expr,
        total: Var,
    ) -> bool {
        let values = || bindings.iter().map(|(_, value)| *value);
        let Some(index) = values().position(|value| self.mentions(value, total)) else {
            return self.flows(body, total);
        };
        let (next, value) = bindings[index];
        let later = || values().skip(index + 1);
        let flows = !self.analysis.captures.boxed.contains(next)
            && self.are_apart(later().chain([body]), total)
            && self.are_apart(later(), next)
            && self.flows(value, total)
            && self.flows(body, next);
        if flows && index + 1 == bindings.len() && self.can_overlap(value, body, &[body]) {
            self.splits.push((expr, total));
        }
        flows
    }

    /// Whether `later`, of which the `parts` are still to be evaluated, can run beside `first`.
    fn can_overlap(&self, first: Expr, later: Expr, parts: &[Expr]) -> bool {
        let analysis = self.analysis;
        let earlier = analysis.effects(first);
        let whole = analysis.effects(later);
        let size = |part: &Expr| analysis.program.exprs_in(*part).count();
        earlier.summary.work == Workload::Call
            && whole.summary.work == Workload::Call
            && !earlier.is_tied_to_frame()
            && !whole.is_tied_to_frame()
            && !whole.summary.stays_home
            && !whole.summary.stores
            && !earlier.summary.stores_shared
            && !earlier.flows_into(&whole)
            && parts.iter().map(size).sum::<usize>() <= LARGEST_COPY
    }
}

/// Rewrites a call or a `let`, and returns the part that can start early.
fn split(program: &mut Ir, expr: Expr, parameter: usize, reduction: Reduction, total: Var) -> Expr {
    let (mut bindings, rest) = match program.exprs[expr].clone() {
        (ExprKind::Let(bindings, body), _) => (bindings, body),
        (mut call, position) => {
            let mut bindings = Vec::new();
            for argument in call.children_mut().into_iter().take(parameter + 1) {
                let variable = program.temporary();
                bindings.push((variable, *argument));
                *argument = program.add(ExprKind::Local(variable));
            }
            (bindings, program.exprs.push((call, position)))
        }
    };
    let (so_far, first) = bindings.pop().expect("the total is bound last");
    let [empty, other] = [(); 2].map(|()| program.temporary());
    let early = program.copy_renaming(rest, &HashMap::from([(Variable::Local(so_far), empty)]));
    // A sum of doubles must keep its order, so only integers are merged.
    let (start, merge, can_merge) = match reduction {
        Reduction::Sum => ("0", "(+ so-far other)", "(integerp it)"),
        Reduction::Product => ("1", "(* so-far other)", "(integerp it)"),
        Reduction::And => ("-1", "(%logand so-far other)", "(integerp it)"),
        Reduction::Or => ("0", "(%logior so-far other)", "(integerp it)"),
        Reduction::Xor => ("0", "(%logxor so-far other)", "(integerp it)"),
        Reduction::Push => ("()", "(%append other so-far)", "1"),
        Reduction::Greater => (
            "total",
            "(if (> other so-far) other so-far)",
            "(number? it)",
        ),
        Reduction::Less => (
            "total",
            "(if (< other so-far) other so-far)",
            "(number? it)",
        ),
        Reduction::Append | Reduction::GreaterEq | Reduction::LessEq => {
            unreachable!("`flows` refuses these")
        }
    };
    let split = fill!(
        program,
        "(let ((so-far ()))
           (block out
             (block skip
               (let ((other (fork (begin (setq so-far first)
                                         (if (and is-lent can-merge-first) () (return-from skip)))
                                  (if (%promoted?)
                                      (let ((empty (begin (%tentative) start)) (other early))
                                        (if can-merge-other () (%abandon))
                                        other)
                                      none))))
                 (if (%unsupplied? other) () (return-from out merge))))
             rest))",
        is_lent = program.add(ExprKind::IsLent),
        none = program.add(ExprKind::Unsupplied),
        so_far,
        first,
        can_merge_first = fill!(program, can_merge, it = so_far),
        empty,
        start = fill!(program, start, total),
        other,
        early,
        can_merge_other = fill!(program, can_merge, it = other),
        merge = fill!(program, merge, so_far, other),
        rest,
    );
    program.exprs[expr] = (ExprKind::Let(bindings, split), None);
    rest
}

//! Writes the functions that share out the rest of a loop.
//!
//! It runs in *rounds*, whose lengths the VM chooses from how long the last one took. A round is
//! halved again and again, and each second half is a latent task, so the loop spreads over the tree
//! as a recursion does. A half that nobody took goes on from where the first one ended.

use tlisp_isa::{FuncId, GlobalId, Prim, rounds};

use super::advance::Lookout;
use super::plan::Plan;
use super::state::with_stepped;
use crate::ir::captures::Captures;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Var, Variable};

/// A round has at least this many ranges for each worker, however short they seem.
const RANGES_PER_WORKER: i32 = 4;

/// `(rounds site state)`, which runs the loop to its end, and gives its last state. `range` is the
/// function that runs some iterations.
pub fn write(program: &mut Ir, captures: &Captures, plan: &Plan, range: FuncId) -> FuncId {
    let [pace, state, count, rate] = [(); 4].map(|()| program.temporary());
    let mut lookout = Lookout::new(program, captures, plan);
    let advance = lookout.advance();
    let clip = lookout.clip(advance, state, count);
    let halves = halves(program, plan, range, advance);
    let before = program.temporary();
    let [count_so_far, measure] = match plan.predicted {
        Some(global) => [
            count_in(program, global),
            fill!(
                program,
                "(let ((drawn (- after before)))
                   (setq rate (and (= (rem drawn count) 0) (/ drawn count))))",
                after = count_in(program, global),
                before,
                rate,
                count,
            ),
        ],
        None => [(); 2].map(|()| program.add(ExprKind::Nil)),
    };
    let body = fill!(
        program,
        "(let ((rate 0) (count 0))
           (while (null? (car state))
             (setq pace (%round-of pace traits))
             (setq count (car pace))
             (let ((grain (car (cdr pace)))
                   (left (and rate (< grain count) clip))
                   (before count-so-far))
               (if (integerp left)
                   (let ((part (+ 1 (/ left (* parts (%workers))))))
                     (setq count left)
                     (if (< part grain) (setq grain part)))
                   (setq grain count))
               (setq state (halves state count grain rate none-open))
               measure))
           (%end-rounds pace count)
           state)",
        rate,
        state,
        pace,
        traits = traits_of(plan),
        count,
        clip = program.add(ExprKind::Try(clip)),
        before,
        count_so_far,
        parts = RANGES_PER_WORKER,
        halves,
        none_open = none_open(program, plan),
        measure,
    );
    program.add_helper("rounds", vec![pace, state], body)
}

fn traits_of(plan: &Plan) -> i32 {
    let traits = [
        (rounds::HEAVY, plan.is_heavy),
        (rounds::MAY_END_EARLY, plan.may_end_early),
        (rounds::WARMS_UP, plan.warms_up),
        (rounds::STORES, plan.has_boundaries),
    ];
    let present = traits.into_iter().filter(|(_, is_present)| *is_present);
    present.map(|(bit, _)| bit).sum()
}

/// The integer in a global, or 0.
fn count_in(program: &mut Ir, global: GlobalId) -> Expr {
    fill!(
        program,
        "(let ((value (and is-bound read))) (if (integerp value) value 0))",
        is_bound = program.add(ExprKind::Bound(global)),
        read = program.add(ExprKind::Global(global)),
    )
}

/// The last argument of a call of `halves`, in a loop that has boundaries; else there is none.
fn open_halves(program: &mut Ir, plan: &Plan, count: impl FnOnce(&mut Ir) -> Expr) -> Exprs {
    plan.has_boundaries
        .then(|| count(program))
        .into_iter()
        .collect()
}

fn none_open(program: &mut Ir, plan: &Plan) -> Exprs {
    open_halves(program, plan, |program| program.add(ExprKind::Int(0)))
}

/// The test of whether a task that starts `half` iterations after `state` starts at `reached`.
///
/// No pair that the task can reach has changed since it was lent, so the steps go here as they did
/// there. But one may have changed before that, and the steps may even fail.
fn starts_at(
    program: &mut Ir,
    plan: &Plan,
    advance: FuncId,
    [state, half, reached]: [Var; 3],
) -> Expr {
    let [foreseen, actual] = [(); 2].map(|()| {
        let stepped = plan.steps.stepped.iter();
        stepped.map(|_| program.temporary()).collect::<Vec<_>>()
    });
    let are_same = |(&a, &b): (&Var, &Var)| fill!(program, "(%eql a b)", a, b);
    let all: Exprs = foreseen.iter().zip(&actual).map(are_same).collect();
    let start = program.temporary();
    let body = fill!(program, "(and all 1)", all);
    let body = with_stepped(program, reached, &actual, body);
    let body = with_stepped(program, start, &foreseen, body);
    let text = "(let ((start (advance state half))) body)";
    let body = fill!(program, text, start, advance, state, half, body);
    let check = program.add_helper("steps", Vec::new(), body);
    fill!(
        program,
        "(integerp outcome)",
        outcome = program.add(ExprKind::Try(check))
    )
}

/// `(halves state count grain rate)`, where `rate` is what an iteration adds to the predicted count.
/// In a loop that has boundaries, it also takes how many halves around it are latent.
fn halves(program: &mut Ir, plan: &Plan, range: FuncId, advance: FuncId) -> FuncId {
    let [state, count, grain, rate, open] = [(); 5].map(|()| program.temporary());
    let mut parameters = vec![state, count, grain, rate];
    let [half, before, first] = [(); 3].map(|()| program.temporary());
    let (count_so_far, guess) = match plan.predicted {
        Some(global) => {
            let counter = program.add(ExprKind::Reference(Variable::Global(global)));
            let text = "(%guess counter (+ before (* half rate)))";
            let guess = fill!(program, text, counter, before, half, rate);
            (count_in(program, global), Exprs::from_elem(guess, 1))
        }
        None => (program.add(ExprKind::Nil), Exprs::new()),
    };
    let mut leaf = fill!(program, "(range state count)", range, state, count);
    if plan.has_boundaries {
        parameters.push(open);
        leaf = fill!(
            program,
            "(or (while (%between-ranges open)) leaf)",
            open,
            leaf
        );
    }
    let check = plan
        .checks_starts
        .then(|| starts_at(program, plan, advance, [state, half, first]));
    let halves = program.functions.next_key();
    let [out, skip] = [(); 2].map(|()| program.new_label());
    let mut first_half = fill!(
        program,
        "(begin (setq first (halves state half grain rate one-more))
                (if (car first) (return-from out first)))",
        first,
        halves,
        state,
        half,
        grain,
        rate,
        one_more = open_halves(program, plan, |program| fill!(program, "(+ open 1)", open)),
        out,
    );
    if let Some(check) = check {
        let is_lent = program.add(ExprKind::IsLent);
        let text = "(begin first-half (if is-lent (if check () (return-from skip))))";
        first_half = fill!(program, text, first_half, is_lent, check, skip);
    }
    // This is the task's only step with a place, so that it shows in reports and in no trace.
    let position = program.position(plan.repeat);
    let is_promoted = (ExprKind::Prim(Prim::IsPromoted, Exprs::new()), position);
    let mut shared = fill!(
        program,
        "(fork first-half
               (and is-promoted
                    (begin guess
                           (halves (advance state half) (- count half) grain rate none-open))))",
        first_half,
        is_promoted = program.exprs.push(is_promoted),
        guess,
        halves,
        advance,
        state,
        half,
        count,
        grain,
        rate,
        none_open = none_open(program, plan),
    );
    if plan.checks_starts {
        shared = fill!(program, "(block skip shared)", skip, shared);
    }
    let body = fill!(
        program,
        "(if (<= count grain)
             leaf
             (let ((half (/ count 2)) (before count-so-far) (first ()))
               (block out
                 (or shared (halves first (- count half) grain rate as-many)))))",
        count,
        grain,
        leaf,
        half,
        before,
        count_so_far,
        first,
        out,
        shared,
        halves,
        rate,
        as_many = open_halves(program, plan, |program| program.add(ExprKind::Local(open))),
    );
    program.add_helper("ranges", parameters, body)
}

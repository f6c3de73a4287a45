//! Writes the functions that share out the rest of a loop.
//!
//! It runs in *rounds*, whose lengths the VM chooses from how long the last one took. A round is
//! halved again and again, and each second half is a latent task, so the loop spreads over the tree
//! as a recursion does. A half that nobody took goes on from where the first one ended.

use tlisp_isa::{FuncId, GlobalId, Prim, rounds};

use super::advance::Lookout;
use super::plan::Plan;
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
               (setq state (halves state count grain rate))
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
        measure,
    );
    program.add_helper("rounds", vec![pace, state], body)
}

fn traits_of(plan: &Plan) -> i32 {
    let traits = [
        (rounds::HEAVY, plan.is_heavy),
        (rounds::MAY_END_EARLY, plan.may_end_early),
        (rounds::WARMS_UP, plan.warms_up),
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

/// `(halves state count grain rate)`, where `rate` is what an iteration adds to the predicted count.
fn halves(program: &mut Ir, plan: &Plan, range: FuncId, advance: FuncId) -> FuncId {
    let parameters: [Var; 4] = std::array::from_fn(|_| program.temporary());
    let [state, count, grain, rate] = parameters;
    let [half, before] = [(); 2].map(|()| program.temporary());
    let (count_so_far, guess) = match plan.predicted {
        Some(global) => {
            let counter = program.add(ExprKind::Reference(Variable::Global(global)));
            let text = "(%guess counter (+ before (* half rate)))";
            let guess = fill!(program, text, counter, before, half, rate);
            (count_in(program, global), Exprs::from_elem(guess, 1))
        }
        None => (program.add(ExprKind::Nil), Exprs::new()),
    };
    // This is the task's only step with a place, so that it shows in reports and in no trace.
    let position = program.position(plan.repeat);
    let is_promoted = (ExprKind::Prim(Prim::IsPromoted, Exprs::new()), position);
    let body = fill!(
        program,
        "(if (<= count grain)
             (range state count)
             (let ((half (/ count 2)) (before count-so-far) (first ()))
               (block out
                 (or (fork (begin (setq first (halves state half grain rate))
                                  (if (car first) (return-from out first)))
                           (and is-promoted
                                (begin guess
                                       (halves (advance state half) (- count half) grain rate))))
                     (halves first (- count half) grain rate)))))",
        count,
        grain,
        range,
        state,
        half,
        before,
        count_so_far,
        halves = program.functions.next_key(),
        rate,
        is_promoted = program.exprs.push(is_promoted),
        guess,
        advance,
    );
    program.add_helper("ranges", parameters.to_vec(), body)
}

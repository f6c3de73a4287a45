//! The primitives of shared loops, and of the variables that tasks update without reading them.

use tlisp_isa::Reduction;
use tlisp_isa::prim::SharePrim;

use super::call::{Call, Operands};
use crate::code::GlobalSlot;
use crate::heap::{Value, View};
use crate::runtime::rounds::{Circumstances, Pace};
use crate::runtime::{Fallible, Target};

pub fn apply(call: &mut Call, prim: SharePrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        // Where this is true, the loader has replaced it with a constant.
        SharePrim::IsPromoted => Ok(Value::NIL),
        SharePrim::Abandon => call.job.require_home().map(|()| Value::NIL),
        SharePrim::Tentative => {
            call.job.make_tentative();
            Ok(Value::NIL)
        }
        SharePrim::BetweenRanges => {
            let open = integer(a).try_into().unwrap_or_default();
            Ok(Value::truth(call.job.between_ranges(open)))
        }
        SharePrim::RoundOf => Ok(next_round(call, a, b).into_list()),
        SharePrim::EndRounds => {
            let pace = Pace::from_list(a);
            let at = circumstances(call, 0);
            let core = call.job.core();
            let mut history = core.loop_history(pace.site as usize);
            pace.end(integer(b) as f64, &mut history, &at);
            if history.has_long_iterations() {
                core.renew_loop_credit(pace.site as usize);
            }
            Ok(Value::NIL)
        }
        SharePrim::Guess => {
            let variable = variable(call, a)?;
            call.job.guess(variable, b);
            Ok(Value::NIL)
        }
        SharePrim::OwnsBox => Ok(Value::truth(a.own_box().is_some())),
        SharePrim::JoinBox => call.job.join_box(a).map(|()| Value::NIL),
        SharePrim::Defer => Ok(Value::truth(call.job.defer_joined(reduction(call, a)?))),
        SharePrim::DeferBox => call.job.defer_box(a, reduction(call, b)?),
        SharePrim::Partial => call.job.partial_box(a),
        SharePrim::KeepTerm => call.job.keep_term(variable(call, a)?, b, c, false),
        SharePrim::KeepNegated => call.job.keep_term(variable(call, a)?, b, c, true),
    }
}

fn reduction(call: &Call, number: &Value) -> Fallible<Reduction> {
    match number.view() {
        View::Int(number) if let Some(reduction) = Reduction::numbered(number) => Ok(reduction),
        _ => Err(call.expected("the number of a reduction", number)),
    }
}

fn variable<'v>(call: &Call, value: &'v Value) -> Fallible<Target<'v>> {
    let globals = call.job.world().global_names().len() as i64;
    match value.view() {
        View::Box => Ok(Target::Box(value)),
        View::Int(slot) if (0..globals).contains(&slot) => Ok(Target::Global(slot as GlobalSlot)),
        _ => Err(call.expected("a variable", value)),
    }
}

/// Any value may stand for one of these, since they only guide the rounds.
fn integer(value: &Value) -> i64 {
    match value.view() {
        View::Int(number) => number,
        _ => 0,
    }
}

fn circumstances(call: &Call, traits: i64) -> Circumstances {
    let heartbeat = call.job.core().heartbeat.get().max(1) as f64;
    let gains = call.job.gains;
    Circumstances {
        now: call.job.now() as f64 / heartbeat,
        heartbeat,
        workers: call.job.world().settings.all_workers().into(),
        traits: traits as i32,
        terms: gains.terms as f64,
        help: gains.work as f64 / heartbeat,
    }
}

fn next_round(call: &Call, last: &Value, traits: &Value) -> Pace {
    let at = circumstances(call, integer(traits));
    let core = call.job.core();
    if let View::Int(site) = last.view() {
        return Pace::first(site as f64, &core.loop_history(site as usize), &at);
    }
    let pace = Pace::from_list(last);
    pace.next(&mut core.loop_history(pace.site as usize), &at)
}

//! The primitives of the tasks that run ahead of a loop. The job keeps their results.

use tlisp_isa::prim::AheadPrim;

use super::call::{Call, Operands};
use crate::heap::Value;
use crate::runtime::Fallible;

#[inline(always)]
pub fn apply(call: &mut Call, prim: AheadPrim, [a, ..]: Operands) -> Fallible<Value> {
    Ok(match prim {
        // Where this is true, the loader has replaced it with a constant.
        AheadPrim::IsAhead => Value::NIL,
        AheadPrim::Yield => Value::truth(call.job.yield_result(a)),
        AheadPrim::YieldAll => Value::truth(call.job.yield_all(a)),
        AheadPrim::LeadAhead => Value::truth(call.job.lead_ahead(a)),
        AheadPrim::Workers => Value::int(call.job.world().settings.all_workers().into()),
        AheadPrim::Replay => return call.job.replay(a),
    })
}

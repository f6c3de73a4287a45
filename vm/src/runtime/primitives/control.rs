//! The primitives for captured variables, errors and throws.

use tlisp_isa::prim::ControlPrim;

use super::call::{Call, Operands};
use crate::heap::{Signal, Value};
use crate::runtime::{Cause, Fallible, Unwind, error};

#[inline(always)]
pub fn apply(call: &mut Call, prim: ControlPrim, [a, b, _]: Operands) -> Fallible<Value> {
    match prim {
        ControlPrim::MakeBox => Ok(Value::new_box(a.clone())),
        ControlPrim::Unbox => call.job.read_box(a),
        ControlPrim::SetBox => call.job.write_box(a, b.clone()).map(|()| Value::NIL),

        ControlPrim::Error => Err(error(&call.text(a)?)),
        ControlPrim::Throw => Err(Cause::Signal {
            tag: Value::pair(a.clone(), Value::NIL),
            value: b.clone(),
        }
        .into()),
        ControlPrim::Raise => Err(Cause::Signal {
            tag: detail(call, b)?,
            value: Value::string(call.string(a)?),
        }
        .into()),
        ControlPrim::WithDetail => Ok(Value::signal(Signal {
            tag: detail(call, b)?,
            ..call.signal(a)?.clone()
        })),
        ControlPrim::Rethrow => Err(Unwind::resume(call.signal(a)?.clone())),
        ControlPrim::SignalTag => Ok(call.signal(a)?.tag.clone()),
        ControlPrim::SignalValue => Ok(call.signal(a)?.value.clone()),
    }
}

/// A pair would make the signal a throw.
fn detail(call: &Call, detail: &Value) -> Fallible<Value> {
    if detail.word().is_pair() {
        Err(call.expected("a detail that is no pair", detail))
    } else {
        Ok(detail.clone())
    }
}

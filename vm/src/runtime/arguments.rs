//! Turns the arguments of a call into the parameters of its function, or into an error.

use super::{Fallible, Job, error};
use crate::code::Function;
use crate::heap::{Value, View};

/// The function of a function value, and its parameters for a call with these arguments.
pub fn bind_arguments(
    job: &Job,
    callee: Value,
    mut arguments: Vec<Value>,
) -> Fallible<(&'static Function, Vec<Value>)> {
    let function = function_for(job, &callee, arguments.len())?;
    fill_parameters(function, &mut arguments)?;
    arguments.push(callee);
    Ok((function, arguments))
}

/// The function of a value that is called with `count` arguments.
#[inline]
pub fn function_for(job: &Job, callee: &Value, count: usize) -> Fallible<&'static Function> {
    let View::Closure(header, _) = callee.view() else {
        let shown = job.show(callee);
        return Err(error(&format!(
            "{shown} is not a function, so it cannot be called"
        )));
    };
    let function = Function::of(header);
    check_count(function, count)?;
    Ok(function)
}

#[inline]
fn check_count(function: &Function, count: usize) -> Fallible<()> {
    if function.arity.accepts(count) {
        Ok(())
    } else {
        Err(error(&function.arity.mismatch(function.name(), count)))
    }
}

/// Turns the arguments of a call into one value for each declared parameter.
pub fn fill_parameters(function: &Function, arguments: &mut Vec<Value>) -> Fallible<()> {
    check_count(function, arguments.len())?;
    let positional = function.positional();
    let further = arguments.drain(positional.min(arguments.len())..);
    let rest = Value::list(further, Value::NIL);
    arguments.resize(positional, Value::UNSUPPLIED);
    if function.arity.rest {
        arguments.push(rest);
    }
    Ok(())
}

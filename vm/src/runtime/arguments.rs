//! Turns the arguments of a call into the parameters of its function, or into an error.

use super::{Fallible, Job, Mishap, error};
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
        let message = format!("{shown} is not a function, so it cannot be called");
        let data = || vec![callee.clone(), Value::text("a function")];
        return Err(job.mishap(&message, Mishap::WrongType, data));
    };
    let function = Function::of(header);
    if !function.arity.accepts(count) {
        let message = function.arity.mismatch(function.name(), count);
        return Err(job.mishap(&message, Mishap::WrongCount, Vec::new));
    }
    Ok(function)
}

/// Turns the arguments of a call into one value for each declared parameter.
pub fn fill_parameters(function: &Function, arguments: &mut Vec<Value>) -> Fallible<()> {
    if !function.arity.accepts(arguments.len()) {
        return Err(error(
            &function.arity.mismatch(function.name(), arguments.len()),
        ));
    }
    let positional = function.positional();
    let further = arguments.drain(positional.min(arguments.len())..);
    let rest = Value::list(further, Value::NIL);
    arguments.resize(positional, Value::UNSUPPLIED);
    if function.arity.rest {
        arguments.push(rest);
    }
    Ok(())
}

//! Calls of function values that take other than just their arguments. Both engines use these.

#![allow(unsafe_code)]

use crate::code::Function;
use crate::code::registers::Register;
use crate::heap::{Kind, Value, Word};
use crate::runtime::primitives::LONG_LIST;
use crate::runtime::{Fallible, Job, error, function_for};

/// Prepares a call of the value that follows `count` arguments, when it is not a function that
/// takes just those.
///
/// # Safety
/// The call consumes the words from `first`, and there is room for a frame of any size.
#[inline(never)]
pub unsafe fn adapt(job: &Job, first: *mut Word, count: Register) -> Fallible<&'static Function> {
    // SAFETY: the caller's promise.
    unsafe {
        let count = usize::from(count);
        let callee = Value::from_word(*first.add(count));
        let mut arguments = (0..count).map(|at| Value::from_word(*first.add(at)));
        if let Some(hook) = hook_for(job, &callee) {
            return Ok(divert(
                first,
                hook,
                callee,
                Value::list(arguments, Value::NIL),
            ));
        }
        let function = function_for(job, &callee, count);
        let function = function.inspect_err(|_| arguments.by_ref().for_each(drop))?;
        let given = count.min(function.positional());
        let rest = Value::list(
            (given..count).map(|at| Value::from_word(*first.add(at))),
            Value::NIL,
        );
        complete(first, function, given, rest, callee);
        Ok(function)
    }
}

/// Prepares a call of the value in the first register, with the list in the second as its
/// arguments.
///
/// # Safety
/// As for `adapt`.
#[inline(never)]
pub unsafe fn spread(job: &Job, first: *mut Word) -> Fallible<&'static Function> {
    // SAFETY: as in `adapt`.
    unsafe {
        let callee = Value::from_word(*first);
        let list = Value::from_word(*first.add(1));
        let mut count = 0;
        let mut rest = &list;
        while let Some((_, next)) = rest.as_pair() {
            count += 1;
            rest = next;
            if count == LONG_LIST && rest.is_circular() {
                break;
            }
        }
        if !rest.is_nil() {
            return Err(error(&format!(
                "`apply` expects a list as its last argument, but was given {}",
                job.show(rest)
            )));
        }
        if let Some(hook) = hook_for(job, &callee) {
            return Ok(divert(first, hook, callee, list));
        }
        let function = function_for(job, &callee, count)?;
        let mut given = 0;
        let mut rest = &list;
        while let Some((argument, next)) = rest.as_pair().filter(|_| given < function.positional())
        {
            *first.add(given) = argument.clone().into_word();
            given += 1;
            rest = next;
        }
        complete(first, function, given, rest.clone(), callee);
        Ok(function)
    }
}

/// The function that stands in for a value which is no function.
#[inline]
fn hook_for(job: &Job, callee: &Value) -> Option<&'static Function> {
    job.world()
        .call_hook
        .filter(|_| callee.kind() != Some(Kind::Closure))
}

/// Writes the parameters of the hook, which takes two and captures nothing.
unsafe fn divert(
    first: *mut Word,
    hook: &'static Function,
    callee: Value,
    arguments: Value,
) -> &'static Function {
    let parameters = [callee.into_word(), arguments.into_word(), Word::NIL];
    // SAFETY: as in `adapt`.
    unsafe { first.cast::<[Word; 3]>().write(parameters) };
    hook
}

/// Writes the parameters that follow the first `given`.
#[inline]
unsafe fn complete(
    first: *mut Word,
    function: &Function,
    given: usize,
    rest: Value,
    callee: Value,
) {
    // SAFETY: as in `adapt`.
    unsafe {
        for at in given..function.positional() {
            *first.add(at) = Word::UNSUPPLIED;
        }
        if function.arity.rest {
            *first.add(function.positional()) = rest.into_word();
        }
        *first.add(function.arity.parameters() as usize) = callee.into_word();
    }
}

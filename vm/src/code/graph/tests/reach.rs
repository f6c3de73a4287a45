//! What functions may do through their calls.

use tlisp_isa::graph::VariableSet;

use super::*;
use crate::code::graph::reach::{Reach, analyse};
use crate::system::Settings;

fn written(reach: &Reach, function: FuncId) -> Vec<usize> {
    let is_written = |slot: &usize| reach.writes[function].meets(VariableSet::of(*slot));
    (0..2).filter(is_written).collect()
}

fn assigns(number: u32) -> Function {
    function(0, &[Nil, SetGlobal(global(number)), Nil, Return])
}

fn calls(callee: u32) -> Function {
    function(0, &[Call(f(callee)), Return])
}

#[test]
fn functions_that_call_each_other_share_a_group_and_their_writes() {
    let assigns_and_calls = function(
        0,
        &[Nil, SetGlobal(global(0)), Call(f(3)), Pop, TailCall(f(1))],
    );
    let mut graphs = built(&[calls(2), assigns_and_calls, assigns(1)]);
    let reach = analyse(&mut graphs, &Settings::default());
    assert_eq!(reach.groups[f(1)], reach.groups[f(2)]);
    assert_ne!(reach.groups[f(2)], reach.groups[f(3)]);
    assert_eq!(written(&reach, f(1)), [0, 1]);
    assert_eq!(written(&reach, f(3)), [1]);
    assert!(written(&reach, FuncId::MAIN).is_empty());
}

#[test]
fn a_call_of_a_value_reaches_only_closures_unless_more_modules_may_come() {
    let calls_value = function(1, &[Local(0), CallValue(0), Return]);
    let makes_value = function(0, &[Closure(f(3)), Return]);
    let mut graphs = built(&[calls_value, makes_value, assigns(0), assigns(1)]);
    let closed = analyse(&mut graphs, &Settings::default());
    assert_eq!(written(&closed, f(1)), [0]);
    assert!(written(&closed, f(2)).is_empty());
    let open_ended = Settings {
        open_ended: true,
        ..Settings::default()
    };
    assert_eq!(written(&analyse(&mut graphs, &open_ended), f(1)), [0, 1]);
}

#[test]
fn only_the_callers_of_a_capture_are_capturable() {
    let captures = function(0, &[Call(f(3)), Pop, Continuation, Return]);
    let mut graphs = built(&[calls(2), captures, assigns(0)]);
    analyse(&mut graphs, &Settings::default());
    let capturable = [1, 2, 3].map(|number| graphs[f(number)].capturable);
    assert_eq!(capturable, [true, true, false]);
}

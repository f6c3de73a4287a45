//! Which tail calls keep their frames.

use super::*;

/// The actions of function 1, which is `caller`, beside a function 2 that ends in `callee_end`.
fn caller_actions(caller: &[Op], callee_end: &[Op]) -> Vec<Action> {
    let callee = function(1, &[&[Local(0)], callee_end].concat());
    actions(&lowered(&[function(1, caller), callee])[f(1)])
}

#[test]
fn a_tail_call_into_a_recursion_becomes_a_hidden_call() {
    let caller = function(1, &[Local(0), TailCall(f(2))]);
    let recursion = function(1, &[Local(0), Call(f(2)), Return]);
    let graph = &lowered(&[caller, recursion])[f(1)];
    let call = only_step(graph, Action::Call(f(2)));
    assert!(call.is_hidden);
    assert_eq!(
        only_step(graph, Action::Return).operands[0].val(),
        call.result
    );
}

#[test]
fn a_tail_call_stays_if_the_callee_does_not_recurse() {
    let actions = caller_actions(&[Local(0), TailCall(f(2))], &[Return]);
    assert_eq!(actions, [Action::TailCall(f(2))]);
}

#[test]
fn a_tail_call_stays_if_the_callee_can_lead_back() {
    let actions = caller_actions(&[Local(0), TailCall(f(2))], &[Call(f(2)), TailCall(f(1))]);
    assert_eq!(actions, [Action::TailCall(f(2))]);
}

#[test]
fn a_tail_call_stays_if_it_passes_only_constants() {
    let actions = caller_actions(&[Int(1), TailCall(f(2))], &[Call(f(2)), Return]);
    assert_eq!(actions, [Action::TailCall(f(2))]);
}

#[test]
fn a_tail_call_stays_if_a_continuation_may_copy_the_frame() {
    let actions = caller_actions(&[Continuation, TailCall(f(2))], &[Call(f(2)), Return]);
    assert_eq!(actions, [Action::Continuation, Action::TailCall(f(2))]);
}

//! The modes of parameters, and the classes of values.

use super::*;
use crate::code::graph::{Class, Mode};

fn modes(parameters: u32, code: &[Op]) -> Vec<Mode> {
    lowered(&[function(parameters, code)])[f(1)].modes.clone()
}

fn class_of(graph: &Graph, action: Action) -> Class {
    graph.classes[result_of(graph, action)]
}

#[test]
fn walking_a_list_counts_nothing() {
    let graph = &lowered(&[walk_by_tail_call()])[f(1)];
    assert_eq!(graph.modes, [Mode::Borrowed; 2]);
    assert_eq!(class_of(graph, Action::Prim(Prim::Cdr)), Class::Outside);
}

#[test]
fn a_parameter_that_is_stored_or_is_a_number_is_counted() {
    let stores = [Local(0), Nil, Prim(Prim::Cons), Return];
    assert_eq!(modes(2, &stores), [Mode::Counted, Mode::Borrowed]);
    let adds = [Local(1), Int(1), Prim(Prim::Add), Return];
    assert_eq!(modes(2, &adds), [Mode::Borrowed, Mode::Counted]);
}

#[test]
fn a_stored_parameter_that_is_also_taken_apart_is_borrowed() {
    let code = [
        Local(0),
        Prim(Prim::Car),
        Local(0),
        Prim(Prim::Cons),
        Return,
    ];
    assert_eq!(modes(1, &code), [Mode::Borrowed]);
}

#[test]
fn an_update_of_a_part_raises_the_mode_in_every_caller() {
    let updates = function(1, &[Local(0), Int(0), Nil, Prim(Prim::VectorSet), Return]);
    let passes_part = function(1, &[Local(0), Prim(Prim::Car), Call(f(1)), Return]);
    let passes_second = function(2, &[Local(1), Call(f(2)), Return]);
    let graphs = lowered(&[updates, passes_part, passes_second]);
    assert_eq!(graphs[f(1)].modes, [Mode::Updated]);
    assert_eq!(
        class_of(&graphs[f(2)], Action::Prim(Prim::Car)),
        Class::Counted
    );
    assert_eq!(graphs[f(3)].modes, [Mode::Borrowed, Mode::Updated]);
}

#[test]
fn a_tail_call_hands_over_what_its_frame_holds() {
    let caller = function(1, &[Vector(0), Local(0), TailCall(f(2))]);
    let graphs = lowered(&[caller, function(2, &[Nil, Return])]);
    assert_eq!(graphs[f(2)].modes, [Mode::Counted, Mode::Borrowed]);
}

#[test]
fn a_function_value_counts_its_parameters_but_not_an_unused_closure() {
    let makes_value = function(0, &[Closure(f(2)), Return]);
    let graph = &lowered(&[makes_value, function(1, &[Nil, Return])])[f(2)];
    let classes: Vec<_> = graph
        .parameters()
        .iter()
        .map(|val| graph.classes[*val])
        .collect();
    assert_eq!(classes, [Class::Counted, Class::Immediate]);
}

#[test]
fn a_capturable_function_borrows_nothing() {
    let code = [Continuation, Pop, Local(0), Prim(Prim::Car), Return];
    let graph = &lowered(&[function(1, &code)])[f(1)];
    assert_eq!(graph.modes, [Mode::Counted]);
    assert_eq!(class_of(graph, Action::Prim(Prim::Car)), Class::Counted);
}

#[test]
fn a_global_is_borrowed_unless_a_callee_may_assign_it() {
    let reads = function(
        0,
        &[Global(global(0)), Global(global(1)), Call(f(2)), Return],
    );
    let assigns = function(0, &[Nil, SetGlobal(global(1)), Nil, Return]);
    let graph = &lowered(&[reads, assigns])[f(1)];
    assert_eq!(class_of(graph, Action::Global(0)), Class::Outside);
    assert_eq!(class_of(graph, Action::Global(1)), Class::Counted);
}

#[test]
fn parts_borrow_from_their_root_but_items_of_a_vector_do_not() {
    let code = [
        Vector(0),
        Prim(Prim::Cdr),
        Prim(Prim::Car),
        Int(0),
        Prim(Prim::VectorRef),
        Return,
    ];
    let graph = &lowered(&[function(0, &code)])[f(1)];
    let root = result_of(graph, Action::Vector);
    assert_eq!(
        class_of(graph, Action::Prim(Prim::Car)),
        Class::PartOf(root)
    );
    assert_eq!(
        class_of(graph, Action::Prim(Prim::VectorRef)),
        Class::Counted
    );
}

#[test]
fn a_loop_borrows_the_list_that_it_walks_unless_it_makes_pairs() {
    let cursor_and_list = |makes: Op| {
        let start = [
            Call(FuncId::MAIN),
            Loop(at(11)),
            Local(0),
            JumpUnless(at(11)),
        ];
        let body = [
            Nil,
            makes,
            Pop,
            Local(0),
            Prim(Prim::Cdr),
            SetLocal(0),
            Jump(at(1)),
        ];
        let graph = &lowered(&[function(0, &[&start[..], &body, &[Nil, Return]].concat())])[f(1)];
        let cursor = graph.blocks[only_header(graph)].parameters[0];
        (
            graph.classes[cursor],
            result_of(graph, Action::Call(FuncId::MAIN)),
        )
    };
    let (cursor, list) = cursor_and_list(Vector(1));
    assert_eq!(cursor, Class::PartOf(list));
    let (cursor, _) = cursor_and_list(List(1));
    assert_eq!(cursor, Class::Counted);
}

#[test]
fn a_slot_is_borrowed_unless_a_slot_is_stored_into_meanwhile() {
    let load = [Local(0), Int(1), Prim(Prim::Slot)];
    let store = [Local(0), Int(1), Nil, Prim(Prim::SetSlot), Pop];
    let class_after = |between: &[Op]| {
        let code = [&load, between, &[Return]].concat();
        let graphs = lowered(&[function(1, &code)]);
        class_of(&graphs[f(1)], Action::Prim(Prim::Slot))
    };
    assert_eq!(class_after(&[]), Class::Outside);
    assert_eq!(class_after(&store), Class::Counted);
    let of_item = [Local(0), Int(1), Nil, Prim(Prim::SetItem), Pop];
    assert_eq!(class_after(&of_item), Class::Outside);
}

#[test]
fn a_part_of_a_slot_is_counted_if_it_outlasts_a_store_into_any_slot() {
    let load = [Local(0), Int(1), Prim(Prim::Slot), Prim(Prim::Car)];
    let store = [Local(0), Int(1), Nil, Prim(Prim::SetSlot), Pop];
    let graph = &lowered(&[function(1, &[&load[..], &store, &[Return]].concat())])[f(1)];
    assert_eq!(class_of(graph, Action::Prim(Prim::Slot)), Class::Outside);
    assert_eq!(class_of(graph, Action::Prim(Prim::Car)), Class::Counted);
}

#[test]
fn a_store_is_no_hazard_in_a_call_that_never_returns() {
    let class_before = |ending: &[Op]| {
        let caller = [Local(0), Prim(Prim::Car), Local(0), Call(f(2)), Pop, Return];
        let store = [Local(0), Nil, Prim(Prim::SetCar)];
        let callee = [&store, ending, &[Return]].concat();
        let graphs = lowered(&[function(1, &caller), function(1, &callee)]);
        class_of(&graphs[f(1)], Action::Prim(Prim::Car))
    };
    assert_eq!(class_before(&[]), Class::Counted);
    assert_eq!(class_before(&[Prim(Prim::Error)]), Class::Outside);
}

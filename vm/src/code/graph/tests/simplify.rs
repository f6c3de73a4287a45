//! The removal of block parameters that only ever get one value, or that nothing uses.

use super::*;

#[test]
fn a_loop_keeps_only_the_parameters_that_change() {
    let graph = &built(&[walk_by_tail_call()])[f(1)];
    let list = only_step(graph, Action::Prim(Prim::Cdr)).operands[0]
        .val()
        .unwrap();
    assert_eq!(graph.blocks[only_header(graph)].parameters, [list]);
    let default = Operand::Val(graph.parameters()[1]);
    assert_eq!(only_step(graph, Action::Return).operands[..], [default]);
}

#[test]
fn a_variable_that_nested_loops_assign_to_itself_is_no_parameter() {
    let outer = [Loop(at(10)), Local(0), JumpUnless(at(10))];
    let inner = [
        Loop(at(9)),
        Local(1),
        SetLocal(1),
        Local(0),
        JumpUnless(at(9)),
        Jump(at(3)),
    ];
    let rest = [Jump(at(0)), Local(1), Return];
    let graph = &built(&[function(2, &[&outer[..], &inner, &rest].concat())])[f(1)];
    assert!(
        graph
            .blocks
            .values()
            .skip(1)
            .all(|block| block.parameters.is_empty())
    );
    let variable = Operand::Val(graph.parameters()[1]);
    assert_eq!(only_step(graph, Action::Return).operands[..], [variable]);
}

#[test]
fn a_variable_that_a_loop_only_assigns_is_no_parameter() {
    let body = [Loop(at(6)), Local(0), JumpUnless(at(6))];
    let assigns = [Vector(0), SetLocal(1), Jump(at(0))];
    let parameters_if_it_ends_with = |last: Op| {
        let code = [&body[..], &assigns, &[last, Return]].concat();
        let graph = &built(&[function(2, &code)])[f(1)];
        graph.blocks[only_header(graph)].parameters.len()
    };
    assert_eq!(parameters_if_it_ends_with(Nil), 0);
    assert_eq!(parameters_if_it_ends_with(Local(1)), 1);
}

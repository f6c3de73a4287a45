//! Tests of register allocation, and of parallel moves.

use std::collections::BTreeSet;

use tlisp_isa::Op::*;
use tlisp_isa::Prim;

use super::Register;
use super::allocate::{allocate, uses_argument_registers};
use super::moves::order;
use crate::code::graph::tests::{
    f, function, lowered, only_header, result_of, sample_program, walk_by_tail_call,
};
use crate::code::graph::{Action, Live};

#[test]
fn a_result_takes_the_register_of_an_operand_that_dies() {
    let code = [Local(0), Local(1), Prim(Prim::Cons), Return];
    let graph = &lowered(&[function(2, &code)])[f(1)];
    let pair = result_of(graph, Action::Prim(Prim::Cons));
    assert_eq!(allocate(graph).register(pair), Some(0));
}

#[test]
fn a_result_avoids_an_operand_that_is_released_after_it() {
    let graph = &lowered(&[function(0, &[Vector(0), Prim(Prim::Length), Return])])[f(1)];
    let allocation = allocate(graph);
    assert_eq!(
        allocation.register(result_of(graph, Action::Vector)),
        Some(0)
    );
    assert_eq!(
        allocation.register(result_of(graph, Action::Prim(Prim::Length))),
        Some(1)
    );
}

#[test]
fn a_loop_variable_stays_in_one_register() {
    let graph = &lowered(&[walk_by_tail_call()])[f(1)];
    let allocation = allocate(graph);
    let cursor = graph.blocks[only_header(graph)].parameters[0];
    assert_eq!(allocation.register(cursor), Some(0));
    assert_eq!(
        allocation.register(result_of(graph, Action::Prim(Prim::Cdr))),
        Some(0)
    );
}

#[test]
fn an_argument_is_computed_where_the_callee_takes_it() {
    let callee = function(2, &[Nil, Return]);
    let calls = function(1, &[Nil, Local(0), Prim(Prim::Car), Call(f(1)), Return]);
    let tail_calls = function(1, &[Nil, Local(0), Prim(Prim::Car), TailCall(f(1))]);
    let graphs = lowered(&[callee, calls, tail_calls]);
    let argument_in = |id| result_of(&graphs[id], Action::Prim(Prim::Car));

    // The frame has one slot, the return address, and two arguments.
    let allocation = allocate(&graphs[f(2)]);
    assert_eq!(allocation.first_argument, 2);
    assert_eq!(allocation.first_scratch, 4);
    assert_eq!(allocation.register(argument_in(f(2))), Some(3));

    assert_eq!(allocate(&graphs[f(3)]).register(argument_in(f(3))), Some(1));
}

#[test]
fn live_values_never_share_a_register_nor_lie_in_the_frame_of_a_callee() {
    for graph in sample_program().values() {
        let allocation = allocate(graph);
        let distinct_registers = |live: &Live| {
            let registers = live.0.iter().map(|val| allocation.register(val).unwrap());
            let registers: BTreeSet<_> = registers.collect();
            assert_eq!(registers.len(), live.0.len());
            registers
        };
        for (index, &parameter) in graph.parameters().iter().enumerate() {
            assert_eq!(allocation.register(parameter), Some(index));
        }
        let return_address = allocation.first_argument - 1;
        for (block, data) in &graph.blocks {
            distinct_registers(&Live::on_entry(graph, block));
            let mut live = Live::at_first_step(data);
            for step in &data.steps {
                let kept = distinct_registers(&live.during(step));
                if uses_argument_registers(step.action) {
                    assert!(kept.iter().all(|register| *register < return_address));
                }
                live.pass(step);
                distinct_registers(&live);
            }
        }
    }
}

const SPARE: Register = 5;

#[test]
fn a_chain_of_moves_starts_at_its_end_and_needs_no_spare() {
    assert_eq!(order(vec![(1, 0), (2, 1), (3, 3)], SPARE), [(2, 1), (1, 0)]);
}

#[test]
fn a_cycle_of_moves_costs_one_more() {
    assert_eq!(
        order(vec![(0, 1), (1, 0)], SPARE),
        [(SPARE, 1), (1, 0), (0, SPARE)]
    );
}

#[test]
fn every_assignment_of_four_registers_has_the_effect_of_all_at_once() {
    for choice in 0..5_u16.pow(4) {
        let moves: Vec<_> = (0..4)
            .map(|to| (to, choice / 5_u16.pow(to.into()) % 5))
            .collect();
        let mut registers = [0, 1, 2, 3, 4, SPARE];
        for (to, from) in order(moves.clone(), SPARE) {
            registers[usize::from(to)] = registers[usize::from(from)];
        }
        assert!(
            moves
                .iter()
                .all(|(to, from)| registers[usize::from(*to)] == *from),
            "{moves:?}"
        );
    }
}

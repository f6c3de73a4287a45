//! From stack code to graphs.

use tlisp_isa::Task;

use super::*;
use crate::code::graph::Destination;

#[test]
fn stack_shuffling_leaves_no_steps() {
    let code = [
        Local(1),
        Dup,
        Pop,
        Int(7),
        Prim(Prim::Sub),
        Slide(2),
        Return,
    ];
    let graph = &built(&[function(2, &code)])[f(1)];
    assert_eq!(actions(graph), [Action::Prim(Prim::Sub), Action::Return]);
    let difference = only_step(graph, Action::Prim(Prim::Sub));
    assert_eq!(
        difference.operands[..],
        [Operand::Val(graph.parameters()[1]), int(7)]
    );
    assert_eq!(
        only_step(graph, Action::Return).operands[0].val(),
        difference.result
    );
}

#[test]
fn a_list_is_consed_from_its_end() {
    let graph = &built(&[function(0, &[Int(1), Int(2), List(2), Return])])[f(1)];
    let steps: Vec<_> = graph.steps().collect();
    assert_eq!(steps[0].operands[..], [int(2), Operand::Const(Word::NIL)]);
    assert_eq!(
        steps[1].operands[..],
        [int(1), Operand::Val(steps[0].result.unwrap())]
    );
}

#[test]
fn a_test_and_its_jump_become_one_branch() {
    let code = [
        Local(0),
        Prim(Prim::IsPair),
        JumpUnless(at(5)),
        Int(1),
        Return,
        Int(2),
        Return,
    ];
    let graph = &built(&[function(1, &code)])[f(1)];
    let [
        Action::Branch(Prim::IsPair, targets),
        Action::Return,
        Action::Return,
    ] = actions(graph)[..]
    else {
        panic!("{:?}", actions(graph));
    };
    let returned = targets.map(|block| graph.blocks[block].steps[0].operands[0]);
    assert_eq!(returned, [int(1), int(2)]);
}

#[test]
fn a_test_as_a_value_joins_t_and_nil() {
    let graph = &built(&[function(1, &[Local(0), Prim(Prim::IsPair), Return])])[f(1)];
    let &[holds, fails] = graph.blocks[Block::ENTRY].successors() else {
        panic!("{:?}", actions(graph));
    };
    assert_eq!(graph.passed_from(holds), [Operand::Const(Word::T)]);
    assert_eq!(graph.passed_from(fails), [Operand::Const(Word::NIL)]);
    // The function's parameter is the same on both paths, so only the outcome is passed.
    let join = &graph.blocks[graph.blocks[holds].successors()[0]];
    assert_eq!(
        join.steps[0].operands[..],
        [Operand::Val(join.parameters[0])]
    );
}

#[test]
fn a_tail_call_to_itself_becomes_a_loop() {
    let graph = &built(&[walk_by_tail_call()])[f(1)];
    assert!(graph.steps().all(|step| step.action.callee().is_none()));
    let predecessors = &graph.predecessors()[only_header(graph)];
    let passed: Vec<_> = predecessors
        .iter()
        .map(|from| graph.passed_from(*from)[0].val())
        .collect();
    let rest = result_of(graph, Action::Prim(Prim::Cdr));
    assert_eq!(passed, [Some(graph.parameters()[0]), Some(rest)]);
}

#[test]
fn an_update_knows_the_global_that_it_is_stored_in() {
    let code = [
        Global(global(1)),
        Int(0),
        Int(5),
        Prim(Prim::VectorSet),
        SetGlobal(global(1)),
        Nil,
        Return,
    ];
    let graph = &built(&[function(0, &code)])[f(1)];
    assert_eq!(
        actions(graph)[1],
        Action::Update(Prim::VectorSet, Destination::Global(1))
    );
}

/// Runs `between` after the SPAWN of a task that takes the `car` of the second parameter.
fn with_task(between: [Op; 2]) -> Graphs {
    let task = Task::from_u32(0);
    let rest = [
        Request(task, at(6)),
        Local(1),
        Prim(Prim::Car),
        Free(task),
        Return,
    ];
    built(&[function(2, &[&[Spawn(task)], &between[..], &rest].concat())])
}

#[test]
fn a_task_becomes_a_function_of_the_slots_that_it_reads() {
    let graphs = with_task([Local(0), Echo]);
    let parent = &graphs[f(1)];
    let task = Task::from_u32(0);
    let site = parent.tasks[task].as_ref().unwrap();
    assert_eq!(site.inputs, [Operand::Val(parent.parameters()[1])]);
    assert_eq!(only_step(parent, Action::Echo).latent[..], [task]);
    assert!(only_step(parent, Action::Prim(Prim::Car)).latent.is_empty());

    let outline = &graphs[site.function];
    assert_eq!(outline.source, f(1));
    assert_eq!(outline.parameters().len(), 1);
    assert_eq!(actions(outline), [Action::Prim(Prim::Car), Action::Return]);
}

#[test]
fn a_task_whose_input_is_assigned_after_its_spawn_is_never_latent() {
    let parent = &with_task([Global(global(0)), SetLocal(1)])[f(1)];
    assert!(parent.tasks[Task::from_u32(0)].is_none());
    assert!(parent.steps().all(|step| step.latent.is_empty()));
}

#[test]
fn edges_keep_to_the_rules_of_the_graph() {
    for graph in sample_program().values() {
        let predecessors = graph.predecessors();
        for (block, data) in &graph.blocks {
            for &to in data.successors() {
                let target = &graph.blocks[to];
                assert!(
                    to > block || target.poll.is_some(),
                    "a back edge has no poll"
                );
                if data.successors().len() == 1 {
                    assert_eq!(graph.passed_from(block).len(), target.parameters.len());
                } else {
                    assert_eq!(predecessors[to][..], [block]);
                }
            }
        }
        let mut layout = graph.layout.clone();
        layout.sort();
        assert!(layout.into_iter().eq(graph.blocks.keys()));
    }
}

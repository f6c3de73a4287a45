//! Where retains and releases are placed.

use std::collections::BTreeMap;

use super::*;
use crate::code::graph::{Class, consumes};

#[test]
fn a_last_use_moves_and_any_other_retains() {
    let graph = &lowered(&[function(
        2,
        &[Local(0), Local(1), Local(1), Vector(3), Return],
    )])[f(1)];
    let vector = only_step(graph, Action::Vector);
    assert_eq!(vector.retains[..], [graph.parameters()[1]]);
    assert!(vector.drops.is_empty() && vector.early_drops.is_empty());
    assert!(only_step(graph, Action::Return).retains.is_empty());
}

#[test]
fn a_borrowed_value_is_retained_when_it_is_returned() {
    let graph = &lowered(&[function(1, &[Local(0), Return])])[f(1)];
    assert_eq!(
        only_step(graph, Action::Return).retains[..],
        *graph.parameters()
    );
}

#[test]
fn a_root_is_released_after_the_last_use_of_its_part() {
    let graph = &lowered(&[function(
        0,
        &[Vector(0), Prim(Prim::Car), Echo, Nil, Return],
    )])[f(1)];
    assert!(only_step(graph, Action::Prim(Prim::Car)).drops.is_empty());
    assert_eq!(
        only_step(graph, Action::Echo).drops[..],
        [result_of(graph, Action::Vector)]
    );
}

#[test]
fn a_branch_releases_a_value_where_it_is_dead_and_may_be_a_cell() {
    let drops_by_arm = |test: Prim| {
        let code = [
            Vector(0),
            Prim(test),
            JumpIf(at(5)),
            Nil,
            Return,
            Nil,
            Return,
        ];
        let graph = &lowered(&[function(0, &code)])[f(1)];
        let arms = graph.blocks[Block::ENTRY].successors();
        [arms[0], arms[1]].map(|arm| graph.entry_drops(arm).count())
    };
    assert_eq!(drops_by_arm(Prim::IsPair), [1, 1]);
    assert_eq!(drops_by_arm(Prim::IsNull), [0, 1]);
}

/// How many references a frame holds to each value.
#[derive(Clone, Default, PartialEq, Debug)]
struct References(BTreeMap<Val, u32>);

impl References {
    fn retain(&mut self, val: Val) {
        *self.0.entry(val).or_default() += 1;
    }

    fn release(&mut self, val: Val) {
        let count = self.0.remove(&val).expect("a release of what is not held");
        if count > 1 {
            self.0.insert(val, count - 1);
        }
    }

    fn assert_alive(&self, graph: &Graph, val: Val) {
        match graph.classes[val] {
            Class::Counted => assert!(self.0.contains_key(&val), "{val} is used once released"),
            Class::PartOf(root) => self.assert_alive(graph, root),
            Class::Immediate | Class::Outside => {}
        }
    }

    fn pass(&mut self, graphs: &Graphs, graph: &Graph, step: &Step) {
        for val in step.vals() {
            self.assert_alive(graph, val);
        }
        for &val in &step.retains {
            self.retain(val);
        }
        for &val in &step.early_drops {
            self.release(val);
        }
        for (index, val) in step.indexed_vals() {
            let is_consumed = consumes(step, index, graph, |callee, at| graphs[callee].modes[at]);
            if is_consumed && graph.classes[val] != Class::Immediate {
                self.release(val);
            }
        }
        if let Some(result) = step.result
            && graph.is_counted(result)
            && !step.result_is_unused()
        {
            self.retain(result);
        }
        for &val in &step.drops {
            self.release(val);
        }
    }
}

/// The value that a branch to `to` has found to be an immediate, and so need not release.
fn found_immediate(branch: &Step, to: Block) -> Option<Val> {
    match (branch.action, &branch.operands[..]) {
        (Action::Branch(Prim::IsNull | Prim::IsUnsupplied, [holds, _]), [tested])
        | (Action::Branch(Prim::Equal, [holds, _]), [tested, Operand::Const(_)])
            if holds == to =>
        {
            tested.val()
        }
        _ => None,
    }
}

#[test]
fn every_path_gives_up_each_reference_once_and_not_before_its_last_use() {
    let graphs = sample_program();
    for graph in graphs.values() {
        let mut on_entry = BTreeMap::from([(Block::ENTRY, References::default())]);
        for (block, data) in &graph.blocks {
            let mut held = on_entry[&block].clone();
            for &parameter in data.parameters.iter().filter(|val| graph.is_counted(**val)) {
                held.retain(parameter);
            }
            for val in graph.entry_drops(block) {
                held.release(val);
            }
            for step in &data.steps {
                held.pass(&graphs, graph, step);
            }
            if data.successors().is_empty() {
                assert_eq!(held, References::default(), "a leak");
            }
            for &to in data.successors() {
                let mut held = held.clone();
                if let Some(val) = found_immediate(data.steps.last().unwrap(), to)
                    && !graph.blocks[to].live_in.contains(val)
                {
                    held.0.remove(&val);
                }
                assert_eq!(
                    *on_entry.entry(to).or_insert(held.clone()),
                    held,
                    "paths disagree"
                );
            }
        }
    }
}

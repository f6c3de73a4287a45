//! Forks, joins and loops. A join gets a parameter for each entry of the stack in which its paths
//! differ, and a loop's header for each that the loop may change.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use hashbrown::HashMap;
use tlisp_isa::{Op, Position, Prim, Target};

use super::{Builder, Header, LoopStart, Path, entry_of};
use crate::code::graph::ir::{Action, Block, Operand, Poll};

impl Builder<'_, '_> {
    pub(super) fn jump_ahead(&mut self, to: Target, path: Path) {
        self.arrivals.entry(to.index()).or_default().push(path);
    }

    /// Joins the paths that lead to the current instruction.
    pub(super) fn arrive(&mut self) {
        let Some(mut paths) = self.arrivals.remove(&self.pc) else {
            return;
        };
        if self.is_reachable {
            paths.push(self.path.clone());
        }
        if let [only] = &paths[..] {
            return self.switch_to(only.clone());
        }
        let block = self.new_block();
        let differing: BTreeSet<usize> = paths
            .windows(2)
            .flat_map(|two| two[0].stack.differences(&two[1].stack))
            .collect();
        let differing: Vec<usize> = differing.into_iter().collect();
        for path in &paths {
            self.charge(path.block, path.uncharged);
            self.add(
                path.block,
                Action::Jump(block),
                &path.stack.pick(&differing),
                None,
            );
        }
        self.switch_to(Path {
            block,
            uncharged: 0,
            ..paths.swap_remove(0)
        });
        for entry in differing {
            self.make_parameter(entry, block);
        }
    }

    /// The entries of the stack that the loop from here to `end` may change: by assigning them, or
    /// by popping them.
    pub(super) fn changed_in_loop(&self, end: Target) -> Vec<usize> {
        let depth_at_start = self.path.stack.depth();
        let mut depth = depth_at_start;
        let mut lowest = depth_at_start;
        let mut depth_at_target = HashMap::new();
        let mut changed = BTreeSet::new();
        for pc in self.pc..end.index() {
            let op = self.function.code[pc];
            let (pops, pushes) = op.stack_effect(self.shared.module);
            depth = depth_at_target.remove(&pc).unwrap_or(depth) - pops as usize;
            lowest = lowest.min(depth);
            depth += pushes as usize;
            match op {
                Op::SetLocal(slot) if entry_of(slot) < depth_at_start => {
                    changed.insert(entry_of(slot));
                }
                Op::Jump(to) | Op::JumpIf(to) | Op::JumpUnless(to) => {
                    depth_at_target.insert(to.index(), depth);
                }
                Op::Request(_, to) | Op::Share(_, to) => {
                    // Each pushes a value if it jumps.
                    depth_at_target.insert(to.index(), depth + 1);
                }
                _ => {}
            }
        }
        changed.extend(lowest..depth_at_start);
        changed.into_iter().collect()
    }

    /// The `entries` of the stack become parameters of the header; `simplify` removes those that
    /// never change.
    pub(super) fn start_loop(
        &mut self,
        start: LoopStart,
        entries: Vec<usize>,
        position: Option<Position>,
    ) {
        // Each pass goes through the LOOP instruction.
        let uncharged = u32::from(start != LoopStart::Entry);
        self.path.uncharged -= uncharged;
        let block = self.new_block();
        let entering = self.path.clone();
        self.graph.blocks[block].poll = Some(Poll {
            position,
            latent: entering.latent.clone(),
        });
        self.terminate_with(Action::Jump(block), &entering.stack.pick(&entries));
        self.switch_to(Path {
            block,
            uncharged,
            ..entering
        });
        for &entry in &entries {
            self.make_parameter(entry, block);
        }
        self.headers.insert(start, Header { block, entries });
    }

    /// Ends the block with a two-way terminator, and returns the path into each target.
    pub(super) fn fork(
        &mut self,
        action: impl FnOnce([Block; 2]) -> Action,
        operands: &[Operand],
    ) -> [Path; 2] {
        let targets = [self.new_block(), self.new_block()];
        self.terminate_with(action(targets), operands);
        targets.map(|block| Path {
            block,
            ..self.path.clone()
        })
    }

    /// Goes to `to` if the test's outcome is `sense`.
    pub(super) fn branch(&mut self, test: Prim, operands: &[Operand], sense: bool, to: Target) {
        let [holds, fails] = self.fork(|targets| Action::Branch(test, targets), operands);
        let (jumping, staying) = if sense {
            (holds, fails)
        } else {
            (fails, holds)
        };
        self.jump_ahead(to, jumping);
        self.switch_to(staying);
    }
}

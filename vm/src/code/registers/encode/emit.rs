//! Appends instructions and safepoints to the code. Some neighbours within a step are fused into
//! one instruction.

use std::sync::OnceLock;

use tlisp_isa::{Position, Task};

use super::{Encoder, MOST_SINGLE_DROPS, UNPATCHED};
use crate::code::graph::{Block, Live, Operand, Val};
use crate::code::registers::{Instruction, Register, Safepoint, StepPlace};
use crate::heap::Word;

impl Encoder<'_> {
    pub(super) fn start_step(&mut self) -> u32 {
        let start = self.code.instructions.len() as u32;
        self.place = StepPlace {
            start,
            after: start + 1,
        };
        start
    }

    /// Emits the instruction that does the action of the current step.
    pub(super) fn emit_action(&mut self, instruction: Instruction) {
        self.emit(instruction);
        self.place.after = self.code.instructions.len() as u32;
    }

    /// The register of an operand. A constant is loaded into the scratch register with this
    /// `index`.
    pub(super) fn load(&mut self, operand: Operand, index: usize) -> Register {
        let scratch = self.scratch + index as Register;
        match operand {
            Operand::Val(val) => return self.of(val),
            Operand::Const(word) => self.emit(Instruction::Const { dst: scratch, word }),
        }
        scratch
    }

    /// The registers of up to `N` operands; the last stands in for any that are missing.
    pub(super) fn load_all<const N: usize>(&mut self, operands: &[Operand]) -> [Register; N] {
        let mut last = if operands.is_empty() {
            self.load(Operand::Const(Word::NIL), 0)
        } else {
            0
        };
        std::array::from_fn(|index| {
            last = operands
                .get(index)
                .map_or(last, |operand| self.load(*operand, index));
            last
        })
    }

    pub(super) fn emit(&mut self, instruction: Instruction) {
        let last = self.code.instructions[self.place.start as usize..].last_mut();
        match (last, instruction) {
            (
                Some(
                    last @ &mut Instruction::Move {
                        dst: first_dst,
                        src: first_src,
                    },
                ),
                Instruction::Move { dst, src },
            ) => {
                *last = Instruction::Move2 {
                    dst: [first_dst, dst],
                    src: [first_src, src],
                };
            }
            (Some(last @ &mut Instruction::Move { dst, src }), Instruction::Loop(to)) => {
                *last = Instruction::MoveLoop { dst, src, to }
            }
            (Some(last @ &mut Instruction::Release(first)), Instruction::Release(second)) => {
                *last = Instruction::Release2(first, second)
            }
            (_, instruction) => {
                self.code.instructions.push(instruction);
                self.code
                    .safepoint_of
                    .push(self.code.safepoints.len() as u32 - 1);
            }
        }
    }

    pub(super) fn emit_jump(&mut self, instruction: Instruction, to: Block) {
        self.emit(instruction);
        self.jumps
            .push((self.code.instructions.len() - 1, self.destination(to)));
    }

    pub(super) fn go_to(&mut self, to: Block, next: Option<Block>) {
        if self.graph.blocks[to].poll.is_some() {
            self.emit_jump(Instruction::Loop(UNPATCHED), to);
        } else if Some(self.destination(to)) != next {
            self.emit_jump(Instruction::Jump(UNPATCHED), to);
        }
    }

    pub(super) fn add_safepoint(
        &mut self,
        position: Option<Position>,
        live: Live,
        latent: &[Task],
    ) -> &mut Safepoint {
        self.code.safepoints.push_mut(Safepoint {
            function: self.function,
            position,
            live,
            held: OnceLock::new(),
            latent: latent
                .iter()
                .filter_map(|task| self.layout.latent[*task])
                .collect(),
            polls: None,
            catches: false,
            is_hidden: false,
        })
    }

    pub(super) fn release_on_entry(&mut self, block: Block) {
        if self.graph.blocks[block].dead_on_entry.len() > MOST_SINGLE_DROPS {
            return self.emit(Instruction::ReleaseOnEntry(block, self.function));
        }
        for val in self.graph.entry_drops(block) {
            self.emit(Instruction::Release(self.of(val)));
        }
    }

    pub(super) fn release<'v>(&mut self, vals: impl Iterator<Item = &'v Val>) {
        for &val in vals {
            self.emit(Instruction::Release(self.of(val)));
        }
    }
}

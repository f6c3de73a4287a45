//! The instructions of one step, in the order that [`Step`] gives: its retains, its early drops,
//! its action and its drops.

use tlisp_isa::Prim;
use tlisp_isa::prim::{FastPath, Reads};

use super::{Encoder, UNPATCHED};
use crate::code::graph::{Action, Block, Destination, Occasion, Operand, Step};
use crate::code::registers::{Instruction, PackedDestination, Register, allocate, moves};

impl Encoder<'_> {
    pub(super) fn step(&mut self, step: &Step, next: Option<Block>) {
        let is_bookkeeping = matches!(
            step.action,
            Action::Jump(_)
                | Action::Share(..)
                | Action::Entry(_)
                | Action::Return
                | Action::Charge(_)
                | Action::Mark(..)
        );
        let never_fails = matches!(
            step.action.fast_path(),
            Some(FastPath::Cons | FastPath::Equality | FastPath::TypeTest(_))
        ) && step.action.prim().map(Prim::reads) == Some(Reads::Nothing);
        if !is_bookkeeping && !never_fails {
            let safepoint = self.add_safepoint(step.position, self.live.during(step), &step.latent);
            safepoint.catches = matches!(step.action, Action::Try(_));
            safepoint.is_hidden = step.is_hidden;
        }
        if allocate::uses_argument_registers(step.action) {
            self.pass_arguments(step);
        } else {
            for &val in &step.retains {
                self.emit(Instruction::Retain(self.of(val)));
            }
        }
        self.release(step.early_drops.iter());
        let Some(result) = step.result else {
            return self.effect(step, next);
        };
        self.value(step, self.of(result), self.graph.is_counted(result));
        self.release(step.drops.iter().filter(|val| !step.takes_as_number(**val)));
        if step.result_is_unused() && self.graph.is_counted(result) {
            self.emit(Instruction::Release(self.of(result)));
        }
    }

    fn pass_arguments(&mut self, step: &Step) {
        let mut retains = step.retains.clone();
        for (dst, operand) in (self.frame..).zip(&step.operands) {
            match *operand {
                Operand::Const(word) => self.emit(Instruction::Const { dst, word }),
                Operand::Val(val) => match retains.iter().position(|retained| *retained == val) {
                    Some(at) => self.emit(Instruction::Copy {
                        dst,
                        src: self.layout.registers[retains.swap_remove(at)],
                    }),
                    None if self.of(val) == dst => {}
                    None => self.emit(Instruction::Move {
                        dst,
                        src: self.of(val),
                    }),
                },
            }
        }
    }

    /// Puts each operand in its target, as a parallel move.
    fn assign_all(
        &mut self,
        targets: impl Iterator<Item = Register> + Clone,
        operands: &[Operand],
    ) {
        let moves = targets
            .clone()
            .zip(operands)
            .filter_map(|(to, operand)| Some((to, self.of(operand.val()?))));
        for (dst, src) in moves::order(moves.collect(), self.scratch) {
            self.emit(Instruction::Move { dst, src });
        }
        for (dst, operand) in targets.zip(operands) {
            if let Operand::Const(word) = *operand {
                self.emit(Instruction::Const { dst, word });
            }
        }
    }

    /// Emits a step that has a result.
    fn value(&mut self, step: &Step, dst: Register, retains: bool) {
        let operands = &step.operands[..];
        let frame = self.frame;
        let count = operands.len() as Register;
        let instruction = match step.action {
            Action::Prim(prim) => self.primitive(step, prim, dst, retains),
            Action::Update(prim, destination) => {
                let destination = match destination {
                    Destination::None => PackedDestination::NONE,
                    Destination::Global(slot) => PackedDestination::in_global(slot),
                    Destination::Box => PackedDestination::in_box(
                        self.load(operands[operands.len() - 1], Prim::MAX_ARITY),
                    ),
                };
                Instruction::Update {
                    prim,
                    dst,
                    operands: self.load_all(operands),
                    destination,
                }
            }
            Action::Global(slot) => Instruction::Global { retains, dst, slot },
            Action::Bound(slot) => Instruction::Bound { dst, slot },
            Action::Entry(slot) => Instruction::Entry { dst, slot },
            Action::Captured(index) => Instruction::Captured {
                retains,
                dst,
                closure: self.load(operands[0], 0),
                index,
            },
            Action::Vector => Instruction::Vector {
                dst,
                first: frame,
                count,
            },
            Action::Closure(id) => match self.functions[id].constant() {
                Some(word) => Instruction::Const { dst, word },
                None => Instruction::Closure {
                    dst,
                    first: frame,
                    count,
                    function: self.functions[id],
                },
            },
            Action::Call(id) | Action::Try(id) => Instruction::Call {
                dst,
                frame,
                callee: self.functions[id],
            },
            Action::CallValue => Instruction::CallValue {
                dst,
                frame,
                count: count - 1,
            },
            Action::Continuation => Instruction::Continuation(dst),
            Action::SetGlobal(_)
            | Action::Join(..)
            | Action::Echo
            | Action::Cancel(_)
            | Action::Charge(_)
            | Action::Mark(..)
            | Action::Jump(_)
            | Action::Branch(..)
            | Action::Request(..)
            | Action::Share(..)
            | Action::Return
            | Action::TailCall(_)
            | Action::TailCallValue
            | Action::TailApply
            | Action::Resume
            | Action::Fail => unreachable!("the step has no result"),
        };
        self.emit_action(instruction);
    }

    /// Emits a step that has no result.
    fn effect(&mut self, step: &Step, next: Option<Block>) {
        let operands = &step.operands[..];
        let instruction = match step.action {
            Action::SetGlobal(slot) => Instruction::SetGlobal {
                src: self.load(operands[0], 0),
                slot,
            },
            Action::Join(slot, partial) => Instruction::Join { slot, partial },
            Action::Echo => Instruction::Echo(self.load(operands[0], 0)),
            Action::Fail => Instruction::Prim {
                prim: Prim::Error,
                dst: self.scratch,
                operands: self.load_all(operands),
            },
            Action::Cancel(task) => match self.layout.latent[task] {
                Some(task) => Instruction::Cancel(task),
                None => return,
            },
            Action::Charge(units) => Instruction::Charge(units, self.function),
            Action::Mark(mark, task) => match self.layout.latent[task] {
                Some(task) => Instruction::Mark(mark, task),
                None => return,
            },
            Action::Return => match operands[0] {
                Operand::Val(val) => Instruction::Return(self.of(val)),
                Operand::Const(word) => Instruction::ReturnConst(word),
            },
            Action::Jump(to) => {
                let targets: Vec<_> = self.graph.blocks[to]
                    .parameters
                    .iter()
                    .map(|parameter| self.of(*parameter))
                    .collect();
                self.assign_all(targets.into_iter(), operands);
                return self.go_to(to, next);
            }
            Action::Branch(test, [holds, fails]) => {
                let sense = Some(self.destination(holds)) != next;
                let (jumping, staying) = if sense {
                    (holds, fails)
                } else {
                    (fails, holds)
                };
                let jump = self.test(step, test, sense);
                self.emit_jump(jump, jumping);
                self.place.after = self.code.instructions.len() as u32;
                return self.go_to(staying, next);
            }
            Action::Request(task, [here, away]) => {
                if let Some(task) = self.layout.latent[task] {
                    let dst = self.of(self.graph.blocks[away].parameters[0]);
                    self.emit_jump(
                        Instruction::Request {
                            dst,
                            to: UNPATCHED,
                            task,
                        },
                        away,
                    );
                }
                return self.go_to(here, next);
            }
            Action::Share(task, occasion, [here, away]) => {
                if let Some(task) = self.layout.latent[task] {
                    let at_start = occasion == Occasion::Start;
                    self.emit_jump(
                        Instruction::Share {
                            at_start,
                            to: UNPATCHED,
                            task,
                        },
                        away,
                    );
                }
                return self.go_to(here, next);
            }
            Action::TailCall(id) => {
                self.assign_all(0.., operands);
                Instruction::TailCall(self.functions[id])
            }
            Action::TailCallValue => {
                self.assign_all(0.., operands);
                Instruction::TailCallValue(operands.len() as Register - 1)
            }
            Action::TailApply => {
                self.assign_all(0.., operands);
                Instruction::TailApply
            }
            Action::Resume => {
                self.assign_all(0.., operands);
                Instruction::Resume
            }
            Action::Prim(_)
            | Action::Update(..)
            | Action::Global(_)
            | Action::Bound(_)
            | Action::Entry(_)
            | Action::Captured(_)
            | Action::Vector
            | Action::Closure(_)
            | Action::Call(_)
            | Action::Try(_)
            | Action::CallValue
            | Action::Continuation => unreachable!("the step has a result"),
        };
        self.emit(instruction);
        self.release(step.drops.iter());
    }
}

//! Chooses the instruction for a primitive or a test: one of its own if the interpreter has a fast
//! path for it, with a small constant operand inside the instruction.

use std::sync::atomic::AtomicU8;

use tlisp_isa::Prim;
use tlisp_isa::prim::{FastPath, Type};

use super::{Encoder, UNPATCHED};
use crate::code::graph::{Operand, Step};
use crate::code::registers::{Instruction, Register, Rule, Sum};
use crate::heap::Word;

/// The least tagged integer above zero.
const TAGGED_ONE: i32 = Word::small(1).bits() as i32;

/// The word of an immediate constant, if it fits in an instruction.
fn small(operand: Operand) -> Option<i32> {
    match operand {
        Operand::Const(word) if !word.is_cell() => i32::try_from(word.bits() as i64).ok(),
        Operand::Const(_) | Operand::Val(_) => None,
    }
}

/// The same, for an integer.
fn small_int(operand: Operand) -> Option<i32> {
    small(operand).filter(|_| matches!(operand, Operand::Const(word) if word.is_int()))
}

/// The test that gives the same answer with its operands swapped.
fn mirrored(test: Prim) -> Prim {
    match test {
        Prim::Less => Prim::Greater,
        Prim::Greater => Prim::Less,
        Prim::LessEq => Prim::GreaterEq,
        Prim::GreaterEq => Prim::LessEq,
        other => other,
    }
}

impl Encoder<'_> {
    pub(super) fn primitive(
        &mut self,
        step: &Step,
        prim: Prim,
        dst: Register,
        retains: bool,
    ) -> Instruction {
        let operands = &step.operands[..];
        match prim.fast_path() {
            Some(FastPath::Arithmetic | FastPath::Remainder) => self.arithmetic(step, prim, dst),
            Some(FastPath::PairPart) => {
                let [src] = self.load_all(operands);
                let seen = AtomicU8::new(0);
                if prim == Prim::Car {
                    Instruction::Car {
                        seen,
                        retains,
                        dst,
                        src,
                    }
                } else {
                    Instruction::Cdr {
                        seen,
                        retains,
                        dst,
                        src,
                    }
                }
            }
            Some(FastPath::Cons) => {
                let [car, cdr] = self.load_all(operands);
                Instruction::Cons { dst, car, cdr }
            }
            Some(FastPath::VectorItem) => {
                let [vector, index] = self.load_all(operands);
                Instruction::VectorRef {
                    retains,
                    dst,
                    vector,
                    index,
                }
            }
            Some(FastPath::Slot) => {
                let [record, index] = self.load_all(operands);
                Instruction::Slot {
                    retains,
                    dst,
                    record,
                    index,
                }
            }
            Some(FastPath::ReadBox) => Instruction::Unbox {
                dst,
                src: self.load(operands[0], 0),
            },
            _ if matches!(prim, Prim::Item | Prim::SetItem) => Instruction::Item {
                prim,
                seen: AtomicU8::new(0),
                dst,
                operands: self.load_all(operands),
            },
            // The other fast paths pay only in native code.
            Some(
                FastPath::Comparison
                | FastPath::Rounding
                | FastPath::OfDouble
                | FastPath::ToSingle
                | FastPath::Bitwise
                | FastPath::Equality
                | FastPath::TypeTest(_)
                | FastPath::StringItem
                | FastPath::CharCode
                | FastPath::Length
                | FastPath::WriteBox
                | FastPath::PartialBox
                | FastPath::SignalPart
                | FastPath::Ownership
                | FastPath::SetItem
                | FastPath::ListUpdate
                | FastPath::Shape
                | FastPath::InstanceTest
                | FastPath::Record
                | FastPath::Item
                | FastPath::GridIndex
                | FastPath::Store,
            )
            | None => Instruction::Prim {
                prim,
                dst,
                operands: self.load_all(operands),
            },
        }
    }

    /// The rule of a numeric step, and its operands in the order that the instruction takes them.
    fn rule(step: &Step, prim: Prim, swapped: bool, negated: bool) -> (Rule, Operand, Operand) {
        let (a, b) = if swapped {
            (step.operands[1], step.operands[0])
        } else {
            (step.operands[0], step.operands[1])
        };
        let drops = |operand: Operand| operand.val().is_some_and(|val| step.drops.contains(&val));
        let flags = [
            (swapped, Rule::SWAPPED),
            (negated, Rule::NEGATED),
            (drops(a), Rule::DROPS_FIRST),
            (drops(b) && a != b, Rule::DROPS_SECOND),
        ];
        let flags = flags
            .iter()
            .filter(|(set, _)| *set)
            .map(|(_, flag)| flag)
            .sum();
        let rule = Rule {
            prim,
            flags,
            seen: AtomicU8::new(0),
        };
        (rule, a, b)
    }

    fn arithmetic(&mut self, step: &Step, prim: Prim, dst: Register) -> Instruction {
        let swapped =
            matches!(prim, Prim::Add | Prim::Mul) && small_int(step.operands[0]).is_some();
        let (rule, a, b) = Self::rule(step, prim, swapped, false);
        let a = self.load(a, 0);
        match (prim, small_int(b)) {
            (Prim::Add, Some(b)) => Instruction::AddInt(rule, Sum { dst, a, b }),
            (Prim::Sub, Some(b)) => Instruction::SubInt(rule, Sum { dst, a, b }),
            (Prim::Mul, Some(b)) => Instruction::MulInt(rule, Sum { dst, a, b }),
            (Prim::Div, Some(b @ TAGGED_ONE..)) => Instruction::DivInt(rule, Sum { dst, a, b }),
            (Prim::Mod, Some(b @ TAGGED_ONE..)) => Instruction::ModInt(rule, Sum { dst, a, b }),
            _ => {
                let general = match prim {
                    Prim::Add => Instruction::Add,
                    Prim::Sub => Instruction::Sub,
                    Prim::Mul => Instruction::Mul,
                    Prim::Div => Instruction::Div,
                    Prim::Divide => Instruction::Divide,
                    Prim::Mod => Instruction::Mod,
                    Prim::Rem => Instruction::Rem,
                    _ => unreachable!("{prim:?} has no arithmetic instruction"),
                };
                general(
                    rule,
                    Sum {
                        dst,
                        a,
                        b: self.load(b, 1),
                    },
                )
            }
        }
    }

    /// The jump that is taken if the outcome of the test is `sense`.
    pub(super) fn test(&mut self, step: &Step, test: Prim, sense: bool) -> Instruction {
        if step.action.is_numeric() {
            return self.comparison(step, test, sense);
        }
        let is = |sense| {
            if sense {
                Instruction::JumpIs
            } else {
                Instruction::JumpIsNot
            }
        };
        let first = step.operands[0];
        let last = step.operands[step.operands.len() - 1];
        match (test.fast_path(), small(first), small(last)) {
            (Some(FastPath::TypeTest(Type::Null)), ..) => {
                is(sense)(self.load(first, 0), Word::NIL.bits() as i32, UNPATCHED)
            }
            (Some(FastPath::TypeTest(Type::Unsupplied)), ..) => is(sense)(
                self.load(first, 0),
                Word::UNSUPPLIED.bits() as i32,
                UNPATCHED,
            ),
            (Some(FastPath::Equality), _, Some(word)) => {
                is(sense)(self.load(first, 0), word, UNPATCHED)
            }
            (Some(FastPath::Equality), Some(word), _) => {
                is(sense)(self.load(last, 0), word, UNPATCHED)
            }
            (Some(FastPath::Equality), ..) => Instruction::JumpEqual {
                sense,
                test,
                a: self.load(first, 0),
                b: self.load(last, 1),
                to: UNPATCHED,
            },
            (Some(FastPath::TypeTest(Type::Pair)), ..) => Instruction::JumpPair {
                sense,
                a: self.load(first, 0),
                to: UNPATCHED,
            },
            (Some(FastPath::TypeTest(Type::Symbol)), ..) => Instruction::JumpSymbol {
                sense,
                a: self.load(first, 0),
                to: UNPATCHED,
            },
            (Some(FastPath::TypeTest(Type::Number)), ..) => Instruction::JumpNumber {
                sense,
                a: self.load(first, 0),
                to: UNPATCHED,
            },
            _ => {
                let operands = self.load_all(&step.operands);
                self.emit(Instruction::Prim {
                    prim: test,
                    dst: self.scratch,
                    operands,
                });
                is(!sense)(self.scratch, Word::NIL.bits() as i32, UNPATCHED)
            }
        }
    }

    fn comparison(&mut self, step: &Step, test: Prim, sense: bool) -> Instruction {
        // On small integers, a test that fails is the opposite test.
        let wanted = match test {
            Prim::Less if !sense => Prim::GreaterEq,
            Prim::LessEq if !sense => Prim::Greater,
            Prim::Greater if !sense => Prim::LessEq,
            Prim::GreaterEq if !sense => Prim::Less,
            _ => test,
        };
        let swapped = match (small_int(step.operands[0]), small_int(step.operands[1])) {
            (_, Some(_)) => false,
            (Some(_), None) => true,
            (None, None) => matches!(wanted, Prim::Greater | Prim::GreaterEq),
        };
        let (rule, a, b) = Self::rule(step, test, swapped, !sense);
        let wanted = if swapped { mirrored(wanted) } else { wanted };
        let a = self.load(a, 0);
        let Some(b) = small_int(b) else {
            let jump = match wanted {
                Prim::Less => Instruction::JumpLess,
                Prim::LessEq => Instruction::JumpLessEq,
                _ if sense => Instruction::JumpSame,
                _ => Instruction::JumpDiffer,
            };
            return jump(rule, a, self.load(b, 1), UNPATCHED);
        };
        let jump = match wanted {
            Prim::Less => Instruction::JumpLessInt,
            Prim::LessEq => Instruction::JumpLessEqInt,
            Prim::Greater => Instruction::JumpGreaterInt,
            Prim::GreaterEq => Instruction::JumpGreaterEqInt,
            _ if sense => Instruction::JumpSameInt,
            _ => Instruction::JumpDifferInt,
        };
        jump(rule, a, b, UNPATCHED)
    }
}

//! Arithmetic on single floats. Their words need no cell, so a value is always held as its word, and
//! a fact spares the next step from unboxing it. A result that is not finite is left to the
//! interpreter, which knows whether that is an error.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F32, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use tlisp_isa::Prim;

use super::builder::Builder;
use super::facts::Known;
use super::translate::{At, Rep, Translator};
use crate::heap::Tag;
use crate::runtime::primitives::EXACT_IN_SINGLE;

impl Translator<'_> {
    /// The operands of a step. One that is not `always` a single float may be a small integer. For a
    /// comparison, that must convert `exactly`.
    pub fn singles(&mut self, at: &At, always: [bool; 2], exactly: bool) -> [Value; 2] {
        let words = self.words(at);
        let exit = self.deopt_from_step(at);
        [0, 1].map(|index| {
            if always[index] {
                self.b.unbox_single(words[index], exit)
            } else {
                self.b.convert_to_single(words[index], exactly, exit)
            }
        })
    }

    pub fn on_singles(&mut self, at: &At, prim: Prim, always: [bool; 2]) -> Rep {
        let [a, b] = self.singles(at, always, false);
        let result = match prim {
            Prim::Add => self.b.ins().fadd(a, b),
            Prim::Sub => self.b.ins().fsub(a, b),
            Prim::Mul => self.b.ins().fmul(a, b),
            Prim::Divide => self.b.ins().fdiv(a, b),
            _ => unreachable!("{prim:?} has no translation in single floats"),
        };
        self.finite_single(at, result)
    }

    /// The word of a step's result.
    pub fn finite_single(&mut self, at: &At, single: Value) -> Rep {
        let exit = self.deopt_from_step(at);
        let size = self.b.ins().fabs(single);
        let most = self.b.ins().f32const(f32::MAX);
        let is_finite = self.b.ins().fcmp(FloatCC::LessThanOrEqual, size, most);
        self.b.guard(is_finite, exit);
        Rep::Word(self.b.box_single(single))
    }
}

impl Builder<'_> {
    fn box_single(&mut self, single: Value) -> Value {
        let bits = self.ins().bitcast(I32, MemFlagsData::new(), single);
        let wide = self.ins().uextend(I64, bits);
        let shifted = self.ins().ishl_imm_s(wide, i64::from(u32::BITS));
        let word = self.ins().bor_imm_s(shifted, Tag::SINGLE.bits() as i64);
        self.note(word, Known::Single(single))
    }

    /// The single float that a word holds, if it holds one.
    pub fn unbox_single(&mut self, word: Value, otherwise: Block) -> Value {
        match (self.known(word), self.constant(word)) {
            (Some(Known::Single(single)), _) => return single,
            (_, Some(constant)) if constant.has(Tag::SINGLE) => {
                return self.ins().f32const(constant.untag_single());
            }
            _ => {}
        }
        let is_single = self.has_tag(word, Tag::SINGLE);
        self.guard(is_single, otherwise);
        let shifted = self.ins().ushr_imm_s(word, i64::from(u32::BITS));
        let bits = self.ins().ireduce(I32, shifted);
        let single = self.ins().bitcast(F32, MemFlagsData::new(), bits);
        self.note(word, Known::Single(single));
        single
    }

    fn convert_to_single(&mut self, word: Value, exactly: bool, otherwise: Block) -> Value {
        if let Some(Known::Single(single)) = self.known(word) {
            return single;
        }
        let done = self.block(&[F32]);
        let other = self.block(&[]);
        self.guard_int(word, other);
        let number = self.untag(word);
        if exactly {
            self.guard_size(number, EXACT_IN_SINGLE, otherwise);
        }
        let converted = self.ins().fcvt_from_sint(F32, number);
        self.jump(done, &[converted]);
        if self.enter(other) {
            let single = self.unbox_single(word, otherwise);
            self.jump(done, &[single]);
        }
        self.enter(done);
        self.parameters()[0]
    }
}

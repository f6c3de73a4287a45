//! Arithmetic. Integers stay tagged, and their known ranges spare checks for overflow and sign.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tlisp_isa::Prim;

use super::builder::Builder;
use super::facts::{Known, Range};
use super::translate::{At, Rep, Translator};
use crate::code::native::Operands;
use crate::engines::native::runtime;
use crate::heap::{Tag, Word};

/// Every integer up to this size is exactly a double.
const EXACT_IN_DOUBLE: i64 = 1 << 53;

/// A constant below this size cannot overflow the bound that its sum is checked against.
const SMALL_STEP: i64 = 1 << 32;

/// The furthest that a word can be shifted. To the right, that leaves only its sign.
const MAX_SHIFT: i64 = i64::BITS as i64 - 1;

impl Translator<'_> {
    pub fn arithmetic(&mut self, at: &At, prim: Prim) -> Rep {
        match at.mode {
            Operands::Ints => {
                let words = self.words(at);
                let exit = self.deopt_from_step(at);
                Rep::Word(self.b.on_ints(prim, words[0], words[1], exit))
            }
            Operands::Doubles(_) => self.on_doubles(at, prim),
            Operands::Singles(always) => self.on_singles(at, prim, always),
            Operands::Pairs | Operands::Generic => {
                let words = self.words(at);
                let done = self.b.block(&[I64]);
                let other = self.b.block(&[]);
                let result = self.b.on_ints(prim, words[0], words[1], other);
                self.b.jump(done, &[result]);
                if self.b.enter(other) {
                    let result = self.call_primitive(at, prim, &words);
                    self.b.jump(done, &[result]);
                }
                self.b.enter(done);
                Rep::Word(self.b.parameters()[0])
            }
        }
    }

    /// An operand of a step that is compiled in doubles. For a comparison, an integer must convert
    /// `exactly`.
    pub fn double(&mut self, at: &At, index: usize, exactly: bool) -> Value {
        let word = match self.operand(at, index) {
            Rep::Double(double) => return double,
            Rep::Word(word) => word,
        };
        let is_always = matches!(at.mode, Operands::Doubles(always) if always[index]);
        match (self.b.known(word), self.b.constant(word)) {
            (Some(Known::Double(double)), _) => return double,
            (Some(Known::Single(single)), _) if !is_always => {
                return self.b.ins().fpromote(F64, single);
            }
            (_, Some(constant)) if constant.is_float() => return self.b.unbox_checked_double(word),
            (_, Some(single)) if single.has(Tag::SINGLE) && !is_always => {
                return self.b.ins().f64const(f64::from(single.untag_single()));
            }
            (_, Some(small)) if small.is_int() && small.untag().abs() <= EXACT_IN_DOUBLE => {
                return self.b.ins().f64const(small.untag() as f64);
            }
            _ => {}
        }
        let exit = self.deopt_from_step(at);
        if is_always {
            return self.b.unbox_double(word, exit);
        }
        let done = self.b.block(&[F64]);
        let other = self.b.block(&[]);
        let narrow = self.b.cold_block();
        self.b.guard_int(word, other);
        let number = self.b.untag(word);
        if exactly {
            self.b.guard_size(number, EXACT_IN_DOUBLE, exit);
        }
        let converted = self.b.ins().fcvt_from_sint(F64, number);
        self.b.jump(done, &[converted]);
        if self.b.enter(other) {
            let double = self.b.unbox_double(word, narrow);
            self.b.jump(done, &[double]);
        }
        if self.b.enter(narrow) {
            let single = self.b.unbox_single(word, exit);
            let double = self.b.ins().fpromote(F64, single);
            self.b.jump(done, &[double]);
        }
        self.b.enter(done);
        self.b.parameters()[0]
    }

    fn on_doubles(&mut self, at: &At, prim: Prim) -> Rep {
        let a = self.double(at, 0, prim == Prim::Single);
        let b = if at.step.action.is_numeric() {
            self.double(at, 1, false)
        } else {
            a
        };
        let mut require = |test: FloatCC, value: Value, bound: f64| {
            let bound = self.b.ins().f64const(bound);
            let exit = self.deopt_from_step(at);
            let holds = self.b.ins().fcmp(test, value, bound);
            self.b.guard(holds, exit);
        };
        match prim {
            Prim::Div | Prim::Divide => require(FloatCC::NotEqual, b, 0.0),
            Prim::Sqrt => require(FloatCC::UnorderedOrGreaterThanOrEqual, a, 0.0),
            Prim::Floor | Prim::Truncate => {
                require(FloatCC::LessThan, a, EXACT_IN_DOUBLE as f64);
                require(FloatCC::GreaterThan, a, -EXACT_IN_DOUBLE as f64);
                return Rep::Word(self.b.whole_part(a, prim == Prim::Floor));
            }
            Prim::Single => {
                let single = self.b.ins().fdemote(F32, a);
                return self.finite_single(at, single);
            }
            _ => {}
        }
        let builder = &mut self.b;
        Rep::Double(match prim {
            Prim::Add => builder.ins().fadd(a, b),
            Prim::Sub => builder.ins().fsub(a, b),
            Prim::Mul => builder.ins().fmul(a, b),
            Prim::Div | Prim::Divide => builder.ins().fdiv(a, b),
            Prim::Sqrt => builder.ins().sqrt(a),
            Prim::Sin => builder.call_on_double(runtime::sin, a),
            Prim::Cos => builder.call_on_double(runtime::cos, a),
            Prim::Exp => builder.call_on_double(runtime::exp, a),
            Prim::Float => a,
            _ => unreachable!("{prim:?} has no translation in doubles"),
        })
    }
}

impl Builder<'_> {
    pub fn untag(&mut self, word: Value) -> Value {
        self.ins().sshr_imm_s(word, 1)
    }

    pub fn tag(&mut self, number: Value, range: Range) -> Value {
        let doubled = self.ins().ishl_imm_s(number, 1);
        self.retag(doubled, range)
    }

    /// Goes on only if an untagged integer is no further than `most` from zero.
    pub fn guard_size(&mut self, number: Value, most: i64, otherwise: Block) {
        let shifted = self.ins().iadd_imm_s(number, most);
        let is_within = self.compare(IntCC::UnsignedLessThanOrEqual, shifted, 2 * most);
        self.guard(is_within, otherwise);
    }

    /// The word of an integer, from twice that integer.
    fn retag(&mut self, doubled: Value, range: Range) -> Value {
        let word = self.ins().iadd_imm_s(doubled, 1);
        self.note(word, Known::Int(range))
    }

    fn doubled(&mut self, word: Value) -> Value {
        self.ins().iadd_imm_s(word, -1)
    }

    fn whole_part(&mut self, double: Value, rounds_down: bool) -> Value {
        let mut whole = self.ins().fcvt_to_sint_sat(I64, double);
        if rounds_down {
            let back = self.ins().fcvt_from_sint(F64, whole);
            let is_above = self.ins().fcmp(FloatCC::GreaterThan, back, double);
            let one = self.ins().uextend(I64, is_above);
            whole = self.ins().isub(whole, one);
        }
        self.tag(whole, Range(-EXACT_IN_DOUBLE - 1, EXACT_IN_DOUBLE))
    }

    fn require(&mut self, test: IntCC, word: Value, bound: i64, otherwise: Block) {
        let holds = self.compare(test, word, Word::wrapping_int(bound).bits() as i64);
        self.guard(holds, otherwise);
    }

    /// The result for two small integers, if it is one too.
    pub fn on_ints(&mut self, prim: Prim, a: Value, b: Value, otherwise: Block) -> Value {
        let ranges = [self.guard_int(a, otherwise), self.guard_int(b, otherwise)];
        let (a_least, a_most) = ranges[0].wide();
        let (b_least, b_most) = ranges[1].wide();
        match prim {
            Prim::Add if a_least == a_most && b_least != b_most => {
                self.on_ints(prim, b, a, otherwise)
            }
            Prim::Add => self.sum(
                prim,
                a,
                b,
                Range::around([a_least + b_least, a_most + b_most]),
                otherwise,
            ),
            Prim::Sub => self.sum(
                prim,
                a,
                b,
                Range::around([a_least - b_most, a_most - b_least]),
                otherwise,
            ),
            Prim::Mul => {
                let (mut range, fits) = Range::around([
                    a_least * b_least,
                    a_least * b_most,
                    a_most * b_least,
                    a_most * b_most,
                ]);
                // A square is never negative.
                if a == b {
                    range.0 = range.0.max(0);
                }
                let doubled = self.doubled(a);
                let factor = self.untag(b);
                let product = if fits {
                    self.ins().imul(doubled, factor)
                } else {
                    self.unless_overflowing(|b| b.ins().smul_overflow(doubled, factor), otherwise)
                };
                self.retag(product, range)
            }
            Prim::LogAnd => {
                let most = ranges
                    .iter()
                    .filter(|range| range.0 >= 0)
                    .map(|range| range.1)
                    .min();
                let word = self.ins().band(a, b);
                self.note(
                    word,
                    Known::Int(most.map_or(Range::ALL, |most| Range(0, most))),
                )
            }
            Prim::LogOr | Prim::LogXor => {
                let doubled = self.doubled(b);
                let word = if prim == Prim::LogOr {
                    self.ins().bor(a, doubled)
                } else {
                    self.ins().bxor(a, doubled)
                };
                self.note(word, Known::Int(Range::ALL))
            }
            Prim::Divide => {
                let rest = self.divide(Prim::Rem, a, b, ranges, otherwise);
                self.require(IntCC::Equal, rest, 0, otherwise);
                self.divide(Prim::Div, a, b, ranges, otherwise)
            }
            Prim::Ash => self.shift(a, b, ranges[1], otherwise),
            Prim::Div | Prim::Mod | Prim::Rem | Prim::Floor | Prim::Truncate => {
                self.divide(prim, a, b, ranges, otherwise)
            }
            _ => unreachable!("{prim:?} has no translation in integers"),
        }
    }

    fn unless_overflowing(
        &mut self,
        operate: impl FnOnce(&mut Self) -> (Value, Value),
        otherwise: Block,
    ) -> Value {
        let (result, overflows) = operate(self);
        self.guard_not(overflows, otherwise);
        result
    }

    fn sum(
        &mut self,
        prim: Prim,
        a: Value,
        b: Value,
        (range, mut fits): (Range, bool),
        otherwise: Block,
    ) -> Value {
        // Against a constant, one comparison is cheaper than Cranelift's test of the overflow flag.
        if let Some(step) = self
            .constant(b)
            .map(Word::untag)
            .filter(|step| !fits && step.abs() < SMALL_STEP)
        {
            match if prim == Prim::Add { step } else { -step } {
                up @ 0.. => self.require(
                    IntCC::SignedLessThanOrEqual,
                    a,
                    Range::ALL.1 - up,
                    otherwise,
                ),
                down => self.require(
                    IntCC::SignedGreaterThanOrEqual,
                    a,
                    Range::ALL.0 - down,
                    otherwise,
                ),
            }
            fits = true;
        }
        let doubled = self.doubled(b);
        let word = match (prim == Prim::Add, fits) {
            (true, true) => self.ins().iadd(a, doubled),
            (false, true) => self.ins().isub(a, doubled),
            (true, false) => {
                self.unless_overflowing(|b| b.ins().sadd_overflow(a, doubled), otherwise)
            }
            (false, false) => {
                self.unless_overflowing(|b| b.ins().ssub_overflow(a, doubled), otherwise)
            }
        };
        if let Some(doubled) = self.constant(b).map(|step| step.bits() as i64 - 1) {
            let (base, plus) = self.as_offset(a);
            self.offsets.insert(
                word,
                (
                    base,
                    if prim == Prim::Add {
                        plus.wrapping_add(doubled)
                    } else {
                        plus.wrapping_sub(doubled)
                    },
                ),
            );
        }
        self.note(word, Known::Int(range))
    }

    fn shift(&mut self, a: Value, count: Value, counts: Range, otherwise: Block) -> Value {
        let done = self.block(&[I64]);
        let rightward = self.block(&[]);
        let distance = self.untag(count);
        if counts.1 >= 0 {
            if counts.0 < 0 {
                self.require(IntCC::SignedGreaterThanOrEqual, count, 0, rightward);
            }
            self.require(IntCC::SignedLessThan, count, MAX_SHIFT, otherwise);
            let doubled = self.doubled(a);
            let shifted = self.ins().ishl(doubled, distance);
            let back = self.ins().sshr(shifted, distance);
            let fits = self.ins().icmp(IntCC::Equal, back, doubled);
            self.guard(fits, otherwise);
            let word = self.retag(shifted, Range::ALL);
            self.jump(done, &[word]);
        } else {
            self.jump(rightward, &[]);
        }
        if self.enter(rightward) {
            let distance = self.ins().ineg(distance);
            let most = self.number(MAX_SHIFT as usize);
            let distance = self.ins().umin(distance, most);
            let shifted = self.ins().sshr(a, distance);
            let word = self.ins().bor_imm_s(shifted, 1);
            self.note(word, Known::Int(Range::ALL));
            self.jump(done, &[word]);
        }
        self.enter(done);
        self.parameters()[0]
    }

    /// `/ mod rem floor truncate`, by a divisor above zero. Cranelift multiplies where the divisor
    /// is a constant.
    fn divide(
        &mut self,
        prim: Prim,
        a: Value,
        b: Value,
        [dividends, divisors]: [Range; 2],
        otherwise: Block,
    ) -> Value {
        if divisors.0 < 1 {
            self.require(IntCC::SignedGreaterThan, b, 0, otherwise);
            self.note(b, Known::Int(Range(1, divisors.1.max(1))));
        }
        let dividend = self.doubled(a);
        let divisor = self.doubled(b);
        let most = divisors.1.max(1) - 1;
        let is_remainder = matches!(prim, Prim::Mod | Prim::Rem);
        let natural = |this: &mut Self, negative| {
            if dividends.0 < 0 {
                this.require(IntCC::SignedGreaterThanOrEqual, a, 0, negative);
            }
            if is_remainder {
                let rest = this.ins().urem(dividend, divisor);
                return this.retag(rest, Range(0, most));
            }
            let quotient = this.ins().udiv(dividend, divisor);
            this.tag(quotient, Range(0, dividends.1.max(0) / divisors.0.max(1)))
        };
        self.unless_rare(I64, natural, |this| {
            let quotient = this.ins().sdiv(dividend, divisor);
            let rest = this.ins().srem(dividend, divisor);
            // All ones if there is a remainder, which is then negative.
            let is_inexact = this.ins().sshr_imm_s(rest, MAX_SHIFT);
            let correction = this.ins().band(is_inexact, divisor);
            let modulo = this.ins().iadd(rest, correction);
            let floor = this.ins().iadd(quotient, is_inexact);
            match prim {
                Prim::Mod => this.retag(modulo, Range(0, most)),
                Prim::Rem => this.retag(rest, Range(-most, 0)),
                _ => this.tag(
                    if prim == Prim::Floor { floor } else { quotient },
                    Range(
                        dividends.0 / divisors.0.max(1) - i64::from(divisors.0 > 1),
                        0,
                    ),
                ),
            }
        })
    }
}

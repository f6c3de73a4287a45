//! Branches. A test that the facts decide makes no code, and each target learns what its outcome
//! shows.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tlisp_isa::Prim;
use tlisp_isa::prim::{FastPath, Reads, Type};

use super::builder::Builder;
use super::facts::{Known, Range};
use super::translate::{At, Translator};
use crate::code::native::Operands;
use crate::engines::native::runtime;
use crate::heap::{Kind, Tag, Word, layout};

impl Translator<'_> {
    pub fn branch(&mut self, at: &At, test: Prim, holds: Block, fails: Block) {
        // The operands of a comparison are released on the way to each target.
        let [yes, no] = if at.step.drops.is_empty() {
            [holds, fails]
        } else {
            [self.b.block(&[]), self.b.block(&[])]
        };
        self.test(at, test, yes, no);
        for (before, target) in [(yes, holds), (no, fails)] {
            if before != target && self.b.enter(before) {
                for val in &at.step.drops {
                    self.release(at.act.rep(*val));
                }
                self.b.jump(target, &[]);
            }
        }
    }

    fn test(&mut self, at: &At, test: Prim, yes: Block, no: Block) {
        if let Operands::Doubles(_) = at.mode {
            let a = self.double(at, 0, true);
            let b = self.double(at, 1, true);
            let holds = self.b.ins().fcmp(conditions(test).1, a, b);
            return self.b.fork(holds, yes, no);
        }
        if let Operands::Singles(always) = at.mode {
            let [a, b] = self.singles(at, always, true);
            let holds = self.b.ins().fcmp(conditions(test).1, a, b);
            return self.b.fork(holds, yes, no);
        }
        let words = self.words(at);
        let first = words[0];
        let last = words[words.len() - 1];
        let b = &mut self.b;
        match test.fast_path() {
            _ if at.mode == Operands::Ints => {
                let exit = self.deopt_from_step(at);
                return self.b.compare_ints(test, first, last, yes, no, exit);
            }
            Some(FastPath::Comparison) => {
                let other = b.block(&[]);
                b.compare_ints(test, first, last, yes, no, other);
                if !b.enter(other) {
                    return;
                }
                if test == Prim::Same {
                    // A numbered symbol, a character or `()` is only ever the same as itself.
                    let is_plain = b.has_tag(first, Tag::OTHER_ATOM);
                    let numbers = b.block(&[]);
                    b.guard(is_plain, numbers);
                    let is_same = b.ins().icmp(IntCC::Equal, first, last);
                    b.fork(is_same, yes, no);
                    b.enter(numbers);
                }
            }
            Some(FastPath::Equality) => {
                let tracking = b.cold_block();
                b.test_equal(test, [first, last], [yes, no], tracking);
                if !b.enter(tracking) {
                    return;
                }
            }
            Some(FastPath::InstanceTest) => {
                b.guard_object(first, Kind::Instance, no);
                let tag = b.load(first, layout::PAYLOAD);
                let is_same = b.ins().icmp(IntCC::Equal, tag, last);
                return b.fork(is_same, yes, no);
            }
            Some(FastPath::Ownership) => {
                b.guard_object(first, Kind::Box, no);
                b.guard_owned(first, no);
                return b.jump(yes, &[]);
            }
            Some(FastPath::TypeTest(wanted)) => return b.test_type(first, wanted, yes, no),
            Some(
                FastPath::Arithmetic
                | FastPath::Remainder
                | FastPath::Rounding
                | FastPath::OfDouble
                | FastPath::ToSingle
                | FastPath::Bitwise
                | FastPath::Cons
                | FastPath::PairPart
                | FastPath::VectorItem
                | FastPath::StringItem
                | FastPath::CharCode
                | FastPath::Length
                | FastPath::ReadBox
                | FastPath::WriteBox
                | FastPath::PartialBox
                | FastPath::SignalPart
                | FastPath::SetItem
                | FastPath::ListUpdate
                | FastPath::Shape
                | FastPath::Record
                | FastPath::Slot
                | FastPath::Item
                | FastPath::GridIndex
                | FastPath::Store,
            )
            | None => {}
        }
        let outcome = self.call_primitive(at, test, &words);
        self.b.test_word(outcome, Word::NIL, no, yes);
    }
}

fn conditions(test: Prim) -> (IntCC, FloatCC) {
    match test {
        Prim::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        Prim::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Prim::LessEq => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Prim::GreaterEq => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        Prim::Same | Prim::NumberEqual => (IntCC::Equal, FloatCC::Equal),
        _ => unreachable!("{test:?} is no comparison"),
    }
}

impl Builder<'_> {
    fn fork(&mut self, condition: Value, yes: Block, no: Block) {
        self.jump_if(condition, yes, &[]);
        self.jump(no, &[]);
    }

    fn compare_ints(
        &mut self,
        test: Prim,
        a: Value,
        b: Value,
        yes: Block,
        no: Block,
        otherwise: Block,
    ) {
        let a_range = self.guard_int(a, otherwise);
        let b_range = self.guard_int(b, otherwise);
        // The ranges of two numbers, once the first is known to lie at least `gap` below the
        // second.
        let below = |low: Range, high: Range, gap: i64| {
            [
                Range(low.0, low.1.min(high.1 - gap)),
                Range(high.0.max(low.0 + gap), high.1),
            ]
        };
        let above = |gap| {
            let [b_range, a_range] = below(b_range, a_range, gap);
            [a_range, b_range]
        };
        let shared = Range(a_range.0.max(b_range.0), a_range.1.min(b_range.1));
        let outcomes = match test {
            Prim::Less => [below(a_range, b_range, 1), above(0)],
            Prim::LessEq => [below(a_range, b_range, 0), above(1)],
            Prim::Greater => [above(1), below(a_range, b_range, 0)],
            Prim::GreaterEq => [above(0), below(a_range, b_range, 1)],
            _ if a_range == b_range && a_range.0 == a_range.1 => return self.jump(yes, &[]),
            _ => [[shared; 2], [a_range, b_range]],
        };
        let [can_hold, can_fail] =
            outcomes.map(|ranges| ranges.iter().all(|range| range.0 <= range.1));
        let learn = |this: &mut Self, ranges: [Range; 2]| {
            this.note(a, Known::Int(ranges[0]));
            this.note(b, Known::Int(ranges[1]));
        };
        if can_hold {
            learn(self, outcomes[0]);
            if !can_fail {
                return self.jump(yes, &[]);
            }
            let holds = self.ins().icmp(conditions(test).0, a, b);
            self.jump_if(holds, yes, &[]);
        }
        learn(self, outcomes[1]);
        self.jump(no, &[]);
    }

    fn test_word(&mut self, value: Value, word: Word, yes: Block, no: Block) {
        match (self.constant(value), self.known(value)) {
            (Some(constant), _) => self.jump(if constant == word { yes } else { no }, &[]),
            (_, Some(Known::Pair | Known::Object(_) | Known::Double(_))) if !word.is_float() => {
                self.jump(no, &[])
            }
            (_, Some(Known::Int(_))) if !word.is_int() => self.jump(no, &[]),
            (_, before) => {
                let is_same = self.is(value, word);
                self.note(value, Known::of_constant(word));
                self.jump_if(is_same, yes, &[]);
                self.facts.set(value, before);
                self.jump(no, &[]);
            }
        }
    }

    fn test_tag(&mut self, value: Value, tag: Tag, shows: Known, yes: Block, no: Block) {
        let before = self.facts.get(value);
        match before {
            Some(Known::Pair) => self.jump(if shows == Known::Pair { yes } else { no }, &[]),
            Some(Known::Int(_) | Known::Object(_) | Known::Double(_)) => self.jump(no, &[]),
            _ => {
                let has_tag = self.has_tag(value, tag);
                self.note(value, shows);
                self.jump_if(has_tag, yes, &[]);
                self.facts.set(value, before);
                self.jump(no, &[]);
            }
        }
    }

    fn test_type(&mut self, value: Value, wanted: Type, yes: Block, no: Block) {
        match wanted {
            Type::Null => self.test_word(value, Word::NIL, yes, no),
            Type::Unsupplied => self.test_word(value, Word::UNSUPPLIED, yes, no),
            Type::Pair => self.test_tag(value, Tag::PAIR, Known::Pair, yes, no),
            Type::Symbol => self.test_symbol(value, yes, no),
            Type::Char => self.test_tag(value, Tag::CHAR, Known::Immediate, yes, no),
            Type::Single => self.test_tag(value, Tag::SINGLE, Known::Immediate, yes, no),
            Type::Number => self.test_kinds(value, true, &[Kind::BigInt, Kind::Float], yes, no),
            Type::Integer => self.test_kinds(value, true, &[Kind::BigInt], yes, no),
            Type::Float => self.test_kinds(value, false, &[Kind::Float], yes, no),
            Type::String => self.test_kinds(value, false, &[Kind::String], yes, no),
            Type::Function => self.test_kinds(value, false, &[Kind::Closure], yes, no),
            Type::Signal => self.test_kinds(value, false, &[Kind::Signal], yes, no),
        }
    }

    fn test_symbol(&mut self, value: Value, yes: Block, no: Block) {
        let other = self.block(&[]);
        if self.facts.get(value) == Some(Known::Object(Kind::Symbol)) {
            return self.jump(yes, &[]);
        }
        self.test_tag(value, Tag::SYMBOL, Known::Immediate, yes, other);
        if !self.enter(other) {
            return;
        }
        if matches!(
            self.facts.get(value),
            Some(Known::Pair | Known::Int(_) | Known::Object(_) | Known::Double(_))
        ) {
            return self.jump(no, &[]);
        }
        // Few programs have a symbol that is a cell.
        let object = self.cold_block();
        let is_object = self.has_tag(value, Tag::OBJECT);
        self.guard_not(is_object, object);
        self.jump(no, &[]);
        self.enter(object);
        self.guard_object(value, Kind::Symbol, no);
        self.jump(yes, &[]);
    }

    /// Whether a value is an object of one of `kinds`. An immediate double counts as a `Float`, and
    /// a small integer passes if `ints`.
    fn test_kinds(&mut self, value: Value, ints: bool, kinds: &[Kind], yes: Block, no: Block) {
        if self.range(value).is_some() {
            return self.jump(if ints { yes } else { no }, &[]);
        }
        match self.facts.get(value) {
            Some(Known::Double(_)) if kinds.contains(&Kind::Float) => return self.jump(yes, &[]),
            Some(Known::Double(_) | Known::Single(_)) => return self.jump(no, &[]),
            _ => {}
        }
        if ints {
            let tag = self.ins().band_imm_s(value, Tag::INT.mask() as i64);
            self.jump_if(tag, yes, &[]);
        }
        // Doubles and objects share a bit that pairs and symbols lack.
        let may_match = self.ins().band_imm_s(value, Tag::OBJECT.bits() as i64);
        if ints {
            let unusual = self.cold_block();
            self.guard_not(may_match, unusual);
            self.jump(no, &[]);
            self.enter(unusual);
        } else {
            self.guard(may_match, no);
        }
        if kinds.contains(&Kind::Float) {
            let is_float = self.has_tag(value, Tag::FLOAT);
            self.jump_if(is_float, yes, &[]);
        }
        let is_object = self.has_tag(value, Tag::OBJECT);
        self.guard(is_object, no);
        let found = self.load32(value, layout::KIND);
        for kind in kinds {
            let matches = self.compare(IntCC::Equal, found, *kind as i64);
            self.jump_if(matches, yes, &[]);
        }
        self.jump(no, &[]);
    }

    /// Leaves a comparison of contents to `tracking`, while the job may have drafts of them.
    fn test_equal(
        &mut self,
        test: Prim,
        [a, b]: [Value; 2],
        [yes, no]: [Block; 2],
        tracking: Block,
    ) {
        for (value, other) in [(a, b), (b, a)] {
            if let Some(word) = self.constant(other).filter(|word| !word.is_cell()) {
                return self.test_word(value, word, yes, no);
            }
        }
        let is_same = self.ins().icmp(IntCC::Equal, a, b);
        self.jump_if(is_same, yes, &[]);
        let (both, tag) = if test == Prim::Eql {
            (self.ins().band(a, b), Tag::OBJECT)
        } else {
            (self.ins().bor(a, b), Tag::CELL)
        };
        let may_be_equal = self.has_tag(both, tag);
        self.guard(may_be_equal, no);
        if self.may_track && test.reads() != Reads::Nothing {
            self.guard_untracked(tracking);
        }
        let test = self.number(test as usize);
        let outcome = self.call_host(runtime::equal as *const (), &[a, b, test]);
        self.test_word(outcome, Word::NIL, no, yes);
    }
}

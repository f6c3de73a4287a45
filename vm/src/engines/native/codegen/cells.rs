//! Steps on pairs, vectors, closures and variables. The usual case is inline, and the primitives do
//! the rest.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use tlisp_isa::prim::{FastPath, Yields};
use tlisp_isa::{Prim, Shape};

use super::builder::{Builder, WORD_BYTES};
use super::facts::{Known, Range};
use super::translate::{At, Translator};
use crate::code::graph::{Action, Destination};
use crate::code::native::{Assumption, Operands};
use crate::code::{Function, GlobalSlot};
use crate::engines::native::runtime;
use crate::heap::{Heap, Kind, Signal, Tag, Word, layout};
use crate::runtime::{Core, LateBoxes};

/// The bound that `Yields::Count` promises.
const MOST_COUNT: i64 = 1 << 36;

impl Translator<'_> {
    /// Translates a step that is no call, no arithmetic and no terminator. One with no result gives
    /// any word.
    pub fn operate(&mut self, at: &At) -> Value {
        let retains = at
            .step
            .result
            .is_some_and(|result| at.act.function.graph.is_counted(result));
        // These may still deoptimise to the start of the step.
        match (at.step.action.prim(), at.step.action.fast_path()) {
            (Some(prim), Some(FastPath::PairPart)) => return self.part_of_pair(at, prim, retains),
            (_, Some(FastPath::VectorItem)) if at.act.plan.expects_vectors => {
                return self.item_of_vector(at, retains);
            }
            _ => {}
        }
        self.begin_action(at);
        let words = self.words(at);
        match at.step.action {
            Action::Prim(prim) => self.primitive(at, prim, &words, retains),
            Action::Update(prim, destination) => self.update(at, prim, destination, &words),
            Action::Vector => self.b.record(None, &words),
            Action::Closure(id) => match at.act.function.program().functions[id] {
                function if let Some(constant) = function.constant() => self.b.word(constant),
                function => self.b.record(Some(function), &words),
            },
            Action::Captured(index) => {
                let captured = self
                    .b
                    .load(words[0], layout::PAYLOAD + WORD_BYTES * (1 + index as i32));
                self.b.retain_if(captured, retains)
            }
            Action::Global(slot) => self.global(at, slot, retains),
            Action::SetGlobal(slot) => self.b.set_global(slot, words[0]),
            Action::Bound(slot) => self.is_bound(at, slot),
            Action::Entry(slot) => self.b.load_global(slot).1,
            Action::Join(slot, partial) => {
                let slots = [slot, partial].map(|slot| self.b.number(slot as usize));
                self.b
                    .helper_of_slow_path(runtime::join as *const (), &slots)
            }
            Action::Echo if self.world.settings.echo => {
                let outcome = self.b.helper(runtime::echo as *const (), &words);
                self.guard_success(outcome, at)
            }
            Action::Echo => self.b.word(Word::NIL),
            Action::Call(_)
            | Action::Try(_)
            | Action::CallValue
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
            | Action::Continuation
            | Action::Fail => unreachable!("control and tasks have translations of their own"),
        }
    }

    pub fn call_primitive(&mut self, at: &At, prim: Prim, words: &[Value]) -> Value {
        let mut arguments = [&[self.b.number(prim as usize)], words].concat();
        arguments.resize(1 + Prim::MAX_ARITY, self.b.word(Word::NIL));
        // The length of a list is found out of line too, but is not rare.
        let call = if prim.fast_path() == Some(FastPath::Length) {
            Builder::helper
        } else {
            Builder::helper_of_slow_path
        };
        let result = call(&mut self.b, runtime::primitive as *const (), &arguments);
        self.guard_success(result, at)
    }

    /// The value that `usual` makes, unless it jumps to the block that it is given; then the one
    /// that `rare` makes.
    pub fn usually(
        &mut self,
        usual: impl FnOnce(&mut Builder, Block) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let done = self.b.block(&[I64]);
        let other = self.b.cold_block();
        let value = usual(&mut self.b, other);
        self.b.jump(done, &[value]);
        if self.b.enter(other) {
            let value = rare(self);
            self.b.jump(done, &[value]);
        }
        self.b.enter(done);
        self.b.parameters()[0]
    }

    fn part_of_pair(&mut self, at: &At, prim: Prim, retains: bool) -> Value {
        let list = self.operand(at, 0).value();
        let offset = if prim == Prim::Car {
            layout::CAR
        } else {
            layout::CDR
        };
        // Most code never takes a part of `()`, and then knows that it has a pair from here on.
        if at.mode == Operands::Pairs && self.b.known(list) != Some(Known::Pair) {
            let is_pair = self.b.has_tag(list, Tag::PAIR);
            let exit = self.deopt_from_step(at);
            self.b.guard(is_pair, exit);
            self.b.note(list, Known::Pair);
        }
        if self.b.known(list) == Some(Known::Pair) {
            // Unless the unit may store into a pair, an earlier load of the part still
            // serves, with all that is known of it.
            let part = self.b.facts.part(list, offset).unwrap_or_else(|| {
                let part = self.b.load(list, offset);
                if !self.unit.function.graph.stores.pairs {
                    self.b.facts.note_part(list, offset, part);
                }
                part
            });
            return self.b.retain_if(part, retains);
        }
        let of_pair = |b: &mut Builder, other| {
            let is_pair = b.has_tag(list, Tag::PAIR);
            b.guard(is_pair, other);
            b.load(list, offset)
        };
        let part = self.usually(of_pair, |this| {
            let is_empty = this.b.is(list, Word::NIL);
            let error = this.deopt_before(at, None);
            this.b.guard(is_empty, error);
            list
        });
        self.b.retain_if(part, retains)
    }

    /// With no slow path to join, the operand is known to be a vector from here on.
    fn item_of_vector(&mut self, at: &At, retains: bool) -> Value {
        let words = self.words(at);
        let exit = self.deopt_before(at, Some((at.act.function, Assumption::Vectors)));
        self.b.vector_item(words[0], words[1], retains, exit)
    }

    fn primitive(&mut self, at: &At, prim: Prim, words: &[Value], retains: bool) -> Value {
        let suspects_boxes = self.world.needs.stores;
        let mut usually = |usual: &dyn Fn(&mut Builder, Block) -> Value| {
            self.usually(usual, |this| {
                let result = this.call_primitive(at, prim, words);
                // The object, or a draft of it, still holds a part that is borrowed.
                if at.step.is_projection() && !retains {
                    this.b.release(result);
                }
                result
            })
        };
        let result = match prim.fast_path() {
            Some(FastPath::VectorItem) => {
                usually(&|b, other| b.vector_item(words[0], words[1], retains, other))
            }
            Some(FastPath::StringItem) => {
                usually(&|b, other| b.string_item(words[0], words[1], other))
            }
            Some(FastPath::CharCode) => usually(&|b, other| b.char_code(words[0], other)),
            Some(FastPath::Length) => usually(&|b, other| b.vector_length(words[0], other)),
            Some(FastPath::SignalPart) => usually(&|b, other| b.signal_part(words[0], prim, other)),
            Some(FastPath::ReadBox) => usually(&|b, other| b.read_box(words[0], other)),
            Some(FastPath::WriteBox) => usually(&|b, other| {
                if suspects_boxes {
                    b.guard_suspected(words[0], words[1], other);
                }
                b.write_box(words[0], words[1], other)
            }),
            Some(FastPath::PartialBox) => usually(&|b, other| b.partial_box(words, other)),
            Some(FastPath::Shape) => self.b.shape_of(words[0]),
            Some(FastPath::Slot) => usually(&|b, other| b.slot(words[0], words[1], retains, other)),
            Some(FastPath::GridIndex) => usually(&|b, other| b.grid_index(words, other)),
            Some(FastPath::Item | FastPath::Store) => self.access(at, prim, words),
            Some(FastPath::Cons) => self.b.cons(words[0], words[1]),
            // The plan has found no assumption under which these could be inline.
            Some(
                FastPath::Rounding | FastPath::OfDouble | FastPath::ToSingle | FastPath::Bitwise,
            )
            | None => self.call_primitive(at, prim, words),
            Some(
                FastPath::Arithmetic
                | FastPath::Remainder
                | FastPath::Comparison
                | FastPath::Equality
                | FastPath::Ownership
                | FastPath::TypeTest(_)
                | FastPath::PairPart
                | FastPath::SetItem
                | FastPath::ListUpdate
                | FastPath::InstanceTest
                | FastPath::Record,
            ) => unreachable!(
                "arithmetic, branches, parts of pairs and updates have translations of their own"
            ),
        };
        match prim.yields() {
            Yields::Count => self.b.note(result, Known::Int(Range(0, MOST_COUNT))),
            Yields::Truth | Yields::Immediate => self.b.note(result, Known::Immediate),
            Yields::Any | Yields::Part | Yields::Item => result,
        }
    }

    fn update(&mut self, at: &At, prim: Prim, destination: Destination, words: &[Value]) -> Value {
        if prim.fast_path() == Some(FastPath::ListUpdate) {
            let helper = if prim == Prim::Append {
                runtime::append as *const ()
            } else {
                runtime::reverse_onto as *const ()
            };
            let result = self.b.helper(helper, &words[..2]);
            return self.guard_success(result, at);
        }
        let last = words[words.len() - 1];
        let by_call = |this: &mut Self| {
            let variable = match destination {
                Destination::None => this.b.word(Word::NIL),
                Destination::Global(slot) => this.b.word(Word::wrapping_int(slot.into())),
                Destination::Box => last,
            };
            let arguments = [
                this.b.number(prim as usize),
                words[0],
                words[1],
                words.get(2).copied().unwrap_or(last),
                variable,
            ];
            let result = this
                .b
                .helper_of_slow_path(runtime::update as *const (), &arguments);
            this.guard_success(result, at)
        };
        if prim.fast_path() == Some(FastPath::Record) {
            return self.usually(
                |b, other| b.make_instance(words[0], words[1], other),
                by_call,
            );
        }
        if prim.fast_path() != Some(FastPath::SetItem) {
            return by_call(self);
        }
        // A vector that nothing else holds is reused in place, as in Perceus.
        let in_place = |b: &mut Builder, other| {
            let vector = words[0];
            let item = words[2];
            let place = b.item_address(vector, Shape::Vector, words[1], other);
            // A variable that is about to be assigned the result may hold the one other reference.
            let held = match destination {
                Destination::None => None,
                Destination::Global(slot) => Some(b.load_global(slot).1),
                Destination::Box => Some(b.own_box_content(last, other)),
            };
            if let Some(held) = held {
                let is_held = b.ins().icmp(IntCC::Equal, held, vector);
                b.guard(is_held, other);
            }
            b.guard_count(vector, 1 + u8::from(held.is_some()), other);
            b.replace(place, layout::PAYLOAD, item);
            vector
        };
        let vector = self.usually(in_place, by_call);
        self.b.note(vector, Known::Object(Kind::Vector))
    }

    fn is_bound(&mut self, at: &At, slot: GlobalSlot) -> Value {
        let at_hand = |b: &mut Builder, vacant| {
            b.occupied_global(slot, vacant);
            b.word(Word::truth(true))
        };
        self.usually(at_hand, |this| {
            let slot = this.b.number(slot as usize);
            let outcome = this
                .b
                .helper_of_slow_path(runtime::is_bound as *const (), &[slot]);
            this.guard_success(outcome, at)
        })
    }

    fn global(&mut self, at: &At, slot: GlobalSlot, retains: bool) -> Value {
        let at_hand = |b: &mut Builder, vacant| b.occupied_global(slot, vacant);
        let word = self.usually(at_hand, |this| {
            let slot = this.b.number(slot as usize);
            let word = this.b.rare_helper(runtime::fetch_global as *const (), slot);
            this.guard_success(word, at)
        });
        self.b.retain_if(word, retains)
    }
}

impl Builder<'_> {
    pub fn retain_if(&mut self, word: Value, retains: bool) -> Value {
        if retains {
            self.retain(word);
        }
        word
    }

    fn vector_item(
        &mut self,
        vector: Value,
        index: Value,
        retains: bool,
        otherwise: Block,
    ) -> Value {
        let place = self.item_address(vector, Shape::Vector, index, otherwise);
        let item = self.load(place, layout::PAYLOAD);
        self.retain_if(item, retains)
    }

    fn string_item(&mut self, string: Value, index: Value, otherwise: Block) -> Value {
        let place = self.item_address(string, Shape::String, index, otherwise);
        let code = self.load32(place, layout::PAYLOAD);
        let code = self.ins().uextend(I64, code);
        let shifted = self.ins().ishl_imm_s(code, i64::from(Word::ATOM_SHIFT));
        self.ins().bor_imm_s(shifted, Tag::CHAR.bits() as i64)
    }

    fn char_code(&mut self, character: Value, otherwise: Block) -> Value {
        let is_char = self.has_tag(character, Tag::CHAR);
        self.guard(is_char, otherwise);
        let code = self
            .ins()
            .ushr_imm_s(character, i64::from(Word::ATOM_SHIFT));
        self.tag(code, Range::ALL)
    }

    fn vector_length(&mut self, vector: Value, otherwise: Block) -> Value {
        self.guard_shapes(vector, Shape::Vector..=Shape::Doubles, otherwise);
        let length = self.length(vector);
        self.tag(length, Range::ALL)
    }

    fn signal_part(&mut self, signal: Value, prim: Prim, otherwise: Block) -> Value {
        self.guard_object(signal, Kind::Signal, otherwise);
        let field = if prim == Prim::SignalTag {
            offset_of!(Signal, tag)
        } else {
            offset_of!(Signal, value)
        };
        let part = self.load(signal, layout::PAYLOAD + field as i32);
        self.retain_if(part, true)
    }

    /// What a box of the running job holds, without a reference of its own.
    fn own_box_content(&mut self, variable: Value, otherwise: Block) -> Value {
        self.guard_object(variable, Kind::Box, otherwise);
        self.guard_owned(variable, otherwise);
        self.load(variable, layout::PAYLOAD)
    }

    fn read_box(&mut self, variable: Value, otherwise: Block) -> Value {
        let content = self.own_box_content(variable, otherwise);
        self.retain_if(content, true)
    }

    fn write_box(&mut self, variable: Value, value: Value, otherwise: Block) -> Value {
        let old = self.own_box_content(variable, otherwise);
        self.retain(value);
        self.store(variable, layout::PAYLOAD, value);
        self.release(old);
        self.word(Word::NIL)
    }

    fn partial_box(&mut self, operands: &[Value], otherwise: Block) -> Value {
        let mask = (LateBoxes::ENTRIES as i64 - 1) * i64::from(WORD_BYTES);
        let offset = self.ins().band_imm_s(operands[0], mask);
        let core = self.core();
        let entry = self.ins().iadd(core, offset);
        let [variable, reduction, partial] = LateBoxes::COLUMN_OFFSETS
            .map(|column| self.load(entry, (Core::LATE_BOXES_OFFSET + column) as i32));
        for (known, given) in [(variable, operands[0]), (reduction, operands[1])] {
            let is_same = self.ins().icmp(IntCC::Equal, known, given);
            self.guard(is_same, otherwise);
        }
        self.retain_if(partial, true)
    }

    /// The table of globals, and one entry.
    fn load_global(&mut self, slot: GlobalSlot) -> (Value, Value) {
        let table = self.load_from_core(Core::GLOBALS_OFFSET);
        (table, self.load(table, WORD_BYTES * slot as i32))
    }

    fn occupied_global(&mut self, slot: GlobalSlot, vacant: Block) -> Value {
        let (_, word) = self.load_global(slot);
        let is_vacant = self.has_tag(word, Tag::VACANT);
        self.guard_not(is_vacant, vacant);
        word
    }

    fn set_global(&mut self, slot: GlobalSlot, word: Value) -> Value {
        let (table, old) = self.load_global(slot);
        self.store(table, WORD_BYTES * slot as i32, word);
        self.release(old);
        let fetched = |b: &mut Self, first| {
            let is_first = b.is(old, Word::UNFETCHED);
            b.guard_not(is_first, first);
            word
        };
        self.unless_rare(I64, fetched, |b| {
            let slot = b.number(slot as usize);
            b.rare_helper(runtime::note_assigned as *const (), slot)
        })
    }

    pub fn length(&mut self, object: Value) -> Value {
        let length = self.load32(object, layout::LENGTH);
        self.ins().uextend(I64, length)
    }

    /// The address from which an item lies at `layout::PAYLOAD`, if the vector is of this shape, has it,
    /// and holds it itself.
    fn item_address(
        &mut self,
        vector: Value,
        shape: Shape,
        index: Value,
        otherwise: Block,
    ) -> Value {
        let place = self.item_place(vector, shape, index, otherwise);
        if self.may_track {
            let is_direct = self.is_direct(place);
            self.guard(is_direct, otherwise);
        }
        self.address_in(vector, place)
    }

    pub fn cons(&mut self, car: Value, cdr: Value) -> Value {
        let pair = self
            .allocate(layout::PAIR_WORDS)
            .expect("pairs have a free list");
        let header = self.load_from_core(Heap::HEADER_OFFSET);
        self.store(pair, layout::COUNT, header);
        self.store(pair, layout::CAR, car);
        self.store(pair, layout::CDR, cdr);
        self.note(pair, Known::Pair)
    }

    /// A closure of `function`, or else a vector.
    fn record(&mut self, function: Option<&'static Function>, parts: &[Value]) -> Value {
        let address = function.map_or(0, |function| {
            std::ptr::from_ref(function).expose_provenance()
        });
        let kind = if function.is_some() {
            Kind::Closure
        } else {
            Kind::Vector
        };
        let all: Vec<Value> = function
            .map(|_| self.number(address + layout::ADDRESS_DISGUISE))
            .into_iter()
            .chain(parts.iter().copied())
            .collect();
        let Some(cell) = self.allocate(layout::HEADER_WORDS + all.len()) else {
            self.spill(parts);
            let arguments = [self.number(parts.len()), self.number(address)];
            return self.helper(runtime::record as *const (), &arguments);
        };
        let object = self.ins().iadd_imm_s(cell, Tag::OBJECT.bits() as i64);
        let core = self.core();
        let generation = self.load32(core, Heap::HEADER_OFFSET as i32 + layout::GENERATION);
        for (offset, number) in [
            (layout::KIND, kind as i64),
            (layout::COUNT, 1),
            (layout::LENGTH, all.len() as i64),
        ] {
            let number = self.ins().iconst(I32, number);
            self.store(object, offset, number);
        }
        self.store(object, layout::GENERATION, generation);
        for (index, part) in (0..).zip(all) {
            self.store(object, layout::PAYLOAD + WORD_BYTES * index, part);
        }
        self.note(object, Known::Object(kind))
    }
}

//! Loads and stores of records and arrays, and stores into pairs. An item is accessed inline for the
//! shape of vector that the interpreter met there, and by the primitive for any other.

use std::ops::RangeInclusive;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value};
use tlisp_isa::{Prim, Shape};

use super::builder::{Builder, WORD_BYTES};
use super::drafts::Place;
use super::facts::{Known, Range};
use super::translate::{At, Translator};
use crate::code::registers::ItemProfile;
use crate::heap::{Class, Heap, Kind, Recent, Tag, Word, item_bits, layout, packed, window};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

fn slot_offset(index: usize) -> i32 {
    layout::PAYLOAD + WORD_BYTES * index as i32
}

/// The type in which an item is loaded and stored. For a bit, it is that of its byte.
fn unit_of(shape: Shape) -> Type {
    Type::int(item_bits(shape).max(8) as u16).unwrap_or(I64)
}

/// The small integers that a vector of integers can hold.
fn range_of(shape: Shape) -> Range {
    let count = 1_i128 << item_bits(shape);
    let least = if packed::is_signed(shape) {
        -count / 2
    } else {
        0
    };
    Range::around([least, least + count - 1]).0
}

impl Translator<'_> {
    /// A load of an item, or any store.
    pub fn access(&mut self, at: &At, prim: Prim, words: &[Value]) -> Value {
        let profile = ItemProfile::from_bits(at.act.function.program().code.seen_at(at.place));
        let inline = |b: &mut Builder, other| {
            match prim {
                Prim::Item => return b.load_item(profile, words[0], words[1], other),
                Prim::SetItem => b.store_item(profile, words, other),
                Prim::SetSlot => {
                    let place = b.slot_place(words[0], Shape::Instance, words[1], other);
                    b.store_value(place, words[2], other);
                }
                _ => {
                    let is_pair = b.has_tag(words[0], Tag::PAIR);
                    b.guard(is_pair, other);
                    let offset = if prim == Prim::SetCar {
                        layout::CAR
                    } else {
                        layout::CDR
                    };
                    let is_thawed = b.is_thawed(words[0]);
                    b.guard(is_thawed, other);
                    b.guard_suspected(words[0], words[1], other);
                    b.replace(words[0], offset, words[1]);
                }
            }
            b.word(Word::NIL)
        };
        self.usually(inline, |this| this.call_primitive(at, prim, words))
    }
}

impl Builder<'_> {
    /// Goes on only if a value is an object of one of these shapes.
    pub fn guard_shapes(&mut self, value: Value, shapes: RangeInclusive<Shape>, otherwise: Block) {
        if let Some(Known::Object(kind)) = self.known(value)
            && kind.shape().is_some_and(|shape| shapes.contains(&shape))
        {
            return;
        }
        let (first, last) = (*shapes.start() as i64, *shapes.end() as i64);
        let is_object = self.has_tag(value, Tag::OBJECT);
        self.guard(is_object, otherwise);
        let kind = self.load32(value, layout::KIND);
        let beyond_first = self.ins().iadd_imm_s(kind, -first);
        let is_within = self.compare(IntCC::UnsignedLessThanOrEqual, beyond_first, last - first);
        self.guard(is_within, otherwise);
    }

    pub fn shape_of(&mut self, value: Value) -> Value {
        let done = self.block(&[I64]);
        let none = self.block(&[]);
        self.guard_shapes(value, Shape::Ratio..=Shape::Doubles, none);
        let kind = self.load32(value, layout::KIND);
        let kind = self.ins().uextend(I64, kind);
        let shape = self.tag(kind, Range(0, Shape::Doubles as i64));
        self.jump(done, &[shape]);
        if self.enter(none) {
            let nil = self.word(Word::NIL);
            self.jump(done, &[nil]);
        }
        self.enter(done);
        self.parameters()[0]
    }

    /// Turns a vector that nothing else holds into an instance.
    pub fn make_instance(&mut self, vector: Value, shape: Value, otherwise: Block) -> Value {
        let is_instance = self.is(shape, Word::small(Shape::Instance as i32));
        self.guard(is_instance, otherwise);
        self.guard_object(vector, Kind::Vector, otherwise);
        self.guard_count(vector, 1, otherwise);
        let length = self.length(vector);
        self.guard(length, otherwise);
        let kind = self.ins().iconst(I32, Kind::Instance as i64);
        self.store(vector, layout::KIND, kind);
        self.note(vector, Known::Object(Kind::Instance))
    }

    /// The index in a word, if it is an integer below `limit`.
    fn index_below(&mut self, index: Value, limit: Value, otherwise: Block) -> Value {
        self.guard_int(index, otherwise);
        let index = self.untag(index);
        let exists = self.ins().icmp(IntCC::UnsignedLessThan, index, limit);
        self.guard(exists, otherwise);
        index
    }

    /// A slot of a record from the shape `first` on.
    fn slot_place(&mut self, record: Value, first: Shape, index: Value, otherwise: Block) -> Place {
        self.guard_shapes(record, first..=Shape::Grid, otherwise);
        let length = self.length(record);
        Place {
            object: record,
            index: self.index_below(index, length, otherwise),
            item_bits: item_bits(first),
            class: None,
        }
    }

    pub fn slot(&mut self, record: Value, index: Value, retains: bool, otherwise: Block) -> Value {
        let place = self.slot_place(record, Shape::Ratio, index, otherwise);
        let address = self.address_to_load(place, otherwise);
        let value = self.load(address, layout::PAYLOAD);
        self.retain_if(value, retains)
    }

    /// A slot that should hold an integer. Any other word gives some number, which is checked as an
    /// index before it is used.
    fn number_in(&mut self, record: Value, slot: usize) -> Value {
        let word = self.load(record, slot_offset(slot));
        self.untag(word)
    }

    pub fn grid_index(&mut self, operands: &[Value], otherwise: Block) -> Value {
        const SLOTS: i64 = 3;
        let grid = operands[0];
        self.guard_object(grid, Kind::Grid, otherwise);
        let slots = self.length(grid);
        let has_two = self.compare(IntCC::Equal, slots, SLOTS);
        self.guard(has_two, otherwise);
        let rows = self.number_in(grid, 1);
        let columns = self.number_in(grid, 2);
        let row = self.index_below(operands[1], rows, otherwise);
        let column = self.index_below(operands[2], columns, otherwise);
        let start = self.ins().imul(row, columns);
        let index = self.ins().iadd(start, column);
        let index = self.ins().band_imm_s(index, i64::from(u32::MAX));
        self.tag(index, Range(0, u32::MAX.into()))
    }

    fn locate(
        &mut self,
        profile: ItemProfile,
        vector: Value,
        index: Value,
        otherwise: Block,
    ) -> Place {
        let (simple, index) = if profile.is_window {
            self.guard_object(vector, Kind::Window, otherwise);
            let size = self.number_in(vector, window::SIZE);
            let index = self.index_below(index, size, otherwise);
            let offset = self.number_in(vector, window::OFFSET);
            let index = self.ins().iadd(index, offset);
            let data = self.load(vector, slot_offset(window::DATA));
            (data, self.tag(index, Range::ALL))
        } else {
            (vector, index)
        };
        self.item_place(simple, profile.shape, index, otherwise)
    }

    /// An item of a simple vector of this shape.
    pub fn item_place(
        &mut self,
        simple: Value,
        shape: Shape,
        index: Value,
        otherwise: Block,
    ) -> Place {
        self.guard_object(simple, Kind::of(shape), otherwise);
        let length = self.length(simple);
        Place {
            object: simple,
            index: self.index_below(index, length, otherwise),
            item_bits: item_bits(shape),
            class: Some(Class::of_items(shape)),
        }
    }

    fn load_item(
        &mut self,
        profile: ItemProfile,
        vector: Value,
        index: Value,
        otherwise: Block,
    ) -> Value {
        let shape = profile.shape;
        let place = self.locate(profile, vector, index, otherwise);
        let unit = if shape == Shape::Doubles {
            F64
        } else {
            unit_of(shape)
        };
        let address = self.address_to_load(place, otherwise);
        let mut item = self.ins().load(unit, TRUSTED, address, layout::PAYLOAD);
        if shape == Shape::Bits {
            // A shift takes its count modulo the width of a byte.
            item = self.ins().ushr(item, place.index);
            item = self.ins().band_imm_s(item, 1);
        }
        if unit.bits() < u64::BITS {
            item = if packed::is_signed(shape) {
                self.ins().sextend(I64, item)
            } else {
                self.ins().uextend(I64, item)
            };
        }
        match shape {
            Shape::Vector => self.retain_if(item, true),
            Shape::Doubles => self.box_double(item),
            Shape::String => self.tag_atom(item, Word::ATOM_SHIFT, Tag::CHAR),
            Shape::Singles => self.tag_atom(item, u32::BITS, Tag::SINGLE),
            _ => {
                let range = range_of(shape);
                if unit == I64 {
                    self.guard_within(item, range, otherwise);
                }
                self.tag(item, range)
            }
        }
    }

    fn tag_atom(&mut self, bits: Value, shift: u32, tag: Tag) -> Value {
        let shifted = self.ins().ishl_imm_s(bits, i64::from(shift));
        let word = self.ins().bor_imm_s(shifted, tag.bits() as i64);
        self.note(word, Known::Immediate)
    }

    fn untag_atom(&mut self, word: Value, shift: u32, tag: Tag, otherwise: Block) -> Value {
        let has_tag = self.has_tag(word, tag);
        self.guard(has_tag, otherwise);
        self.ins().ushr_imm_s(word, i64::from(shift))
    }

    fn guard_within(&mut self, number: Value, range: Range, otherwise: Block) {
        let above = self.ins().iadd_imm_s(number, -range.0);
        let fits = self.compare(IntCC::UnsignedLessThanOrEqual, above, range.1 - range.0);
        self.guard(fits, otherwise);
    }

    fn store_item(&mut self, profile: ItemProfile, operands: &[Value], otherwise: Block) {
        let shape = profile.shape;
        let item = operands[2];
        let place = self.locate(profile, operands[0], operands[1], otherwise);
        let mut bits = match shape {
            Shape::Vector => return self.store_value(place, item, otherwise),
            Shape::Doubles => self.unbox_double(item, otherwise),
            Shape::String => self.untag_atom(item, Word::ATOM_SHIFT, Tag::CHAR, otherwise),
            Shape::Singles => self.untag_atom(item, u32::BITS, Tag::SINGLE, otherwise),
            _ => {
                self.guard_int(item, otherwise);
                let number = self.untag(item);
                self.guard_within(number, range_of(shape), otherwise);
                number
            }
        };
        let address = self.address_to_store(place, otherwise, |_| ());
        let unit = unit_of(shape);
        if unit != I64 {
            bits = self.ins().ireduce(unit, bits);
        }
        if shape == Shape::Bits {
            let byte = self.ins().load(unit, TRUSTED, address, layout::PAYLOAD);
            let one = self.ins().iconst(unit, 1);
            let mask = self.ins().ishl(one, place.index);
            let others = self.ins().band_not(byte, mask);
            let bit = self.ins().ishl(bits, place.index);
            bits = self.ins().bor(others, bit);
        }
        self.store(address, layout::PAYLOAD, bits);
    }

    /// Goes on only if storing the value into the cell makes no new suspect of a cycle.
    pub fn guard_suspected(&mut self, cell: Value, value: Value, otherwise: Block) {
        if matches!(self.known(value), Some(Known::Int(_) | Known::Immediate)) {
            return;
        }
        let done = self.block(&[]);
        let tag = self.ins().band_imm_s(value, Tag::CELL.mask() as i64);
        self.jump_if(tag, done, &[]);
        let mask = (Recent::ENTRIES as i64 - 1) * i64::from(WORD_BYTES);
        let offset = self.ins().band_imm_s(cell, mask);
        let core = self.core();
        let entry = self.ins().iadd(core, offset);
        let recent = self.load(entry, Heap::RECENT_OFFSET as i32);
        let is_noted = self.ins().icmp(IntCC::Equal, recent, cell);
        self.guard(is_noted, otherwise);
        self.jump(done, &[]);
        self.enter(done);
    }

    fn store_value(&mut self, place: Place, value: Value, otherwise: Block) {
        let if_plain = |b: &mut Self| b.guard_suspected(place.object, value, otherwise);
        let address = self.address_to_store(place, otherwise, if_plain);
        self.replace(address, layout::PAYLOAD, value);
    }

    /// Overwrites a reference with another.
    pub fn replace(&mut self, address: Value, offset: i32, value: Value) {
        let old = self.load(address, offset);
        self.retain(value);
        self.store(address, offset, value);
        self.release(old);
    }
}

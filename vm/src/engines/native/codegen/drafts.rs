//! Finds where an item lies for the running job: in its object, or in a draft that the worker's
//! lookaside knows of. Anything else is left to the primitive. A machine with one worker has no drafts,
//! and its code none of this.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};

use super::builder::Builder;
use crate::heap::{Class, Entry, Generation, Heap, Lookaside, Mark, PAGE_ITEMS};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

const fn in_lookaside(offset: usize) -> i32 {
    (Heap::LOOKASIDE_OFFSET + offset) as i32
}

/// An item of a simple vector, or a slot of a record, that is known to exist.
#[derive(Clone, Copy)]
pub struct Place {
    pub object: Value,
    pub index: Value,
    pub item_bits: usize,
    /// That of a slot follows from its index.
    pub class: Option<Class>,
}

impl Builder<'_> {
    /// The bytes of the items before one.
    fn bytes_before(&mut self, place: Place, index: Value) -> Value {
        match place.item_bits / 8 {
            0 => self.ins().ushr_imm_s(index, i64::from(u8::BITS.ilog2())),
            bytes => self.ins().imul_imm_s(index, bytes as i64),
        }
    }

    /// The address from which a place lies at `layout::PAYLOAD`, if its items are those of `holder`.
    pub fn address_in(&mut self, holder: Value, place: Place) -> Value {
        let offset = self.bytes_before(place, place.index);
        self.ins().iadd(holder, offset)
    }

    /// Whether a cell is the running job's, and no task can reach it.
    pub fn is_thawed(&mut self, cell: Value) -> Value {
        let core = self.core();
        self.is_as_new_as(cell, core, in_lookaside(Lookaside::FROZEN_BELOW_OFFSET))
    }

    /// Whether a place can be read from its object, and without a mark.
    pub fn is_direct(&mut self, place: Place) -> Value {
        let size = size_of::<Generation>();
        let mut bounds = self.core();
        if place.class.is_none() {
            let last = self.number(Class::LAST_SLOT);
            let slot = self.ins().umin(place.index, last);
            let offset = self.ins().imul_imm_s(slot, size as i64);
            bounds = self.ins().iadd(bounds, offset);
        }
        let class = place.class.unwrap_or(Class::of_slot(0));
        let offset = in_lookaside(Lookaside::TRACKED_BELOW_OFFSET + size * class.index());
        self.is_as_new_as(place.object, bounds, offset)
    }

    /// Goes on only if the running job tracks no class.
    pub fn guard_untracked(&mut self, otherwise: Block) {
        let core = self.core();
        let tracked = self.load(core, in_lookaside(Lookaside::TRACKED_OFFSET));
        self.guard_not(tracked, otherwise);
    }

    /// The holder of a place's items, and the address of its mark, if the lookaside has its page's key
    /// in this field of an entry.
    fn look_up(&mut self, place: Place, field: usize, otherwise: Block) -> (Value, Value) {
        let start = self.ins().band_imm_s(place.index, -(PAGE_ITEMS as i64));
        let before = self.bytes_before(place, start);
        let key = self.ins().iadd(place.object, before);
        let site = Lookaside::SITES_OFFSET + self.next_site % Lookaside::SITES * size_of::<Entry>();
        let in_site = |field| Heap::LOOKASIDE_OFFSET + site + field;
        self.next_site += 1;

        let found = self.block(&[]);
        let missed = self.cold_block();
        let known = self.load_from_core(in_site(field));
        let is_known = self.ins().icmp(IntCC::Equal, known, key);
        self.guard(is_known, missed);
        self.jump(found, &[]);

        self.enter(missed);
        let core = self.core();
        let multiplier = self.load32(core, in_lookaside(Lookaside::MULTIPLIER_OFFSET));
        let entry = self.hashed_entry(key, multiplier, Lookaside::HASH_SHIFT, size_of::<Entry>());
        let in_entry = |field| in_lookaside(Lookaside::ENTRIES_OFFSET + field);
        let known = self.load(entry, in_entry(field));
        let is_known = self.ins().icmp(IntCC::Equal, known, key);
        self.guard(is_known, otherwise);
        for field in (0..size_of::<Entry>()).step_by(size_of::<u64>()) {
            let word = self.load(entry, in_entry(field));
            self.store_in_core(in_site(field), word);
        }
        self.jump(found, &[]);

        self.enter(found);
        let marks = self.load_from_core(in_site(Entry::MARKS_OFFSET));
        let offset = self.ins().imul_imm_s(place.index, size_of::<Mark>() as i64);
        let mark = self.ins().iadd(marks, offset);
        (self.load_from_core(in_site(Entry::ITEMS_OFFSET)), mark)
    }

    /// The holder that `in_object` gives, unless it jumps to the block that it is given; then the one
    /// that `in_draft` gives. A task may go that way all the time.
    fn holder(
        &mut self,
        in_object: impl FnOnce(&mut Self, Block) -> Value,
        in_draft: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let tracked = if self.expects_drafts {
            self.block(&[])
        } else {
            self.cold_block()
        };
        self.either(I64, tracked, in_object, in_draft)
    }

    /// The address to load a place from, as `address_in` gives it.
    pub fn address_to_load(&mut self, place: Place, otherwise: Block) -> Value {
        if !self.may_track {
            return self.address_in(place.object, place);
        }
        let in_object = |b: &mut Self, tracked| {
            let is_direct = b.is_direct(place);
            b.guard(is_direct, tracked);
            place.object
        };
        let holder = self.holder(in_object, |b| {
            let (holder, mark) = b.look_up(place, Entry::READABLE_OFFSET, otherwise);
            let read = b.ins().iconst(I8, i64::from(Mark::READ));
            b.store(mark, Mark::SEEN_OFFSET as i32, read);
            holder
        });
        self.address_in(holder, place)
    }

    /// The address to store into a place at. The store must follow, since it is marked as made.
    /// `if_plain` has any further checks for a store into the object itself.
    pub fn address_to_store(
        &mut self,
        place: Place,
        otherwise: Block,
        if_plain: impl FnOnce(&mut Self),
    ) -> Value {
        let may_track = self.may_track;
        let in_object = |b: &mut Self, frozen| {
            let is_thawed = b.is_thawed(place.object);
            b.guard(is_thawed, if may_track { frozen } else { otherwise });
            if_plain(b);
            place.object
        };
        let holder = self.holder(in_object, |b| {
            // A page of slots may have a draft for the sake of another class.
            if place.class.is_none() {
                let is_direct = b.is_direct(place);
                b.guard_not(is_direct, otherwise);
            }
            let (holder, mark) = b.look_up(place, Entry::WRITABLE_OFFSET, otherwise);
            let [seen, written] = [Mark::SEEN_OFFSET, Mark::WRITTEN_OFFSET]
                .map(|offset| b.ins().load(I8, TRUSTED, mark, offset as i32));
            let written = b.ins().bor(written, seen);
            b.store(mark, Mark::WRITTEN_OFFSET as i32, written);
            holder
        });
        self.address_in(holder, place)
    }
}

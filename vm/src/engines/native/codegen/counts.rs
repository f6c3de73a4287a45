//! Retains and releases. Only the running job's own cells are counted, and those that it has lent are
//! counted aside.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};

use super::builder::{Builder, NEXT_FREE};
use super::facts::Known;
use crate::heap::{Heap, SideCount, SideCounts, Tag, Word, layout};
use crate::runtime::Core;

impl Builder<'_> {
    /// Goes on only if a cell is of the current generation, and has this count. The count is the low half
    /// of the header.
    pub fn guard_count(&mut self, cell: Value, count: u8, otherwise: Block) {
        let header = self
            .ins()
            .load(I64, MemFlagsData::new().with_notrap(), cell, layout::COUNT);
        let fresh = self.load_from_core(Heap::HEADER_OFFSET);
        // A fresh header has a count of one.
        let wanted = self.ins().iadd_imm_s(fresh, i64::from(count) - 1);
        let matches = self.ins().icmp(IntCC::Equal, header, wanted);
        self.guard(matches, otherwise);
    }

    /// Goes on only if a cell is the running job's.
    pub fn guard_owned(&mut self, cell: Value, otherwise: Block) {
        let core = self.core();
        let is_own = self.is_as_new_as(cell, core, Heap::FIRST_OFFSET as i32);
        self.guard(is_own, otherwise);
    }

    /// Adds to the count of a value if it is a cell of the running job, and then does `more` with
    /// the new count.
    fn count(&mut self, value: Value, change: i64, more: impl FnOnce(&mut Self, Value, Block)) {
        let known = self.known(value);
        if self.constant(value).is_some() || known.is_some_and(Known::is_immediate) {
            return;
        }
        let done = self.block(&[]);
        if !matches!(known, Some(Known::Pair | Known::Object(_))) {
            let tag = self.ins().band_imm_s(value, Tag::CELL.mask() as i64);
            self.jump_if(tag, done, &[]);
        }
        let place = self.count_of(value, done);
        let count = self.load32(place, layout::COUNT);
        let count = self.ins().iadd_imm_s(count, change);
        self.store(place, layout::COUNT, count);
        more(self, count, done);
        self.jump(done, &[]);
        self.enter(done);
    }

    pub fn retain(&mut self, value: Value) {
        self.count(value, 1, |_, _, _| ());
    }

    pub fn release(&mut self, value: Value) {
        if self.facts.parts.iter().any(|(pair, ..)| *pair == value) {
            return self.release_taken_pair(value);
        }
        self.count(value, -1, |b, count, done| {
            let dead = b.cold_block();
            b.guard(count, dead);
            b.jump(done, &[]);
            b.enter(dead);
            // The heap is the first field of the core.
            b.helper(Heap::destroy as *const (), &[value]);
        });
    }

    /// Releases a pair that has just been taken apart. Its parts most likely live on, so it is
    /// freed inline, and is the next pair to be made. That has the effect of reuse in Perceus
    /// (Reinking and others, 2021), with the free list in place of a reuse token.
    fn release_taken_pair(&mut self, pair: Value) {
        self.count(pair, -1, |b, count, done| {
            b.jump_if(count, done, &[]);
            let part = |offset| {
                b.facts
                    .part(pair, offset)
                    .unwrap_or_else(|| b.load(pair, offset))
            };
            let parts = [layout::CAR, layout::CDR].map(part);
            let list = Heap::PAIRS_OFFSET;
            let next = b.load_from_core(list);
            b.store(pair, NEXT_FREE, next);
            b.store_in_core(list, pair);
            for part in parts {
                b.release(part);
            }
        });
    }

    /// The entry of the side counts that a cell may have, less the offset of the table.
    fn side_entry(&mut self, cell: Value) -> Value {
        let multiplier = self.ins().iconst(I32, i64::from(SideCounts::MULTIPLIER));
        self.hashed_entry(
            cell,
            multiplier,
            SideCounts::HASH_SHIFT,
            size_of::<SideCount>(),
        )
    }

    /// The address of a cell's count, unless that is another job's.
    fn count_of(&mut self, cell: Value, foreign: Block) -> Value {
        if !self.may_freeze {
            self.guard_owned(cell, foreign);
            return cell;
        }
        let found = self.block(&[I64]);
        let older = self.block(&[]);
        let core = self.core();
        let is_recent = self.is_as_new_as(cell, core, Heap::COUNTED_FROM_OFFSET as i32);
        self.guard(is_recent, older);
        self.jump(found, &[cell]);

        self.enter(older);
        let frozen = self.cold_block();
        let core = self.core();
        let is_own = self.is_as_new_as(cell, core, Heap::FIRST_OFFSET as i32);
        self.jump_if(is_own, frozen, &[]);
        self.jump(foreign, &[]);

        self.enter(frozen);
        let entry = self.side_entry(cell);
        let known = self.load(entry, in_side_counts(SideCount::CELL_OFFSET));
        let is_known = self.ins().icmp(IntCC::Equal, known, cell);
        let offset = in_side_counts(SideCount::COUNT_OFFSET);
        let aside = self.ins().iadd_imm_s(entry, i64::from(offset));
        self.jump_if(is_known, found, &[aside]);
        let elsewhere = self.call_counting_stub(cell);
        self.jump(found, &[elsewhere]);
        self.enter(found);
        self.parameters()[0]
    }

    /// The body of the stub that does the rest of `SideCounts::count_of`, for a cell that has no entry.
    /// It calls nothing, and so has few registers to preserve.
    pub fn count_without_entry(&mut self, cell: Value) {
        let entry = self.side_entry(cell);
        let known = self.load(entry, in_side_counts(SideCount::CELL_OFFSET));
        let is_vacant = self.is(known, Word::NIL);
        let taken = self.aside(|b| {
            b.store_in_core(Core::RESULT_OFFSET, cell);
            b.ins().return_(&[]);
        });
        self.guard(is_vacant, taken);
        let count = self.load32(cell, layout::COUNT);
        let count = self.ins().iadd_imm_s(count, 1);
        let shared = self.ins().iconst(I32, i64::from(SideCounts::SHARED));
        let offset = in_side_counts(SideCount::COUNT_OFFSET);
        self.store(cell, layout::COUNT, shared);
        self.store(entry, in_side_counts(SideCount::CELL_OFFSET), cell);
        self.store(entry, offset, count);
        let aside = self.ins().iadd_imm_s(entry, i64::from(offset));
        self.store_in_core(Core::RESULT_OFFSET, aside);
        self.ins().return_(&[]);
    }
}

const fn in_side_counts(field: usize) -> i32 {
    (Heap::SIDE_COUNTS_OFFSET + field) as i32
}

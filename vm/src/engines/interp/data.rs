//! The instructions on variables, pairs, vectors and closures, and calls of primitives. Every word
//! is tested before it is used as a cell.

#![allow(unsafe_code)]

use std::hint::cold_path;
use std::sync::atomic::{AtomicU8, Ordering};

use tlisp_isa::{Prim, Shape};

use super::slow;
use super::state::{Interpreter, POLL_NEXT};
use crate::code::registers::{PackedDestination, Register};
use crate::code::{Function, GlobalSlot};
use crate::heap::{Class, Kind, Value, View, Word, layout};
use crate::runtime::Fallible;

impl Interpreter<'_, '_> {
    #[inline(always)]
    pub(super) unsafe fn global(
        &mut self,
        dst: Register,
        slot: GlobalSlot,
        retains: bool,
    ) -> Fallible<()> {
        // SAFETY: the type's contract, and the job's table has every slot.
        unsafe {
            let mut word = *self.core.globals().add(slot as usize);
            if word.is_vacant() {
                word = self.attempt(|job, _| job.fetch_global(slot))?;
            }
            self.share(dst, word, retains);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn set_global(&mut self, slot: GlobalSlot, src: Register) {
        // SAFETY: as in `global`.
        unsafe {
            let place = self.core.globals().add(slot as usize);
            match place.replace(self.get(src)) {
                Word::UNFETCHED => self.outside(|job, _| job.note_assigned(slot)),
                old => self.release(old),
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn is_bound(&mut self, dst: Register, slot: GlobalSlot) -> Fallible<()> {
        let is_bound = self.attempt(|job, _| job.is_bound(slot))?;
        // SAFETY: the type's contract.
        unsafe { self.set(dst, Word::truth(is_bound)) };
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn captured(
        &self,
        dst: Register,
        closure: Register,
        index: u32,
        retains: bool,
    ) {
        // SAFETY: the type's contract. A closure holds its function, and then all that it captured.
        unsafe {
            let payload = self.get(closure).field::<Word>(layout::PAYLOAD);
            self.share(dst, *payload.add(1 + index as usize), retains);
        }
    }

    #[inline(always)]
    pub(super) unsafe fn unbox(&mut self, dst: Register, src: Register) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let variable = self.get(src);
            if variable.is(Kind::Box) && self.core.heap.owns(variable) {
                self.share(dst, variable.read(layout::PAYLOAD), true);
                return Ok(());
            }
            self.apply(Prim::Unbox, dst, [variable; Prim::MAX_ARITY])
        }
    }

    /// `prim` is `car` or `cdr`. `seen` tells the native tier that an operand has been no pair.
    #[inline(always)]
    pub(super) unsafe fn part_of_pair(
        &mut self,
        prim: Prim,
        seen: &AtomicU8,
        dst: Register,
        src: Register,
        retains: bool,
    ) -> Fallible<()> {
        let offset = if prim == Prim::Car {
            layout::CAR
        } else {
            layout::CDR
        };
        // SAFETY: the type's contract.
        unsafe {
            let list = self.get(src);
            if list.is_pair() {
                self.share(dst, list.read(offset), retains);
                return Ok(());
            }
            cold_path();
            if seen.load(Ordering::Relaxed) == 0 {
                seen.store(1, Ordering::Relaxed);
            }
            if list == Word::NIL {
                self.set(dst, list);
                return Ok(());
            }
            self.apply(prim, dst, [list; Prim::MAX_ARITY])
        }
    }

    #[inline(always)]
    pub(super) unsafe fn cons(&mut self, dst: Register, car: Register, cdr: Register) {
        let heap = &self.core.heap;
        if heap.needs_pairs() {
            self.outside(|_, _| heap.stock_pairs());
        }
        // SAFETY: the type's contract, and there is a free pair.
        unsafe { self.set(dst, heap.stocked_pair(self.get(car), self.get(cdr))) }
    }

    #[inline(always)]
    pub(super) unsafe fn vector_ref(
        &mut self,
        dst: Register,
        vector: Register,
        index: Register,
        retains: bool,
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let vector = self.get(vector);
            let index = self.get(index);
            if let Some(item) = item(vector, index)
                && self.is_direct(vector, Class::of_items(Shape::Vector))
            {
                self.share(dst, *item, retains);
                return Ok(());
            }
            self.project(Prim::VectorRef, dst, [vector, index], retains)
        }
    }

    #[inline(always)]
    pub(super) unsafe fn slot(
        &mut self,
        dst: Register,
        record: Register,
        index: Register,
        retains: bool,
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let record = self.get(record);
            let index = self.get(index);
            if let View::Record(_, slots) = Value::borrow(&record).view()
                && index.is_int()
                && let Some(slot) = slots.get(index.untag() as usize)
                && self.is_direct(record, Class::of_slot(index.untag() as usize))
            {
                self.share(dst, slot.word(), retains);
                return Ok(());
            }
            self.project(Prim::Slot, dst, [record, index], retains)
        }
    }

    /// Whether a place of an object can be read from the object itself.
    #[inline(always)]
    unsafe fn is_direct(&self, object: Word, class: Class) -> bool {
        // SAFETY: the type's contract.
        let object = unsafe { Value::borrow(&object) };
        self.core.heap.lookaside.is_direct(object, class)
    }

    /// Sets `dst` to a part of an object, by the primitive.
    #[inline(always)]
    unsafe fn project(
        &mut self,
        prim: Prim,
        dst: Register,
        [object, index]: [Word; 2],
        retains: bool,
    ) -> Fallible<()> {
        // SAFETY: the type's contract. The object, or a draft of it, still holds the part.
        unsafe {
            self.apply(prim, dst, [object, index, index])?;
            if !retains {
                self.release(self.get(dst));
            }
        }
        Ok(())
    }

    /// Loads or stores an item. `seen` tells the native tier of what vector.
    #[inline(always)]
    pub(super) unsafe fn item(
        &mut self,
        prim: Prim,
        seen: &AtomicU8,
        dst: Register,
        operands: [Register; Prim::MAX_ARITY],
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let vector = self.get(operands[0]);
            if prim == Prim::Item
                && let Some(item) = item(vector, self.get(operands[1]))
                && self.is_direct(vector, Class::of_items(Shape::Vector))
            {
                self.share(dst, *item, true);
                return Ok(());
            }
            self.outside(|_, _| slow::profile_item(seen, Value::borrow(&vector)));
            self.primitive(prim, dst, operands)
        }
    }

    /// Makes a closure of `function`, or else a vector, of consecutive registers.
    #[inline(always)]
    pub(super) unsafe fn record(
        &mut self,
        dst: Register,
        first: Register,
        count: Register,
        function: Option<&'static Function>,
    ) {
        // SAFETY: the type's contract.
        unsafe {
            let record = self.outside(|_, frame| slow::record(frame, first, count, function));
            self.set(dst, record);
        }
    }

    #[inline(always)]
    pub(super) unsafe fn are_equal(
        &mut self,
        test: Prim,
        a: Register,
        b: Register,
    ) -> Fallible<bool> {
        // SAFETY: the type's contract.
        unsafe {
            let operands = [self.get(a), self.get(b)];
            let values = Value::borrow_all(&operands);
            if operands[0].is_cell() && operands[1].is_cell() {
                self.attempt(|job, _| slow::are_equal(job, test, &values[0], &values[1]))
            } else {
                Ok(operands[0] == operands[1])
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn primitive(
        &mut self,
        prim: Prim,
        dst: Register,
        [a, b, c]: [Register; Prim::MAX_ARITY],
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe { self.apply(prim, dst, [self.get(a), self.get(b), self.get(c)])? };
        self.check_bell();
        Ok(())
    }

    /// A primitive that consumes its first operand. A vector that nothing else holds is reused in
    /// place, as in Perceus.
    #[inline(always)]
    pub(super) unsafe fn update(
        &mut self,
        prim: Prim,
        dst: Register,
        [a, b, c]: [Register; Prim::MAX_ARITY],
        destination: PackedDestination,
    ) -> Fallible<()> {
        let heap = &self.core.heap;
        // SAFETY: the type's contract.
        unsafe {
            let operands @ [vector, index, new] = [self.get(a), self.get(b), self.get(c)];
            if prim == Prim::VectorSet
                && let Some(item) = item(vector, index)
                && heap.owns(vector)
                && vector.read::<u32>(layout::COUNT) == 1
            {
                heap.retain(new);
                self.release(item.replace(new));
                self.set(dst, vector);
            } else {
                let result = self
                    .attempt(|job, frame| slow::update(job, frame, prim, operands, destination))?;
                self.set(dst, result);
                self.check_bell();
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) unsafe fn echo(&mut self, src: Register) -> Fallible<()> {
        if !self.job.world().settings.echo {
            return Ok(());
        }
        // SAFETY: the type's contract.
        self.attempt(|job, frame| unsafe { job.echo(Value::borrow(&frame.get(src))) })
    }

    /// Sets `dst` to the result of a primitive, which borrows its operands.
    #[inline(always)]
    unsafe fn apply(
        &mut self,
        prim: Prim,
        dst: Register,
        operands: [Word; Prim::MAX_ARITY],
    ) -> Fallible<()> {
        // SAFETY: the type's contract.
        unsafe {
            let result = self.attempt(|job, _| slow::primitive(job, prim, operands))?;
            self.set(dst, result);
        }
        Ok(())
    }

    /// A primitive may take long, or fill the heap. If the bell has rung meanwhile, the next
    /// safepoint polls.
    #[inline(always)]
    fn check_bell(&mut self) {
        if self.core.heap.bell.is_rung() {
            self.fuel = POLL_NEXT;
        }
    }
}

/// # Safety
/// The word is live.
#[inline(always)]
pub(super) unsafe fn is_symbol(word: Word) -> bool {
    // SAFETY: the caller's promise.
    word.is_numbered_symbol() || unsafe { word.is(Kind::Symbol) }
}

/// # Safety
/// The word is live.
#[inline(always)]
pub(super) unsafe fn is_number(word: Word) -> bool {
    // SAFETY: the caller's promise.
    word.is_int() || word.is_float() || unsafe { word.is(Kind::BigInt) || word.is(Kind::Float) }
}

/// The place of an item, if `vector` is a vector that has one at `index`.
#[inline(always)]
unsafe fn item(vector: Word, index: Word) -> Option<*mut Word> {
    // SAFETY: the word is live, and the index is checked against the length.
    unsafe {
        let exists = vector.is(Kind::Vector)
            && index.is_int()
            && (index.untag() as u64) < vector.read::<u32>(layout::LENGTH).into();
        exists.then(|| {
            vector
                .field::<Word>(layout::PAYLOAD)
                .add(index.untag() as usize)
        })
    }
}

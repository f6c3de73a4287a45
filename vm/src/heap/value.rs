//! A counted reference that safe code can hold. Cloning and dropping one go to the heap that the
//! thread has entered.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use dashu_int::IBig;

use super::kinds::{Payload, Storage};
use super::{
    FunctionHeader, Generation, Heap, Kind, Map, Signal, Symbol, SymbolNumber, Table, Tag, View,
    Word, layout,
};

#[repr(transparent)]
pub struct Value(Word, PhantomData<*const ()>);

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        if self.0.is_cell() {
            // SAFETY: this value keeps the word live.
            Heap::with(|heap| unsafe { heap.retain(self.0) });
        }
        Self(self.0, PhantomData)
    }
}

impl Drop for Value {
    #[inline]
    fn drop(&mut self) {
        if self.0.is_cell() {
            // SAFETY: this value holds one reference.
            Heap::with(|heap| unsafe { heap.release(self.0) });
        }
    }
}

impl Default for Value {
    fn default() -> Self {
        Self::NIL
    }
}

impl Value {
    pub const NIL: Self = Self(Word::NIL, PhantomData);
    pub const UNSUPPLIED: Self = Self(Word::UNSUPPLIED, PhantomData);
    pub const UNFETCHED: Self = Self(Word::UNFETCHED, PhantomData);

    /// Takes over a reference.
    ///
    /// # Safety
    /// The word is live, and the caller holds a reference to it that it does not use again.
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        Self(word, PhantomData)
    }

    /// Views a word as a value without taking its reference.
    ///
    /// # Safety
    /// The word stays live while the value is borrowed.
    #[inline(always)]
    pub unsafe fn borrow(word: &Word) -> &Self {
        // SAFETY: a value is a word.
        unsafe { &*std::ptr::from_ref(word).cast() }
    }

    /// Views words as values without taking their references.
    ///
    /// # Safety
    /// The words stay live while the values are borrowed.
    #[inline(always)]
    pub unsafe fn borrow_all(words: &[Word]) -> &[Self] {
        // SAFETY: a value is a word.
        unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
    }

    #[inline(always)]
    pub fn word(&self) -> Word {
        self.0
    }

    /// Gives up the value, and with it the duty to release it.
    #[inline(always)]
    pub fn into_word(self) -> Word {
        ManuallyDrop::new(self).0
    }

    #[inline]
    pub fn is_nil(&self) -> bool {
        self.0 == Word::NIL
    }

    pub fn truth(holds: bool) -> Self {
        Self(Word::truth(holds), PhantomData)
    }

    pub fn numbered_symbol(number: SymbolNumber) -> Self {
        Self(Word::symbol(number), PhantomData)
    }

    pub(super) fn spelt_symbol(name: &str) -> Self {
        Self::plain(Kind::Symbol, name.as_bytes())
    }

    /// An object of items that hold no value.
    #[inline]
    fn plain<T: Copy>(kind: Kind, items: &[T]) -> Self {
        assert!(
            matches!(kind.description().storage, Storage::Plain { item_bits } if item_bits == 8 * size_of::<T>())
        );
        let word = Heap::with(|heap| heap.object(kind, items.len()));
        let payload = word.field::<T>(layout::PAYLOAD);
        // SAFETY: the fresh payload has room for the items, whose size was just checked.
        unsafe { payload.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        Self(word, PhantomData)
    }

    pub fn char(character: char) -> Self {
        Self(Word::char(character), PhantomData)
    }

    #[inline]
    pub fn int(number: i64) -> Self {
        Word::int(number).map_or_else(|| Self::big(number.into()), |word| Self(word, PhantomData))
    }

    /// An integer of any size, in the smallest form that holds it.
    pub fn big(number: IBig) -> Self {
        match i64::try_from(&number).ok().and_then(Word::int) {
            Some(word) => Self(word, PhantomData),
            None => Self::holding(number),
        }
    }

    #[inline]
    pub fn float(number: f64) -> Self {
        Word::float(number).map_or_else(
            || Self::plain(Kind::Float, &[number]),
            |word| Self(word, PhantomData),
        )
    }

    #[inline]
    pub fn single(number: f32) -> Self {
        Self(Word::single(number), PhantomData)
    }

    pub fn map(map: Map) -> Self {
        Self::holding(map)
    }

    pub fn table(table: Table) -> Self {
        Self::holding(table)
    }

    pub fn signal(signal: Signal) -> Self {
        Self::holding(signal)
    }

    fn holding<T: Payload>(payload: T) -> Self {
        const {
            let storage = T::KIND.description().storage;
            assert!(matches!(storage, Storage::Rust { words, .. } if 8 * words >= size_of::<T>()));
        }
        let outside_words = payload.outside_words();
        Heap::with(|heap| {
            heap.charge(8 * outside_words as isize);
            let word = heap.object(T::KIND, outside_words);
            // SAFETY: the fresh payload has room for a `T`, as was just checked.
            unsafe { word.field::<T>(layout::PAYLOAD).write(payload) };
            Self(word, PhantomData)
        })
    }

    #[inline]
    pub fn pair(car: Self, cdr: Self) -> Self {
        Self(
            Heap::with(|heap| heap.pair(car.into_word(), cdr.into_word())),
            PhantomData,
        )
    }

    pub fn list(
        items: impl IntoIterator<Item = Self, IntoIter: DoubleEndedIterator>,
        tail: Self,
    ) -> Self {
        items
            .into_iter()
            .rfold(tail, |rest, item| Self::pair(item, rest))
    }

    pub fn string(characters: &[char]) -> Self {
        Self::plain(Kind::String, characters)
    }

    /// A string of the first `length` characters, made with no copy in between.
    pub fn string_of(length: usize, mut characters: impl Iterator<Item = char>) -> Self {
        let word = Heap::with(|heap| heap.object(Kind::String, length));
        for index in 0..length {
            // SAFETY: the fresh payload has room for `length` characters, and each is written.
            unsafe {
                word.field::<char>(layout::PAYLOAD)
                    .add(index)
                    .write(characters.next().unwrap_or_default())
            };
        }
        Self(word, PhantomData)
    }

    pub fn text(text: &str) -> Self {
        if text.is_ascii() {
            return Self::string_of(text.len(), text.bytes().map(char::from));
        }
        Self::string_of(text.chars().count(), text.chars())
    }

    #[inline]
    fn record(kind: Kind, length: usize, mut items: impl Iterator<Item = Self>) -> Self {
        let word = Heap::with(|heap| heap.object(kind, length));
        for index in 0..length {
            // SAFETY: the fresh payload has room for `length` values, and each is written.
            unsafe {
                word.field::<Self>(layout::PAYLOAD)
                    .add(index)
                    .write(items.next().unwrap_or_default())
            };
        }
        Self(word, PhantomData)
    }

    pub fn vector(items: impl ExactSizeIterator<Item = Self>) -> Self {
        Self::record(Kind::Vector, items.len(), items)
    }

    #[inline]
    pub fn closure(
        function: &'static FunctionHeader,
        captured: impl ExactSizeIterator<Item = Self>,
    ) -> Self {
        // The engines read what a closure has captured without a check.
        assert_eq!(captured.len(), function.captures());
        let address = Self::address(std::ptr::from_ref(function).expose_provenance());
        Self::record(
            Kind::Closure,
            1 + captured.len(),
            [address].into_iter().chain(captured),
        )
    }

    /// # Safety
    /// The values are those that the interpreter's safepoint before `return_address` holds, and
    /// `below` is `()` or another frame.
    pub unsafe fn frame(
        return_address: usize,
        below: Self,
        values: impl ExactSizeIterator<Item = Self>,
    ) -> Self {
        Self::record(
            Kind::Frame,
            2 + values.len(),
            [Self::address(return_address), below]
                .into_iter()
                .chain(values),
        )
    }

    pub fn new_box(content: Self) -> Self {
        Self::record(Kind::Box, 1, [content].into_iter())
    }

    /// An even address, as a word that freeing and transferring pass over.
    fn address(address: usize) -> Self {
        Self(
            Word((address + layout::ADDRESS_DISGUISE) as u64),
            PhantomData,
        )
    }

    #[inline(always)]
    pub fn as_pair(&self) -> Option<(&Self, &Self)> {
        // SAFETY: a pair's parts live as long as it does, and change only through a unique `&mut`,
        // or by a store, whose caller holds no such reference.
        self.0
            .is_pair()
            .then(|| unsafe { (&*self.0.field(layout::CAR), &*self.0.field(layout::CDR)) })
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        let word = self.0;
        if word.is_int() {
            View::Int(word.untag())
        } else if let Some((car, cdr)) = self.as_pair() {
            View::Pair(car, cdr)
        } else if word.is_object() {
            // SAFETY: that was just tested.
            unsafe { self.view_object() }
        } else if word.is_float() {
            View::Float(word.untag_float())
        } else if word.has(Tag::SYMBOL) {
            View::Symbol(Symbol::Numbered(SymbolNumber(word.untag_atom())))
        } else if word.has(Tag::CHAR) {
            View::Char(char::from_u32(word.untag_atom()).unwrap_or_default())
        } else if self.is_nil() {
            View::Nil
        } else if word.has(Tag::SINGLE) {
            View::Single(word.untag_single())
        } else {
            View::Marker
        }
    }

    /// Whether this is a cell of the current job.
    #[inline]
    pub fn is_own(&self) -> bool {
        // SAFETY: the word is live.
        Heap::with(|heap| unsafe { heap.owns(self.0) })
    }

    /// That of a cell. Any other value counts as a constant.
    #[inline(always)]
    pub fn generation(&self) -> Generation {
        if self.0.is_cell() {
            // SAFETY: the cell is live.
            unsafe { self.0.read(layout::GENERATION) }
        } else {
            Generation::OF_CONSTANTS
        }
    }

    #[inline]
    pub fn is_constant(&self) -> bool {
        self.generation() == Generation::OF_CONSTANTS
    }

    /// Whether this is the only reference to a cell of the current job.
    #[inline]
    pub(super) fn is_unique(&self) -> bool {
        // SAFETY: the word is live, and the count is read only by its owner.
        Heap::with(|heap| unsafe { heap.owns(self.0) && self.0.read::<u32>(layout::COUNT) == 1 })
    }

    /// The `cdr` of a pair that nothing else holds.
    #[inline]
    pub fn unique_cdr(&mut self) -> Option<&mut Self> {
        // SAFETY: no other reference to the pair exists.
        (self.0.is_pair() && self.is_unique()).then(|| unsafe { &mut *self.0.field(layout::CDR) })
    }

    /// The first tail of a list that is no pair, or is one that something else holds.
    #[inline]
    pub fn unique_end(&mut self) -> &mut Self {
        let mut end = self;
        while end.0.is_pair() && end.is_unique() {
            // SAFETY: no other reference to the pair exists.
            end = unsafe { &mut *end.0.field(layout::CDR) };
        }
        end
    }

    /// The items of a vector that nothing else holds.
    #[inline]
    pub fn unique_items(&mut self) -> Option<&mut [Self]> {
        let View::Vector(items) = self.view() else {
            return None;
        };
        // SAFETY: no other reference to the vector exists.
        self.is_unique().then(|| unsafe {
            std::slice::from_raw_parts_mut(self.0.field(layout::PAYLOAD), items.len())
        })
    }

    /// Changes a table, after copying it if something else holds it.
    pub fn update_table(&mut self, change: impl FnOnce(&mut Table)) {
        let View::Table(table) = self.view() else {
            return;
        };
        if !self.is_unique() {
            *self = Self::table(table.clone());
        }
        // SAFETY: no other reference to the table exists.
        let table = unsafe { &mut *self.0.field::<Table>(layout::PAYLOAD) };
        // SAFETY: nor to its header.
        let charged = unsafe { &mut *self.0.field::<u32>(layout::LENGTH) };
        change(table);
        let words = table.allocated_words();
        Heap::with(|heap| heap.charge(8 * (words as isize - *charged as isize)));
        *charged = words as u32;
    }

    /// What a box of the current job holds.
    #[inline]
    pub fn box_content(&self) -> Option<Self> {
        let content = self.own_box()?;
        let value = content.take();
        content.set(value.clone());
        Some(value)
    }

    /// The content of a box of the current job. Another job's box may be changing, and must not be
    /// read.
    #[inline]
    pub fn own_box(&self) -> Option<&std::cell::Cell<Self>> {
        // SAFETY: the box is live, only this thread uses its content, and a `Cell` lends no
        // reference into it.
        unsafe {
            (self.0.is(Kind::Box) && Heap::with(|heap| heap.owns(self.0)))
                .then(|| &*self.0.field(layout::PAYLOAD))
        }
    }
}

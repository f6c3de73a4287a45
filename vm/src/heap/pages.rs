//! A simple vector or a record as a row of *pages*, which are the unit of copying and of marking. The
//! copy of a page is a simple vector, so it is counted, limited and handed back as any cell is.

use tlisp_isa::Shape;

use super::{Value, View, Word, layout, packed};

pub const PAGE_ITEMS: usize = 512;

const SET_WORDS: usize = PAGE_ITEMS / u64::BITS as usize;

/// One page of an object. A hash table has just page 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PageId {
    pub object: Word,
    pub number: u32,
}

impl PageId {
    #[inline]
    pub fn numbered(object: &Value, number: u32) -> Self {
        Self {
            object: object.word(),
            number,
        }
    }

    /// The page on which an item lies.
    #[inline]
    pub fn of(object: &Value, index: usize) -> Self {
        Self::numbered(object, (index / PAGE_ITEMS) as u32)
    }

    /// Each page of an object.
    pub fn all_of(object: &Value) -> impl Iterator<Item = Self> {
        let starts = (0..object.item_count().max(1)).step_by(PAGE_ITEMS);
        starts.map(|start| Self::of(object, start))
    }

    /// The index of its first item.
    #[inline]
    pub fn start(self) -> usize {
        self.number as usize * PAGE_ITEMS
    }
}

/// Some items of a page.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct ItemSet(pub [u64; SET_WORDS]);

impl ItemSet {
    pub const ALL: Self = Self([u64::MAX; SET_WORDS]);

    /// The places of the items whose `bit` is 1, and not 0.
    #[inline]
    pub(super) fn of<T>(items: &[T], bit: impl Fn(&T) -> u8) -> Self {
        /// Multiplying by this gathers the low bits of eight bytes in the top one.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut bits = [0; PAGE_ITEMS];
        for (place, item) in bits.iter_mut().zip(items) {
            *place = bit(item);
        }
        let gather = |eight: &[u8; 8]| {
            u64::from_le_bytes(*eight)
                .wrapping_mul(GATHER)
                .to_be_bytes()[0]
        };
        let (eights, _) = bits.as_chunks();
        let (words, _) = eights.as_chunks::<8>();
        Self(std::array::from_fn(|word| {
            u64::from_le_bytes(words[word].each_ref().map(gather))
        }))
    }

    /// Whether it has every item below a limit.
    pub(super) fn has_all(&self, limit: usize) -> bool {
        *self == Self::ALL || self.below(limit).count() == limit
    }

    /// As `below`, and quicker for a whole page.
    #[inline]
    pub(super) fn for_each_below(&self, limit: usize, visit: impl FnMut(usize)) {
        if *self == Self::ALL {
            (0..limit.min(PAGE_ITEMS)).for_each(visit);
        } else {
            self.below(limit).for_each(visit);
        }
    }

    /// Its members below a limit, in order.
    #[inline]
    pub fn below(&self, limit: usize) -> impl Iterator<Item = usize> {
        let mut words = self.0;
        let mut at = 0;
        let members = std::iter::from_fn(move || {
            while *words.get(at)? == 0 {
                at += 1;
            }
            let bit = words[at].trailing_zeros() as usize;
            words[at] &= words[at] - 1;
            Some(at * u64::BITS as usize + bit)
        });
        members.take_while(move |member| *member < limit)
    }
}

/// The bits that an item of a simple vector takes, or a slot of a record.
#[inline(always)]
pub const fn item_bits(shape: Shape) -> usize {
    match shape {
        Shape::String => 8 * size_of::<char>(),
        _ if packed::item_bits(shape) == 0 => 8 * size_of::<Word>(),
        _ => packed::item_bits(shape),
    }
}

/// It has no early exit, so that it takes many words at a time.
fn has_cell(values: &[Value]) -> bool {
    values
        .iter()
        .fold(false, |found, value| found | value.word().is_cell())
}

/// The items of one page, in the object itself or in a copy.
#[derive(Clone, Copy)]
pub(super) struct Page<'a> {
    pub holder: &'a Value,
    pub start: usize,
}

impl<'a> Page<'a> {
    pub fn in_copy(copy: &'a Value) -> Self {
        Self {
            holder: copy,
            start: 0,
        }
    }

    pub fn in_object(object: &'a Value, id: PageId) -> Self {
        Self {
            holder: object,
            start: id.start(),
        }
    }

    pub fn len(self) -> usize {
        let rest = self.holder.item_count().saturating_sub(self.start);
        rest.min(PAGE_ITEMS)
    }

    pub fn copy(self) -> Value {
        let range = self.start..self.start + self.len();
        match (self.holder.view(), self.holder.stretch()) {
            (View::Vector(values) | View::Record(_, values), _)
                if has_cell(&values[range.clone()]) =>
            {
                Value::vector(values[range].iter().cloned())
            }
            (View::Vector(values) | View::Record(_, values), _) => {
                // SAFETY: these words need no count.
                let bare = |value: &Value| unsafe { Value::from_word(value.word()) };
                Value::vector(values[range].iter().map(bare))
            }
            (_, Some(stretch)) => stretch.slice(range),
            (_, None) => unreachable!("only vectors and records have items"),
        }
    }

    /// Whether any of these items is not the same word, or the same bits, in both.
    pub fn differs_from(self, other: Self, items: &ItemSet) -> bool {
        let bits = |page: Self, index: usize| match page.holder.view() {
            View::Vector(values) | View::Record(_, values) => values[page.start + index].word().0,
            View::String(characters) => characters[page.start + index].into(),
            View::Packed(numbers) => numbers.bits(page.start + index),
            _ => unreachable!("only vectors and records have items"),
        };
        let mut items = items.below(self.len());
        items.any(|index| bits(self, index) != bits(other, index))
    }

    /// Overwrites some items with those of a copy of the page. Returns a cell among the new ones, if
    /// there is any.
    ///
    /// # Safety
    /// No other job can reach the holder, which is the current job's. Nothing has borrowed an item
    /// that this changes. The copy is another cell, and [suits](Value::is_copy_of_page) the page.
    pub unsafe fn take_from<'c>(self, copy: &'c Value, items: &ItemSet) -> Option<&'c Value> {
        let length = copy.item_count();
        let shape = copy.shape()?;
        let size = |count: usize| (count * item_bits(shape)).div_ceil(8);
        let source = copy.word().field::<u8>(layout::PAYLOAD);
        let payload = self.holder.word().field::<u8>(layout::PAYLOAD);
        let target = payload.wrapping_add(size(self.start));
        let mut new_cell = None;
        // SAFETY: the page has as many items as the copy, of the same kind, and the caller's promise.
        unsafe {
            match copy.view() {
                View::Vector(values)
                    if !items.has_all(length)
                        || has_cell(values)
                        || has_cell(std::slice::from_raw_parts(target.cast(), length)) =>
                {
                    items.for_each_below(length, |index| {
                        let value = &values[index];
                        drop(target.cast::<Value>().add(index).replace(value.clone()));
                        if value.word().is_cell() {
                            new_cell = Some(value);
                        }
                    });
                }
                _ if items.has_all(length) => {
                    target.copy_from_nonoverlapping(source, size(length));
                }
                View::Packed(numbers) => {
                    let bytes = std::slice::from_raw_parts_mut(target, size(length));
                    for index in items.below(length) {
                        packed::write(shape, bytes, index, numbers.bits(index));
                    }
                }
                _ => {
                    for index in items.below(length) {
                        *target.cast::<char>().add(index) = *source.cast::<char>().add(index);
                    }
                }
            }
        }
        new_cell
    }
}

impl Value {
    /// How many items a simple vector has, or slots a record. Any other value has none.
    #[inline]
    pub fn item_count(&self) -> usize {
        match self.view() {
            View::Vector(values) | View::Record(_, values) => values.len(),
            View::String(characters) => characters.len(),
            View::Packed(numbers) => numbers.len(),
            _ => 0,
        }
    }

    /// What one of those holds in the object itself, whatever drafts there are.
    #[inline]
    pub(super) fn own_item(&self, index: usize) -> Self {
        match self.view() {
            View::Vector(values) | View::Record(_, values) => values[index].clone(),
            View::String(characters) => Self::char(characters[index]),
            View::Packed(numbers) => numbers.get(index),
            _ => unreachable!("only vectors and records have items"),
        }
    }

    /// Whether this has the shape and the length of a copy of a page of `object`.
    pub fn is_copy_of_page(&self, object: &Self, number: u32) -> bool {
        let start = number as usize * PAGE_ITEMS;
        let length = object.item_count().saturating_sub(start).min(PAGE_ITEMS);
        let shape = match object.shape() {
            Some(Shape::Instance) => Shape::Vector,
            Some(shape) if shape.is_simple_vector() => shape,
            _ => return false,
        };
        length > 0 && self.shape() == Some(shape) && self.item_count() == length
    }
}

//! Vectors of unboxed numbers. Every pattern of bits is an item, and the bits after the last item
//! are zero, so two such vectors are alike if their bytes are.

use std::ops::Range;

use tlisp_isa::Shape;

use super::{Heap, Kind, Value, View, layout};

/// The size of an item. A shape that is not packed has none.
pub const fn item_bits(shape: Shape) -> usize {
    match shape {
        Shape::Bits => 1,
        Shape::U8 | Shape::I8 => 8,
        Shape::U16 | Shape::I16 => 16,
        Shape::U32 | Shape::I32 | Shape::Singles => 32,
        Shape::U64 | Shape::I64 | Shape::Fixnums | Shape::Doubles => 64,
        Shape::Ratio
        | Shape::Complex
        | Shape::Instance
        | Shape::Window
        | Shape::Grid
        | Shape::Map
        | Shape::Vector
        | Shape::String => 0,
    }
}

pub const fn byte_count(shape: Shape, length: usize) -> usize {
    (length * item_bits(shape)).div_ceil(8)
}

/// Whether the items are integers that may be negative.
pub const fn is_signed(shape: Shape) -> bool {
    matches!(
        shape,
        Shape::I8 | Shape::I16 | Shape::I32 | Shape::I64 | Shape::Fixnums
    )
}

/// The bits of a value as an item of a shape, if it can be one.
#[inline]
pub fn encode(shape: Shape, item: &Value) -> Option<u64> {
    let integer: i128 = match (shape, item.view()) {
        (Shape::Doubles, View::Float(number)) => return Some(number.to_bits()),
        (Shape::Singles, View::Single(number)) => return Some(number.to_bits().into()),
        (Shape::Doubles | Shape::Singles, _) => return None,
        (_, View::Int(number)) => number.into(),
        (Shape::U64 | Shape::I64, View::BigInt(number)) => number.try_into().ok()?,
        _ => return None,
    };
    let count = 1_i128 << item_bits(shape);
    let least = if is_signed(shape) { -count / 2 } else { 0 };
    (least..least + count)
        .contains(&integer)
        .then_some(integer as u64)
}

/// Writes an item into the bytes of a vector.
#[inline]
pub(super) fn write(shape: Shape, bytes: &mut [u8], index: usize, bits: u64) {
    match item_bits(shape) / 8 {
        0 => {
            let byte = &mut bytes[index / 8];
            *byte = *byte & !(1 << (index % 8)) | (bits as u8 & 1) << (index % 8);
        }
        1 => bytes[index] = bits as u8,
        2 => bytes.as_chunks_mut().0[index] = (bits as u16).to_le_bytes(),
        4 => bytes.as_chunks_mut().0[index] = (bits as u32).to_le_bytes(),
        _ => bytes.as_chunks_mut().0[index] = bits.to_le_bytes(),
    }
}

/// The items of such a vector.
#[derive(Clone, Copy, PartialEq)]
pub struct Packed<'a> {
    pub(super) shape: Shape,
    pub(super) length: usize,
    pub(super) bytes: &'a [u8],
}

impl<'a> Packed<'a> {
    /// `None` unless the bytes are those of so many items.
    pub fn new(shape: Shape, length: u32, bytes: &'a [u8]) -> Option<Self> {
        let length = length as usize;
        (shape.is_packed() && bytes.len() == byte_count(shape, length)).then_some(Self {
            shape,
            length,
            bytes,
        })
    }

    pub fn shape(self) -> Shape {
        self.shape
    }

    pub fn len(self) -> usize {
        self.length
    }

    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn bits(self, index: usize) -> u64 {
        let bytes = self.bytes;
        match item_bits(self.shape) / 8 {
            0 => (bytes[index / 8] >> (index % 8) & 1).into(),
            1 => bytes[index].into(),
            2 => u16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            4 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            _ => u64::from_le_bytes(bytes.as_chunks().0[index]),
        }
    }

    #[inline]
    pub fn get(self, index: usize) -> Value {
        let bits = self.bits(index);
        let spare = u64::BITS as usize - item_bits(self.shape);
        match self.shape {
            Shape::Doubles => Value::float(f64::from_bits(bits)),
            Shape::Singles => Value::single(f32::from_bits(bits as u32)),
            shape if is_signed(shape) => Value::int((bits << spare) as i64 >> spare),
            _ => i64::try_from(bits).map_or_else(|_| Value::big(bits.into()), Value::int),
        }
    }

    /// A new vector of some of the items.
    pub fn slice(self, range: Range<usize>) -> Value {
        let size = item_bits(self.shape) / 8;
        if size == 0 {
            return Value::packed(self.shape, range.len(), range.map(|index| self.bits(index)));
        }
        let bytes = &self.bytes[size * range.start..size * range.end];
        let word = Heap::with(|heap| heap.object(Kind::of(self.shape), range.len()));
        // SAFETY: the fresh payload has so many bytes.
        unsafe {
            let payload = word.field::<u8>(layout::PAYLOAD);
            payload.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Value::from_word(word)
        }
    }
}

impl Value {
    /// A vector of `length` items, with these bits and then zeros.
    pub fn packed(shape: Shape, length: usize, items: impl Iterator<Item = u64>) -> Self {
        assert!(shape.is_packed());
        let word = Heap::with(|heap| heap.object(Kind::of(shape), length));
        let payload = word.field::<u8>(layout::PAYLOAD);
        let size = byte_count(shape, length);
        // SAFETY: the fresh payload has so many bytes, and each is written.
        let (vector, bytes) = unsafe {
            payload.write_bytes(0, size);
            (
                Self::from_word(word),
                std::slice::from_raw_parts_mut(payload, size),
            )
        };
        for (index, bits) in items.take(length).enumerate() {
            write(shape, bytes, index, bits);
        }
        vector
    }
}

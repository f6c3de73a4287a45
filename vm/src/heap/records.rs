//! Records, and the vectors of every shape seen as one. A program can store anything into the slots
//! of an array, so each use checks them.

use std::ops::Range;

use tlisp_isa::Shape;

use super::{Kind, Value, View, layout, packed};

/// The slots of a window.
pub mod window {
    pub const DATA: usize = 0;
    pub const OFFSET: usize = 1;
    pub const SIZE: usize = 2;
    pub const FILL_POINTER: usize = 3;
    pub const SLOTS: usize = 5;
}

/// How many arrays may be displaced to each other in a row. It keeps a circle from being followed
/// for ever.
const LONGEST_CHAIN: usize = 256;

/// Whether a record of a shape may start with these slots. Those of a number never change, so
/// arithmetic can rely on this.
fn suits(shape: Shape, slots: &[Value]) -> bool {
    let is_integer = |part: &Value| matches!(part.view(), View::Int(_) | View::BigInt(_));
    let is_rational = |part: &Value| is_integer(part) || part.shape() == Some(Shape::Ratio);
    match (shape, slots) {
        (Shape::Ratio, [above, below]) => {
            is_integer(above)
                && match below.view() {
                    View::Int(number) => number > 1,
                    View::BigInt(number) => *number > 1.into(),
                    _ => false,
                }
        }
        (Shape::Complex, [real, imaginary]) => match (real.view(), imaginary.view()) {
            (View::Float(_), View::Float(_)) | (View::Single(_), View::Single(_)) => true,
            _ => is_rational(real) && is_rational(imaginary),
        },
        (Shape::Instance | Shape::Grid, [_, ..]) => true,
        (Shape::Window, _) => slots.len() == window::SLOTS,
        _ => false,
    }
}

/// The items of a vector, as a stretch of a simple one.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    pub simple: &'a Value,
    pub start: usize,
    pub size: usize,
    /// How many items lie below the fill pointer.
    pub length: usize,
}

impl Value {
    #[inline(always)]
    pub fn shape(&self) -> Option<Shape> {
        self.kind()?.shape()
    }

    /// The record whose slots are the items of this vector, if a record of the shape can have those.
    /// A vector that nothing else holds is reused.
    #[inline]
    pub fn into_record(self, shape: Shape) -> Option<Self> {
        let View::Vector(slots) = self.view() else {
            return None;
        };
        if !suits(shape, slots) {
            return None;
        }
        let record = if self.is_unique() {
            self
        } else {
            Self::vector(slots.iter().cloned())
        };
        // SAFETY: no other reference to the vector exists, and a record is stored as a vector is.
        unsafe { *record.word().field(layout::KIND) = Kind::of(shape) };
        Some(record)
    }

    /// The simple vector of a shape with these items, or the first that it cannot hold.
    pub fn simple_vector<'v>(shape: Shape, items: &[&'v Self]) -> Result<Self, &'v Self> {
        let character = |item: &&'v Self| match item.view() {
            View::Char(character) => Ok(character),
            _ => Err(*item),
        };
        if shape.is_packed() {
            let encode = |item: &&'v Self| packed::encode(shape, item).ok_or(*item);
            let bits: Vec<u64> = items.iter().map(encode).collect::<Result<_, _>>()?;
            Ok(Self::packed(shape, bits.len(), bits.into_iter()))
        } else if shape == Shape::String {
            let characters: Vec<char> = items.iter().map(character).collect::<Result<_, _>>()?;
            Ok(Self::string(&characters))
        } else {
            Ok(Self::vector(items.iter().copied().cloned()))
        }
    }

    /// The items of a vector of any shape.
    #[inline]
    pub fn stretch(&self) -> Option<Stretch<'_>> {
        let size = match self.view() {
            View::Vector(items) => items.len(),
            View::String(characters) => characters.len(),
            View::Packed(items) => items.len(),
            View::Record(Shape::Window, slots) => return stretch_of_window(slots),
            _ => return None,
        };
        Some(Stretch {
            simple: self,
            start: 0,
            size,
            length: size,
        })
    }

    /// The characters of a string, whether it is simple or not.
    #[inline]
    pub fn characters(&self) -> Option<&[char]> {
        let stretch = self.stretch()?;
        let View::String(characters) = stretch.simple.view() else {
            return None;
        };
        Some(&characters[stretch.start..][..stretch.length])
    }

    /// Whether a walk along the `cdr`s would never end. This is Floyd's test.
    #[cold]
    pub fn is_circular(&self) -> bool {
        let tails = || std::iter::successors(Some(self), |list| Some(list.as_pair()?.1));
        let mut pairs = tails().zip(tails().step_by(2)).skip(1);
        pairs.any(|(slow, fast)| slow.word() == fast.word())
    }
}

fn count_in(slot: &Value) -> Option<usize> {
    let word = slot.word();
    word.is_int().then(|| word.untag().try_into().ok())?
}

fn stretch_of_window(slots: &[Value]) -> Option<Stretch<'_>> {
    let size = count_in(&slots[window::SIZE])?;
    let length = count_in(&slots[window::FILL_POINTER]).map_or(size, |fill| fill.min(size));
    let mut start = count_in(&slots[window::OFFSET])?;
    let mut data = &slots[window::DATA];
    for _ in 0..LONGEST_CHAIN {
        let View::Record(shape @ (Shape::Window | Shape::Grid), inner) = data.view() else {
            let has_room = start.checked_add(size)? <= data.stretch()?.size;
            return has_room.then_some(Stretch {
                simple: data,
                start,
                size,
                length,
            });
        };
        if shape == Shape::Window {
            start = start.checked_add(count_in(&inner[window::OFFSET])?)?;
        }
        data = &inner[window::DATA];
    }
    None
}

impl Stretch<'_> {
    /// The shape of the simple vector.
    pub fn shape(self) -> Shape {
        self.simple.shape().unwrap_or(Shape::Vector)
    }

    /// The item at an index below `size`.
    #[inline]
    pub fn get(self, index: usize) -> Value {
        let index = self.start + index;
        match self.simple.view() {
            View::Vector(items) => items[index].clone(),
            View::String(characters) => Value::char(characters[index]),
            View::Packed(items) => items.get(index),
            _ => unreachable!("a stretch lies in a simple vector"),
        }
    }

    /// The items below the fill pointer.
    pub fn items(self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        (0..self.length).map(move |index| self.get(index))
    }

    /// A new simple vector of some of the items.
    pub fn slice(self, range: Range<usize>) -> Value {
        let range = self.start + range.start..self.start + range.end;
        match self.simple.view() {
            View::Vector(items) => Value::vector(items[range].iter().cloned()),
            View::String(characters) => Value::string(&characters[range]),
            View::Packed(items) => items.slice(range),
            _ => unreachable!("a stretch lies in a simple vector"),
        }
    }
}

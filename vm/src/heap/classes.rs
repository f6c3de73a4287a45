//! The places that can be drafted, in *classes*: the items of each shape of simple vector, the entries
//! of hash tables, and each slot of an instance but its tag. A job tracks its loads and stores only
//! in the classes that have been stored into under a loan, so all others cost next to nothing.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use tlisp_isa::Shape;

use super::{Value, View};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Class(u8);

impl Class {
    pub const COUNT: usize = u64::BITS as usize;
    /// This slot and all later ones are of one class.
    pub const LAST_SLOT: usize = Self::COUNT - Self::FIRST_SLOT - 1;
    const FIRST_SLOT: usize = Shape::ALL.len();

    /// Of a simple vector, or of a hash table.
    #[inline(always)]
    pub const fn of_items(shape: Shape) -> Self {
        Self(shape as u8)
    }

    #[inline(always)]
    pub fn of_slot(index: usize) -> Self {
        Self((Self::FIRST_SLOT + index.min(Self::LAST_SLOT)) as u8)
    }

    /// Of an item of a simple vector, or of a slot of a record.
    #[inline(always)]
    pub fn of(shape: Shape, index: usize) -> Self {
        if shape.is_record() {
            Self::of_slot(index)
        } else {
            Self::of_items(shape)
        }
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }
}

/// A set of classes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Classes(pub u64);

impl Classes {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);
    /// The vectors that `equal` looks into.
    pub const TEXT: Self = Self(1 << Shape::String as u8 | 1 << Shape::Bits as u8);

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// Whether it lacks the class of tags, which the engines rely on.
    pub fn can_be_drafted(self) -> bool {
        !self.contains(Class::of_slot(0))
    }

    #[inline(always)]
    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[inline(always)]
    pub fn contains(self, other: impl Into<Self>) -> bool {
        let other = other.into();
        self & other == other
    }
}

impl From<Class> for Classes {
    #[inline(always)]
    fn from(class: Class) -> Self {
        Self(1 << class.0)
    }
}

impl BitAnd for Classes {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Classes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Classes {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Value {
    /// The class of a place, if it can be drafted. The engines read an instance's tag, and the slots
    /// of an array, straight from the object.
    #[inline]
    pub fn draft_class(&self, index: usize) -> Option<Class> {
        match self.shape()? {
            Shape::Instance if index > 0 => Some(Class::of_slot(index)),
            shape if shape.is_record() => None,
            shape => Some(Class::of_items(shape)),
        }
    }

    /// The classes of all its places that can be drafted.
    pub fn draft_classes(&self) -> Classes {
        let places = match self.view() {
            View::Record(Shape::Instance, slots) => slots.len().min(Class::LAST_SLOT + 1),
            _ => 1,
        };
        let classes = (0..places).filter_map(|index| self.draft_class(index));
        classes.fold(Classes::NONE, |all, class| all | class.into())
    }
}

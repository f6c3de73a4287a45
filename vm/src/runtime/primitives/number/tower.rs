//! The types of numbers, in the order of contagion: an operation on two numbers is done in the later
//! of their types.

use tlisp_isa::Shape;

use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Integer,
    Ratio,
    Single,
    Double,
    Complex,
}

impl Level {
    /// `None` for what is no number.
    #[inline(always)]
    pub fn of(view: View) -> Option<Self> {
        match view {
            View::Int(_) | View::BigInt(_) => Some(Self::Integer),
            View::Record(Shape::Ratio, _) => Some(Self::Ratio),
            View::Single(_) => Some(Self::Single),
            View::Float(_) => Some(Self::Double),
            View::Record(Shape::Complex, _) => Some(Self::Complex),
            _ => None,
        }
    }
}

pub fn is_number(view: View) -> bool {
    Level::of(view).is_some()
}

/// The ratio or complex number with two parts that are already as that shape needs them.
#[inline]
pub fn from_parts(shape: Shape, parts: [Value; 2]) -> Value {
    Value::vector(parts.into_iter())
        .into_record(shape)
        .expect("the parts suit the shape")
}

impl Call<'_, '_> {
    /// The type in which an operation on two numbers is done.
    #[inline(always)]
    pub(super) fn level(&self, a: &Value, b: &Value) -> Fallible<Level> {
        match (Level::of(a.view()), Level::of(b.view())) {
            (Some(a), Some(b)) => Ok(a.max(b)),
            (None, _) => Err(self.expected("a number", a)),
            (_, None) => Err(self.expected("a number", b)),
        }
    }

    /// The error for two numbers, of which one is complex and should not be.
    #[cold]
    pub(super) fn not_real<T>(&self, a: &Value, b: &Value) -> Fallible<T> {
        let is_first = a.shape() == Some(Shape::Complex);
        Err(self.expected("a real number", if is_first { a } else { b }))
    }
}

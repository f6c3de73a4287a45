//! Equality, and the tests of a value's type. None of these can fail.

use tlisp_isa::Shape;
use tlisp_isa::prim::PredicatePrim;

use super::call::Operands;
use crate::heap::{View, Word, eql, equal};

#[inline(always)]
pub fn apply(prim: PredicatePrim, [a, b, _]: Operands) -> bool {
    match prim {
        PredicatePrim::Equal => equal(a, b),
        PredicatePrim::Eql => eql(a, b),
        PredicatePrim::IsSingle => matches!(a.view(), View::Single(_)),
        PredicatePrim::IsInstance => {
            matches!(a.view(), View::Record(Shape::Instance, [tag, ..]) if tag.word() == b.word())
        }
        PredicatePrim::IsNull => a.is_nil(),
        PredicatePrim::IsPair => a.word().is_pair(),
        PredicatePrim::IsNumber => {
            matches!(a.view(), View::Int(_) | View::BigInt(_) | View::Float(_))
        }
        PredicatePrim::IsSymbol => matches!(a.view(), View::Symbol(_)),
        PredicatePrim::IsInteger => matches!(a.view(), View::Int(_) | View::BigInt(_)),
        PredicatePrim::IsFloat => matches!(a.view(), View::Float(_)),
        PredicatePrim::IsString => matches!(a.view(), View::String(_)),
        PredicatePrim::IsChar => matches!(a.view(), View::Char(_)),
        PredicatePrim::IsFunction => matches!(a.view(), View::Closure(..)),
        PredicatePrim::IsVector => matches!(a.view(), View::Vector(_) | View::String(_)),
        PredicatePrim::IsTable => matches!(a.view(), View::Table(_)),
        PredicatePrim::IsSignal => matches!(a.view(), View::Signal(_)),
        PredicatePrim::IsUnsupplied => a.word() == Word::UNSUPPLIED,
    }
}

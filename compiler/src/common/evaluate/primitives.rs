//! The primitives that the compiler's evaluator has. Each gives what the VM would, or stops: the VM
//! is left to report the errors.

use tlisp_isa::{Datum, Prim, Shape, symbol};

use super::value::fixnum;
use super::{Outcome, Stop, Val};
use crate::common::Session;
use crate::syntax::FormNode;
use crate::syntax::stack::recurse;

fn of_integers(prim: Prim, a: i64, b: i64) -> Outcome {
    let rounded_down = || a.checked_div_euclid(b).filter(|_| b > 0);
    fixnum(match prim {
        Prim::Add => a.checked_add(b),
        Prim::Sub => a.checked_sub(b),
        Prim::Mul => a.checked_mul(b),
        Prim::Divide => rounded_down().filter(|quotient| quotient * b == a),
        Prim::Floor => rounded_down(),
        Prim::Mod => rounded_down().map(|quotient| a - quotient * b),
        Prim::Truncate => a.checked_div(b),
        Prim::Rem => a.checked_rem(b),
        Prim::LogAnd => Some(a & b),
        Prim::LogOr => Some(a | b),
        Prim::LogXor => Some(a ^ b),
        Prim::Ash if b < 0 => Some(a >> b.unsigned_abs().min(u64::from(i64::BITS) - 1)),
        Prim::Ash => u32::try_from(b)
            .ok()
            .and_then(|b| a.checked_mul(2_i64.checked_pow(b)?)),
        Prim::Expt => u32::try_from(b).ok().and_then(|b| a.checked_pow(b)),
        _ => None,
    })
}

fn item_at(items: &[Val], index: i64) -> Outcome {
    usize::try_from(index)
        .ok()
        .and_then(|index| items.get(index).copied())
        .ok_or(Stop::Beyond)
}

impl Session<'_> {
    pub(super) fn primitive(&mut self, prim: Prim, operands: &[Val]) -> Outcome {
        if let Some(holds) = self.test(prim, operands) {
            return Ok(self.boolean(holds?));
        }
        Ok(match (prim, operands) {
            (Prim::Cons, &[first, rest]) => self.cons(first, rest),
            (Prim::Car | Prim::Cdr, [Val::Nil]) => Val::Nil,
            (Prim::Car, &[list]) => self.parts(list).ok_or(Stop::Beyond)?.0,
            (Prim::Cdr, &[list]) => self.parts(list).ok_or(Stop::Beyond)?.1,
            (Prim::Append | Prim::ReverseOnto, &[list, tail]) => {
                let mut items = self.list_items(list)?;
                if prim == Prim::ReverseOnto {
                    items.reverse();
                }
                self.list_of(&items, tail)
            }
            (Prim::Length, &[sequence]) => Val::Int(self.sequence_items(sequence)?.len() as i64),
            (Prim::Items, &[vector @ Val::Other(_)]) => {
                let items = self.sequence_items(vector)?;
                self.list_of(&items, Val::Nil)
            }
            (Prim::Items, &[list @ (Val::Nil | Val::Pair(_) | Val::Items(..))]) => list,
            (Prim::ExpectPairs, &[count @ Val::Int(0..)]) => count,
            (
                Prim::Item | Prim::Char | Prim::VectorRef,
                &[vector @ Val::Other(_), Val::Int(index)],
            ) => item_at(&self.sequence_items(vector)?, index)?,
            (
                Prim::Slice,
                &[
                    vector @ Val::Other(_),
                    Val::Int(start @ 0..),
                    Val::Int(end @ 0..),
                ],
            ) => {
                let items = self.sequence_items(vector)?;
                let items = items
                    .get(start as usize..end as usize)
                    .ok_or(Stop::Beyond)?;
                self.make_vector(self.shape(vector).ok_or(Stop::Beyond)?, items)?
            }
            (Prim::ListToVector, &[list]) => self.pack(Shape::Vector, list)?,
            (Prim::MakeString, &[list]) => self.pack(Shape::String, list)?,
            (Prim::Pack, &[Val::Int(shape), list]) => {
                self.pack(Shape::numbered(shape).ok_or(Stop::Beyond)?, list)?
            }
            (Prim::ShapeOf, &[value]) => self
                .shape(value)
                .map_or(Val::Nil, |shape| Val::Int(shape as i64)),
            (Prim::MakeBox, &[content]) => self.cons(content, Val::Nil),
            (Prim::Throw, &[tag, value]) => {
                let tag = self.cons(tag, Val::Nil);
                self.machine.pairs.push((tag, value));
                return Err(Stop::Throw(Val::Signal(self.machine.pairs.len() - 1)));
            }
            (Prim::Rethrow, &[signal]) => return Err(Stop::Throw(signal)),
            (Prim::SignalTag, &[Val::Signal(index)]) => self.machine.pairs[index].0,
            (Prim::SignalValue, &[Val::Signal(index)]) => self.machine.pairs[index].1,
            (Prim::Error | Prim::Raise, &[message, ..]) => {
                return Err(Stop::Error(self.string(message)?.to_owned()));
            }
            (_, &[Val::Int(a), Val::Int(b)]) => of_integers(prim, a, b)?,
            (Prim::IntegerLength, &[Val::Int(number)]) => {
                Val::Int((i64::BITS - number.max(!number).leading_zeros()).into())
            }
            _ => self.of_text(prim, operands)?,
        })
    }

    fn pack(&mut self, shape: Shape, list: Val) -> Outcome {
        let items = self.list_items(list)?;
        self.make_vector(shape, &items)
    }

    fn of_text(&mut self, prim: Prim, operands: &[Val]) -> Outcome {
        let text = match (prim, operands) {
            (Prim::CharCode, &[Val::Char(character)]) => {
                return Ok(Val::Int(u32::from(character).into()));
            }
            (Prim::CodeChar, &[Val::Int(code)]) => {
                return u32::try_from(code)
                    .ok()
                    .and_then(char::from_u32)
                    .map(Val::Char)
                    .ok_or(Stop::Beyond);
            }
            (Prim::CharUpcase, &[Val::Char(it @ '\0'..='\x7f')]) => {
                return Ok(Val::Char(it.to_ascii_uppercase()));
            }
            (Prim::CharDowncase, &[Val::Char(it @ '\0'..='\x7f')]) => {
                return Ok(Val::Char(it.to_ascii_lowercase()));
            }
            (Prim::CompareStrings, &[a, b]) => {
                return Ok(Val::Int(self.string(a)?.cmp(self.string(b)?) as i64));
            }
            (Prim::SymbolIn, &[package, name]) => {
                let spelling = symbol::spell(self.string(package)?, self.string(name)?);
                let name = self.syntax.name_spelt(&spelling);
                return Ok(self.symbol_val(name));
            }
            (Prim::NameOf, &[symbol]) => symbol::parts(&self.spelling_of(symbol)?).1.to_owned(),
            (Prim::HomeOf, &[symbol]) => symbol::parts(&self.spelling_of(symbol)?).0.to_owned(),
            (Prim::Join, &[strings]) => {
                let strings = self.list_items(strings)?;
                strings
                    .into_iter()
                    .map(|it| self.string(it))
                    .collect::<Result<_, _>>()?
            }
            (Prim::Format, &[control, arguments]) => {
                let arguments = self.list_items(arguments)?;
                self.message(control, &arguments)?
            }
            _ => return Err(Stop::Beyond),
        };
        Ok(self.make_string(text))
    }

    fn shape(&self, value: Val) -> Option<Shape> {
        match self.other_node(value)? {
            FormNode::Atom(Datum::String(_)) => Some(Shape::String),
            FormNode::Vector(_) => Some(Shape::Vector),
            FormNode::Object(shape, _) => Some(*shape),
            FormNode::Atom(_) | FormNode::Symbol(_) | FormNode::List(..) => None,
        }
    }

    fn atom(&self, value: Val) -> Option<&Datum> {
        if let FormNode::Atom(datum) = self.other_node(value)? {
            Some(datum)
        } else {
            None
        }
    }

    /// The outcome of a primitive that is a test.
    fn test(&mut self, prim: Prim, operands: &[Val]) -> Option<Result<bool, Stop>> {
        let first = *operands.first()?;
        let is_integer = matches!(first, Val::Int(_))
            || matches!(self.atom(first), Some(Datum::Int(_) | Datum::BigInt(_)));
        let is_double = matches!(self.atom(first), Some(Datum::Float(_)));
        Some(Ok(match (prim, operands) {
            (Prim::IsNull, _) => first == Val::Nil,
            (Prim::IsPair, _) => matches!(first, Val::Pair(_) | Val::Items(..)),
            (Prim::IsSymbol, _) => matches!(first, Val::Symbol(_)),
            (Prim::IsChar, _) => matches!(first, Val::Char(_)),
            (Prim::IsFunction, _) => matches!(first, Val::Closure(..)),
            (Prim::IsSignal, _) => matches!(first, Val::Signal(_)),
            (Prim::IsUnsupplied, _) => first == Val::Unsupplied,
            (Prim::IsInteger, _) => is_integer,
            (Prim::IsFloat, _) => is_double,
            (Prim::IsNumber, _) => is_integer || is_double,
            (Prim::IsSingle, _) => matches!(self.atom(first), Some(Datum::Single(_))),
            (Prim::IsString, _) => self.shape(first) == Some(Shape::String),
            (Prim::IsVector, _) => matches!(self.shape(first), Some(Shape::String | Shape::Vector)),
            (Prim::IsInstance, _) if self.shape(first) != Some(Shape::Instance) => false,
            (Prim::IsAlpha, &[Val::Char(it @ '\0'..='\x7f')]) => it.is_ascii_alphabetic(),
            (Prim::IsStandardName, _) => return Some(self.string(first).map(symbol::is_standard)),
            (Prim::Eql, &[a, b]) => return Some(self.are_eql(a, b)),
            (Prim::Alike, &[a, b]) => return Some(self.are_alike(a, b)),
            (Prim::Less, &[Val::Int(a), Val::Int(b)]) => a < b,
            (Prim::Greater, &[Val::Int(a), Val::Int(b)]) => a > b,
            (Prim::LessEq, &[Val::Int(a), Val::Int(b)]) => a <= b,
            (Prim::GreaterEq, &[Val::Int(a), Val::Int(b)]) => a >= b,
            (Prim::NumberEqual | Prim::Same, &[Val::Int(a), Val::Int(b)]) => a == b,
            _ => return None,
        }))
    }

    fn are_eql(&self, a: Val, b: Val) -> Result<bool, Stop> {
        let is_compound_number =
            |value| matches!(self.shape(value), Some(Shape::Ratio | Shape::Complex));
        match (self.atom(a), self.atom(b)) {
            _ if a == b => Ok(true),
            _ if is_compound_number(a) && is_compound_number(b) => Err(Stop::Beyond),
            (Some(Datum::String(_)), _) | (None, _) => Ok(false),
            (a, b) => Ok(a == b),
        }
    }

    fn are_alike(&mut self, mut a: Val, mut b: Val) -> Result<bool, Stop> {
        while let Some(((a_first, a_rest), (b_first, b_rest))) = self.parts(a).zip(self.parts(b)) {
            self.spend()?;
            if !recurse(|| self.are_alike(a_first, b_first))? {
                return Ok(false);
            }
            (a, b) = (a_rest, b_rest);
        }
        match (self.string(a), self.string(b)) {
            (Ok(a), Ok(b)) => Ok(a == b),
            _ if self
                .shape(a)
                .is_some_and(|it| it == Shape::Bits || it == Shape::Window) =>
            {
                Err(Stop::Beyond)
            }
            _ => self.are_eql(a, b),
        }
    }
}

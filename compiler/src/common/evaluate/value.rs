//! The values of the compiler's evaluator. They live in arenas that last for one expansion. A list of
//! the program is a view of its form, so it comes back with its positions.

use std::rc::Rc;

use tlisp_isa::{Datum, FuncId, Shape};

use super::{Outcome, Stop};
use crate::common::Session;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode, Name};

#[derive(Clone, Copy, PartialEq)]
pub enum Val {
    Nil,
    /// The marker of an argument that was left out.
    Unsupplied,
    Int(i64),
    Char(char),
    Symbol(Name),
    /// An index into the pairs.
    Pair(usize),
    /// A list of the program, from one of its items on.
    Items(Form, usize),
    /// Any other form: a string, a vector, or a number that is no fixnum.
    Other(Form),
    /// An index into the rows: the instance that holds multiple values.
    Values(usize),
    /// A function, and the index of the innermost binding that it sees.
    Closure(FuncId, Option<usize>),
    /// An index into the pairs: the tag of a throw, in a list, and its value.
    Signal(usize),
    /// The scope of the call that is being expanded.
    Environment,
}

/// Fixnums have so many bits.
const FIXNUM_BITS: u32 = 63;

pub fn fixnum(number: Option<i64>) -> Outcome {
    let limit = 1 << (FIXNUM_BITS - 1);
    number
        .filter(|it| (-limit..limit).contains(it))
        .map(Val::Int)
        .ok_or(Stop::Beyond)
}

impl Session<'_> {
    pub(in crate::common) fn val_of(&self, form: Form) -> Val {
        match self.syntax.node(form) {
            FormNode::Symbol(name) => Val::Symbol(*name),
            FormNode::List(items, _) if items.is_empty() => Val::Nil,
            FormNode::List(..) => Val::Items(form, 0),
            FormNode::Atom(Datum::Char(character)) => Val::Char(*character),
            FormNode::Atom(Datum::Int(number)) if let Ok(small) = fixnum(Some(*number)) => small,
            FormNode::Atom(_) | FormNode::Vector(_) | FormNode::Object(..) => Val::Other(form),
        }
    }

    pub(in crate::common) fn form_of(&mut self, value: Val) -> Result<Form, Stop> {
        let position = self.machine.position;
        let node = match value {
            Val::Items(form, 0) | Val::Other(form) => return Ok(form),
            Val::Symbol(name) => return Ok(self.syntax.named(name, position)),
            Val::Int(number) => FormNode::Atom(Datum::Int(number)),
            Val::Char(character) => FormNode::Atom(Datum::Char(character)),
            Val::Nil => FormNode::List([].into(), None),
            Val::Pair(_) | Val::Items(..) => {
                let mut items = Vec::new();
                let mut rest = value;
                while let Some((item, later)) = self.parts(rest) {
                    self.spend()?;
                    items.push(recurse(|| self.form_of(item))?);
                    rest = later;
                }
                let tail = if rest == Val::Nil {
                    None
                } else {
                    Some(self.form_of(rest)?)
                };
                FormNode::List(items.into(), tail)
            }
            Val::Unsupplied
            | Val::Values(_)
            | Val::Closure(..)
            | Val::Signal(_)
            | Val::Environment => {
                return Err(Stop::Beyond);
            }
        };
        Ok(self.syntax.add(node, position))
    }

    pub(super) fn cons(&mut self, first: Val, rest: Val) -> Val {
        self.machine.pairs.push((first, rest));
        Val::Pair(self.machine.pairs.len() - 1)
    }

    pub(super) fn list_of(&mut self, items: &[Val], tail: Val) -> Val {
        items
            .iter()
            .rfold(tail, |rest, item| self.cons(*item, rest))
    }

    pub(super) fn parts(&self, list: Val) -> Option<(Val, Val)> {
        match list {
            Val::Pair(index) => Some(self.machine.pairs[index]),
            Val::Items(form, index) if let FormNode::List(items, tail) = self.syntax.node(form) => {
                let rest = match tail {
                    _ if index + 1 < items.len() => Val::Items(form, index + 1),
                    Some(tail) => self.val_of(*tail),
                    None => Val::Nil,
                };
                Some((self.val_of(items[index]), rest))
            }
            _ => None,
        }
    }

    /// The items of a proper list.
    pub(super) fn list_items(&mut self, mut list: Val) -> Result<Vec<Val>, Stop> {
        let mut items = Vec::new();
        while let Some((item, rest)) = self.parts(list) {
            self.spend()?;
            items.push(item);
            list = rest;
        }
        if list == Val::Nil {
            Ok(items)
        } else {
            Err(Stop::Beyond)
        }
    }

    /// The items of a list, a string or a simple vector.
    pub(super) fn sequence_items(&mut self, sequence: Val) -> Result<Vec<Val>, Stop> {
        match self.other_node(sequence) {
            Some(FormNode::Atom(Datum::String(text))) => Ok(text.chars().map(Val::Char).collect()),
            Some(FormNode::Vector(items)) => {
                Ok(items.iter().map(|item| self.val_of(*item)).collect())
            }
            _ => self.list_items(sequence),
        }
    }

    pub(super) fn other_node(&self, value: Val) -> Option<&FormNode> {
        if let Val::Other(form) = value {
            Some(self.syntax.node(form))
        } else {
            None
        }
    }

    pub(super) fn string(&self, value: Val) -> Result<&str, Stop> {
        match self.other_node(value) {
            Some(FormNode::Atom(Datum::String(text))) => Ok(text),
            _ => Err(Stop::Beyond),
        }
    }

    pub(super) fn make_string(&mut self, text: String) -> Val {
        let position = self.machine.position;
        Val::Other(
            self.syntax
                .add(FormNode::Atom(Datum::String(text)), position),
        )
    }

    /// A simple vector or a string.
    pub(super) fn make_vector(&mut self, shape: Shape, items: &[Val]) -> Outcome {
        if shape == Shape::String {
            let character = |item: &Val| {
                if let Val::Char(it) = item {
                    Ok(*it)
                } else {
                    Err(Stop::Beyond)
                }
            };
            let text = items.iter().map(character).collect::<Result<_, _>>()?;
            return Ok(self.make_string(text));
        }
        if shape != Shape::Vector {
            return Err(Stop::Beyond);
        }
        let items: Rc<[Form]> = items
            .iter()
            .map(|item| self.form_of(*item))
            .collect::<Result<_, _>>()?;
        let position = self.machine.position;
        Ok(Val::Other(
            self.syntax.add(FormNode::Vector(items), position),
        ))
    }

    pub(super) fn boolean(&mut self, holds: bool) -> Val {
        if holds {
            Val::Symbol(self.true_name())
        } else {
            Val::Nil
        }
    }

    fn true_name(&mut self) -> Name {
        let name = self.machine.truth.unwrap_or_else(|| self.own("t"));
        *self.machine.truth.insert(name)
    }

    /// How a running program spells a symbol.
    pub(super) fn spelling_of(&self, symbol: Val) -> Result<String, Stop> {
        match symbol {
            Val::Nil => Ok("NIL".to_owned()),
            Val::Symbol(name) => Ok(self.syntax.spelling_at_run_time(name)),
            _ => Err(Stop::Beyond),
        }
    }

    pub(super) fn symbol_val(&mut self, name: Name) -> Val {
        let form = self.syntax.named(name, None);
        self.val_of(form)
    }

    /// What a form with these values gives to code that takes them all.
    pub(super) fn values(&mut self, values: Vec<Val>) -> Val {
        if let [only] = values[..] {
            return only;
        }
        self.machine.rows.push(values);
        Val::Values(self.machine.rows.len() - 1)
    }

    pub(super) fn nth_value(&self, all: Val, index: usize) -> Val {
        match all {
            Val::Values(row) => self.machine.rows[row]
                .get(index)
                .copied()
                .unwrap_or(Val::Nil),
            only if index == 0 => only,
            _ => Val::Nil,
        }
    }
}

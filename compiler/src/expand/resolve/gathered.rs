//! Finds what a form wants to know of a list that a `loop` is gathering `into` a name, so that the
//! list need not be put in order for it. Each shortcut gives what the form would give on the whole
//! list.

use tlisp_isa::Datum;

use super::Resolver;
use super::names::VariableMeaning;
use super::scope::Local;
use crate::expand::builtin::Builtin;
use crate::expand::derive::Reading;
use crate::expand::special::Special;
use crate::ir::{Expr, Exprs};
use crate::syntax::{Form, FormNode};

/// The functions that take one item from near the front of a list, and its index.
const SELECTORS: &[(&str, i64)] = &[
    ("car", 0),
    ("first", 0),
    ("caar", 0),
    ("cdar", 0),
    ("cadr", 1),
    ("second", 1),
    ("caddr", 2),
    ("third", 2),
];

impl Resolver<'_> {
    /// The list that a form names, if it is one that is being gathered.
    fn gathered(&self, form: Form) -> Option<Form> {
        if !self.state.here.is_gathering {
            return None;
        }
        match self.variable(self.syntax().name(form)?, form) {
            Ok(Some(VariableMeaning::Local(Local::Gathered(list)))) => Some(list),
            _ => None,
        }
    }

    pub(super) fn read_gathered(&mut self, list: Form, reading: Reading) -> Expr {
        let unplaced = self.expander.syntax.list(&[], None);
        let code = self.deriver(unplaced).read_gathered(list, reading);
        self.expr(code)
    }

    /// A form of whose value only the truth matters.
    pub(super) fn test(&mut self, form: Form) -> Expr {
        if !self.state.here.is_gathering {
            return self.expr(form);
        }
        if let Some(list) = self.gathered(form) {
            return self.read_gathered(list, Reading::HasItems);
        }
        let items = self.syntax().items(form).unwrap_or_default();
        match (self.builtin_head(form), &items[..]) {
            (Some(Builtin::Function("member")), &[_, item, list])
                if let Some(list) = self.gathered(list) =>
            {
                self.read_gathered(list, Reading::Has(item))
            }
            (Some(Builtin::Function("list?")), &[_, list]) if self.gathered(list).is_some() => {
                self.test(list)
            }
            (
                Some(Builtin::Special(special @ (Special::And | Special::Or))),
                [_, operands @ ..],
            ) => self.guarded(form, |this| {
                let tests: Exprs = operands.iter().map(|operand| this.test(*operand)).collect();
                Ok(if special == Special::And {
                    this.conjunction(&tests)
                } else {
                    this.disjunction(&tests)
                })
            }),
            _ => self.expr(form),
        }
    }

    /// The value of a call of a built-in function, if it is at hand.
    pub(super) fn known_of_gathered(&mut self, function: &str, operands: &[Form]) -> Option<Expr> {
        let (reading, list) = match (function, operands) {
            ("length", &[list]) => (Reading::Length, list),
            ("last", &[list]) => (Reading::Last, list),
            _ => return None,
        };
        let list = self.gathered(list)?;
        Some(self.read_gathered(list, reading))
    }

    /// The arguments of a built-in function, with no more of a gathered list than the function
    /// looks at.
    pub(super) fn builtin_arguments(&mut self, function: &str, operands: &[Form]) -> Exprs {
        match (function, operands) {
            ("not" | "null" | "null?" | "endp", &[operand]) => {
                Exprs::from_elem(self.test(operand), 1)
            }
            ("nth", &[index, list])
                if let Some(list) = self.gathered(list)
                    && !matches!(self.syntax().node(index), FormNode::List(..)) =>
            {
                let index_value = self.expr(index);
                let front = self.read_gathered(list, Reading::UpTo(index));
                Exprs::from_slice(&[index_value, front])
            }
            (_, &[list])
                if let Some(list) = self.gathered(list)
                    && let Some(&(_, index)) =
                        SELECTORS.iter().find(|(name, _)| *name == function) =>
            {
                let index = self
                    .expander
                    .syntax
                    .add(FormNode::Atom(Datum::Int(index)), None);
                Exprs::from_elem(self.read_gathered(list, Reading::UpTo(index)), 1)
            }
            _ => self.exprs(operands),
        }
    }
}

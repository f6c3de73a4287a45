//! Lists, and the forms that the reader abbreviates.

use tlisp_isa::symbol;

use super::code::{Item, Role};
use super::questions::spelling;
use super::{Step, Walk};
use crate::heap::{Value, View};
use crate::runtime::Fallible;

/// A walk that has come so far along a list makes sure that the list ends.
const LONG_LIST: usize = 1 << 16;

/// The items of a list that have yet to be written.
pub struct Rest {
    tail: Value,
    index: usize,
    depth: usize,
    role: Role,
}

impl Walk<'_, '_, '_> {
    fn with_spelling<T>(&self, value: &Value, read: impl FnOnce(&str) -> T) -> Option<T> {
        let View::Symbol(symbol) = value.view() else {
            return None;
        };
        Some(self.call.job.world().symbols.with_name(symbol, read))
    }

    /// The characters that abbreviate a list of two items, and its second item. Backquote is always
    /// abbreviated, since its operators are hidden.
    fn abbreviation<'v>(&self, list: &'v Value, quotes: bool) -> Option<(&'static str, &'v Value)> {
        let (operator, rest) = list.as_pair()?;
        let (operand, _) = rest.as_pair().filter(|(_, end)| end.is_nil())?;
        let prefix = self.with_spelling(operator, |spelling| match spelling {
            "QUOTE" if quotes => Some("'"),
            "FUNCTION" if quotes => Some("#'"),
            "TLISP::QUASIQUOTE" => Some("`"),
            "TLISP::UNQUOTE" => Some(","),
            "TLISP::UNQUOTE-SPLICING" => Some(",@"),
            _ => None,
        });
        Some((prefix??, operand))
    }

    pub(super) fn list(&mut self, list: &Value, depth: usize, role: Role) -> Fallible<()> {
        let is_form = self.settings.is_pretty && role == Role::Form;
        if let Some((prefix, operand)) = self.abbreviation(list, is_form) {
            self.then(operand.clone(), depth, Role::Form);
            return self.write(prefix);
        }
        if self.open("(", depth)? {
            self.steps.push(Step::List(Rest {
                tail: list.clone(),
                index: 0,
                depth: depth + 1,
                role: if is_form { self.role_of(list) } else { role },
            }));
        }
        Ok(())
    }

    fn role_of(&self, list: &Value) -> Role {
        let items = || std::iter::successors(list.as_pair(), |(_, rest)| rest.as_pair());
        let is_list = |index| {
            items()
                .nth(index)
                .is_some_and(|(item, _)| item.as_pair().is_some())
        };
        let role = |spelling: &str| match symbol::parts(spelling).0 {
            symbol::COMMON_LISP => Role::of_standard(spelling, is_list),
            symbol::KEYWORD => Role::Fill,
            _ if self.call.job.world().has_function(spelling) => Role::Call,
            _ => Role::Fill,
        };
        let head = list
            .as_pair()
            .and_then(|(head, _)| self.with_spelling(head, role));
        head.unwrap_or(Role::Fill)
    }

    pub(super) fn next_in_list(&mut self, mut rest: Rest) -> Fallible<()> {
        let Rest { index, depth, .. } = rest;
        let tail = std::mem::take(&mut rest.tail);
        if tail.is_nil() {
            return self.close();
        }
        let is_dotted = index > 0
            && tail.as_pair().is_some()
            && (self.abbreviation(&tail, false).is_some()
                || (self.settings.shows_sharing && self.is_shared(&tail)));
        let Some((item, after)) = tail.as_pair().filter(|_| !is_dotted) else {
            self.gap(rest.role.place(index, Item::Other).0)?;
            self.steps.push(Step::Close);
            self.then(tail, depth, Role::Form);
            return self.write(". ");
        };
        let is_bounded = self.settings.shows_sharing || self.settings.length.is_some();
        if index == LONG_LIST && !is_bounded && tail.is_circular() {
            return Err(self
                .call
                .fail("needs *print-circle* to print a circular list"));
        }
        let name = rest
            .role
            .looks_at_items()
            .then(|| spelling(self.call, item));
        let (gap, role) = rest.role.place(
            index,
            match (item.view(), &name) {
                (View::Symbol(_), Some(Some(name))) => Item::Symbol(name),
                (View::Int(_), _) => Item::Integer,
                (View::Pair(..), _) => Item::List,
                _ => Item::Other,
            },
        );
        self.gap(gap)?;
        if !self.cuts_off(index)? {
            rest.tail = after.clone();
            rest.index += 1;
            self.steps.push(Step::List(rest));
            self.then(item.clone(), depth, role);
        }
        Ok(())
    }
}

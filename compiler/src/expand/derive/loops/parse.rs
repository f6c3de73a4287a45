//! Takes the words, forms and types of a `loop` one by one. Words match in any case, and as
//! keywords.

use super::LoopParser;
use crate::expand::derive::types;
use crate::syntax::Form;
use crate::syntax::diagnostic::{Diagnostic, Fallible};

impl LoopParser<'_, '_> {
    /// The next word, in lower case and without a keyword's colon.
    pub(super) fn peek(&self) -> Option<&str> {
        self.d.syntax.bare_word(*self.rest.first()?)
    }

    /// Takes the next word if it is one of `words`.
    pub(super) fn accept(&mut self, words: &[&str]) -> bool {
        let found = self.peek().is_some_and(|word| words.contains(&word));
        if found {
            self.skip_word();
        }
        found
    }

    /// Passes over the word that `peek` has shown.
    pub(super) fn skip_word(&mut self) {
        self.rest = &self.rest[1..];
    }

    pub(super) fn unexpected(&self, wanted: &str) -> Diagnostic {
        match self.rest.first() {
            Some(found) => self
                .d
                .syntax
                .expected(&format!("{wanted} in this `loop`"), *found),
            None => self.d.syntax.error(
                self.d.form,
                format!("this `loop` ends where it needs {wanted}"),
            ),
        }
    }

    pub(super) fn form(&mut self) -> Fallible<Form> {
        let Some((first, rest)) = self.rest.split_first() else {
            return Err(self.unexpected("a form"));
        };
        self.rest = rest;
        Ok(*first)
    }

    /// The form after `word`, if that comes next.
    pub(super) fn form_after(&mut self, word: &str) -> Fallible<Option<Form>> {
        if self.accept(&[word]) {
            self.form().map(Some)
        } else {
            Ok(None)
        }
    }

    /// One form, and all lists that follow it.
    pub(super) fn forms(&mut self) -> Fallible<Vec<Form>> {
        let mut forms = vec![self.form()?];
        while self
            .rest
            .first()
            .is_some_and(|next| self.d.syntax.name(*next).is_none())
        {
            forms.push(self.form()?);
        }
        Ok(forms)
    }

    /// A form, where `it` is the value of the enclosing test. Common Lisp has that only in the
    /// first clause after the test, so in classic's others a variable of that name comes first.
    pub(super) fn form_or_it(&mut self) -> Fallible<Form> {
        let is_it = self.peek() == Some("it");
        let form = self.form()?;
        let is_classic = !self.d.syntax.is_common();
        let is_meant = |it: &&mut super::It| is_it && (it.follows_test || is_classic);
        let Some(it) = self.it.as_mut().filter(is_meant) else {
            return Ok(form);
        };
        it.is_used = true;
        let variable = it.variable;
        Ok(if it.follows_test {
            variable
        } else {
            self.fill("(%variable-or $0 $1)", &[form, variable])
        })
    }

    /// The type of a variable or an accumulator, if one comes next. `of-type` may be left out.
    pub(super) fn optional_type(&mut self) -> Fallible<Option<Form>> {
        let syntax = &self.d.syntax;
        let is_type = |next: &Form| match syntax.items(*next) {
            Some(items) => items.iter().all(|item| types::is_name(syntax, *item)),
            None => types::is_name(syntax, *next),
        };
        if self.rest.first().is_some_and(is_type) {
            self.form().map(Some)
        } else {
            self.form_after("of-type")
        }
    }
}

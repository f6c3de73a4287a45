//! `declare`, `declaim` and `proclaim`. Only `special` changes what a program means: it is
//! honoured, or else reported. Types and advice to the compiler need no action.

use super::Resolver;
use super::names::VariableMeaning;
use super::scope::Local;
use crate::expand::builtin::Builtin;
use crate::expand::defining::{proclaimed, special_names};
use crate::expand::special::Special;
use crate::ir::{Expr, ExprKind};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::{Form, FormNode};

impl Resolver<'_> {
    pub(super) fn proclamation(&mut self, special: Special, operands: &[Form]) -> Fallible<Expr> {
        let is_computed = |operand: &Form| proclaimed(self.syntax(), *operand).is_none();
        if special == Special::Proclaim && operands.iter().any(is_computed) {
            let help = "write `(declaim (special name...))` for dynamic variables".to_owned();
            let message = "`proclaim` acts at compile time, so it cannot follow a declaration that is computed";
            let mut words = operands
                .iter()
                .flat_map(|operand| self.syntax().parts_of(*operand));
            if words.any(|part| self.syntax().word(part) == Some("special")) {
                return Err(Diagnostic::error(None, message).with_help(help));
            }
            self.warn(message, Some(help));
        }
        self.expander
            .proclaim(special, operands, self.state.here.order)?;
        Ok(self.add(ExprKind::Nil))
    }

    /// A `declare` that heads no body. It can stand only if its names mean globals already.
    pub(super) fn stray_declaration(&mut self, specifiers: &[Form]) -> Fallible<Expr> {
        for form in special_names(self.syntax(), specifiers)? {
            if let Some(VariableMeaning::Local(local)) =
                self.variable(self.expect_name(form)?, form)?
                && !matches!(local, Local::Dynamic(_))
            {
                let message = format!("`{}` cannot be declared special here", self.spelt(form));
                let help = "put the `declare` first in the body of the form that binds it, or use `defvar`";
                return Err(self
                    .syntax()
                    .error(form, message)
                    .with_help(help.to_owned()));
            }
        }
        Ok(self.add(ExprKind::Nil))
    }

    /// The names that the declarations at the head of a body make special, and the forms after
    /// those declarations.
    pub(super) fn split_declarations<'f>(
        &self,
        body: &'f [Form],
    ) -> Fallible<(Vec<Form>, &'f [Form])> {
        let mut names = Vec::new();
        let mut rest = body;
        for (index, &form) in body.iter().enumerate() {
            match self.syntax().node(form) {
                // A docstring may stand among them.
                FormNode::Atom(_) => {}
                FormNode::List(items, None) if self.is_declaration(form) => {
                    names.extend(special_names(self.syntax(), &items[1..])?);
                    rest = &body[index + 1..];
                }
                _ => break,
            }
        }
        Ok((names, rest))
    }

    fn is_declaration(&self, form: Form) -> bool {
        self.syntax().head_word(form) == Some("declare")
            && matches!(
                self.builtin_head(form),
                Some(Builtin::Special(Special::Declare))
            )
    }

    /// Whether a binding of `name` is dynamic, around a body that declares some names special.
    pub(super) fn binds_dynamically(&self, name: Form, declared: &[Form]) -> bool {
        let syntax = self.syntax();
        let is_own = syntax.name(name).is_some_and(|name| !name.library);
        self.is_special(name)
            || (is_own
                && declared
                    .iter()
                    .any(|other| syntax.word(*other) == syntax.word(name)))
    }

    /// Makes a name mean the global, as it is spelt, until a binding hides it.
    pub(super) fn declare_special(&mut self, form: Form) -> Fallible<()> {
        if !self.is_special(form) {
            let spelling = self.expander.rebindable(form)?;
            self.note_change(spelling);
            self.bind(self.expect_name(form)?, Local::Dynamic(spelling));
        }
        Ok(())
    }

    /// As `declare_special`, for a name at the head of a body, which may be spelt in another case
    /// than its variable.
    pub(super) fn refer_to_global(&mut self, form: Form) -> Fallible<()> {
        match self.variable(self.expect_name(form)?, form)? {
            Some(
                VariableMeaning::Local(Local::Dynamic(_))
                | VariableMeaning::Global(_)
                | VariableMeaning::Library(_),
            ) => Ok(()),
            _ => self.declare_special(form),
        }
    }
}

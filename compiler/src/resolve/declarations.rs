//! `declare`, `declaim` and `proclaim`. Only `special` changes what a program means: it is
//! honoured, or else reported. Types and advice to the compiler need no action.

use super::names::{Local, Variable};
use super::{Resolver, Special, parts_of};
use crate::Compiler;
use crate::builtin::Builtin;
use crate::definitions::Order;
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Kind};
use crate::syntax::{Form, Node, Spelling, Syntax};

/// The names that some declaration specifiers make special.
fn special_names(syntax: &Syntax, specifiers: &[Form]) -> Fallible<Vec<Form>> {
    let mut names = Vec::new();
    for &specifier in specifiers {
        let quoted = syntax
            .items(specifier)
            .filter(|_| syntax.head_word(specifier) == Some("quote"));
        let is_quoted =
            quoted.is_some_and(|items| syntax.head_word(items[items.len() - 1]) == Some("special"));
        if is_quoted || syntax.word(specifier) == Some("special") {
            return Err(syntax.expected("`(special name...)`", specifier));
        }
        if syntax.head_word(specifier) == Some("special") {
            names.extend(&syntax.expect_list(specifier, "`(special name...)`")?[1..]);
        }
    }
    Ok(names)
}

/// The specifier of a `proclaim`, if its kind and its names are plain from the text.
fn proclaimed(syntax: &Syntax, operand: Form) -> Option<Form> {
    let &[_, specifier] = &*syntax.items(operand)? else {
        return None;
    };
    match (syntax.head_word(operand)?, syntax.head_word(specifier)?) {
        ("quote", _) => Some(specifier),
        ("quasiquote", kind) if !kind.starts_with("unquote") => Some(specifier),
        _ => None,
    }
}

impl Compiler {
    /// Makes the names in a `declaim` or `proclaim` dynamic from `order` on, as `defvar` does.
    pub(crate) fn proclaim(
        &mut self,
        special: Special,
        operands: &[Form],
        order: Order,
    ) -> Fallible<()> {
        let specifiers = match special {
            Special::Proclaim => operands
                .iter()
                .filter_map(|operand| proclaimed(&self.syntax, *operand))
                .collect(),
            _ => operands.to_vec(),
        };
        for name in special_names(&self.syntax, &specifiers)? {
            let spelling = self.rebindable(name)?;
            self.definitions
                .update_variable(spelling, &self.syntax, |variable| {
                    variable.special_from.get_or_insert(order);
                });
        }
        Ok(())
    }

    fn rebindable(&self, name: Form) -> Fallible<Spelling> {
        let spelling = self.assignable(name)?.spelling;
        if self
            .definitions
            .variables
            .get(spelling)
            .is_some_and(|variable| variable.constant)
        {
            return Err(self.syntax.error(
                name,
                format!("`{}` is a constant", self.syntax.text(spelling)),
            ));
        }
        Ok(spelling)
    }
}

impl Resolver<'_> {
    pub(super) fn proclamation(&mut self, special: Special, operands: &[Form]) -> Fallible<Expr> {
        let is_computed = |operand: &Form| proclaimed(self.syntax(), *operand).is_none();
        if special == Special::Proclaim && operands.iter().any(is_computed) {
            let help = "write `(declaim (special name...))` for dynamic variables".to_owned();
            let message = "`proclaim` acts at compile time, so it cannot follow a declaration that is computed";
            let mut words = operands
                .iter()
                .flat_map(|operand| parts_of(self.syntax(), *operand));
            if words.any(|part| self.syntax().word(part) == Some("special")) {
                return Err(crate::Diagnostic::error(None, message).with_help(help));
            }
            self.warn(message, Some(help));
        }
        self.compiler
            .proclaim(special, operands, self.state.here.order)?;
        Ok(self.add(Kind::Nil))
    }

    /// A `declare` that heads no body. It can stand only if its names mean globals already.
    pub(super) fn stray_declaration(&mut self, specifiers: &[Form]) -> Fallible<Expr> {
        for form in special_names(self.syntax(), specifiers)? {
            if let Some(Variable::Local(local)) = self.variable(self.expect_name(form)?, form)?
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
        Ok(self.add(Kind::Nil))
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
                Node::Atom(_) => {}
                Node::List(items, None) if self.is_declaration(form) => {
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
            let spelling = self.compiler.rebindable(form)?;
            let Compiler {
                definitions,
                syntax,
                ..
            } = &mut *self.compiler;
            definitions.update_variable(spelling, syntax, |variable| variable.changes = true);
            self.bind(self.expect_name(form)?, Local::Dynamic(spelling));
        }
        Ok(())
    }

    /// As `declare_special`, for a name at the head of a body, which may be spelt in another case
    /// than its variable.
    pub(super) fn refer_to_global(&mut self, form: Form) -> Fallible<()> {
        match self.variable(self.expect_name(form)?, form)? {
            Some(
                Variable::Local(Local::Dynamic(_)) | Variable::Global(_) | Variable::Library(_),
            ) => Ok(()),
            _ => self.declare_special(form),
        }
    }
}

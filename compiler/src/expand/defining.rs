//! Parses the forms that define or declare a global name, and records the variables among them.
//! Such a form may stand at top level or inside an expression, so `toplevel` and `resolve` both
//! come here.

use super::definitions::{Definition, DefinitionKind, Order};
use super::special::Special;
use super::{Expander, builtin};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::parameters::LetBinding;
use crate::syntax::{Form, FormNode, Name, Spelling, Syntax};

/// The function or macro that a form defines, if it is a definition of one.
pub fn parse_definition(
    syntax: &mut Syntax,
    special: Special,
    form: Form,
    order: Order,
) -> Fallible<Option<Definition>> {
    let mut kind = match special {
        Special::Defun | Special::Define => DefinitionKind::Function,
        Special::Defmacro => DefinitionKind::Macro,
        _ => return Ok(None),
    };
    let items = syntax.items(form).unwrap_or_default();
    let is_define = special == Special::Define;
    let (name, parameters, body) = match &items[1..] {
        // (define (name parameters) body...)
        [head, body @ ..]
            if is_define
                && let FormNode::List(call, tail) = syntax.node(*head).clone()
                && !call.is_empty() =>
        {
            let parameters = match tail {
                Some(rest) if call.len() == 1 => rest,
                _ => syntax.dotted(call[1..].to_vec(), tail, syntax.position(*head)),
            };
            (call[0], parameters, body.into())
        }
        // (define name value)
        [name, value] if is_define => match syntax.items(*value).as_deref() {
            Some([_, parameters, body @ ..]) if syntax.head_word(*value) == Some("lambda") => {
                kind = DefinitionKind::Lambda;
                (*name, *parameters, body.into())
            }
            _ => return Ok(None),
        },
        [_, parameters, ..] if syntax.name(*parameters).is_some() => {
            return Err(syntax.expected("a parameter list", *parameters));
        }
        [name, parameters, body @ ..] => (*name, *parameters, body.into()),
        _ => return Err(syntax.malformed(form, special.usage())),
    };
    check_definable(syntax, name)?;
    Ok(Some(Definition {
        form,
        name,
        parameters,
        body,
        kind,
        order,
    }))
}

/// Checks that a form may name a function.
pub fn check_definable(syntax: &Syntax, name: Form) -> Fallible<()> {
    let symbol = syntax.expect_name(name, "a name")?;
    let text = syntax.text(symbol.spelling);
    if builtin::is_reserved(text) && !symbol.library {
        return Err(syntax.error(name, format!("`{text}` is reserved, and cannot be defined")));
    }
    Ok(())
}

/// Whether a symbol is its own value: `T`, or a keyword.
pub fn is_self_evaluating(text: &str) -> bool {
    text == "T" || (text.len() > 1 && text.starts_with(':'))
}

/// The error for a name that would be assigned or bound, and is a constant.
pub fn constant_error(syntax: &Syntax, form: Form, name: Spelling) -> Diagnostic {
    syntax.error(form, format!("`{}` is a constant", syntax.text(name)))
}

/// The names that some declaration specifiers make special.
pub fn special_names(syntax: &Syntax, specifiers: &[Form]) -> Fallible<Vec<Form>> {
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
pub fn proclaimed(syntax: &Syntax, operand: Form) -> Option<Form> {
    let &[_, specifier] = &*syntax.items(operand)? else {
        return None;
    };
    match (syntax.head_word(operand)?, syntax.head_word(specifier)?) {
        ("quote", _) => Some(specifier),
        ("quasiquote", kind) if !kind.starts_with("unquote") => Some(specifier),
        _ => None,
    }
}

impl Expander {
    /// Records what a `defvar`, `defparameter`, `defconstant` or `define` says of its variable.
    pub(super) fn declare_variable(
        &mut self,
        special: Special,
        form: Form,
        order: Order,
    ) -> Fallible<LetBinding> {
        let items = self.syntax.items(form).unwrap_or_default();
        let (name, value) = match (special, &items[1..]) {
            (Special::Defvar, &[name]) => (name, None),
            (Special::Define, &[name, value])
            | (
                Special::Defvar | Special::Defparameter | Special::Defconstant,
                &[name, value] | &[name, value, _],
            ) => (name, Some(value)),
            _ => return Err(self.syntax.malformed(form, special.usage())),
        };
        let spelling = self.assignable(name)?.spelling;
        self.definitions
            .update_variable(spelling, &self.syntax, |variable| {
                if matches!(special, Special::Defvar | Special::Defparameter) {
                    variable.special_from.get_or_insert(order);
                }
                variable.constant |= special == Special::Defconstant;
                match variable.initialiser {
                    Some((_, first)) => variable.changes |= Some(first) != value,
                    None => variable.initialiser = value.map(|value| (order, value)),
                }
            });
        Ok((name, value))
    }

    /// Makes the names in a `declaim` or `proclaim` dynamic from `order` on, as `defvar` does.
    pub(super) fn proclaim(
        &mut self,
        special: Special,
        operands: &[Form],
        order: Order,
    ) -> Fallible<()> {
        let specifiers = if special == Special::Proclaim {
            let specifier_of = |operand: &Form| proclaimed(&self.syntax, *operand);
            operands.iter().filter_map(specifier_of).collect()
        } else {
            operands.to_vec()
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

    /// The name in a form that must be able to name a global.
    pub(super) fn assignable(&self, form: Form) -> Fallible<Name> {
        let name = self.syntax.expect_name(form, "a variable's name")?;
        if is_self_evaluating(self.syntax.text(name.spelling)) {
            return Err(constant_error(&self.syntax, form, name.spelling));
        }
        Ok(name)
    }

    /// As `assignable`, and refuses the name of a `defconstant` too.
    pub(super) fn rebindable(&self, form: Form) -> Fallible<Spelling> {
        let spelling = self.assignable(form)?.spelling;
        if self.definitions.is_constant(spelling) {
            return Err(constant_error(&self.syntax, form, spelling));
        }
        Ok(spelling)
    }
}

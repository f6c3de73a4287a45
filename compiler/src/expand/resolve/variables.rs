//! Resolves references to variables, assignments, and declarations of globals.

use tlisp_isa::{Datum, GlobalId};

use super::names::VariableMeaning;
use super::scope::Local;
use super::{Goal, Resolver};
use crate::expand::Expander;
use crate::expand::defining::{constant_error, is_self_evaluating};
use crate::expand::derive::Reading;
use crate::expand::library::EntryKind;
use crate::expand::special::Special;
use crate::ir::{Expr, ExprKind, Exprs, LIBRARY_PREFIX};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode, Name, Spelling};

impl Resolver<'_> {
    pub(super) fn expect_name(&self, form: Form) -> Fallible<Name> {
        self.syntax().expect_name(form, "a name")
    }

    /// The module's global of this name, which is added if it is new.
    pub(super) fn global(&mut self, name: String) -> GlobalId {
        *self
            .state
            .globals
            .entry(name)
            .or_insert_with_key(|name| self.state.program.globals.push(name.clone()))
    }

    /// The global that a name means. Its first use may ask main to give it its first value.
    fn global_of(&mut self, name: Name) -> GlobalId {
        let text = self.syntax().text(name.spelling);
        // The space keeps the library's globals apart from the program's.
        let text = if name.library {
            format!("{LIBRARY_PREFIX}{text}")
        } else {
            text.to_owned()
        };
        if let Some(known) = self.state.globals.get(&text) {
            return *known;
        }
        let global = self.global(text);
        match self
            .defined_variable(name)
            .and_then(|variable| variable.initialiser)
        {
            // A macro runs before the program does, so its module evaluates the declarations above
            // the call for itself.
            Some((order, value)) if matches!(self.goal, Goal::Macro(_, call) if order < call) => {
                self.state.initialisers.push((Some(order), global, value));
            }
            None if let Some(entry) = self.library_variable(name) => {
                let value = self.read_entry(entry)[0];
                self.state.initialisers.push((None, global, value));
            }
            Some(_) | None => {}
        }
        global
    }

    /// Assigns a global that has no value.
    pub(super) fn initialise(&mut self, global: GlobalId, value: Expr) -> Expr {
        let bound = self.add(ExprKind::Bound(global));
        let assign = self.add(ExprKind::SetGlobal(global, value));
        self.add(ExprKind::Or(bound, assign))
    }

    /// A symbol in code. With no variable of that name, it means the function, as in Scheme.
    pub(super) fn value_of(&mut self, name: Name, form: Form) -> Fallible<Expr> {
        let text = self.syntax().text(name.spelling);
        if is_self_evaluating(text) && self.local_value(name).is_none() {
            return Ok(self.quote(form));
        }
        let kind = match self.variable(name, form)? {
            Some(VariableMeaning::Local(Local::Variable(variable))) => ExprKind::Local(variable),
            Some(VariableMeaning::Local(Local::Gathered(list))) => {
                return Ok(self.read_gathered(list, Reading::Whole));
            }
            Some(VariableMeaning::Local(Local::Dynamic(spelling))) => {
                ExprKind::Global(self.global_of(Name { spelling, ..name }))
            }
            Some(VariableMeaning::Local(Local::Argument(argument))) => return Ok(argument),
            Some(VariableMeaning::Local(Local::Procedure(function))) => {
                ExprKind::Closure(self.wrap(function))
            }
            Some(VariableMeaning::Global(spelling)) => match self.constant_value(spelling) {
                Some(number) => return Ok(self.constant(number)),
                None => ExprKind::Global(self.global_of(Name { spelling, ..name })),
            },
            Some(VariableMeaning::Library(entry)) if entry.kind == EntryKind::Constant => {
                let value = self.read_entry(entry)[0];
                return Ok(self.expr(value));
            }
            Some(VariableMeaning::Library(entry)) => {
                let spelling = self.expander.syntax.intern(entry.name);
                ExprKind::Global(self.global_of(Name { spelling, ..name }))
            }
            Some(VariableMeaning::Local(Local::Function(_) | Local::Block(_))) | None => {
                if let Some(function) = self.function_value(name, form)? {
                    return Ok(function);
                }
                self.warn(
                    format!("undefined variable `{}`", self.spelt(form)),
                    self.suggest_variable(name),
                );
                ExprKind::Global(self.global_of(name))
            }
        };
        Ok(self.add(kind))
    }

    /// The literal that a `defconstant` above gave a name.
    fn constant_value(&self, name: Spelling) -> Option<Datum> {
        let variable = self
            .expander
            .definitions
            .variables
            .get(name)
            .filter(|found| found.constant && !found.changes)?;
        let (_, value) = variable
            .initialiser
            .filter(|(order, _)| *order < self.state.here.order)?;
        if let FormNode::Atom(literal) = self.syntax().node(value) {
            Some(literal.clone())
        } else {
            None
        }
    }

    /// One assignment of a `setq` or a `%step`.
    pub(super) fn assign(&mut self, target: Form, value: Form, special: Special) -> Fallible<Expr> {
        let value = self.expr(value);
        if self.syntax().is_nil(target) {
            return Ok(value);
        }
        let name = self.syntax().expect_name(target, "a variable's name")?;
        let kind = match self.local_value(name) {
            Some(Local::Variable(variable)) => {
                if special == Special::Setq && !name.library {
                    self.state.program.assigned_by_program.insert(variable);
                }
                ExprKind::SetLocal(variable, value)
            }
            Some(Local::Dynamic(_)) => ExprKind::SetGlobal(self.global_of(name), value),
            Some(local) => {
                let message = format!("`{}` cannot be assigned", self.spelt(target));
                let help =
                    "a list that `loop` gathers `into` a name can be assigned only in `finally`";
                let help = matches!(local, Local::Gathered(_)).then(|| help.to_owned());
                return Err(self.syntax().error(target, message).with_help(help));
            }
            None => {
                self.expander.assignable(target)?;
                if !name.library {
                    self.note_assignment(name, target)?;
                }
                ExprKind::SetGlobal(self.global_of(name), value)
            }
        };
        Ok(self.add(kind))
    }

    /// Checks and records that the program assigns a global.
    fn note_assignment(&mut self, name: Name, target: Form) -> Fallible<()> {
        if self.expander.definitions.is_constant(name.spelling) {
            return Err(constant_error(self.syntax(), target, name.spelling));
        }
        let is_declared = self.defined_variable(name).is_some_and(|variable| {
            variable.initialiser.is_some() || variable.special_from.is_some()
        });
        if !is_declared && let Some(local) = self.local_variable_in_any_case(name) {
            let global = self.spelt(target);
            let local = self.syntax().text(local);
            let message = format!("this assigns a global `{global}`, not the local `{local}`");
            let help = format!("write `{local}`");
            self.warn(message, Some(help));
        }
        self.note_change(name.spelling);
        Ok(())
    }

    /// Records that a global exists, and can have another value than its first.
    pub(super) fn note_change(&mut self, name: Spelling) {
        let Expander {
            definitions,
            syntax,
            ..
        } = &mut *self.expander;
        definitions.update_variable(name, syntax, |variable| variable.changes = true);
    }

    /// A `defvar`, `defparameter`, `defconstant`, or the `define` of a variable.
    pub(super) fn declaration(&mut self, special: Special, form: Form) -> Fallible<Expr> {
        let (name, value) = self
            .expander
            .declare_variable(special, form, self.state.here.order)?;
        let global = self.global_of(self.expect_name(name)?);
        let mut steps = Exprs::new();
        if let Some(value) = value {
            let value = self.expr(value);
            let is_conditional = special == Special::Defvar;
            steps.push(if is_conditional {
                self.initialise(global, value)
            } else {
                self.add(ExprKind::SetGlobal(global, value))
            });
        }
        steps.push(self.quote(name));
        Ok(self.sequence(steps))
    }

    /// The global of a name, for the forms that take one without evaluating it.
    pub(super) fn named_global(&mut self, name: Form) -> Fallible<GlobalId> {
        Ok(self.global_of(self.expect_name(name)?))
    }
}

//! Resolves variables: references, assignments, `let`, and declarations of globals.

use tlisp_isa::{Datum, GlobalId};

use super::names::{Local, Variable};
use super::{Goal, Resolver, Special};
use crate::Compiler;
use crate::builtin::{self, EntryKind};
use crate::definitions::Order;
use crate::derive::Reading;
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Exprs, Kind, Var};
use crate::syntax::{Form, Name, Node, Spelling};

/// A name, and the form of its first value if it has one.
pub type LetBinding = (Form, Option<Form>);

fn is_keyword(text: &str) -> bool {
    text.len() > 1 && text.starts_with(':')
}

impl Compiler {
    /// Records what a `defvar`, `defparameter`, `defconstant` or `define` says of its variable.
    pub(crate) fn declare_variable(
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
                variable.changes |= variable
                    .initialiser
                    .is_some_and(|(_, first)| Some(first) != value);
                variable.initialiser = variable.initialiser.or(value.map(|value| (order, value)));
            });
        Ok((name, value))
    }

    pub(super) fn assignable(&self, form: Form) -> Fallible<Name> {
        let name = self
            .syntax
            .name(form)
            .ok_or_else(|| self.syntax.expected("a variable's name", form))?;
        match self.syntax.text(name.spelling) {
            text if text == "T" || is_keyword(text) => {
                Err(self.syntax.error(form, format!("`{text}` is a constant")))
            }
            _ => Ok(name),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn expect_name(&self, form: Form) -> Fallible<Name> {
        self.syntax()
            .name(form)
            .ok_or_else(|| self.syntax().expected("a name", form))
    }

    pub(super) fn global(&mut self, name: String) -> GlobalId {
        *self
            .state
            .globals
            .entry(name)
            .or_insert_with_key(|name| self.state.program.globals.push(name.clone()))
    }

    /// The global that a name means. Its first use may ask main to give it its first value.
    fn global_of(&mut self, name: Name) -> GlobalId {
        let text = self.syntax().text(name.spelling).to_owned();
        let declared = self
            .compiler
            .definitions
            .variables
            .get(name.spelling)
            .filter(|_| !name.library);
        let first = declared.and_then(|variable| variable.initialiser);
        let library = builtin::library_variable(&text)
            .filter(|_| name.library || !builtin::is_internal(&text));
        let known = self.state.program.globals.len();
        let global = self.global(if name.library {
            format!("library {text}")
        } else {
            text
        });
        if self.state.program.globals.len() > known {
            let initialiser = match (first, self.goal, library) {
                (Some((order, value)), Goal::Macro(_, call), _) if order < call => {
                    Some((Some(order), global, value))
                }
                (None, _, Some(entry)) => Some((None, global, self.read_entry(entry)[0])),
                _ => None,
            };
            self.state.initialisers.extend(initialiser);
        }
        global
    }

    /// Assigns a global that has no value.
    pub(super) fn initialise(&mut self, global: GlobalId, value: Expr) -> Expr {
        let (bound, assign) = (
            self.add(Kind::Bound(global)),
            self.add(Kind::SetGlobal(global, value)),
        );
        self.add(Kind::Or(bound, assign))
    }

    pub(super) fn value_of(&mut self, name: Name, form: Form) -> Fallible<Expr> {
        let text = self.syntax().text(name.spelling);
        if (text == "T" || is_keyword(text)) && self.local_value(name).is_none() {
            return Ok(self.quote(form));
        }
        let kind = match self.variable(name, form)? {
            Some(Variable::Local(Local::Variable(variable))) => Kind::Local(variable),
            Some(Variable::Local(Local::Gathered(list))) => {
                return Ok(self.read_gathered(list, Reading::Whole));
            }
            Some(Variable::Local(Local::Dynamic(spelling))) => {
                Kind::Global(self.global_of(Name { spelling, ..name }))
            }
            Some(Variable::Local(Local::Argument(argument))) => return Ok(argument),
            Some(Variable::Local(Local::Procedure(function))) => Kind::Closure(self.wrap(function)),
            Some(Variable::Global(spelling)) => match self.constant_value(spelling) {
                Some(number) => return Ok(self.constant(number)),
                None => Kind::Global(self.global_of(Name { spelling, ..name })),
            },
            Some(Variable::Library(entry)) if entry.kind == EntryKind::Constant => {
                let value = self.read_entry(entry)[0];
                return Ok(self.expr(value));
            }
            Some(Variable::Library(entry)) => {
                let spelling = self.compiler.syntax.intern(entry.name);
                Kind::Global(self.global_of(Name { spelling, ..name }))
            }
            _ => {
                if let Some(function) = self.function_value(name, form)? {
                    return Ok(function);
                }
                self.warn(
                    format!("undefined variable `{}`", self.spelt(form)),
                    self.suggest(name, false),
                );
                Kind::Global(self.global_of(name))
            }
        };
        Ok(self.add(kind))
    }

    /// The literal that a `defconstant` above gave a name.
    fn constant_value(&self, name: Spelling) -> Option<Datum> {
        let variable = self
            .compiler
            .definitions
            .variables
            .get(name)
            .filter(|found| found.constant && !found.changes)?;
        let (_, value) = variable
            .initialiser
            .filter(|(order, _)| *order < self.state.here.order)?;
        if let Node::Atom(literal) = self.syntax().node(value) {
            Some(literal.clone())
        } else {
            None
        }
    }

    pub(super) fn assign(&mut self, target: Form, value: Form, special: Special) -> Fallible<Expr> {
        let value = self.expr(value);
        if self.syntax().is_nil(target) {
            return Ok(value);
        }
        match self
            .syntax()
            .name(target)
            .and_then(|name| self.local_value(name))
        {
            Some(Local::Variable(variable)) => {
                if special == Special::Setq && !self.expect_name(target)?.library {
                    self.state.program.assigned_by_program.insert(variable);
                }
                return Ok(self.add(Kind::SetLocal(variable, value)));
            }
            Some(Local::Dynamic(_)) => {
                let global = self.named_global(target)?;
                return Ok(self.add(Kind::SetGlobal(global, value)));
            }
            Some(local) => {
                let help =
                    "a list that `loop` gathers `into` a name can be assigned only in `finally`";
                let error = self.syntax().error(
                    target,
                    format!("`{}` cannot be assigned", self.spelt(target)),
                );
                return Err(
                    error.with_help(matches!(local, Local::Gathered(_)).then(|| help.to_owned()))
                );
            }
            None => {}
        }
        let name = self.compiler.assignable(target)?;
        if !name.library {
            self.note_assignment(name, target)?;
        }
        let global = self.global_of(name);
        Ok(self.add(Kind::SetGlobal(global, value)))
    }

    fn note_assignment(&mut self, name: Name, target: Form) -> Fallible<()> {
        let (text, known) = (
            self.spelt(target),
            self.compiler.definitions.variables.get(name.spelling),
        );
        if known.is_some_and(|variable| variable.constant) {
            return Err(self
                .syntax()
                .error(target, format!("`{text}` is a constant")));
        }
        let is_declared = known.is_some_and(|variable| {
            variable.initialiser.is_some() || variable.special_from.is_some()
        });
        if let Some(local) = self
            .local_variable_in_any_case(name)
            .filter(|_| !is_declared)
        {
            let local = self.syntax().text(local);
            let (message, help) = (
                format!("this assigns a global `{text}`, not the local `{local}`"),
                format!("write `{local}`"),
            );
            self.warn(message, Some(help));
        }
        self.compiler.definitions.update_variable(
            name.spelling,
            &self.compiler.syntax,
            |variable| variable.changes = true,
        );
        Ok(())
    }

    pub(super) fn declaration(&mut self, special: Special, form: Form) -> Fallible<Expr> {
        let (name, value) = self
            .compiler
            .declare_variable(special, form, self.state.here.order)?;
        let global = self.global_of(self.expect_name(name)?);
        let mut steps = Exprs::new();
        if let Some(value) = value {
            let value = self.expr(value);
            let is_conditional = special == Special::Defvar;
            steps.push(if is_conditional {
                self.initialise(global, value)
            } else {
                self.add(Kind::SetGlobal(global, value))
            });
        }
        steps.push(self.quote(name));
        Ok(self.sequence(steps))
    }

    /// The global of a name, for the forms that take one without evaluating it.
    pub(super) fn named_global(&mut self, name: Form) -> Fallible<GlobalId> {
        Ok(self.global_of(self.expect_name(name)?))
    }

    pub(super) fn is_special(&self, form: Form) -> bool {
        match self
            .syntax()
            .name(form)
            .and_then(|name| self.variable_as_spelt(name))
        {
            Some(Variable::Global(name)) => {
                let from = self
                    .compiler
                    .definitions
                    .variables
                    .get(name)
                    .and_then(|variable| variable.special_from);
                from.is_some_and(|from| from <= self.state.here.order)
            }
            Some(Variable::Library(entry)) => entry.kind == EntryKind::Variable,
            _ => false,
        }
    }

    pub(super) fn bind_variable(&mut self, form: Form) -> Fallible<Var> {
        let name = self
            .syntax()
            .name(form)
            .ok_or_else(|| self.syntax().expected("a variable's name", form))?;
        let variable = self.state.program.variables.push(self.spelt(form));
        self.bind(name, Local::Variable(variable));
        Ok(variable)
    }

    pub(super) fn check_distinct(&self, names: &[Form]) -> Fallible<()> {
        let mut seen = hashbrown::HashSet::new();
        match names.iter().find(|form| {
            self.syntax()
                .name(**form)
                .is_some_and(|name| !seen.insert(name))
        }) {
            Some(twice) => Err(self
                .syntax()
                .error(*twice, format!("`{}` is bound twice", self.spelt(*twice)))),
            None => Ok(()),
        }
    }

    pub(super) fn parse_bindings(&self, list: Form) -> Fallible<Vec<LetBinding>> {
        let syntax = self.syntax();
        let parse = |binding: &Form| match syntax.items(*binding).as_deref() {
            None if syntax.name(*binding).is_some() => Ok((*binding, None)),
            Some([name]) => Ok((*name, None)),
            Some([name, value]) => Ok((*name, Some(*value))),
            _ => Err(syntax.expected("`(name value)`", *binding)),
        };
        syntax
            .expect_list(list, "a list of bindings")?
            .iter()
            .map(parse)
            .collect()
    }

    pub(super) fn parallel_let(
        &mut self,
        bindings: &[LetBinding],
        body: &[Form],
    ) -> Fallible<Expr> {
        self.check_distinct(&bindings.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
        let values: Exprs = bindings
            .iter()
            .map(|(_, value)| self.statements(value.as_slice()))
            .collect();
        let (mut bound, mut dynamic) = (Vec::new(), Vec::new());
        let (declared, _) = self.split_declarations(body)?;
        for (&(mut name, _), value) in bindings.iter().zip(values) {
            if self.binds_dynamically(name, &declared) {
                let fresh = self.compiler.syntax.fresh();
                dynamic.push((std::mem::replace(&mut name, fresh), Some(fresh)));
            }
            bound.push((self.bind_variable(name)?, value));
        }
        let body = self.let_star(&dynamic, body)?;
        Ok(self.add(Kind::Let(bound, body)))
    }

    pub(super) fn let_star(&mut self, bindings: &[LetBinding], body: &[Form]) -> Fallible<Expr> {
        let mut bound = Vec::new();
        let mut inner = None;
        let (declared, _) = self.split_declarations(body)?;
        for (index, &(name, mut value)) in bindings.iter().enumerate() {
            if self.binds_dynamically(name, &declared) {
                if !self.is_special(name) {
                    // The value is outside the scope of the declaration, and the later bindings are
                    // inside it.
                    let first = self.statements(value.as_slice());
                    let holder = *value.insert(self.compiler.syntax.fresh());
                    bound.push((self.bind_variable(holder)?, first));
                    self.declare_special(name)?;
                }
                let rewinds = self.compiler.definitions.uses_continuations;
                let form = self.deriver(name).dynamic_binding(
                    name,
                    value,
                    &bindings[index + 1..],
                    body,
                    rewinds,
                );
                inner = Some(self.expr(form));
                break;
            }
            let value = self.statements(value.as_slice());
            bound.push((self.bind_variable(name)?, value));
        }
        let body = inner.map_or_else(|| self.body(body), Ok)?;
        Ok(if bound.is_empty() {
            body
        } else {
            self.add(Kind::Let(bound, body))
        })
    }
}

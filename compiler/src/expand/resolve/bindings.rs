//! Resolves `let` and `let*`. A lexical binding is a variable of the IR. A dynamic one gives a
//! global another value around the body, in code that `derive` writes.

use hashbrown::HashSet;

use super::Resolver;
use super::names::VariableMeaning;
use super::scope::Local;
use crate::expand::library::EntryKind;
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::LetBinding;

impl Resolver<'_> {
    /// Whether every binding of this name is dynamic here.
    pub(super) fn is_special(&self, form: Form) -> bool {
        match self
            .syntax()
            .name(form)
            .and_then(|name| self.variable_as_spelt(name))
        {
            Some(VariableMeaning::Global(name)) => {
                let from = self
                    .expander
                    .definitions
                    .variables
                    .get(name)
                    .and_then(|variable| variable.special_from);
                from.is_some_and(|from| from <= self.state.here.order)
            }
            Some(VariableMeaning::Library(entry)) => entry.kind == EntryKind::Variable,
            _ => false,
        }
    }

    pub(super) fn bind_variable(&mut self, form: Form) -> Fallible<Var> {
        let name = self.syntax().expect_name(form, "a variable's name")?;
        let variable = self.state.program.variables.push(self.spelt(form));
        self.bind(name, Local::Variable(variable));
        Ok(variable)
    }

    pub(super) fn check_distinct(&self, names: &[Form]) -> Fallible<()> {
        let mut seen = HashSet::new();
        for &form in names {
            if let Some(name) = self.syntax().name(form)
                && !seen.insert(name)
            {
                let message = format!("`{}` is bound twice", self.spelt(form));
                return Err(self.syntax().error(form, message));
            }
        }
        Ok(())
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
        let mut bound = Vec::new();
        let mut dynamic = Vec::new();
        let (declared, _) = self.split_declarations(body)?;
        for (&(name, _), value) in bindings.iter().zip(values) {
            // A dynamic binding starts only when all values are known, so its value waits in a
            // variable.
            let variable = if self.binds_dynamically(name, &declared) {
                let waiting = self.expander.syntax.fresh();
                dynamic.push((name, Some(waiting)));
                waiting
            } else {
                name
            };
            bound.push((self.bind_variable(variable)?, value));
        }
        let body = self.let_star(&dynamic, body)?;
        Ok(self.add(ExprKind::Let(bound, body)))
    }

    /// The first dynamic binding takes all later ones, and the body, into its own code.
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
                    let waiting = self.expander.syntax.fresh();
                    value = Some(waiting);
                    bound.push((self.bind_variable(waiting)?, first));
                    self.declare_special(name)?;
                }
                let rewinds = self.expander.definitions.uses_continuations;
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
        let body = match inner {
            Some(inner) => inner,
            None => self.body(body)?,
        };
        Ok(if bound.is_empty() {
            body
        } else {
            self.add(ExprKind::Let(bound, body))
        })
    }
}

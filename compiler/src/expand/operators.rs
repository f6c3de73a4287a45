//! What a name in head position means where no local binding hides it: the program's function or
//! macro, a built-in, or else the one of those that differs only in case.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Expander;
use super::builtin::{self, Builtin};
use super::definitions::{Definition, DefinitionKind, Order};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, Name, Spelling, Syntax};

pub enum GlobalMeaning {
    Function(Spelling),
    Macro(Rc<Definition>),
    Builtin(Builtin),
}

/// The one spelling among `candidates`, if there is any. Several are an error.
pub fn only_candidate(
    syntax: &Syntax,
    form: Form,
    candidates: BTreeSet<&str>,
) -> Fallible<Option<Spelling>> {
    if candidates.len() > 1 {
        let listed: Vec<_> = candidates.iter().map(|name| format!("`{name}`")).collect();
        let message = format!(
            "`{}` has no binding as spelt, and could mean {}",
            syntax.show(form),
            listed.join(" or ")
        );
        return Err(syntax
            .error(form, message)
            .with_help("spell it as it is defined".to_owned()));
    }
    Ok(candidates.first().and_then(|name| syntax.spelling(name)))
}

impl Expander {
    pub(super) fn operator_as_spelt(&self, name: Name, order: Order) -> Option<GlobalMeaning> {
        if !name.library
            && let Some(operator) = self.definitions.operators.get(name.spelling)
        {
            return Some(match operator.definition_at(order) {
                Some(definition) if definition.kind == DefinitionKind::Macro => {
                    GlobalMeaning::Macro(definition.clone())
                }
                _ => GlobalMeaning::Function(name.spelling),
            });
        }
        let text = self.syntax.text(name.spelling);
        let found = builtin::find(text).filter(|_| builtin::is_visible(text, name));
        found.map(GlobalMeaning::Builtin)
    }

    /// The spelling that an operator with no binding as spelt stands for.
    pub(super) fn fold_operator(
        &self,
        form: Form,
        name: Name,
        locals: &[Spelling],
    ) -> Fallible<Name> {
        let folded = self.syntax.folded(name.spelling);
        let own = self
            .definitions
            .operators
            .in_any_case(folded)
            .iter()
            .chain(locals);
        let mut candidates: BTreeSet<_> = own.map(|spelling| self.syntax.text(*spelling)).collect();
        // Only reserved names compete with the program's own, so a library that grows breaks no
        // program.
        let lower_case = self.syntax.text(folded);
        if builtin::is_reserved(lower_case) {
            candidates.insert(lower_case);
        }
        Ok(Name {
            spelling: only_candidate(&self.syntax, form, candidates)?.unwrap_or(folded),
            ..name
        })
    }

    /// What the head of a top-level form means.
    pub(super) fn global_operator(
        &self,
        head: Form,
        order: Order,
    ) -> Fallible<Option<GlobalMeaning>> {
        let Some(name) = self.syntax.name(head) else {
            return Ok(None);
        };
        match self.operator_as_spelt(name, order) {
            None => Ok(self.operator_as_spelt(self.fold_operator(head, name, &[])?, order)),
            found => Ok(found),
        }
    }
}

//! What a name means. In each namespace the order is: a local binding as spelt, the program's, a
//! built-in one, and then the one binding that differs only in case. A name that the library wrote
//! sees none of the program's.

use tlisp_isa::FuncId;

use super::Resolver;
use super::scope::Local;
use crate::expand::builtin::{self, Builtin};
use crate::expand::definitions::{DefinedVariable, Namespace};
use crate::expand::library::{self, LibraryEntry};
use crate::expand::operators::{GlobalMeaning, only_candidate};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, Name, Spelling};

/// Looking for a near name costs a pass over all names, so only the first warnings get one.
const SUGGESTIONS: usize = 50;

/// A name is near another if they differ by one edit for so many characters, or fewer.
const CHARACTERS_PER_EDIT: usize = 3;

/// However long they are, near names differ by no more edits than this.
const MOST_EDITS: usize = 3;

pub enum OperatorMeaning {
    Local(FuncId),
    Global(GlobalMeaning),
}

pub enum VariableMeaning {
    Local(Local),
    Global(Spelling),
    Library(LibraryEntry),
}

impl Resolver<'_> {
    pub(super) fn bind(&mut self, name: Name, meaning: Local) {
        self.state.scope.push(name, meaning, &self.expander.syntax);
    }

    pub(super) fn local(&self, name: Name, wanted: fn(Local) -> bool) -> Option<Local> {
        self.state.scope.find(name, wanted, self.syntax())
    }

    pub(super) fn local_value(&self, name: Name) -> Option<Local> {
        self.local(name, Local::is_value)
    }

    fn locals_in_any_case(&self, name: Name, wanted: fn(Local) -> bool) -> Vec<Spelling> {
        let bindings = self.state.scope.in_any_case(name, self.syntax());
        bindings
            .filter_map(|binding| binding.own_spelling(wanted))
            .collect()
    }

    pub(super) fn local_variable_in_any_case(&self, name: Name) -> Option<Spelling> {
        self.locals_in_any_case(name, Local::is_value).pop()
    }

    pub(super) fn operator(&self, name: Name, form: Form) -> Fallible<Option<OperatorMeaning>> {
        let as_spelt = |name| match self.local(name, Local::is_function) {
            Some(Local::Function(function) | Local::Procedure(function)) => {
                Some(OperatorMeaning::Local(function))
            }
            _ => self
                .expander
                .operator_as_spelt(name, self.state.here.order)
                .map(OperatorMeaning::Global),
        };
        if let found @ Some(_) = as_spelt(name) {
            return Ok(found);
        }
        let locals = self.locals_in_any_case(name, Local::is_function);
        Ok(as_spelt(self.expander.fold_operator(form, name, &locals)?))
    }

    /// What the head of a list means, if it is a built-in name.
    pub(super) fn builtin_head(&self, form: Form) -> Option<Builtin> {
        let head = *self.syntax().items(form)?.first()?;
        match self.operator(self.syntax().name(head)?, head) {
            Ok(Some(OperatorMeaning::Global(GlobalMeaning::Builtin(builtin)))) => Some(builtin),
            _ => None,
        }
    }

    pub(super) fn variable_as_spelt(&self, name: Name) -> Option<VariableMeaning> {
        if let Some(local) = self.local_value(name) {
            return Some(VariableMeaning::Local(local));
        }
        if self.defined_variable(name).is_some() {
            return Some(VariableMeaning::Global(name.spelling));
        }
        self.library_variable(name).map(VariableMeaning::Library)
    }

    /// The program's global of this name. The library sees none.
    pub(super) fn defined_variable(&self, name: Name) -> Option<&DefinedVariable> {
        let variables = &self.expander.definitions.variables;
        variables.get(name.spelling).filter(|_| !name.library)
    }

    pub(super) fn library_variable(&self, name: Name) -> Option<LibraryEntry> {
        let text = self.syntax().text(name.spelling);
        library::variable(text).filter(|_| builtin::is_visible(text, name))
    }

    pub(super) fn variable(&self, name: Name, form: Form) -> Fallible<Option<VariableMeaning>> {
        if let found @ Some(_) = self.variable_as_spelt(name) {
            return Ok(found);
        }
        let syntax = self.syntax();
        let locals = self.locals_in_any_case(name, Local::is_value);
        let folded = syntax.folded(name.spelling);
        let globals = self.expander.definitions.variables.in_any_case(folded);
        let candidates = globals
            .iter()
            .chain(&locals)
            .map(|spelling| syntax.text(*spelling));
        let spelling = only_candidate(syntax, form, candidates.collect())?.unwrap_or(folded);
        Ok(self.variable_as_spelt(Name { spelling, ..name }))
    }

    /// The "did you mean" for a function that has no binding.
    pub(super) fn suggest_function(&self, name: Name) -> Option<String> {
        let defined = &self.expander.definitions.operators;
        self.suggest(name, Local::is_function, defined, builtin::operator_names)
    }

    /// The same for a variable.
    pub(super) fn suggest_variable(&self, name: Name) -> Option<String> {
        let defined = &self.expander.definitions.variables;
        self.suggest(name, Local::is_value, defined, builtin::variable_names)
    }

    /// Of equally near names, a local comes first, then the program's, then a built-in.
    fn suggest<T: Default>(
        &self,
        name: Name,
        is_wanted: fn(Local) -> bool,
        defined: &Namespace<T>,
        built_in: fn() -> Vec<&'static str>,
    ) -> Option<String> {
        if self.state.diagnostics.len() >= SUGGESTIONS {
            return None;
        }
        let syntax = self.syntax();
        let written = syntax.text(syntax.folded(name.spelling));
        let tolerance = (written.chars().count() / CHARACTERS_PER_EDIT).min(MOST_EDITS);
        let locals = self
            .state
            .scope
            .all()
            .filter_map(|binding| binding.own_spelling(is_wanted));
        let (_, nearest) = locals
            .chain(defined.names())
            .map(|spelling| syntax.text(spelling))
            .chain(built_in())
            .filter(|known| known.len().abs_diff(written.len()) <= MOST_EDITS)
            .map(|known| (strsim::osa_distance(written, &known.to_lowercase()), known))
            .filter(|(distance, _)| *distance <= tolerance)
            .min_by_key(|(distance, _)| *distance)?;
        Some(format!("did you mean `{nearest}`?"))
    }
}

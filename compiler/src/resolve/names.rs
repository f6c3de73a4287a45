//! What a name means. In each namespace the order is: a local binding as spelt, the program's, a
//! built-in one, and then the one binding that differs only in case. A name that the library wrote
//! sees none of the program's.

use std::collections::BTreeSet;
use std::rc::Rc;

use tlisp_isa::FuncId;

use super::Resolver;
use crate::Compiler;
use crate::builtin::{self, Builtin, Entry};
use crate::definitions::{Definition, Order, Style};
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Label, Var};
use crate::syntax::{Form, Name, Spelling, Syntax};

/// Looking for a near name costs a pass over all names, so only the first warnings get one.
const SUGGESTIONS: usize = 50;

#[derive(Clone, Copy)]
pub struct Binding {
    pub name: Name,
    pub meaning: Local,
}

#[derive(Clone, Copy)]
pub enum Local {
    Variable(Var),
    /// A list that a `loop` is gathering, as `%gathering` describes it.
    Gathered(Form),
    /// A name that is declared special here, and so means this global.
    Dynamic(Spelling),
    /// The argument of an inlined function that uses it once.
    Argument(Expr),
    /// From `flet` or `labels`.
    Function(FuncId),
    /// From a named `let` or an inner `define`: it is a value too, as in Scheme.
    Procedure(FuncId),
    Block(Label),
}

impl Local {
    fn is_value(self) -> bool {
        !matches!(self, Self::Function(_) | Self::Block(_))
    }

    fn is_function(self) -> bool {
        matches!(self, Self::Function(_) | Self::Procedure(_))
    }
}

pub enum GlobalMeaning {
    Function(Spelling),
    Macro(Rc<Definition>),
    Builtin(Builtin),
}

pub enum Operator {
    Local(FuncId),
    Global(GlobalMeaning),
}

pub enum Variable {
    Local(Local),
    Global(Spelling),
    Library(Entry),
}

/// The one spelling among `candidates`, if there is any.
fn only_candidate(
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

impl Compiler {
    fn operator_as_spelt(&self, name: Name, order: Order) -> Option<GlobalMeaning> {
        if let Some(operator) = self
            .definitions
            .operators
            .get(name.spelling)
            .filter(|_| !name.library)
        {
            let as_macro = operator
                .definition_at(order)
                .filter(|definition| definition.style == Style::Macro);
            return Some(
                as_macro
                    .cloned()
                    .map_or(GlobalMeaning::Function(name.spelling), GlobalMeaning::Macro),
            );
        }
        let text = self.syntax.text(name.spelling);
        builtin::find(text)
            .filter(|_| name.library || !builtin::is_internal(text))
            .map(GlobalMeaning::Builtin)
    }

    /// The spelling that an operator with no binding as spelt stands for.
    fn fold_operator(&self, form: Form, name: Name, locals: &[Spelling]) -> Fallible<Name> {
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
        candidates.extend(Some(self.syntax.text(folded)).filter(|text| builtin::is_reserved(text)));
        Ok(Name {
            spelling: only_candidate(&self.syntax, form, candidates)?.unwrap_or(folded),
            ..name
        })
    }

    /// What the head of a top-level form means.
    pub(crate) fn global_operator(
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

impl Resolver<'_> {
    pub(super) fn bind(&mut self, name: Name, meaning: Local) {
        self.state.scope.push(Binding { name, meaning });
    }

    fn local(&self, name: Name, wanted: fn(Local) -> bool) -> Option<Local> {
        let found = self
            .state
            .scope
            .iter()
            .rev()
            .find(|binding| binding.name == name && wanted(binding.meaning));
        found.map(|binding| binding.meaning)
    }

    pub(super) fn local_value(&self, name: Name) -> Option<Local> {
        self.local(name, Local::is_value)
    }

    fn visible(&self, wanted: fn(Local) -> bool) -> impl Iterator<Item = Spelling> {
        let bindings = self
            .state
            .scope
            .iter()
            .filter(move |binding| !binding.name.library && wanted(binding.meaning));
        bindings.map(|binding| binding.name.spelling)
    }

    fn locals_in_any_case(&self, name: Name, wanted: fn(Local) -> bool) -> Vec<Spelling> {
        let folded = self.syntax().folded(name.spelling);
        self.visible(wanted)
            .filter(|local| self.syntax().folded(*local) == folded)
            .collect()
    }

    pub(super) fn local_variable_in_any_case(&self, name: Name) -> Option<Spelling> {
        self.locals_in_any_case(name, Local::is_value).pop()
    }

    pub(super) fn operator(&self, name: Name, form: Form) -> Fallible<Option<Operator>> {
        let as_spelt = |name| match self.local(name, Local::is_function) {
            Some(Local::Function(function) | Local::Procedure(function)) => {
                Some(Operator::Local(function))
            }
            _ => self
                .compiler
                .operator_as_spelt(name, self.state.here.order)
                .map(Operator::Global),
        };
        if let found @ Some(_) = as_spelt(name) {
            return Ok(found);
        }
        Ok(as_spelt(self.compiler.fold_operator(
            form,
            name,
            &self.locals_in_any_case(name, Local::is_function),
        )?))
    }

    /// What the head of a list means, if it is a built-in name.
    pub(super) fn builtin_head(&self, form: Form) -> Option<Builtin> {
        let head = *self.syntax().items(form)?.first()?;
        match self.operator(self.syntax().name(head)?, head) {
            Ok(Some(Operator::Global(GlobalMeaning::Builtin(builtin)))) => Some(builtin),
            _ => None,
        }
    }

    pub(super) fn variable_as_spelt(&self, name: Name) -> Option<Variable> {
        let text = self.syntax().text(name.spelling);
        let global = || {
            self.compiler
                .definitions
                .variables
                .get(name.spelling)
                .filter(|_| !name.library)
        };
        let library = || {
            builtin::library_variable(text).filter(|_| name.library || !builtin::is_internal(text))
        };
        let local = self.local_value(name).map(Variable::Local);
        local
            .or_else(|| global().map(|_| Variable::Global(name.spelling)))
            .or_else(|| library().map(Variable::Library))
    }

    pub(super) fn variable(&self, name: Name, form: Form) -> Fallible<Option<Variable>> {
        if let found @ Some(_) = self.variable_as_spelt(name) {
            return Ok(found);
        }
        let (syntax, locals) = (
            self.syntax(),
            self.locals_in_any_case(name, Local::is_value),
        );
        let folded = syntax.folded(name.spelling);
        let candidates = self
            .compiler
            .definitions
            .variables
            .in_any_case(folded)
            .iter()
            .chain(&locals);
        let spelling = only_candidate(
            syntax,
            form,
            candidates.map(|spelling| syntax.text(*spelling)).collect(),
        )?;
        Ok(self.variable_as_spelt(Name {
            spelling: spelling.unwrap_or(folded),
            ..name
        }))
    }

    /// The "did you mean" for a name that has no binding.
    pub(super) fn suggest(&self, name: Name, is_function: bool) -> Option<String> {
        if self.state.diagnostics.len() >= SUGGESTIONS {
            return None;
        }
        let (syntax, definitions) = (self.syntax(), &self.compiler.definitions);
        let (locals, globals) = match is_function {
            true => (
                self.visible(Local::is_function),
                definitions.operators.names(),
            ),
            false => (self.visible(Local::is_value), definitions.variables.names()),
        };
        let own = locals.chain(globals).map(|spelling| syntax.text(spelling));
        let wanted = syntax.text(syntax.folded(name.spelling));
        let tolerance = (wanted.chars().count() / 3).min(3);
        let candidates = own
            .chain(builtin::names(is_function))
            .filter(|known| known.len().abs_diff(wanted.len()) <= 3);
        let distances =
            candidates.map(|known| (strsim::osa_distance(wanted, &known.to_lowercase()), known));
        let (_, nearest) = distances
            .filter(|(distance, _)| *distance <= tolerance)
            .min_by_key(|(distance, _)| *distance)?;
        Some(format!("did you mean `{nearest}`?"))
    }
}

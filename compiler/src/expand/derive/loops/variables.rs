//! Binds the variables of a `loop`, and takes values apart by its patterns. A part that a value
//! lacks is `()`.

use super::LoopParser;
use crate::expand::derive::types;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

/// A name or a pattern of names, with its type or pattern of types.
#[derive(Clone, Copy)]
pub struct TypedPattern {
    pub pattern: Form,
    pub declared: Option<Form>,
}

impl LoopParser<'_, '_> {
    pub(super) fn target(&mut self) -> Fallible<TypedPattern> {
        let pattern = self.form()?;
        Ok(TypedPattern {
            pattern,
            declared: self.optional_type()?,
        })
    }

    pub(super) fn binding(&mut self, name: Form, value: Option<Form>) -> Form {
        self.d.fill("($0 $1)", &[&[name], value.as_slice()])
    }

    /// Binds a new variable at once, so values are evaluated in the order in which they are
    /// written.
    pub(super) fn temporary(&mut self, value: Option<Form>) -> Form {
        let name = self.d.syntax.fresh();
        let binding = self.binding(name, value);
        self.code.bindings.push(binding);
        name
    }

    /// Binds a name of the program's when `end_bindings` is called.
    pub(super) fn bind(&mut self, name: Form, value: Option<Form>) -> Form {
        self.note_name(name);
        let binding = self.binding(name, value);
        self.code.postponed.push(binding);
        name
    }

    pub(super) fn end_bindings(&mut self) {
        self.code.bindings.append(&mut self.code.postponed);
    }

    /// Warns of a name that the loop has already. `_` is the custom for a part that is not wanted.
    pub(super) fn note_name(&mut self, form: Form) {
        if self.d.syntax.word(form) != Some("_")
            && let Some(name) = self.d.syntax.name(form)
            && !self.code.names.insert(name)
        {
            let message = format!(
                "this `loop` binds `{}` twice, and one hides the other",
                self.d.syntax.show(form)
            );
            self.d.warn(form, message, "give each its own name");
        }
    }

    /// The value that a variable of a type starts with, unless that is `()`.
    pub(super) fn default_value(&mut self, declared: Option<Form>) -> Option<Form> {
        types::default_value(self.d, declared?)
    }

    /// Each name in a pattern, with the code that takes its part of `value`.
    fn parts_of(
        &mut self,
        target: TypedPattern,
        value: Form,
        parts: &mut Vec<(TypedPattern, Form)>,
    ) {
        let FormNode::List(items, tail) = self.d.syntax.node(target.pattern).clone() else {
            return parts.push((target, value));
        };
        let mut rest = value;
        for (index, &pattern) in items.iter().enumerate() {
            let declared = self.type_of_part(target.declared, |types, _| types.get(index).copied());
            let first = self.fill("(car $0)", &[rest]);
            recurse(|| self.parts_of(TypedPattern { pattern, declared }, first, parts));
            rest = self.fill("(cdr $0)", &[rest]);
        }
        if let Some(pattern) = tail {
            let declared = self.type_of_part(target.declared, |_, tail| tail);
            parts.push((TypedPattern { pattern, declared }, rest));
        }
    }

    /// What `select` takes from a pattern of types. A single type holds for every part.
    fn type_of_part(
        &self,
        declared: Option<Form>,
        select: impl FnOnce(&[Form], Option<Form>) -> Option<Form>,
    ) -> Option<Form> {
        match self.d.syntax.node(declared?) {
            FormNode::List(types, tail) => select(types, *tail),
            _ => declared,
        }
    }

    /// Binds the names of a pattern. Returns the variable to assign, and the code that then takes
    /// it apart.
    pub(super) fn declare(&mut self, target: TypedPattern) -> (Form, Vec<Form>) {
        if self.d.syntax.name(target.pattern).is_some() {
            let value = self.default_value(target.declared);
            return (self.bind(target.pattern, value), Vec::new());
        }
        let whole = self.temporary(None);
        let mut parts = Vec::new();
        self.parts_of(target, whole, &mut parts);
        let mut assignments = Vec::new();
        for (name, part) in parts {
            let value = self.default_value(name.declared);
            self.bind(name.pattern, value);
            assignments.push(self.d.assignment(name.pattern, part));
        }
        (whole, assignments)
    }

    pub(super) fn with(&mut self) -> Fallible<()> {
        loop {
            let target = self.target()?;
            let value = self.form_after("=")?;
            let whole = self.temporary(value);
            let mut parts = Vec::new();
            self.parts_of(target, whole, &mut parts);
            for (name, part) in parts {
                let value = if value.is_some() {
                    Some(part)
                } else {
                    self.default_value(name.declared)
                };
                self.bind(name.pattern, value);
            }
            if !self.accept(&["and"]) {
                self.end_bindings();
                return Ok(());
            }
        }
    }
}

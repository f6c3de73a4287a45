//! Turns parameter lists and destructuring patterns into `let*` bindings.

use super::Deriver;
use crate::definitions::Definition;
use crate::diagnostic::Fallible;
use crate::limits::recurse;
use crate::parameters::{Defaulted, Parameters};
use crate::syntax::Form;

type Bindings = Vec<(Form, Option<Form>)>;

pub fn destructuring_bind(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let mut bindings = Bindings::new();
    d.destructure(operands[0], operands[1], &mut bindings)?;
    let bindings = d.binding_forms(&bindings);
    Ok(d.fill("(let* ($0) $1)", &[&bindings, &operands[2..]]))
}

impl Deriver<'_> {
    /// The parameter list and the body of the function that expands a macro's calls.
    pub fn macro_function(&mut self, definition: &Definition) -> (Form, Form) {
        let body = self.fill(
            "(destructuring-bind $0 %operands $1)",
            &[&[definition.parameters], &definition.body],
        );
        (self.fill("(%operands)", &[]), body)
    }

    /// The names of a function's slots, and the bindings that make its other parameters of them.
    pub fn function_parameters(
        &mut self,
        parameters: &Parameters,
    ) -> Fallible<(Vec<Form>, Bindings)> {
        let (mut slots, mut bindings) = (parameters.required.clone(), Bindings::new());
        for optional in &parameters.optional {
            let slot = self.syntax.fresh();
            slots.push(slot);
            self.bind_defaulted(optional, slot, &mut bindings)?;
        }
        let rest = parameters.rest.unwrap_or_else(|| self.syntax.fresh());
        slots.extend(parameters.arity().rest.then_some(rest));
        self.bind_keys(parameters, rest, &mut bindings)?;
        Ok((slots, bindings))
    }

    /// `given` is a variable that holds the argument, or the marker that it was left out.
    fn bind_defaulted(
        &mut self,
        parameter: &Defaulted,
        given: Form,
        bindings: &mut Bindings,
    ) -> Fallible<()> {
        let value = self.fill(
            "(if (%unsupplied? $0) (begin $1) $0)",
            &[&[given], parameter.default.as_slice()],
        );
        self.destructure(parameter.variable, value, bindings)?;
        let supplied = parameter.supplied.map(|name| {
            (
                name,
                Some(self.fill("(null? (%unsupplied? $0))", &[&[given]])),
            )
        });
        bindings.extend(supplied);
        Ok(())
    }

    /// Binds the `&key` parameters from the list in the variable `rest`, and then the `&aux` ones.
    fn bind_keys(
        &mut self,
        parameters: &Parameters,
        rest: Form,
        bindings: &mut Bindings,
    ) -> Fallible<()> {
        if let Some(keys) = &parameters.keys {
            let mut keywords = Vec::new();
            for key in keys {
                let name = self
                    .syntax
                    .name(key.variable)
                    .ok_or_else(|| self.syntax.expected("a name", key.variable))?;
                keywords.push(self.symbol(&format!(":{}", self.syntax.text(name.spelling))));
            }
            let (checked, allows) = (
                self.syntax.fresh(),
                self.fill(
                    if parameters.allows_other_keys {
                        "T"
                    } else {
                        "()"
                    },
                    &[],
                ),
            );
            bindings.push((
                checked,
                Some(self.fill(
                    "(if $0 (%keys $0 '($1) $2))",
                    &[&[rest], &keywords, &[allows]],
                )),
            ));
            for (key, keyword) in keys.iter().zip(keywords) {
                let given = self.syntax.fresh();
                bindings.push((
                    given,
                    Some(self.fill(
                        "(if $0 (%key $0 $1) (%unsupplied))",
                        &[&[checked], &[keyword]],
                    )),
                ));
                self.bind_defaulted(key, given, bindings)?;
            }
        }
        bindings.extend(
            parameters
                .auxiliary
                .iter()
                .map(|auxiliary| (auxiliary.variable, auxiliary.default)),
        );
        Ok(())
    }

    fn destructure(&mut self, pattern: Form, value: Form, bindings: &mut Bindings) -> Fallible<()> {
        if self.syntax.name(pattern).is_some() {
            bindings.push((pattern, Some(value)));
            return Ok(());
        }
        let parameters = Parameters::parse(self.syntax, pattern)?;
        let (whole, rest) = (self.syntax.fresh(), self.syntax.fresh());
        let mismatch = self.fill("(%mismatch $0 '$1)", &[&[whole], &[pattern]]);
        let advance = (rest, Some(self.fill("(cdr $0)", &[&[rest]])));
        bindings.extend([(whole, Some(value)), (rest, Some(whole))]);
        for &required in &parameters.required {
            let item = self.fill("(if (list? $0) (car $0) $1)", &[&[rest], &[mismatch]]);
            recurse(|| self.destructure(required, item, bindings))?;
            bindings.push(advance);
        }
        for optional in &parameters.optional {
            let given = self.syntax.fresh();
            bindings.push((
                given,
                Some(self.fill("(if $0 (car $0) (%unsupplied))", &[&[rest]])),
            ));
            recurse(|| self.bind_defaulted(optional, given, bindings))?;
            bindings.push(advance);
        }
        match parameters.rest {
            Some(pattern) => recurse(|| self.destructure(pattern, rest, bindings))?,
            None if parameters.keys.is_some() => {}
            None => bindings.push((
                self.syntax.fresh(),
                Some(self.fill("(if $0 $1)", &[&[rest], &[mismatch]])),
            )),
        }
        self.bind_keys(&parameters, rest, bindings)
    }
}

//! Turns parameter lists and destructuring patterns into `let*` bindings.

use tlisp_isa::symbol;

use super::Deriver;
use crate::expand::definitions::Definition;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::{Defaulted, LambdaList, LetBinding};
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

type Bindings = Vec<LetBinding>;

pub fn destructuring_bind(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let mut bindings = Bindings::new();
    d.destructure(operands[0], operands[1], &mut bindings)?;
    let bindings = d.binding_forms(&bindings);
    Ok(d.fill("(let* ($0) $1)", &[&bindings, &operands[2..]]))
}

/// `(%macro-lambda name pattern form...)`: the function of a form and an environment.
pub fn macro_lambda(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let (mut items, tail) = match d.syntax.node(operands[1]) {
        FormNode::List(items, tail) => (items.to_vec(), *tail),
        _ => (Vec::new(), Some(operands[1])),
    };
    let mut take_after = |mark: &str, unless_given: &str| {
        let place = items
            .iter()
            .position(|item| d.syntax.word(*item) == Some(mark));
        match place.filter(|place| place + 1 < items.len()) {
            Some(place) => items.drain(place..place + 2).next_back(),
            None => None,
        }
        .unwrap_or_else(|| d.symbol(unless_given))
    };
    let environment = take_after("&environment", "%environment");
    let whole = take_after("&whole", "%whole");
    let pattern = match (tail, &items[..]) {
        (Some(rest), []) => d.fill("(&rest $0)", &[&[rest]]),
        _ => d.syntax.dotted(items, tail, d.syntax.position(operands[1])),
    };
    let template = "(%named-lambda $0 ($1 $2) (destructuring-bind $3 (%cdr $1) $4))";
    Ok(d.fill(
        template,
        &[
            &operands[..1],
            &[whole],
            &[environment],
            &[pattern],
            &operands[2..],
        ],
    ))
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
        parameters: &LambdaList,
    ) -> Fallible<(Vec<Form>, Bindings)> {
        let mut slots = parameters.required.clone();
        let mut bindings = Bindings::new();
        for optional in &parameters.optional {
            let slot = self.syntax.fresh();
            slots.push(slot);
            self.bind_defaulted(optional, slot, &mut bindings)?;
        }
        let rest = parameters.rest.unwrap_or_else(|| self.syntax.fresh());
        if parameters.arity().rest {
            slots.push(rest);
        }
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
        if let Some(name) = parameter.supplied {
            let is_supplied = self.fill("(null? (%unsupplied? $0))", &[&[given]]);
            bindings.push((name, Some(is_supplied)));
        }
        Ok(())
    }

    /// Binds the `&key` parameters from the list in the variable `rest`, and then the `&aux` ones.
    fn bind_keys(
        &mut self,
        parameters: &LambdaList,
        rest: Form,
        bindings: &mut Bindings,
    ) -> Fallible<()> {
        if let Some(keys) = &parameters.keys {
            let mut keywords = Vec::new();
            let mut named = Vec::new();
            for key in keys {
                let (keyword, variable) = self.keyword_of(key.variable)?;
                keywords.push(keyword);
                named.push(Defaulted { variable, ..*key });
            }
            let allows_others = if parameters.allows_other_keys {
                "T"
            } else {
                "()"
            };
            let allows_others = self.fill(allows_others, &[]);
            let check = self.fill(
                "(if $0 (%keys $0 '($1) $2))",
                &[&[rest], &keywords, &[allows_others]],
            );
            let checked = self.bind_fresh(check, bindings);
            for (key, keyword) in named.iter().zip(keywords) {
                let argument = self.fill(
                    "(if $0 (%key $0 '$1) (%unsupplied))",
                    &[&[checked], &[keyword]],
                );
                let given = self.bind_fresh(argument, bindings);
                self.bind_defaulted(key, given, bindings)?;
            }
        }
        for auxiliary in &parameters.auxiliary {
            bindings.push((auxiliary.variable, auxiliary.default));
        }
        Ok(())
    }

    /// The keyword and the variable of a `&key` parameter. Common Lisp lets it name both.
    fn keyword_of(&mut self, parameter: Form) -> Fallible<(Form, Form)> {
        if let Some(&[keyword, variable]) = self.syntax.items(parameter).as_deref()
            && self.syntax.is_common()
        {
            return Ok((keyword, variable));
        }
        let name = self.syntax.expect_name(parameter, "a name")?;
        let spelling = self.syntax.spelling_at_run_time(name);
        let bare = if self.syntax.is_common() {
            symbol::parts(&spelling).1
        } else {
            &spelling
        };
        let mut keyword = self.syntax.name_spelt(&format!(":{bare}"));
        keyword.library = !self.syntax.is_common();
        Ok((
            self.syntax.named(keyword, self.syntax.position(self.form)),
            parameter,
        ))
    }

    /// Binds a new name to a value, and returns the name.
    fn bind_fresh(&mut self, value: Form, bindings: &mut Bindings) -> Form {
        let name = self.syntax.fresh();
        bindings.push((name, Some(value)));
        name
    }

    /// Binds a name to `value`, or the names of a pattern to its parts.
    fn destructure(&mut self, pattern: Form, value: Form, bindings: &mut Bindings) -> Fallible<()> {
        if self.syntax.name(pattern).is_some() {
            bindings.push((pattern, Some(value)));
            return Ok(());
        }
        let parameters = LambdaList::parse(self.syntax, pattern)?;
        let whole = self.bind_fresh(value, bindings);
        if let Some(name) = parameters.whole {
            self.destructure(name, whole, bindings)?;
        }
        let rest = self.bind_fresh(whole, bindings);
        let mismatch = self.fill("(%mismatch $0 '$1)", &[&[whole], &[pattern]]);
        // Each step binds `rest` anew, to what is left of the list.
        let advance = (rest, Some(self.fill("(cdr $0)", &[&[rest]])));

        for &required in &parameters.required {
            let item = self.fill("(if (list? $0) (car $0) $1)", &[&[rest], &[mismatch]]);
            recurse(|| self.destructure(required, item, bindings))?;
            bindings.push(advance);
        }
        for optional in &parameters.optional {
            let argument = self.fill("(if $0 (car $0) (%unsupplied))", &[&[rest]]);
            let given = self.bind_fresh(argument, bindings);
            recurse(|| self.bind_defaulted(optional, given, bindings))?;
            bindings.push(advance);
        }
        match parameters.rest {
            Some(pattern) => recurse(|| self.destructure(pattern, rest, bindings))?,
            None if parameters.keys.is_some() => {}
            None => {
                let check = self.fill("(if $0 $1)", &[&[rest], &[mismatch]]);
                self.bind_fresh(check, bindings);
            }
        }
        self.bind_keys(&parameters, rest, bindings)
    }
}

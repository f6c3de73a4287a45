//! Derived forms that choose, handle errors, and bind dynamically.

use tlisp_isa::Datum;

use super::{Deriver, types};
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::LetBinding;

/// `(let ((key value)) (cond ...))`, with the test that `test_for` makes of each clause's head.
fn select(
    d: &mut Deriver,
    operands: &[Form],
    must_match: bool,
    test_for: fn(&mut Deriver, Form) -> Fallible<Form>,
) -> Fallible<Form> {
    let mut clauses = Vec::new();
    for (index, &clause) in operands.iter().enumerate().skip(1) {
        let items = d.items(clause, 1..)?;
        let matches_any = match d.syntax.word(items[0]) {
            _ if must_match => false,
            Some("else") => !d.syntax.is_common(),
            word => matches!(word, Some("t" | "otherwise")),
        };
        if matches_any && index + 1 < operands.len() {
            let head = d.syntax.show(items[0]);
            let message =
                format!("`{head}` matches any value, so the clauses after it are never reached");
            d.warn(
                items[0],
                message,
                "put this clause last; a key of `case` that is meant as a symbol goes in a list",
            );
        }
        let test = if matches_any {
            d.symbol("T")
        } else {
            test_for(d, items[0])?
        };
        clauses.push(d.fill("($0 (begin $1))", &[&[test], &items[1..]]));
    }
    if must_match && d.syntax.is_common() {
        let mut keys = Vec::new();
        for clause in &operands[1..] {
            let head = d.items(*clause, 1..)?[0];
            keys.extend(d.syntax.items(head).as_deref().unwrap_or(&[head]));
        }
        clauses.push(d.fill("(T (%fall-through-keys %key (%name ($0))))", &[&keys]));
    } else if must_match {
        let name = d.syntax.head_word(d.form).unwrap_or_default();
        let control = d.atom(Datum::String(format!("no clause of `{name}` matches ~s")));
        clauses.push(d.fill("(T (error $0 %key))", &[&[control]]));
    }
    Ok(d.fill("(let ((%key $0)) (cond $1))", &[&operands[..1], &clauses]))
}

pub fn case(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    select(d, operands, false, test_of_keys)
}

pub fn ecase(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    select(d, operands, true, test_of_keys)
}

pub fn typecase(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    select(d, operands, false, types::test)
}

pub fn etypecase(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    select(d, operands, true, types::test)
}

/// The head of a clause of `case` is a list of keys, or one key.
fn test_of_keys(d: &mut Deriver, keys: Form) -> Fallible<Form> {
    let keys = d.syntax.items(keys).unwrap_or_else(|| [keys].into());
    Ok(d.is_one_of(&keys))
}

pub fn letrec(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let mut definitions = Vec::new();
    for &binding in d.items(operands[0], ..)?.iter() {
        let pair = d.items(binding, 2..=2)?;
        definitions.push(d.fill("(define $0)", &[&pair]));
    }
    Ok(d.fill("(let () $0 (let () $1))", &[&definitions, &operands[1..]]))
}

pub fn handler_case(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let mut handler = None;
    for &clause in &operands[1..] {
        let items = d.items(clause, 2..)?;
        let names = d.items(items[1], ..=1)?;
        if !matches!(
            d.syntax.word(items[0]),
            Some("error" | "condition" | "serious-condition" | "t")
        ) {
            let kind = d.syntax.show(items[0]);
            return Ok(d.missing(format!(
                "tlisp has no condition type `{kind}`: handle `error`, which is every error"
            )));
        }
        let binding: Vec<_> = names
            .iter()
            .map(|name| d.fill("($0 (%signal-value %outcome))", &[&[*name]]))
            .collect();
        // Every clause handles every error, so only the first can be reached.
        if handler.is_none() {
            handler = Some(d.fill("(let ($0) $1)", &[&binding, &items[2..]]));
        }
    }
    let template = "(let ((%outcome (%try $0))) (if (%error? %outcome) $1 (%pass %outcome)))";
    Ok(handler.map_or(operands[0], |handler| {
        d.fill(template, &[&operands[..1], &[handler]])
    }))
}

pub fn assert(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    Ok(match operands.get(2..).unwrap_or_default() {
        [] => d.fill(
            "(if $0 () (error \"the assertion ~s failed\" '$0))",
            &[&operands[..1]],
        ),
        message => d.fill("(if $0 () (error $1))", &[&operands[..1], message]),
    })
}

impl Deriver<'_> {
    /// The test of whether `%key` is one of some data.
    pub(super) fn is_one_of(&mut self, keys: &[Form]) -> Form {
        let data = self.list(keys);
        self.remarks.data.push(data);
        let template = if self.syntax.is_common() {
            "(%eql %key (%name $0))"
        } else {
            "(equal %key '$0)"
        };
        let tests: Vec<_> = keys
            .iter()
            .map(|key| self.fill(template, &[&[*key]]))
            .collect();
        self.fill("(or $0)", &[&tests])
    }

    /// Gives the global `name` another value around `(let* later body...)`.
    ///
    /// If the program `rewinds`, a continuation may leave or re-enter the body, and must find a way
    /// to swap the values.
    pub fn dynamic_binding(
        &mut self,
        name: Form,
        value: Option<Form>,
        later: &[LetBinding],
        body: &[Form],
        rewinds: bool,
    ) -> Form {
        let template = if rewinds {
            "(let ((%other (begin $1)))
               (%with-swap (lambda ()
                             (let ((%now (%current $0)))
                               (%rebind $0 %other)
                               (setq %other %now)))
                           (lambda () (let* ($2) $3))))"
        } else {
            "(let* ((%inner (begin $1)) (%outer (%current $0)))
               (%rebind $0 %inner)
               (let ((%outcome (%try (let* ($2) $3))))
                 (%rebind $0 %outer)
                 (%pass %outcome)))"
        };
        let later = self.binding_forms(later);
        self.fill(template, &[&[name], value.as_slice(), &later, body])
    }

    pub(super) fn binding_forms(&mut self, bindings: &[LetBinding]) -> Vec<Form> {
        bindings
            .iter()
            .map(|(name, value)| self.fill("($0 $1)", &[&[*name], value.as_slice()]))
            .collect()
    }
}

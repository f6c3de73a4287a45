//! The reference evaluator's loops. None is a block, since the programs leave only blocks that they
//! name.

use super::value::{Outcome, Scope, Stop, Value, arithmetic};
use super::{Evaluator, parts};
use crate::form::Form;

impl<'p> Evaluator<'p> {
    /// A `do`.
    pub(super) fn step(
        &mut self,
        variables: &'p [Form],
        end: &'p Form,
        body: &'p [Form],
        outer: &Scope<'p>,
    ) -> Outcome<'p> {
        let [test, result] = parts(end);
        let mut scope = outer.clone();
        for [name, first, _] in variables.iter().map(parts) {
            scope = scope.with(name.name(), self.eval(first, outer)?);
        }
        while !self.eval(test, &scope)?.is_true() {
            self.body(body, &scope)?;
            let mut stepped = outer.clone();
            for [name, _, next] in variables.iter().map(parts) {
                stepped = stepped.with(name.name(), self.eval(next, &scope)?);
            }
            scope = stepped;
        }
        self.eval(result, &scope)
    }

    /// A `dotimes` or a `dolist`, whose result does not name its variable.
    pub(super) fn walk(
        &mut self,
        range: &'p Form,
        body: &'p [Form],
        scope: &Scope<'p>,
    ) -> Outcome<'p> {
        let [name, over, result @ ..] = range.parts() else {
            unreachable!("the generator makes no other shape");
        };
        let items = match self.eval(over, scope)? {
            count @ Value::Int(_) => integers(&Value::int(0), &count),
            list => list.items()?.to_vec(),
        };
        for item in items {
            self.body(body, &scope.with(name.name(), item))?;
        }
        self.body(result, scope)
    }

    /// A `loop` that counts, and has one clause besides.
    pub(super) fn clauses(&mut self, words: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let [_for, name, _from, first, _below, limit, clause, form] = words else {
            unreachable!("the generator makes no other shape");
        };
        let first = self.eval(first, scope)?;
        let limit = self.eval(limit, scope)?;
        let mut result = match clause.name() {
            "sum" => Value::int(0),
            _ => Value::nil(),
        };
        for index in integers(&first, &limit) {
            let value = self.eval(form, &scope.with(name.name(), index))?;
            result = match clause.name() {
                "sum" => arithmetic("+", &result, &value)?,
                "collect" => append(&result, &Value::list(vec![value]))?,
                "append" => append(&result, &value)?,
                "maximize" if result.is_true() => arithmetic("max", &result, &value)?,
                "maximize" => value,
                "thereis" if value.is_true() => return Ok(value),
                _ => result,
            };
        }
        Ok(result)
    }
}

pub fn append<'p>(front: &Value<'p>, back: &Value<'p>) -> Result<Value<'p>, Stop<'p>> {
    Ok(Value::list([front.items()?, back.items()?].concat()))
}

fn integers<'p>(first: &Value<'p>, limit: &Value<'p>) -> Vec<Value<'p>> {
    let [first, limit] = [first, limit].map(|bound| match bound {
        Value::Int(bound) => i64::try_from(bound).unwrap(),
        _ => unreachable!("the generator counts only between integers"),
    });
    (first..limit).map(Value::int).collect()
}

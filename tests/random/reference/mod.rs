//! A plain tree-walking evaluator for the programs of `generate` and `loops`. It shares no code with
//! the compiler or the VM, and knows each form only in the shapes that the generator makes.

mod loops;
mod value;

use std::collections::HashMap;
use std::rc::Rc;
use std::slice;

use dashu_int::IBig;

use self::loops::append;
use self::value::{Outcome, Scope, Stop, Value, arithmetic};
use crate::form::Form;
use crate::support::Ending;

/// A program that takes longer is not used.
const MAX_STEPS: usize = 300_000;
/// The one variable that the programs bind dynamically.
const SPECIAL: &str = "*d*";

struct Evaluator<'p> {
    /// The list of parameters of each, followed by its body.
    functions: HashMap<&'p str, &'p [Form]>,
    globals: HashMap<&'p str, Value<'p>>,
    output: String,
    /// What `random` has yet to give.
    draws: slice::Iter<'p, i64>,
    input: std::str::SplitWhitespace<'p>,
    /// How many `catch` forms are under way. A `throw` outside them all is an error.
    catchers: usize,
    steps: usize,
}

/// What the program gives, unless it is beyond this evaluator.
pub fn run<'p>(forms: &'p [Form], draws: &'p [i64], input: &'p str) -> Option<Ending> {
    let mut evaluator = Evaluator {
        functions: HashMap::new(),
        globals: HashMap::new(),
        output: String::new(),
        draws: draws.iter(),
        input: input.split_whitespace(),
        catchers: 0,
        steps: 0,
    };
    match evaluator.body(forms, &Scope::default()) {
        Err(Stop::TooLarge) => None,
        ended => Some(Ending::new(evaluator.output, ended.is_err())),
    }
}

/// Forms.
impl<'p> Evaluator<'p> {
    fn body(&mut self, forms: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let mut last = Value::nil();
        for form in forms {
            last = self.eval(form, scope)?;
        }
        Ok(last)
    }

    fn eval(&mut self, form: &'p Form, scope: &Scope<'p>) -> Outcome<'p> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(Stop::TooLarge);
        }
        match form {
            Form::Atom(text) => Ok(self.atom(text, scope)),
            Form::List(items) => match items.split_first() {
                Some((head, rest)) => self.compound(head.name(), rest, scope),
                None => Ok(Value::nil()),
            },
        }
    }

    fn atom(&self, text: &str, scope: &Scope<'p>) -> Value<'p> {
        if let Ok(integer) = text.parse() {
            Value::Int(integer)
        } else if let Ok(double) = text.parse() {
            Value::Float(double)
        } else if let Some(local) = scope.find(text) {
            local.borrow().clone()
        } else {
            // `T` is the only name that the programs use and do not define.
            self.globals.get(text).cloned().unwrap_or(Value::TRUE)
        }
    }

    fn compound(&mut self, head: &'p str, rest: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        match (head, rest) {
            ("quote", [symbol]) => Ok(Value::Symbol(symbol.name())),
            ("begin", body) => self.body(body, scope),
            ("lambda", definition) => Ok(Value::Closure(definition, scope.clone())),
            ("defun", [name, definition @ ..]) => {
                self.functions.insert(name.name(), definition);
                Ok(Value::TRUE)
            }
            ("if", [test, then, otherwise]) => {
                let holds = self.eval(test, scope)?.is_true();
                self.eval(if holds { then } else { otherwise }, scope)
            }
            ("when" | "unless", [test, body @ ..]) => {
                if self.eval(test, scope)?.is_true() == (head == "when") {
                    self.body(body, scope)
                } else {
                    Ok(Value::nil())
                }
            }
            ("cond", clauses) => self.choose(clauses, scope),
            ("and" | "or", [earlier @ .., last]) => {
                for operand in earlier {
                    let value = self.eval(operand, scope)?;
                    if value.is_true() == (head == "or") {
                        return Ok(value);
                    }
                }
                self.eval(last, scope)
            }
            ("setq" | "defvar", pairs) => {
                let mut last = Value::nil();
                for pair in pairs.chunks(2) {
                    last = self.eval(&pair[1], scope)?;
                    self.assign(pair[0].name(), &last, scope);
                }
                Ok(last)
            }
            ("incf", [name, amount @ ..]) => {
                let amount = match amount {
                    [] => Value::int(1),
                    form => self.body(form, scope)?,
                };
                let sum = arithmetic("+", &self.eval(name, scope)?, &amount)?;
                self.assign(name.name(), &sum, scope);
                Ok(sum)
            }
            ("push", [item, name]) => {
                let item = self.eval(item, scope)?;
                let longer = append(&Value::list(vec![item]), &self.eval(name, scope)?)?;
                self.assign(name.name(), &longer, scope);
                Ok(longer)
            }
            ("let", [bindings, body @ ..]) => self.bind(bindings.parts(), body, scope),
            ("loop", words) => self.clauses(words, scope),
            ("while", [test, body @ ..]) => {
                while self.eval(test, scope)?.is_true() {
                    self.body(body, scope)?;
                }
                Ok(Value::nil())
            }
            ("do", [variables, end, body @ ..]) => self.step(variables.parts(), end, body, scope),
            ("dotimes" | "dolist", [range, body @ ..]) => self.walk(range, body, scope),
            ("catch", [_tag, body @ ..]) => self.catch(body, scope),
            ("block", [name, body @ ..]) => self.block(name.name(), body, scope),
            ("return-from", [name, value]) => match self.eval(name, scope)? {
                Value::Exit(block) => Err(Stop::Leave(block, self.eval(value, scope)?)),
                _ => unreachable!("the generator returns only from a block in scope"),
            },
            ("handler-case", [form, clause]) => match (self.eval(form, scope), clause.parts()) {
                (Err(Stop::Error), [_type, _variables, handler @ ..]) => self.body(handler, scope),
                (outcome, _) => outcome,
            },
            ("unwind-protect", [form, clean_up @ ..]) => {
                let outcome = self.eval(form, scope);
                if !matches!(outcome, Err(Stop::Escape(..))) {
                    self.body(clean_up, scope)?;
                }
                outcome
            }
            (function, arguments) => self.call_by_name(function, arguments, scope),
        }
    }

    /// A `cond`.
    fn choose(&mut self, clauses: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        for clause in clauses {
            let (test, body) = clause.parts().split_first().unwrap();
            let value = self.eval(test, scope)?;
            match body {
                _ if !value.is_true() => {}
                [] => return Ok(value),
                _ => return self.body(body, scope),
            }
        }
        Ok(Value::nil())
    }

    fn assign(&mut self, name: &'p str, value: &Value<'p>, scope: &Scope<'p>) {
        if let Some(local) = scope.find(name) {
            local.replace(value.clone());
        } else {
            self.globals.insert(name, value.clone());
        }
    }

    /// A `let`.
    fn bind(&mut self, bindings: &'p [Form], body: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let mut inner = scope.clone();
        let mut special = None;
        for [name, form] in bindings.iter().map(parts) {
            let value = self.eval(form, scope)?;
            match name.name() {
                SPECIAL => special = Some(value),
                name => inner = inner.with(name, value),
            }
        }
        let Some(value) = special else {
            return self.body(body, &inner);
        };
        let outer = self.globals.insert(SPECIAL, value);
        let outcome = self.body(body, &inner);
        self.globals
            .insert(SPECIAL, outer.expect("the prelude defines it"));
        outcome
    }

    fn catch(&mut self, body: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        self.catchers += 1;
        let outcome = self.body(body, scope);
        self.catchers -= 1;
        match outcome {
            Err(Stop::Throw(value)) => Ok(value),
            outcome => outcome,
        }
    }

    fn block(&mut self, name: &'p str, body: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let block = self.steps;
        match self.body(body, &scope.with(name, Value::Exit(block))) {
            Err(Stop::Leave(left, value)) if left == block => Ok(value),
            outcome => outcome,
        }
    }
}

/// The items of a list that has just so many.
fn parts<const N: usize>(form: &Form) -> &[Form; N] {
    form.parts()
        .try_into()
        .expect("the generator makes no other shape")
}

/// Functions.
impl<'p> Evaluator<'p> {
    fn call_by_name(&mut self, name: &str, forms: &'p [Form], scope: &Scope<'p>) -> Outcome<'p> {
        let mut arguments = Vec::new();
        for form in forms {
            arguments.push(self.eval(form, scope)?);
        }
        match self.functions.get(name) {
            Some(definition) => {
                self.call(&Value::Closure(definition, Scope::default()), &arguments)
            }
            None => self.builtin(name, &arguments),
        }
    }

    fn call(&mut self, function: &Value<'p>, arguments: &[Value<'p>]) -> Outcome<'p> {
        match function {
            Value::Exit(continuation) => Err(Stop::Escape(*continuation, arguments[0].clone())),
            Value::Closure([parameters, body @ ..], scope) => {
                let mut scope = scope.clone();
                for (parameter, argument) in parameters.parts().iter().zip(arguments) {
                    scope = scope.with(parameter.name(), argument.clone());
                }
                self.body(body, &scope)
            }
            _ => Err(Stop::Error),
        }
    }

    fn builtin(&mut self, name: &str, arguments: &[Value<'p>]) -> Outcome<'p> {
        let index = |index: &IBig| usize::try_from(index).unwrap();
        Ok(match (name, arguments) {
            ("print", [value]) => {
                self.output += &(value.show() + "\n");
                value.clone()
            }
            ("random", _) => Value::Int((*self.draws.next().ok_or(Stop::TooLarge)?).into()),
            ("read", _) => Value::Int(self.input.next().unwrap_or("0").parse().unwrap()),
            ("throw", [_tag, _]) if self.catchers == 0 => return Err(Stop::Error),
            ("throw", [_tag, value]) => return Err(Stop::Throw(value.clone())),
            ("funcall", [function, rest @ ..]) => self.call(function, rest)?,
            ("call/cc", [function]) => {
                let continuation = self.steps;
                match self.call(function, &[Value::Exit(continuation)]) {
                    Err(Stop::Escape(called, value)) if called == continuation => value,
                    outcome => outcome?,
                }
            }
            ("not" | "null", [value]) => Value::truth(!value.is_true()),
            ("equal", [a, b]) => Value::truth(a.show() == b.show()),
            ("list", _) => Value::list(arguments.to_vec()),
            ("cons", [first, rest]) => {
                Value::list([slice::from_ref(first), rest.items()?].concat())
            }
            ("append", [front, back]) => append(front, back)?,
            ("reverse", [list]) => Value::list(list.items()?.iter().rev().cloned().collect()),
            ("car", [list]) => list.items()?.first().cloned().unwrap_or_else(Value::nil),
            ("cdr", [list]) => Value::list(list.items()?.iter().skip(1).cloned().collect()),
            ("vector", _) => Value::Vector(Rc::new(arguments.to_vec())),
            ("vref", [Value::Vector(items), Value::Int(at)]) => items[index(at)].clone(),
            ("vset", [Value::Vector(items), Value::Int(at), item]) => {
                let mut changed = items.to_vec();
                changed[index(at)] = item.clone();
                Value::Vector(Rc::new(changed))
            }
            ("mapcar", [function, list]) => Value::list(self.map(function, list)?),
            ("remove-if", [test, list]) => {
                let judged = list.items()?.iter().zip(self.map(test, list)?);
                let kept = judged.filter(|(_, verdict)| !verdict.is_true());
                Value::list(kept.map(|(item, _)| item.clone()).collect())
            }
            ("count-if", [test, list]) => {
                let verdicts = self.map(test, list)?;
                Value::Int(verdicts.into_iter().filter(Value::is_true).count().into())
            }
            ("some", [test, list]) => self.some(test, list)?,
            (operator, [first, others @ ..]) if !others.is_empty() => others
                .iter()
                .try_fold(first.clone(), |a, b| arithmetic(operator, &a, b))?,
            _ => return Err(Stop::Error),
        })
    }

    fn map(&mut self, function: &Value<'p>, list: &Value<'p>) -> Result<Vec<Value<'p>>, Stop<'p>> {
        list.items()?
            .iter()
            .map(|item| self.call(function, slice::from_ref(item)))
            .collect()
    }

    fn some(&mut self, test: &Value<'p>, list: &Value<'p>) -> Outcome<'p> {
        for item in list.items()? {
            let verdict = self.call(test, slice::from_ref(item))?;
            if verdict.is_true() {
                return Ok(verdict);
            }
        }
        Ok(Value::nil())
    }
}

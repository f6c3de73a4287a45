//! Common Lisp's `loop`, as one `while` inside two blocks: the loop's own, which `return` leaves, and `finish`, which
//! a clause leaves when it runs out, so that `finally` and the result follow.

use tlisp_isa::Datum;

use super::Deriver;
use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::recurse;
use crate::syntax::{Form, Node};

pub fn expand(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    if operands.first().is_none_or(|first| d.syntax.name(*first).is_none()) {
        return Ok(d.fill("(block () (while T $0))", &[operands]));
    }
    let name = d.list(&[]);
    let (bindings, prologue, body, steps, epilogue, accumulators) = Default::default();
    let (result, first_pass, it) = (None, None, None);
    let mut parser = Loop {
        d,
        rest: operands,
        name,
        bindings,
        prologue,
        body,
        steps,
        epilogue,
        accumulators,
        result,
        first_pass,
        it,
    };
    if parser.accept(&["named"]) {
        parser.name = parser.form()?;
    }
    while !parser.rest.is_empty() {
        parser.clause()?;
    }
    Ok(parser.finish())
}

#[derive(Clone, Copy, PartialEq)]
enum Gathers {
    /// In reverse, until it is read.
    List,
    Total,
    Extreme,
}

struct Accumulator {
    /// The name after `into`.
    name: Option<Form>,
    variable: Form,
    gathers: Gathers,
}

/// The code of a `for` clause: for the first pass, and for each later one.
#[derive(Default)]
struct Driver {
    first: Vec<Form>,
    /// Variables and their next values, which clauses joined by `and` assign together.
    next: Vec<(Form, Form)>,
    again: Vec<Form>,
}

struct Loop<'a, 'd> {
    d: &'a mut Deriver<'d>,
    rest: &'a [Form],
    name: Form,
    bindings: Vec<Form>,
    prologue: Vec<Form>,
    body: Vec<Form>,
    steps: Vec<Form>,
    epilogue: Vec<Form>,
    accumulators: Vec<Accumulator>,
    result: Option<Form>,
    /// The flag that a `for` below other clauses tests.
    first_pass: Option<Form>,
    /// The variable that holds the test of the enclosing `when`.
    it: Option<Form>,
}

impl Loop<'_, '_> {
    /// The next word, in lower case and without a keyword's colon.
    fn peek(&self) -> Option<&str> {
        self.d.syntax.word(*self.rest.first()?).map(|word| word.strip_prefix(':').unwrap_or(word))
    }

    fn accept(&mut self, words: &[&str]) -> bool {
        let found = self.peek().is_some_and(|word| words.contains(&word));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        match self.rest.first() {
            Some(found) => self.d.syntax.expected(&format!("{wanted} in this `loop`"), *found),
            None => self.d.syntax.error(self.d.form, format!("this `loop` ends where it needs {wanted}")),
        }
    }

    fn form(&mut self) -> Fallible<Form> {
        let Some((first, rest)) = self.rest.split_first() else { return Err(self.unexpected("a form")) };
        self.rest = rest;
        Ok(*first)
    }

    fn form_or_it(&mut self) -> Fallible<Form> {
        match self.it {
            Some(it) if self.peek() == Some("it") => self.form().map(|_| it),
            _ => self.form(),
        }
    }

    /// One form, and all lists that follow it.
    fn forms(&mut self) -> Fallible<Vec<Form>> {
        let mut forms = vec![self.form()?];
        while self.rest.first().is_some_and(|next| self.d.syntax.name(*next).is_none()) {
            forms.push(self.form()?);
        }
        Ok(forms)
    }

    fn fill(&mut self, template: &'static str, parts: &[Form]) -> Form {
        self.d.fill(template, &parts.chunks(1).collect::<Vec<_>>())
    }

    fn int(&mut self, number: i64) -> Form {
        self.d.atom(Datum::Int(number))
    }

    fn bind(&mut self, name: Form, value: Option<Form>) -> Form {
        let binding = self.d.fill("($0 $1)", &[&[name], value.as_slice()]);
        self.bindings.push(binding);
        name
    }

    fn temporary(&mut self, value: Option<Form>) -> Form {
        let name = self.d.syntax.fresh();
        self.bind(name, value)
    }

    fn skip_type(&mut self) -> Fallible<()> {
        if self.accept(&["of-type"]) {
            self.form()?;
        }
        self.accept(&["fixnum", "float", "integer"]);
        Ok(())
    }

    /// Each name in a pattern, with the code that takes its part of `value`. Parts that are missing are `()`.
    fn parts_of(&mut self, pattern: Form, value: Form, parts: &mut Vec<(Form, Form)>) {
        let Node::List(items, tail) = self.d.syntax.node(pattern).clone() else { return parts.push((pattern, value)) };
        let mut rest = value;
        for &item in items.iter() {
            let first = self.fill("(car $0)", &[rest]);
            recurse(|| self.parts_of(item, first, parts));
            rest = self.fill("(cdr $0)", &[rest]);
        }
        parts.extend(tail.map(|tail| (tail, rest)));
    }

    /// Binds the names of a pattern. Returns the variable to assign, and the code that then takes it apart.
    fn declare(&mut self, pattern: Form) -> (Form, Vec<Form>) {
        if self.d.syntax.name(pattern).is_some() {
            return (self.bind(pattern, None), Vec::new());
        }
        let (whole, mut parts) = (self.temporary(None), Vec::new());
        self.parts_of(pattern, whole, &mut parts);
        let assign = |(name, part)| {
            self.bind(name, None);
            self.d.assignment(name, part)
        };
        (whole, parts.into_iter().map(assign).collect())
    }

    fn clause(&mut self) -> Fallible<()> {
        if self.accept(&["for", "as"]) {
            let mut drivers = vec![self.driver()?];
            while self.accept(&["and"]) {
                drivers.push(self.driver()?);
            }
            self.add_drivers(drivers);
        } else if self.accept(&["repeat"]) {
            let count = self.form()?;
            let left = self.temporary(Some(count));
            let test = vec![self.fill("(if (<= $0 0) (return-from %finish))", &[left])];
            let next = vec![(left, self.fill("(- $0 1)", &[left]))];
            self.add_drivers(vec![Driver { first: test.clone(), next, again: test }]);
        } else if self.accept(&["with"]) {
            self.with()?;
        } else if self.accept(&["initially"]) {
            let forms = self.forms()?;
            self.prologue.splice(..0, forms);
        } else if self.accept(&["finally"]) {
            let forms = if self.peek() == Some("return") { vec![self.action()?] } else { self.forms()? };
            self.epilogue.extend(forms);
        } else {
            let code = self.termination()?.map_or_else(|| self.action(), Ok)?;
            self.body.push(code);
        }
        Ok(())
    }

    fn with(&mut self) -> Fallible<()> {
        let mut parts = Vec::new();
        loop {
            let pattern = self.form()?;
            self.skip_type()?;
            let value = if self.accept(&["="]) { Some(self.form()?) } else { None };
            let whole = self.temporary(value);
            self.parts_of(pattern, whole, &mut parts);
            if !self.accept(&["and"]) {
                parts.into_iter().for_each(|(name, part)| _ = self.bind(name, Some(part)));
                return Ok(());
            }
        }
    }

    fn termination(&mut self) -> Fallible<Option<Form>> {
        let (template, is_true_at_end) = match self.peek() {
            Some("while") => ("(if $0 () (return-from %finish))", false),
            Some("until") => ("(if $0 (return-from %finish))", false),
            Some("always") => ("(if $0 () (return-from $1))", true),
            Some("never") => ("(if $0 (return-from $1))", true),
            Some("thereis") => ("(let ((%found $0)) (if %found (return-from $1 %found)))", false),
            _ => return Ok(None),
        };
        self.form()?;
        if is_true_at_end {
            self.result = Some(self.d.symbol("T"));
        }
        let test = self.form()?;
        Ok(Some(self.fill(template, &[test, self.name])))
    }

    fn add_drivers(&mut self, drivers: Vec<Driver>) {
        let next: Vec<Form> =
            drivers.iter().flat_map(|driver| &driver.next).flat_map(|(name, value)| [*name, *value]).collect();
        let first: Vec<Form> = drivers.iter().flat_map(|driver| driver.first.clone()).collect();
        let mut again = vec![self.d.fill("(%step-together $0)", &[&next])];
        again.extend(drivers.into_iter().flat_map(|driver| driver.again));
        if self.body.is_empty() {
            self.prologue.extend(first);
            return self.steps.extend(again);
        }
        let flag = self.first_pass.unwrap_or_else(|| {
            let truth = self.d.symbol("T");
            self.temporary(Some(truth))
        });
        self.first_pass = Some(flag);
        let either = self.d.fill("(if $0 (begin $1) (begin $2))", &[&[flag], &first, &again]);
        self.body.push(either);
    }

    fn driver(&mut self) -> Fallible<Driver> {
        let pattern = self.form()?;
        self.skip_type()?;
        let kind = self.peek().unwrap_or_default().to_owned();
        if !self.accept(&["in", "on", "across", "="]) {
            return self.counter(pattern);
        }
        let source = self.form()?;
        if kind == "=" {
            let then = if self.accept(&["then"]) { self.form()? } else { source };
            let (variable, again) = self.declare(pattern);
            let first = [vec![self.d.assignment(variable, source)], again.clone()].concat();
            return Ok(Driver { first, next: vec![(variable, then)], again });
        }
        let source = self.temporary(Some(source));
        let (cursor, ended, item, next) = if kind == "across" {
            let zero = self.int(0);
            let index = self.temporary(Some(zero));
            (index, "(>= $0 (length $1))", "(vref $1 $0)", self.fill("(+ $0 1)", &[index]))
        } else {
            let by = if self.accept(&["by"]) { Some(self.form()?) } else { None };
            let next = match by.map(|by| self.temporary(Some(by))) {
                Some(by) => self.fill("(funcall $0 $1)", &[by, source]),
                None => self.fill("(cdr $0)", &[source]),
            };
            if kind == "in" {
                (source, "(null? $0)", "(car $0)", next)
            } else {
                (source, "(atom $0)", "(begin $0)", next)
            }
        };
        let (ended, item) = (self.fill(ended, &[cursor, source]), self.fill(item, &[cursor, source]));
        let (variable, take_apart) = self.declare(pattern);
        let fetch = self.fill("(if $0 (return-from %finish) (%step $1 $2))", &[ended, variable, item]);
        let first = [vec![fetch], take_apart].concat();
        Ok(Driver { again: first.clone(), first, next: vec![(cursor, next)] })
    }

    /// `for i from a to b by c`, and its kin.
    fn counter(&mut self, variable: Form) -> Fallible<Driver> {
        const WORDS: &[&str] = &["from", "upfrom", "downfrom", "to", "upto", "downto", "below", "above", "by"];
        if !self.peek().is_some_and(|word| WORDS.contains(&word)) {
            let help = (self.peek() == Some("being")).then(|| "for a table, write `in (table-keys table)`".to_owned());
            return Err(self.unexpected("`in`, `on`, `across`, `=`, `from`, `to` or `below`").with_help(help));
        }
        let (mut from, mut by, mut limit) = (self.int(0), self.int(1), None);
        let (mut falls, mut exclusive) = (false, false);
        while let Some(&word) = WORDS.iter().find(|word| self.peek() == Some(word)) {
            self.form()?;
            let value = self.form()?;
            let value = self.temporary(Some(value));
            falls |= matches!(word, "downfrom" | "downto" | "above");
            exclusive |= matches!(word, "below" | "above");
            match word {
                "from" | "upfrom" | "downfrom" => from = value,
                "by" => by = value,
                _ => limit = Some(value),
            }
        }
        let variable =
            if self.d.syntax.is_nil(variable) { self.temporary(Some(from)) } else { self.bind(variable, Some(from)) };
        let (step, past) = match (falls, exclusive) {
            (false, false) => ("(+ $0 $1)", "(if (> $0 $1) (return-from %finish))"),
            (false, true) => ("(+ $0 $1)", "(if (>= $0 $1) (return-from %finish))"),
            (true, false) => ("(- $0 $1)", "(if (< $0 $1) (return-from %finish))"),
            (true, true) => ("(- $0 $1)", "(if (<= $0 $1) (return-from %finish))"),
        };
        let test: Vec<Form> = limit.map(|limit| self.fill(past, &[variable, limit])).into_iter().collect();
        Ok(Driver { first: test.clone(), next: vec![(variable, self.fill(step, &[variable, by]))], again: test })
    }

    /// A clause that may stand under `when`.
    fn action(&mut self) -> Fallible<Form> {
        let (gathers, template) = match self.peek() {
            Some("do" | "doing") => {
                self.form()?;
                let forms = self.forms()?;
                return Ok(self.d.fill("(begin $0 ())", &[&forms]));
            }
            Some("return") => {
                self.form()?;
                let value = self.form_or_it()?;
                return Ok(self.fill("(return-from $0 $1)", &[self.name, value]));
            }
            Some("when" | "if" | "unless") => return recurse(|| self.conditional()),
            Some("collect" | "collecting") => (Gathers::List, "(%step $0 (cons $1 $0))"),
            Some("append" | "appending" | "nconc" | "nconcing") => (Gathers::List, "(%step $0 (revappend $1 $0))"),
            Some("sum" | "summing") => (Gathers::Total, "(%step $0 (+ $0 $1))"),
            Some("count" | "counting") => (Gathers::Total, "(if $1 (%step $0 (+ $0 1)))"),
            Some("maximize" | "maximizing") => {
                (Gathers::Extreme, "(let ((%new $1)) (%step $0 (if $0 (max $0 %new) %new)))")
            }
            Some("minimize" | "minimizing") => {
                (Gathers::Extreme, "(let ((%new $1)) (%step $0 (if $0 (min $0 %new) %new)))")
            }
            _ => return Err(self.unexpected("a clause such as `for`, `do` or `collect`")),
        };
        let (word, value) = (self.form()?, self.form_or_it()?);
        let name = if self.accept(&["into"]) { Some(self.form()?) } else { None };
        self.skip_type()?;
        let variable = self.accumulator(word, name, gathers)?;
        Ok(self.fill(template, &[variable, value]))
    }

    fn accumulator(&mut self, word: Form, name: Option<Form>, gathers: Gathers) -> Fallible<Form> {
        let syntax = &self.d.syntax;
        let symbol = |name: Option<Form>| name.map(|name| syntax.name(name));
        match self.accumulators.iter().find(|known| symbol(known.name) == symbol(name)) {
            Some(known) if known.gathers == gathers => return Ok(known.variable),
            Some(_) => {
                return Err(syntax.error(word, "this `loop` gathers two kinds of result in one place: use `into`"));
            }
            None => {}
        }
        let start = (gathers == Gathers::Total).then(|| self.int(0));
        let variable = match name {
            Some(name) if gathers != Gathers::List => self.bind(name, start),
            _ => self.temporary(start),
        };
        if name.is_none() {
            self.result = Some(match gathers {
                Gathers::List => self.fill("(revappend $0 ())", &[variable]),
                Gathers::Total => variable,
                Gathers::Extreme => self.fill("(or $0 0)", &[variable]),
            });
        }
        self.accumulators.push(Accumulator { name, variable, gathers });
        Ok(variable)
    }

    fn conditional(&mut self) -> Fallible<Form> {
        let template = match self.peek() {
            Some("unless") => "(let (($0 $1)) (if $0 (begin $3) (begin $2)))",
            _ => "(let (($0 $1)) (if $0 (begin $2) (begin $3)))",
        };
        let (_, test, it) = (self.form()?, self.form()?, self.d.syntax.fresh());
        let outer = self.it.replace(it);
        let then = self.actions()?;
        let otherwise = if self.accept(&["else"]) { self.actions()? } else { Vec::new() };
        self.accept(&["end"]);
        self.it = outer;
        Ok(self.d.fill(template, &[&[it], &[test], &then, &otherwise]))
    }

    fn actions(&mut self) -> Fallible<Vec<Form>> {
        let mut actions = vec![self.action()?];
        while self.accept(&["and"]) {
            actions.push(self.action()?);
        }
        Ok(actions)
    }

    fn finish(mut self) -> Form {
        let lower_flag = self.first_pass.map(|flag| self.fill("(%step $0 ())", &[flag]));
        let parts =
            [&self.prologue, &self.body, lower_flag.as_slice(), &self.steps, &self.epilogue, self.result.as_slice()];
        let mut code = self.d.fill("(begin (block %finish $0 (while T $1 $2 $3)) $4 (begin $5))", &parts);
        for Accumulator { name, variable, gathers } in std::mem::take(&mut self.accumulators) {
            if let (Some(name), Gathers::List) = (name, gathers) {
                code = self.fill("(%alias $0 (revappend $1 ()) $2)", &[name, variable, code]);
            }
        }
        self.d.fill("(block $0 (let* ($1) $2))", &[&[self.name], &self.bindings, &[code]])
    }
}

//! Common Lisp's `loop`, as one `while` inside two blocks: the loop's own, which `return` leaves,
//! and `%finish`, which a clause leaves when it runs out, so that `finally` and the result follow.
//!
//! Clauses take effect in the order that the standard gives them, and in SBCL's where the standard
//! leaves a choice. This module puts the parts together, and holds the clauses that only test or
//! act. `parse` takes words and forms, `variables` binds names and patterns, `drivers` steps them,
//! `accumulate` builds results, and `gathered` (classic) and `named` (Common Lisp) keep a list that
//! can be read while it is built.

mod accumulate;
mod drivers;
mod gathered;
mod named;
mod parse;
mod variables;

use hashbrown::HashSet;

use self::accumulate::Accumulator;
pub use self::gathered::Reading;
use super::Deriver;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, Name};

pub fn expand(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    // A loop that does not start with a word has no clauses, and repeats its body for ever.
    if operands
        .first()
        .is_none_or(|first| d.syntax.name(*first).is_none())
    {
        return Ok(d.fill("(block () (while T $0))", &[operands]));
    }
    let name = d.list(&[]);
    let mut parser = LoopParser {
        d,
        clauses: operands,
        rest: operands,
        name,
        code: LoopParts::default(),
        it: None,
    };
    if parser.accept(&["named"]) {
        parser.name = parser.form()?;
    }
    while !parser.rest.is_empty() {
        parser.clause()?;
    }
    Ok(parser.finish())
}

struct LoopParser<'a, 'd> {
    d: &'a mut Deriver<'d>,
    clauses: &'a [Form],
    /// What is still to be parsed.
    rest: &'a [Form],
    /// The name of the loop's block.
    name: Form,
    code: LoopParts,
    it: Option<It>,
}

/// What the clauses have made so far.
#[derive(Default)]
struct LoopParts {
    bindings: Vec<Form>,
    /// The bindings of the program's names in the current clause. They wait for its end, so that
    /// the parts which `and` joins do not see each other's.
    postponed: Vec<Form>,
    names: HashSet<Name>,
    initially: Vec<Form>,
    /// The stepping before the first pass.
    first_steps: Vec<Form>,
    body: Vec<Form>,
    /// How much of the body comes before the first clause that is neither `while`, `until` nor a
    /// driver.
    head_length: Option<usize>,
    /// The stepping after each pass.
    later_steps: Vec<Form>,
    /// The flag that a driver in the body tests.
    first_pass: Option<Form>,
    finally: Vec<Form>,
    accumulators: Vec<Accumulator>,
    /// The loop's value when it runs out.
    result: Option<Form>,
    /// Whether it has `always`, `never` or `thereis`.
    is_predicate: bool,
}

/// The value of the test of the enclosing conditional clause.
#[derive(Clone, Copy)]
struct It {
    variable: Form,
    is_used: bool,
    /// Whether the clause that is being parsed is the first after the test.
    follows_test: bool,
}

impl LoopParser<'_, '_> {
    /// As `Deriver::fill`, with one form for each hole.
    fn fill(&mut self, template: &'static str, parts: &[Form]) -> Form {
        self.d.fill(template, &parts.chunks(1).collect::<Vec<_>>())
    }

    fn clause(&mut self) -> Fallible<()> {
        if self.accept(&["for", "as"]) {
            self.for_clause()?;
        } else if self.accept(&["repeat"]) {
            self.repeat()?;
        } else if self.accept(&["with"]) {
            self.with()?;
        } else if self.accept(&["initially"]) {
            let forms = self.forms()?;
            self.code.initially.extend(forms);
        } else if self.accept(&["finally"]) {
            let forms = if self.peek() == Some("return") {
                vec![self.action()?]
            } else {
                self.forms()?
            };
            self.code.finally.extend(forms);
        } else if self.accept(&["while"]) {
            self.end_test("(if $0 () (return-from %finish))")?;
        } else if self.accept(&["until"]) {
            self.end_test("(if $0 (return-from %finish))")?;
        } else {
            let code = match self.predicate()? {
                Some(test) => test,
                None => self.action()?,
            };
            self.code.head_length.get_or_insert(self.code.body.len());
            self.code.body.push(code);
        }
        Ok(())
    }

    fn end_test(&mut self, template: &'static str) -> Fallible<()> {
        let test = self.form()?;
        let code = self.fill(template, &[test]);
        self.code.body.push(code);
        Ok(())
    }

    /// `always`, `never` or `thereis`, if one comes next.
    fn predicate(&mut self) -> Fallible<Option<Form>> {
        let (template, is_true_at_end) = match self.peek() {
            Some("always") => ("(if $0 () (return-from $1))", true),
            Some("never") => ("(if $0 (return-from $1))", true),
            Some("thereis") => (
                "(let ((%found $0)) (if %found (return-from $1 %found)))",
                false,
            ),
            _ => return Ok(None),
        };
        self.skip_word();
        self.code.is_predicate = true;
        if is_true_at_end {
            self.code.result = Some(self.d.symbol("T"));
        }
        let test = self.form()?;
        Ok(Some(self.fill(template, &[test, self.name])))
    }

    /// A clause that may stand under `when`.
    fn action(&mut self) -> Fallible<Form> {
        if self.accept(&["do", "doing"]) {
            let forms = self.forms()?;
            Ok(self.d.fill("(begin $0 ())", &[&forms]))
        } else if self.accept(&["return"]) {
            let value = self.form_or_it()?;
            Ok(self.fill("(return-from $0 $1)", &[self.name, value]))
        } else if matches!(self.peek(), Some("when" | "if" | "unless")) {
            recurse(|| self.conditional())
        } else {
            self.accumulation()
        }
    }

    fn conditional(&mut self) -> Fallible<Form> {
        let template = match self.peek() {
            Some("unless") => "(if $0 (begin $2) (begin $1))",
            _ => "(if $0 (begin $1) (begin $2))",
        };
        self.skip_word();
        let test = self.form()?;
        let variable = self.d.syntax.fresh();
        let outer = self.it.replace(It {
            variable,
            is_used: false,
            follows_test: true,
        });
        let then = self.actions()?;
        let otherwise = if self.accept(&["else"]) {
            self.actions()?
        } else {
            Vec::new()
        };
        self.accept(&["end"]);
        let uses_it = self.it.is_some_and(|it| it.is_used);
        self.it = outer;
        if !uses_it {
            return Ok(self.d.fill(template, &[&[test], &then, &otherwise]));
        }
        let choice = self.d.fill(template, &[&[variable], &then, &otherwise]);
        Ok(self.fill("(let (($0 $1)) $2)", &[variable, test, choice]))
    }

    fn actions(&mut self) -> Fallible<Vec<Form>> {
        let mut actions = vec![self.action()?];
        if let Some(it) = &mut self.it {
            it.follows_test = false;
        }
        while self.accept(&["and"]) {
            actions.push(self.action()?);
        }
        Ok(actions)
    }

    fn finish(mut self) -> Form {
        let mut code = std::mem::take(&mut self.code);
        if code.is_predicate
            && code
                .accumulators
                .iter()
                .any(|accumulator| accumulator.name.is_none())
        {
            let message = "this `loop` both gathers its value and takes it from `always`, `never` or `thereis`";
            self.d.warn(
                self.d.form,
                message.to_owned(),
                "gather `into` a name, or test with `while`",
            );
        }
        let lower_flag = code
            .first_pass
            .map(|flag| self.fill("(%step $0 ())", &[flag]));
        let parts = [
            &code.initially,
            &code.first_steps,
            &code.body,
            lower_flag.as_slice(),
            &code.later_steps,
        ];
        let mut passes = self
            .d
            .fill("(block %finish $0 $1 (while T $2 $3 $4))", &parts);
        let mut ending = self.d.fill(
            "(begin $0 (begin $1))",
            &[&code.finally, code.result.as_slice()],
        );
        // Accumulators are bound last, so the first values of other variables do not see them.
        for accumulator in &code.accumulators {
            code.bindings.extend(&accumulator.bindings);
            [passes, ending] = accumulator.give_name(self.d, passes, ending);
        }
        self.d.fill(
            "(block $0 (let* ($1) (begin $2)))",
            &[&[self.name], &code.bindings, &[passes, ending]],
        )
    }
}

//! Resolves the special forms. Each has an arm that matches the operands which it accepts; any others
//! are reported with its usage.

use crate::common::Session;
use crate::common::node::{Channel, Node};
use crate::common::special::Special;
use crate::ir::{Expr, ExprKind, Exprs};
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;

impl Session<'_> {
    pub(super) fn special(
        &mut self,
        special: Special,
        form: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        Ok(match (special, operands) {
            (Special::Quote, &[datum]) => self.quote(datum),
            (Special::If, &[test, then, ref otherwise @ ..]) if otherwise.len() <= 1 => {
                let choice =
                    ExprKind::If(self.expr(test), self.expr(then), self.statements(otherwise));
                self.plain(choice)
            }
            (Special::Cond, clauses) => self.cond(clauses)?,
            (Special::And, _) => {
                let tests = self.exprs(operands);
                self.conjunction(&tests)
            }
            (Special::Or, _) => {
                let last_first = self.exprs(operands).into_iter().rev();
                let either =
                    last_first.reduce(|later, first| self.plain(ExprKind::Or(first, later)));
                either.unwrap_or_else(|| self.nil())
            }
            (Special::Progn, _) => self.statements(operands),
            (Special::Setq, _) if let (pairs, []) = operands.as_chunks() => {
                let steps = pairs
                    .iter()
                    .map(|&[target, value]| self.assign(target, value));
                let steps: Exprs = steps.collect::<Fallible<_>>()?;
                self.sequence(steps)
            }
            (Special::Let, &[bindings, ref body @ ..]) => self.parallel_let(
                &self.syntax.let_bindings(bindings)?,
                &self.parse_body(body)?,
            )?,
            (Special::LetStar, &[bindings, ref body @ ..]) => self.let_star(
                &self.syntax.let_bindings(bindings)?,
                &self.parse_body(body)?,
            )?,
            (Special::Function, &[designator]) => self.function(designator)?,
            (Special::Lambda, &[parameters, ref body @ ..]) => self.lambda(parameters, body),
            (Special::Flet | Special::Labels, &[functions, ref body @ ..]) => {
                self.bind_functions(functions, special == Special::Labels)?;
                self.body(body)?
            }
            (Special::Macrolet, &[macros, ref body @ ..]) => {
                self.bind_macros(macros)?;
                self.body(body)?
            }
            (Special::SymbolMacrolet, &[bindings, ref body @ ..]) => {
                self.bind_symbol_macros(bindings)?;
                self.body(body)?
            }
            (Special::Locally, body) => self.body(body)?,
            (Special::The, &[_, value]) => self.expr(value),
            (Special::EvalWhen, &[situations, ref body @ ..]) => {
                let body = if self.is_executed(situations)? {
                    body
                } else {
                    &[]
                };
                self.statements(body)
            }
            (Special::LoadTimeValue, &[value] | &[value, _]) => self.load_time_value(value),
            (Special::Block, &[name, ref body @ ..]) => {
                self.block(self.block_name(name)?, |this| Ok(this.statements(body)))?
            }
            (Special::ReturnFrom, &[name, ref value @ ..]) if value.len() <= 1 => {
                self.return_from(name, value)?
            }
            (Special::Tagbody, items) => self.tagbody(items),
            (Special::Go, &[tag]) => self.go(tag)?,
            (Special::BindValues, &[names, producer, ref body @ ..]) => {
                self.bind_values(names, producer, &self.parse_body(body)?)?
            }
            (Special::CallWithValues, &[function, ref producers @ ..]) => {
                let mut arguments = self.syntax.list(&[], None);
                for producer in producers.iter().rev() {
                    arguments = self.fill(
                        form,
                        "(%append (multiple-value-list $0) $1)",
                        &[*producer, arguments],
                    );
                }
                let call = self.fill(form, "(apply $0 $1)", &[function, arguments]);
                self.expr(call)
            }
            (Special::KeepValues, &[first, ref later @ ..]) => {
                let first = self.expr(first);
                let later = self.statements(later);
                self.keeping(first, |this, _, values| this.sequence([later, values]))
            }
            (Special::Declare, _) => {
                return Err(self
                    .syntax
                    .error(form, "`declare` belongs at the head of a body"));
            }
            _ => self.internal(special, form, operands)?,
        })
    }

    /// The special forms that only the library can write.
    fn internal(&mut self, special: Special, form: Form, operands: &[Form]) -> Fallible<Expr> {
        let node = match (special, operands) {
            (Special::Name, &[datum]) => return Ok(self.datum(datum)),
            (Special::While, &[test, ref body @ ..]) => {
                Node::Plain(ExprKind::While(self.expr(test), self.statements(body)))
            }
            (Special::NamedLambda, &[name, parameters, ref body @ ..]) => Node::Plain(
                ExprKind::Closure(self.named_lambda(name, parameters, body)?),
            ),
            (Special::LazyValues, [_, ..]) => Node::Values {
                values: self.exprs(operands),
                is_lazy: true,
            },
            (Special::AllValues, &[producer]) => Node::Send(Channel::All, self.expr(producer)),
            (Special::AsValues, &[all]) => Node::Receive(Channel::All, self.expr(all)),
            (Special::ValuesToThrow, &[producer]) => {
                Node::Send(Channel::Thrown, self.expr(producer))
            }
            (Special::ThrownValues, &[all]) => Node::Receive(Channel::Thrown, self.expr(all)),
            (Special::Unsupplied, []) => Node::Plain(ExprKind::Unsupplied),
            (Special::Apply, &[function, arguments]) => {
                Node::Plain(ExprKind::Apply(self.expr(function), self.expr(arguments)))
            }
            (Special::Outcome, &[attempted]) => return Ok(self.attempt_form(attempted)),
            (Special::Try, &[attempted, names, ref handler @ ..])
                if let Some(&[name]) = self.syntax.items(names).as_deref() =>
            {
                return self.try_form(attempted, name, &self.parse_body(handler)?);
            }
            (Special::Protect, &[attempted, ref cleanup @ ..]) => {
                let attempt = self.attempt_form(attempted);
                let cleanup = self.statements(cleanup);
                return Ok(self.finally(attempt, cleanup));
            }
            (Special::IfUses, &[name, then, otherwise]) => Node::IfUses(
                self.syntax.expect_name(name, "a name")?,
                self.expr(then),
                self.expr(otherwise),
            ),
            (Special::IsBound, &[name]) => {
                let name = self.syntax.expect_name(name, "a name")?;
                Node::Plain(ExprKind::Bound(self.global(name)))
            }
            (Special::Define, &[kind, name, value]) => {
                self.define_record(
                    self.syntax.expect_name(kind, "a kind")?,
                    self.function_name(name)?,
                    value,
                );
                Node::Plain(ExprKind::Nil)
            }
            (Special::Lookup, &[quoted, name])
                if let Some(&[_, kind]) = self.syntax.items(quoted).as_deref() =>
            {
                return self.lookup(kind, name);
            }
            (Special::SetFunction, &[name, function]) => {
                Node::SetFunction(self.function_name(name)?, self.expr(function))
            }
            (Special::FunctionOrNil, &[name]) => Node::FunctionOrNil(self.function_name(name)?),
            _ => return Err(self.syntax.malformed(form, special.usage())),
        };
        Ok(self.add(node))
    }

    /// What `eval` has defined comes before what is linked.
    fn lookup(&mut self, kind: Form, name: Form) -> Fallible<Expr> {
        let kind = self.syntax.expect_name(kind, "a kind")?;
        let name = self.exprs(&[name]);
        Ok(self.with_temporaries(name, |this, name| {
            let [first, second, third] = [name[0]; 3].map(|it| this.local(it));
            let [linked, fallback] = [first, second].map(|it| this.add(Node::Lookup(kind, it)));
            let kind = this.symbol(kind);
            let either = this.call_own("%lookup-now", [kind, third, fallback]);
            let feature = this.own("%define-now");
            this.add(Node::IfUses(feature, either, linked))
        }))
    }

    /// Whether the body of an `eval-when` is evaluated when its source is loaded.
    pub(in crate::common) fn is_executed(&self, situations: Form) -> Fallible<bool> {
        let situations = self
            .syntax
            .expect_list(situations, "a list of situations")?;
        Ok(situations
            .iter()
            .any(|it| matches!(self.syntax.word(*it), Some(":execute" | "eval"))))
    }

    pub(super) fn conjunction(&mut self, tests: &[Expr]) -> Expr {
        let all = tests.iter().copied().rev().reduce(|later, first| {
            let nil = self.nil();
            self.plain(ExprKind::If(first, later, nil))
        });
        all.unwrap_or_else(|| self.truth())
    }

    fn cond(&mut self, clauses: &[Form]) -> Fallible<Expr> {
        let mut resolved = Vec::new();
        for &clause in clauses {
            let items = self.syntax.items(clause).filter(|items| !items.is_empty());
            let items =
                items.ok_or_else(|| self.syntax.expected("a clause, `(test body...)`", clause))?;
            resolved.push((
                self.expr(items[0]),
                (items.len() > 1).then(|| self.statements(&items[1..])),
            ));
        }
        let nil = self.nil();
        Ok(resolved
            .into_iter()
            .rfold(nil, |otherwise, (test, body)| match body {
                Some(body) if matches!(self.node(test), Node::Quote { .. }) => body,
                Some(body) => self.plain(ExprKind::If(test, body, otherwise)),
                None => self.plain(ExprKind::Or(test, otherwise)),
            }))
    }
}

//! Resolves the special forms. Each has an arm that matches the operands which it accepts; any
//! others are reported with its usage.

use tlisp_isa::Datum;

use super::Resolver;
use super::scope::Local;
use crate::expand::defining::parse_definition;
use crate::expand::special::Special;
use crate::ir::{Expr, ExprKind, Exprs};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode};

impl Resolver<'_> {
    pub(super) fn special(
        &mut self,
        special: Special,
        form: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        Ok(match (special, operands) {
            (Special::Quote, &[datum]) => {
                self.check_quotation(form, datum);
                self.quote(datum)
            }
            (Special::If, &[test, then, ref otherwise @ ..]) if otherwise.len() <= 1 => {
                let test = self.test(test);
                let then = self.expr(then);
                let otherwise = self.statements(otherwise);
                self.add(ExprKind::If(test, then, otherwise))
            }
            (Special::Cond, clauses) => self.cond(clauses)?,
            (Special::And, _) => self.and(operands),
            (Special::Or, _) => {
                let choices = self.exprs(operands);
                self.disjunction(&choices)
            }
            (Special::While, &[test, ref body @ ..]) => self.repeat(test, body),
            (Special::Begin, _) => self.statements(operands),
            (Special::Setq | Special::Step, [_, ..]) if let (pairs, []) = operands.as_chunks() => {
                let mut steps = Exprs::new();
                for &[target, value] in pairs {
                    steps.push(self.assign(self.unquoted(target), value, special)?);
                }
                self.sequence(steps)
            }
            (Special::Let, &[name, bindings, ref body @ ..])
                if self.syntax().name(name).is_some() =>
            {
                self.named_let(name, bindings, body)?
            }
            (Special::Let, &[bindings, ref body @ ..]) => {
                self.parallel_let(&self.syntax().let_bindings(bindings)?, body)?
            }
            (Special::LetStar, &[bindings, ref body @ ..]) => {
                self.let_star(&self.syntax().let_bindings(bindings)?, body)?
            }
            (
                Special::Defun
                | Special::Define
                | Special::Defvar
                | Special::Defparameter
                | Special::Defconstant,
                _,
            ) => {
                let order = self.state.here.order;
                match parse_definition(&mut self.expander.syntax, special, form, order)? {
                    Some(definition) => self.define_inside(&definition)?,
                    None => self.declaration(special, form)?,
                }
            }
            (Special::Defmacro | Special::Load, _) => {
                let name = self.syntax().head_word(form).unwrap_or_default();
                let message =
                    format!("`{name}` acts at compile time, so it must stand at top level");
                return Err(self.syntax().error(form, message));
            }
            (Special::Boundp, &[name]) if self.unquoted(name) != name => {
                let global = self.named_global(self.unquoted(name))?;
                self.add(ExprKind::Bound(global))
            }
            (Special::Lambda, &[parameters, ref body @ ..]) => self.lambda(parameters, body),
            (Special::Function, &[function]) => self.function(function)?,
            (Special::Flet | Special::Labels, &[functions, ref body @ ..]) => {
                self.flet(functions, body, special == Special::Labels)?
            }
            (Special::Block, &[name, ref body @ ..]) => {
                self.block(name, |this| Ok(this.statements(body)))?
            }
            (Special::ReturnFrom, &[name, ref value @ ..]) if value.len() <= 1 => {
                self.return_from(name, value.first().copied())?
            }
            (Special::Declare, _) => self.stray_declaration(operands)?,
            (Special::Declaim | Special::Proclaim, _) => self.proclamation(special, operands)?,
            _ => self.internal(special, form, operands)?,
        })
    }

    /// The special forms that only the library and the derived forms can write.
    fn internal(&mut self, special: Special, form: Form, operands: &[Form]) -> Fallible<Expr> {
        let kind = match (special, operands) {
            (Special::Try, &[body]) => {
                let first_exit = self.state.exits.len();
                let body = self.expr(body);
                return Ok(self.protect(body, first_exit));
            }
            (Special::Apply, &[function, arguments]) => {
                ExprKind::Apply(self.expr(function), self.expr(arguments))
            }
            (Special::Resume, &[continuation, value]) => {
                ExprKind::Resume(self.expr(continuation), self.expr(value))
            }
            (Special::Continuation, []) => {
                self.expander.definitions.note_continuations();
                ExprKind::Continuation
            }
            (Special::Unsupplied, []) => ExprKind::Unsupplied,
            (Special::Current, &[name]) => {
                let global = self.named_global(name)?;
                ExprKind::If(
                    self.add(ExprKind::Bound(global)),
                    self.add(ExprKind::Global(global)),
                    self.add(ExprKind::Unsupplied),
                )
            }
            (Special::Rebind, &[name, value]) => {
                ExprKind::Rebind(self.named_global(name)?, self.expr(value))
            }
            (Special::Gathering, &[name, list, body]) => {
                self.bind(self.expect_name(name)?, Local::Gathered(list));
                self.state.here.is_gathering = true;
                return Ok(self.expr(body));
            }
            (Special::IfDynamic, &[name, then, otherwise]) => {
                let chosen = if self.is_special(name) {
                    then
                } else {
                    otherwise
                };
                return Ok(self.expr(chosen));
            }
            (Special::VariableOr, &[name, otherwise]) => {
                let is_variable = self.variable(self.expect_name(name)?, name)?.is_some();
                return Ok(self.expr(if is_variable { name } else { otherwise }));
            }
            (Special::Missing, &[message])
                if let FormNode::Atom(Datum::String(message)) = self.syntax().node(message) =>
            {
                return Ok(self.fail(Exprs::new(), message.clone(), None));
            }
            (Special::Macros, []) => return Ok(self.macro_table()),
            _ => return Err(self.syntax().malformed(form, special.usage())),
        };
        Ok(self.add(kind))
    }

    /// `x` for `'x`, as Common Lisp's `set` takes it.
    fn unquoted(&self, form: Form) -> Form {
        match self.syntax().items(form).as_deref() {
            Some(&[_, name]) if self.syntax().head_word(form) == Some("quote") => name,
            _ => form,
        }
    }

    fn function(&mut self, function: Form) -> Fallible<Expr> {
        if self.syntax().head_word(function) == Some("lambda") {
            return Ok(self.expr(function));
        }
        let name = self.expect_name(function)?;
        if let Some(value) = self.function_value(name, function)? {
            return Ok(value);
        }
        let is_operator = self.operator(name, function)?.is_some();
        let is_variable = self.variable(name, function)?.is_some();
        Ok(if is_operator {
            let name = self.spelt(function);
            let message = format!("`{name}` is a macro or a special form, not a function");
            let help = "wrap it in a `lambda`".to_owned();
            self.fail(Exprs::new(), message, Some(help))
        } else if is_variable {
            self.expr(function)
        } else {
            self.call_undefined(name, &[])
        })
    }

    /// Only the last operand gives its value; the others are tests.
    fn and(&mut self, operands: &[Form]) -> Expr {
        let (guards, last) = operands.split_at(operands.len().saturating_sub(1));
        let mut tests: Exprs = guards.iter().map(|guard| self.test(*guard)).collect();
        tests.extend(self.exprs(last));
        self.conjunction(&tests)
    }

    fn repeat(&mut self, test: Form, body: &[Form]) -> Expr {
        if let Some(last) = body.last() {
            self.warn_if_result_is_needed(*last);
        }
        let test = self.test(test);
        let body = self.statements(body);
        self.add(ExprKind::While(test, body))
    }

    pub(super) fn conjunction(&mut self, tests: &[Expr]) -> Expr {
        let all = tests.iter().copied().rev().reduce(|later, first| {
            let nil = self.add(ExprKind::Nil);
            self.add(ExprKind::If(first, later, nil))
        });
        all.unwrap_or_else(|| self.truth())
    }

    pub(super) fn disjunction(&mut self, choices: &[Expr]) -> Expr {
        let either = choices
            .iter()
            .copied()
            .rev()
            .reduce(|later, first| self.add(ExprKind::Or(first, later)));
        either.unwrap_or_else(|| self.add(ExprKind::Nil))
    }

    fn cond(&mut self, clauses: &[Form]) -> Fallible<Expr> {
        let mut resolved = Vec::new();
        for &clause in clauses {
            let items = self
                .syntax()
                .items(clause)
                .filter(|items| !items.is_empty());
            let items = items
                .ok_or_else(|| self.syntax().expected("a clause, `(test body...)`", clause))?;
            let is_else = self.syntax().word(items[0]) == Some("else")
                && self
                    .variable_as_spelt(self.expect_name(items[0])?)
                    .is_none();
            let test = match items[..] {
                _ if is_else => self.truth(),
                [value] => self.expr(value),
                _ => self.test(items[0]),
            };
            let body = match &items[1..] {
                [] => None,
                body => Some(self.statements(body)),
            };
            resolved.push((test, body));
        }
        let mut otherwise = self.add(ExprKind::Nil);
        for (test, body) in resolved.into_iter().rev() {
            let is_always_true = matches!(self.state.program.kind(test), ExprKind::Const(_));
            otherwise = match body {
                Some(body) if is_always_true => body,
                Some(body) => self.add(ExprKind::If(test, body, otherwise)),
                None => self.add(ExprKind::Or(test, otherwise)),
            };
        }
        Ok(otherwise)
    }
}

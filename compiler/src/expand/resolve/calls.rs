//! Resolves a list in code: a special form, a macro call or a function call. Arguments are matched
//! to parameters here, so a direct call needs no check when it runs.

use tlisp_isa::{Arity, FuncId, GlobalId};

use super::link::Callee;
use super::names::OperatorMeaning;
use super::{Goal, Resolver};
use crate::expand::builtin::Builtin;
use crate::expand::definitions::DefinitionKind;
use crate::expand::missing;
use crate::expand::operators::GlobalMeaning;
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, Name, Spelling};

impl Resolver<'_> {
    /// Resolves `form`, which is `(head operands...)`.
    pub(super) fn combination(
        &mut self,
        form: Form,
        head: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        let Some(name) = self.syntax().name(head) else {
            return Ok(self.call_unnamed(form, head, operands));
        };
        Ok(match self.operator(name, head)? {
            Some(OperatorMeaning::Local(function)) => self.call(function, operands),
            Some(OperatorMeaning::Global(GlobalMeaning::Function(name))) => {
                self.call_defined(name, operands)
            }
            Some(OperatorMeaning::Global(GlobalMeaning::Macro(definition))) => {
                let order = self.state.here.order;
                let expansion =
                    self.expander
                        .expand_macro(&definition, form, order, self.runner)?;
                self.expr(expansion)
            }
            Some(OperatorMeaning::Global(GlobalMeaning::Builtin(builtin))) => {
                self.builtin(builtin, form, operands)?
            }
            // As in Scheme, a variable may stand in head position.
            None if self.variable(name, head)?.is_some() => self.call_value(head, operands),
            None => self.call_undefined(name, operands),
        })
    }

    fn builtin(&mut self, builtin: Builtin, form: Form, operands: &[Form]) -> Fallible<Expr> {
        match builtin {
            Builtin::Special(special) => self.special(special, form, operands),
            Builtin::Function(name) => {
                self.check_call(form, operands);
                let shortcut = self.known_of_gathered(name, operands);
                Ok(shortcut.unwrap_or_else(|| self.call_builtin(name, operands)))
            }
            Builtin::Derived(derived) => {
                let (expansion, remarks) = self.deriver(form).expand(derived, operands)?;
                for warning in remarks.warnings {
                    self.report(warning);
                }
                for datum in remarks.data {
                    self.check_data(datum);
                }
                Ok(self.expr(expansion))
            }
        }
    }

    /// A call whose head is no symbol. Only a list there can give a function.
    fn call_unnamed(&mut self, form: Form, head: Form, operands: &[Form]) -> Expr {
        let syntax = self.syntax();
        if syntax.items(head).is_some_and(|items| !items.is_empty()) {
            return self.call_value(head, operands);
        }
        let message = format!("`{}` is not a function", syntax.show(head));
        let help = format!("to use the list as data, quote it: '{}", syntax.show(form));
        self.fail(Exprs::new(), message, Some(help))
    }

    fn call_value(&mut self, function: Form, operands: &[Form]) -> Expr {
        let operands = self.exprs(&[&[function], operands].concat());
        self.add(ExprKind::CallValue(operands))
    }

    pub(super) fn call_undefined(&mut self, name: Name, operands: &[Form]) -> Expr {
        self.rely_on(name.spelling);
        if let Some(message) =
            missing::message(self.syntax().text(self.syntax().folded(name.spelling)))
        {
            // Its operands need not be expressions.
            return self.fail(Exprs::new(), message, None);
        }
        let message = format!("undefined function `{}`", self.syntax().text(name.spelling));
        let help = self.suggest_function(name);
        if self.state.here.outlives_module {
            self.warn(message, help);
            return self.call_defined(name.spelling, operands);
        }
        let operands = self.exprs(operands);
        self.fail(operands, message, help)
    }

    fn call_defined(&mut self, name: Spelling, operands: &[Form]) -> Expr {
        match self.callee(name) {
            Callee::Direct(function) => self.call(function, operands),
            Callee::Cell(cell) => self.call_cell(name, cell, operands),
            Callee::NotYetDefined => {
                let message = format!(
                    "`{}` is defined below the macro's use, too late to call",
                    self.syntax().text(name)
                );
                self.fail(Exprs::new(), message, None)
            }
        }
    }

    /// Calls a function that may be redefined, through the global that holds it.
    fn call_cell(&mut self, name: Spelling, cell: GlobalId, operands: &[Form]) -> Expr {
        self.warn_if_no_definition_accepts(name, operands.len());
        // The arguments come first: one of them may fail, or redefine the function.
        let arguments = self.exprs(operands);
        self.with_temporaries(arguments, |this, temporaries| {
            let mut operands = Exprs::from_elem(this.add(ExprKind::Global(cell)), 1);
            operands.extend(this.read_all(temporaries));
            this.add(ExprKind::CallValue(operands))
        })
    }

    fn warn_if_no_definition_accepts(&mut self, name: Spelling, count: usize) {
        let knows_all_definitions = matches!(self.goal, Goal::Statements(_))
            && !self.expander.definitions.is_defined_inside(name);
        let arities: Vec<_> = self
            .live_definitions(name)
            .iter()
            .filter(|definition| definition.kind == DefinitionKind::Function)
            .map(|definition| self.arity_of(definition.parameters))
            .collect();
        if knows_all_definitions
            && let Some(last) = arities.last()
            && !arities.iter().any(|arity| arity.accepts(count))
        {
            self.warn(last.mismatch(self.syntax().text(name), count), None);
        }
    }

    /// An expression that reads each variable.
    pub(super) fn read_all(&mut self, variables: &[Var]) -> Exprs {
        variables
            .iter()
            .map(|variable| self.add(ExprKind::Local(*variable)))
            .collect()
    }

    /// Evaluates `values` into new variables, around what `body` makes of those.
    pub(super) fn with_temporaries(
        &mut self,
        values: Exprs,
        body: impl FnOnce(&mut Self, &[Var]) -> Expr,
    ) -> Expr {
        let temporaries: Vec<_> = values
            .iter()
            .map(|_| self.state.program.temporary())
            .collect();
        let body = body(self, &temporaries);
        self.add(ExprKind::Let(
            temporaries.into_iter().zip(values).collect(),
            body,
        ))
    }

    pub(super) fn wrong_count(&mut self, name: &str, arity: Arity, arguments: Exprs) -> Expr {
        let message = arity.mismatch(name, arguments.len());
        self.fail(arguments, message, None)
    }

    fn call(&mut self, function: FuncId, operands: &[Form]) -> Expr {
        let arguments = self.exprs(operands);
        self.call_with(function, arguments)
    }

    /// A direct call. Optional arguments that are left out, and the rest list, are filled in here.
    pub(super) fn call_with(&mut self, function: FuncId, mut arguments: Exprs) -> Expr {
        let callee = &self.state.program.functions[function];
        let arity = callee.arity;
        if !arity.accepts(arguments.len()) {
            return self.wrong_count(&callee.name.clone(), arity, arguments);
        }
        let positional = (arity.required + arity.optional) as usize;
        while arguments.len() < positional {
            arguments.push(self.add(ExprKind::Unsupplied));
        }
        if arity.rest {
            let rest = arguments.drain(positional..).collect();
            arguments.push(self.list(rest));
        }
        self.add(ExprKind::Call(function, arguments))
    }
}

//! Resolves a list in code: a special form, a macro call or a function call. Arguments are matched
//! to parameters here, so a direct call needs no check when it runs.

use tlisp_isa::{Arity, FuncId, GlobalId, Prim};

use super::link::Callee;
use super::names::{GlobalMeaning, Local, Operator};
use super::{Goal, Resolver};
use crate::builtin::{self, Builtin, Entry, EntryKind};
use crate::definitions::Style;
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Exprs, Kind, Var};
use crate::missing;
use crate::parameters::Parameters;
use crate::syntax::{Form, Name, Node, Spelling};

/// Functions that Common Lisp programs call for an effect which they do not have here.
const RESULT_IS_NEEDED: &[&str] = &[
    "sort",
    "reverse",
    "remove",
    "remove-if",
    "vset",
    "table-put",
    "table-remove",
];

/// A longer list is made in parts, since each call in it must know all the values that wait on the
/// stack.
const WIDEST: usize = 200;

impl Resolver<'_> {
    pub(super) fn combination(
        &mut self,
        form: Form,
        head: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        let Some(name) = self.syntax().name(head) else {
            if self
                .syntax()
                .items(head)
                .is_none_or(|items| items.is_empty())
            {
                let help = format!(
                    "to use the list as data, quote it: '{}",
                    self.syntax().show(form)
                );
                return Ok(self.fail(
                    Exprs::new(),
                    format!("`{}` is not a function", self.syntax().show(head)),
                    Some(help),
                ));
            }
            return Ok(self.call_value(head, operands));
        };
        match self.operator(name, head)? {
            Some(Operator::Local(function)) => Ok(self.call(function, operands)),
            Some(Operator::Global(GlobalMeaning::Function(name))) => {
                Ok(self.call_defined(name, operands))
            }
            Some(Operator::Global(GlobalMeaning::Macro(definition))) => {
                let expansion = self.compiler.expand_macro(
                    &definition,
                    form,
                    self.state.here.order,
                    self.runner,
                )?;
                Ok(self.expr(expansion))
            }
            Some(Operator::Global(GlobalMeaning::Builtin(builtin))) => match builtin {
                Builtin::Special(special) => self.special(special, form, operands),
                Builtin::Function(name) => {
                    self.check_call(form, operands);
                    Ok(self
                        .known_of_gathered(name, operands)
                        .unwrap_or_else(|| self.call_builtin(name, operands)))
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
            },
            None if self.variable(name, head)?.is_some() => Ok(self.call_value(head, operands)),
            None => Ok(self.call_undefined(name, operands)),
        }
    }

    pub(super) fn warn_if_result_is_needed(&mut self, statement: Form) {
        if let Some(Builtin::Function(name)) = self
            .builtin_head(statement)
            .filter(|_| !self.state.here.in_library)
            && RESULT_IS_NEEDED.contains(&name)
        {
            let message = format!(
                "the result of `{}` is not used",
                self.syntax().head_word(statement).unwrap_or(name)
            );
            let help = "data never changes, so assign the result: `(setq x (...))`".to_owned();
            self.report(
                crate::Diagnostic::warning(self.syntax().position(statement), message)
                    .with_help(help),
            );
        }
    }

    fn call_value(&mut self, function: Form, operands: &[Form]) -> Expr {
        let operands = self.exprs(&[&[function], operands].concat());
        self.add(Kind::CallValue(operands))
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
        let help = self.suggest(name, true);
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

    fn call_cell(&mut self, name: Spelling, cell: GlobalId, operands: &[Form]) -> Expr {
        let is_closed = self
            .compiler
            .definitions
            .operators
            .get(name)
            .is_some_and(|found| !found.defined_inside);
        let functions = self
            .live_definitions(name)
            .iter()
            .filter(|definition| definition.style == Style::Function);
        let arities: Vec<_> = functions
            .map(|definition| self.arity_of(definition.parameters))
            .collect();
        if let Some(last) = arities
            .last()
            .filter(|_| is_closed && matches!(self.goal, Goal::Statements(_)))
            && !arities.iter().any(|arity| arity.accepts(operands.len()))
        {
            self.warn(
                last.mismatch(self.syntax().text(name), operands.len()),
                None,
            );
        }
        // The arguments come first: one of them may fail, or redefine the function.
        let arguments = self.exprs(operands);
        self.with_temporaries(arguments, |this, temporaries| {
            let mut operands = Exprs::from_elem(this.add(Kind::Global(cell)), 1);
            operands.extend(
                temporaries
                    .iter()
                    .map(|temporary| this.add(Kind::Local(*temporary))),
            );
            this.add(Kind::CallValue(operands))
        })
    }

    fn with_temporaries(
        &mut self,
        values: Exprs,
        body: impl FnOnce(&mut Self, &[Var]) -> Expr,
    ) -> Expr {
        let temporaries: Vec<_> = values
            .iter()
            .map(|_| self.state.program.variables.push(String::new()))
            .collect();
        let body = body(self, &temporaries);
        self.add(Kind::Let(
            temporaries.into_iter().zip(values).collect(),
            body,
        ))
    }

    fn wrong_count(&mut self, name: &str, arity: Arity, arguments: Exprs) -> Expr {
        let message = arity.mismatch(name, arguments.len());
        self.fail(arguments, message, None)
    }

    fn call(&mut self, function: FuncId, operands: &[Form]) -> Expr {
        let arguments = self.exprs(operands);
        self.call_with(function, arguments)
    }

    pub(super) fn call_with(&mut self, function: FuncId, mut arguments: Exprs) -> Expr {
        let callee = &self.state.program.functions[function];
        let arity = callee.arity;
        if !arity.accepts(arguments.len()) {
            return self.wrong_count(&callee.name.clone(), arity, arguments);
        }
        let positional = (arity.required + arity.optional) as usize;
        while arguments.len() < positional {
            arguments.push(self.add(Kind::Unsupplied));
        }
        if arity.rest {
            let rest = arguments.drain(positional..).collect();
            arguments.push(self.list(rest));
        }
        self.add(Kind::Call(function, arguments))
    }

    fn list(&mut self, items: Exprs) -> Expr {
        let parts: Exprs = items
            .chunks(WIDEST)
            .map(|part| self.add(Kind::List(part.into())))
            .collect();
        let joined = parts
            .into_iter()
            .rev()
            .reduce(|rest, part| self.binary(Prim::Append, part, rest));
        joined.unwrap_or_else(|| self.add(Kind::Nil))
    }

    fn call_builtin(&mut self, name: &'static str, operands: &[Form]) -> Expr {
        let arguments = self.builtin_arguments(name, operands);
        let count = arguments.len();
        match (name, Prim::named(name)) {
            ("list", _) => return self.list(arguments),
            ("vector", _) if count > WIDEST => {
                let items = self.list(arguments);
                return self.add(Kind::Prim(Prim::ListToVector, Exprs::from_elem(items, 1)));
            }
            ("vector", _) => return self.add(Kind::Vector(arguments)),
            ("funcall", _) if count > 0 => return self.add(Kind::CallValue(arguments)),
            (_, Some(prim)) if count == prim.arity() as usize => {
                return self.add(Kind::Prim(prim, arguments));
            }
            (_, Some(prim @ (Prim::Add | Prim::Sub | Prim::Mul | Prim::Div))) if count > 2 => {
                return self.fold(prim, arguments);
            }
            (
                _,
                Some(
                    prim @ (Prim::Less
                    | Prim::Greater
                    | Prim::LessEq
                    | Prim::GreaterEq
                    | Prim::Same),
                ),
            ) if count > 2 => {
                return self.chain(prim, arguments);
            }
            (_, Some(prim)) if builtin::library_function(name).is_none() => {
                return self.wrong_count(name, Arity::exactly(prim.arity()), arguments);
            }
            _ => {}
        }
        // A variant for this count spares the caller a rest list, and the module the code for the
        // general case.
        match builtin::library_function(&format!("{name}/{count}"))
            .or(builtin::library_function(name))
        {
            Some(entry) if entry.kind == EntryKind::Inline => self.inline(entry, arguments),
            entry => {
                let function = self.link_builtin(entry.map_or(name, |entry| entry.name));
                self.call_with(function, arguments)
            }
        }
    }

    fn binary(&mut self, prim: Prim, left: Expr, right: Expr) -> Expr {
        self.add(Kind::Prim(prim, [left, right].into_iter().collect()))
    }

    /// `(+ a b c)`. All operands are evaluated before any sum can fail.
    fn fold(&mut self, prim: Prim, arguments: Exprs) -> Expr {
        let combine = |this: &mut Self, all: &[Expr]| {
            all[1..]
                .iter()
                .fold(all[0], |sum, next| this.binary(prim, sum, *next))
        };
        let is_inert = |expr: &Expr| {
            matches!(
                self.state.program.kind(*expr),
                Kind::Int(_) | Kind::Const(_) | Kind::Local(_)
            )
        };
        if arguments[2..].iter().all(is_inert) {
            return combine(self, &arguments);
        }
        self.with_temporaries(arguments, |this, temporaries| {
            let values: Exprs = temporaries
                .iter()
                .map(|temporary| this.add(Kind::Local(*temporary)))
                .collect();
            combine(this, &values)
        })
    }

    /// `(< a b c)`.
    fn chain(&mut self, prim: Prim, arguments: Exprs) -> Expr {
        self.with_temporaries(arguments, |this, temporaries| {
            let mut tests = Exprs::new();
            for pair in temporaries.windows(2) {
                let (left, right) = (
                    this.add(Kind::Local(pair[0])),
                    this.add(Kind::Local(pair[1])),
                );
                tests.push(this.binary(prim, left, right));
            }
            this.conjunction(&tests)
        })
    }

    fn inline(&mut self, entry: Entry, mut arguments: Exprs) -> Expr {
        let parts = self.read_entry(entry);
        let parameters = Parameters::parse(self.syntax(), parts[0]).unwrap_or_default();
        if !parameters.arity().accepts(arguments.len()) {
            return self.wrong_count(entry.name, parameters.arity(), arguments);
        }
        for left_out in &parameters.optional[arguments.len() - parameters.required.len()..] {
            arguments.push(self.statements(left_out.default.as_slice()));
        }
        let variables = parameters.required.iter().chain(
            parameters
                .optional
                .iter()
                .map(|optional| &optional.variable),
        );
        let names: Vec<Name> = variables
            .filter_map(|variable| self.syntax().name(*variable))
            .collect();
        let body = parts[parts.len() - 1];
        let mut used = Vec::new();
        let is_plain = self.uses_in_order(body, &names, &mut used) && used == names;
        self.guarded(body, |this| {
            if is_plain {
                names
                    .iter()
                    .zip(arguments)
                    .for_each(|(name, argument)| this.bind(*name, Local::Argument(argument)));
                return Ok(this.expr(body));
            }
            Ok(this.with_temporaries(arguments, |this, temporaries| {
                names
                    .iter()
                    .zip(temporaries)
                    .for_each(|(name, variable)| this.bind(*name, Local::Variable(*variable)));
                this.expr(body)
            }))
        })
    }

    /// Adds the parameters that `form` reads to `used`. False if a step of it could come before one
    /// of them, or if one may be skipped: the arguments must then be evaluated ahead.
    fn uses_in_order(&self, form: Form, parameters: &[Name], used: &mut Vec<Name>) -> bool {
        match self.syntax().node(form) {
            Node::Symbol(name) if parameters.contains(name) => used.push(*name),
            Node::List(items, _) if !items.is_empty() => {
                return matches!(self.builtin_head(form), Some(Builtin::Function(_)))
                    && items[1..]
                        .iter()
                        .all(|operand| self.uses_in_order(*operand, parameters, used))
                    && used.len() == parameters.len();
            }
            _ => {}
        }
        true
    }
}

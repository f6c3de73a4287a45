//! Resolves functions: parameter lists, closures, local functions and local macros.

use std::rc::Rc;

use tlisp_isa::{Arity, FuncId};

use super::bindings::Dynamic;
use super::{Key, Meaning, Operator};
use crate::common::Session;
use crate::common::node::Node;
use crate::ir::{Expr, ExprKind, IrFunction};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::LambdaList;
use crate::syntax::{Form, Name};

impl Session<'_> {
    /// Adds a function, named as the current one, whose body is still to come.
    pub(in crate::common) fn declare(&mut self, arity: Arity, lifted: bool) -> FuncId {
        let body = self.nil();
        let name = self.context.function_name.as_deref().unwrap_or("top level");
        self.image.code.functions.push(IrFunction {
            name: name.to_owned(),
            position: self.context.position,
            exported: false,
            lifted,
            needs_caller_frame: false,
            library: self.context.is_library,
            is_specialised: false,
            operator: None,
            arity,
            parameters: Vec::new(),
            body,
        })
    }

    /// A malformed parameter list is reported by `define`, so its function takes any arguments.
    pub(super) fn declare_named(&mut self, name: String, parameters: Form, lifted: bool) -> FuncId {
        let any = Arity {
            rest: true,
            ..Arity::default()
        };
        let arity =
            LambdaList::parse(&self.syntax, parameters).map_or(any, |parsed| parsed.arity());
        let function = self.declare(arity, lifted);
        if !self.context.is_library || self.context.function_name.is_none() {
            self.code.functions[function].name = name;
        }
        function
    }

    /// Resolves the parameters and the body of a declared function.
    pub(super) fn define(
        &mut self,
        function: FuncId,
        block: Option<Name>,
        parameters: Form,
        body: &[Form],
    ) {
        let first_exit = self.context.exits.len();
        let position = self.context.position;
        let name: Rc<str> = self.code.functions[function].name.as_str().into();
        let outer_name = self.context.function_name.replace(name);
        let count = self.code.functions[function].arity.parameters();
        self.code.functions[function].parameters =
            (0..count).map(|_| self.code.temporary()).collect();
        let body = self.guarded(parameters, |this| {
            let parsed = LambdaList::parse(&this.syntax, parameters)?;
            let (slots, bindings) = this.deriver(parameters).function_parameters(&parsed)?;
            let body = this.parse_body(body)?;
            let mut dynamic = Dynamic::new();
            let variables = slots
                .iter()
                .map(|slot| this.bind(*slot, &body, &mut dynamic));
            this.code.functions[function].parameters = variables.collect::<Fallible<_>>()?;
            this.context.position = position;
            let inner =
                |this: &mut Self| this.rebinding(&dynamic, |this| this.let_star(&bindings, &body));
            match block {
                Some(name) => this.block(Some(name), inner),
                None => inner(this),
            }
        });
        self.code.functions[function].body = body;
        self.context.function_name = outer_name;
        self.mark_crossing(first_exit);
    }

    pub(super) fn lambda(&mut self, parameters: Form, body: &[Form]) -> Expr {
        let function = self.declare_named("lambda".to_owned(), parameters, false);
        self.define(function, None, parameters, body);
        self.plain(ExprKind::Closure(function))
    }

    pub(in crate::common) fn named_lambda(
        &mut self,
        name: Form,
        parameters: Form,
        body: &[Form],
    ) -> Fallible<FuncId> {
        let name = self.function_name(name)?;
        let function = self.declare_named(self.shown(name), parameters, false);
        self.define(function, Some(name.symbol), parameters, body);
        Ok(function)
    }

    /// `(function name)`.
    pub(super) fn function(&mut self, designator: Form) -> Fallible<Expr> {
        if matches!(
            self.syntax.head_word(designator),
            Some("lambda" | "%named-lambda")
        ) {
            return Ok(self.expr(designator));
        }
        let name = self.function_name(designator)?;
        if let Some(Meaning::Function(lifted)) = self.context.scope.get(Key::Function(name)) {
            return Ok(self.wrap(lifted));
        }
        if !name.is_setf && !matches!(self.operator(name.symbol), Operator::Global) {
            let message = format!(
                "`{}` is a macro or a special form, not a function",
                self.shown(name)
            );
            return Err(self.syntax.error(designator, message));
        }
        Ok(self.add(Node::Function(name)))
    }

    /// A closure that passes its arguments on to a lifted function.
    fn wrap(&mut self, lifted: FuncId) -> Expr {
        let arity = self.code.functions[lifted].arity;
        let name = self.code.functions[lifted].name.clone();
        let wrapper = self.declare(arity, false);
        let parameters: Vec<_> = (0..arity.parameters())
            .map(|_| self.code.temporary())
            .collect();
        let arguments = parameters.iter().map(|it| self.local(*it)).collect();
        let body = self.plain(ExprKind::Call(lifted, arguments));
        let function = &mut self.code.functions[wrapper];
        function.name = name;
        function.parameters = parameters;
        function.body = body;
        self.plain(ExprKind::Closure(wrapper))
    }

    /// The parts of each `(name (parameters) body...)` in a list.
    fn local_definitions(&self, list: Form) -> Fallible<Vec<Rc<[Form]>>> {
        let parse = |form: &Form| {
            let parts = self.syntax.items(*form).filter(|parts| parts.len() >= 2);
            parts.ok_or_else(|| self.syntax.expected("`(name (parameters) body...)`", *form))
        };
        self.syntax
            .expect_list(list, "a list of functions")?
            .iter()
            .map(parse)
            .collect()
    }

    /// Resolves local functions, and leaves them in scope. If `recursive`, they see each other.
    pub(super) fn bind_functions(&mut self, list: Form, recursive: bool) -> Fallible<()> {
        let definitions = self.local_definitions(list)?;
        let mut declared = Vec::new();
        for parts in &definitions {
            let name = self.function_name(parts[0])?;
            declared.push((name, self.declare_named(self.shown(name), parts[1], true)));
        }
        let bind_all = |this: &mut Self| {
            for (name, function) in &declared {
                this.context
                    .scope
                    .bind(Key::Function(*name), Meaning::Function(*function));
            }
        };
        if recursive {
            bind_all(self);
        }
        for (parts, (name, function)) in definitions.iter().zip(&declared) {
            self.define(*function, Some(name.symbol), parts[1], &parts[2..]);
        }
        if !recursive {
            bind_all(self);
        }
        Ok(())
    }

    pub(in crate::common) fn bind_macros(&mut self, list: Form) -> Fallible<()> {
        let mut macros = Vec::new();
        for parts in self.local_definitions(list)? {
            let source = self.deriver(parts[0]).fill("(%macro-lambda $0)", &[&parts]);
            let meaning = Meaning::Macro(self.closed_expr(source, true), source);
            macros.push((Key::Function(self.function_name(parts[0])?), meaning));
        }
        for (key, meaning) in macros {
            self.context.scope.bind(key, meaning);
        }
        Ok(())
    }
}

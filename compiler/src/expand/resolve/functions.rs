//! Resolves functions: parameter lists, closures, local functions, and functions as values.

use std::rc::Rc;

use tlisp_isa::{Arity, FuncId};

use super::Resolver;
use super::link::Callee;
use super::names::OperatorMeaning;
use super::scope::Local;
use crate::expand::builtin::Builtin;
use crate::expand::defining::{check_definable, parse_definition};
use crate::expand::definitions::Definition;
use crate::expand::operators::GlobalMeaning;
use crate::expand::special::Special;
use crate::ir::{Expr, ExprKind, Exprs, IrFunction};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::LambdaList;
use crate::syntax::{Form, Name, Spelling};

/// One function of a `flet`, `labels`, named `let` or inner `define`.
pub struct LocalFunction {
    pub name: Form,
    pub parameters: Form,
    pub body: Rc<[Form]>,
}

impl Resolver<'_> {
    /// A name as it is spelt.
    pub(super) fn spelt(&self, name: Form) -> String {
        self.syntax().name(name).map_or_else(
            || self.syntax().show(name),
            |name| self.syntax().text(name.spelling).to_owned(),
        )
    }

    /// The arity of a parameter list. A malformed one is reported by `define`, so calls of it are
    /// not.
    pub(super) fn arity_of(&self, parameters: Form) -> Arity {
        LambdaList::parse(self.syntax(), parameters).map_or(
            Arity {
                rest: true,
                ..Arity::default()
            },
            |parsed| parsed.arity(),
        )
    }

    /// Adds a function, named as the current one, whose body is still to come.
    pub(super) fn declare(&mut self, arity: Arity, lifted: bool) -> FuncId {
        let body = self.add(ExprKind::Nil);
        let here = &self.state.here;
        self.state.program.functions.push(IrFunction {
            name: here.function_name.to_string(),
            position: here.position,
            exported: false,
            lifted,
            needs_caller_frame: false,
            operator: None,
            library: here.in_library,
            is_specialised: false,
            arity,
            parameters: Vec::new(),
            body,
        })
    }

    fn declare_named(&mut self, name: String, parameters: Form, lifted: bool) -> FuncId {
        let function = self.declare(self.arity_of(parameters), lifted);
        if !self.state.here.in_library {
            self.state.program.functions[function].name = name;
        }
        function
    }

    /// Resolves the parameters and body of a declared function. `return-from` can name it by
    /// `block`.
    pub(super) fn define(
        &mut self,
        function: FuncId,
        block: Option<Form>,
        parameters: Form,
        body: &[Form],
    ) {
        let first_exit = self.state.exits.len();
        let position = self.state.here.position;
        let body = self.guarded(parameters, |this| {
            this.state.here.function_name =
                this.state.program.functions[function].name.as_str().into();
            let parsed = LambdaList::parse(this.syntax(), parameters)?;
            let (mut slots, mut bindings) =
                this.deriver(parameters).function_parameters(&parsed)?;
            this.check_distinct(&slots)?;
            let (declared, _) = this.split_declarations(body)?;
            // The argument of a dynamic parameter arrives in a new slot, and is bound from there.
            for slot in slots.iter_mut().rev() {
                if this.binds_dynamically(*slot, &declared) {
                    let fresh = this.expander.syntax.fresh();
                    bindings.insert(0, (*slot, Some(fresh)));
                    *slot = fresh;
                }
            }
            let variables = slots
                .iter()
                .map(|slot| this.bind_variable(*slot))
                .collect::<Fallible<_>>()?;
            this.state.program.functions[function].parameters = variables;
            this.state.here.position = position;
            match block {
                Some(name) => this.block(name, |this| this.let_star(&bindings, body)),
                None => this.let_star(&bindings, body),
            }
        });
        self.state.program.functions[function].body = body;
        self.mark_crossing(first_exit);
    }

    /// Like `define`, for a function that a value can keep alive after its module has run.
    fn define_inner(
        &mut self,
        function: FuncId,
        block: Option<Form>,
        parameters: Form,
        body: &[Form],
    ) {
        let outlives = self.is_open_ended();
        let outer = std::mem::replace(&mut self.state.here.outlives_module, outlives);
        self.define(function, block, parameters, body);
        self.state.here.outlives_module = outer;
    }

    pub(super) fn lambda(&mut self, parameters: Form, body: &[Form]) -> Expr {
        let function = self.declare_named("lambda".to_owned(), parameters, false);
        self.define_inner(function, None, parameters, body);
        self.add(ExprKind::Closure(function))
    }

    fn closure_of(&mut self, definition: &Definition) -> FuncId {
        let function =
            self.declare_named(self.spelt(definition.name), definition.parameters, false);
        self.define_inner(
            function,
            Some(definition.name),
            definition.parameters,
            &definition.body,
        );
        function
    }

    /// A `defun` inside an expression defines the global function when it is reached, and may
    /// capture variables.
    pub(super) fn define_inside(&mut self, definition: &Definition) -> Fallible<Expr> {
        let name = self.expect_name(definition.name)?.spelling;
        self.expander
            .definitions
            .define_inside(name, &self.expander.syntax);
        let cell = self.cell(name);
        let function = self.closure_of(definition);
        let steps = [self.fill_cell(cell, function), self.quote(definition.name)];
        Ok(self.sequence(steps.into_iter().collect()))
    }

    /// The function that a name means, as a value.
    pub(super) fn function_value(&mut self, name: Name, form: Form) -> Fallible<Option<Expr>> {
        let function = match self.operator(name, form)? {
            None => return Ok(None),
            Some(OperatorMeaning::Local(function)) => self.wrap(function),
            Some(OperatorMeaning::Global(GlobalMeaning::Builtin(Builtin::Function(name)))) => {
                self.link_builtin(name)
            }
            Some(OperatorMeaning::Global(GlobalMeaning::Function(name))) => match self.callee(name)
            {
                Callee::Direct(_) if self.is_open_ended() => self.lasting_copy(name),
                Callee::Direct(function) => function,
                Callee::Cell(cell) => return Ok(Some(self.add(ExprKind::Global(cell)))),
                Callee::NotYetDefined => return Ok(None),
            },
            Some(OperatorMeaning::Global(_)) => return Ok(None),
        };
        Ok(Some(self.add(ExprKind::Closure(function))))
    }

    /// A copy of a top-level function, for a value that may outlive this module. The copy calls by
    /// name, so it sees later definitions.
    fn lasting_copy(&mut self, name: Spelling) -> FuncId {
        let definition = self.live_definitions(name)[0].clone();
        let scope = std::mem::take(&mut self.state.scope);
        let order = std::mem::replace(&mut self.state.here.order, definition.order);
        let copy = self.closure_of(&definition);
        self.state.scope = scope;
        self.state.here.order = order;
        copy
    }

    /// A closure's function that passes its arguments on to a lifted one.
    pub(super) fn wrap(&mut self, lifted: FuncId) -> FuncId {
        let name = self.state.program.functions[lifted].name.clone();
        let arity = self.state.program.functions[lifted].arity;
        let wrapper = self.declare(arity, false);
        let parameters: Vec<_> = (0..arity.parameters())
            .map(|_| self.state.program.temporary())
            .collect();
        let arguments = self.read_all(&parameters);
        let body = self.add(ExprKind::Call(lifted, arguments));
        let function = &mut self.state.program.functions[wrapper];
        function.name = name;
        function.parameters = parameters;
        function.body = body;
        wrapper
    }

    /// Resolves local functions, and leaves them in scope. If `recursive`, they see each other.
    pub(super) fn bind_functions(
        &mut self,
        functions: &[LocalFunction],
        recursive: bool,
        meaning: fn(FuncId) -> Local,
    ) -> Fallible<Vec<FuncId>> {
        let mut declared = Vec::new();
        for local in functions {
            check_definable(self.syntax(), local.name)?;
            let name = self.expect_name(local.name)?;
            let id = self.declare_named(self.spelt(local.name), local.parameters, true);
            declared.push((name, id));
        }
        let bind_all = |this: &mut Self| {
            for (name, id) in &declared {
                this.bind(*name, meaning(*id));
            }
        };
        if recursive {
            bind_all(self);
        }
        for (local, (_, id)) in functions.iter().zip(&declared) {
            self.define_inner(*id, Some(local.name), local.parameters, &local.body);
        }
        if !recursive {
            bind_all(self);
        }
        Ok(declared.into_iter().map(|(_, id)| id).collect())
    }

    pub(super) fn flet(
        &mut self,
        definitions: Form,
        body: &[Form],
        recursive: bool,
    ) -> Fallible<Expr> {
        let syntax = self.syntax();
        let parse = |form: &Form| match syntax.items(*form).as_deref() {
            Some([name, parameters, body @ ..]) => Ok(LocalFunction {
                name: *name,
                parameters: *parameters,
                body: body.into(),
            }),
            _ => Err(syntax.expected("`(name (parameters) body...)`", *form)),
        };
        let functions: Vec<_> = syntax
            .expect_list(definitions, "a list of functions")?
            .iter()
            .map(parse)
            .collect::<Fallible<_>>()?;
        self.bind_functions(&functions, recursive, Local::Function)?;
        self.body(body)
    }

    pub(super) fn named_let(
        &mut self,
        name: Form,
        bindings: Form,
        body: &[Form],
    ) -> Fallible<Expr> {
        let bindings = self.syntax().let_bindings(bindings)?;
        let arguments: Exprs = bindings
            .iter()
            .map(|(_, value)| self.statements(value.as_slice()))
            .collect();
        let names: Vec<_> = bindings.iter().map(|(name, _)| *name).collect();
        let parameters = self.expander.syntax.list(&names, None);
        let function = LocalFunction {
            name,
            parameters,
            body: body.into(),
        };
        let functions = self.bind_functions(&[function], true, Local::Procedure)?;
        Ok(self.call_with(functions[0], arguments))
    }

    /// The body of a function or a `let`, in which Scheme's `define` makes a local variable or
    /// function.
    pub(super) fn body(&mut self, forms: &[Form]) -> Fallible<Expr> {
        let (declared, forms) = self.split_declarations(forms)?;
        for name in declared {
            self.refer_to_global(name)?;
        }
        let Some(first) = forms.iter().position(|form| self.is_local_define(*form)) else {
            return Ok(self.statements(forms));
        };
        let mut steps = self.exprs(&forms[..first]);
        let mut functions = Vec::new();
        let mut variables = Vec::new();
        let mut rest = Vec::new();
        for (index, &form) in forms.iter().enumerate().skip(first) {
            if !self.is_local_define(form) {
                rest.push(form);
            } else if let Some(found) =
                parse_definition(&mut self.expander.syntax, Special::Define, form, 0)?
            {
                functions.push(LocalFunction {
                    name: found.name,
                    parameters: found.parameters,
                    body: found.body,
                });
            } else if let Some(&[_, name, value]) = self.syntax().items(form).as_deref() {
                // A variable that comes before any function is a plain binding.
                if index == first {
                    steps.push(self.guarded(form, |this| {
                        this.let_star(&[(name, Some(value))], &forms[first + 1..])
                    }));
                    return Ok(self.sequence(steps));
                }
                // The functions above may use it, so it is bound before them, and assigned in its
                // turn.
                variables.push(name);
                rest.push(self.deriver(form).assignment(name, value));
            }
        }
        let mut bindings = Vec::new();
        for name in variables {
            bindings.push((self.bind_variable(name)?, self.add(ExprKind::Nil)));
        }
        self.bind_functions(&functions, true, Local::Procedure)?;
        let rest = self.statements(&rest);
        steps.push(self.add(ExprKind::Let(bindings, rest)));
        Ok(self.sequence(steps))
    }

    /// `(define name (parameters) body)` is `defun`, and always global.
    fn is_local_define(&self, form: Form) -> bool {
        let is_scheme = |items: Rc<[Form]>| {
            items.len() == 3 || (items.len() > 3 && self.syntax().name(items[1]).is_none())
        };
        self.syntax().head_word(form) == Some("define")
            && matches!(
                self.builtin_head(form),
                Some(Builtin::Special(Special::Define))
            )
            && self.syntax().items(form).is_some_and(is_scheme)
    }
}

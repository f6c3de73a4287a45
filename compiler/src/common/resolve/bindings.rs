//! Resolves variables, and the forms that bind them. A lexical binding is a variable of the IR. A
//! dynamic one gives a global another value around the body.

use std::rc::Rc;

use tlisp_isa::{Datum, GlobalId, Shape, symbol};

use super::{Key, Meaning};
use crate::common::Session;
use crate::common::node::Node;
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::parameters::LetBinding;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode, Name};

/// A body, taken apart.
pub struct Body<'f> {
    /// The names that it declares special.
    pub special: Vec<Name>,
    pub forms: &'f [Form],
}

/// The globals that a form binds, each with the variable that holds its new value.
pub type Dynamic = Vec<(GlobalId, Var)>;

impl Session<'_> {
    fn is_self_evaluating(&self, name: Name) -> bool {
        let text = self.text(name);
        !name.library && (text == "t" || text.starts_with(':'))
    }

    pub(in crate::common) fn symbol_macro(&mut self, name: Name) -> Option<Form> {
        match self.context.scope.get(Key::Variable(name)) {
            Some(Meaning::SymbolMacro(expansion)) => Some(expansion),
            Some(_) => None,
            None => self.global_symbol_macro(name),
        }
    }

    pub(in crate::common) fn global_symbol_macro(&mut self, name: Name) -> Option<Form> {
        self.recorded_item("symbol-macro", name)
    }

    /// The item of a record that has the form `'(item)`.
    fn recorded_item(&mut self, kind: &str, name: Name) -> Option<Form> {
        let quoted = self.record(kind, name.into())?.form;
        let list = *self.syntax.items(quoted)?.get(1)?;
        self.syntax.items(list)?.first().copied()
    }

    pub(super) fn variable(&mut self, name: Name, form: Form) -> Fallible<Expr> {
        if let Some(Meaning::Lexical(variable)) = self.context.scope.get(Key::Variable(name)) {
            return Ok(self.local(variable));
        }
        if self.is_self_evaluating(name) {
            return Ok(self.datum(form));
        }
        if let Some(value) = self
            .symbol_macro(name)
            .or_else(|| self.recorded_item("constant", name))
        {
            return Ok(self.expr(value));
        }
        if let Some(shape) = Shape::ALL
            .iter()
            .find(|shape| name.library && shape.name() == self.text(name))
        {
            return Ok(self.plain(ExprKind::Int(*shape as i32)));
        }
        if let Some((true, Some(value))) = self.library_variable(name) {
            let outer = std::mem::take(&mut self.context.scope);
            let value = self.expr(value);
            self.context.scope = outer;
            return Ok(value);
        }
        let global = self.global(name);
        let position = self.context.position;
        let read = &mut self.globals[global];
        read.doubtful_use = read.doubtful_use.or(position);
        Ok(self.plain(ExprKind::Global(global)))
    }

    /// The name in a form that is to be bound or assigned.
    fn variable_name(&mut self, form: Form) -> Fallible<Name> {
        let name = self.syntax.expect_name(form, "a variable's name")?;
        let is_constant = self.is_self_evaluating(name)
            || self.record("constant", name.into()).is_some()
            || matches!(self.library_variable(name), Some((true, _)));
        if is_constant {
            return Err(self
                .syntax
                .error(form, format!("`{}` is a constant", self.text(name))));
        }
        // Giving a value to a variable that nothing heeds would pass for a setting.
        if let Some(refusal) = self.refusal_of_variable(name) {
            return Err(self.syntax.error(form, refusal));
        }
        Ok(name)
    }

    /// Why a name is refused, if it is that of a standard variable which the library lacks.
    fn refusal_of_variable(&mut self, name: Name) -> Option<String> {
        let text = self.text(name);
        let has_stars = text.starts_with('*') && text.contains(char::is_alphabetic);
        let is_standard = has_stars && symbol::is_standard(&self.syntax.spelling_at_run_time(name));
        let is_missing = is_standard
            && self.library_variable(name).is_none()
            && self.global_symbol_macro(name).is_none();
        self.refusal(name.into()).filter(|_| is_missing)
    }

    pub(super) fn assign(&mut self, target: Form, value: Form) -> Fallible<Expr> {
        let name = self.variable_name(target)?;
        if let Some(place) = self.symbol_macro(name) {
            let assignment = self.fill(target, "(setf $0 $1)", &[place, value]);
            return Ok(self.expr(assignment));
        }
        let value = self.expr(value);
        if let Some(Meaning::Lexical(variable)) = self.context.scope.get(Key::Variable(name)) {
            return Ok(self.plain(ExprKind::SetLocal(variable, value)));
        }
        let global = self.global(name);
        self.globals[global].is_known = true;
        Ok(self.plain(ExprKind::SetGlobal(global, value)))
    }

    /// Takes the declarations and the docstring off the head of a body.
    pub(in crate::common) fn parse_body<'f>(&self, mut forms: &'f [Form]) -> Fallible<Body<'f>> {
        let mut special = Vec::new();
        while let [first, later @ ..] = forms {
            let is_docstring = matches!(self.syntax.node(*first), FormNode::Atom(Datum::String(_)));
            if self.syntax.head_word(*first) == Some("declare") {
                for specifier in &self.syntax.expect_list(*first, "declarations")?[1..] {
                    let names = self
                        .syntax
                        .items(*specifier)
                        .filter(|_| self.syntax.head_word(*specifier) == Some("special"));
                    special.extend(
                        names
                            .iter()
                            .flat_map(|it| &it[1..])
                            .filter_map(|it| self.syntax.name(*it)),
                    );
                }
            } else if !is_docstring || later.is_empty() {
                break;
            }
            forms = later;
        }
        Ok(Body { special, forms })
    }

    pub(in crate::common) fn declare_special(&mut self, body: &Body) {
        for name in &body.special {
            let global = self.global(*name);
            self.globals[global].is_known = true;
            self.context
                .scope
                .bind(Key::Variable(*name), Meaning::Special);
        }
    }

    pub(super) fn parsed_body(&mut self, body: &Body) -> Expr {
        self.declare_special(body);
        self.statements(body.forms)
    }

    pub(super) fn body(&mut self, forms: &[Form]) -> Fallible<Expr> {
        let body = self.parse_body(forms)?;
        Ok(self.parsed_body(&body))
    }

    /// Brings a name into scope, and returns the variable for its value. If the binding is dynamic,
    /// it is added to those that are still to be made.
    pub(super) fn bind(&mut self, form: Form, body: &Body, dynamic: &mut Dynamic) -> Fallible<Var> {
        let name = self.variable_name(form)?;
        let text = self.text(name).to_owned();
        let variable = self.code.variables.push(text);
        let is_special = body.special.contains(&name)
            || self.record("special", name.into()).is_some()
            || self.library_variable(name).is_some();
        let meaning = if is_special {
            dynamic.push((self.global(name), variable));
            Meaning::Special
        } else {
            Meaning::Lexical(variable)
        };
        self.context.scope.bind(Key::Variable(name), meaning);
        Ok(variable)
    }

    /// The value of a global, or the marker if it has none.
    pub(in crate::common) fn current_value(&mut self, global: GlobalId) -> Expr {
        let parts = [
            ExprKind::Bound(global),
            ExprKind::Global(global),
            ExprKind::Unsupplied,
        ];
        let [test, value, marker] = parts.map(|kind| self.plain(kind));
        self.plain(ExprKind::If(test, value, marker))
    }

    /// Makes dynamic bindings around what `body` resolves.
    pub(super) fn rebinding(
        &mut self,
        dynamic: &Dynamic,
        body: impl FnOnce(&mut Self) -> Fallible<Expr>,
    ) -> Fallible<Expr> {
        if dynamic.is_empty() {
            return body(self);
        }
        let first_exit = self.context.exits.len();
        let body = body(self)?;
        let attempt = self.attempt(body, first_exit);
        let outer_values = dynamic
            .iter()
            .map(|(global, _)| self.current_value(*global))
            .collect();
        Ok(self.with_temporaries(outer_values, |this, outer| {
            let mut rebind = |global: GlobalId, variable: Var| {
                let value = this.local(variable);
                this.plain(ExprKind::Rebind(global, value))
            };
            let mut steps: Exprs = dynamic
                .iter()
                .map(|(global, inner)| rebind(*global, *inner))
                .collect();
            let undoing: Exprs = dynamic
                .iter()
                .zip(outer)
                .map(|((global, _), outer)| rebind(*global, *outer))
                .collect();
            let undoing = this.sequence(undoing);
            steps.push(this.finally(attempt, undoing));
            this.sequence(steps)
        }))
    }

    pub(super) fn parallel_let(&mut self, bindings: &[LetBinding], body: &Body) -> Fallible<Expr> {
        let values: Exprs = bindings
            .iter()
            .map(|(_, value)| self.statements(value.as_slice()))
            .collect();
        let mut dynamic = Dynamic::new();
        let mut bound = Vec::new();
        for ((name, _), value) in bindings.iter().zip(values) {
            bound.push((self.bind(*name, body, &mut dynamic)?, value));
        }
        let inner = self.rebinding(&dynamic, |this| Ok(this.parsed_body(body)))?;
        Ok(self.let_node(bound, inner))
    }

    pub(super) fn let_node(&mut self, bound: Vec<(Var, Expr)>, body: Expr) -> Expr {
        if bound.is_empty() {
            body
        } else {
            self.plain(ExprKind::Let(bound, body))
        }
    }

    /// The first dynamic binding takes all later ones, and the body, into its own code.
    pub(super) fn let_star(&mut self, mut bindings: &[LetBinding], body: &Body) -> Fallible<Expr> {
        let mut bound = Vec::new();
        let mut dynamic = Dynamic::new();
        while let [(name, value), later @ ..] = bindings
            && dynamic.is_empty()
        {
            let value = self.statements(value.as_slice());
            bound.push((self.bind(*name, body, &mut dynamic)?, value));
            bindings = later;
        }
        let inner = self.rebinding(&dynamic, |this| match bindings {
            [] => Ok(this.parsed_body(body)),
            later => recurse(|| this.let_star(later, body)),
        })?;
        Ok(self.let_node(bound, inner))
    }

    pub(super) fn bind_values(
        &mut self,
        names: Form,
        producer: Form,
        body: &Body,
    ) -> Fallible<Expr> {
        let producer = self.expr(producer);
        let mut dynamic = Dynamic::new();
        let names = self.syntax.expect_list(names, "a list of names")?;
        let variables: Rc<[Var]> = names
            .iter()
            .map(|name| self.bind(*name, body, &mut dynamic))
            .collect::<Fallible<_>>()?;
        let inner = self.rebinding(&dynamic, |this| Ok(this.parsed_body(body)))?;
        Ok(self.add(Node::BindValues(variables, producer, inner)))
    }

    pub(in crate::common) fn bind_symbol_macros(&mut self, bindings: Form) -> Fallible<()> {
        for (name, expansion) in self.syntax.let_bindings(bindings)? {
            let expansion = expansion.ok_or_else(|| self.syntax.expected("`(name form)`", name))?;
            let name = self.variable_name(name)?;
            self.context
                .scope
                .bind(Key::Variable(name), Meaning::SymbolMacro(expansion));
        }
        Ok(())
    }
}

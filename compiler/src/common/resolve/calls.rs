//! Resolves a list in code: a special form, a macro call or a function call.

use std::rc::Rc;

use smallvec::smallvec;
use tlisp_isa::{Arity, Prim};

use super::{Key, Meaning, Pattern};
use crate::common::Session;
use crate::common::evaluate;
use crate::common::node::{FunctionName, Node};
use crate::common::special::Special;
use crate::expand::derive::Derived;
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode, Name};

/// A longer list is made in parts, since each call in it must know all the values that wait on the
/// stack.
const WIDEST: usize = 200;

/// A call of one of these with more than two arguments is applied from the left.
const FOLDED: &[&str] = &[
    "+", "-", "*", "/", "logand", "logior", "logxor", "min", "max",
];
/// One of these must hold of each argument and the next.
const CHAINED: &[&str] = &["<", ">", "<=", ">=", "="];

/// The standard functions whose first argument is a function, beside those that end in `-if`.
const FUNCTION_FIRST: &[&str] = &[
    "funcall",
    "apply",
    "mapcar",
    "mapc",
    "mapcan",
    "maplist",
    "mapl",
    "mapcon",
    "reduce",
    "every",
    "some",
    "notany",
    "notevery",
    "maphash",
    "complement",
];
const FUNCTION_SECOND: &[&str] = &["sort", "stable-sort", "map", "map-into"];

/// What a name in head position means.
#[derive(Clone, Copy)]
pub enum Operator {
    Special(Special),
    Derived(&'static Derived),
    Prim(Prim),
    /// The node of its function.
    Macro(Expr),
    Local,
    Global,
}

impl Session<'_> {
    /// What the compiler itself takes a name for.
    pub(in crate::common) fn builtin(&mut self, name: Name) -> Option<Operator> {
        if let Some(known) = self.builtins.get(&name) {
            return *known;
        }
        let text = self.text(name).to_owned();
        let special = || Special::named(&text).map(Operator::Special);
        let derived = || Derived::in_common_lisp(&text).map(Operator::Derived);
        let found = special()
            .or_else(derived)
            .filter(|_| self.own(&text) == name);
        let found = found.or_else(|| self.prim_named(name).map(Operator::Prim));
        self.builtins.insert(name, found);
        found
    }

    pub(in crate::common) fn operator(&mut self, name: Name) -> Operator {
        match self.context.scope.get(Key::Function(name.into())) {
            Some(Meaning::Function(_)) => Operator::Local,
            Some(Meaning::Macro(expander, _)) => Operator::Macro(expander),
            _ => self.global_operator(name),
        }
    }

    pub(in crate::common) fn global_operator(&mut self, name: Name) -> Operator {
        let as_macro =
            |this: &mut Self| Some(Operator::Macro(this.record("macro", name.into())?.value));
        self.builtin(name)
            .or_else(|| as_macro(self))
            .unwrap_or(Operator::Global)
    }

    /// The word of a standard or library name, unless a local function hides it.
    pub(in crate::common) fn standard_word(&self, name: Name) -> Option<&str> {
        let is_hidden = self.context.scope.get(Key::Function(name.into())).is_some();
        Some(self.text(name)).filter(|_| !is_hidden && !name.library)
    }

    pub(super) fn combination(
        &mut self,
        form: Form,
        head: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        let Some(name) = self.syntax.name(head) else {
            if self.syntax.head_word(head) != Some("lambda") {
                return Err(self.syntax.error(
                    head,
                    format!("`{}` is not a function's name", self.syntax.show(head)),
                ));
            }
            let operands = self.exprs(&[&[head], operands].concat());
            return Ok(self.plain(ExprKind::CallValue(operands)));
        };
        if let Some(simpler) = self.simple_assignment(name, form, operands)? {
            return Ok(self.expr(simpler));
        }
        Ok(match self.operator(name) {
            Operator::Special(special) => self.special(special, form, operands)?,
            Operator::Prim(prim) if operands.len() == prim.arity() as usize => {
                let operands = self.exprs(operands);
                self.plain(ExprKind::Prim(prim, operands))
            }
            Operator::Prim(prim) => {
                let message =
                    Arity::exactly(prim.arity()).mismatch(self.text(name), operands.len());
                return Err(self.syntax.error(form, message));
            }
            Operator::Derived(derived) => {
                let expansion = self.derive(derived, form)?;
                self.expr(expansion)
            }
            Operator::Macro(expander) => {
                let expansion = self.expand(expander, form)?;
                self.expr(expansion)
            }
            Operator::Local | Operator::Global => {
                self.call_named(name.into(), head, form, operands)
            }
        })
    }

    pub(in crate::common) fn derive(&mut self, derived: &Derived, form: Form) -> Fallible<Form> {
        let items = self.syntax.expect_list(form, "a form without a dot")?;
        let (expansion, remarks) = self.deriver(form).expand(derived, &items[1..])?;
        for warning in remarks.warnings {
            self.report(warning);
        }
        Ok(expansion)
    }

    /// What `setf` and its kin mean where that takes no expander, so that most programs need none.
    fn simple_assignment(
        &mut self,
        name: Name,
        form: Form,
        operands: &[Form],
    ) -> Fallible<Option<Form>> {
        let (word, place) = match (self.standard_word(name), operands) {
            (Some("setf"), &[place, value]) => return Ok(self.simple_setf(form, place, value)),
            (Some("setf"), [_, _, _, ..]) if let (pairs, []) = operands.as_chunks::<2>() => {
                let steps: Vec<Form> = pairs
                    .iter()
                    .map(|pair| self.fill(form, "(setf $0 $1)", pair))
                    .collect();
                return Ok(Some(self.deriver(form).fill("(progn $0)", &[&steps])));
            }
            (Some(word @ ("incf" | "decf" | "pop")), [place, ..])
            | (Some(word @ "push"), [_, place]) => (word, *place),
            _ => return Ok(None),
        };
        match Derived::named(word).filter(|_| self.is_variable(place)) {
            Some(derived) => self.derive(derived, form).map(Some),
            None => Ok(None),
        }
    }

    fn is_variable(&mut self, place: Form) -> bool {
        self.syntax
            .name(place)
            .is_some_and(|name| self.symbol_macro(name).is_none())
    }

    fn simple_setf(&mut self, form: Form, place: Form, value: Form) -> Option<Form> {
        if self.syntax.name(place).is_some() {
            return Some(self.fill(form, "(setq $0 $1)", &[place, value]));
        }
        let items = self.syntax.items(place)?;
        let (head, operands) = items.split_first()?;
        let accessor = self.syntax.name(*head)?;
        let is_call = match self.operator(accessor) {
            Operator::Local => true,
            Operator::Global => self.record("setf", accessor.into()).is_none(),
            _ => false,
        };
        if !is_call {
            return None;
        }
        let mut bindings = Vec::new();
        let mut arguments = Vec::new();
        for &operand in operands.iter().chain([&value]) {
            let is_constant = matches!(self.syntax.node(operand), FormNode::Atom(_))
                || self.syntax.head_word(operand) == Some("quote");
            arguments.push(if is_constant {
                operand
            } else {
                let name = self.syntax.fresh();
                bindings.push(self.fill(form, "($0 $1)", &[name, operand]));
                name
            });
        }
        arguments.rotate_right(1);
        let template = "(let* ($0) (funcall #'(setf $1) $2))";
        Some(
            self.deriver(form)
                .fill(template, &[&bindings, &[*head], &arguments]),
        )
    }

    /// A call of a function, whose name is written as `head`.
    fn call_named(
        &mut self,
        name: FunctionName,
        head: Form,
        form: Form,
        operands: &[Form],
    ) -> Expr {
        if let Some(Meaning::Function(function)) = self.context.scope.get(Key::Function(name)) {
            let arguments = self.exprs(operands);
            return self.add(Node::LocalCall(function, arguments));
        }
        let word = self
            .standard_word(name.symbol)
            .filter(|_| !name.is_setf)
            .map(str::to_owned);
        let word = word.as_deref().unwrap_or_default();
        let operands = &self.with_functions_named(name, word, operands)[..];
        if let ("funcall", [callee, arguments @ ..]) = (word, operands)
            && let Some(&[_, inner]) = self.syntax.items(*callee).as_deref()
            && self.syntax.head_word(*callee) == Some("function")
            && let Ok(name) = self.function_name(inner)
        {
            return self.call_named(name, inner, form, arguments);
        }
        if let Some(rewritten) = self.by_compiler_macro(name, head, form, operands) {
            return self.expr(rewritten);
        }
        let arguments = self.exprs(operands);
        let count = arguments.len();
        match word {
            "list" => self.list(arguments),
            "vector" if count <= WIDEST => self.plain(ExprKind::Vector(arguments)),
            "values" => self.add(Node::Values {
                values: arguments,
                is_lazy: false,
            }),
            "funcall" if count > 0 => self.plain(ExprKind::CallValue(arguments)),
            _ if count > 2 && FOLDED.contains(&word) => self.fold(name, arguments),
            _ if count > 2 && CHAINED.contains(&word) => self.chain(name, arguments),
            _ => self.call_global(name, arguments),
        }
    }

    /// The operands, with `#'f` for each `'f` that a standard function will call.
    fn with_functions_named(
        &mut self,
        name: FunctionName,
        word: &str,
        operands: &[Form],
    ) -> Vec<Form> {
        let mut operands = operands.to_vec();
        for index in 0..operands.len() {
            let operand = operands[index];
            let Some(&[_, symbol]) = self.syntax.items(operand).as_deref() else {
                continue;
            };
            let Some(named) = self
                .syntax
                .name(symbol)
                .filter(|_| self.syntax.head_word(operand) == Some("quote"))
            else {
                continue;
            };
            let is_called = match index {
                0 => {
                    FUNCTION_FIRST.contains(&word)
                        || word.ends_with("-if")
                        || word.ends_with("-if-not")
                }
                1 => FUNCTION_SECOND.contains(&word),
                _ => {
                    matches!(
                        self.syntax.word(operands[index - 1]),
                        Some(":test" | ":test-not" | ":key")
                    ) && !word.starts_with("list")
                        && !matches!(
                            word,
                            "funcall" | "apply" | "vector" | "values" | "make-instance" | "format"
                        )
                }
            };
            let is_substitute = word.contains("subst") && index == 0;
            if is_called
                && !is_substitute
                && self.library_has(name)
                && matches!(self.operator(named), Operator::Global)
            {
                operands[index] = self.fill(operand, "#'$0", &[symbol]);
            }
        }
        operands
    }

    /// Whether the compiler's evaluator may have to know this call by its name.
    fn must_stay_a_call(&self, name: FunctionName) -> bool {
        (self.context.is_library || self.context.is_expander)
            && evaluate::knows(self.text(name.symbol))
    }

    /// A compiler macro may always decline, so one that fails is taken to have.
    fn by_compiler_macro(
        &mut self,
        name: FunctionName,
        head: Form,
        form: Form,
        operands: &[Form],
    ) -> Option<Form> {
        if self.must_stay_a_call(name) {
            return None;
        }
        let expander = self.record("compiler-macro", name)?.value;
        let position = self.syntax.position(form);
        let call = self.syntax.list(&[&[head], operands].concat(), position);
        self.run_expander(expander, call)
            .ok()
            .filter(|expansion| *expansion != call)
    }

    pub(in crate::common) fn call_global(&mut self, name: FunctionName, arguments: Exprs) -> Expr {
        if self.must_stay_a_call(name) && self.context.is_expander {
            return self.add(Node::Call(name, arguments));
        }
        let chosen = self.variant(name, arguments.len()).unwrap_or(name);
        match self
            .pattern(chosen)
            .filter(|_| !self.must_stay_a_call(name))
        {
            Some(Pattern {
                prim: Some(prim), ..
            }) if arguments.len() == prim.arity() as usize => {
                self.plain(ExprKind::Prim(prim, arguments))
            }
            Some(pattern) if pattern.parameters.arity().accepts(arguments.len()) => {
                self.inline(name, &pattern, arguments)
            }
            _ => self.add(Node::Call(chosen, arguments)),
        }
    }

    fn inline(&mut self, name: FunctionName, pattern: &Pattern, arguments: Exprs) -> Expr {
        let outer = std::mem::take(&mut self.context.scope);
        let required = pattern.parameters.required.iter().map(|name| (*name, None));
        let optional = pattern
            .parameters
            .optional
            .iter()
            .map(|it| (it.variable, it.default));
        let mut given = arguments.into_iter();
        let mut bindings = Vec::new();
        for (parameter, default) in required.chain(optional) {
            let value = given
                .next()
                .unwrap_or_else(|| self.statements(default.as_slice()));
            let variable = self.code.temporary();
            if let Some(name) = self.syntax.name(parameter) {
                self.context
                    .scope
                    .bind(Key::Variable(name), Meaning::Lexical(variable));
            }
            bindings.push((variable, value));
        }
        let position = self.context.position;
        let first = self.nodes.next_key();
        let body = self
            .body(&pattern.body)
            .unwrap_or_else(|error| self.failed(error));
        self.context.scope = outer;
        // A structure's accessor has the position of its `defstruct`, but an error is the caller's.
        if !self.library_has(name) {
            self.move_nodes(body, first, position);
        }
        self.add(Node::Inlined(name, Rc::from(bindings), body))
    }

    fn move_nodes(&mut self, root: Expr, first: Expr, position: Option<tlisp_isa::Position>) {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            if expr.as_u32() >= first.as_u32() {
                self.nodes[expr].1 = position;
                pending.extend(self.node(expr).children());
            }
        }
    }

    pub(in crate::common) fn list(&mut self, items: Exprs) -> Expr {
        let parts: Exprs = items
            .chunks(WIDEST)
            .map(|part| self.plain(ExprKind::List(part.into())))
            .collect();
        let joined = parts
            .into_iter()
            .rev()
            .reduce(|rest, part| self.prim(Prim::Append, [part, rest]));
        joined.unwrap_or_else(|| self.nil())
    }

    /// Evaluates `values` into new variables, around what `body` makes of those.
    pub(super) fn with_temporaries(
        &mut self,
        values: Exprs,
        body: impl FnOnce(&mut Self, &[Var]) -> Expr,
    ) -> Expr {
        let temporaries: Vec<Var> = values.iter().map(|_| self.code.temporary()).collect();
        let body = body(self, &temporaries);
        self.plain(ExprKind::Let(
            temporaries.into_iter().zip(values).collect(),
            body,
        ))
    }

    /// `(+ a b c)`. Operands that do something are evaluated first, so that they can be tasks.
    fn fold(&mut self, name: FunctionName, arguments: Exprs) -> Expr {
        let combine = |this: &mut Self, all: &[Expr]| {
            all[1..].iter().fold(all[0], |sum, next| {
                this.call_global(name, smallvec![sum, *next])
            })
        };
        let is_inert = |expr: &Expr| {
            matches!(
                self.node(*expr),
                Node::Quote { .. } | Node::Plain(ExprKind::Int(_) | ExprKind::Local(_))
            )
        };
        if arguments[2..].iter().all(is_inert) {
            return combine(self, &arguments);
        }
        self.with_temporaries(arguments, |this, temporaries| {
            let values: Exprs = temporaries.iter().map(|it| this.local(*it)).collect();
            combine(this, &values)
        })
    }

    /// `(< a b c)`.
    fn chain(&mut self, name: FunctionName, arguments: Exprs) -> Expr {
        self.with_temporaries(arguments, |this, temporaries| {
            let mut tests = Exprs::new();
            for pair in temporaries.windows(2) {
                let operands = pair.iter().map(|it| this.local(*it)).collect();
                tests.push(this.call_global(name, operands));
            }
            this.conjunction(&tests)
        })
    }
}

//! Turns forms into nodes: gives every name its meaning, and expands macros. A form with an error
//! becomes a diagnostic, and a node that fails when it is reached, as a script's form does in SBCL.

mod bindings;
mod blocks;
mod calls;
mod definitions;
mod functions;
mod special;

use std::rc::Rc;

use hashbrown::HashMap;
use tlisp_isa::{Datum, FuncId, Position, Prim, Shape};

pub use self::calls::Operator;
pub use self::definitions::Pattern;
use super::Session;
use super::node::{FunctionName, Node};
use super::sharp::MADE;
use crate::ir::{Expr, ExprKind, Exprs, Label, Var};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::{CODE_DEPTH, FORMS};
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode, Name};

/// A name in one of the lexical namespaces.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Variable(Name),
    Function(FunctionName),
    /// `None` is `nil`.
    Block(Option<Name>),
    Tag(Option<Name>),
    NumberTag(i64),
}

#[derive(Clone, Copy)]
pub enum Meaning {
    Lexical(Var),
    Special,
    SymbolMacro(Form),
    Function(FuncId),
    /// The node of its function, and the source of that.
    Macro(Expr, Form),
    Block(Label),
    /// The block whose end is the tag; and the one to leave, with the index, for a jump backward.
    Tag {
        ahead: Label,
        again: Label,
        index: i32,
    },
}

/// The lexical bindings. An inner one hides an outer one until it is dropped.
#[derive(Default)]
pub struct Scope {
    /// Each binding, with the index of the one that it hides.
    bindings: Vec<(Key, Meaning, Option<usize>)>,
    innermost: HashMap<Key, usize>,
}

impl Scope {
    pub fn get(&self, key: Key) -> Option<Meaning> {
        self.innermost
            .get(&key)
            .map(|index| self.bindings[*index].1)
    }

    pub fn bind(&mut self, key: Key, meaning: Meaning) {
        let hidden = self.innermost.insert(key, self.bindings.len());
        self.bindings.push((key, meaning, hidden));
    }

    pub fn depth(&self) -> usize {
        self.bindings.len()
    }

    pub fn truncate(&mut self, depth: usize) {
        for (key, _, hidden) in self.bindings.drain(depth..).rev() {
            match hidden {
                Some(index) => self.innermost.insert(key, index),
                None => self.innermost.remove(&key),
            };
        }
    }

    /// The bindings, outermost first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = (Key, Meaning)> {
        self.bindings
            .iter()
            .map(|(key, meaning, _)| (*key, *meaning))
    }

    /// What code sees of this scope that runs before any of its variables exist.
    pub fn only_macros(&self) -> Self {
        let mut scope = Self::default();
        for (key, meaning) in self.all() {
            if matches!(meaning, Meaning::Macro(..) | Meaning::SymbolMacro(_)) {
                scope.bind(key, meaning);
            }
        }
        scope
    }
}

/// Where the resolver is.
#[derive(Default)]
pub struct Context {
    pub scope: Scope,
    /// The `return-from`s whose blocks are still open.
    exits: Vec<blocks::Exit>,
    /// The blocks of the tags that lie ahead.
    tags_ahead: Vec<Label>,
    function_name: Option<Rc<str>>,
    pub is_library: bool,
    /// Whether the code is that of a macro.
    is_expander: bool,
    /// The nearest form that has a position. Inlined library code takes it as its own.
    pub position: Option<Position>,
}

impl Context {
    pub fn of_library() -> Self {
        Self {
            is_library: true,
            ..Self::default()
        }
    }
}

impl Session<'_> {
    pub(super) fn add(&mut self, node: Node) -> Expr {
        self.image.nodes.push((node, self.context.position))
    }

    pub(super) fn plain(&mut self, kind: ExprKind) -> Expr {
        self.add(Node::Plain(kind))
    }

    pub(super) fn nil(&mut self) -> Expr {
        self.plain(ExprKind::Nil)
    }

    pub(super) fn prim<const N: usize>(&mut self, prim: Prim, operands: [Expr; N]) -> Expr {
        self.plain(ExprKind::Prim(prim, Exprs::from_slice(&operands)))
    }

    pub(super) fn local(&mut self, variable: Var) -> Expr {
        self.plain(ExprKind::Local(variable))
    }

    /// A call of a library function.
    pub(super) fn call_own<const N: usize>(&mut self, name: &str, arguments: [Expr; N]) -> Expr {
        let name = self.own(name);
        self.call_global(name.into(), Exprs::from_slice(&arguments))
    }

    pub(super) fn sequence(&mut self, steps: impl IntoIterator<Item = Expr>) -> Expr {
        let steps: Exprs = steps.into_iter().collect();
        match steps[..] {
            [] => self.nil(),
            [only] => only,
            _ => self.plain(ExprKind::Seq(steps)),
        }
    }

    /// Does some work in another context, and then goes back to this one.
    pub(super) fn within<T>(&mut self, context: Context, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = work(self);
        self.context = outer;
        result
    }

    /// The node of a form that is evaluated apart from the code around it, and sees only its macros.
    pub(super) fn closed_expr(&mut self, form: Form, is_expander: bool) -> Expr {
        let context = Context {
            scope: self.context.scope.only_macros(),
            is_library: self.context.is_library,
            is_expander,
            position: self.context.position,
            ..Context::default()
        };
        self.within(context, |this| this.expr(form))
    }

    /// A constant in which no symbol names a function.
    pub(super) fn datum(&mut self, datum: Form) -> Expr {
        match self.syntax.node(datum) {
            FormNode::Atom(Datum::Int(number)) if let Ok(small) = i32::try_from(*number) => {
                self.plain(ExprKind::Int(small))
            }
            _ if self.syntax.is_nil(datum) => self.nil(),
            _ => self.add(Node::Quote {
                datum,
                may_be_called: false,
            }),
        }
    }

    pub(super) fn symbol(&mut self, name: Name) -> Expr {
        let form = self.syntax.named(name, None);
        self.datum(form)
    }

    pub(super) fn truth(&mut self) -> Expr {
        let name = self.own("t");
        self.symbol(name)
    }

    pub(super) fn quote(&mut self, datum: Form) -> Expr {
        if self.has_made_forms
            && let Some(code) = self.construction(datum)
        {
            return self.load_time_value(code);
        }
        let expr = self.datum(datum);
        if let Node::Quote { may_be_called, .. } = &mut self.image.nodes[expr].0 {
            *may_be_called = !self.context.is_library;
        }
        expr
    }

    /// The code that builds a datum, unless it is a constant.
    fn construction(&mut self, datum: Form) -> Option<Form> {
        let (template, parts) = match self.syntax.node(datum).clone() {
            FormNode::Object(Shape::Instance, parts)
                if self.syntax.word(*parts.first()?) == Some(MADE) =>
            {
                return parts.get(1).copied();
            }
            FormNode::Object(Shape::Grid, parts) => {
                ("(%record (vector $0) +grid+)", parts.to_vec())
            }
            FormNode::Vector(items) => ("(vector $0)", items.to_vec()),
            FormNode::List(items, None) => ("(list $0)", items.to_vec()),
            FormNode::List(items, Some(tail)) => ("(list* $0)", [&items[..], &[tail]].concat()),
            FormNode::Atom(_) | FormNode::Symbol(_) | FormNode::Object(..) => return None,
        };
        let built: Vec<_> = parts
            .iter()
            .map(|part| recurse(|| self.construction(*part)))
            .collect();
        built.iter().flatten().next()?;
        let mut code = Vec::new();
        for (part, built) in parts.into_iter().zip(built) {
            code.push(built.unwrap_or_else(|| self.fill(datum, "'$0", &[part])));
        }
        Some(self.deriver(datum).fill(template, &[&code]))
    }

    /// A node that raises an error.
    pub(super) fn failure(&mut self, message: String) -> Expr {
        let message = self
            .syntax
            .add(FormNode::Atom(Datum::String(message)), None);
        let message = self.datum(message);
        self.prim(Prim::Error, [message])
    }

    pub(super) fn exprs(&mut self, forms: &[Form]) -> Exprs {
        forms.iter().map(|form| self.expr(*form)).collect()
    }

    /// Forms in turn, with the values of the last.
    pub(super) fn statements(&mut self, forms: &[Form]) -> Expr {
        let Some((last, before)) = forms.split_last() else {
            return self.nil();
        };
        let mut steps = Exprs::new();
        for form in before {
            // Docstrings stay out of the module.
            if !matches!(self.syntax.node(*form), FormNode::Atom(_)) {
                steps.push(self.expr(*form));
            }
        }
        steps.push(self.expr(*last));
        self.sequence(steps)
    }

    pub(super) fn expr(&mut self, form: Form) -> Expr {
        self.guarded(form, |this| match this.syntax.node(form).clone() {
            FormNode::Symbol(name) => this.variable(name, form),
            FormNode::List(_, Some(_)) => {
                Err(this.syntax.error(form, "a call cannot have a `.` in it"))
            }
            FormNode::List(items, None) if !items.is_empty() => {
                this.combination(form, items[0], &items[1..])
            }
            _ => Ok(this.quote(form)),
        })
    }

    /// Runs `resolve` at the position of `form`, keeps its bindings from the code around it, and
    /// reports its error.
    pub(super) fn guarded(
        &mut self,
        form: Form,
        resolve: impl FnOnce(&mut Self) -> Fallible<Expr>,
    ) -> Expr {
        let outer = self.context.position;
        let scope_depth = self.context.scope.depth();
        self.context.position = self.syntax.position(form).or(outer);
        self.depth += 1;
        let resolved = self.check_size().and_then(|()| recurse(|| resolve(self)));
        let expr = resolved.unwrap_or_else(|error| self.failed(error));
        self.depth -= 1;
        self.context.scope.truncate(scope_depth);
        self.context.position = outer;
        expr
    }

    /// Reports an error, and returns the node that raises it.
    pub(super) fn failed(&mut self, error: Diagnostic) -> Expr {
        self.context.position = error.position.or(self.context.position);
        let expr = self.failure(error.message.clone());
        self.report(error);
        expr
    }

    fn check_size(&mut self) -> Fallible<()> {
        let message = if self.depth > CODE_DEPTH {
            // A macro that calls itself twice would otherwise come here 2^CODE_DEPTH times.
            self.expansion_count = usize::MAX;
            format!("expressions or macro expansions are nested more than {CODE_DEPTH} deep")
        } else if self.syntax.form_count() + self.nodes.len() > FORMS {
            format!("the program has more than {FORMS} forms once it is expanded")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(None, message))
    }
}

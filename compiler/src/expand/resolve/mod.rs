//! Turns forms into the IR: gives every name its meaning, expands macros and derived forms, and
//! links in the library functions that are reached.
//!
//! A form with an error becomes `()` and a diagnostic, so that one run reports them all. A body may
//! teach something that changes the meaning of one above it (a new global, say); the pass is then
//! made again.

mod bindings;
mod blocks;
mod builtins;
mod calls;
mod declarations;
mod dialect;
mod functions;
mod gathered;
mod link;
mod names;
mod scope;
mod special;
mod variables;

use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::HashMap;
use tlisp_isa::{DataId, Datum, FuncId, GlobalId, Position, Prim};

pub use self::link::MACRO_ENTRY;
use super::Expander;
use super::definitions::{Definition, Order, Statement};
use super::derive::Deriver;
use super::runner::MacroRunner;
use crate::ir::{Expr, ExprKind, Exprs, Ir};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::CODE_DEPTH;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode, Spelling, Syntax};

/// What the module is for.
#[derive(Clone, Copy)]
pub enum Goal<'a> {
    Statements(&'a [Statement]),
    /// A macro, as it is for a call at this place.
    Macro(&'a Rc<Definition>, Order),
}

pub struct Resolved {
    pub program: Ir,
    pub diagnostics: Vec<Diagnostic>,
    /// For a macro: the definition that each function name was taken to mean, if it had one.
    pub relies_on: Vec<(Spelling, Option<Order>)>,
}

pub fn resolve(expander: &mut Expander, runner: &mut dyn MacroRunner, goal: Goal) -> Resolved {
    loop {
        let version = expander.definitions.version;
        let mut resolver = Resolver {
            expander: &mut *expander,
            runner: &mut *runner,
            goal,
            state: Resolution::default(),
        };
        resolver.link();
        let Resolution {
            mut program,
            diagnostics,
            relies_on,
            ..
        } = resolver.state;
        if expander.definitions.version == version || expander.macros.overrun.is_some() {
            program.uses_continuations = expander.definitions.uses_continuations;
            return Resolved {
                program,
                diagnostics,
                relies_on,
            };
        }
    }
}

struct Resolver<'a> {
    expander: &'a mut Expander,
    runner: &'a mut dyn MacroRunner,
    goal: Goal<'a>,
    state: Resolution,
}

/// All that one pass has made. It is dropped if the pass must be made again.
#[derive(Default)]
struct Resolution {
    program: Ir,
    diagnostics: Vec<Diagnostic>,
    relies_on: Vec<(Spelling, Option<Order>)>,
    /// Equal literals are one constant.
    constants: HashMap<Datum, DataId>,
    /// The lists that have been quoted so far.
    quoted: HashMap<Form, DataId>,
    globals: HashMap<String, GlobalId>,
    linked: HashMap<link::LinkKey, FuncId>,
    /// Functions that are declared, and whose bodies are still to be resolved.
    pending: VecDeque<(FuncId, link::Pending)>,
    /// Globals whose first value the main function must supply, with their place in its order.
    initialisers: Vec<(Option<Order>, GlobalId, Form)>,
    scope: scope::LocalScope,
    /// The `return-from`s whose blocks are still open.
    exits: Vec<blocks::BlockExit>,
    seen_symbols: dialect::SeenSymbols,
    here: Here,
    /// How deep the current form is nested, expansions included.
    depth: usize,
}

/// Where the resolver is.
#[derive(Clone, Default)]
struct Here {
    function_name: Rc<str>,
    in_library: bool,
    /// Whether this code may outlive its module, and so must call functions through their cells.
    outlives_module: bool,
    /// Whether a list that a `loop` is gathering may be in scope.
    is_gathering: bool,
    order: Order,
    /// The nearest form that has a position. Inlined library code takes it as its own.
    position: Option<Position>,
}

impl Resolver<'_> {
    fn syntax(&self) -> &Syntax {
        &self.expander.syntax
    }

    fn deriver(&mut self, form: Form) -> Deriver<'_> {
        Deriver::new(
            &mut self.expander.syntax,
            &mut self.expander.templates,
            form,
        )
    }

    /// Adds an expression at the current position.
    fn add(&mut self, kind: ExprKind) -> Expr {
        self.state
            .program
            .exprs
            .push((kind, self.state.here.position))
    }

    fn prim<const N: usize>(&mut self, prim: Prim, operands: [Expr; N]) -> Expr {
        self.add(ExprKind::Prim(prim, Exprs::from_slice(&operands)))
    }

    /// Whether later modules may redefine the functions that this one calls.
    fn is_open_ended(&self) -> bool {
        self.expander.interactive && matches!(self.goal, Goal::Statements(_))
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        // A function from earlier input is compiled again and again, but warned of once.
        let is_new = match self.goal {
            Goal::Statements(statements) => statements
                .first()
                .is_some_and(|first| first.order <= self.state.here.order),
            Goal::Macro(..) => false,
        };
        if is_new || diagnostic.is_error() {
            let position = diagnostic.position.or(self.state.here.position);
            self.state.diagnostics.push(Diagnostic {
                position,
                ..diagnostic
            });
        }
    }

    fn warn(&mut self, message: impl Into<String>, help: Option<String>) {
        self.report(Diagnostic::warning(None, message).with_help(help));
    }

    /// A warning now, and an error if the program gets here, after it has evaluated `operands`.
    fn fail(&mut self, mut operands: Exprs, message: String, help: Option<String>) -> Expr {
        self.warn(message.clone(), help);
        let message = self.intern(Datum::String(message));
        operands.push(self.add(ExprKind::Fail(message)));
        self.sequence(operands)
    }

    fn intern(&mut self, datum: Datum) -> DataId {
        intern(&mut self.state.constants, &mut self.state.program, datum)
    }

    fn constant(&mut self, datum: Datum) -> Expr {
        let kind = match datum {
            Datum::Nil => ExprKind::Nil,
            Datum::Int(number) if let Ok(small) = i32::try_from(number) => ExprKind::Int(small),
            _ => ExprKind::Const(self.intern(datum)),
        };
        self.add(kind)
    }

    fn truth(&mut self) -> Expr {
        self.constant(Datum::Symbol("T".to_owned()))
    }

    fn quote(&mut self, form: Form) -> Expr {
        match self.syntax().node(form) {
            FormNode::Atom(datum) => self.constant(datum.clone()),
            _ if self.syntax().is_nil(form) => self.add(ExprKind::Nil),
            _ => {
                let Resolution {
                    quoted,
                    constants,
                    program,
                    ..
                } = &mut self.state;
                let id = self
                    .expander
                    .syntax
                    .quote(form, quoted, &mut |datum| intern(constants, program, datum));
                self.add(ExprKind::Const(id))
            }
        }
    }

    fn sequence(&mut self, statements: Exprs) -> Expr {
        match statements[..] {
            [] => self.add(ExprKind::Nil),
            [only] => only,
            _ => self.add(ExprKind::Seq(statements)),
        }
    }

    fn exprs(&mut self, forms: &[Form]) -> Exprs {
        forms.iter().map(|form| self.expr(*form)).collect()
    }

    /// Forms in turn, with the value of the last.
    fn statements(&mut self, forms: &[Form]) -> Expr {
        let Some((last, before)) = forms.split_last() else {
            return self.add(ExprKind::Nil);
        };
        let mut statements = Exprs::new();
        for form in before {
            // Docstrings stay out of the module.
            if !matches!(self.syntax().node(*form), FormNode::Atom(_)) {
                statements.push(self.expr(*form));
                self.warn_if_result_is_needed(*form);
            }
        }
        statements.push(self.expr(*last));
        self.sequence(statements)
    }

    /// The expression of a form. After an error, which is reported, it is `()`.
    fn expr(&mut self, form: Form) -> Expr {
        self.guarded(form, |this| this.try_expr(form))
    }

    /// Runs `resolve` at the position of `form`, keeps its bindings from the code around it, and
    /// reports its error.
    fn guarded(&mut self, form: Form, resolve: impl FnOnce(&mut Self) -> Fallible<Expr>) -> Expr {
        let outer = self.state.here.clone();
        let scope_depth = self.state.scope.depth();
        self.state.here.position = self.syntax().position(form).or(outer.position);
        self.state.depth += 1;
        let resolved = if let Some(overrun) = &self.expander.macros.overrun {
            Err(overrun.clone())
        } else if self.state.depth > CODE_DEPTH {
            Err(self.expander.too_deep(form))
        } else if self.expander.is_too_large(self.state.program.exprs.len()) {
            Err(self.expander.too_large(form))
        } else {
            recurse(|| resolve(self))
        };
        let expr = resolved.unwrap_or_else(|error| {
            self.report(error);
            self.add(ExprKind::Nil)
        });
        self.state.depth -= 1;
        self.state.scope.truncate(scope_depth);
        self.state.here = outer;
        expr
    }

    fn try_expr(&mut self, form: Form) -> Fallible<Expr> {
        match self.syntax().node(form).clone() {
            FormNode::Symbol(name) => self.value_of(name, form),
            FormNode::List(_, Some(_)) => {
                Err(self.syntax().error(form, "a call cannot have a `.` in it"))
            }
            FormNode::List(items, None) if !items.is_empty() => {
                self.combination(form, items[0], &items[1..])
            }
            FormNode::Vector(_) => {
                self.check_quotation(form, form);
                Ok(self.quote(form))
            }
            _ => Ok(self.quote(form)),
        }
    }
}

fn intern(constants: &mut HashMap<Datum, DataId>, program: &mut Ir, datum: Datum) -> DataId {
    *constants
        .entry(datum)
        .or_insert_with_key(|datum| program.data.push(datum.clone()))
}

//! Turns forms into the IR: gives every name its meaning, expands macros and derived forms, and
//! links in the library functions that are reached.
//!
//! A form with an error becomes `()` and a diagnostic, so that one run reports them all. A body may
//! teach something that changes the meaning of one above it (a new global, say); the pass is then
//! made again.

mod blocks;
mod calls;
mod declarations;
mod dialect;
mod functions;
mod gathered;
mod link;
mod names;
mod special;
mod variables;

use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::HashMap;
pub use link::MACRO_ENTRY;
pub use names::GlobalMeaning;
pub use special::Special;
use tlisp_isa::{DataId, Datum, FuncId, GlobalId, Position};

use crate::Compiler;
use crate::definitions::{Definition, Order};
use crate::derive::Deriver;
use crate::diagnostic::{Diagnostic, Fallible, Severity};
use crate::ir::{Expr, Exprs, Kind, Program};
use crate::limits::{CODE_DEPTH, recurse};
use crate::macros::MacroRunner;
use crate::syntax::{Form, Node, Spelling, Syntax};
use crate::toplevel::Statement;

/// What the module is for.
#[derive(Clone, Copy)]
pub enum Goal<'a> {
    Statements(&'a [Statement]),
    /// A macro, as it is for a call at this place.
    Macro(&'a Rc<Definition>, Order),
}

pub struct Resolved {
    pub program: Program,
    pub diagnostics: Vec<Diagnostic>,
    /// For a macro: the definition that each function name was taken to mean, or `Order::MAX` for
    /// none.
    pub relies_on: Vec<(Spelling, Order)>,
}

pub fn resolve(compiler: &mut Compiler, runner: &mut dyn MacroRunner, goal: Goal) -> Resolved {
    loop {
        let version = compiler.definitions.version;
        let mut resolver = Resolver {
            compiler: &mut *compiler,
            runner: &mut *runner,
            goal,
            state: State::default(),
        };
        resolver.link();
        let State {
            mut program,
            diagnostics,
            relies_on,
            ..
        } = resolver.state;
        if compiler.definitions.version == version || compiler.macros.overrun.is_some() {
            program.uses_continuations = compiler.definitions.uses_continuations;
            return Resolved {
                program,
                diagnostics,
                relies_on,
            };
        }
    }
}

struct Resolver<'a> {
    compiler: &'a mut Compiler,
    runner: &'a mut dyn MacroRunner,
    goal: Goal<'a>,
    state: State,
}

#[derive(Default)]
struct State {
    program: Program,
    diagnostics: Vec<Diagnostic>,
    relies_on: Vec<(Spelling, Order)>,
    constants: HashMap<Datum, DataId>,
    quoted: HashMap<Form, DataId>,
    globals: HashMap<String, GlobalId>,
    linked: HashMap<link::Key, FuncId>,
    /// Functions that are declared, and whose bodies are still to be resolved.
    pending: VecDeque<(FuncId, link::Pending)>,
    /// Globals whose first value the main function must supply, with their place in its order.
    initialisers: Vec<(Option<Order>, GlobalId, Form)>,
    scope: Vec<names::Binding>,
    exits: Vec<blocks::Exit>,
    seen_symbols: dialect::SeenSymbols,
    here: Here,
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
        &self.compiler.syntax
    }

    fn deriver(&mut self, form: Form) -> Deriver<'_> {
        Deriver::new(
            &mut self.compiler.syntax,
            &mut self.compiler.templates,
            form,
        )
    }

    fn add(&mut self, kind: Kind) -> Expr {
        self.state
            .program
            .exprs
            .push((kind, self.state.here.position))
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        // A function from earlier input is compiled again and again, but warned of once.
        let is_new = match self.goal {
            Goal::Statements(statements) => statements
                .first()
                .is_some_and(|first| first.order <= self.state.here.order),
            Goal::Macro(..) => false,
        };
        if is_new || diagnostic.severity == Severity::Error {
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
        operands.push(self.add(Kind::Fail(message)));
        self.sequence(operands)
    }

    fn intern(&mut self, datum: Datum) -> DataId {
        intern(&mut self.state.constants, &mut self.state.program, datum)
    }

    fn constant(&mut self, datum: Datum) -> Expr {
        let kind = match datum {
            Datum::Nil => Kind::Nil,
            Datum::Int(number) if i32::try_from(number).is_ok() => Kind::Int(number as i32),
            _ => Kind::Const(self.intern(datum)),
        };
        self.add(kind)
    }

    fn truth(&mut self) -> Expr {
        self.constant(Datum::Symbol("T".to_owned()))
    }

    fn quote(&mut self, form: Form) -> Expr {
        match self.syntax().node(form) {
            Node::Atom(datum) => self.constant(datum.clone()),
            _ if self.syntax().is_nil(form) => self.add(Kind::Nil),
            _ => {
                let State {
                    quoted,
                    constants,
                    program,
                    ..
                } = &mut self.state;
                let id = self
                    .compiler
                    .syntax
                    .quote(form, quoted, &mut |datum| intern(constants, program, datum));
                self.add(Kind::Const(id))
            }
        }
    }

    fn sequence(&mut self, statements: Exprs) -> Expr {
        match statements[..] {
            [] => self.add(Kind::Nil),
            [only] => only,
            _ => self.add(Kind::Seq(statements)),
        }
    }

    fn exprs(&mut self, forms: &[Form]) -> Exprs {
        forms.iter().map(|form| self.expr(*form)).collect()
    }

    /// Forms in turn, with the value of the last.
    fn statements(&mut self, forms: &[Form]) -> Expr {
        let Some((last, before)) = forms.split_last() else {
            return self.add(Kind::Nil);
        };
        let mut statements = Exprs::new();
        for form in before {
            // Docstrings stay out of the module.
            if !matches!(self.syntax().node(*form), Node::Atom(_)) {
                statements.push(self.expr(*form));
                self.warn_if_result_is_needed(*form);
            }
        }
        statements.push(self.expr(*last));
        self.sequence(statements)
    }

    fn expr(&mut self, form: Form) -> Expr {
        self.guarded(form, |this| this.try_expr(form))
    }

    /// Runs `resolve` at the position of `form`, keeps its bindings from the code around it, and
    /// reports its error.
    fn guarded(&mut self, form: Form, resolve: impl FnOnce(&mut Self) -> Fallible<Expr>) -> Expr {
        let (outer, bindings) = (self.state.here.clone(), self.state.scope.len());
        self.state.here.position = self.syntax().position(form).or(outer.position);
        self.state.depth += 1;
        let resolved = if let Some(overrun) = &self.compiler.macros.overrun {
            Err(overrun.clone())
        } else if self.state.depth > CODE_DEPTH {
            Err(self.compiler.too_deep(form))
        } else if self.compiler.is_too_large(self.state.program.exprs.len()) {
            Err(self.compiler.too_large(form))
        } else {
            recurse(|| resolve(self))
        };
        let expr = resolved.unwrap_or_else(|error| {
            self.report(error);
            self.add(Kind::Nil)
        });
        self.state.depth -= 1;
        self.state.scope.truncate(bindings);
        self.state.here = outer;
        expr
    }

    fn try_expr(&mut self, form: Form) -> Fallible<Expr> {
        match self.syntax().node(form).clone() {
            Node::Symbol(name) => self.value_of(name, form),
            Node::List(_, Some(_)) => {
                Err(self.syntax().error(form, "a call cannot have a `.` in it"))
            }
            Node::List(items, None) if !items.is_empty() => {
                self.combination(form, items[0], &items[1..])
            }
            Node::Vector(_) => {
                self.check_quotation(form, form);
                Ok(self.quote(form))
            }
            _ => Ok(self.quote(form)),
        }
    }
}

fn intern(constants: &mut HashMap<Datum, DataId>, program: &mut Program, datum: Datum) -> DataId {
    *constants
        .entry(datum)
        .or_insert_with_key(|datum| program.data.push(datum.clone()))
}

/// A form and all that it holds, in the order of the text. A part that is shared comes once.
fn parts_of(syntax: &Syntax, form: Form) -> Vec<Form> {
    let mut parts = Vec::new();
    let mut seen = hashbrown::HashSet::new();
    let mut waiting = vec![form];
    while let Some(part) = waiting.pop() {
        if !seen.insert(part) {
            continue;
        }
        parts.push(part);
        match syntax.node(part) {
            Node::List(items, tail) => waiting.extend(items.iter().chain(tail).rev()),
            Node::Vector(items) => waiting.extend(items.iter().rev()),
            Node::Atom(_) | Node::Symbol(_) => {}
        }
    }
    parts
}

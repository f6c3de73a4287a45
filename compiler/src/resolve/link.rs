//! Decides which functions a module holds, builds its main function, and binds calls to top-level
//! definitions.
//!
//! A function with one definition is called directly. One that is redefined, or defined inside an
//! expression, lives in a global, its *cell*, which each definition assigns when it is reached.

use std::rc::Rc;

use tlisp_isa::{Arity, FuncId, GlobalId, Prim, function_cell};

use super::{Goal, Here, Resolver};
use crate::builtin::{self, Entry};
use crate::definitions::{Definition, Order, Style};
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Exprs, Kind};
use crate::syntax::{Form, Spelling};
use crate::toplevel::Statement;

/// The name under which a macro's module exports it.
pub const MACRO_ENTRY: &str = "macro entry";

/// Library functions that end in a tail call of the program's code, which a frame kept for errors
/// would spoil.
const PASS_CONTROL: &[&str] = &["apply", "apply/2", "funcall", "call/cc"];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Definition(Order),
    Library(&'static str),
}

pub enum Pending {
    Definition(Rc<Definition>),
    Library { parameters: Form, body: Rc<[Form]> },
}

pub enum Callee {
    Direct(FuncId),
    Cell(GlobalId),
    /// A macro's module cannot call what the program has yet to define.
    NotYetDefined,
}

impl Resolver<'_> {
    pub(super) fn link(&mut self) {
        self.state.here.function_name = "top level".into();
        let main = self.declare(Arity::default(), false);
        let mut body = Exprs::new();
        match self.goal {
            Goal::Statements(statements) => {
                for (index, statement) in statements.iter().enumerate() {
                    body.push(self.statement(statement, index + 1 == statements.len()));
                }
            }
            Goal::Macro(definition, _) => {
                let entry = self.link_definition(definition);
                let argument = self.state.program.variables.push(String::new());
                let operand = self.add(Kind::Local(argument));
                let call = self.add(Kind::Call(entry, [operand].into_iter().collect()));
                self.state.here.function_name = MACRO_ENTRY.into();
                let export = self.declare(Arity::exactly(1), false);
                let function = &mut self.state.program.functions[export];
                (function.exported, function.parameters, function.body) =
                    (true, vec![argument], call);
            }
        }
        let body = self.sequence(body);
        let mut prologue = self.finish_pending();
        prologue.push(body);
        self.state.program.functions[main].body = self.sequence(prologue);
    }

    fn statement(&mut self, statement: &Statement, is_last: bool) -> Expr {
        self.state.here.order = statement.order;
        let value = match &statement.definition {
            Some(definition) => self.guarded(statement.form, |this| {
                Ok(this.definition_statement(definition))
            }),
            None => self.expr(statement.form),
        };
        if !is_last {
            self.warn_if_result_is_needed(statement.form);
        }
        if statement.echoes {
            self.add(Kind::Echo(value))
        } else {
            value
        }
    }

    fn definition_statement(&mut self, definition: &Rc<Definition>) -> Expr {
        let mut steps = Exprs::new();
        match self.syntax().name(definition.name) {
            // Only its errors are wanted: a macro is linked into the program only for
            // `macroexpand`.
            _ if definition.style == Style::Macro => self.check_macro(definition),
            Some(name) => {
                let function = self.link_definition(definition);
                if let Callee::Cell(cell) = self.callee(name.spelling) {
                    steps.push(self.fill_cell(cell, function));
                } else {
                    self.state.program.functions[function].exported = true;
                }
            }
            None => {}
        }
        steps.push(self.quote(definition.name));
        self.sequence(steps)
    }

    fn check_macro(&mut self, definition: &Rc<Definition>) {
        let checked = super::resolve(
            self.compiler,
            self.runner,
            Goal::Macro(definition, Order::MAX),
        );
        checked
            .diagnostics
            .into_iter()
            .for_each(|diagnostic| self.report(diagnostic));
    }

    pub(super) fn fill_cell(&mut self, cell: GlobalId, function: FuncId) -> Expr {
        self.state
            .program
            .cells
            .entry(cell)
            .or_default()
            .push(function);
        let closure = self.add(Kind::Closure(function));
        self.add(Kind::SetGlobal(cell, closure))
    }

    /// Resolves every function that has been reached. Returns what main must do before its first
    /// statement.
    fn finish_pending(&mut self) -> Exprs {
        let mut prologue = Vec::new();
        let mut renewed = std::collections::BTreeSet::new();
        loop {
            if let Some((function, pending)) = self.state.pending.pop_front() {
                self.finish(function, pending);
            } else if let Some((order, global, form)) = self.state.initialisers.pop() {
                self.state.here = Here {
                    order: order.unwrap_or(0),
                    ..Here::default()
                };
                let value = self.expr(form);
                prologue.push((order, self.initialise(global, value)));
            } else if let Some(&name) = self
                .compiler
                .definitions
                .called_late
                .difference(&renewed)
                .next()
                && let Goal::Statements(_) = self.goal
            {
                renewed.insert(name);
                prologue.extend(self.renew_cell(name).map(|step| (None, step)));
            } else {
                prologue.sort_by_key(|(order, _)| *order);
                return prologue.into_iter().map(|(_, step)| step).collect();
            }
        }
    }

    /// Points a cell at the newly compiled copy of the definition that holds when this module
    /// starts.
    fn renew_cell(&mut self, name: Spelling) -> Option<Expr> {
        let operator = self.compiler.definitions.operators.get(name)?;
        let definition = self.live_definitions(name).first()?.clone();
        if operator.defined_inside || self.is_variable_too(name) || definition.style == Style::Macro
        {
            return None;
        }
        let (cell, function) = (self.cell(name), self.link_definition(&definition));
        Some(self.fill_cell(cell, function))
    }

    fn finish(&mut self, function: FuncId, pending: Pending) {
        let declared = &self.state.program.functions[function];
        let (function_name, in_library) = (declared.name.as_str().into(), declared.library);
        self.state.here = Here {
            function_name,
            in_library,
            ..Here::default()
        };
        match pending {
            Pending::Library { parameters, body } => self.define(function, None, parameters, &body),
            Pending::Definition(definition) => {
                self.state.here.order = definition.order;
                self.state.here.position = self.syntax().position(definition.form);
                if definition.style != Style::Macro {
                    return self.define(
                        function,
                        Some(definition.name),
                        definition.parameters,
                        &definition.body,
                    );
                }
                let (parameters, body) = self.deriver(definition.form).macro_function(&definition);
                self.define(function, Some(definition.name), parameters, &[body]);
            }
        }
    }

    pub(super) fn link_definition(&mut self, definition: &Rc<Definition>) -> FuncId {
        let name = self.spelt(definition.name);
        self.link_once(Key::Definition(definition.order), name, |this| {
            let arity = if definition.style == Style::Macro {
                Arity::exactly(1)
            } else {
                this.arity_of(definition.parameters)
            };
            this.state.here.position = this.syntax().position(definition.form);
            (arity, Pending::Definition(definition.clone()))
        })
    }

    /// The library function of this name; for a primitive, a function that applies it.
    pub(super) fn link_builtin(&mut self, name: &'static str) -> FuncId {
        let shown = if builtin::is_internal(name) {
            name.split('/').next().unwrap_or(name)
        } else {
            name
        };
        let function = self.link_once(Key::Library(name), shown.to_owned(), |this| {
            let parts = match (builtin::library_function(name), Prim::named(name)) {
                (Some(entry), _) => this.read_entry(entry),
                (_, prim) => this
                    .compiler
                    .templates
                    .primitive_function(&mut this.compiler.syntax, prim.expect("a built-in")),
            };
            this.state.here.position = None;
            (
                this.arity_of(parts[0]),
                Pending::Library {
                    parameters: parts[0],
                    body: parts[1..].into(),
                },
            )
        });
        self.state.program.functions[function].needs_caller_frame = !PASS_CONTROL.contains(&name);
        function
    }

    pub(super) fn read_entry(&mut self, entry: Entry) -> Rc<[Form]> {
        self.compiler
            .templates
            .library_entry(&mut self.compiler.syntax, entry)
    }

    fn link_once(
        &mut self,
        key: Key,
        name: String,
        describe: impl FnOnce(&mut Self) -> (Arity, Pending),
    ) -> FuncId {
        if let Some(linked) = self.state.linked.get(&key) {
            return *linked;
        }
        let in_library = matches!(key, Key::Library(_));
        let outer = std::mem::replace(
            &mut self.state.here,
            Here {
                function_name: name.into(),
                in_library,
                ..Here::default()
            },
        );
        let (arity, pending) = describe(self);
        let function = self.declare(arity, false);
        self.state.here = outer;
        self.state.linked.insert(key, function);
        self.state.pending.push_back((function, pending));
        function
    }

    /// The definitions of a name that can hold while this module runs.
    pub(super) fn live_definitions(&self, name: Spelling) -> &[Rc<Definition>] {
        let Some(operator) = self.compiler.definitions.operators.get(name) else {
            return &[];
        };
        match self.goal {
            Goal::Macro(_, order) => operator
                .definition_at(order)
                .map_or(&[], std::slice::from_ref),
            Goal::Statements(statements) => {
                let start = statements.first().map_or(Order::MAX, |first| first.order);
                let earlier = operator
                    .definitions
                    .partition_point(|definition| definition.order < start);
                &operator.definitions[earlier.saturating_sub(1)..]
            }
        }
    }

    /// Whether `(define name (lambda ...))` made a variable, because the program assigns it.
    fn is_variable_too(&self, name: Spelling) -> bool {
        self.compiler.definitions.variables.get(name).is_some()
            && self
                .live_definitions(name)
                .iter()
                .any(|definition| definition.style == Style::Lambda)
    }

    pub(super) fn cell(&mut self, name: Spelling) -> GlobalId {
        let text = self.syntax().text(name);
        self.global(if self.is_variable_too(name) {
            text.to_owned()
        } else {
            function_cell(text)
        })
    }

    /// Notes that a macro's module depends on what `name` means.
    pub(super) fn rely_on(&mut self, name: Spelling) {
        if let Goal::Macro(..) = self.goal {
            let meant = self
                .live_definitions(name)
                .first()
                .map_or(Order::MAX, |definition| definition.order);
            self.state.relies_on.push((name, meant));
        }
    }

    pub(super) fn callee(&mut self, name: Spelling) -> Callee {
        self.rely_on(name);
        let definitions = self.live_definitions(name).to_vec();
        let defined_inside = self
            .compiler
            .definitions
            .operators
            .get(name)
            .is_some_and(|found| found.defined_inside);
        let changes = definitions.len() != 1 || defined_inside || self.is_variable_too(name);
        match (self.goal, definitions.first()) {
            (Goal::Macro(..), None) => Callee::NotYetDefined,
            (Goal::Macro(..), Some(only)) => Callee::Direct(self.link_definition(only)),
            (_, Some(only)) if !changes && !self.state.here.outlives_module => {
                Callee::Direct(self.link_definition(only))
            }
            _ => {
                if self.compiler.options.interactive {
                    self.compiler.definitions.called_late.insert(name);
                }
                Callee::Cell(self.cell(name))
            }
        }
    }

    /// The list of `(name . function)` for the macros that `macroexpand` knows.
    pub(super) fn macro_table(&mut self) -> Fallible<Expr> {
        let mut entries = Exprs::new();
        for name in self.compiler.definitions.operators.names() {
            self.rely_on(name);
            if let Some(definition) = self
                .live_definitions(name)
                .last()
                .filter(|last| last.style == Style::Macro)
                .cloned()
            {
                let function = self.link_definition(&definition);
                let pair = [
                    self.quote(definition.name),
                    self.add(Kind::Closure(function)),
                ];
                entries.push(self.add(Kind::Prim(Prim::Cons, pair.into_iter().collect())));
            }
        }
        Ok(self.add(Kind::List(entries)))
    }
}

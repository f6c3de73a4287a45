//! Decides which functions a module holds, builds its main function, and binds calls to top-level
//! definitions.
//!
//! A function with one definition is called directly. One that is redefined, or defined inside an
//! expression, lives in a global, its *cell*, which each definition assigns when it is reached.

use std::collections::BTreeSet;
use std::rc::Rc;

use tlisp_isa::{Arity, FuncId, GlobalId, Prim, function_cell};

use super::{Goal, Here, Resolver};
use crate::expand::builtin;
use crate::expand::definitions::{Definition, DefinitionKind, Order, Statement};
use crate::expand::derive::primitive_function;
use crate::expand::library::{self, LibraryEntry};
use crate::ir::{Expr, ExprKind, Exprs};
use crate::syntax::{Form, Spelling};

/// The name under which a macro's module exports it.
pub const MACRO_ENTRY: &str = "macro entry";

/// Library functions that end in a tail call of the program's code, which a frame kept for errors
/// would spoil.
const PASS_CONTROL: &[&str] = &["apply", "apply/2", "funcall", "call/cc"];

/// What a module holds at most one copy of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LinkKey {
    Definition(Order),
    Library(&'static str),
}

/// The source of a function whose body is still to be resolved.
pub enum Pending {
    Definition(Rc<Definition>),
    Library { parameters: Form, body: Rc<[Form]> },
}

/// How a call reaches one of the program's functions.
pub enum Callee {
    Direct(FuncId),
    Cell(GlobalId),
    /// A macro's module cannot call what the program has yet to define.
    NotYetDefined,
}

impl Resolver<'_> {
    /// Resolves the goal as the main function, and then all that it reaches.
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
            Goal::Macro(definition, _) => self.export_macro(definition),
        }
        let body = self.sequence(body);
        let mut prologue = self.finish_pending();
        prologue.push(body);
        self.state.program.functions[main].body = self.sequence(prologue);
    }

    /// Adds the function by which the runner calls a macro.
    fn export_macro(&mut self, definition: &Rc<Definition>) {
        let expander = self.link_definition(definition);
        let operands = self.state.program.temporary();
        let arguments = self.read_all(&[operands]);
        let call = self.add(ExprKind::Call(expander, arguments));
        self.state.here.function_name = MACRO_ENTRY.into();
        let entry = self.declare(Arity::exactly(1), false);
        let function = &mut self.state.program.functions[entry];
        function.exported = true;
        function.parameters = vec![operands];
        function.body = call;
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
            self.add(ExprKind::Echo(value))
        } else {
            value
        }
    }

    fn definition_statement(&mut self, definition: &Rc<Definition>) -> Expr {
        let mut steps = Exprs::new();
        match self.syntax().name(definition.name) {
            // Only its errors are wanted: a macro is linked into the program only for
            // `macroexpand`.
            _ if definition.kind == DefinitionKind::Macro => self.check_macro(definition),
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
            self.expander,
            self.runner,
            Goal::Macro(definition, Order::MAX),
        );
        for diagnostic in checked.diagnostics {
            self.report(diagnostic);
        }
    }

    pub(super) fn fill_cell(&mut self, cell: GlobalId, function: FuncId) -> Expr {
        self.state
            .program
            .cells
            .entry(cell)
            .or_default()
            .push(function);
        let closure = self.add(ExprKind::Closure(function));
        self.add(ExprKind::SetGlobal(cell, closure))
    }

    /// Resolves every function that has been reached. Returns what main must do before its first
    /// statement.
    fn finish_pending(&mut self) -> Exprs {
        let mut prologue = Vec::new();
        let mut renewed = BTreeSet::new();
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
            } else if let Some(name) = self.next_to_renew(&renewed) {
                renewed.insert(name);
                prologue.extend(self.renew_cell(name).map(|step| (None, step)));
            } else {
                prologue.sort_by_key(|(order, _)| *order);
                return prologue.into_iter().map(|(_, step)| step).collect();
            }
        }
    }

    /// A function that closures of earlier modules call, and whose cell this one has yet to renew.
    fn next_to_renew(&self, renewed: &BTreeSet<Spelling>) -> Option<Spelling> {
        let called_late = &self.expander.definitions.called_late;
        match self.goal {
            Goal::Statements(_) => called_late.difference(renewed).next().copied(),
            Goal::Macro(..) => None,
        }
    }

    /// Points a cell at the newly compiled copy of the definition that holds when this module
    /// starts.
    fn renew_cell(&mut self, name: Spelling) -> Option<Expr> {
        let operator = self.expander.definitions.operators.get(name)?;
        let definition = self.live_definitions(name).first()?.clone();
        if operator.defined_inside
            || self.is_variable_too(name)
            || definition.kind == DefinitionKind::Macro
        {
            return None;
        }
        let cell = self.cell(name);
        let function = self.link_definition(&definition);
        Some(self.fill_cell(cell, function))
    }

    fn finish(&mut self, function: FuncId, pending: Pending) {
        let declared = &self.state.program.functions[function];
        let function_name = declared.name.as_str().into();
        let in_library = declared.library;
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
                let name = Some(definition.name);
                if definition.kind == DefinitionKind::Macro {
                    let (parameters, body) =
                        self.deriver(definition.form).macro_function(&definition);
                    self.define(function, name, parameters, &[body]);
                } else {
                    self.define(function, name, definition.parameters, &definition.body);
                }
            }
        }
    }

    pub(super) fn link_definition(&mut self, definition: &Rc<Definition>) -> FuncId {
        let name = self.spelt(definition.name);
        self.link_once(LinkKey::Definition(definition.order), name, |this| {
            let arity = if definition.kind == DefinitionKind::Macro {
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
        // A trace shows the variant `append/2` as `append`.
        let shown = if builtin::is_internal(name) {
            name.split('/').next().unwrap_or(name)
        } else {
            name
        };
        let function = self.link_once(LinkKey::Library(name), shown.to_owned(), |this| {
            let parts = match library::function(name) {
                Some(entry) => this.read_entry(entry),
                None => {
                    let prim =
                        Prim::named(name).expect("any other built-in function is a primitive");
                    primitive_function(&mut this.expander.syntax, prim)
                }
            };
            let parameters = parts[0];
            let body = parts[1..].into();
            (
                this.arity_of(parameters),
                Pending::Library { parameters, body },
            )
        });
        self.state.program.functions[function].needs_caller_frame = !PASS_CONTROL.contains(&name);
        self.state.program.functions[function].operator = Prim::named(shown);
        function
    }

    pub(super) fn read_entry(&mut self, entry: LibraryEntry) -> Rc<[Form]> {
        self.expander
            .templates
            .library_entry(&mut self.expander.syntax, entry)
    }

    /// The function for `key`. The first time, it is declared as `describe` says, and left pending.
    fn link_once(
        &mut self,
        key: LinkKey,
        name: String,
        describe: impl FnOnce(&mut Self) -> (Arity, Pending),
    ) -> FuncId {
        if let Some(linked) = self.state.linked.get(&key) {
            return *linked;
        }
        let in_library = matches!(key, LinkKey::Library(_));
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
        let Some(operator) = self.expander.definitions.operators.get(name) else {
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
        self.expander.definitions.variables.get(name).is_some()
            && self
                .live_definitions(name)
                .iter()
                .any(|definition| definition.kind == DefinitionKind::Lambda)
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
                .map(|definition| definition.order);
            self.state.relies_on.push((name, meant));
        }
    }

    pub(super) fn callee(&mut self, name: Spelling) -> Callee {
        self.rely_on(name);
        let definitions = self.live_definitions(name).to_vec();
        let defined_inside = self.expander.definitions.is_defined_inside(name);
        let changes = definitions.len() != 1 || defined_inside || self.is_variable_too(name);
        match (self.goal, definitions.first()) {
            (Goal::Macro(..), None) => Callee::NotYetDefined,
            (Goal::Macro(..), Some(only)) => Callee::Direct(self.link_definition(only)),
            (_, Some(only)) if !changes && !self.state.here.outlives_module => {
                Callee::Direct(self.link_definition(only))
            }
            _ => {
                if self.expander.interactive {
                    self.expander.definitions.called_late.insert(name);
                }
                Callee::Cell(self.cell(name))
            }
        }
    }

    /// The list of `(name . function)` for the macros that `macroexpand` knows.
    pub(super) fn macro_table(&mut self) -> Expr {
        let mut entries = Exprs::new();
        for name in self.expander.definitions.operators.names() {
            self.rely_on(name);
            if let Some(definition) = self
                .live_definitions(name)
                .last()
                .filter(|last| last.kind == DefinitionKind::Macro)
                .cloned()
            {
                let function = self.link_definition(&definition);
                let key = self.quote(definition.name);
                let value = self.add(ExprKind::Closure(function));
                entries.push(self.prim(Prim::Cons, [key, value]));
            }
        }
        self.add(ExprKind::List(entries))
    }
}

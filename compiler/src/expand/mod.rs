//! Turns forms into the IR. Nothing after this layer sees a form or a name.
//!
//! `toplevel` goes through the input, follows `load`, and records in `definitions` what it
//! defines. `resolve` then makes the IR. On its way, `macros` expands the program's macros and
//! `derive` the built-in ones, and the functions of `library` that the program reaches are linked
//! in. A macro is itself resolved before it runs, so `macros` and `resolve` call each other.

mod builtin;
mod defining;
mod definitions;
pub mod derive;
mod library;
mod macros;
pub mod missing;
mod operators;
pub mod reference;
mod resolve;
pub mod runner;
pub mod special;
mod toplevel;

use hashbrown::HashMap;
use tlisp_isa::{Module, Source};

use self::definitions::{Definitions, Order, Statement};
use self::derive::Templates;
use self::macros::Macros;
use self::resolve::Goal;
use self::runner::MacroRunner;
use self::toplevel::TopLevel;
use crate::ir::Ir;
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::FORMS;
use crate::syntax::pretty::Printer;
use crate::syntax::source::SourceFile;
use crate::syntax::{Form, Syntax};

/// What to compile.
pub enum Input {
    /// A whole file.
    File(SourceFile),
    /// One form, from the compiler's `read`.
    Form(Form),
}

/// The later passes, which make a module of a macro's IR so that it can run.
pub type MacroBackend = fn(Ir, Vec<Source>) -> Fallible<Module>;

/// All that lasts from one input to the next.
pub struct Expander {
    /// Whether more input will follow, and may redefine what this one uses.
    interactive: bool,
    backend: MacroBackend,
    syntax: Syntax,
    sources: Vec<SourceFile>,
    /// What a module records of each source.
    source_records: Vec<Source>,
    definitions: Definitions,
    macros: Macros,
    templates: Templates,
    diagnostics: Vec<Diagnostic>,
    next_order: Order,
    /// The size of the syntax arena when the current input began.
    forms_before: usize,
    /// The top-level forms of the last input.
    statements: Vec<Statement>,
    has_quit: bool,
}

impl Expander {
    pub fn new(interactive: bool, backend: MacroBackend) -> Self {
        Self {
            interactive,
            backend,
            syntax: Syntax::default(),
            sources: Vec::new(),
            source_records: Vec::new(),
            definitions: Definitions::default(),
            macros: Macros::default(),
            templates: Templates::default(),
            diagnostics: Vec::new(),
            next_order: 0,
            forms_before: 0,
            statements: Vec::new(),
            has_quit: false,
        }
    }

    /// The IR of an input, or `None` if errors have been reported. It fails if a file cannot be
    /// read as forms. It must run within `on_own_stack`.
    pub fn expand(&mut self, input: Input, runner: &mut dyn MacroRunner) -> Fallible<Option<Ir>> {
        self.macros.count = 0;
        self.macros.overrun = None;
        self.forms_before = self.syntax.form_count();

        let mut top_level = TopLevel::new(self, runner);
        match input {
            Input::File(file) => top_level.file(file)?,
            Input::Form(form) => top_level.form(form, true),
        }
        let TopLevel {
            statements, quits, ..
        } = top_level;
        let resolved = resolve::resolve(self, runner, Goal::Statements(&statements));
        self.statements = statements;
        self.has_quit = quits;
        self.diagnostics.extend(resolved.diagnostics);
        let has_failed = self.diagnostics.iter().any(Diagnostic::is_error);
        Ok((!has_failed).then_some(resolved.program))
    }

    /// The forms of a text, to be expanded one by one.
    pub fn read_forms(&mut self, file: SourceFile) -> Fallible<Vec<Form>> {
        self.read_file(file, false)
    }

    pub fn definitions(&self) -> &Definitions {
        &self.definitions
    }

    /// Goes back to an earlier state of the definitions.
    pub fn restore(&mut self, definitions: Definitions) {
        self.definitions = definitions;
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// The diagnostics since the last call, each once, in the order of their places.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        Diagnostic::in_order(std::mem::take(&mut self.diagnostics))
    }

    pub fn sources(&self) -> &[SourceFile] {
        &self.sources
    }

    pub fn source_records(&self) -> Vec<Source> {
        self.source_records.clone()
    }

    pub fn has_quit(&self) -> bool {
        self.has_quit
    }

    pub fn expanded_text(&self) -> String {
        let printer = Printer {
            syntax: &self.syntax,
            expansions: &self.macros.expansions,
        };
        let mut text = String::new();
        for statement in &self.statements {
            printer.print(statement.form, &mut text);
        }
        text
    }

    pub fn defined_names(&self) -> Vec<String> {
        let operators = self.definitions.operators.names();
        let variables = self.definitions.variables.names();
        let names = operators.into_iter().chain(variables);
        names
            .map(|name| self.syntax.text(name).to_owned())
            .collect()
    }

    pub fn definition_text(&self, name: &str) -> Option<String> {
        let name = self.syntax.spelling(name)?;
        let latest = self.definitions.operators.get(name)?.definitions.last()?;
        let printer = Printer {
            syntax: &self.syntax,
            expansions: &HashMap::new(),
        };
        let mut text = String::new();
        printer.print(latest.form, &mut text);
        Some(text)
    }

    /// Whether the current input's forms, with so many expressions made of them, pass the limit.
    fn is_too_large(&self, expressions: usize) -> bool {
        self.syntax.form_count() - self.forms_before + expressions > FORMS
    }
}

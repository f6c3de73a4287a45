//! Compiles tlisp source to a bytecode [`Module`]. The passes, in order:
//!
//! 1. `source` and `read` turn bytes into forms.
//! 2. `toplevel` follows `load`, and records the definitions.
//! 3. `resolve` makes the IR. On its way, `macros` expands the program's macros and `derive` the
//!    built-in ones, and the library functions that the program reaches are linked in.
//! 4. `specialise` copies library functions for the tiny functions that they are given.
//! 5. `captures` finds what closures hold.
//! 6. `analyse` finds what each function uses and defines.
//! 7. `ahead` lets the calls in loops run ahead, after which the last two are done again.
//! 8. `place` decides where SPAWNs go.
//! 9. `emit` writes the bytecode, and `explain` says why it is as it is.
//!
//! The same source gives the same module on any machine.

#![forbid(unsafe_code)]

mod ahead;
mod analyse;
mod builtin;
mod captures;
mod definitions;
mod derive;
mod diagnostic;
mod emit;
mod escape;
pub mod explain;
mod input;
mod ir;
pub mod limits;
mod macros;
mod missing;
mod parameters;
mod place;
mod pretty;
mod read;
mod resolve;
mod source;
mod specialise;
mod syntax;
mod toplevel;

use tlisp_isa::{Module, Source};

pub use builtin::{Reference, reference};
use definitions::{Definitions, Order};
use diagnostic::Fallible;
pub use diagnostic::{Diagnostic, Severity};
pub use input::{is_unfinished, read_datum};
use limits::on_own_stack;
pub use macros::{MacroFault, MacroRunner};
pub use missing::MISSING;
pub use source::{Encoding, SourceFile, read_bounded};
pub use syntax::Form;
use toplevel::{Gatherer, Statement};

/// How to compile.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether to place SPAWNs.
    pub parallel: bool,
    /// Whether more forms will follow, as at a prompt. Each module then holds only the functions
    /// that its forms reach, compiled against the latest definitions, and closures call functions
    /// by name.
    pub interactive: bool,
}

/// What to compile.
pub enum Input {
    /// A whole file.
    File(SourceFile),
    /// One form from [`Compiler::read`].
    Form(Form),
}

/// A compiler, with the definitions that it has been given so far.
pub struct Compiler {
    options: Options,
    syntax: syntax::Syntax,
    sources: Vec<SourceFile>,
    source_records: Vec<Source>,
    definitions: Definitions,
    macros: macros::Macros,
    templates: derive::Templates,
    diagnostics: Vec<Diagnostic>,
    next_order: Order,
    /// The size of the syntax arena when the current compilation began.
    forms_before: usize,
    statements: Vec<Statement>,
    quit: bool,
    decisions: Option<explain::Decisions>,
}

impl Compiler {
    /// A compiler that knows only the built-in names.
    pub fn new(options: Options) -> Self {
        let (
            syntax,
            sources,
            source_records,
            definitions,
            macros,
            templates,
            diagnostics,
            statements,
        ) = Default::default();
        let (next_order, forms_before, quit) = (0, 0, false);
        Self {
            options,
            syntax,
            sources,
            source_records,
            definitions,
            macros,
            templates,
            diagnostics,
            next_order,
            forms_before,
            statements,
            quit,
            decisions: None,
        }
    }

    /// Compiles the input. After an error there is no module, and none of the input's definitions
    /// is kept.
    pub fn compile(&mut self, input: Input, runner: &mut dyn MacroRunner) -> Option<Module> {
        let before = self.definitions.clone();
        (self.macros.count, self.macros.overrun, self.forms_before) =
            (0, None, self.syntax.form_count());
        match on_own_stack(|| self.translate(input, runner)) {
            Ok(module @ Some(_)) => return module,
            failed => self.diagnostics.extend(failed.err()),
        }
        self.definitions = before;
        None
    }

    fn translate(
        &mut self,
        input: Input,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<Option<Module>> {
        let mut gatherer = Gatherer::new(self, runner);
        match input {
            Input::File(file) => gatherer.file(file)?,
            Input::Form(form) => gatherer.form(form, true),
        }
        let Gatherer {
            statements, quits, ..
        } = gatherer;
        let mut resolved = resolve::resolve(self, runner, resolve::Goal::Statements(&statements));
        (self.statements, self.quit) = (statements, quits);
        self.diagnostics.append(&mut resolved.diagnostics);
        if self
            .diagnostics
            .iter()
            .any(|diagnostic| diagnostic.severity == Severity::Error)
        {
            return Ok(None);
        }
        self.generate(resolved.program, self.options.parallel)
            .map(Some)
    }

    fn generate(&mut self, mut program: ir::Program, parallel: bool) -> Fallible<Module> {
        specialise::transform(&mut program);
        let loop_calls = if parallel {
            ahead::transform(&mut program, self.options.interactive)
        } else {
            Vec::new()
        };
        let captures = captures::find(&program);
        let plan = if parallel {
            place::place(&analyse::Analysis::new(&program, &captures))
        } else {
            Default::default()
        };
        let module = emit::emit(&program, &captures, &plan, self.source_records.clone());
        self.decisions = Some(explain::Decisions {
            program,
            captures,
            plan,
            loop_calls,
        });
        module
    }

    /// What was decided about each function of the last module.
    pub fn explain(&self) -> Vec<explain::FunctionReport> {
        on_own_stack(|| {
            self.decisions
                .as_ref()
                .map(explain::explain)
                .unwrap_or_default()
        })
    }

    fn is_too_large(&self, expressions: usize) -> bool {
        self.syntax.form_count() - self.forms_before + expressions > limits::FORMS
    }

    /// Reads the forms of a text, to be compiled one by one. After an error there are none.
    pub fn read(&mut self, file: SourceFile) -> Vec<Form> {
        let forms = self.read_file(file, false);
        forms
            .map_err(|error| self.diagnostics.push(error))
            .unwrap_or_default()
    }

    /// The diagnostics since the last call, each once, in the order of their places.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut seen = hashbrown::HashSet::new();
        let mut all = std::mem::take(&mut self.diagnostics);
        all.retain(|diagnostic| seen.insert(diagnostic.clone()));
        all.sort_by_key(|diagnostic| diagnostic.position);
        all
    }

    /// The files that positions refer to.
    pub fn sources(&self) -> &[SourceFile] {
        &self.sources
    }

    /// Whether the last input ended at a `quit`.
    pub fn has_quit(&self) -> bool {
        self.quit
    }

    /// The last input as source text, with loaded files included and the program's macros expanded.
    pub fn expanded_text(&self) -> String {
        let printer = pretty::Printer {
            syntax: &self.syntax,
            expansions: &self.macros.expansions,
        };
        let mut text = String::new();
        self.statements
            .iter()
            .for_each(|statement| printer.print(statement.form, &mut text));
        text
    }

    /// The names of the functions, macros and globals that have been defined.
    pub fn defined_names(&self) -> Vec<String> {
        let names = self
            .definitions
            .operators
            .names()
            .into_iter()
            .chain(self.definitions.variables.names());
        names
            .map(|name| self.syntax.text(name).to_owned())
            .collect()
    }

    /// The source of the latest definition of a function or macro.
    pub fn definition_text(&self, name: &str) -> Option<String> {
        let operator = self
            .definitions
            .operators
            .get(self.syntax.spelling(name)?)?;
        let mut text = String::new();
        let printer = pretty::Printer {
            syntax: &self.syntax,
            expansions: &Default::default(),
        };
        printer.print(operator.definitions.last()?.form, &mut text);
        Some(text)
    }
}

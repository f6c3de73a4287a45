//! Runs the passes in order: expand, specialise, find captures, place SPAWNs, emit. It also keeps
//! what a prompt and `explain` ask about afterwards.

use tlisp_isa::{Module, Source};

use super::emit;
use crate::common::{Image, Showing};
use crate::expand::runner::MacroRunner;
use crate::expand::{Expander, Input};
use crate::ir::{Ir, specialise};
use crate::parallel::Decisions;
use crate::parallel::explain::{self, FunctionReport};
use crate::syntax::Form;
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::source::SourceFile;
use crate::syntax::stack::on_own_stack;

/// The language of a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    /// tlisp's own, in which data never changes.
    #[default]
    Classic,
    /// ANSI Common Lisp.
    Common,
}

/// How to compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The language.
    pub dialect: Dialect,
    /// Whether to place SPAWNs.
    pub parallel: bool,
    /// Whether more forms will follow, as at a prompt. Each module then holds only the functions
    /// that its forms reach, compiled against the latest definitions, and closures call functions
    /// by name.
    pub interactive: bool,
    /// In Common Lisp: whether a form with an error is a warning now, and fails only when it is
    /// reached, as in a script that SBCL loads.
    pub defers_errors: bool,
    /// In Common Lisp: which values of the top-level forms the program prints.
    pub showing: Showing,
}

/// A compiler, with the definitions that it has been given so far.
pub struct Compiler {
    options: Options,
    expander: Expander,
    /// For Common Lisp, which does not use the expander.
    image: Option<Box<Image>>,
    /// What was decided about the last module.
    decisions: Option<Decisions>,
}

impl Compiler {
    /// A compiler that knows only the built-in names.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            expander: Expander::new(options.interactive, compile_macro),
            image: (options.dialect == Dialect::Common)
                .then(|| Box::new(Image::new(options.interactive, compile_macro))),
            decisions: None,
        }
    }

    /// Compiles the input. After an error there is no module, and none of the input's definitions
    /// is kept.
    pub fn compile(&mut self, input: Input, runner: &mut dyn MacroRunner) -> Option<Module> {
        let before = self.expander.definitions().clone();
        match on_own_stack(|| self.translate(input, runner)) {
            Ok(Some(module)) => return Some(module),
            Ok(None) => {}
            Err(error) => match &mut self.image {
                Some(image) => image.report(error),
                None => self.expander.report(error),
            },
        }
        self.expander.restore(before);
        None
    }

    /// `None` after errors that are reported already.
    fn translate(
        &mut self,
        input: Input,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<Option<Module>> {
        let program = match (&mut self.image, input) {
            (Some(image), Input::File(file)) => {
                let program = image.compile(file, self.options.showing, runner);
                if self.options.defers_errors {
                    image.defer_errors();
                }
                (!image.has_errors()).then_some(program)
            }
            (Some(_), Input::Form(_)) => {
                return Err(Diagnostic::error(None, "Common Lisp is compiled from text"));
            }
            (None, input) => self.expander.expand(input, runner)?,
        };
        let Some(mut program) = program else {
            return Ok(None);
        };
        program.meets_stores = self.options.interactive && self.options.dialect == Dialect::Common;
        specialise::transform(&mut program);
        let decisions = self.decisions.insert(if self.options.parallel {
            Decisions::parallel(program, self.options.interactive)
        } else {
            Decisions::sequential(program)
        });
        let sources = self
            .image
            .as_deref()
            .map_or_else(|| self.expander.source_records(), Image::source_records);
        emit::emit(decisions, sources).map(Some)
    }

    /// What was decided about each function of the last module.
    pub fn explain(&self) -> Vec<FunctionReport> {
        match &self.decisions {
            Some(decisions) => on_own_stack(|| explain::explain(decisions)),
            None => Vec::new(),
        }
    }

    /// Reads the forms of a text, to be compiled one by one. After an error there are none.
    pub fn read(&mut self, file: SourceFile) -> Vec<Form> {
        self.expander.read_forms(file).unwrap_or_else(|error| {
            self.expander.report(error);
            Vec::new()
        })
    }

    /// The diagnostics since the last call, each once, in the order of their places.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        self.image
            .as_deref_mut()
            .map_or_else(|| self.expander.take_diagnostics(), Image::take_diagnostics)
    }

    /// The files that positions refer to.
    pub fn sources(&self) -> &[SourceFile] {
        self.image
            .as_deref()
            .map_or_else(|| self.expander.sources(), Image::sources)
    }

    /// Whether the last input ended at a `quit`.
    pub fn has_quit(&self) -> bool {
        self.expander.has_quit()
    }

    /// The last input as source text, with loaded files included and the program's macros expanded.
    pub fn expanded_text(&self) -> String {
        self.image
            .as_deref()
            .map_or_else(|| self.expander.expanded_text(), Image::expanded_text)
    }

    /// The names of the functions, macros and globals that have been defined.
    pub fn defined_names(&self) -> Vec<String> {
        self.image
            .as_deref()
            .map_or_else(|| self.expander.defined_names(), Image::defined_names)
    }

    /// The source of the latest definition of a function or macro.
    pub fn definition_text(&self, name: &str) -> Option<String> {
        self.expander.definition_text(name)
    }

    /// Lets the macro calls that have failed be expanded again, as is right if they were only
    /// interrupted.
    pub fn forget_failed_expansions(&mut self) {
        self.expander.forget_failed_expansions();
    }
}

/// The passes after `expand`, for a macro. Macros run on one worker, so they get no SPAWNs.
fn compile_macro(mut program: Ir, sources: Vec<Source>) -> Fallible<Module> {
    specialise::transform(&mut program);
    emit::emit(&Decisions::sequential(program), sources)
}

//! All that the compiler knows of a Common Lisp program and of the library so far. It only grows.

use std::path::PathBuf;

use cranelift_entity::PrimaryMap;
use hashbrown::{HashMap, HashSet};
use tlisp_isa::{FuncId, GlobalId, Module, Position, Source};

use super::library::Space;
use super::macros::LoadedMacro;
use super::node::{FunctionName, Node};
use super::packages::{PackageId, Packages};
use super::read::ReaderState;
use super::resolve::{Operator, Pattern};
use super::sharp::FEATURES;
use crate::expand::MacroBackend;
use crate::expand::derive::Templates;
use crate::ir::{Expr, Ir};
use crate::syntax::diagnostic::{Diagnostic, Fallible, Severity};
use crate::syntax::pretty::Printer;
use crate::syntax::source::SourceFile;
use crate::syntax::{Form, Name, Syntax};

/// A top-level form that does something when the program runs.
#[derive(Clone, Copy)]
pub struct Statement {
    /// In the function that holds it alone.
    pub body: Expr,
    /// The global that it gives a first value, if that is its purpose.
    pub initialises: Option<GlobalId>,
    /// Whether it only defines something, whatever code it holds.
    pub is_definition: bool,
    /// Whether the machine that runs macros has had it.
    pub is_replayed: bool,
}

/// What a `%define` has recorded.
#[derive(Clone, Copy)]
pub struct Record {
    /// A node that needs no variable.
    pub value: Expr,
    pub form: Form,
    pub is_library: bool,
}

/// A global variable.
pub struct Global {
    /// None for the value of a `load-time-value`.
    pub symbol: Option<Name>,
    /// For one of the library: the form of its first value, and the node of that once it is needed.
    pub first: Option<(Form, Option<Expr>)>,
    /// Where the program first reads it, until it is declared or assigned.
    pub doubtful_use: Option<Position>,
    pub is_known: bool,
}

pub struct Image {
    pub(super) syntax: Syntax,
    pub(super) templates: Templates,
    pub(super) backend: MacroBackend,
    /// Whether more input will follow, and may redefine what this one uses.
    pub(super) is_interactive: bool,
    pub(super) sources: Vec<SourceFile>,
    /// The files that are being loaded, outermost first.
    pub(super) loading: Vec<PathBuf>,
    pub(super) diagnostics: Vec<Diagnostic>,

    pub(super) packages: Packages,
    pub(super) reader: ReaderState,
    pub(super) features: HashSet<String>,
    /// The characters, and the pairs of `#` and a character, that have the program's reader macros.
    pub(super) reader_macros: Vec<String>,
    pub(super) source_symbols: HashSet<Name>,
    pub(super) uninterned_count: usize,
    pub(super) has_made_forms: bool,

    pub(super) nodes: PrimaryMap<Expr, (Node, Option<Position>)>,
    /// Its functions, variables and labels. The body of each function is a node.
    pub(super) code: Ir,
    pub(super) globals: PrimaryMap<GlobalId, Global>,
    pub(super) global_ids: HashMap<Name, GlobalId>,
    /// The top-level definitions of each function, in order.
    pub(super) definitions: HashMap<FunctionName, Vec<FuncId>>,
    /// The library's functions, each under the name of its variant.
    pub(super) library_functions: HashMap<FunctionName, Option<FuncId>>,
    /// By kind and name.
    pub(super) records: HashMap<(Name, FunctionName), Record>,
    /// The library's top-level forms that have been read, or looked for.
    pub(super) library_forms: HashMap<(Space, Name), Option<Form>>,
    /// Those of them that have been compiled.
    pub(super) compiled_forms: HashSet<Form>,
    pub(super) builtins: HashMap<Name, Option<Operator>>,
    pub(super) patterns: HashMap<Form, Option<Pattern>>,
    pub(super) statements: Vec<Statement>,
    pub(super) top_level_forms: Vec<Form>,
    /// Whether the program so far has a call of `load` that is left to the run.
    pub(super) loads_late: bool,

    pub(super) loaded_macros: HashMap<Expr, LoadedMacro>,
    /// Whether the machine that runs macros has run any of the program's statements.
    pub(super) has_replayed: bool,
    pub(super) readtable_reader: Option<Expr>,
    pub(super) expansion_count: usize,
    pub(super) expansions: HashMap<Form, Fallible<Form>>,
}

impl Image {
    pub fn new(is_interactive: bool, backend: MacroBackend) -> Self {
        Self {
            syntax: Syntax::for_common_lisp(),
            templates: Templates::default(),
            backend,
            is_interactive,
            sources: Vec::new(),
            diagnostics: Vec::new(),
            packages: Packages::default(),
            reader: ReaderState {
                package: PackageId::USER,
                radix: 10,
                prefers_double: false,
            },
            features: FEATURES.iter().map(|name| (*name).to_owned()).collect(),
            reader_macros: Vec::new(),
            source_symbols: HashSet::new(),
            uninterned_count: 0,
            has_made_forms: false,
            nodes: PrimaryMap::new(),
            code: Ir::default(),
            globals: PrimaryMap::new(),
            global_ids: HashMap::new(),
            definitions: HashMap::new(),
            library_functions: HashMap::new(),
            records: HashMap::new(),
            library_forms: HashMap::new(),
            compiled_forms: HashSet::new(),
            builtins: HashMap::new(),
            patterns: HashMap::new(),
            statements: Vec::new(),
            top_level_forms: Vec::new(),
            loads_late: false,
            loaded_macros: HashMap::new(),
            has_replayed: false,
            readtable_reader: None,
            loading: Vec::new(),
            expansion_count: 0,
            expansions: HashMap::new(),
        }
    }

    pub fn sources(&self) -> &[SourceFile] {
        &self.sources
    }

    pub fn source_records(&self) -> Vec<Source> {
        let record = |file: &SourceFile| Source {
            name: file.name.clone(),
            checksum: file.checksum(),
        };
        self.sources.iter().map(record).collect()
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Makes each error so far a warning. Its form fails when it is reached.
    pub fn defer_errors(&mut self) {
        for diagnostic in &mut self.diagnostics {
            diagnostic.severity = Severity::Warning;
        }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        Diagnostic::in_order(std::mem::take(&mut self.diagnostics))
    }

    /// The program, with its own macros expanded.
    pub fn expanded_text(&self) -> String {
        let printer = Printer {
            syntax: &self.syntax,
            expansions: &self.expansions,
        };
        let mut text = String::new();
        for form in &self.top_level_forms {
            printer.print(*form, &mut text);
        }
        text
    }

    pub fn defined_names(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .source_symbols
            .iter()
            .map(|name| self.text(*name).to_owned())
            .collect();
        names.sort();
        names
    }

    pub(super) fn node(&self, expr: Expr) -> &Node {
        &self.nodes[expr].0
    }

    pub(super) fn text(&self, name: Name) -> &str {
        self.syntax.text(name.spelling)
    }

    /// A function's name as messages and traces show it.
    pub(super) fn shown(&self, name: FunctionName) -> String {
        let text = self.text(name.symbol);
        let is_variant =
            |(_, count): &(&str, &str)| name.symbol.library && count.parse::<u32>().is_ok();
        let text = text
            .rsplit_once('/')
            .filter(is_variant)
            .map_or(text, |(base, _)| base);
        if name.is_setf {
            format!("(setf {text})")
        } else {
            text.to_owned()
        }
    }

    /// Whether any code makes a value the function of this name.
    pub(super) fn is_assigned(&self, name: FunctionName) -> bool {
        let mut nodes = self.nodes.values();
        nodes.any(|(node, _)| matches!(node, Node::SetFunction(assigned, _) if *assigned == name))
    }

    /// The module of an IR, for the machine that runs macros.
    pub(super) fn macro_module(&self, program: Ir) -> Fallible<Module> {
        (self.backend)(program, self.source_records())
    }
}

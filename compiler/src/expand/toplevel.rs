//! Goes through the top-level forms in order: includes loaded files, stops at `quit`, expands
//! macros that stand at top level, and records each definition. It yields the statements of the
//! main function.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use tlisp_isa::{Datum, Source};

use super::Expander;
use super::builtin::Builtin;
use super::defining::parse_definition;
use super::definitions::{Definition, Order, Statement};
use super::operators::GlobalMeaning;
use super::runner::MacroRunner;
use super::special::Special;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::limits::CODE_DEPTH;
use crate::syntax::read::FormReader;
use crate::syntax::source::SourceFile;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

/// What `load` tries after a name, in this order.
const SUFFIXES: &[&str] = &["", ".lsp", ".lisp"];

/// The state of one pass over top-level forms.
pub struct TopLevel<'a> {
    pub expander: &'a mut Expander,
    pub runner: &'a mut dyn MacroRunner,
    pub statements: Vec<Statement>,
    /// Whether a `quit` has been met. All forms after it are ignored.
    pub quits: bool,
    /// The files that are being loaded, outermost first.
    loading: Vec<PathBuf>,
    depth: usize,
}

impl<'a> TopLevel<'a> {
    pub fn new(expander: &'a mut Expander, runner: &'a mut dyn MacroRunner) -> Self {
        Self {
            expander,
            runner,
            statements: Vec::new(),
            quits: false,
            loading: Vec::new(),
            depth: 0,
        }
    }

    pub fn file(&mut self, file: SourceFile) -> Fallible<()> {
        self.loading.push(identity(&file.path));
        let forms = self.expander.read_file(file, true);
        for &form in forms.iter().flatten() {
            self.form(form, true);
        }
        self.loading.pop();
        forms.map(drop)
    }

    /// Takes one form, and reports its error. If it `echoes`, the host is given its value.
    pub fn form(&mut self, form: Form, echoes: bool) {
        self.depth += 1;
        if let Err(diagnostic) = recurse(|| self.try_form(form, echoes)) {
            self.expander.diagnostics.push(diagnostic);
        }
        self.depth -= 1;
    }

    fn try_form(&mut self, form: Form, echoes: bool) -> Fallible<()> {
        self.quits |= self.expander.is_quit(form);
        if self.quits {
            return Ok(());
        }
        if self.depth > CODE_DEPTH {
            return Err(self.expander.too_deep(form));
        }
        let order = self.expander.next_order;
        let operands = self.expander.syntax.items(form).unwrap_or_default();
        let mut definition = None;
        match self.expander.head_meaning(form) {
            Some(GlobalMeaning::Macro(definition)) => {
                let expansion =
                    self.expander
                        .expand_macro(&definition, form, order, self.runner)?;
                self.form(expansion, echoes);
                return Ok(());
            }
            Some(GlobalMeaning::Builtin(Builtin::Special(special))) => match special {
                Special::Begin if operands.len() > 1 => {
                    for (index, statement) in operands.iter().enumerate().skip(1) {
                        self.form(*statement, echoes && index + 1 == operands.len());
                    }
                    return Ok(());
                }
                Special::Load => return self.load(form, &operands[1..]),
                Special::Declaim | Special::Proclaim => {
                    self.expander.proclaim(special, &operands[1..], order)?
                }
                _ => definition = self.expander.record(special, form, order)?,
            },
            _ => {}
        }
        self.expander.next_order += 1;
        self.statements.push(Statement {
            form,
            order,
            definition,
            echoes,
        });
        Ok(())
    }

    /// Includes the file that a `load` names.
    fn load(&mut self, form: Form, operands: &[Form]) -> Fallible<()> {
        let syntax = &self.expander.syntax;
        let given = match operands {
            [only] if let FormNode::Atom(Datum::String(name)) = syntax.node(*only) => name.as_str(),
            [only] if let Some(name) = syntax.name(*only) => syntax.text(name.spelling),
            _ => return Err(syntax.malformed(form, Special::Load.usage())),
        };
        let source = syntax.position(form).map_or(0, |position| position.source);
        let loader = &self.expander.sources[source as usize];
        let folder = loader.path.parent().unwrap_or(Path::new(""));
        let name = SUFFIXES
            .iter()
            .map(|suffix| format!("{given}{suffix}"))
            .find(|name| folder.join(name).is_file())
            .unwrap_or_else(|| given.to_owned());
        let path = folder.join(&name);
        if self.loading.contains(&identity(&path)) {
            let message = format!("`{name}` is already being loaded: the files form a cycle");
            return Err(syntax.error(form, message));
        }
        let cannot_load =
            |error| syntax.error(form, format!("cannot load `{}`: {error}", path.display()));
        let mut file = SourceFile::read(&path, loader.encoding).map_err(cannot_load)?;
        // A module records the path from the first file, so it is the same wherever that lies.
        file.name = match loader.name.rsplit_once('/') {
            Some((prefix, _)) if Path::new(&name).is_relative() => format!("{prefix}/{name}"),
            _ => name,
        };
        self.file(file)
    }
}

/// What two paths of the same file have in common.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Expander {
    /// Reads a file up to its end or its `quit`. In a `whole` program, a name is the program's own
    /// from the start of the file that defines it, so that it is never taken for a built-in.
    pub(super) fn read_file(&mut self, file: SourceFile, whole: bool) -> Fallible<Vec<Form>> {
        let mut reader = self.add_source(file)?;
        let mut forms = Vec::new();
        loop {
            let next = reader.next(&mut self.syntax);
            self.diagnostics.append(&mut reader.warnings);
            let Some(form) = next? else { return Ok(forms) };
            forms.push(form);
            if self.is_quit(form) {
                return Ok(forms);
            }
            if whole
                && let Some(GlobalMeaning::Builtin(Builtin::Special(special))) =
                    self.head_meaning(form)
                && let Ok(Some(definition)) = parse_definition(&mut self.syntax, special, form, 0)
                && let Some(name) = self.syntax.name(definition.name)
            {
                self.definitions
                    .operators
                    .entry(name.spelling, &self.syntax);
            }
        }
    }

    fn head_meaning(&self, form: Form) -> Option<GlobalMeaning> {
        let head = *self.syntax.items(form)?.first()?;
        self.global_operator(head, self.next_order).ok().flatten()
    }

    /// Whether a form is `(quit)`, or the bare word.
    fn is_quit(&self, form: Form) -> bool {
        let has_no_operands = self
            .syntax
            .items(form)
            .is_some_and(|items| items.len() == 1);
        let is_call = has_no_operands
            && matches!(
                self.head_meaning(form),
                Some(GlobalMeaning::Builtin(Builtin::Function("quit")))
            );
        is_call || self.syntax.word(form) == Some("quit")
    }

    fn add_source(&mut self, file: SourceFile) -> Fallible<FormReader<'static>> {
        let source = self.sources.len() as u32;
        let reader = FormReader::new(file.text.clone(), source, file.first_line);
        let doubt = file.decoding_diagnostic(source);
        self.source_records.push(Source {
            name: file.name.clone(),
            checksum: file.checksum(),
        });
        self.sources.push(file);
        match doubt {
            Some(error) if error.is_error() => return Err(error),
            warning => self.diagnostics.extend(warning),
        }
        Ok(reader)
    }

    /// Records the function, macro or variable that a special form defines, if any. Returns the
    /// function or macro.
    fn record(
        &mut self,
        special: Special,
        form: Form,
        order: Order,
    ) -> Fallible<Option<Rc<Definition>>> {
        let Some(definition) = parse_definition(&mut self.syntax, special, form, order)? else {
            // A fault in a declaration is reported when it is resolved.
            _ = self.declare_variable(special, form, order);
            return Ok(None);
        };
        let definition = Rc::new(definition);
        if let Some(name) = self.syntax.name(definition.name) {
            let operator = self
                .definitions
                .operators
                .entry(name.spelling, &self.syntax);
            operator.definitions.push(definition.clone());
        }
        Ok(Some(definition))
    }
}

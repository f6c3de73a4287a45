//! Goes through the top-level forms in order: includes loaded files, stops at `quit`, expands
//! macros that stand at top level, and records each definition. It yields the statements of the
//! main function.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use tlisp_isa::Datum;

use crate::builtin::{self, Builtin};
use crate::definitions::{Definition, Order, Style};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::{CODE_DEPTH, recurse};
use crate::macros::MacroRunner;
use crate::read::Reader;
use crate::resolve::{GlobalMeaning, Special};
use crate::syntax::{Form, Node, Syntax};
use crate::{Compiler, SourceFile};

pub struct Statement {
    pub form: Form,
    pub order: Order,
    pub definition: Option<Rc<Definition>>,
    /// Whether it gives the value of a top-level form, as the last in a `begin` does.
    pub echoes: bool,
}

/// The state of one pass over top-level forms.
pub struct Gatherer<'a> {
    pub compiler: &'a mut Compiler,
    pub runner: &'a mut dyn MacroRunner,
    pub statements: Vec<Statement>,
    pub quits: bool,
    /// The files that are being loaded, outermost first.
    loading: Vec<PathBuf>,
    depth: usize,
}

impl<'a> Gatherer<'a> {
    pub fn new(compiler: &'a mut Compiler, runner: &'a mut dyn MacroRunner) -> Self {
        Self {
            compiler,
            runner,
            statements: Vec::new(),
            quits: false,
            loading: Vec::new(),
            depth: 0,
        }
    }

    pub fn file(&mut self, file: SourceFile) -> Fallible<()> {
        self.loading.push(identity(&file.path));
        let gathered = self.compiler.read_file(file, true);
        let gathered =
            gathered.map(|forms| forms.into_iter().for_each(|form| self.form(form, true)));
        self.loading.pop();
        gathered
    }

    pub fn form(&mut self, form: Form, echoes: bool) {
        self.depth += 1;
        if let Err(diagnostic) = recurse(|| self.try_form(form, echoes)) {
            self.compiler.diagnostics.push(diagnostic);
        }
        self.depth -= 1;
    }

    fn try_form(&mut self, form: Form, echoes: bool) -> Fallible<()> {
        self.quits |= self.compiler.is_quit(form);
        if self.quits {
            return Ok(());
        }
        if self.depth > CODE_DEPTH {
            return Err(self.compiler.too_deep(form));
        }
        let order = self.compiler.next_order;
        let operands = self.compiler.syntax.items(form).unwrap_or_default();
        let mut definition = None;
        match self.compiler.head_meaning(form) {
            Some(GlobalMeaning::Macro(definition)) => {
                let expansion =
                    self.compiler
                        .expand_macro(&definition, form, order, self.runner)?;
                self.form(expansion, echoes);
                return Ok(());
            }
            Some(GlobalMeaning::Builtin(Builtin::Special(Special::Begin)))
                if operands.len() > 1 =>
            {
                for (index, statement) in operands.iter().enumerate().skip(1) {
                    self.form(*statement, echoes && index + 1 == operands.len());
                }
                return Ok(());
            }
            Some(GlobalMeaning::Builtin(Builtin::Special(Special::Load))) => {
                return self.load(form, &operands[1..]);
            }
            Some(GlobalMeaning::Builtin(Builtin::Special(
                special @ (Special::Declaim | Special::Proclaim),
            ))) => {
                self.compiler.proclaim(special, &operands[1..], order)?;
            }
            Some(GlobalMeaning::Builtin(Builtin::Special(special))) => {
                definition =
                    parse_definition(&mut self.compiler.syntax, special, form, order)?.map(Rc::new);
                match &definition {
                    Some(definition) => self.compiler.record(definition),
                    // A fault in a declaration is reported when it is resolved.
                    None => drop(self.compiler.declare_variable(special, form, order)),
                }
            }
            _ => {}
        }
        self.compiler.next_order += 1;
        self.statements.push(Statement {
            form,
            order,
            definition,
            echoes,
        });
        Ok(())
    }

    fn load(&mut self, form: Form, operands: &[Form]) -> Fallible<()> {
        let syntax = &self.compiler.syntax;
        let given = match operands
            .iter()
            .map(|operand| syntax.node(*operand))
            .collect::<Vec<_>>()[..]
        {
            [Node::Atom(Datum::String(name))] => name.as_str(),
            [Node::Symbol(name)] => syntax.text(name.spelling),
            _ => return Err(syntax.malformed(form, Special::Load.usage())),
        };
        let naming = &self.compiler.sources[syntax
            .position(form)
            .map_or(0, |position| position.source as usize)];
        let beside = |name: &str| naming.path.parent().unwrap_or(Path::new("")).join(name);
        let with_suffix = ["", ".lsp", ".lisp"]
            .into_iter()
            .map(|suffix| format!("{given}{suffix}"));
        let name = with_suffix
            .into_iter()
            .find(|name| beside(name).is_file())
            .unwrap_or_else(|| given.to_owned());
        let path = beside(&name);
        if self.loading.contains(&identity(&path)) {
            return Err(syntax.error(
                form,
                format!("`{name}` is already being loaded: the files form a cycle"),
            ));
        }
        let cannot_load =
            |error| syntax.error(form, format!("cannot load `{}`: {error}", path.display()));
        let mut file = SourceFile::read(&path, naming.encoding).map_err(cannot_load)?;
        let folder = naming
            .name
            .rfind('/')
            .filter(|_| Path::new(&name).is_relative())
            .map_or(0, |slash| slash + 1);
        file.name = format!("{}{name}", &naming.name[..folder]);
        self.file(file)
    }
}

/// What two paths of the same file have in common.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Compiler {
    /// Reads a file up to its end or its `quit`. In a `whole` program, a name is the program's own
    /// from the start of the file that defines it, so that it is never taken for a built-in.
    pub(crate) fn read_file(&mut self, file: SourceFile, whole: bool) -> Fallible<Vec<Form>> {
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

    fn is_quit(&self, form: Form) -> bool {
        let is_call = self
            .syntax
            .items(form)
            .is_some_and(|items| items.len() == 1)
            && matches!(
                self.head_meaning(form),
                Some(GlobalMeaning::Builtin(Builtin::Function("quit")))
            );
        is_call || self.syntax.word(form) == Some("quit")
    }

    fn add_source(&mut self, file: SourceFile) -> Fallible<Reader<'static>> {
        let source = self.sources.len() as u32;
        let reader = Reader::new(file.text.clone(), source, file.first_line);
        let doubt = file.decoding_diagnostic(source);
        self.source_records.push(tlisp_isa::Source {
            name: file.name.clone(),
            checksum: file.checksum(),
        });
        self.sources.push(file);
        match doubt {
            Some(
                error @ Diagnostic {
                    severity: crate::Severity::Error,
                    ..
                },
            ) => return Err(error),
            warning => self.diagnostics.extend(warning),
        }
        Ok(reader)
    }

    fn record(&mut self, definition: &Rc<Definition>) {
        if let Some(name) = self.syntax.name(definition.name) {
            self.definitions
                .operators
                .entry(name.spelling, &self.syntax)
                .definitions
                .push(definition.clone());
        }
    }
}

/// The function or macro that a form defines, if it is a definition of one.
pub fn parse_definition(
    syntax: &mut Syntax,
    special: Special,
    form: Form,
    order: Order,
) -> Fallible<Option<Definition>> {
    let style = match special {
        Special::Defun | Special::Define => Style::Function,
        Special::Defmacro => Style::Macro,
        _ => return Ok(None),
    };
    let items = syntax.items(form).unwrap_or_default();
    let is_define = special == Special::Define;
    let (name, parameters, body, style) = match (
        &items[1..],
        items.get(1).map(|first| syntax.node(*first).clone()),
    ) {
        ([head, body @ ..], Some(Node::List(call, tail))) if is_define && !call.is_empty() => {
            let parameters = match tail {
                Some(rest) if call.len() == 1 => rest,
                _ => syntax.dotted(call[1..].to_vec(), tail, syntax.position(*head)),
            };
            (call[0], parameters, body.into(), style)
        }
        ([name, value], _) if is_define => match syntax.items(*value).as_deref() {
            Some([_, parameters, body @ ..]) if syntax.head_word(*value) == Some("lambda") => {
                (*name, *parameters, body.into(), Style::Lambda)
            }
            _ => return Ok(None),
        },
        ([_, parameters, ..], _) if syntax.name(*parameters).is_some() => {
            return Err(syntax.expected("a parameter list", *parameters));
        }
        ([name, parameters, body @ ..], _) => (*name, *parameters, body.into(), style),
        _ => return Err(syntax.malformed(form, special.usage())),
    };
    check_definable(syntax, name)?;
    Ok(Some(Definition {
        form,
        name,
        parameters,
        body,
        style,
        order,
    }))
}

/// Checks that a form may name a function.
pub fn check_definable(syntax: &Syntax, name: Form) -> Fallible<()> {
    let symbol = syntax
        .name(name)
        .ok_or_else(|| syntax.expected("a name", name))?;
    let text = syntax.text(symbol.spelling);
    if builtin::is_reserved(text) && !symbol.library {
        return Err(syntax.error(name, format!("`{text}` is reserved, and cannot be defined")));
    }
    Ok(())
}

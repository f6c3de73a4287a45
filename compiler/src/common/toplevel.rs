//! Goes through the top-level forms in order, as `load` does: each is read and resolved in the world
//! that the earlier ones have left. It yields the statements of the main function.

use std::path::{Path, PathBuf};

use tlisp_isa::{Datum, GlobalId};

use super::Session;
use super::image::Statement;
use super::link::Goal;
use super::read::Cursor;
use super::resolve::Operator;
use super::special::Special;
use crate::ir::{Expr, Ir};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::source::SourceFile;
use crate::syntax::{Form, FormNode};

/// How deep files may load each other before the running program is left to do it.
const DEEPEST_LOAD: usize = 32;

/// The macros whose statements only define something, whatever code they hold.
const DEFINERS: &[&str] = &[
    "defclass",
    "defgeneric",
    "defmethod",
    "define-condition",
    "defstruct",
    "define-method-combination",
    "set-macro-character",
    "set-dispatch-macro-character",
];

/// Which values of the top-level forms the program prints, by the library's `%show-values`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Showing {
    /// None, as in a script.
    #[default]
    Nothing,
    /// Those of the last form.
    Last,
    /// Those of each form, as at a prompt.
    All,
}

impl Session<'_> {
    pub(super) fn compile(&mut self, file: SourceFile, showing: Showing) -> Ir {
        let first = self.statements.len();
        self.expansion_count = 0;
        self.file(file, showing);
        let statements: Vec<Expr> = self.statements[first..].iter().map(|it| it.body).collect();
        let main = self.sequence(statements);
        let goal = if self.is_interactive {
            Goal::Input
        } else {
            Goal::Program
        };
        self.link(main, goal)
    }

    fn file(&mut self, file: SourceFile, showing: Showing) {
        let source = self.sources.len() as u32;
        let text = file.text.clone();
        let mut cursor = Cursor::new(&text, source, file.first_line);
        let doubt = file.decoding_diagnostic(source);
        let path = file.path.clone();
        self.sources.push(file);
        match doubt {
            Some(error) if error.is_error() => return self.fail_here(error),
            warning => self.diagnostics.extend(warning),
        }
        self.enter_file(Some(path));
        loop {
            match self.read(&mut cursor) {
                Ok(Some(form)) => self.whole_form(form, showing == Showing::All),
                Ok(None) => break,
                Err(error) => {
                    self.fail_here(error);
                    break;
                }
            }
        }
        if showing == Showing::Last && !self.top_level_forms.is_empty() {
            self.show_last_statement();
        }
        self.enter_file(None);
    }

    /// Notes that a file starts, or else that the current one ends.
    fn enter_file(&mut self, path: Option<PathBuf>) {
        match path {
            Some(path) => self.loading.push(path),
            None => _ = self.loading.pop(),
        }
        let Some(path) = self.loading.last().cloned() else {
            return;
        };
        let whole = std::path::absolute(&path).unwrap_or_else(|_| path.clone());
        for (variable, path) in [("*load-pathname*", path), ("*load-truename*", whole)] {
            let name = Datum::String(path.to_string_lossy().into_owned());
            let name = self.syntax.add(FormNode::Atom(name), None);
            let value = self.fill(name, "(%name ((pathname $0)))", &[name]);
            let [kind, variable] = ["symbol-macro", variable].map(|word| self.own(word));
            self.define_record(kind, variable.into(), value);
        }
    }

    fn fail_here(&mut self, error: Diagnostic) {
        let failure = self.failed(error);
        self.add_statement(failure, None);
    }

    fn whole_form(&mut self, form: Form, is_shown: bool) {
        let first = self.statements.len();
        self.top_level_forms.push(form);
        self.top_level(form);
        if is_shown && self.statements.len() > first {
            self.show_last_statement();
        }
    }

    fn show_last_statement(&mut self) {
        let Some(last) = self.statements.pop() else {
            return;
        };
        let all = self.add(super::node::Node::Send(
            super::node::Channel::All,
            last.body,
        ));
        let list = self.call_own("%list-of-values", [all]);
        let body = self.call_own("%show-values", [list]);
        self.statements.push(Statement { body, ..last });
    }

    pub(super) fn add_statement(&mut self, body: Expr, initialises: Option<GlobalId>) {
        // The library is read only for what it defines.
        if !self.context.is_library {
            self.statements.push(Statement {
                body,
                initialises,
                is_definition: false,
                is_replayed: false,
            });
        }
    }

    pub(super) fn top_level(&mut self, form: Form) {
        let first = self.statements.len();
        let mut has_statement = true;
        let statement = self.guarded(form, |this| {
            let statement = this.top_level_form(form)?;
            has_statement = statement.is_some();
            Ok(statement.unwrap_or_else(|| this.nil()))
        });
        if has_statement {
            self.add_statement(statement, None);
        }
        let head = self.syntax.head_word(form).unwrap_or_default();
        let is_definition = DEFINERS.contains(&head);
        let is_variable = matches!(head, "defvar" | "defparameter" | "defconstant");
        let name = self
            .syntax
            .items(form)
            .and_then(|items| self.syntax.name(*items.get(1)?));
        let initialises = name.filter(|_| is_variable).map(|name| self.global(name));
        for statement in &mut self.statements[first..] {
            statement.is_definition |= is_definition;
            statement.initialises = statement.initialises.or(initialises);
        }
    }

    /// The statement of a form, unless it has been taken apart into other top-level forms.
    fn top_level_form(&mut self, form: Form) -> Fallible<Option<Expr>> {
        let items = self.syntax.items(form).unwrap_or_default();
        let Some((head, operands)) = items
            .split_first()
            .and_then(|(head, rest)| Some((self.syntax.name(*head)?, rest)))
        else {
            return Ok(Some(self.statement(form)));
        };
        if !self.context.is_library {
            self.watch(head, operands)?;
        }
        let forms = match (self.operator(head), operands) {
            (Operator::Macro(_), _)
                if self.standard_word(head).is_some_and(Self::is_assignment) =>
            {
                return Ok(Some(self.statement(form)));
            }
            (Operator::Macro(expander), _) => vec![self.expand(expander, form)?],
            (Operator::Special(Special::Progn), [_, ..]) => operands.to_vec(),
            (Operator::Special(Special::EvalWhen), [situations, body @ ..])
                if self.is_executed(*situations)? =>
            {
                body.to_vec()
            }
            (Operator::Special(Special::Locally), body) => self.top_level_body(body)?,
            (Operator::Special(Special::Macrolet), [macros, body @ ..]) => {
                self.bind_macros(*macros)?;
                self.top_level_body(body)?
            }
            (Operator::Special(Special::SymbolMacrolet), [bindings, body @ ..]) => {
                self.bind_symbol_macros(*bindings)?;
                self.top_level_body(body)?
            }
            (Operator::Special(Special::SetFunction), &[name, function])
                if self.syntax.head_word(function) == Some("%named-lambda") =>
            {
                return self.top_level_function(form, name, function).map(Some);
            }
            (Operator::Global, &[name])
                if self.standard_word(head) == Some("load") && self.load(name)? =>
            {
                return Ok(Some(self.truth()));
            }
            _ => return Ok(Some(self.statement(form))),
        };
        for form in forms {
            self.top_level(form);
        }
        Ok(None)
    }

    fn statement(&mut self, form: Form) -> Expr {
        let mark = self.mark();
        let compiled = self.expr(form);
        self.left_to_eval(form, mark).unwrap_or(compiled)
    }

    fn top_level_body(&mut self, forms: &[Form]) -> Fallible<Vec<Form>> {
        let body = self.parse_body(forms)?;
        self.declare_special(&body);
        Ok(body.forms.to_vec())
    }

    fn top_level_function(&mut self, form: Form, name: Form, source: Form) -> Fallible<Expr> {
        let parts = self.syntax.items(source).filter(|parts| parts.len() >= 3);
        let parts =
            parts.ok_or_else(|| self.syntax.malformed(source, Special::NamedLambda.usage()))?;
        let defined = self.function_name(name)?;
        let is_standard =
            tlisp_isa::symbol::is_standard(&self.syntax.spelling_at_run_time(defined.symbol));
        // A name such as `symbol` or `debug` is the standard's, but has no function to lose.
        let has_meaning = self.library_has(defined)
            || !matches!(self.global_operator(defined.symbol), Operator::Global);
        if is_standard && has_meaning && !self.context.is_library {
            let message = format!(
                "`{}` is a name of Common Lisp, and cannot be defined",
                self.shown(defined)
            );
            let help = "give the function another name, or shadow this one in a package".to_owned();
            return Err(self.syntax.error(name, message).with_help(help));
        }
        let mark = self.mark();
        let function = self.named_lambda(parts[1], parts[2], &parts[3..])?;
        let left = self.left_to_eval(form, mark);
        Ok(left.unwrap_or_else(|| self.define_function(defined, function)))
    }

    /// Includes the file that a top-level `load` names. Returns false if only the run can tell which
    /// that is.
    fn load(&mut self, name: Form) -> Fallible<bool> {
        let mentions_arguments = |part: &Form| {
            self.syntax
                .word(*part)
                .is_some_and(|word| word.contains("argv") || word.starts_with("read"))
        };
        if self.loading.len() > DEEPEST_LOAD
            || self.syntax.parts_of(name).iter().any(mentions_arguments)
        {
            return Ok(false);
        }
        let is_literal = matches!(self.syntax.node(name), FormNode::Atom(_));
        let source = if is_literal {
            name
        } else {
            self.fill(name, "(namestring $0)", &[name])
        };
        let Ok(value) = self.evaluate_now(source) else {
            return Ok(false);
        };
        let FormNode::Atom(Datum::String(given)) = self.syntax.node(value) else {
            return Ok(false);
        };
        let candidates = [given.clone(), format!("{given}.lisp")];
        let Some(found) = candidates.iter().find(|it| Path::new(it).is_file()) else {
            return Ok(false);
        };
        let encoding = self.sources[0].encoding;
        let cannot_load = |error| {
            self.syntax
                .error(name, format!("cannot load `{found}`: {error}"))
        };
        let file = SourceFile::read(Path::new(found), encoding).map_err(cannot_load)?;
        let outer = self.reader.clone();
        self.within(Default::default(), |this| this.file(file, Showing::Nothing));
        if self.reader.package != outer.package {
            let package = Datum::String(self.packages.name(outer.package).to_owned());
            let package = self.syntax.add(FormNode::Atom(package), None);
            let return_to_it = self.fill(name, "(in-package $0)", &[package]);
            self.top_level(return_to_it);
        }
        Ok(true)
    }
}

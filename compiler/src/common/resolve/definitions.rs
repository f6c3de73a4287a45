//! The global meanings of names: the program's, and the library's, which are read and resolved when
//! they are first needed.

use std::rc::Rc;

use tlisp_isa::{FuncId, GlobalId, Prim};

use super::Context;
use crate::common::Session;
use crate::common::image::{Global, Record};
use crate::common::library::{self, Entry, Space};
use crate::common::node::{FunctionName, Node};
use crate::common::read::Cursor;
use crate::ir::{Expr, ExprKind};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::parameters::LambdaList;
use crate::syntax::{Form, Name};

/// The library functions that end in a tail call of the program's code, which a frame kept for errors
/// would spoil.
const PASS_CONTROL: &[&str] = &["apply", "funcall", "%call-hook"];

/// A function whose body replaces its calls.
#[derive(Clone)]
pub struct Pattern {
    pub parameters: Rc<LambdaList>,
    pub body: Rc<[Form]>,
    /// The primitive that the body applies to the parameters, if it does just that.
    pub prim: Option<Prim>,
}

impl Session<'_> {
    /// `name` or `(setf name)`.
    pub(in crate::common) fn function_name(&self, form: Form) -> Fallible<FunctionName> {
        match self.syntax.items(form).as_deref() {
            Some(&[head, name]) if self.syntax.word(head) == Some("setf") => Ok(FunctionName {
                symbol: self.syntax.expect_name(name, "a name")?,
                is_setf: true,
            }),
            _ => self
                .syntax
                .expect_name(form, "a function's name")
                .map(Into::into),
        }
    }

    /// How the library's source spells a name, if it can name it.
    fn library_spelling(&mut self, name: Name) -> Option<String> {
        let text = self.text(name).to_owned();
        if text.contains("::") && !name.library {
            return Some(text.replacen("::", ":", 1));
        }
        (self.own(&text) == name).then_some(text)
    }

    pub(in crate::common) fn read_entry(&mut self, entry: Entry) -> Option<Form> {
        let form = self.read(&mut Cursor::in_library(entry.text));
        form.unwrap_or_else(|error| {
            let line = entry.text.lines().next().unwrap_or_default();
            self.report(Diagnostic::error(
                None,
                format!("in the library's `{line}`: {}", error.message),
            ));
            None
        })
    }

    /// The library's top-level form that defines a name.
    pub(in crate::common) fn library_form(&mut self, space: Space, name: Name) -> Option<Form> {
        if let Some(known) = self.library_forms.get(&(space, name)) {
            return *known;
        }
        let entry = self
            .library_spelling(name)
            .and_then(|text| library::find(space, &text));
        let form = entry.and_then(|entry| self.read_entry(entry));
        self.library_forms.insert((space, name), form);
        form
    }

    /// The parts of the library's definition of a function, which may be that of another name.
    fn library_definition(&mut self, name: FunctionName) -> Option<(Form, Rc<[Form]>)> {
        let space = if name.is_setf {
            Space::SetfFunction
        } else {
            Space::Function
        };
        let form = self.library_form(space, name.symbol)?;
        let parts = self.syntax.items(form).filter(|parts| parts.len() >= 3)?;
        if self.syntax.head_word(form) == Some("defalias") {
            return self.library_definition(self.function_name(parts[2]).ok()?);
        }
        Some((form, parts))
    }

    /// Compiles one of the library's top-level forms for what it defines.
    fn compile_library_form(&mut self, form: Form) {
        if self.compiled_forms.insert(form) {
            self.within(Context::of_library(), |this| this.top_level(form));
        }
    }

    /// Compiles the library's structures that may define a function.
    fn compile_structures_for(&mut self, name: FunctionName) {
        let Some(text) = self.library_spelling(name.symbol) else {
            return;
        };
        for (structure, _) in library::structures_for(&text) {
            let structure = self.own(structure);
            if let Some(form) = self.library_form(Space::Structure, structure) {
                self.compile_library_form(form);
            }
        }
    }

    /// Whether the library has a function, without resolving it.
    pub(in crate::common) fn library_has(&mut self, name: FunctionName) -> bool {
        if self.library_definition(name).is_some() {
            return true;
        }
        self.compile_structures_for(name);
        matches!(self.library_functions.get(&name), Some(Some(_)))
    }

    pub(in crate::common) fn library_function(&mut self, name: FunctionName) -> Option<FuncId> {
        if let Some(known) = self.library_functions.get(&name) {
            return *known;
        }
        let Some((form, parts)) = self.library_definition(name) else {
            self.compile_structures_for(name);
            return self.library_functions.get(&name).copied().flatten();
        };
        let shown = self.shown(name);
        let function = self.within(Context::of_library(), |this| {
            let function = this.declare_named(shown.clone(), parts[2], false);
            // The body of a variant is a block of the name that it is a variant of.
            let word = shown.trim_start_matches("(setf ").trim_end_matches(')');
            let block = if word.contains(':') {
                name.symbol
            } else {
                this.own(word)
            };
            this.define(function, Some(block), parts[2], &parts[3..]);
            function
        });
        let binary = self
            .variant(name, 2)
            .and_then(|variant| self.pattern(variant));
        let operator = binary
            .or_else(|| self.pattern(name))
            .and_then(|pattern| pattern.prim);
        let defined = &mut self.code.functions[function];
        defined.needs_caller_frame = !PASS_CONTROL.contains(&&shown[..]);
        defined.operator = operator;
        self.compiled_forms.insert(form);
        self.library_functions.insert(name, Some(function));
        Some(function)
    }

    /// The name under which the library has a function for calls with so many arguments.
    pub(super) fn variant(&mut self, name: FunctionName, count: usize) -> Option<FunctionName> {
        let text = format!("{}/{count}", self.text(name.symbol));
        let space = if name.is_setf {
            Space::SetfFunction
        } else {
            Space::Function
        };
        library::find(space, &text)?;
        self.library_spelling(name.symbol)?;
        let symbol = self.own(&text);
        Some(FunctionName { symbol, ..name })
    }

    /// The source of a function that is to be inlined.
    pub(super) fn pattern(&mut self, name: FunctionName) -> Option<Pattern> {
        let (source, parts) = match self.library_definition(name) {
            Some((form, _)) if self.syntax.head_word(form) != Some("definline") => return None,
            Some((form, parts)) => (form, parts[2..].to_vec()),
            None => {
                self.compile_structures_for(name);
                let quoted = self.record("inline", name)?.form;
                let source = *self.syntax.items(quoted)?.get(1)?;
                (source, self.syntax.items(source)?.to_vec())
            }
        };
        if let Some(known) = self.patterns.get(&source) {
            return known.clone();
        }
        let pattern = self.parse_pattern(&parts);
        self.patterns.insert(source, pattern.clone());
        pattern
    }

    fn parse_pattern(&mut self, parts: &[Form]) -> Option<Pattern> {
        let (parameters, body) = parts.split_first()?;
        let parameters = LambdaList::parse(&self.syntax, *parameters).ok()?;
        let has_flags = parameters.optional.iter().any(|it| it.supplied.is_some());
        if parameters.arity().rest || has_flags || !parameters.auxiliary.is_empty() {
            return None;
        }
        let prim = match body {
            [only] if parameters.optional.is_empty() => {
                self.applied_prim(*only, &parameters.required)
            }
            _ => None,
        };
        Some(Pattern {
            parameters: parameters.into(),
            body: body.into(),
            prim,
        })
    }

    fn applied_prim(&self, body: Form, parameters: &[Form]) -> Option<Prim> {
        let items = self.syntax.items(body)?;
        let (head, operands) = items.split_first()?;
        let prim = self.prim_named(self.syntax.name(*head)?)?;
        let names = |forms: &[Form]| {
            forms
                .iter()
                .map(|it| self.syntax.name(*it))
                .collect::<Vec<_>>()
        };
        (names(operands) == names(parameters) && operands.len() == prim.arity() as usize)
            .then_some(prim)
    }

    pub(in crate::common) fn prim_named(&self, name: Name) -> Option<Prim> {
        let text = self.text(name);
        let bare = text.strip_prefix('%').filter(|_| name.library)?;
        Prim::named(text).or_else(|| Prim::named(bare))
    }

    /// What `%define` has recorded of a kind for a name.
    pub(in crate::common) fn record(&mut self, kind: &str, name: FunctionName) -> Option<Record> {
        let key = (self.own(kind), name);
        if !self.records.contains_key(&key) {
            let form = self.library_form(Space::of_kind(kind, name.is_setf)?, name.symbol)?;
            if self.syntax.head_word(form) != Some("defmacro") {
                self.compile_library_form(form);
            } else if self.compiled_forms.insert(form) {
                let parts = self.syntax.items(form)?;
                let source = self
                    .deriver(form)
                    .fill("(%macro-lambda $0)", &[&parts[1..]]);
                self.within(Context::of_library(), |this| {
                    this.define_record(key.0, name, source)
                });
            }
        }
        self.records.get(&key).copied()
    }

    pub(in crate::common) fn define_record(&mut self, kind: Name, name: FunctionName, form: Form) {
        let record = Record {
            value: self.closed_expr(form, true),
            form,
            is_library: self.context.is_library,
        };
        self.records.insert((kind, name), record);
        if self.text(kind) == "special" {
            let global = self.global(name.symbol);
            self.globals[global].is_known = true;
        }
    }

    /// Records a top-level `defun`.
    pub(in crate::common) fn define_function(
        &mut self,
        name: FunctionName,
        function: FuncId,
    ) -> Expr {
        for kind in ["inline", "macro"] {
            let key = (self.own(kind), name);
            self.records.remove(&key);
        }
        if self.context.is_library {
            self.code.functions[function].needs_caller_frame = true;
            self.library_functions.insert(name, Some(function));
        } else {
            self.definitions.entry(name).or_default().push(function);
        }
        self.add(Node::Define(name, function))
    }

    /// The head and the value of the library's definition of a variable.
    pub(in crate::common) fn library_variable(
        &mut self,
        name: Name,
    ) -> Option<(bool, Option<Form>)> {
        let form = self.library_form(Space::Variable, name)?;
        let is_constant = self.syntax.head_word(form) == Some("defconstant");
        Some((is_constant, self.syntax.items(form)?.get(2).copied()))
    }

    pub(in crate::common) fn global(&mut self, name: Name) -> GlobalId {
        if let Some(known) = self.global_ids.get(&name) {
            return *known;
        }
        let defined = self.library_variable(name);
        let global = self.globals.push(Global {
            symbol: Some(name),
            first: defined
                .and_then(|(_, value)| value)
                .map(|value| (value, None)),
            doubtful_use: None,
            is_known: defined.is_some(),
        });
        self.global_ids.insert(name, global);
        global
    }

    /// The node that gives one of the library's globals its first value.
    pub(in crate::common) fn first_value(&mut self, global: GlobalId) -> Option<Expr> {
        let (form, resolved) = self.globals[global].first?;
        let value =
            resolved.unwrap_or_else(|| self.within(Context::of_library(), |this| this.expr(form)));
        self.globals[global].first = Some((form, Some(value)));
        Some(value)
    }

    pub(super) fn load_time_value(&mut self, form: Form) -> Expr {
        let is_library = self.context.is_library;
        let global = self.globals.push(Global {
            symbol: None,
            first: is_library.then_some((form, None)),
            doubtful_use: None,
            is_known: true,
        });
        if !is_library {
            let value = self.closed_expr(form, false);
            let assignment = self.plain(ExprKind::SetGlobal(global, value));
            self.add_statement(assignment, Some(global));
        }
        self.plain(ExprKind::Global(global))
    }
}

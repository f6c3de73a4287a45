//! Expands macros. Each call is first tried in the compiler's evaluator. If it needs more, the macro is
//! linked, with all that it reaches, into a module of its own, which the caller runs on a real VM.

use hashbrown::HashMap;
use tlisp_isa::{Data, Datum};

use super::Session;
use super::evaluate::Stop;
use super::link::{Goal, MACRO_ENTRY};
use super::node::{FunctionName, Node};
use super::read::Cursor;
use super::replay::Reach;
use super::resolve::{Key, Meaning};
use crate::expand::runner::MacroFault;
use crate::ir::{Expr, ExprKind};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::EXPANSIONS;
use crate::syntax::{Form, FormNode};

/// A macro's module, as the runner knows it.
pub struct LoadedMacro {
    module: usize,
    /// How many definitions each function that it reaches had.
    relies_on: Vec<(FunctionName, usize)>,
    /// How many records there were.
    records: usize,
}

impl Session<'_> {
    /// The expansion of a call.
    pub(super) fn expand(&mut self, expander: Expr, call: Form) -> Fallible<Form> {
        self.expansion_count = self.expansion_count.saturating_add(1);
        if self.expansion_count > EXPANSIONS {
            let help = "a macro may be expanding into a call of itself without end".to_owned();
            return Err(self
                .syntax
                .error(call, "macros were expanded too many times")
                .with_help(help));
        }
        let name = self.syntax.head_word(call).unwrap_or("macro").to_owned();
        let what = format!("while expanding `{name}`");
        let expansion = match self.run_expander(expander, call) {
            Ok(expansion) => expansion,
            Err(Stop::Error(message)) => {
                return Err(self.syntax.error(call, format!("{what}: {message}")));
            }
            // The library's own code could need this very macro to be linked.
            Err(_) if self.context.is_library => {
                let shown = self.syntax.show(call);
                return Err(Diagnostic::error(
                    None,
                    format!("the library's `{shown}` needs a VM to expand"),
                ));
            }
            Err(_) => {
                let environment = self.environment();
                let arguments = self.syntax.list(&[call, environment], None);
                self.call_on_vm(expander, arguments, call, &what)?
            }
        };
        if self
            .node(expander)
            .inner_function()
            .is_some_and(|it| !self.code.functions[it].library)
        {
            self.expansions.insert(call, Ok(expansion));
        }
        Ok(expansion)
    }

    /// The value that a form has now, in the world that the earlier top-level forms leave.
    pub(super) fn evaluate_now(&mut self, form: Form) -> Fallible<Form> {
        const WHAT: &str = "while evaluating this at compile time";
        let expr = self.closed_expr(form, true);
        match self.run_closed(expr, form) {
            Ok(value) => Ok(value),
            Err(Stop::Error(message)) => Err(self.syntax.error(form, format!("{WHAT}: {message}"))),
            Err(_) => {
                let source = self.fill(form, "(lambda () $0)", &[form]);
                let function = self.closed_expr(source, true);
                let arguments = self.syntax.list(&[], None);
                self.call_on_vm(function, arguments, form, WHAT)
            }
        }
    }

    /// Has the library's reader read the next form, with the program's readtable.
    pub(super) fn read_with_readtable(&mut self, cursor: &mut Cursor) -> Fallible<Option<Form>> {
        let position = cursor.position();
        let text = Datum::String(cursor.text[cursor.offset..].to_owned());
        let text = self.syntax.add(FormNode::Atom(text), position);
        let template =
            "(lambda (%text) (multiple-value-list (read-from-string %text nil '(progn))))";
        let source = self.fill(text, template, &[]);
        let reader = self
            .readtable_reader
            .unwrap_or_else(|| self.closed_expr(source, true));
        self.readtable_reader = Some(reader);
        let arguments = self.syntax.list(&[text], None);
        let answer = self.call_on_vm(reader, arguments, text, "while reading this form")?;
        let parts = self.syntax.items(answer).unwrap_or_default();
        let (&[form, _], Some(&FormNode::Atom(Datum::Int(count @ 1..)))) = (
            &parts[..],
            parts.last().map(|count| self.syntax.node(*count)),
        ) else {
            return Ok(None);
        };
        for _ in 0..count {
            cursor.advance();
        }
        Ok(Some(form))
    }

    /// The local macros, and what hides one, as the library's `macroexpand` takes them.
    fn environment(&mut self) -> Form {
        let bindings: Vec<_> = self.context.scope.all().rev().collect();
        let mut entries = Vec::new();
        for (key, meaning) in bindings {
            let (name, template, value) = match (key, meaning) {
                (Key::Variable(name), Meaning::SymbolMacro(expansion)) => {
                    (name, "(symbol-macro $0 $1)", Some(expansion))
                }
                (Key::Variable(name), _) => (name, "(variable $0)", None),
                (Key::Function(name), Meaning::Macro(_, source)) => {
                    (name.symbol, "(macro $0 $1)", Some(source))
                }
                (Key::Function(name), _) if !name.is_setf => (name.symbol, "(function $0)", None),
                _ => continue,
            };
            let name = self.syntax.named(name, None);
            entries.push(self.fill(name, template, &[name, value.unwrap_or(name)]));
        }
        self.syntax.list(&entries, None)
    }

    /// Calls a function, whose node needs no variable, with a list of arguments.
    fn call_on_vm(
        &mut self,
        function: Expr,
        arguments: Form,
        place: Form,
        what: &str,
    ) -> Fallible<Form> {
        let reach = self.reach_of(function);
        if reach.has_state() {
            self.replay_for(&reach);
        }
        let module = self.load_macro(function, &reach, place, what)?;
        let mut data = Data::new();
        let mut quoted = HashMap::new();
        let argument = self
            .syntax
            .quote(arguments, &mut quoted, &mut |datum| data.push(datum));
        let result = self.runner.call(module, MACRO_ENTRY, &mut data, argument);
        let result = result.map_err(|fault| self.macro_failed(place, what, fault))?;
        if reach.has_effects() {
            self.repeat_at_run_time(function, arguments);
        }
        let position = self.syntax.position(place).or(self.context.position);
        Ok(self.syntax.forms_of(&data, quoted, position)[result])
    }

    /// In SBCL, what a macro prints or assigns is a part of the script's run. So the program calls it
    /// again, before the top-level form that it stands in.
    fn repeat_at_run_time(&mut self, function: Expr, arguments: Form) {
        let arguments = self.datum(arguments);
        let call = self.call_own("apply", [function, arguments]);
        self.add_statement(call, None);
        if let Some(statement) = self.statements.last_mut() {
            statement.is_replayed = true;
        }
    }

    /// The runner's number for the module of a function. The module is made again once something that
    /// it may use has been defined.
    fn load_macro(
        &mut self,
        function: Expr,
        reach: &Reach,
        place: Form,
        what: &str,
    ) -> Fallible<usize> {
        let count = |name: &FunctionName| (*name, self.definitions.get(name).map_or(0, Vec::len));
        let relies_on: Vec<_> = reach.functions.iter().map(count).collect();
        let is_own = |record: &&super::image::Record| !record.is_library;
        let records = if reach.looks_up {
            self.records.values().filter(is_own).count()
        } else {
            0
        };
        if let Some(loaded) = self.loaded_macros.get(&function)
            && (&loaded.relies_on, loaded.records) == (&relies_on, records)
        {
            return Ok(loaded.module);
        }
        let entry = self.within(Default::default(), |this| {
            let entry = this.declare(tlisp_isa::Arity::exactly(1), false);
            let parameter = this.code.temporary();
            let arguments = this.local(parameter);
            let call = this.call_own("apply", [function, arguments]);
            let first = this.add(Node::Values {
                values: [call].into_iter().collect(),
                is_lazy: false,
            });
            let defined = &mut this.code.functions[entry];
            defined.name = MACRO_ENTRY.to_owned();
            defined.exported = true;
            defined.parameters = vec![parameter];
            defined.body = first;
            this.plain(ExprKind::Closure(entry))
        });
        let module = self
            .run_on_vm(entry)
            .map_err(|fault| self.macro_failed(place, what, fault))?;
        self.loaded_macros.insert(
            function,
            LoadedMacro {
                module,
                relies_on,
                records,
            },
        );
        Ok(module)
    }

    /// Links and runs a statement, and returns the runner's number for its module.
    pub(super) fn run_on_vm(&mut self, statement: Expr) -> Result<usize, MacroFault> {
        let program = self.within(Default::default(), |this| {
            let preamble = this.number_gensyms_apart();
            let main = this.sequence([preamble, statement]);
            this.link(main, Goal::Macro)
        });
        let module = self.macro_module(program).map_err(|error| MacroFault {
            message: error.message,
            position: error.position,
        })?;
        self.runner.load(module)
    }

    /// The statement that keeps the gensyms of macros apart from those that the program's run makes.
    fn number_gensyms_apart(&mut self) -> Expr {
        let template = "(if (%>= %uninterned-count 0) (setq %uninterned-count -1000000000000))";
        let nowhere = self.syntax.list(&[], None);
        let form = self.fill(nowhere, template, &[]);
        self.expr(form)
    }

    fn macro_failed(&self, place: Form, what: &str, fault: MacroFault) -> Diagnostic {
        self.syntax
            .error(place, format!("{what}: {}", fault.message))
            .with_help(fault.place(&self.sources))
    }
}

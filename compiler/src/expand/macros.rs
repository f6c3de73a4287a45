//! Runs the program's macros. Each is compiled, with the functions that it reaches, into a module
//! of its own, which the caller runs on the real VM. A call is expanded once, however often the
//! code around it is resolved.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use tlisp_isa::{Data, Position};

use super::Expander;
use super::definitions::{Definition, Order};
use super::resolve::{self, Goal};
use super::runner::{MacroFault, MacroRunner};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::{CODE_DEPTH, EXPANSIONS, FORMS};
use crate::syntax::{Form, Spelling};

/// A macro's module, as the runner knows it.
struct LoadedMacro {
    module: usize,
    /// The definition that each function name meant when the module was made.
    relies_on: Vec<(Spelling, Option<Order>)>,
}

#[derive(Default)]
pub struct Macros {
    /// By the place of the macro's definition.
    loaded: HashMap<Order, LoadedMacro>,
    /// The macros whose modules are being made, outermost first.
    compiling: Vec<Order>,
    /// What each call has expanded to.
    pub expansions: HashMap<Form, Fallible<Form>>,
    /// Where the calls stand. The forms that a macro makes take the position of its call.
    pub call_positions: HashSet<Position>,
    /// Expansions in this compilation.
    pub count: usize,
    /// The limit that this compilation has passed. Nothing is expanded after that.
    pub overrun: Option<Diagnostic>,
}

impl Expander {
    /// Lets the macro calls that have failed be expanded again, as is right if they were only
    /// interrupted.
    pub fn forget_failed_expansions(&mut self) {
        self.macros
            .expansions
            .retain(|_, expansion| expansion.is_ok());
    }

    pub(super) fn too_deep(&mut self, form: Form) -> Diagnostic {
        let message =
            format!("expressions or macro expansions are nested more than {CODE_DEPTH} deep");
        self.overrun(form, message)
    }

    pub(super) fn too_large(&mut self, form: Form) -> Diagnostic {
        self.overrun(
            form,
            format!("the program has more than {FORMS} forms once it is expanded"),
        )
    }

    /// Notes that a limit has been passed. Only the first such error is kept.
    fn overrun(&mut self, form: Form, message: String) -> Diagnostic {
        let help = (self.macros.count > 0)
            .then(|| "a macro may be expanding into a call of itself without end".into());
        self.macros
            .overrun
            .get_or_insert(self.syntax.error(form, message).with_help(help))
            .clone()
    }

    /// The expansion of a call that stands at `order` among the top-level forms.
    pub(super) fn expand_macro(
        &mut self,
        definition: &Rc<Definition>,
        call: Form,
        order: Order,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<Form> {
        if let Some(overrun) = &self.macros.overrun {
            return Err(overrun.clone());
        }
        if let Some(known) = self.macros.expansions.get(&call) {
            return known.clone();
        }
        self.macros.count += 1;
        if self.macros.count > EXPANSIONS {
            return Err(self.overrun(
                call,
                format!("macros were expanded more than {EXPANSIONS} times"),
            ));
        }
        if self.is_too_large(0) {
            return Err(self.too_large(call));
        }
        let expansion = self.run_macro(definition, call, order, runner);
        self.macros
            .call_positions
            .extend(self.syntax.position(call));
        self.macros.expansions.insert(call, expansion.clone());
        expansion
    }

    fn run_macro(
        &mut self,
        definition: &Rc<Definition>,
        call: Form,
        order: Order,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<Form> {
        let module = self.load_macro(definition, call, order, runner)?;
        let items = self.syntax.items(call).unwrap_or_default();
        let operands = self.syntax.list(&items[1..], self.syntax.position(call));
        let mut data = Data::new();
        let mut quoted = HashMap::new();
        let argument = self
            .syntax
            .quote(operands, &mut quoted, &mut |datum| data.push(datum));
        let result = runner.call(module, resolve::MACRO_ENTRY, &mut data, argument);
        let result = result.map_err(|fault| self.macro_failed(definition, call, fault))?;

        let position = self.syntax.position(call);
        Ok(self.syntax.forms_of(&data, quoted, position)[result])
    }

    /// The runner's number for the module of a macro. The module is made again if a function that
    /// it uses has been redefined since.
    fn load_macro(
        &mut self,
        definition: &Rc<Definition>,
        call: Form,
        order: Order,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<usize> {
        let still_means = |&(name, defined): &(Spelling, Option<Order>)| {
            let now = self
                .definitions
                .operators
                .get(name)
                .and_then(|operator| operator.definition_at(order));
            now.map(|now| now.order) == defined
        };
        if let Some(loaded) = self.macros.loaded.get(&definition.order)
            && loaded.relies_on.iter().all(still_means)
        {
            return Ok(loaded.module);
        }
        if self.macros.compiling.contains(&definition.order) {
            let name = self.syntax.show(definition.name);
            return Err(self.syntax.error(
                call,
                format!("the macro `{name}` is needed to compile its own definition"),
            ));
        }
        self.macros.compiling.push(definition.order);
        let resolved = resolve::resolve(self, runner, Goal::Macro(definition, order));
        self.macros.compiling.pop();
        if let Some(error) = resolved.diagnostics.into_iter().find(Diagnostic::is_error) {
            return Err(error);
        }
        let module = (self.backend)(resolved.program, self.source_records())?;
        let module = runner
            .load(module)
            .map_err(|fault| self.macro_failed(definition, call, fault))?;
        self.macros.loaded.insert(
            definition.order,
            LoadedMacro {
                module,
                relies_on: resolved.relies_on,
            },
        );
        Ok(module)
    }

    fn macro_failed(&self, definition: &Definition, call: Form, fault: MacroFault) -> Diagnostic {
        let name = self.syntax.show(definition.name);
        let message = format!("while expanding `{name}`: {}", fault.message);
        let help = fault.place(&self.sources);
        self.syntax.error(call, message).with_help(help)
    }
}

//! Runs the program's macros. Each is compiled, with the functions that it reaches, into a module
//! of its own, which the caller runs on the real VM. A call is expanded once, however often the
//! code around it is resolved.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use tlisp_isa::{Data, DataId, Datum, Module, Position};

use crate::definitions::{Definition, Order};
use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::{CODE_DEPTH, EXPANSIONS, FORMS};
use crate::syntax::{Form, Node, Spelling};
use crate::{Compiler, Severity, resolve};

/// Why a macro gave no expansion.
#[derive(Clone, Debug)]
pub struct MacroFault {
    /// The error.
    pub message: String,
    /// Where in the macro's code it arose.
    pub position: Option<Position>,
}

/// The evaluator that the compiler borrows. All modules share their globals.
pub trait MacroRunner {
    /// Loads a module and runs its main function. Returns a number by which `call` can name it.
    fn load(&mut self, module: Module) -> Result<usize, MacroFault>;

    /// Calls an exported function with one argument, and adds the result to `data`. A list from
    /// `data` that the result holds must keep its index, since that is how the user's code keeps
    /// its source positions.
    fn call(
        &mut self,
        module: usize,
        function: &str,
        data: &mut Data,
        argument: DataId,
    ) -> Result<DataId, MacroFault>;
}

struct Loaded {
    module: usize,
    /// The definition that each function name meant when the module was made.
    relies_on: Vec<(Spelling, Order)>,
}

#[derive(Default)]
pub struct Macros {
    loaded: HashMap<Order, Loaded>,
    compiling: Vec<Order>,
    pub expansions: HashMap<Form, Fallible<Form>>,
    /// Where the calls stand. The forms that a macro makes take the position of its call.
    pub call_positions: HashSet<Position>,
    /// Expansions in this compilation.
    pub count: usize,
    /// The limit that this compilation has passed. Nothing is expanded after that.
    pub overrun: Option<Diagnostic>,
}

impl Compiler {
    /// Lets the macro calls that have failed be expanded again, as is right if they were only
    /// interrupted.
    pub fn forget_failed_expansions(&mut self) {
        self.macros
            .expansions
            .retain(|_, expansion| expansion.is_ok());
    }

    pub(crate) fn too_deep(&mut self, form: Form) -> Diagnostic {
        let message =
            format!("expressions or macro expansions are nested more than {CODE_DEPTH} deep");
        self.overrun(form, message)
    }

    pub(crate) fn too_large(&mut self, form: Form) -> Diagnostic {
        self.overrun(
            form,
            format!("the program has more than {FORMS} forms once it is expanded"),
        )
    }

    fn overrun(&mut self, form: Form, message: String) -> Diagnostic {
        let help = (self.macros.count > 0)
            .then(|| "a macro may be expanding into a call of itself without end".into());
        self.macros
            .overrun
            .get_or_insert(self.syntax.error(form, message).with_help(help))
            .clone()
    }

    pub(crate) fn expand_macro(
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
        let (mut data, mut quoted) = (Data::new(), HashMap::new());
        let argument = self
            .syntax
            .quote(operands, &mut quoted, &mut |datum| data.push(datum));
        let result = runner.call(module, resolve::MACRO_ENTRY, &mut data, argument);
        let result = result.map_err(|fault| self.macro_failed(definition, call, fault))?;

        let originals: HashMap<DataId, Form> =
            quoted.into_iter().map(|(form, id)| (id, form)).collect();
        let mut forms = cranelift_entity::PrimaryMap::<DataId, Form>::new();
        let position = self.syntax.position(call);
        for (id, datum) in &data {
            let parts =
                |items: &[DataId]| items.iter().map(|item| forms[*item]).collect::<Vec<_>>();
            let form = match (originals.get(&id), datum) {
                (Some(original), _) => *original,
                (_, Datum::Nil) => self.syntax.list(&[], position),
                (_, Datum::Symbol(name)) => self.syntax.symbol(name, false, position),
                (_, Datum::List(items, tail)) => {
                    self.syntax
                        .dotted(parts(items), Some(forms[*tail]), position)
                }
                (_, Datum::Vector(items)) => {
                    self.syntax.add(Node::Vector(parts(items).into()), position)
                }
                (_, atom) => self.syntax.add(Node::Atom(atom.clone()), position),
            };
            forms.push(form);
        }
        Ok(forms[result])
    }

    fn load_macro(
        &mut self,
        definition: &Rc<Definition>,
        call: Form,
        order: Order,
        runner: &mut dyn MacroRunner,
    ) -> Fallible<usize> {
        let still_means = |&(name, defined): &(Spelling, Order)| {
            let now = self
                .definitions
                .operators
                .get(name)
                .and_then(|operator| operator.definition_at(order));
            now.map_or(Order::MAX, |now| now.order) == defined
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
        let resolved = resolve::resolve(self, runner, resolve::Goal::Macro(definition, order));
        self.macros.compiling.pop();
        if let Some(error) = resolved
            .diagnostics
            .into_iter()
            .find(|found| found.severity == Severity::Error)
        {
            return Err(error);
        }
        let module = self.generate(resolved.program, false)?;
        let module = runner
            .load(module)
            .map_err(|fault| self.macro_failed(definition, call, fault))?;
        self.macros.loaded.insert(
            definition.order,
            Loaded {
                module,
                relies_on: resolved.relies_on,
            },
        );
        Ok(module)
    }

    fn macro_failed(&self, definition: &Definition, call: Form, fault: MacroFault) -> Diagnostic {
        let message = format!(
            "while expanding `{}`: {}",
            self.syntax.show(definition.name),
            fault.message
        );
        let place = |at: Position| {
            format!(
                "{}:{}:{}",
                self.sources[at.source as usize].path.display(),
                at.line,
                at.column
            )
        };
        self.syntax.error(call, message).with_help(
            fault
                .position
                .map(|at| format!("the macro failed at {}", place(at))),
        )
    }
}

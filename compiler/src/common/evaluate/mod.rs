//! Runs macros in the compiler, by walking their nodes. It needs no linking and no VM, and so takes
//! microseconds where those take milliseconds.
//!
//! It has only what cannot have an effect: no store, global variable or stream. At anything else it
//! stops, and the macro can then run on a VM as if this had never been tried.

mod builtins;
mod primitives;
mod value;

use tlisp_isa::{FuncId, Position};

pub use self::builtins::knows;
pub use self::value::Val;
use super::Session;
use super::node::{FunctionName, Node};
use crate::ir::{Expr, ExprKind, Label, Var};
use crate::syntax::stack::recurse;
use crate::syntax::{Form, Name};

/// A longer run is quicker on a VM, and this bounds the arenas.
const MOST_STEPS: usize = 2_000_000;
const DEEPEST_CALL: usize = 5_000;

/// The features that only a running program can have. Without them, the library's code gives the
/// right answer for all that this evaluator can hold.
const ABSENT: &[&str] = &[
    "%push-handlers",
    "%make-generic",
    "%make-class",
    "%instances",
    "%open-names",
    "%define-now",
];

/// Why an evaluation has no value.
pub enum Stop {
    /// It needs more than this evaluator has.
    Beyond,
    /// The code has raised an error, with this message.
    Error(String),
    Leave(Label, Val),
    Throw(Val),
}

pub type Outcome = Result<Val, Stop>;

/// The index of the innermost binding.
type Bindings = Option<usize>;

#[derive(Default)]
pub struct Machine {
    pairs: Vec<(Val, Val)>,
    rows: Vec<Vec<Val>>,
    bindings: Vec<(Var, Val, Bindings)>,
    steps: usize,
    depth: usize,
    /// How many runs are under way. The arenas are emptied when the last one ends.
    runs: usize,
    /// The position that new forms take.
    position: Option<Position>,
    truth: Option<Name>,
    /// Whether the code that was started is the program's, which may rely on any feature.
    is_cautious: bool,
}

impl Session<'_> {
    /// Calls the function of a macro, and returns the expansion.
    pub(super) fn run_expander(&mut self, expander: Expr, call: Form) -> Result<Form, Stop> {
        self.run(expander, call, |this| {
            let function = this.evaluate(expander, None, false)?;
            this.apply(function, vec![this.val_of(call), Val::Environment], false)
        })
    }

    /// The value of a node that needs no variable, whose source is `form`.
    pub(super) fn run_closed(&mut self, expr: Expr, form: Form) -> Result<Form, Stop> {
        self.run(expr, form, |this| this.evaluate(expr, None, false))
    }

    fn run(
        &mut self,
        code: Expr,
        place: Form,
        work: impl FnOnce(&mut Self) -> Outcome,
    ) -> Result<Form, Stop> {
        let position = self
            .syntax
            .position(place)
            .or(self.context.position)
            .filter(|_| !self.context.is_library);
        let is_cautious = self
            .node(code)
            .inner_function()
            .is_none_or(|it| !self.code.functions[it].library);
        let outer_position = std::mem::replace(&mut self.machine.position, position);
        let was_cautious = std::mem::replace(&mut self.machine.is_cautious, is_cautious);
        self.machine.runs += 1;
        let result = work(self).and_then(|value| self.form_of(value));
        let machine = &mut self.machine;
        machine.runs -= 1;
        machine.position = outer_position;
        machine.is_cautious = was_cautious;
        if machine.runs == 0 {
            machine.pairs.clear();
            machine.rows.clear();
            machine.bindings.clear();
            machine.steps = 0;
        }
        result
    }

    fn spend(&mut self) -> Result<(), Stop> {
        self.machine.steps += 1;
        if self.machine.steps < MOST_STEPS {
            Ok(())
        } else {
            Err(Stop::Beyond)
        }
    }

    fn with(&mut self, variable: Var, value: Val, outer: Bindings) -> Bindings {
        self.machine.bindings.push((variable, value, outer));
        Some(self.machine.bindings.len() - 1)
    }

    fn place_of(&mut self, variable: Var, mut bindings: Bindings) -> Result<&mut Val, Stop> {
        loop {
            let index = bindings.ok_or(Stop::Beyond)?;
            let (bound, _, outer) = self.machine.bindings[index];
            if bound == variable {
                return Ok(&mut self.machine.bindings[index].1);
            }
            bindings = outer;
        }
    }

    fn evaluate_all(&mut self, exprs: &[Expr], bindings: Bindings) -> Result<Vec<Val>, Stop> {
        exprs
            .iter()
            .map(|expr| self.evaluate(*expr, bindings, false))
            .collect()
    }

    /// The first value of a node, or `all` of them.
    fn evaluate(&mut self, expr: Expr, bindings: Bindings, all: bool) -> Outcome {
        self.spend()?;
        match *self.node(expr) {
            Node::Plain(ExprKind::Local(variable)) => self.place_of(variable, bindings).copied(),
            Node::Quote { datum, .. } => Ok(self.val_of(datum)),
            ref node => {
                let node = node.clone();
                recurse(|| self.evaluate_node(node, bindings, all))
            }
        }
    }

    fn evaluate_node(&mut self, node: Node, mut bindings: Bindings, all: bool) -> Outcome {
        match node {
            Node::Plain(kind) => self.evaluate_plain(kind, bindings, all),
            Node::Quote { datum, .. } => Ok(self.val_of(datum)),
            Node::Call(name, arguments) => {
                let arguments = self.evaluate_all(&arguments, bindings)?;
                self.call_by_name(name, arguments, all)
            }
            Node::LocalCall(function, arguments) => {
                let arguments = self.evaluate_all(&arguments, bindings)?;
                self.apply(Val::Closure(function, bindings), arguments, all)
            }
            Node::Inlined(_, arguments, body) => {
                for (variable, argument) in arguments.iter() {
                    let value = self.evaluate(*argument, bindings, false)?;
                    bindings = self.with(*variable, value, bindings);
                }
                self.evaluate(body, bindings, all)
            }
            Node::Function(name) if knows(self.text(name.symbol)) => Ok(Val::Symbol(name.symbol)),
            Node::Function(name) => Ok(Val::Closure(self.latest_definition(name)?, None)),
            Node::Lookup(kind, name) => {
                let name = self.evaluate(name, bindings, false)?;
                self.look_up(kind, name)
            }
            Node::IfUses(name, _, otherwise)
                if !self.machine.is_cautious || ABSENT.contains(&self.text(name)) =>
            {
                self.evaluate(otherwise, bindings, all)
            }
            Node::Values { values, is_lazy } => {
                let wanted = if is_lazy && !all {
                    &values[..1]
                } else {
                    &values
                };
                let values = self.evaluate_all(wanted, bindings)?;
                let values = self.values(values);
                Ok(self.taken(values, all))
            }
            Node::BindValues(variables, producer, body) => {
                let values = self.evaluate(producer, bindings, true)?;
                for (index, variable) in variables.iter().enumerate() {
                    bindings = self.with(*variable, self.nth_value(values, index), bindings);
                }
                self.evaluate(body, bindings, all)
            }
            Node::Send(_, producer) => self.evaluate(producer, bindings, true),
            Node::Receive(_, sent) => self
                .evaluate(sent, bindings, false)
                .map(|values| self.taken(values, all)),
            Node::IfUses(..)
            | Node::FunctionOrNil(_)
            | Node::SetFunction(..)
            | Node::Define(..) => Err(Stop::Beyond),
        }
    }

    fn taken(&self, values: Val, all: bool) -> Val {
        if all {
            values
        } else {
            self.nth_value(values, 0)
        }
    }

    fn evaluate_plain(&mut self, kind: ExprKind, mut bindings: Bindings, all: bool) -> Outcome {
        match kind {
            ExprKind::Nil => Ok(Val::Nil),
            ExprKind::Int(number) => Ok(Val::Int(number.into())),
            ExprKind::Unsupplied => Ok(Val::Unsupplied),
            ExprKind::SetLocal(variable, value) => {
                let value = self.evaluate(value, bindings, false)?;
                *self.place_of(variable, bindings)? = value;
                Ok(value)
            }
            ExprKind::If(test, then, otherwise) => {
                let holds = self.evaluate(test, bindings, false)? != Val::Nil;
                self.evaluate(if holds { then } else { otherwise }, bindings, all)
            }
            ExprKind::Or(first, second) => match self.evaluate(first, bindings, false)? {
                Val::Nil => self.evaluate(second, bindings, all),
                value => Ok(value),
            },
            ExprKind::Seq(steps) => {
                let (last, before) = steps.split_last().ok_or(Stop::Beyond)?;
                self.evaluate_all(before, bindings)?;
                self.evaluate(*last, bindings, all)
            }
            ExprKind::Let(bound, body) => {
                for (variable, value) in bound {
                    let value = self.evaluate(value, bindings, false)?;
                    bindings = self.with(variable, value, bindings);
                }
                self.evaluate(body, bindings, all)
            }
            ExprKind::While(test, body) => {
                while self.evaluate(test, bindings, false)? != Val::Nil {
                    self.evaluate(body, bindings, false)?;
                }
                Ok(Val::Nil)
            }
            ExprKind::Block(label, body) => match self.evaluate(body, bindings, all) {
                Err(Stop::Leave(left, values)) if left == label => Ok(self.taken(values, all)),
                outcome => outcome,
            },
            ExprKind::Leave(label, value) => {
                Err(Stop::Leave(label, self.evaluate(value, bindings, true)?))
            }
            ExprKind::Prim(prim, operands) => {
                let operands = self.evaluate_all(&operands, bindings)?;
                self.primitive(prim, &operands)
            }
            ExprKind::List(items) => {
                let items = self.evaluate_all(&items, bindings)?;
                Ok(self.list_of(&items, Val::Nil))
            }
            ExprKind::Vector(items) => {
                let items = self.evaluate_all(&items, bindings)?;
                self.make_vector(tlisp_isa::Shape::Vector, &items)
            }
            ExprKind::Closure(function) => Ok(Val::Closure(function, bindings)),
            ExprKind::Call(function, parameters) => {
                let parameters = self.evaluate_all(&parameters, bindings)?;
                self.enter(function, parameters, bindings, all)
            }
            ExprKind::CallValue(operands) => {
                let mut arguments = self.evaluate_all(&operands, bindings)?;
                let function = arguments.remove(0);
                self.apply(function, arguments, all)
            }
            ExprKind::Apply(function, arguments) => {
                let function = self.evaluate(function, bindings, false)?;
                let arguments = self.evaluate(arguments, bindings, false)?;
                let arguments = self.list_items(arguments)?;
                self.apply(function, arguments, all)
            }
            ExprKind::Try(function) => match self.enter(function, Vec::new(), bindings, all) {
                Err(Stop::Throw(signal)) => Ok(signal),
                outcome => outcome,
            },
            _ => Err(Stop::Beyond),
        }
    }

    fn latest_definition(&mut self, name: FunctionName) -> Result<FuncId, Stop> {
        let own = self
            .definitions
            .get(&name)
            .and_then(|all| all.last().copied());
        self.machine.is_cautious |= own.is_some();
        // The library's function is resolved now, which may expand macros in a run of their own.
        own.or_else(|| self.library_function(name))
            .ok_or(Stop::Beyond)
    }

    fn call_by_name(&mut self, name: FunctionName, arguments: Vec<Val>, all: bool) -> Outcome {
        if let Some(outcome) = self.call_builtin(name, &arguments) {
            return outcome.map(|values| self.taken(values, all));
        }
        let function = self.latest_definition(name)?;
        self.apply(Val::Closure(function, None), arguments, all)
    }

    fn apply(&mut self, function: Val, mut arguments: Vec<Val>, all: bool) -> Outcome {
        let (function, bindings) = match function {
            Val::Closure(function, bindings) => (function, bindings),
            Val::Symbol(name) => return self.call_by_name(name.into(), arguments, all),
            _ => return Err(Stop::Beyond),
        };
        let arity = self.code.functions[function].arity;
        if !arity.accepts(arguments.len()) {
            return Err(Stop::Error(
                arity.mismatch(&self.code.functions[function].name, arguments.len()),
            ));
        }
        let positional = (arity.required + arity.optional) as usize;
        let further = arguments.split_off(positional.min(arguments.len()));
        arguments.resize(positional, Val::Unsupplied);
        if arity.rest {
            arguments.push(self.list_of(&further, Val::Nil));
        }
        self.enter(function, arguments, bindings, all)
    }

    fn enter(
        &mut self,
        function: FuncId,
        parameters: Vec<Val>,
        mut bindings: Bindings,
        all: bool,
    ) -> Outcome {
        if self.machine.depth == DEEPEST_CALL {
            return Err(Stop::Beyond);
        }
        for (index, value) in parameters.into_iter().enumerate() {
            bindings = self.with(
                self.code.functions[function].parameters[index],
                value,
                bindings,
            );
        }
        self.machine.depth += 1;
        let outcome = self.evaluate(self.code.functions[function].body, bindings, all);
        self.machine.depth -= 1;
        outcome
    }

    fn look_up(&mut self, kind: Name, name: Val) -> Outcome {
        let form = self.form_of(name)?;
        let kind = self.text(kind).to_owned();
        let record = self
            .function_name(form)
            .ok()
            .and_then(|name| self.record(&kind, name));
        record.map_or(Ok(Val::Nil), |record| {
            self.evaluate(record.value, None, false)
        })
    }
}

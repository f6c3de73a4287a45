//! Makes the IR of what has been reached: binds each call to its function or its cell, fills in the
//! optional arguments, and has `packing` pack and unpack multiple values.

mod packing;

use cranelift_entity::{EntitySet, SecondaryMap};
use hashbrown::HashMap;
use smallvec::smallvec;
use tlisp_isa::{Arity, CALL_HOOK, DataId, Datum, FuncId, GlobalId, Position, Prim, function_cell};

use super::Goal;
use super::discover::Reached;
use super::tables::Table;
use super::values::Flows;
use crate::common::Image;
use crate::common::node::{Channel, FunctionName, Node};
use crate::ir::{Expr, ExprKind, Exprs, Ir, IrFunction, LIBRARY_PREFIX, Label, Var};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

/// How many values the code around a node takes.
#[derive(Clone, Copy, PartialEq)]
enum Taken {
    One,
    All,
}

struct Lowerer<'a> {
    image: &'a Image,
    reached: &'a Reached,
    flows: &'a Flows,
    program: Ir,
    position: Option<Position>,
    functions: HashMap<FuncId, FuncId>,
    /// The functions that have their place in the IR, and no body yet.
    pending: Vec<FuncId>,
    variables: SecondaryMap<Var, Option<Var>>,
    blocks: HashMap<Label, (Label, Taken)>,
    globals: HashMap<String, GlobalId>,
    /// The image's globals that the IR has.
    mentioned: EntitySet<GlobalId>,
    cells: HashMap<FunctionName, GlobalId>,
    /// The cells that may get a function which is not known here.
    unknown_cells: Vec<GlobalId>,
    quoted: HashMap<Form, DataId>,
    /// The constants that have no identity.
    atoms: HashMap<Datum, DataId>,
    warnings: Vec<Diagnostic>,
}

pub fn lower(image: &mut Image, reached: &Reached, flows: &Flows) -> Ir {
    let mut lowerer = Lowerer {
        image,
        reached,
        flows,
        program: Ir::default(),
        position: None,
        functions: HashMap::new(),
        pending: Vec::new(),
        variables: SecondaryMap::new(),
        blocks: HashMap::new(),
        globals: HashMap::new(),
        mentioned: EntitySet::new(),
        cells: HashMap::new(),
        unknown_cells: Vec::new(),
        quoted: HashMap::new(),
        atoms: HashMap::new(),
        warnings: Vec::new(),
    };
    lowerer.main();
    let Lowerer {
        mut program,
        unknown_cells,
        warnings,
        ..
    } = lowerer;
    program
        .cells
        .retain(|cell, _| !unknown_cells.contains(cell) && reached.goal == Goal::Program);
    image.diagnostics.extend(warnings);
    program
}

impl Lowerer<'_> {
    fn main(&mut self) {
        let body = self.add(ExprKind::Nil);
        let main = self.program.functions.push(IrFunction {
            name: "top level".to_owned(),
            position: None,
            exported: false,
            lifted: false,
            needs_caller_frame: false,
            library: false,
            is_specialised: false,
            operator: None,
            arity: Arity::default(),
            parameters: Vec::new(),
            body,
        });
        let statements = self.lower(self.reached.main, Taken::One);
        let mut steps = self.fill_first_cells();
        self.finish_functions();
        // A first value may lead to further globals.
        let mut first_values = HashMap::new();
        while let Some(&global) = (self.reached.globals.items.iter()).find(|it| {
            self.mentioned.contains(**it)
                && self.reached.first_values.contains_key(*it)
                && !first_values.contains_key(*it)
        }) {
            first_values.insert(
                global,
                self.lower(self.reached.first_values[&global], Taken::One),
            );
            self.finish_functions();
        }
        let mut values: Vec<_> = first_values.into_iter().collect();
        values.sort_by_key(|(global, _)| *global);
        let mut values: Vec<_> = values
            .into_iter()
            .map(|(global, value)| (self.global(global), Some(value)))
            .collect();
        for index in 0..values.len() {
            self.initialise(index, &mut values, &mut steps);
        }
        steps.push(statements);
        self.program.functions[main].body = self.program.sequence(steps);
    }

    /// Gives the hook its name, and each cell the function that it has before any statement.
    fn fill_first_cells(&mut self) -> Vec<Expr> {
        let mut steps = Vec::new();
        if let Some(hook) = self.reached.hook {
            let hook = self.function(hook);
            self.program.functions[hook].name = CALL_HOOK.to_owned();
            let holder = self.named_global(format!("{LIBRARY_PREFIX}%call-hook"));
            let closure = self.add(ExprKind::Closure(hook));
            steps.push(self.add(ExprKind::SetGlobal(holder, closure)));
        }
        for &name in &self.reached.cells.items {
            let is_defined_later =
                self.reached.goal == Goal::Program && self.image.definitions.contains_key(&name);
            if let Some(function) = self
                .reached
                .targets
                .get(&name)
                .filter(|_| !is_defined_later)
            {
                let cell = self.cell(name);
                let is_bound = self.add(ExprKind::Bound(cell));
                let assignment = self.fill_cell(name, *function);
                steps.push(self.add(ExprKind::Or(is_bound, assignment)));
            }
        }
        steps
    }

    /// Gives a global of the library its first value, after those that the code of that reads.
    fn initialise(
        &mut self,
        index: usize,
        values: &mut [(GlobalId, Option<Expr>)],
        steps: &mut Vec<Expr>,
    ) {
        let (global, value) = &mut values[index];
        let global = *global;
        let Some(value) = value.take() else { return };
        let mut seen = EntitySet::new();
        let mut pending = vec![value];
        let mut read = Vec::new();
        while let Some(root) = pending.pop() {
            for kind in self.program.walk(root) {
                match *kind {
                    ExprKind::Global(other) => {
                        read.extend(values.iter().position(|(it, _)| *it == other))
                    }
                    ExprKind::Call(callee, _)
                    | ExprKind::Try(callee)
                    | ExprKind::Closure(callee)
                        if seen.insert(callee) =>
                    {
                        pending.push(self.program.functions[callee].body);
                    }
                    _ => {}
                }
            }
        }
        for other in read {
            self.initialise(other, values, steps);
        }
        let is_bound = self.program.add(ExprKind::Bound(global));
        let assignment = self.program.add(ExprKind::SetGlobal(global, value));
        steps.push(self.program.add(ExprKind::Or(is_bound, assignment)));
    }

    fn finish_functions(&mut self) {
        while let Some(function) = self.pending.pop() {
            let source = &self.image.code.functions[function];
            let parameters = source
                .parameters
                .iter()
                .map(|it| self.variable(*it))
                .collect();
            let body = self.lower(source.body, self.taken_by(Channel::Function(function)));
            let lowered = &mut self.program.functions[self.functions[&function]];
            lowered.parameters = parameters;
            lowered.body = body;
        }
    }

    fn add(&mut self, kind: ExprKind) -> Expr {
        self.program.exprs.push((kind, self.position))
    }

    fn prim<const N: usize>(&mut self, prim: Prim, operands: [ExprKind; N]) -> Expr {
        let operands = operands.into_iter().map(|kind| self.add(kind)).collect();
        self.add(ExprKind::Prim(prim, operands))
    }

    fn function(&mut self, function: FuncId) -> FuncId {
        *self.functions.entry(function).or_insert_with(|| {
            self.pending.push(function);
            let body = self.program.add(ExprKind::Nil);
            self.program.functions.push(IrFunction {
                body,
                ..self.image.code.functions[function].clone()
            })
        })
    }

    fn variable(&mut self, variable: Var) -> Var {
        let name = &self.image.code.variables[variable];
        *self.variables[variable].get_or_insert_with(|| self.program.variables.push(name.clone()))
    }

    fn named_global(&mut self, name: String) -> GlobalId {
        *self
            .globals
            .entry(name)
            .or_insert_with_key(|name| self.program.globals.push(name.clone()))
    }

    fn global(&mut self, global: GlobalId) -> GlobalId {
        self.mentioned.insert(global);
        self.named_global(match self.image.globals[global].symbol {
            Some(name) if name.library => format!("{LIBRARY_PREFIX}{}", self.image.text(name)),
            Some(name) => self.image.syntax.spelling_at_run_time(name),
            None => format!("{LIBRARY_PREFIX}load-time value {}", global.as_u32()),
        })
    }

    fn cell(&mut self, name: FunctionName) -> GlobalId {
        if let Some(known) = self.cells.get(&name) {
            return *known;
        }
        let spelling = self.image.syntax.spelling_at_run_time(name.symbol);
        let spelling = if name.is_setf {
            format!("(SETF {spelling})")
        } else {
            spelling
        };
        let cell = self.named_global(function_cell(&spelling));
        self.cells.insert(name, cell);
        cell
    }

    fn fill_cell(&mut self, name: FunctionName, function: FuncId) -> Expr {
        let cell = self.cell(name);
        let function = self.function(function);
        self.program.cells.entry(cell).or_default().push(function);
        let closure = self.add(ExprKind::Closure(function));
        self.add(ExprKind::SetGlobal(cell, closure))
    }

    fn atom(&mut self, datum: Datum) -> DataId {
        intern(&mut self.atoms, &mut self.program, datum)
    }

    fn constant(&mut self, datum: Form) -> ExprKind {
        let Self {
            image,
            quoted,
            atoms,
            program,
            ..
        } = self;
        let id = image
            .syntax
            .quote(datum, quoted, &mut |datum| intern(atoms, program, datum));
        // A string is one object, however often its form is compiled.
        if matches!(image.syntax.node(datum), FormNode::Atom(Datum::String(_))) {
            quoted.insert(datum, id);
        }
        ExprKind::Const(id)
    }

    fn taken_by(&self, channel: Channel) -> Taken {
        if self.flows.is_wanted(channel) {
            Taken::All
        } else {
            Taken::One
        }
    }

    fn lower_all(&mut self, exprs: &[Expr]) -> Exprs {
        exprs
            .iter()
            .map(|expr| self.lower(*expr, Taken::One))
            .collect()
    }

    fn lower(&mut self, expr: Expr, taken: Taken) -> Expr {
        let (node, position) = &self.image.nodes[expr];
        let outer = std::mem::replace(&mut self.position, *position);
        let lowered = recurse(|| self.lower_node(node, taken));
        self.position = outer;
        lowered
    }

    fn lower_node(&mut self, node: &Node, taken: Taken) -> Expr {
        let kind = match *node {
            Node::Plain(ref kind) => return self.lower_plain(kind.clone(), taken),
            Node::Quote { datum, .. } => self.constant(datum),
            Node::Call(name, ref arguments) => {
                let arguments = self.lower_all(arguments);
                let call = self.call_named(name, arguments);
                return self.receive(self.reached.channel_of(name), call, taken);
            }
            Node::LocalCall(function, ref arguments) => {
                let arguments = self.lower_all(arguments);
                let call = self.call(function, arguments);
                return self.receive(Channel::Function(function), call, taken);
            }
            Node::Lookup(kind, name) => {
                let table = self
                    .reached
                    .table(Table::Records(kind))
                    .expect("each lookup has been discovered");
                ExprKind::Call(self.function(table), self.lower_all(&[name]))
            }
            Node::Inlined(_, ref arguments, body) => {
                let bound = self.lower_bindings(arguments);
                let body = self.lower(body, taken);
                return self.inlined(bound, body);
            }
            Node::Function(name) => self.function_value(name),
            Node::FunctionOrNil(name) => match self.function_value(name) {
                ExprKind::Global(cell) => {
                    let parts = [ExprKind::Bound(cell), ExprKind::Global(cell), ExprKind::Nil];
                    let [test, value, nil] = parts.map(|kind| self.add(kind));
                    ExprKind::If(test, value, nil)
                }
                ExprKind::Fail(_) => ExprKind::Nil,
                closure => closure,
            },
            Node::SetFunction(name, value) => match *self.image.node(value) {
                Node::Plain(ExprKind::Closure(function)) => return self.fill_cell(name, function),
                _ => {
                    let cell = self.cell(name);
                    self.unknown_cells.push(cell);
                    ExprKind::SetGlobal(cell, self.lower(value, Taken::One))
                }
            },
            Node::Define(name, function) if self.reached.cells.contains(name) => {
                return self.fill_cell(name, function);
            }
            Node::Define(_, function) => {
                let function = self.function(function);
                self.program.functions[function].exported = true;
                ExprKind::Nil
            }
            Node::IfUses(name, then, otherwise) => {
                return self.lower(
                    if self.reached.uses(name) {
                        then
                    } else {
                        otherwise
                    },
                    taken,
                );
            }
            Node::Values {
                ref values,
                is_lazy,
            } => return self.values(values, is_lazy, taken),
            Node::BindValues(ref variables, producer, body) => {
                let variables: Vec<Var> = variables.iter().map(|it| self.variable(*it)).collect();
                let bound = self.bind_values(&variables, producer);
                ExprKind::Let(bound, self.lower(body, taken))
            }
            Node::Send(channel, producer) => return self.lower(producer, self.taken_by(channel)),
            Node::Receive(channel, sent) => {
                let sent = self.lower(sent, Taken::One);
                return self.receive(channel, sent, taken);
            }
        };
        self.add(kind)
    }

    fn lower_bindings(&mut self, bindings: &[(Var, Expr)]) -> Vec<(Var, Expr)> {
        let lower = |(variable, value): &(Var, Expr)| {
            (self.variable(*variable), self.lower(*value, Taken::One))
        };
        bindings.iter().map(lower).collect()
    }

    fn lower_plain(&mut self, mut kind: ExprKind, taken: Taken) -> Expr {
        let mut source = None;
        // How many of the last children give its values, and how many of those are taken.
        let mut tail = (0, taken);
        match &mut kind {
            ExprKind::Local(variable) | ExprKind::SetLocal(variable, _) => {
                *variable = self.variable(*variable)
            }
            ExprKind::Global(global)
            | ExprKind::SetGlobal(global, _)
            | ExprKind::Bound(global)
            | ExprKind::Rebind(global, _) => {
                *global = self.global(*global);
            }
            ExprKind::If(..) => tail.0 = 2,
            ExprKind::Or(..) | ExprKind::Seq(_) => tail.0 = 1,
            ExprKind::Let(bindings, _) => {
                for (variable, _) in bindings {
                    *variable = self.variable(*variable);
                }
                tail.0 = 1;
            }
            ExprKind::Block(label, _) => {
                let lowered = self.program.new_label();
                self.blocks
                    .insert(std::mem::replace(label, lowered), (lowered, taken));
                tail.0 = 1;
            }
            ExprKind::Leave(label, _) => {
                (*label, tail.1) = self.blocks[label];
                tail.0 = 1;
            }
            ExprKind::Closure(function) => *function = self.function(*function),
            ExprKind::Call(function, _) | ExprKind::Try(function) => {
                source = Some(Channel::Function(*function));
                *function = self.function(*function);
            }
            ExprKind::CallValue(_) => source = Some(Channel::AnyValue),
            // It must stay in tail position, so its function passes on whatever it gets.
            ExprKind::Apply(..) => {}
            _ => {}
        }
        let mut children = kind.children_mut();
        let first_in_tail = children.len() - tail.0;
        for (index, child) in children.iter_mut().enumerate() {
            **child = self.lower(
                **child,
                if index < first_in_tail {
                    Taken::One
                } else {
                    tail.1
                },
            );
        }
        drop(children);
        let lowered = self.add(kind);
        source.map_or(lowered, |channel| self.receive(channel, lowered, taken))
    }

    fn function_value(&mut self, name: FunctionName) -> ExprKind {
        match (self.reached.channel_of(name), self.image.refusal(name)) {
            (Channel::Function(function), _) => ExprKind::Closure(self.function(function)),
            (_, Some(refusal)) if !self.is_ever_defined(name) => {
                ExprKind::Fail(self.atom(Datum::String(refusal)))
            }
            _ => ExprKind::Global(self.cell(name)),
        }
    }

    fn is_ever_defined(&self, name: FunctionName) -> bool {
        self.reached.targets.contains_key(&name)
            || self.image.definitions.contains_key(&name)
            || self.image.is_assigned(name)
    }

    fn call_named(&mut self, name: FunctionName, arguments: Exprs) -> Expr {
        if let Channel::Function(function) = self.reached.channel_of(name) {
            return self.call(function, arguments);
        }
        // The arguments come first: one of them may fail, or redefine the function.
        let callee = self.function_value(name);
        // The operands of a macro that is missing need not be forms.
        if matches!(callee, ExprKind::Fail(_)) {
            return self.add(callee);
        }
        let bound: Vec<(Var, Expr)> = arguments
            .into_iter()
            .map(|it| (self.program.temporary(), it))
            .collect();
        let mut operands: Exprs = smallvec![self.add(callee)];
        operands.extend(
            bound
                .iter()
                .map(|(variable, _)| self.add(ExprKind::Local(*variable))),
        );
        let call = self.add(ExprKind::CallValue(operands));
        self.add(ExprKind::Let(bound, call))
    }

    /// A direct call. Optional arguments that are left out, and the rest list, are filled in here.
    fn call(&mut self, function: FuncId, mut arguments: Exprs) -> Expr {
        let callee = &self.image.code.functions[function];
        let arity = callee.arity;
        if !arity.accepts(arguments.len()) {
            let message = arity.mismatch(&callee.name, arguments.len());
            self.warnings.extend(
                self.position
                    .map(|at| Diagnostic::warning(Some(at), message.clone())),
            );
            let kind = ExprKind::Const(self.atom(Datum::Symbol("PROGRAM-ERROR".to_owned())));
            let detail = ExprKind::Vector(smallvec![self.add(kind)]);
            let message = ExprKind::Const(self.atom(Datum::String(message)));
            arguments.push(self.prim(Prim::Raise, [message, detail]));
            return self.add(ExprKind::Seq(arguments));
        }
        let positional = (arity.required + arity.optional) as usize;
        while arguments.len() < positional {
            arguments.push(self.add(ExprKind::Unsupplied));
        }
        if arity.rest {
            let rest: Exprs = arguments.drain(positional..).collect();
            arguments.push(self.add(if rest.is_empty() {
                ExprKind::Nil
            } else {
                ExprKind::List(rest)
            }));
        }
        let function = self.function(function);
        self.add(ExprKind::Call(function, arguments))
    }

    /// An inlined body after its arguments. If it is only primitives that read each parameter once, in
    /// order, before any of them can fail, the arguments take the places of the reads. The analyses then
    /// see `(+ i 1)` in `(1+ i)`.
    fn inlined(&mut self, bound: Vec<(Var, Expr)>, body: Expr) -> Expr {
        let mut reads = Vec::new();
        if self.reads_in_order(body, &bound, &mut reads) && reads.len() == bound.len() {
            for (read, (_, argument)) in reads.into_iter().zip(bound) {
                self.program.exprs[read] = self.program.exprs[argument].clone();
                self.program.exprs[argument].0 = ExprKind::Nil;
            }
            return body;
        }
        if bound.is_empty() {
            body
        } else {
            self.add(ExprKind::Let(bound, body))
        }
    }

    fn reads_in_order(&self, expr: Expr, bound: &[(Var, Expr)], reads: &mut Vec<Expr>) -> bool {
        match self.program.kind(expr) {
            ExprKind::Local(variable) => {
                reads.push(expr);
                bound
                    .get(reads.len() - 1)
                    .is_some_and(|(next, _)| next == variable)
            }
            ExprKind::Prim(_, operands) => {
                operands
                    .iter()
                    .all(|operand| self.reads_in_order(*operand, bound, reads))
                    && reads.len() == bound.len()
            }
            kind => kind.is_constant(),
        }
    }
}

/// Adds a constant. One that has an identity is never shared with another that looks the same.
fn intern(atoms: &mut HashMap<Datum, DataId>, program: &mut Ir, datum: Datum) -> DataId {
    if matches!(
        datum,
        Datum::String(_) | Datum::List(..) | Datum::Vector(_) | Datum::Object(..)
    ) {
        return program.data.push(datum);
    }
    *atoms
        .entry(datum)
        .or_insert_with_key(|datum| program.data.push(datum.clone()))
}

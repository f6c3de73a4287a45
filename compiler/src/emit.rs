//! Writes the bytecode. Local variables are slots of the operand stack, and unreachable code is
//! left out, so the result keeps every rule of the verifier.

use cranelift_entity::{EntityRef, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{
    Arity, FuncId, Function, Module, Op, Position, Prim, Source, Target, Task, limits,
};

use crate::captures::Captures;
use crate::diagnostic::{Diagnostic, Fallible};
use crate::ir::{self, Expr, Kind, Label, Program, Var};
use crate::limits::recurse;
use crate::place::{Plan, Point};

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Push,
    Discard,
    Return,
}

/// The jumps to a place that is still ahead.
type Jumps = Vec<usize>;

struct OpenBlock {
    label: Label,
    usage: Use,
    depth: u32,
    /// Tasks from this number up were spawned inside it.
    first_task: u32,
    exits: Jumps,
}

pub fn emit(
    program: &Program,
    captures: &Captures,
    plan: &Plan,
    sources: Vec<Source>,
) -> Fallible<Module> {
    let mut module = Module {
        sources,
        data: program.data.clone(),
        globals: program.globals.clone(),
        ..Module::default()
    };
    // Stack effects depend on the signatures of callees, so those come first.
    for (id, function) in &program.functions {
        let outer = captures.outer[id].len() as u32;
        let ir::Function {
            ref name,
            exported,
            arity,
            lifted,
            ..
        } = *function;
        let (arity, captures) = if lifted {
            (Arity::exactly(arity.parameters() + outer), 0)
        } else {
            (arity, outer)
        };
        module.functions.push(Function {
            name: name.clone(),
            exported,
            arity,
            captures,
            ..Function::default()
        });
    }
    let mut slots = SecondaryMap::new();
    for id in program.functions.keys() {
        let (code, positions, open_tasks, blocks, task_numbers) = Default::default();
        let mut emitter = Emitter {
            program,
            captures,
            plan,
            module: &module,
            function: id,
            slots: &mut slots,
            code,
            positions,
            depth: 0,
            deepest: 0,
            reachable: true,
            open_tasks,
            blocks,
            task_numbers,
        };
        emitter.function()?;
        (module.functions[id].code, module.functions[id].positions) =
            (emitter.code, emitter.positions);
    }
    Ok(module)
}

struct Emitter<'a> {
    program: &'a Program,
    captures: &'a Captures,
    plan: &'a Plan,
    module: &'a Module,
    function: FuncId,
    /// The instruction that pushes each variable's slot.
    slots: &'a mut SecondaryMap<Var, Option<Op>>,
    code: Vec<Op>,
    positions: Vec<(u32, Position)>,
    depth: u32,
    deepest: u32,
    reachable: bool,
    open_tasks: Vec<Task>,
    blocks: Vec<OpenBlock>,
    task_numbers: HashMap<Expr, Task>,
}

impl Emitter<'_> {
    fn function(&mut self) -> Fallible<()> {
        let function = &self.program.functions[self.function];
        let outer = &self.captures.outer[self.function];
        if function.parameters.len() + outer.len() > limits::PARAMETERS as usize {
            let limit = limits::PARAMETERS;
            let message = format!(
                "`{}` has more than {limit} parameters and captured variables",
                function.name
            );
            return Err(Diagnostic::error(function.position, message));
        }
        for (index, variable) in (0..).zip(outer) {
            let lifted_slot = function.parameters.len() as u32 + index;
            self.slots[*variable] = Some(if function.lifted {
                Op::Local(lifted_slot)
            } else {
                Op::Captured(index)
            });
        }
        self.depth = self.module.functions[self.function].arity.parameters();
        for (slot, parameter) in (0..).zip(&function.parameters) {
            self.slots[*parameter] = Some(Op::Local(slot));
            if self.captures.boxed.contains(*parameter) {
                self.ops([Op::Local(slot), Op::Prim(Prim::MakeBox), Op::SetLocal(slot)]);
            }
        }
        self.expr(function.body, Use::Return);
        if self.deepest > limits::FRAME_SLOTS {
            let limit = limits::FRAME_SLOTS;
            let message = format!(
                "`{}` holds more than {limit} variables and operands at once",
                function.name
            );
            return Err(Diagnostic::error(function.position, message));
        }
        Ok(())
    }

    fn op(&mut self, op: Op) {
        let (pops, pushes) = op.stack_effect(self.module);
        self.depth = self.depth - pops + pushes;
        self.deepest = self.deepest.max(self.depth);
        if self.reachable {
            self.code.push(op);
            self.reachable = !op.is_terminator();
        }
    }

    fn ops(&mut self, ops: impl IntoIterator<Item = Op>) {
        ops.into_iter().for_each(|op| self.op(op));
    }

    /// Emits an instruction that can fail or call, and so may show in a trace.
    fn op_at(&mut self, op: Op, expr: Expr) {
        if self.reachable {
            self.positions.extend(
                self.program
                    .position(expr)
                    .map(|position| (self.code.len() as u32, position)),
            );
        }
        self.op(op);
    }

    /// Emits an instruction whose target is filled in by `land`.
    fn forward(&mut self, op: impl FnOnce(Target) -> Op, jumps: &mut Jumps) {
        jumps.extend(self.reachable.then_some(self.code.len()));
        self.op(op(Target::new(0)));
    }

    fn land(&mut self, jumps: Jumps) {
        let here = Target::new(self.code.len());
        for at in jumps {
            self.reachable |= !matches!(self.code[at], Op::Loop(_));
            self.code[at]
                .target_mut()
                .into_iter()
                .for_each(|target| *target = here);
        }
    }

    fn push_slot(&mut self, variable: Var) {
        self.op(self.slots[variable].expect("a variable is bound before it is used"));
    }

    fn push_outer(&mut self, function: FuncId) {
        self.captures.outer[function]
            .iter()
            .for_each(|variable| self.push_slot(*variable));
    }

    fn deliver(&mut self, usage: Use) {
        match usage {
            Use::Push => {}
            Use::Discard => self.op(Op::Pop),
            Use::Return => self.op(Op::Return),
        }
    }

    /// Drops the slots from `depth` up, but for a value on top that `usage` keeps.
    fn unwind_to(&mut self, depth: u32, usage: Use) {
        match (usage, self.depth - depth) {
            (Use::Push, count @ 2..) => self.op(Op::Slide(count - 1)),
            (Use::Discard, 1) => self.op(Op::Pop),
            (Use::Discard, count @ 2..) => self.ops([Op::Slide(count - 1), Op::Pop]),
            _ => {}
        }
    }

    fn spawn(&mut self, point: Point) {
        // The VM hands over the oldest first, so the call that is needed last is spawned first.
        for expr in self
            .plan
            .spawns
            .get(&point)
            .into_iter()
            .flatten()
            .rev()
            .filter(|_| self.reachable)
            .collect::<Vec<_>>()
        {
            let task = Task::new(self.task_numbers.len());
            self.task_numbers.insert(*expr, task);
            self.open_tasks.push(task);
            self.op(Op::Spawn(task));
        }
    }

    fn expr(&mut self, expr: Expr, usage: Use) {
        let depth = self.depth;
        self.spawn(Point::Before(expr));
        recurse(|| match self.task_numbers.get(&expr).copied() {
            Some(task) => {
                let mut end = Jumps::new();
                self.forward(|end| Op::Request(task, end), &mut end);
                self.evaluate(expr, Use::Push);
                self.depth = depth + 1;
                self.land(end);
                self.op(Op::Free(task));
                self.open_tasks.retain(|open| *open != task);
                self.deliver(usage);
            }
            None => self.evaluate(expr, usage),
        });
        self.depth = depth + u32::from(usage == Use::Push);
    }

    fn evaluate(&mut self, expr: Expr, usage: Use) {
        let depth = self.depth;
        let kind = self.program.kind(expr);
        match *kind {
            Kind::Nil | Kind::Int(_) | Kind::Const(_) | Kind::Local(_) if usage == Use::Discard => {
            }
            Kind::If(test, then, otherwise) => {
                let (mut to_otherwise, mut to_end) = (Jumps::new(), Jumps::new());
                self.branch(test, false, &mut to_otherwise);
                self.expr(then, usage);
                if usage != Use::Discard || !matches!(self.program.kind(otherwise), Kind::Nil) {
                    self.forward(Op::Jump, &mut to_end);
                }
                self.depth = depth;
                self.land(to_otherwise);
                self.expr(otherwise, usage);
                self.land(to_end);
            }
            Kind::Or(first, second) => {
                let mut to_end = Jumps::new();
                self.expr(first, Use::Push);
                self.op(Op::Dup);
                self.forward(Op::JumpIf, &mut to_end);
                self.op(Op::Pop);
                self.expr(
                    second,
                    if usage == Use::Return {
                        usage
                    } else {
                        Use::Push
                    },
                );
                self.depth = depth + 1;
                self.land(to_end);
                self.deliver(usage);
            }
            Kind::Seq(ref statements) => {
                for (index, statement) in statements.iter().enumerate() {
                    self.expr(
                        *statement,
                        if index + 1 == statements.len() {
                            usage
                        } else {
                            Use::Discard
                        },
                    );
                }
            }
            Kind::Let(ref bindings, body) => {
                for &(variable, value) in bindings {
                    self.expr(value, Use::Push);
                    self.ops(
                        self.captures
                            .boxed
                            .contains(variable)
                            .then_some(Op::Prim(Prim::MakeBox)),
                    );
                    self.slots[variable] = Some(Op::Local(self.depth - 1));
                }
                self.expr(body, usage);
                self.unwind_to(depth, usage);
            }
            Kind::While(test, body) => {
                let (start, mut end) = (Target::new(self.code.len()), Jumps::new());
                self.forward(Op::Loop, &mut end);
                self.branch(test, false, &mut end);
                self.expr(body, Use::Discard);
                self.op_at(Op::Jump(start), expr);
                self.land(end);
                self.push_unless_discarded(Op::Nil, usage);
            }
            Kind::Block(label, body) => {
                let first_task = self.task_numbers.len() as u32;
                self.blocks.push(OpenBlock {
                    label,
                    usage,
                    depth,
                    first_task,
                    exits: Jumps::new(),
                });
                self.expr(body, usage);
                let exits = self
                    .blocks
                    .pop()
                    .map(|block| block.exits)
                    .unwrap_or_default();
                self.land(exits);
            }
            Kind::Leave(label, value) => self.leave(label, value),
            Kind::SetLocal(variable, value) if self.captures.boxed.contains(variable) => {
                self.expr(value, Use::Push);
                self.push_slot(variable);
                self.ops([Op::Local(depth), Op::Prim(Prim::SetBox), Op::Pop]);
                self.deliver(usage);
            }
            Kind::SetLocal(variable, value) => {
                let Some(Op::Local(slot)) = self.slots[variable] else {
                    unreachable!("captured and assigned is boxed")
                };
                self.store(value, Op::SetLocal(slot), usage);
            }
            Kind::SetGlobal(global, value) | Kind::Rebind(global, value) => {
                self.store(value, Op::SetGlobal(global), usage);
            }
            Kind::Echo(value) => self.store(value, Op::Echo, usage),
            _ => {
                kind.children()
                    .into_iter()
                    .for_each(|operand| self.expr(operand, Use::Push));
                self.spawn(Point::AfterOperands(expr));
                self.operate(expr, usage == Use::Return);
                self.depth = depth + 1;
                self.deliver(usage);
            }
        }
    }

    fn push_unless_discarded(&mut self, push: Op, usage: Use) {
        if usage != Use::Discard {
            self.op(push);
            self.deliver(usage);
        }
    }

    fn store(&mut self, value: Expr, store: Op, usage: Use) {
        self.expr(value, Use::Push);
        if usage == Use::Discard {
            self.op(store);
        } else {
            self.ops([Op::Dup, store]);
            self.deliver(usage);
        }
    }

    /// Emits the step of an expression whose operands are on the stack.
    fn operate(&mut self, expr: Expr, tail: bool) {
        match *self.program.kind(expr) {
            Kind::Nil => self.op(Op::Nil),
            Kind::Int(number) => self.op(Op::Int(number)),
            Kind::Const(id) => self.op(Op::Const(id)),
            Kind::Unsupplied => self.op(Op::Unsupplied),
            Kind::Local(variable) => {
                self.push_slot(variable);
                self.ops(
                    self.captures
                        .boxed
                        .contains(variable)
                        .then_some(Op::Prim(Prim::Unbox)),
                );
            }
            Kind::Global(global) => self.op_at(Op::Global(global), expr),
            Kind::Bound(global) => self.op(Op::Bound(global)),
            Kind::Prim(prim @ (Prim::Cons | Prim::Equal | Prim::IsNull | Prim::IsPair), _) => {
                self.op(Op::Prim(prim))
            }
            Kind::Prim(prim, _) => self.op_at(Op::Prim(prim), expr),
            Kind::List(ref items) => self.op(Op::List(items.len() as u32)),
            Kind::Vector(ref items) => self.op(Op::Vector(items.len() as u32)),
            Kind::Closure(function) => {
                self.push_outer(function);
                self.op(Op::Closure(function));
            }
            Kind::Call(callee, _) => {
                self.push_outer(callee);
                let replaces_frame = tail && self.program.is_tail_callable(self.function, callee);
                self.op_at(
                    if replaces_frame {
                        Op::TailCall(callee)
                    } else {
                        Op::Call(callee)
                    },
                    expr,
                );
            }
            Kind::Try(callee) => {
                self.push_outer(callee);
                self.op_at(Op::Try(callee), expr);
            }
            Kind::CallValue(ref operands) => {
                let count = operands.len() as u32 - 1;
                self.op_at(
                    if tail {
                        Op::TailCallValue(count)
                    } else {
                        Op::CallValue(count)
                    },
                    expr,
                );
            }
            Kind::Apply(..) => self.op_at(Op::TailApply, expr),
            Kind::Resume(..) => self.op_at(Op::Resume, expr),
            Kind::Continuation => self.op_at(Op::Continuation, expr),
            Kind::Fail(message) => self.op_at(Op::Fail(message), expr),
            _ => unreachable!("`evaluate` emits the forms that steer control"),
        }
    }

    fn leave(&mut self, label: Label, value: Expr) {
        let index = self
            .blocks
            .iter()
            .rposition(|block| block.label == label)
            .expect("other exits became throws");
        let OpenBlock {
            usage,
            depth,
            first_task,
            ..
        } = self.blocks[index];
        // The tasks that this exit passes over are cancelled first, so that its value may be a tail
        // call.
        let open_tasks = self.open_tasks.clone();
        self.ops(
            open_tasks
                .iter()
                .rev()
                .filter(|task| task.as_u32() >= first_task)
                .map(|task| Op::Free(*task)),
        );
        self.open_tasks.retain(|task| task.as_u32() < first_task);
        self.expr(value, usage);
        self.unwind_to(depth, usage);
        let mut exits = std::mem::take(&mut self.blocks[index].exits);
        self.forward(Op::Jump, &mut exits);
        self.blocks[index].exits = exits;
        self.open_tasks = open_tasks;
    }

    /// Jumps if the truth of `test` is `sense`, and falls through otherwise.
    fn branch(&mut self, test: Expr, sense: bool, jumps: &mut Jumps) {
        let is_planned =
            self.plan.tasks.contains(test) || self.plan.spawns.contains_key(&Point::Before(test));
        let mut past = Jumps::new();
        recurse(|| match *self.program.kind(test) {
            Kind::Nil if sense => {}
            Kind::Int(_) | Kind::Const(_) if !sense => {}
            Kind::Nil | Kind::Int(_) | Kind::Const(_) => self.forward(Op::Jump, jumps),
            Kind::Prim(Prim::IsNull, ref operands) if !is_planned => {
                self.branch(operands[0], !sense, jumps)
            }
            Kind::Or(first, second) if !is_planned => {
                self.branch(first, true, if sense { jumps } else { &mut past });
                self.branch(second, sense, jumps);
            }
            Kind::If(first, second, otherwise)
                if !is_planned && matches!(self.program.kind(otherwise), Kind::Nil) =>
            {
                self.branch(first, false, if sense { &mut past } else { jumps });
                self.branch(second, sense, jumps);
            }
            _ => {
                self.expr(test, Use::Push);
                self.forward(if sense { Op::JumpIf } else { Op::JumpUnless }, jumps);
            }
        });
        self.land(past);
    }
}

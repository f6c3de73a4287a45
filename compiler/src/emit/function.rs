//! Chooses the instructions of one function.
//!
//! A task is written as `SPAWN ... REQUEST end; the call; end: FREE`, after Kratica's thesis of
//! 1994; `parallel::place` has chosen the places. The call stands once, where it was written, and
//! the REQUEST jumps over it if another worker has the result. Every path from a SPAWN meets its
//! FREE.

use cranelift_entity::{EntityRef, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::{FuncId, Module, Op, Prim, Task, limits};

use super::assembler::{Assembler, Jumps};
use crate::ir::captures::Captures;
use crate::ir::{Expr, ExprKind, Ir, Label, Var, Variable};
use crate::parallel::Decisions;
use crate::parallel::place::{Placement, SpawnPoint};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::stack::recurse;

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Push,
    Discard,
    Return,
}

struct OpenBlock {
    label: Label,
    usage: Use,
    depth: u32,
    /// Tasks from this number up were spawned inside it.
    first_task: u32,
    exits: Jumps,
}

/// The instruction that pushes each variable's slot. One table serves all functions, since each
/// sets the entries that it uses.
pub type SlotTable = SecondaryMap<Var, Option<Op>>;

struct Emitter<'a, 's> {
    program: &'a Ir,
    captures: &'a Captures,
    placement: &'a Placement,
    lowered: &'a HashMap<Expr, Expr>,
    function: FuncId,
    slots: &'s mut SlotTable,
    code: Assembler<'a>,
    /// The tasks between their SPAWN and their FREE, oldest first.
    open_tasks: Vec<Task>,
    /// The task of the `Fork` whose statement is being written, if there was room for one.
    fork: Option<Task>,
    blocks: Vec<OpenBlock>,
    task_numbers: HashMap<Expr, Task>,
}

/// `module` has the signatures of all functions.
pub fn emit<'a>(
    decisions: &'a Decisions,
    module: &'a Module,
    id: FuncId,
    slots: &mut SlotTable,
) -> Fallible<Assembler<'a>> {
    let function = &decisions.program.functions[id];
    let outer = &decisions.captures.outer[id];
    if function.parameters.len() + outer.len() > limits::PARAMETERS as usize {
        let message = format!(
            "`{}` has more than {} parameters and captured variables",
            function.name,
            limits::PARAMETERS
        );
        return Err(Diagnostic::error(function.position, message));
    }
    let mut emitter = Emitter {
        program: &decisions.program,
        captures: &decisions.captures,
        placement: &decisions.placement,
        lowered: &decisions.lowered,
        function: id,
        slots,
        code: Assembler::new(module, id),
        open_tasks: Vec::new(),
        fork: None,
        blocks: Vec::new(),
        task_numbers: HashMap::new(),
    };
    emitter.prologue();
    emitter.expr(function.body, Use::Return);
    if emitter.code.deepest() > limits::FRAME_SLOTS {
        let message = format!(
            "`{}` holds more than {} variables and operands at once",
            function.name,
            limits::FRAME_SLOTS
        );
        return Err(Diagnostic::error(function.position, message));
    }
    Ok(emitter.code)
}

impl Emitter<'_, '_> {
    /// Gives the parameters and the outer variables their slots, and boxes those that need it.
    fn prologue(&mut self) {
        let function = &self.program.functions[self.function];
        for (index, variable) in (0..).zip(&self.captures.outer[self.function]) {
            self.slots[*variable] = Some(if function.lifted {
                Op::Local(function.parameters.len() as u32 + index)
            } else {
                Op::Captured(index)
            });
        }
        for (slot, &parameter) in (0..).zip(&function.parameters) {
            self.slots[parameter] = Some(Op::Local(slot));
            if self.is_boxed(parameter) {
                self.code
                    .ops([Op::Local(slot), Op::Prim(Prim::MakeBox), Op::SetLocal(slot)]);
            }
        }
    }

    fn is_boxed(&self, variable: Var) -> bool {
        self.captures.boxed.contains(variable)
    }

    fn push_slot(&mut self, variable: Var) {
        self.code
            .op(self.slots[variable].expect("a variable is bound before it is used"));
    }

    /// Pushes the outer variables of a function, for its closure or as its last arguments.
    fn push_outer(&mut self, function: FuncId) {
        for variable in &self.captures.outer[function] {
            self.push_slot(*variable);
        }
    }

    /// Does with the value on top what `usage` asks.
    fn deliver(&mut self, usage: Use) {
        match usage {
            Use::Push => {}
            Use::Discard => self.code.op(Op::Pop),
            Use::Return => self.code.op(Op::Return),
        }
    }

    /// Drops the slots from `depth` up, but for a value on top that `usage` keeps.
    fn unwind_to(&mut self, depth: u32, usage: Use) {
        match (usage, self.code.depth - depth) {
            (Use::Push, count @ 2..) => self.code.op(Op::Slide(count - 1)),
            (Use::Discard, 1) => self.code.op(Op::Pop),
            (Use::Discard, count @ 2..) => self.code.ops([Op::Slide(count - 1), Op::Pop]),
            _ => {}
        }
    }

    fn spawn(&mut self, point: SpawnPoint) {
        if !self.code.is_reachable() {
            return;
        }
        // The VM promotes the oldest latent task first, so the call that is needed last is spawned
        // first.
        for &expr in self.placement.spawns_at(point).iter().rev() {
            self.open_task(expr);
        }
    }

    fn open_task(&mut self, expr: Expr) -> Task {
        let task = Task::new(self.task_numbers.len());
        self.task_numbers.insert(expr, task);
        self.open_tasks.push(task);
        self.code.op(Op::Spawn(task));
        task
    }

    /// Emits an expression, with the SPAWNs that go before it.
    fn expr(&mut self, expr: Expr, usage: Use) {
        let depth = self.code.depth;
        self.spawn(SpawnPoint::Before(expr));
        recurse(|| match self.task_numbers.get(&expr) {
            Some(&task) => self.request(task, expr, usage),
            None => self.evaluate(expr, usage),
        });
        self.code.depth = depth + u32::from(usage == Use::Push);
    }

    /// Emits an expression that has been spawned.
    fn request(&mut self, task: Task, expr: Expr, usage: Use) {
        let depth = self.code.depth;
        let mut end = Jumps::new();
        self.code.forward(|end| Op::Request(task, end), &mut end);
        let stays_in_tail = usage == Use::Return && self.placement.tail_tasks.contains(expr);
        self.evaluate(expr, if stays_in_tail { usage } else { Use::Push });
        self.code.depth = depth + 1;
        self.code.land(end);
        self.code.op(Op::Free(task));
        self.open_tasks.retain(|open| *open != task);
        self.deliver(usage);
    }

    fn evaluate(&mut self, expr: Expr, usage: Use) {
        let position = self.program.position(expr);
        let is_tail = usage == Use::Return;
        // Most expressions are their operands and then one instruction.
        let (op, position) = match *self.program.kind(expr) {
            ExprKind::Nil | ExprKind::Int(_) | ExprKind::Const(_) | ExprKind::Local(_)
                if usage == Use::Discard =>
            {
                return;
            }
            ExprKind::If(test, then, otherwise) => {
                return self.choice(test, then, otherwise, usage);
            }
            ExprKind::Or(first, second) => return self.either(first, second, usage),
            ExprKind::Seq(ref statements) => return self.sequence(statements, usage),
            ExprKind::Let(ref bindings, body) => return self.bind(bindings, body, usage),
            ExprKind::While(..) => {
                self.repeat(expr, None);
                return self.deliver_nil(usage);
            }
            ExprKind::Sharing(repeat, site, diverted) => {
                match self.placement.shared_loops.get(&expr) {
                    Some(&asks_first) => self.shared_loop(repeat, asks_first, site, diverted),
                    None => self.repeat(repeat, None),
                }
                return self.deliver_nil(usage);
            }
            ExprKind::Fork(first, task) => {
                let outer =
                    std::mem::replace(&mut self.fork, self.task_numbers.get(&task).copied());
                self.expr(first, Use::Discard);
                self.fork = outer;
                return self.expr(task, usage);
            }
            ExprKind::IsLent => unreachable!("it stands in a test"),
            ExprKind::Update(_, statement) => {
                return self.expr(*self.lowered.get(&expr).unwrap_or(&statement), usage);
            }
            ExprKind::Join(global, partial) => {
                self.code.op(Op::Join(global, partial));
                return self.deliver_nil(usage);
            }
            ExprKind::Reference(Variable::Local(variable)) => {
                self.push_slot(variable);
                return self.deliver(usage);
            }
            ExprKind::Held(Variable::Local(variable)) => {
                self.push_slot(variable);
                self.code.op(Op::Prim(Prim::OwnsBox));
                return self.deliver(usage);
            }
            ExprKind::Block(label, body) => return self.block(label, body, usage),
            ExprKind::Leave(label, value) => return self.leave(label, value),
            ExprKind::Local(variable) => return self.read_local(variable, usage),
            ExprKind::SetLocal(variable, value) => return self.set_local(variable, value, usage),
            ExprKind::SetGlobal(global, value) | ExprKind::Rebind(global, value) => {
                return self.store(value, Op::SetGlobal(global), usage);
            }
            ExprKind::Echo(value) => return self.store(value, Op::Echo, usage),

            ExprKind::Nil => (Op::Nil, None),
            ExprKind::Int(number) => (Op::Int(number), None),
            ExprKind::Const(id) => (Op::Const(id), None),
            ExprKind::Unsupplied => (Op::Unsupplied, None),
            ExprKind::Global(global) => (Op::Global(global), position),
            ExprKind::Bound(global) => (Op::Bound(global), None),
            ExprKind::Reference(Variable::Global(global)) => (Op::Slot(global), None),
            ExprKind::Held(Variable::Global(global)) => (Op::Held(global), None),
            ExprKind::Prim(prim, _) => (Op::Prim(prim), position.filter(|_| prim.is_traced())),
            ExprKind::List(ref items) => (Op::List(items.len() as u32), None),
            ExprKind::Vector(ref items) => (Op::Vector(items.len() as u32), None),
            ExprKind::Closure(function) => (Op::Closure(function), None),
            ExprKind::Call(callee, _)
                if is_tail && self.program.is_tail_callable(self.function, callee) =>
            {
                (Op::TailCall(callee), position)
            }
            ExprKind::Call(callee, _) => (Op::Call(callee), position),
            ExprKind::CallValue(ref operands) => {
                let call = if is_tail {
                    Op::TailCallValue
                } else {
                    Op::CallValue
                };
                (call(operands.len() as u32 - 1), position)
            }
            ExprKind::Try(callee) => (Op::Try(callee), position),
            ExprKind::Apply(..) => (Op::TailApply, position),
            ExprKind::Resume(..) => (Op::Resume, position),
            ExprKind::Continuation => (Op::Continuation, position),
            ExprKind::Fail(message) => (Op::Fail(message), position),
        };
        let depth = self.code.depth;
        for operand in self.program.kind(expr).children() {
            self.expr(operand, Use::Push);
        }
        self.spawn(SpawnPoint::AfterOperands(expr));
        if let Op::Closure(function)
        | Op::Call(function)
        | Op::TailCall(function)
        | Op::Try(function) = op
        {
            self.push_outer(function);
        }
        self.code.op_at(op, position);
        self.code.depth = depth + 1;
        self.deliver(usage);
    }

    fn choice(&mut self, test: Expr, then: Expr, otherwise: Expr, usage: Use) {
        let depth = self.code.depth;
        let mut to_otherwise = Jumps::new();
        let mut to_end = Jumps::new();
        self.branch(test, false, &mut to_otherwise);
        self.expr(then, usage);
        let otherwise_is_empty =
            usage == Use::Discard && matches!(self.program.kind(otherwise), ExprKind::Nil);
        if !otherwise_is_empty {
            self.code.forward(Op::Jump, &mut to_end);
        }
        self.code.depth = depth;
        self.code.land(to_otherwise);
        self.expr(otherwise, usage);
        self.code.land(to_end);
    }

    fn either(&mut self, first: Expr, second: Expr, usage: Use) {
        let depth = self.code.depth;
        let mut to_end = Jumps::new();
        self.expr(first, Use::Push);
        self.code.op(Op::Dup);
        self.code.forward(Op::JumpIf, &mut to_end);
        self.code.op(Op::Pop);
        // The paths join with a value on the stack, unless the second returns.
        let second_usage = match usage {
            Use::Return => Use::Return,
            Use::Push | Use::Discard => Use::Push,
        };
        self.expr(second, second_usage);
        self.code.depth = depth + 1;
        self.code.land(to_end);
        self.deliver(usage);
    }

    fn sequence(&mut self, statements: &[Expr], usage: Use) {
        for (index, &statement) in statements.iter().enumerate() {
            let is_last = index + 1 == statements.len();
            self.expr(statement, if is_last { usage } else { Use::Discard });
        }
    }

    fn bind(&mut self, bindings: &[(Var, Expr)], body: Expr, usage: Use) {
        let depth = self.code.depth;
        for &(variable, value) in bindings {
            self.expr(value, Use::Push);
            if self.is_boxed(variable) {
                self.code.op(Op::Prim(Prim::MakeBox));
            }
            self.slots[variable] = Some(Op::Local(self.code.depth - 1));
        }
        self.expr(body, usage);
        self.unwind_to(depth, usage);
    }

    /// Emits a `While`. `sharing` is the task that stands for it, and the jumps to its second form.
    fn repeat(&mut self, repeat: Expr, sharing: Option<(Task, &mut Jumps)>) {
        let parts = self.program.kind(repeat).children();
        let start = self.code.here();
        let mut end = Jumps::new();
        self.code.forward(Op::Loop, &mut end);
        if let Some((task, diverts)) = sharing {
            self.code.forward(|to| Op::Share(task, to), diverts);
        }
        self.branch(parts[0], false, &mut end);
        self.expr(parts[1], Use::Discard);
        self.code
            .op_at(Op::Jump(start), self.program.position(repeat));
        self.code.land(end);
    }

    fn shared_loop(&mut self, repeat: Expr, asks_first: bool, site: Var, diverted: Expr) {
        let depth = self.code.depth;
        let task = self.open_task(repeat);
        let mut diverts = Jumps::new();
        let mut end = Jumps::new();
        if asks_first {
            self.code.forward(|to| Op::Share(task, to), &mut diverts);
        }
        self.repeat(repeat, Some((task, &mut diverts)));
        self.code.op(Op::Free(task));
        self.code.forward(Op::Jump, &mut end);

        self.code.depth = depth + 1;
        self.code.land(diverts);
        self.code.op(Op::Free(task));
        self.open_tasks.retain(|open| *open != task);
        self.slots[site] = Some(Op::Local(depth));
        self.expr(diverted, Use::Discard);
        self.code.op(Op::Pop);
        self.code.land(end);
    }

    fn deliver_nil(&mut self, usage: Use) {
        if usage != Use::Discard {
            self.code.op(Op::Nil);
            self.deliver(usage);
        }
    }

    fn block(&mut self, label: Label, body: Expr, usage: Use) {
        self.blocks.push(OpenBlock {
            label,
            usage,
            depth: self.code.depth,
            first_task: self.task_numbers.len() as u32,
            exits: Jumps::new(),
        });
        self.expr(body, usage);
        let block = self.blocks.pop().expect("blocks nest");
        self.code.land(block.exits);
    }

    fn read_local(&mut self, variable: Var, usage: Use) {
        self.push_slot(variable);
        if self.is_boxed(variable) {
            self.code.op(Op::Prim(Prim::Unbox));
        }
        self.deliver(usage);
    }

    fn set_local(&mut self, variable: Var, value: Expr, usage: Use) {
        if self.is_boxed(variable) {
            let value_slot = self.code.depth;
            self.expr(value, Use::Push);
            self.push_slot(variable);
            self.code
                .ops([Op::Local(value_slot), Op::Prim(Prim::SetBox), Op::Pop]);
            self.deliver(usage);
        } else {
            let Some(Op::Local(slot)) = self.slots[variable] else {
                unreachable!("a variable that a closure assigns is boxed")
            };
            self.store(value, Op::SetLocal(slot), usage);
        }
    }

    /// Evaluates `value`, and passes it to an instruction that pops it.
    fn store(&mut self, value: Expr, store: Op, usage: Use) {
        self.expr(value, Use::Push);
        if usage == Use::Discard {
            self.code.op(store);
        } else {
            self.code.ops([Op::Dup, store]);
            self.deliver(usage);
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
        for &task in open_tasks.iter().rev() {
            if task.as_u32() >= first_task {
                self.code.op(Op::Free(task));
            }
        }
        self.open_tasks.retain(|task| task.as_u32() < first_task);
        self.expr(value, usage);
        self.unwind_to(depth, usage);
        let mut exits = std::mem::take(&mut self.blocks[index].exits);
        self.code.forward(Op::Jump, &mut exits);
        self.blocks[index].exits = exits;
        self.open_tasks = open_tasks;
    }

    /// Jumps if the truth of `test` is `sense`, and falls through otherwise.
    fn branch(&mut self, test: Expr, sense: bool, jumps: &mut Jumps) {
        // A test that is a task, or has SPAWNs before it, must go through `expr` whole.
        let has_tasks = self.placement.tasks.contains(test)
            || !self
                .placement
                .spawns_at(SpawnPoint::Before(test))
                .is_empty();
        let mut past = Jumps::new();
        recurse(|| match *self.program.kind(test) {
            ExprKind::Nil if sense => {}
            ExprKind::Int(_) | ExprKind::Const(_) if !sense => {}
            ExprKind::Nil | ExprKind::Int(_) | ExprKind::Const(_) => {
                self.code.forward(Op::Jump, jumps)
            }
            ExprKind::IsLent => {
                let mut lent = Jumps::new();
                if let Some(task) = self.fork {
                    self.code.forward(|to| Op::Share(task, to), &mut lent);
                }
                self.code
                    .forward(Op::Jump, if sense { &mut past } else { jumps });
                self.code.depth += 1;
                self.code.land(lent);
                self.code.op(Op::Pop);
                if sense {
                    self.code.forward(Op::Jump, jumps);
                }
            }
            ExprKind::Prim(Prim::IsNull, ref operands) if !has_tasks => {
                self.branch(operands[0], !sense, jumps)
            }
            ExprKind::Or(first, second) if !has_tasks => {
                self.branch(first, true, if sense { jumps } else { &mut past });
                self.branch(second, sense, jumps);
            }
            ExprKind::If(first, second, otherwise)
                if !has_tasks && matches!(self.program.kind(otherwise), ExprKind::Nil) =>
            {
                self.branch(first, false, if sense { &mut past } else { jumps });
                self.branch(second, sense, jumps);
            }
            _ => {
                self.expr(test, Use::Push);
                self.code
                    .forward(if sense { Op::JumpIf } else { Op::JumpUnless }, jumps);
            }
        });
        self.code.land(past);
    }
}

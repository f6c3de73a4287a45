//! Checks everything that the VM assumes of a module, in one pass over each function:
//!
//! - Every index names something. A constant's parts come before it. No two globals have the same
//!   name.
//! - Main takes nothing. A function that captures values is entered only through a closure.
//! - Every instruction is reachable, and none falls off the end.
//! - The stack has one depth at each instruction, never underflows, and stays within
//!   [`limits::FRAME_SLOTS`].
//! - Loops and tasks are properly nested ranges of code, entered only at their start. The only
//!   backward jump is a `JUMP` to an enclosing `LOOP`.
//! - A task has one `SPAWN`, and at most one `REQUEST`. On every path the `SPAWN` meets at most one
//!   `REQUEST` and then exactly one `FREE`, unless an error unwinds first. Paths that meet agree on
//!   the state of each task.
//! - The code of a task can run elsewhere: it pushes one value, changes no slot below it, reads
//!   only slots that existed at its `SPAWN`, touches no outer task, and leaves only at its end or
//!   by unwinding.
//!
//! Types are not checked here, since the VM checks each value that it uses.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::ops::Deref;

use cranelift_entity::EntityRef;

use crate::op::Operand;
use crate::{Datum, FuncId, Function, Module, Op, Target, Task, limits};

/// A module that has passed [`verify`].
#[derive(Clone, Debug)]
pub struct Verified(Module);

impl Deref for Verified {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.0
    }
}

/// Why a module may not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VerifyError {
    /// The function and the index of the instruction at fault, if the fault is in code.
    pub place: Option<(String, usize)>,
    /// The rule that it breaks.
    pub fault: &'static str,
}

impl fmt::Display for VerifyError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the bytecode is invalid: {}", self.fault)?;
        self.place
            .iter()
            .try_for_each(|(function, pc)| write!(out, ", at instruction {pc} of `{function}`"))
    }
}

impl std::error::Error for VerifyError {}

type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, fault: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(fault) }
}

/// Checks a module against the rules at the top of this file.
pub fn verify(module: Module) -> Result<Verified, VerifyError> {
    check_tables(&module).map_err(|fault| VerifyError { place: None, fault })?;
    for function in module.functions.values() {
        let mut walk = Walk::new(&module, function);
        walk.run().map_err(|fault| VerifyError {
            place: Some((function.name.clone(), walk.pc)),
            fault,
        })?;
    }
    Ok(Verified(module))
}

fn check_tables(module: &Module) -> Checked {
    for (id, datum) in &module.data {
        require(
            datum.parts().all(|part| part < id),
            "a constant holds one that does not come before it",
        )?;
        match datum {
            Datum::BigInt(digits) => require(
                Datum::integer(digits).is_some(),
                "an integer is not made of digits",
            )?,
            Datum::List(items, _) => require(!items.is_empty(), "a list has no items")?,
            _ => {}
        }
    }
    let mut names = HashSet::new();
    require(
        module.globals.values().all(|name| names.insert(name)),
        "two globals have the same name",
    )?;
    let main = module
        .functions
        .get(FuncId::MAIN)
        .ok_or("there is no main function")?;
    require(
        main.arity.parameters() == 0 && main.captures == 0,
        "the main function takes values",
    )?;
    for function in module.functions.values() {
        let taken = function
            .arity
            .parameters()
            .saturating_add(function.captures);
        require(
            taken <= limits::PARAMETERS,
            "a function takes too many values",
        )?;
        require(
            !function.exported || function.captures == 0,
            "an exported function captures values",
        )?;
        require(
            function.positions.is_sorted_by(|a, b| a.0 < b.0),
            "source positions are out of order",
        )?;
        for &(pc, position) in &function.positions {
            let names_a_place = (position.source as usize) < module.sources.len()
                && position.line.min(position.column) > 0;
            require(
                names_a_place && (pc as usize) < function.code.len(),
                "a source position names no place",
            )?;
        }
    }
    Ok(())
}

/// A task between its `SPAWN` and its `FREE`.
#[derive(Clone, Copy, PartialEq)]
struct OpenTask {
    task: Task,
    spawned_at: usize,
    depth_at_spawn: u32,
    requested: bool,
}

#[derive(Clone, PartialEq)]
struct State {
    depth: u32,
    tasks: Vec<OpenTask>,
}

/// A loop or the code of a task.
struct Scope {
    start: usize,
    end: usize,
    /// The state at the start, which backward jumps must match.
    entry: State,
    /// For a task: its own slots begin at `entry.depth`, and of the others it may read this many.
    readable: Option<u32>,
}

struct Walk<'a> {
    module: &'a Module,
    function: &'a Function,
    pc: usize,
    scopes: Vec<Scope>,
    /// For each target still ahead: the state there, and the first instruction that jumps to it.
    arrivals: BTreeMap<usize, (State, usize)>,
    spawned: HashSet<Task>,
    requested: HashSet<Task>,
}

impl<'a> Walk<'a> {
    fn new(module: &'a Module, function: &'a Function) -> Self {
        let (spawned, requested) = Default::default();
        Self {
            module,
            function,
            pc: 0,
            scopes: Vec::new(),
            arrivals: BTreeMap::new(),
            spawned,
            requested,
        }
    }

    fn run(&mut self) -> Checked {
        let mut falling = Some(State {
            depth: self.function.arity.parameters(),
            tasks: Vec::new(),
        });
        for (pc, &op) in self.function.code.iter().enumerate() {
            self.pc = pc;
            let mut state = self.arrive(falling)?;
            self.check_operands(op)?;
            self.step(op, &mut state)?;
            falling = (!op.is_terminator()).then_some(state);
        }
        require(
            falling.is_none() && self.arrivals.is_empty(),
            "control runs past the end of the code",
        )
    }

    /// The state at the current instruction, on which all paths to it must agree.
    fn arrive(&mut self, falling: Option<State>) -> Checked<State> {
        while self.scopes.pop_if(|scope| scope.end == self.pc).is_some() {}
        let Some((state, source)) = self.arrivals.remove(&self.pc) else {
            return falling.ok_or("an instruction is unreachable");
        };
        require(
            self.scopes.last().is_none_or(|scope| scope.start <= source),
            "a jump enters a loop or a task",
        )?;
        falling.map_or(Ok(()), |falling| agree(&falling, &state))?;
        Ok(state)
    }

    fn check_operands(&self, op: Op) -> Checked {
        for operand in op.parts().1 {
            let exists = match operand {
                Operand::Data(id) => self.module.data.is_valid(id),
                Operand::Global(id) => self.module.globals.is_valid(id),
                Operand::Function(id) => self.module.functions.is_valid(id),
                Operand::Target(target) => target.index() <= self.function.code.len(),
                Operand::Task(task) => task.index() < self.function.code.len(),
                Operand::Number(_) => true,
            };
            require(exists, "an operand is out of range")?;
        }
        match op {
            Op::Call(callee) | Op::TailCall(callee) | Op::Try(callee) => require(
                self.module.functions[callee].captures == 0,
                "a closure's function is called directly",
            ),
            Op::Captured(index) => {
                require(index < self.function.captures, "an operand is out of range")
            }
            Op::Fail(id) => require(
                matches!(self.module.data[id], Datum::String(_)),
                "a message is not a string",
            ),
            _ => Ok(()),
        }
    }

    fn tasks_around(&self) -> impl Iterator<Item = &Scope> {
        self.scopes
            .iter()
            .rev()
            .filter(|scope| scope.readable.is_some())
    }

    fn step(&mut self, op: Op, state: &mut State) -> Checked {
        let floor = self
            .tasks_around()
            .next()
            .map_or(0, |task| task.entry.depth);
        let (pops, pushes) = op.stack_effect(self.module);
        require(pops <= state.depth - floor, "the stack underflows")?;
        state.depth -= pops;
        match op {
            Op::Local(slot) => {
                require(slot < state.depth, "a slot is out of range")?;
                let mut tasks = self.tasks_around();
                let visible =
                    tasks.all(|task| slot >= task.entry.depth || Some(slot) < task.readable);
                require(
                    visible,
                    "a task reads a slot that is younger than its SPAWN",
                )?;
            }
            Op::SetLocal(slot) => {
                require(slot < state.depth, "a slot is out of range")?;
                require(slot >= floor, "a task assigns a slot outside itself")?;
            }
            Op::Jump(to) if to.index() <= self.pc => self.jump_back(to, state)?,
            Op::Jump(to) | Op::JumpIf(to) | Op::JumpUnless(to) => {
                self.jump_forward(to, state.clone())?
            }
            Op::Loop(end) => self.enter(end, state, None)?,
            Op::Spawn(task) => {
                require(self.spawned.insert(task), "a task has two SPAWNs")?;
                require(
                    state.tasks.len() < limits::OPEN_TASKS,
                    "too many tasks are open",
                )?;
                let (spawned_at, depth_at_spawn) = (self.pc, state.depth);
                state.tasks.push(OpenTask {
                    task,
                    spawned_at,
                    depth_at_spawn,
                    requested: false,
                });
            }
            Op::Request(task, end) => {
                let index = self.find_open(task, state, "a REQUEST has no SPAWN")?;
                require(self.requested.insert(task), "a task has two REQUESTs")?;
                require(
                    self.tasks_around().count() < limits::TASK_NESTING,
                    "tasks are nested too deeply",
                )?;
                state.tasks[index].requested = true;
                self.jump_forward(
                    end,
                    State {
                        depth: state.depth + 1,
                        tasks: state.tasks.clone(),
                    },
                )?;
                self.enter(end, state, Some(state.tasks[index].depth_at_spawn))?;
            }
            Op::Free(task) => {
                let index = self.find_open(task, state, "a FREE has no SPAWN")?;
                state.tasks.remove(index);
            }
            _ if op.leaves_function() => require(state.tasks.is_empty(), "a SPAWN has no FREE")?,
            _ => {}
        }
        state.depth += pushes;
        require(state.depth <= limits::FRAME_SLOTS, "a frame is too large")
    }

    fn find_open(&self, task: Task, state: &State, fault: &'static str) -> Checked<usize> {
        let index = state
            .tasks
            .iter()
            .position(|open| open.task == task)
            .ok_or(fault)?;
        let is_inner = self
            .tasks_around()
            .next()
            .is_none_or(|around| around.start < state.tasks[index].spawned_at);
        require(is_inner, "a task touches an outer task")?;
        Ok(index)
    }

    fn enter(&mut self, end: Target, state: &State, readable: Option<u32>) -> Checked {
        let (start, end) = (self.pc, end.index());
        let nests = start < end && self.scopes.last().is_none_or(|outer| end <= outer.end);
        require(nests, "loops and tasks are not properly nested")?;
        self.scopes.push(Scope {
            start,
            end,
            entry: state.clone(),
            readable,
        });
        Ok(())
    }

    fn jump_forward(&mut self, to: Target, state: State) -> Checked {
        require(to.index() > self.pc, "only JUMP may go backward")?;
        require(
            self.tasks_around()
                .next()
                .is_none_or(|task| to.index() <= task.end),
            "a jump leaves a task",
        )?;
        let (known, _) = self
            .arrivals
            .entry(to.index())
            .or_insert_with(|| (state.clone(), self.pc));
        agree(known, &state)
    }

    fn jump_back(&self, to: Target, state: &State) -> Checked {
        let mut loops = self
            .scopes
            .iter()
            .rev()
            .take_while(|scope| scope.readable.is_none());
        let scope = loops
            .find(|scope| scope.start == to.index())
            .ok_or("a backward jump has no enclosing LOOP")?;
        agree(&scope.entry, state)
    }
}

fn agree(one: &State, other: &State) -> Checked {
    require(
        one.depth == other.depth,
        "paths meet with different stack depths",
    )?;
    require(
        one.tasks == other.tasks,
        "paths meet with different open tasks",
    )
}

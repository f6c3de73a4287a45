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
//!   by unwinding. If nothing but its `FREE` and a `RETURN` follows, it may also end the function
//!   itself, as by a tail call.
//!
//! Types are not checked here, since the VM checks each value that it uses.

use std::collections::{BTreeMap, HashSet};
use std::fmt;
use std::ops::Deref;

use cranelift_entity::EntityRef;

use crate::data::Datum;
use crate::id::{FuncId, Target, Task};
use crate::limits;
use crate::module::{Function, Module};
use crate::op::{Flow, Op, Operand};
use crate::reduction::PARTIAL_PREFIX;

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
        if let Some((function, pc)) = &self.place {
            write!(out, ", at instruction {pc} of `{function}`")?;
        }
        Ok(())
    }
}

impl std::error::Error for VerifyError {}

/// The error is the rule that was broken.
type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, fault: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(fault) }
}

/// Checks everything that the VM assumes of a module, and reports the first rule that it breaks.
pub fn verify(module: Module) -> Result<Verified, VerifyError> {
    check_tables(&module).map_err(|fault| VerifyError { place: None, fault })?;
    for function in module.functions.values() {
        let mut verifier = Verifier::new(&module, function);
        verifier.run().map_err(|fault| VerifyError {
            place: Some((function.name.clone(), verifier.pc)),
            fault,
        })?;
    }
    Ok(Verified(module))
}

/// Checks all but the code.
fn check_tables(module: &Module) -> Checked {
    check_constants(module)?;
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
        check_signature(function)?;
        check_positions(module, function)?;
    }
    Ok(())
}

fn check_constants(module: &Module) -> Checked {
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
            Datum::Object(shape, _) => require(
                shape.is_record() || shape.is_packed(),
                "a constant has a shape that no constant can have",
            )?,
            Datum::Nil
            | Datum::Single(_)
            | Datum::Int(_)
            | Datum::Float(_)
            | Datum::Char(_)
            | Datum::String(_)
            | Datum::Symbol(_)
            | Datum::Vector(_) => {}
        }
    }
    Ok(())
}

fn check_signature(function: &Function) -> Checked {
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
    )
}

fn check_positions(module: &Module, function: &Function) -> Checked {
    require(
        function.positions.is_sorted_by(|a, b| a.0 < b.0),
        "source positions are out of order",
    )?;
    for &(pc, position) in &function.positions {
        let names_a_place = (pc as usize) < function.code.len()
            && (position.source as usize) < module.sources.len()
            && position.line > 0
            && position.column > 0;
        require(names_a_place, "a source position names no place")?;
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

/// What is known of the frame at one instruction.
#[derive(Clone, PartialEq)]
struct FrameState {
    depth: u32,
    tasks: Vec<OpenTask>,
}

/// A loop or the code of a task.
struct Region {
    kind: RegionKind,
    start: usize,
    end: usize,
    /// The state at the start, which backward jumps must match.
    entry: FrameState,
}

enum RegionKind {
    Loop,
    Task { task: Task, depth_at_spawn: u32 },
}

impl Region {
    fn is_task(&self) -> bool {
        matches!(self.kind, RegionKind::Task { .. })
    }

    /// Another worker may start a task at its `SPAWN`. So it can read the slots that existed then,
    /// and its own, but none that was pushed in between.
    fn may_read(&self, slot: u32) -> bool {
        match self.kind {
            RegionKind::Loop => true,
            RegionKind::Task { depth_at_spawn, .. } => {
                slot < depth_at_spawn || slot >= self.entry.depth
            }
        }
    }
}

/// One pass over the code of a function. One is enough, since a backward jump must find the state
/// that its loop began with.
struct Verifier<'a> {
    module: &'a Module,
    function: &'a Function,
    pc: usize,
    /// The loops and tasks around `pc`, the innermost last.
    regions: Vec<Region>,
    /// For each target still ahead: the state there, and the first instruction that jumps to it.
    arrivals: BTreeMap<usize, (FrameState, usize)>,
    spawned: HashSet<Task>,
    requested: HashSet<Task>,
}

impl<'a> Verifier<'a> {
    fn new(module: &'a Module, function: &'a Function) -> Self {
        Self {
            module,
            function,
            pc: 0,
            regions: Vec::new(),
            arrivals: BTreeMap::new(),
            spawned: HashSet::new(),
            requested: HashSet::new(),
        }
    }

    fn run(&mut self) -> Checked {
        let mut fallthrough = Some(FrameState {
            depth: self.function.arity.parameters(),
            tasks: Vec::new(),
        });
        for (pc, &op) in self.function.code.iter().enumerate() {
            self.pc = pc;
            let mut state = self.arrive(fallthrough)?;
            self.check_operands(op)?;
            self.step(op, &mut state)?;
            fallthrough = match op.flow() {
                Flow::Continues => Some(state),
                Flow::Diverts => None,
                Flow::Leaves => {
                    let is_closed = |open: &OpenTask| self.is_in_tail_of(open.task);
                    require(state.tasks.iter().all(is_closed), "a SPAWN has no FREE")?;
                    None
                }
            };
        }
        require(
            fallthrough.is_none() && self.arrivals.is_empty(),
            "control runs past the end of the code",
        )
    }

    /// The state at the current instruction, on which all paths to it must agree.
    fn arrive(&mut self, fallthrough: Option<FrameState>) -> Checked<FrameState> {
        while self
            .regions
            .pop_if(|region| region.end == self.pc)
            .is_some()
        {}
        let Some((state, source)) = self.arrivals.remove(&self.pc) else {
            return fallthrough.ok_or("an instruction is unreachable");
        };
        require(
            self.regions
                .last()
                .is_none_or(|region| region.start <= source),
            "a jump enters a loop or a task",
        )?;
        if let Some(fallthrough) = fallthrough {
            agree(&fallthrough, &state)?;
        }
        Ok(state)
    }

    fn check_operands(&self, op: Op) -> Checked {
        for operand in op.operands() {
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
        if let Op::Call(callee) | Op::TailCall(callee) | Op::Try(callee) = op {
            let is_closure = self.module.functions[callee].captures > 0;
            require(!is_closure, "a closure's function is called directly")?;
        }
        if let Op::Captured(index) = op {
            require(index < self.function.captures, "an operand is out of range")?;
        }
        if let Op::Join(_, partial) = op {
            let is_partial = self.module.globals[partial].starts_with(PARTIAL_PREFIX);
            require(is_partial, "a partial value is kept in a plain global")?;
        }
        if let Op::Fail(message) = op {
            let is_string = matches!(self.module.data[message], Datum::String(_));
            require(is_string, "a message is not a string")?;
        }
        Ok(())
    }

    /// The tasks whose code the current instruction lies in, the innermost first.
    fn tasks_around(&self) -> impl Iterator<Item = &Region> {
        self.regions.iter().rev().filter(|region| region.is_task())
    }

    /// Whether the current instruction is in the code of a task whose result is only returned.
    fn is_in_tail_of(&self, wanted: Task) -> bool {
        self.regions.iter().any(|region| {
            matches!(region.kind, RegionKind::Task { task, .. } if task == wanted)
                && self.function.code[region.end..].starts_with(&[Op::Free(wanted), Op::Return])
        })
    }

    fn innermost_task(&self) -> Option<&Region> {
        self.tasks_around().next()
    }

    /// Checks an instruction against the state before it, and leaves the state after it.
    fn step(&mut self, op: Op, state: &mut FrameState) -> Checked {
        // A task may pop and assign only the slots that it pushed.
        let floor = self.innermost_task().map_or(0, |task| task.entry.depth);
        let (pops, pushes) = op.stack_effect(self.module);
        require(pops <= state.depth - floor, "the stack underflows")?;
        state.depth -= pops;
        match op {
            Op::Local(slot) => {
                require(slot < state.depth, "a slot is out of range")?;
                require(
                    self.regions.iter().all(|region| region.may_read(slot)),
                    "a task reads a slot that is younger than its SPAWN",
                )?;
            }
            Op::SetLocal(slot) => {
                require(slot < state.depth, "a slot is out of range")?;
                require(slot >= floor, "a task assigns a slot outside itself")?;
            }
            Op::Jump(to) if to.index() <= self.pc => self.jump_back(to, state)?,
            Op::Jump(to) | Op::JumpIf(to) | Op::JumpUnless(to) => {
                self.jump_forward(to, state.clone())?;
            }
            Op::Loop(end) => self.enter(RegionKind::Loop, end, state)?,
            Op::Spawn(task) => self.spawn(task, state)?,
            Op::Request(task, end) => self.request(task, end, state)?,
            Op::Share(task, to) => self.share(task, to, state)?,
            Op::Free(task) => {
                let index = self.find_open(task, state, "a FREE has no SPAWN")?;
                state.tasks.remove(index);
            }
            // Their operands, stack effects and flow are all that there is to check.
            Op::Nil
            | Op::Int(_)
            | Op::Const(_)
            | Op::Unsupplied
            | Op::Global(_)
            | Op::SetGlobal(_)
            | Op::Bound(_)
            | Op::Held(_)
            | Op::Slot(_)
            | Op::Join(..)
            | Op::Captured(_)
            | Op::Dup
            | Op::Pop
            | Op::Slide(_)
            | Op::List(_)
            | Op::Vector(_)
            | Op::Closure(_)
            | Op::Call(_)
            | Op::TailCall(_)
            | Op::CallValue(_)
            | Op::TailCallValue(_)
            | Op::TailApply
            | Op::Try(_)
            | Op::Return
            | Op::Fail(_)
            | Op::Continuation
            | Op::Resume
            | Op::Echo
            | Op::Prim(_) => {}
        }
        state.depth += pushes;
        require(state.depth <= limits::FRAME_SLOTS, "a frame is too large")
    }

    fn spawn(&mut self, task: Task, state: &mut FrameState) -> Checked {
        require(self.spawned.insert(task), "a task has two SPAWNs")?;
        require(
            state.tasks.len() < limits::OPEN_TASKS,
            "too many tasks are open",
        )?;
        state.tasks.push(OpenTask {
            task,
            spawned_at: self.pc,
            depth_at_spawn: state.depth,
            requested: false,
        });
        Ok(())
    }

    fn request(&mut self, task: Task, end: Target, state: &mut FrameState) -> Checked {
        let index = self.find_open(task, state, "a REQUEST has no SPAWN")?;
        require(self.requested.insert(task), "a task has two REQUESTs")?;
        require(
            self.tasks_around().count() < limits::TASK_NESTING,
            "tasks are nested too deeply",
        )?;
        state.tasks[index].requested = true;

        // If the task ran elsewhere, its result is pushed and its code is skipped.
        let mut skipped = state.clone();
        skipped.depth += 1;
        self.jump_forward(end, skipped)?;

        let depth_at_spawn = state.tasks[index].depth_at_spawn;
        self.enter(
            RegionKind::Task {
                task,
                depth_at_spawn,
            },
            end,
            state,
        )
    }

    fn share(&mut self, task: Task, to: Target, state: &FrameState) -> Checked {
        let index = self.find_open(task, state, "a SHARE has no SPAWN")?;
        require(!state.tasks[index].requested, "a SHARE follows its REQUEST")?;
        let mut diverted = state.clone();
        diverted.depth += 1;
        require(
            diverted.depth <= limits::FRAME_SLOTS,
            "a frame is too large",
        )?;
        self.jump_forward(to, diverted)
    }

    /// The place of a task among the open ones. `fault` is the error if it has none.
    fn find_open(&self, task: Task, state: &FrameState, fault: &'static str) -> Checked<usize> {
        let index = state
            .tasks
            .iter()
            .position(|open| open.task == task)
            .ok_or(fault)?;
        let is_inner = self
            .innermost_task()
            .is_none_or(|around| around.start < state.tasks[index].spawned_at);
        require(is_inner, "a task touches an outer task")?;
        Ok(index)
    }

    fn enter(&mut self, kind: RegionKind, end: Target, state: &FrameState) -> Checked {
        let start = self.pc;
        let end = end.index();
        let nests = start < end && self.regions.last().is_none_or(|outer| end <= outer.end);
        require(nests, "loops and tasks are not properly nested")?;
        self.regions.push(Region {
            kind,
            start,
            end,
            entry: state.clone(),
        });
        Ok(())
    }

    fn jump_forward(&mut self, to: Target, state: FrameState) -> Checked {
        require(to.index() > self.pc, "only JUMP may go backward")?;
        require(
            self.innermost_task()
                .is_none_or(|task| to.index() <= task.end),
            "a jump leaves a task",
        )?;
        let (known, _) = self
            .arrivals
            .entry(to.index())
            .or_insert_with(|| (state.clone(), self.pc));
        agree(known, &state)
    }

    fn jump_back(&self, to: Target, state: &FrameState) -> Checked {
        // A jump may not leave a task, so only the loops inside the innermost one count.
        let mut loops = self
            .regions
            .iter()
            .rev()
            .take_while(|region| !region.is_task());
        let region = loops
            .find(|region| region.start == to.index())
            .ok_or("a backward jump has no enclosing LOOP")?;
        agree(&region.entry, state)
    }
}

fn agree(one: &FrameState, other: &FrameState) -> Checked {
    require(
        one.depth == other.depth,
        "paths meet with different stack depths",
    )?;
    require(
        one.tasks == other.tasks,
        "paths meet with different open tasks",
    )
}

//! Builds each function's graph by running its stack code on symbolic values, once, from top to
//! bottom. A call of a function to itself in tail position becomes a loop.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use hashbrown::HashMap;
use tlisp_isa::prim::{FastPath, Yields};
use tlisp_isa::{DataId, FuncId, Function, GlobalId, Module, Op, Prim, Target, Task};

use super::ir::{
    Action, Block, BlockData, Class, Destination, GlobalSlot, Graph, Mark, Mode, Operand, Poll,
    Step, TaskSite, Tasks, Val,
};
use super::simplify::{Aliases, remove_trivial_parameters};
use super::stack::Stack;
use crate::heap::{Tag, Word};
use crate::system::{Schedule, Settings};

const NIL: Operand = Operand::Const(Word::NIL);

/// The symbolic stack has the running closure at the bottom, under the slots of the frame.
const CLOSURE: usize = 0;

fn entry_of(slot: u32) -> usize {
    CLOSURE + 1 + slot as usize
}

/// The code of a task, to be built as a function whose parameters are the entries of the stack that
/// it reads.
struct Outline {
    source: FuncId,
    code: Range<usize>,
    depth: usize,
    inputs: Vec<usize>,
}

struct Shared<'a> {
    module: &'a Module,
    settings: &'a Settings,
    constants: &'a PrimaryMap<DataId, Word>,
    globals: &'a PrimaryMap<GlobalId, GlobalSlot>,
    values: EntitySet<FuncId>,
    outlines: Vec<Outline>,
    outlined: HashMap<(FuncId, Task), usize>,
}

pub fn build(
    module: &Module,
    settings: &Settings,
    constants: &PrimaryMap<DataId, Word>,
    globals: &PrimaryMap<GlobalId, GlobalSlot>,
) -> PrimaryMap<FuncId, Graph> {
    let mut values = EntitySet::new();
    for (id, function) in &module.functions {
        values.extend((function.captures > 0).then_some(id));
        values.extend(function.code.iter().filter_map(|op| {
            if let Op::Closure(value) = op {
                Some(*value)
            } else {
                None
            }
        }));
    }
    let mut shared = Shared {
        module,
        settings,
        constants,
        globals,
        values,
        outlines: Vec::new(),
        outlined: HashMap::new(),
    };
    let mut graphs: PrimaryMap<_, _> = module
        .functions
        .keys()
        .map(|id| Builder::new(&mut shared, id).function())
        .collect();
    while let Some(outline) = shared.outlines.get(graphs.len() - module.functions.len()) {
        let (source, code, depth, inputs) = (
            outline.source,
            outline.code.clone(),
            outline.depth,
            outline.inputs.clone(),
        );
        graphs.push(Builder::new(&mut shared, source).task(code, depth, &inputs));
    }
    graphs
}

/// Where the source has the task in `code`.
fn site_of(
    function: &Function,
    code: &Range<usize>,
    runs_ahead: bool,
) -> Option<tlisp_isa::Position> {
    let end_of_loop = |op: &Op| {
        if let Op::Loop(end) = op {
            function.position(end.index() - 1)
        } else {
            None
        }
    };
    let loop_after_spawn = || {
        let Op::Request(task, _) = function.code[code.start - 1] else {
            return None;
        };
        let spawn = function.code[..code.start]
            .iter()
            .rposition(|op| *op == Op::Spawn(task))?;
        function.code[spawn..code.start]
            .iter()
            .find_map(end_of_loop)
    };
    let first_position = || code.clone().filter_map(|pc| function.position(pc)).min();
    runs_ahead
        .then(loop_after_spawn)
        .flatten()
        .or_else(first_position)
}

/// A block that has no terminator yet, and the state at its end.
#[derive(Clone)]
struct Path {
    block: Block,
    stack: Stack,
    latent: Tasks,
    /// The instructions since the last `Charge`.
    uncharged: u32,
}

struct Header {
    block: Block,
    /// The entries of the stack that are its parameters.
    entries: Vec<usize>,
}

struct Builder<'a, 'm> {
    shared: &'a mut Shared<'m>,
    function: &'m Function,
    graph: Graph,
    path: Path,
    is_reachable: bool,
    pc: usize,
    end: usize,
    arrivals: BTreeMap<usize, Vec<Path>>,
    /// The header of each loop. A function that calls itself in tail position has one under the key
    /// `None`.
    headers: HashMap<Option<usize>, Header>,
    /// The graph's own number for each task of the bytecode, so that its tables are as small as it
    /// is.
    task_numbers: HashMap<Option<Task>, Task>,
    stacks_at_spawn: HashMap<Task, Stack>,
    /// For each task, its inputs as they were at its SPAWN.
    inputs_at_spawn: Vec<(Task, Vec<Operand>)>,
}

impl<'a, 'm> Builder<'a, 'm> {
    fn new(shared: &'a mut Shared<'m>, source: FuncId) -> Self {
        let (mut blocks, classes, tasks) = <(PrimaryMap<_, _>, _, _)>::default();
        let block = blocks.push(BlockData {
            poll: Some(Poll {
                position: None,
                latent: Tasks::new(),
            }),
            ..BlockData::default()
        });
        let (takes_closure, uses_closure, capturable) = (false, false, false);
        let graph = Graph {
            source,
            site: None,
            blocks,
            layout: vec![block],
            classes,
            modes: Vec::new(),
            tasks,
            takes_closure,
            uses_closure,
            runs_ahead: false,
            capturable,
        };
        let (arrivals, headers, stacks_at_spawn, inputs_at_spawn) = Default::default();
        let (function, path) = (
            &shared.module.functions[source],
            Path {
                block,
                stack: Stack::of_nils(CLOSURE + 1),
                latent: Tasks::new(),
                uncharged: 0,
            },
        );
        Self {
            shared,
            function,
            graph,
            path,
            is_reachable: true,
            pc: 0,
            end: 0,
            arrivals,
            headers,
            task_numbers: HashMap::new(),
            stacks_at_spawn,
            inputs_at_spawn,
        }
    }

    fn function(mut self) -> Graph {
        for _ in 0..self.function.arity.parameters() {
            let parameter = self.parameter(Block::ENTRY);
            self.path.stack.push(parameter);
        }
        self.graph.takes_closure = self.shared.values.contains(self.graph.source);
        self.graph.uses_closure = self.function.captures > 0;
        if self.graph.takes_closure {
            self.make_parameter(CLOSURE, Block::ENTRY);
        }
        if self.shared.settings.schedule == Schedule::Classic && self.graph.source != FuncId::MAIN {
            self.offer_whole_call();
        }
        if self
            .function
            .code
            .contains(&Op::TailCall(self.graph.source))
        {
            self.start_loop(None, (0..self.path.stack.depth()).collect(), None);
        }
        self.translate(0..self.function.code.len());
        self.finish()
    }

    /// The classic schedule hands over the first call of a group too, which the bytecode runs in
    /// place. So each call starts with a task that is the call itself.
    fn offer_whole_call(&mut self) {
        let task = self.number_task(None);
        let inputs = self
            .graph
            .parameters()
            .iter()
            .copied()
            .map(Operand::Val)
            .collect();
        self.graph.tasks[task] = Some(TaskSite {
            function: self.graph.source,
            inputs,
        });
        self.graph.blocks[Block::ENTRY]
            .poll
            .iter_mut()
            .for_each(|poll| poll.latent.push(task));
        let [here, away] = self.fork(|targets| Action::Request(task, targets), &[]);
        let result = self.parameter(away.block);
        self.add(away.block, Action::Return, &[result], None);
        self.switch_to(here);
    }

    fn task(mut self, code: Range<usize>, depth: usize, inputs: &[usize]) -> Graph {
        self.path.stack = Stack::of_nils(depth);
        for input in inputs {
            self.make_parameter(*input, Block::ENTRY);
        }
        self.graph.runs_ahead = self.function.code[code.start] == Op::Prim(Prim::IsAhead);
        self.graph.site = site_of(self.function, &code, self.graph.runs_ahead);
        if self.graph.runs_ahead {
            self.path.stack.push(Operand::Const(Word::T));
        }
        self.translate(code.start + usize::from(self.graph.runs_ahead)..code.end);
        self.arrive();
        if self.is_reachable {
            self.terminate(Action::Return, 1);
        }
        self.finish()
    }

    fn finish(mut self) -> Graph {
        let placed: BTreeSet<_> = self.graph.layout.iter().copied().collect();
        self.graph.layout.extend(
            self.graph
                .blocks
                .keys()
                .filter(|block| !placed.contains(block)),
        );
        self.graph.modes = vec![Mode::Borrowed; self.graph.parameters().len()];
        let aliases: Aliases = remove_trivial_parameters(&mut self.graph);
        // A task whose input is assigned after its SPAWN can only run in place.
        for (task, at_spawn) in self.inputs_at_spawn {
            let at_spawn: Vec<_> = at_spawn
                .into_iter()
                .map(|input| aliases.resolve(input))
                .collect();
            self.graph.tasks[task].take_if(|site| site.inputs != at_spawn);
        }
        let Graph { blocks, tasks, .. } = &mut self.graph;
        for block in blocks.values_mut() {
            let at_poll = block.poll.iter_mut().map(|poll| &mut poll.latent);
            for latent in at_poll.chain(block.steps.iter_mut().map(|step| &mut step.latent)) {
                latent.retain(|task| tasks[*task].is_some());
            }
        }
        self.graph
    }

    fn parameter(&mut self, block: Block) -> Operand {
        let val = self.graph.classes.push(Class::Counted);
        self.graph.blocks[block].parameters.push(val);
        Operand::Val(val)
    }

    /// Makes an entry of the stack a new parameter of `block`.
    fn make_parameter(&mut self, entry: usize, block: Block) {
        let parameter = self.parameter(block);
        self.path.stack.set(entry, parameter);
    }

    /// `None` stands for the task of `offer_whole_call`.
    fn number_task(&mut self, task: Option<Task>) -> Task {
        let next = Task::new(self.task_numbers.len());
        *self.task_numbers.entry(task).or_insert(next)
    }

    fn new_block(&mut self) -> Block {
        self.graph.blocks.push(BlockData::default())
    }

    fn switch_to(&mut self, path: Path) {
        self.graph.layout.push(path.block);
        (self.path, self.is_reachable) = (path, true);
    }

    fn add(&mut self, block: Block, action: Action, operands: &[Operand], result: Option<Val>) {
        let step = Step::new(action, operands, result, self.function.position(self.pc));
        self.graph.blocks[block].steps.push(Step {
            latent: self.path.latent.clone(),
            ..step
        });
    }

    fn charge(&mut self, block: Block, instructions: u32) {
        if instructions > 0 && self.shared.settings.simulation.is_some() {
            self.add(block, Action::Charge(instructions), &[], None);
        }
    }

    /// Charges the path's instructions so far, before it forks or something else runs.
    fn settle(&mut self) {
        let instructions = std::mem::take(&mut self.path.uncharged);
        self.charge(self.path.block, instructions);
    }

    fn mark(&mut self, mark: Mark, task: Task) {
        if self.shared.settings.simulation.is_some() {
            self.settle();
            self.add(self.path.block, Action::Mark(mark, task), &[], None);
        }
    }

    fn pop(&mut self, count: u32) -> Vec<Operand> {
        self.path.stack.pop_many(count as usize)
    }

    fn compute(&mut self, action: Action, operands: &[Operand]) -> Operand {
        let result = self.graph.classes.push(Class::Counted);
        self.add(self.path.block, action, operands, Some(result));
        Operand::Val(result)
    }

    fn push_result(&mut self, action: Action, operands: &[Operand]) {
        let result = self.compute(action, operands);
        self.path.stack.push(result);
    }

    fn terminate(&mut self, action: Action, count: u32) {
        let operands = self.pop(count);
        self.terminate_with(action, &operands);
    }

    fn terminate_with(&mut self, action: Action, operands: &[Operand]) {
        self.settle();
        self.add(self.path.block, action, operands, None);
        self.is_reachable = false;
    }

    fn jump_ahead(&mut self, to: Target, path: Path) {
        self.arrivals.entry(to.index()).or_default().push(path);
    }

    /// Joins the paths that lead to the current instruction.
    fn arrive(&mut self) {
        let Some(mut paths) = self.arrivals.remove(&self.pc) else {
            return;
        };
        paths.extend(self.is_reachable.then(|| self.path.clone()));
        if let [only] = &paths[..] {
            return self.switch_to(only.clone());
        }
        let block = self.new_block();
        let differing: BTreeSet<usize> = paths
            .windows(2)
            .flat_map(|two| two[0].stack.differences(&two[1].stack))
            .collect();
        let differing: Vec<usize> = differing.into_iter().collect();
        for path in &paths {
            self.charge(path.block, path.uncharged);
            self.add(
                path.block,
                Action::Jump(block),
                &path.stack.pick(&differing),
                None,
            );
        }
        self.switch_to(Path {
            block,
            uncharged: 0,
            ..paths.swap_remove(0)
        });
        for entry in differing {
            self.make_parameter(entry, block);
        }
    }

    /// The entries of the stack that the loop from here to `end` may change: by assigning them, or
    /// by popping them.
    fn changed_in_loop(&self, end: Target) -> Vec<usize> {
        let depth_at_start = self.path.stack.depth();
        let mut depth = depth_at_start;
        let mut lowest = depth_at_start;
        let mut depth_at_target = HashMap::new();
        let mut changed = BTreeSet::new();
        for pc in self.pc..end.index() {
            let op = self.function.code[pc];
            let (pops, pushes) = op.stack_effect(self.shared.module);
            depth = depth_at_target.remove(&pc).unwrap_or(depth) - pops as usize;
            lowest = lowest.min(depth);
            depth += pushes as usize;
            match op {
                Op::SetLocal(slot) if entry_of(slot) < depth_at_start => {
                    _ = changed.insert(entry_of(slot))
                }
                Op::Jump(to) | Op::JumpIf(to) | Op::JumpUnless(to) => {
                    _ = depth_at_target.insert(to.index(), depth)
                }
                Op::Request(_, to) => _ = depth_at_target.insert(to.index(), depth + 1),
                _ => {}
            }
        }
        changed.extend(lowest..depth_at_start);
        changed.into_iter().collect()
    }

    /// The `entries` of the stack become parameters of the header; `simplify` removes those that
    /// never change.
    fn start_loop(
        &mut self,
        key: Option<usize>,
        entries: Vec<usize>,
        position: Option<tlisp_isa::Position>,
    ) {
        // Each pass goes through the LOOP instruction.
        let uncharged = u32::from(key.is_some());
        self.path.uncharged -= uncharged;
        let block = self.new_block();
        let entering = self.path.clone();
        self.graph.blocks[block].poll = Some(Poll {
            position,
            latent: entering.latent.clone(),
        });
        self.terminate_with(Action::Jump(block), &entering.stack.pick(&entries));
        self.switch_to(Path {
            block,
            uncharged,
            ..entering
        });
        for &entry in &entries {
            self.make_parameter(entry, block);
        }
        self.headers.insert(key, Header { block, entries });
    }

    /// Ends the block with a two-way terminator, and returns the path into each target.
    fn fork(
        &mut self,
        action: impl FnOnce([Block; 2]) -> Action,
        operands: &[Operand],
    ) -> [Path; 2] {
        let targets = [self.new_block(), self.new_block()];
        self.terminate_with(action(targets), operands);
        targets.map(|block| Path {
            block,
            ..self.path.clone()
        })
    }

    /// Goes to `to` if the test's outcome is `sense`.
    fn branch(&mut self, test: Prim, operands: &[Operand], sense: bool, to: Target) {
        let [holds, fails] = self.fork(|targets| Action::Branch(test, targets), operands);
        let (jumping, staying) = if sense {
            (holds, fails)
        } else {
            (fails, holds)
        };
        self.jump_ahead(to, jumping);
        self.switch_to(staying);
    }

    fn translate(&mut self, code: Range<usize>) {
        (self.pc, self.end) = (code.start, code.end);
        while self.pc < code.end {
            self.arrive();
            self.path.uncharged += 1;
            self.instruction(self.function.code[self.pc]);
            self.pc += 1;
        }
    }

    fn arguments(&mut self, callee: FuncId) -> Vec<Operand> {
        let mut arguments = self.pop(self.shared.module.functions[callee].arity.parameters());
        arguments.extend(self.shared.values.contains(callee).then_some(NIL));
        arguments
    }

    fn value_arguments(&mut self, count: u32) -> Vec<Operand> {
        let mut operands = self.pop(count + 1);
        operands.rotate_left(1);
        operands
    }

    fn instruction(&mut self, op: Op) {
        let (pops, _) = op.stack_effect(self.shared.module);
        let stack = &mut self.path.stack;
        match op {
            Op::Nil | Op::Prim(Prim::IsAhead) => stack.push(NIL),
            Op::Prim(Prim::Workers) => stack.push(Operand::Const(Word::small(
                self.shared.settings.all_workers(),
            ))),
            Op::Unsupplied => stack.push(Operand::Const(Word::UNSUPPLIED)),
            Op::Int(number) => stack.push(Operand::Const(Word::small(number))),
            Op::Const(id) => stack.push(Operand::Const(self.shared.constants[id])),
            Op::Local(slot) => stack.push(stack.get(entry_of(slot))),
            Op::SetLocal(slot) => {
                let value = stack.pop();
                stack.set(entry_of(slot), value);
            }
            Op::Dup => stack.push(stack.get(stack.depth() - 1)),
            Op::Pop => _ = stack.pop(),
            Op::Slide(count) => {
                let top = stack.pop();
                stack.pop_many(count as usize);
                stack.push(top);
            }
            Op::Global(id) => self.push_result(Action::Global(self.shared.globals[id]), &[]),
            Op::Bound(id) => self.push_result(Action::Bound(self.shared.globals[id]), &[]),
            Op::SetGlobal(id) => {
                let (slot, value) = (self.shared.globals[id], self.pop(1));
                self.note_destination(value[0], Destination::Global(slot), None);
                self.add(self.path.block, Action::SetGlobal(slot), &value, None);
            }
            Op::Echo => {
                let value = self.pop(1);
                self.add(self.path.block, Action::Echo, &value, None);
            }
            Op::Captured(index) => {
                self.push_result(Action::Captured(index), &[self.path.stack.get(CLOSURE)])
            }
            Op::List(count) => {
                let items = self.pop(count);
                let list = items.into_iter().rfold(NIL, |rest, item| {
                    self.compute(Action::Prim(Prim::Cons), &[item, rest])
                });
                self.path.stack.push(list);
            }
            Op::Vector(_) | Op::Closure(_) => {
                let operands = self.pop(pops);
                self.push_result(
                    if let Op::Closure(id) = op {
                        Action::Closure(id)
                    } else {
                        Action::Vector
                    },
                    &operands,
                );
            }
            Op::Prim(prim) => self.primitive(prim),
            Op::Call(callee) | Op::Try(callee) => {
                self.settle();
                let arguments = self.arguments(callee);
                self.push_result(
                    if op == Op::Try(callee) {
                        Action::Try(callee)
                    } else {
                        Action::Call(callee)
                    },
                    &arguments,
                );
            }
            Op::CallValue(count) => {
                self.settle();
                let operands = self.value_arguments(count);
                self.push_result(Action::CallValue, &operands);
            }
            Op::Continuation => self.push_result(Action::Continuation, &[]),
            Op::Spawn(_) | Op::Request(..) | Op::Free(_) => self.task_instruction(op),
            _ => self.control(op, pops),
        }
    }

    fn control(&mut self, op: Op, pops: u32) {
        match op {
            Op::Loop(end) => {
                let position = self.function.position(end.index() - 1);
                self.start_loop(Some(self.pc), self.changed_in_loop(end), position);
            }
            Op::Jump(to) if to.index() <= self.pc => {
                let header = &self.headers[&Some(to.index())];
                let passed = self.path.stack.pick(&header.entries);
                self.terminate_with(Action::Jump(header.block), &passed);
            }
            Op::Jump(to) => {
                self.jump_ahead(to, self.path.clone());
                self.is_reachable = false;
            }
            Op::JumpIf(to) | Op::JumpUnless(to) => {
                let value = self.pop(1);
                self.branch(Prim::IsNull, &value, op == Op::JumpUnless(to), to);
            }
            Op::TailCall(callee) if callee == self.graph.source => {
                let passed = [vec![self.path.stack.get(CLOSURE)], self.pop(pops)].concat();
                self.terminate_with(Action::Jump(self.headers[&None].block), &passed);
            }
            Op::TailCall(callee) => {
                let arguments = self.arguments(callee);
                self.terminate_with(Action::TailCall(callee), &arguments);
            }
            Op::TailCallValue(count) => {
                let operands = self.value_arguments(count);
                self.terminate_with(Action::TailCallValue, &operands);
            }
            Op::TailApply => self.terminate(Action::TailApply, pops),
            Op::Resume => self.terminate(Action::Resume, pops),
            Op::Return => self.terminate(Action::Return, pops),
            Op::Fail(message) => self.terminate_with(
                Action::Fail,
                &[Operand::Const(self.shared.constants[message])],
            ),
            _ => unreachable!("`instruction` handles the rest"),
        }
    }

    fn primitive(&mut self, prim: Prim) {
        let operands = self.pop(prim.arity());
        if prim.yields() == Yields::Truth {
            return self.test(prim, &operands);
        }
        if prim.fast_path() == Some(FastPath::WriteBox) {
            self.note_destination(operands[1], Destination::Box, Some(operands[0]));
        }
        let action = if prim.is_update() {
            Action::Update(prim, Destination::None)
        } else {
            Action::Prim(prim)
        };
        self.push_result(action, &operands);
    }

    /// Tells an update that was the last step where its result is about to be stored.
    fn note_destination(
        &mut self,
        stored: Operand,
        destination: Destination,
        variable: Option<Operand>,
    ) {
        // A closure reads its box after the update. Nothing can change that, so the two steps may
        // swap.
        let steps = &mut self.graph.blocks[self.path.block].steps;
        if let [.., update, capture] = &mut steps[..]
            && matches!(
                (update.action, capture.action),
                (Action::Update(..), Action::Captured(_))
            )
            && capture.result.map(Operand::Val) == variable
            && update.result.map(Operand::Val) != Some(capture.operands[0])
        {
            std::mem::swap(update, capture);
        }
        if let Some(last) = steps
            .last_mut()
            .filter(|last| last.result == stored.val() && variable != Some(stored))
            && let Action::Update(prim, Destination::None) = last.action
        {
            last.action = Action::Update(prim, destination);
            last.operands.extend(variable);
        }
    }

    /// A test is always a branch: that of the next instruction, or else one that picks `T` or `()`.
    fn test(&mut self, prim: Prim, operands: &[Operand]) {
        let is_other_atom = |operand: &Operand| matches!(operand, Operand::Const(word) if word.has(Tag::OTHER_ATOM));
        let prim = if prim == Prim::Same && operands.iter().any(is_other_atom) {
            Prim::Equal
        } else {
            prim
        };
        let next = Target::new(self.pc + 1);
        match self.function.code[next.index()] {
            jump @ (Op::JumpIf(to) | Op::JumpUnless(to))
                if next.index() < self.end && !self.arrivals.contains_key(&next.index()) =>
            {
                self.path.uncharged += 1;
                self.branch(prim, operands, jump == Op::JumpIf(to), to);
                self.pc += 1;
            }
            _ => {
                let paths = self.fork(|targets| Action::Branch(prim, targets), operands);
                for (mut path, truth) in paths.into_iter().zip([Word::T, Word::NIL]) {
                    path.stack.push(Operand::Const(truth));
                    self.jump_ahead(next, path);
                }
            }
        }
    }

    fn task_instruction(&mut self, op: Op) {
        match op {
            Op::Spawn(task) => {
                let task = self.number_task(Some(task));
                self.stacks_at_spawn.insert(task, self.path.stack.clone());
                self.path.latent.push(task);
                self.mark(Mark::Spawn, task);
            }
            Op::Request(task, end) => {
                let (function, inputs) = self.outline(task, self.pc + 1..end.index());
                let task = self.number_task(Some(task));
                let pick = |stack: &Stack| stack.pick(&inputs);
                self.inputs_at_spawn.extend(
                    self.stacks_at_spawn
                        .remove(&task)
                        .map(|stack| (task, pick(&stack))),
                );
                self.graph.tasks[task] = Some(TaskSite {
                    function,
                    inputs: pick(&self.path.stack),
                });
                self.settle();
                self.path.latent.retain(|latent| *latent != task);
                let [here, mut away] = self.fork(|targets| Action::Request(task, targets), &[]);
                away.stack.push(self.parameter(away.block));
                self.jump_ahead(end, away);
                self.switch_to(here);
                self.mark(Mark::StartInPlace, task);
            }
            Op::Free(task) => {
                let task = self.number_task(Some(task));
                if self.path.latent.contains(&task) {
                    self.path.latent.retain(|latent| *latent != task);
                    self.add(self.path.block, Action::Cancel(task), &[], None);
                }
                // The FREE itself comes after both chains.
                self.path.uncharged -= 1;
                self.mark(Mark::Free, task);
                self.path.uncharged += 1;
            }
            _ => {}
        }
    }

    /// The function that runs a task elsewhere, and the entries of the stack that it takes.
    fn outline(&mut self, task: Task, code: Range<usize>) -> (FuncId, Vec<usize>) {
        let (source, depth) = (self.graph.source, self.path.stack.depth());
        let Shared {
            outlines,
            outlined,
            module,
            ..
        } = &mut *self.shared;
        let index = *outlined.entry((source, task)).or_insert_with(|| {
            let read = self.function.code[code.clone()]
                .iter()
                .filter_map(|op| match op {
                    Op::Local(slot) => Some(entry_of(*slot)).filter(|entry| *entry < depth),
                    Op::Captured(_) => Some(CLOSURE),
                    _ => None,
                });
            let inputs = read.collect::<BTreeSet<_>>().into_iter().collect();
            outlines.push(Outline {
                source,
                code,
                depth,
                inputs,
            });
            outlines.len() - 1
        });
        (
            FuncId::new(module.functions.len() + index),
            outlines[index].inputs.clone(),
        )
    }
}

//! Builds each function's graph by running its stack code on symbolic values, once, from top to
//! bottom. A call of a function to itself in tail position becomes a loop.
//!
//! This file has the builder's state, and the start and end of a graph. `instructions` translates
//! each instruction, `control` forks and joins paths, and `tasks` outlines the code of each task.

mod control;
mod instructions;
mod tasks;

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use hashbrown::HashMap;
use tlisp_isa::rounds::HELPER_PREFIX;
use tlisp_isa::{DataId, FuncId, Function, GlobalId, Module, Op, Prim, Task};

use self::tasks::Outline;
use super::ir::{
    Action, Block, BlockData, Class, GlobalSlot, Graph, Mode, Operand, Poll, Step, Tasks, Val,
};
use super::simplify::{Aliases, remove_needless_parameters};
use super::stack::Stack;
use crate::heap::Word;
use crate::system::{Schedule, Settings};

const NIL: Operand = Operand::Const(Word::NIL);

/// The symbolic stack has the running closure at the bottom, under the slots of the frame.
const CLOSURE: usize = 0;

fn entry_of(slot: u32) -> usize {
    CLOSURE + 1 + slot as usize
}

/// What the builders of all graphs of a module share.
struct Shared<'a> {
    module: &'a Module,
    settings: &'a Settings,
    constants: &'a PrimaryMap<DataId, Word>,
    globals: &'a PrimaryMap<GlobalId, GlobalSlot>,
    /// The functions that can be called as values.
    values: EntitySet<FuncId>,
    /// The functions that say when their loop is between two iterations.
    with_boundaries: EntitySet<FuncId>,
    outlines: Vec<Outline>,
    /// The index in `outlines` of each task.
    outlined: HashMap<(FuncId, Task), usize>,
}

/// The graph of each function, followed by that of each task's outline.
pub fn build(
    module: &Module,
    settings: &Settings,
    constants: &PrimaryMap<DataId, Word>,
    globals: &PrimaryMap<GlobalId, GlobalSlot>,
) -> PrimaryMap<FuncId, Graph> {
    let mut values = EntitySet::new();
    let mut with_boundaries = EntitySet::new();
    for (id, function) in &module.functions {
        if function.code.contains(&Op::Prim(Prim::BetweenRanges)) {
            with_boundaries.insert(id);
        }
        if function.captures > 0 {
            values.insert(id);
        }
        for op in &function.code {
            if let Op::Closure(value) = op {
                values.insert(*value);
            }
        }
    }
    let mut shared = Shared {
        module,
        settings,
        constants,
        globals,
        values,
        with_boundaries,
        outlines: Vec::new(),
        outlined: HashMap::new(),
    };
    let mut graphs: PrimaryMap<_, _> = module
        .functions
        .keys()
        .map(|id| Builder::new(&mut shared, id).function())
        .collect();
    // Building an outline may add more, for the tasks inside it.
    while let Some(outline) = shared.outlines.get(graphs.len() - module.functions.len()) {
        let outline = outline.clone();
        graphs.push(Builder::new(&mut shared, outline.source).task(outline));
    }
    graphs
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

/// What starts a loop.
#[derive(PartialEq, Eq, Hash)]
enum LoopStart {
    /// The function's entry, to which its tail calls of itself go back.
    Entry,
    /// The LOOP instruction at this index.
    Instruction(usize),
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
    /// The paths that jump forward to each instruction.
    arrivals: BTreeMap<usize, Vec<Path>>,
    headers: HashMap<LoopStart, Header>,
    /// The graph's own number for each task of the bytecode, so that its tables are as small as it
    /// is.
    task_numbers: HashMap<Option<Task>, Task>,
    requested: Option<BTreeSet<Task>>,
    stacks_at_spawn: HashMap<Task, Stack>,
    /// For each task, its inputs as they were at its SPAWN.
    inputs_at_spawn: Vec<(Task, Vec<Operand>)>,
}

impl<'a, 'm> Builder<'a, 'm> {
    fn new(shared: &'a mut Shared<'m>, source: FuncId) -> Self {
        let mut blocks = PrimaryMap::new();
        let block = blocks.push(BlockData {
            poll: Some(Poll {
                position: None,
                latent: Tasks::new(),
            }),
            ..BlockData::default()
        });
        let graph = Graph {
            source,
            site: None,
            blocks,
            layout: vec![block],
            classes: PrimaryMap::new(),
            modes: Vec::new(),
            tasks: SecondaryMap::new(),
            takes_closure: false,
            uses_closure: false,
            runs_ahead: false,
            is_loop: false,
            is_range: false,
            capturable: false,
            stores: Default::default(),
        };
        let path = Path {
            block,
            stack: Stack::of_nils(CLOSURE + 1),
            latent: Tasks::new(),
            uncharged: 0,
        };
        Self {
            function: &shared.module.functions[source],
            shared,
            graph,
            path,
            is_reachable: true,
            pc: 0,
            end: 0,
            arrivals: BTreeMap::new(),
            headers: HashMap::new(),
            task_numbers: HashMap::new(),
            requested: None,
            stacks_at_spawn: HashMap::new(),
            inputs_at_spawn: Vec::new(),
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
            self.start_loop(
                LoopStart::Entry,
                (0..self.path.stack.depth()).collect(),
                None,
            );
        }
        self.translate(0..self.function.code.len());
        self.finish()
    }

    fn finish(mut self) -> Graph {
        // A block goes on at the target of its jump if that is the only way there, and so may have
        // been met twice.
        let mut placed = BTreeSet::new();
        self.graph.layout.extend(self.graph.blocks.keys());
        self.graph.layout.retain(|block| placed.insert(*block));
        self.graph.modes = vec![Mode::Borrowed; self.graph.parameters().len()];
        let aliases: Aliases = remove_needless_parameters(&mut self.graph);
        // A task whose input is assigned after its SPAWN can only run in place.
        for (task, at_spawn) in self.inputs_at_spawn {
            let at_spawn: Vec<_> = at_spawn
                .into_iter()
                .map(|input| aliases.resolve(input))
                .collect();
            self.graph.tasks[task].take_if(|site| site.inputs != at_spawn);
        }
        // A simulation follows the tasks even on one node, to measure the span.
        let settings = self.shared.settings;
        if !settings.has_tasks() && settings.simulation.is_none() {
            self.graph.tasks.clear();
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

    fn new_block(&mut self) -> Block {
        self.graph.blocks.push(BlockData::default())
    }

    fn switch_to(&mut self, path: Path) {
        self.graph.layout.push(path.block);
        self.path = path;
        self.is_reachable = true;
    }

    fn add(&mut self, block: Block, action: Action, operands: &[Operand], result: Option<Val>) {
        let step = Step::new(action, operands, result, self.function.position(self.pc));
        let functions = &self.shared.module.functions;
        let is_helper = |callee: FuncId| functions[callee].name.starts_with(HELPER_PREFIX);
        self.graph.blocks[block].steps.push(Step {
            is_hidden: action.callee().is_some_and(is_helper),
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
}

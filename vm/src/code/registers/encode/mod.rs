//! Writes the register code of each function. A step of the graph becomes one instruction where it
//! can, with its retains and releases folded in, and no instruction spans two steps.
//!
//! This file lays out a function's blocks. `steps` chooses the instructions of each step,
//! `primitives` those of primitives and tests, and `emit` appends them to the code.

mod emit;
mod primitives;
mod steps;

use cranelift_entity::SecondaryMap;
use tlisp_isa::Prim;

use super::{Code, Instruction, Layout, Register, StepPlace, allocate};
use crate::code::graph::{Action, Block, Graph, Live, Operand, Step, TaskSite, Val};
use crate::code::{Function, Functions, Latent, Place};
use crate::system::Arena;

/// The distance of a jump until `patch_jumps` has set it.
const UNPATCHED: i32 = 0;

/// One for each operand of a primitive, and one for the box of an update.
const SCRATCH_REGISTERS: usize = Prim::MAX_ARITY + 1;

/// If more values than this die on the way into a block, one instruction releases them all.
const MOST_SINGLE_DROPS: usize = 32;

/// A frame finds its safepoint from the instruction before its next one. So calls enter at the
/// second `Native`, and the first ties that address to this function.
const NATIVE_INSTRUCTIONS: usize = 2;

/// Fails if a function needs more registers than an instruction can name.
pub fn encode(functions: &Functions, arena: &Arena) -> Result<Code, String> {
    let mut code = Code::default();
    for &function in functions.values() {
        let graph = &function.graph;
        let allocation = allocate::allocate(graph);
        if allocation.first_scratch + SCRATCH_REGISTERS > Register::MAX.into() {
            return Err(format!(
                "`{}` holds too many values at once",
                function.name()
            ));
        }
        let mut layout = Layout {
            frame_size: allocation.first_scratch + SCRATCH_REGISTERS,
            ..Layout::default()
        };
        for val in graph.classes.keys() {
            layout.registers[val] = allocation.register(val).unwrap_or(0) as Register;
        }
        for (task, site) in graph.tasks.iter() {
            let place = |input: &Operand| match *input {
                Operand::Val(val) => Place::Slot(layout.registers[val].into(), 0),
                Operand::Const(word) => Place::Constant(word),
            };
            let describe = |site: &TaskSite| Latent {
                task: functions[site.function],
                inputs: site.inputs.iter().map(place).collect(),
                flag: None,
                interpreted: None,
            };
            layout.latent[task] = site.as_ref().map(|site| arena.keep(describe(site)));
        }

        let encoder = Encoder {
            code: &mut code,
            functions,
            function,
            graph,
            layout,
            frame: allocation.first_argument as Register,
            scratch: allocation.first_scratch as Register,
            jumps: Vec::new(),
            shortcuts: SecondaryMap::new(),
            live: Live::default(),
            place: StepPlace::default(),
        };
        let layout = encoder.function();
        code.layouts.push(layout);
    }
    Ok(code)
}

struct Encoder<'a> {
    code: &'a mut Code,
    functions: &'a Functions,
    function: &'static Function,
    graph: &'static Graph,
    layout: Layout,
    /// Where a callee's frame starts.
    frame: Register,
    scratch: Register,
    /// Each jump's index in the code, and its target.
    jumps: Vec<(usize, Block)>,
    /// The destination of each block that would only jump on.
    shortcuts: SecondaryMap<Block, Option<Block>>,
    live: Live,
    /// The current step. Only its own instructions are fused.
    place: StepPlace,
}

impl Encoder<'_> {
    fn function(mut self) -> Layout {
        for block in self.graph.blocks.keys().rev() {
            self.shortcuts[block] = self.only_jump(block).map(|to| self.destination(to));
        }
        let order: Vec<Block> = self
            .graph
            .layout
            .iter()
            .copied()
            .filter(|block| self.destination(*block) == *block)
            .collect();
        for (index, &block) in order.iter().enumerate() {
            self.block(block, order.get(index + 1).copied());
        }
        self.place_skipped_blocks();
        self.patch_jumps();
        self.layout
    }

    /// `next` is the block that follows in the code.
    fn block(&mut self, block: Block, next: Option<Block>) {
        let data = &self.graph.blocks[block];
        if let Some(poll) = &data.poll {
            let live = Live::on_entry(self.graph, block);
            let safepoint = self.add_safepoint(poll.position, live, &poll.latent);
            safepoint.polls = Some(block);
            if block == Block::ENTRY {
                for _ in 0..NATIVE_INSTRUCTIONS {
                    self.emit(Instruction::Native(self.function));
                }
            }
            self.emit(Instruction::Poll);
        }
        self.layout.blocks[block] = self.start_step();
        self.release_on_entry(block);
        self.live = Live::at_first_step(data);
        for step in &data.steps {
            self.start_step();
            self.step(step, next);
            self.layout.steps[block].push(self.place);
            self.live.pass(step);
        }
    }

    /// A block that would only jump on has no code, so its place is that of its destination.
    fn place_skipped_blocks(&mut self) {
        for block in self.graph.blocks.keys() {
            if self.layout.steps[block].is_empty() {
                let start = self.layout.blocks[self.destination(block)];
                self.layout.blocks[block] = start;
                self.layout.steps[block] = vec![StepPlace {
                    start,
                    after: start,
                }];
            }
        }
    }

    fn patch_jumps(&mut self) {
        for &(at, to) in &self.jumps {
            let instructions = self.layout.blocks[to] as isize - (at as isize + 1);
            let jump = self.code.instructions[at].jump_mut();
            let distance = jump.expect("`jump_mut` lists every instruction that jumps");
            *distance = (instructions * size_of::<Instruction>() as isize) as i32;
        }
    }

    /// Where a jump to `block` really leads: past any blocks that would only jump on.
    fn destination(&self, block: Block) -> Block {
        self.shortcuts[block].unwrap_or(block)
    }

    /// The block that `block` jumps to, if that is all it does.
    fn only_jump(&self, block: Block) -> Option<Block> {
        let data = &self.graph.blocks[block];
        let [
            step @ Step {
                action: Action::Jump(to),
                ..
            },
        ] = &data.steps[..]
        else {
            return None;
        };
        let target = &self.graph.blocks[*to];
        let stays = |(operand, parameter): (&Operand, &Val)| {
            operand.val().map(|val| self.of(val)) == Some(self.of(*parameter))
        };
        let may_drop = data.dead_on_entry.len() > MOST_SINGLE_DROPS
            || self.graph.entry_drops(block).next().is_some();
        let counts = may_drop || !step.retains.is_empty() || !step.early_drops.is_empty();
        let polls = data.poll.is_some() || target.poll.is_some();
        (!counts && !polls && step.operands.iter().zip(&target.parameters).all(stays))
            .then_some(*to)
    }

    fn of(&self, val: Val) -> Register {
        self.layout.registers[val]
    }
}

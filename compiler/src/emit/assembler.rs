//! Lays out the instructions of one function: follows the depth of the stack, fills in forward
//! jumps, and drops what cannot be reached.

use cranelift_entity::EntityRef;
use tlisp_isa::{FuncId, Module, Op, Position, Target};

/// The jumps to a place that is still ahead.
pub type Jumps = Vec<usize>;

pub struct Assembler<'a> {
    /// It gives the stack effects of calls.
    module: &'a Module,
    code: Vec<Op>,
    positions: Vec<(u32, Position)>,
    /// The slots in use. Where paths join, the emitter sets it.
    pub depth: u32,
    deepest: u32,
    is_reachable: bool,
}

impl<'a> Assembler<'a> {
    pub fn new(module: &'a Module, function: FuncId) -> Self {
        Self {
            module,
            code: Vec::new(),
            positions: Vec::new(),
            depth: module.functions[function].arity.parameters(),
            deepest: 0,
            is_reachable: true,
        }
    }

    /// The code, and the position of each instruction that has one.
    pub fn finish(self) -> (Vec<Op>, Vec<(u32, Position)>) {
        (self.code, self.positions)
    }

    /// The most slots that have been in use at once.
    pub fn deepest(&self) -> u32 {
        self.deepest
    }

    pub fn is_reachable(&self) -> bool {
        self.is_reachable
    }

    /// The place of the next instruction.
    pub fn here(&self) -> Target {
        Target::new(self.code.len())
    }

    pub fn op(&mut self, op: Op) {
        let (pops, pushes) = op.stack_effect(self.module);
        self.depth = self.depth - pops + pushes;
        self.deepest = self.deepest.max(self.depth);
        if self.is_reachable {
            self.code.push(op);
            self.is_reachable = !op.is_terminator();
        }
    }

    pub fn ops(&mut self, ops: impl IntoIterator<Item = Op>) {
        for op in ops {
            self.op(op);
        }
    }

    /// Adds an instruction that can fail or call, and so may show in a trace.
    pub fn op_at(&mut self, op: Op, position: Option<Position>) {
        if self.is_reachable
            && let Some(position) = position
        {
            self.positions.push((self.code.len() as u32, position));
        }
        self.op(op);
    }

    /// Adds an instruction whose target is filled in by `land`.
    pub fn forward(&mut self, op: impl FnOnce(Target) -> Op, jumps: &mut Jumps) {
        if self.is_reachable {
            jumps.push(self.code.len());
        }
        self.op(op(Target::new(0)));
    }

    /// Makes the next instruction the target of `jumps`.
    pub fn land(&mut self, jumps: Jumps) {
        let here = self.here();
        for at in jumps {
            // A LOOP only marks where its loop ends. It never goes there.
            self.is_reachable |= !matches!(self.code[at], Op::Loop(_));
            if let Some(target) = self.code[at].target_mut() {
                *target = here;
            }
        }
    }
}

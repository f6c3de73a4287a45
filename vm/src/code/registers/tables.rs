//! A program's register code, with the tables that tie it to the graphs: where each block and step
//! lies, and what a frame holds at each safepoint.

use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tlisp_isa::{FuncId, Position, Task};

use super::{Instruction, Register};
use crate::code::graph::{Block, Live, Val};
use crate::code::{Function, Latent};

/// The state of a frame while one instruction runs.
pub struct Safepoint {
    pub function: &'static Function,
    pub position: Option<Position>,
    pub(super) live: Live,
    /// Listed on first use, since few safepoints are ever unwound or captured.
    pub(super) held: OnceLock<Box<[Register]>>,
    pub latent: smallvec::SmallVec<[&'static Latent; 2]>,
    /// For a poll: the block that it starts.
    pub polls: Option<Block>,
    /// Whether a signal from the callee becomes the result.
    pub catches: bool,
    /// Whether a trace leaves the frame out.
    pub is_hidden: bool,
}

impl Safepoint {
    /// The registers that hold references.
    pub fn held(&self) -> &[Register] {
        self.held.get_or_init(|| {
            let registers = &self.function.layout().registers;
            self.live
                .held(&self.function.graph)
                .map(|val| registers[val])
                .collect()
        })
    }
}

/// Where a step lies in the code.
#[derive(Clone, Copy, Default)]
pub struct StepPlace {
    pub start: u32,
    /// Just after the instruction that does its action: where a call returns to.
    pub after: u32,
}

/// How one function lies in the code. Native code leaves for the interpreter by this.
#[derive(Default)]
pub struct Layout {
    /// Each block starts just after its poll.
    pub blocks: SecondaryMap<Block, u32>,
    pub steps: SecondaryMap<Block, Vec<StepPlace>>,
    pub registers: SecondaryMap<Val, Register>,
    pub latent: SecondaryMap<Task, Option<&'static Latent>>,
    pub frame_size: usize,
}

impl Layout {
    /// The poll that stands just before a block.
    pub fn poll_of(&self, block: Block) -> u32 {
        self.blocks[block] - 1
    }

    /// The instruction that runs the function's native code. It stands just before the first poll.
    pub fn native_entry(&self) -> u32 {
        self.poll_of(Block::ENTRY) - 1
    }
}

/// The code of one program.
#[derive(Default)]
pub struct Code {
    pub(super) instructions: Vec<Instruction>,
    /// For each instruction, the latest safepoint at or before it.
    pub(super) safepoint_of: Vec<u32>,
    pub(super) safepoints: Vec<Safepoint>,
    pub(super) layouts: PrimaryMap<FuncId, Layout>,
}

impl Code {
    pub fn layout(&self, function: FuncId) -> &Layout {
        &self.layouts[function]
    }

    pub fn address(&self, index: u32) -> *const Instruction {
        self.instructions.as_ptr().wrapping_add(index as usize)
    }

    /// The type feedback of a step: `Rule::seen` for a numeric one, and for `car` or `cdr` whether
    /// it has met anything but a pair, and for an item its `ItemProfile`. Zero means that only the fast path has run.
    pub fn seen_at(&self, place: StepPlace) -> u8 {
        use Instruction::*;
        let rule = match &self.instructions[place.after as usize - 1] {
            Add(rule, _)
            | Sub(rule, _)
            | Mul(rule, _)
            | Div(rule, _)
            | Divide(rule, _)
            | Mod(rule, _)
            | Rem(rule, _) => rule,
            AddInt(rule, _)
            | SubInt(rule, _)
            | MulInt(rule, _)
            | DivInt(rule, _)
            | ModInt(rule, _) => rule,
            JumpLess(rule, ..)
            | JumpLessEq(rule, ..)
            | JumpSame(rule, ..)
            | JumpDiffer(rule, ..) => rule,
            JumpLessInt(rule, ..) | JumpLessEqInt(rule, ..) | JumpSameInt(rule, ..) => rule,
            JumpGreaterInt(rule, ..) | JumpGreaterEqInt(rule, ..) | JumpDifferInt(rule, ..) => rule,
            Car { seen, .. } | Cdr { seen, .. } | Item { seen, .. } => {
                return seen.load(Ordering::Relaxed);
            }
            _ => return 0,
        };
        rule.seen.load(Ordering::Relaxed)
    }

    /// The safepoint of the instruction before `next`, if that is in this code.
    pub fn safepoint_before(&self, next: *const Instruction) -> Option<&Safepoint> {
        let index =
            next.addr().wrapping_sub(self.instructions.as_ptr().addr()) / size_of::<Instruction>();
        self.safepoint_of
            .get(index.wrapping_sub(1))
            .map(|number| &self.safepoints[*number as usize])
    }
}

//! A function as a control-flow graph in SSA form, with its reference counting made explicit. Both
//! engines are generated from it.
//!
//! Blocks are numbered so that every edge but a loop's back edge goes to a higher number. Only a
//! `Jump` passes values, and the targets of any other terminator have no other predecessor.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;
use tlisp_isa::prim::{FastPath, Passing, Yields};
use tlisp_isa::{FuncId, Position, Prim, Task};

use super::set::Set;
use crate::heap::Word;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Val(u32);
entity_impl!(Val, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "block");

impl Block {
    pub const ENTRY: Self = Self(0);
}

/// The index of a global in its machine.
pub type GlobalSlot = u32;

pub type Vals = SmallVec<[Val; 4]>;
pub type Predecessors = SecondaryMap<Block, SmallVec<[Block; 2]>>;
pub type Tasks = SmallVec<[Task; 4]>;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Operand {
    Val(Val),
    /// An immediate, or an immortal cell.
    Const(Word),
}

impl Operand {
    pub fn val(self) -> Option<Val> {
        if let Self::Val(val) = self {
            Some(val)
        } else {
            None
        }
    }
}

/// The variable that the result of an update goes straight into.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Destination {
    None,
    Global(GlobalSlot),
    /// The step's last operand is the box.
    Box,
}

/// A point in a task's life, for the simulator's measure of the span.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mark {
    Spawn,
    StartInPlace,
    Free,
}

/// When a SHARE asks whether other workers should help.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Occasion {
    /// Before it starts.
    Start,
    /// At each pass.
    Pass,
    /// At each pass of a loop whose own poll is its only safepoint. The answer can change only there.
    QuietPass,
    /// It is no loop, but a task with code, which may be on loan.
    Loan,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Action {
    Prim(Prim),
    Update(Prim, Destination),
    Global(GlobalSlot),
    SetGlobal(GlobalSlot),
    Bound(GlobalSlot),
    /// The word in a global's entry, whatever that is. It is not counted, and only ever compared.
    Entry(GlobalSlot),
    /// Names a global, and the one for its partial value.
    Join(GlobalSlot, GlobalSlot),
    Captured(u32),
    Vector,
    Closure(FuncId),
    Echo,
    Call(FuncId),
    Try(FuncId),
    /// The function value is the last operand.
    CallValue,
    Continuation,
    /// Frees a task that was never requested.
    Cancel(Task),
    /// Counts instructions of the bytecode. Only a simulation has this step and the next.
    Charge(u32),
    Mark(Mark, Task),

    Jump(Block),
    /// To the first block if the test holds.
    Branch(Prim, [Block; 2]),
    /// To the first block to run the task in place, or to the second, whose parameter is its
    /// result.
    Request(Task, [Block; 2]),
    /// To the first block to go on alone, or to the second to work with others.
    Share(Task, Occasion, [Block; 2]),
    Return,
    TailCall(FuncId),
    TailCallValue,
    TailApply,
    Resume,
    Fail,
}

impl Action {
    pub fn successors(&self) -> &[Block] {
        match self {
            Self::Jump(to) => std::slice::from_ref(to),
            Self::Branch(_, to) | Self::Request(_, to) | Self::Share(_, _, to) => to,
            Self::Prim(_)
            | Self::Update(..)
            | Self::Global(_)
            | Self::SetGlobal(_)
            | Self::Bound(_)
            | Self::Entry(_)
            | Self::Join(..)
            | Self::Captured(_)
            | Self::Vector
            | Self::Closure(_)
            | Self::Echo
            | Self::Call(_)
            | Self::Try(_)
            | Self::CallValue
            | Self::Continuation
            | Self::Cancel(_)
            | Self::Charge(_)
            | Self::Mark(..)
            | Self::Return
            | Self::TailCall(_)
            | Self::TailCallValue
            | Self::TailApply
            | Self::Resume
            | Self::Fail => &[],
        }
    }

    pub fn callee(self) -> Option<FuncId> {
        if let Self::Call(callee) | Self::Try(callee) | Self::TailCall(callee) = self {
            Some(callee)
        } else {
            None
        }
    }

    pub fn calls_value(self) -> bool {
        matches!(
            self,
            Self::CallValue | Self::TailCallValue | Self::TailApply
        )
    }

    pub fn prim(self) -> Option<Prim> {
        if let Self::Prim(prim) | Self::Update(prim, _) | Self::Branch(prim, _) = self {
            Some(prim)
        } else {
            None
        }
    }

    pub fn fast_path(self) -> Option<FastPath> {
        self.prim()?.fast_path()
    }

    /// How a primitive takes the operand at `index`.
    pub fn passing(self, index: usize) -> Option<Passing> {
        self.prim()?.passing().get(index).copied()
    }

    /// Whether its operands are numbers in all but rare cases. The engines release those only on
    /// their slow paths.
    pub fn is_numeric(self) -> bool {
        matches!(
            self.fast_path(),
            Some(FastPath::Arithmetic | FastPath::Remainder | FastPath::Comparison)
        )
    }

    /// What is known of its result, when it has so many operands.
    pub fn yields(self, operands: usize) -> Yields {
        match self {
            Self::Prim(prim) => prim.yields(),
            Self::Captured(_) => Yields::Part,
            Self::Bound(_) => Yields::Truth,
            Self::Entry(_) => Yields::Immediate,
            // It is a constant, which nothing counts.
            Self::Closure(_) if operands == 0 => Yields::Immediate,
            _ => Yields::Any,
        }
    }
}

/// One operation. In order: `retains`, `early_drops`, the action, a retain of a counted projection,
/// `drops`.
///
/// If the action fails, the operands that it consumes are gone, and the frame keeps
/// [`Live::during`].
pub struct Step {
    pub action: Action,
    pub operands: SmallVec<[Operand; 2]>,
    pub result: Option<Val>,
    pub position: Option<Position>,
    /// Whether a trace leaves the frame out: it was a tail call, or runs the rest of a loop.
    pub is_hidden: bool,
    /// The tasks that are spawned and not yet requested, oldest first.
    pub latent: Tasks,
    /// The operands that it consumes, and whose references the frame cannot give up.
    pub retains: Vals,
    /// The dying references that the action does not need.
    pub early_drops: Vals,
    /// The dying references that the action borrows.
    pub drops: Vals,
    /// The values, counted or not, that nothing uses after this step. It may include the result.
    pub dying: Set<Val>,
}

impl Step {
    pub fn new(
        action: Action,
        operands: &[Operand],
        result: Option<Val>,
        position: Option<Position>,
    ) -> Self {
        Self {
            action,
            operands: operands.into(),
            result,
            position,
            is_hidden: false,
            latent: Tasks::new(),
            retains: Vals::new(),
            early_drops: Vals::new(),
            drops: Vals::new(),
            dying: Set::default(),
        }
    }

    pub fn vals(&self) -> impl Iterator<Item = Val> {
        self.operands.iter().filter_map(|operand| operand.val())
    }

    /// The operands that are values, each with its place among all operands.
    pub fn indexed_vals(&self) -> impl Iterator<Item = (usize, Val)> {
        self.operands
            .iter()
            .enumerate()
            .filter_map(|(index, operand)| Some((index, operand.val()?)))
    }

    /// Whether `val` is an operand of arithmetic or of a comparison, which releases it only on its
    /// slow path.
    pub fn takes_as_number(&self, val: Val) -> bool {
        self.action.is_numeric() && self.vals().any(|operand| operand == val)
    }

    pub fn yields(&self) -> Yields {
        self.action.yields(self.operands.len())
    }

    /// Whether its result is a part of its first operand.
    pub fn is_projection(&self) -> bool {
        matches!(self.yields(), Yields::Part | Yields::Item)
    }

    pub fn result_is_unused(&self) -> bool {
        self.result
            .is_some_and(|result| self.dying.contains(result))
    }
}

/// A check for the bell and the stack limit, at the start of a function or of a pass through a
/// loop.
pub struct Poll {
    pub position: Option<Position>,
    pub latent: Tasks,
}

/// In order: the poll, the entry drops, the steps. The last step is the terminator.
#[derive(Default)]
pub struct BlockData {
    /// In rising order.
    pub parameters: Vec<Val>,
    pub poll: Option<Poll>,
    /// The values that die on the way in. The counted ones are its [`Graph::entry_drops`].
    pub dead_on_entry: Set<Val>,
    pub steps: Vec<Step>,
    /// The values in use once the entry drops are done.
    pub live_in: Set<Val>,
    /// The sum, over its steps, of the number of live values. The time to compile it to native code
    /// grows with this.
    pub pressure: usize,
    /// How many loops must go over to their second form before it runs.
    pub diversions: u32,
}

impl BlockData {
    /// The loop that it asks about, if that is all that it does.
    #[cfg(feature = "native")]
    pub fn shares(&self) -> Option<(Task, Occasion)> {
        match self.steps.first()?.action {
            Action::Share(task, occasion, _) => Some((task, occasion)),
            _ => None,
        }
    }

    pub fn successors(&self) -> &[Block] {
        self.steps
            .last()
            .map_or(&[], |last| last.action.successors())
    }
}

/// Who keeps a value alive.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub enum Class {
    /// It needs no count, as it is no cell or is immortal.
    Immediate,
    /// Something that outlives the frame: a caller, a constant, or a global that the function never
    /// assigns.
    Outside,
    /// A counted value of this frame, which stays live for as long as this one is.
    PartOf(Val),
    /// The frame holds a reference.
    #[default]
    Counted,
}

/// How a function takes a parameter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Mode {
    Borrowed,
    Counted,
    /// Counted, and it or a part of it may be updated in place, so callers should not keep it alive
    /// needlessly.
    Updated,
}

/// Some sorts of place: those that a step or a function may store into, or those that a value has been
/// loaded through.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Stores {
    pub pairs: bool,
    pub slots: bool,
    /// Those of vectors, and the entries of hash tables.
    pub items: bool,
}

impl Stores {
    pub const ALL: Self = Self {
        pairs: true,
        slots: true,
        items: true,
    };

    /// The place that a primitive loads from or stores into, if it is one of those that do.
    pub fn place_of(prim: Prim) -> Self {
        let pairs = matches!(prim, Prim::Car | Prim::Cdr | Prim::SetCar | Prim::SetCdr);
        let slots = matches!(prim, Prim::Slot | Prim::SetSlot);
        Self {
            pairs,
            slots,
            items: !pairs && !slots,
        }
    }

    pub fn meets(self, other: Self) -> bool {
        (self.pairs && other.pairs) || (self.slots && other.slots) || (self.items && other.items)
    }
}

impl std::ops::BitOrAssign for Stores {
    fn bitor_assign(&mut self, other: Self) {
        self.pairs |= other.pairs;
        self.slots |= other.slots;
        self.items |= other.items;
    }
}

/// A task that may be handed over.
#[derive(Clone)]
pub struct TaskSite {
    pub function: FuncId,
    pub inputs: Vec<Operand>,
}

pub struct Graph {
    /// The function of the module that this is, or that it is a task of.
    pub source: FuncId,
    /// For a task: the call that it makes, or the loop that it runs ahead of.
    pub site: Option<Position>,
    pub blocks: PrimaryMap<Block, BlockData>,
    /// The blocks in the order of the bytecode, and then those that only pass values on.
    pub layout: Vec<Block>,
    pub classes: PrimaryMap<Val, Class>,
    pub modes: Vec<Mode>,
    pub tasks: SecondaryMap<Task, Option<TaskSite>>,
    /// Whether it can be called as a value. The closure is then an extra, last parameter.
    pub takes_closure: bool,
    pub uses_closure: bool,
    /// Whether it is a task whose result is what it yields.
    pub runs_ahead: bool,
    /// Whether it is a task without code, which stands for a loop that may be shared.
    pub is_loop: bool,
    /// Whether it is a task that is lent only between two iterations of its loop.
    pub is_range: bool,
    /// Whether a continuation may copy its frame, which then borrows nothing.
    pub capturable: bool,
    pub stores: Stores,
}

impl Graph {
    pub fn parameters(&self) -> &[Val] {
        &self.blocks[Block::ENTRY].parameters
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Step> {
        self.blocks.values().flat_map(|block| &block.steps)
    }

    /// The steps that run while no loop is shared.
    pub fn usual_steps(&self) -> impl Iterator<Item = &Step> {
        let usual = self.blocks.values().filter(|block| block.diversions == 0);
        usual.flat_map(|block| &block.steps)
    }

    pub fn is_counted(&self, val: Val) -> bool {
        self.classes[val] == Class::Counted
    }

    /// The references that a block releases before its first step.
    pub fn entry_drops(&self, block: Block) -> impl Iterator<Item = Val> {
        self.blocks[block]
            .dead_on_entry
            .iter()
            .filter(|val| self.is_counted(*val))
    }

    /// The blocks that jump to each block.
    pub fn predecessors(&self) -> Predecessors {
        let mut predecessors = Predecessors::new();
        for (block, data) in &self.blocks {
            for &to in data.successors() {
                predecessors[to].push(block);
            }
        }
        predecessors
    }

    /// What the `Jump` that ends a block passes.
    pub fn passed_from(&self, block: Block) -> &[Operand] {
        self.blocks[block]
            .steps
            .last()
            .filter(|last| matches!(last.action, Action::Jump(_)))
            .map_or(&[], |jump| &jump.operands)
    }
}

/// The values in use at a point of a block, for a pass that goes through its steps in order.
#[derive(Clone, Default)]
pub struct Live(pub Set<Val>);

impl Live {
    /// At the block's poll.
    pub fn on_entry(graph: &Graph, block: Block) -> Self {
        let mut live = Self::at_first_step(&graph.blocks[block]);
        live.0.extend(graph.entry_drops(block));
        live
    }

    pub fn at_first_step(block: &BlockData) -> Self {
        Self(block.live_in.clone())
    }

    pub fn pass(&mut self, step: &Step) {
        self.0.extend(step.result);
        self.0 = self.0.difference(&step.dying);
    }

    /// The values that the frame keeps while the action of the next step runs.
    pub fn during(&self, step: &Step) -> Self {
        let mut kept = self.0.difference(&step.dying);
        kept.extend(step.drops.iter().copied());
        Self(kept)
    }

    /// Those of which the frame holds a reference.
    pub fn held<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = Val> {
        self.0.iter().filter(|val| graph.is_counted(*val))
    }
}

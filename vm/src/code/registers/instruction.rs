//! The interpreter's register code. Integers in instructions are tagged words; jumps are in bytes,
//! from the next instruction.

use std::sync::atomic::{AtomicU8, Ordering};

use tlisp_isa::{Prim, Shape};

use crate::code::graph::{Block, Mark};
use crate::code::{Function, GlobalSlot, Latent};
use crate::heap::Word;

pub type Register = u16;

/// What a numeric instruction means when its operands are not both small integers.
pub struct Rule {
    pub prim: Prim,
    pub flags: u8,
    /// The kinds of operands that have come this way, for the native tier: bit `2a + b`, where each
    /// of the two is 1 for a double. The upper four bits say the same of single floats, where no
    /// operand is a double.
    pub seen: AtomicU8,
}

impl Rule {
    /// The instruction's operands are those of the source in reverse.
    pub const SWAPPED: u8 = 1;
    pub const DROPS_FIRST: u8 = 2;
    pub const DROPS_SECOND: u8 = 4;
    /// The jump is taken if the test fails.
    pub const NEGATED: u8 = 8;

    /// The bit of `seen` for two operands, given which of them are doubles.
    pub const fn kinds([first, second]: [bool; 2]) -> u8 {
        1 << (2 * first as u8 + second as u8)
    }

    /// How far the bits of `seen` for single floats lie above those for doubles.
    pub const SINGLES_SHIFT: u32 = 4;

    /// Notes that operands of these kinds have come this way.
    #[inline(always)]
    pub fn note(&self, kinds: u8) {
        // Workers share the code, so it is written only when it changes.
        if self.seen.load(Ordering::Relaxed) & kinds == 0 {
            self.seen.fetch_or(kinds, Ordering::Relaxed);
        }
    }

    /// For each operand: whether it has been a float whenever the slow path was taken. `seen` has
    /// the four bits of one format.
    pub fn always_floats(seen: u8) -> [bool; 2] {
        let has_met = |are_doubles| seen & Self::kinds(are_doubles) != 0;
        let has_met_none = has_met([false, false]);
        [
            !has_met_none && !has_met([false, true]),
            !has_met_none && !has_met([true, false]),
        ]
    }

    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

/// The vector that a load or a store of an item met last, for the native tier.
#[derive(Clone, Copy)]
pub struct ItemProfile {
    /// That of the simple vector with the items.
    pub shape: Shape,
    pub is_window: bool,
}

impl ItemProfile {
    const WINDOW: u8 = 0x80;

    pub fn bits(self) -> u8 {
        self.shape as u8 | if self.is_window { Self::WINDOW } else { 0 }
    }

    /// An instruction that has not run is taken to meet vectors of any values.
    #[cfg(feature = "native")]
    pub fn from_bits(bits: u8) -> Self {
        let shape = Shape::numbered((bits & !Self::WINDOW).into());
        Self {
            shape: shape
                .filter(|it| it.is_simple_vector())
                .unwrap_or(Shape::Vector),
            is_window: bits & Self::WINDOW != 0,
        }
    }
}

/// The registers of an arithmetic instruction. `B` is a register or a tagged integer.
#[repr(C)]
pub struct Sum<B> {
    pub dst: Register,
    pub a: Register,
    pub b: B,
}

#[repr(u8)]
pub enum Instruction {
    Move {
        dst: Register,
        src: Register,
    },
    /// Two moves, in order.
    Move2 {
        dst: [Register; 2],
        src: [Register; 2],
    },
    /// A move and a retain.
    Copy {
        dst: Register,
        src: Register,
    },
    Const {
        dst: Register,
        word: Word,
    },
    Retain(Register),
    Release(Register),
    Release2(Register, Register),
    /// The entry drops of a block that has many. A function may have many ways out, each of which
    /// releases all.
    ReleaseOnEntry(Block, &'static Function),
    Global {
        retains: bool,
        dst: Register,
        slot: GlobalSlot,
    },
    SetGlobal {
        src: Register,
        slot: GlobalSlot,
    },
    Bound {
        dst: Register,
        slot: GlobalSlot,
    },
    Entry {
        dst: Register,
        slot: GlobalSlot,
    },
    Join {
        slot: GlobalSlot,
        partial: GlobalSlot,
    },

    Add(Rule, Sum<Register>),
    Sub(Rule, Sum<Register>),
    Mul(Rule, Sum<Register>),
    Div(Rule, Sum<Register>),
    Divide(Rule, Sum<Register>),
    Mod(Rule, Sum<Register>),
    Rem(Rule, Sum<Register>),
    AddInt(Rule, Sum<i32>),
    SubInt(Rule, Sum<i32>),
    MulInt(Rule, Sum<i32>),
    /// The divisor is above zero, here and in the next.
    DivInt(Rule, Sum<i32>),
    ModInt(Rule, Sum<i32>),

    Jump(i32),
    /// A jump to a loop's header, which spends fuel.
    Loop(i32),
    MoveLoop {
        dst: Register,
        src: Register,
        to: i32,
    },
    JumpLess(Rule, Register, Register, i32),
    JumpLessEq(Rule, Register, Register, i32),
    JumpSame(Rule, Register, Register, i32),
    JumpDiffer(Rule, Register, Register, i32),
    JumpLessInt(Rule, Register, i32, i32),
    JumpLessEqInt(Rule, Register, i32, i32),
    JumpGreaterInt(Rule, Register, i32, i32),
    JumpGreaterEqInt(Rule, Register, i32, i32),
    JumpSameInt(Rule, Register, i32, i32),
    JumpDifferInt(Rule, Register, i32, i32),
    /// Jumps if the register holds exactly this word.
    JumpIs(Register, i32, i32),
    JumpIsNot(Register, i32, i32),
    /// Jumps if whether the register holds a pair equals `sense`. The next three are alike.
    JumpPair {
        sense: bool,
        a: Register,
        to: i32,
    },
    JumpSymbol {
        sense: bool,
        a: Register,
        to: i32,
    },
    JumpNumber {
        sense: bool,
        a: Register,
        to: i32,
    },
    JumpEqual {
        sense: bool,
        test: Prim,
        a: Register,
        b: Register,
        to: i32,
    },

    Car {
        seen: AtomicU8,
        retains: bool,
        dst: Register,
        src: Register,
    },
    Cdr {
        seen: AtomicU8,
        retains: bool,
        dst: Register,
        src: Register,
    },
    VectorRef {
        retains: bool,
        dst: Register,
        vector: Register,
        index: Register,
    },
    Slot {
        retains: bool,
        dst: Register,
        record: Register,
        index: Register,
    },
    /// A load or a store of an item. `seen` is an `ItemProfile`.
    Item {
        prim: Prim,
        seen: AtomicU8,
        dst: Register,
        operands: [Register; Prim::MAX_ARITY],
    },
    Captured {
        retains: bool,
        dst: Register,
        closure: Register,
        index: u32,
    },
    Cons {
        dst: Register,
        car: Register,
        cdr: Register,
    },
    Unbox {
        dst: Register,
        src: Register,
    },
    /// The parts are in consecutive registers, here and in the next.
    Vector {
        dst: Register,
        first: Register,
        count: Register,
    },
    Closure {
        dst: Register,
        first: Register,
        count: Register,
        function: &'static Function,
    },
    Prim {
        prim: Prim,
        dst: Register,
        operands: [Register; Prim::MAX_ARITY],
    },
    Update {
        prim: Prim,
        dst: Register,
        operands: [Register; Prim::MAX_ARITY],
        destination: PackedDestination,
    },
    Echo(Register),

    /// The callee's frame starts at register `frame`, where the arguments are.
    Call {
        dst: Register,
        frame: Register,
        callee: &'static Function,
    },
    /// The function value follows the `count` arguments.
    CallValue {
        dst: Register,
        frame: Register,
        count: Register,
    },
    /// What lies before the return address of the lowest frame.
    Enter {
        dst: Register,
        frame: Register,
    },
    /// The arguments are in the first registers, here and in the next two.
    TailCall(&'static Function),
    TailCallValue(Register),
    TailApply,
    Return(Register),
    ReturnConst(Word),
    /// The lowest frame has returned.
    Leave,
    /// Stands just before each function and loop header, and runs only when the fuel is spent.
    Poll,
    /// Runs the function's native code. Two of these stand before its poll.
    Native(&'static Function),
    Request {
        dst: Register,
        to: i32,
        task: &'static Latent,
    },
    Share {
        at_start: bool,
        to: i32,
        task: &'static Latent,
    },
    Cancel(&'static Latent),
    Charge(u32, &'static Function),
    Mark(Mark, &'static Latent),
    Continuation(Register),
    Resume,
}

const _: () = assert!(size_of::<Instruction>() == 16);

/// The variable that an update's result goes into: none, a box in a register, or a global.
#[derive(Clone, Copy)]
pub struct PackedDestination(u32);

impl PackedDestination {
    pub const NONE: Self = Self(u32::MAX);
    const FIRST_GLOBAL: u32 = 1 << Register::BITS;

    pub fn in_box(register: Register) -> Self {
        Self(register.into())
    }

    pub fn in_global(slot: GlobalSlot) -> Self {
        Self(slot.saturating_add(Self::FIRST_GLOBAL))
    }

    pub fn as_box(self) -> Option<Register> {
        self.0.try_into().ok()
    }

    pub fn as_global(self) -> Option<GlobalSlot> {
        self.0
            .checked_sub(Self::FIRST_GLOBAL)
            .filter(|_| self.0 != Self::NONE.0)
    }
}

impl Instruction {
    pub fn jump_mut(&mut self) -> Option<&mut i32> {
        use Instruction::*;
        match self {
            Jump(to) | Loop(to) | MoveLoop { to, .. } | Request { to, .. } | Share { to, .. } => {
                Some(to)
            }
            JumpLess(.., to) | JumpLessEq(.., to) | JumpSame(.., to) | JumpDiffer(.., to) => {
                Some(to)
            }
            JumpLessInt(.., to)
            | JumpLessEqInt(.., to)
            | JumpGreaterInt(.., to)
            | JumpGreaterEqInt(.., to) => Some(to),
            JumpSameInt(.., to) | JumpDifferInt(.., to) | JumpIs(.., to) | JumpIsNot(.., to) => {
                Some(to)
            }
            JumpPair { to, .. }
            | JumpSymbol { to, .. }
            | JumpNumber { to, .. }
            | JumpEqual { to, .. } => Some(to),
            _ => None,
        }
    }
}

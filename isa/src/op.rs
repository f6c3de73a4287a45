//! The instruction set. The one table below yields the enum, the encoding, the stack effects, the
//! flow of control and the manual's page.
//!
//! A row has an instruction's byte, its mnemonic, its variant with the operands, `[pops => pushes]`
//! and its [`Flow`]. The byte is what a `.tbc` holds, so rows are never renumbered.

use smallvec::{SmallVec, smallvec};

use crate::id::{DataId, FuncId, GlobalId, Target, Task};
use crate::prim::Prim;
use crate::wire::{Decoder, Encoder, Malformed, Wire};

/// One row of the instruction table, for the manual.
#[derive(Debug)]
pub struct OpInfo {
    /// The byte in a file.
    pub byte: u8,
    /// The name in a listing.
    pub mnemonic: &'static str,
    /// The names of the operands.
    pub operands: &'static [&'static str],
    /// What it does.
    pub doc: &'static str,
}

/// An operand of any type, for code that treats all instructions alike.
#[derive(Clone, Copy)]
pub(crate) enum Operand {
    Number(i64),
    Data(DataId),
    Global(GlobalId),
    Function(FuncId),
    Target(Target),
    Task(Task),
}

/// A type that the table may give an operand.
trait OperandType {
    fn operand(self) -> Operand;

    fn as_target(&mut self) -> Option<&mut Target> {
        None
    }
}

impl OperandType for Target {
    fn operand(self) -> Operand {
        Operand::Target(self)
    }

    fn as_target(&mut self) -> Option<&mut Target> {
        Some(self)
    }
}

macro_rules! operand_types {
    ($($type:ty => $variant:ident,)*) => {$(
        impl OperandType for $type {
            fn operand(self) -> Operand {
                Operand::$variant(self.into())
            }
        }
    )*};
}

operand_types! {
    u32 => Number,
    i32 => Number,
    DataId => Data,
    GlobalId => Global,
    FuncId => Function,
    Task => Task,
}

/// Where control goes after an instruction.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    /// It may reach the next instruction.
    Continues,
    /// It always jumps, or unwinds.
    Diverts,
    /// It ends the running function without unwinding.
    Leaves,
}

/// What the stack effect of an instruction needs to know of a function that it names.
pub(crate) trait Callees {
    fn parameters(&self, function: FuncId) -> u32;
    fn captures(&self, function: FuncId) -> u32;
}

/// Bytes from here up are primitives.
const FIRST_PRIM: u8 = 64;

/// This byte is followed by one that is added to it.
const EXTENDED: u8 = u8::MAX;

impl Prim {
    /// Its opcode. One from 255 up takes two bytes in a file: 255, and the rest.
    pub const fn opcode(self) -> u16 {
        FIRST_PRIM as u16 + self as u16
    }
}

fn write_primitive(prim: Prim, out: &mut Encoder) {
    match prim.opcode().checked_sub(EXTENDED.into()) {
        Some(rest) => {
            out.byte(EXTENDED);
            out.byte(rest as u8);
        }
        None => out.byte(prim.opcode() as u8),
    }
}

fn read_primitive(first: u8, input: &mut Decoder) -> Result<Prim, Malformed> {
    let rest = if first == EXTENDED { input.byte()? } else { 0 };
    let opcode = usize::from(first) + usize::from(rest);
    let number = opcode.checked_sub(FIRST_PRIM.into());
    let prim = number.and_then(|number| Prim::ALL.get(number).copied());
    prim.ok_or_else(|| input.malformed("an unknown opcode"))
}

macro_rules! instructions {
    ($callees:ident; $(
        $(#[doc = $doc:literal])+
        $byte:literal $mnemonic:literal $name:ident $(($($operand:ident: $type:ty),+))?
            [$pops:expr => $pushes:expr] $flow:ident;
    )*) => {
        /// One instruction of the stack machine.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op {
            $($(#[doc = $doc])+ $name $(($($type),+))?,)*
            /// Pops the arguments of a primitive, and pushes its result.
            Prim(Prim),
        }

        impl Op {
            /// Every instruction but the primitives.
            pub const TABLE: &[OpInfo] = &[$(OpInfo {
                byte: $byte,
                mnemonic: $mnemonic,
                operands: &[$($(stringify!($operand)),+)?],
                doc: concat!($($doc),+).trim_ascii(),
            }),*];

            /// The instruction that it names, for a compiler to fill in.
            pub fn target_mut(&mut self) -> Option<&mut Target> {
                match self {
                    $(Self::$name $(($($operand),+))? => None$($(.or($operand.as_target()))+)?,)*
                    Self::Prim(_) => None,
                }
            }

            #[allow(unused_variables, reason = "most effects do not depend on the operands")]
            pub(crate) fn pops_and_pushes(self, $callees: &impl Callees) -> (u32, u32) {
                match self {
                    $(Self::$name $(($($operand),+))? => ($pops, $pushes),)*
                    Self::Prim(prim) => (prim.arity(), 1),
                }
            }

            pub(crate) fn flow(self) -> Flow {
                match self {
                    $(Self::$name { .. } => Flow::$flow,)*
                    Self::Prim(_) => Flow::Continues,
                }
            }

            pub(crate) fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name { .. } => $mnemonic,)*
                    Self::Prim(prim) => prim.mnemonic(),
                }
            }

            pub(crate) fn operands(self) -> SmallVec<[Operand; 2]> {
                match self {
                    $(Self::$name $(($($operand),+))? => smallvec![$($($operand.operand()),+)?],)*
                    Self::Prim(_) => smallvec![],
                }
            }
        }

        impl Wire for Op {
            fn write(&self, out: &mut Encoder) {
                match self {
                    $(Self::$name $(($($operand),+))? => {
                        out.byte($byte);
                        $($($operand.write(out);)+)?
                    })*
                    Self::Prim(prim) => write_primitive(*prim, out),
                }
            }

            fn read(input: &mut Decoder) -> Result<Self, Malformed> {
                match input.byte()? {
                    $($byte => Ok(Self::$name $(($(<$type>::read(input)?),+))?),)*
                    byte => read_primitive(byte, input).map(Self::Prim),
                }
            }
        }
    };
}

instructions! { callees;
    /// Pushes `()`.
    0 "NIL" Nil [0 => 1] Continues;
    /// Pushes a small integer.
    1 "INT" Int(value: i32) [0 => 1] Continues;
    /// Pushes a constant.
    2 "CONST" Const(constant: DataId) [0 => 1] Continues;
    /// Pushes the marker for an optional argument that was left out.
    3 "UNSUPPLIED" Unsupplied [0 => 1] Continues;
    /// Pushes a copy of a slot of the frame.
    4 "LOCAL" Local(slot: u32) [0 => 1] Continues;
    /// Pops a value into a slot of the frame.
    5 "SET_LOCAL" SetLocal(slot: u32) [1 => 0] Continues;
    /// Pushes the value of a global; fails if it has none.
    6 "GLOBAL" Global(global: GlobalId) [0 => 1] Continues;
    /// Pops a value into a global; the `UNSUPPLIED` marker leaves it without one.
    7 "SET_GLOBAL" SetGlobal(global: GlobalId) [1 => 0] Continues;
    /// Pushes whether a global has a value.
    8 "BOUND" Bound(global: GlobalId) [0 => 1] Continues;
    /// Pushes one of the values that the running closure captured.
    9 "CAPTURED" Captured(index: u32) [0 => 1] Continues;
    /// Pushes the top value again.
    10 "DUP" Dup [1 => 2] Continues;
    /// Drops the top value.
    11 "POP" Pop [1 => 0] Continues;
    /// Drops `count` values from under the top one.
    12 "SLIDE" Slide(count: u32) [count.saturating_add(1) => 1] Continues;
    /// Pops `count` values, and pushes the list of them.
    13 "LIST" List(count: u32) [count => 1] Continues;
    /// Pops `count` values, and pushes the vector of them.
    14 "VECTOR" Vector(count: u32) [count => 1] Continues;
    /// Pops the values that a function captures, and pushes it as a value.
    15 "CLOSURE" Closure(function: FuncId) [callees.captures(function) => 1] Continues;
    /// Jumps forward, or back to an enclosing `LOOP`.
    16 "JUMP" Jump(to: Target) [0 => 0] Diverts;
    /// Pops a value, and jumps forward unless it is `()`.
    17 "JUMP_IF" JumpIf(to: Target) [1 => 0] Continues;
    /// Pops a value, and jumps forward if it is `()`.
    18 "JUMP_UNLESS" JumpUnless(to: Target) [1 => 0] Continues;
    /// Starts a loop, which reaches up to `end`.
    19 "LOOP" Loop(end: Target) [0 => 0] Continues;
    /// Pops the arguments of a function, calls it, and pushes the result.
    20 "CALL" Call(function: FuncId) [callees.parameters(function) => 1] Continues;
    /// The same, in place of the running function.
    21 "TAIL_CALL" TailCall(function: FuncId) [callees.parameters(function) => 0] Leaves;
    /// Pops `count` arguments and the function value below them, calls it, and pushes the result.
    22 "CALL_VALUE" CallValue(count: u32) [count.saturating_add(1) => 1] Continues;
    /// The same, in place of the running function.
    23 "TAIL_CALL_VALUE" TailCallValue(count: u32) [count.saturating_add(1) => 0] Leaves;
    /// Pops a list of arguments and a function value, and calls it in place of the running
    /// function.
    24 "TAIL_APPLY" TailApply [2 => 0] Leaves;
    /// As `CALL`, but an error or a throw that leaves the callee becomes the result, as a caught
    /// signal.
    25 "TRY" Try(function: FuncId) [callees.parameters(function) => 1] Continues;
    /// Pops a value, and returns it.
    26 "RETURN" Return [1 => 0] Leaves;
    /// Raises an error whose message is a constant.
    27 "FAIL" Fail(message: DataId) [0 => 0] Diverts;
    /// Pushes the continuation that the running function returns to.
    28 "CONTINUATION" Continuation [0 => 1] Continues;
    /// Pops a value and a continuation, and returns the value to it.
    29 "RESUME" Resume [2 => 0] Leaves;
    /// Pops the value of a top-level form, and prints it under `--echo`.
    30 "ECHO" Echo [1 => 0] Continues;
    /// From here on, another worker may run the task.
    31 "SPAWN" Spawn(task: Task) [0 => 0] Continues;
    /// If another worker ran the task, pushes its result and jumps to `end`. The code up to `end`
    /// is the task.
    32 "REQUEST" Request(task: Task, end: Target) [0 => 0] Continues;
    /// Gives the task's slot back, and cancels the task if it was never requested.
    33 "FREE" Free(task: Task) [0 => 0] Continues;
    /// If other workers have the task, or should, pushes the number of its site and jumps forward. A
    /// task without a `REQUEST` stands for a loop: this then comes just before the `LOOP`, to ask how
    /// the site has fared, and just after, to ask whether the loop has been running for long.
    34 "SHARE" Share(task: Task, to: Target) [0 => 0] Continues;
    /// Pushes whether the running job has its own value of a global, as the main one always has.
    35 "HELD" Held(global: GlobalId) [0 => 1] Continues;
    /// Pushes the number by which primitives know a global.
    36 "SLOT" Slot(global: GlobalId) [0 => 1] Continues;
    /// Names a global for the next `DEFER`, and the one that is to hold its partial value.
    37 "JOIN" Join(global: GlobalId, partial: GlobalId) [0 => 0] Continues;
}

impl Op {
    /// Whether control never passes from here to the next instruction.
    pub fn is_terminator(self) -> bool {
        match self.flow() {
            Flow::Continues => false,
            Flow::Diverts | Flow::Leaves => true,
        }
    }
}

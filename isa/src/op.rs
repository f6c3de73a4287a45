//! The instruction set. The one table below yields the enum, the codec, the stack effects and the
//! manual's page.
//!
//! A row's number is its byte in a `.tbc`, so rows are never renumbered.

use cranelift_entity::{EntityRef, entity_impl};
use smallvec::{SmallVec, smallvec};

use crate::codec::{DecodeError, Reader, Wire, Writer};
use crate::{DataId, FuncId, GlobalId, Module, Prim};

/// The index of an instruction in its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Target(u32);
entity_impl!(Target, "@");

/// A task, numbered within its function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Task(u32);
entity_impl!(Task, "t");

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

macro_rules! operand_types {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Operand {
            fn from(operand: $type) -> Self {
                Self::$variant(operand.into())
            }
        }
    )*};
}
operand_types!(u32 => Number, i32 => Number, DataId => Data, GlobalId => Global, FuncId => Function,
    Target => Target, Task => Task);

/// Bytes from here up are primitives.
const FIRST_PRIM: u8 = 64;

impl Prim {
    /// Its byte in a file.
    pub const fn byte(self) -> u8 {
        FIRST_PRIM + self as u8
    }
}

macro_rules! instructions {
    ($module:ident; $(
        $(#[doc = $doc:literal])+
        $byte:literal $mnemonic:literal $name:ident $(($($operand:ident: $type:ty),+))? [$pops:expr => $pushes:expr];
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

            /// How many values it pops, and how many it then pushes. Its operands must be valid in
            /// `module`.
            #[allow(unused_variables)]
            pub fn stack_effect(self, $module: &Module) -> (u32, u32) {
                match self {
                    $(Self::$name $(($($operand),+))? => ($pops, $pushes),)*
                    Self::Prim(prim) => (prim.arity(), 1),
                }
            }

            pub(crate) fn parts(self) -> (&'static str, SmallVec<[Operand; 2]>) {
                match self {
                    $(Self::$name $(($($operand),+))? => ($mnemonic, smallvec![$($($operand.into()),+)?]),)*
                    Self::Prim(prim) => (prim.mnemonic(), smallvec![]),
                }
            }
        }

        impl Wire for Op {
            fn write(&self, out: &mut Writer) {
                match self {
                    $(Self::$name $(($($operand),+))? => {
                        out.byte($byte);
                        $($($operand.write(out);)+)?
                    })*
                    Self::Prim(prim) => out.byte(prim.byte()),
                }
            }

            fn read(input: &mut Reader) -> Result<Self, DecodeError> {
                match input.byte()? {
                    $($byte => Ok(Self::$name $(($(<$type>::read(input)?),+))?),)*
                    byte => byte
                        .checked_sub(FIRST_PRIM)
                        .and_then(|index| Prim::ALL.get(usize::from(index)))
                        .map(|prim| Self::Prim(*prim))
                        .ok_or_else(|| input.malformed("an unknown opcode")),
                }
            }
        }
    };
}

instructions! { module;
    /// Pushes `()`.
    0 "NIL" Nil [0 => 1];
    /// Pushes a small integer.
    1 "INT" Int(value: i32) [0 => 1];
    /// Pushes a constant.
    2 "CONST" Const(constant: DataId) [0 => 1];
    /// Pushes the marker for an optional argument that was left out.
    3 "UNSUPPLIED" Unsupplied [0 => 1];
    /// Pushes a copy of a slot of the frame.
    4 "LOCAL" Local(slot: u32) [0 => 1];
    /// Pops a value into a slot of the frame.
    5 "SET_LOCAL" SetLocal(slot: u32) [1 => 0];
    /// Pushes the value of a global; fails if it has none.
    6 "GLOBAL" Global(global: GlobalId) [0 => 1];
    /// Pops a value into a global; the `UNSUPPLIED` marker leaves it without one.
    7 "SET_GLOBAL" SetGlobal(global: GlobalId) [1 => 0];
    /// Pushes whether a global has a value.
    8 "BOUND" Bound(global: GlobalId) [0 => 1];
    /// Pushes one of the values that the running closure captured.
    9 "CAPTURED" Captured(index: u32) [0 => 1];
    /// Pushes the top value again.
    10 "DUP" Dup [1 => 2];
    /// Drops the top value.
    11 "POP" Pop [1 => 0];
    /// Drops `count` values from under the top one.
    12 "SLIDE" Slide(count: u32) [count.saturating_add(1) => 1];
    /// Pops `count` values, and pushes the list of them.
    13 "LIST" List(count: u32) [count => 1];
    /// Pops `count` values, and pushes the vector of them.
    14 "VECTOR" Vector(count: u32) [count => 1];
    /// Pops the values that a function captures, and pushes it as a value.
    15 "CLOSURE" Closure(function: FuncId) [module.functions[function].captures => 1];
    /// Jumps forward, or back to an enclosing `LOOP`.
    16 "JUMP" Jump(to: Target) [0 => 0];
    /// Pops a value, and jumps forward unless it is `()`.
    17 "JUMP_IF" JumpIf(to: Target) [1 => 0];
    /// Pops a value, and jumps forward if it is `()`.
    18 "JUMP_UNLESS" JumpUnless(to: Target) [1 => 0];
    /// Starts a loop, which reaches up to `end`.
    19 "LOOP" Loop(end: Target) [0 => 0];
    /// Pops the arguments of a function, calls it, and pushes the result.
    20 "CALL" Call(function: FuncId) [module.functions[function].arity.parameters() => 1];
    /// The same, in place of the running function.
    21 "TAIL_CALL" TailCall(function: FuncId) [module.functions[function].arity.parameters() => 0];
    /// Pops `count` arguments and the function value below them, calls it, and pushes the result.
    22 "CALL_VALUE" CallValue(count: u32) [count.saturating_add(1) => 1];
    /// The same, in place of the running function.
    23 "TAIL_CALL_VALUE" TailCallValue(count: u32) [count.saturating_add(1) => 0];
    /// Pops a list of arguments and a function value, and calls it in place of the running
    /// function.
    24 "TAIL_APPLY" TailApply [2 => 0];
    /// As `CALL`, but an error or a throw that leaves the callee becomes the result, as a caught
    /// signal.
    25 "TRY" Try(function: FuncId) [module.functions[function].arity.parameters() => 1];
    /// Pops a value, and returns it.
    26 "RETURN" Return [1 => 0];
    /// Raises an error whose message is a constant.
    27 "FAIL" Fail(message: DataId) [0 => 0];
    /// Pushes the continuation that the running function returns to.
    28 "CONTINUATION" Continuation [0 => 1];
    /// Pops a value and a continuation, and returns the value to it.
    29 "RESUME" Resume [2 => 0];
    /// Pops the value of a top-level form, and prints it under `--echo`.
    30 "ECHO" Echo [1 => 0];
    /// From here on, another worker may run the task.
    31 "SPAWN" Spawn(task: Task) [0 => 0];
    /// If another worker ran the task, pushes its result and jumps to `end`. The code up to `end`
    /// is the task.
    32 "REQUEST" Request(task: Task, end: Target) [0 => 0];
    /// Gives the task's slot back, and cancels the task if it was never requested.
    33 "FREE" Free(task: Task) [0 => 0];
}

impl Op {
    /// Whether control never passes from here to the next instruction.
    pub fn is_terminator(self) -> bool {
        self.leaves_function() || matches!(self, Self::Jump(_) | Self::Fail(_))
    }

    /// Whether it ends the running function without unwinding.
    pub fn leaves_function(self) -> bool {
        matches!(
            self,
            Self::Return
                | Self::TailCall(_)
                | Self::TailCallValue(_)
                | Self::TailApply
                | Self::Resume
        )
    }

    /// The instruction that it names, for a compiler to fill in.
    pub fn target_mut(&mut self) -> Option<&mut Target> {
        match self {
            Self::Jump(to)
            | Self::JumpIf(to)
            | Self::JumpUnless(to)
            | Self::Loop(to)
            | Self::Request(_, to) => Some(to),
            _ => None,
        }
    }
}

impl Wire for Target {
    // Distances are smaller than indices.
    fn write(&self, out: &mut Writer) {
        (self.index() as i64 - i64::from(out.pc)).write(out);
    }

    fn read(input: &mut Reader) -> Result<Self, DecodeError> {
        let index = i64::read(input)?.saturating_add(input.pc.into());
        u32::try_from(index)
            .map(Self)
            .map_err(|_| input.malformed("a jump out of range"))
    }
}

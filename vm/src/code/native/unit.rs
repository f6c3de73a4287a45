//! What the code generator is asked for, and what it hands back beside the code.

use std::sync::atomic::AtomicBool;

use super::Region;
use crate::code::graph::{Block, Val};
use crate::code::registers::Register;
use crate::code::{Function, Latent};

/// How many words the spill area of a core holds: any frame, and those inlined into it.
pub const SPILL_WORDS: usize = 1 << 17;

/// A call of a function value with fewer arguments than this has an entry of its own.
pub const ENTRIES: usize = 4;

/// What a step assumes of its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default, Debug)]
pub enum Operands {
    /// Small integers, with a small integer as the result.
    Ints,
    /// In doubles. For each operand: whether it is always one, or may be a small integer or a
    /// single float.
    Doubles([bool; 2]),
    /// In single floats, with a finite result. For each operand: whether it is always one, or may be
    /// a small integer.
    Singles([bool; 2]),
    /// For `car` and `cdr`: a pair, and never `()`.
    Pairs,
    /// With no assumption.
    #[default]
    Generic,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Assumption {
    /// That the step which starts at this instruction could be compiled like this.
    Step(u32, Operands),
    /// That the value is of the kind that its uses expect.
    Value(Val),
    /// That no TRY of the function catches anything, so that their callees can be inlined.
    NoSignal,
    /// That every item which the function asks for is one of a vector, and not of a string.
    Vectors,
}

/// One compilation: a whole function, or a nest of loops that the interpreter is in the middle of.
pub struct Unit {
    pub function: &'static Function,
    pub region: &'static Region,
    /// For on-stack replacement: the header at which the loops are entered.
    pub osr_entry: Option<Block>,
    pub speculates: bool,
    /// False once one of its assumptions has failed.
    pub is_current: AtomicBool,
}

/// An interpreter frame as deoptimisation lays it out. Its values lie in the spill area, in this
/// order.
pub struct DeoptFrame {
    pub function: &'static Function,
    /// The number of its next instruction.
    pub next: u32,
    /// Each register, and whether the word is the bare bits of a double.
    pub registers: Vec<(Register, bool)>,
}

/// A point at which native code may deoptimise.
pub struct Deopt {
    pub unit: &'static Unit,
    /// Outermost first.
    pub frames: Vec<DeoptFrame>,
    /// Whether the code would have gone on with entries of the scheduler in its frame.
    pub checks_requests: bool,
    /// What has failed, unless an error is unwinding.
    pub blames: Option<(&'static Function, Assumption)>,
    /// The function of the innermost frame that would catch a signal.
    pub catcher: Option<&'static Function>,
}

/// A call during which the job may pause.
#[derive(Clone, Copy)]
pub struct CallSite {
    pub latent: &'static [&'static Latent],
    /// For a REQUEST or a FREE: its task.
    pub subject: Option<&'static Latent>,
}

pub struct Generated {
    pub code: usize,
    /// `spread(code, words)` calls the code with its parameters taken from memory.
    pub spread: usize,
    /// For each count of arguments that the function takes as a value: the code to call with those
    /// and the closure.
    pub entries: [usize; ENTRIES],
    /// By return address. A call that has no latent task is not listed.
    pub sites: Vec<(usize, CallSite)>,
}

/// The code that all units share.
#[derive(Clone)]
pub struct Stubs {
    /// `enter(core, spread, code, words)`, in the platform's own calling convention.
    pub enter: std::ops::Range<usize>,
}

//! What the code generator is asked for, and what it hands back beside the code.

use std::sync::atomic::AtomicBool;

use super::plan::Assumption;
use super::region::Region;
use crate::interp::Register;
use crate::load::Block;
use crate::program::{Function, Latent};

/// How many words the spill area of a core holds: any frame, and those inlined into it.
pub const SPILL_WORDS: usize = 1 << 17;

/// A call of a function value with fewer arguments than this has an entry of its own.
pub const ENTRIES: usize = 4;

/// One compilation: a whole function, or a nest of loops that the interpreter is in the middle of.
pub struct Unit {
    pub function: &'static Function,
    pub region: &'static Region,
    /// The header at which the loops are entered.
    pub loops: Option<Block>,
    pub speculates: bool,
    /// False once one of its assumptions has failed.
    pub is_current: AtomicBool,
}

/// An interpreter frame as an exit lays it out. Its values lie in the spill area, in this order.
pub struct ExitFrame {
    pub function: &'static Function,
    /// The number of its next instruction.
    pub next: u32,
    /// Each register, and whether the word is the bare bits of a double.
    pub registers: Vec<(Register, bool)>,
}

pub struct Exit {
    pub unit: &'static Unit,
    /// Outermost first.
    pub frames: Vec<ExitFrame>,
    /// Whether the code would have gone on with entries of the scheduler in its frame.
    pub checks_requests: bool,
    /// What has failed, unless an error is unwinding.
    pub blames: Option<(&'static Function, Assumption)>,
    /// The function of the innermost frame that would catch a signal.
    pub catcher: Option<&'static Function>,
}

/// A call during which the job may pause.
#[derive(Clone, Copy)]
pub struct Site {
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
    pub sites: Vec<(usize, Site)>,
}

/// The code that all units share.
#[derive(Clone)]
pub struct Stubs {
    /// `enter(core, spread, code, words)`, in the platform's own calling convention.
    pub enter: std::ops::Range<usize>,
}

//! A compiled program. Nothing here depends on the machine or on the folder that it was compiled
//! in.

use std::fmt;

use cranelift_entity::PrimaryMap;

use crate::data::Data;
use crate::id::{FuncId, GlobalId};
use crate::op::{Callees, Op};

/// A whole program.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Module {
    /// The files that positions refer to.
    pub sources: Vec<Source>,
    /// The constants.
    pub data: Data,
    /// The names of the global variables. Modules that run in one machine share those with the same
    /// name.
    pub globals: PrimaryMap<GlobalId, String>,
    /// The functions, [`FuncId::MAIN`] first.
    pub functions: PrimaryMap<FuncId, Function>,
}

impl Callees for Module {
    fn parameters(&self, function: FuncId) -> u32 {
        self.functions[function].arity.parameters()
    }

    fn captures(&self, function: FuncId) -> u32 {
        self.functions[function].captures
    }
}

impl Op {
    /// How many values it pops, and how many it then pushes. Its operands must be valid in
    /// `module`.
    pub fn stack_effect(self, module: &Module) -> (u32, u32) {
        self.pops_and_pushes(module)
    }
}

/// A source file, without its text.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// The path from the folder of the main file.
    pub name: String,
    /// The CRC-32 of the text, so that a message never quotes a file that has changed.
    pub checksum: u32,
}

/// The name of the global that holds the current definition of a function which is bound at run
/// time.
pub fn function_cell(function: &str) -> String {
    format!("#'{function}")
}

/// The name of the function that is called in place of a value that is no function, with that value
/// and the list of the arguments. A module without one has an error there.
pub const CALL_HOOK: &str = "call of a name";

/// A place in a source file. Lines and columns count characters, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    /// An index into [`Module::sources`].
    pub source: u32,
    /// The line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

/// How a call through a function value fills the parameters. `CALL` passes exactly
/// [`Arity::parameters`] values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arity {
    /// Arguments that must be given.
    pub required: u32,
    /// Arguments that are `UNSUPPLIED` when left out.
    pub optional: u32,
    /// Whether a last parameter takes all further arguments as a list.
    pub rest: bool,
}

impl Arity {
    /// Exactly `count` arguments.
    pub const fn exactly(count: u32) -> Self {
        Self {
            required: count,
            optional: 0,
            rest: false,
        }
    }

    /// The number of slots that the parameters take.
    pub fn parameters(self) -> u32 {
        self.required
            .saturating_add(self.optional)
            .saturating_add(u32::from(self.rest))
    }

    /// Whether a call may pass `count` arguments.
    pub fn accepts(self, count: usize) -> bool {
        count >= self.required as usize && (self.rest || count <= self.parameters() as usize)
    }

    /// The message for a call of `name` that this arity does not accept.
    pub fn mismatch(self, name: &str, given: usize) -> String {
        format!("`{name}` takes {self}, but was given {given}")
    }
}

impl fmt::Display for Arity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.required == 1 { "" } else { "s" };
        match (self.optional, self.rest) {
            (_, true) => write!(out, "at least {} argument{plural}", self.required),
            (0, _) => write!(out, "{} argument{plural}", self.required),
            _ => write!(out, "{} to {} arguments", self.required, self.parameters()),
        }
    }
}

/// A function.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// The name that traces show.
    pub name: String,
    /// Whether a host may call it by that name.
    pub exported: bool,
    /// Its parameters, which are the first slots of its frame.
    pub arity: Arity,
    /// How many values `CLOSURE` packs with it.
    pub captures: u32,
    /// The instructions.
    pub code: Vec<Op>,
    /// The source positions of instructions, by rising index. Library code has none.
    pub positions: Vec<(u32, Position)>,
}

impl Function {
    /// Where the instruction at `pc` came from.
    pub fn position(&self, pc: usize) -> Option<Position> {
        let found = self
            .positions
            .binary_search_by_key(&pc, |&(at, _)| at as usize)
            .ok()?;
        Some(self.positions[found].1)
    }
}

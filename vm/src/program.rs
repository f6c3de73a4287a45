//! A module once it is loaded: functions that values can point to, and that both engines can run.

use std::sync::OnceLock;
use std::sync::atomic::AtomicPtr;

use cranelift_entity::{EntitySet, PrimaryMap};
use tlisp_isa::{Arity, FuncId};

use crate::heap::{Lent, Word};
use crate::interp::{Code, Instruction};
use crate::load::{Action, Graph};
use crate::native;
use crate::tree::{Catalogue, Tally};
use crate::world::{GlobalSlot, World};

/// The functions of a module, followed by one for each task.
pub type Functions = PrimaryMap<FuncId, &'static Function>;

pub struct Program {
    pub functions: Functions,
    pub code: Code,
    pub has_tasks: bool,
    /// The constants that are cells, if far workers need to name them.
    pub constants: Vec<Lent>,
    pub catalogue: OnceLock<Catalogue>,
}

pub struct Function {
    /// Where the interpreter goes to call it.
    pub entry: AtomicPtr<Instruction>,
    /// The argument count at which a call of it as a value needs no adapting, or `u32::MAX` if
    /// there is none.
    pub plain_count: u32,
    pub native: native::Profile,
    pub tally: Tally,
    pub id: FuncId,
    pub name: String,
    pub exported: bool,
    pub arity: Arity,
    pub captures: u32,
    pub graph: Graph,
    /// The function as a value, if it can be one and captures nothing.
    pub constant: OnceLock<Word>,
    pub program: OnceLock<&'static Program>,
    pub reachable_globals: OnceLock<Vec<GlobalSlot>>,
}

impl Function {
    pub fn program(&self) -> &'static Program {
        self.program
            .get()
            .expect("a function runs only after its program is loaded")
    }

    /// Whether it is the code of a task, and not a function of the module.
    pub fn is_outline(&self) -> bool {
        self.id != self.graph.source
    }

    /// The globals that a call of it may read.
    pub fn globals_to_lend(&self, world: &World) -> &[GlobalSlot] {
        self.reachable_globals.get_or_init(|| {
            let functions = &self.program().functions;
            let (mut globals, mut seen, mut pending) =
                (Vec::new(), EntitySet::new(), vec![self.id]);
            let mut calls_values = false;
            while let Some(id) = pending.pop() {
                for step in functions[id].graph.steps().filter(|_| !seen.contains(id)) {
                    match step.action {
                        Action::Global(slot) | Action::Bound(slot) => globals.push(slot),
                        _ if step.action.calls_value() && world.settings.open_ended => {
                            return (0..world.global_names.len() as GlobalSlot).collect();
                        }
                        _ if step.action.calls_value()
                            && !std::mem::replace(&mut calls_values, true) =>
                        {
                            pending.extend(
                                functions
                                    .values()
                                    .filter(|f| f.graph.takes_closure)
                                    .map(|f| f.id),
                            );
                        }
                        _ => pending.extend(step.action.callee()),
                    }
                }
                seen.insert(id);
            }
            globals.sort_unstable();
            globals.dedup();
            globals
        })
    }
}

/// Where a frame keeps a value.
#[derive(Clone, Copy)]
pub enum Place {
    /// So many words from the frame's address, and what to add to the word there.
    Slot(i32, i64),
    Constant(Word),
}

/// A task as one piece of code holds it between its SPAWN and its REQUEST. A SPAWN does nothing
/// when it runs: the scheduler finds latent tasks from the return addresses on the stack.
pub struct Latent {
    pub task: &'static Function,
    pub inputs: Vec<Place>,
    /// The slot, and the bit in it, that tells native code that the scheduler has no entry for the
    /// task.
    pub flag: Option<(i32, u32)>,
    /// For native code: the same task in the interpreter, and which of the frames that an exit lays
    /// out holds it.
    pub interpreted: Option<(usize, &'static Latent)>,
}

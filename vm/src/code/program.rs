//! A module once it is loaded: functions that values can point to, and that both engines can run.

#![allow(unsafe_code)]

use std::sync::OnceLock;
use std::sync::atomic::{AtomicPtr, Ordering};

use cranelift_entity::{EntitySet, PrimaryMap};
use hashbrown::HashMap;
use tlisp_isa::reduction::PARTIAL_PREFIX;
use tlisp_isa::{Arity, FuncId};

use super::graph::{Action, Block, Graph};
use super::native::Profile;
use super::registers::{Code, Instruction, Layout};
use super::{GlobalSlot, Tally, World};
use crate::heap::{FunctionHeader, Lent, Value, Word};

/// The functions of a module, followed by one for each task.
pub type Functions = PrimaryMap<FuncId, &'static Function>;

pub struct Program {
    pub functions: Functions,
    pub code: Code,
    pub has_tasks: bool,
    /// The constants that are cells, if remote workers need to name them.
    pub constants: Vec<Lent>,
    catalogue: OnceLock<Catalogue>,
}

/// Lets a remote link name constants and functions by index. Both its ends have loaded the same
/// module, so neither need be sent.
pub struct Catalogue {
    /// The index of each of the program's `constants`.
    pub constants: HashMap<Word, usize>,
    /// The first function of each name.
    pub names: HashMap<&'static str, FuncId>,
}

impl Program {
    pub(super) fn new(
        functions: Functions,
        code: Code,
        has_tasks: bool,
        constants: Vec<Lent>,
    ) -> Self {
        Self {
            functions,
            code,
            has_tasks,
            constants,
            catalogue: OnceLock::new(),
        }
    }

    pub fn catalogue(&self) -> &Catalogue {
        self.catalogue.get_or_init(|| {
            let words = self.constants.iter().map(|constant| constant.get().word());
            let last_first = self.functions.values().rev();
            Catalogue {
                constants: words.zip(0..).collect(),
                names: last_first
                    .map(|function| (function.name(), function.id))
                    .collect(),
            }
        })
    }
}

/// The `plain_count` of a function with optional or rest parameters. No call has so many arguments.
const NEVER_PLAIN: u32 = u32::MAX;

/// A closure points at the header, which comes first so that it points at the function too.
#[repr(C)]
pub struct Function {
    header: FunctionHeader,
    /// Where the interpreter goes to call it.
    entry: AtomicPtr<Instruction>,
    /// The argument count at which a call of it as a value needs no adapting, or `NEVER_PLAIN`.
    pub plain_count: u32,
    pub native: Profile,
    pub tally: Tally,
    pub id: FuncId,
    pub exported: bool,
    pub arity: Arity,
    pub graph: Graph,
    constant: OnceLock<Word>,
    program: OnceLock<&'static Program>,
    reachable_globals: OnceLock<Vec<GlobalSlot>>,
}

impl Function {
    /// `source` is the function itself, or the one that it is a task of.
    pub(super) fn new(id: FuncId, source: &tlisp_isa::Function, graph: Graph) -> Self {
        let is_outline = id != graph.source;
        let arity = if is_outline {
            Arity::exactly(graph.parameters().len() as u32)
        } else {
            source.arity
        };
        let is_plain = arity == Arity::exactly(arity.required);
        Self {
            // SAFETY: it lies at the start of this function.
            header: unsafe { FunctionHeader::new(source.name.clone(), source.captures) },
            entry: AtomicPtr::default(),
            plain_count: if is_plain {
                arity.required
            } else {
                NEVER_PLAIN
            },
            native: Profile::default(),
            tally: Tally::default(),
            id,
            exported: source.exported && !is_outline,
            arity,
            graph,
            constant: OnceLock::new(),
            program: OnceLock::new(),
            reachable_globals: OnceLock::new(),
        }
    }

    /// The function of a closure.
    #[inline(always)]
    pub fn of(header: &'static FunctionHeader) -> &'static Self {
        let address = std::ptr::from_ref(header).addr();
        // SAFETY: every header lies at the start of a function, which `header` has exposed.
        unsafe { &*std::ptr::with_exposed_provenance(address) }
    }

    /// What a closure of it is made from.
    #[inline(always)]
    pub fn header(&self) -> &FunctionHeader {
        std::ptr::from_ref(self).expose_provenance();
        &self.header
    }

    pub fn name(&self) -> &str {
        self.header.name()
    }

    /// Makes the function as a value, if it can be one and captures nothing. The caller keeps that
    /// among the constants.
    pub(super) fn make_constant(&'static self) -> Option<Value> {
        if !self.graph.takes_closure || self.header.captures() > 0 {
            return None;
        }
        let value = Value::closure(self.header(), std::iter::empty());
        self.constant.get_or_init(|| value.word());
        Some(value)
    }

    pub fn constant(&self) -> Option<Word> {
        self.constant.get().copied()
    }

    /// The last step of loading.
    pub(super) fn join(&self, program: &'static Program) {
        self.program.get_or_init(|| program);
        self.enter_natively(false);
    }

    pub fn program(&self) -> &'static Program {
        self.program
            .get()
            .expect("a function runs only after its program is loaded")
    }

    pub fn layout(&self) -> &'static Layout {
        self.program().code.layout(self.id)
    }

    /// The address of an instruction of its program.
    pub fn instruction(&self, index: u32) -> *const Instruction {
        self.program().code.address(index)
    }

    #[inline(always)]
    pub fn entry(&self) -> *const Instruction {
        self.entry.load(Ordering::Acquire)
    }

    /// Sends the interpreter's calls of this function to its native code, or to its own.
    pub(super) fn enter_natively(&self, natively: bool) {
        let layout = self.layout();
        let entry = if natively {
            layout.native_entry()
        } else {
            layout.blocks[Block::ENTRY]
        };
        self.entry
            .store(self.instruction(entry).cast_mut(), Ordering::Release);
    }

    /// How many parameters it has before a rest list.
    pub fn positional(&self) -> usize {
        (self.arity.required + self.arity.optional) as usize
    }

    /// Whether it is the code of a task, and not a function of the module.
    pub fn is_outline(&self) -> bool {
        self.id != self.graph.source
    }

    /// The globals that a call of it may read, in order.
    pub fn globals_to_lend(&self, world: &World) -> &[GlobalSlot] {
        self.reachable_globals
            .get_or_init(|| self.find_reachable_globals(world))
    }

    fn find_reachable_globals(&self, world: &World) -> Vec<GlobalSlot> {
        let functions = &self.program().functions;
        let mut globals = Vec::new();
        let mut seen = EntitySet::new();
        let mut pending = vec![self.id];
        let mut has_added_values = false;
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            for step in functions[id].graph.steps() {
                if let Action::Global(slot) | Action::Bound(slot) = step.action {
                    globals.push(slot);
                }
                pending.extend(step.action.callee());
                if !step.action.calls_value() || has_added_values {
                    continue;
                }
                if world.settings.open_ended {
                    // The value may come from a module that is not yet loaded.
                    return (0..world.global_names().len() as GlobalSlot).collect();
                }
                has_added_values = true;
                let values = functions.values().filter(|other| other.graph.takes_closure);
                pending.extend(values.map(|value| value.id));
            }
        }
        globals.retain(|slot| !world.global_names()[*slot as usize].starts_with(PARTIAL_PREFIX));
        globals.sort_unstable();
        globals.dedup();
        globals
    }
}

/// Where a frame keeps a value.
#[derive(Clone, Copy)]
pub enum Place {
    /// So many words from the frame's address, and what to add to the word there.
    Slot(i32, i64),
    Constant(Word),
}

impl Latent {
    pub const URGE_SHIFT: u32 = 15;
}

/// A task as one piece of code holds it between its SPAWN and its REQUEST. A SPAWN does nothing
/// when it runs: the scheduler finds latent tasks from the return addresses on the stack.
pub struct Latent {
    pub task: &'static Function,
    pub inputs: Vec<Place>,
    /// The slot, and the bit in it, that tells native code that the scheduler has no entry for the
    /// task. For a loop, the bit `URGE_SHIFT` above it tells that it should not yet be shared.
    pub flag: Option<(i32, u32)>,
    /// For native code: the same task in the interpreter, and which of the frames that
    /// deoptimisation lays out holds it.
    pub interpreted: Option<(usize, &'static Latent)>,
}

//! What all workers of a machine share, and only read while it runs.

#![allow(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use hashbrown::{HashMap, HashSet};
use tlisp_isa::{Arity, CALL_HOOK, Prim};

use super::native::CodeMap;
use super::{Function, GlobalSlot, Program};
use crate::heap::{Lent, Symbols, Value};
use crate::system::{Arena, Settings};

pub struct World {
    pub settings: Settings,
    pub symbols: Symbols,
    pub native: CodeMap,
    pub started: Instant,
    pub needs: Needs,
    /// Whether any job has tracked a class so far. It only guides the layout of native code.
    pub has_tracked: AtomicBool,
    /// The function that a call goes to if its value is no function.
    pub call_hook: Option<&'static Function>,
    programs: Vec<&'static Program>,
    global_names: Vec<String>,
    global_slots: HashMap<String, GlobalSlot>,
    /// The most registers that any function has.
    largest_frame: usize,
    constants: Constants,
    /// Dropped last, since the rest points into it.
    pub arena: Arena,
}

/// What the loaded modules ask of the machine by the primitives that they hold. A program that has
/// none of those pays for none of this.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// A cell can be told from its copy.
    pub identity: bool,
    /// Cells change while others hold them, and may form cycles.
    pub stores: bool,
    /// An error says in its tag what went wrong.
    pub details: bool,
}

impl Needs {
    pub(super) fn add(&mut self, prim: Prim) {
        self.stores |= prim.stores();
        self.identity |= self.stores || matches!(prim, Prim::Eql | Prim::Alike | Prim::Equalp);
        self.details |= prim == Prim::Raise;
    }
}

/// The cells that code refers to.
#[derive(Default)]
struct Constants(Vec<Value>);

// SAFETY: the values are touched only through a `&mut World`.
unsafe impl Sync for Constants {}
// SAFETY: they belong to an owner that is tied to no thread.
unsafe impl Send for Constants {}

impl World {
    /// # Safety
    /// Nothing that comes from the world, such as a function or a constant, is used once the world
    /// is dropped or has released its constants.
    pub unsafe fn new(settings: Settings) -> Self {
        Self {
            symbols: Symbols::new(settings.max_heap),
            settings,
            native: CodeMap::default(),
            started: Instant::now(),
            needs: Needs::default(),
            has_tracked: AtomicBool::new(false),
            call_hook: None,
            programs: Vec::new(),
            global_names: Vec::new(),
            global_slots: HashMap::new(),
            largest_frame: 0,
            constants: Constants::default(),
            // SAFETY: the caller's promise.
            arena: unsafe { Arena::new() },
        }
    }

    /// Whether a promotion freezes the lender's cells. In a program that cannot tell a cell from its
    /// copy, a task copies the first few instead. Later modules cannot change the answer.
    pub fn may_freeze(&self) -> bool {
        let settings = &self.settings;
        let has_identity = if settings.open_ended {
            settings.expects_stores
        } else {
            self.needs.identity
        };
        settings.has_tasks() && has_identity
    }

    /// Whether a job may come to have drafts, or to mark what it loads.
    #[cfg(feature = "native")]
    pub fn may_track(&self) -> bool {
        self.may_freeze() && (self.needs.stores || self.settings.open_ended)
    }

    pub fn programs(&self) -> &[&'static Program] {
        &self.programs
    }

    /// By slot.
    pub fn global_names(&self) -> &[String] {
        &self.global_names
    }

    pub fn find_global(&self, name: &str) -> Option<GlobalSlot> {
        self.global_slots.get(name).copied()
    }

    /// Whether a function of this name has been loaded.
    pub fn has_function(&self, name: &str) -> bool {
        let mut functions = self
            .programs
            .iter()
            .flat_map(|program| program.functions.values());
        functions.any(|function| function.exported && function.name().eq_ignore_ascii_case(name))
    }

    pub fn largest_frame(&self) -> usize {
        self.largest_frame
    }

    /// The slot of a global, which is added if it is new.
    pub(super) fn global_slot(&mut self, name: &str) -> GlobalSlot {
        *self.global_slots.entry_ref(name).or_insert_with(|| {
            self.global_names.push(name.to_owned());
            self.global_names.len() as GlobalSlot - 1
        })
    }

    /// Keeps a module's constants alive. Returns those that remote workers may need to name.
    pub(super) fn keep_constants(&mut self, values: Vec<Value>) -> Vec<Lent> {
        let is_named = |value: &&Value| self.settings.has_remote_links() && value.word().is_cell();
        let mut named: Vec<&Value> = values.iter().filter(is_named).collect();
        if self.needs.identity {
            add_tails(&mut named);
        }
        // SAFETY: the world holds the value, and its maker has promised the rest.
        let lend = |value| unsafe { Lent::new(value) };
        let named = named.into_iter().map(lend).collect();
        self.constants.0.extend(values);
        named
    }

    /// The caller has entered the heap as the owner of constants.
    pub fn release_constants(&mut self) {
        self.constants.0.clear();
    }

    pub(super) fn add(&mut self, program: &'static Program) {
        for function in program.functions.values() {
            function.join(program);
            let is_hook = function.name() == CALL_HOOK && function.arity == Arity::exactly(2);
            if is_hook && function.constant().is_some() {
                self.call_hook = Some(function);
            }
            self.largest_frame = self.largest_frame.max(function.layout().frame_size);
        }
        self.programs.push(program);
    }
}

/// Adds each tail of these lists, and every other cell within them. A program may compare one with `eq`.
fn add_tails(cells: &mut Vec<&Value>) {
    let mut seen: HashSet<_> = cells.iter().map(|cell| cell.word()).collect();
    let mut next = 0;
    while let Some(&cell) = cells.get(next) {
        let of_pair = cell.as_pair().into_iter().flat_map(<[_; 2]>::from);
        let of_object = cell
            .contents()
            .into_iter()
            .flat_map(|contents| contents.parts);
        let is_new = |part: &&Value| part.word().is_cell() && seen.insert(part.word());
        cells.extend(of_pair.chain(of_object).filter(is_new));
        next += 1;
    }
}

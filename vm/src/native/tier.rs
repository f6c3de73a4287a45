//! Decides what to compile. The interpreter's polls are samples: a function is compiled once it has
//! had about as much time as compiling it takes, so a short program compiles nothing.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, RwLock, TryLockError};

use hashbrown::{HashMap, HashSet};

use super::codegen::Backend;
use super::plan::Assumption;
use super::region::{Region, Regions};
use super::unit::{ENTRIES, Generated, Site, Stubs, Unit};
use crate::interp::FUEL;
use crate::load::Block;
use crate::program::Function;
use crate::world::{Engine, World};

/// What a call from native code to the interpreter costs, in calls and loop passes.
pub const CROSSING_HEAT: u32 = 8;

/// A function's state in the native tier.
#[derive(Default)]
pub struct Profile {
    /// Its native code, or 0.
    pub(super) code: AtomicUsize,
    pub(super) spread: AtomicUsize,
    /// For each small count of arguments: the code that a call of its value goes to, or 0.
    pub(super) entries: [AtomicUsize; ENTRIES],
    pub(super) regions: OnceLock<Regions>,
    /// Whether a sample has found it at its start, which shows that it is called many times.
    is_called_often: AtomicBool,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    failed: HashSet<Assumption>,
    /// Compiling it has failed, and is not tried again.
    is_refused: bool,
    /// The nests of loops whose code has been asked for, by their first blocks.
    entered: HashSet<Block>,
    loops: HashMap<Block, LoopCode>,
}

#[derive(Clone, Copy)]
pub struct LoopCode {
    pub unit: &'static Unit,
    pub code: usize,
    pub spread: usize,
}

impl Profile {
    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn has_failed(&self, assumption: Assumption) -> bool {
        self.history().failed.contains(&assumption)
    }
}

/// A machine's compiler and its tables.
#[derive(Default)]
pub struct Tier {
    /// Made on first use; `None` if this build or this host has none.
    backend: OnceLock<Option<(Mutex<Backend>, Stubs)>>,
    sites: RwLock<HashMap<usize, Site>>,
    /// By the address at which each unit's code starts.
    functions: RwLock<BTreeMap<usize, &'static Function>>,
}

impl Tier {
    pub(super) fn stubs(&self) -> &Stubs {
        &self
            .backend
            .get()
            .and_then(Option::as_ref)
            .expect("native code comes from a backend")
            .1
    }

    pub(super) fn function_at(&self, address: usize) -> Option<&'static Function> {
        let functions = self
            .functions
            .read()
            .unwrap_or_else(PoisonError::into_inner);
        functions
            .range(..address)
            .next_back()
            .map(|(_, function)| *function)
    }

    pub(super) fn sites(&self) -> impl std::ops::Deref<Target = HashMap<usize, Site>> {
        self.sites.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Adds heat to a function that is at the start of `block`, and returns whether that should have
/// native code.
#[inline]
pub fn warm(world: &World, function: &Function, heat: u32, block: Block) -> bool {
    if world.settings.engine == Engine::Interpreter
        || function.graph.capturable
        || matches!(world.native.backend.get(), Some(None))
    {
        return false;
    }
    function.whole().warm(heat);
    let region = if block == Block::ENTRY {
        function
            .native
            .is_called_often
            .store(true, Ordering::Relaxed);
        function.whole()
    } else {
        let Some(nest) = function.nest_around(block) else {
            return false;
        };
        nest.warm(heat);
        nest
    };
    region.is_hot() || world.settings.engine == Engine::Native
}

/// The heat of one of the interpreter's polls.
pub fn heat_of_poll(fuel: u32) -> u32 {
    // A poll at every call takes far longer than the call.
    if fuel < FUEL { CROSSING_HEAT } else { fuel }
}

/// Compiles a function that has no native code. Unless told to `wait`, it does not while another
/// worker compiles.
pub fn compile_function(world: &World, function: &'static Function, wait: bool) {
    let profile = &function.native;
    let is_wanted = || profile.code.load(Ordering::Relaxed) == 0;
    compile(
        world,
        function,
        function.whole(),
        None,
        wait,
        is_wanted,
        |_, generated| {
            profile.spread.store(generated.spread, Ordering::Release);
            profile.code.store(generated.code, Ordering::Release);
            profile
                .entries
                .iter()
                .zip(generated.entries)
                .for_each(|(entry, code)| entry.store(code, Ordering::Release));
            function.enter_natively(true);
        },
    );
}

/// Native code for the loops around a header.
pub fn loop_code(world: &World, function: &'static Function, header: Block) -> Option<LoopCode> {
    let profile = &function.native;
    let known = || {
        profile
            .history()
            .loops
            .get(&header)
            .copied()
            .filter(|known| known.unit.is_current.load(Ordering::Relaxed))
    };
    let nest = function.nest_around(header)?;
    // Most likely this call will end soon, and the next can be native from its start. If not, it
    // stays hot.
    let is_uncompiled = profile.code.load(Ordering::Relaxed) == 0 && !profile.history().is_refused;
    let is_back = !profile.history().entered.insert(nest.first());
    let is_called_often = is_back || profile.is_called_often.load(Ordering::Relaxed);
    let is_worth_it = function.whole().is_hot() || world.settings.engine == Engine::Native;
    if is_called_often && is_worth_it && is_uncompiled && function.id != tlisp_isa::FuncId::MAIN {
        compile_function(world, function, false);
        nest.cool();
        return known();
    }
    compile(
        world,
        function,
        nest,
        Some(header),
        false,
        || known().is_none(),
        |unit, generated| {
            profile.history().loops.insert(
                header,
                LoopCode {
                    unit,
                    code: generated.code,
                    spread: generated.spread,
                },
            );
        },
    );
    known()
}

fn compile(
    world: &World,
    function: &'static Function,
    region: &'static Region,
    loops: Option<Block>,
    wait: bool,
    is_wanted: impl Fn() -> bool,
    install: impl FnOnce(&'static Unit, &Generated),
) {
    if !is_wanted() || function.native.history().is_refused {
        return;
    }
    let backend = world
        .native
        .backend
        .get_or_init(|| Backend::new().map(|(backend, stubs)| (Mutex::new(backend), stubs)));
    let Some((backend, _)) = backend else { return };
    let locked = match backend.try_lock() {
        Err(TryLockError::WouldBlock) if wait || world.settings.engine == Engine::Native => {
            backend.lock().ok()
        }
        tried => tried.ok(),
    };
    let Some(mut backend) = locked.filter(|_| is_wanted()) else {
        return;
    };
    let speculates = region.may_speculate();
    let unit = world.arena.keep(Unit {
        function,
        region,
        loops,
        speculates,
        is_current: AtomicBool::new(true),
    });
    match backend.compile(world, unit) {
        Some(generated) => {
            world
                .native
                .sites
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .extend(generated.sites.iter().copied());
            world
                .native
                .functions
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(generated.code, function);
            install(unit, &generated);
        }
        None => function.native.history().is_refused = true,
    }
}

/// Retires a unit whose assumption has failed. Frames that are running it go on doing so, which is
/// only slower.
pub fn note_failure(unit: &Unit, culprit: &Function, assumption: Assumption) {
    if !unit.is_current.swap(false, Ordering::Relaxed) {
        return;
    }
    culprit.native.history().failed.insert(assumption);
    let profile = &unit.function.native;
    unit.region.note_failure();
    if unit.loops.is_none() {
        unit.function.enter_natively(false);
        profile
            .entries
            .iter()
            .chain([&profile.code])
            .for_each(|code| code.store(0, Ordering::Release));
    }
}

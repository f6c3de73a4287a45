//! Decides what to compile. The interpreter's polls are samples: a function is compiled once it has had about as much
//! time as compiling it takes, so a short program compiles nothing.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, RwLock, TryLockError};

use hashbrown::HashMap;

use super::codegen::Backend;
use super::plan::{self, Assumption};
use super::unit::{ENTRIES, Generated, Site, Stubs, Unit};
use crate::interp::FUEL;
use crate::load::Block;
use crate::program::Function;
use crate::world::{Engine, World};

/// Heat is counted in calls and loop passes. This many take the interpreter about half a millisecond.
const HOT: u32 = 50_000;
/// What a call from native code to the interpreter costs, in those.
pub const CROSSING_HEAT: u32 = 8;
/// How long a function is interpreted after a failed assumption, so that one compilation learns of several.
const COOLING: u32 = HOT / 4;
/// After this many failures a function assumes nothing.
const MOST_FAILURES: u32 = 10;

/// A function's state in the native tier.
#[derive(Default)]
pub struct Profile {
    /// Its native code, or 0.
    pub(super) code: AtomicUsize,
    pub(super) spread: AtomicUsize,
    /// For each small count of arguments: the code that a call of its value goes to, or 0.
    pub(super) entries: [AtomicUsize; ENTRIES],
    heat: AtomicU32,
    /// Whether a sample has found it at its start, or its loops have been entered before: it is called many times.
    is_called_often: AtomicBool,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    failed: Vec<Assumption>,
    failures: u32,
    /// Compiling it has failed, and is not tried again.
    is_refused: bool,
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

    pub(super) fn failed_assumptions(&self) -> Vec<Assumption> {
        self.history().failed.clone()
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
        &self.backend.get().and_then(Option::as_ref).expect("native code comes from a backend").1
    }

    pub(super) fn function_at(&self, address: usize) -> Option<&'static Function> {
        let functions = self.functions.read().unwrap_or_else(PoisonError::into_inner);
        functions.range(..address).next_back().map(|(_, function)| *function)
    }

    pub(super) fn sites(&self) -> impl std::ops::Deref<Target = HashMap<usize, Site>> {
        self.sites.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Adds heat to a function, and returns whether it should have native code.
#[inline]
pub fn warm(world: &World, function: &Function, heat: u32, at_start: bool) -> bool {
    let profile = &function.native;
    if world.settings.engine == Engine::Interpreter
        || function.graph.capturable
        || matches!(world.native.backend.get(), Some(None))
    {
        return false;
    }
    if at_start {
        profile.is_called_often.store(true, Ordering::Relaxed);
    }
    // An update that another worker overwrites only delays the compilation.
    let total = profile.heat.load(Ordering::Relaxed).saturating_add(heat);
    profile.heat.store(total.min(HOT), Ordering::Relaxed);
    total >= HOT || world.settings.engine == Engine::Native
}

/// The heat of one of the interpreter's polls.
pub fn heat_of_poll(fuel: u32) -> u32 {
    // A poll at every call takes far longer than the call.
    if fuel < FUEL { CROSSING_HEAT } else { fuel }
}

/// Compiles a function that has no native code. Unless told to `wait`, it does not while another worker compiles.
pub fn compile_function(world: &World, function: &'static Function, wait: bool) {
    let profile = &function.native;
    let is_wanted = || profile.code.load(Ordering::Relaxed) == 0;
    compile(world, function, None, wait, is_wanted, |_, generated| {
        profile.spread.store(generated.spread, Ordering::Release);
        profile.code.store(generated.code, Ordering::Release);
        profile.entries.iter().zip(generated.entries).for_each(|(entry, code)| entry.store(code, Ordering::Release));
        function.enter_natively(true);
    });
}

/// Native code for the loops around a header.
pub fn loop_code(world: &World, function: &'static Function, header: Block) -> Option<LoopCode> {
    let profile = &function.native;
    let known =
        || profile.history().loops.get(&header).copied().filter(|known| known.unit.is_current.load(Ordering::Relaxed));
    // Most likely this call will end soon, and the next can be native from its start. If not, it stays hot.
    let is_uncompiled = profile.code.load(Ordering::Relaxed) == 0 && !profile.history().is_refused;
    if profile.is_called_often.swap(true, Ordering::Relaxed) && is_uncompiled && function.id != tlisp_isa::FuncId::MAIN
    {
        compile_function(world, function, false);
        profile.heat.store(HOT - COOLING, Ordering::Relaxed);
        return known();
    }
    compile(
        world,
        function,
        Some(header),
        false,
        || known().is_none(),
        |unit, generated| {
            profile.history().loops.insert(header, LoopCode { unit, code: generated.code, spread: generated.spread });
        },
    );
    known()
}

fn compile(
    world: &World,
    function: &'static Function,
    header: Option<Block>,
    wait: bool,
    is_wanted: impl Fn() -> bool,
    install: impl FnOnce(&'static Unit, &Generated),
) {
    if !is_wanted() || function.native.history().is_refused {
        return;
    }
    let backend =
        world.native.backend.get_or_init(|| Backend::new().map(|(backend, stubs)| (Mutex::new(backend), stubs)));
    let Some((backend, _)) = backend else { return };
    let locked = match backend.try_lock() {
        Err(TryLockError::WouldBlock) if wait || world.settings.engine == Engine::Native => backend.lock().ok(),
        tried => tried.ok(),
    };
    let Some(mut backend) = locked.filter(|_| is_wanted()) else { return };
    let loops = match header.map(|header| (header, plan::outermost_loop(&function.graph, header))) {
        Some((_, None)) => return,
        found => found.and_then(|(header, outermost)| Some((header, outermost?))),
    };
    let speculates = function.native.history().failures < MOST_FAILURES;
    let unit = world.arena.keep(Unit { function, loops, speculates, is_current: AtomicBool::new(true) });
    match backend.compile(world, unit) {
        Some(generated) => {
            world.native.sites.write().unwrap_or_else(PoisonError::into_inner).extend(generated.sites.iter().copied());
            world.native.functions.write().unwrap_or_else(PoisonError::into_inner).insert(generated.code, function);
            install(unit, &generated);
        }
        None => function.native.history().is_refused = true,
    }
}

/// Retires a unit whose assumption has failed. Frames that are running it go on doing so, which is only slower.
pub fn note_failure(unit: &Unit, culprit: &Function, assumption: Assumption) {
    if !unit.is_current.swap(false, Ordering::Relaxed) {
        return;
    }
    culprit.native.history().failed.push(assumption);
    let profile = &unit.function.native;
    profile.history().failures += 1;
    profile.heat.store(HOT - COOLING, Ordering::Relaxed);
    if unit.loops.is_none() {
        unit.function.enter_natively(false);
        profile.entries.iter().chain([&profile.code]).for_each(|code| code.store(0, Ordering::Release));
    }
}

//! Decides what to compile. The interpreter's polls are samples: a function is compiled once it has
//! had about as much time as compiling it takes, so a short program compiles nothing.

#![allow(unsafe_code)]

use std::sync::TryLockError;
use std::sync::atomic::{AtomicBool, Ordering};

use tlisp_isa::FuncId;

use super::codegen;
use crate::code::graph::Block;
use crate::code::native::{LoopCode, Region, Unit};
use crate::code::{Function, World};
use crate::runtime::FUEL;
use crate::system::Engine;

/// What a call from native code to the interpreter costs, in calls and loop passes.
pub const CROSSING_HEAT: u32 = 8;

/// Adds heat to a function that is at the start of `block`, and returns whether that should have
/// native code.
#[inline]
pub fn warm(world: &World, function: &Function, heat: u32, block: Block) -> bool {
    if world.settings.engine == Engine::Interpreter
        || function.graph.capturable
        || world.native.lacks_generator()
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
    compile(world, function, function.whole(), None, wait);
}

/// Native code for on-stack replacement of the loops around a header.
pub fn osr_code(world: &World, function: &'static Function, header: Block) -> Option<LoopCode> {
    let profile = &function.native;
    let nest = function.nest_around(header)?;
    let is_uncompiled = profile.code().is_none() && !profile.is_refused();
    let is_back = profile.note_entered(nest.first());
    let is_called_often = is_back || profile.is_called_often.load(Ordering::Relaxed);
    let is_worth_it = function.whole().is_hot() || world.settings.engine == Engine::Native;
    if is_called_often && is_worth_it && is_uncompiled && function.id != FuncId::MAIN {
        // Most likely this call will end soon, and the next can be native from its start. If not,
        // the loop gets hot again.
        compile_function(world, function, false);
        nest.cool();
    } else {
        compile(world, function, nest, Some(header), false);
    }
    profile.loop_code(header)
}

fn compile(
    world: &World,
    function: &'static Function,
    region: &'static Region,
    osr_entry: Option<Block>,
    wait: bool,
) {
    let profile = &function.native;
    let is_wanted = || match osr_entry {
        Some(header) => profile.loop_code(header).is_none(),
        None => profile.code().is_none(),
    };
    if !is_wanted() || profile.is_refused() {
        return;
    }
    // SAFETY: this is the generator that the runtime's functions are written for.
    let Some(generator) = (unsafe { world.native.generator(codegen::generator) }) else {
        return;
    };
    let locked = match generator.try_lock() {
        Err(TryLockError::WouldBlock) if wait || world.settings.engine == Engine::Native => {
            generator.lock().ok()
        }
        tried => tried.ok(),
    };
    // Another worker may have compiled it meanwhile.
    let Some(mut generator) = locked.filter(|_| is_wanted()) else {
        return;
    };
    let unit = world.arena.keep(Unit {
        function,
        region,
        osr_entry,
        speculates: region.may_speculate(),
        is_current: AtomicBool::new(true),
    });
    let Some(generated) = generator.compile(world, unit) else {
        return profile.refuse();
    };
    // SAFETY: the machine's generator has just made it from this unit.
    unsafe {
        world.native.add(function, &generated);
        unit.install(&generated);
    }
}

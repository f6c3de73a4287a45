//! Writes native code with Cranelift.
//!
//! A function takes its parameters in registers and returns one word. The pinned register holds the
//! worker's core. `translate` goes through a graph once, in order, with `facts` about the values;
//! `calls`, `numbers`, `singles`, `cells`, `objects`, `drafts` and `branches` translate the steps;
//! `builder`, `counts` and `deopt` serve them all.
//! `tasks` keeps latent tasks where the scheduler finds them at safepoints, and
//! `stubs` joins the code to the rest of the VM.

#![allow(unsafe_code)]

mod branches;
mod builder;
mod calls;
mod cells;
mod counts;
mod deopt;
mod drafts;
mod facts;
mod numbers;
mod objects;
mod singles;
mod stubs;
mod tasks;
mod translate;

use std::mem::ManuallyDrop;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, Signature, types};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module};
use hashbrown::HashMap;

use crate::code::World;
use crate::code::native::{CodeGenerator, Generated, Stubs, Unit};

pub struct Backend {
    module: ManuallyDrop<JITModule>,
    context: Context,
    preserving: builder::PreservingStubs,
    /// The stub that calls a function whose parameters are in the spill area.
    dispatch: usize,
    /// For each count of parameters, the stub that takes them from memory.
    spreads: HashMap<usize, usize>,
}

/// The signature of a function of words.
fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let word = AbiParam::new(types::I64);
    Signature {
        params: vec![word; parameters],
        returns: vec![word; results],
        call_conv: convention,
    }
}

/// The generator for this host, if Cranelift has one.
pub fn generator() -> Option<(Box<dyn CodeGenerator>, Stubs)> {
    let (backend, stubs) = Backend::new()?;
    Some((Box::new(backend), stubs))
}

impl Backend {
    fn new() -> Option<(Self, Stubs)> {
        // Frames are walked, and the pinned register is used, as these two architectures have them.
        if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
            return None;
        }
        let mut flags = settings::builder();
        let flag = |is_set| if is_set { "true" } else { "false" };
        let settings = [
            ("opt_level", "speed"),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("enable_verifier", flag(cfg!(debug_assertions))),
            ("unwind_info", "false"),
            // Windows commits a stack one guard page at a time, so a large frame must touch its
            // pages in order.
            ("enable_probestack", flag(cfg!(windows))),
            ("probestack_strategy", "inline"),
        ];
        settings
            .into_iter()
            .try_for_each(|(name, value)| flags.set(name, value))
            .ok()?;
        let mut target = cranelift_native::builder().ok()?;
        if cfg!(target_arch = "aarch64") {
            // Return addresses are looked up in tables, which a signature in their high bits would
            // defeat.
            target.set("sign_return_address", "false").ok()?;
        }
        let isa = target.finish(settings::Flags::new(flags)).ok()?;
        let module = ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(
            isa,
            cranelift_module::default_libcall_names(),
        )));
        let mut backend = Self {
            context: module.make_context(),
            module,
            preserving: Default::default(),
            dispatch: 0,
            spreads: HashMap::new(),
        };
        let stubs = backend.make_stubs()?;
        Some((backend, stubs))
    }

    fn begin(&mut self, signature: Signature) -> Option<FuncId> {
        self.module.clear_context(&mut self.context);
        let id = self.module.declare_anonymous_function(&signature).ok()?;
        self.context.func.signature = signature;
        Some(id)
    }

    /// Compiles the function that was begun, and returns where it lies.
    fn finish(&mut self, id: FuncId) -> Option<std::ops::Range<usize>> {
        let defined = self.module.define_function(id, &mut self.context);
        debug_assert!(defined.is_ok(), "{defined:?}\n{}", self.context.func);
        defined.ok()?;
        self.module.finalize_definitions().ok()?;
        let start = self.module.get_finalized_function(id).expose_provenance();
        Some(start..start + self.context.compiled_code()?.code_buffer().len())
    }
}

impl CodeGenerator for Backend {
    fn compile(&mut self, world: &World, unit: &'static Unit) -> Option<Generated> {
        // Code for on-stack replacement takes the address of the interpreter's frame.
        let parameters = if unit.osr_entry.is_some() {
            1
        } else {
            unit.function.graph.modes.len()
        };
        let spread = self.spread(parameters)?;
        let id = self.begin(signature(CallConv::Tail, parameters, 1))?;
        let itself = self.module.declare_func_in_func(id, &mut self.context.func);
        let builder = builder::Builder::new(
            &mut self.context.func,
            self.module.isa().default_call_conv(),
            self.preserving,
        );
        let tasks = translate::translate(builder, world, unit, itself, self.dispatch)?;
        let code = self.finish(id)?.start;
        let sites = tasks.into_sites(self.context.compiled_code()?, code, &world.arena)?;
        let is_value = unit.osr_entry.is_none() && unit.function.graph.takes_closure;
        let entries = std::array::from_fn(|count| {
            is_value
                .then(|| self.entry(unit.function.arity, count, code))
                .flatten()
                .unwrap_or(0)
        });
        Some(Generated {
            code,
            spread,
            entries,
            sites,
        })
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        // SAFETY: the machine is being dropped, so none of the code is running, or will.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

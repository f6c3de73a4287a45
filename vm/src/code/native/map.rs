//! A machine's code generator, and what lies at each address of the code that it has written.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Mutex, OnceLock, PoisonError, RwLock};

use hashbrown::HashMap;

use super::{CallSite, Generated, Stubs, Unit};
use crate::code::{Function, World};

/// Writes native code, which lives as long as the generator.
pub trait CodeGenerator: Send {
    /// `None` if the unit is too large.
    fn compile(&mut self, world: &World, unit: &'static Unit) -> Option<Generated>;
}

type MakeGenerator = fn() -> Option<(Box<dyn CodeGenerator>, Stubs)>;
type SharedGenerator = Mutex<Box<dyn CodeGenerator>>;

#[derive(Default)]
pub struct CodeMap {
    /// Made on first use; `None` if this build or this host has none.
    generator: OnceLock<Option<(SharedGenerator, Stubs)>>,
    sites: RwLock<HashMap<usize, CallSite>>,
    /// By the address at which each unit's code starts.
    functions: RwLock<BTreeMap<usize, &'static Function>>,
}

impl CodeMap {
    /// The generator, which `make` is asked for once.
    ///
    /// # Safety
    /// What `make` returns writes code that does what its units say, and those are its stubs.
    pub unsafe fn generator(&self, make: MakeGenerator) -> Option<&SharedGenerator> {
        let share = |(generator, stubs)| (Mutex::new(generator), stubs);
        let (generator, _) = self.generator.get_or_init(|| make().map(share)).as_ref()?;
        Some(generator)
    }

    /// Whether it has turned out that nothing can be compiled.
    #[inline]
    pub fn lacks_generator(&self) -> bool {
        matches!(self.generator.get(), Some(None))
    }

    pub fn stubs(&self) -> &Stubs {
        let made = self.generator.get().and_then(Option::as_ref);
        let (_, stubs) = made.expect("native code comes from a generator");
        stubs
    }

    /// # Safety
    /// The machine's generator has made this, for the function.
    pub unsafe fn add(&self, function: &'static Function, generated: &Generated) {
        let mut sites = self.sites.write().unwrap_or_else(PoisonError::into_inner);
        sites.extend(generated.sites.iter().copied());
        drop(sites);
        let functions = self.functions.write();
        functions
            .unwrap_or_else(PoisonError::into_inner)
            .insert(generated.code, function);
    }

    pub fn function_at(&self, address: usize) -> Option<&'static Function> {
        let functions = self
            .functions
            .read()
            .unwrap_or_else(PoisonError::into_inner);
        let (_, function) = functions.range(..address).next_back()?;
        Some(function)
    }

    /// By return address.
    pub fn sites(&self) -> impl Deref<Target = HashMap<usize, CallSite>> {
        self.sites.read().unwrap_or_else(PoisonError::into_inner)
    }
}

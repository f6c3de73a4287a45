//! The spellings of one machine's symbols. Their numbers depend on the schedule, but no program can see them.

use std::sync::{Arc, PoisonError, RwLock};

use hashbrown::HashMap;

use crate::heap::Symbol;

pub struct Symbols(RwLock<Interned>);

#[derive(Default)]
struct Interned {
    names: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, Symbol>,
}

impl Default for Symbols {
    fn default() -> Self {
        let symbols = Self(RwLock::default());
        // `Word::T` is symbol 0.
        symbols.intern("T");
        symbols
    }
}

impl Symbols {
    pub fn intern(&self, name: &str) -> Symbol {
        let name = &*tlisp_isa::text::nfc(name);
        if let Some(known) = self.0.read().unwrap_or_else(PoisonError::into_inner).numbers.get(name) {
            return *known;
        }
        let Interned { names, numbers } = &mut *self.0.write().unwrap_or_else(PoisonError::into_inner);
        *numbers.entry(name.into()).or_insert_with_key(|name| {
            names.push(Arc::clone(name));
            Symbol(names.len() as u32 - 1)
        })
    }

    pub fn with_name<T>(&self, symbol: Symbol, read: impl FnOnce(&str) -> T) -> T {
        read(&self.0.read().unwrap_or_else(PoisonError::into_inner).names[symbol.0 as usize])
    }
}

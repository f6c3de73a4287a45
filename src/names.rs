//! Finds the function that a host names, however either of them spells an accent.
//!
//! The compiler writes names in NFC, but bytecode from an earlier release has them as they were
//! typed.

use std::collections::BTreeSet;

use tlisp_isa::Module;
use tlisp_isa::text::nfc;

/// The names of a module's functions, and of its globals, which may hold one.
pub struct Names(BTreeSet<String>);

impl Names {
    pub fn of(module: &Module) -> Self {
        let functions = module.functions.values().map(|function| &function.name);
        Self(functions.chain(module.globals.values()).cloned().collect())
    }

    /// The module's spelling of a name, or the name itself if the module lacks it.
    pub fn spelling<'a>(&'a self, name: &'a str) -> &'a str {
        if self.0.contains(name) {
            return name;
        }
        let wanted = nfc(name);
        self.0
            .iter()
            .find(|known| nfc(known) == wanted)
            .map_or(name, String::as_str)
    }
}

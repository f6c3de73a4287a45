//! Copies what some statements reach out of the image, as an IR.
//!
//! `discover` finds the functions, variables and features that are reached, and has `tables` write the
//! functions that give them out by name. `values` decides where multiple values travel, and `lower`
//! makes the IR.

mod discover;
mod lower;
mod tables;
mod values;

use super::Session;
use crate::ir::{Expr, Ir};

/// The name under which a macro's module exports its function.
pub const MACRO_ENTRY: &str = "macro entry";

/// What a module is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// A whole program.
    Program,
    /// One input at a prompt. Its machine runs others, which may redefine any function.
    Input,
    /// The machine that runs macros. Each function is its latest definition.
    Macro,
}

impl Session<'_> {
    pub(super) fn link(&mut self, main: Expr, goal: Goal) -> Ir {
        let reached = self.discover(main, goal);
        let flows = values::analyse(self.image, &reached);
        lower::lower(self.image, &reached, &flows)
    }
}

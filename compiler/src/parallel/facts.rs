//! What the passes know of a program as a whole. It holds no expression, so it outlasts any
//! rewriting that adds no function, and keeps what each one captures, uses and defines.

use super::analyse::{Analysis, Summaries};
use crate::ir::Ir;
use crate::ir::captures::{self, Captures};

pub struct Facts {
    pub captures: Captures,
    pub summaries: Summaries,
}

impl Facts {
    /// If the program is `open_ended`, it may be given function values that it does not hold.
    pub fn of(program: &Ir, open_ended: bool) -> Self {
        let captures = captures::find(program);
        Self {
            summaries: Summaries::of(program, &captures, open_ended),
            captures,
        }
    }

    pub fn analysis<'a>(&'a self, program: &'a Ir) -> Analysis<'a> {
        Analysis::new(program, &self.captures, &self.summaries)
    }
}

//! Decides what may run in parallel. No decision changes what a program prints or returns.
//!
//! `analyse` finds the `effects` of each function and expression, which `facts` keeps. Four passes
//! then rewrite the program so that more of it is independent:
//!
//! 1. `updates` marks the statements that only add to a variable.
//! 2. `loops` lets other workers help with each loop, by `ranges` or by running `ahead`. A tail
//!    `recursion` counts as one.
//! 3. `threaded` splits the recursions that pass a total along.
//! 4. `guess` starts the later operands of `or`, `and` and `cond`.
//!
//! `place` chooses the other tasks, and the places of all SPAWNs. `explain` says why.

mod ahead;
mod analyse;
mod effects;
pub mod explain;
mod facts;
mod guess;
mod loops;
pub mod place;
mod ranges;
mod recursion;
mod threaded;
mod updates;

use cranelift_entity::EntitySet;
use hashbrown::HashMap;

use self::facts::Facts;
use self::loops::Loops;
use self::place::Placement;
use crate::ir::captures::{self, Captures};
use crate::ir::{Expr, Ir};

/// A program, with all that `emit` and `explain` need to know of it.
pub struct Decisions {
    pub program: Ir,
    pub captures: Captures,
    pub placement: Placement,
    /// The code for each update that a task may defer.
    pub lowered: HashMap<Expr, Expr>,
    rewritings: Rewritings,
}

#[derive(Default)]
struct Rewritings {
    loops: Loops,
    /// The expressions that start before the total that they are given is known.
    threaded: EntitySet<Expr>,
    guesses: EntitySet<Expr>,
}

impl Decisions {
    /// No SPAWNs.
    pub fn sequential(program: Ir) -> Self {
        Self {
            captures: captures::find(&program),
            program,
            placement: Placement::default(),
            lowered: HashMap::new(),
            rewritings: Rewritings::default(),
        }
    }

    /// If the program is `open_ended`, it may be given function values that it does not hold.
    pub fn parallel(mut program: Ir, open_ended: bool) -> Self {
        // A continuation that re-enters a loop or an update would find state that is not its own.
        let rewritings = if program.uses_continuations {
            Rewritings::default()
        } else {
            rewrite(&mut program, open_ended)
        };
        let facts = Facts::of(&program, open_ended);
        Self {
            placement: place::place(&facts.analysis(&program)),
            lowered: updates::lower::lower(&mut program, &facts),
            program,
            captures: facts.captures,
            rewritings,
        }
    }
}

fn rewrite(program: &mut Ir, open_ended: bool) -> Rewritings {
    let mut facts = Facts::of(program, open_ended);
    if updates::mark_shared(program, &facts) {
        facts = Facts::of(program, open_ended);
    }
    let functions = program.functions.len();
    let loops = loops::transform(program, &facts, open_ended);
    if program.functions.len() > functions {
        facts = Facts::of(program, open_ended);
    }
    Rewritings {
        loops,
        threaded: threaded::transform(program, &facts),
        guesses: guess::transform(program, &facts),
    }
}

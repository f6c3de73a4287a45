//! Deoptimisation. An *exit* is a cold block that spills every live value, with a description of
//! the interpreter's frames that they belong in, and leaves the rest to `runtime::deoptimise`.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::translate::{Activation, At, Caller, Rep, Translator};
use crate::code::Function;
use crate::code::graph::{Block, Live, Val};
use crate::code::native::{Assumption, Deopt, DeoptFrame, SPILL_WORDS};
use crate::code::registers::Register;
use crate::engines::native::runtime;
use crate::heap::Word;

/// An interpreter frame as it would be at some point of native code.
#[derive(Clone)]
pub struct FrameState {
    pub function: &'static Function,
    pub next: u32,
    pub values: Vec<(Register, Rep)>,
    /// Whether it is paused in a TRY.
    pub catches: bool,
}

/// The assumption that is not to be made again once an exit has been taken.
pub type Blame = Option<(&'static Function, Assumption)>;

impl Activation {
    pub fn state(&self, next: u32, vals: impl Iterator<Item = Val>) -> FrameState {
        let registers = &self.function.layout().registers;
        let values = vals.map(|val| (registers[val], self.rep(val))).collect();
        FrameState {
            function: self.function,
            next,
            values,
            catches: false,
        }
    }
}

impl Translator<'_> {
    /// The exit to `state`, above the frames of `caller`.
    pub fn deopt(
        &mut self,
        caller: Option<&Caller>,
        state: FrameState,
        blames: Blame,
    ) -> ir::Block {
        let callers = std::iter::successors(caller, |caller| caller.outer.as_deref());
        let mut states: Vec<&FrameState> = [&state]
            .into_iter()
            .chain(callers.map(|caller| &caller.state))
            .collect();
        states.reverse();
        let values: Vec<ir::Value> = states
            .iter()
            .flat_map(|state| &state.values)
            .map(|(_, rep)| rep.value())
            .collect();
        self.is_too_large |= values.len() > SPILL_WORDS;
        let describe = |state: &&FrameState| DeoptFrame {
            function: state.function,
            next: state.next,
            registers: state
                .values
                .iter()
                .map(|(register, rep)| (*register, matches!(rep, Rep::Double(_))))
                .collect(),
        };
        let exit = self.world.arena.keep(Deopt {
            unit: self.unit,
            frames: states.iter().map(describe).collect(),
            checks_requests: self.checks_requests,
            blames,
            catcher: states
                .iter()
                .rfind(|state| state.catches)
                .map(|state| state.function),
        });
        self.b.aside(|b| {
            b.spill(&values);
            let arguments = [b.ins().get_frame_pointer(I64), b.address(exit)];
            let result = b.helper(runtime::deoptimise as *const (), &arguments);
            b.ins().return_(&[result]);
        })
    }

    /// The exit that has the interpreter do the current step, of which nothing may have been done.
    pub fn deopt_before(&mut self, at: &At, blames: Blame) -> ir::Block {
        self.deopt(
            at.act.caller.as_deref(),
            at.act.state(at.place.start, at.live.0.iter()),
            blames,
        )
    }

    /// The same, for a step whose own assumption has failed.
    pub fn deopt_from_step(&mut self, at: &At) -> ir::Block {
        *at.exit.get_or_init(|| {
            self.deopt_before(
                at,
                Some((at.act.function, Assumption::Step(at.place.start, at.mode))),
            )
        })
    }

    /// The exit that unwinds from the current step, whose action has failed.
    pub fn deopt_unwinding(&mut self, at: &At) -> ir::Block {
        let kept = at.live.during(at.step);
        let held = kept.held(&at.act.function.graph);
        self.deopt(
            at.act.caller.as_deref(),
            at.act.state(at.place.after, held),
            None,
        )
    }

    /// The exit to the start of a block, or that unwinds from its poll.
    pub fn deopt_at_block(&mut self, act: &Activation, block: Block, blames: Blame) -> ir::Block {
        let live = Live::on_entry(&act.function.graph, block);
        self.deopt(
            act.caller.as_deref(),
            act.state(act.function.layout().blocks[block], live.0.iter()),
            blames,
        )
    }

    /// Deoptimises, to unwind, if a helper has failed. Returns its result.
    pub fn guard_success(&mut self, result: ir::Value, at: &At) -> ir::Value {
        let has_failed = self.b.is(result, Word::FAILED);
        let exit = self.deopt_unwinding(at);
        self.b.guard_not(has_failed, exit);
        result
    }
}

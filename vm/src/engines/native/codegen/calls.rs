//! Calls and returns. A small callee is inlined, a recursive one a few levels deep; of any other,
//! just the tests and the base cases at its top are, so that the leaves of a recursion cost no
//! call.

use std::mem::offset_of;
use std::rc::Rc;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use cranelift_codegen::isa::CallConv;

use super::builder::{Builder, WORD_BYTES};
use super::deopt::FrameState;
use super::facts::{Known, Range};
use super::translate::{At, Caller, Rep, Translator};
use crate::code::Function;
use crate::code::graph::Action;
use crate::code::native::{Assumption, ENTRIES, Profile};
use crate::engines::native::plan::Expect;
use crate::engines::native::runtime;
use crate::heap::{Kind, Word, layout};

/// The most steps in a callee that is inlined.
const SMALL: usize = 48;
/// The same for one with a loop, which soon outweighs the call, and takes long to compile.
const SMALL_WITH_LOOPS: usize = SMALL / 2;
/// The most blocks in the call-free part of a callee whose shortcut is inlined.
const SMALL_SHORTCUT: usize = SMALL / 4;
/// Inlining into one unit stops after this many steps.
const BUDGET: usize = 150;
/// The most steps that the copies of a recursive function may add up to.
const RECURSION_BUDGET: usize = 100;
/// How many levels deep a function is inlined into itself.
const MAX_SELF_DEPTH: u32 = 2;
/// The most interpreter frames that one native frame stands for.
const MAX_DEPTH: usize = 6;

#[derive(PartialEq)]
enum Inlining {
    Whole,
    Shortcut,
    No,
}

/// What a real call goes to.
#[derive(Clone, Copy)]
enum Target {
    Itself,
    Code(Value),
}

impl Translator<'_> {
    fn inlining(&mut self, at: &At, callee: &'static Function) -> Inlining {
        let plan = self.plan(callee);
        let outer = &at.act.inlined_in;
        let copies = outer
            .iter()
            .filter(|function| std::ptr::eq(**function, callee))
            .count() as u32;
        let is_tail = matches!(at.step.action, Action::TailCall(_));
        // Copies of a function that calls itself multiply at each level.
        let all_copies = (0..=copies)
            .map(|level| plan.self_calls.saturating_pow(level))
            .sum::<usize>();
        let fits = match plan.self_calls {
            0 if plan.has_loops => copies == 0 && plan.size <= SMALL_WITH_LOOPS,
            0 => copies == 0 && plan.size <= SMALL,
            _ => {
                (1..=MAX_SELF_DEPTH).contains(&copies)
                    && !is_tail
                    && !plan.calls_others
                    && all_copies.saturating_mul(plan.size) <= RECURSION_BUDGET
            }
        };
        let has_safepoint = plan.has_loops && !self.checks_requests;
        if (matches!(at.step.action, Action::Try(_)) && at.act.plan.expects_signals)
            || outer.len() >= MAX_DEPTH
            || self.inlined > BUDGET
            || callee.graph.capturable
        {
            Inlining::No
        } else if fits && !has_safepoint {
            self.inlined += plan.size;
            Inlining::Whole
        } else if plan.has_shortcut && plan.call_free.iter().count() <= SMALL_SHORTCUT && !is_tail {
            self.inlined += plan.call_free.iter().count();
            Inlining::Shortcut
        } else {
            Inlining::No
        }
    }

    pub fn call(&mut self, at: &At) -> Option<Rep> {
        let step = at.step;
        let result = at.step.result?;
        let expect = at.act.plan.expects[result];
        let kept = at.live.during(step);
        let state = at.act.state(at.place.after, kept.0.iter());
        let latent = self.latent(at.act, &step.latent);
        let join = self.b.block(&[expect.machine_type()]);
        let state = FrameState {
            catches: matches!(step.action, Action::Try(_)),
            ..state
        };
        self.invoke(
            at,
            Some(Rc::new(Caller {
                outer: at.act.caller.clone(),
                state,
                latent,
                result,
                expect,
                join,
            })),
        );
        self.b
            .enter(join)
            .then(|| Rep::of(expect, self.b.parameters()[0]))
    }

    /// A return, or a tail call. Inlined, either goes on in the caller.
    pub fn leave(&mut self, at: &At) {
        if at.step.action != Action::Return {
            return self.invoke(at, at.act.caller.clone());
        }
        let result = self.operand(at, 0);
        let Some(caller) = &at.act.caller else {
            self.begin_action(at);
            let word = self.word_of(result);
            self.b.ins().return_(&[word]);
            return;
        };
        let blame = Some((caller.state.function, Assumption::Value(caller.result)));
        self.check(result, caller.expect, |this| this.deopt_before(at, blame));
        self.begin_action(at);
        let value = self.convert(result, caller.expect);
        self.b.jump(caller.join, &[value]);
    }

    /// Makes the call of a step. Its result goes to `caller`, or with none is this function's own.
    fn invoke(&mut self, at: &At, caller: Option<Rc<Caller>>) {
        self.begin_action(at);
        let Some(callee) = at.step.action.callee() else {
            return self.call_value(at, caller.as_deref());
        };
        let callee = at.act.function.program().functions[callee];
        let inlining = self.inlining(at, callee);
        let arguments: Vec<Rep> = match inlining {
            Inlining::Whole => (0..at.step.operands.len())
                .map(|index| self.operand(at, index))
                .collect(),
            Inlining::Shortcut | Inlining::No => {
                self.words(at).into_iter().map(Rep::Word).collect()
            }
        };
        if inlining != Inlining::No {
            let mut act = self.activation(callee, caller.clone(), &at.act.inlined_in);
            act.fallback = (inlining == Inlining::Shortcut).then(|| self.b.block(&[]));
            for (val, rep) in callee.graph.parameters().iter().zip(&arguments) {
                act.define(*val, *rep);
            }
            self.body(&mut act);
            if !act.fallback.is_some_and(|fallback| self.b.enter(fallback)) {
                return;
            }
        }
        let words: Vec<Value> = arguments.into_iter().map(Rep::value).collect();
        if self.unit.osr_entry.is_none() && std::ptr::eq(callee, self.unit.function) {
            return self.transfer(at, Target::Itself, &words, caller.as_deref());
        }
        let function = self.b.address(callee);
        let uncompiled = self.b.cold_block();
        let code = self.b.load(function, Profile::CODE_OFFSET as i32);
        self.b.guard(code, uncompiled);
        self.transfer(at, Target::Code(code), &words, caller.as_deref());
        self.b.enter(uncompiled);
        self.b.spill(&words);
        self.dispatch(at, function, caller.as_deref());
    }

    fn call_value(&mut self, at: &At, caller: Option<&Caller>) {
        let words = self.words(at);
        let unusual = self.b.cold_block();
        let count = if at.step.action == Action::TailApply {
            runtime::SPREAD_LIST
        } else {
            words.len() as i64 - 1
        };
        if count == runtime::SPREAD_LIST {
            self.b.jump(unusual, &[]);
        } else {
            let closure = words[words.len() - 1];
            self.b.guard_object(closure, Kind::Closure, unusual);
            // The offsets from the function undo the disguise of its address.
            let disguise = layout::ADDRESS_DISGUISE as i32;
            let function = self.b.load(closure, layout::PAYLOAD);
            let entry = if count < ENTRIES as i64 {
                Profile::ENTRIES_OFFSET as i32 + WORD_BYTES * count as i32
            } else {
                let takes = self.b.load32(
                    function,
                    offset_of!(Function, plain_count) as i32 - disguise,
                );
                let matches = self.b.compare(IntCC::Equal, takes, count);
                self.b.guard(matches, unusual);
                Profile::CODE_OFFSET as i32
            };
            let code = self.b.load(function, entry - disguise);
            self.b.guard(code, unusual);
            self.transfer(at, Target::Code(code), &words, caller);
        }
        self.b.enter(unusual);
        self.b.spill(&words);
        let count = self.b.number(count as usize);
        let function = self.b.helper(runtime::prepare as *const (), &[count]);
        self.guard_success(function, at);
        self.dispatch(at, function, caller);
    }

    /// Calls a function, compiled or not, whose parameters are in the spill area.
    fn dispatch(&mut self, at: &At, function: Value, caller: Option<&Caller>) {
        let stub = self.b.number(self.dispatch);
        self.transfer(at, Target::Code(stub), &[function], caller);
    }

    fn transfer(&mut self, at: &At, target: Target, words: &[Value], caller: Option<&Caller>) {
        let itself = self.itself;
        let Some(caller) = caller else {
            return match target {
                Target::Itself => _ = self.b.ins().return_call(itself, words),
                Target::Code(code) => self.b.tail_call_at(code, words),
            };
        };
        let call = |b: &mut Builder| match target {
            Target::Itself => {
                let call = b.ins().call(itself, words);
                b.cursor.func.dfg.first_result(call)
            }
            Target::Code(code) => b.call_at(CallConv::Tail, code, words),
        };
        // To load a part again is cheaper than to keep it across a call.
        self.b.facts.parts.clear();
        let mut result = self.tasks.expose(&mut self.b, &caller.latent, None, call);
        if matches!(at.step.action, Action::Try(_)) {
            let returned = |b: &mut Builder, failed| {
                let has_failed = b.is(result, Word::FAILED);
                b.guard_not(has_failed, failed);
                result
            };
            result = self.b.unless_rare(ir::types::I64, returned, |b| {
                b.helper(runtime::catch as *const (), &[])
            });
        }
        // A failure is no number, so one check finds both it and a result that is not as expected.
        let mut state = caller.state.clone();
        state.values.push((
            state.function.layout().registers[caller.result],
            Rep::Word(result),
        ));
        let exit = self.deopt(
            caller.outer.as_deref(),
            state,
            Some((caller.state.function, Assumption::Value(caller.result))),
        );
        if !self.checks_requests && !caller.latent.is_empty() {
            let mut goes_on = self.tasks.is_unseen(&mut self.b);
            if caller.expect == Expect::Int {
                // The flag and the tag of an integer are both the low bit, so one test serves.
                goes_on = self.b.ins().band(goes_on, result);
                self.b.note(result, Known::Int(Range::ALL));
            }
            self.b.guard(goes_on, exit);
        }
        if caller.expect == Expect::Anything {
            let has_failed = self.b.is(result, Word::FAILED);
            self.b.guard_not(has_failed, exit);
        }
        self.check(Rep::Word(result), caller.expect, |_| exit);
        let value = self.convert(Rep::Word(result), caller.expect);
        self.b.jump(caller.join, &[value]);
    }
}

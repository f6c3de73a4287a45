//! Translates each instruction of the stack code. One that only moves values changes the symbolic
//! stack, and adds no step.

use std::ops::Range;

use cranelift_entity::EntityRef;
use tlisp_isa::prim::{FastPath, Yields};
use tlisp_isa::{FuncId, Op, Prim, Target};

use super::{Builder, CLOSURE, LoopStart, NIL, entry_of};
use crate::code::graph::ir::{Action, Destination, Operand};
use crate::heap::{Tag, Word};

impl Builder<'_, '_> {
    pub(super) fn translate(&mut self, code: Range<usize>) {
        self.pc = code.start;
        self.end = code.end;
        while self.pc < code.end {
            self.arrive();
            self.path.uncharged += 1;
            self.instruction(self.function.code[self.pc]);
            self.pc += 1;
        }
    }

    /// Pops the arguments of a direct call. A callee that takes a closure gets `()` for it.
    fn arguments(&mut self, callee: FuncId) -> Vec<Operand> {
        let mut arguments = self.pop(self.shared.module.functions[callee].arity.parameters());
        if self.shared.values.contains(callee) {
            arguments.push(NIL);
        }
        arguments
    }

    /// Pops the arguments and the function value below them, which becomes the last operand.
    fn value_arguments(&mut self, count: u32) -> Vec<Operand> {
        let mut operands = self.pop(count + 1);
        operands.rotate_left(1);
        operands
    }

    fn instruction(&mut self, op: Op) {
        let (pops, _) = op.stack_effect(self.shared.module);
        let stack = &mut self.path.stack;
        match op {
            Op::Nil | Op::Prim(Prim::IsAhead | Prim::IsPromoted) => stack.push(NIL),
            Op::Prim(Prim::Workers) => stack.push(Operand::Const(Word::small(
                self.shared.settings.all_workers(),
            ))),
            Op::Unsupplied => stack.push(Operand::Const(Word::UNSUPPLIED)),
            Op::Int(number) => stack.push(Operand::Const(Word::small(number))),
            Op::Const(id) => stack.push(Operand::Const(self.shared.constants[id])),
            Op::Local(slot) => stack.push(stack.get(entry_of(slot))),
            Op::SetLocal(slot) => {
                let value = stack.pop();
                stack.set(entry_of(slot), value);
            }
            Op::Dup => stack.push(stack.get(stack.depth() - 1)),
            Op::Pop => _ = stack.pop(),
            Op::Slide(count) => {
                let top = stack.pop();
                stack.pop_many(count as usize);
                stack.push(top);
            }
            Op::Global(id) => self.push_result(Action::Global(self.shared.globals[id]), &[]),
            Op::Bound(id) => self.push_result(Action::Bound(self.shared.globals[id]), &[]),
            // A lone worker has only the main job.
            Op::Held(_) if !self.shared.settings.has_tasks() => stack.push(Operand::Const(Word::T)),
            Op::Prim(Prim::OwnsBox) if !self.shared.settings.has_tasks() => {
                stack.pop();
                stack.push(Operand::Const(Word::T));
            }
            Op::Held(id) => {
                let entry = self.compute(Action::Entry(self.shared.globals[id]), &[]);
                self.test(
                    Prim::Equal,
                    &[entry, Operand::Const(Word::UNFETCHED)],
                    false,
                );
            }
            Op::Slot(id) => {
                let slot = Word::wrapping_int(self.shared.globals[id].into());
                stack.push(Operand::Const(slot));
            }
            Op::Join(id, partial) => {
                let join = Action::Join(self.shared.globals[id], self.shared.globals[partial]);
                self.add(self.path.block, join, &[], None);
            }
            Op::SetGlobal(id) => {
                let slot = self.shared.globals[id];
                let value = self.pop(1);
                self.note_destination(value[0], Destination::Global(slot), None);
                self.add(self.path.block, Action::SetGlobal(slot), &value, None);
            }
            Op::Echo => {
                let value = self.pop(1);
                self.add(self.path.block, Action::Echo, &value, None);
            }
            Op::Captured(index) => {
                self.push_result(Action::Captured(index), &[self.path.stack.get(CLOSURE)])
            }
            Op::List(count) => {
                let items = self.pop(count);
                let list = items.into_iter().rfold(NIL, |rest, item| {
                    self.compute(Action::Prim(Prim::Cons), &[item, rest])
                });
                self.path.stack.push(list);
            }
            Op::Vector(_) => {
                let items = self.pop(pops);
                self.push_result(Action::Vector, &items);
            }
            Op::Closure(id) => {
                let captured = self.pop(pops);
                self.push_result(Action::Closure(id), &captured);
            }
            Op::Prim(prim) => self.primitive(prim),
            Op::Call(callee) => self.call(Action::Call(callee), callee),
            Op::Try(callee) => self.call(Action::Try(callee), callee),
            Op::CallValue(count) => {
                self.settle();
                let operands = self.value_arguments(count);
                self.push_result(Action::CallValue, &operands);
            }
            Op::Continuation => self.push_result(Action::Continuation, &[]),
            Op::Spawn(task) => self.spawn(task),
            Op::Request(task, end) => self.request(task, end),
            Op::Free(task) => self.free(task),
            Op::Share(task, to) => self.share(task, to),
            Op::Loop(end) => {
                let position = self.function.position(end.index() - 1);
                self.start_loop(
                    LoopStart::Instruction(self.pc),
                    self.changed_in_loop(end),
                    position,
                );
            }
            Op::Jump(to) if to.index() <= self.pc => {
                let header = &self.headers[&LoopStart::Instruction(to.index())];
                let passed = self.path.stack.pick(&header.entries);
                self.terminate_with(Action::Jump(header.block), &passed);
            }
            Op::Jump(to) => {
                self.jump_ahead(to, self.path.clone());
                self.is_reachable = false;
            }
            Op::JumpIf(to) | Op::JumpUnless(to) => {
                let value = self.pop(1);
                self.branch(Prim::IsNull, &value, op == Op::JumpUnless(to), to);
            }
            // The outline of a task has no such loop.
            Op::TailCall(callee)
                if callee == self.graph.source && self.headers.contains_key(&LoopStart::Entry) =>
            {
                let passed = [vec![self.path.stack.get(CLOSURE)], self.pop(pops)].concat();
                self.terminate_with(Action::Jump(self.headers[&LoopStart::Entry].block), &passed);
            }
            Op::TailCall(callee) => {
                let arguments = self.arguments(callee);
                self.terminate_with(Action::TailCall(callee), &arguments);
            }
            Op::TailCallValue(count) => {
                let operands = self.value_arguments(count);
                self.terminate_with(Action::TailCallValue, &operands);
            }
            Op::TailApply => self.terminate(Action::TailApply, pops),
            Op::Resume => self.terminate(Action::Resume, pops),
            Op::Return => self.terminate(Action::Return, pops),
            Op::Fail(message) => self.terminate_with(
                Action::Fail,
                &[Operand::Const(self.shared.constants[message])],
            ),
        }
    }

    fn call(&mut self, action: Action, callee: FuncId) {
        self.settle();
        let arguments = self.arguments(callee);
        self.push_result(action, &arguments);
    }

    fn primitive(&mut self, prim: Prim) {
        let operands = self.pop(prim.arity());
        if prim.yields() == Yields::Truth {
            return self.test(prim, &operands, true);
        }
        if prim.fast_path() == Some(FastPath::WriteBox) {
            self.note_destination(operands[1], Destination::Box, Some(operands[0]));
        }
        let action = if prim.is_update() {
            Action::Update(prim, Destination::None)
        } else {
            Action::Prim(prim)
        };
        self.push_result(action, &operands);
    }

    /// If the last step is an update whose result is `stored`, tells it where that is about to go.
    /// `variable` is the box, if the destination is one.
    fn note_destination(
        &mut self,
        stored: Operand,
        destination: Destination,
        variable: Option<Operand>,
    ) {
        // A closure fetches its box after the update, but the update needs it as an operand.
        // Captured values never change, so the two steps may swap.
        let steps = &mut self.graph.blocks[self.path.block].steps;
        if let [.., update, capture] = &mut steps[..]
            && matches!(
                (update.action, capture.action),
                (Action::Update(..), Action::Captured(_))
            )
            && capture.result.map(Operand::Val) == variable
            && update.result.map(Operand::Val) != Some(capture.operands[0])
        {
            std::mem::swap(update, capture);
        }
        if let Some(last) = steps
            .last_mut()
            .filter(|last| last.result == stored.val() && variable != Some(stored))
            && let Action::Update(prim, Destination::None) = last.action
        {
            last.action = Action::Update(prim, destination);
            last.operands.extend(variable);
        }
    }

    /// A test is always a branch: that of the next instruction, or else one that picks `T` or `()`.
    /// It is true if the primitive's outcome is `sense`.
    fn test(&mut self, prim: Prim, operands: &[Operand], sense: bool) {
        // With an atom that is no number, `=` is plain equality and needs no numeric path.
        let is_other_atom = |operand: &Operand| match operand {
            Operand::Const(word) => word.has(Tag::OTHER_ATOM),
            Operand::Val(_) => false,
        };
        let prim = if prim == Prim::Same && operands.iter().any(is_other_atom) {
            Prim::Equal
        } else {
            prim
        };
        let next = Target::new(self.pc + 1);
        match self.function.code[next.index()] {
            jump @ (Op::JumpIf(to) | Op::JumpUnless(to))
                if next.index() < self.end && !self.arrivals.contains_key(&next.index()) =>
            {
                self.path.uncharged += 1;
                self.branch(prim, operands, (jump == Op::JumpIf(to)) == sense, to);
                self.pc += 1;
            }
            _ => {
                let paths = self.fork(|targets| Action::Branch(prim, targets), operands);
                for (mut path, truth) in paths.into_iter().zip([sense, !sense].map(Word::truth)) {
                    path.stack.push(Operand::Const(truth));
                    self.jump_ahead(next, path);
                }
            }
        }
    }
}

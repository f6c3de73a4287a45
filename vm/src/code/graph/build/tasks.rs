//! SPAWN, REQUEST and FREE. The code of a task is built twice: in place, and as an *outline*, which
//! is a function of its own that another worker can run.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_entity::EntityRef;
use tlisp_isa::{FuncId, Function, Op, Position, Prim, Target, Task};

use super::{Builder, CLOSURE, Shared, entry_of};
use crate::code::graph::ir::{Action, Block, Graph, Mark, Occasion, Operand, TaskSite};
use crate::code::graph::stack::Stack;
use crate::heap::Word;

/// The code of a task, to be built as a function whose parameters are the entries of the stack that
/// it reads.
#[derive(Clone)]
pub(super) struct Outline {
    pub source: FuncId,
    code: Range<usize>,
    depth: usize,
    inputs: Vec<usize>,
}

/// The source position of the task in `code`: that of the loop that it runs ahead of, or else its
/// own first.
fn site_of(function: &Function, code: &Range<usize>, runs_ahead: bool) -> Option<Position> {
    let end_of_loop = |op: &Op| {
        if let Op::Loop(end) = op {
            function.position(end.index() - 1)
        } else {
            None
        }
    };
    let loop_after_spawn = || {
        let Op::Request(task, _) = function.code[code.start - 1] else {
            return None;
        };
        let spawn = function.code[..code.start]
            .iter()
            .rposition(|op| *op == Op::Spawn(task))?;
        function.code[spawn..code.start]
            .iter()
            .find_map(end_of_loop)
    };
    let first_position = || code.clone().filter_map(|pc| function.position(pc)).min();
    runs_ahead
        .then(loop_after_spawn)
        .flatten()
        .or_else(first_position)
}

impl Builder<'_, '_> {
    /// The classic schedule hands over the first call of a group too, which the bytecode runs in
    /// place. So each call starts with a task that is the call itself.
    pub(super) fn offer_whole_call(&mut self) {
        let task = self.number_task(None);
        let inputs = self
            .graph
            .parameters()
            .iter()
            .copied()
            .map(Operand::Val)
            .collect();
        self.graph.tasks[task] = Some(TaskSite {
            function: self.graph.source,
            inputs,
        });
        if let Some(poll) = &mut self.graph.blocks[Block::ENTRY].poll {
            poll.latent.push(task);
        }
        let [here, away] = self.fork(|targets| Action::Request(task, targets), &[]);
        let result = self.parameter(away.block);
        self.add(away.block, Action::Return, &[result], None);
        self.switch_to(here);
    }

    pub(super) fn task(mut self, outline: Outline) -> Graph {
        let Outline {
            code,
            depth,
            inputs,
            ..
        } = outline;
        self.path.stack = Stack::of_nils(depth);
        for input in inputs {
            self.make_parameter(input, Block::ENTRY);
        }
        self.graph.is_loop = code.is_empty();
        self.graph.is_range =
            !code.is_empty() && self.shared.with_boundaries.contains(self.graph.source);
        // A task may start by asking whether it was promoted. Only the outline answers `T`.
        let first = self.function.code[code.clone()].first();
        let asks = matches!(first, Some(Op::Prim(Prim::IsAhead | Prim::IsPromoted)));
        self.graph.runs_ahead = first == Some(&Op::Prim(Prim::IsAhead));
        self.graph.site = site_of(self.function, &code, self.graph.runs_ahead);
        if asks || self.graph.is_loop {
            self.path.stack.push(Operand::Const(Word::T));
        }
        self.translate(code.start + usize::from(asks)..code.end);
        self.arrive();
        if self.is_reachable {
            self.terminate(Action::Return, 1);
        }
        self.finish()
    }

    /// `None` stands for the task of `offer_whole_call`.
    fn number_task(&mut self, task: Option<Task>) -> Task {
        let next = Task::new(self.task_numbers.len());
        *self.task_numbers.entry(task).or_insert(next)
    }

    fn mark(&mut self, mark: Mark, task: Task) {
        if self.shared.settings.simulation.is_some() {
            self.settle();
            self.add(self.path.block, Action::Mark(mark, task), &[], None);
        }
    }

    pub(super) fn spawn(&mut self, task: Task) {
        let task = self.number_task(Some(task));
        self.stacks_at_spawn.insert(task, self.path.stack.clone());
        self.path.latent.push(task);
        self.mark(Mark::Spawn, task);
    }

    pub(super) fn request(&mut self, task: Task, end: Target) {
        let (function, inputs) = self.outline(task, self.pc + 1..end.index());
        let task = self.number_task(Some(task));
        if let Some(stack) = self.stacks_at_spawn.remove(&task) {
            self.inputs_at_spawn.push((task, stack.pick(&inputs)));
        }
        self.graph.tasks[task] = Some(TaskSite {
            function,
            inputs: self.path.stack.pick(&inputs),
        });
        self.settle();
        self.path.latent.retain(|latent| *latent != task);
        let [here, mut away] = self.fork(|targets| Action::Request(task, targets), &[]);
        away.stack.push(self.parameter(away.block));
        self.jump_ahead(end, away);
        self.switch_to(here);
        self.mark(Mark::StartInPlace, task);
    }

    pub(super) fn share(&mut self, task: Task, to: Target) {
        let is_requested = self.requested().contains(&task);
        let (function, occasion) = if is_requested {
            (self.graph.source, Occasion::Loan)
        } else {
            (self.outline(task, self.pc..self.pc).0, self.occasion())
        };
        let task = self.number_task(Some(task));
        if !is_requested {
            let inputs = Vec::new();
            self.graph.tasks[task] = Some(TaskSite { function, inputs });
        }
        let [here, mut away] = self.fork(|targets| Action::Share(task, occasion, targets), &[]);
        let site = Word::wrapping_int(function.as_u32().into());
        away.stack.push(Operand::Const(site));
        self.jump_ahead(to, away);
        self.switch_to(here);
    }

    /// The tasks of the function that have a REQUEST.
    fn requested(&mut self) -> &BTreeSet<Task> {
        let code = &self.function.code;
        self.requested.get_or_insert_with(|| {
            let tasks = code.iter().filter_map(|op| match op {
                Op::Request(task, _) => Some(*task),
                _ => None,
            });
            tasks.collect()
        })
    }

    /// That of the current SHARE, of a loop.
    fn occasion(&self) -> Occasion {
        let code = &self.function.code;
        let Op::Loop(end) = code[self.pc - 1] else {
            return Occasion::Start;
        };
        let may_pause = |op: &Op| {
            matches!(
                op,
                Op::Call(_) | Op::CallValue(_) | Op::Try(_) | Op::Loop(_) | Op::Request(..)
            )
        };
        if code[self.pc..end.index()].iter().any(may_pause) {
            Occasion::Pass
        } else {
            Occasion::QuietPass
        }
    }

    pub(super) fn free(&mut self, task: Task) {
        let task = self.number_task(Some(task));
        if self.path.latent.contains(&task) {
            self.path.latent.retain(|latent| *latent != task);
            self.add(self.path.block, Action::Cancel(task), &[], None);
        }
        // In the span, the FREE follows both the task and its parent, so charge it after the mark.
        self.path.uncharged -= 1;
        self.mark(Mark::Free, task);
        self.path.uncharged += 1;
    }

    /// The function that runs a task elsewhere, and the entries of the stack that it takes.
    fn outline(&mut self, task: Task, code: Range<usize>) -> (FuncId, Vec<usize>) {
        let source = self.graph.source;
        let depth = self.path.stack.depth();
        let Shared {
            outlines,
            outlined,
            module,
            ..
        } = &mut *self.shared;
        let index = *outlined.entry((source, task)).or_insert_with(|| {
            let read = self.function.code[code.clone()]
                .iter()
                .filter_map(|op| match op {
                    Op::Local(slot) => Some(entry_of(*slot)).filter(|entry| *entry < depth),
                    Op::Captured(_) => Some(CLOSURE),
                    _ => None,
                });
            let inputs = read.collect::<BTreeSet<_>>().into_iter().collect();
            outlines.push(Outline {
                source,
                code,
                depth,
                inputs,
            });
            outlines.len() - 1
        });
        (
            FuncId::new(module.functions.len() + index),
            outlines[index].inputs.clone(),
        )
    }
}

//! Writes the register code of each function. A step of the graph becomes one instruction where it
//! can, with its retains and releases folded in, and no instruction spans two steps.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU8;

use cranelift_entity::SecondaryMap;
use tlisp_isa::prim::{FastPath, Type};
use tlisp_isa::{Position, Prim, Task};

use super::{
    Code, Instruction, Layout, PackedDestination, Register, Rule, Safepoint, StepPlace, Sum,
    allocate, moves,
};
use crate::code::graph::{Action, Block, Destination, Graph, Live, Operand, Step, TaskSite, Val};
use crate::code::{Function, Functions, Latent, Place};
use crate::heap::Word;
use crate::system::Arena;

/// One for each operand of a primitive, and one for the box of an update.
const SCRATCH_REGISTERS: usize = Prim::MAX_ARITY + 1;

/// If more values than this die on the way into a block, one instruction releases them all.
const MOST_SINGLE_DROPS: usize = 32;

pub fn encode(functions: &Functions, arena: &Arena) -> Result<Code, String> {
    let mut code = Code::default();
    for &function in functions.values() {
        let graph = &function.graph;
        let allocation = allocate::allocate(graph);
        if allocation.first_scratch + SCRATCH_REGISTERS > Register::MAX.into() {
            return Err(format!(
                "`{}` holds too many values at once",
                function.name()
            ));
        }
        let mut layout = Layout {
            frame_size: allocation.first_scratch + SCRATCH_REGISTERS,
            ..Layout::default()
        };
        graph.classes.keys().for_each(|val| {
            layout.registers[val] = allocation.register(val).unwrap_or(0) as Register
        });
        for (task, site) in graph.tasks.iter() {
            let place = |input: &Operand| match *input {
                Operand::Val(val) => Place::Slot(layout.registers[val].into(), 0),
                Operand::Const(word) => Place::Constant(word),
            };
            let describe = |site: &TaskSite| Latent {
                task: functions[site.function],
                inputs: site.inputs.iter().map(place).collect(),
                flag: None,
                interpreted: None,
            };
            layout.latent[task] = site.as_ref().map(|site| arena.keep(describe(site)));
        }
        let (frame, scratch) = (
            allocation.first_argument as Register,
            allocation.first_scratch as Register,
        );
        let encoder = Encoder {
            code: &mut code,
            functions,
            function,
            graph,
            layout,
            frame,
            scratch,
            jumps: Vec::new(),
            shortcuts: SecondaryMap::new(),
            live: Live::default(),
            place: StepPlace::default(),
        };
        let layout = encoder.function();
        code.layouts.push(layout);
    }
    Ok(code)
}

struct Encoder<'a> {
    code: &'a mut Code,
    functions: &'a Functions,
    function: &'static Function,
    graph: &'static Graph,
    layout: Layout,
    /// Where a callee's frame starts.
    frame: Register,
    scratch: Register,
    jumps: Vec<(usize, Block)>,
    /// The destination of each block that would only jump on.
    shortcuts: SecondaryMap<Block, Option<Block>>,
    live: Live,
    /// The current step. Only its own instructions are fused.
    place: StepPlace,
}

fn small(operand: Operand) -> Option<i32> {
    if let Operand::Const(word) = operand {
        i32::try_from(word.bits() as i64)
            .ok()
            .filter(|_| !word.is_cell())
    } else {
        None
    }
}

fn small_int(operand: Operand) -> Option<i32> {
    small(operand).filter(|word| word & 1 == 1)
}

/// The test that gives the same answer with its operands swapped.
fn mirrored(test: Prim) -> Prim {
    match test {
        Prim::Less => Prim::Greater,
        Prim::Greater => Prim::Less,
        Prim::LessEq => Prim::GreaterEq,
        Prim::GreaterEq => Prim::LessEq,
        other => other,
    }
}

impl Encoder<'_> {
    fn function(mut self) -> Layout {
        for block in self.graph.blocks.keys().rev() {
            self.shortcuts[block] = self.only_jump(block).map(|to| self.destination(to));
        }
        let order: Vec<Block> = self
            .graph
            .layout
            .iter()
            .copied()
            .filter(|block| self.destination(*block) == *block)
            .collect();
        for (index, &block) in order.iter().enumerate() {
            let data = &self.graph.blocks[block];
            if let Some(poll) = &data.poll {
                self.add_safepoint(
                    poll.position,
                    Live::on_entry(self.graph, block),
                    &poll.latent,
                )
                .polls = Some(block);
                (0..2)
                    .filter(|_| block == Block::ENTRY)
                    .for_each(|_| self.emit(Instruction::Native(self.function)));
                self.emit(Instruction::Poll);
            }
            self.layout.blocks[block] = self.start_step();
            self.release_on_entry(block);
            self.live = Live::at_first_step(data);
            for step in &data.steps {
                self.start_step();
                self.step(step, order.get(index + 1).copied());
                self.layout.steps[block].push(self.place);
                self.live.pass(step);
            }
        }
        for block in self
            .graph
            .blocks
            .keys()
            .filter(|block| self.layout.steps[*block].is_empty())
            .collect::<Vec<_>>()
        {
            let start = self.layout.blocks[self.destination(block)];
            (self.layout.blocks[block], self.layout.steps[block]) = (
                start,
                vec![StepPlace {
                    start,
                    after: start,
                }],
            );
        }
        for (at, to) in self.jumps {
            let distance = (self.layout.blocks[to] as isize - (at as isize + 1))
                * size_of::<Instruction>() as isize;
            self.code.instructions[at]
                .jump_mut()
                .into_iter()
                .for_each(|jump| *jump = distance as i32);
        }
        self.layout
    }

    fn start_step(&mut self) -> u32 {
        let start = self.code.instructions.len() as u32;
        self.place = StepPlace {
            start,
            after: start + 1,
        };
        start
    }

    /// Emits the instruction that does the action of the current step.
    fn emit_action(&mut self, instruction: Instruction) {
        self.emit(instruction);
        self.place.after = self.code.instructions.len() as u32;
    }

    /// Where a jump to `block` really leads: past any blocks that would only jump on.
    fn destination(&self, block: Block) -> Block {
        self.shortcuts[block].unwrap_or(block)
    }

    /// The block that `block` jumps to, if that is all it does.
    fn only_jump(&self, block: Block) -> Option<Block> {
        let data = &self.graph.blocks[block];
        let [
            step @ Step {
                action: Action::Jump(to),
                ..
            },
        ] = &data.steps[..]
        else {
            return None;
        };
        let target = &self.graph.blocks[*to];
        let stays = |(operand, parameter): (&Operand, &Val)| {
            operand.val().map(|val| self.of(val)) == Some(self.of(*parameter))
        };
        let may_drop = data.dead_on_entry.len() > MOST_SINGLE_DROPS
            || self.graph.entry_drops(block).next().is_some();
        let counts = may_drop || !step.retains.is_empty() || !step.early_drops.is_empty();
        let polls = data.poll.is_some() || target.poll.is_some();
        (!counts && !polls && step.operands.iter().zip(&target.parameters).all(stays))
            .then_some(*to)
    }

    fn of(&self, val: Val) -> Register {
        self.layout.registers[val]
    }

    /// The register of an operand. A constant is loaded into the scratch register with this
    /// `index`.
    fn load(&mut self, operand: Operand, index: usize) -> Register {
        let scratch = self.scratch + index as Register;
        match operand {
            Operand::Val(val) => return self.of(val),
            Operand::Const(word) => self.emit(Instruction::Const { dst: scratch, word }),
        }
        scratch
    }

    /// The registers of up to `N` operands; the last stands in for any that are missing.
    fn load_all<const N: usize>(&mut self, operands: &[Operand]) -> [Register; N] {
        let mut last = if operands.is_empty() {
            self.load(Operand::Const(Word::NIL), 0)
        } else {
            0
        };
        std::array::from_fn(|index| {
            last = operands
                .get(index)
                .map_or(last, |operand| self.load(*operand, index));
            last
        })
    }

    fn emit(&mut self, instruction: Instruction) {
        let last = self.code.instructions[self.place.start as usize..].last_mut();
        match (last, instruction) {
            (
                Some(
                    last @ &mut Instruction::Move {
                        dst: first_dst,
                        src: first_src,
                    },
                ),
                Instruction::Move { dst, src },
            ) => {
                *last = Instruction::Move2 {
                    dst: [first_dst, dst],
                    src: [first_src, src],
                };
            }
            (Some(last @ &mut Instruction::Move { dst, src }), Instruction::Loop(to)) => {
                *last = Instruction::MoveLoop { dst, src, to }
            }
            (Some(last @ &mut Instruction::Release(first)), Instruction::Release(second)) => {
                *last = Instruction::Release2(first, second)
            }
            (_, instruction) => {
                self.code.instructions.push(instruction);
                self.code
                    .safepoint_of
                    .push(self.code.safepoints.len() as u32 - 1);
            }
        }
    }

    fn emit_jump(&mut self, instruction: Instruction, to: Block) {
        self.emit(instruction);
        self.jumps
            .push((self.code.instructions.len() - 1, self.destination(to)));
    }

    fn go_to(&mut self, to: Block, next: Option<Block>) {
        if self.graph.blocks[to].poll.is_some() {
            self.emit_jump(Instruction::Loop(0), to);
        } else if Some(self.destination(to)) != next {
            self.emit_jump(Instruction::Jump(0), to);
        }
    }

    fn add_safepoint(
        &mut self,
        position: Option<Position>,
        live: Live,
        latent: &[Task],
    ) -> &mut Safepoint {
        self.code.safepoints.push_mut(Safepoint {
            function: self.function,
            position,
            live,
            held: OnceLock::new(),
            latent: latent
                .iter()
                .filter_map(|task| self.layout.latent[*task])
                .collect(),
            polls: None,
            catches: false,
            is_hidden: false,
        })
    }

    fn release_on_entry(&mut self, block: Block) {
        if self.graph.blocks[block].dead_on_entry.len() > MOST_SINGLE_DROPS {
            return self.emit(Instruction::ReleaseOnEntry(block, self.function));
        }
        for val in self.graph.entry_drops(block) {
            self.emit(Instruction::Release(self.of(val)));
        }
    }

    fn release<'v>(&mut self, vals: impl Iterator<Item = &'v Val>) {
        vals.for_each(|val| self.emit(Instruction::Release(self.of(*val))));
    }

    fn step(&mut self, step: &Step, next: Option<Block>) {
        let is_bookkeeping = matches!(
            step.action,
            Action::Jump(_) | Action::Return | Action::Charge(_) | Action::Mark(..)
        );
        let never_fails = matches!(
            step.action.fast_path(),
            Some(FastPath::Cons | FastPath::Equality | FastPath::TypeTest(_))
        );
        if !is_bookkeeping && !never_fails {
            let safepoint = self.add_safepoint(step.position, self.live.during(step), &step.latent);
            (safepoint.catches, safepoint.is_hidden) =
                (matches!(step.action, Action::Try(_)), step.is_hidden);
        }
        if allocate::uses_argument_registers(step.action) {
            self.pass_arguments(step);
        } else {
            step.retains
                .iter()
                .for_each(|val| self.emit(Instruction::Retain(self.of(*val))));
        }
        self.release(step.early_drops.iter());
        let Some(result) = step.result else {
            return self.effect(step, next);
        };
        self.value(step, self.of(result), self.graph.is_counted(result));
        self.release(step.drops.iter().filter(|val| !step.takes_as_number(**val)));
        self.release(
            step.result
                .iter()
                .filter(|result| step.result_is_unused() && self.graph.is_counted(**result)),
        );
    }

    fn pass_arguments(&mut self, step: &Step) {
        let mut retains = step.retains.clone();
        for (dst, operand) in (self.frame..).zip(&step.operands) {
            match *operand {
                Operand::Const(word) => self.emit(Instruction::Const { dst, word }),
                Operand::Val(val) => match retains.iter().position(|retained| *retained == val) {
                    Some(at) => self.emit(Instruction::Copy {
                        dst,
                        src: self.layout.registers[retains.swap_remove(at)],
                    }),
                    None if self.of(val) == dst => {}
                    None => self.emit(Instruction::Move {
                        dst,
                        src: self.of(val),
                    }),
                },
            }
        }
    }

    fn assign_all(
        &mut self,
        targets: impl Iterator<Item = Register> + Clone,
        operands: &[Operand],
    ) {
        let moves = targets
            .clone()
            .zip(operands)
            .filter_map(|(to, operand)| Some((to, self.of(operand.val()?))));
        moves::order(moves.collect(), self.scratch)
            .into_iter()
            .for_each(|(dst, src)| self.emit(Instruction::Move { dst, src }));
        for (dst, operand) in targets.zip(operands) {
            if let Operand::Const(word) = *operand {
                self.emit(Instruction::Const { dst, word });
            }
        }
    }

    /// Emits a step that has a result.
    fn value(&mut self, step: &Step, dst: Register, retains: bool) {
        let (operands, frame) = (&step.operands[..], self.frame);
        let count = operands.len() as Register;
        let instruction = match step.action {
            Action::Prim(prim) => self.primitive(step, prim, dst, retains),
            Action::Update(prim, destination) => {
                let destination = match destination {
                    Destination::None => PackedDestination::NONE,
                    Destination::Global(slot) => PackedDestination::in_global(slot),
                    Destination::Box => PackedDestination::in_box(
                        self.load(operands[operands.len() - 1], Prim::MAX_ARITY),
                    ),
                };
                Instruction::Update {
                    prim,
                    dst,
                    operands: self.load_all(operands),
                    destination,
                }
            }
            Action::Global(slot) => Instruction::Global { retains, dst, slot },
            Action::Bound(slot) => Instruction::Bound { dst, slot },
            Action::Captured(index) => Instruction::Captured {
                retains,
                dst,
                closure: self.load(operands[0], 0),
                index,
            },
            Action::Vector => Instruction::Vector {
                dst,
                first: frame,
                count,
            },
            Action::Closure(id) => match self.functions[id].constant() {
                Some(word) => Instruction::Const { dst, word },
                None => Instruction::Closure {
                    dst,
                    first: frame,
                    count,
                    function: self.functions[id],
                },
            },
            Action::Call(id) | Action::Try(id) => Instruction::Call {
                dst,
                frame,
                callee: self.functions[id],
            },
            Action::CallValue => Instruction::CallValue {
                dst,
                frame,
                count: count - 1,
            },
            Action::Continuation => Instruction::Continuation(dst),
            _ => unreachable!("the step has no result"),
        };
        self.emit_action(instruction);
    }

    fn primitive(&mut self, step: &Step, prim: Prim, dst: Register, retains: bool) -> Instruction {
        let operands = &step.operands[..];
        match prim.fast_path() {
            Some(FastPath::Arithmetic | FastPath::Remainder) => self.arithmetic(step, prim, dst),
            Some(FastPath::PairPart) => {
                let [src] = self.load_all(operands);
                let seen = AtomicU8::new(0);
                if prim == Prim::Car {
                    Instruction::Car {
                        seen,
                        retains,
                        dst,
                        src,
                    }
                } else {
                    Instruction::Cdr {
                        seen,
                        retains,
                        dst,
                        src,
                    }
                }
            }
            Some(FastPath::Cons) => {
                let [car, cdr] = self.load_all(operands);
                Instruction::Cons { dst, car, cdr }
            }
            Some(FastPath::VectorItem) => {
                let [vector, index] = self.load_all(operands);
                Instruction::VectorRef {
                    retains,
                    dst,
                    vector,
                    index,
                }
            }
            Some(FastPath::ReadBox) => Instruction::Unbox {
                dst,
                src: self.load(operands[0], 0),
            },
            // The other fast paths pay only in native code.
            _ => Instruction::Prim {
                prim,
                dst,
                operands: self.load_all(operands),
            },
        }
    }

    /// Emits a step that has no result.
    fn effect(&mut self, step: &Step, next: Option<Block>) {
        let operands = &step.operands[..];
        let instruction = match step.action {
            Action::SetGlobal(slot) => Instruction::SetGlobal {
                src: self.load(operands[0], 0),
                slot,
            },
            Action::Echo => Instruction::Echo(self.load(operands[0], 0)),
            Action::Fail => Instruction::Prim {
                prim: Prim::Error,
                dst: self.scratch,
                operands: self.load_all(operands),
            },
            Action::Cancel(task) => match self.layout.latent[task] {
                Some(task) => Instruction::Cancel(task),
                None => return,
            },
            Action::Charge(units) => Instruction::Charge(units, self.function),
            Action::Mark(mark, task) => match self.layout.latent[task] {
                Some(task) => Instruction::Mark(mark, task),
                None => return,
            },
            Action::Return => match operands[0] {
                Operand::Val(val) => Instruction::Return(self.of(val)),
                Operand::Const(word) => Instruction::ReturnConst(word),
            },
            Action::Jump(to) => {
                let targets: Vec<_> = self.graph.blocks[to]
                    .parameters
                    .iter()
                    .map(|parameter| self.of(*parameter))
                    .collect();
                self.assign_all(targets.into_iter(), operands);
                return self.go_to(to, next);
            }
            Action::Branch(test, [holds, fails]) => {
                let sense = Some(self.destination(holds)) != next;
                let (jumping, staying) = if sense {
                    (holds, fails)
                } else {
                    (fails, holds)
                };
                let jump = self.test(step, test, sense);
                self.emit_jump(jump, jumping);
                self.place.after = self.code.instructions.len() as u32;
                return self.go_to(staying, next);
            }
            Action::Request(task, [here, away]) => {
                if let Some(task) = self.layout.latent[task] {
                    let dst = self.of(self.graph.blocks[away].parameters[0]);
                    self.emit_jump(Instruction::Request { dst, to: 0, task }, away);
                }
                return self.go_to(here, next);
            }
            tail => {
                self.assign_all(0.., operands);
                match tail {
                    Action::TailCall(id) => Instruction::TailCall(self.functions[id]),
                    Action::TailCallValue => {
                        Instruction::TailCallValue(operands.len() as Register - 1)
                    }
                    Action::TailApply => Instruction::TailApply,
                    _ => Instruction::Resume,
                }
            }
        };
        self.emit(instruction);
        self.release(step.drops.iter());
    }

    /// The rule of a numeric step, and its operands in the order that the instruction takes them.
    fn rule(step: &Step, prim: Prim, swapped: bool, negated: bool) -> (Rule, Operand, Operand) {
        let (a, b) = if swapped {
            (step.operands[1], step.operands[0])
        } else {
            (step.operands[0], step.operands[1])
        };
        let drops = |operand: Operand| operand.val().is_some_and(|val| step.drops.contains(&val));
        let flags = [
            (swapped, Rule::SWAPPED),
            (negated, Rule::NEGATED),
            (drops(a), Rule::DROPS_FIRST),
            (drops(b) && a != b, Rule::DROPS_SECOND),
        ];
        (
            Rule {
                prim,
                flags: flags
                    .iter()
                    .filter(|(set, _)| *set)
                    .map(|(_, flag)| flag)
                    .sum(),
                seen: AtomicU8::new(0),
            },
            a,
            b,
        )
    }

    fn arithmetic(&mut self, step: &Step, prim: Prim, dst: Register) -> Instruction {
        let swapped =
            matches!(prim, Prim::Add | Prim::Mul) && small_int(step.operands[0]).is_some();
        let (rule, a, b) = Self::rule(step, prim, swapped, false);
        let a = self.load(a, 0);
        match (prim, small_int(b)) {
            (Prim::Add, Some(b)) => Instruction::AddInt(rule, Sum { dst, a, b }),
            (Prim::Sub, Some(b)) => Instruction::SubInt(rule, Sum { dst, a, b }),
            (Prim::Mul, Some(b)) => Instruction::MulInt(rule, Sum { dst, a, b }),
            (Prim::Div, Some(b @ 2..)) => Instruction::DivInt(rule, Sum { dst, a, b }),
            (Prim::Mod, Some(b @ 2..)) => Instruction::ModInt(rule, Sum { dst, a, b }),
            _ => {
                let general = match prim {
                    Prim::Add => Instruction::Add,
                    Prim::Sub => Instruction::Sub,
                    Prim::Mul => Instruction::Mul,
                    Prim::Div => Instruction::Div,
                    Prim::Mod => Instruction::Mod,
                    _ => Instruction::Rem,
                };
                general(
                    rule,
                    Sum {
                        dst,
                        a,
                        b: self.load(b, 1),
                    },
                )
            }
        }
    }

    /// The jump that is taken if the outcome of the test is `sense`.
    fn test(&mut self, step: &Step, test: Prim, sense: bool) -> Instruction {
        if step.action.is_numeric() {
            return self.comparison(step, test, sense);
        }
        let is = |sense| {
            if sense {
                Instruction::JumpIs
            } else {
                Instruction::JumpIsNot
            }
        };
        let (first, last) = (step.operands[0], step.operands[step.operands.len() - 1]);
        match (test.fast_path(), small(first), small(last)) {
            (Some(FastPath::TypeTest(Type::Null)), ..) => {
                is(sense)(self.load(first, 0), Word::NIL.bits() as i32, 0)
            }
            (Some(FastPath::TypeTest(Type::Unsupplied)), ..) => {
                is(sense)(self.load(first, 0), Word::UNSUPPLIED.bits() as i32, 0)
            }
            (Some(FastPath::Equality), _, Some(word)) => is(sense)(self.load(first, 0), word, 0),
            (Some(FastPath::Equality), Some(word), _) => is(sense)(self.load(last, 0), word, 0),
            (Some(FastPath::Equality), ..) => Instruction::JumpEqual {
                sense,
                a: self.load(first, 0),
                b: self.load(last, 1),
                to: 0,
            },
            (Some(FastPath::TypeTest(Type::Pair)), ..) => Instruction::JumpPair {
                sense,
                a: self.load(first, 0),
                to: 0,
            },
            (Some(FastPath::TypeTest(Type::Symbol)), ..) => Instruction::JumpSymbol {
                sense,
                a: self.load(first, 0),
                to: 0,
            },
            (Some(FastPath::TypeTest(Type::Number)), ..) => Instruction::JumpNumber {
                sense,
                a: self.load(first, 0),
                to: 0,
            },
            _ => {
                let operands = self.load_all(&step.operands);
                self.emit(Instruction::Prim {
                    prim: test,
                    dst: self.scratch,
                    operands,
                });
                is(!sense)(self.scratch, Word::NIL.bits() as i32, 0)
            }
        }
    }

    fn comparison(&mut self, step: &Step, test: Prim, sense: bool) -> Instruction {
        // On small integers, a test that fails is the opposite test.
        let wanted = match test {
            Prim::Less if !sense => Prim::GreaterEq,
            Prim::LessEq if !sense => Prim::Greater,
            Prim::Greater if !sense => Prim::LessEq,
            Prim::GreaterEq if !sense => Prim::Less,
            _ => test,
        };
        let swapped = match (small_int(step.operands[0]), small_int(step.operands[1])) {
            (_, Some(_)) => false,
            (Some(_), None) => true,
            (None, None) => matches!(wanted, Prim::Greater | Prim::GreaterEq),
        };
        let (rule, a, b) = Self::rule(step, test, swapped, !sense);
        let (wanted, a) = (
            if swapped { mirrored(wanted) } else { wanted },
            self.load(a, 0),
        );
        let Some(b) = small_int(b) else {
            let jump = match wanted {
                Prim::Less => Instruction::JumpLess,
                Prim::LessEq => Instruction::JumpLessEq,
                _ if sense => Instruction::JumpSame,
                _ => Instruction::JumpDiffer,
            };
            return jump(rule, a, self.load(b, 1), 0);
        };
        let jump = match wanted {
            Prim::Less => Instruction::JumpLessInt,
            Prim::LessEq => Instruction::JumpLessEqInt,
            Prim::Greater => Instruction::JumpGreaterInt,
            Prim::GreaterEq => Instruction::JumpGreaterEqInt,
            _ if sense => Instruction::JumpSameInt,
            _ => Instruction::JumpDifferInt,
        };
        jump(rule, a, b, 0)
    }
}

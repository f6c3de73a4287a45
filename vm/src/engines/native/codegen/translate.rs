//! Goes through the blocks of a graph in order, once for each place that it is inlined at.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::atomic::Ordering;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, Type, Value};
use hashbrown::HashMap;
use tlisp_isa::Task;

use super::builder::{Builder, WORD_BYTES};
use super::deopt::FrameState;
use super::facts::{Known, Range};
use super::tasks::Tasks;
use crate::code::graph::{Action, Block, Live, Operand, Step, Val};
use crate::code::native::{Assumption, Operands, Region, Unit};
use crate::code::registers::StepPlace;
use crate::code::{Function, World};
use crate::engines::native::plan::{Expect, Plan};
use crate::heap::Word;

/// How far apart the first sites of neighbouring functions lie in the lookaside. It is prime to their count.
const SITES_APART: usize = 29;

/// How native code holds a value.
#[derive(Clone, Copy)]
pub enum Rep {
    Word(Value),
    /// It has no cell to count. Whatever consumes it gets a fresh word.
    Double(Value),
}

impl Rep {
    pub fn value(self) -> Value {
        let (Self::Word(value) | Self::Double(value)) = self;
        value
    }

    pub fn of(expect: Expect, value: Value) -> Self {
        if expect == Expect::Double {
            Self::Double(value)
        } else {
            Self::Word(value)
        }
    }
}

impl Expect {
    pub fn machine_type(self) -> Type {
        if self == Self::Double { F64 } else { I64 }
    }
}

/// A frame that is paused in a call, as native code sees it.
pub struct Caller {
    pub outer: Option<Rc<Caller>>,
    pub state: FrameState,
    pub latent: Vec<usize>,
    pub result: Val,
    pub expect: Expect,
    /// Where the result goes.
    pub join: ir::Block,
}

/// One translation of a graph.
pub struct Activation {
    pub number: usize,
    pub function: &'static Function,
    pub plan: Rc<Plan>,
    /// `None` if a return is a real one.
    pub caller: Option<Rc<Caller>>,
    /// The functions that it is inlined into, and itself.
    pub inlined_in: Vec<&'static Function>,
    /// If only the shortcut of the function is inlined: the block that makes a real call instead.
    pub fallback: Option<ir::Block>,
    /// The tasks that stay in the interpreter's frame after on-stack replacement.
    pub interpreters_tasks: Vec<Task>,
    values: HashMap<Val, Rep>,
    blocks: HashMap<Block, ir::Block>,
    /// The blocks that have been jumped to, and are still to be translated.
    pending: BTreeSet<Block>,
    /// The first block.
    start: Block,
    /// For on-stack replacement: the only blocks that are translated.
    region: Option<&'static Region>,
}

impl Activation {
    pub fn rep(&self, val: Val) -> Rep {
        *self
            .values
            .get(&val)
            .expect("a value is defined before it is used")
    }

    pub fn define(&mut self, val: Val, rep: Rep) {
        self.values.insert(val, rep);
    }
}

/// The step that is being translated.
pub struct At<'a> {
    pub act: &'a Activation,
    pub step: &'a Step,
    pub place: StepPlace,
    pub mode: Operands,
    /// The values in use before it.
    pub live: &'a Live,
    pub exit: OnceCell<ir::Block>,
}

pub struct Translator<'a> {
    pub b: Builder<'a>,
    pub world: &'a World,
    pub unit: &'static Unit,
    pub itself: ir::FuncRef,
    pub dispatch: usize,
    pub tasks: Tasks,
    /// Whether the unit has loops, so that its frame must stay native while the scheduler has an
    /// entry for it.
    pub checks_requests: bool,
    pub is_too_large: bool,
    /// How many steps have been inlined.
    pub inlined: usize,
    plans: HashMap<*const Function, Rc<Plan>>,
    activations: usize,
    /// For on-stack replacement: the headers that are still to be translated, each with a parameter
    /// for every live value.
    osr_entries: BTreeMap<Block, ir::Block>,
}

pub fn translate<'a>(
    mut b: Builder<'a>,
    world: &'a World,
    unit: &'static Unit,
    itself: ir::FuncRef,
    dispatch: usize,
) -> Option<Tasks> {
    b.may_track = world.may_track();
    b.expects_drafts = world.has_tracked.load(Ordering::Relaxed);
    b.may_freeze = world.may_freeze();
    b.next_site = unit.function.id.as_u32() as usize * SITES_APART;
    let mut translator = Translator {
        b,
        world,
        unit,
        itself,
        dispatch,
        tasks: Tasks::default(),
        checks_requests: true,
        is_too_large: false,
        inlined: 0,
        plans: HashMap::new(),
        activations: 0,
        osr_entries: BTreeMap::new(),
    };
    match unit.osr_entry {
        Some(header) => translator.osr_loops(header),
        None => translator.function(),
    }
    (!translator.is_too_large).then_some(translator.tasks)
}

impl Translator<'_> {
    pub fn plan(&mut self, function: &'static Function) -> Rc<Plan> {
        self.plans
            .entry(function)
            .or_insert_with(|| Rc::new(Plan::new(function, function.whole(), self.unit.speculates)))
            .clone()
    }

    pub fn activation(
        &mut self,
        function: &'static Function,
        caller: Option<Rc<Caller>>,
        outer: &[&'static Function],
    ) -> Activation {
        let plan = self.plan(function);
        Activation {
            caller,
            inlined_in: [outer, &[function]].concat(),
            ..self.outermost_activation(function, plan)
        }
    }

    fn outermost_activation(&mut self, function: &'static Function, plan: Rc<Plan>) -> Activation {
        self.activations += 1;
        Activation {
            number: self.activations,
            function,
            plan,
            caller: None,
            inlined_in: vec![function],
            fallback: None,
            interpreters_tasks: Vec::new(),
            values: HashMap::new(),
            blocks: HashMap::new(),
            pending: BTreeSet::new(),
            start: Block::ENTRY,
            region: None,
        }
    }

    fn function(&mut self) {
        let mut act = self.activation(self.unit.function, None, &[]);
        self.checks_requests =
            act.plan.has_loops || act.function.graph.tasks.values().all(Option::is_none);
        let parameters = act.function.graph.parameters();
        for (val, value) in parameters.iter().zip(self.b.parameters()) {
            act.define(*val, Rep::Word(value));
        }
        if act.plan.makes_calls() {
            self.poll(&act, Block::ENTRY);
        }
        self.body(&mut act);
    }

    /// On-stack replacement: takes the live values from the interpreter's frame, and finishes the
    /// inner loop that it was in, then each loop around that.
    fn osr_loops(&mut self, header: Block) {
        let function = self.unit.function;
        let graph = &self.unit.function.graph;
        let region = self.unit.region;
        let plan = Rc::new(Plan::new(function, region, self.unit.speculates));
        let frame = self.b.parameters()[0];
        let load = |val: Val| {
            self.b.load(
                frame,
                WORD_BYTES * i32::from(function.layout().registers[val]),
            )
        };
        let values: Vec<Value> = Live::on_entry(graph, header).0.iter().map(load).collect();
        self.jump_to_osr_entry(header, &values);
        while let Some((start, entry)) = self.osr_entries.pop_last() {
            let mut act = Activation {
                start,
                region: Some(region),
                ..self.outermost_activation(function, plan.clone())
            };
            act.interpreters_tasks = graph.blocks[region.first()]
                .poll
                .iter()
                .flat_map(|poll| &poll.latent)
                .copied()
                // Native code must itself learn when its loop is to be shared.
                .filter(|task| graph.blocks[region.first()].shares().map(|it| it.0) != Some(*task))
                .collect();
            self.b.enter(entry);
            self.b.facts = Default::default();
            for (val, value) in Live::on_entry(graph, start)
                .0
                .iter()
                .zip(self.b.parameters())
            {
                act.define(val, Rep::Word(value));
            }
            self.body(&mut act);
        }
    }

    fn jump_to_osr_entry(&mut self, header: Block, values: &[Value]) {
        let entry = *self
            .osr_entries
            .entry(header)
            .or_insert_with(|| self.b.plain_block(&vec![I64; values.len()]));
        self.b.jump(entry, values);
    }

    /// Translates a graph from its first block, at which the live values are defined, in any
    /// representation.
    pub fn body(&mut self, act: &mut Activation) {
        let graph = &act.function.graph;
        let first = &graph.blocks[act.start];
        let live = Live::on_entry(graph, act.start).0;
        for val in live.iter() {
            let blame = Some((act.function, Assumption::Value(val)));
            self.check(act.rep(val), act.plan.expects[val], |this| {
                this.deopt_at_block(act, act.start, blame)
            });
        }
        for val in live.iter() {
            let value = self.convert(act.rep(val), act.plan.expects[val]);
            act.define(val, Rep::of(act.plan.expects[val], value));
        }
        if act.start == Block::ENTRY {
            self.block(act, Block::ENTRY);
        } else {
            let passed: Vec<Value> = first
                .parameters
                .iter()
                .filter(|val| live.contains(**val))
                .map(|val| act.rep(*val).value())
                .collect();
            let header = self.target(act, act.start);
            self.b.jump(header, &passed);
        }
        while let Some(block) = act.pending.pop_first() {
            if self.b.enter(act.blocks[&block]) {
                self.block(act, block);
            }
        }
    }

    /// The parameters of a block that need a value.
    fn live_parameters(
        act: &Activation,
        block: Block,
    ) -> impl Iterator<Item = (usize, Val)> + use<> {
        let graph = &act.function.graph;
        let data = &graph.blocks[block];
        data.parameters
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, val)| data.live_in.contains(*val) || graph.is_counted(*val))
    }

    fn target(&mut self, act: &mut Activation, block: Block) -> ir::Block {
        let types: Vec<Type> = Self::live_parameters(act, block)
            .map(|(_, val)| act.plan.expects[val].machine_type())
            .collect();
        *act.blocks.entry(block).or_insert_with(|| {
            // A header above the first block belongs to another translation.
            if block >= act.start {
                act.pending.insert(block);
            }
            self.b.plain_block(&types)
        })
    }

    fn block(&mut self, act: &mut Activation, block: Block) {
        let graph = &act.function.graph;
        let plan = act.plan.clone();
        let data = &graph.blocks[block];
        if block != Block::ENTRY {
            for ((_, val), value) in Self::live_parameters(act, block).zip(self.b.parameters()) {
                act.define(val, Rep::of(plan.expects[val], value));
                // The back edges are still to come, so only what each jump checks is known.
                if data.poll.is_some() {
                    self.b.facts.set(
                        value,
                        (plan.expects[val] == Expect::Int).then_some(Known::Int(Range::ALL)),
                    );
                }
            }
        }
        if let Some(fallback) = act
            .fallback
            .filter(|_| !plan.call_free.contains(block) && !plan.is_repeatable(graph, block))
        {
            return self.b.jump(fallback, &[]);
        }
        if act.region.is_some_and(|region| !region.contains(block)) {
            let exit = self.deopt_at_block(act, block, None);
            return self.b.leave_by(exit);
        }
        if let Some(poll) = data
            .poll
            .as_ref()
            .filter(|_| block != Block::ENTRY && act.fallback.is_none())
        {
            for task in self.latent(act, &poll.latent) {
                self.b.facts.expose(task);
            }
        }
        for val in graph.entry_drops(block) {
            self.release(act.rep(val));
        }
        let mut live = Live::at_first_step(data);
        for ((step, &place), &mode) in data
            .steps
            .iter()
            .zip(&act.function.layout().steps[block])
            .zip(&plan.operands[block])
        {
            let targets: Vec<ir::Block> = step
                .action
                .successors()
                .iter()
                .map(|to| self.target(act, *to))
                .collect();
            let at = At {
                act,
                step,
                place,
                mode,
                live: &live,
                exit: OnceCell::new(),
            };
            match step.action {
                Action::Jump(to) => {
                    let passed = self.pass(&at, to);
                    return self.jump(act, block, to, &passed);
                }
                Action::Branch(test, _) => return self.branch(&at, test, targets[0], targets[1]),
                Action::Request(task, [_, away]) => {
                    let arrival = self.b.cold_block_with(&[I64]);
                    self.request(&at, task, targets[0], arrival);
                    return self.take_result(act, arrival, away);
                }
                Action::Share(task, occasion, _) => {
                    self.share(&at, task, occasion);
                    return self.b.jump(targets[0], &[]);
                }
                Action::Return
                | Action::TailCall(_)
                | Action::TailCallValue
                | Action::TailApply => {
                    return self.leave(&at);
                }
                Action::Fail | Action::Resume | Action::Continuation => {
                    let exit = self.deopt_before(&at, None);
                    return self.b.leave_by(exit);
                }
                Action::Prim(_)
                | Action::Update(..)
                | Action::Global(_)
                | Action::SetGlobal(_)
                | Action::Bound(_)
                | Action::Entry(_)
                | Action::Join(..)
                | Action::Captured(_)
                | Action::Vector
                | Action::Closure(_)
                | Action::Echo
                | Action::Call(_)
                | Action::Try(_)
                | Action::CallValue
                | Action::Cancel(_)
                | Action::Charge(_)
                | Action::Mark(..) => {}
            }
            let Some(result) = self.compute(&at) else {
                return;
            };
            if let Some(val) = step.result {
                act.define(val, result);
            }
            let unused = step
                .result
                .filter(|val| step.result_is_unused() && graph.is_counted(*val));
            for val in step.drops.iter().chain(&unused) {
                self.release(act.rep(*val));
            }
            live.pass(step);
        }
    }

    /// Checks and passes on the result that another worker made.
    fn take_result(&mut self, act: &mut Activation, arrival: ir::Block, away: Block) {
        if !self.b.enter(arrival) {
            return;
        }
        let val = act.function.graph.blocks[away].parameters[0];
        let result = Rep::Word(self.b.parameters()[0]);
        act.define(val, result);
        self.check(result, act.plan.expects[val], |this| {
            this.deopt_at_block(act, away, Some((act.function, Assumption::Value(val))))
        });
        let value = self.convert(result, act.plan.expects[val]);
        let target = self.target(act, away);
        self.b.cursor.func.layout.set_cold(target);
        self.b.jump(target, &[value]);
    }

    /// The values that a jump passes, checked and counted.
    fn pass(&mut self, at: &At, to: Block) -> Vec<Value> {
        let parameters: Vec<_> = Self::live_parameters(at.act, to)
            .map(|(index, val)| (self.operand(at, index), val))
            .collect();
        for &(rep, val) in &parameters {
            self.check(rep, at.act.plan.expects[val], |this| {
                this.deopt_before(at, Some((at.act.function, Assumption::Value(val))))
            });
        }
        self.begin_action(at);
        parameters
            .into_iter()
            .map(|(rep, val)| self.convert(rep, at.act.plan.expects[val]))
            .collect()
    }

    fn jump(&mut self, act: &mut Activation, from: Block, to: Block, passed: &[Value]) {
        let target = self.target(act, to);
        if to > from {
            return self.b.jump(target, passed);
        }
        // Deoptimising at the poll needs the parameters' new values. Blocks that are translated
        // later need the old ones, so those are put back afterwards.
        let before: Vec<_> = Self::live_parameters(act, to)
            .filter_map(|(_, val)| Some((val, *act.values.get(&val)?)))
            .collect();
        for ((_, val), value) in Self::live_parameters(act, to).zip(passed) {
            act.define(val, Rep::of(act.plan.expects[val], *value));
        }
        let header = &act.function.graph.blocks[to];
        if to >= act.start {
            self.poll(act, to);
            self.b.jump(target, passed);
        } else if header
            .poll
            .iter()
            .flat_map(|poll| &poll.latent)
            .all(|task| act.interpreters_tasks.contains(task))
        {
            let words: Vec<Value> = Live::on_entry(&act.function.graph, to)
                .0
                .iter()
                .map(|val| self.word_of(act.rep(val)))
                .collect();
            self.jump_to_osr_entry(to, &words);
        } else {
            // A task cannot move from one translation to the next.
            let exit = self.deopt_at_block(act, to, None);
            self.b.leave_by(exit);
        }
        act.values.extend(before);
    }

    pub fn operand(&mut self, at: &At, index: usize) -> Rep {
        match at.step.operands[index] {
            Operand::Val(val) => at.act.rep(val),
            Operand::Const(word) => Rep::Word(self.b.word(word)),
        }
    }

    /// The operands as words. Only an operand that the step consumes can be an unboxed double.
    pub fn words(&mut self, at: &At) -> Vec<Value> {
        let reps: Vec<Rep> = (0..at.step.operands.len())
            .map(|index| self.operand(at, index))
            .collect();
        reps.into_iter().map(|rep| self.word_of(rep)).collect()
    }

    pub fn word_of(&mut self, rep: Rep) -> Value {
        match rep {
            Rep::Word(word) => word,
            Rep::Double(double) => self.b.box_double(double),
        }
    }

    pub fn release(&mut self, rep: Rep) {
        if let Rep::Word(word) = rep {
            self.b.release(word);
        }
    }

    /// Does the retains and early drops of a step. It can no longer deoptimise to its start.
    pub fn begin_action(&mut self, at: &At) {
        for val in &at.step.retains {
            if let Rep::Word(word) = at.act.rep(*val) {
                self.b.retain(word);
            }
        }
        for val in &at.step.early_drops {
            self.release(at.act.rep(*val));
        }
    }

    /// Checks that a value is as expected, and otherwise takes the exit that `make_exit` writes.
    pub fn check(
        &mut self,
        rep: Rep,
        expect: Expect,
        make_exit: impl FnOnce(&mut Self) -> ir::Block,
    ) {
        match (rep, expect, self.b.known(rep.value())) {
            (_, Expect::Anything, _) | (Rep::Double(_), Expect::Double, _) => {}
            (Rep::Word(_), Expect::Int, Some(Known::Int(_)))
            | (Rep::Word(_), Expect::Double, Some(Known::Double(_))) => {}
            (Rep::Word(word), ..) => {
                let exit = make_exit(self);
                if expect == Expect::Int {
                    _ = self.b.guard_int(word, exit)
                } else {
                    _ = self.b.unbox_double(word, exit)
                }
            }
            (Rep::Double(_), Expect::Int, _) => {
                let exit = make_exit(self);
                let never = self.b.number(0);
                self.b.guard(never, exit);
            }
        }
    }

    /// Converts a value that has passed `check` to the representation for `expect`. This consumes
    /// its reference.
    pub fn convert(&mut self, rep: Rep, expect: Expect) -> Value {
        match (rep, expect) {
            (Rep::Double(double), Expect::Double) => double,
            (Rep::Word(word), Expect::Double) => {
                let double = self.b.unbox_checked_double(word);
                self.b.release(word);
                double
            }
            (_, Expect::Anything) => self.word_of(rep),
            (_, Expect::Int) => {
                let word = self.word_of(rep);
                self.b
                    .note(word, Known::Int(self.b.range(word).unwrap_or(Range::ALL)))
            }
        }
    }

    /// Translates a step that is no terminator. `None` if control never comes out of it.
    fn compute(&mut self, at: &At) -> Option<Rep> {
        let result = match at.step.action {
            Action::Call(_) | Action::Try(_) | Action::CallValue => return self.call(at),
            Action::Charge(_) | Action::Mark(..) => unreachable!("a simulation is interpreted"),
            Action::Cancel(task) => {
                self.cancel(at, task);
                Rep::Word(self.b.word(Word::NIL))
            }
            Action::Prim(prim)
                if matches!(at.mode, Operands::Ints | Operands::Doubles(_))
                    || at.step.action.is_numeric() =>
            {
                self.arithmetic(at, prim)
            }
            Action::Prim(_)
            | Action::Update(..)
            | Action::Global(_)
            | Action::SetGlobal(_)
            | Action::Bound(_)
            | Action::Entry(_)
            | Action::Join(..)
            | Action::Captured(_)
            | Action::Vector
            | Action::Closure(_)
            | Action::Echo => Rep::Word(self.operate(at)),
            Action::Jump(_)
            | Action::Branch(..)
            | Action::Request(..)
            | Action::Share(..)
            | Action::Return
            | Action::TailCall(_)
            | Action::TailCallValue
            | Action::TailApply
            | Action::Resume
            | Action::Continuation
            | Action::Fail => unreachable!("these end the translation of a block"),
        };
        let stays_unboxed = at
            .step
            .result
            .is_some_and(|val| at.act.plan.expects[val] == Expect::Double);
        Some(if stays_unboxed {
            result
        } else {
            Rep::Word(self.word_of(result))
        })
    }
}

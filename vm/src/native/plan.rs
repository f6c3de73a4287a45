//! What native code may assume of one function, from what the interpreter has seen and from what has failed before.
//! Every assumption is checked when the code runs, so a wrong one costs only time.

use cranelift_entity::{EntitySet, SecondaryMap};
use tlisp_isa::Prim;

use crate::heap::Word;
use crate::load::{Action, Block, Class, Graph, Operand, Step, Val, consumes};
use crate::program::Function;

/// What a step assumes of its operands.
#[derive(Clone, Copy, PartialEq, Default, Debug)]
pub enum Operands {
    /// Small integers, with a small integer as the result.
    Ints,
    /// In doubles. For each operand: whether it is always one, or may be a small integer.
    Doubles([bool; 2]),
    /// For `car` and `cdr`: a pair, and never `()`.
    Pairs,
    /// With no assumption.
    #[default]
    Generic,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Assumption {
    /// That the step which starts at this instruction could be compiled like this.
    Step(u32, Operands),
    /// That the value is of the kind that its uses expect.
    Value(Val),
    /// That no TRY of the function catches anything, so that their callees can be inlined.
    NoSignal,
    /// That every item which the function asks for is one of a vector, and not of a string.
    Vectors,
}

/// What a parameter or a call's result is checked to be, once, where it arrives.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Expect {
    #[default]
    Anything,
    Int,
    /// A double, which is then kept in a floating-point register, and boxed only when it is stored or passed on.
    Double,
}

pub struct Plan {
    pub operands: SecondaryMap<Block, Vec<Operands>>,
    pub expects: SecondaryMap<Val, Expect>,
    /// The blocks from which every path returns, with no call or loop on the way.
    pub call_free: EntitySet<Block>,
    /// Whether the function has such a path on which all before the last test can be done again.
    pub has_shortcut: bool,
    pub size: usize,
    pub self_calls: usize,
    pub has_loops: bool,
    pub calls_others: bool,
    pub expects_signals: bool,
    pub expects_vectors: bool,
}

/// The kinds of use that a value has.
#[derive(Clone, Copy, Default, PartialEq)]
struct Uses {
    as_int: bool,
    as_double: bool,
    may_be_no_int: bool,
    may_be_no_double: bool,
    needs_word: bool,
}

fn is_call(action: Action) -> bool {
    action.callee().is_some() || action.calls_value()
}

impl Plan {
    pub fn new(function: &Function, speculates: bool) -> Self {
        let graph = &function.graph;
        let failed = function.native.failed_assumptions();
        let mut operands = SecondaryMap::<Block, Vec<Operands>>::new();
        let mut doubles = EntitySet::new();
        for (block, data) in &graph.blocks {
            for (step, place) in data.steps.iter().zip(&function.layout().steps[block]) {
                let is_watched = step.action.is_numeric() || matches!(step.action, Action::Prim(Prim::Car | Prim::Cdr));
                let seen = if is_watched { function.seen_at(*place) } else { 0 };
                let guess = guess(step, seen, &doubles);
                let mode = if speculates && !failed.contains(&Assumption::Step(place.start, guess)) {
                    guess
                } else {
                    Operands::Generic
                };
                doubles.extend(step.result.filter(|_| gives_double(step, mode)));
                operands[block].push(mode);
            }
        }
        let mut plan = Self {
            operands,
            expects: SecondaryMap::new(),
            call_free: EntitySet::new(),
            has_shortcut: false,
            size: graph.steps().count(),
            self_calls: graph.steps().filter(|step| step.action == Action::Call(function.id)).count(),
            has_loops: graph.blocks.values().skip(1).any(|block| block.poll.is_some()),
            calls_others: graph.steps().any(|step| is_call(step.action) && step.action != Action::Call(function.id)),
            expects_signals: !speculates || failed.contains(&Assumption::NoSignal),
            expects_vectors: speculates && !failed.contains(&Assumption::Vectors),
        };
        if speculates {
            plan.expect_kinds(function, &doubles, &failed);
        }
        plan.find_shortcut(graph);
        plan
    }

    pub fn makes_calls(&self) -> bool {
        self.self_calls > 0 || self.calls_others
    }

    fn steps<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = (&'a Step, Operands)> {
        graph.blocks.iter().flat_map(|(block, data)| data.steps.iter().zip(self.operands[block].iter().copied()))
    }

    fn expect_kinds(&mut self, function: &Function, doubles: &EntitySet<Val>, failed: &[Assumption]) {
        let graph = &function.graph;
        let mut uses = SecondaryMap::<Val, Uses>::new();
        for (step, mode) in self.steps(graph) {
            note_uses(function, step, mode, &mut uses);
        }
        for (val, class) in &graph.classes {
            let has_failed = failed.contains(&Assumption::Value(val));
            uses[val].may_be_no_int |= has_failed || doubles.contains(val);
            uses[val].may_be_no_double |= has_failed;
            uses[val].needs_word |= *class != Class::Counted;
            if let Class::PartOf(root) = class {
                uses[*root].needs_word = true;
            }
        }
        let inputs = graph.tasks.values().flatten().flat_map(|site| &site.inputs);
        inputs.filter_map(|input| input.val()).for_each(|input| uses[input].needs_word = true);
        spread_over_jumps(graph, &mut uses);
        for val in graph.classes.keys() {
            let Uses { as_int, as_double, may_be_no_int, may_be_no_double, needs_word } = uses[val];
            self.expects[val] = match () {
                () if as_int && !may_be_no_int => Expect::Int,
                () if !needs_word && (doubles.contains(val) || (as_double && !may_be_no_double)) => Expect::Double,
                () => Expect::Anything,
            };
        }
    }

    fn find_shortcut(&mut self, graph: &Graph) {
        let mut leads_to_one = EntitySet::new();
        for (block, data) in graph.blocks.iter().rev() {
            let ahead = data.successors().iter().all(|to| *to > block && self.call_free.contains(*to));
            if ahead && !data.steps.iter().any(|step| is_call(step.action) || !step.latent.is_empty()) {
                self.call_free.insert(block);
            }
            let returns = matches!(data.steps.last(), Some(Step { action: Action::Return, .. }));
            let leads_on = data.successors().iter().any(|to| leads_to_one.contains(*to));
            if if self.call_free.contains(block) {
                returns || leads_on
            } else {
                leads_on && self.is_repeatable(graph, block)
            } {
                leads_to_one.insert(block);
            }
        }
        self.has_shortcut = leads_to_one.contains(Block::ENTRY);
    }

    /// Whether a block only looks at values, so that a real call can start again from the top after it.
    pub fn is_repeatable(&self, graph: &Graph, block: Block) -> bool {
        let data = &graph.blocks[block];
        let is_int = |val: &Val| self.expects[*val] == Expect::Int;
        let only_looks = |(step, mode): (&Step, &Operands)| match step.action {
            _ if !step.retains.iter().chain(&step.early_drops).chain(&step.drops).all(is_int) => false,
            Action::Jump(to) => {
                to > block && graph.blocks[to].parameters.iter().all(|val| self.expects[*val] != Expect::Double)
            }
            action if action.is_numeric() => *mode == Operands::Ints,
            Action::Branch(..) => true,
            Action::Prim(Prim::Car | Prim::Cdr) => step.result.is_some_and(|part| !graph.is_counted(part)),
            _ => false,
        };
        let keeps_parameters = data.parameters.iter().all(|val| self.expects[*val] != Expect::Double);
        keeps_parameters
            && data.entry_drops.iter().all(is_int)
            && data.steps.iter().zip(&self.operands[block]).all(only_looks)
    }
}

/// `seen` is `Rule::seen`, and `doubles` holds the results that are known to be doubles.
fn guess(step: &Step, seen: u8, doubles: &EntitySet<Val>) -> Operands {
    let is_double = |index: usize| match step.operands.get(index) {
        Some(Operand::Val(val)) => doubles.contains(*val),
        Some(Operand::Const(word)) => word.is_float(),
        None => false,
    };
    let is_one = |index: usize| step.operands[index] == Operand::Const(Word::small(1));
    match step.action {
        Action::Prim(Prim::Mod | Prim::Rem) if seen != 0 => Operands::Generic,
        action if action.is_numeric() => match (seen, [is_double(0), is_double(1)]) {
            (0, [false, false]) => Operands::Ints,
            (0, _) if matches!(action, Action::Prim(Prim::Mod | Prim::Rem)) => Operands::Generic,
            (0, known) => Operands::Doubles(known),
            _ => match [seen & 0b0011 == 0, seen & 0b0101 == 0] {
                [false, false] => Operands::Generic,
                always => Operands::Doubles(always),
            },
        },
        Action::Prim(Prim::Sqrt | Prim::Float | Prim::Sin | Prim::Cos | Prim::Exp) => {
            Operands::Doubles([is_double(0), false])
        }
        Action::Prim(Prim::Floor | Prim::Truncate) if is_double(0) && is_one(1) => Operands::Doubles([true, false]),
        Action::Prim(Prim::Floor | Prim::Truncate) if !is_one(1) && !is_double(0) && !is_double(1) => Operands::Ints,
        Action::Prim(Prim::LogAnd | Prim::LogOr | Prim::LogXor | Prim::Ash) => Operands::Ints,
        Action::Prim(Prim::Car | Prim::Cdr) if seen == 0 => Operands::Pairs,
        _ => Operands::Generic,
    }
}

fn gives_double(step: &Step, mode: Operands) -> bool {
    matches!(mode, Operands::Doubles(_)) && !matches!(step.action, Action::Prim(Prim::Floor | Prim::Truncate))
}

fn note_uses(function: &Function, step: &Step, mode: Operands, uses: &mut SecondaryMap<Val, Uses>) {
    let mode_of = |callee, index: usize| function.program().functions[callee].graph.modes[index];
    for (index, val) in step.operands.iter().enumerate().filter_map(|(index, operand)| Some((index, operand.val()?))) {
        let uses = &mut uses[val];
        let is_index = index == 1
            && matches!(step.action, Action::Prim(Prim::VectorRef | Prim::Char) | Action::Update(Prim::VectorSet, _));
        match (mode, step.action) {
            (Operands::Doubles(always), _) => {
                uses.as_double |= always[index];
                uses.may_be_no_double |= !always[index];
                uses.may_be_no_int = true;
            }
            _ if mode == Operands::Ints || is_index => (uses.as_int, uses.may_be_no_double) = (true, true),
            (_, action @ (Action::Branch(..) | Action::Prim(Prim::Car | Prim::Cdr)))
                if !matches!(action, Action::Branch(Prim::Equal, _)) =>
            {
                (uses.may_be_no_int, uses.may_be_no_double) = (true, true);
            }
            (_, action) => uses.may_be_no_int |= action.is_numeric(),
        }
        uses.needs_word |= !matches!(mode, Operands::Doubles(_)) && !consumes(step, index, &function.graph, mode_of);
    }
    if let Some(result) = step.result {
        uses[result].may_be_no_int |=
            matches!(step.action, Action::Prim(Prim::Cons)) || (step.action.is_numeric() && mode == Operands::Generic);
        uses[result].may_be_no_double |= mode == Operands::Ints;
    }
}

/// What is wanted of a parameter is wanted of what is passed to it, and what may be passed to it, it may be.
fn spread_over_jumps(graph: &Graph, uses: &mut SecondaryMap<Val, Uses>) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for step in graph.steps() {
            let Action::Jump(to) = step.action else { continue };
            for (passed, &parameter) in step.operands.iter().zip(&graph.blocks[to].parameters) {
                let before = uses[parameter];
                let (no_int, no_double) = match *passed {
                    Operand::Const(word) => (!word.is_int(), !word.is_float()),
                    Operand::Val(val) => {
                        let wanted = Uses {
                            as_int: uses[val].as_int || (before.as_int && !before.may_be_no_int),
                            as_double: uses[val].as_double || (before.as_double && !before.may_be_no_double),
                            ..uses[val]
                        };
                        changed |= std::mem::replace(&mut uses[val], wanted) != wanted;
                        (wanted.may_be_no_int, wanted.may_be_no_double)
                    }
                };
                uses[parameter].may_be_no_int |= no_int;
                uses[parameter].may_be_no_double |= no_double;
                changed |= uses[parameter] != before;
            }
        }
    }
}

/// The blocks that lie on a way round the loop that `header` starts.
pub fn loop_body(graph: &Graph, header: Block) -> EntitySet<Block> {
    let predecessors = graph.predecessors();
    let (mut body, mut pending) = (EntitySet::new(), predecessors[header].to_vec());
    pending.retain(|from| *from >= header);
    while let Some(block) = pending.pop() {
        if body.insert(block) && block != header {
            pending.extend(&predecessors[block]);
        }
    }
    body
}

/// The header of the outermost loop that goes through `block`.
pub fn outermost_loop(graph: &Graph, block: Block) -> Option<Block> {
    let jumps_back = graph.blocks.iter().filter(|(from, _)| *from >= block).flat_map(|(_, data)| data.successors());
    let mut headers: Vec<Block> =
        jumps_back.copied().filter(|to| *to <= block && graph.blocks[*to].poll.is_some()).collect();
    headers.sort_unstable();
    headers.into_iter().find(|header| loop_body(graph, *header).contains(block))
}

//! What native code may assume of one region, from what the interpreter has seen and from what has
//! failed before. Every assumption is checked when the code runs, so a wrong one costs only time.

use std::hash::Hash;
use std::ops::{Index, IndexMut};

use cranelift_entity::EntitySet;
use hashbrown::HashMap;
use tlisp_isa::prim::{FastPath, Passing};

use crate::code::Function;
use crate::code::graph::{Action, Block, Class, Graph, Live, Operand, Set, Step, Val, consumes};
use crate::code::native::{Assumption, Operands, Region};
use crate::code::registers::Rule;
use crate::heap::Word;

/// What a parameter or a call's result is checked to be, once, where it arrives.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Expect {
    #[default]
    Anything,
    Int,
    /// A double, which is then kept in a floating-point register, and boxed only when it is stored
    /// or passed on.
    Double,
}

pub struct Plan {
    pub operands: Sparse<Block, Vec<Operands>>,
    pub expects: Sparse<Val, Expect>,
    /// The blocks from which every path returns, with no call or loop on the way.
    pub call_free: EntitySet<Block>,
    /// Whether a *shortcut* leads from the entry to such a block, through blocks that only look at
    /// values. It can be inlined alone, since a real call can start again where it is left.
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

fn steps_of<'a>(graph: &'a Graph, region: &'a Region) -> impl DoubleEndedIterator<Item = &'a Step> {
    region
        .blocks()
        .iter()
        .flat_map(|block| &graph.blocks[*block].steps)
}

impl Plan {
    pub fn new(function: &Function, region: &Region, speculates: bool) -> Self {
        let graph = &function.graph;
        let may_assume = |assumption| speculates && !function.native.has_failed(assumption);
        let mut operands = Sparse::<Block, Vec<Operands>>::default();
        let mut doubles = Set::default();
        for &block in region.blocks() {
            for (step, place) in graph.blocks[block]
                .steps
                .iter()
                .zip(&function.layout().steps[block])
            {
                let is_watched =
                    step.action.is_numeric() || step.action.fast_path() == Some(FastPath::PairPart);
                let seen = if is_watched {
                    function.program().code.seen_at(*place)
                } else {
                    0
                };
                let guess = guess(step, seen, &doubles);
                let mode = if may_assume(Assumption::Step(place.start, guess)) {
                    guess
                } else {
                    Operands::Generic
                };
                doubles.extend(step.result.filter(|_| gives_double(step, mode)));
                operands[block].push(mode);
            }
        }
        let steps = || steps_of(graph, region);
        let mut plan = Self {
            operands,
            expects: Sparse::default(),
            call_free: EntitySet::new(),
            has_shortcut: false,
            size: steps()
                .filter(|step| !matches!(step.action, Action::Share(..) | Action::Cancel(_)))
                .count(),
            self_calls: steps()
                .filter(|step| step.action == Action::Call(function.id))
                .count(),
            has_loops: region
                .blocks()
                .iter()
                .any(|block| *block != Block::ENTRY && graph.blocks[*block].poll.is_some()),
            calls_others: steps()
                .any(|step| is_call(step.action) && step.action != Action::Call(function.id)),
            expects_signals: !may_assume(Assumption::NoSignal),
            expects_vectors: may_assume(Assumption::Vectors),
        };
        if speculates {
            plan.expect_kinds(function, region, &doubles);
        }
        if region.first() == Block::ENTRY {
            plan.find_shortcut(graph);
        }
        plan
    }

    pub fn makes_calls(&self) -> bool {
        self.self_calls > 0 || self.calls_others
    }

    fn expect_kinds(&mut self, function: &Function, region: &Region, doubles: &Set<Val>) {
        let graph = &function.graph;
        let mut uses = Sparse::<Val, Uses>::default();
        let mut vals = Live::on_entry(graph, region.first()).0;
        for &block in region.blocks() {
            let data = &graph.blocks[block];
            vals.extend(data.parameters.iter().copied());
            for (step, mode) in data.steps.iter().zip(&self.operands[block]) {
                note_uses(function, step, *mode, &mut uses);
                vals.extend(step.result);
            }
            let at_poll = data.poll.iter().flat_map(|poll| &poll.latent);
            let tasks = at_poll.chain(data.steps.iter().flat_map(|step| &step.latent));
            let sites = tasks.filter_map(|task| graph.tasks[*task].as_ref());
            for input in sites
                .flat_map(|site| &site.inputs)
                .filter_map(|input| input.val())
            {
                uses[input].needs_word = true;
            }
        }
        for val in vals.iter() {
            let has_failed = function.native.has_failed(Assumption::Value(val));
            uses[val].may_be_no_int |= has_failed || doubles.contains(val);
            uses[val].may_be_no_double |= has_failed;
            uses[val].needs_word |= !graph.is_counted(val);
            if let Class::PartOf(root) = graph.classes[val] {
                uses[root].needs_word = true;
            }
        }
        propagate_over_jumps(graph, region, &mut uses);
        for val in vals.iter() {
            let Uses {
                as_int,
                as_double,
                may_be_no_int,
                may_be_no_double,
                needs_word,
            } = uses[val];
            let is_double = doubles.contains(val) || (as_double && !may_be_no_double);
            self.expects[val] = if as_int && !may_be_no_int {
                Expect::Int
            } else if is_double && !needs_word {
                Expect::Double
            } else {
                Expect::Anything
            };
        }
    }

    fn find_shortcut(&mut self, graph: &Graph) {
        let mut on_shortcut = EntitySet::new();
        for (block, data) in graph.blocks.iter().rev() {
            let rest_is_call_free = data
                .successors()
                .iter()
                .all(|to| *to > block && self.call_free.contains(*to));
            if rest_is_call_free
                && !data
                    .steps
                    .iter()
                    .any(|step| is_call(step.action) || !step.latent.is_empty())
            {
                self.call_free.insert(block);
            }
            let returns = matches!(
                data.steps.last(),
                Some(Step {
                    action: Action::Return,
                    ..
                })
            );
            let leads_on = data.successors().iter().any(|to| on_shortcut.contains(*to));
            let is_on_shortcut = if self.call_free.contains(block) {
                returns || leads_on
            } else {
                leads_on && self.is_repeatable(graph, block)
            };
            if is_on_shortcut {
                on_shortcut.insert(block);
            }
        }
        self.has_shortcut = on_shortcut.contains(Block::ENTRY);
    }

    /// Whether a block only looks at values, so that a real call can start again from the top after
    /// it.
    pub fn is_repeatable(&self, graph: &Graph, block: Block) -> bool {
        let data = &graph.blocks[block];
        let is_int = |val: &Val| self.expects[*val] == Expect::Int;
        let only_looks = |(step, mode): (&Step, &Operands)| match step.action {
            _ if !step
                .retains
                .iter()
                .chain(&step.early_drops)
                .chain(&step.drops)
                .all(is_int) =>
            {
                false
            }
            Action::Jump(to) => {
                to > block
                    && graph.blocks[to]
                        .parameters
                        .iter()
                        .all(|val| self.expects[*val] != Expect::Double)
            }
            action if action.is_numeric() => *mode == Operands::Ints,
            Action::Branch(..) => true,
            action if action.fast_path() == Some(FastPath::PairPart) => {
                step.result.is_some_and(|part| !graph.is_counted(part))
            }
            _ => false,
        };
        let keeps_parameters = data
            .parameters
            .iter()
            .all(|val| self.expects[*val] != Expect::Double);
        keeps_parameters
            && graph.entry_drops(block).all(|val| is_int(&val))
            && data.steps.iter().zip(&self.operands[block]).all(only_looks)
    }
}

/// `seen` is `Rule::seen`, and `doubles` holds the results that are known to be doubles.
fn guess(step: &Step, seen: u8, doubles: &Set<Val>) -> Operands {
    let is_double = |index: usize| match step.operands.get(index) {
        Some(Operand::Val(val)) => doubles.contains(*val),
        Some(Operand::Const(word)) => word.is_float(),
        None => false,
    };
    let is_one = |index: usize| step.operands[index] == Operand::Const(Word::small(1));
    let are_doubles = [is_double(0), is_double(1)];
    let has_met_only_ints = seen == 0 && are_doubles == [false, false];
    match step.action.fast_path() {
        Some(FastPath::Arithmetic | FastPath::Comparison | FastPath::Remainder)
            if has_met_only_ints =>
        {
            Operands::Ints
        }
        Some(FastPath::Arithmetic | FastPath::Comparison) if seen == 0 => {
            Operands::Doubles(are_doubles)
        }
        Some(FastPath::Arithmetic | FastPath::Comparison) => floats_seen(seen),
        Some(FastPath::OfDouble | FastPath::ToSingle) => Operands::Doubles([is_double(0), false]),
        Some(FastPath::Rounding) if is_double(0) && is_one(1) => Operands::Doubles([true, false]),
        Some(FastPath::Rounding) if !is_one(1) && are_doubles == [false, false] => Operands::Ints,
        Some(FastPath::Bitwise) => Operands::Ints,
        Some(FastPath::PairPart) if seen == 0 => Operands::Pairs,
        Some(
            FastPath::Remainder
            | FastPath::Rounding
            | FastPath::Equality
            | FastPath::TypeTest(_)
            | FastPath::Cons
            | FastPath::PairPart
            | FastPath::VectorItem
            | FastPath::StringItem
            | FastPath::CharCode
            | FastPath::Length
            | FastPath::ReadBox
            | FastPath::WriteBox
            | FastPath::PartialBox
            | FastPath::SignalPart
            | FastPath::Ownership
            | FastPath::SetItem
            | FastPath::ListUpdate
            | FastPath::Shape
            | FastPath::InstanceTest
            | FastPath::Record
            | FastPath::Slot
            | FastPath::Item
            | FastPath::GridIndex
            | FastPath::Store,
        )
        | None => Operands::Generic,
    }
}

/// The mode of a step whose slow path has been taken.
fn floats_seen(seen: u8) -> Operands {
    let of_singles = seen >> Rule::SINGLES_SHIFT;
    let of_doubles = seen ^ (of_singles << Rule::SINGLES_SHIFT);
    match (of_singles, of_doubles) {
        (0, _) => match Rule::always_floats(of_doubles) {
            [false, false] => Operands::Generic,
            always => Operands::Doubles(always),
        },
        (_, 0) => match Rule::always_floats(of_singles) {
            [false, false] => Operands::Generic,
            always => Operands::Singles(always),
        },
        _ => Operands::Generic,
    }
}

fn gives_double(step: &Step, mode: Operands) -> bool {
    let converts = matches!(
        step.action.fast_path(),
        Some(FastPath::Rounding | FastPath::ToSingle)
    );
    matches!(mode, Operands::Doubles(_)) && !converts
}

fn note_uses(function: &Function, step: &Step, mode: Operands, uses: &mut Sparse<Val, Uses>) {
    let mode_of = |callee, index: usize| function.program().functions[callee].graph.modes[index];
    for (index, val) in step.indexed_vals() {
        let uses = &mut uses[val];
        let is_index = step.action.passing(index) == Some(Passing::Index);
        let asks_for_type = match step.action.fast_path() {
            Some(FastPath::PairPart) => true,
            Some(FastPath::Equality) => false,
            _ => matches!(step.action, Action::Branch(..)),
        };
        match (mode, step.action) {
            (Operands::Doubles(always), _) => {
                uses.as_double |= always[index];
                uses.may_be_no_double |= !always[index];
                uses.may_be_no_int = true;
            }
            (Operands::Singles(_), _) => {
                uses.may_be_no_int = true;
                uses.may_be_no_double = true;
            }
            _ if mode == Operands::Ints || is_index => {
                uses.as_int = true;
                uses.may_be_no_double = true;
            }
            _ if asks_for_type => {
                uses.may_be_no_int = true;
                uses.may_be_no_double = true;
            }
            (_, action) => uses.may_be_no_int |= action.is_numeric(),
        }
        uses.needs_word |= !matches!(mode, Operands::Doubles(_))
            && !consumes(step, index, &function.graph, mode_of);
    }
    if let Some(result) = step.result {
        let is_single = matches!(mode, Operands::Singles(_))
            || step.action.fast_path() == Some(FastPath::ToSingle);
        uses[result].may_be_no_int |= is_single
            || step.action.fast_path() == Some(FastPath::Cons)
            || (step.action.is_numeric() && mode == Operands::Generic);
        uses[result].may_be_no_double |= is_single || mode == Operands::Ints;
    }
}

/// Propagates uses over jumps, to a fixed point. Backwards, an argument inherits the numeric uses
/// of its parameter. Forwards, a parameter may be no integer, or no double, if any argument may.
fn propagate_over_jumps(graph: &Graph, region: &Region, uses: &mut Sparse<Val, Uses>) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for step in steps_of(graph, region).chain(steps_of(graph, region).rev()) {
            let Action::Jump(to) = step.action else {
                continue;
            };
            for (passed, &parameter) in step.operands.iter().zip(&graph.blocks[to].parameters) {
                let before = uses[parameter];
                let (no_int, no_double) = match *passed {
                    Operand::Const(word) => (!word.is_int(), !word.is_float()),
                    Operand::Val(val) => {
                        let wanted = Uses {
                            as_int: uses[val].as_int || (before.as_int && !before.may_be_no_int),
                            as_double: uses[val].as_double
                                || (before.as_double && !before.may_be_no_double),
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

/// A table with a default for every key. Its size follows the region that is planned, and not the
/// function.
pub struct Sparse<K, V> {
    entries: HashMap<K, V>,
    default: V,
}

impl<K, V: Default> Default for Sparse<K, V> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            default: V::default(),
        }
    }
}

impl<K: Hash + Eq, V> Index<K> for Sparse<K, V> {
    type Output = V;

    fn index(&self, key: K) -> &V {
        self.entries.get(&key).unwrap_or(&self.default)
    }
}

impl<K: Hash + Eq, V: Default> IndexMut<K> for Sparse<K, V> {
    fn index_mut(&mut self, key: K) -> &mut V {
        self.entries.entry(key).or_default()
    }
}

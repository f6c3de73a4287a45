//! Borrow inference: decides which values a frame counts, and which it only looks at while
//! something else keeps them.
//!
//! Borrowing is the default, so walking a list or a tree touches no count. A parameter is counted
//! if the function stores it, if it is a number, or if a tail call passes it something that the
//! caller's frame would have had to keep. Modes only rise, so the search over all functions ends.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use tlisp_isa::graph::VariableSet;
use tlisp_isa::prim::{Passing, Yields};
use tlisp_isa::{FuncId, Prim};

use super::dominators::Dominators;
use super::ir::{Action, Block, Class, Graph, Mode, Operand, Predecessors, Step, Val};

type Graphs = PrimaryMap<FuncId, Graph>;

/// Whether a step takes over a reference to its operand at `index`. The step is one of `graph`.
pub fn consumes(
    step: &Step,
    index: usize,
    graph: &Graph,
    modes_of: impl FnOnce(FuncId, usize) -> Mode,
) -> bool {
    match step.action {
        Action::Call(callee) | Action::Try(callee) | Action::TailCall(callee) => {
            modes_of(callee, index) > Mode::Borrowed
        }
        Action::Jump(to) => graph.is_counted(graph.blocks[to].parameters[index]),
        Action::Prim(_) | Action::Update(..) | Action::Branch(..) => {
            match step.action.passing(index) {
                Some(Passing::Stored | Passing::Updated) => true,
                Some(Passing::Borrowed | Passing::Index) | None => false,
            }
        }
        Action::Captured(_) | Action::Echo | Action::Fail => false,
        _ => true,
    }
}

pub fn infer(graphs: &mut Graphs, writes: &SecondaryMap<FuncId, VariableSet>) {
    let mut callers = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    for (id, graph) in graphs.iter_mut() {
        graph
            .steps()
            .filter_map(|step| step.action.callee())
            .for_each(|callee| callers[callee].push(id));
        // A caller of a function value cannot know its modes.
        if graph.takes_closure || graph.capturable {
            graph.modes.fill(Mode::Counted);
        }
    }
    let mut pending: Vec<FuncId> = graphs.keys().collect();
    let mut is_pending = EntitySet::new();
    is_pending.extend(graphs.keys());
    while let Some(id) = pending.pop() {
        is_pending.remove(id);
        let updated = find_updated(&graphs[id], graphs);
        if !graphs[id].capturable {
            graphs[id].classes = Classifier::new(&graphs[id], &updated, writes[id]).run();
        }
        for (function, index, mode) in demands(id, graphs, &updated) {
            if graphs[function].modes[index] < mode {
                graphs[function].modes[index] = mode;
                pending.extend(
                    callers[function]
                        .iter()
                        .chain([&function])
                        .filter(|stale| is_pending.insert(**stale)),
                );
            }
        }
    }
}

/// The values that may be updated in place, or hold a part that may be.
fn find_updated(graph: &Graph, graphs: &Graphs) -> EntitySet<Val> {
    let mut updated = EntitySet::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for step in graph.steps().rev() {
            for (index, operand) in step.operands.iter().enumerate() {
                let is_updated = match step.action {
                    Action::Update(..) => index == 0,
                    Action::Jump(to) => updated.contains(graph.blocks[to].parameters[index]),
                    Action::Captured(_) => false,
                    _ if step.is_projection() => {
                        index == 0 && step.result.is_some_and(|part| updated.contains(part))
                    }
                    action => action
                        .callee()
                        .is_some_and(|callee| graphs[callee].modes[index] == Mode::Updated),
                };
                changed |= is_updated && operand.val().is_some_and(|val| updated.insert(val));
            }
        }
    }
    updated
}

/// The least mode that this function's code asks of its own parameters, and of those of the
/// functions it tail-calls.
fn demands(id: FuncId, graphs: &Graphs, updated: &EntitySet<Val>) -> Vec<(FuncId, usize, Mode)> {
    let graph = &graphs[id];
    let (mut demands, mut wanted, mut walked) = (Vec::new(), EntitySet::new(), EntitySet::new());
    walked.extend(
        graph
            .steps()
            .filter(|step| step.is_projection())
            .filter_map(|step| step.operands[0].val()),
    );
    for step in graph.steps() {
        for (index, val) in step.indexed_vals() {
            let is_number =
                step.action.is_numeric() && !matches!(step.action, Action::Branch(Prim::Same, _));
            // What is taken apart or returned is mostly passed down as well, where borrowing is
            // free.
            let is_stored = step.action != Action::Return
                && consumes(step, index, graph, |callee, index| {
                    graphs[callee].modes[index]
                });
            if (is_number || is_stored) && !walked.contains(val) {
                wanted.insert(val);
            }
            if let (Action::TailCall(callee), Class::Counted | Class::PartOf(_)) =
                (step.action, graph.classes[val])
            {
                demands.push((callee, index, Mode::Counted));
            }
        }
    }
    for (index, &parameter) in graph.parameters().iter().enumerate() {
        demands.extend(
            wanted
                .contains(parameter)
                .then_some((id, index, Mode::Counted)),
        );
        demands.extend(
            updated
                .contains(parameter)
                .then_some((id, index, Mode::Updated)),
        );
    }
    demands
}

/// Finds the class of each value of one function, given the modes of its parameters.
struct Classifier<'a> {
    graph: &'a Graph,
    updated: &'a EntitySet<Val>,
    writes: VariableSet,
    predecessors: Predecessors,
    dominators: Dominators,
    /// For each loop: the parameter whose pairs it reuses.
    recycled: SecondaryMap<Block, Option<Val>>,
    defined_in: SecondaryMap<Val, Option<Block>>,
    /// `None` until it is first reached, so that a loop's parameter starts with the best guess.
    classes: SecondaryMap<Val, Option<Class>>,
}

impl<'a> Classifier<'a> {
    fn new(graph: &'a Graph, updated: &'a EntitySet<Val>, writes: VariableSet) -> Self {
        let predecessors = graph.predecessors();
        let mut defined_in = SecondaryMap::new();
        for (block, data) in &graph.blocks {
            for val in data
                .parameters
                .iter()
                .copied()
                .chain(data.steps.iter().filter_map(|step| step.result))
            {
                defined_in[val] = Some(block);
            }
        }
        let mut classifier = Self {
            graph,
            updated,
            writes,
            dominators: Dominators::new(graph, &predecessors),
            predecessors,
            recycled: SecondaryMap::new(),
            defined_in,
            classes: SecondaryMap::new(),
        };
        for (header, _) in graph.blocks.iter().filter(|(_, data)| data.poll.is_some()) {
            classifier.recycled[header] = classifier.recycled_in(header);
        }
        classifier
    }

    fn run(mut self) -> PrimaryMap<Val, Class> {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (block, data) in &self.graph.blocks {
                for (index, &parameter) in data.parameters.iter().enumerate() {
                    let class = self.of_parameter(block, index, parameter);
                    changed |= self.classes[parameter].replace(class) != Some(class);
                }
                for step in &data.steps {
                    step.result
                        .into_iter()
                        .for_each(|result| self.classes[result] = Some(self.of_result(step)));
                }
            }
        }
        self.graph
            .classes
            .keys()
            .map(|val| self.classes[val].unwrap_or_default())
            .collect()
    }

    fn of(&self, operand: Operand) -> Option<Class> {
        match operand {
            Operand::Const(_) => Some(Class::Immediate),
            Operand::Val(val) => self.classes[val],
        }
    }

    fn of_result(&self, step: &Step) -> Class {
        match (step.yields(), step.action) {
            (Yields::Truth | Yields::Count | Yields::Immediate, _) => Class::Immediate,
            (Yields::Any, Action::Global(slot))
                if !self.writes.meets(VariableSet::of(slot as usize)) =>
            {
                Class::Outside
            }
            (Yields::Any, _) => Class::Counted,
            (yields @ (Yields::Part | Yields::Item), _) => {
                let root = match (self.of(step.operands[0]), step.operands[0]) {
                    (Some(Class::PartOf(root)), _) | (Some(Class::Counted), Operand::Val(root)) => {
                        root
                    }
                    _ => return Class::Outside,
                };
                // Keeping a vector alive for the sake of an item would make its next update a copy.
                let may_be_updated = yields == Yields::Item || self.updated.contains(root);
                if may_be_updated {
                    Class::Counted
                } else {
                    Class::PartOf(root)
                }
            }
        }
    }

    fn of_parameter(&self, block: Block, index: usize, parameter: Val) -> Class {
        if block == Block::ENTRY {
            let is_idle_closure = self.graph.takes_closure
                && !self.graph.uses_closure
                && index + 1 == self.graph.modes.len();
            return match self.graph.modes[index] {
                _ if is_idle_closure => Class::Immediate,
                Mode::Borrowed => Class::Outside,
                _ => Class::Counted,
            };
        }
        // Once counted, always counted: that is what makes the search end.
        if self.classes[parameter] == Some(Class::Counted) || self.updated.contains(parameter) {
            return Class::Counted;
        }
        let is_loop = self.graph.blocks[block].poll.is_some();
        let mut merged = Class::Immediate;
        for &from in &self.predecessors[block] {
            let Some(&passed) = self.graph.passed_from(from).get(index) else {
                return Class::Counted;
            };
            let class = match (self.of(passed), passed) {
                (None, _) => continue,
                // A loop that walks a counted list borrows its way along.
                (Some(Class::Counted), Operand::Val(root))
                    if is_loop
                        && !self.updated.contains(root)
                        && self.recycled[block] != Some(parameter) =>
                {
                    Class::PartOf(root)
                }
                (Some(class), _) => class,
            };
            merged = match (merged, class) {
                (_, Class::Counted) => return Class::Counted,
                (_, Class::PartOf(root)) if !self.is_defined_above(root, block) => {
                    return Class::Counted;
                }
                (Class::PartOf(one), Class::PartOf(other)) if one != other => {
                    return Class::Counted;
                }
                (Class::PartOf(_), _) | (_, Class::Immediate) => merged,
                _ => class,
            };
        }
        merged
    }

    /// The one list that a loop walks, if it makes pairs meanwhile. It then frees each pair as it
    /// passes, so that the next that it makes is the same cell. With two lists, that would shuffle
    /// the cells of both through memory.
    fn recycled_in(&self, header: Block) -> Option<Val> {
        let last = self.predecessors[header].iter().max()?;
        let blocks = (header.as_u32()..=last.as_u32())
            .map(|number| &self.graph.blocks[Block::from_u32(number)]);
        let steps = blocks.flat_map(|block| &block.steps);
        let walks = steps
            .clone()
            .filter(|step| step.action == Action::Prim(Prim::Cdr));
        let parameters = &self.graph.blocks[header].parameters;
        let mut walked = walks
            .filter_map(|step| step.operands[0].val())
            .filter(|list| parameters.binary_search(list).is_ok());
        let list = walked.next()?;
        let makes_pairs = steps
            .clone()
            .any(|step| step.action == Action::Prim(Prim::Cons));
        (makes_pairs && walked.all(|other| other == list)).then_some(list)
    }

    /// Whether every path into `block` has passed the definition of `val`, outside it.
    fn is_defined_above(&self, val: Val, block: Block) -> bool {
        self.defined_in[val]
            .is_some_and(|definer| self.dominators.strictly_dominates(definer, block))
    }
}

//! Borrow inference, after Ullrich and de Moura's "Counting Immutable Beans": decides which values
//! a frame holds a reference to, and which it borrows from something that keeps them alive.
//!
//! Every parameter starts as borrowed, so walking a list or a tree touches no count. It becomes
//! counted if the function stores it or computes with it as a number, or if a tail call passes it a
//! value that would die with the caller's frame. A change of mode puts the function and its callers
//! back on a worklist. Modes only rise, so this reaches a fixed point.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use tlisp_isa::graph::VariableSet;
use tlisp_isa::prim::{Passing, Yields};
use tlisp_isa::{FuncId, Prim};

use super::dominators::Dominators;
use super::hazards::Hazards;
use super::ir::{Action, Block, Class, Graph, Mode, Operand, Predecessors, Step, Stores, Val};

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
        Action::Global(_)
        | Action::SetGlobal(_)
        | Action::Bound(_)
        | Action::Entry(_)
        | Action::Join(..)
        | Action::Vector
        | Action::Closure(_)
        | Action::CallValue
        | Action::Continuation
        | Action::Cancel(_)
        | Action::Charge(_)
        | Action::Mark(..)
        | Action::Request(..)
        | Action::Share(..)
        | Action::Return
        | Action::TailCallValue
        | Action::TailApply
        | Action::Resume => true,
    }
}

/// Sets the `modes` and `classes` of each graph. `writes` has the globals that each may assign.
pub fn infer(
    graphs: &mut Graphs,
    writes: &SecondaryMap<FuncId, VariableSet>,
    hazards: &SecondaryMap<FuncId, Hazards>,
) {
    let mut callers = SecondaryMap::<FuncId, Vec<FuncId>>::new();
    for (id, graph) in graphs.iter_mut() {
        for callee in graph.steps().filter_map(|step| step.action.callee()) {
            callers[callee].push(id);
        }
        // A caller of a function value cannot know its modes, and a frame that a continuation has
        // copied may outlive its caller.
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
            let graph = &graphs[id];
            let mode_of = |callee: FuncId, index: usize| graphs[callee].modes[index];
            let hazards =
                hazards[id].of_values(graph, |step, at| consumes(step, at, graph, mode_of));
            graphs[id].classes = Classifier::new(graph, &updated, writes[id], hazards).run();
        }
        for Demand {
            function,
            index,
            mode,
        } in demands(id, graphs, &updated)
        {
            if graphs[function].modes[index] < mode {
                graphs[function].modes[index] = mode;
                for &stale in callers[function].iter().chain([&function]) {
                    if is_pending.insert(stale) {
                        pending.push(stale);
                    }
                }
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

/// The least mode that a parameter of a function may have.
struct Demand {
    function: FuncId,
    index: usize,
    mode: Mode,
}

/// What the code of a function demands of its own parameters, and of those of the functions that it
/// tail-calls.
fn demands(id: FuncId, graphs: &Graphs, updated: &EntitySet<Val>) -> Vec<Demand> {
    let graph = &graphs[id];
    let mut demands = Vec::new();
    let mut demand = |function, index, mode| {
        demands.push(Demand {
            function,
            index,
            mode,
        })
    };
    for step in graph.steps() {
        let Action::TailCall(callee) = step.action else {
            continue;
        };
        // The frame is gone when the callee runs, so it cannot lend what it keeps alive.
        for (index, val) in step.indexed_vals() {
            match graph.classes[val] {
                Class::Counted | Class::PartOf(_) => demand(callee, index, Mode::Counted),
                Class::Immediate | Class::Outside => {}
            }
        }
    }
    let worth_counting = find_worth_counting(graph, graphs);
    for (index, &parameter) in graph.parameters().iter().enumerate() {
        if worth_counting.contains(parameter) {
            demand(id, index, Mode::Counted);
        }
        if updated.contains(parameter) {
            demand(id, index, Mode::Updated);
        }
    }
    demands
}

/// The values that are cheaper to count than to borrow. A borrowed value must be retained to be
/// stored, and a borrowed number released by its caller, while arithmetic releases its operands
/// only on its slow path.
///
/// Being returned does not count, and a value that is taken apart is left out. Such values are
/// mostly passed down a recursion as well, where borrowing is free.
fn find_worth_counting(graph: &Graph, graphs: &Graphs) -> EntitySet<Val> {
    let mut taken_apart = EntitySet::new();
    let projections = graph.usual_steps().filter(|step| step.is_projection());
    taken_apart.extend(projections.filter_map(|step| step.operands[0].val()));
    let mode_of = |callee: FuncId, index: usize| graphs[callee].modes[index];
    let mut worth_counting = EntitySet::new();
    for step in graph.usual_steps() {
        // `=` also compares values that are no numbers.
        let is_number =
            step.action.is_numeric() && !matches!(step.action, Action::Branch(Prim::Same, _));
        for (index, val) in step.indexed_vals() {
            let is_stored = step.action != Action::Return && consumes(step, index, graph, mode_of);
            if (is_number || is_stored) && !taken_apart.contains(val) {
                worth_counting.insert(val);
            }
        }
    }
    worth_counting
}

/// Finds the class of each value of one function, given the modes of its parameters.
struct Classifier<'a> {
    graph: &'a Graph,
    updated: &'a EntitySet<Val>,
    writes: VariableSet,
    hazards: SecondaryMap<Val, Stores>,
    /// For a value that is borrowed: the sorts of place on the way from what keeps it alive.
    paths: SecondaryMap<Val, Stores>,
    predecessors: Predecessors,
    dominators: Dominators,
    /// For each loop: the parameter whose pairs it reuses.
    recycled: SecondaryMap<Block, Option<Val>>,
    defined_in: SecondaryMap<Val, Option<Block>>,
    /// `None` until the value is first reached. A loop's header ignores such values, and so starts
    /// with the optimistic class of what enters the loop.
    classes: SecondaryMap<Val, Option<Class>>,
}

impl<'a> Classifier<'a> {
    fn new(
        graph: &'a Graph,
        updated: &'a EntitySet<Val>,
        writes: VariableSet,
        hazards: SecondaryMap<Val, Stores>,
    ) -> Self {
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
            hazards,
            paths: SecondaryMap::new(),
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
                    let path = self.path_of_parameter(block, index, parameter);
                    changed |= std::mem::replace(&mut self.paths[parameter], path) != path;
                    let class = self.unless_endangered(parameter, class);
                    changed |= self.classes[parameter].replace(class) != Some(class);
                }
                for step in &data.steps {
                    if let Some(result) = step.result {
                        self.paths[result] = self.path_of_result(step);
                        let class = self.unless_endangered(result, self.of_result(step));
                        self.classes[result] = Some(class);
                    }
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

    fn path_of(&self, operand: Operand) -> Stores {
        match (operand, self.of(operand)) {
            (Operand::Val(val), Some(Class::Outside | Class::PartOf(_))) => self.paths[val],
            _ => Stores::default(),
        }
    }

    fn path_of_result(&self, step: &Step) -> Stores {
        if !step.is_projection() {
            return Stores::default();
        }
        let mut path = self.path_of(step.operands[0]);
        path |= step.action.prim().map(Stores::place_of).unwrap_or_default();
        path
    }

    /// It only grows, so the iteration ends.
    fn path_of_parameter(&self, block: Block, index: usize, parameter: Val) -> Stores {
        let mut path = self.paths[parameter];
        for &from in &self.predecessors[block] {
            if let Some(&passed) = self.graph.passed_from(from).get(index) {
                path |= self.path_of(passed);
            }
        }
        path
    }

    /// A value is counted if a store may cut its path while it is in use.
    fn unless_endangered(&self, val: Val, class: Class) -> Class {
        if class != Class::Immediate && self.paths[val].meets(self.hazards[val]) {
            Class::Counted
        } else {
            class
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
            let is_unused_closure = self.graph.takes_closure
                && !self.graph.uses_closure
                && index + 1 == self.graph.modes.len();
            return match self.graph.modes[index] {
                _ if is_unused_closure => Class::Immediate,
                Mode::Borrowed => Class::Outside,
                Mode::Counted | Mode::Updated => Class::Counted,
            };
        }
        // A parameter that has become counted stays so, or the iteration might never end.
        if self.classes[parameter] == Some(Class::Counted) || self.updated.contains(parameter) {
            return Class::Counted;
        }
        let is_loop = self.graph.blocks[block].poll.is_some();
        let mut merged = Class::Immediate;
        for &from in &self.predecessors[block] {
            // No jump passes the result of a task, which the frame always counts.
            let Some(&passed) = self.graph.passed_from(from).get(index) else {
                return Class::Counted;
            };
            let class = match (self.of(passed), passed) {
                (None, _) => continue,
                // A loop's cursor borrows from the head of a counted list, which the frame keeps.
                (Some(Class::Counted), Operand::Val(root))
                    if is_loop
                        && !self.updated.contains(root)
                        && self.recycled[block] != Some(parameter) =>
                {
                    Class::PartOf(root)
                }
                (Some(class), _) => class,
            };
            // The parameter can borrow only if all paths that need a root have the same one, and it
            // is defined on every path.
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

    /// The parameter that holds the list which a loop walks, if there is just one and the loop also
    /// conses. That parameter is counted, so the loop frees each pair that it passes, and its next
    /// `cons` reuses the cell. With two lists, reuse would interleave their cells in memory.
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

    /// Whether the definition of `val` strictly dominates `block`.
    fn is_defined_above(&self, val: Val, block: Block) -> bool {
        self.defined_in[val]
            .is_some_and(|definer| self.dominators.strictly_dominates(definer, block))
    }
}

//! Decides where multiple values travel.
//!
//! Other than one value travel as a small instance, and only along the channels from a form that gives
//! them to one that takes them. A caller that wants one value of such a channel takes the first. All
//! other code pays nothing. Registers would spare the instance, but would be state that every call
//! assigns, and so a dependence between tasks.

use hashbrown::{HashMap, HashSet};

use super::Goal;
use super::discover::Reached;
use crate::common::Image;
use crate::common::node::{Channel, FunctionName, Node};
use crate::ir::{Expr, ExprKind, Label};

pub struct Flows {
    /// The channels whose values someone takes.
    wanted: HashSet<Channel>,
    /// Those that may carry an instance.
    packed: HashSet<Channel>,
}

impl Flows {
    pub fn is_wanted(&self, channel: Channel) -> bool {
        self.wanted.contains(&channel)
    }

    pub fn is_packed(&self, channel: Channel) -> bool {
        self.packed.contains(&channel)
    }
}

impl Reached {
    /// The channel out of a call of a global function.
    pub fn channel_of(&self, name: FunctionName) -> Channel {
        match self.targets.get(&name) {
            Some(function) if !self.cells.contains(name) => Channel::Function(*function),
            _ => Channel::AnyValue,
        }
    }
}

type Edges = HashMap<Channel, Vec<Channel>>;

#[derive(Default)]
struct Graph {
    /// The channels whose values each one passes on.
    sources: Edges,
    takers: Edges,
    /// Those into which some form gives other than one value.
    origins: Vec<Channel>,
    /// Those that end in `%apply`, which is always a tail call, and so cannot take the first value.
    relays: HashSet<Channel>,
}

impl Graph {
    fn connect(&mut self, source: Channel, taker: Option<Channel>) {
        if let Some(taker) = taker {
            self.sources.entry(taker).or_default().push(source);
            self.takers.entry(source).or_default().push(taker);
        }
    }

    fn add_code(&mut self, image: &Image, reached: &Reached, root: Expr, channel: Option<Channel>) {
        let mut blocks = HashMap::<Label, Option<Channel>>::new();
        let mut pending = vec![(root, channel)];
        while let Some((expr, taker)) = pending.pop() {
            let node = image.node(expr);
            let mut children: Vec<(Expr, Option<Channel>)> =
                node.children().into_iter().map(|it| (it, None)).collect();
            let mut pass_on = |count: usize, taker| {
                let first = children.len() - count;
                for child in &mut children[first..] {
                    child.1 = taker;
                }
            };
            match *node {
                Node::Plain(ExprKind::If(..)) => pass_on(2, taker),
                Node::Plain(ExprKind::Or(..) | ExprKind::Seq(_) | ExprKind::Let(..))
                | Node::Inlined(..) => pass_on(1, taker),
                Node::Plain(ExprKind::Block(label, _)) => {
                    blocks.insert(label, taker);
                    pass_on(1, taker);
                }
                Node::Plain(ExprKind::Leave(label, _)) => {
                    pass_on(1, blocks.get(&label).copied().flatten())
                }
                Node::IfUses(name, then, otherwise) => {
                    children = vec![(if reached.uses(name) { then } else { otherwise }, taker)]
                }
                Node::BindValues(_, producer, body) => {
                    children = vec![(producer, Some(Channel::All)), (body, taker)]
                }
                Node::Send(channel, _) => pass_on(1, Some(channel)),
                Node::Receive(channel, _) => self.connect(channel, taker),
                Node::Values { ref values, .. } if values.len() != 1 => self.origins.extend(taker),
                Node::Call(name, _) => self.connect(reached.channel_of(name), taker),
                Node::LocalCall(function, _)
                | Node::Plain(ExprKind::Call(function, _) | ExprKind::Try(function)) => {
                    self.connect(Channel::Function(function), taker);
                }
                Node::Plain(ExprKind::CallValue(_)) => self.connect(Channel::AnyValue, taker),
                Node::Plain(ExprKind::Apply(..)) => {
                    self.connect(Channel::AnyValue, taker);
                    self.relays.extend(taker);
                }
                Node::Plain(ExprKind::Closure(function)) => self.add_value(function),
                Node::Define(name, function) if reached.cells.contains(name) => {
                    self.add_value(function)
                }
                Node::Function(name) | Node::FunctionOrNil(name)
                    if let Some(function) = reached.targets.get(&name) =>
                {
                    self.add_value(*function);
                }
                _ => {}
            }
            pending.extend(children);
        }
    }

    fn add_value(&mut self, function: tlisp_isa::FuncId) {
        self.connect(Channel::Function(function), Some(Channel::AnyValue));
    }

    fn flows(&self, receivers: &[Channel]) -> Flows {
        let wanted = closure(receivers.iter().copied(), &self.sources, |_| true);
        // A function value may be one that another caller wants the values of.
        let may_pack = |channel: &Channel| {
            wanted.contains(channel)
                || *channel == Channel::AnyValue
                || self.relays.contains(channel)
        };
        let packed = closure(
            self.origins.iter().copied().filter(may_pack),
            &self.takers,
            may_pack,
        );
        Flows { wanted, packed }
    }
}

/// The `admitted` channels that the edges lead to from some.
fn closure(
    first: impl Iterator<Item = Channel>,
    edges: &Edges,
    admitted: impl Fn(&Channel) -> bool,
) -> HashSet<Channel> {
    let mut found = HashSet::new();
    let mut pending: Vec<Channel> = first.collect();
    while let Some(channel) = pending.pop() {
        if found.insert(channel) {
            pending.extend(
                edges
                    .get(&channel)
                    .into_iter()
                    .flatten()
                    .copied()
                    .filter(&admitted),
            );
        }
    }
    found
}

pub fn analyse(image: &Image, reached: &Reached) -> Flows {
    let mut graph = Graph::default();
    graph.origins.push(Channel::All);
    for &function in &reached.functions.items {
        let body = image.code.functions[function].body;
        graph.add_code(image, reached, body, Some(Channel::Function(function)));
    }
    for root in reached.first_values.values().chain([&reached.main]) {
        graph.add_code(image, reached, *root, None);
    }
    let in_cells = reached
        .cells
        .items
        .iter()
        .filter_map(|name| reached.targets.get(name));
    for function in in_cells.chain(&reached.hook) {
        graph.add_value(*function);
    }
    let mut receivers = vec![Channel::All];
    // Other modules share the machine, and must agree on what these carry.
    if reached.goal != Goal::Program {
        receivers.extend([Channel::AnyValue, Channel::Thrown]);
        graph.origins.extend([Channel::AnyValue, Channel::Thrown]);
    }
    let flows = graph.flows(&receivers);
    if !flows.is_packed(Channel::AnyValue) || flows.is_wanted(Channel::AnyValue) {
        return flows;
    }
    // A closure that took the first value of its tail call would keep its frame.
    receivers.push(Channel::AnyValue);
    graph.flows(&receivers)
}

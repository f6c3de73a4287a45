//! What the compiler's and the loader's analyses of a call graph have in common. Both run in linear
//! time and without recursion, whatever the shape of the program.

use std::ops::{BitAnd, BitOrAssign, Sub};

use cranelift_entity::EntityRef;

/// The strongly connected components of a graph, each after all that it can reach.
pub fn components<Node: EntityRef, Successors: IntoIterator<Item = Node>>(
    nodes: usize,
    successors: impl Fn(Node) -> Successors,
) -> Vec<Vec<Node>> {
    const UNSEEN: usize = usize::MAX;
    const PLACED: usize = usize::MAX - 1;
    // Tarjan's algorithm. A node's number is its place in `open`; `lowest` is the least number that
    // it reaches.
    let mut lowest = vec![UNSEEN; nodes];
    let (mut found, mut open, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..nodes {
        let mut next = Some(Node::new(root)).filter(|_| lowest[root] == UNSEEN);
        while next.is_some() || !path.is_empty() {
            if let Some(node) = next.take() {
                lowest[node.index()] = open.len();
                path.push((node, open.len(), successors(node).into_iter()));
                open.push(node);
            }
            let Some((node, number, edges)) = path.last_mut() else {
                break;
            };
            let (node, number) = (node.index(), *number);
            match edges.next() {
                Some(to) if lowest[to.index()] == UNSEEN => next = Some(to),
                Some(to) => lowest[node] = lowest[node].min(lowest[to.index()]),
                None => {
                    path.pop();
                    if lowest[node] == number {
                        open[number..]
                            .iter()
                            .for_each(|member| lowest[member.index()] = PLACED);
                        found.push(open.split_off(number));
                    } else if let Some((parent, ..)) = path.last() {
                        lowest[parent.index()] = lowest[parent.index()].min(lowest[node]);
                    }
                }
            }
        }
    }
    found
}

/// A set of variables in constant space. It is exact for the first [`Self::EXACT`]; later ones
/// share bits with those, so two sets may seem to meet when they do not, but never the reverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VariableSet([u64; Self::EXACT / 64]);

impl VariableSet {
    /// How many variables it tells apart.
    pub const EXACT: usize = 512;

    /// Every variable.
    pub const ALL: Self = Self([u64::MAX; Self::EXACT / 64]);

    /// The set of one variable.
    pub fn of(variable: usize) -> Self {
        let mut set = Self::default();
        set.0[variable % Self::EXACT / 64] = 1 << (variable % 64);
        set
    }

    /// Whether the sets may share a variable.
    pub fn meets(self, other: Self) -> bool {
        self & other != Self::default()
    }
}

impl BitOrAssign for VariableSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 = std::array::from_fn(|word| self.0[word] | other.0[word]);
    }
}

impl BitAnd for VariableSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl Sub for VariableSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }
}

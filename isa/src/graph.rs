//! What the compiler's and the loader's analyses of a call graph have in common. Both run in linear
//! time and without recursion, whatever the shape of the program.

use std::ops::{BitAnd, BitOrAssign, Sub};

use cranelift_entity::EntityRef;

/// The strongly connected components of a graph, each after all that it can reach.
///
/// This is Tarjan's algorithm, with the depth-first search on a stack of its own.
pub fn components<Node: EntityRef, Successors: IntoIterator<Item = Node>>(
    nodes: usize,
    successors: impl Fn(Node) -> Successors,
) -> Vec<Vec<Node>> {
    // Both marks exceed every number, so an edge to a finished component lowers no low-link.
    const UNSEEN: usize = usize::MAX;
    const FINISHED: usize = usize::MAX - 1;

    // The nodes that were seen and are in no component yet. A node's number is its place here.
    let mut open = Vec::new();
    // For each node, the least number that it is known to reach.
    let mut low_link = vec![UNSEEN; nodes];
    // From the root down: each node, its number, and the edges that it has yet to follow.
    let mut path = Vec::new();
    let mut found = Vec::new();
    for root in 0..nodes {
        if low_link[root] != UNSEEN {
            continue;
        }
        let mut entering = Some(Node::new(root));
        loop {
            if let Some(node) = entering.take() {
                low_link[node.index()] = open.len();
                path.push((node.index(), open.len(), successors(node).into_iter()));
                open.push(node);
            }
            let Some(&mut (node, number, ref mut edges)) = path.last_mut() else {
                break;
            };
            match edges.next() {
                Some(to) if low_link[to.index()] == UNSEEN => entering = Some(to),
                Some(to) => low_link[node] = low_link[node].min(low_link[to.index()]),
                None => {
                    path.pop();
                    if low_link[node] == number {
                        // It reaches nothing older, so it and all that is open above it are one
                        // component.
                        let component = open.split_off(number);
                        for member in &component {
                            low_link[member.index()] = FINISHED;
                        }
                        found.push(component);
                    } else if let Some(&(parent, ..)) = path.last() {
                        low_link[parent] = low_link[parent].min(low_link[node]);
                    }
                }
            }
        }
    }
    found
}

const WORD_BITS: usize = u64::BITS as usize;

/// A set of variables in constant space. It is exact for the first [`Self::EXACT`]; later ones
/// share bits with those, so two sets may seem to meet when they do not, but never the reverse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VariableSet([u64; Self::EXACT / WORD_BITS]);

impl VariableSet {
    /// How many variables it tells apart.
    pub const EXACT: usize = 512;

    /// Every variable.
    pub const ALL: Self = Self([u64::MAX; Self::EXACT / WORD_BITS]);

    /// The set of one variable.
    pub fn of(variable: usize) -> Self {
        let mut set = Self::default();
        set.0[variable % Self::EXACT / WORD_BITS] = 1 << (variable % WORD_BITS);
        set
    }

    /// Whether it has no member.
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Whether the sets may share a variable.
    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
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

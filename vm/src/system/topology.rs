//! The shape of one machine's tree. Worker 1 is its root, and every parent has a lower number than
//! its children.

use super::limits;

/// A tree of workers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    /// The parent of worker 2, of worker 3, and so on.
    parents: Vec<u32>,
}

impl Topology {
    /// The tree in which worker `i` has the children `2i` and `2i + 1`.
    pub fn binary(workers: usize) -> Self {
        Self {
            parents: (2..=workers.min(limits::WORKERS) as u32)
                .map(|id| id / 2)
                .collect(),
        }
    }

    /// The tree in which workers 2 and up have these parents, unless one does not come before its
    /// child, or there are too many.
    pub fn from_parents(parents: Vec<u32>) -> Option<Self> {
        let is_ordered = (2..)
            .zip(&parents)
            .all(|(child, parent)| (1..child).contains(parent));
        (is_ordered && parents.len() < limits::WORKERS).then_some(Self { parents })
    }

    /// How many workers it has.
    pub fn workers(&self) -> usize {
        self.parents.len() + 1
    }

    /// The parent of a worker, unless it is the root.
    pub fn parent(&self, worker: u32) -> Option<u32> {
        self.parents.get((worker as usize).checked_sub(2)?).copied()
    }

    /// The children of a worker, in order.
    pub fn children(&self, worker: u32) -> impl Iterator<Item = u32> {
        (2..)
            .zip(&self.parents)
            .filter(move |(_, parent)| **parent == worker)
            .map(|(child, _)| child)
    }
}

//! Persistent sets of indices, as Patricia trees (Okasaki and Gill, "Fast Mergeable Integer Maps").
//!
//! A copy takes constant time and shares all its nodes, and an operation on two sets passes over
//! the nodes that they share. So every point of a function can keep its own set of live values, at
//! a cost that follows what changes there, and not how many values are live.

use std::marker::PhantomData;
use std::sync::Arc;

use cranelift_entity::EntityRef;
use smallvec::{SmallVec, smallvec};

/// A leaf covers 2^6 indices, with a bit for each.
const LEAF_LEVEL: u32 = 6;

/// The 2^`level` indices from `start`, which is a multiple of their count.
#[derive(Clone, Copy, PartialEq)]
struct Span {
    start: usize,
    level: u32,
}

impl Span {
    fn end(self) -> usize {
        self.start + (1 << self.level)
    }

    fn middle(self) -> usize {
        self.start + (1 << (self.level - 1))
    }

    /// The smallest span that covers both.
    fn join(self, other: Self) -> Self {
        let first_shared_bit = usize::BITS - (self.start ^ other.start).leading_zeros();
        let level = first_shared_bit.max(self.level).max(other.level);
        Self {
            start: self.start >> level << level,
            level,
        }
    }
}

#[derive(Clone, Default)]
enum Tree {
    #[default]
    Empty,
    Leaf {
        start: usize,
        bits: u64,
    },
    Branch(Arc<Branch>),
}

/// Neither half is empty.
struct Branch {
    span: Span,
    len: usize,
    halves: [Tree; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Union,
    Difference,
}

impl Tree {
    fn of(index: usize) -> Self {
        Self::Leaf {
            start: index >> LEAF_LEVEL << LEAF_LEVEL,
            bits: 1 << (index % (1 << LEAF_LEVEL)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Leaf { bits, .. } => bits.count_ones() as usize,
            Self::Branch(branch) => branch.len,
        }
    }

    fn span(&self) -> Option<Span> {
        match self {
            Self::Empty => None,
            Self::Leaf { start, .. } => Some(Span {
                start: *start,
                level: LEAF_LEVEL,
            }),
            Self::Branch(branch) => Some(branch.span),
        }
    }

    /// Its parts in the two halves of a span that covers it.
    fn halves(&self, span: Span) -> [&Self; 2] {
        match self {
            Self::Branch(branch) if branch.span == span => branch.halves.each_ref(),
            _ if self.span().is_some_and(|own| own.start < span.middle()) => [self, &Self::Empty],
            _ => [&Self::Empty, self],
        }
    }

    fn combine(&self, other: &Self, operation: Operation) -> Self {
        let is_union = operation == Operation::Union;
        let span = match (self.span(), other.span()) {
            (Some(own), Some(others)) => own.join(others),
            (None, _) if is_union => return other.clone(),
            _ => return self.clone(),
        };
        match (self, other) {
            (Self::Branch(a), Self::Branch(b)) if Arc::ptr_eq(a, b) => {
                return if is_union { self.clone() } else { Self::Empty };
            }
            (Self::Leaf { bits: a, .. }, Self::Leaf { bits: b, .. })
                if span.level == LEAF_LEVEL =>
            {
                let bits = if is_union { a | b } else { a & !b };
                return if bits == 0 {
                    Self::Empty
                } else {
                    Self::Leaf {
                        start: span.start,
                        bits,
                    }
                };
            }
            _ => {}
        }
        let ours = self.halves(span);
        let theirs = other.halves(span);
        let halves = [0, 1].map(|half| ours[half].combine(theirs[half], operation));
        let len = halves[0].len() + halves[1].len();
        // A result that equals an operand is that operand, so that later operations find the nodes
        // shared.
        match halves {
            _ if len == self.len() => self.clone(),
            _ if len == other.len() && is_union => other.clone(),
            [only, Self::Empty] | [Self::Empty, only] => only,
            halves => Self::Branch(Arc::new(Branch { span, len, halves })),
        }
    }

    /// The least index from `from` up that is not in the tree, whose members are all at least
    /// `from`.
    fn first_absent(&self, from: usize) -> usize {
        match self {
            Self::Leaf { start, bits } if *start == from => from + bits.trailing_ones() as usize,
            Self::Branch(branch) if branch.span.start == from => {
                let [low, high] = &branch.halves;
                match branch.span.middle() {
                    _ if from + branch.len == branch.span.end() => branch.span.end(),
                    middle if from + low.len() == middle => high.first_absent(middle),
                    _ => low.first_absent(from),
                }
            }
            _ => from,
        }
    }
}

#[derive(Clone)]
pub struct Set<K>(Tree, PhantomData<K>);

impl<K> Default for Set<K> {
    fn default() -> Self {
        Self(Tree::Empty, PhantomData)
    }
}

impl<K: EntityRef> Set<K> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn contains(&self, member: K) -> bool {
        let mut tree = &self.0;
        loop {
            match tree {
                Tree::Empty => return false,
                Tree::Leaf { start, bits } => {
                    let offset = member.index().wrapping_sub(*start);
                    return offset < 1 << LEAF_LEVEL && bits >> offset & 1 == 1;
                }
                Tree::Branch(branch) => {
                    tree = &branch.halves[usize::from(member.index() >= branch.span.middle())]
                }
            }
        }
    }

    /// Returns whether the member is new.
    pub fn insert(&mut self, member: K) -> bool {
        self.change(member, Operation::Union)
    }

    /// Returns whether it was a member.
    pub fn remove(&mut self, member: K) -> bool {
        self.change(member, Operation::Difference)
    }

    fn change(&mut self, member: K, operation: Operation) -> bool {
        let before = self.len();
        self.0 = self.0.combine(&Tree::of(member.index()), operation);
        self.len() != before
    }

    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.combine(&other.0, Operation::Union), PhantomData)
    }

    pub fn difference(&self, other: &Self) -> Self {
        Self(self.0.combine(&other.0, Operation::Difference), PhantomData)
    }

    /// The least index that is no member.
    pub fn first_absent(&self) -> K {
        K::new(self.0.first_absent(0))
    }

    /// The members, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = K> + Clone {
        let mut pending: SmallVec<[&Tree; 8]> = smallvec![&self.0];
        let mut leaf_start = 0;
        let mut unvisited = 0_u64;
        std::iter::from_fn(move || {
            while unvisited == 0 {
                match pending.pop()? {
                    Tree::Empty => {}
                    Tree::Leaf { start, bits } => {
                        leaf_start = *start;
                        unvisited = *bits;
                    }
                    Tree::Branch(branch) => pending.extend(branch.halves.iter().rev()),
                }
            }
            let member = K::new(leaf_start + unvisited.trailing_zeros() as usize);
            unvisited &= unvisited - 1;
            Some(member)
        })
    }
}

impl<K: EntityRef> Extend<K> for Set<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, members: I) {
        for member in members {
            self.insert(member);
        }
    }
}

impl<K: EntityRef> FromIterator<K> for Set<K> {
    fn from_iter<I: IntoIterator<Item = K>>(members: I) -> Self {
        let mut set = Self::default();
        set.extend(members);
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::code::graph::Val;

    /// Dense runs, gaps, and far outliers, so that spans of all sizes meet.
    fn samples() -> Vec<BTreeSet<Val>> {
        let ranges = [
            0..0,
            0..1,
            0..64,
            0..256,
            0..300,
            1..700,
            63..65,
            128..192,
            100_000..100_130,
        ];
        let runs = ranges
            .iter()
            .flat_map(|range| [1, 7, 65].map(|step| range.clone().step_by(step)));
        let runs: Vec<BTreeSet<Val>> = runs.map(|run| run.map(Val::new).collect()).collect();
        let mixed: Vec<_> = runs
            .iter()
            .zip(runs.iter().rev())
            .map(|(a, b)| a | b)
            .collect();
        [runs, mixed].concat()
    }

    #[track_caller]
    fn assert_same(set: &Set<Val>, model: &BTreeSet<Val>) {
        assert!(set.iter().eq(model.iter().copied()));
        assert_eq!(set.len(), model.len());
        assert_eq!(
            Some(set.first_absent()),
            (0..).map(Val::new).find(|val| !model.contains(val))
        );
        for val in (0..320).chain(99_990..100_010).map(Val::new) {
            assert_eq!(set.contains(val), model.contains(&val));
        }
    }

    #[test]
    fn operations_agree_with_an_ordinary_set() {
        let samples = samples();
        let sets: Vec<Set<Val>> = samples
            .iter()
            .map(|model| model.iter().copied().collect())
            .collect();
        for (a, a_model) in sets.iter().zip(&samples) {
            for (b, b_model) in sets.iter().zip(&samples) {
                assert_same(&a.union(b), &(a_model | b_model));
                assert_same(&a.difference(b), &(a_model - b_model));
            }
        }
    }

    #[test]
    fn a_change_leaves_copies_as_they_were() {
        let original: Set<Val> = (0..1000).map(Val::new).collect();
        let mut copy = original.clone();
        assert!(copy.remove(Val::new(500)) && !copy.remove(Val::new(500)));
        assert_eq!((original.len(), copy.first_absent()), (1000, Val::new(500)));
    }
}

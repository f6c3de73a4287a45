//! The symbolic stack of the graph builder. Every path through a function has its own copy, so
//! copies share the chunks that neither has changed, and comparing two passes over those.

use std::rc::Rc;

use super::ir::Operand;
use crate::heap::Word;

/// About the square root of the deepest stack, which balances the cost of a copy and that of a
/// first change.
const CHUNK: usize = 128;

#[derive(Clone, Default)]
pub struct Stack {
    /// All are full but the last, which is not empty.
    chunks: Vec<Rc<Vec<Operand>>>,
}

impl Stack {
    /// A stack of `depth` times `()`.
    pub fn of_nils(depth: usize) -> Self {
        let nils = |count| Rc::new(vec![Operand::Const(Word::NIL); count]);
        let mut chunks = vec![nils(CHUNK.min(depth)); depth / CHUNK];
        if !depth.is_multiple_of(CHUNK) {
            chunks.push(nils(depth % CHUNK));
        }
        Self { chunks }
    }

    pub fn depth(&self) -> usize {
        self.chunks
            .last()
            .map_or(0, |last| (self.chunks.len() - 1) * CHUNK + last.len())
    }

    pub fn get(&self, entry: usize) -> Operand {
        self.chunks[entry / CHUNK][entry % CHUNK]
    }

    pub fn pick(&self, entries: &[usize]) -> Vec<Operand> {
        entries.iter().map(|entry| self.get(*entry)).collect()
    }

    pub fn set(&mut self, entry: usize, operand: Operand) {
        Rc::make_mut(&mut self.chunks[entry / CHUNK])[entry % CHUNK] = operand;
    }

    pub fn push(&mut self, operand: Operand) {
        match self.chunks.last_mut() {
            Some(last) if last.len() < CHUNK => Rc::make_mut(last).push(operand),
            _ => self.chunks.push(Rc::new(vec![operand])),
        }
    }

    pub fn pop(&mut self) -> Operand {
        let top = self
            .chunks
            .last_mut()
            .and_then(|last| Rc::make_mut(last).pop());
        self.chunks.pop_if(|last| last.is_empty());
        top.expect("verified code never underflows the stack")
    }

    /// The top `count` entries, the lowest first.
    pub fn pop_many(&mut self, count: usize) -> Vec<Operand> {
        let mut popped: Vec<Operand> = (0..count).map(|_| self.pop()).collect();
        popped.reverse();
        popped
    }

    /// The entries in which it differs from another stack of its depth.
    pub fn differences<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = usize> {
        let chunks = self.chunks.iter().zip(&other.chunks).enumerate();
        chunks
            .filter(|(_, (ours, theirs))| !Rc::ptr_eq(ours, theirs))
            .flat_map(|(number, (ours, theirs))| {
                (0..ours.len())
                    .filter(|at| ours[*at] != theirs[*at])
                    .map(move |at| number * CHUNK + at)
            })
    }
}

//! Structural equality, and a hash that agrees with it. Neither recurses.
//!
//! Shared parts can make a small value immense as a tree. A long comparison therefore notes which
//! cells it has taken to be equal, in a union-find structure, and does not compare them again. It
//! does so only in short phases while it finds no sharing, which keeps it linear in the cells and
//! nearly as quick as the plain walk (Adams and Dybvig, "Efficient Nondestructive Equality Checking
//! for Trees and Graphs").

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::heap::{Symbol, Value, View, Word};

/// How many parts of a key its hash looks at. Shared parts can make a small value immense as a
/// tree.
const HASHED_PARTS: usize = 4096;

/// How many parts are compared plainly at a time, and how many cells in a row must be new before
/// that is done again.
const PLAIN_PARTS: usize = 8192;
const NOTED_CELLS: usize = 16;

#[inline]
pub fn equal(a: &Value, b: &Value) -> bool {
    a.word() == b.word() || (a.word().is_cell() && b.word().is_cell() && equal_cells(a, b))
}

/// Most comparisons end within a flat list, which needs no stack of what is pending.
fn equal_cells(mut a: &Value, mut b: &Value) -> bool {
    while let (Some((a_car, a_cdr)), Some((b_car, b_cdr))) = (a.as_pair(), b.as_pair()) {
        if a_car.word() != b_car.word() {
            return a_car.word().is_cell() && b_car.word().is_cell() && equal_trees(a, b);
        }
        if a_cdr.word() == b_cdr.word() {
            return true;
        }
        (a, b) = (a_cdr, b_cdr);
    }
    a.word().is_object() && b.word().is_object() && equal_trees(a, b)
}

/// The classes of cells that are equal if the whole comparison succeeds.
#[derive(Default)]
struct Classes {
    parents: HashMap<Word, Word>,
    /// How many cells in a row have turned out to be new.
    new_in_a_row: usize,
}

impl Classes {
    fn find(&mut self, mut cell: Word) -> Word {
        while let Some(&parent) = self.parents.get(&cell) {
            let Some(&grandparent) = self.parents.get(&parent) else {
                return parent;
            };
            self.parents.insert(cell, grandparent);
            cell = grandparent;
        }
        cell
    }

    /// Joins the classes of two cells. Returns false if they were one already.
    #[cold]
    fn join(&mut self, a: Word, b: Word) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.new_in_a_row = if a == b { 0 } else { self.new_in_a_row + 1 };
        a != b && self.parents.insert(a, b).is_none()
    }
}

#[inline(never)]
fn equal_trees(a: &Value, b: &Value) -> bool {
    let mut pending = SmallVec::<[(&Value, &Value); 16]>::new();
    let mut next = Some((a, b));
    let mut classes: Option<Box<Classes>> = None;
    let mut compared = 0;
    while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
        if a.word() == b.word() {
            continue;
        }
        if compared > PLAIN_PARTS {
            let classes = classes.get_or_insert_default();
            if !classes.join(a.word(), b.word()) {
                continue;
            }
            if classes.new_in_a_row == NOTED_CELLS {
                classes.new_in_a_row = 0;
                compared = 0;
            }
        }
        compared += match (a.view(), b.view()) {
            (View::Pair(a_car, a_cdr), View::Pair(b_car, b_cdr)) => {
                pending.push((a_cdr, b_cdr));
                next = Some((a_car, b_car));
                1
            }
            (View::BigInt(a), View::BigInt(b)) if a == b => a.as_sign_words().1.len(),
            (View::Float(a), View::Float(b)) if a.to_bits() == b.to_bits() => 1,
            (View::String(a), View::String(b)) if a == b => a.len(),
            (View::Symbol(a), View::Symbol(b)) if a == b => 1,
            (View::Vector(a), View::Vector(b)) if a.len() == b.len() => {
                pending.extend(a.iter().zip(b).filter(|(a, b)| a.word() != b.word()));
                a.len()
            }
            (View::Closure(a_function, a), View::Closure(b_function, b))
                if std::ptr::eq(a_function, b_function) =>
            {
                pending.extend(a.iter().zip(b));
                a.len()
            }
            (View::Table(a), View::Table(b)) if a.len() == b.len() => {
                pending.extend(a.values().zip(b.values()));
                a.len()
            }
            _ => return false,
        };
    }
    true
}

#[inline]
fn mix(hash: u64, part: u64) -> u64 {
    let product = u128::from(hash ^ part) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[inline]
pub fn hash(key: &Value) -> u64 {
    if key.word().is_cell() {
        hash_cell(key)
    } else {
        mix(0, key.word().0)
    }
}

fn hash_cell(key: &Value) -> u64 {
    let mut pending = SmallVec::<[&Value; 16]>::new();
    pending.push(key);
    let mut hash = 0;
    for _ in 0..HASHED_PARTS {
        let Some(value) = pending.pop() else { break };
        hash = match value.view() {
            View::Pair(car, cdr) => {
                pending.extend([cdr, car]);
                mix(hash, 1)
            }
            View::Vector(items) => {
                pending.extend(
                    items
                        .iter()
                        .take(HASHED_PARTS.saturating_sub(pending.len())),
                );
                mix(hash, items.len() as u64)
            }
            View::String(characters) => characters
                .iter()
                .fold(mix(hash, 2), |hash, next| mix(hash, u64::from(*next))),
            View::Symbol(Symbol::Spelt(name)) => name
                .bytes()
                .fold(mix(hash, 4), |hash, next| mix(hash, next.into())),
            View::BigInt(number) => number
                .as_sign_words()
                .1
                .iter()
                .fold(hash, |hash, word| mix(hash, *word)),
            View::Float(number) => mix(hash, number.to_bits()),
            View::Table(_) | View::Closure(..) => mix(hash, 3),
            _ => mix(hash, value.word().0),
        };
    }
    hash
}

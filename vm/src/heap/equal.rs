//! Structural equality, and a hash that agrees with it. Neither recurses.
//!
//! Shared parts can make a small value immense as a tree. A long comparison therefore notes which
//! cells it has taken to be equal, in a union-find structure, and does not compare them again. It
//! does so only in short phases while it finds no sharing, which keeps it linear in the cells and
//! nearly as quick as the plain walk (Adams and Dybvig, "Efficient Nondestructive Equality Checking
//! for Trees and Graphs").

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::kinds::Equality;
use super::{Contents, Head, Kind, Value, Word};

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

/// Common Lisp's `eql`: the same object, or two that have no identity and the same contents.
#[inline]
pub fn eql(a: &Value, b: &Value) -> bool {
    a.word() == b.word() || (is_plain_object(a) && b.word().is_object() && equal_trees(a, b))
}

/// A hash that agrees with `eql`.
#[inline]
pub fn eql_hash(key: &Value) -> u64 {
    if is_plain_object(key) {
        hash_cell(key)
    } else {
        mix(0, key.word().0)
    }
}

/// Whether it is a number or a symbol that takes a cell.
#[inline]
fn is_plain_object(value: &Value) -> bool {
    matches!(
        value.kind(),
        Some(Kind::Ratio | Kind::Complex | Kind::Float | Kind::BigInt | Kind::Symbol)
    )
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

/// The contents of an object that is compared by them. Any other value but a pair equals only its
/// own word.
#[inline]
fn comparable(value: &Value) -> Option<Contents<'_>> {
    match value.kind()?.description().equality {
        Equality::Contents => value.contents(),
        Equality::Identity => None,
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
        if let (Some((a_car, a_cdr)), Some((b_car, b_cdr))) = (a.as_pair(), b.as_pair()) {
            pending.push((a_cdr, b_cdr));
            next = Some((a_car, b_car));
            compared += 1;
            continue;
        }
        let (Some(a), Some(b)) = (comparable(a), comparable(b)) else {
            return false;
        };
        if a.kind != b.kind || a.parts.len() != b.parts.len() || a.head != b.head {
            return false;
        }
        compared += a.head.items() + a.parts.len();
        pending.extend(a.parts.zip(b.parts).filter(|(a, b)| a.word() != b.word()));
    }
    true
}

/// A folded multiplication, by 2^64 over the golden ratio.
#[inline]
pub fn mix(hash: u64, part: u64) -> u64 {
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
        hash = if let Some((car, cdr)) = value.as_pair() {
            pending.extend([cdr, car]);
            mix(hash, 1)
        } else if let Some(Contents { kind, head, parts }) = comparable(value) {
            let with_length = mix(hash, (parts.len() as u64 + 2) << u8::BITS | kind as u64);
            pending.extend(parts.take(HASHED_PARTS.saturating_sub(pending.len())));
            mix_head(with_length, head)
        } else {
            mix(hash, value.word().0)
        };
    }
    hash
}

fn mix_head(hash: u64, head: Head) -> u64 {
    match head {
        Head::None | Head::Trace(_) | Head::Places => hash,
        Head::Packed(items) => items.bytes().iter().copied().map(u64::from).fold(hash, mix),
        Head::Characters(characters) => characters.iter().copied().map(u64::from).fold(hash, mix),
        Head::Spelling(name) => name.bytes().map(u64::from).fold(hash, mix),
        Head::Double(number) => mix(hash, number.to_bits()),
        Head::Integer(number) => number.as_sign_words().1.iter().copied().fold(hash, mix),
        Head::Function(function) => mix(hash, std::ptr::from_ref(function).addr() as u64),
    }
}

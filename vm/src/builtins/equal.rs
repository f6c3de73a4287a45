//! Structural equality, and a hash that agrees with it. Neither recurses.

use smallvec::SmallVec;

use crate::heap::{Value, View};

/// How many parts of a key its hash looks at. Shared parts can make a small value immense as a tree.
const HASHED_PARTS: usize = 4096;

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

#[inline(never)]
fn equal_trees(a: &Value, b: &Value) -> bool {
    let mut pending = SmallVec::<[(&Value, &Value); 16]>::new();
    let mut next = Some((a, b));
    while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
        if a.word() == b.word() {
            continue;
        }
        let alike = match (a.view(), b.view()) {
            (View::Pair(a_car, a_cdr), View::Pair(b_car, b_cdr)) => {
                pending.push((a_cdr, b_cdr));
                next = Some((a_car, b_car));
                true
            }
            (View::BigInt(a), View::BigInt(b)) => a == b,
            (View::Float(a), View::Float(b)) => a.to_bits() == b.to_bits(),
            (View::String(a), View::String(b)) => a == b,
            (View::Vector(a), View::Vector(b)) if a.len() == b.len() => {
                pending.extend(a.iter().zip(b).filter(|(a, b)| a.word() != b.word()));
                true
            }
            (View::Closure(a_function, a), View::Closure(b_function, b)) if std::ptr::eq(a_function, b_function) => {
                pending.extend(a.iter().zip(b));
                true
            }
            (View::Table(a), View::Table(b)) if a.len() == b.len() => {
                pending.extend(a.values().zip(b.values()));
                true
            }
            _ => false,
        };
        if !alike {
            return false;
        }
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
    if key.word().is_cell() { hash_cell(key) } else { mix(0, key.word().0) }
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
                pending.extend(items.iter().take(HASHED_PARTS.saturating_sub(pending.len())));
                mix(hash, items.len() as u64)
            }
            View::String(characters) => characters.iter().fold(mix(hash, 2), |hash, next| mix(hash, u64::from(*next))),
            View::BigInt(number) => number.as_sign_words().1.iter().fold(hash, |hash, word| mix(hash, *word)),
            View::Float(number) => mix(hash, number.to_bits()),
            View::Table(_) | View::Closure(..) => mix(hash, 3),
            _ => mix(hash, value.word().0),
        };
    }
    hash
}

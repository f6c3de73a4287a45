//! Common Lisp's `equal` and `equalp`, and hashes that agree with them. None of them recurses, and a
//! comparison of circular data ends.

use hashbrown::HashSet;
use smallvec::SmallVec;
use tlisp_isa::Shape;

use super::letters::upper_case;
use super::number::{are_equal_numbers, is_number, rough_value};
use crate::heap::{Stretch, Symbols, Value, View, eql, eql_hash, mix};

/// After so many steps, a comparison notes each two cells that it meets, and takes them to be alike
/// if it meets them again.
const PLAIN_STEPS: usize = 1 << 24;

/// How many parts of a key its hash looks at.
const HASHED_PARTS: usize = 256;

/// The test of a hash table.
#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    Eq,
    Eql,
    Equal,
    Equalp,
}

impl Test {
    /// In the order of their numbers.
    pub const ALL: [Self; 4] = [Self::Eq, Self::Eql, Self::Equal, Self::Equalp];

    #[inline]
    pub fn holds(self, a: &Value, b: &Value) -> bool {
        match self {
            _ if a.word() == b.word() => true,
            Self::Eq | Self::Eql => eql(a, b),
            Self::Equal => alike(a, b),
            Self::Equalp => self.holds_of_trees(a, b),
        }
    }

    #[inline]
    pub fn hash(self, key: &Value) -> u64 {
        match self {
            Self::Eq | Self::Eql => eql_hash(key),
            Self::Equal if !key.word().is_cell() => eql_hash(key),
            Self::Equal | Self::Equalp => self.hash_tree(key, &eql_hash),
        }
    }
}

/// `equal`. Most comparisons end within a short, flat list.
pub fn alike(mut a: &Value, mut b: &Value) -> bool {
    for _ in 0..HASHED_PARTS {
        if a.word() == b.word() || !a.word().is_cell() || !b.word().is_cell() {
            return a.word() == b.word();
        }
        match (a.view(), b.view()) {
            (View::Pair(a_car, a_cdr), View::Pair(b_car, b_cdr))
                if a_car.word() == b_car.word() =>
            {
                (a, b) = (a_cdr, b_cdr);
            }
            (View::Pair(a_car, _), View::Pair(..)) if !a_car.word().is_cell() => return false,
            (View::String(a), View::String(b)) => return a == b,
            _ => break,
        }
    }
    Test::Equal.holds_of_trees(a, b)
}

/// A hash that agrees with `equal`, and depends on no address and no order of interning.
pub fn lasting_hash(key: &Value, symbols: &Symbols) -> u64 {
    Test::Equal.hash_tree(key, &|atom| match atom.view() {
        View::Symbol(symbol) => {
            symbols.with_name(symbol, |name| name.bytes().map(u64::from).fold(0, mix))
        }
        view if is_number(view) || !atom.word().is_cell() => eql_hash(atom),
        _ => 0,
    })
}

type Pending = SmallVec<[(Value, Value); 16]>;

impl Test {
    /// The items of a vector that this test looks into.
    fn items_of(self, value: &Value) -> Option<Stretch<'_>> {
        let is_opened = |items: &Stretch| {
            self == Self::Equalp || matches!(items.shape(), Shape::String | Shape::Bits)
        };
        value.stretch().filter(is_opened)
    }

    /// The slots of a record that this test looks into.
    fn slots_of(self, value: &Value) -> Option<(Shape, &[Value])> {
        match value.view() {
            _ if self != Self::Equalp => None,
            View::Record(shape @ Shape::Grid, slots) => Some((shape, slots)),
            View::Record(shape @ Shape::Instance, slots) => {
                matches!(slots[0].view(), View::Symbol(_)).then_some((shape, slots))
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn holds_of_trees(self, a: &Value, b: &Value) -> bool {
        let mut pending = Pending::new();
        let mut met = HashSet::new();
        pending.push((a.clone(), b.clone()));
        let mut steps = 0;
        while let Some((a, b)) = pending.pop() {
            steps += 1;
            let is_composite = a.word().is_cell() && !is_number(a.view());
            let is_known = a.word() == b.word()
                || (steps > PLAIN_STEPS && is_composite && !met.insert((a.word(), b.word())));
            if !is_known && !self.holds_at_top(&a, &b, &mut pending) {
                return false;
            }
        }
        true
    }

    /// Compares two values but for their parts, which it adds to those `pending`.
    fn holds_at_top(self, a: &Value, b: &Value, pending: &mut Pending) -> bool {
        let mut add = |a: Value, b: Value| {
            if a.word().is_cell() || b.word().is_cell() {
                pending.push((a, b));
                true
            } else {
                self.holds_of_atoms(&a, &b)
            }
        };
        if let Some(((a_car, a_cdr), (b_car, b_cdr))) = a.as_pair().zip(b.as_pair()) {
            add(a_cdr.clone(), b_cdr.clone()) && add(a_car.clone(), b_car.clone())
        } else if let Some((a, b)) = self.items_of(a).zip(self.items_of(b)) {
            let are_comparable = self == Self::Equalp || a.shape() == b.shape();
            are_comparable
                && a.length == b.length
                && a.items().zip(b.items()).all(|(a, b)| add(a, b))
        } else if let Some(((a_shape, a), (b_shape, b))) = self.slots_of(a).zip(self.slots_of(b)) {
            let mut slots = a.iter().zip(b);
            a_shape == b_shape
                && a.len() == b.len()
                && slots.all(|(a, b)| add(a.clone(), b.clone()))
        } else if let (Self::Equalp, View::Map(a), View::Map(b)) = (self, a.view(), b.view()) {
            let test = Self::ALL[usize::from(a.test)];
            let places = std::iter::successors(a.next_place(0), |place| a.next_place(place + 1));
            let mut entries = places.filter_map(|place| a.entry(place));
            let has_match = |(key, value): (&Value, &Value)| {
                let place = b.find(test.hash(key), |other| test.holds(key, other));
                let found = place.and_then(|place| b.entry(place));
                found.is_some_and(|(_, other)| add(value.clone(), other.clone()))
            };
            a.test == b.test && a.len() == b.len() && entries.all(has_match)
        } else {
            self.holds_of_atoms(a, b)
        }
    }

    fn holds_of_atoms(self, a: &Value, b: &Value) -> bool {
        match (self, a.view(), b.view()) {
            _ if eql(a, b) => true,
            (Self::Equalp, View::Char(a), View::Char(b)) => upper_case(a) == upper_case(b),
            (Self::Equalp, x, y) => is_number(x) && is_number(y) && are_equal_numbers(a, b),
            _ => false,
        }
    }

    fn hash_tree(self, key: &Value, of_atom: &impl Fn(&Value) -> u64) -> u64 {
        let mut pending = SmallVec::<[&Value; 16]>::new();
        pending.push(key);
        let mut hash = 0;
        for _ in 0..HASHED_PARTS {
            let Some(value) = pending.pop() else { break };
            if let Some((car, cdr)) = value.as_pair() {
                pending.extend([cdr, car]);
                hash = mix(hash, 1);
            } else if let Some(items) = self.items_of(value) {
                for item in items.items() {
                    hash = mix(hash, self.hash_atom(&item, of_atom));
                }
            } else if let Some((_, slots)) = self.slots_of(value) {
                pending.extend(slots.iter().take(HASHED_PARTS));
            } else {
                hash = mix(hash, self.hash_atom(value, of_atom));
            }
        }
        hash
    }

    #[inline]
    fn hash_atom(self, atom: &Value, of_atom: &impl Fn(&Value) -> u64) -> u64 {
        match (self, atom.view()) {
            (Self::Equalp, View::Char(character)) => upper_case(character).into(),
            // Adding zero makes the two zeros one.
            (Self::Equalp, view) if is_number(view) => (rough_value(atom) + 0.0).to_bits(),
            (Self::Equalp, View::Symbol(_)) => of_atom(atom),
            (Self::Equalp, _) if atom.word().is_cell() => 0,
            _ => of_atom(atom),
        }
    }
}

//! A hash table that keeps its keys in order of insertion, so that no program can see a hash.

use hashbrown::HashTable;

use super::Value;
use super::equal::{equal, hash};

/// So few gaps are not worth closing.
const FREE_GAPS: usize = 8;

#[derive(Clone)]
struct Entry {
    hash: u64,
    key: Value,
    value: Value,
}

#[derive(Clone, Default)]
pub struct Table {
    /// A removed entry leaves a gap, until half of them are gaps.
    entries: Vec<Option<Entry>>,
    places: HashTable<u32>,
    /// In a `Map`: the gaps, of which the last is filled first.
    gaps: Vec<u32>,
}

/// A hash table of Common Lisp. Its entries keep their places, so a program may remove one while it
/// goes through them. Its caller hashes and compares the keys.
#[derive(Clone)]
pub struct Map {
    pub test: u8,
    pub(super) entries: Table,
}

impl Map {
    pub fn new(test: u8) -> Self {
        Self {
            test,
            entries: Table::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether a later entry would not take the last place.
    pub fn has_gaps(&self) -> bool {
        !self.entries.gaps.is_empty()
    }

    /// The place of the key that has this hash and is `wanted`.
    #[inline]
    pub fn find(&self, hash: u64, mut wanted: impl FnMut(&Value) -> bool) -> Option<usize> {
        let Table {
            entries, places, ..
        } = &self.entries;
        let holds = |place: &u32| {
            let entry = entries[*place as usize].as_ref();
            entry.is_some_and(|entry| entry.hash == hash && wanted(&entry.key))
        };
        places.find(hash, holds).map(|place| *place as usize)
    }

    /// The key and the value at a place.
    #[inline]
    pub fn entry(&self, place: usize) -> Option<(&Value, &Value)> {
        let entry = self.entries.entries.get(place)?.as_ref()?;
        Some((&entry.key, &entry.value))
    }

    /// The first place from `start` on that has an entry.
    pub fn next_place(&self, start: usize) -> Option<usize> {
        let later = self.entries.entries.get(start..)?;
        Some(start + later.iter().position(Option::is_some)?)
    }

    /// Replaces the value at a place, and returns the old one.
    #[inline]
    pub fn replace(&mut self, place: usize, value: Value) -> Option<Value> {
        let entry = self.entries.entries.get_mut(place)?.as_mut()?;
        Some(std::mem::replace(&mut entry.value, value))
    }

    /// Adds a key that it lacks.
    pub fn insert(&mut self, hash: u64, key: Value, value: Value) {
        let Table {
            entries,
            places,
            gaps,
        } = &mut self.entries;
        let place = gaps.pop().unwrap_or_else(|| {
            entries.push(None);
            entries.len() as u32 - 1
        });
        entries[place as usize] = Some(Entry { hash, key, value });
        places.insert_unique(hash, place, |place| hash_at(entries, *place));
    }

    /// Gives a value to the key that is this very word, which is added if need be. Returns the old
    /// value.
    pub fn put_word(&mut self, hash: u64, key: &Value, value: &Value) -> Option<Value> {
        let Some(place) = self.find(hash, |other| other.word() == key.word()) else {
            self.insert(hash, key.clone(), value.clone());
            return None;
        };
        self.replace(place, value.clone())
    }

    /// Each hash, key and value, in the order of their places.
    pub fn hashed_entries(&self) -> impl Iterator<Item = (u64, &Value, &Value)> {
        let entries = self.entries.entries.iter().flatten();
        entries.map(|entry| (entry.hash, &entry.key, &entry.value))
    }

    /// Removes the entry at a place, and returns its key and value.
    pub fn remove(&mut self, place: usize) -> Option<(Value, Value)> {
        let Table {
            entries,
            places,
            gaps,
        } = &mut self.entries;
        let Entry { hash, key, value } = entries.get_mut(place)?.take()?;
        let found = places.find_entry(hash, |other| *other as usize == place);
        gaps.push(found.ok()?.remove().0);
        Some((key, value))
    }
}

fn holds(entries: &[Option<Entry>], place: u32, hash: u64, key: &Value) -> bool {
    entries[place as usize]
        .as_ref()
        .is_some_and(|entry| entry.hash == hash && equal(&entry.key, key))
}

fn hash_at(entries: &[Option<Entry>], place: u32) -> u64 {
    entries[place as usize]
        .as_ref()
        .map_or(0, |entry| entry.hash)
}

impl Table {
    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn allocated_words(&self) -> usize {
        (self.entries.capacity() * size_of::<Option<Entry>>() + self.places.allocation_size()) / 8
    }

    pub fn get(&self, key: &Value) -> Option<&Value> {
        let hash = hash(key);
        let place = self
            .places
            .find(hash, |place| holds(&self.entries, *place, hash, key))?;
        self.entries[*place as usize]
            .as_ref()
            .map(|entry| &entry.value)
    }

    pub fn put(&mut self, key: &Value, value: &Value) {
        let hash = hash(key);
        let entries = &mut self.entries;
        let found = self.places.entry(
            hash,
            |place| holds(entries, *place, hash, key),
            |place| hash_at(entries, *place),
        );
        let place = *found.or_insert(entries.len() as u32).get() as usize;
        match entries.get_mut(place) {
            Some(Some(entry)) => entry.value = value.clone(),
            _ => entries.push(Some(Entry {
                hash,
                key: key.clone(),
                value: value.clone(),
            })),
        }
    }

    pub fn remove(&mut self, key: &Value) {
        let hash = hash(key);
        let entries = &mut self.entries;
        if let Ok(found) = self
            .places
            .find_entry(hash, |place| holds(entries, *place, hash, key))
        {
            entries[found.remove().0 as usize] = None;
        }
        if entries.len() > 2 * self.places.len() + FREE_GAPS {
            entries.retain(Option::is_some);
            self.places = HashTable::with_capacity(entries.len());
            for place in 0..entries.len() as u32 {
                self.places
                    .insert_unique(hash_at(entries, place), place, |place| {
                        hash_at(entries, *place)
                    });
            }
        }
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (&Value, &Value)> {
        self.entries
            .iter()
            .flatten()
            .map(|entry| (&entry.key, &entry.value))
    }

    /// Each key, and then its value.
    pub fn values(&self) -> Values<'_> {
        Values {
            entries: self.entries.iter(),
            value: None,
            left: 2 * self.len(),
        }
    }

    pub fn into_values(self) -> impl Iterator<Item = Value> {
        self.entries
            .into_iter()
            .flatten()
            .flat_map(|entry| [entry.key, entry.value])
    }
}

/// Each key of a table, and then its value.
#[derive(Clone)]
pub struct Values<'a> {
    entries: std::slice::Iter<'a, Option<Entry>>,
    /// The value of the key that came last.
    value: Option<&'a Value>,
    left: usize,
}

impl<'a> Iterator for Values<'a> {
    type Item = &'a Value;

    fn next(&mut self) -> Option<&'a Value> {
        self.left = self.left.checked_sub(1)?;
        if let Some(value) = self.value.take() {
            return Some(value);
        }
        let entry = self.entries.find_map(Option::as_ref)?;
        self.value = Some(&entry.value);
        Some(&entry.key)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

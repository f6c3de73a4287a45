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

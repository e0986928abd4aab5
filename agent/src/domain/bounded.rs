//! The one kind of table that input may fill: capped, and expiring by packet time.

use std::hash::Hash;
use std::time::Duration;

use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::RawEntryMut;

use super::Timestamp;

/// A map in order of last use. Lookups through `get` and `get_mut` do not count as use; the others do.
///
/// Nothing leaves in silence: `insert` and `pop_expired` hand back what they remove, for the owner to count.
/// Iteration follows use and not the hash, so results are the same in every run. Removed nodes are reused,
/// so a table in a steady state does not allocate.
pub struct BoundedMap<K, V> {
    entries: LinkedHashMap<K, (Timestamp, V), foldhash::fast::RandomState>,
    capacity: usize,
    lifetime: Duration,
}

impl<K: Hash + Eq, V> BoundedMap<K, V> {
    /// Holds at most `capacity` entries, each until it has gone unused for `lifetime`.
    pub fn new(capacity: usize, lifetime: Duration) -> Self {
        Self { entries: LinkedHashMap::with_hasher(Default::default()), capacity, lifetime }
    }

    /// It holds for the entries that are already there too.
    pub fn set_lifetime(&mut self, lifetime: Duration) {
        self.lifetime = lifetime;
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key).map(|(_, value)| value)
    }

    /// Looks an entry up and restarts its lifetime.
    pub fn touch(&mut self, key: &K, now: Timestamp) -> Option<&mut V> {
        let RawEntryMut::Occupied(mut entry) = self.entries.raw_entry_mut().from_key(key) else {
            return None;
        };
        entry.to_back();
        let (used, value) = entry.into_mut();
        *used = now;
        Some(value)
    }

    /// Adds or replaces an entry. Returns the oldest one if that had to make room.
    #[must_use = "a shed entry must be counted"]
    pub fn insert(&mut self, key: K, value: V, now: Timestamp) -> Option<(K, V)> {
        self.entries.insert(key, (now, value));
        if self.entries.len() > self.capacity { self.pop_oldest() } else { None }
    }

    /// Expires old entries, and adds or replaces one. True if a live one had to make room.
    #[must_use = "a shed entry must be counted"]
    pub fn put(&mut self, key: K, value: V, now: Timestamp) -> bool {
        while self.pop_expired(now).is_some() {}
        self.insert(key, value, now).is_some()
    }

    /// As `touch`, adding the entry if need be. Only for a table whose forgetting hides nothing.
    pub fn get_or_insert_with(&mut self, key: K, now: Timestamp, fresh: impl FnOnce() -> V) -> &mut V {
        if self.entries.len() >= self.capacity && !self.entries.contains_key(&key) {
            self.pop_oldest();
        }
        let (used, value) = self.entries.entry(key).or_insert_with(|| (now, fresh()));
        *used = now;
        value
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.entries.remove(key).map(|(_, value)| value)
    }

    /// Removes the oldest entry if its lifetime has passed. Call it until it gives `None`.
    pub fn pop_expired(&mut self, now: Timestamp) -> Option<(K, V)> {
        let (_, (used, _)) = self.entries.front()?;
        if *used + self.lifetime < now { self.pop_oldest() } else { None }
    }

    pub fn pop_oldest(&mut self) -> Option<(K, V)> {
        self.entries.pop_front().map(|(key, (_, value))| (key, value))
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&K, &V)> {
        self.entries.iter().map(|(key, (_, value))| (key, value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Timestamp {
        Duration::from_secs(seconds).into()
    }

    #[test]
    fn a_full_table_sheds_the_entry_unused_for_longest() {
        let mut map = BoundedMap::new(2, Duration::from_secs(10));
        assert_eq!((map.insert('a', 1, at(0)), map.insert('b', 2, at(1))), (None, None));
        map.touch(&'a', at(2));
        assert_eq!(map.insert('c', 3, at(3)), Some(('b', 2)));
    }

    #[test]
    fn use_restarts_the_lifetime() {
        let mut map = BoundedMap::new(2, Duration::from_secs(10));
        assert_eq!(map.insert('a', 1, at(0)), None);
        map.touch(&'a', at(8));
        assert_eq!(map.pop_expired(at(15)), None);
        assert_eq!(map.pop_expired(at(19)), Some(('a', 1)));
    }
}

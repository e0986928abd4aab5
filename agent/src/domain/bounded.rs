//! The one kind of table that input may fill: capped, and expiring by packet time.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use hashbrown::HashTable;

use super::Timestamp;
use super::linked::{Linked, Place};

/// A map in order of last use. Lookups through `get` and `get_mut` do not count as use; the others do.
///
/// Nothing leaves in silence: `insert` and `pop_expired` hand back what they remove, for the owner to count.
/// Iteration follows use and not the hash, so results are the same in every run. The room of removed entries is
/// reused, so a table in a steady state does not allocate.
pub struct BoundedMap<K, V> {
    entries: Linked<Entry<K, V>>,
    /// Places and no more, so that it stays in the cache when the entries do not.
    index: HashTable<Place>,
    hasher: foldhash::fast::RandomState,
    /// Where the entry that was last used is, or was. One message often looks it up several times.
    recent: Place,
    capacity: usize,
    /// As the time at which an entry from the epoch expires, which spares each check a conversion.
    lifetime: Timestamp,
}

struct Entry<K, V> {
    key: K,
    value: V,
    used: Timestamp,
    hash: u32,
}

/// The index takes a position from the low bits of a hash, and a tag from the high ones.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<K: Hash + Eq, V> BoundedMap<K, V> {
    /// Holds at most `capacity` entries, each until it has gone unused for `lifetime`.
    pub fn new(capacity: usize, lifetime: Duration) -> Self {
        Self {
            entries: Linked::new(),
            index: HashTable::new(),
            hasher: Default::default(),
            recent: Place::NOWHERE,
            capacity: capacity.min(Place::MOST - 1),
            lifetime: lifetime.into(),
        }
    }

    /// It holds for the entries that are already there too.
    pub fn set_lifetime(&mut self, lifetime: Duration) {
        self.lifetime = lifetime.into();
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    #[inline]
    pub fn get(&self, key: &K) -> Option<&V> {
        Some(&self.entries.get(self.find(key).ok()?)?.value)
    }

    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.recent = self.find(key).ok()?;
        Some(&mut self.entries.get_mut(self.recent)?.value)
    }

    /// Looks an entry up and restarts its lifetime.
    #[inline]
    pub fn touch(&mut self, key: &K, now: Timestamp) -> Option<&mut V> {
        self.renew(self.find(key).ok()?, now)
    }

    /// As `touch`, for entries that are used at every frame and last for minutes. Use counts only ten times a second.
    #[inline]
    pub fn touch_coarsely(&mut self, key: &K, now: Timestamp) -> Option<&mut V> {
        self.recent = self.find(key).ok()?;
        if self.entries.get(self.recent)?.used + Duration::from_millis(100) <= now {
            return self.renew(self.recent, now);
        }
        Some(&mut self.entries.get_mut(self.recent)?.value)
    }

    /// Adds or replaces an entry. Returns the oldest one if that had to make room.
    #[must_use = "a shed entry must be counted"]
    #[inline]
    pub fn insert(&mut self, key: K, value: V, now: Timestamp) -> Option<(K, V)> {
        match self.find(&key) {
            Ok(place) => *self.renew(place, now)? = value,
            Err(hash) => _ = self.add(Entry { key, value, used: now, hash }),
        }
        if self.len() > self.capacity { self.pop_oldest() } else { None }
    }

    /// Expires old entries, and adds or replaces one. True if a live one had to make room.
    #[must_use = "a shed entry must be counted"]
    pub fn put(&mut self, key: K, value: V, now: Timestamp) -> bool {
        while self.pop_expired(now).is_some() {}
        self.insert(key, value, now).is_some()
    }

    /// As `touch`, adding the entry if need be. Only for a table whose forgetting hides nothing.
    pub fn get_or_insert_with(&mut self, key: K, now: Timestamp, fresh: impl FnOnce() -> V) -> &mut V {
        let place = self.find(&key).unwrap_or_else(|hash| {
            if self.len() >= self.capacity {
                self.pop_oldest();
            }
            self.add(Entry { key, value: fresh(), used: now, hash })
        });
        self.renew(place, now).expect("it was just found or added")
    }

    /// In line, so that a value which is not wanted is not moved.
    #[inline(always)]
    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.take(self.find(key).ok()?).map(|(_, value)| value)
    }

    /// Removes the oldest entry if its lifetime has passed. Call it until it gives `None`.
    #[inline]
    pub fn pop_expired(&mut self, now: Timestamp) -> Option<(K, V)> {
        if self.has_expired(now) { self.pop_oldest() } else { None }
    }

    #[inline]
    pub fn has_expired(&self, now: Timestamp) -> bool {
        let oldest = self.entries.first().and_then(|place| self.entries.get(place));
        oldest.is_some_and(|oldest| oldest.used.0.saturating_add(self.lifetime.0) < now.0)
    }

    pub fn pop_oldest(&mut self) -> Option<(K, V)> {
        self.take(self.entries.first()?)
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&K, &V)> {
        self.entries.iter().map(|entry| (&entry.key, &entry.value))
    }

    /// Where the key is, or else its hash.
    #[inline]
    fn find(&self, key: &K) -> Result<Place, u32> {
        let has_key = |place: &Place| self.entries.get(*place).is_some_and(|entry| entry.key == *key);
        if has_key(&self.recent) {
            return Ok(self.recent);
        }
        let hash = self.hasher.hash_one(key) as u32;
        self.index.find(widened(hash), has_key).copied().ok_or(hash)
    }

    #[inline]
    fn renew(&mut self, place: Place, now: Timestamp) -> Option<&mut V> {
        self.recent = place;
        self.entries.move_to_back(place);
        let entry = self.entries.get_mut(place)?;
        entry.used = now;
        Some(&mut entry.value)
    }

    #[inline]
    fn add(&mut self, entry: Entry<K, V>) -> Place {
        let (hash, place) = (entry.hash, self.entries.push_back(entry));
        let hash_at = |place: &Place| self.entries.get(*place).map_or(0, |entry| widened(entry.hash));
        self.index.insert_unique(widened(hash), place, hash_at);
        self.recent = place;
        place
    }

    #[inline(always)]
    fn take(&mut self, place: Place) -> Option<(K, V)> {
        self.unlist(place)?;
        self.entries.remove(place).map(|entry| (entry.key, entry.value))
    }

    fn unlist(&mut self, place: Place) -> Option<()> {
        let hash = widened(self.entries.get(place)?.hash);
        self.index.find_entry(hash, |held| *held == place).ok().map(|entry| _ = entry.remove())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_behaves_as_a_list_in_order_of_use(steps in prop::collection::vec((0..4u8, 0..12u8, 0..100u8), 0..200)) {
            const CAPACITY: usize = 8;
            let (mut map, mut list) = (BoundedMap::new(CAPACITY, Duration::MAX), Vec::<(u8, u8)>::new());
            for (operation, key, value) in steps {
                let place = list.iter().position(|&(held, _)| held == key).filter(|_| operation < 3);
                let held = place.map(|place| list.remove(place).1);
                match operation {
                    0 => {
                        list.push((key, value));
                        prop_assert_eq!(map.insert(key, value, at(0)), (list.len() > CAPACITY).then(|| list.remove(0)));
                    }
                    1 => {
                        list.extend(held.map(|value| (key, value)));
                        prop_assert_eq!(map.touch(&key, at(0)).copied(), held);
                    }
                    2 => prop_assert_eq!(map.remove(&key), held),
                    _ => prop_assert_eq!(map.pop_oldest(), (!list.is_empty()).then(|| list.remove(0))),
                }
                let entries = || map.iter().map(|(&key, &value)| (key, value));
                prop_assert!(entries().eq(list.iter().copied()) && entries().rev().eq(list.iter().rev().copied()));
                prop_assert_eq!(map.len(), list.len());
            }
        }
    }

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
    fn steady_use_keeps_an_entry_though_little_of_it_counts() {
        let mut map = BoundedMap::new(2, Duration::from_secs(10));
        assert_eq!(map.insert('a', 1, at(0)), None);
        for step in 0..=2000 {
            assert_eq!(map.touch_coarsely(&'a', Duration::from_millis(10 * step).into()), Some(&mut 1));
        }
        assert_eq!((map.pop_expired(at(30)), map.pop_expired(at(31))), (None, Some(('a', 1))));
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

//! From keys to the slots of those who hold them.
//!
//! It has some twenty entries for each subscriber, which makes it the largest table and the one least often in the
//! cache. So an entry is eight bytes, found with one read from memory, and holds only part of its key's hash: the
//! caller checks a candidate against the subscriber. It grows in small parts, so that capture never waits for it.

use std::hash::BuildHasher;

use super::key::Key;

const PARTS: usize = 256;
const FEWEST_PLACES: usize = 16;

pub struct Index {
    parts: Box<[Part; PARTS]>,
    /// Keys are digests that anyone can compute, and so could be made to collide.
    hasher: foldhash::quality::RandomState,
}

/// Where a key belongs.
#[derive(Clone, Copy)]
pub struct Spot {
    part: u8,
    /// Never that of `Entry::EMPTY`.
    tag: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Entry {
    tag: u32,
    slot: u32,
}

impl Entry {
    const EMPTY: Self = Self { tag: 0, slot: 0 };
}

/// Open addressing with linear probing. At least a quarter of the places are empty, so every probe ends.
struct Part {
    places: Box<[Entry]>,
    taken: usize,
}

impl Index {
    pub fn new() -> Self {
        // Parts of unequal size grow at different times, so the room that one gives up is used before the next does.
        let parts = std::array::from_fn(|number| Part::new(FEWEST_PLACES + FEWEST_PLACES * number / PARTS));
        Self { parts: Box::new(parts), hasher: Default::default() }
    }

    #[inline]
    pub fn spot(&self, key: Key) -> Spot {
        let hash = self.hasher.hash_one(key);
        Spot { part: hash as u8, tag: (hash >> 32) as u32 | 1 }
    }

    /// The first answer of `check`, which is asked of each slot that may hold the key.
    #[inline]
    pub fn find<T>(&self, spot: Spot, mut check: impl FnMut(u32) -> Option<T>) -> Option<T> {
        let part = &self.parts[usize::from(spot.part)];
        let mut place = part.home(spot.tag);
        loop {
            match part.places[place] {
                Entry { tag: 0, .. } => return None,
                Entry { tag, slot }
                    if tag == spot.tag
                        && let Some(found) = check(slot) =>
                {
                    return Some(found);
                }
                _ => place = part.after(place),
            }
        }
    }

    #[inline]
    pub fn insert(&mut self, spot: Spot, slot: u32) {
        let part = &mut self.parts[usize::from(spot.part)];
        if 4 * (part.taken + 1) > 3 * part.places.len() {
            part.grow();
        }
        part.insert(Entry { tag: spot.tag, slot });
    }

    /// Two keys of one slot may have the same spot. Their entries are then equal, and either may go.
    pub fn remove(&mut self, spot: Spot, slot: u32) {
        self.parts[usize::from(spot.part)].remove(Entry { tag: spot.tag, slot });
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.parts.iter().map(|part| part.taken).sum()
    }
}

impl Part {
    fn new(places: usize) -> Self {
        Self { places: vec![Entry::EMPTY; places].into(), taken: 0 }
    }

    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.places.len() as u64) >> u32::BITS) as usize
    }

    fn after(&self, place: usize) -> usize {
        if place + 1 == self.places.len() { 0 } else { place + 1 }
    }

    #[inline]
    fn insert(&mut self, entry: Entry) {
        let mut place = self.home(entry.tag);
        while self.places[place].tag != 0 {
            place = self.after(place);
        }
        self.places[place] = entry;
        self.taken += 1;
    }

    fn remove(&mut self, entry: Entry) {
        let mut hole = self.home(entry.tag);
        while self.places[hole] != entry {
            if self.places[hole].tag == 0 {
                return;
            }
            hole = self.after(hole);
        }
        // Each later entry of the run moves back, unless its home lies after the hole.
        let mut place = self.after(hole);
        while let later @ Entry { tag: 1.., .. } = self.places[place] {
            if place.wrapping_sub(self.home(later.tag)) >= place.wrapping_sub(hole) {
                (self.places[hole], hole) = (later, place);
            }
            place = self.after(place);
        }
        self.places[hole] = Entry::EMPTY;
        self.taken -= 1;
    }

    /// A small part doubles. A large one grows by a sixth, since its spare room counts.
    #[cold]
    fn grow(&mut self) {
        let places = self.places.len();
        let old = std::mem::replace(self, Self::new(places + if places < 2048 { places } else { places / 6 }));
        old.places.iter().filter(|entry| entry.tag != 0).for_each(|&entry| self.insert(entry));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        /// The tags crowd one part, and runs wrap round its end.
        #[test]
        fn it_finds_what_a_list_would(steps in prop::collection::vec((any::<bool>(), 0..24u32, 0..3u32), 0..200)) {
            let spot = |number: u32| Spot { part: 0, tag: (number << 26).wrapping_sub(12 << 26) | 1 };
            let (mut index, mut list) = (Index::new(), Vec::new());
            for (is_added, number, slot) in steps {
                if is_added {
                    index.insert(spot(number), slot);
                    list.push((number, slot));
                } else {
                    index.remove(spot(number), slot);
                    list.iter().position(|&held| held == (number, slot)).map(|place| list.remove(place));
                }
                let mut found = Vec::new();
                for number in 0..24 {
                    index.find(spot(number), |slot| -> Option<()> {
                        found.push((number, slot));
                        None
                    });
                }
                found.sort_unstable();
                list.sort_unstable();
                prop_assert_eq!((&found, index.len()), (&list, list.len()));
            }
        }
    }
}

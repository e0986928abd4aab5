//! The memory that all capability tables share. A few bytes of networks and slices multiply into many entries.

use std::cell::Cell;
use std::rc::Rc;

/// Pairs of a network and a slice. Sixteen AMFs in sets of their own, with 1024 slices each.
const MOST_IN_ONE: usize = 20_000;
/// A hundred thousand RAN nodes, each with four AMFs of ten slices.
const MOST_IN_ALL: usize = 5_000_000;

#[derive(Default)]
pub struct Room {
    taken: Rc<Cell<usize>>,
    /// A table found no room, and that is yet to be counted.
    pub refused: bool,
}

/// A table's entries. They count until the last access that is judged by the table has ended.
#[derive(Debug)]
pub struct Share {
    taken: Rc<Cell<usize>>,
    entries: usize,
}

impl Room {
    pub fn take(&mut self, entries: usize) -> Option<Share> {
        if entries > MOST_IN_ONE || self.taken.get() + entries > MOST_IN_ALL {
            self.refused = true;
            return None;
        }
        self.taken.update(|taken| taken + entries);
        Some(Share { taken: Rc::clone(&self.taken), entries })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.taken.update(|taken| taken - self.entries);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_is_dropped_makes_room_for_another() {
        let mut room = Room::default();
        let mut shares: Vec<_> = std::iter::from_fn(|| room.take(MOST_IN_ONE)).collect();
        assert_eq!((shares.len(), room.refused), (MOST_IN_ALL / MOST_IN_ONE, true));
        shares.pop();
        assert!(room.take(MOST_IN_ONE).is_some());
    }
}

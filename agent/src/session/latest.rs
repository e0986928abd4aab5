//! A subscriber's own lists keep their latest few entries.

use crate::domain::List;

/// How many of its latest numbers, addresses, radio connections and calls a subscriber's record keeps.
const REMEMBERED: usize = 8;

/// How many entries have made way for later ones, since the store last added them to its total.
#[derive(Debug, Default)]
pub struct Superseded(u16);

impl Superseded {
    pub fn add(&mut self, entries: u16) {
        self.0 = self.0.saturating_add(entries);
    }

    pub fn take(&mut self) -> u16 {
        std::mem::take(&mut self.0)
    }
}

/// The list grows one place at a time, because most hold one item and there are millions.
pub fn remember<T, const N: usize>(latest: &mut List<T, N>, item: T, superseded: &mut Superseded) {
    if latest.len() == REMEMBERED {
        latest.remove(0);
        superseded.add(1);
    }
    latest.reserve_exact(1);
    latest.push(item);
}

//! The earliest packet time in the rounds that came after any given one.

use std::collections::VecDeque;

use crate::domain::Timestamp;

/// A day of a sidecar that is always late. Past this the oldest go, which no mark still points to.
const MOST: usize = 1 << 20;

/// Sequence numbers and times, both rising: a round hides those before it that began later.
#[derive(Default)]
pub struct Earliest(VecDeque<(u64, Timestamp)>);

impl Earliest {
    pub fn push(&mut self, sequence: u64, from: Timestamp) {
        while self.0.pop_back_if(|(_, before)| *before >= from).is_some() {}
        if self.0.len() == MOST {
            self.0.pop_front();
        }
        self.0.push_back((sequence, from));
    }

    pub fn after(&self, seen: u64) -> Option<Timestamp> {
        self.0.get(self.0.partition_point(|&(sequence, _)| sequence <= seen)).map(|&(_, from)| from)
    }
}

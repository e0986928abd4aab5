//! The one timer mechanism. It runs on packet time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::domain::Timestamp;
use crate::session::SubscriberId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timer {
    pub due: Timestamp,
    /// Timers that are due together fire in the order in which they were set.
    order: u64,
    /// Follows merges. The timer of a subscriber who has been evicted does not fire.
    pub subscriber: Option<SubscriberId>,
    /// The engine's own note of what this is for.
    pub token: u64,
}

pub struct Timers {
    capacity: usize,
    heap: BinaryHeap<Reverse<(Timer, usize)>>,
    set: u64,
}

impl Timers {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, heap: BinaryHeap::new(), set: 0 }
    }

    /// False if there is no room. What the timer would have found is then never reported.
    pub fn set(&mut self, engine: usize, due: Timestamp, subscriber: Option<SubscriberId>, token: u64) -> bool {
        let has_room = self.heap.len() < self.capacity;
        if has_room {
            self.set += 1;
            self.heap.push(Reverse((Timer { due, order: self.set, subscriber, token }, engine)));
        }
        has_room
    }

    /// A message that comes at the very deadline is in time.
    pub fn is_due(&self, now: Timestamp) -> bool {
        self.heap.peek().is_some_and(|Reverse((timer, _))| timer.due < now)
    }

    pub fn pop_due(&mut self, now: Timestamp) -> Option<(usize, Timer)> {
        self.is_due(now).then_some(())?;
        self.heap.pop().map(|Reverse((timer, engine))| (engine, timer))
    }
}

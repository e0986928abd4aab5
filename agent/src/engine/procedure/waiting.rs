//! The requests whose window is running, oldest first.
//!
//! Every request passes through here, so it allocates nothing and hashes nothing: a queue, in which each entry
//! also points to the one before it of the same subscriber.

use std::collections::VecDeque;

use super::wait::Wait;
use crate::domain::{List, Timestamp};
use crate::session::{Sessions, SubscriberId};

/// One silent peer keeps a whole window of requests here: ten seconds at 200,000 a second.
const MOST_WAITING: usize = 2_000_000;
/// A subscriber's procedure, with all that it sets off, takes fewer requests.
const MOST_OF_ONE: usize = 24;
/// How many requests may come between one that a node takes and one that it sends on because of it.
const MOST_BETWEEN: usize = 64;

/// Counts entries from 1, so 0 is nowhere.
pub type Place = u64;

struct Entry {
    wait: Wait,
    queued: Timestamp,
    earlier: Place,
}

#[derive(Default)]
pub struct Waiting {
    entries: VecDeque<Entry>,
    gone: u64,
    /// By `SubscriberId::index`.
    latest: Vec<Place>,
}

impl Waiting {
    /// False if there is no room.
    pub fn push(&mut self, wait: Wait, now: Timestamp, sessions: &Sessions) -> bool {
        self.drop_answered(sessions);
        if self.entries.len() >= MOST_WAITING {
            return false;
        }
        let place = self.gone + self.entries.len() as u64 + 1;
        let earlier = wait.subscriber.map_or(0, |id| std::mem::replace(self.latest_mut(id), place));
        let queued = self.entries.back().map_or(now, |last| last.queued.max(now));
        self.entries.push_back(Entry { wait, queued, earlier });
        true
    }

    /// From the front only: the others follow when their turn comes.
    pub fn drop_answered(&mut self, sessions: &Sessions) {
        while self.entries.front().is_some_and(|entry| entry.wait.request(sessions).is_none()) {
            self.pop();
        }
    }

    /// When the oldest was queued.
    pub fn oldest(&self) -> Option<Timestamp> {
        self.entries.front().map(|entry| entry.queued)
    }

    pub fn pop(&mut self) -> Option<Wait> {
        let entry = self.entries.pop_front()?;
        self.gone += 1;
        Some(entry.wait)
    }

    pub fn get_mut(&mut self, place: Place) -> Option<&mut Wait> {
        self.entry(place).map(|entry| &mut entry.wait)
    }

    /// The latest first. One for which `visit` gives false has been answered, and is not visited again.
    pub fn each_of(&mut self, subscriber: SubscriberId, mut visit: impl FnMut(Place, &mut Wait) -> bool) {
        let (mut later, mut place) = (0, self.latest.get(subscriber.index()).copied().unwrap_or(0));
        for _ in 0..MOST_OF_ONE {
            let Some(entry) = self.entry(place) else { return };
            let earlier = entry.earlier;
            if visit(place, &mut entry.wait) {
                later = place;
            } else if let Some(later) = self.entry(later) {
                later.earlier = earlier;
            } else {
                *self.latest_mut(subscriber) = earlier;
            }
            place = earlier;
        }
    }

    pub fn places_of(&mut self, subscriber: SubscriberId) -> List<Place, 8> {
        let mut places = List::new();
        self.each_of(subscriber, |place, _| {
            places.push(place);
            true
        });
        places
    }

    /// The first few that were queued between two times.
    pub fn between(&self, from: Timestamp, until: Timestamp) -> impl Iterator<Item = (Place, &Wait)> {
        let first = self.entries.partition_point(|entry| entry.queued < from);
        let places = self.gone + first as u64 + 1..;
        let entries = self.entries.range(first..).take(MOST_BETWEEN).take_while(move |entry| entry.queued <= until);
        places.zip(entries.map(|entry| &entry.wait))
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        let Some(&last) = self.places_of(from).last() else { return self.forget(from) };
        let first = std::mem::take(self.latest_mut(from));
        let theirs = std::mem::replace(self.latest_mut(into), first);
        if let Some(entry) = self.entry(last) {
            entry.earlier = theirs;
        }
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        if let Some(latest) = self.latest.get_mut(subscriber.index()) {
            *latest = 0;
        }
    }

    fn entry(&mut self, place: Place) -> Option<&mut Entry> {
        self.entries.get_mut(usize::try_from(place.wrapping_sub(self.gone + 1)).ok()?)
    }

    fn latest_mut(&mut self, subscriber: SubscriberId) -> &mut Place {
        if self.latest.len() <= subscriber.index() {
            self.latest.resize(subscriber.index() + 1, 0);
        }
        &mut self.latest[subscriber.index()]
    }
}

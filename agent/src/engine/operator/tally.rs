//! "More than N within T".

use std::collections::VecDeque;
use std::time::Duration;

use super::spec::{MoreThan, Per};
use crate::domain::{BoundedMap, FrameNumber, Timestamp};
use crate::session::{Seen, SubscriberId};

/// For one rule: the subscribers that it counts for at once, and the messages that it remembers (64 MB).
const MOST_TALLIES: usize = 500_000;
const MOST_COUNTED: usize = 4_000_000;
/// Enough to show the pattern in Wireshark.
const MOST_FRAMES: usize = 32;

#[derive(Default)]
struct Tally {
    /// The latest last, and at most one more than the limit.
    counted: VecDeque<(Timestamp, FrameNumber)>,
    reported: Option<Timestamp>,
}

pub struct Tallies {
    limit: usize,
    within: Duration,
    per: Per,
    tallies: BoundedMap<Option<SubscriberId>, Tally>,
    /// The messages in all tallies.
    counted: usize,
}

impl Tallies {
    pub fn new(spec: &MoreThan) -> Self {
        let (limit, within) = (*spec.count.get_ref(), spec.within.0);
        Self { limit, within, per: spec.per, tallies: BoundedMap::new(usize::MAX, within), counted: 0 }
    }

    /// Counts a message. Once in a window, if there are too many, it gives whose they are and the latest frames.
    ///
    /// Call `trim` afterwards.
    pub fn count(&mut self, seen: &Seen<'_>, now: Timestamp) -> Option<(Option<SubscriberId>, Vec<FrameNumber>)> {
        let who = match self.per {
            Per::Subscriber => Some(seen.subscriber?.id),
            Per::Network => None,
        };
        while let Some((_, expired)) = self.tallies.pop_expired(now) {
            self.counted -= expired.counted.len();
        }
        let mut tally = self.take(who);
        let is_recent = |time: Timestamp| now.since(time) <= self.within;
        while tally.counted.len() > self.limit || tally.counted.front().is_some_and(|&(time, _)| !is_recent(time)) {
            tally.counted.pop_front();
        }
        tally.counted.push_back((now, seen.message.origin.frame));
        let is_news = tally.counted.len() > self.limit && !tally.reported.is_some_and(is_recent);
        let frames = is_news.then(|| {
            tally.reported = Some(now);
            tally.counted.iter().rev().take(MOST_FRAMES).map(|&(_, frame)| frame).collect()
        });
        self.put(who, tally);
        Some((who, frames?))
    }

    /// Keeps within the bounds. False if the quietest subscribers had to go for that.
    pub fn trim(&mut self) -> bool {
        let mut had_room = true;
        while (self.counted > MOST_COUNTED || self.tallies.len() > MOST_TALLIES)
            && let Some((_, oldest)) = self.tallies.pop_oldest()
        {
            self.counted -= oldest.counted.len();
            had_room = false;
        }
        had_room
    }

    pub fn merge(&mut self, from: SubscriberId, into: SubscriberId) {
        let (mut tally, known) = (self.take(Some(from)), self.take(Some(into)));
        tally.counted.extend(known.counted);
        tally.counted.make_contiguous().sort();
        tally.counted.drain(..tally.counted.len().saturating_sub(self.limit + 1));
        tally.reported = tally.reported.max(known.reported);
        self.put(Some(into), tally);
    }

    pub fn forget(&mut self, subscriber: SubscriberId) {
        self.take(Some(subscriber));
    }

    fn take(&mut self, who: Option<SubscriberId>) -> Tally {
        let tally = self.tallies.remove(&who).unwrap_or_default();
        self.counted -= tally.counted.len();
        tally
    }

    fn put(&mut self, who: Option<SubscriberId>, tally: Tally) {
        if let Some(&(latest, _)) = tally.counted.back() {
            self.counted += tally.counted.len();
            // The map itself sheds nothing: `trim` does.
            let _ = self.tallies.insert(who, tally, latest);
        }
    }
}

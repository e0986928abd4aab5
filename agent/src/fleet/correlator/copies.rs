//! Tells a message that two sidecars saw from one that was sent twice.

use std::time::Duration;

use super::links::Local;
use super::share::Attributed;
use crate::domain::{BoundedMap, Digest, List, Timestamp};
use crate::fleet::wire::SourceId;

/// Two seconds of the most that a correlator can take.
const MOST_MESSAGES: usize = 1 << 21;
/// Equal messages that one sidecar sees within the window, such as the carriers of a UE's NAS.
const MOST_ALIKE: usize = 16;
const MOST_TAPS: usize = 8;

pub struct Sighting {
    time: Timestamp,
    pub local: Local,
    pub attributed: Attributed,
    /// The other sidecars that have shown it.
    also: List<SourceId, 2>,
}

/// Each sidecar has removed its own duplicates, so its nth sighting of a message is every other's nth.
pub struct Copies {
    window: Duration,
    sightings: BoundedMap<Digest, List<Sighting, 1>>,
}

impl Copies {
    pub fn new(window: Duration) -> Self {
        Self { window, sightings: BoundedMap::new(MOST_MESSAGES, window) }
    }

    /// The sighting of which this is a copy.
    pub fn original(&mut self, message: Digest, source: SourceId, time: Timestamp) -> Option<&Sighting> {
        let window = self.window;
        let sighting = self.sightings.get_mut(&message)?.iter_mut().find(|it| {
            it.local.0 != source && !it.also.contains(&source) && time.since(it.time).max(it.time.since(time)) <= window
        })?;
        if sighting.also.len() < MOST_TAPS {
            sighting.also.push(source);
        }
        Some(sighting)
    }

    /// False if another message had to be forgotten early.
    pub fn remember(
        &mut self,
        message: Digest,
        local: Local,
        attributed: Attributed,
        time: Timestamp,
        now: Timestamp,
    ) -> bool {
        while self.sightings.pop_expired(now).is_some() {}
        let sighting = Sighting { time, local, attributed, also: List::new() };
        match self.sightings.touch(&message, now) {
            Some(alike) => {
                if alike.len() == MOST_ALIKE {
                    alike.remove(0);
                }
                alike.push(sighting);
                true
            }
            None => self.sightings.insert(message, List::from_buf([sighting]), now).is_none(),
        }
    }
}

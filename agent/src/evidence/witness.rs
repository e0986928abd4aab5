//! Notes how well the capture saw each link, since an excerpt leaves out the frames that show it.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use super::event::Sighting;
use crate::capture::Note;
use crate::domain::{BoundedMap, ConnectionId, Protocol, Timestamp};
use crate::session::SILENCE;

/// A link that is forgotten is not vouched for.
const MOST_LINKS: usize = 1 << 18;
/// After each of the subscriber's messages a link is noted this often at first, and then ever more seldom.
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
const THINNING: u32 = 8;
/// Loss is noted once within this time, unless a message of the subscriber lies between.
const SAME_LOSS: Duration = Duration::from_millis(100);

/// One of the subscriber's links, or any other of a protocol, or anywhere.
type Place = (Option<Protocol>, Option<[SocketAddr; 2]>);

#[derive(Clone, Copy)]
struct Link {
    protocol: Protocol,
    /// By direction.
    heard: [Option<Timestamp>; 2],
    /// Known once the subscriber has used it.
    ends: Option<[SocketAddr; 2]>,
}

pub struct Witness {
    links: BoundedMap<ConnectionId, Link>,
    /// The time of the subscriber's latest message, and what has been noted since then.
    active: Option<Timestamp>,
    heard: HashMap<Place, Timestamp>,
    lost: HashMap<Place, Timestamp>,
}

impl Default for Witness {
    fn default() -> Self {
        Self { links: BoundedMap::new(MOST_LINKS, SILENCE), active: None, heard: HashMap::new(), lost: HashMap::new() }
    }
}

impl Witness {
    /// `ends` is given for a message of the subscriber.
    pub fn hear(&mut self, sighting: Sighting, ends: Option<[SocketAddr; 2]>, now: Timestamp) -> Option<Note> {
        let protocol = sighting.protocol?;
        let fresh = || Link { protocol, heard: [None; 2], ends: None };
        let link = self.links.get_or_insert_with(sighting.connection, now, fresh);
        link.heard[usize::from(sighting.forward)] = Some(now);
        if ends.is_some() {
            (link.ends, self.active) = (ends, Some(now));
            self.heard.clear();
            self.lost.clear();
        }
        let is_two_way = link.heard[usize::from(!sighting.forward)].is_some_and(|heard| now.since(heard) < SILENCE);
        let interval = SHORTEST_INTERVAL.max(now.since(self.active?) / THINNING);
        // The subscriber's own message does not count, since a link must be heard after a request to vouch for it.
        let is_new = ends.is_some() || is_due(&mut self.heard, (Some(protocol), link.ends), interval, now);
        (is_two_way && is_new).then(|| Note::Heard { time: now.0, protocol: protocol.key().into(), ends: link.ends })
    }

    pub fn lose(&mut self, sighting: Option<Sighting>, now: Timestamp) -> Option<Note> {
        let place = match sighting {
            Some(Sighting { connection, protocol, .. }) => {
                let link = self.links.get(&connection);
                (Some(protocol.or(link.map(|link| link.protocol))?), link.and_then(|link| link.ends))
            }
            None => (None, None),
        };
        let interval = SAME_LOSS.max(now.since(self.active?) / THINNING);
        let protocol = place.0.map(|protocol| protocol.key().into());
        is_due(&mut self.lost, place, interval, now).then_some(Note::Lost { time: now.0, protocol, ends: place.1 })
    }
}

fn is_due(noted: &mut HashMap<Place, Timestamp>, place: Place, interval: Duration, now: Timestamp) -> bool {
    let is_due = noted.get(&place).is_none_or(|&last| now.since(last) >= interval);
    if is_due {
        noted.insert(place, now);
    }
    is_due
}

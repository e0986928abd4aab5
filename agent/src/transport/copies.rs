//! Tells a packet that was captured twice from one that was sent twice.

use std::time::Duration;

use super::PayloadSink;
use crate::domain::{BoundedMap, Digest, List, Notice, Table, Timestamp};

/// Equal packets this close are one. It covers a queue or a backhaul between two points of capture, and is half
/// of the shortest retransmission timer in use, a SIP T1 of 100 ms.
pub const WINDOW: Duration = Duration::from_millis(50);
/// The same for packets that also have an equal IP identification, which a sender changes when it repeats itself.
/// It stays below the standard SIP T1, for senders that never change it.
pub const WINDOW_WITH_ID: Duration = Duration::from_millis(250);

/// A capture of several interfaces is written in batches, so a copy can lie this far from its original in the file.
const LIFETIME: Duration = Duration::from_secs(2);
/// The longer window at half a million datagrams a second.
const MAX_PACKETS: usize = 1 << 17;
/// SIP sends a request three times within the lifetime.
const SENDINGS: usize = 3;

pub struct Copies {
    sent: BoundedMap<Digest, List<Timestamp, SENDINGS>>,
}

impl Copies {
    pub fn new() -> Self {
        Self { sent: BoundedMap::new(MAX_PACKETS, LIFETIME) }
    }

    /// Whether `packet` was seen within `window` of `time`, before or after. If not, it is remembered.
    pub fn is_copy(
        &mut self,
        packet: Digest,
        time: Timestamp,
        window: Duration,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) -> bool {
        let is_near = |times: &[Timestamp]| times.iter().any(|&seen| apart(seen, time) <= window);
        if let Some(times) = self.sent.touch(&packet, now) {
            if is_near(times) {
                return true;
            }
            if times.len() == SENDINGS {
                times.remove(0);
            }
            times.push(time);
        } else if let Some((_, times)) = self.sent.insert(packet, List::from_slice(&[time]), now)
            && is_near(&times)
        {
            sink.handle_notice(Notice::Shed(Table("recent-datagrams")));
        }
        false
    }

    pub fn handle_time(&mut self, now: Timestamp) {
        while self.sent.pop_expired(now).is_some() {}
    }
}

/// The distance between two times, since a capture's clock may step back.
pub fn apart(one: Timestamp, other: Timestamp) -> Duration {
    Duration::from_nanos(one.0.abs_diff(other.0))
}

//! Tells a packet that was captured twice from one that was sent twice.

use std::hash::BuildHasher;
use std::time::Duration;

use hashbrown::HashTable;

use super::PayloadSink;
use crate::domain::{Digest, Notice, Table, Timestamp};

/// Equal packets this close are one. It covers a queue or a backhaul between two points of capture, and is half
/// of the shortest retransmission timer in use, a SIP T1 of 100 ms.
pub const WINDOW: Duration = Duration::from_millis(50);
/// The same for packets that also have an equal IP identification, which a sender changes when it repeats itself.
/// It stays below the standard SIP T1, for senders that never change it.
pub const WINDOW_WITH_ID: Duration = Duration::from_millis(250);

/// Packets are remembered by the period of their time: 2^28 ns, which is just over the longer window.
const PERIOD_BITS: u32 = 28;
/// A capture of several interfaces is written in batches, so a copy can lie two seconds from its original in the file.
const PERIODS: usize = 8;
/// In one period: over 400,000 datagrams a second.
const MAX_PACKETS: usize = 110_000;

/// A table for each period keeps those in use small enough for the cache, and expires them all at once.
#[derive(Default)]
pub struct Copies {
    periods: [Period; PERIODS],
    hasher: foldhash::fast::RandomState,
}

#[derive(Default)]
struct Period {
    number: u64,
    sent: HashTable<(Digest, Timestamp)>,
}

impl Copies {
    /// Whether `packet` was seen within `window` of `time`, before or after. If not, it is remembered.
    pub fn is_copy(&mut self, packet: Digest, time: Timestamp, window: Duration, sink: &mut impl PayloadSink) -> bool {
        let (hash, near) = (self.hasher.hash_one(packet), time - window..=time + window);
        let holds_it = |number: u64| {
            let period = &self.periods[number as usize % PERIODS];
            period.number == number
                && period.sent.find(hash, |sent| sent.0 == packet && near.contains(&sent.1)).is_some()
        };
        if (near.start().0 >> PERIOD_BITS..(near.end().0 >> PERIOD_BITS) + 1).any(holds_it) {
            return true;
        }
        let number = time.0 >> PERIOD_BITS;
        let period = &mut self.periods[number as usize % PERIODS];
        if number < period.number {
            // The start of a datagram that never became whole is read seconds after it came.
            return false;
        }
        if number > period.number {
            period.begin(number);
        } else if period.sent.len() == MAX_PACKETS {
            period.sent.drain().for_each(|_| sink.handle_notice(Notice::Shed(Table("recent-datagrams"))));
        }
        period.sent.insert_unique(hash, (packet, time), |sent| self.hasher.hash_one(sent.0));
        false
    }
}

impl Period {
    fn begin(&mut self, number: u64) {
        // Clearing takes time in proportion to the room, so that must follow the traffic down.
        if self.sent.capacity() > 64 + 4 * self.sent.len() {
            self.sent = HashTable::new();
        }
        self.sent.clear();
        self.number = number;
    }
}

/// The distance between two times, since a capture's clock may step back.
pub fn apart(one: Timestamp, other: Timestamp) -> Duration {
    Duration::from_nanos(one.0.abs_diff(other.0))
}

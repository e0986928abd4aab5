//! Joins the fragments of SCTP messages, which may come in any order.

use std::time::Duration;

use super::chunk::Data;
use crate::domain::{BoundedMap, ConnectionId, Notice, Origin, Protocol, Table, Timestamp, Undecoded};
use crate::transport::{Dependency, PayloadSink};

/// The longest that SCTP waits before it retransmits (RTO.Max).
const LIFETIME: Duration = Duration::from_secs(60);
/// Fragments wait only while their message is in flight, or after a loss.
const MAX_FRAGMENTS: usize = 1 << 16;
const MAX_BYTES: usize = 32 << 20;
/// Several times the largest radio capability or subscription profile.
const MAX_MESSAGE: usize = 1 << 20;

/// The fragments of a message have consecutive places.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    connection: ConnectionId,
    forward: bool,
    /// I-DATA numbers fragments within their message; DATA by TSN alone.
    message: Option<u64>,
    index: u64,
}

struct Fragment {
    begins: bool,
    ends: bool,
    ppid: u32,
    bytes: Vec<u8>,
    origin: Origin,
    protocol: Option<Protocol>,
}

pub struct Message {
    pub ppid: u32,
    pub bytes: Vec<u8>,
}

pub struct Reassembly {
    fragments: BoundedMap<Place, Fragment>,
    bytes: usize,
}

impl Reassembly {
    pub fn new() -> Self {
        Self { fragments: BoundedMap::new(MAX_FRAGMENTS, LIFETIME), bytes: 0 }
    }

    /// Takes a fragment with its extended TSN, and returns the message if that completes it.
    pub fn add(
        &mut self,
        data: &Data<'_>,
        tsn: u64,
        origin: Origin,
        protocol: Option<Protocol>,
        now: Timestamp,
        sink: &mut impl PayloadSink,
    ) -> Option<Message> {
        let (message, index) = data.interleaved.map_or((None, tsn), |(message, part)| (Some(message), part.into()));
        let place = Place { connection: origin.connection, forward: origin.forward, message, index };
        let Data { begins, ends, ppid, .. } = *data;
        let fragment = Fragment { begins, ends, ppid, bytes: data.payload.bytes.to_vec(), origin, protocol };
        // Another fragment in the same place spoils the message. Keeping its neighbours would search them anew each time.
        if let Some(rival) = self.fragments.remove(&place) {
            self.give_up((place, rival), sink);
        }
        self.bytes += fragment.bytes.len();
        let mut shed = self.fragments.insert(place, fragment, now);
        while let Some(oldest) =
            shed.take().or_else(|| (self.bytes > MAX_BYTES).then(|| self.fragments.pop_oldest())?)
        {
            sink.handle_notice(Notice::Shed(Table("sctp-fragments")));
            self.give_up(oldest, sink);
        }

        let (first, last) = self.extent(place)?;
        let mut parts = (first..=last).filter_map(|index| self.take(Place { index, ..place })).inspect(|part| {
            sink.handle_dependency(Dependency::Part { frame: origin.frame, other: part.origin.frame });
        });
        let Fragment { ppid, mut bytes, .. } = parts.next()?;
        parts.for_each(|part| bytes.extend(part.bytes));
        if bytes.len() > MAX_MESSAGE {
            sink.handle_notice(Notice::Undecoded { reason: Undecoded::TooLarge, protocol, origin: Some(origin) });
            return None;
        }
        Some(Message { ppid, bytes })
    }

    pub fn handle_time(&mut self, now: Timestamp, sink: &mut impl PayloadSink) {
        while let Some(expired) = self.fragments.pop_expired(now) {
            self.give_up(expired, sink);
        }
    }

    pub fn finish(&mut self, sink: &mut impl PayloadSink) {
        while let Some(oldest) = self.fragments.pop_oldest() {
            self.give_up(oldest, sink);
        }
    }

    /// The first and last index of the message around `place`, if it is whole. The search goes both ways in step
    /// and stops at the nearest hole, so no order of arrival makes it quadratic.
    fn extent(&self, place: Place) -> Option<(u64, u64)> {
        let at = |index| self.fragments.get(&Place { index, ..place });
        let (mut first, mut last) = (place.index, place.index);
        let (mut begins, mut ends) = at(place.index).map(|fragment| (fragment.begins, fragment.ends))?;
        while !(begins && ends) {
            if !begins {
                first = first.checked_sub(1)?;
                begins = at(first).filter(|fragment| !fragment.ends)?.begins;
            }
            if !ends {
                last += 1;
                ends = at(last).filter(|fragment| !fragment.begins)?.ends;
            }
        }
        Some((first, last))
    }

    fn take(&mut self, place: Place) -> Option<Fragment> {
        self.fragments.remove(&place).inspect(|fragment| self.bytes -= fragment.bytes.len())
    }

    /// Counts a fragment that has left the table, and with it its neighbours in the same message.
    fn give_up(&mut self, (place, fragment): (Place, Fragment), sink: &mut impl PayloadSink) {
        self.bytes -= fragment.bytes.len();
        let (mut index, mut ends) = (place.index, fragment.ends);
        while !ends && let Some(next) = self.take_unless(Place { index: index + 1, ..place }, |next| next.begins) {
            (index, ends) = (index + 1, next.ends);
        }
        let (mut index, mut begins) = (place.index, fragment.begins);
        while !begins
            && index > 0
            && let Some(previous) = self.take_unless(Place { index: index - 1, ..place }, |previous| previous.ends)
        {
            (index, begins) = (index - 1, previous.begins);
        }
        let Fragment { protocol, origin, .. } = fragment;
        sink.handle_notice(Notice::Undecoded { reason: Undecoded::Incomplete, protocol, origin: Some(origin) });
    }

    fn take_unless(&mut self, place: Place, is_foreign: impl Fn(&Fragment) -> bool) -> Option<Fragment> {
        if is_foreign(self.fragments.get(&place)?) { None } else { self.take(place) }
    }
}

//! Works out which network function is at each end of each message.
//!
//! An address does not tell: a node may have several, and a lab may run every function on one. So evidence is
//! gathered for each *seat*, a socket or one end of a connection, and weighed once input has ended.

mod function;
mod gtp;
mod guess;
mod relay;
mod resolve;
mod seat;
mod sip;

pub use crate::message::Function;
pub use resolve::{Cast, Node};
pub use seat::Interface;
pub use sip::own_end;

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use self::seat::{Certainty, Place, SeatId, Seats};
use crate::domain::{BoundedMap, Digest, Protocol, Timestamp};
use crate::message::{Body, Message, Role};
use crate::session::Seen;

/// Requests in flight. What is forgotten here only makes a column's name less sure.
const MOST_REMEMBERED: usize = 50_000;

/// One end of one message.
#[derive(Clone, Copy, Debug)]
pub struct End {
    /// `None` for the subscriber's own UE, and where the capture has no IP layer.
    seat: Option<SeatId>,
    /// What this message alone says.
    guess: Function,
}

/// Where a request lately arrived.
#[derive(Clone, Copy)]
struct Arrival {
    from: End,
    at: End,
    time: Timestamp,
    transaction: Option<Digest>,
}

#[derive(Clone, Copy)]
struct Request {
    ends: [End; 2],
    is_answered: bool,
}

pub struct Roles {
    seats: Seats,
    /// The ends of each request, for its answers.
    requests: BoundedMap<Digest, Request>,
    /// By whatever a later request has in common with one that caused it.
    arrivals: BoundedMap<Digest, Arrival>,
    /// Something other than plain SIP was seen.
    is_mobile: bool,
    has_5gs: bool,
}

impl Default for Roles {
    fn default() -> Self {
        Self {
            seats: Seats::default(),
            requests: BoundedMap::new(MOST_REMEMBERED, Duration::MAX),
            arrivals: BoundedMap::new(MOST_REMEMBERED, Duration::MAX),
            is_mobile: false,
            has_5gs: false,
        }
    }
}

impl Roles {
    /// Learns from the outermost message of a bundle, and gives its sender and its receiver.
    pub fn handle_message(&mut self, seen: &Seen<'_>) -> [End; 2] {
        let message = seen.message;
        self.is_mobile |= message.protocol != Protocol::Sip;
        self.has_5gs |= matches!(message.protocol, Protocol::Ngap | Protocol::Sbi);
        let transaction = transaction(message);
        match transaction.and_then(|id| self.requests.get_mut(&id)) {
            Some(Request { ends: [asker, asked], is_answered }) if is_answer(message) => {
                *is_answered = true;
                return [*asked, *asker];
            }
            Some(request) if seen.repeat => return request.ends,
            _ => {}
        }

        let guesses = guess::ends(message);
        let mut ends = [0, 1].map(|end| End { seat: self.seat(seen, end, guesses[end]), guess: guesses[end] });
        for end in ends {
            self.seats.vote(end.seat, end.guess, Certainty::Sure);
        }
        match &message.body {
            Body::Sip(sip) => self.handle_sip(seen, sip, &mut ends),
            _ if is_answer(message) => {}
            Body::Gtpv2(gtp) => self.handle_gtp(seen, gtp, &mut ends),
            Body::Sbi(sbi) => self.handle_sbi(seen, sbi, ends),
            Body::Diameter(diameter) => self.handle_diameter(message, diameter, ends),
            Body::Ran(ran) => {
                let id = ran.node.as_ref().and_then(|node| node.ran_node);
                if let (Some(id), Some(seat)) = (id, self.seats.get_mut(ends[0].seat)) {
                    seat.instance = id;
                }
            }
            _ => {}
        }
        if let Some(id) = transaction.filter(|_| !is_answer(message)) {
            let _ = self.requests.insert(id, Request { ends, is_answered: false }, message.origin.time);
        }
        ends
    }

    /// Of the sender for 0, and of the receiver for 1.
    fn seat(&mut self, seen: &Seen<'_>, end: usize, guess: Function) -> Option<SeatId> {
        let message = seen.message;
        let origin = &message.origin;
        let socket = [origin.src, origin.dst][end];
        let side = Place::Side(origin.connection, origin.forward == (end == 0));
        let host = Place::Socket(SocketAddr::new(socket.ip(), 0));
        if socket.ip().is_unspecified() {
            return None;
        }
        let own = Interface::Of(message.protocol);
        let (interface, place) = match &message.body {
            Body::Sip(_) if sip::own_end(seen) == Some(end) => return None,
            Body::Sip(_) => (own, Place::Socket(socket)),
            Body::Sbi(_) if is_answer(message) == (end == 0) => (own, Place::Socket(socket)),
            Body::Sbi(_) => (Interface::SbiClient, side),
            Body::Diameter(diameter) => (Interface::Diameter(diameter.application), side),
            Body::Gtpv2(_) | Body::Pfcp(_) => (own, host),
            _ if origin.src == origin.dst => (own, Place::Role(socket, guess)),
            _ => (own, side),
        };
        self.seats.take(interface, place, socket)
    }

    fn note_arrival(&mut self, key: Digest, [from, at]: [End; 2], request: &Message) {
        let (time, transaction) = (request.origin.time, transaction(request));
        let _ = self.arrivals.insert(key, Arrival { from, at, time, transaction }, time);
    }

    fn arrival(&self, key: Digest, now: Timestamp, within: Duration) -> Option<Arrival> {
        self.arrivals.get(&key).copied().filter(|arrival| now.since(arrival.time) <= within)
    }

    /// Only a request that still waits for its answer can be the one that is being passed on.
    fn is_open(&self, arrival: &Arrival) -> bool {
        arrival.transaction.and_then(|id| self.requests.get(&id)).is_some_and(|request| !request.is_answered)
    }

    fn address(&self, end: End) -> Option<IpAddr> {
        end.seat.map(|seat| self.seats.address(seat))
    }
}

fn transaction(message: &Message) -> Option<Digest> {
    // A SIP response may come back over another connection.
    let connection = if message.protocol == Protocol::Sip { 0 } else { message.origin.connection.0 };
    message.transaction.map(|id| id.with(connection))
}

fn is_answer(message: &Message) -> bool {
    matches!(message.role, Role::Answer | Role::Provisional)
}

/// Equal in the messages of one subscriber.
fn about(seen: &Seen<'_>, what: &str) -> Digest {
    Digest::of(what).with(seen.subscriber.map_or(u64::MAX, |subscriber| subscriber.id.index() as u64))
}

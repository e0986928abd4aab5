//! Bundles and notices as bytes.

use std::borrow::Borrow;
use std::net::SocketAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Dictionary, Unreadable, append, take};
use crate::decode::most::BUNDLED;
use crate::domain::{
    ConnectionId, Digest, FlowTraffic, FrameNumber, Imsi, List, Notice, Origin, Protocol, System, Table, Timestamp,
    Tunnel, UeAddress, Undecoded,
};
use crate::message::sip::Party;
use crate::message::{Body, Code, Failure, Message, Role};

/// An item as it is read.
#[derive(Debug)]
pub enum Item {
    /// The messages are in the caller's buffer. The digest is equal wherever the carrier was seen.
    Bundle(Digest),
    Notice(Notice),
    Introduction(Introduction),
}

/// One party to a call, for the correlator of the other.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Introduction {
    pub imsi: Imsi,
    pub addresses: List<UeAddress, 2>,
    pub names: List<Party, 2>,
}

/// Each time is in nanoseconds before the entry's own.
#[derive(Serialize, Deserialize)]
enum Head {
    /// Messages follow to the end of the item.
    Bundle(Place),
    Introduction(Box<Introduction>),
    Gap {
        place: Place,
        protocol: Option<Protocol>,
        since: u64,
    },
    Dropped {
        frames: u32,
        since: u64,
        until: i64,
    },
    Alive(Place, Protocol),
    Closed {
        place: Place,
        protocol: Protocol,
        aborted: bool,
    },
    Undecoded(Undecoded, Option<Protocol>, Option<Place>),
    Shed(u16),
    Flow(FlowTraffic),
}

#[derive(Serialize, Deserialize)]
struct Place {
    age: u64,
    frame: u64,
    src: SocketAddr,
    dst: SocketAddr,
    /// Rotated, since the top bits tell its kind and would make every number a long one.
    connection: u64,
    forward: bool,
    tunnel: Option<Tunnel>,
}

/// Its body follows.
#[derive(Deserialize)]
struct Heading {
    name: u16,
    protocol: Protocol,
    code: Code,
    role: Role,
    transaction: Option<Digest>,
    failures: List<Failure, 1>,
}

fn age(time: Timestamp, now: Timestamp) -> u64 {
    now.0.saturating_sub(time.0)
}

impl Place {
    fn of(origin: &Origin, now: Timestamp) -> Self {
        let &Origin { time, frame, src, dst, connection, forward, tunnel } = origin;
        let connection = connection.0.rotate_left(2);
        Self { age: age(time, now), frame: frame.0, src, dst, connection, forward, tunnel }
    }

    fn origin(self, now: Timestamp) -> Origin {
        let Self { age, frame, src, dst, connection, forward, tunnel } = self;
        let (time, connection) = (now - Duration::from_nanos(age), ConnectionId(connection.rotate_right(2)));
        Origin { time, frame: FrameNumber(frame), src, dst, connection, forward, tunnel }
    }
}

/// `now` is on the time line of the origins. The caller has removed what must not travel.
pub fn write_bundle(
    messages: impl IntoIterator<Item = impl Borrow<Message>>,
    now: Timestamp,
    names: &mut Dictionary,
    out: &mut Vec<u8>,
) {
    for (place, message) in messages.into_iter().take(BUNDLED).enumerate() {
        let Message { origin, protocol, code, name, role, transaction, failures, body } = message.borrow();
        if place == 0 {
            append(&Head::Bundle(Place::of(origin, now)), out);
        }
        append(&(names.place(name), protocol, code, role, transaction, failures, body), out);
    }
}

pub fn write_introduction(introduction: Introduction, out: &mut Vec<u8>) {
    append(&Head::Introduction(Box::new(introduction)), out);
}

pub fn write_notice(notice: &Notice, now: Timestamp, names: &mut Dictionary, out: &mut Vec<u8>) {
    let place = |origin: Origin| Place::of(&origin, now);
    let head = match *notice {
        Notice::Gap { origin, protocol, since } => Head::Gap { place: place(origin), protocol, since: age(since, now) },
        Notice::Dropped { frames, since, until } => Head::Dropped {
            frames: frames.try_into().unwrap_or(u32::MAX),
            since: age(since, now),
            until: now.0.wrapping_sub(until.0).cast_signed(),
        },
        Notice::Alive { origin, protocol } => Head::Alive(place(origin), protocol),
        Notice::Closed { origin, protocol, aborted } => Head::Closed { place: place(origin), protocol, aborted },
        Notice::Undecoded { reason, protocol, origin } => Head::Undecoded(reason, protocol, origin.map(place)),
        Notice::Shed(table) => Head::Shed(names.place(table.0)),
        Notice::Flow(traffic) => Head::Flow(FlowTraffic { time: Timestamp(age(traffic.time, now)), ..traffic }),
    };
    append(&head, out);
}

/// A bundle's messages replace those in `bundle`.
pub fn read_item(
    bytes: &[u8],
    now: Timestamp,
    names: &[&'static str],
    bundle: &mut Vec<Message>,
) -> Result<Item, Unreadable> {
    /// The kernel may report a loss that is ahead of the frames read so far, but not by more than this.
    const LONGEST_LEAD: i64 = 60_000_000_000;
    let before = |age| now - Duration::from_nanos(age);
    let (head, rest) = take(bytes)?;
    Ok(Item::Notice(match head {
        Head::Bundle(place) => return read_bundle(rest, place.origin(now), names, bundle).map(Item::Bundle),
        Head::Introduction(introduction) => return Ok(Item::Introduction(*introduction)),
        Head::Gap { place, protocol, since } => {
            Notice::Gap { origin: place.origin(now), protocol, since: before(since) }
        }
        Head::Dropped { frames, since, until } => Notice::Dropped {
            frames: frames.into(),
            since: before(since),
            until: Timestamp(now.0.saturating_sub_signed(until.max(-LONGEST_LEAD))),
        },
        Head::Alive(place, protocol) => Notice::Alive { origin: place.origin(now), protocol },
        Head::Closed { place, protocol, aborted } => Notice::Closed { origin: place.origin(now), protocol, aborted },
        Head::Undecoded(reason, protocol, place) => {
            Notice::Undecoded { reason, protocol, origin: place.map(|place| place.origin(now)) }
        }
        Head::Shed(table) => Notice::Shed(Table(name(names, table)?)),
        Head::Flow(traffic) => {
            let packets = traffic.packets.min(u32::MAX.into());
            Notice::Flow(FlowTraffic { time: before(traffic.time.0), packets, ..traffic })
        }
    }))
}

fn name(names: &[&'static str], place: u16) -> Result<&'static str, Unreadable> {
    names.get(usize::from(place)).copied().ok_or(Unreadable::Damaged)
}

fn read_bundle(
    mut bytes: &[u8],
    origin: Origin,
    names: &[&'static str],
    bundle: &mut Vec<Message>,
) -> Result<Digest, Unreadable> {
    bundle.clear();
    let mut digest = None;
    while !bytes.is_empty() {
        let (Heading { name: place, protocol, code, role, transaction, failures }, content) = take(bytes)?;
        let (body, rest) = take(content)?;
        let name = name(names, place)?;
        let is_nested = !bundle.is_empty();
        if !fits(protocol, &body) || (is_nested && !protocol.is_nas()) || bundle.len() == BUNDLED {
            return Err(Unreadable::Damaged);
        }
        let message = bundle.push_mut(Message { origin, protocol, code, name, role, transaction, failures, body });
        digest = digest.or_else(|| Some(fingerprint(message, &content[..content.len() - rest.len()])));
        bytes = rest;
    }
    digest.ok_or(Unreadable::Damaged)
}

/// Leaves out what two taps may decode differently: with a transaction to go by, the whole body.
fn fingerprint(message: &Message, body: &[u8]) -> Digest {
    let Origin { src, dst, .. } = message.origin;
    let code = match message.code {
        Code::Number(number) if message.protocol != Protocol::Sbi => number,
        _ => 0,
    };
    let kind = u64::from(code) << 8 | (message.protocol as u64) << 2 | message.role as u64;
    let seed = Digest(kind << 32 ^ u64::from(src.port()) << 16 ^ u64::from(dst.port()));
    let path = seed.address(src.ip()).address(dst.ip());
    message.transaction.map_or_else(|| path.and(body), |transaction| path.with(transaction.0))
}

fn fits(protocol: Protocol, body: &Body) -> bool {
    let by_system = |system, eps, five_gs| if system == System::Eps { eps } else { five_gs };
    protocol
        == match body {
            Body::Ran(ran) => by_system(ran.system, Protocol::S1ap, Protocol::Ngap),
            Body::Nas(nas) => by_system(nas.system, Protocol::NasEps, Protocol::Nas5gs),
            Body::SealedNas(sealed) => by_system(sealed.system, Protocol::NasEps, Protocol::Nas5gs),
            Body::Sgsap(_) => Protocol::Sgsap,
            Body::Diameter(_) => Protocol::Diameter,
            Body::Gtpv2(_) => Protocol::Gtpv2,
            Body::Pfcp(_) => Protocol::Pfcp,
            Body::Sip(_) => Protocol::Sip,
            Body::Sbi(_) => Protocol::Sbi,
        }
}

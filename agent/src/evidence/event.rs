//! What an excerpt must know of an analysis.

use std::net::{IpAddr, SocketAddr};

use crate::domain::{ConnectionId, Digest, FrameNumber, Imsi, Origin, Protocol, Timestamp};
use crate::session::SubscriberId;
use crate::transport::Dependency;

/// Each event but `Frame` happens at the time of the latest `Frame` or `Time`.
#[derive(Clone, Debug)]
pub enum Event {
    /// A frame is about to be read.
    Frame(FrameNumber, Timestamp),
    /// Time has passed without one.
    Time(Timestamp),
    Dependency(Dependency),
    /// A message, or another sign of life.
    Heard(Sighting, Topic),
    /// On one link, or anywhere.
    Lost(Option<Sighting>),
    Merged {
        from: SubscriberId,
        into: SubscriberId,
    },
    Record(Box<Claim>),
}

#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub frame: FrameNumber,
    pub connection: ConnectionId,
    pub forward: bool,
    pub protocol: Option<Protocol>,
}

impl Sighting {
    pub fn of(origin: &Origin, protocol: Option<Protocol>) -> Self {
        Self { frame: origin.frame, connection: origin.connection, forward: origin.forward, protocol }
    }
}

#[derive(Clone, Debug)]
pub enum Topic {
    Subscribers(Box<Parties>),
    /// All who use the link or its RAN node: a setup, an update, a reset or a close.
    Node {
        ran: Option<IpAddr>,
    },
    Nobody,
}

#[derive(Clone, Debug)]
pub struct Parties {
    /// The message's subscriber, and in a call both ends.
    pub ids: [Option<SubscriberId>; 3],
    /// That of the first.
    pub imsi: Option<Imsi>,
    pub ends: [SocketAddr; 2],
    pub ran: Option<IpAddr>,
}

/// A finding or an action.
#[derive(Clone, Debug)]
pub struct Claim {
    pub id: Digest,
    pub name: String,
    pub time: Timestamp,
    pub is_alert: bool,
    pub subscriber: Option<SubscriberId>,
    pub imsi: Option<Imsi>,
    pub frames: Vec<FrameNumber>,
    /// For each of its frames.
    pub comment: String,
}

impl Event {
    /// The memory that it takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Heard(_, Topic::Subscribers(_)) => size_of::<Parties>(),
                Self::Record(claim) => size_of::<Claim>() + claim.comment.len() + size_of_val(&claim.frames[..]),
                _ => 0,
            }
    }
}

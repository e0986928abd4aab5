//! How one direction of a connection tells the sink what it found.

use std::net::SocketAddr;

use crate::domain::{ConnectionId, FrameNumber, Notice, Origin, Protocol, Timestamp, Tunnel, Undecoded};
use crate::transport::{Content, Dependency, Payload, PayloadSink};

use super::header::Side;
use super::hint::Hint;

/// The frame that brought some bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stamp {
    pub frame: FrameNumber,
    pub time: Timestamp,
    pub tunnel: Option<Tunnel>,
}

impl Stamp {
    /// A message is complete at the last captured of the frames that hold it.
    pub fn or_later(self, other: Self) -> Self {
        if other.frame > self.frame { other } else { self }
    }
}

/// What never changes in a connection.
pub struct Ends {
    pub id: ConnectionId,
    /// By side.
    pub addresses: [SocketAddr; 2],
    pub hint: Hint,
}

pub struct Report<'a> {
    pub sink: &'a mut dyn PayloadSink,
    pub ends: &'a Ends,
    pub side: Side,
    pub stamp: Stamp,
    /// The clock of the timers, which unlike the stamp never goes back.
    pub now: Timestamp,
    /// Set by whatever shows life without being a message.
    pub alive: bool,
}

impl Report<'_> {
    /// For something that another frame brought, in either direction.
    pub fn at(&mut self, side: Side, stamp: Stamp) -> Report<'_> {
        Report { sink: self.sink, ends: self.ends, side, stamp, now: self.now, alive: false }
    }

    pub fn origin(&self) -> Origin {
        Origin {
            time: self.stamp.time,
            frame: self.stamp.frame,
            src: self.ends.addresses[self.side.index()],
            dst: self.ends.addresses[self.side.peer().index()],
            connection: self.ends.id,
            forward: self.side.0,
            tunnel: self.stamp.tunnel,
        }
    }

    pub fn deliver(&mut self, content: Content<'_>) {
        self.sink.handle_payload(&Payload { origin: self.origin(), content });
    }

    /// Tells that two frames hold parts of one unit or message.
    pub fn join(&mut self, frame: FrameNumber, other: FrameNumber) {
        if frame != other && other != FrameNumber::default() {
            self.sink.handle_dependency(Dependency::Part { frame, other });
        }
    }

    /// Counts nothing without a protocol: what is not signalling is not missed.
    pub fn count(&mut self, reason: Undecoded, protocol: Option<Protocol>) {
        if protocol.is_some() {
            self.sink.handle_notice(Notice::Undecoded { reason, protocol, origin: Some(self.origin()) });
        }
    }
}

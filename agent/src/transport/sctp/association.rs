//! What is known of one association.

use std::net::{IpAddr, SocketAddr};

use super::chunk::Chunks;
use super::tsn::{Fingerprint, Tsns};
use crate::domain::{ConnectionId, List, Protocol, Timestamp};

/// Addresses of one end. Multihomed nodes have two to four; a host that lists all of its own has more, and those
/// beyond this are recognised by their TSNs.
const MAX_ADDRESSES: usize = 16;

/// A packet's common header and chunks.
pub struct Packet<'a> {
    pub src: SocketAddr,
    pub dst: SocketAddr,
    pub tag: u32,
    pub chunks: Chunks<'a>,
}

/// One direction of an association.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Direction {
    pub connection: ConnectionId,
    pub forward: bool,
}

impl Direction {
    pub fn reversed(self) -> Self {
        Self { forward: !self.forward, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// Its handshake is under way.
    Opening,
    Open,
    Closed,
}

/// One end, and what it sends.
#[derive(Default)]
pub struct Sender {
    /// The verification tag in its packets.
    pub tag: Option<u32>,
    addresses: List<IpAddr, 2>,
    pub tsns: Tsns,
    /// The last time at which nothing of its was known to be missing.
    pub complete_at: Timestamp,
    pub reported_alive: Option<Timestamp>,
}

impl Sender {
    pub fn learn(&mut self, address: IpAddr) {
        if !self.addresses.contains(&address) && self.addresses.len() < MAX_ADDRESSES {
            self.addresses.push(address);
        }
    }
}

pub struct Association {
    pub state: State,
    /// The time of its INIT, if that was captured.
    pub initiated: Option<Timestamp>,
    /// Shown by its messages.
    pub protocol: Option<Protocol>,
    /// Its messages are of a protocol that is not read.
    pub is_foreign: bool,
    /// The forward sender, then the other.
    senders: [Sender; 2],
}

/// How well a packet on a new path fits an association that has its ports and tag. Better is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// Nothing speaks against it.
    Possible,
    /// It continues or repeats the association's TSNs.
    Sequence,
    /// Both of its addresses are the association's.
    Addresses,
}

impl Association {
    pub fn new(packet: &Packet<'_>, time: Timestamp) -> Self {
        let sender = |end: SocketAddr| Sender {
            addresses: List::from_slice(&[end.ip()]),
            complete_at: time,
            ..Sender::default()
        };
        let senders = [sender(packet.src), sender(packet.dst)];
        Self { state: State::Open, initiated: None, protocol: None, is_foreign: false, senders }
    }

    pub fn sender(&self, forward: bool) -> &Sender {
        &self.senders[usize::from(!forward)]
    }

    pub fn sender_mut(&mut self, forward: bool) -> &mut Sender {
        &mut self.senders[usize::from(!forward)]
    }

    /// Whether it has shown a TSN. One that has shown only heartbeats may be a spare path of another.
    pub fn has_sequence(&self) -> bool {
        self.senders.iter().any(|sender| sender.tsns.is_known())
    }

    /// Tags are random, but cloned nodes and simulators repeat them, so a tag alone joins nothing for good.
    pub fn fit(&self, forward: bool, packet: &Packet<'_>) -> Option<Fit> {
        let (sender, receiver) = (self.sender(forward), self.sender(!forward));
        let known = (sender.addresses.contains(&packet.src.ip()), receiver.addresses.contains(&packet.dst.ip()));
        if known == (true, true) {
            return Some(Fit::Addresses);
        }
        if self.state == State::Closed {
            return None;
        }
        let by_data = || {
            let data = { packet.chunks }.find_map(|chunk| chunk.data()).filter(|_| sender.tsns.is_known())?;
            let repeats = sender.tsns.had_content(data.tsn, Fingerprint::of(data.payload.bytes));
            Some(repeats.unwrap_or_else(|| sender.tsns.expects(data.tsn)))
        };
        let by_acknowledgement = || {
            let tsn = { packet.chunks }.find_map(|chunk| chunk.acknowledged()).filter(|_| receiver.tsns.is_known())?;
            Some(receiver.tsns.is_near(tsn))
        };
        match by_data().or_else(by_acknowledgement) {
            Some(continues) => continues.then_some(Fit::Sequence),
            // A handshake lists every address, and one shared address suggests another peer of the same node.
            None => (self.initiated.is_none() && known == (false, false)).then_some(Fit::Possible),
        }
    }
}

//! What is known of a packet as its wrappings come off.

use std::net::{IpAddr, SocketAddr};

use super::PayloadSink;
use crate::domain::{ConnectionId, Digest, FrameNumber, Notice, Origin, Protocol, Timestamp, Tunnel, Undecoded};

/// How many tunnels, IP headers and reassemblies may enclose a message. A mirrored, protected IMS packet in an
/// overlay, fragmented at two layers, has about ten.
const MAX_DEPTH: u8 = 24;

/// What holds for every layer of a frame.
#[derive(Clone, Copy)]
pub struct Context {
    pub time: Timestamp,
    pub frame: FrameNumber,
    pub tunnel: Option<Tunnel>,
    /// Why bytes are missing, if any are.
    pub lack: Undecoded,
    depth: u8,
}

impl Context {
    pub fn new(time: Timestamp, frame: FrameNumber) -> Self {
        Self { time, frame, tunnel: None, lack: Undecoded::Truncated, depth: 0 }
    }

    /// Goes one layer in, or counts the frame as nested too deeply.
    pub fn descend(&mut self, sink: &mut impl PayloadSink) -> bool {
        if self.depth == MAX_DEPTH {
            count(Undecoded::TooLarge, sink);
            return false;
        }
        self.depth += 1;
        true
    }

    /// Whether the bytes have been read before, and are here only to be counted.
    pub fn is_copy(&self) -> bool {
        self.lack == Undecoded::Duplicate
    }

    pub fn origin(&self, src: SocketAddr, dst: SocketAddr, connection: ConnectionId, forward: bool) -> Origin {
        Origin { time: self.time, frame: self.frame, src, dst, connection, forward, tunnel: self.tunnel }
    }

    /// The origin of a datagram, whose connection is its pair of addresses.
    pub fn datagram_origin(&self, src: SocketAddr, dst: SocketAddr) -> Origin {
        let forward = src <= dst;
        let (low, high) = if forward { (src, dst) } else { (dst, src) };
        self.origin(src, dst, hashed_connection(digest_of_addresses(low.ip(), high.ip())), forward)
    }

    /// Counts a message of which the capture has only a part.
    pub fn report_partial(&self, origin: Origin, protocol: Option<Protocol>, sink: &mut impl PayloadSink) {
        sink.handle_notice(Notice::Undecoded { reason: self.lack, protocol, origin: Some(origin) });
        if !self.is_copy() {
            sink.handle_notice(Notice::Gap { origin, protocol, since: origin.time });
        }
    }
}

/// Counts something of which neither the protocol nor the ends are known.
pub fn count(reason: Undecoded, sink: &mut impl PayloadSink) {
    sink.handle_notice(Notice::Undecoded { reason, protocol: None, origin: None });
}

/// An id apart from those of SCTP, which count up from 1, and of TCP, which have the top bit set.
pub fn hashed_connection(digest: Digest) -> ConnectionId {
    ConnectionId(digest.0 >> 2 | 1 << 62)
}

pub fn digest_of_addresses(first: IpAddr, second: IpAddr) -> Digest {
    let octets = |address| match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    };
    Digest::of([octets(first), octets(second)].as_flattened())
}

/// One layer of a frame, as far as it was captured.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub bytes: &'a [u8],
    /// How many more bytes it had on the wire.
    pub cut: usize,
}

impl<'a> Layer<'a> {
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self { bytes, cut: 0 }
    }

    pub fn wire_length(self) -> usize {
        self.bytes.len().saturating_add(self.cut)
    }

    /// What follows a header of this length.
    pub fn after(self, header: usize) -> Option<Self> {
        Some(Self { bytes: self.bytes.get(header..)?, cut: self.cut })
    }

    /// Without what lies beyond `length`, such as padding. A length beyond the wire's changes nothing.
    pub fn limited_to(self, length: usize) -> Self {
        match self.bytes.get(..length) {
            Some(bytes) => Self::whole(bytes),
            None => Self { bytes: self.bytes, cut: self.cut.min(length - self.bytes.len()) },
        }
    }

    pub fn array<const N: usize>(self, at: usize) -> Option<[u8; N]> {
        self.bytes.get(at..)?.first_chunk().copied()
    }

    pub fn u8(self, at: usize) -> Option<u8> {
        self.bytes.get(at).copied()
    }

    pub fn u16(self, at: usize) -> Option<u16> {
        self.array(at).map(u16::from_be_bytes)
    }

    pub fn u32(self, at: usize) -> Option<u32> {
        self.array(at).map(u32::from_be_bytes)
    }
}

/// What an IP header says of its payload.
#[derive(Clone, Copy)]
pub struct IpHeader {
    pub src: IpAddr,
    pub dst: IpAddr,
    /// The IPv4 identification. Zero says nothing.
    pub id: u16,
    /// The header claims more bytes than the frame had: a mirror sliced the packet without telling the capture.
    pub sliced: bool,
}

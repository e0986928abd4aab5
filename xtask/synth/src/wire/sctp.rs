//! An SCTP association (RFC 9260).

use std::net::SocketAddr;

use super::{SCTP, Side, crc32c, ip, seed};
use crate::Bytes;

const STREAMS: usize = 8;
const WINDOW: [u8; 4] = 106_496_u32.to_be_bytes();
/// The most user data in a chunk that fits an Ethernet frame, over IPv6 and beside a SACK.
const FRAGMENT: usize = 1400;

/// The arrays are indexed by [`Side`].
#[derive(Clone, Debug)]
pub struct Sctp {
    pub ends: [SocketAddr; 2],
    /// The tag that each side chose, and so expects to receive.
    pub tags: [u32; 2],
    pub next_tsn: [u32; 2],
    next_ssn: [[u16; STREAMS]; 2],
    owes_sack: [bool; 2],
    heartbeats: u32,
}

/// A chunk, padded.
pub fn chunk(kind: u8, flags: u8, value: &[u8]) -> Bytes {
    cat![[kind, flags], (4 + value.len() as u16).to_be_bytes(), value, [0; 3][..value.len().wrapping_neg() % 4]]
}

impl Sctp {
    pub const DATA: u8 = 0;
    pub const INIT: u8 = 1;
    pub const INIT_ACK: u8 = 2;
    pub const SACK: u8 = 3;
    pub const HEARTBEAT: u8 = 4;
    pub const HEARTBEAT_ACK: u8 = 5;
    pub const ABORT: u8 = 6;
    pub const COOKIE_ECHO: u8 = 10;
    pub const COOKIE_ACK: u8 = 11;
    /// Flags of DATA: the first and the last fragment of a message.
    pub const BEGIN: u8 = 2;
    pub const END: u8 = 1;

    pub fn new(client: SocketAddr, server: SocketAddr) -> Self {
        let tags = [seed(client, server) | 1, seed(server, client) | 1];
        let next_tsn = tags.map(|tag| tag.rotate_left(13));
        Self {
            ends: [client, server],
            tags,
            next_tsn,
            next_ssn: [[0; STREAMS]; 2],
            owes_sack: [false; 2],
            heartbeats: 0,
        }
    }

    pub fn handshake(&self) -> [Bytes; 4] {
        const STATE_COOKIE: [u8; 4] = [0, 7, 0, 12];
        let streams = [0, STREAMS as u8, 0, STREAMS as u8];
        let init =
            |side: usize| cat![self.tags[side].to_be_bytes(), WINDOW, streams, self.next_tsn[side].to_be_bytes()];
        let cookie = self.tags.map(u32::to_be_bytes).concat();
        [
            self.tagged(Side::Client, 0, &chunk(Self::INIT, 0, &init(0))),
            self.packet(Side::Server, &chunk(Self::INIT_ACK, 0, &cat![init(1), STATE_COOKIE, cookie])),
            self.packet(Side::Client, &chunk(Self::COOKIE_ECHO, 0, &cookie)),
            self.packet(Side::Server, &chunk(Self::COOKIE_ACK, 0, &[])),
        ]
    }

    /// One message, in fragments if it is long, behind a SACK if one is owed.
    pub fn send(&mut self, from: Side, stream: u16, ppid: u32, message: &[u8]) -> Vec<Bytes> {
        let last = message.len().saturating_sub(1) / FRAGMENT;
        let packet = |(index, part)| {
            let flags = if index == 0 { Self::BEGIN } else { 0 } | if index == last { Self::END } else { 0 };
            let sack = if self.owes_sack(from) { self.sack_chunk(from) } else { Bytes::new() };
            let data = self.data_chunk(from, flags, stream, ppid, part);
            self.packet(from, &cat![sack, data])
        };
        message.chunks(FRAGMENT).enumerate().map(packet).collect()
    }

    /// The next DATA chunk, for a caller that bundles or fragments in its own way.
    pub fn data_chunk(&mut self, from: Side, flags: u8, stream: u16, ppid: u32, data: &[u8]) -> Bytes {
        let (tsn, ssn) = (&mut self.next_tsn[from as usize], &mut self.next_ssn[from as usize][usize::from(stream)]);
        let value = cat![tsn.to_be_bytes(), stream.to_be_bytes(), ssn.to_be_bytes(), ppid.to_be_bytes(), data];
        *tsn = tsn.wrapping_add(1);
        *ssn = ssn.wrapping_add(u16::from(flags & Self::END));
        self.owes_sack[from.other() as usize] = true;
        chunk(Self::DATA, flags, &value)
    }

    pub fn owes_sack(&self, side: Side) -> bool {
        self.owes_sack[side as usize]
    }

    /// Acknowledges all that the other side has sent.
    pub fn sack(&mut self, from: Side) -> Bytes {
        let sack = self.sack_chunk(from);
        self.packet(from, &sack)
    }

    fn sack_chunk(&mut self, from: Side) -> Bytes {
        self.owes_sack[from as usize] = false;
        let received = self.next_tsn[from.other() as usize].wrapping_sub(1);
        chunk(Self::SACK, 0, &cat![received.to_be_bytes(), WINDOW, [0; 4]])
    }

    /// A heartbeat and its answer.
    pub fn heartbeat(&mut self, from: Side) -> [Bytes; 2] {
        self.heartbeats += 1;
        let info = cat![[0, 1, 0, 8], self.heartbeats.to_be_bytes()];
        [(from, Self::HEARTBEAT), (from.other(), Self::HEARTBEAT_ACK)]
            .map(|(side, kind)| self.packet(side, &chunk(kind, 0, &info)))
    }

    pub fn abort(&self, from: Side) -> Bytes {
        self.packet(from, &chunk(Self::ABORT, 0, &[]))
    }

    pub fn packet(&self, from: Side, chunks: &[u8]) -> Bytes {
        self.tagged(from, self.tags[from.other() as usize], chunks)
    }

    fn tagged(&self, from: Side, tag: u32, chunks: &[u8]) -> Bytes {
        let (src, dst) = (self.ends[from as usize], self.ends[from.other() as usize]);
        let mut packet = cat![src.port().to_be_bytes(), dst.port().to_be_bytes(), tag.to_be_bytes(), [0; 4], chunks];
        let sum = crc32c(&packet);
        packet[8..12].copy_from_slice(&sum.to_le_bytes());
        ip(src.ip(), dst.ip(), SCTP, &packet)
    }
}

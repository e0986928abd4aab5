//! A TCP connection (RFC 9293).

use std::net::SocketAddr;

use super::{Side, TCP, checksummed, seed};
use crate::Bytes;

/// The arrays are indexed by [`Side`].
#[derive(Clone, Debug)]
pub struct Tcp {
    pub ends: [SocketAddr; 2],
    /// The next sequence number of each side.
    pub next: [u32; 2],
    /// The most that `send` puts in one segment.
    pub mss: usize,
}

impl Tcp {
    pub const FIN: u8 = 0x01;
    pub const SYN: u8 = 0x02;
    pub const RST: u8 = 0x04;
    pub const PSH: u8 = 0x08;
    pub const ACK: u8 = 0x10;

    pub fn new(client: SocketAddr, server: SocketAddr) -> Self {
        Self { ends: [client, server], next: [seed(client, server), seed(server, client)], mss: 1440 }
    }

    pub fn handshake(&mut self) -> [Bytes; 3] {
        let syn = self.segment(Side::Client, Self::SYN, &[]);
        [syn, self.segment(Side::Server, Self::SYN | Self::ACK, &[]), self.ack(Side::Client)]
    }

    pub fn send(&mut self, from: Side, data: &[u8]) -> Vec<Bytes> {
        data.chunks(self.mss).map(|part| self.segment(from, Self::PSH | Self::ACK, part)).collect()
    }

    pub fn ack(&mut self, from: Side) -> Bytes {
        self.segment(from, Self::ACK, &[])
    }

    pub fn close(&mut self, from: Side) -> [Bytes; 3] {
        let [first, second] = [from, from.other()].map(|side| self.segment(side, Self::FIN | Self::ACK, &[]));
        [first, second, self.ack(from)]
    }

    /// The next segment. With `ACK`, it acknowledges all that the other side has sent.
    pub fn segment(&mut self, from: Side, flags: u8, data: &[u8]) -> Bytes {
        let (us, them) = (from as usize, from.other() as usize);
        let (src, dst) = (self.ends[us], self.ends[them]);
        let ports = [src.port(), dst.port()].map(u16::to_be_bytes);
        let acknowledged = if flags & Self::ACK == 0 { 0 } else { self.next[them] };
        let numbers = [self.next[us], acknowledged].map(u32::to_be_bytes);
        let segment = cat![ports.as_flattened(), numbers.as_flattened(), [0x50, flags, 0xff, 0xff, 0, 0, 0, 0], data];
        let used = data.len() as u32 + u32::from(flags & (Self::SYN | Self::FIN) != 0);
        self.next[us] = self.next[us].wrapping_add(used);
        checksummed(src.ip(), dst.ip(), TCP, segment, 16)
    }
}

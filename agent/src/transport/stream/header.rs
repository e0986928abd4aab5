//! The TCP header (RFC 9293 3.1).

use std::net::SocketAddr;

use super::Segment;
use super::report::Stamp;
use crate::transport::path::Path;

const SHORTEST_HEADER: usize = 20;
const FIN: u8 = 0x01;
const SYN: u8 = 0x02;
const RST: u8 = 0x04;
const ACK: u8 = 0x10;

/// One end of a connection, and the direction in which it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side(pub bool);

impl Side {
    pub const BOTH: [Self; 2] = [Self(false), Self(true)];

    pub fn peer(self) -> Self {
        Self(!self.0)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

pub struct Tcp<'a> {
    pub stamp: Stamp,
    pub src: SocketAddr,
    pub dst: SocketAddr,
    pub side: Side,
    /// The tunnel is no part of it, so a connection seen at several hops is one.
    pub path: Path,
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    flags: u8,
    pub data: &'a [u8],
    /// How many bytes of data the capture left out, after `data`.
    pub cut: usize,
}

impl<'a> Tcp<'a> {
    #[inline(always)]
    pub fn parse(segment: &Segment<'a>) -> Option<Self> {
        let &[p0, p1, p2, p3, s0, s1, s2, s3, a0, a1, a2, a3, words, flags] = segment.bytes.first_chunk()?;
        let header = usize::from(words >> 4) * 4;
        let length = segment.bytes.len().saturating_add(segment.cut).checked_sub(header)?;
        let data = segment.bytes.get(header..).unwrap_or_default();
        let src = SocketAddr::new(segment.src, u16::from_be_bytes([p0, p1]));
        let dst = SocketAddr::new(segment.dst, u16::from_be_bytes([p2, p3]));
        let (path, is_lower) = Path::between(src, dst);
        (header >= SHORTEST_HEADER).then(|| Self {
            stamp: Stamp { frame: segment.frame, time: segment.time, tunnel: segment.tunnel },
            src,
            dst,
            side: Side(is_lower),
            path,
            sequence: u32::from_be_bytes([s0, s1, s2, s3]),
            acknowledged: (flags & ACK != 0).then_some(u32::from_be_bytes([a0, a1, a2, a3])),
            flags,
            data,
            cut: (length - data.len()).min(u32::MAX as usize >> 1),
        })
    }

    /// Of the data, as it was sent.
    pub fn length(&self) -> usize {
        self.data.len() + self.cut
    }

    pub fn syn(&self) -> bool {
        self.flags & SYN != 0
    }

    pub fn fin(&self) -> bool {
        self.flags & FIN != 0
    }

    pub fn reset(&self) -> bool {
        self.flags & RST != 0
    }

    /// The sequence number of the first byte of data.
    pub fn first_byte(&self) -> u32 {
        self.sequence.wrapping_add(self.syn().into())
    }
}

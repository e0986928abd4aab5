//! The layout of SCTP packets (RFC 9260, 3; RFC 8260 for I-DATA).

use std::net::IpAddr;

use crate::transport::packet::Layer;

pub const COMMON_HEADER: usize = 12;
const CHUNK_HEADER: usize = 4;

pub const DATA: u8 = 0;
pub const INIT: u8 = 1;
pub const INIT_ACK: u8 = 2;
pub const SACK: u8 = 3;
pub const HEARTBEAT: u8 = 4;
pub const HEARTBEAT_ACK: u8 = 5;
pub const ABORT: u8 = 6;
pub const SHUTDOWN: u8 = 7;
pub const SHUTDOWN_ACK: u8 = 8;
pub const ERROR: u8 = 9;
pub const COOKIE_ACK: u8 = 11;
pub const SHUTDOWN_COMPLETE: u8 = 14;
pub const NR_SACK: u8 = 16;
pub const I_DATA: u8 = 64;
pub const FORWARD_TSN: u8 = 192;
pub const ASCONF: u8 = 193;
pub const I_FORWARD_TSN: u8 = 194;

const IPV4_ADDRESS: u16 = 5;
const IPV6_ADDRESS: u16 = 6;
const ADD_ADDRESS: u16 = 0xc001;

#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub kind: u8,
    flags: u8,
    /// Its `cut` is what the chunk's length promises beyond the packet.
    pub value: Layer<'a>,
}

/// The chunks of a packet. What is left in `rest` at the end could not be read.
#[derive(Clone, Copy)]
pub struct Chunks<'a> {
    pub rest: Layer<'a>,
}

impl<'a> Iterator for Chunks<'a> {
    type Item = Chunk<'a>;

    fn next(&mut self) -> Option<Chunk<'a>> {
        let [kind, flags, high, low] = self.rest.array(0)?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        let value_length = length.checked_sub(CHUNK_HEADER)?;
        let value = Layer { cut: value_length, ..self.rest.after(CHUNK_HEADER)? }.limited_to(value_length);
        let padded = length.next_multiple_of(4);
        let beyond = Layer { bytes: &[], cut: self.rest.wire_length().saturating_sub(padded) };
        self.rest = self.rest.after(padded).unwrap_or(beyond);
        Some(Chunk { kind, flags, value })
    }
}

/// Whether whole chunks fill `packet`, and the first is of a common kind.
pub fn is_packet(packet: Layer<'_>) -> bool {
    let Some(rest) = packet.after(COMMON_HEADER) else { return false };
    let mut chunks = Chunks { rest };
    matches!(rest.u8(0), Some(..=NR_SACK | I_DATA))
        && chunks.all(|chunk| chunk.value.cut == 0)
        && chunks.rest.bytes.is_empty()
}

/// A DATA or I-DATA chunk.
pub struct Data<'a> {
    pub tsn: u32,
    /// Zero in the later fragments of I-DATA, which have none.
    pub ppid: u32,
    pub begins: bool,
    pub ends: bool,
    /// For I-DATA, which message this is part of, and which part.
    pub interleaved: Option<(u64, u32)>,
    pub payload: Layer<'a>,
}

/// An INIT or INIT ACK chunk.
pub struct Init {
    /// The tag that its sender wants to receive.
    pub tag: u32,
    pub first_tsn: u32,
}

impl<'a> Chunk<'a> {
    pub fn data(&self) -> Option<Data<'a>> {
        const ENDS: u8 = 0x01;
        const BEGINS: u8 = 0x02;
        const UNORDERED: u8 = 0x04;
        let value = self.value;
        let (begins, ends) = (self.flags & BEGINS != 0, self.flags & ENDS != 0);
        let (ppid, interleaved, payload) = match self.kind {
            DATA => (value.u32(8)?, None, value.after(12)?),
            I_DATA => {
                let stream = u64::from(self.flags & UNORDERED) << 16 | u64::from(value.u16(4)?);
                let message = stream << 32 | u64::from(value.u32(8)?);
                let (ppid, part) = if begins { (value.u32(12)?, 0) } else { (0, value.u32(12)?) };
                (ppid, Some((message, part)), value.after(16)?)
            }
            _ => return None,
        };
        Some(Data { tsn: value.u32(0)?, ppid, begins, ends, interleaved, payload })
    }

    pub fn init(&self) -> Option<Init> {
        Some(Init { tag: self.value.u32(0)?, first_tsn: self.value.u32(12)? })
    }

    /// The highest of the peer's TSNs that this chunk acknowledges.
    pub fn acknowledged(&self) -> Option<u32> {
        let beyond = match self.kind {
            SACK => self
                .value
                .u16(8)
                .filter(|&blocks| blocks > 0)
                .and_then(|blocks| self.value.u16(10 + 4 * usize::from(blocks))),
            SHUTDOWN | NR_SACK => None,
            _ => return None,
        };
        Some(self.value.u32(0)?.wrapping_add(beyond.unwrap_or(0).into()))
    }

    /// Whether it belongs to the end of an association, or complains of one.
    pub fn is_parting(&self) -> bool {
        matches!(self.kind, ABORT | SHUTDOWN | SHUTDOWN_ACK | SHUTDOWN_COMPLETE | ERROR)
    }

    /// Whether the packet has the tag of the opposite direction, its sender having no association.
    pub fn reflects_tag(&self) -> bool {
        matches!(self.kind, ABORT | SHUTDOWN_COMPLETE) && self.flags & 0x01 != 0
    }

    /// The addresses that an INIT, an INIT ACK or an ASCONF (RFC 5061) gives its sender.
    pub fn addresses(&self) -> impl Iterator<Item = IpAddr> {
        let parameters = self.value.after(if self.kind == ASCONF { 4 } else { 16 });
        let next = |parameter: &Layer<'a>| {
            parameter.after(usize::from(parameter.u16(2).filter(|&length| length >= 4)?).next_multiple_of(4))
        };
        std::iter::successors(parameters, next).filter_map(|parameter| {
            let address = if parameter.u16(0)? == ADD_ADDRESS { parameter.after(8)? } else { parameter };
            match address.u16(0)? {
                IPV4_ADDRESS => address.array::<4>(4).map(IpAddr::from),
                IPV6_ADDRESS => address.array::<16>(4).map(IpAddr::from),
                _ => None,
            }
        })
    }
}

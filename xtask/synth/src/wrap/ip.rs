//! What may happen to an IP packet on its way: hops, fragments, extension headers and IPsec.

use std::ops::Range;

use super::link::is_ipv6;
use crate::Bytes;
use crate::wire::{ETHERNET_HEADER, checksum};

/// A frame taken apart after its fixed IP header.
struct Packet<'a> {
    ethernet: &'a [u8],
    header: Bytes,
    payload: &'a [u8],
}

impl<'a> Packet<'a> {
    fn of(frame: &'a [u8]) -> Self {
        let (ethernet, packet) = frame.split_at(ETHERNET_HEADER);
        let (header, payload) = packet.split_at(if is_ipv6(frame) { 40 } else { 20 });
        Self { ethernet, header: header.into(), payload }
    }

    fn is_ipv6(&self) -> bool {
        is_ipv6(self.ethernet)
    }

    fn protocol(&self) -> u8 {
        self.header[if self.is_ipv6() { 6 } else { 9 }]
    }

    fn frame(self) -> Bytes {
        self.carrying(self.protocol(), self.payload)
    }

    fn carrying(&self, protocol: u8, payload: &[u8]) -> Bytes {
        let mut header = self.header.clone();
        if self.is_ipv6() {
            header[4..6].copy_from_slice(&(payload.len() as u16).to_be_bytes());
            header[6] = protocol;
        } else {
            header[2..4].copy_from_slice(&(20 + payload.len() as u16).to_be_bytes());
            header[9..12].copy_from_slice(&[protocol, 0, 0]);
            let sum = checksum(&[&header]);
            header[10..12].copy_from_slice(&sum);
        }
        cat![self.ethernet, header, payload]
    }
}

/// The packet after a router.
pub fn forwarded(frame: &[u8]) -> Bytes {
    let mut packet = Packet::of(frame);
    packet.header[if is_ipv6(frame) { 7 } else { 8 }] -= 1;
    let mut frame = packet.frame();
    frame[5] ^= 0x80;
    frame[11] ^= 0x80;
    frame
}

/// An IPv4 packet with another identification.
pub fn with_id(frame: &[u8], id: u16) -> Bytes {
    let mut packet = Packet::of(frame);
    packet.header[4..6].copy_from_slice(&id.to_be_bytes());
    packet.frame()
}

/// An IPv6 packet with hop-by-hop and destination options.
pub fn with_ipv6_options(frame: &[u8]) -> Bytes {
    const HOP_BY_HOP: u8 = 0;
    const DESTINATION_OPTIONS: u8 = 60;
    let padded = |next| [next, 0, 1, 4, 0, 0, 0, 0];
    let packet = Packet::of(frame);
    packet.carrying(HOP_BY_HOP, &cat![padded(DESTINATION_OPTIONS), padded(packet.protocol()), packet.payload])
}

/// The fragments of a packet, each with `size` octets of its payload. `size` is a multiple of 8.
pub fn fragments(frame: &[u8], id: u16, size: usize) -> Vec<Bytes> {
    (0..Packet::of(frame).payload.len()).step_by(size).map(|start| fragment(frame, id, start..start + size)).collect()
}

/// One fragment. The range starts at a multiple of 8, and may reach beyond the payload.
pub fn fragment(frame: &[u8], id: u16, range: Range<usize>) -> Bytes {
    const FRAGMENT_HEADER: u8 = 44;
    let mut packet = Packet::of(frame);
    let more = u16::from(range.end < packet.payload.len());
    let (offset, part) = (range.start as u16, &packet.payload[range.start..range.end.min(packet.payload.len())]);
    if packet.is_ipv6() {
        let header = cat![[packet.protocol(), 0], (offset | more).to_be_bytes(), u32::from(id).to_be_bytes()];
        return packet.carrying(FRAGMENT_HEADER, &cat![header, part]);
    }
    packet.header[4..8].copy_from_slice(&cat![id.to_be_bytes(), ((more << 13) | (offset / 8)).to_be_bytes()]);
    packet.carrying(packet.protocol(), part)
}

/// With an Authentication Header in transport mode (RFC 4302).
pub fn authenticated(frame: &[u8]) -> Bytes {
    const AH: u8 = 51;
    let packet = Packet::of(frame);
    packet.carrying(AH, &cat![[packet.protocol(), 4, 0, 0], [0, 0, 0x10, 0], [0, 0, 0, 1], [0xa5; 12], packet.payload])
}

/// ESP with null encryption (RFC 4303, RFC 2410). Tunnel mode is transport mode around IP in IP.
#[derive(Clone, Copy, Debug)]
pub struct Esp {
    /// The length of the integrity check value.
    pub icv: usize,
}

impl Default for Esp {
    fn default() -> Self {
        Self { icv: 12 }
    }
}

impl Esp {
    pub const PROTOCOL: u8 = 50;

    pub fn protect(self, frame: &[u8]) -> Bytes {
        let packet = Packet::of(frame);
        packet.carrying(Self::PROTOCOL, &self.packet(&packet))
    }

    /// In UDP on port 4500, as through a NAT (RFC 3948).
    pub fn protect_in_udp(self, frame: &[u8]) -> Bytes {
        let packet = Packet::of(frame);
        let esp = self.packet(&packet);
        let header = [4500, 4500, 8 + esp.len() as u16, 0].map(u16::to_be_bytes);
        packet.carrying(crate::wire::UDP, &cat![header.as_flattened(), esp])
    }

    fn packet(self, inner: &Packet<'_>) -> Bytes {
        let padding: Bytes = (1..=((inner.payload.len() + 2).wrapping_neg() % 4) as u8).collect();
        let trailer = [padding.len() as u8, inner.protocol()];
        cat![[0, 0, 0x10, 0], [0, 0, 0, 1], inner.payload, padding, trailer, vec![0xa5; self.icv]]
    }
}

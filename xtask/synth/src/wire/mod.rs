//! Everything below the signalling protocols. Functions return whole Ethernet frames, with correct checksums.

mod capture;
mod http2;
mod sctp;
mod tcp;

use std::net::{IpAddr, SocketAddr};

pub use capture::{Capture, Frame, Interface, START};
pub use http2::{Http2, http2_frame};
pub use sctp::{Sctp, chunk};
pub use tcp::Tcp;

use crate::Bytes;

pub const ETHERNET_HEADER: usize = 14;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
pub const SCTP: u8 = 132;

/// An end of a connection. The client opened it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Client,
    Server,
}

impl Side {
    pub fn other(self) -> Self {
        if self == Self::Client { Self::Server } else { Self::Client }
    }
}

pub fn octets(address: IpAddr) -> Bytes {
    match address {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

/// A frame that holds one IP packet. The packet alone is `frame[ETHERNET_HEADER..]`.
pub fn ip(src: IpAddr, dst: IpAddr, protocol: u8, payload: &[u8]) -> Bytes {
    const HOPS: u8 = 64;
    const DONT_FRAGMENT: [u8; 2] = [0x40, 0];
    let length = |header| u16::try_from(header + payload.len()).expect("an IP packet under 64 KiB").to_be_bytes();
    match (src, dst) {
        (IpAddr::V4(src), IpAddr::V4(dst)) => {
            let (src, dst) = (src.octets(), dst.octets());
            // The id follows the content, so that only a true copy of a packet repeats it.
            let id = crc32c(&payload[..payload.len().min(48)]).to_be_bytes();
            let mut header = cat![[0x45, 0], length(20), id[..2], DONT_FRAGMENT, [HOPS, protocol, 0, 0], src, dst];
            let sum = checksum(&[&header]);
            header[10..12].copy_from_slice(&sum);
            cat![[2, 0], dst, [2, 0], src, [0x08, 0x00], header, payload]
        }
        (IpAddr::V6(src), IpAddr::V6(dst)) => {
            let (src, dst) = (src.octets(), dst.octets());
            let ethernet = cat![[2, 0], dst[12..], [2, 0], src[12..], [0x86, 0xdd]];
            cat![ethernet, [0x60, 0, 0, 0], length(0), [protocol, HOPS], src, dst, payload]
        }
        _ => panic!("{src} and {dst} are of different families"),
    }
}

pub fn udp(src: SocketAddr, dst: SocketAddr, payload: &[u8]) -> Bytes {
    let length = (8 + payload.len() as u16).to_be_bytes();
    let datagram = cat![src.port().to_be_bytes(), dst.port().to_be_bytes(), length, [0, 0], payload];
    checksummed(src.ip(), dst.ip(), UDP, datagram, 6)
}

/// Frames a UDP or TCP segment, after filling in the checksum at offset `at`.
fn checksummed(src: IpAddr, dst: IpAddr, protocol: u8, mut segment: Bytes, at: usize) -> Bytes {
    let length = (segment.len() as u16).to_be_bytes();
    let sum = checksum(&[&octets(src), &octets(dst), &[0, protocol], &length, &segment]);
    // In UDP, zero means that there is no checksum.
    segment[at..at + 2].copy_from_slice(&if protocol == UDP && sum == [0, 0] { [0xff, 0xff] } else { sum });
    ip(src, dst, protocol, &segment)
}

/// The Internet checksum (RFC 1071). Only the last part may have an odd length.
pub fn checksum(parts: &[&[u8]]) -> [u8; 2] {
    let words = parts.iter().flat_map(|part| part.chunks(2));
    let mut sum: u64 = words.map(|pair| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0))).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    (!(sum as u16)).to_be_bytes()
}

/// SCTP's checksum (RFC 9260, appendix A).
pub fn crc32c(bytes: &[u8]) -> u32 {
    static TABLE: [u32; 256] = {
        let mut table = [0; 256];
        let mut step = 0;
        while step < 256 * 8 {
            let value = if step % 8 == 0 { step as u32 / 8 } else { table[step / 8] };
            table[step / 8] = (value >> 1) ^ ((value & 1) * 0x82f6_3b78);
            step += 1;
        }
        table
    };
    !bytes.iter().fold(!0, |crc, &byte| TABLE[usize::from(crc as u8 ^ byte)] ^ (crc >> 8))
}

/// A number that looks arbitrary, and is fixed by the two ends: a first sequence number, or a tag.
fn seed(from: SocketAddr, to: SocketAddr) -> u32 {
    crc32c(format!("{from}>{to}").as_bytes())
}

//! The fast path: TCP, UDP and SCTP over IP, bare or in GTP-U, read straight from the frame's first buffer.
//!
//! Each function gives the verdict that the walk would, or `None` to leave the frame to it. All are inlined, so each
//! shape of frame has its own straight run of instructions. Its cost is its branches, so neighbouring fields are
//! tested in one word, and the usual shape first.

use core::hint::cold_path;

use coretap_ebpf_shared::{link, port};

use crate::frame::{Cursor, Frame, Header};
use crate::ports::{self, Plane, Ports};
use crate::sip::{self, Connection};
use crate::verifier::opaque;
use crate::wire::{UDP_HEADER, ether, gtp, ip, tcp_header};
use crate::{Verdict, qos_flows};

const IPV4: u16 = ether::IPV4.to_be();
const IPV6: u16 = ether::IPV6.to_be();
const VLAN: u16 = ether::VLAN.to_be();
const QINQ: u16 = ether::QINQ.to_be();
const ARP: u16 = ether::ARP.to_be();

/// Four bytes as one load gives them.
const fn word(bytes: [u8; 4]) -> u32 {
    u32::from_le_bytes(bytes)
}

#[inline(always)]
pub fn verdict<F: Frame>(frame: F) -> Option<Verdict> {
    let mut at = frame.head();
    if F::LINK == link::RAW_IP {
        return any_ip::<Outer>(at);
    }
    let header = at.header::<{ ether::HEADER + ip::V4_HEADER + UDP_HEADER }>()?;
    at = at.skip(ether::HEADER);
    if header.get::<u32, 12>() & word([0xff, 0xff, 0xff, 0]) == word([0x08, 0x00, ip::V4_PLAIN, 0]) {
        return plain_ipv4::<Outer>(at, header.rest::<{ ether::HEADER }, _>());
    }
    cold_path();
    let mut ether_type = header.get::<u16, 12>();
    for _ in 0..2 {
        if matches!(ether_type, VLAN | QINQ) {
            ether_type = at.header::<4>()?.get::<u16, 2>();
            at = at.skip(4);
        }
    }
    match ether_type {
        IPV4 | IPV6 => any_ip::<Outer>(at),
        ARP => Some(Verdict::Ignore),
        _ => None,
    }
}

/// Outside or inside GTP-U. It is a type so that inlining ends.
trait Depth {
    const PLANE: Plane;

    fn gtp_u(at: Cursor) -> Option<Verdict>;
}

struct Outer;
struct Inner;

impl Depth for Outer {
    const PLANE: Plane = Plane::Network;

    #[inline(always)]
    fn gtp_u(at: Cursor) -> Option<Verdict> {
        const PLAIN: u16 = u16::from_le_bytes([gtp::V1, gtp::G_PDU]);
        /// A sequence number changes nothing beside an extension.
        const EXTENDED: u16 = PLAIN | gtp::HAS_EXTENSION as u16;
        const NUMBERS: u16 = (gtp::IS_LONG & !gtp::HAS_EXTENSION) as u16;
        let header = at.header::<{ gtp::LONG_HEADER + 4 }>()?;
        let start = header.get::<u16, 0>();
        if start == PLAIN {
            return any_ip::<Inner>(at.skip(gtp::HEADER));
        }
        let kind = opaque((start & !NUMBERS).into());
        // One extension of one word, as on N3. An extension's type comes before it.
        let only_extension = header.get::<u32, 12>() & word([0xff, 0, 0, 0xff]) == word([1, 0, 0, gtp::NO_EXTENSION]);
        if kind == EXTENDED.into() && only_extension && header.get::<u8, 11>() != gtp::NO_EXTENSION {
            return if qos_flows::is_watched() { None } else { any_ip::<Inner>(at.skip(gtp::LONG_HEADER + 4)) };
        }
        cold_path();
        let length = match (kind as u16, header.get::<u8, 11>()) {
            (PLAIN, _) | (EXTENDED, gtp::NO_EXTENSION) => gtp::LONG_HEADER,
            (EXTENDED, _) if !qos_flows::is_watched() => {
                let length = gtp::LONG_HEADER + usize::from(header.get::<u8, 12>()) * 4;
                (at.skip(length - 1).header::<1>()?.get::<u8, 0>() == gtp::NO_EXTENSION).then_some(length)?
            }
            _ => return None,
        };
        any_ip::<Inner>(at.skip(length))
    }
}

impl Depth for Inner {
    const PLANE: Plane = Plane::User;

    #[inline(always)]
    fn gtp_u(_: Cursor) -> Option<Verdict> {
        None
    }
}

#[inline(always)]
fn any_ip<D: Depth>(at: Cursor) -> Option<Verdict> {
    let header = at.header::<{ ip::V4_HEADER + UDP_HEADER }>()?;
    match header.get::<u8, 0>() {
        ip::V4_PLAIN => plain_ipv4::<D>(at, header),
        first if first >> 4 == 6 => ipv6::<D>(at),
        _ => None,
    }
}

/// It has no options.
#[inline(always)]
fn plain_ipv4<D: Depth>(at: Cursor, header: Header<{ ip::V4_HEADER + UDP_HEADER }>) -> Option<Verdict> {
    let [high, low] = (ip::V4_MORE_FRAGMENTS | ip::V4_FRAGMENT_OFFSET).to_be_bytes();
    transport::<D>(
        at.skip(ip::V4_HEADER),
        // A fragment thus has no protocol that is known.
        (header.get::<u32, 6>() & word([high, low, 0, 0xff]), 24),
        Ports { source: header.get::<u16, 20>(), destination: header.get::<u16, 22>() },
        || header.get::<u32, 12>() ^ header.get::<u32, 16>(),
        || usize::from(u16::from_be(header.get::<u16, 2>())).wrapping_sub(ip::V4_HEADER),
    )
}

#[inline(always)]
fn ipv6<D: Depth>(at: Cursor) -> Option<Verdict> {
    let header = at.header::<{ ip::V6_HEADER + UDP_HEADER }>()?;
    transport::<D>(
        at.skip(ip::V6_HEADER),
        (header.get::<u8, 6>().into(), 0),
        Ports { source: header.get::<u16, 40>(), destination: header.get::<u16, 42>() },
        || header.get::<u32, 20>() ^ header.get::<u32, 36>(),
        || usize::from(u16::from_be(header.get::<u16, 4>())),
    )
}

/// `protocol` comes shifted left by some bits. `hosts` and `length`, of the IP payload, are read only where they are needed.
#[inline(always)]
fn transport<D: Depth>(
    at: Cursor,
    (protocol, shift): (u32, u32),
    ports: Ports,
    hosts: impl Fn() -> u32,
    length: impl Fn() -> usize,
) -> Option<Verdict> {
    // The compiler would otherwise sort the tests by number.
    let is = |wanted: u8| opaque(protocol as usize) as u32 == u32::from(wanted) << shift;
    let header_length = if is(ip::UDP) {
        let destination = ports::uses(ports.destination);
        if destination & port::GTP_U != 0 {
            return D::gtp_u(at.skip(UDP_HEADER));
        }
        let uses = destination | ports::uses(ports.source);
        if uses & (ports::TUNNELS | D::PLANE.signalling(port::UDP_SIGNALLING)) != 0 {
            cold_path();
            return (uses & ports::TUNNELS == 0).then_some(Verdict::Ship);
        }
        UDP_HEADER
    } else if is(ip::TCP) {
        if ports.uses() & D::PLANE.signalling(port::TCP_SIGNALLING) != 0
            || Connection::new(hosts(), ports).carries_sip()
        {
            cold_path();
            return Some(Verdict::Ship);
        }
        tcp_header(at.header::<13>()?.get::<u8, 12>())
    } else {
        cold_path();
        if D::PLANE == Plane::Network && is(ip::SCTP) {
            return Some(Verdict::Ship);
        }
        return (is(ip::ICMP) || is(ip::ICMPV6)).then_some(Verdict::Ignore);
    };
    let is_clear = match at.skip(header_length).header::<4>() {
        Some(payload) => !sip::may_start(payload.get::<u32, 0>()),
        // A bare acknowledgement, unless the payload lies in another buffer.
        None => length() == header_length,
    };
    is_clear.then_some(Verdict::Ignore)
}

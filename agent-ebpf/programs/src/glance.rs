//! The fast path: TCP, UDP and SCTP over IP, bare or in GTP-U, read straight from the frame's first buffer.
//!
//! Each function gives the verdict that the walk would, or `None` to leave the frame to it. All are inlined, so each
//! shape of frame has its own straight run of instructions.

use core::hint::cold_path;

use coretap_ebpf_shared::{link, port};

use crate::frame::{Cursor, Frame};
use crate::ports::{self, Plane, Ports};
use crate::sip::{self, Connection};
use crate::wire::{UDP_HEADER, ether, gtp, ip, tcp_header};
use crate::{Verdict, qos_flows};

const IPV4: u16 = ether::IPV4.to_be();
const IPV6: u16 = ether::IPV6.to_be();
const VLAN: u16 = ether::VLAN.to_be();
const QINQ: u16 = ether::QINQ.to_be();
const ARP: u16 = ether::ARP.to_be();

#[inline(always)]
pub fn verdict<F: Frame>(frame: F) -> Option<Verdict> {
    let mut at = frame.head();
    if F::LINK == link::RAW_IP {
        return any_ip::<Outer>(at);
    }
    let mut ether_type = at.header::<{ ether::HEADER }>()?.get::<u16, 12>();
    at = at.skip(ether::HEADER);
    if ether_type == IPV4 {
        return ipv4::<Outer>(at);
    }
    for _ in 0..2 {
        if matches!(ether_type, VLAN | QINQ) {
            ether_type = at.header::<4>()?.get::<u16, 2>();
            at = at.skip(4);
        }
    }
    match ether_type {
        IPV4 => ipv4::<Outer>(at),
        IPV6 => ipv6::<Outer>(at),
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
        let header = at.header::<{ gtp::LONG_HEADER + 1 }>()?;
        let flags = header.get::<u8, 0>();
        if flags & gtp::VERSION_AND_TYPE != gtp::V1 || header.get::<u8, 1>() != gtp::G_PDU {
            return None;
        }
        if flags & gtp::IS_LONG == 0 {
            return any_ip::<Inner>(at.skip(gtp::HEADER));
        }
        if flags & gtp::HAS_EXTENSION == 0 || header.get::<u8, 11>() == gtp::NO_EXTENSION {
            return any_ip::<Inner>(at.skip(gtp::LONG_HEADER));
        }
        if qos_flows::is_watched() {
            return None;
        }
        // A branch for the usual length lets the processor read on before it has loaded the length.
        match usize::from(header.get::<u8, 12>()) {
            1 => after_extension(at.skip(gtp::LONG_HEADER + 3)),
            words => {
                cold_path();
                after_extension(at.skip(gtp::LONG_HEADER - 1 + words * 4))
            }
        }
    }
}

impl Depth for Inner {
    const PLANE: Plane = Plane::User;

    #[inline(always)]
    fn gtp_u(_: Cursor) -> Option<Verdict> {
        None
    }
}

/// From the last byte of a GTP-U extension.
#[inline(always)]
fn after_extension(at: Cursor) -> Option<Verdict> {
    if at.header::<1>()?.get::<u8, 0>() == gtp::NO_EXTENSION { any_ip::<Inner>(at.skip(1)) } else { None }
}

#[inline(always)]
fn any_ip<D: Depth>(at: Cursor) -> Option<Verdict> {
    match at.header::<{ ip::V4_HEADER }>()?.get::<u8, 0>() {
        ip::V4_PLAIN => ipv4::<D>(at),
        first if first >> 4 == 6 => ipv6::<D>(at),
        _ => None,
    }
}

#[inline(always)]
fn ipv4<D: Depth>(at: Cursor) -> Option<Verdict> {
    let header = at.header::<{ ip::V4_HEADER + UDP_HEADER }>()?;
    let fragment = (ip::V4_MORE_FRAGMENTS | ip::V4_FRAGMENT_OFFSET).to_be();
    if header.get::<u8, 0>() != ip::V4_PLAIN || header.get::<u16, 6>() & fragment != 0 {
        return None;
    }
    transport::<D>(
        at.skip(ip::V4_HEADER),
        header.get::<u8, 9>(),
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
        header.get::<u8, 6>(),
        Ports { source: header.get::<u16, 40>(), destination: header.get::<u16, 42>() },
        || header.get::<u32, 20>() ^ header.get::<u32, 36>(),
        || usize::from(u16::from_be(header.get::<u16, 4>())),
    )
}

/// `hosts` and `length`, of the IP payload, are read only where they are needed.
#[inline(always)]
fn transport<D: Depth>(
    at: Cursor,
    protocol: u8,
    ports: Ports,
    hosts: impl Fn() -> u32,
    length: impl Fn() -> usize,
) -> Option<Verdict> {
    let header_length = if protocol == ip::UDP {
        let destination = ports::uses(ports.destination);
        if destination & port::GTP_U != 0 {
            return D::gtp_u(at.skip(UDP_HEADER));
        }
        let uses = destination | ports::uses(ports.source);
        if uses & (ports::TUNNELS | D::PLANE.signalling(port::UDP_SIGNALLING)) != 0 {
            return (uses & ports::TUNNELS == 0).then_some(Verdict::Ship);
        }
        UDP_HEADER
    } else if protocol == ip::TCP {
        if ports.uses() & D::PLANE.signalling(port::TCP_SIGNALLING) != 0
            || Connection::new(hosts(), ports).carries_sip()
        {
            return Some(Verdict::Ship);
        }
        tcp_header(at.header::<13>()?.get::<u8, 12>())
    } else {
        cold_path();
        return match protocol {
            ip::SCTP if D::PLANE == Plane::Network => Some(Verdict::Ship),
            ip::ICMP | ip::ICMPV6 => Some(Verdict::Ignore),
            _ => None,
        };
    };
    let is_clear = match at.skip(header_length).header::<4>() {
        Some(payload) => !sip::may_start(payload.get::<u32, 0>()),
        // A bare acknowledgement, unless the payload lies in another buffer.
        None => length() == header_length,
    };
    is_clear.then_some(Verdict::Ignore)
}

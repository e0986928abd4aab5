//! Link layers, tags and labels.

use std::net::SocketAddr;

use super::Order;
use crate::Bytes;
use crate::wire::{ETHERNET_HEADER, octets};

/// LINKTYPE_ numbers.
pub mod link_type {
    pub const BSD_LOOPBACK: u16 = 0;
    pub const ETHERNET: u16 = 1;
    pub const RAW_IP: u16 = 101;
    pub const OPENBSD_LOOPBACK: u16 = 108;
    pub const COOKED_V1: u16 = 113;
    pub const IPV4: u16 = 228;
    pub const IPV6: u16 = 229;
    pub const EXPORTED_PDU: u16 = 252;
    pub const COOKED_V2: u16 = 276;
}

const MAC_ADDRESSES: usize = 12;
const ARPHRD_ETHER: [u8; 2] = [0, 1];

pub(super) fn is_ipv6(frame: &[u8]) -> bool {
    ether_type(frame) == [0x86, 0xdd]
}

pub(super) fn ether_type(frame: &[u8]) -> &[u8] {
    &frame[MAC_ADDRESSES..ETHERNET_HEADER]
}

/// The packet alone.
pub fn raw(frame: &[u8]) -> Bytes {
    frame[ETHERNET_HEADER..].into()
}

/// A frame of Linux's `any` device. This and the next take tagged frames too.
pub fn cooked_v1(frame: &[u8]) -> Bytes {
    cat![[0, 0], ARPHRD_ETHER, [0, 6], frame[6..MAC_ADDRESSES], [0, 0], frame[MAC_ADDRESSES..]]
}

pub fn cooked_v2(frame: &[u8], interface: u32) -> Bytes {
    cat![
        ether_type(frame),
        [0, 0],
        interface.to_be_bytes(),
        ARPHRD_ETHER,
        [0, 6],
        frame[6..MAC_ADDRESSES],
        [0, 0],
        raw(frame)
    ]
}

/// A frame of BSD's loopback device, with the address families of macOS.
pub fn loopback(frame: &[u8], order: Order) -> Bytes {
    cat![order.u32(if is_ipv6(frame) { 30 } else { 2 }), raw(frame)]
}

pub fn vlan(frame: &[u8], id: u16) -> Bytes {
    tagged(frame, 0x8100, id)
}

/// Adds an outer tag to any Ethernet frame.
pub fn tagged(frame: &[u8], tag_type: u16, id: u16) -> Bytes {
    cat![frame[..MAC_ADDRESSES], tag_type.to_be_bytes(), id.to_be_bytes(), frame[MAC_ADDRESSES..]]
}

pub fn mpls(frame: &[u8], labels: &[u32]) -> Bytes {
    labelled(frame, labels, &raw(frame))
}

/// The whole frame under MPLS labels (RFC 4448).
pub fn pseudowire(frame: &[u8], has_control_word: bool) -> Bytes {
    labelled(frame, &[1000, 2000], &cat![[0; 4][..if has_control_word { 4 } else { 0 }], frame])
}

fn labelled(frame: &[u8], labels: &[u32], payload: &[u8]) -> Bytes {
    let entry =
        |(index, label): (usize, &u32)| (label << 12 | u32::from(index + 1 == labels.len()) << 8 | 64).to_be_bytes();
    let stack: Bytes = labels.iter().enumerate().flat_map(entry).collect();
    cat![frame[..MAC_ADDRESSES], [0x88, 0x47], stack, payload]
}

pub fn pppoe(frame: &[u8]) -> Bytes {
    let ppp = cat![[0, if is_ipv6(frame) { 0x57 } else { 0x21 }], raw(frame)];
    cat![frame[..MAC_ADDRESSES], [0x88, 0x64, 0x11, 0, 0, 1], (ppp.len() as u16).to_be_bytes(), ppp]
}

/// A frame of Wireshark's exported PDUs. `name` is a dissector's, or with a `value` a dissector table's.
pub fn exported(name: &str, value: Option<u32>, src: SocketAddr, dst: SocketAddr, pdu: &[u8]) -> Bytes {
    let tag = |code: u16, value: &[u8]| {
        let length = value.len().next_multiple_of(4);
        cat![code.to_be_bytes(), (length as u16).to_be_bytes(), value, [0; 3][..length - value.len()]]
    };
    let dissector = match value {
        Some(value) => cat![tag(14, name.as_bytes()), tag(32, &value.to_be_bytes())],
        None => tag(12, name.as_bytes()),
    };
    let first = if src.is_ipv4() { 20 } else { 22 };
    let addresses = cat![tag(first, &octets(src.ip())), tag(first + 1, &octets(dst.ip()))];
    let port = |code, end: SocketAddr| tag(code, &u32::from(end.port()).to_be_bytes());
    cat![dissector, addresses, port(25, src), port(26, dst), tag(0, &[]), pdu]
}

//! Link layers, and the wrappings that are named by an EtherType.
//!
//! Here and in the layers above, a handler returns `None` if a header ends before it shows what the frame carries.

use std::net::{Ipv4Addr, SocketAddr};

use super::packet::{Context, Layer, count};
use super::{Content, Payload, PayloadSink, Transport};
use crate::capture::LinkType;
use crate::domain::{ConnectionId, Digest, Notice, Origin, Protocol, Undecoded};

/// LINKTYPE_ numbers.
mod link_type {
    pub const BSD_LOOPBACK: u32 = 0;
    pub const ETHERNET: u32 = 1;
    /// What some systems wrote for raw IP before it had one number.
    pub const OLD_RAW_IP: u32 = 12;
    pub const OPENBSD_RAW_IP: u32 = 14;
    pub const RAW_IP: u32 = 101;
    pub const OPENBSD_LOOPBACK: u32 = 108;
    pub const COOKED_V1: u32 = 113;
    pub const IPV4: u32 = 228;
    pub const IPV6: u32 = 229;
    pub const EXPORTED_PDU: u32 = 252;
    pub const COOKED_V2: u32 = 276;
    /// srsRAN's use of the numbers that are set aside for private use.
    pub const SRSRAN_NAS_EPS: u32 = 148;
    pub const SRSRAN_S1AP: u32 = 150;
    pub const SRSRAN_NAS_5GS: u32 = 151;
    pub const SRSRAN_NGAP: u32 = 152;
}

pub mod ether_type {
    pub const IPV4: u16 = 0x0800;
    pub const IPV6: u16 = 0x86dd;
    pub const VLAN: u16 = 0x8100;
    pub const SERVICE_VLAN: u16 = 0x88a8;
    /// Outer tags from before 802.1ad.
    pub const OLD_QINQ: u16 = 0x9100;
    pub const OLD_QINQ_2: u16 = 0x9200;
    pub const MPLS: u16 = 0x8847;
    pub const MPLS_MULTICAST: u16 = 0x8848;
    pub const PPPOE_SESSION: u16 = 0x8864;
    /// Transparent Ethernet bridging.
    pub const ETHERNET: u16 = 0x6558;
    pub const ERSPAN_1_OR_2: u16 = 0x88be;
    pub const ERSPAN_3: u16 = 0x22eb;
    /// Stands for anything that is not read.
    pub const RESERVED: u16 = 0xffff;
    /// Up to here the field is a length, and an LLC header follows.
    pub const MAX_LENGTH: u16 = 1500;
}

const ETHERNET_HEADER: usize = 14;
const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 0x03, 0, 0, 0];
/// The hardware type of a cooked frame whose protocol field is no EtherType.
const ARPHRD_NETLINK: u16 = 824;

/// The address of a message whose link type has none.
pub const NOWHERE: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

impl Transport {
    #[inline(always)]
    pub(super) fn handle_link(
        &mut self,
        cx: &mut Context,
        link: LinkType,
        frame: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        use link_type::*;
        let bare = match link.0 {
            ETHERNET if frame.u16(12)? == ether_type::IPV4 => {
                return self.handle_ip(cx, frame.after(ETHERNET_HEADER)?, sink);
            }
            ETHERNET => return self.handle_ether_type(cx, ether_type::ETHERNET, frame, sink),
            COOKED_V1 if frame.u16(2)? == ARPHRD_NETLINK => return Some(()),
            COOKED_V2 if frame.u16(8)? == ARPHRD_NETLINK => return Some(()),
            COOKED_V1 => return self.handle_ether_type(cx, frame.u16(14)?, frame.after(16)?, sink),
            COOKED_V2 => return self.handle_ether_type(cx, frame.u16(0)?, frame.after(20)?, sink),
            RAW_IP | OLD_RAW_IP | OPENBSD_RAW_IP | IPV4 | IPV6 => return self.handle_ip(cx, frame, sink),
            // The address family has a different number and byte order on each system; the IP version has not.
            BSD_LOOPBACK | OPENBSD_LOOPBACK => return self.handle_ip(cx, frame.after(4)?, sink),
            EXPORTED_PDU => return self.handle_exported(cx, frame, sink),
            SRSRAN_NAS_EPS => Protocol::NasEps,
            SRSRAN_S1AP => Protocol::S1ap,
            SRSRAN_NAS_5GS => Protocol::Nas5gs,
            SRSRAN_NGAP => Protocol::Ngap,
            _ => {
                count(Undecoded::UnknownLinkType, sink);
                return Some(());
            }
        };
        self.handle_bare(cx, cx.origin(NOWHERE, NOWHERE, ConnectionId(0), true), bare, frame, sink);
        Some(())
    }

    /// A message with no transport under it. Only its twin in the next frame, at the same instant, is a copy.
    #[inline(never)]
    pub(super) fn handle_bare(
        &mut self,
        cx: &Context,
        origin: Origin,
        protocol: Protocol,
        message: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) {
        let digest = Digest(origin.connection.0).with(origin.forward).with(cx.time.0).and(message.bytes);
        if self.latest_bare.replace(digest) == Some(digest) {
            let reason = Undecoded::Duplicate;
            sink.handle_notice(Notice::Undecoded { reason, protocol: Some(protocol), origin: Some(origin) });
        } else if message.cut > 0 {
            cx.report_partial(origin, Some(protocol), sink);
        } else {
            sink.handle_payload(&Payload { origin, content: Content::Bytes(protocol, message.bytes) });
        }
    }

    /// Takes off tags, labels and Ethernet headers down to IP. Each step consumes bytes, so the loop ends.
    pub(super) fn handle_ether_type(
        &mut self,
        cx: &mut Context,
        mut kind: u16,
        mut layer: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        use ether_type::*;
        loop {
            (kind, layer) = match kind {
                IPV4 | IPV6 => return self.handle_ip(cx, layer, sink),
                ETHERNET => (layer.u16(12)?, layer.after(ETHERNET_HEADER)?),
                VLAN | SERVICE_VLAN | OLD_QINQ | OLD_QINQ_2 => (layer.u16(2)?, layer.after(4)?),
                MPLS | MPLS_MULTICAST => under_labels(layer)?,
                PPPOE_SESSION => under_ppp(layer.after(6)?)?,
                ..=MAX_LENGTH if layer.bytes.starts_with(&LLC_SNAP) => (layer.u16(6)?, layer.after(8)?),
                _ => return Some(()),
            };
        }
    }
}

/// MPLS does not say what it carries: IP, or an Ethernet pseudowire with or without a control word (RFC 4448).
fn under_labels(mut layer: Layer<'_>) -> Option<(u16, Layer<'_>)> {
    const BOTTOM_OF_STACK: u8 = 0x01;
    while layer.u8(2)? & BOTTOM_OF_STACK == 0 {
        layer = layer.after(4)?;
    }
    let payload = layer.after(4)?;
    let is_ethernet = |layer: Layer<'_>| {
        use ether_type::*;
        matches!(layer.u16(12), Some(IPV4 | IPV6 | VLAN | SERVICE_VLAN | OLD_QINQ | MPLS | PPPOE_SESSION))
    };
    // A MAC address can begin like an IP header or a control word.
    Some(match payload.u8(0)? >> 4 {
        4 | 6 if super::ip::fills(payload) || !is_ethernet(payload) => (ether_type::IPV4, payload),
        0 if payload.after(4).is_some_and(is_ethernet) && !has_ip_after_ethernet(payload) => {
            (ether_type::ETHERNET, payload.after(4)?)
        }
        _ => (ether_type::ETHERNET, payload),
    })
}

/// Whether `layer` is an untagged Ethernet frame that holds exactly one IP packet.
pub fn has_ip_after_ethernet(layer: Layer<'_>) -> bool {
    matches!(layer.u16(12), Some(ether_type::IPV4 | ether_type::IPV6))
        && layer.after(ETHERNET_HEADER).is_some_and(super::ip::fills)
}

/// The protocol field of PPP may be compressed to one octet.
fn under_ppp(layer: Layer<'_>) -> Option<(u16, Layer<'_>)> {
    const IPV4: u8 = 0x21;
    const IPV6: u8 = 0x57;
    match layer.bytes {
        [0, IPV4 | IPV6, ..] => Some((ether_type::IPV4, layer.after(2)?)),
        [IPV4 | IPV6, ..] => Some((ether_type::IPV4, layer.after(1)?)),
        [0x02, 0x81, ..] => Some((ether_type::MPLS, layer.after(2)?)),
        _ => Some((ether_type::RESERVED, layer.after(2)?)),
    }
}

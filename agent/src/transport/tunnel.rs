//! The tunnels of mirrors and overlays, and GTP-U.

use super::link::{ether_type, has_ip_after_ethernet};
use super::packet::{Context, IpHeader, Layer};
use super::{PayloadSink, Transport, ip};
use crate::domain::{Teid, Tunnel};

const VXLAN_HEADER: usize = 8;
/// The type of the GTP-U message that carries a packet.
pub const G_PDU: u8 = 255;

/// TS 29.281, 5.1 and 5.2.
mod gtp_u {
    pub const HEADER: usize = 8;
    /// Version 1, and GTP rather than GTP', in the high four bits.
    pub const VERSION: u8 = 0x3;
    pub const HAS_EXTENSION: u8 = 0x04;
    pub const HAS_OPTIONAL_FIELDS: u8 = 0x07;
    pub const OPTIONAL_FIELDS: usize = 4;

    pub const PDU_SESSION_CONTAINER: u8 = 0x85;
}

pub struct GPdu<'a> {
    teid: Teid,
    /// The first two octets of the PDU Session Container.
    session_container: Option<[u8; 2]>,
    packet: Layer<'a>,
}

impl<'a> GPdu<'a> {
    #[inline]
    pub fn parse(layer: Layer<'a>) -> Option<Self> {
        let [flags, G_PDU, _, _, teid @ ..] = layer.array::<{ gtp_u::HEADER }>(0)? else { return None };
        if flags >> 4 != gtp_u::VERSION {
            return None;
        }
        let (mut end, mut session_container) = (gtp_u::HEADER, None);
        if flags & gtp_u::HAS_OPTIONAL_FIELDS != 0 {
            end += gtp_u::OPTIONAL_FIELDS;
        }
        // Each header ends with the type of the next.
        while flags & gtp_u::HAS_EXTENSION != 0
            && let kind @ 1.. = layer.u8(end - 1)?
        {
            if kind == gtp_u::PDU_SESSION_CONTAINER {
                session_container = layer.array(end + 1);
            }
            end += 4 * usize::from(layer.u8(end).filter(|&words| words > 0)?);
        }
        Some(Self { teid: Teid(u32::from_be_bytes(teid)), session_container, packet: layer.after(end)? })
    }

    /// For a port that is not GTP-U's: both its length and that of the packet in it must be exact.
    pub fn recognise(layer: Layer<'a>) -> Option<Self> {
        let is_exact = gtp_u::HEADER + usize::from(layer.u16(2)?) == layer.wire_length();
        Self::parse(layer).filter(|pdu| is_exact && ip::fills(pdu.packet))
    }
}

/// For a port that is not VXLAN's: a plain header, then a frame that holds exactly one IP packet.
pub fn is_vxlan(layer: Layer<'_>) -> bool {
    matches!(layer.bytes, [0x08, 0, 0, 0, _, _, _, 0, ..])
        && layer.after(VXLAN_HEADER).is_some_and(has_ip_after_ethernet)
}

impl Transport {
    #[inline]
    pub(super) fn handle_gtp_u(
        &mut self,
        cx: &mut Context,
        ip: &IpHeader,
        pdu: &GPdu<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let tunnel = Tunnel { address: ip.dst, teid: pdu.teid };
        if let (Some(flows), Some(container)) = (&mut self.flows, pdu.session_container)
            && !cx.is_copy()
        {
            flows.handle_packet(tunnel, container, cx.time, self.now, sink);
        }
        cx.tunnel = Some(tunnel);
        self.handle_ip(cx, pdu.packet, sink)
    }

    pub(super) fn handle_vxlan(
        &mut self,
        cx: &mut Context,
        layer: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        self.handle_ether_type(cx, ether_type::ETHERNET, layer.after(VXLAN_HEADER)?, sink)
    }

    /// RFC 8926.
    pub(super) fn handle_geneve(
        &mut self,
        cx: &mut Context,
        layer: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let option_words = layer.u8(0)? & 0x3f;
        self.handle_ether_type(cx, layer.u16(2)?, layer.after(8 + 4 * usize::from(option_words))?, sink)
    }

    /// RFC 2784 and RFC 2890, and ERSPAN within them.
    pub(super) fn handle_gre(&mut self, cx: &mut Context, layer: Layer<'_>, sink: &mut impl PayloadSink) -> Option<()> {
        const CHECKSUM: u16 = 0x8000;
        const KEY: u16 = 0x2000;
        const SEQUENCE: u16 = 0x1000;
        const ROUTING_AND_VERSION: u16 = 0x4007;
        let flags = layer.u16(0)?;
        if flags & ROUTING_AND_VERSION != 0 {
            return Some(());
        }
        let payload = layer.after(4 + 4 * (flags & (CHECKSUM | KEY | SEQUENCE)).count_ones() as usize)?;
        let (kind, payload) = match layer.u16(2)? {
            // Type I has neither a sequence number nor a header.
            ether_type::ERSPAN_1_OR_2 if flags & SEQUENCE == 0 => (ether_type::ETHERNET, payload),
            ether_type::ERSPAN_1_OR_2 => (ether_type::ETHERNET, payload.after(8)?),
            ether_type::ERSPAN_3 => under_erspan_3(payload)?,
            kind => (kind, payload),
        };
        self.handle_ether_type(cx, kind, payload, sink)
    }
}

fn under_erspan_3(layer: Layer<'_>) -> Option<(u16, Layer<'_>)> {
    const HAS_SUBHEADER: u16 = 0x0001;
    const FRAME_TYPE_IP: u16 = 2;
    let flags = layer.u16(10)?;
    let payload = layer.after(if flags & HAS_SUBHEADER == 0 { 12 } else { 20 })?;
    Some((if flags >> 10 & 0x1f == FRAME_TYPE_IP { ether_type::IPV4 } else { ether_type::ETHERNET }, payload))
}

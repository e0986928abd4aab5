//! UDP: signalling, a tunnel, or user traffic.

use std::net::SocketAddr;

use super::packet::{Context, IpHeader, Layer};
use super::tunnel::{self, GPdu};
use super::{Content, Payload, PayloadSink, Transport, copies, esp, recognise};
use crate::capture::Ports;
use crate::domain::{Digest, Notice, Protocol, Undecoded};

pub const UDP_HEADER: usize = 8;

const NAT_TRAVERSAL_PORT: u16 = 4500;
const GENEVE_PORT: u16 = 6081;
/// RFC 6951.
const SCTP_PORT: u16 = 9899;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Service {
    Unknown,
    Sip,
    GtpC,
    Pfcp,
    GtpU,
    Vxlan,
    Geneve,
    NatTraversal,
    Sctp,
}

/// What each port is for, in a table so that user traffic costs two reads.
pub struct Services(Box<[Service]>);

impl Services {
    pub fn new(ports: &Ports) -> Self {
        let mut table = vec![Service::Unknown; 1 << 16].into_boxed_slice();
        table[usize::from(NAT_TRAVERSAL_PORT)] = Service::NatTraversal;
        table[usize::from(GENEVE_PORT)] = Service::Geneve;
        table[usize::from(SCTP_PORT)] = Service::Sctp;
        for (set, service) in [
            (&ports.vxlan, Service::Vxlan),
            (&ports.gtp_u, Service::GtpU),
            (&ports.sip, Service::Sip),
            (&ports.gtp_c, Service::GtpC),
            (&ports.pfcp, Service::Pfcp),
        ] {
            set.iter().for_each(|port| table[usize::from(port)] = service);
        }
        Self(table)
    }

    fn of(&self, port: u16) -> Service {
        self.0[usize::from(port)]
    }
}

enum Carried<'a> {
    Signalling(Protocol),
    GtpU(GPdu<'a>),
    Vxlan,
    Geneve,
    Esp,
    Sctp,
}

/// What a datagram carries if it is what its port is for. The checks are light, so that a broken message reaches
/// its decoder and is counted.
#[inline]
fn by_port(service: Service, payload: Layer<'_>, in_tunnel: bool) -> Option<Carried<'_>> {
    let first = payload.u8(0)?;
    match service {
        Service::Unknown => None,
        Service::GtpU => GPdu::parse(payload).map(Carried::GtpU),
        Service::Vxlan => (first & 0x08 != 0).then_some(Carried::Vxlan),
        Service::Geneve => (payload.u8(7)? == 0 && first >> 6 == 0).then_some(Carried::Geneve),
        Service::Sctp => (payload.cut > 0 || super::sctp::is_packet(payload)).then_some(Carried::Sctp),
        // A subscriber's VPN hides no signalling.
        Service::NatTraversal if in_tunnel => esp::is_null(payload).then_some(Carried::Esp),
        // IKE begins with four zeros, where ESP has its SPI.
        Service::NatTraversal => (payload.u32(0)? != 0).then_some(Carried::Esp),
        // Subscribers may use any port for anything.
        _ if in_tunnel => None,
        Service::Sip => recognise::may_be_sip(payload).then_some(Carried::Signalling(Protocol::Sip)),
        Service::GtpC => (first >> 5 == 2).then_some(Carried::Signalling(Protocol::Gtpv2)),
        Service::Pfcp => (first >> 4 == 2).then_some(Carried::Signalling(Protocol::Pfcp)),
    }
}

#[inline]
fn by_content(payload: Layer<'_>) -> Option<Carried<'_>> {
    match payload.u8(0)? {
        0x08 => tunnel::is_vxlan(payload).then_some(Carried::Vxlan),
        0x30..=0x37 => GPdu::recognise(payload).map(Carried::GtpU),
        _ => recognise::datagram(payload).map(Carried::Signalling),
    }
}

impl Transport {
    #[inline]
    pub(super) fn handle_udp(
        &mut self,
        cx: &mut Context,
        ip: &IpHeader,
        datagram: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let (src_port, dst_port) = (datagram.u16(0)?, datagram.u16(2)?);
        let mut payload = datagram.after(UDP_HEADER)?;
        // Offload may leave the length at zero.
        if let Some(length) = usize::from(datagram.u16(4)?).checked_sub(UDP_HEADER) {
            if ip.sliced {
                payload.cut = length;
            }
            payload = payload.limited_to(length);
        }
        let (to, from) = (self.services.of(dst_port), self.services.of(src_port));
        let in_tunnel = cx.tunnel.is_some();
        // VXLAN and Geneve take their source port from a hash.
        let from = if matches!(from, Service::Vxlan | Service::Geneve) { Service::Unknown } else { from };
        let carried = match by_port(to, payload, in_tunnel) {
            Some(carried) => Some(carried),
            None => by_content(payload).or_else(|| by_port(from, payload, in_tunnel)),
        };
        let ends = || (SocketAddr::new(ip.src, src_port), SocketAddr::new(ip.dst, dst_port));
        match carried {
            Some(Carried::Signalling(protocol)) => self.handle_signalling(cx, ends(), ip.id, protocol, payload, sink),
            Some(Carried::GtpU(pdu)) => self.handle_gtp_u(cx, ip, &pdu, sink)?,
            Some(Carried::Vxlan) => self.handle_vxlan(cx, payload, sink)?,
            Some(Carried::Geneve) => self.handle_geneve(cx, payload, sink)?,
            Some(Carried::Esp) => self.handle_esp(cx, ip, payload, sink)?,
            Some(Carried::Sctp) => self.sctp.handle_packet(cx, ip, payload, self.now, sink)?,
            None if to == Service::Unknown && from == Service::Unknown => {}
            None if to == Service::GtpU && payload.u8(1).is_none_or(|kind| kind == tunnel::G_PDU) => return None,
            None => account_for(cx, ends(), [to, from], payload, sink),
        }
        Some(())
    }

    fn handle_signalling(
        &mut self,
        cx: &Context,
        (src, dst): (SocketAddr, SocketAddr),
        ip_id: u16,
        protocol: Protocol,
        payload: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) {
        let origin = cx.datagram_origin(src, dst);
        // All that stays the same from hop to hop: not the TTL, the checksums or the wrappings.
        let header = u64::from(src.port()) << 48 | u64::from(dst.port()) << 32 | u64::from(ip_id) << 16;
        let digest = Digest::of(payload.bytes).with(origin.connection.0 ^ header ^ u64::from(origin.forward));
        let window = if ip_id == 0 { copies::WINDOW } else { copies::WINDOW_WITH_ID };
        if self.copies.is_copy(digest, cx.time, window, sink) {
            let reason = Undecoded::Duplicate;
            sink.handle_notice(Notice::Undecoded { reason, protocol: Some(protocol), origin: Some(origin) });
        } else if payload.cut > 0 {
            cx.report_partial(origin, Some(protocol), sink);
        } else {
            sink.handle_payload(&Payload { origin, content: Content::Bytes(protocol, payload.bytes) });
        }
    }
}

/// Counts a datagram on a signalling port that was cut too short to tell, or is nothing that belongs there.
fn account_for(
    cx: &Context,
    (src, dst): (SocketAddr, SocketAddr),
    services: [Service; 2],
    payload: Layer<'_>,
    sink: &mut impl PayloadSink,
) {
    /// Enough of a payload to recognise any protocol.
    const TELLING_LENGTH: usize = 16;
    let protocol = services.into_iter().find_map(|service| match service {
        Service::Sip => Some(Protocol::Sip),
        Service::GtpC => Some(Protocol::Gtpv2),
        Service::Pfcp => Some(Protocol::Pfcp),
        _ => None,
    });
    let Some(protocol) = protocol else { return };
    let origin = cx.datagram_origin(src, dst);
    let is_gtp_v1 = protocol == Protocol::Gtpv2 && payload.u8(0).is_some_and(|first| first >> 5 == 1);
    if is_gtp_v1 {
        return;
    }
    if payload.cut > 0 && payload.bytes.len() < TELLING_LENGTH {
        cx.report_partial(origin, Some(protocol), sink);
    } else if protocol != Protocol::Sip && cx.tunnel.is_none() && matches!(services[0], Service::GtpC | Service::Pfcp) {
        let reason = Undecoded::Malformed;
        sink.handle_notice(Notice::Undecoded { reason, protocol: Some(protocol), origin: Some(origin) });
    }
}

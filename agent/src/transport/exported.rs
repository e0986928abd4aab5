//! Wireshark's exported PDUs: a list of tags that name a dissector and the ends, then the PDU.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::{IpNumber, TcpHeader};

use super::link::{NOWHERE, ether_type};
use super::packet::{Context, IpHeader, Layer, count, digest_of_addresses, hashed_connection};
use super::{PayloadSink, Transport, recognise};
use crate::domain::{BoundedMap, Notice, Protocol, Table, Timestamp, Undecoded};

mod tag {
    pub const END: u16 = 0;
    pub const DISSECTOR: u16 = 12;
    pub const HEURISTIC_DISSECTOR: u16 = 13;
    pub const TABLE: u16 = 14;
    pub const IPV4_SRC: u16 = 20;
    pub const IPV4_DST: u16 = 21;
    pub const IPV6_SRC: u16 = 22;
    pub const IPV6_DST: u16 = 23;
    pub const PORT_TYPE: u16 = 24;
    pub const SRC_PORT: u16 = 25;
    pub const DST_PORT: u16 = 26;
    pub const TABLE_VALUE: u16 = 32;
}

const PORT_TYPE_SCTP: u32 = 1;
const PORT_TYPE_TCP: u32 = 2;

/// Directions of exported TCP connections: far more than a file made by hand holds.
const MAX_STREAMS: usize = 1 << 16;
/// Longer than a connection with keep-alives stays quiet.
const STREAM_LIFETIME: Duration = Duration::from_secs(3600);

struct Tags<'a> {
    /// Of the dissector, or of the table in which `value` selects it.
    name: &'a [u8],
    value: u32,
    port_type: u32,
    src: SocketAddr,
    dst: SocketAddr,
}

impl<'a> Tags<'a> {
    /// The tags, and the PDU after them.
    fn parse(mut layer: Layer<'a>) -> Option<(Self, Layer<'a>)> {
        let mut tags = Self { name: &[], value: 0, port_type: 0, src: NOWHERE, dst: NOWHERE };
        loop {
            let (code, length) = (layer.u16(0)?, usize::from(layer.u16(2)?));
            let value = layer.after(4)?.limited_to(length);
            layer = layer.after(4 + length)?;
            match code {
                tag::END => return Some((tags, layer)),
                tag::DISSECTOR | tag::HEURISTIC_DISSECTOR | tag::TABLE => {
                    tags.name = value.bytes.split(|&octet| octet == 0).next()?;
                }
                tag::TABLE_VALUE => tags.value = value.u32(0)?,
                tag::PORT_TYPE => tags.port_type = value.u32(0)?,
                tag::IPV4_SRC => tags.src.set_ip(IpAddr::from(value.array::<4>(0)?)),
                tag::IPV4_DST => tags.dst.set_ip(IpAddr::from(value.array::<4>(0)?)),
                tag::IPV6_SRC => tags.src.set_ip(IpAddr::from(value.array::<16>(0)?)),
                tag::IPV6_DST => tags.dst.set_ip(IpAddr::from(value.array::<16>(0)?)),
                tag::SRC_PORT => tags.src.set_port(value.u16(2)?),
                tag::DST_PORT => tags.dst.set_port(value.u16(2)?),
                _ => {}
            }
        }
    }

    fn ip(&self) -> IpHeader {
        IpHeader { src: self.src.ip(), dst: self.dst.ip(), id: 0, sliced: false }
    }
}

/// Gives exported TCP payloads the sequence numbers that they lost, so that they can be read as a stream.
pub struct Sequences(BoundedMap<(SocketAddr, SocketAddr), u32>);

impl Sequences {
    pub fn new() -> Self {
        Self(BoundedMap::new(MAX_STREAMS, STREAM_LIFETIME))
    }

    pub fn handle_time(&mut self, now: Timestamp) {
        while self.0.pop_expired(now).is_some() {}
    }

    fn segment(&mut self, tags: &Tags<'_>, payload: Layer<'_>, now: Timestamp, sink: &mut impl PayloadSink) -> Vec<u8> {
        let next = |ends| self.0.get(&ends).copied().unwrap_or(1);
        let mut header = TcpHeader::new(tags.src.port(), tags.dst.port(), next((tags.src, tags.dst)), u16::MAX);
        (header.ack, header.acknowledgment_number) = (true, next((tags.dst, tags.src)));
        let end = header.sequence_number.wrapping_add(payload.wire_length() as u32);
        if self.0.insert((tags.src, tags.dst), end, now).is_some() {
            sink.handle_notice(Notice::Shed(Table("exported-streams")));
        }
        [&header.to_bytes(), payload.bytes].concat()
    }
}

impl Transport {
    pub(super) fn handle_exported(
        &mut self,
        cx: &mut Context,
        frame: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let Some((tags, pdu)) = Tags::parse(frame) else {
            count(if frame.cut > 0 { Undecoded::Truncated } else { Undecoded::Malformed }, sink);
            return Some(());
        };
        let ports = [tags.dst.port(), tags.src.port()];
        let protocol = match tags.name {
            b"ip" | b"ipv4" | b"ipv6" | b"raw_ip" => return self.handle_ip(cx, pdu, sink),
            b"eth" | b"eth_withoutfcs" | b"eth_withfcs" | b"eth_maybefcs" => {
                return self.handle_ether_type(cx, ether_type::ETHERNET, pdu, sink);
            }
            b"ethertype" => return self.handle_ether_type(cx, tags.value as u16, pdu, sink),
            b"ip.proto" => return self.handle_ip_payload(cx, &tags.ip(), IpNumber(tags.value as u8), pdu, sink),
            b"udp" => return self.handle_ip_payload(cx, &tags.ip(), IpNumber::UDP, pdu, sink),
            b"tcp" => return self.handle_ip_payload(cx, &tags.ip(), IpNumber::TCP, pdu, sink),
            b"sctp" => return self.handle_ip_payload(cx, &tags.ip(), IpNumber::SCTP, pdu, sink),
            b"tcp.port" | b"sip.tcp" | b"sip_tcp" | b"diameter.tcp" | b"diameter_tcp" | b"http" | b"http2"
            | b"http-over-tcp" | b"http-over-tls" | b"http2_tcp" | b"http2_tls" | b"http_tcp" | b"http_tls" => {
                let segment = self.exported.segment(&tags, pdu, self.now, sink);
                self.handle_tcp(cx, &tags.ip(), Layer { bytes: &segment, cut: pdu.cut }, sink);
                return Some(());
            }
            b"s1ap" => Some(Protocol::S1ap),
            b"ngap" => Some(Protocol::Ngap),
            b"nas-eps" | b"nas-eps_plain" => Some(Protocol::NasEps),
            b"nas-5gs" => Some(Protocol::Nas5gs),
            b"sgsap" => Some(Protocol::Sgsap),
            b"diameter" => Some(Protocol::Diameter),
            b"gtpv2" => Some(Protocol::Gtpv2),
            b"pfcp" => Some(Protocol::Pfcp),
            b"sip" => Some(Protocol::Sip),
            b"sctp.ppi" => self.sctp.protocol_of(tags.value, ports, pdu),
            b"sctp.port" => self.sctp.protocol_of(0, [tags.value as u16; 2], pdu),
            // Such as `udp.port`, and `gtp` for both versions.
            _ => recognise::datagram(pdu).or_else(|| recognise::self_describing(pdu)),
        };
        let Some(protocol) = protocol else {
            if tags.port_type == PORT_TYPE_SCTP || tags.name.starts_with(b"sctp") {
                count(Undecoded::UnknownPayload, sink);
            }
            return Some(());
        };
        let mut origin = cx.datagram_origin(tags.src, tags.dst);
        if matches!(tags.port_type, PORT_TYPE_SCTP | PORT_TYPE_TCP) {
            let (low, high) = (tags.src.min(tags.dst), tags.src.max(tags.dst));
            origin.connection =
                hashed_connection(digest_of_addresses(low.ip(), high.ip()).with(low.port()).with(high.port()));
        }
        self.handle_bare(cx, origin, protocol, pdu, sink);
        Some(())
    }
}

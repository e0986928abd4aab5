//! IPv4 and IPv6, and the choice of what reads their payload.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use super::fragments::{Datagram, Fragment, Progress};
use super::link::ether_type;
use super::packet::{Context, IpHeader, Layer, count};
use super::stream::Segment;
use super::{PayloadSink, Transport};
use crate::domain::Undecoded;

const IPV4_HEADER: usize = 20;
const IPV6_HEADER: usize = 40;
/// Ethernet in IPv6, as SRv6 carries it (RFC 8986).
const ETHERNET_IN_IP: IpNumber = IpNumber(143);

/// The length of the packet, by its own header.
pub fn stated_length(packet: Layer<'_>) -> Option<usize> {
    match packet.u8(0)? {
        0x45..=0x4f => packet.u16(2).map(usize::from),
        0x60..=0x6f => packet.u16(4).map(|length| IPV6_HEADER + usize::from(length)),
        _ => None,
    }
}

/// Whether `layer` is one IP packet, with at most a frame check sequence after it.
pub fn fills(layer: Layer<'_>) -> bool {
    stated_length(layer).is_some_and(|length| matches!(layer.wire_length().checked_sub(length), Some(0 | 4)))
}

/// The payload, and whether the packet was sliced. With segmentation offload the length may be zero, or too large
/// for its field.
#[inline]
fn payload_of(rest: Layer<'_>, stated: usize) -> (Layer<'_>, bool) {
    const LARGEST_WITH_TRAILER: usize = u16::MAX as usize + 4;
    if stated == 0 || rest.wire_length() > LARGEST_WITH_TRAILER {
        return (rest, false);
    }
    (rest.limited_to(stated), stated > rest.wire_length())
}

impl Transport {
    #[inline(always)]
    pub(super) fn handle_ip(&mut self, cx: &mut Context, packet: Layer<'_>, sink: &mut impl PayloadSink) -> Option<()> {
        if !cx.descend(sink) {
            return Some(());
        }
        // Nearly every packet is IPv4 with no options, and no fragment.
        if let Some(&[0x45, _, l0, l1, i0, i1, 0x00 | 0x40, 0, _, protocol, _, _, s0, s1, s2, s3, d0, d1, d2, d3]) =
            packet.bytes.first_chunk()
        {
            let stated = usize::from(u16::from_be_bytes([l0, l1])).saturating_sub(IPV4_HEADER);
            let (payload, sliced) = payload_of(packet.after(IPV4_HEADER)?, stated);
            let (src, dst) = ([s0, s1, s2, s3].into(), [d0, d1, d2, d3].into());
            let ip = IpHeader { src, dst, id: u16::from_be_bytes([i0, i1]), sliced };
            return self.handle_ip_payload(cx, &ip, IpNumber(protocol), payload, sink);
        }
        self.handle_other_ip(cx, packet, sink)
    }

    #[inline(never)]
    fn handle_other_ip(&mut self, cx: &mut Context, packet: Layer<'_>, sink: &mut impl PayloadSink) -> Option<()> {
        let version = packet.u8(0)? >> 4;
        if version != 4 && version != 6 {
            return Some(());
        }
        if version == 6 {
            let header = Ipv6HeaderSlice::from_slice(packet.bytes).ok()?;
            let (payload, sliced) = payload_of(packet.after(IPV6_HEADER)?, header.payload_length().into());
            let ip =
                IpHeader { src: header.source_addr().into(), dst: header.destination_addr().into(), id: 0, sliced };
            return self.handle_ip_payload(cx, &ip, header.next_header(), payload, sink);
        }
        let header = Ipv4HeaderSlice::from_slice(packet.bytes).ok()?;
        let length = header.slice().len();
        let (payload, sliced) =
            payload_of(packet.after(length)?, usize::from(header.total_len()).saturating_sub(length));
        let (src, dst) = (header.source_addr().into(), header.destination_addr().into());
        let ip = IpHeader { src, dst, id: header.identification(), sliced };
        if !header.is_fragmenting_payload() {
            return self.handle_ip_payload(cx, &ip, header.protocol(), payload, sink);
        }
        let fragment = Fragment {
            ip,
            id: ip.id.into(),
            protocol: header.protocol(),
            offset: usize::from(header.fragments_offset().value()) * 8,
            is_last: !header.more_fragments(),
            data: payload,
        };
        self.handle_fragment(cx, &fragment, sink)
    }

    /// ICMP is not among these, so a packet that an error quotes gives no message.
    #[inline]
    pub(super) fn handle_ip_payload(
        &mut self,
        cx: &mut Context,
        ip: &IpHeader,
        mut protocol: IpNumber,
        mut payload: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        loop {
            let extension = match protocol {
                IpNumber::UDP => return self.handle_udp(cx, ip, payload, sink),
                IpNumber::TCP if cx.is_copy() => return Some(()),
                IpNumber::TCP => {
                    payload.u32(0)?;
                    self.handle_tcp(cx, ip, payload, sink);
                    return Some(());
                }
                IpNumber::SCTP => return self.sctp.handle_packet(cx, ip, payload, self.now, sink),
                IpNumber::IPV4 | IpNumber::IPV6 => return self.handle_ip(cx, payload, sink),
                IpNumber::GRE => return self.handle_gre(cx, payload, sink),
                IpNumber::ENCAPSULATING_SECURITY_PAYLOAD => return self.handle_esp(cx, ip, payload, sink),
                IpNumber::MPLS_IN_IP => return self.handle_ether_type(cx, ether_type::MPLS, payload, sink),
                ETHERNET_IN_IP => return self.handle_ether_type(cx, ether_type::ETHERNET, payload, sink),
                IpNumber::AUTHENTICATION_HEADER => (usize::from(payload.u8(1)?) + 2) * 4,
                IpNumber::IPV6_HEADER_HOP_BY_HOP | IpNumber::IPV6_ROUTE_HEADER | IpNumber::IPV6_DESTINATION_OPTIONS => {
                    (usize::from(payload.u8(1)?) + 1) * 8
                }
                IpNumber::IPV6_FRAGMENTATION_HEADER => {
                    let header = Ipv6FragmentHeaderSlice::from_slice(payload.bytes).ok()?;
                    if header.is_fragmenting_payload() {
                        let fragment = Fragment {
                            ip: *ip,
                            id: header.identification(),
                            protocol: header.next_header(),
                            offset: usize::from(header.fragment_offset().value()) * 8,
                            is_last: !header.more_fragments(),
                            data: payload.after(header.slice().len())?,
                        };
                        return self.handle_fragment(cx, &fragment, sink);
                    }
                    header.slice().len()
                }
                _ => return Some(()),
            };
            (protocol, payload) = (IpNumber(payload.u8(0)?), payload.after(extension)?);
        }
    }

    #[inline(never)]
    pub(super) fn handle_tcp(&mut self, cx: &Context, ip: &IpHeader, segment: Layer<'_>, sink: &mut impl PayloadSink) {
        let Layer { bytes, cut } = segment;
        let segment =
            Segment { time: cx.time, frame: cx.frame, src: ip.src, dst: ip.dst, tunnel: cx.tunnel, bytes, cut };
        self.streams.handle_segment(&segment, self.now, sink);
    }

    #[inline(never)]
    fn handle_fragment(
        &mut self,
        cx: &mut Context,
        fragment: &Fragment<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        let is_wanted = !matches!(fragment.protocol, IpNumber::ICMP | IpNumber::IPV6_ICMP) && !cx.is_copy();
        if !is_wanted || !cx.descend(sink) {
            return Some(());
        }
        let progress = self.fragments.add(cx, fragment, self.now, sink);
        while let Some(datagram) = self.fragments.pop_abandoned(sink) {
            self.handle_datagram(datagram, sink);
        }
        match progress {
            Progress::Whole(datagram) => self.handle_datagram(datagram, sink),
            // Only the first fragment shows whether the copy is of signalling, and so is to be counted.
            Progress::Copy if fragment.offset == 0 => {
                cx.lack = Undecoded::Duplicate;
                let head = Layer { cut: Datagram::UNKNOWN_REST, ..fragment.data };
                self.handle_ip_payload(cx, &fragment.ip, fragment.protocol, head, sink);
            }
            Progress::Copy | Progress::Waiting => {}
        }
        Some(())
    }

    /// Reads a reassembled datagram, or the start of one that stayed incomplete.
    pub(super) fn handle_datagram(&mut self, mut datagram: Datagram, sink: &mut impl PayloadSink) {
        let payload = Layer { bytes: &datagram.bytes, cut: datagram.cut };
        let cx = &mut datagram.context;
        // TCP cannot place a segment of unknown length, and finds the gap by its sequence numbers.
        if datagram.protocol == IpNumber::TCP && cx.lack == Undecoded::Incomplete {
            return;
        }
        if self.handle_ip_payload(cx, &datagram.ip, datagram.protocol, payload, sink).is_none() && payload.cut > 0 {
            count(cx.lack, sink);
        }
        self.fragments.recycle(datagram);
    }
}

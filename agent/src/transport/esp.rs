//! ESP with null encryption, told from encrypted ESP by heuristics in the manner of RFC 5879.
//!
//! The trailer and the inner header must agree, in at least 32 bits that ciphertext has at random.

use std::net::SocketAddr;

use etherparse::IpNumber;

use super::packet::{Context, IpHeader, Layer};
use super::udp::UDP_HEADER;
use super::{PayloadSink, Transport, ip, recognise};
use crate::domain::{Notice, Undecoded};

/// The SPI and the sequence number.
const HEADER: usize = 8;
/// The lengths of the IV and of the integrity check value, commonest first: HMAC-SHA-1 or MD5, SHA-256, AES-GMAC,
/// SHA-384, SHA-512, untruncated SHA-1, and no integrity.
const LAYOUTS: [(usize, usize); 7] = [(0, 12), (0, 16), (8, 16), (0, 24), (0, 32), (0, 20), (0, 0)];
/// The least and the most that follows the payload, with padding to a block of 16 octets.
const TRAILER: std::ops::RangeInclusive<usize> = 2..=2 + 15 + 32;

impl Transport {
    pub(super) fn handle_esp(
        &mut self,
        cx: &mut Context,
        ip: &IpHeader,
        packet: Layer<'_>,
        sink: &mut impl PayloadSink,
    ) -> Option<()> {
        if !cx.descend(sink) {
            return Some(());
        }
        let body = packet.after(HEADER)?;
        let origin = |cx: &Context| cx.datagram_origin(SocketAddr::new(ip.src, 0), SocketAddr::new(ip.dst, 0));
        match if body.cut == 0 { plaintext(body.bytes) } else { cut_plaintext(body) } {
            // Without the trailer the segment's length is unknown.
            Some((IpNumber::TCP, _)) if body.cut > 0 => cx.report_partial(origin(cx), None, sink),
            Some((protocol, payload)) => return self.handle_ip_payload(cx, ip, protocol, payload, sink),
            None if cx.is_copy() => {}
            None => {
                let reason = Undecoded::EncryptedEsp;
                sink.handle_notice(Notice::Undecoded { reason, protocol: None, origin: Some(origin(cx)) });
            }
        }
        Some(())
    }
}

/// Whether a whole ESP packet is in the clear.
pub fn is_null(packet: Layer<'_>) -> bool {
    packet.after(HEADER).is_some_and(|body| plaintext(body.bytes).is_some())
}

fn plaintext(body: &[u8]) -> Option<(IpNumber, Layer<'_>)> {
    LAYOUTS.iter().find_map(|&(iv, icv)| {
        let [padded @ .., pad_length, next_header] = body.get(iv..body.len().checked_sub(icv)?)? else { return None };
        let (payload, padding) = padded.split_at(padded.len().checked_sub(usize::from(*pad_length))?);
        let (protocol, payload) = (IpNumber(*next_header), Layer::whole(payload));
        (is_padding(padding) && is_plausible(protocol, payload)?).then_some((protocol, payload))
    })
}

/// RFC 4303 asks for 1, 2, 3 and so on; some stacks send zeros.
fn is_padding(padding: &[u8]) -> bool {
    padding.iter().copied().eq((1..=u8::MAX).take(padding.len())) || padding.iter().all(|&octet| octet == 0)
}

fn is_plausible(protocol: IpNumber, payload: Layer<'_>) -> Option<bool> {
    const ICMP_ECHO: [[u8; 2]; 4] = [[0, 0], [8, 0], [128, 0], [129, 0]];
    let length = payload.bytes.len();
    Some(match protocol {
        IpNumber::UDP => usize::from(payload.u16(4)?) == length,
        IpNumber::TCP => is_tcp_header(payload)?,
        IpNumber::SCTP => super::sctp::is_packet(payload),
        // Padding that hides the length of traffic may follow the packet (RFC 4303, 2.7).
        IpNumber::IPV4 => payload.u8(0)? >> 4 == 4 && is_ip_within(payload, length)?,
        IpNumber::IPV6 => payload.u8(0)? >> 4 == 6 && is_ip_within(payload, length)?,
        IpNumber::GRE => payload.u16(0)? & 0x4fff == 0 && payload.u16(2)? >= super::link::ether_type::IPV4,
        IpNumber::ICMP | IpNumber::IPV6_ICMP => ICMP_ECHO.contains(&payload.array(0)?),
        _ => false,
    })
}

fn is_ip_within(packet: Layer<'_>, length: usize) -> Option<bool> {
    let stated = ip::stated_length(packet)?;
    let protocol = IpNumber(packet.u8(if packet.u8(0)? >> 4 == 4 { 9 } else { 6 })?);
    Some(stated == length || stated < length && matches!(protocol, IpNumber::UDP | IpNumber::TCP | IpNumber::SCTP))
}

/// A header that fits, with no reserved bit, no urgent data, and a flag that every real segment has.
fn is_tcp_header(segment: Layer<'_>) -> Option<bool> {
    const RESERVED_AND_URGENT: u16 = 0x0e20;
    const SYN_RST_ACK: u16 = 0x0016;
    let flags = segment.u16(12)?;
    let fits = (20..=segment.wire_length()).contains(&(usize::from(flags >> 12) * 4));
    Some(fits && flags & RESERVED_AND_URGENT == 0 && flags & SYN_RST_ACK != 0 && segment.u16(18)? == 0)
}

/// Guesses from the start alone, for a packet whose trailer was not captured.
fn cut_plaintext(body: Layer<'_>) -> Option<(IpNumber, Layer<'_>)> {
    let leaves_a_trailer = |length| body.wire_length().checked_sub(length).is_some_and(|rest| TRAILER.contains(&rest));
    let protocol = if body.after(UDP_HEADER).is_some_and(recognise::is_sip) {
        IpNumber::UDP
    } else if matches!(body.u8(0)?, 0x45 | 0x60..=0x6f) && ip::stated_length(body).is_some_and(leaves_a_trailer) {
        IpNumber::IPV4
    } else {
        is_tcp_header(body)?.then_some(IpNumber::TCP)?
    };
    Some((protocol, body))
}

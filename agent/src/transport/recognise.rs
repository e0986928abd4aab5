//! Recognises a protocol by its content. The checks are strict, so that user traffic never passes.

use super::packet::Layer;
use crate::domain::{List, Protocol};

const SIP_VERSION: &[u8] = b"SIP/2.0";
/// Longer than any registered method.
const MAX_SIP_METHOD: usize = 16;
/// A request line with a long URI and its parameters.
const MAX_SIP_START_LINE: usize = 2048;

/// The protocol of a UDP payload.
#[inline]
pub fn datagram(payload: Layer<'_>) -> Option<Protocol> {
    match payload.u8(0)? {
        0x20..=0x27 => is_pfcp(payload)?.then_some(Protocol::Pfcp),
        0x40..=0x5f if is_gtpv2(payload) == Some(true) => Some(Protocol::Gtpv2),
        b'A'..=b'Z' | b'a'..=b'z' | b'\r' | b'\n' => is_sip(payload).then_some(Protocol::Sip),
        _ => None,
    }
}

/// The protocol of a payload that says what it is: Diameter or SIP.
pub fn self_describing(payload: Layer<'_>) -> Option<Protocol> {
    if is_diameter(payload) == Some(true) {
        return Some(Protocol::Diameter);
    }
    is_sip(payload).then_some(Protocol::Sip)
}

/// The protocol of an SCTP message whose only sign is its layout.
pub fn radio_or_sgs(message: Layer<'_>) -> Option<Protocol> {
    radio(message).or_else(|| is_sgsap(message)?.then_some(Protocol::Sgsap))
}

/// Whether elements follow each other from `at` exactly to `end`, or as far as the capture goes.
fn elements_fill(layer: Layer<'_>, mut at: usize, end: usize, length_at: impl Fn(usize) -> Option<usize>) -> bool {
    while at < end {
        match length_at(at) {
            Some(length) => at += length,
            None => return layer.cut > 0 && at + 8 > layer.bytes.len(),
        }
    }
    at == end
}

/// TS 29.274, 5.1 and 8.2.
fn is_gtpv2(payload: Layer<'_>) -> Option<bool> {
    const PIGGYBACK: u8 = 0x10;
    const HAS_TEID: u8 = 0x08;
    const SPARE: u8 = 0x03;
    let (flags, kind, end) = (payload.u8(0)?, payload.u8(1)?, 4 + usize::from(payload.u16(2)?));
    let length = match flags & PIGGYBACK {
        0 => end,
        _ => end + 4 + usize::from(payload.u16(end + 2)?),
    };
    // Only Echo and Version Not Supported have no TEID.
    let header = match (kind, flags & HAS_TEID) {
        (1..=3, 0) => 8,
        (4.., HAS_TEID) => 12,
        _ => return None,
    };
    let element =
        |at| payload.u8(at).filter(|&kind| kind != 0).and(payload.u16(at + 1)).map(|length| 4 + usize::from(length));
    Some(flags & SPARE == 0 && length == payload.wire_length() && elements_fill(payload, header, end, element))
}

/// TS 29.244, 7.2.2 and 8.1.1.
fn is_pfcp(payload: Layer<'_>) -> Option<bool> {
    const FOLLOW_ON: u8 = 0x04;
    const HAS_SEID: u8 = 0x01;
    let (flags, kind, end) = (payload.u8(0)?, payload.u8(1)?, 4 + usize::from(payload.u16(2)?));
    let header = match (kind, flags & HAS_SEID) {
        (1..=17, 0) => 8,
        (50..=57, HAS_SEID) => 16,
        _ => return None,
    };
    let fits = match flags & FOLLOW_ON {
        0 => end == payload.wire_length(),
        _ => payload.u8(end)? >> 3 == flags >> 3,
    };
    let element =
        |at| payload.u16(at).filter(|&kind| kind != 0).and(payload.u16(at + 2)).map(|length| 4 + usize::from(length));
    Some(fits && elements_fill(payload, header, end, element))
}

fn without_blank_lines(text: &[u8]) -> &[u8] {
    let blank = text.iter().take_while(|octet| matches!(octet, b'\r' | b'\n')).count();
    &text[blank..]
}

/// On a SIP port, whether this is meant as a message. Keep-alives, STUN and media are not.
pub fn may_be_sip(payload: Layer<'_>) -> bool {
    const SHORTEST_START_LINE: usize = b"SIP/2.0 200 ".len();
    let start = without_blank_lines(payload.bytes).first_chunk::<SHORTEST_START_LINE>();
    start.is_some_and(|start| start[0].is_ascii_alphabetic() && start.iter().all(|octet| (b' '..=b'~').contains(octet)))
}

/// Whether the payload begins with a SIP request line or status line (RFC 3261, 7.1 and 7.2).
pub fn is_sip(payload: Layer<'_>) -> bool {
    let text = without_blank_lines(payload.bytes);
    let starts_with =
        |text: &[u8], word: &[u8]| text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    if starts_with(text, SIP_VERSION) {
        return matches!(text[SIP_VERSION.len()..], [b' ', b'1'..=b'6', b'0'..=b'9', b'0'..=b'9', ..]);
    }
    let method = text.iter().take(MAX_SIP_METHOD).take_while(|octet| octet.is_ascii_alphabetic()).count();
    let (3.., [b' ', uri @ ..]) = (method, &text[method..]) else { return false };
    match memchr::memchr(b'\n', &uri[..uri.len().min(MAX_SIP_START_LINE)]) {
        Some(end) => uri[..end]
            .trim_ascii_end()
            .rsplit(|&octet| octet == b' ')
            .next()
            .is_some_and(|version| version.eq_ignore_ascii_case(SIP_VERSION)),
        None => {
            payload.cut > 0 && [&b"sip:"[..], b"sips:", b"tel:", b"urn:"].iter().any(|scheme| starts_with(uri, scheme))
        }
    }
}

/// RFC 6733, 3 and 4.1.
fn is_diameter(payload: Layer<'_>) -> Option<bool> {
    const HEADER: usize = 20;
    const LENGTH_BITS: u32 = 0x00ff_ffff;
    const RESERVED_FLAGS: u8 = 0x0f;
    let length_at = |at| payload.u32(at).map(|word| (word & LENGTH_BITS) as usize);
    let end = length_at(0)?;
    let avp = |at| length_at(at + 4).filter(|&length| length >= 8).map(|length| length.next_multiple_of(4));
    let has_header = payload.u8(0)? == 1 && payload.u8(4)? & RESERVED_FLAGS == 0;
    Some(has_header && end > HEADER && end <= payload.wire_length() && elements_fill(payload, HEADER, end, avp))
}

/// TS 29.118, 9: a message type, then elements of which the first names a subscriber or a node.
fn is_sgsap(message: Layer<'_>) -> Option<bool> {
    const IMSI: u8 = 0x01;
    const VLR_NAME: u8 = 0x02;
    const MME_NAME: u8 = 0x09;
    const IDENTITY_IS_IMSI: u8 = 0x01;
    let [0x01..=0x1f, tag, length, first] = message.array(0)? else { return None };
    let is_named = match tag {
        IMSI => (4..=8).contains(&length) && first & 0x07 == IDENTITY_IS_IMSI,
        VLR_NAME | MME_NAME => first < length && message.u8(4)?.is_ascii_alphanumeric(),
        _ => false,
    };
    let element = |at| message.u8(at + 1).map(|length| 2 + usize::from(length));
    Some(is_named && elements_fill(message, 1, message.wire_length(), element))
}

/// S1AP and NGAP share their outer layout with each other and with X2AP, F1AP and more, so the ids of the
/// mandatory elements decide (TS 36.413 and TS 38.413, 9.3 and 9.4).
fn radio(message: Layer<'_>) -> Option<Protocol> {
    /// A procedure code, or any, and ids that only this protocol has together in it.
    type Signature = (Option<u8>, &'static [u16]);
    const S1AP: &[Signature] = &[
        (None, &[0, 8]),       // MME and eNB UE ids
        (Some(1), &[0, 104]),  // Handover Request
        (Some(3), &[8, 88]),   // Path Switch Request
        (Some(10), &[80, 43]), // Paging
        (Some(12), &[8, 26]),  // Initial UE Message
        (Some(14), &[2, 92]),  // Reset
        (Some(17), &[59, 64]), // S1 Setup Request
        (Some(17), &[105]),    // S1 Setup Response
        (Some(23), &[99]),     // UE Context Release Command
    ];
    const NGAP: &[Signature] = &[
        (None, &[10, 85]),       // AMF and RAN UE ids
        (Some(13), &[10, 101]),  // Handover Request
        (Some(15), &[85, 38]),   // Initial UE Message
        (Some(20), &[15, 88]),   // NG Reset
        (Some(21), &[27, 102]),  // NG Setup Request
        (Some(21), &[96]),       // NG Setup Response
        (Some(24), &[115, 103]), // Paging
        (Some(25), &[85, 100]),  // Path Switch Request
        (Some(41), &[114]),      // UE Context Release Command
    ];
    let [0x00 | 0x20 | 0x40, procedure, 0x00 | 0x40 | 0x80] = message.array(0)? else { return None };
    let ids = element_ids(message)?;
    let matches = |signatures: &[Signature]| {
        let has = |wanted: &[u16]| wanted.iter().all(|id| ids.contains(id));
        signatures.iter().any(|(code, wanted)| code.is_none_or(|code| code == procedure) && has(wanted))
    };
    [(NGAP, Protocol::Ngap), (S1AP, Protocol::S1ap)]
        .into_iter()
        .find(|(signatures, _)| matches(signatures))
        .map(|(_, protocol)| protocol)
}

/// The ids of the first elements of a PDU in aligned PER, if its lengths agree.
fn element_ids(message: Layer<'_>) -> Option<List<u16, 16>> {
    // Where the value behind a length determinant starts and ends.
    let value_at = |at: usize| match message.u8(at)? {
        length @ ..0x80 => Some((at + 1, at + 1 + usize::from(length))),
        0x80..0xc0 => Some((at + 2, at + 2 + usize::from(message.u16(at)? & 0x3fff))),
        _ => None,
    };
    let (start, end) = value_at(3).filter(|&(_, end)| end == message.wire_length())?;
    let (mut ids, mut at) = (List::new(), start + 3);
    for _ in 0..usize::from(message.u16(start + 1)?).min(ids.inline_size()) {
        ids.push(message.u16(at)?);
        (_, at) = value_at(at + 3).filter(|&(_, next)| next <= end)?;
    }
    Some(ids)
}

//! TLS records, which are only counted (RFC 8446 5.1).

use std::ops::RangeInclusive;

use crate::domain::{Protocol, Undecoded};

use super::framer::{Probe, Step};
use super::hint::Hint;
use super::report::Report;

pub const CONTENT_TYPES: RangeInclusive<u8> = 20..=APPLICATION_DATA;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;
const HEADER: usize = 5;
const LARGEST_RECORD: u16 = (1 << 14) + 2048;

/// In the name of every network function (TS 23.003 28.2), and so in the Client Hello sent to one.
const CORE_DOMAIN: &[u8] = b".5gc.mnc";

pub fn probe(bytes: &[u8]) -> Probe {
    match *bytes {
        [kind, ..] if !CONTENT_TYPES.contains(&kind) => Probe::No,
        [_, 3, 0..=4, high, low, ..] => Probe::of((1..=LARGEST_RECORD).contains(&u16::from_be_bytes([high, low]))),
        [_] | [_, 3] | [_, 3, 0..=4, ..] => Probe::Maybe,
        _ => Probe::No,
    }
}

/// The signalling that a connection with this record may hide. `None` for anyone's web browsing.
pub fn hidden_protocol(record: &[u8], hint: Hint) -> Option<Protocol> {
    let names_core = || record.first() == Some(&HANDSHAKE) && memchr::memmem::find(record, CORE_DOMAIN).is_some();
    hint.protocol.or_else(|| (!hint.tunnelled && names_core()).then_some(Protocol::Sbi))
}

/// Counts each record of application data.
pub fn step(bytes: &[u8], protocol: Protocol, report: &mut Report<'_>) -> Step {
    match (probe(bytes), bytes) {
        (Probe::Yes, &[kind, _, _, high, low, ..]) => {
            if kind == APPLICATION_DATA {
                report.count(Undecoded::Tls, Some(protocol));
            }
            Step::Took(HEADER + usize::from(u16::from_be_bytes([high, low])))
        }
        (Probe::Maybe, _) => Step::More,
        _ => Step::Lost(Undecoded::Malformed),
    }
}

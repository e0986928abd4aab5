//! Where a Diameter message starts and ends (RFC 6733 3).

use crate::domain::{Protocol, Undecoded};
use crate::transport::Content;

use super::framer::{LARGEST_MESSAGE, Probe, Step};
use super::report::Report;

pub const VERSION: u8 = 1;
const HEADER: usize = 20;
const AVP_HEADER: usize = 8;
const RESERVED_COMMAND_FLAGS: u8 = 0x0f;
const RESERVED_AVP_FLAGS: u8 = 0x1f;

pub fn step(bytes: &[u8], report: &mut Report<'_>) -> Step {
    let Some(&[version, l0, l1, l2, _]) = bytes.first_chunk() else { return Step::More };
    let length = u24([l0, l1, l2]);
    if version != VERSION || length < HEADER {
        return Step::Lost(Undecoded::Malformed);
    }
    if length > LARGEST_MESSAGE {
        return Step::Lost(Undecoded::TooLarge);
    }
    let Some(message) = bytes.get(..length) else { return Step::Need(length) };
    report.deliver(Content::Bytes(Protocol::Diameter, message));
    Step::Took(length)
}

/// Stricter than `step`, since any bytes may be offered: the header and that of the first AVP must be plausible.
pub fn probe(bytes: &[u8]) -> Probe {
    if bytes.first() != Some(&VERSION) {
        return Probe::No;
    }
    let Some(&[_, l0, l1, l2, flags, c0, c1, c2]) = bytes.first_chunk() else { return Probe::Maybe };
    let length = u24([l0, l1, l2]);
    // IANA gives standard commands codes from 256, and vendors' from 2^23; the last two are for experiments.
    let command = matches!(u24([c0, c1, c2]), 256..1024 | 0x80_0000..0x80_1000 | 0xff_fffe..);
    let sized = (HEADER + AVP_HEADER..=LARGEST_MESSAGE).contains(&length) && length.is_multiple_of(4);
    if !command || !sized || flags & RESERVED_COMMAND_FLAGS != 0 {
        return Probe::No;
    }
    let Some(&[.., avp_flags, a0, a1, a2]) = bytes.first_chunk::<{ HEADER + AVP_HEADER }>() else {
        return Probe::Maybe;
    };
    Probe::of(avp_flags & RESERVED_AVP_FLAGS == 0 && (AVP_HEADER..=length - HEADER).contains(&u24([a0, a1, a2])))
}

fn u24([a, b, c]: [u8; 3]) -> usize {
    u32::from_be_bytes([0, a, b, c]) as usize
}

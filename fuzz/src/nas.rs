//! NAS PDUs. A part is a byte of flags, a COUNT, and the PDU.

use coretap::fuzzing::Pdu;

use crate::parts;

/// The four bits below these choose the algorithms.
const FIVE_GS: u8 = 0x80;
const UPLINK: u8 = 0x40;
const PROTECT: u8 = 0x20;

pub fn part(pdu: &Pdu<'_>) -> Vec<u8> {
    let (protection, count) = pdu.protection.map_or((0, 0), |(nea, nia, count)| (PROTECT | nea << 2 | nia, count));
    let flags = (u8::from(pdu.five_gs) * FIVE_GS) | (u8::from(pdu.uplink) * UPLINK) | protection;
    [&[flags][..], &count.to_be_bytes(), pdu.bytes].concat()
}

pub fn pdus(input: &[u8]) -> impl Iterator<Item = Pdu<'_>> {
    parts(input).filter_map(|part| {
        let (&[flags, high, low], bytes) = part.split_first_chunk()?;
        let protection = (flags & PROTECT != 0).then_some((flags >> 2 & 3, flags & 3, u16::from_be_bytes([high, low])));
        Some(Pdu { five_gs: flags & FIVE_GS != 0, uplink: flags & UPLINK != 0, protection, bytes })
    })
}

//! The signalling protocols. An IE is bytes and a message is a list of IEs, so a caller can add, change or leave out
//! any of them. An empty IE is no IE: see [`when`].

pub mod diameter;
pub mod gtpu;
pub mod gtpv2;
pub mod nas_5gs;
pub mod nas_eps;
pub mod ngap;
pub mod per;
pub mod pfcp;
pub mod qos;
pub mod ran;
pub mod s1ap;
pub mod sbi;
pub mod sgsap;
pub mod sip;
pub mod sms;

use crate::Bytes;

/// The IE if the condition holds, or else nothing.
pub fn when(condition: bool, ie: Bytes) -> Bytes {
    if condition { ie } else { Bytes::new() }
}

/// A value behind a length of one octet.
pub fn lv(value: &[u8]) -> Bytes {
    cat![[u8::try_from(value.len()).expect("a value under 256 octets")], value]
}

/// A value behind a length of two octets.
pub fn lve(value: &[u8]) -> Bytes {
    cat![(value.len() as u16).to_be_bytes(), value]
}

pub fn tlv(tag: u8, value: &[u8]) -> Bytes {
    cat![[tag], lv(value)]
}

pub fn tlve(tag: u8, value: &[u8]) -> Bytes {
    cat![[tag], lve(value)]
}

/// Digits two to an octet, the first in the low half, filled with 0xf.
pub fn tbcd(digits: &str) -> Bytes {
    digits.as_bytes().chunks(2).map(|pair| pair.get(1).map_or(0xf, |high| high & 0xf) << 4 | pair[0] & 0xf).collect()
}

/// An APN or a host name, as DNS labels.
pub fn labels(name: &str) -> Bytes {
    name.split('.').flat_map(|label| lv(label.as_bytes())).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 0xf])
        .map(|half| b"0123456789abcdef"[half as usize] as char)
        .collect()
}

/// Bytes that look random and are fixed by the seed. They stand for keys, challenges and ciphertext.
pub fn noise(seed: u32, length: usize) -> Bytes {
    let word = |index: u64| {
        let mixed = (u64::from(seed) << 32 | index).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed ^ mixed >> 29).to_be_bytes()
    };
    (1..).flat_map(word).take(length).collect()
}

/// A set of EPS bearers or PDU sessions, as NAS writes it: {5, 6} is `60 00`.
pub fn bitmap(ids: &[u8]) -> [u8; 2] {
    ids.iter().fold(0_u16, |bits, id| bits | 1 << id).to_le_bytes()
}

//! Identities and other values as SBI spells them (TS 29.571 5.2 to 5.4).

use std::net::IpAddr;

use crate::domain::{Apn, Digest, Guti, Imsi, List, Msisdn, Plmn, Slice, System, Text, UeAddress};
use crate::message::sbi::Sbi;

use super::json::Value;
use crate::decode::most;

const NULL_SCHEME: &[u8] = b"0";

/// Some cores write a SUPI without its prefix. Fewer digits than this are some other number.
const SHORTEST_BARE_IMSI: usize = 13;

/// Notes a SUPI, SUCI, GPSI or 5G-GUTI. The first of each kind stands, so the path comes before the body.
#[inline]
pub fn note(text: &[u8], sbi: &mut Sbi) {
    if let Some(rest) = text.strip_prefix(b"imsi-") {
        // A context reference may go on: `imsi-001010000000001-5`.
        sbi.imsi = sbi.imsi.or_else(|| Imsi::parse(rest.split(|&byte| byte == b'-').next()?));
    } else if let Some(rest) = text.strip_prefix(b"suci-0-") {
        note_suci(rest, sbi);
    } else if let Some(rest) = text.strip_prefix(b"msisdn-") {
        sbi.msisdn = sbi.msisdn.or_else(|| Msisdn::parse(rest.strip_prefix(b"+").unwrap_or(rest)));
    } else if let Some(rest) = text.strip_prefix(b"5g-guti-") {
        sbi.guti = sbi.guti.or_else(|| guti(rest));
    }
}

/// The same, in a place that is meant for a SUPI, where bare digits are one too.
pub fn note_supi(text: &[u8], sbi: &mut Sbi) {
    match Imsi::parse(text).filter(|_| text.len() >= SHORTEST_BARE_IMSI) {
        Some(imsi) => sbi.imsi = sbi.imsi.or(Some(imsi)),
        None => note(text, sbi),
    }
}

/// `MCC-MNC-routing-scheme-key-output` (TS 29.503 annex C).
fn note_suci(text: &[u8], sbi: &mut Sbi) -> Option<()> {
    let mut fields = text.split(|&byte| byte == b'-');
    let (mcc, mnc, scheme, output) = (fields.next()?, fields.next()?, fields.nth(1)?, fields.nth(1)?);
    if mcc.len() != 3 || !matches!(mnc.len(), 2 | 3) || output.is_empty() {
        return None;
    }
    if scheme == NULL_SCHEME {
        let digits = [mcc, mnc, output].into_iter().flatten().map(|digit| digit.wrapping_sub(b'0'));
        sbi.imsi = sbi.imsi.or_else(|| Imsi::from_digits(digits));
    } else {
        sbi.suci = sbi.suci.or_else(|| hex(output).map(Digest::of));
    }
    Some(())
}

/// MCC and MNC in decimal, then the AMF id and the 5G-TMSI in hexadecimal (TS 29.518 6.1.3.2.2).
fn guti(text: &[u8]) -> Option<Guti> {
    let (plmn, ids) = text.split_last_chunk::<14>()?;
    let (mcc, mnc) = str::from_utf8(plmn).ok()?.split_at_checked(3)?;
    let [n0, n1, n2, tmsi @ ..] = hex_array::<7>(ids)?;
    let (node, tmsi) = (u32::from_be_bytes([0, n0, n1, n2]), u32::from_be_bytes(tmsi));
    Some(Guti { system: System::FiveGs, plmn: Plmn::from_parts(mcc, mnc)?, node, tmsi })
}

/// An address, or a prefix with its length.
pub fn note_address(text: &[u8], sbi: &mut Sbi) {
    let address = str::from_utf8(text).ok().and_then(|text| text.split('/').next()?.parse::<IpAddr>().ok());
    if let Some(address) = address.and_then(UeAddress::new)
        && !sbi.addresses.contains(&address)
        && sbi.addresses.len() < most::ADDRESSES
    {
        sbi.addresses.push(address);
    }
}

pub fn dnn(text: &[u8]) -> Option<Apn> {
    // Some cores copy the length-prefixed labels from NAS.
    if *text.first()? < b' ' {
        return Some(Apn::from_labels(text));
    }
    let name = str::from_utf8(text).ok()?;
    // In roaming, some add the home network's domain as an operator identifier.
    Some(Apn::new(name.split_once(".5gc.mnc").map_or(name, |(network, _)| network)))
}

pub fn slice(snssai: Value<'_>) -> Option<Slice> {
    let sd = match snssai.member("sd").and_then(Value::text) {
        Some(digits) if digits.len() > 6 => return None,
        Some(digits) if !digits.is_empty() => Some(u32::from_str_radix(str::from_utf8(&digits).ok()?, 16).ok()?),
        _ => None,
    };
    Some(Slice::new(snssai.member("sst")?.number()?, sd))
}

pub fn hex_byte([high, low]: [u8; 2]) -> Option<u8> {
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

fn hex(text: &[u8]) -> Option<List<u8, 64>> {
    let (pairs, []) = text.as_chunks() else { return None };
    pairs.iter().map(|&pair| hex_byte(pair)).collect()
}

pub fn hex_array<const N: usize>(text: &[u8]) -> Option<[u8; N]> {
    hex(text)?.as_slice().try_into().ok()
}

/// Text that is safe to show: printable, no longer than `longest`, and with nothing in it that could be a key.
pub fn shown<const N: usize>(text: &[u8], longest: usize) -> Text<N> {
    /// The hexadecimal digits of a 128-bit key.
    const KEY: usize = 32;
    // Tests of whole blocks are vectorised. A key, wherever it starts, covers a block of half its length.
    let all = |bytes: &[u8], test: fn(u8) -> bool| bytes.iter().fold(true, |all, &byte| all & test(byte));
    let may_hold_key = text.as_chunks::<{ KEY / 2 }>().0.iter().any(|block| all(block, |it| it.is_ascii_hexdigit()));
    if text.len() <= longest && all(text, is_printable) && !may_hold_key {
        return str::from_utf8(text).unwrap_or_default().into();
    }
    let mut safe = List::<u8, N>::new();
    for run in text.chunk_by(|a, b| a.is_ascii_hexdigit() == b.is_ascii_hexdigit()) {
        let run = if run.len() >= KEY && run[0].is_ascii_hexdigit() { b"*" } else { run };
        let printable = run.iter().map(|&byte| if is_printable(byte) { byte } else { b'?' });
        safe.extend(printable.take(longest - safe.len()));
    }
    str::from_utf8(&safe).unwrap_or_default().into()
}

fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

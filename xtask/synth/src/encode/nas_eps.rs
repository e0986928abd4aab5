//! NAS for EPS (TS 24.301). Optional IEs must be given in the order of the standard, in which they are defined here.

use super::{bitmap, labels, lv, lve, noise, qos, tbcd, tlv, when};
use crate::wire::crc32c;
use crate::{Allocation, Area, Bearer, Bytes, Guti, SessionType};

/// Security header types, which 5GS shares.
pub const INTEGRITY: u8 = 1;
pub const CIPHERED: u8 = 2;
pub const INTEGRITY_NEW_CONTEXT: u8 = 3;
pub const CIPHERED_NEW_CONTEXT: u8 = 4;

/// Messages for [`emm`].
pub const ATTACH_COMPLETE: u8 = 0x43;
pub const ATTACH_REJECT: u8 = 0x44;
pub const DETACH_ACCEPT: u8 = 0x46;
pub const TAU_COMPLETE: u8 = 0x4a;
pub const TAU_REJECT: u8 = 0x4b;
pub const SERVICE_REJECT: u8 = 0x4e;
pub const GUTI_REALLOCATION_COMMAND: u8 = 0x50;
pub const GUTI_REALLOCATION_COMPLETE: u8 = 0x51;
pub const AUTHENTICATION_REQUEST: u8 = 0x52;
pub const AUTHENTICATION_RESPONSE: u8 = 0x53;
pub const SECURITY_MODE_COMPLETE: u8 = 0x5e;
pub const DOWNLINK_NAS_TRANSPORT: u8 = 0x62;
pub const UPLINK_NAS_TRANSPORT: u8 = 0x63;
pub const CS_SERVICE_NOTIFICATION: u8 = 0x64;
/// Messages for [`esm`].
pub const DEFAULT_BEARER_ACCEPT: u8 = 0xc2;
pub const DEDICATED_BEARER_ACCEPT: u8 = 0xc6;
pub const DEDICATED_BEARER_REJECT: u8 = 0xc7;
pub const DEACTIVATE_BEARER_REQUEST: u8 = 0xcd;
pub const DEACTIVATE_BEARER_ACCEPT: u8 = 0xce;
pub const PDN_CONNECTIVITY_REJECT: u8 = 0xd1;
pub const PDN_DISCONNECT_REQUEST: u8 = 0xd2;

/// Attach types and results.
pub const EPS_ONLY: u8 = 1;
pub const COMBINED: u8 = 2;
/// Update types, the first two of which are also results.
pub const TA_UPDATE: u8 = 0;
pub const COMBINED_UPDATE: u8 = 1;
pub const COMBINED_WITH_IMSI_ATTACH: u8 = 2;
pub const PERIODIC_UPDATE: u8 = 3;
/// Detach types.
pub const EPS_DETACH: u8 = 1;
pub const COMBINED_DETACH: u8 = 3;
/// Service types.
pub const MO_CS_FALLBACK: u8 = 0;
pub const MT_CS_FALLBACK: u8 = 1;
/// A cause in ESM and 5GSM.
pub const REGULAR_DEACTIVATION: u8 = 36;

pub(super) const NO_KEY: u8 = 7;
/// EEA and EIA 0 to 3.
pub(super) const ALGORITHMS: [u8; 2] = [0xf0, 0x70];

pub fn emm(kind: u8, parts: &[Bytes]) -> Bytes {
    cat![[0x07, kind], parts.concat()]
}

pub fn esm(ebi: u8, pti: u8, kind: u8, parts: &[Bytes]) -> Bytes {
    cat![[ebi << 4 | 0x02, pti, kind], parts.concat()]
}

/// Adds a security header. The MAC is a mere checksum, which no key proves.
pub fn protected(header: u8, sequence: u8, payload: &[u8]) -> Bytes {
    cat![[header << 4 | 0x07], crc32c(payload).to_be_bytes(), [sequence], payload]
}

/// What tshark says of 5GS [`ciphertext`] when it is told to assume the null cipher.
pub const TSHARK_ON_CIPHERTEXT: &str = "Not a NAS 5GS PD 13 (Unknown)";

/// Noise as long as the message, but for two octets that make it no NAS message of either system.
pub fn ciphertext(plain: &[u8], sequence: u8) -> Bytes {
    let mut text = noise(crc32c(plain) ^ u32::from(sequence), plain.len());
    text[..2].copy_from_slice(&[13, 0]);
    text
}

/// The value of a mobile identity, as are the next two.
pub fn imsi(digits: &str) -> Bytes {
    let odd = (digits.len() % 2) as u8;
    cat![[digits.as_bytes()[0] << 4 | odd << 3 | 1], tbcd(&digits[1..])]
}

pub fn guti(guti: Guti) -> Bytes {
    cat![[0xf6], guti.octets()]
}

pub fn tmsi(tmsi: u32) -> Bytes {
    cat![[0xf4], tmsi.to_be_bytes()]
}

pub fn attach_request(kind: u8, identity: &[u8], esm: &[u8], ies: &[Bytes]) -> Bytes {
    emm(0x41, &[vec![NO_KEY << 4 | kind], lv(identity), lv(&ALGORITHMS), lve(esm), ies.concat()])
}

pub fn attach_accept(result: u8, tai: Area, esm: &[u8], ies: &[Bytes]) -> Bytes {
    const T3412_54_MINUTES: u8 = 0x49;
    emm(0x42, &[vec![result, T3412_54_MINUTES], lv(&cat![[0], tai.octets()]), lve(esm), ies.concat()])
}

pub fn tau_request(kind: u8, old: Guti, ies: &[Bytes]) -> Bytes {
    emm(0x48, &[vec![kind], lv(&guti(old)), ies.concat()])
}

pub fn tau_accept(result: u8, ies: &[Bytes]) -> Bytes {
    emm(0x49, &[vec![result], ies.concat()])
}

pub fn detach_request(kind: u8, identity: Guti) -> Bytes {
    emm(0x45, &[vec![kind], lv(&guti(identity))])
}

/// It is its own security header.
pub fn service_request(sequence: u8) -> Bytes {
    cat![[0xc7, sequence & 0x1f], noise(sequence.into(), 2)]
}

pub fn extended_service_request(service: u8, m_tmsi: u32) -> Bytes {
    const CS_FALLBACK_ACCEPTED: u8 = 0xb1;
    emm(0x4c, &[vec![service], lv(&tmsi(m_tmsi)), when(service == MT_CS_FALLBACK, vec![CS_FALLBACK_ACCEPTED])])
}

/// Integrity is always EIA2.
pub fn security_mode_command(cipher: u8) -> Bytes {
    emm(0x5d, &[vec![cipher << 4 | 2, 0], lv(&ALGORITHMS)])
}

pub fn assigned_guti(assigned: Guti) -> Bytes {
    tlv(0x50, &guti(assigned))
}

pub fn tai_list(tai: Area) -> Bytes {
    tlv(0x54, &cat![[0], tai.octets()])
}

pub fn bearer_status(ebis: &[u8]) -> Bytes {
    tlv(0x57, &bitmap(ebis))
}

pub fn lai(lai: Area) -> Bytes {
    cat![[0x13], lai.octets()]
}

pub fn ms_identity(assigned: u32) -> Bytes {
    tlv(0x23, &tmsi(assigned))
}

pub fn emm_cause(cause: u8) -> Bytes {
    vec![0x53, cause]
}

/// Additional update type, in a request.
pub fn sms_only_requested() -> Bytes {
    vec![0xf1]
}

/// Additional update result, in an accept.
pub fn sms_only_granted() -> Bytes {
    vec![0xf2]
}

pub fn dcn_id(dcn: u16) -> Bytes {
    tlv(0x65, &dcn.to_be_bytes())
}

pub fn sms_services_status(status: u8) -> Bytes {
    vec![0xe0 | status]
}

/// UE status, in a request: the UE comes from 5GS.
pub fn registered_in_5gs() -> Bytes {
    tlv(0x6d, &[0x02])
}

pub fn pdn_connectivity_request(pti: u8, kind: SessionType, ies: &[Bytes]) -> Bytes {
    const INITIAL_REQUEST: u8 = 1;
    esm(0, pti, 0xd0, &[vec![pdn_type(kind) << 4 | INITIAL_REQUEST], ies.concat()])
}

pub fn default_bearer_request(pti: u8, bearer: Bearer, apn: &str, allocation: Allocation, ies: &[Bytes]) -> Bytes {
    let address = if allocation.kind.is_ip() { allocation.nas_octets() } else { vec![0; 4] };
    let address = cat![[pdn_type(allocation.kind)], address];
    esm(bearer.ebi, pti, 0xc1, &[lv(&qos::eps_qos(bearer)), lv(&labels(apn)), lv(&address), ies.concat()])
}

pub fn dedicated_bearer_request(linked_ebi: u8, bearer: Bearer, ies: &[Bytes]) -> Bytes {
    esm(bearer.ebi, 0, 0xc5, &[vec![linked_ebi], lv(&qos::eps_qos(bearer)), lv(&qos::tft(bearer)), ies.concat()])
}

pub fn apn(name: &str) -> Bytes {
    tlv(0x28, &labels(name))
}

/// Empty options give no IE.
pub fn pco(options: &[u8]) -> Bytes {
    when(!options.is_empty(), tlv(0x27, options))
}

fn pdn_type(kind: SessionType) -> u8 {
    if kind.is_ip() { kind as u8 } else { kind as u8 + 1 }
}

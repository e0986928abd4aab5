//! NAS for 5GS (TS 24.501). Optional IEs must be given in the order of the standard, in which they are defined here.

use super::nas_eps::{ALGORITHMS, NO_KEY};
use super::{bitmap, labels, lv, lve, qos, tlv, tlve, when};
use crate::wire::crc32c;
use crate::{Allocation, Area, Bearer, Bytes, Guti, Plmn, SessionType, Slice};

/// Messages for [`mm`].
pub const REGISTRATION_COMPLETE: u8 = 0x43;
pub const REGISTRATION_REJECT: u8 = 0x44;
pub const DEREGISTRATION_ACCEPT: u8 = 0x46;
pub const SERVICE_REJECT: u8 = 0x4d;
pub const SERVICE_ACCEPT: u8 = 0x4e;
pub const AUTHENTICATION_REQUEST: u8 = 0x56;
pub const AUTHENTICATION_RESPONSE: u8 = 0x57;
pub const SECURITY_MODE_COMPLETE: u8 = 0x5e;
/// Messages for [`sm`].
pub const ESTABLISHMENT_REJECT: u8 = 0xc3;
pub const MODIFICATION_REQUEST: u8 = 0xc9;
pub const MODIFICATION_REJECT: u8 = 0xca;
pub const MODIFICATION_COMMAND: u8 = 0xcb;
pub const MODIFICATION_COMPLETE: u8 = 0xcc;
pub const RELEASE_REQUEST: u8 = 0xd1;
pub const RELEASE_COMMAND: u8 = 0xd3;
pub const RELEASE_COMPLETE: u8 = 0xd4;

/// Registration types.
pub const INITIAL: u8 = 1;
pub const MOBILITY: u8 = 2;
pub const PERIODIC: u8 = 3;

/// The protocol discriminator.
pub const MOBILITY_MANAGEMENT: u8 = 0x7e;
const ACCESS_3GPP: u8 = 1;
const N1_SM_INFORMATION: u8 = 1;

pub fn mm(kind: u8, parts: &[Bytes]) -> Bytes {
    cat![[MOBILITY_MANAGEMENT, 0, kind], parts.concat()]
}

pub fn sm(session: u8, pti: u8, kind: u8, parts: &[Bytes]) -> Bytes {
    cat![[0x2e, session, pti, kind], parts.concat()]
}

/// Adds a security header. The MAC is a mere checksum, which no key proves.
pub fn protected(header: u8, sequence: u8, payload: &[u8]) -> Bytes {
    cat![[MOBILITY_MANAGEMENT, header], crc32c(payload).to_be_bytes(), [sequence], payload]
}

/// The value of a mobile identity, as is the next. With scheme 0 the output is the MSIN in TBCD. The key's id is the
/// scheme's number.
pub fn suci(home: Plmn, scheme: u8, output: &[u8]) -> Bytes {
    const ROUTING_INDICATOR_0: [u8; 2] = [0xf0, 0xff];
    cat![[0x01], home.octets(), ROUTING_INDICATOR_0, [scheme, scheme], output]
}

pub fn guti(guti: Guti) -> Bytes {
    cat![[0xf2], guti.octets()]
}

pub fn registration_request(kind: u8, identity: &[u8], ies: &[Bytes]) -> Bytes {
    let key = if kind == INITIAL { NO_KEY } else { 0 };
    mm(0x41, &[vec![key << 4 | kind], lve(identity), ies.concat()])
}

pub fn registration_accept(ies: &[Bytes]) -> Bytes {
    mm(0x42, &[lv(&[ACCESS_3GPP]), ies.concat()])
}

pub fn deregistration_request(identity: Guti) -> Bytes {
    mm(0x45, &[vec![ACCESS_3GPP], lve(&guti(identity))])
}

/// For data.
pub fn service_request(guti: Guti, ies: &[Bytes]) -> Bytes {
    mm(0x4c, &[vec![0x10], lve(&cat![[0xf4], guti.node[1..], guti.tmsi.to_be_bytes()]), ies.concat()])
}

/// Integrity is always NIA2. It asks for the initial message again, in full.
pub fn security_mode_command(cipher: u8) -> Bytes {
    mm(0x5d, &[vec![cipher << 4 | 2, 0], lv(&ALGORITHMS), tlv(0x36, &[0x02])])
}

/// Carries a 5GSM message, and names its session.
pub fn uplink_transport(sm: &[u8], ies: &[Bytes]) -> Bytes {
    mm(0x67, &[vec![N1_SM_INFORMATION], lve(sm), vec![0x12, sm[1]], ies.concat()])
}

pub fn downlink_transport(sm: &[u8], ies: &[Bytes]) -> Bytes {
    mm(0x68, &[vec![N1_SM_INFORMATION], lve(sm), vec![0x12, sm[1]], ies.concat()])
}

pub fn security_capability() -> Bytes {
    tlv(0x2e, &ALGORITHMS)
}

pub fn requested_slices(slices: &[Slice]) -> Bytes {
    nssai(0x2f, slices)
}

pub fn uplink_data_status(sessions: &[u8]) -> Bytes {
    tlv(0x40, &bitmap(sessions))
}

/// UE status, in a request: the UE comes from EPS.
pub fn registered_in_eps() -> Bytes {
    tlv(0x2b, &[0x01])
}

/// In an accept. In a request, the same IE is the Additional GUTI.
pub fn assigned_guti(assigned: Guti) -> Bytes {
    tlve(0x77, &guti(assigned))
}

pub fn tai_list(tai: Area) -> Bytes {
    tlv(0x54, &cat![[0], tai.plmn.octets(), [0], tai.code.to_be_bytes()])
}

pub fn allowed_slices(slices: &[Slice]) -> Bytes {
    nssai(0x15, slices)
}

/// Not available in this PLMN. The IEI is 0x11 in an accept and 0x69 in a reject.
pub fn rejected_slices(iei: u8, slices: &[Slice]) -> Bytes {
    let item = |slice: &Slice| cat![[(slice.octets().len() as u8) << 4], slice.octets()];
    when(!slices.is_empty(), tlv(iei, &slices.iter().flat_map(item).collect::<Bytes>()))
}

pub fn session_status(sessions: &[u8]) -> Bytes {
    tlv(0x50, &bitmap(sessions))
}

pub fn eps_container(nas: &[u8]) -> Bytes {
    tlve(0x70, nas)
}

pub fn container(nas: &[u8]) -> Bytes {
    tlve(0x71, nas)
}

pub fn bearer_status(ebis: &[u8]) -> Bytes {
    tlv(0x60, &bitmap(ebis))
}

/// The IEs of an uplink transport that opens a session.
pub fn new_session(slice: Slice, dnn: &str) -> [Bytes; 3] {
    [vec![0x81], tlv(0x22, &slice.octets()), tlv(0x25, &labels(dnn))]
}

pub fn establishment_request(session: u8, pti: u8, kind: SessionType) -> Bytes {
    sm(session, pti, 0xc1, &[vec![0xff, 0xff, 0x90 | kind as u8]])
}

/// Each flow comes with its rule, its description and its mapped EPS bearer.
pub fn establishment_accept(
    session: u8,
    pti: u8,
    dnn: &str,
    slice: Slice,
    allocation: Allocation,
    flows: &[Bearer],
) -> Bytes {
    const SSC_MODE_1: u8 = 0x10;
    let each = |encode: fn(Bearer) -> Bytes| flows.iter().copied().flat_map(encode).collect::<Bytes>();
    let kind = allocation.kind;
    let parts = [
        cat![[SSC_MODE_1 | kind as u8], lve(&each(qos::rule)), lv(&qos::SESSION_AMBR)],
        when(kind.is_ip(), tlv(0x29, &cat![[kind as u8], allocation.nas_octets()])),
        tlv(0x22, &slice.octets()),
        mapped_bearers(&each(qos::mapped_bearer)),
        flow_descriptions(&each(qos::flow)),
        tlv(0x25, &labels(dnn)),
    ];
    sm(session, pti, 0xc2, &parts)
}

pub fn sm_cause(cause: u8) -> Bytes {
    vec![0x59, cause]
}

pub fn rules(rules: &[u8]) -> Bytes {
    tlve(0x7a, rules)
}

pub fn mapped_bearers(contexts: &[u8]) -> Bytes {
    tlve(0x75, contexts)
}

pub fn flow_descriptions(flows: &[u8]) -> Bytes {
    tlve(0x79, flows)
}

fn nssai(iei: u8, slices: &[Slice]) -> Bytes {
    when(!slices.is_empty(), tlv(iei, &slices.iter().flat_map(|slice| lv(&slice.octets())).collect::<Bytes>()))
}

//! QoS rules and flow descriptions (TS 24.501 9.11.4), traffic flow templates, and the protocol configuration options
//! that carry a session's 5GS mapping through EPS (TS 24.008 10.5.6.3).

use super::{lv, tlv, tlve, when};
use crate::{Bearer, Bytes, Slice};

const CREATE: u8 = 1 << 5;
const DELETE: u8 = 2 << 5;
const BIDIRECTIONAL: u8 = 0x30;
/// 100 Mbit/s down and 50 up.
pub const SESSION_AMBR: [u8; 6] = [6, 0, 100, 6, 0, 50];

/// A UDP port of the flow's own.
fn filter(flow: Bearer) -> Bytes {
    cat![[0x30, 17, 0x50], (40_000 + u16::from(flow.qfi)).to_be_bytes()]
}

/// Creates the flow's one rule, whose id is the QFI.
pub fn rule(flow: Bearer) -> Bytes {
    const DEFAULT_RULE: u8 = 0x10;
    const MATCH_ALL: u8 = 0x01;
    let (flags, filter, precedence) =
        if flow.is_default() { (DEFAULT_RULE, vec![MATCH_ALL], 255) } else { (0, filter(flow), flow.qfi) };
    tlve(flow.qfi, &cat![[CREATE | flags | 1, BIDIRECTIONAL | 1], lv(&filter), [precedence, flow.qfi]])
}

pub fn delete_rule(id: u8) -> Bytes {
    tlve(id, &[DELETE])
}

/// Creates a flow description with a 5QI and an EBI.
pub fn flow(flow: Bearer) -> Bytes {
    let rates: Bytes = (2..=5).flat_map(|id| tlv(id, &[1, 0, Bearer::GUARANTEED_KBPS])).collect();
    let count = if flow.is_guaranteed() { 6 } else { 2 };
    let parameters = cat![tlv(1, &[flow.qci]), when(flow.is_guaranteed(), rates), tlv(7, &[flow.ebi << 4])];
    cat![[flow.qfi, CREATE, 0x40 | count], parameters]
}

pub fn delete_flow(qfi: u8) -> Bytes {
    vec![qfi, DELETE, 0]
}

/// The value of the EPS quality of service IE.
pub fn eps_qos(bearer: Bearer) -> Bytes {
    cat![[bearer.qci], when(bearer.is_guaranteed(), vec![Bearer::GUARANTEED_KBPS; 4])]
}

/// Creates a mapped EPS bearer context.
pub fn mapped_bearer(bearer: Bearer) -> Bytes {
    const CREATE_WITH_ONE_PARAMETER: u8 = 0x51;
    tlve(bearer.ebi << 4, &cat![[CREATE_WITH_ONE_PARAMETER], tlv(1, &eps_qos(bearer))])
}

pub fn tft(bearer: Bearer) -> Bytes {
    cat![[CREATE | 1, BIDIRECTIONAL | 1, bearer.qfi], lv(&filter(bearer))]
}

/// Each container is an id and a value.
pub fn pco(containers: &[(u8, &[u8])]) -> Bytes {
    containers.iter().fold(vec![0x80], |options, (id, value)| cat![options, [0], tlv(*id, value)])
}

/// From the UE: the id that the session would have in 5GS.
pub fn pco_session_id(id: u8) -> Bytes {
    pco(&[(0x1a, &[id])])
}

/// To the UE: the flow that a bearer maps to, and with a default bearer the session's slice.
pub fn pco_mapping(bearer: Bearer, slice: Slice, plmn: crate::Plmn) -> Bytes {
    let (rule, flow, slice) = (rule(bearer), flow(bearer), cat![slice.octets(), plmn.octets()]);
    let all = [(0x1c, &rule[..]), (0x1f, &flow), (0x1b, &slice), (0x1d, &SESSION_AMBR)];
    pco(&all[..if bearer.is_default() { 4 } else { 2 }])
}

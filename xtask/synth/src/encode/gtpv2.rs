//! GTPv2-C (TS 29.274). An answer's type is one more than its request's.

use super::nas_eps::ALGORITHMS;
use super::{labels, lv, qos, tbcd, when};
use crate::wire::octets;
use crate::{Allocation, Area, Bearer, Bytes, Guti, MmeCapability, Plmn, SessionType, Tunnel};

pub const ECHO: u8 = 1;
pub const CREATE_SESSION: u8 = 32;
pub const MODIFY_BEARER: u8 = 34;
pub const DELETE_SESSION: u8 = 36;
pub const DELETE_BEARER_COMMAND: u8 = 66;
pub const CREATE_BEARER: u8 = 95;
pub const DELETE_BEARER: u8 = 99;
pub const CONTEXT: u8 = 130;
pub const FORWARD_RELOCATION: u8 = 133;
pub const FORWARD_RELOCATION_COMPLETE: u8 = 135;
pub const RELOCATION_CANCEL: u8 = 139;
pub const RELEASE_ACCESS_BEARERS: u8 = 170;
pub const DOWNLINK_DATA_NOTIFICATION: u8 = 176;

/// Causes.
pub const ACCEPTED: u8 = 16;
pub const NO_RESOURCES_AVAILABLE: u8 = 73;
pub const UE_REFUSES: u8 = 88;

/// Interface types of an F-TEID.
pub const S1U_ENB: u8 = 0;
pub const S1U_SGW: u8 = 1;
pub const S5U_SGW: u8 = 4;
pub const S5U_PGW: u8 = 5;
pub const S5C_SGW: u8 = 6;
pub const S5C_PGW: u8 = 7;
pub const S11_MME: u8 = 10;
pub const S11_SGW: u8 = 11;
pub const N26_MME: u8 = 12;
pub const N26_AMF: u8 = 40;

/// RAT types.
pub const EUTRAN: u8 = 6;
pub const NB_IOT: u8 = 8;
pub const NR: u8 = 10;

/// Only Echo has no TEID.
pub fn message(kind: u8, teid: Option<u32>, sequence: u32, ies: &[Bytes]) -> Bytes {
    let (flags, teid) = teid.map_or((0x40, Bytes::new()), |teid| (0x48, teid.to_be_bytes().into()));
    cat![[flags, kind], super::lve(&cat![teid, (sequence << 8).to_be_bytes(), ies.concat()])]
}

pub fn ie(kind: u8, instance: u8, value: &[u8]) -> Bytes {
    cat![[kind], (value.len() as u16).to_be_bytes(), [instance], value]
}

pub fn imsi(digits: &str) -> Bytes {
    ie(1, 0, &tbcd(digits))
}

pub fn cause(cause: u8) -> Bytes {
    ie(2, 0, &[cause, 0])
}

pub fn accepted() -> Bytes {
    cause(ACCEPTED)
}

pub fn recovery() -> Bytes {
    ie(3, 0, &[1])
}

pub fn apn(name: &str) -> Bytes {
    ie(71, 0, &labels(name))
}

pub fn ambr() -> Bytes {
    ie(72, 0, &[50_000_u32, 100_000].map(u32::to_be_bytes).concat())
}

/// A Delete Bearer Request has the linked EBI as instance 0, and dedicated ones as instance 1.
pub fn ebi(instance: u8, ebi: u8) -> Bytes {
    ie(73, instance, &[ebi])
}

/// The addresses in a PDN Connection.
pub fn addresses(Allocation { kind, ipv4, ipv6 }: Allocation) -> Bytes {
    cat![when(kind.has_ipv4(), ie(74, 0, &ipv4)), when(kind.has_ipv6(), ie(74, 1, &ipv6))]
}

pub fn msisdn(digits: &str) -> Bytes {
    ie(76, 0, &tbcd(digits))
}

/// Has the SGW pass a Delete Session on to the PGW.
pub fn operation_indication() -> Bytes {
    ie(77, 0, &[0x08, 0, 0, 0])
}

/// The IEs by which a Context Request declares it: ETHPDN and SGNIPDN.
pub fn capability(mme: MmeCapability) -> Bytes {
    cat![when(mme.ethernet, ie(77, 0, &[0, 0, 0, 0, 0, 0, 0, 0x01])), when(mme.non_ip, ie(194, 0, &[0x01]))]
}

/// Empty options give no IE.
pub fn pco(options: &[u8]) -> Bytes {
    when(!options.is_empty(), ie(78, 0, options))
}

/// PDN Address Allocation.
pub fn paa(Allocation { kind, ipv4, ipv6 }: Allocation) -> Bytes {
    ie(79, 0, &cat![[kind as u8], when(kind.has_ipv6(), cat![[64], ipv6]), when(kind.has_ipv4(), ipv4.into())])
}

pub fn bearer_qos(bearer: Bearer) -> Bytes {
    const PRIORITY_8_PREEMPTABLE: u8 = 0x60;
    let rate = [0, 0, 0, 0, if bearer.is_guaranteed() { Bearer::GUARANTEED_KBPS } else { 0 }];
    ie(80, 0, &cat![[PRIORITY_8_PREEMPTABLE, bearer.qci], rate.repeat(4)])
}

pub fn rat_type(rat: u8) -> Bytes {
    ie(82, 0, &[rat])
}

pub fn serving_network(plmn: Plmn) -> Bytes {
    ie(83, 0, &plmn.octets())
}

pub fn tft(bearer: Bearer) -> Bytes {
    ie(84, 0, &qos::tft(bearer))
}

pub fn location(tai: Area) -> Bytes {
    ie(86, 0, &cat![[0x08], tai.octets()])
}

pub fn fteid(instance: u8, interface: u8, tunnel: Tunnel) -> Bytes {
    let family = if tunnel.address.is_ipv4() { 0x80 } else { 0x40 };
    ie(87, instance, &cat![[family | interface], tunnel.teid.to_be_bytes(), octets(tunnel.address)])
}

pub fn bearer_context(id: u8, ies: &[Bytes]) -> Bytes {
    ie(93, 0, &cat![ebi(0, id), ies.concat()])
}

pub fn pdn_type(kind: SessionType) -> Bytes {
    ie(99, 0, &[kind as u8])
}

/// An EPS security context, with no vectors.
pub fn mm_context(cipher: u8, kasme: &[u8]) -> Bytes {
    ie(107, 0, &cat![[0x80, 0, 0x20 | cipher], [0; 6], kasme, lv(&ALGORITHMS), [0; 3]])
}

pub fn pdn_connection(ies: &[Bytes]) -> Bytes {
    ie(109, 0, &ies.concat())
}

pub fn complete_tau_request(nas: &[u8]) -> Bytes {
    ie(116, 0, &cat![[1], nas])
}

pub fn guti(guti: Guti) -> Bytes {
    ie(117, 0, &guti.octets())
}

/// An F-Container for E-UTRAN or NG-RAN.
pub fn transparent_container(container: &[u8]) -> Bytes {
    ie(118, 0, &cat![[3], container])
}

pub fn target_enb(tai: Area, enb: u32) -> Bytes {
    ie(121, 0, &cat![[1], tai.plmn.octets(), enb.to_be_bytes()[1..], tai.code.to_be_bytes()])
}

pub fn target_gnb(tai: Area, gnb: u32) -> Bytes {
    ie(121, 0, &cat![[5], tai.plmn.octets(), [24], gnb.to_be_bytes(), [0], tai.code.to_be_bytes()])
}

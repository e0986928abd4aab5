//! PFCP (TS 29.244). An answer's type is one more than its request's.
//!
//! A flow has a QER whose id is its QFI, and a PDR and a FAR each way: 2·QFI − 1 uplink, and 2·QFI downlink.

use std::net::IpAddr;

use super::{lve, when};
use crate::wire::{START, octets};
use crate::{Allocation, Bearer, Bytes, SessionType, Tunnel};

pub const HEARTBEAT: u8 = 1;
pub const ASSOCIATION_SETUP: u8 = 5;
pub const SESSION_ESTABLISHMENT: u8 = 50;
pub const SESSION_MODIFICATION: u8 = 52;
pub const SESSION_DELETION: u8 = 54;

pub const ACCEPTED: u8 = 1;

const CREATE_PDR: u16 = 1;
const PDI: u16 = 2;
const CREATE_FAR: u16 = 3;
const FORWARDING_PARAMETERS: u16 = 4;
const CREATE_QER: u16 = 7;
const UPDATE_FAR: u16 = 10;
const UPDATE_FORWARDING_PARAMETERS: u16 = 11;
const REMOVE_PDR: u16 = 15;
const REMOVE_FAR: u16 = 16;
const REMOVE_QER: u16 = 18;
const SOURCE_INTERFACE: u16 = 20;
const F_TEID: u16 = 21;
const GATE_STATUS: u16 = 25;
const PRECEDENCE: u16 = 29;
const DESTINATION_INTERFACE: u16 = 42;
const APPLY_ACTION: u16 = 44;
const PDR_ID: u16 = 56;
const OUTER_HEADER_CREATION: u16 = 84;
const UE_IP_ADDRESS: u16 = 93;
const FAR_ID: u16 = 108;
const QER_ID: u16 = 109;
const QFI: u16 = 124;

const ACCESS: u8 = 0;
const CORE: u8 = 1;
const FORWARD: u8 = 0x02;
const BUFFER: u8 = 0x04;

/// Only session messages have a SEID.
pub fn message(kind: u8, seid: Option<u64>, sequence: u32, ies: &[Bytes]) -> Bytes {
    let (flags, seid) = seid.map_or((0x20, Bytes::new()), |seid| (0x21, seid.to_be_bytes().into()));
    cat![[flags, kind], lve(&cat![seid, (sequence << 8).to_be_bytes(), ies.concat()])]
}

pub fn ie(kind: u16, value: &[u8]) -> Bytes {
    cat![kind.to_be_bytes(), lve(value)]
}

pub fn cause(cause: u8) -> Bytes {
    ie(19, &[cause])
}

pub fn fseid(seid: u64, address: IpAddr) -> Bytes {
    ie(57, &cat![[if address.is_ipv4() { 2 } else { 1 }], seid.to_be_bytes(), octets(address)])
}

pub fn node_id(address: IpAddr) -> Bytes {
    ie(60, &cat![[address.is_ipv6().into()], octets(address)])
}

pub fn recovery_time() -> Bytes {
    const FROM_1900_TO_1970: u64 = 2_208_988_800;
    ie(96, &((START.as_secs() + FROM_1900_TO_1970) as u32).to_be_bytes())
}

pub fn pdn_type(kind: SessionType) -> Bytes {
    ie(113, &[kind as u8])
}

/// The rules of one flow. Its downlink is buffered until [`forward`].
pub fn create_rules(flow: Bearer, Allocation { kind, ipv4, ipv6 }: Allocation) -> Bytes {
    const DESTINATION: u8 = 0x04;
    let [uplink, downlink] = rule_ids(flow.qfi);
    let (qer, qfi) = (number(QER_ID, flow.qfi), ie(QFI, &[flow.qfi]));
    let family = if flow.upf.address.is_ipv4() { 1 } else { 2 };
    let tunnel = ie(F_TEID, &cat![[family], flow.upf.teid.to_be_bytes(), octets(flow.upf.address)]);
    let flags = DESTINATION | u8::from(kind.has_ipv4()) << 1 | u8::from(kind.has_ipv6());
    let addresses = cat![[flags], when(kind.has_ipv4(), ipv4.into()), when(kind.has_ipv6(), ipv6.into())];
    let pdr = |id, source, matches: Bytes| {
        let pdi = ie(PDI, &cat![ie(SOURCE_INTERFACE, &[source]), matches]);
        ie(CREATE_PDR, &cat![ie(PDR_ID, &[0, id]), number(PRECEDENCE, 255 - flow.qfi), pdi, number(FAR_ID, id), qer])
    };
    let to_core = ie(FORWARDING_PARAMETERS, &ie(DESTINATION_INTERFACE, &[CORE]));
    cat![
        pdr(uplink, ACCESS, cat![tunnel, qfi]),
        pdr(downlink, CORE, when(kind.is_ip(), ie(UE_IP_ADDRESS, &addresses))),
        ie(CREATE_FAR, &cat![far(uplink, FORWARD), to_core]),
        ie(CREATE_FAR, &far(downlink, BUFFER)),
        ie(CREATE_QER, &cat![qer, ie(GATE_STATUS, &[0]), qfi]),
    ]
}

pub fn remove_rules(qfi: u8) -> Bytes {
    let each_way =
        rule_ids(qfi).map(|id| cat![ie(REMOVE_PDR, &ie(PDR_ID, &[0, id])), ie(REMOVE_FAR, &number(FAR_ID, id))]);
    cat![each_way.concat(), ie(REMOVE_QER, &number(QER_ID, qfi))]
}

/// Sends a flow's downlink into a tunnel.
pub fn forward(qfi: u8, to: Tunnel) -> Bytes {
    let outer = cat![[if to.address.is_ipv4() { 1 } else { 2 }, 0], to.teid.to_be_bytes(), octets(to.address)];
    let parameters = cat![ie(DESTINATION_INTERFACE, &[ACCESS]), ie(OUTER_HEADER_CREATION, &outer)];
    ie(UPDATE_FAR, &cat![far(rule_ids(qfi)[1], FORWARD), ie(UPDATE_FORWARDING_PARAMETERS, &parameters)])
}

/// Holds a flow's downlink while the UE is idle.
pub fn buffer(qfi: u8) -> Bytes {
    ie(UPDATE_FAR, &far(rule_ids(qfi)[1], BUFFER))
}

fn rule_ids(qfi: u8) -> [u8; 2] {
    [2 * qfi - 1, 2 * qfi]
}

fn number(kind: u16, value: u8) -> Bytes {
    ie(kind, &[0, 0, 0, value])
}

fn far(id: u8, action: u8) -> Bytes {
    cat![number(FAR_ID, id), ie(APPLY_ACTION, &[action, 0])]
}

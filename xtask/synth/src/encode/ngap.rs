//! NGAP (TS 38.413): `PAGING.request(&[...])`. A cell is named by its gNB, which has only one.

use super::per::{Per, per};
use super::ran::{self, Cause, IGNORE, Procedure, REJECT, container, ie, in_plmn};
use super::s1ap;
use crate::{Area, Bearer, Bytes, Guti, Plmn, SessionType, Slice, Tunnel};

pub const AMF_CONFIGURATION_UPDATE: Procedure = Procedure(0, REJECT);
pub const AMF_STATUS_INDICATION: Procedure = Procedure(1, IGNORE);
pub const DOWNLINK_NAS_TRANSPORT: Procedure = Procedure(4, IGNORE);
pub const ERROR_INDICATION: Procedure = Procedure(9, IGNORE);
pub const HANDOVER_CANCEL: Procedure = Procedure(10, REJECT);
pub const HANDOVER_NOTIFICATION: Procedure = Procedure(11, IGNORE);
pub const HANDOVER_PREPARATION: Procedure = Procedure(12, REJECT);
pub const HANDOVER_RESOURCE_ALLOCATION: Procedure = Procedure(13, REJECT);
pub const INITIAL_CONTEXT_SETUP: Procedure = Procedure(14, REJECT);
pub const INITIAL_UE_MESSAGE: Procedure = Procedure(15, IGNORE);
pub const NG_SETUP: Procedure = Procedure(21, REJECT);
pub const OVERLOAD_START: Procedure = Procedure(22, IGNORE);
pub const OVERLOAD_STOP: Procedure = Procedure(23, REJECT);
pub const PAGING: Procedure = Procedure(24, IGNORE);
pub const RESOURCE_MODIFY: Procedure = Procedure(26, REJECT);
pub const RESOURCE_RELEASE: Procedure = Procedure(28, REJECT);
pub const RESOURCE_SETUP: Procedure = Procedure(29, REJECT);
pub const RAN_CONFIGURATION_UPDATE: Procedure = Procedure(35, REJECT);
pub const REROUTE_NAS_REQUEST: Procedure = Procedure(36, REJECT);
pub const UE_CONTEXT_RELEASE: Procedure = Procedure(41, REJECT);
pub const UE_CONTEXT_RELEASE_REQUEST: Procedure = Procedure(42, IGNORE);
pub const UPLINK_NAS_TRANSPORT: Procedure = Procedure(46, IGNORE);

pub const RADIO_RESOURCES_NOT_AVAILABLE: Cause = Cause::Radio(22);

/// Lists for [`sessions_to_set_up`].
pub const TO_SET_UP: u16 = 74;
pub const TO_SET_UP_IN_CONTEXT: u16 = 71;
pub const TO_HAND_OVER: u16 = 73;
/// Lists for [`sessions`].
pub const SET_UP: u16 = 75;
pub const SET_UP_IN_CONTEXT: u16 = 72;
pub const FAILED: u16 = 58;
pub const FAILED_IN_CONTEXT: u16 = 55;
pub const MODIFIED: u16 = 65;
pub const TO_RELEASE: u16 = 79;
pub const RELEASED: u16 = 70;
pub const HANDOVER_REQUIRED: u16 = 61;
pub const ADMITTED: u16 = 53;

/// A Release Response, Modify Response or Handover Required Transfer that says nothing.
pub const EMPTY_TRANSFER: [u8; 1] = [0];

#[derive(Clone, Copy, Debug)]
pub enum Handover {
    Intra5gs,
    FiveGsToEps,
    EpsTo5gs,
}

pub fn amf_ue_id(id: u32) -> Bytes {
    ie(10, REJECT, per().large(id, 3))
}

pub fn ran_ue_id(id: u32) -> Bytes {
    ie(85, REJECT, per().large(id, 2))
}

pub fn ue_id_pair(amf: u32, ran: u32) -> Bytes {
    ie(114, REJECT, per().bits(0_u8, 2).sequence(&[]).large(amf, 3).large(ran, 2))
}

pub fn nas_pdu(nas: &[u8]) -> Bytes {
    super::when(!nas.is_empty(), ie(38, REJECT, per().open(nas)))
}

pub fn cause(cause: Cause) -> Bytes {
    ie(15, IGNORE, cause.write(per(), 3))
}

pub fn location(tai: Area, gnb: u32) -> Bytes {
    ie(121, REJECT, per().bits(1_u8, 2).sequence(&[false]).then(write_cell, (tai.plmn, gnb)).then(write_tai, tai))
}

pub fn establishment_cause(cause: u8) -> Bytes {
    ie(90, IGNORE, per().root(cause, 4))
}

pub fn s_tmsi(guti: Guti) -> Bytes {
    ie(26, REJECT, write_s_tmsi(per(), guti))
}

pub fn guami(plmn: Plmn, amf: [u8; 3]) -> Bytes {
    ie(28, REJECT, in_plmn(per(), plmn).octets(&amf))
}

pub fn allowed_slices(slices: &[Slice]) -> Bytes {
    ie(0, REJECT, per().list(3, slices, write_slice_item))
}

pub fn ue_ambr() -> Bytes {
    ie(110, REJECT, ambr())
}

pub fn security_capabilities() -> Bytes {
    ie(119, REJECT, (0..4).fold(per().sequence(&[]), |per, _| ran::algorithms(per)))
}

pub fn security_key(key: &[u8]) -> Bytes {
    ie(94, REJECT, per().octets(key))
}

pub fn security_context(key: &[u8]) -> Bytes {
    ie(93, REJECT, ran::next_hop(key))
}

/// The IEs of a Paging message.
pub fn paging(guti: Guti, tai: Area) -> [Bytes; 2] {
    let areas = per().list(4, &[tai], |per, &tai| per.sequence(&[]).then(write_tai, tai));
    [ie(115, IGNORE, per().bits(0_u8, 1).then(write_s_tmsi, guti)), ie(103, IGNORE, areas)]
}

/// Each item is a PDU session id, its slice and a [`setup_request_transfer`]. The NAS message, unless empty, goes with
/// every item.
pub fn sessions_to_set_up(list: u16, items: &[(u8, Slice, Bytes)], nas: &[u8]) -> Bytes {
    let optional: &[bool] = if list == TO_HAND_OVER { &[] } else { &[!nas.is_empty()] };
    session_list(list, items, |per, (id, slice, transfer)| {
        let start = per.sequence(optional).octets(&[*id]).only_if(!nas.is_empty(), |per| per.open(nas));
        start.then(write_slice, slice).open(transfer)
    })
}

pub fn session_to_modify(id: u8, nas: &[u8], transfer: &[u8]) -> Bytes {
    session_list(64, &[id], |per, &id| per.sequence(&[true]).octets(&[id]).open(nas).open(transfer))
}

/// Each item is a PDU session id and the transfer that the list calls for.
pub fn sessions(list: u16, items: &[(u8, Bytes)]) -> Bytes {
    session_list(list, items, |per, (id, transfer)| per.sequence(&[]).octets(&[*id]).open(transfer))
}

/// The first flow gives the tunnel.
pub fn setup_request_transfer(kind: SessionType, flows: &[Bearer]) -> Bytes {
    let kind = match kind {
        SessionType::NonIp => 4,
        SessionType::Ethernet => 3,
        ip => ip as u8 - 1,
    };
    let item =
        |per: Per, flow: &Bearer| per.sequence(&[true]).root(flow.qfi, 6).then(write_qos, flow).root(flow.ebi, 4);
    container(&[
        ie(130, REJECT, ambr()),
        ie(139, REJECT, write_tunnel(per(), flows[0].upf)),
        ie(134, REJECT, per().root(kind, 3)),
        ie(136, REJECT, per().list(6, flows, item)),
    ])
}

/// The first flow gives the tunnel. `failed` are QFIs for which the radio had no resources.
pub fn setup_response_transfer(flows: &[Bearer], failed: &[u8]) -> Bytes {
    let start = per().sequence(&[false, false, !failed.is_empty()]).sequence(&[]).then(write_accepted_flows, flows);
    start.only_if(!failed.is_empty(), |per| write_flows_with_cause(per, failed, RADIO_RESOURCES_NOT_AVAILABLE)).done()
}

pub fn setup_failure_transfer(cause: Cause) -> Bytes {
    cause.write(per().sequence(&[false]), 3).done()
}

/// A Modify Request Transfer.
pub fn add_flow_transfer(flow: Bearer) -> Bytes {
    let item =
        |per: Per, flow: &Bearer| per.sequence(&[true; 2]).root(flow.qfi, 6).then(write_qos, flow).root(flow.ebi, 4);
    container(&[ie(135, REJECT, per().list(6, &[flow], item))])
}

/// A Modify Request Transfer.
pub fn release_flows_transfer(qfis: &[u8]) -> Bytes {
    container(&[ie(137, REJECT, write_flows_with_cause(per(), qfis, Cause::NORMAL_RELEASE))])
}

pub fn release_command_transfer(cause: Cause) -> Bytes {
    cause.write(per().sequence(&[]), 3).done()
}

pub fn handover_acknowledge_transfer(flows: &[Bearer]) -> Bytes {
    per().sequence(&[false; 4]).then(write_accepted_flows, flows).done()
}

pub fn handover_type(handover: Handover) -> Bytes {
    ie(29, REJECT, per().root(handover as u8, 2))
}

pub fn target_enb(tai: Area, enb: u32) -> Bytes {
    let node = per().bits(1_u8, 2).sequence(&[]).then(in_plmn, tai.plmn).bits(0_u8, 2).align().bits(enb, 20);
    ie(105, REJECT, node.then(s1ap::write_tai, tai))
}

pub fn source_to_target(container: &[u8]) -> Bytes {
    ie(101, REJECT, per().open(container))
}

pub fn target_to_source(container: &[u8]) -> Bytes {
    ie(106, REJECT, per().open(container))
}

/// What a source eNB tells a target gNB. `mark` makes it differ from one handover to the next.
pub fn container_for_gnb(plmn: Plmn, gnb: u32, mark: u32) -> Bytes {
    const EMPTY_PREPARATION_INFORMATION: [u8; 2] = [0, 0];
    let visited = s1ap::write_visited_cell(per(), (plmn, mark)).done();
    let start =
        per().sequence(&[false; 3]).open(&EMPTY_PREPARATION_INFORMATION).bits(0_u8, 2).then(write_cell, (plmn, gnb));
    start.list(4, &[visited], |per, cell| per.sequence(&[]).bits(1_u8, 3).open(cell)).done()
}

/// What a target gNB answers: an RRC Handover Command that holds an empty reconfiguration.
pub fn container_from_gnb() -> Bytes {
    per().sequence(&[]).open(&per().bits(0_u8, 4).bits(1_u8, 8).bits(0_u8, 8).done()).done()
}

/// The IEs of an NG Setup Request.
pub fn gnb_configuration(tai: Area, gnb: u32, slices: &[Slice]) -> [Bytes; 3] {
    let node = per().bits(0_u8, 2).then(in_plmn, tai.plmn).bits(0_u8, 1).then(write_gnb_id, gnb);
    [ie(27, REJECT, node), supported_area(tai, slices), ie(21, IGNORE, per().root(2, 2))]
}

pub fn supported_area(tai: Area, slices: &[Slice]) -> Bytes {
    let area = per().bits(0_u8, 8).sequence(&[]).align().bits(tai.code, 24);
    ie(102, REJECT, area.then(write_plmn_slices, (tai.plmn, slices)))
}

pub fn amf_name(name: &str) -> Bytes {
    ie(1, REJECT, ran::name(name))
}

pub fn served_guamis(plmn: Plmn, amfs: &[[u8; 3]]) -> Bytes {
    ie(96, REJECT, per().list(8, amfs, |per, amf| per.sequence(&[false]).then(in_plmn, plmn).octets(amf)))
}

pub fn unavailable_guamis(plmn: Plmn, amfs: &[[u8; 3]]) -> Bytes {
    ie(120, REJECT, per().list(8, amfs, |per, amf| per.sequence(&[false; 2]).then(in_plmn, plmn).octets(amf)))
}

pub fn relative_capacity(capacity: u8) -> Bytes {
    ie(86, IGNORE, per().octets(&[capacity]))
}

pub fn plmn_support(plmn: Plmn, slices: &[Slice]) -> Bytes {
    ie(80, REJECT, write_plmn_slices(per(), (plmn, slices)))
}

pub fn overloaded_slices(slices: &[Slice]) -> Bytes {
    ie(49, IGNORE, per().bits(0_u8, 16).sequence(&[false; 2]).list(16, slices, write_slice_item))
}

/// The Initial UE Message that a Reroute NAS Request gives back.
pub fn ngap_message(pdu: &[u8]) -> Bytes {
    ie(42, REJECT, per().open(pdu))
}

pub fn amf_set(set: u16) -> Bytes {
    ie(3, REJECT, per().bits(set, 10))
}

fn session_list<T>(id: u16, items: &[T], item: impl Fn(Per, &T) -> Per) -> Bytes {
    if items.is_empty() { Bytes::new() } else { ie(id, REJECT, per().list(8, items, item)) }
}

fn ambr() -> Per {
    per().sequence(&[]).then(write_rate, 100_000_000).then(write_rate, 50_000_000)
}

fn write_rate(per: Per, bits_a_second: u32) -> Per {
    per.bits(false, 1).large(bits_a_second, 3)
}

fn write_qos(per: Per, flow: &Bearer) -> Per {
    let start = per.sequence(&[flow.is_guaranteed(), false, false]).bits(0_u8, 2).sequence(&[false; 3]);
    let priority = start.bits(false, 1).octets(&[flow.qci]).sequence(&[]).bits(7_u8, 4).root(0, 1).root(1, 1);
    let rate = u32::from(Bearer::GUARANTEED_KBPS) * 1000;
    priority.only_if(flow.is_guaranteed(), |per| [rate; 4].into_iter().fold(per.sequence(&[false; 3]), write_rate))
}

fn write_tunnel(per: Per, tunnel: Tunnel) -> Per {
    per.bits(0_u8, 1).sequence(&[]).then(ran::tunnel, tunnel)
}

fn write_accepted_flows(per: Per, flows: &[Bearer]) -> Per {
    write_tunnel(per, flows[0].ran).list(6, flows, |per, flow| per.sequence(&[false]).root(flow.qfi, 6))
}

fn write_flows_with_cause(per: Per, qfis: &[u8], cause: Cause) -> Per {
    per.list(6, qfis, |per, &qfi| cause.write(per.sequence(&[]).root(qfi, 6), 3))
}

fn write_slice(per: Per, slice: &Slice) -> Per {
    let sst = per.sequence(&[slice.sd.is_some()]).bits(slice.sst, 8);
    slice.sd.into_iter().fold(sst, |per, sd| per.align().bits(sd, 24))
}

fn write_slice_item(per: Per, slice: &Slice) -> Per {
    write_slice(per.sequence(&[]), slice)
}

fn write_plmn_slices(per: Per, (plmn, slices): (Plmn, &[Slice])) -> Per {
    per.list(4, &[plmn], |per, &plmn| in_plmn(per, plmn).list(16, slices, write_slice_item))
}

pub(super) fn write_tai(per: Per, tai: Area) -> Per {
    in_plmn(per, tai.plmn).bits(tai.code, 24)
}

/// 24 bits, of the 22 to 32 allowed.
pub(super) fn write_gnb_id(per: Per, gnb: u32) -> Per {
    per.bits(24_u8 - 22, 4).align().bits(gnb, 24)
}

fn write_cell(per: Per, (plmn, gnb): (Plmn, u32)) -> Per {
    in_plmn(per, plmn).bits(gnb, 24).bits(1_u8, 12)
}

fn write_s_tmsi(per: Per, guti: Guti) -> Per {
    per.sequence(&[]).bits(guti.node[1], 8).bits(guti.node[2], 8).octets(&guti.tmsi.to_be_bytes())
}

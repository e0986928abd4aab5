//! S1AP (TS 36.413): `PAGING.request(&[...])`. A cell is named by its eNB, which has only one.

use super::per::{Per, per};
use super::ran::{self, Cause, IGNORE, Procedure, REJECT, ie, in_plmn};
use crate::{Area, Bearer, Bytes, Guti, Plmn};

pub const HANDOVER_PREPARATION: Procedure = Procedure(0, REJECT);
pub const HANDOVER_RESOURCE_ALLOCATION: Procedure = Procedure(1, REJECT);
pub const HANDOVER_NOTIFICATION: Procedure = Procedure(2, IGNORE);
pub const PATH_SWITCH: Procedure = Procedure(3, REJECT);
pub const HANDOVER_CANCEL: Procedure = Procedure(4, REJECT);
pub const ERAB_SETUP: Procedure = Procedure(5, REJECT);
pub const ERAB_RELEASE: Procedure = Procedure(7, REJECT);
pub const INITIAL_CONTEXT_SETUP: Procedure = Procedure(9, REJECT);
pub const PAGING: Procedure = Procedure(10, IGNORE);
pub const DOWNLINK_NAS_TRANSPORT: Procedure = Procedure(11, IGNORE);
pub const INITIAL_UE_MESSAGE: Procedure = Procedure(12, IGNORE);
pub const UPLINK_NAS_TRANSPORT: Procedure = Procedure(13, IGNORE);
pub const ERROR_INDICATION: Procedure = Procedure(15, IGNORE);
pub const S1_SETUP: Procedure = Procedure(17, REJECT);
pub const UE_CONTEXT_RELEASE_REQUEST: Procedure = Procedure(18, IGNORE);
pub const UE_CONTEXT_MODIFICATION: Procedure = Procedure(21, REJECT);
pub const UE_CONTEXT_RELEASE: Procedure = Procedure(23, REJECT);
pub const MME_CONFIGURATION_UPDATE: Procedure = Procedure(30, REJECT);
pub const REROUTE_NAS_REQUEST: Procedure = Procedure(52, REJECT);

pub const CS_FALLBACK_TRIGGERED: Cause = Cause::Radio(23);
pub const RADIO_RESOURCES_NOT_AVAILABLE: Cause = Cause::Radio(25);

/// The id of a list of E-RABs, and that of its items.
#[derive(Clone, Copy, Debug)]
pub struct List(u16, u16);

/// For [`erabs_set_up`].
pub const SET_UP: List = List(28, 39);
pub const SET_UP_IN_CONTEXT: List = List(51, 50);
pub const TO_BE_SWITCHED: List = List(22, 23);
/// For [`erabs_with_cause`].
pub const FAILED: List = List(29, 35);
pub const FAILED_IN_CONTEXT: List = List(48, 35);
pub const FAILED_IN_HANDOVER: List = List(19, 21);
pub const TO_BE_RELEASED: List = List(33, 35);

#[derive(Clone, Copy, Debug)]
pub enum Handover {
    IntraLte,
    EpsTo5gs,
    FiveGsToEps,
}

pub fn mme_ue_id(id: u32) -> Bytes {
    ie(0, REJECT, per().large(id, 2))
}

pub fn enb_ue_id(id: u32) -> Bytes {
    ie(8, REJECT, per().large(id, 2))
}

pub fn source_mme_ue_id(id: u32) -> Bytes {
    ie(88, REJECT, per().large(id, 2))
}

pub fn ue_id_pair(mme: u32, enb: u32) -> Bytes {
    ie(99, REJECT, per().root(0, 1).sequence(&[]).large(mme, 2).large(enb, 2))
}

pub fn nas_pdu(nas: &[u8]) -> Bytes {
    ie(26, REJECT, per().open(nas))
}

pub fn cause(cause: Cause) -> Bytes {
    ie(2, IGNORE, cause.write(per(), 4))
}

pub fn tai(tai: Area) -> Bytes {
    ie(67, REJECT, write_tai(per(), tai))
}

pub fn cell(plmn: Plmn, enb: u32) -> Bytes {
    ie(100, IGNORE, write_cell(per(), (plmn, enb)))
}

pub fn establishment_cause(cause: u8) -> Bytes {
    ie(134, IGNORE, per().root(cause, 3))
}

pub fn s_tmsi(guti: Guti) -> Bytes {
    ie(96, REJECT, write_s_tmsi(per(), guti))
}

pub fn cs_fallback_indicator() -> Bytes {
    ie(108, REJECT, per().root(0, 0))
}

pub fn ue_ambr() -> Bytes {
    ie(66, REJECT, per().sequence(&[]).large(100_000_000_u32, 3).large(50_000_000_u32, 3))
}

pub fn security_capabilities() -> Bytes {
    ie(107, REJECT, ran::algorithms(ran::algorithms(per().sequence(&[]))))
}

pub fn security_key(key: &[u8]) -> Bytes {
    ie(73, REJECT, per().octets(key))
}

pub fn security_context(key: &[u8]) -> Bytes {
    ie(40, REJECT, ran::next_hop(key))
}

/// The IEs of a Paging message.
pub fn paging(guti: Guti, tai: Area, cs_domain: bool) -> [Bytes; 4] {
    [
        ie(80, IGNORE, per().bits(guti.tmsi, 10)),
        ie(43, IGNORE, per().root(0, 1).then(write_s_tmsi, guti)),
        ie(109, IGNORE, per().bits(cs_domain, 1)),
        list(List(46, 47), &[tai], |&tai| per().sequence(&[]).then(write_tai, tai)),
    ]
}

/// In an Initial Context Setup Request. The NAS message, unless empty, goes with the first bearer.
pub fn erabs_in_context(bearers: &[Bearer], nas: &[u8]) -> Bytes {
    list(List(24, 52), bearers, |bearer| {
        let with_nas = !nas.is_empty() && *bearer == bearers[0];
        let item = per().sequence(&[with_nas]).root(bearer.ebi, 4).then(write_qos, bearer);
        item.then(ran::tunnel, bearer.sgw).only_if(with_nas, |per| per.open(nas))
    })
}

/// In an E-RAB Setup Request.
pub fn erab_to_set_up(bearer: Bearer, nas: &[u8]) -> Bytes {
    list(List(16, 17), &[bearer], |bearer| {
        erab(bearer.ebi).then(write_qos, bearer).then(ran::tunnel, bearer.sgw).open(nas)
    })
}

/// In a Handover Request.
pub fn erabs_to_hand_over(bearers: &[Bearer]) -> Bytes {
    list(List(53, 27), bearers, |bearer| erab(bearer.ebi).then(ran::tunnel, bearer.sgw).then(write_qos, bearer))
}

pub fn erabs_admitted(bearers: &[Bearer]) -> Bytes {
    list(List(18, 20), bearers, |bearer| per().sequence(&[false; 4]).root(bearer.ebi, 4).then(ran::tunnel, bearer.ran))
}

pub fn erabs_set_up(ids: List, bearers: &[Bearer]) -> Bytes {
    list(ids, bearers, |bearer| erab(bearer.ebi).then(ran::tunnel, bearer.ran))
}

pub fn erabs_with_cause(ids: List, ebis: &[u8], cause: Cause) -> Bytes {
    list(ids, ebis, |&ebi| cause.write(erab(ebi), 4))
}

pub fn erabs_released(ebis: &[u8]) -> Bytes {
    list(List(69, 15), ebis, |&ebi| erab(ebi))
}

pub fn handover_type(handover: Handover) -> Bytes {
    let value = match handover {
        Handover::IntraLte => per().root(0, 3),
        Handover::EpsTo5gs => per().extension(0),
        Handover::FiveGsToEps => per().extension(1),
    };
    ie(1, REJECT, value)
}

pub fn target_enb(tai: Area, enb: u32) -> Bytes {
    ie(4, REJECT, per().root(0, 2).sequence(&[]).then(write_enb, (tai.plmn, enb)).then(write_tai, tai))
}

pub fn target_gnb(tai: Area, gnb: u32) -> Bytes {
    let node = per().sequence(&[]).root(0, 1).sequence(&[]).then(in_plmn, tai.plmn).root(0, 0);
    let target = node.then(super::ngap::write_gnb_id, gnb).then(super::ngap::write_tai, tai);
    ie(4, REJECT, per().extension(0).open(&target.done()))
}

pub fn source_to_target(container: &[u8]) -> Bytes {
    ie(104, REJECT, per().open(container))
}

pub fn target_to_source(container: &[u8]) -> Bytes {
    ie(123, REJECT, per().open(container))
}

/// What a source tells a target eNB. `mark` makes it differ from one handover to the next.
pub fn container_for_enb(plmn: Plmn, enb: u32, mark: u32) -> Bytes {
    const EMPTY_PREPARATION_INFORMATION: [u8; 2] = [0, 0];
    let start = per().sequence(&[false, false]).open(&EMPTY_PREPARATION_INFORMATION).then(write_cell, (plmn, enb));
    start.list(4, &[mark], |per, &mark| per.root(0, 2).then(write_visited_cell, (plmn, mark))).done()
}

/// What a target eNB answers: an RRC Handover Command that holds an empty reconfiguration.
pub fn container_from_enb() -> Bytes {
    let command = per().bits(0_u8, 5).bits(3_u8, 8).bits(0x20_0000_u32, 24);
    per().sequence(&[]).open(&command.done()).done()
}

/// The IEs of an S1 Setup Request.
pub fn enb_configuration(tai: Area, enb: u32) -> [Bytes; 3] {
    let broadcast = |per: Per, plmn: &Plmn| per.octets(&plmn.ran_octets());
    let supported =
        per().list(8, &[tai], |per, tai| per.sequence(&[]).bits(tai.code, 16).list(3, &[tai.plmn], broadcast));
    [ie(59, REJECT, write_enb(per(), (tai.plmn, enb))), ie(64, REJECT, supported), ie(137, IGNORE, per().root(2, 2))]
}

pub fn mme_name(name: &str) -> Bytes {
    ie(61, IGNORE, ran::name(name))
}

pub fn served_gummei(plmn: Plmn, mme: [u8; 3]) -> Bytes {
    let plmns = per().bits(0_u8, 3).sequence(&[]).bits(0_u8, 5).octets(&plmn.ran_octets());
    ie(105, REJECT, plmns.octets(&[0, 0, mme[0], mme[1]]).octets(&[0, mme[2]]))
}

pub fn relative_capacity(capacity: u8) -> Bytes {
    ie(87, IGNORE, per().octets(&[capacity]))
}

pub fn served_dcns(dcns: &[u16]) -> Bytes {
    let item = |per: Per, dcn: &u16| per.sequence(&[]).octets(&dcn.to_be_bytes()).octets(&[255]);
    ie(247, IGNORE, dcns.iter().fold(per().bits(dcns.len() as u8, 6), item))
}

pub fn dcn_id(dcn: u16) -> Bytes {
    ie(246, IGNORE, per().bits(dcn, 16))
}

pub fn usage_type(usage: u8) -> Bytes {
    ie(230, IGNORE, per().bits(usage, 8))
}

/// The Initial UE Message that a Reroute NAS Request gives back.
pub fn s1_message(pdu: &[u8]) -> Bytes {
    ie(225, REJECT, per().open(pdu))
}

pub fn mme_group(group: u16) -> Bytes {
    ie(223, REJECT, per().bits(group, 16))
}

fn list<T>(List(list, item): List, items: &[T], write: impl Fn(&T) -> Per) -> Bytes {
    if items.is_empty() {
        return Bytes::new();
    }
    ie(list, IGNORE, per().list(8, items, |per, value| per.octets(&ie(item, IGNORE, write(value)))))
}

fn erab(ebi: u8) -> Per {
    per().sequence(&[]).root(ebi, 4)
}

fn write_qos(per: Per, bearer: &Bearer) -> Per {
    let rate = u32::from(Bearer::GUARANTEED_KBPS) * 1000;
    let priority =
        per.sequence(&[bearer.is_guaranteed()]).octets(&[bearer.qci]).sequence(&[]).bits(8_u8, 4).bits(1_u8, 2);
    priority.only_if(bearer.is_guaranteed(), |per| (0..4).fold(per.sequence(&[]), |per, _| per.large(rate, 3)))
}

pub(super) fn write_tai(per: Per, tai: Area) -> Per {
    in_plmn(per, tai.plmn).bits(tai.code, 16)
}

fn write_cell(per: Per, (plmn, enb): (Plmn, u32)) -> Per {
    in_plmn(per, plmn).bits(enb, 20).bits(1_u8, 8)
}

fn write_enb(per: Per, (plmn, enb): (Plmn, u32)) -> Per {
    in_plmn(per, plmn).root(0, 1).align().bits(enb, 20)
}

fn write_s_tmsi(per: Per, guti: Guti) -> Per {
    per.sequence(&[]).bits(guti.node[2], 8).octets(&guti.tmsi.to_be_bytes())
}

/// The mark is spread over the cell's eNB and the time spent there.
pub(super) fn write_visited_cell(per: Per, (plmn, mark): (Plmn, u32)) -> Per {
    let cell = per.sequence(&[]).then(write_cell, (plmn, mark >> 12)).sequence(&[]).root(2, 2);
    cell.align().bits(mark & 0xfff, 16)
}

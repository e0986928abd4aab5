//! What the elements of a session message say about the subscriber, its tunnels and its rules.

use super::elements::{self, Elements};
use crate::decode::{Reader, gtpv2, most};
use crate::domain::{Apn, List};
use crate::message::nas::Operation;
use crate::message::pfcp::{Pfcp, Rule, RuleId};
use crate::message::{Cause, CauseSpace};

/// A session has at most 64 QoS flows, each with a PDR for either direction and a QER or two.
const MOST_RULES: usize = 256;

/// Reads one top-level element. Groups are entered by name, so nesting is bounded by this code.
pub fn read(pfcp: &mut Pfcp, kind: u16, value: &[u8]) {
    match kind {
        elements::CAUSE if pfcp.cause.is_none() => {
            pfcp.cause = value.first().map(|&code| Cause { space: CauseSpace::Pfcp, code: code.into() });
        }
        elements::F_SEID if pfcp.own.is_empty() => add(&mut pfcp.own, elements::f_seid(value)),
        elements::USER_ID => (pfcp.imsi, pfcp.msisdn) = elements::user_id(value),
        elements::APN_DNN if !value.is_empty() => pfcp.apn = Some(Apn::from_labels(value)),
        elements::PDN_TYPE => pfcp.session_type = gtpv2::session_type(value),
        elements::CREATE_PDR => read_pdr(pfcp, Operation::Create, value),
        elements::UPDATE_PDR => read_pdr(pfcp, Operation::Modify, value),
        elements::REMOVE_PDR => read_pdr(pfcp, Operation::Delete, value),
        elements::CREATE_QER => read_qer(pfcp, Operation::Create, value),
        elements::UPDATE_QER => read_qer(pfcp, Operation::Modify, value),
        elements::REMOVE_QER => read_qer(pfcp, Operation::Delete, value),
        elements::CREATE_FAR | elements::UPDATE_FAR => read_far(pfcp, value),
        elements::CREATED_PDR
        | elements::UPDATED_PDR
        | elements::CREATE_TRAFFIC_ENDPOINT
        | elements::CREATED_TRAFFIC_ENDPOINT
        | elements::UPDATE_TRAFFIC_ENDPOINT => {
            Elements::new(value).for_each(|(kind, value)| read_endpoint(pfcp, kind, value));
        }
        _ => {}
    }
}

fn read_endpoint(pfcp: &mut Pfcp, kind: u16, value: &[u8]) {
    match kind {
        elements::F_TEID => add(&mut pfcp.tunnels, elements::f_teid(value)),
        elements::UE_IP_ADDRESS => add(&mut pfcp.addresses, elements::ue_addresses(value)),
        _ => {}
    }
}

fn read_pdr(pfcp: &mut Pfcp, operation: Operation, group: &[u8]) {
    let (mut id, mut qfi, mut qers) = (None, None, List::new());
    for (kind, value) in Elements::new(group) {
        match kind {
            elements::PDR_ID => id = Reader::new(value).u16().ok(),
            elements::QER_ID => add(&mut qers, Some(Reader::new(value).u32())),
            elements::PDI => {
                for (kind, value) in Elements::new(value) {
                    match kind {
                        elements::QFI => qfi = qfi.or_else(|| elements::qfi(value)),
                        _ => read_endpoint(pfcp, kind, value),
                    }
                }
            }
            _ => {}
        }
    }
    add_rule(pfcp, id.map(|id| Rule { id: RuleId::Pdr(id), operation, qfi, qers }));
}

fn read_qer(pfcp: &mut Pfcp, operation: Operation, group: &[u8]) {
    let (mut id, mut qfi) = (None, None);
    for (kind, value) in Elements::new(group) {
        match kind {
            elements::QER_ID => id = Reader::new(value).u32().ok(),
            elements::QFI => qfi = elements::qfi(value),
            _ => {}
        }
    }
    add_rule(pfcp, id.map(|id| Rule { id: RuleId::Qer(id), operation, qfi, qers: List::new() }));
}

fn read_far(pfcp: &mut Pfcp, group: &[u8]) {
    Elements::new(group)
        .filter(|&(kind, _)| matches!(kind, elements::FORWARDING_PARAMETERS | elements::UPDATE_FORWARDING_PARAMETERS))
        .flat_map(|(_, parameters)| Elements::new(parameters))
        .filter(|&(kind, _)| kind == elements::OUTER_HEADER_CREATION)
        .for_each(|(_, value)| add(&mut pfcp.peers, elements::outer_header(value)));
}

/// Engines take a rule whose removal is not listed for one that stays, so a lost one marks the message.
fn add_rule(pfcp: &mut Pfcp, rule: Option<Rule>) {
    match rule {
        Some(rule) if pfcp.rules.len() < MOST_RULES => pfcp.rules.push(rule),
        _ => pfcp.damaged = true,
    }
}

/// Adds what the list lacks: the rules of a session repeat its addresses and tunnels.
fn add<T: PartialEq, const N: usize>(list: &mut List<T, N>, items: Option<impl IntoIterator<Item = T>>) {
    for item in items.into_iter().flatten() {
        if list.len() < most::PFCP_ITEMS && !list.contains(&item) {
            list.push(item);
        }
    }
}

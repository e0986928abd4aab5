//! The fields of PFCP.

use serde_json::Value;

use super::value::{list, set};
use crate::message::nas::Operation;
use crate::message::pfcp::{Pfcp, RuleId};

fields! {
    Pfcp(pfcp);
    /// The SEID in the header, unless it is zero.
    seid: Text = pfcp.seid;
    /// The SEID that the sender chose for itself.
    sender_seid: Text = pfcp.own.first().map(|&(_, seid)| seid);
    /// The subscriber's own number.
    msisdn: Text = pfcp.msisdn;
    /// The APN or DNN.
    apn: Text = pfcp.apn.as_ref();
    /// The PDN type.
    session_type: Text = pfcp.session_type;
    /// The UE's addresses.
    addresses: Texts = list(&pfcp.addresses);
    /// The tunnels at which the user plane receives.
    tunnels: Texts = list(&pfcp.tunnels);
    /// The tunnels into which it sends.
    peer_tunnels: Texts = list(&pfcp.peers);
    /// The QoS flows that the created or updated rules name.
    qfis: Numbers = set(pfcp.rules.iter().filter(|rule| rule.operation != Operation::Delete).filter_map(|rule| rule.qfi));
    /// The ids of the packet detection rules that are created.
    created_pdrs: Numbers = rules(pfcp, Operation::Create, pdr);
    /// The ids of the packet detection rules that are removed.
    removed_pdrs: Numbers = rules(pfcp, Operation::Delete, pdr);
    /// The ids of the QoS enforcement rules that are created.
    created_qers: Numbers = rules(pfcp, Operation::Create, qer);
    /// The ids of the QoS enforcement rules that are removed.
    removed_qers: Numbers = rules(pfcp, Operation::Delete, qer);
}

fn rules(pfcp: &Pfcp, operation: Operation, number: fn(RuleId) -> Option<u32>) -> Option<Value> {
    set(pfcp.rules.iter().filter(|rule| rule.operation == operation).filter_map(|rule| number(rule.id)))
}

fn pdr(rule: RuleId) -> Option<u32> {
    if let RuleId::Pdr(id) = rule { Some(id.into()) } else { None }
}

fn qer(rule: RuleId) -> Option<u32> {
    if let RuleId::Qer(id) = rule { Some(id) } else { None }
}

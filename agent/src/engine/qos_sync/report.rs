//! The engine's records, in words.

use std::fmt::Display;

use super::arrival::Accept;
use super::decide::Hold;
use super::ledger::{Flow, SessionKey};
use super::upf::Evidence;
use crate::config::value::Window;
use crate::decode::{Explained, Named};
use crate::domain::{EbiSet, FlowTraffic, Qfi};
use crate::engine::Severity::{Critical, Info, Warning};
use crate::engine::encoding::{Encode, nas};
use crate::engine::{Record, Rule};
use crate::message::{Body, Message};
use crate::session::SubscriberId;

static SEND_BEARER_STATUS: Rule =
    Rule::action("qos-sync/send-bearer-status", "Put the EPS bearer context status in this Registration Accept.");
static DELETE_FLOW: Rule = Rule::action("qos-sync/delete-flow", "Remove a QoS flow that the UE no longer has.");
static IN_SYNC: Rule = Rule::finding("qos-sync/in-sync", Info, "Both sides agree after a move to 5GS.");
static REPAIRED: Rule =
    Rule::finding("qos-sync/repaired", Info, "One side caught up with a flow that the other dropped.");
static UE_STALE: Rule =
    Rule::finding("qos-sync/ue-stale", Critical, "The Accept left the UE with a bearer that the network dropped.");
static NETWORK_STALE: Rule =
    Rule::finding("qos-sync/network-stale", Critical, "The network still holds a flow that the UE dropped.");
static LIVE_BEARER_OMITTED: Rule =
    Rule::finding("qos-sync/live-bearer-omitted", Critical, "The Accept marks live bearers inactive.");
static REPAIR_FAILED: Rule =
    Rule::finding("qos-sync/repair-failed", Warning, "The UE asked to delete a flow, and the SMF or the UPF kept it.");
static DEFAULT_RULE_DELETED: Rule =
    Rule::finding("qos-sync/default-rule-deleted", Warning, "The UE asked to delete the default QoS rule.");
static SESSION_ENDED: Rule =
    Rule::finding("qos-sync/session-ended", Info, "A default bearer was lost, and its session ended on both sides.");
static UNVERIFIED: Rule =
    Rule::finding("qos-sync/unverified", Info, "A repair was due, but the capture does not show how it went.");
static STALE_TRAFFIC: Rule =
    Rule::finding("qos-sync/stale-traffic", Warning, "User traffic still uses a flow that one side dropped.");

pub static RULES: [&Rule; 12] = [
    &SEND_BEARER_STATUS,
    &DELETE_FLOW,
    &IN_SYNC,
    &REPAIRED,
    &UE_STALE,
    &NETWORK_STALE,
    &LIVE_BEARER_OMITTED,
    &REPAIR_FAILED,
    &DEFAULT_RULE_DELETED,
    &SESSION_ENDED,
    &UNVERIFIED,
    &STALE_TRAFFIC,
];

/// "bearer 6", "bearers 5, 7 and 8".
fn counted(noun: &str, items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.as_slice() {
        [] => format!("no {noun}"),
        [one] => format!("{noun} {one}"),
        [most @ .., last] => format!("{noun}s {} and {last}", most.join(", ")),
    }
}

pub fn bearers(ebis: EbiSet) -> String {
    counted("bearer", ebis.iter())
}

pub fn numbers(ebis: EbiSet) -> Vec<u8> {
    ebis.iter().map(|ebi| ebi.0).collect()
}

fn session(key: SessionKey) -> String {
    match (key.id, key.ebi) {
        (Some(id), _) => format!("PDU session {id}"),
        (None, Some(ebi)) => format!("the session of bearer {ebi}"),
        (None, None) => "an unknown session".into(),
    }
}

fn name(flow: &Flow) -> String {
    let own = match (flow.qfi, flow.ebi) {
        (Some(qfi), Some(ebi)) => format!("QoS flow {qfi} (bearer {ebi})"),
        (Some(qfi), None) => format!("QoS flow {qfi}"),
        (None, ebi) => format!("the QoS flow of {}", counted("bearer", ebi)),
    };
    if flow.session.is_known() { format!("{own} in {}", session(flow.session)) } else { own }
}

fn packets(count: u64, downlink: bool) -> String {
    format!("{count} {} packet{}", if downlink { "downlink" } else { "uplink" }, if count == 1 { "" } else { "s" })
}

fn about(rule: &Rule, who: SubscriberId, flow: &Flow, text: String) -> Record {
    rule.record(who, text)
        .field("pdu_session_id", flow.session.id.map(|id| id.0))
        .field("qfi", flow.qfi.map(|qfi| qfi.0))
        .field("ebi", flow.ebi.map(|ebi| ebi.0))
}

/// Adds what the QFI watch has seen. Silence proves nothing, so it is not mentioned.
fn with_traffic(rule: &Rule, who: SubscriberId, flow: &Flow, text: String) -> Record {
    match flow.repair.as_ref().map_or(0, |repair| repair.packets) {
        0 => about(rule, who, flow, text),
        count => about(rule, who, flow, format!("{text} The flow has since carried {}.", packets(count, true)))
            .field("stale_packets", count),
    }
}

pub fn send_bearer_status(who: SubscriberId, dropped: EbiSet, active: EbiSet) -> Record {
    let text = format!(
        "The network dropped {} without telling the UE, which is now registering in 5GS. \
         Put the EPS bearer context status in the Registration Accept, with {} active.",
        bearers(dropped),
        bearers(active)
    );
    SEND_BEARER_STATUS
        .record(who, text)
        .field("active_ebis", numbers(active))
        .encoding(nas::eps_bearer_context_status(active))
}

pub fn delete_flow(who: SubscriberId, flow: &Flow) -> Record {
    let text = format!("The UE no longer has {}. Remove it from the SMF, and its rules from the UPF.", name(flow));
    let request = flow.session.id.zip(flow.qfi).map(|(id, qfi)| nas::flow_deletion_request(id, qfi, &flow.rules));
    about(&DELETE_FLOW, who, flow, text).encoding(request)
}

pub fn in_sync(who: SubscriberId, ebis: EbiSet) -> Record {
    IN_SYNC.record(who, format!("After the move to 5GS, the UE and the network both hold {}.", bearers(ebis)))
}

pub fn repaired_by_accept(who: SubscriberId, ebis: EbiSet) -> Record {
    let text = format!("The Registration Accept told the UE that the network had dropped {}.", bearers(ebis));
    REPAIRED.record(who, text).field("by", "registration-accept")
}

pub fn repaired(who: SubscriberId, qfis: &[Qfi], requested: bool) -> Record {
    let (by, message) = match requested {
        true => ("modification-request", "PDU Session Modification Request"),
        false => ("registration-request", "Registration Request"),
    };
    let text = format!("After the UE's {message}, the SMF and the UPF removed {}.", counted("QoS flow", qfis));
    REPAIRED.record(who, text).field("by", by)
}

pub fn ue_stale(who: SubscriberId, flow: &Flow, has_bitmap: bool) -> Record {
    let fault = if has_bitmap { "marks it active" } else { "has no EPS bearer context status" };
    let text = format!(
        "The UE still holds {}, which the network dropped: the Registration Accept {fault}. \
         Uplink on that flow may be lost; check that the AMF builds the status from the SMFs' lists.",
        name(flow)
    );
    about(&UE_STALE, who, flow, text)
}

pub fn live_bearer_omitted(who: SubscriberId, ebis: EbiSet) -> Record {
    let text = format!(
        "The Registration Accept makes the UE delete {}, which both sides held. \
         Check that the AMF waits for every SMF, and joins their lists.",
        bearers(ebis)
    );
    LIVE_BEARER_OMITTED.record(who, text).field("ebis", numbers(ebis))
}

fn kept_rules(rules: Option<Evidence>) -> String {
    match rules.and_then(|rules| rules.refusal) {
        Some(cause) => format!("the UPF refused the change with {}", Named(cause)),
        None => "the UPF was not told to remove all of its rules".into(),
    }
}

pub fn network_stale(who: SubscriberId, flow: &Flow, window: Window, smf: Hold, rules: Option<Evidence>) -> Record {
    let why = match smf {
        Hold::Holds => "the SMF has not let it go. Check that the AMF passes on what the UE says".into(),
        Hold::Released => format!("the SMF let it go, but {}. Check the SMF's N4 session", kept_rules(rules)),
        Hold::Unknown | Hold::Releasing => format!("{}. Check that the SMF heard of it", kept_rules(rules)),
    };
    let text = format!(
        "The network still holds {}, {window} after the UE dropped it, so its downlink may be lost: {why}.",
        name(flow)
    );
    with_traffic(&NETWORK_STALE, who, flow, text)
}

pub fn rules_kept(who: SubscriberId, flow: &Flow, window: Window, rules: Option<Evidence>) -> Record {
    let text = format!(
        "The SMF agreed to delete {}, but the UPF still has it after {window}: {}. Check the SMF's N4 session.",
        name(flow),
        kept_rules(rules)
    );
    with_traffic(&REPAIR_FAILED, who, flow, text)
}

pub fn rejected(who: SubscriberId, flow: &Flow, reject: &Message) -> Record {
    let text = format!(
        "The UE asked to delete {}, and got {}. The network keeps a flow that the UE lacks; check the SMF's policy.",
        name(flow),
        Explained(reject)
    );
    with_traffic(&REPAIR_FAILED, who, flow, text)
}

pub fn default_rule_deleted(who: SubscriberId, key: SessionKey, rule: u8) -> Record {
    let text = format!(
        "The UE asked to delete QoS rule {rule}, the default rule of {}. \
         That is a fault in the UE, which should release the session instead.",
        session(key)
    );
    DEFAULT_RULE_DELETED.record(who, text).field("pdu_session_id", key.id.map(|id| id.0))
}

pub fn session_ended_by_network(who: SubscriberId, default: &Flow) -> Record {
    let text = format!(
        "The network dropped the default bearer of {}, and the Registration Accept ended the session in the UE.",
        session(default.session)
    );
    about(&SESSION_ENDED, who, default, text)
}

pub fn session_ended_by_ue(who: SubscriberId, default: &Flow, end: &Message) -> Record {
    let problem = match &end.body {
        Body::Sbi(sbi) => sbi.problem.as_ref().map(|problem| format!(", {problem}")),
        _ => None,
    };
    let text = format!(
        "The UE dropped the default bearer of {}, and the network ended the session too: {}{}.",
        session(default.session),
        Explained(end),
        problem.unwrap_or_default()
    );
    about(&SESSION_ENDED, who, default, text)
}

pub fn unverified(who: SubscriberId, dropped: EbiSet, accept: Accept) -> Record {
    let (why, frame) = match accept {
        Accept::Read(_) => ("the Registration Accept does not say so, and S1 was not wholly readable", None),
        Accept::Unreadable(frame) => {
            ("the Registration Accept is unreadable; if it is ciphered, try --decipher", Some(frame))
        }
        Accept::Missed => ("the capture has no Registration Accept", None),
    };
    let text = format!("The network dropped {}, and whether the UE knows cannot be told: {why}.", bearers(dropped));
    UNVERIFIED.record(who, text).field("ebis", numbers(dropped)).frames(frame)
}

pub fn stale_traffic(who: SubscriberId, flow: &Flow, traffic: &FlowTraffic) -> Record {
    let (side, advice) = match traffic.downlink {
        true => ("UE", "The UE may discard them; remove the flow's rules from the UPF"),
        false => ("network", "The UPF may discard them; send the UE a PDU Session Modification Command"),
    };
    let text = format!(
        "The {side} dropped {}, yet N3 carried {} on it, to {}. {advice}.",
        name(flow),
        packets(traffic.packets, traffic.downlink),
        traffic.tunnel.address
    );
    about(&STALE_TRAFFIC, who, flow, text)
        .field("stale_packets", traffic.packets)
        .field("direction", if traffic.downlink { "downlink" } else { "uplink" })
}

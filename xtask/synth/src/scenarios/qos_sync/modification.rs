//! The UE asks to delete a flow in 5GS.

use serde_json::{Value, json};

use super::{PAST_WINDOW, RECORDS, VOICE};
use crate::encode::sbi::{self, Body};
use crate::encode::{nas_5gs as nas, ngap, pfcp, qos};
use crate::{Bytes, Cipher, Network, Request, Scenario, SessionType, Ue};

const SESSION: u8 = 1;
const PTI: u8 = 9;
/// Each flow has one rule, whose id is its QFI.
const DEFAULT: u8 = 1;
const DROPPED: u8 = 2;
const SEMANTIC_ERROR_IN_QOS_OPERATION: u8 = 83;
const RULE_MODIFICATION_FAILURE: u8 = 73;

pub fn all() -> Vec<Scenario> {
    let delete = || ("delete-flow", json!({"pdu_session_id": SESSION, "qfi": DROPPED}));
    let repaired = [delete(), ("repaired", json!({"by": "modification-request"}))];
    let failed = [delete(), ("repair-failed", json!({"qfi": DROPPED}))];
    vec![
        story(
            "modification-repaired",
            "The UE deletes a flow's only rule, and the SMF and the UPF follow.",
            &repaired,
            repair,
        ),
        story("modification-ciphered", "NAS is ciphered on N2, but N11 shows the repair.", &repaired, |ue, net| {
            ue.cipher = Cipher::Opaque;
            let initial = ue.registration_request(true);
            ue.secure(net, &initial);
            repair(ue, net);
        }),
        story("modification-rejected", "The SMF rejects the UE's request.", &failed, |ue, net| {
            let request = ask(ue, net, DROPPED);
            reject(ue, net, request);
        }),
        story("modification-upf-not-told", "The SMF agrees, but leaves the rules in the UPF.", &failed, |ue, net| {
            let request = ask(ue, net, DROPPED);
            command(ue, net, request);
        }),
        story(
            "modification-upf-refuses",
            "The SMF agrees, but the UPF refuses to remove the rules.",
            &failed,
            |ue, net| {
                let request = ask(ue, net, DROPPED);
                command(ue, net, request);
                refuse_removal(ue, net);
            },
        ),
        story(
            "modification-upf-second-try",
            "The UPF refuses once, and then removes the rules.",
            &repaired,
            |ue, net| {
                let request = ask(ue, net, DROPPED);
                command(ue, net, request);
                refuse_removal(ue, net);
                net.wait(5);
                ue.modify_rules(net, SESSION, &[pfcp::remove_rules(DROPPED)]);
            },
        ),
        story(
            "modification-ignored",
            "The UE asks twice, and the SMF never gives it an answer.",
            &[delete(), ("network-stale", json!({"qfi": DROPPED}))],
            |ue, net| {
                for _ in 0..2 {
                    let request = ask(ue, net, DROPPED);
                    net.sbi_answer(request, 204, Body::NONE);
                    net.wait(8);
                }
            },
        ),
        story("released-before-repair", "The session ends before the flow is removed.", &[delete()], |ue, net| {
            let request = ask(ue, net, DROPPED);
            net.sbi_answer(request, 204, Body::NONE);
            ue.release_session(net, SESSION);
        }),
        story(
            "default-rule-deleted",
            "The UE asks to delete the default rule, and the SMF rightly refuses.",
            &[("default-rule-deleted", json!({"pdu_session_id": SESSION}))],
            |ue, net| {
                let request = ask(ue, net, DEFAULT);
                reject(ue, net, request);
            },
        ),
    ]
}

/// A session with two flows is set up in 5GS, and `then` follows.
fn story(name: &str, about: &str, records: &[(&str, Value)], then: fn(&mut Ue, &mut Network)) -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    let id = ue.add_session(&mut net, "internet", SessionType::Ipv4);
    ue.add_bearer(&mut net, id, VOICE);
    ue.establish(&mut net, id);
    then(&mut ue, &mut net);
    net.wait(PAST_WINDOW);
    RECORDS.expecting(name, about, net, records)
}

fn repair(ue: &mut Ue, net: &mut Network) {
    let request = ask(ue, net, DROPPED);
    command(ue, net, request);
    ue.modify_rules(net, SESSION, &[pfcp::remove_rules(DROPPED)]);
}

fn ask(ue: &mut Ue, net: &mut Network, rule: u8) -> Request {
    ue.send_5gsm(net, SESSION, &message(nas::MODIFICATION_REQUEST, &[nas::rules(&qos::delete_rule(rule))]))
}

/// From the Modification Command to the Complete. The UPF is not told.
fn command(ue: &mut Ue, net: &mut Network, request: Request) {
    let deleted = [nas::rules(&qos::delete_rule(DROPPED)), nas::flow_descriptions(&qos::delete_flow(DROPPED))];
    let (command, transfer) = (message(nas::MODIFICATION_COMMAND, &deleted), ngap::release_flows_transfer(&[DROPPED]));
    let value = json!({"n1SmMsg": sbi::n1(), "n2SmInfo": sbi::n2(), "n2SmInfoType": "PDU_RES_MOD_REQ"});
    net.sbi_answer(request, 200, Body::multipart(value, &command, &transfer));
    let command = ue.protect_downlink(&nas::downlink_transport(&command, &[]));
    let modified = ngap::sessions(ngap::MODIFIED, &[(SESSION, ngap::EMPTY_TRANSFER.into())]);
    ue.core_asks(net, ngap::RESOURCE_MODIFY, &[ngap::session_to_modify(SESSION, &command, &transfer)], &[modified]);
    let request = ue.send_5gsm(net, SESSION, &message(nas::MODIFICATION_COMPLETE, &[]));
    net.sbi_answer(request, 204, Body::NONE);
}

fn reject(ue: &mut Ue, net: &mut Network, request: Request) {
    let reject = message(nas::MODIFICATION_REJECT, &[vec![SEMANTIC_ERROR_IN_QOS_OPERATION]]);
    net.sbi_answer(request, 200, Body::multipart(json!({"n1SmMsg": sbi::n1()}), &reject, &[]));
    ue.downlink(net, &nas::downlink_transport(&reject, &[]));
}

fn refuse_removal(ue: &Ue, net: &mut Network) {
    let removal = [pfcp::remove_rules(DROPPED)];
    ue.pfcp_exchange(net, SESSION, pfcp::SESSION_MODIFICATION, &removal, RULE_MODIFICATION_FAILURE);
}

fn message(kind: u8, ies: &[Bytes]) -> Bytes {
    nas::sm(SESSION, PTI, kind, ies)
}

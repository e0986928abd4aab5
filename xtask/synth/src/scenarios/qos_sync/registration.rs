//! Bearers that one side drops in EPS, and what the registration in 5GS makes of that.

use serde_json::{Value, json};

use super::{PAST_WINDOW, RECORDS, VOICE, accept_with, register, with_dedicated_bearer, with_two_smfs};
use crate::encode::sbi::Body;
use crate::encode::{nas_eps, pfcp};
use crate::{Attach, Cipher, Interface, Network, Scenario, Ue};

/// Seconds: until each link has had a heartbeat.
const SETTLED: u8 = 12;

pub fn all() -> Vec<Scenario> {
    let advice = || ("send-bearer-status", json!({"active_ebis": [5]}));
    let in_sync = [("in-sync", json!({}))];
    vec![
        network_drop(
            "network-drop-repaired",
            "The PGW deletes an idle UE's bearer, and the Accept marks it inactive.",
            |ue, net| register(ue, net, None, Some(&[5])),
            &[advice(), ("repaired", json!({"by": "registration-accept"}))],
        ),
        network_drop(
            "network-drop-no-bitmap",
            "The PGW deletes an idle UE's bearer, and the Accept has no bitmap.",
            |ue, net| register(ue, net, None, None),
            &[advice(), ("ue-stale", json!({"ebi": 6, "qfi": 2}))],
        ),
        network_drop(
            "network-drop-bitmap-echoed",
            "The AMF copies the UE's bitmap, dropped bearer and all, into the Accept.",
            |ue, net| register(ue, net, Some(&[5, 6]), Some(&[5, 6])),
            &[advice(), ("ue-stale", json!({"ebi": 6}))],
        ),
        network_drop(
            "network-drop-accept-ciphered",
            "A repair is due, but 5GS NAS is ciphered.",
            |ue, net| {
                ue.cipher = Cipher::Opaque;
                register(ue, net, None, Some(&[5]));
            },
            &[advice(), ("unverified", json!({"ebis": [6]}))],
        ),
        network_drop(
            "both-dropped",
            "The Request's bitmap lacks the bearer that the network dropped.",
            |ue, net| register(ue, net, Some(&[5]), None),
            &in_sync,
        ),
        network_drop(
            "told-by-tau-accept",
            "The UE learns of the dropped bearer from a TAU Accept.",
            |ue, net| {
                ue.request_tau(net, nas_eps::TA_UPDATE, &[]);
                ue.accept_tau(net, nas_eps::TA_UPDATE, &[nas_eps::bearer_status(&[5])]);
                ue.go_idle(net);
                register(ue, net, None, None);
            },
            &in_sync,
        ),
        network_drop(
            "told-by-service-request",
            "The UE's bearers are set up without the dropped one.",
            |ue, net| {
                ue.service_request(net);
                ue.go_idle(net);
                register(ue, net, None, None);
            },
            &in_sync,
        ),
        told_by_deactivation(),
        s1_not_tapped(),
        two_smfs_in_sync(),
        accept_before_second_smf(),
        ue_drop_repaired(),
        ue_drop_ignored(),
        ue_loses_default_bearer(),
        network_loses_default_bearer(),
        handover(),
    ]
}

/// The PGW deletes bearer 6 of an idle UE, and `then` follows.
fn network_drop(name: &str, about: &str, then: fn(&mut Ue, &mut Network), records: &[(&str, Value)]) -> Scenario {
    let mut net = Network::new();
    let mut ue = with_dedicated_bearer(&mut net);
    ue.go_idle(&mut net);
    ue.delete_bearer(&mut net, 6);
    then(&mut ue, &mut net);
    net.wait(SETTLED);
    RECORDS.expecting(name, about, net, records)
}

fn told_by_deactivation() -> Scenario {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.cipher = Cipher::Opaque;
    ue.attach(&mut net, Attach::Plain);
    ue.create_bearer(&mut net, 1, VOICE);
    ue.delete_bearer(&mut net, 6);
    ue.go_idle(&mut net);
    ue.cipher = Cipher::Null;
    register(&mut ue, &mut net, None, None);
    net.wait(SETTLED);
    let about = "A connected UE's bearer is deactivated. EPS NAS is ciphered, but the E-RAB's release shows.";
    RECORDS.expecting("told-by-deactivation", about, net, &[("in-sync", json!({}))])
}

fn s1_not_tapped() -> Scenario {
    let about = "A bearer is deleted and the Accept has no bitmap, but without S1 the UE may have been told.";
    let then = |ue: &mut Ue, net: &mut Network| register(ue, net, None, None);
    let scenario = network_drop("s1-not-tapped", about, then, &[("unverified", json!({}))]);
    Scenario { capture: scenario.capture.without(Interface::S1), ..scenario }
}

fn two_smfs_in_sync() -> Scenario {
    let mut net = Network::new();
    let mut ue = with_two_smfs(&mut net);
    ue.go_idle(&mut net);
    ue.move_to_5gs(&mut net);
    net.wait(SETTLED);
    RECORDS.expecting(
        "two-smfs-in-sync",
        "The Accept joins the lists of two SMFs.",
        net,
        &[("in-sync", json!({"imsi": ue.imsi}))],
    )
}

fn accept_before_second_smf() -> Scenario {
    let mut net = Network::new();
    let mut ue = with_two_smfs(&mut net);
    ue.go_idle(&mut net);
    ue.arrive_in_5gs(&mut net, None);
    let late = ue.request_import(&mut net, 2, None);
    ue.import_session(&mut net, 1, None);
    accept_with(&mut ue, &mut net, Some(&[5, 6]));
    ue.answer_import(&mut net, 2, late);
    net.wait(PAST_WINDOW);
    let about = "The AMF does not wait for the second SMF, whose bearers the Accept omits.";
    RECORDS.expecting("accept-before-second-smf", about, net, &[("live-bearer-omitted", json!({"ebis": [7, 8]}))])
}

fn ue_drop_repaired() -> Scenario {
    let (mut net, bitmap) = (Network::new(), Some(&[5, 7][..]));
    let mut ue = with_two_smfs(&mut net);
    ue.go_idle(&mut net);
    ue.arrive_in_5gs(&mut net, bitmap);
    for (id, ebi) in [(1, 6), (2, 8)] {
        let request = ue.request_import(&mut net, id, bitmap);
        ue.modify_rules(&mut net, id, &[pfcp::remove_rules(2)]);
        ue.forget_bearer(ebi);
        ue.answer_import(&mut net, id, request);
    }
    accept_with(&mut ue, &mut net, bitmap);
    net.wait(PAST_WINDOW);
    let records = [
        ("delete-flow", json!({"pdu_session_id": 1, "qfi": 2})),
        ("delete-flow", json!({"pdu_session_id": 2, "qfi": 2})),
        ("repaired", json!({"by": "registration-request"})),
    ];
    RECORDS.expecting(
        "ue-drop-repaired",
        "The Request's bitmap lacks a bearer of each session, and both SMFs act.",
        net,
        &records,
    )
}

fn ue_drop_ignored() -> Scenario {
    let mut net = Network::new();
    let mut ue = with_dedicated_bearer(&mut net);
    ue.go_idle(&mut net);
    register(&mut ue, &mut net, Some(&[5]), Some(&[5]));
    net.wait(PAST_WINDOW);
    let records = [("delete-flow", json!({"qfi": 2})), ("network-stale", json!({"qfi": 2}))];
    RECORDS.expecting(
        "ue-drop-ignored",
        "The Accept agrees with the UE's bitmap, but the SMF keeps the flow.",
        net,
        &records,
    )
}

fn ue_loses_default_bearer() -> Scenario {
    let (mut net, bitmap) = (Network::new(), Some(&[7, 8][..]));
    let mut ue = with_two_smfs(&mut net);
    ue.go_idle(&mut net);
    ue.arrive_in_5gs(&mut net, bitmap);
    let request = ue.request_import(&mut net, 1, bitmap);
    ue.delete_rules(&mut net, 1);
    net.sbi_answer(request, 403, Body::problem(403, "DEFAULT_EPS_BEARER_INACTIVE"));
    ue.import_session(&mut net, 2, bitmap);
    accept_with(&mut ue, &mut net, bitmap);
    net.wait(PAST_WINDOW);
    let about = "The UE has dropped a whole session, and its SMF ends it.";
    RECORDS.expecting("ue-loses-default-bearer", about, net, &[("session-ended", json!({"pdu_session_id": 1}))])
}

fn network_loses_default_bearer() -> Scenario {
    let mut net = Network::new();
    let mut ue = with_two_smfs(&mut net);
    ue.go_idle(&mut net);
    ue.delete_bearer(&mut net, 7);
    ue.move_to_5gs(&mut net);
    net.wait(SETTLED);
    let records =
        [("send-bearer-status", json!({"active_ebis": [5, 6]})), ("session-ended", json!({"pdu_session_id": 2}))];
    RECORDS.expecting(
        "network-loses-default-bearer",
        "The PGW ends an idle UE's session, and the Accept says so.",
        net,
        &records,
    )
}

fn handover() -> Scenario {
    let mut net = Network::new();
    let mut ue = with_dedicated_bearer(&mut net);
    ue.forget_bearer(6);
    ue.hand_over_to_5gs(&mut net);
    net.wait(SETTLED);
    RECORDS.expecting(
        "handover-needs-no-bitmap",
        "A handover leaves a bearer behind, and the Accept has no bitmap.",
        net,
        &[],
    )
}

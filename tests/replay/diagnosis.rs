//! What the diagnosis says, in JSON and in text. The scenarios check which records there are.

use std::collections::BTreeSet;

use coretap_synth::encode::{diameter, gtpv2, nas_eps, pfcp};
use coretap_synth::{Attach, Capture, Direction, Interface, Network, scenarios};
use serde_json::{Value, json};

use crate::support::{Records, coretap, replay, temporary};

fn scenario(name: &str) -> Capture {
    scenarios::of("procedure").into_iter().find(|scenario| scenario.name == name).unwrap().capture
}

fn own_alerts(records: &Records) -> Vec<&Value> {
    records.alerts().into_iter().filter(|alert| alert["rule"].as_str().unwrap().starts_with("procedure/")).collect()
}

/// The text of the last alert, which tells the whole story. All the alerts must be of one chain.
#[track_caller]
fn story(name: &str) -> String {
    let records = replay(&scenario(name).pcap());
    let alerts = own_alerts(&records);
    let chains: BTreeSet<_> = alerts.iter().map(|alert| alert["chain"].as_str()).collect();
    assert_eq!(chains.len(), 1, "{alerts:#?}");
    alerts.last().unwrap()["text"].as_str().unwrap().into()
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| rest.split_once(part).unwrap_or_else(|| panic!("{part:?} in {text}")).1);
}

/// The findings and the summary as a person sees them.
fn text(capture: &Capture) -> String {
    let output = coretap().arg("replay").arg(temporary(capture.pcap()).path()).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_reject_that_comes_within_the_window_leads_with_the_silence_behind_it() {
    let records = replay(&scenario("upf-silent").pcap());
    let reject = records.one(json!({"rule": "procedure/failed", "name": "Attach Reject"}));
    let cause = &reject["first_cause"];
    assert_eq!(
        (&cause["protocol"], &cause["node_role"], &cause["unanswered"]),
        (&json!("pfcp"), &json!("UPF"), &json!(true))
    );
    let told = reject["text"].as_str().unwrap();
    assert!(told.starts_with("The UPF "), "{told}");
    let steps = [
        "did not answer the PFCP",
        "repeated 2 times",
        "So the PGW",
        "So the SGW",
        "Connectivity Reject",
        "Attach Reject",
    ];
    assert_in_order(told, &steps);
    assert_eq!(records.one(json!({"rule": "procedure/unanswered"}))["chain"], reject["chain"]);
}

#[test]
fn a_refusal_that_names_nobody_is_the_first_cause_of_the_one_that_its_receiver_sends() {
    assert_in_order(&story("upf-refuses"), &["The UPF", "(75)", "So the PGW", "So the SGW", "So the MME", "(26)"]);
}

#[test]
fn silences_are_told_from_the_innermost_outwards() {
    assert_in_order(&story("hss-silent"), &["The HSS", "did not answer the S6a", "So the MME", "Attach Request"]);
}

#[test]
fn an_unanswered_create_bearer_names_the_silent_hop_and_what_voice_lacks() {
    let steps =
        ["The MME", "did not answer the GTPv2 Create Bearer Request of the SGW", "Voice has no dedicated bearer"];
    assert_in_order(&story("bearer-unanswered"), &steps);
}

#[test]
fn a_bearer_that_the_ue_rejects_is_one_story_from_nas_to_sip() {
    let steps =
        ["The UE", "ESM cause Semantic errors in packet filters (44)", "GTPv2", "Gx", "Rx", "SIP INVITE", "503"];
    assert_in_order(&story("ue-rejects-bearer"), &steps);
}

#[test]
fn result_5065_says_that_no_gx_session_holds_the_address() {
    assert_in_order(&story("rx-no-gx-session"), &["5065", "No Gx session holds the UE address 203.0.113.250", "403"]);
}

#[test]
fn a_missing_location_update_says_what_will_fail() {
    assert_in_order(&story("no-sgs-update"), &["no SGs location update", "incoming calls and SMS will fail"]);
}

#[test]
fn a_notification_for_an_sms_says_what_the_mme_took_it_for() {
    assert_in_order(&story("sms-paged-as-call"), &["The MME", "took an SMS for a call"]);
}

#[test]
fn a_phone_that_leaves_is_explained_by_the_missing_cs_domain() {
    assert_in_order(
        &story("eps-only-phone-leaves"),
        &["There is no CS domain", "CS domain not available (18)", "detached"],
    );
}

#[test]
fn slices_are_set_side_by_side_and_an_absent_sd_is_not_zero() {
    let sides = ["Requested slices: SST 1 SD 000000", "Subscribed slices: SST 1 (no SD)", "RAN slices: SST 1 (no SD)"];
    assert_in_order(&story("registration-reject-62"), &[&sides[..], &["An absent SD is not SD 0"]].concat());
    let sides = ["RAN slices: SST 1 SD 000000", "AMF slices: SST 1 (no SD)", "An absent SD is not SD 0"];
    assert_in_order(&story("ng-setup-failure"), &sides);
}

#[test]
fn the_failure_inside_a_success_is_named() {
    assert_in_order(
        &story("flow-failed-in-success"),
        &["with success, but within it QoS flow 2 of PDU session 1 failed"],
    );

    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.fail_bearer(&mut net, 1, 2);
    replay(&net.finish().pcap())
        .one(json!({"protocol": "s1ap", "item": "E-RAB 6", "cause_name": "Radio resources not available"}));
}

#[test]
fn a_downgrade_with_no_cause_is_called_silent() {
    assert_in_order(&story("downgrade-eps"), &["IPv4v6", "silently downgraded to IPv4", "no cause"]);
}

#[test]
fn one_direction_of_a_link_proves_no_silence() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    ue.call(&mut net, Direction::Mo);
    net.wait(80);
    let whole = net.finish();
    let is_upward = |bytes: &[u8]| bytes[26..30] < bytes[30..34];
    for direction in [false, true] {
        let frames = whole.frames.iter().filter(|frame| is_upward(&frame.bytes) == direction).cloned().collect();
        let records = replay(&Capture { frames }.pcap());
        assert_eq!(own_alerts(&records), [] as [&Value; 0]);
        assert!(records.summary()["withheld"].as_u64() > Some(0));
    }
}

#[test]
fn a_chain_holds_with_an_interface_missing() {
    let records = replay(&scenario("ue-rejects-bearer").without(Interface::S5).pcap());
    assert_eq!(records.one(json!({"rule": "procedure/failed", "cause": 503}))["first_cause"]["cause"], 44);
}

#[test]
fn heartbeats_that_are_never_repeated_must_fail_for_a_while() {
    let missed = |count| {
        let mut net = Network::new();
        net.subscriber().attach(&mut net, Attach::Plain);
        net.keep_alive = std::time::Duration::from_secs(3600);
        let (smf, upf) = (net.nodes.smf, net.nodes.upf);
        for _ in 0..count {
            drop(net.pfcp(smf, upf, pfcp::HEARTBEAT, 0, &[pfcp::recovery_time()]));
            net.wait(15);
        }
        net.subscriber().update_location(&mut net, false);
        replay(&net.finish().pcap()).matching(json!({"rule": "procedure/unanswered"})).len()
    };
    assert_eq!((missed(2), missed(4)), (0, 2));
}

/// Each of `count` subscribers is unknown to the HSS.
fn unknown_users(net: &mut Network, count: usize) {
    for _ in 0..count {
        let mut ue = net.subscriber();
        ue.request_attach(net, Attach::Plain);
        let request = ue.ask_hss(net, diameter::AUTHENTICATION_INFORMATION, &[]);
        net.diameter_answer(request, &[diameter::experimental_result(5001)]);
        ue.downlink(net, &nas_eps::emm(nas_eps::ATTACH_REJECT, &[vec![8]]));
    }
}

#[test]
fn ten_thousand_equal_failures_are_one_paragraph_and_another_failure_is_its_own() {
    let mut net = Network::new();
    unknown_users(&mut net, 5000);
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.fail_bearer(&mut net, 1, 2);
    unknown_users(&mut net, 5000);
    let text = text(&net.finish());
    assert_eq!(text.matches("procedure/failed").count(), 2, "{text}");
    assert_in_order(
        &text,
        &["10,000 times", "over 1,000 subscribers", "The HSS", "So the MME", "First: IMSI", "The eNB"],
    );
    assert!(text.lines().count() < 60, "{text}");
}

#[test]
fn the_same_failure_of_one_subscriber_is_counted_and_not_chained_to_itself() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    for _ in 0..300 {
        let request = ue.ask_sgw(&mut net, gtpv2::MODIFY_BEARER, &[]);
        net.gtp_answer(request, ue.s11[0], &[gtpv2::cause(64)]);
    }
    let text = text(&net.finish());
    assert_eq!((text.matches("WARNING").count(), text.matches("(64)").count()), (1, 1), "{text}");
    assert!(text.contains("300 times"), "{text}");
}

#[test]
fn a_chain_is_one_paragraph_and_routine_refusals_come_after_it() {
    let text = text(&scenario("ue-rejects-bearer"));
    assert_eq!(text.matches("procedure/failed").count(), 1, "{text}");
    assert_in_order(&text, &["WARNING", "(44)", "503", "Routine refusals", "401", "Procedures", "Summary"]);
}

#[test]
fn the_summary_gives_attempts_success_and_latency() {
    let mut net = Network::new();
    let ue = net.subscriber();
    for step in 1..=100 {
        let request = ue.ask_hss(&mut net, diameter::UPDATE_LOCATION, &[]);
        net.now += std::time::Duration::from_millis(step) - net.pace;
        let result = if step % 10 == 0 { diameter::experimental_result(5001) } else { diameter::success() };
        net.diameter_answer(request, &[result]);
    }
    let capture = net.finish();
    let records = replay(&capture.pcap());
    let procedures = records.summary()["procedures"].as_array().unwrap();
    let row = procedures.iter().find(|row| row["name"] == "Update-Location-Request").unwrap();
    let counts = ["interface", "attempts", "succeeded", "failed", "success_rate"].map(|key| row[key].clone());
    assert_eq!(counts, [json!("S6a"), json!(100), json!(90), json!(10), json!(0.9)]);
    for (key, exact) in [("p50", 50.0), ("p95", 95.0), ("p99", 99.0), ("max", 100.0)] {
        assert!((row["latency_ms"][key].as_f64().unwrap() / exact - 1.0).abs() < 0.04, "{row}");
    }
    assert_in_order(&text(&capture), &["Procedures", "Update-Location-Request", "100", "90.0%", "10", " ms"]);
}

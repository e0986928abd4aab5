//! With `--watch-qfi`, user traffic is evidence that a stale QoS flow is still in use.

use coretap_synth::encode::{gtpu, nas_5gs, pfcp};
use coretap_synth::{Attach, Network, Ue};
use serde_json::{Value, json};

use crate::support::{Records, replay, replay_with};

const SESSION: u8 = 1;
const DEFAULT: u8 = 1;
const DEDICATED: u8 = 2;
const PAST_WINDOW: u8 = 35;

/// An idle UE in EPS, with bearers 5 and 6.
fn idle_ue(net: &mut Network) -> Ue {
    let mut ue = net.subscriber();
    ue.attach(net, Attach::Plain);
    ue.create_bearer(net, SESSION, 1);
    ue.go_idle(net);
    ue
}

/// It moves to 5GS with `bitmap` in its Request, of which the SMF does not hear, and gets a user plane.
fn arrive(ue: &mut Ue, net: &mut Network, bitmap: &[u8]) {
    ue.arrive_in_5gs(net, Some(bitmap));
    ue.import_session(net, SESSION, None);
    ue.accept_registration(net, &ue.allowed_slices(), &[nas_5gs::bearer_status(bitmap)]);
    ue.go_idle(net);
    ue.service_request_5gs(net);
}

fn after_ue_drop() -> (Network, Ue) {
    let mut net = Network::new();
    let mut ue = idle_ue(&mut net);
    arrive(&mut ue, &mut net, &[5]);
    (net, ue)
}

fn send_data(ue: &Ue, net: &mut Network, qfi: u8) {
    let upf = ue.session(SESSION).default_bearer().upf;
    net.gtpu(ue.nodes.gnb, ue.nodes.upf, &gtpu::packet_with_qfi(upf.teid, qfi, true, &[0; 20]));
}

fn watched(net: Network) -> Records {
    replay_with(&net.finish().pcap(), &["--watch-qfi"])
}

fn rule(name: &str) -> Value {
    json!({"rule": format!("qos-sync/{name}")})
}

#[test]
fn traffic_within_the_window_is_cited_by_the_alert_and_not_reported_again() {
    let (mut net, ue) = after_ue_drop();
    (0..3).for_each(|_| ue.receive_data(&mut net, SESSION, DEDICATED));
    net.wait(PAST_WINDOW);
    ue.receive_data(&mut net, SESSION, DEDICATED);
    let records = watched(net);
    let alert = records.one(rule("network-stale"));
    assert_eq!(alert["stale_packets"], 3);
    assert!(alert["text"].as_str().unwrap().contains("3 downlink packets"), "{alert}");
    assert!(records.matching(rule("stale-traffic")).is_empty());
}

#[test]
fn traffic_that_shows_only_after_the_alert_is_reported_once() {
    let (mut net, ue) = after_ue_drop();
    net.wait(PAST_WINDOW);
    for _ in 0..3 {
        ue.receive_data(&mut net, SESSION, DEDICATED);
        net.wait(5);
    }
    let records = watched(net);
    assert!(records.one(rule("network-stale")).get("stale_packets").is_none());
    let traffic = records.one(rule("stale-traffic"));
    assert_eq!(
        [&traffic["imsi"], &traffic["qfi"], &traffic["direction"]],
        [&json!(ue.imsi), &json!(DEDICATED), &json!("downlink")]
    );
}

#[test]
fn other_flows_and_other_subscribers_are_no_evidence_and_silence_clears_nothing() {
    let (mut net, ue) = after_ue_drop();
    let mut healthy = idle_ue(&mut net);
    arrive(&mut healthy, &mut net, &[5, 6]);
    for _ in 0..2 {
        ue.receive_data(&mut net, SESSION, DEFAULT);
        healthy.receive_data(&mut net, SESSION, DEDICATED);
        net.wait(PAST_WINDOW);
    }
    let records = watched(net);
    assert!(records.one(rule("network-stale")).get("stale_packets").is_none());
    assert!(records.matching(rule("stale-traffic")).is_empty());
}

#[test]
fn uplink_on_a_flow_that_the_network_dropped_is_reported() {
    let mut net = Network::new();
    let mut ue = idle_ue(&mut net);
    ue.delete_bearer(&mut net, 6);
    arrive(&mut ue, &mut net, &[5, 6]);
    send_data(&ue, &mut net, DEDICATED);
    let records = watched(net);
    assert_eq!(records.one(rule("ue-stale"))["ebi"], 6);
    assert_eq!(records.one(rule("stale-traffic"))["direction"], "uplink");
}

#[test]
fn packets_in_flight_around_a_repair_raise_nothing() {
    let (mut net, bitmap) = (Network::new(), Some(&[5][..]));
    let mut ue = idle_ue(&mut net);
    ue.arrive_in_5gs(&mut net, bitmap);
    let request = ue.request_import(&mut net, SESSION, bitmap);
    ue.modify_rules(&mut net, SESSION, &[pfcp::remove_rules(DEDICATED)]);
    ue.forget_bearer(6);
    ue.answer_import(&mut net, SESSION, request);
    ue.accept_registration(&mut net, &ue.allowed_slices(), &[]);
    ue.go_idle(&mut net);
    ue.service_request_5gs(&mut net);
    ue.receive_data(&mut net, SESSION, DEDICATED);
    net.wait(PAST_WINDOW);
    let records = watched(net);
    assert_eq!(records.one(rule("repaired"))["by"], "registration-request");
    assert_eq!(records.alerts(), [] as [&Value; 0]);
}

#[test]
fn traffic_is_not_looked_at_without_the_flag() {
    let (mut net, ue) = after_ue_drop();
    ue.receive_data(&mut net, SESSION, DEDICATED);
    net.wait(PAST_WINDOW);
    let records = replay(&net.finish().pcap());
    assert!(records.one(rule("network-stale")).get("stale_packets").is_none());
}

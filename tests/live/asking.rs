//! `POST /v1/decide/{engine}` of a running agent.

use coretap_synth::{Attach, Network, Plmn, SessionType};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::operate::{play, reload};
use crate::support::http::post;
use crate::support::{Agent, Link, wait_until};

#[test]
fn each_engine_decides_on_what_it_has_seen_under_the_policy_in_force() {
    needs_root!();
    let (link, config, mut net) = (Link::with_mtu(9000), NamedTempFile::new().unwrap(), Network::new());
    let agent = Agent::start(&link.near, &format!("-i eth0 --listen --config {}", config.path().display()));
    let ask = |engine: &str, facts: Value| post(&link.near, &format!("/v1/decide/{engine}"), &facts.to_string());
    let (mut roamer, mut meter, mut robot) =
        (net.subscriber().served_by(Plmn::VISITED), net.subscriber(), net.subscriber());
    robot.register(&mut net);
    robot.establish_session(&mut net, "factory", SessionType::Ethernet);
    roamer.attach_for_volte(&mut net, Attach::Combined);
    roamer.create_bearer(&mut net, 1, 2);
    meter.request_attach(&mut net, Attach::SmsOnly);
    meter.authenticate(&mut net);
    meter.update_location(&mut net, false);
    play(&mut net, &link, &agent);
    wait_until("the last message has been read", || {
        ask("sms-conversion", json!({"imsi": meter.imsi})).json()["decision"] == "register-cs"
    });

    let caller = json!({"identity": roamer.public_identity()});
    let questions = [
        ("voice-fallback", caller.clone(), "proceed"),
        ("qos-sync", json!({"msisdn": roamer.msisdn, "ue_ebis": [5, 6]}), "delete-flow"),
        ("network-selection", json!({"imsi": robot.imsi, "requested_slices": ["1"]}), "matched"),
        ("interworking", json!({"imsi": robot.imsi, "non_ip": true}), "export-as-non-ip"),
    ];
    for (engine, facts, decision) in questions {
        let answer = ask(engine, facts).json();
        assert_eq!((&answer["decision"], &answer["known"]), (&json!(decision), &json!(true)), "{answer}");
    }
    let refusal = ask("voice-fallback", json!({"imis": roamer.imsi}));
    assert_eq!(
        (refusal.status, serde_json::from_str::<Value>(&refusal.body).unwrap()),
        (400, json!({"error": "unknown fact `imis`; did you mean `imsi`?"}))
    );

    std::fs::write(&config, "[voice-fallback]\nsip_status = 380\nroaming.deny_plmns = ['999-70']").unwrap();
    reload(&agent);
    let answer = ask("voice-fallback", caller).json();
    assert_eq!((&answer["action"]["sip_status"], &answer["imsi"]), (&json!(380), &json!(roamer.imsi)), "{answer}");
    assert!(agent.stop().records.iter().all(|record| record["action"] != "voice-fallback/redirect"));
}

#[test]
fn with_pseudonyms_an_answer_shows_no_identity() {
    needs_root!();
    let (link, mut net) = (Link::with_mtu(9000), Network::new());
    let agent = Agent::start(&link.near, "-i eth0 --listen --pseudonymize");
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    play(&mut net, &link, &agent);
    let facts = json!({"msisdn": ue.msisdn, "call_id": "secret-call", "bearer_failure": true}).to_string();
    let ask = || post(&link.near, "/v1/decide/voice-fallback", &facts);
    wait_until("the subscriber is known", || ask().json()["decision"] == "redirect");
    let answer = ask().body;
    assert!([&ue.imsi, &ue.msisdn, "secret-call"].iter().all(|name| !answer.contains(name)), "{answer}");
}

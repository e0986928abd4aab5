//! What a rule emits, and when it keeps quiet.

use coretap_synth::encode::diameter;
use coretap_synth::{Attach, Capture, Cipher, Interface, Network, Ue, bystanders};
use serde_json::{Value, json};

use super::{named, replay_given};
use crate::support::Records;

const ATTACH: &str = "protocol = 'nas-eps'\nmessage = 'Attach Request'";
const NO_ACCEPT: &str = "not_followed_by = { message = 'Attach Accept', within = '3s' }";

fn run(capture: &Capture, keys: &[&str]) -> Records {
    replay_given(capture, "--rules", &format!("[[rule]]\nname = 'own/rule'\ntext = 'Look.'\n{}", keys.join("\n")))
}

/// The IMSI of each record of the rule.
fn hits(capture: &Capture, keys: &[&str]) -> Vec<Value> {
    named(&run(capture, keys), "own/").iter().map(|record| record["imsi"].clone()).collect()
}

/// A second subscriber attaches meanwhile, whose messages must end no wait of the first's.
fn story(steps: impl FnOnce(&mut Ue, &mut Network)) -> (Capture, String) {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    net.subscriber().attach(&mut net, Attach::Combined);
    ue.request_attach(&mut net, Attach::Plain);
    net.subscriber().attach(&mut net, Attach::Combined);
    steps(&mut ue, &mut net);
    (net.finish(), ue.imsi)
}

fn finish_attach(ue: &mut Ue, net: &mut Network) {
    ue.authenticate(net);
    ue.update_location(net, false);
    ue.create_session(net, 1);
    ue.accept_attach(net, coretap_synth::encode::nas_eps::EPS_ONLY, &[]);
}

#[test]
fn a_condition_sees_the_message_and_the_subscriber_and_fills_in_the_record() {
    let mut net = Network::new();
    let (mut plain, mut volte) = (net.subscriber(), net.subscriber());
    plain.attach(&mut net, Attach::Plain);
    volte.attach_for_volte(&mut net, Attach::Combined);
    plain.create_bearer(&mut net, 1, 2);
    volte.create_bearer(&mut net, 1, 3);
    volte.create_bearer(&mut net, 1, 2);
    let rule = r#"
        [[rule]]
        name = "own/video"
        severity = "info"
        protocol = "s1ap"
        when = '2 in message.qcis && subscriber.sessions.exists(it, it.apn == "ims")'
        text = "{{{subscriber.msisdn}}} got bearers {message.ebis}, at usage type {message.usage_type}."
        fields = { apns = 'subscriber.sessions.map(it, it.apn)', qci = 'message.qcis[0]' }"#;
    let records = replay_given(&net.finish(), "--rules", rule);
    let finding = records.one(json!({"rule": "own/video"}));
    let message = records.one(json!({"protocol": "s1ap", "imsi": volte.imsi, "qcis": [2]}));
    assert_eq!(finding["text"], format!("{{{}}} got bearers 8, at usage type unknown.", volte.msisdn));
    records.one(json!({
        "severity": "info", "imsi": volte.imsi, "apns": ["internet", "ims"], "qci": 2,
        "frames": [message["frame"]], "time": message["time"],
    }));
}

#[test]
fn a_message_is_picked_by_its_name_in_any_spelling_or_by_its_code() {
    let (capture, _) = story(|_, _| {});
    let count = |message: &str| hits(&capture, &["protocol = 'diameter'", message]).len();
    assert_eq!(count("message = 'Update-Location-Request'"), 2);
    assert_eq!(count("message = 'update location answer'"), 2);
    assert_eq!(count("message = 316"), 4);
    assert_eq!(count("message = [316, 'Update-Location-Answer']"), 4);
}

#[test]
fn every_name_and_field_that_a_record_shows_can_be_used_in_a_rule() {
    let capture = coretap_synth::scenarios::demo().merged(&bystanders(3));
    let records = run(&capture, &[ATTACH]);
    let mut rules = std::collections::BTreeSet::new();
    let mut tests = |owner: &str, record: &Value, selection: String| {
        let keys =
            record.as_object().unwrap().keys().filter(|key| !["type", "version", "time"].contains(&key.as_str()));
        rules.insert(format!(
            "{selection}\ntext = '{}'\n",
            keys.map(|key| format!("{{{owner}.{key}}}")).collect::<String>()
        ));
    };
    for message in records.of_type("message") {
        tests("message", message, format!("protocol = {}\nmessage = {}", message["protocol"], message["name"]));
    }
    records.of_type("subscriber").into_iter().for_each(|subscriber| tests("subscriber", subscriber, ATTACH.into()));
    let file: String =
        rules.iter().enumerate().map(|(n, rule)| format!("[[rule]]\nname = 'own/r{n}'\n{rule}")).collect();
    let records = replay_given(&capture, "--rules", &file);
    let fired: std::collections::BTreeSet<_> = named(&records, "own/").iter().map(|it| it["rule"].as_str()).collect();
    assert_eq!((fired.len(), records.stderr.as_str()), (rules.len(), ""));
}

#[test]
fn a_sequel_that_is_late_or_never_comes_is_reported_once() {
    let late = story(|ue, net| {
        net.wait(4);
        finish_attach(ue, net);
        net.wait(12);
    });
    let repeated = story(|ue, net| {
        net.wait(1);
        ue.request_attach(net, Attach::Plain);
        net.wait(12);
    });
    for (capture, imsi) in [late, repeated] {
        assert_eq!(hits(&capture, &[ATTACH, NO_ACCEPT]), [imsi]);
    }
}

#[test]
fn a_sequel_is_not_missed_if_it_came_or_may_have() {
    let after = |steps: fn(&mut Ue, &mut Network)| {
        story(|ue, net| {
            steps(ue, net);
            net.wait(12);
        })
        .0
    };
    let mut one_way = after(finish_attach);
    let mme = [192, 0, 2, 31];
    one_way.frames.retain(|frame| frame.interface != Interface::S1 || frame.bytes[26..30] != mme);
    let cases = [
        ("in time", after(finish_attach)),
        (
            "lost",
            after(|ue, net| {
                net.unseen(|net| finish_attach(ue, net));
                // The next sequence number shows the gap.
                ue.go_idle(net);
            }),
        ),
        (
            "ciphered",
            after(|ue, net| {
                ue.cipher = Cipher::Opaque;
                finish_attach(ue, net);
            }),
        ),
        ("one way", one_way),
        ("input ends", story(|_, net| net.wait(2)).0),
    ];
    for (name, capture) in cases {
        let records = run(&capture, &[ATTACH, NO_ACCEPT]);
        assert!(!records.matching(json!({"name": "Attach Request"})).is_empty(), "{name}");
        assert_eq!(named(&records, "own/"), Vec::<&Value>::new(), "{name}");
    }
}

#[test]
fn a_sequel_on_another_interface_is_missed_only_if_that_is_tapped() {
    let no_vlr = "not_followed_by = { protocol = 'sgsap', within = '3s' }";
    let (capture, imsi) = story(|ue, net| {
        finish_attach(ue, net);
        net.wait(12);
    });
    assert_eq!(hits(&capture, &[ATTACH, no_vlr]), [imsi]);
    assert_eq!(hits(&capture.without(Interface::Sgs), &[ATTACH, no_vlr]), Vec::<Value>::new());
}

#[test]
fn first_ties_each_sequel_to_its_own_message() {
    let (capture, _) = story(|ue, net| {
        finish_attach(ue, net);
        ue.create_bearer(net, 1, 1);
        ue.create_bearer(net, 1, 2);
        ue.delete_bearer(net, 6);
        net.wait(12);
    });
    let records = run(
        &capture,
        &[
            "protocol = 'nas-eps'\nmessage = 0xc5\nfields = { ebi = 'message.ebi' }",
            "not_followed_by = { message = 0xcd, when = 'message.ebi == first.ebi', within = '3s' }",
        ],
    );
    assert_eq!(records.one(json!({"rule": "own/rule"}))["ebi"], 7);
}

#[test]
fn a_count_is_per_subscriber_or_for_the_network_and_speaks_once_in_a_window() {
    let mut net = Network::new();
    let (busy, slow) = (net.subscriber(), net.subscriber());
    let ask = |ue: &Ue, times: usize, net: &mut Network| (0..times).for_each(|_| ue.update_location(net, false));
    ask(&busy, 6, &mut net);
    ask(&slow, 2, &mut net);
    net.wait(11);
    ask(&slow, 2, &mut net);
    ask(&busy, 3, &mut net);
    let (capture, request) = (
        net.finish(),
        format!("protocol = 'diameter'\nmessage = {}\nwhen = 'message.role == \"request\"'", diameter::UPDATE_LOCATION),
    );

    let records = run(&capture, &[&request, "more_than = { count = 2, within = '10s' }"]);
    let told: Vec<_> =
        named(&records, "own/").iter().map(|it| (it["imsi"].clone(), it["frames"].as_array().unwrap().len())).collect();
    assert_eq!(told, [(json!(busy.imsi), 3), (json!(busy.imsi), 3)]);
    assert_eq!(
        hits(&capture, &[&request, "more_than = { count = 7, within = '10s', per = 'network' }"]),
        [Value::Null]
    );
    assert_eq!(hits(&capture, &[&request, "more_than = { count = 8, within = '10s', per = 'network' }"]).len(), 0);
}

#[test]
fn a_rule_that_fails_warns_once_and_is_run_only_on_its_own_messages() {
    let (capture, _) = story(|_, _| {});
    let records = run(&capture, &[ATTACH, "when = '1 / (message.frame - message.frame) == 1'"]);
    let warnings: Vec<_> = records.stderr.lines().collect();
    assert!(
        warnings[0].contains(":2: `own/rule` failed on frame ") && warnings[0].contains("division by zero"),
        "{warnings:?}"
    );
    assert!(warnings[1].contains("failed 3 times in all") && warnings.len() == 2, "{warnings:?}");
    assert_eq!(named(&records, "own/").len(), 0);
}

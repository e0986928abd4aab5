use coretap_synth::encode::sgsap;
use coretap_synth::{Attach, Direction, Kind, MmeCapability, Network, Node, Plmn, SessionType, Slice, scenarios};
use serde_json::{Value, json};

use super::AskError;
use crate::engine::rig::Rig;

const ENGINES: [&str; 5] = ["voice-fallback", "sms-conversion", "qos-sync", "network-selection", "interworking"];
const BARRED: &str = "voice-fallback.roaming.deny_plmns = ['999-70']";
const MMES: &str = "[interworking]
    ethernet_apns = ['plant']
    mmes = [{ name = 'old', address = '192.0.2.31' }, { name = 'new', address = '192.0.2.32', non_ip = true }]";

/// Each row: the facts, the decision, and fields that the action must have, or null for no action.
#[track_caller]
fn assert_answers(rig: &mut Rig, engine: &str, rows: Value) {
    for row in rows.as_array().unwrap() {
        let answer = rig.ask(engine, row[0].clone());
        assert_eq!(answer["decision"], row[1], "{row}: {answer:#}");
        assert_eq!(answer["action"].is_null(), row[2].is_null(), "{row}: {answer:#}");
        for (field, value) in row[2].as_object().into_iter().flatten() {
            assert_eq!(answer["action"][field], *value, "{row}: {answer:#}");
        }
        let rules = rig.pipeline.state_mut().1.rules();
        for action in answer["actions"].as_array().unwrap() {
            assert!(rules.iter().any(|listed| action["action"] == *listed.rule.name), "{action}");
        }
    }
}

#[test]
fn a_proxy_may_name_the_subscriber_in_any_way() {
    let mut net = Network::new();
    let mut ue = net.subscriber().served_by(Plmn::VISITED);
    ue.attach_for_volte(&mut net, Attach::Combined);
    let mut rig = Rig::new(BARRED);
    rig.follow(&net.capture);
    let names = [
        json!({"imsi": ue.imsi}),
        json!({"imsi": ue.supi()}),
        json!({"msisdn": format!("+{}", ue.msisdn)}),
        json!({"identity": ue.tel()}),
        json!({"identity": ue.private_identity()}),
        json!({"identity": format!("\"A <b>\" <{}>;tag=1", ue.public_identity())}),
        json!({"address": ue.sip_node().address}),
        json!({"imsi": "", "msisdn": null, "identity": "sip:anonymous@anonymous.invalid", "address": ue.sip_node().address}),
    ];
    for name in names {
        let answer = rig.ask("voice-fallback", name.clone());
        assert_eq!((&answer["decision"], &answer["imsi"]), (&json!("redirect"), &json!(ue.imsi)), "{name}");
        assert_eq!(answer["facts"]["visited_plmn"], "999-70");
        assert_eq!(answer["observed"], json!(["profile_services", "pcscf", "visited_plmn", "cs_registered"]));
    }
    let stranger = rig.ask("voice-fallback", json!({"imsi": "001019999999999", "msisdn": ue.msisdn}));
    assert_eq!((&stranger["decision"], &stranger["known"]), (&json!("proceed"), &json!(false)));
}

#[test]
fn voice_facts_that_are_sent_outrank_those_that_were_seen() {
    let mut net = Network::new();
    let mut ue = net.subscriber().served_by(Plmn::VISITED);
    ue.attach_for_volte(&mut net, Attach::Combined);
    let config = format!("{BARRED}\nvoice-fallback.unsupported_media = ['message']");
    let (imsi, home) = (&ue.imsi, "001-01");
    assert_answers(
        Rig::new(&config).follow(&net.capture),
        "voice-fallback",
        json!([
            [{"imsi": imsi}, "redirect", {"action": "voice-fallback/redirect", "side": "mo", "cause": "roaming", "sip_status": 503}],
            [{"imsi": imsi, "side": "mt", "invited": true}, "redirect", {"side": "mt", "cancel": true}],
            [{"imsi": imsi, "emergency": true}, "proceed", null],
            [{"imsi": imsi, "visited_plmn": home}, "proceed", null],
            [{"imsi": imsi, "visited_plmn": home, "further_media": ["message"]}, "redirect", {"cause": "unsupported-service"}],
            [{"imsi": imsi, "cs_registered": false}, "suppressed", null],
            [{"imsi": imsi, "ringing": true}, "suppressed", null],
            [{"bearer_failure": true}, "suppressed", null],
            [{"bearer_failure": true, "cs_registered": true}, "redirect", {"cause": "bearer-failure"}],
        ]),
    );
}

#[test]
fn a_failed_bearer_dooms_only_the_call_that_is_named() {
    const INSUFFICIENT_BEARER_RESOURCES: u32 = 2;
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach_for_volte(&mut net, Attach::Combined);
    let call = ue.begin_call(&mut net, Direction::Mt);
    call.abort_by_asr(&mut net, INSUFFICIENT_BEARER_RESOURCES);
    assert_answers(
        Rig::new("").follow(&net.capture),
        "voice-fallback",
        json!([
            [{"imsi": ue.imsi, "call_id": call.call_id}, "redirect", {"side": "mt", "cause": "bearer-failure", "call_id": call.call_id}],
            [{"imsi": ue.imsi, "call_id": "another"}, "proceed", null],
            [{"imsi": ue.imsi}, "proceed", null],
        ]),
    );
}

#[test]
fn an_sms_only_device_is_advised_at_each_step_of_its_attach() {
    const CONGESTION: u8 = 22;
    let (mut net, mut rig) = (
        Network::new(),
        Rig::new("sms-conversion.lai_by_tai = { '001-01-7' = '001-01-100', '001-01-8' = '001-01-200' }"),
    );
    let mut ue = net.subscriber();
    let device = json!({"imsi": ue.imsi});
    let mut expect = |net: &Network, rows| assert_answers(rig.follow(&net.capture), "sms-conversion", rows);
    expect(
        &net,
        json!([
            [device, "unverified", null],
            [{"sms_only": true, "sms_in_mme": true}, "in-mme", null],
            [{"sms_only": true, "combined": true}, "not-applicable", null],
            [{"periodic": true}, "not-applicable", null],
            [{"sms_only": true, "sms_in_mme": false, "vlr_refusal": "timeout"}, "inform-ue", {"sms_services_status": 2, "encoding": "e2"}],
        ]),
    );
    ue.request_attach(&mut net, Attach::SmsOnly);
    ue.authenticate(&mut net);
    expect(&net, json!([[device, "unverified", null]]));
    ue.update_location(&mut net, false);
    expect(&net, json!([[device, "register-cs", {"lai": "001-01-100"}]]));
    ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
    ue.reject_cs_registration(&mut net, CONGESTION);
    expect(&net, json!([[device, "inform-ue", {"sms_services_status": 3}]]));
    ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
    ue.accept_cs_registration(&mut net);
    expect(
        &net,
        json!([
            [device, "keep-association", null],
            [{"imsi": ue.imsi, "tai": "001-01-8"}, "register-cs", {"lai": "001-01-200", "assumed": ["mme_name"]}],
        ]),
    );
}

#[test]
fn each_difference_between_the_two_sides_gets_its_repair() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.create_bearer(&mut net, 1, 1);
    ue.create_bearer(&mut net, 1, 2);
    ue.go_idle(&mut net);
    ue.delete_bearer(&mut net, 7);
    let (imsi, mut rig) = (&ue.imsi, Rig::new(""));
    assert_answers(
        rig.follow(&net.capture),
        "qos-sync",
        json!([
            [{"imsi": imsi}, "send-bearer-status", {"active_ebis": [5, 6]}],
            [{"imsi": imsi, "ue_ebis": [6, 5]}, "in-sync", null],
            [{"imsi": imsi, "ue_ebis": [5]}, "delete-flow", {"pdu_session_id": 1, "qfi": 2, "ebi": 6}],
            [{"imsi": imsi, "ue_ebis": []}, "session-ended", null],
            [{"imsi": imsi, "ue_ebis": [5, 6, 9]}, "unverified", null],
            [{"imsi": imsi, "pdu_session_id": 1, "qfi": 2}, "delete-flow", {"ebi": 6, "encoding": "2e0101c959247a000402000140790003024000"}],
            [{"imsi": imsi, "pdu_session_id": 1, "qfi": 1}, "default-rule-deleted", null],
            [{"pdu_session_id": 1, "qfi": 1}, "unverified", null],
            [{"ue_ebis": [5, 6], "network_ebis": [5]}, "send-bearer-status", {"active_ebis": [5], "encoding": "60022000"}],
            [{"ue_ebis": [5], "network_ebis": [5, 6], "flows": [{"ebi": 6, "qfi": 9}]}, "delete-flow", {"qfi": 9}],
        ]),
    );
    let both = rig.ask("qos-sync", json!({"imsi": imsi, "ue_ebis": [5, 7]}));
    assert_eq!(both["actions"][0]["action"], "qos-sync/send-bearer-status");
    assert_eq!(both["actions"][1]["action"], "qos-sync/delete-flow");
}

#[test]
fn a_network_is_chosen_from_the_ran_nodes_table_with_the_ranks_that_are_sent() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    let slices = |ssts: &[u8]| ssts.iter().copied().map(Slice::sst).collect::<Vec<_>>();
    net.ng_setup(ue.nodes.gnb, ue.nodes.amf, ue.tai, &slices(&[1, 3]));
    net.ng_setup(ue.nodes.gnb, Node::new(Kind::Amf, 2), ue.tai, &slices(&[2, 4]));
    ue.subscribed_slices = slices(&[1, 2, 3, 9]);
    ue.register(&mut net);
    let (imsi, asked) = (&ue.imsi, ["1", "2", "3"]);
    let config =
        "network-selection = { usage_type_services = { 130 = ['iot'] }, network_services = { dcn-20 = ['iot'] } }";
    assert_answers(
        Rig::new(config).follow(&net.capture),
        "network-selection",
        json!([
            [{"imsi": imsi, "requested_slices": asked}, "matched", null],
            [{"imsi": imsi, "requested_slices": asked, "priority": ["2"]}, "reroute", {"network": "amf-set-2-2"}],
            [{"imsi": imsi, "requested_slices": asked, "high_priority": ["2"]}, "reroute", {"network": "amf-set-2-2"}],
            [{"imsi": imsi, "requested_slices": asked, "priority": ["2"], "mode": "count"}, "matched", null],
            [{"imsi": imsi, "requested_slices": ["1", "2", "4"]}, "matched", null],
            [{"imsi": imsi, "requested_slices": ["9"]}, "no-match", null],
            [{"imsi": imsi, "requested_slices": ["4"]}, "unverified", null],
            [{"ran_node": ue.nodes.gnb.address, "needs": ["4"]}, "reroute", {"network": "amf-set-2-2"}],
            [{"needs": ["4"]}, "unverified", null],
            [{"usage_type": 130, "network": "dcn-10", "network_services": {"dcn-10": [], "dcn-20": []}}, "reroute", {"network": "dcn-20"}],
        ]),
    );
}

#[test]
fn a_session_is_advised_on_its_way_to_eps_and_back() {
    let (mut net, mut rig) = (Network::new(), Rig::new(MMES));
    let mut ue = net.subscriber();
    ue.register(&mut net);
    ue.establish_session(&mut net, "internet", SessionType::Ipv4);
    ue.establish_session(&mut net, "factory", SessionType::Ethernet);
    let (imsi, session) = (ue.imsi.clone(), json!({"pdu_session_id": 2, "session_type": "ethernet"}));
    assert_answers(
        rig.follow(&net.capture),
        "interworking",
        json!([
            [{"imsi": imsi}, "unverified", null],
            [{"imsi": imsi, "non_ip": true}, "export-as-non-ip", session],
            [{"imsi": imsi, "apn": "Factory", "mme": "192.0.2.32"}, "export-as-non-ip", session],
            [{"imsi": imsi, "ethernet": true}, "export-as-ethernet", null],
            [{"imsi": imsi, "mme": "old"}, "withhold-context", session],
            [{"imsi": imsi, "mme": "new", "ethernet": false}, "withhold-context", session],
            [{"imsi": imsi, "mme": "old", "handover": true}, "select-mme", {"mme": "new"}],
            [{"imsi": imsi, "pdu_session_id": 1, "mme": "old"}, "not-applicable", null],
            [{"session_type": "unstructured", "ethernet": true}, "withhold-context", {"session_type": "unstructured"}],
            [{"to": "5gs", "apn": "plant"}, "restore-type", {"session_type": "ethernet", "encoding": "0086000130"}],
            [{"to": "5gs", "apn": "meter"}, "unverified", null],
        ]),
    );
    ue.hand_over_to_eps(&mut net, MmeCapability::NON_IP);
    assert_answers(rig.follow(&net.capture), "interworking", json!([[{"imsi": imsi}, "restore-type", session]]));
}

#[test]
fn bad_facts_are_refused_with_the_key_and_the_fix() {
    let rows = [
        ("voice-fallback", json!([]), "send a JSON object"),
        (
            "voice-fallback",
            json!({"visited_plnm": "999-70"}),
            "unknown fact `visited_plnm`; did you mean `visited_plmn`?",
        ),
        ("voice-fallback", json!({"imsi": 1010000000001_u64}), "`imsi`: write an IMSI in quotes"),
        ("voice-fallback", json!({"address": "ue.example"}), "`address`: write an IP address"),
        ("voice-fallback", json!({"side": "caller"}), "`side`: unknown value `caller`; use one of `mo`, `mt`"),
        ("voice-fallback", json!({"ringing": "no"}), "`ringing`: found string \"no\", expected true or false"),
        ("voice-fallback", json!({"visited_plmn": "99970"}), "write MCC-MNC"),
        ("voice-fallback", json!({"call_id": "a".repeat(2000)}), "at most 1024 bytes"),
        ("sms-conversion", json!({"vlr_refusal": "congested"}), "did you mean `congestion`?"),
        ("qos-sync", json!({"ue_ebis": [5, 16]}), "`ue_ebis`: 16 is not an EBI"),
        ("qos-sync", json!({"ue_ebis": vec![5; 2000]}), "at most 1024 values"),
        ("qos-sync", json!({"flows": [{"qif": 1}]}), "`flows`: unknown key `qif`"),
        ("qos-sync", json!({"qfi": 2}), "`pdu_session_id` too"),
        ("network-selection", json!({"network": "amf-1"}), "is not a network"),
        ("interworking", json!({"mme": "nobody"}), "`mme`: write the name of an entry in mmes"),
    ];
    let mut rig = Rig::new("");
    for (engine, facts, wanted) in rows {
        let refusal = rig.try_ask(engine, facts);
        assert!(matches!(&refusal, Err(AskError::BadFacts(said)) if said.contains(wanted)), "{wanted}: {refusal:?}");
    }
    for engine in ["procedure", "operator", ""] {
        assert!(matches!(rig.try_ask(engine, json!({"x": 1})), Err(AskError::UnknownEngine)));
    }
}

#[test]
fn every_fact_is_read_and_documented() {
    let (mut rig, manual) = (Rig::new(""), include_str!("../../../../docs/asking.md"));
    let description: Value = serde_json::from_str(include_str!("../../../../docs/openapi.json")).unwrap();
    let schemas = &description["components"]["schemas"];
    for engine in ENGINES {
        let section = manual.split("\n## ").find(|section| section.starts_with(engine)).unwrap();
        let facts = rig.pipeline.state_mut().1.engines.iter().find(|it| it.name() == engine).unwrap().facts();
        let schema = schemas.as_object().unwrap().values().find(|schema| schema["title"] == engine).unwrap();
        assert_eq!(schema["properties"].as_object().unwrap().keys().collect::<Vec<_>>(), facts);
        for &fact in facts {
            assert!(rig.try_ask(engine, json!({fact: 0.5})).is_err(), "{engine} ignores {fact}");
            assert!(section.contains(&format!("`{fact}`")), "{engine}: {fact}");
        }
    }
}

#[test]
fn asking_changes_no_record() {
    let demo = scenarios::demo();
    let mut asked = Rig::new("");
    for frame in demo.frames.chunks(1) {
        asked.play(frame);
        for engine in ENGINES.iter().filter(|_| frame[0].imsi.is_some()) {
            asked.ask(engine, json!({"imsi": frame[0].imsi}));
        }
    }
    assert_ne!(asked.records(""), Vec::<Value>::new());
    assert_eq!(asked.records(""), Rig::new("").follow(&demo).records(""));
}

use coretap_synth::encode::{diameter, nas_eps, sgsap};
use coretap_synth::{Attach, Direction, MmeCapability, Network, SessionType, Slice, Ue, scenarios};
use serde_json::{Map, Value, json};

use crate::engine::rig::Rig;

const SECOND: u64 = 1_000_000_000;

fn names(records: Vec<Value>) -> Vec<String> {
    records.iter().map(|record| record["name"].as_str().unwrap().split_once('/').unwrap().1.into()).collect()
}

fn converted_device(net: &mut Network) -> Ue {
    let mut ue = net.subscriber();
    ue.attach_for_sms_at_vlr(net);
    ue
}

#[test]
fn reloads_in_the_middle_of_everything_change_no_record() {
    let (demo, mut reloaded) = (scenarios::demo(), Rig::new(""));
    for frames in demo.frames.chunks(5) {
        reloaded.play(frames).reload("", "");
    }
    assert_ne!(reloaded.records(""), Vec::<Value>::new());
    assert_eq!(reloaded.records(""), Rig::new("").follow(&demo).records(""));
}

#[test]
fn a_reload_puts_each_engines_policy_in_force_for_subscribers_already_known() {
    let (mut net, mut rig) = (Network::new(), Rig::new(""));
    let (mut caller, mut phone) = (net.subscriber(), net.subscriber());
    caller.services = vec![("communication-diversion", true)];
    caller.attach_for_volte(&mut net, Attach::Combined);
    caller.create_bearer(&mut net, 1, 2);
    phone.register(&mut net);
    rig.follow(&net.capture).reload(
        "voice-fallback.unsupported_profile_services = ['communication-diversion']
        sms-conversion.convert = false
        qos-sync.repair_window = '1s'
        network-selection.network_services = { amf-set-2-1 = ['3'] }
        interworking.ethernet_apns = ['plant']
        severity.'sms-conversion/converted' = 'off'",
        "",
    );

    caller.begin_call(&mut net, Direction::Mo);
    converted_device(&mut net);
    (phone.slices, phone.subscribed_slices) = (vec![Slice::sst(3)], vec![Slice::sst(3)]);
    phone.deregister(&mut net);
    phone.register(&mut net);
    let mut mover = net.subscriber();
    mover.attach(&mut net, Attach::Plain);
    mover.create_bearer(&mut net, 1, 2);
    mover.go_idle(&mut net);
    mover.arrive_in_5gs(&mut net, Some(&[5]));
    mover.import_session(&mut net, 1, None);
    net.wait(8);
    rig.follow(&net.finish());
    assert_eq!(names(rig.records("voice-fallback")), ["redirect"]);
    assert_eq!(names(rig.records("sms-conversion")), ["inform-ue"]);
    assert_eq!(names(rig.records("qos-sync")), ["delete-flow", "network-stale"]);
    assert_eq!(rig.records("network-selection/matched")[1]["fields"]["needs"], json!(["3"]));
    assert_eq!(rig.ask("interworking", json!({"to": "5gs", "apn": "plant"}))["decision"], "restore-type");
}

#[test]
fn a_shorter_window_does_not_wait_for_the_timer_of_the_longer_one() {
    let (mut net, mut rig) = (Network::new(), Rig::new("procedure.window = '1h'"));
    let (mut first, second) = (net.subscriber(), net.subscriber());
    first.attach(&mut net, Attach::Plain);
    rig.follow(&net.capture).reload("procedure.window = '2s'", "");
    let asked = net.now.as_nanos() as u64;
    let _unanswered = second.ask_hss(&mut net, diameter::UPDATE_LOCATION, &[]);
    net.wait(12);
    let silences = rig.follow(&net.finish()).records("procedure/unanswered");
    assert_eq!(silences.iter().map(|it| (it["time"].as_u64().unwrap() - asked) / SECOND).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_rule_keeps_its_counts_and_waits_unless_what_it_looks_for_changes() {
    let rule = |name: &str, text: &str, more: &str| {
        format!(
            "[[rule]]\nname = 'own/{name}'\nprotocol = 'nas-eps'\nmessage = 'Attach Request'\ntext = '{text}'\n{more}\n"
        )
    };
    let count = |within: &str| format!("more_than = {{ count = 1, within = '{within}', per = 'network' }}");
    let wait = "not_followed_by = { message = 'Attach Accept', within = '3s' }";
    let before = [
        rule("dropped", "a", wait),
        rule("count", "a", &count("1m")),
        rule("changed", "a", &count("1m")),
        rule("wait", "a", wait),
    ];
    let after = [
        rule("wait", "b", wait),
        rule("changed", "b", &count("2m")),
        rule("count", "b", &count("1m")),
        rule("new", "b", ""),
    ];

    let (mut net, mut rig) = (Network::new(), Rig::new(""));
    net.subscriber().request_attach(&mut net, Attach::Plain);
    rig.reload("", &before.concat()).follow(&net.capture).reload("", &after.concat());
    net.subscriber().attach(&mut net, Attach::Plain);
    net.wait(12);
    assert_eq!(names(rig.follow(&net.finish()).records("own/")), ["count", "new", "wait"]);
}

#[test]
fn the_stored_form_of_version_1_is_read_and_written_again_unchanged() {
    let sample: Map<String, Value> = serde_json::from_str(include_str!("engines-v1.json")).unwrap();
    let (mut net, mut rig) = (Network::new(), Rig::new(""));
    net.subscriber().request_attach(&mut net, Attach::Plain);
    let (sessions, engines) = rig.follow(&net.capture).pipeline.state_mut();
    let id = sessions.subscribers()[0].id;
    engines.restore(id, sample.clone()).unwrap();
    assert_eq!(engines.save(id), sample);
    for engine in sample.keys() {
        assert!(engines.restore(id, Map::from_iter([(engine.clone(), json!("damaged"))])).is_err(), "{engine}");
    }
}

#[test]
fn a_converted_device_is_still_one_after_a_restart() {
    let mut net = Network::new();
    let mut ue = converted_device(&mut net);
    ue.go_idle(&mut net);
    net.wait(1);
    let mut rig = Rig::new("").follow(&net.capture).restart("", &[]);
    assert_eq!(rig.ask("sms-conversion", json!({"imsi": ue.imsi}))["decision"], "keep-association");
    ue.request_tau(&mut net, nas_eps::PERIODIC_UPDATE, &[]);
    ue.request_cs_registration(&mut net, sgsap::IMSI_ATTACH);
    ue.accept_cs_registration(&mut net);
    ue.accept_tau(&mut net, nas_eps::TA_UPDATE, &[nas_eps::sms_only_granted()]);
    net.wait(2);
    ue.request_detach(&mut net);
    net.wait(15);
    let records = rig.follow(&net.finish()).records("sms-conversion");
    assert_eq!(names(records), ["register-cs", "converted", "refreshed", "stale-association"]);
}

#[test]
fn a_bearers_flow_is_still_known_after_a_restart() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.attach(&mut net, Attach::Plain);
    ue.create_bearer(&mut net, 1, 1);
    ue.go_idle(&mut net);
    let restarted_at = net.capture.frames.len() as u64;
    let mut rig = Rig::new("").follow(&net.capture).restart("", &[]);
    ue.arrive_in_5gs(&mut net, Some(&[5]));
    let action = &rig.follow(&net.capture).records("qos-sync/delete-flow")[0];
    assert_eq!((&action["fields"]["pdu_session_id"], &action["fields"]["qfi"]), (&json!(1), &json!(2)));
    assert!(action["frames"].as_array().unwrap().iter().all(|frame| frame.as_u64() > Some(restarted_at)), "{action}");
}

#[test]
fn an_ethernet_session_that_is_in_eps_over_a_restart_gets_its_type_back() {
    let mut net = Network::new();
    let mut ue = net.subscriber();
    ue.register(&mut net);
    ue.establish_session(&mut net, "factory", SessionType::Ethernet);
    ue.hand_over_to_eps(&mut net, MmeCapability::NON_IP);
    net.wait(2);
    let mut rig = Rig::new("").follow(&net.capture).restart("", &[]);
    ue.hand_over_to_5gs(&mut net);
    let records = rig.follow(&net.finish()).records("interworking");
    assert_eq!(names(records), ["export-as-non-ip", "transferred", "restore-type", "restored"]);
}

#[test]
fn what_happened_during_the_downtime_raises_no_false_alert() {
    let alerts = |rig: &Rig| -> Vec<_> {
        rig.records("").into_iter().filter(|it| it["is_alert"] == true).map(|it| it["name"].clone()).collect()
    };
    for scenario in ["sms-conversion", "qos-sync", "interworking"].into_iter().flat_map(scenarios::of) {
        let (config, frames) = (scenario.config.as_deref().unwrap_or_default(), &scenario.capture.frames);
        let (true_alerts, tenth) = (alerts(Rig::new(config).play(frames)), frames.len() / 10);
        for (stop, start) in [(3 * tenth, 6 * tenth), (5 * tenth, 7 * tenth)] {
            let mut rig = Rig::new(config).play(&frames[..stop]).restart(config, &frames[stop..start]);
            let raised = alerts(rig.play(&frames[start..]));
            assert!(raised.iter().all(|it| true_alerts.contains(it)), "{} {stop}..{start}: {raised:?}", scenario.name);
        }
    }
}

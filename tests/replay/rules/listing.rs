//! The `[severity]` table, and `coretap rules`.

use coretap_synth::encode::diameter;
use coretap_synth::{Attach, Capture, Network, scenarios};
use serde_json::json;

use super::{EXAMPLES, named, replay_given};
use crate::support::{Records, coretap, replay, temporary};

/// A routine SIP challenge, and then a real failure.
fn two_failures() -> Capture {
    const USER_UNKNOWN: u32 = 5001;
    let mut net = Network::new();
    net.subscriber().attach_for_volte(&mut net, Attach::Combined);
    let request = net.subscriber().ask_hss(&mut net, diameter::UPDATE_LOCATION, &[]);
    net.diameter_answer(request, &[diameter::experimental_result(USER_UNKNOWN)]);
    net.finish()
}

#[test]
fn another_severity_keeps_the_id_and_leaves_routine_failures_alone() {
    let before = replay(&two_failures().pcap());
    let after = replay_given(&two_failures(), "--config", "severity.'procedure/failed' = 'critical'");
    let alert = after.one(json!({"severity": "critical", "cause": 5001}));
    assert_eq!(alert["id"], before.one(json!({"severity": "warning", "cause": 5001}))["id"]);
    assert_eq!(after.alerts(), [alert]);
    assert!(!after.matching(json!({"severity": "info", "cause": 401})).is_empty());
}

#[test]
fn fail_on_goes_by_the_severity_in_force() {
    let capture = temporary(two_failures().pcap());
    for (severity, status) in [("off", 0), ("info", 0), ("warning", 3)] {
        let config = temporary(format!("severity.'procedure/failed' = '{severity}'"));
        let mut command = coretap();
        command.args(["replay", "--fail-on", "warning", "--config"]).args([config.path(), capture.path()]);
        assert_eq!(command.output().unwrap().status.code(), Some(status), "{severity}");
    }
}

#[test]
fn every_rule_that_the_demo_emits_is_listed_and_can_be_silenced() {
    let listed = Records::of(coretap().args(["rules", "--json"]).output().unwrap());
    let silence: String = listed.all.iter().map(|rule| format!("severity.{} = 'off'\n", rule["name"])).collect();
    assert!(named(&replay(&scenarios::demo().pcap()), "").len() > 5);
    assert_eq!(named(&replay_given(&scenarios::demo(), "--config", &silence), "").len(), 0);
}

#[test]
fn the_list_gives_each_rules_origin_and_the_severity_in_force() {
    let config = temporary("[severity]\n'example/slow-attach' = 'critical'\n'voice-fallback/redirect' = 'off'");
    let list = |flags: &[&str]| {
        coretap().args(["rules", "--rules", EXAMPLES]).args(flags).arg("--config").arg(config.path()).output().unwrap()
    };
    let listed = Records::of(list(&["--json"]));
    listed.one(json!({"name": "voice-fallback/redirect", "kind": "action", "severity": "off", "origin": "built-in"}));
    listed.one(json!({"name": "example/ims-bearer-lost", "kind": "action", "severity": null}));
    listed.one(json!({"name": "example/slow-attach", "severity": "critical", "origin": format!("{EXAMPLES}/slow-attach.toml:5")}));

    let table = String::from_utf8(list(&[]).stdout).unwrap();
    assert_eq!(table.lines().count(), listed.all.len() + 1);
    let row = table.lines().find(|row| row.starts_with("example/slow-attach")).unwrap();
    assert_eq!(row.split_whitespace().take(3).collect::<Vec<_>>(), ["example/slow-attach", "finding", "critical"]);
}

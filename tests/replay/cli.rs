//! What the command line promises: exit statuses, streams, and the shape of records.

use std::collections::BTreeSet;
use std::process::Output;

use coretap_synth::encode::{hex, sms};
use coretap_synth::{Attach, Network, scenarios};
use serde_json::Value;

use crate::support::{Records, coretap, replay, temporary};

fn run(arguments: &[&str]) -> Output {
    coretap().args(arguments).output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[test]
fn the_demo_shows_each_engine_acting() {
    let records = Records::of(run(&["demo", "--json"]));
    let actions = records.of_type("action").into_iter().map(|action| action["action"].as_str().unwrap());
    let engines: BTreeSet<_> = actions.map(|action| action.split_once('/').unwrap().0).collect();
    assert_eq!(engines, ["interworking", "network-selection", "qos-sync", "sms-conversion", "voice-fallback"].into());
    assert!(records.stderr.contains("synthetic"), "{}", records.stderr);
}

#[test]
fn text_says_who_what_why_and_at_which_frames() {
    let records = Records::of(run(&["demo", "--json"]));
    let redirect = records.one(serde_json::json!({"action": "voice-fallback/redirect"}));
    let output = run(&["demo"]);
    let words = text(&output.stdout).split_whitespace().collect::<Vec<_>>().join(" ");
    let frames = redirect["frames"].as_array().unwrap().iter().map(Value::to_string).collect::<Vec<_>>().join(", ");
    for part in ["imsi", "action", "text"].map(|key| redirect[key].as_str().unwrap()).into_iter().chain([&*frames]) {
        assert!(words.contains(part), "{part} is not in {words}");
    }
}

#[test]
fn fail_on_gives_status_3_from_its_severity_up() {
    let capture = |name| {
        let scenario = scenarios::of("voice-fallback").into_iter().find(|scenario| scenario.name == name).unwrap();
        temporary(scenario.capture.pcap())
    };
    let status = |name, severity| {
        coretap().args(["replay", "--fail-on", severity]).arg(capture(name).path()).output().unwrap().status.code()
    };
    assert_eq!(status("bearer-healthy", "warning"), Some(0));
    assert_eq!(status("bearer-missing", "info"), Some(3));
    assert_eq!(status("bearer-missing", "warning"), Some(3));
    assert_eq!(status("bearer-missing", "critical"), Some(0));
}

#[test]
fn a_bad_input_gives_status_1_and_one_line() {
    let notes = temporary("These are notes, and no capture.\n");
    for path in [notes.path(), "/no/such/file.pcap".as_ref()] {
        let output = coretap().arg("replay").arg(path).output().unwrap();
        let complaint = text(&output.stderr);
        assert_eq!((output.status.code(), complaint.lines().count()), (Some(1), 1), "{complaint}");
        assert!(complaint.contains(path.to_str().unwrap()) && output.stdout.is_empty(), "{complaint}");
    }
}

#[test]
fn bad_usage_gives_status_2() {
    for arguments in [&["replay"][..], &["run"], &["demo", "--emit", "everything"], &["demo", "--fail-on", "grave"]] {
        assert_eq!(run(arguments).status.code(), Some(2), "{arguments:?}");
    }
}

#[test]
fn emit_chooses_the_records() {
    let types = |arguments: &[&str]| {
        let records = Records::of(run(&[&["demo", "--json"], arguments].concat()));
        BTreeSet::from_iter(records.all.iter().map(|record| record["type"].as_str().unwrap().to_owned()))
    };
    assert_eq!(types(&[]), ["action", "finding", "summary"].map(String::from).into());
    assert_eq!(types(&["--emit", "subscriber,message"]), ["message", "subscriber"].map(String::from).into());
}

#[test]
fn every_record_has_the_fields_of_its_type() {
    let records = replay(&scenarios::demo().pcap());
    for (kind, fields) in [
        ("message", "time frame protocol code name src dst imsi"),
        ("subscriber", "imsi messages"),
        ("finding", "time id rule severity imsi text frames"),
        ("action", "time id action imsi text frames"),
        ("summary", "frames messages undecoded subscribers findings actions dropped"),
    ] {
        assert!(!records.of_type(kind).is_empty(), "no {kind}");
        for record in records.of_type(kind) {
            assert_eq!(record["version"], 1, "{record}");
            assert!(fields.split(' ').all(|field| record.get(field).is_some()), "{record}");
        }
    }
}

#[test]
fn the_same_input_gives_the_same_output_and_no_id_twice() {
    let [first, second] = [(); 2].map(|()| replay(&scenarios::demo().pcap()).all);
    assert_eq!(first, second);
    let ids: Vec<_> = first.iter().filter_map(|record| record["id"].as_str()).collect();
    assert_eq!(BTreeSet::from_iter(&ids).len(), ids.len());
}

#[test]
fn keys_and_the_text_of_an_sms_reach_no_output() {
    let mut net = Network::new();
    let mut secrets = vec![sms::TEXT.as_bytes().to_vec(), sms::submit()];
    for kind in [Attach::Combined, Attach::SmsOnly] {
        let mut ue = net.subscriber();
        ue.attach(&mut net, kind);
        ue.send_sms(&mut net);
        ue.detach(&mut net);
        ue.register(&mut net);
        secrets.push(ue.key());
    }
    let capture = temporary(net.finish().pcap());
    for format in [&["--json"][..], &[]] {
        let mut command = coretap();
        command.args(["replay", "--decipher", "--emit", "message,subscriber,finding,action,summary"]).args(format);
        let output = command.arg(capture.path()).env("CORETAP_LOG", "trace").output().unwrap();
        let all = [text(&output.stdout), text(&output.stderr)].concat().to_lowercase();
        assert!(all.contains("uplink nas transport"));
        for secret in &secrets {
            let end = &secret[secret.len() - 8..];
            assert!(!all.contains(&hex(end)) && !all.contains(&String::from_utf8_lossy(end).to_lowercase()));
        }
    }
}

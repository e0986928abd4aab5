//! How the sidecars' streams become one, and how that is shared out.

use std::collections::BTreeSet;
use std::time::Duration;

use coretap_synth::{Attach, Capture, Frame, Interface, Network, Ue, bystanders, scenarios};
use serde_json::{Value, json};

use super::server::Server;
use super::support::{
    HOSTS, Running, assert_same_decisions, correlate, cut, decisions, only, publish, publish_split, split,
};
use crate::support::{Records, replay};

pub fn scenario(engine: &str, name: &str) -> Capture {
    scenarios::of(engine).into_iter().find(|scenario| scenario.name == name).unwrap().capture
}

pub fn shifted(capture: &Capture, by: Duration) -> Capture {
    Capture { frames: capture.frames.iter().map(|frame| Frame { time: frame.time + by, ..frame.clone() }).collect() }
}

/// Those fields of the records of one type, in an order that does not depend on who wrote them.
fn sorted<'a>(outputs: impl IntoIterator<Item = &'a Records>, kind: &str, fields: &[&str]) -> Vec<String> {
    let records = outputs.into_iter().flat_map(|output| output.of_type(kind));
    let mut lines: Vec<_> =
        records.map(|it| fields.iter().map(|&field| it[field].to_string() + " ").collect()).collect();
    lines.sort();
    lines
}

/// The outputs of correlators that had their parts from the start. On a busy machine one may come late, and then
/// rightly repeats some of another's records.
fn together<const N: usize>(server: &Server) -> [Records; N] {
    let attempt = |idle| {
        let outputs = [(); N].map(|()| Running::correlator(server, &["--until-idle", idle])).map(Running::finish);
        server.forget_progress("coretap");
        let is_fair = |output: &Records| output.summary()["fleet"]["partitions"].as_u64() >= Some(32 / N as u64);
        outputs.iter().all(|output| is_fair(output) && !output.stderr.contains("rebuilding")).then_some(outputs)
    };
    ["2s", "10s", "60s"].into_iter().find_map(attempt).expect("the correlators never shared the partitions evenly")
}

#[test]
fn evidence_names_the_host_and_its_own_frame() {
    let (server, capture) = (Server::start(), scenario("voice-fallback", "bearer-mo-rar-confirmed"));
    publish_split(&server, &capture, &[]);
    let (records, whole, parts) = (correlate(&server, &[]), replay(&capture.pcap()), split(&capture));
    let redirect = json!({"action": "voice-fallback/redirect"});
    let numbers = |record: &Value| -> Vec<_> {
        record["frames"].as_array().unwrap().iter().map(|frame| frame.as_u64().unwrap() as usize - 1).collect()
    };
    let action = records.one(redirect.clone());
    let hosts = action["hosts"].as_array().unwrap().iter().map(|host| HOSTS.iter().position(|it| host == it).unwrap());
    let cited: BTreeSet<_> = hosts.clone().zip(numbers(action)).map(|(host, at)| parts[host].frames[at].time).collect();
    assert_eq!(cited, numbers(whole.one(redirect)).into_iter().map(|at| capture.frames[at].time).collect());
    assert_eq!(hosts.collect::<BTreeSet<_>>().len(), 3);
    assert!(records.matching(json!({"type": "message", "protocol": "s1ap"})).iter().all(|it| it["host"] == "access"));
}

#[test]
fn a_message_seen_at_both_ends_counts_once_though_the_clocks_differ() {
    let (server, capture) = (Server::start(), scenarios::demo());
    // Neither has a name of its own, and the second numbers its connections otherwise.
    publish(&server, &capture, &[]);
    publish(&server, &shifted(&capture.without(Interface::S6a), Duration::from_millis(700)), &[]);
    let (records, whole) = (correlate(&server, &[]), replay(&capture.pcap()));
    assert_eq!(records.summary()["messages"], whole.summary()["messages"]);
    assert_same_decisions(&whole, [&records]);
}

#[test]
fn a_request_seen_first_at_one_end_is_matched_with_an_answer_seen_first_at_the_other() {
    let (server, capture) = (Server::start(), scenario("procedure", "healthy-sms-and-call"));
    for end in 0..2 {
        // The last octet of the IPv4 source tells the two ends of most links apart.
        let is_far = |frame: &Frame| (frame.bytes[29] < frame.bytes[33]) == (end == 0);
        let delay = |frame: &Frame| Duration::from_micros(if is_far(frame) { 300 } else { 0 });
        let frames = capture.frames.iter().map(|frame| Frame { time: frame.time + delay(frame), ..frame.clone() });
        let seen = Capture { frames: frames.collect() };
        publish(&server, &if end == 0 { seen } else { seen.without(Interface::S1) }, &[]);
    }
    let (records, whole) = (correlate(&server, &[]), replay(&capture.pcap()));
    let outcomes = |records: &Records| -> Vec<_> {
        let procedures = records.summary()["procedures"].as_array().unwrap().iter();
        procedures.map(|it| ["name", "attempts", "succeeded", "unanswered"].map(|field| it[field].clone())).collect()
    };
    assert_eq!(outcomes(&records), outcomes(&whole));
    assert_eq!(records.summary()["messages"], whole.summary()["messages"]);
}

#[test]
fn three_correlators_write_each_message_and_subscriber_once() {
    let (server, capture) = (Server::start(), scenarios::demo().merged(&bystanders(20)));
    // The gateway's interfaces are tapped at both ends, of which only one knows the IMSI.
    let [access, gateway, ims] = split(&capture);
    for part in [access, ims.merged(&gateway), shifted(&gateway, Duration::from_micros(200))] {
        publish(&server, &part, &[]);
    }
    let (outputs, whole) = (together::<3>(&server), replay(&capture.pcap()));
    assert!(outputs.iter().all(|output| !output.of_type("subscriber").is_empty()));
    assert_same_decisions(&whole, &outputs);
    for (kind, fields) in [
        ("message", &["time", "name", "imsi"][..]),
        ("subscriber", &["imsi", "messages", "addresses"]),
        ("finding", &["id"]),
        ("action", &["id"]),
    ] {
        assert_eq!(sorted(&outputs, kind, fields), sorted([&whole], kind, fields), "{kind}");
    }
}

/// A call from one subscriber to another, which the callee's phone refuses.
fn refused_call(net: &mut Network, caller: &Ue, callee: &Ue) {
    let (from, proxy, to) = (caller.sip_node(), caller.nodes.pcscf, callee.sip_node());
    let via =
        |node: coretap_synth::Node| format!("Via: SIP/2.0/UDP {};branch=z9hG4bK{}\r\n", node.address, caller.imsi);
    let message = |first: &str, vias: &str| {
        let parties = format!("From: <{}>;tag=1\r\nTo: <{}>", caller.tel(), callee.tel());
        format!("{first}\r\n{vias}{parties}\r\nCall-ID: {}\r\nCSeq: 1 INVITE\r\nContent-Length: 0\r\n\r\n", caller.imsi)
    };
    let (invite, refusal) = (format!("INVITE {} SIP/2.0", callee.tel()), "SIP/2.0 500 Server Internal Error");
    let (one, two) = (via(from), via(proxy) + &via(from));
    for (from, to, first, vias) in [
        (from, proxy, &*invite, &one),
        (proxy, to, &invite, &two),
        (to, proxy, refusal, &two),
        (proxy, from, refusal, &one),
    ] {
        net.sip(from, to, message(first, vias).as_bytes());
    }
}

#[test]
fn a_call_between_the_subscribers_of_two_correlators_fails_once() {
    let mut net = Network::new();
    let mut ues = [(); 8].map(|()| net.subscriber());
    ues.iter_mut().for_each(|ue| ue.attach_for_volte(&mut net, Attach::Combined));
    ues.windows(2).for_each(|pair| refused_call(&mut net, &pair[0], &pair[1]));
    net.wait(12);
    let (server, capture) = (Server::start(), net.finish());
    publish_split(&server, &capture, &[]);
    let (outputs, whole) = (together::<2>(&server), replay(&capture.pcap()));
    assert!(outputs.iter().all(|output| !output.alerts().is_empty()));
    assert_eq!(whole.matching(json!({"rule": "procedure/failed", "cause": 500})).len(), 7);
    assert_same_decisions(&whole, &outputs);
}

#[test]
fn a_recording_from_before_the_clock_is_merged_with_what_a_running_correlator_has_analysed() {
    let (server, capture) = (Server::start(), scenario("voice-fallback", "bearer-mo-rar-confirmed"));
    let mut correlator = Running::correlator(&server, &[]);
    publish(&server, &capture.without(Interface::Rx), &[]);
    correlator.wait_for("the first is analysed", |records| !records.all.is_empty());
    publish(&server, &only(&capture, |frame| frame.interface == Interface::Rx), &[]);
    let expected = decisions([&replay(&capture.pcap())]);
    correlator.wait_for("both are", |records| expected.keys().all(|id| decisions([records]).contains_key(id)));
    assert_eq!(correlator.terminate().matching(json!({"action": "voice-fallback/redirect"})).len(), 1);
}

#[test]
fn a_batch_is_not_analysed_again_but_a_later_one_goes_on_from_it() {
    let (server, capture) = (Server::start(), scenario("voice-fallback", "bearer-mo-rar-confirmed"));
    let whole = replay(&capture.pcap());
    let invite = whole.matching(json!({"type": "message", "code": "INVITE"}))[0]["frame"].as_u64().unwrap();
    let (registration, call) = cut(&capture, capture.frames[invite as usize - 1].time);
    let batches = [registration, Capture::default(), call].map(|part| {
        publish_split(&server, &part, &[]);
        correlate(&server, &[])
    });
    assert_eq!(batches[1].all.len(), 1, "{:?}", batches[1].all);
    assert_eq!(sorted(&batches, "message", &["time", "name"]), sorted([&whole], "message", &["time", "name"]));
    assert_same_decisions(&whole, &batches);

    // One from the same time again has nothing to do with them.
    let other = scenario("procedure", "vlr-congested");
    publish_split(&server, &other, &[]);
    assert_same_decisions(&replay(&other.pcap()), [&correlate(&server, &[])]);
}

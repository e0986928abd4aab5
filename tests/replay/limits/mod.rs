//! Floods and bombs, replayed under a memory limit that they would break if nothing were shed.

mod bombs;
mod floods;

use std::io::Write;
use std::process::{Output, Stdio};

use coretap_synth::{Attach, Bytes, Capture, Frame, Network, scenarios};
use rustix::process::{Pid, Resource, Rlimit, prlimit};
use serde_json::{Value, json};

use crate::support::{Records, coretap, temporary};

const SUBSCRIBERS: u64 = 10_000;
const MEMORY: u64 = 48 << 20;

/// The capture goes in through a pipe, so the limit is in force before any of it is read.
fn run_limited(capture: &[u8]) -> Output {
    let config = temporary(format!("[limits]\nsubscribers = {SUBSCRIBERS}\n"));
    let mut command = coretap();
    command.args(["replay", "-", "--json", "--config"]).arg(config.path());
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let limit = Rlimit { current: Some(MEMORY), maximum: Some(MEMORY) };
    prlimit(Some(Pid::from_child(&child)), Resource::Data, limit).unwrap();
    let mut input = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // If the program ends early, its status says why.
        scope.spawn(move || input.write_all(capture));
        child.wait_with_output().unwrap()
    })
}

fn replay_limited(capture: &[u8]) -> Records {
    Records::of(run_limited(capture))
}

/// A caller is sent to CS and never tries it. The flood comes while that is awaited, and stops the clock.
fn amid_a_fallback(flood: impl Iterator<Item = Vec<Bytes>>, count: u64) -> Records {
    let scenario = scenarios::of("voice-fallback").into_iter().find(|scenario| scenario.name == "bearer-missing");
    let mut frames = scenario.unwrap().capture.frames;
    let last = frames.iter().rposition(|frame| frame.imsi.is_some()).unwrap();
    let time = frames[last].time;
    let flood = flood.take(count as usize).flatten().map(|bytes| Frame { time, bytes, ..Frame::default() });
    frames.splice(last + 1..last + 1, flood);
    let records = replay_limited(&Capture { frames }.pcap());
    records.one(json!({"action": "voice-fallback/redirect"}));
    for table in records.summary()["shed"].as_object().unwrap().keys() {
        let warnings = records.stderr.matches(&format!("the table of {table} is full")).count();
        assert_eq!(warnings, 1, "{table}: {}", records.stderr);
    }
    records
}

fn shed(records: &Records) -> &Value {
    &records.summary()["shed"]
}

fn finds_the_fallback_missing(records: &Records) -> bool {
    !records.matching(json!({"rule": "voice-fallback/missing"})).is_empty()
}

#[test]
fn half_open_connections_are_shed_and_withhold_nothing() {
    let records = amid_a_fallback(floods::syns(), 80_000);
    assert_eq!(*shed(&records), json!({"tcp-candidates": 80_000 - 16_384}));
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn half_open_associations_are_shed_and_withhold_nothing() {
    let records = amid_a_fallback(floods::inits(), 40_000);
    assert_eq!(*shed(&records), json!({"sctp-candidates": 40_000 - 16_384}));
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn datagrams_of_user_traffic_that_never_complete_are_shed_and_withhold_nothing() {
    let records = amid_a_fallback(floods::ip_fragments(), 3000);
    assert!(shed(&records)["ip-fragments"].as_u64() > Some(2400), "{}", shed(&records));
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn sctp_messages_that_never_complete_are_all_counted_and_withhold_nothing_on_other_links() {
    let records = amid_a_fallback(floods::sctp_fragments(), 4000);
    assert_eq!(*shed(&records), json!({"sctp-fragments": 200_000 - 65_536}));
    assert_eq!(records.summary()["undecoded"], json!({"incomplete": 200_000}));
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn endless_holes_in_one_connection_are_counted_and_withhold_nothing_on_other_links() {
    let records = amid_a_fallback(floods::holes(), 40_001);
    assert_eq!(records.summary()["gaps"], 40_000);
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn streams_that_were_reset_hold_no_memory() {
    let records = amid_a_fallback(floods::reset_streams(), 500);
    assert_eq!(*shed(&records), json!({}));
    assert!(finds_the_fallback_missing(&records));
}

#[test]
fn invented_imsis_shed_the_oldest_subscribers_and_their_findings() {
    let records = amid_a_fallback(floods::imsis(), 60_000);
    assert_eq!(records.summary()["subscribers"], 60_001);
    assert_eq!(shed(&records)["subscribers"], 60_001 - SUBSCRIBERS);
    assert!(shed(&records)["open-requests"].as_u64() >= Some(60_000 - SUBSCRIBERS / 4));
    assert!(!finds_the_fallback_missing(&records));
    assert_eq!(records.matching(json!({"rule": "procedure/unanswered"})).len(), 0);
}

#[test]
fn invented_ids_push_no_named_subscriber_out_but_withhold_what_rests_on_absence() {
    let records = amid_a_fallback(floods::ue_ids(), 70_000);
    assert_eq!(*shed(&records), json!({"nameless-subscribers": 70_000 - SUBSCRIBERS / 4}));
    assert_eq!((finds_the_fallback_missing(&records), &records.summary()["withheld"]), (false, &json!(1)));
}

#[test]
fn one_subscriber_may_make_endless_calls() {
    let records = amid_a_fallback(floods::calls_of_one("15550100"), 12_000);
    assert!(shed(&records)["calls"].as_u64() >= Some(12_000 - SUBSCRIBERS / 2), "{}", shed(&records));
    assert_eq!(records.summary()["unidentified"], 1);
    assert_eq!(records.summary()["superseded"], 12_000 - 8);
}

#[test]
fn superseded_calls_are_counted_for_a_callee_who_sends_nothing() {
    let mut net = Network::new();
    let mut callee = net.subscriber();
    callee.attach(&mut net, Attach::Plain);
    let mut frames = net.finish().frames;
    let time = frames.last().unwrap().time;
    let calls = floods::calls_of_one(&callee.msisdn).take(20).flatten();
    frames.extend(calls.map(|bytes| Frame { time, bytes, ..Frame::default() }));
    assert_eq!(replay_limited(&Capture { frames }.pcap()).summary()["superseded"], 2 * (20 - 8));
}

#[test]
fn one_subscriber_may_have_endless_bearers_and_tunnels() {
    let records = amid_a_fallback(floods::bearers_of_one(), 12_000);
    assert_eq!(records.summary()["subscribers"], 2);
    assert_eq!(records.summary()["shed"].as_object().unwrap().keys().collect::<Vec<_>>(), ["answered-requests"]);
    assert!(records.summary()["superseded"].as_u64() > Some(12_000));
}

#[test]
fn a_limit_that_is_too_small_is_refused_with_the_range() {
    let config = temporary("[limits]\nsubscribers = 5\n");
    let output = coretap().args(["check", "--config"]).arg(config.path()).output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && error.contains("from 10000 to 100000000"), "{error}");
}

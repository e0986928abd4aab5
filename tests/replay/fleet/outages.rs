//! Sidecars, correlators and servers that fall silent, die or stay away.

use std::time::{Duration, SystemTime};

use coretap_synth::wire::START;
use coretap_synth::{Attach, Capture, Interface, Network, scenarios};
use serde_json::{Value, json};

use super::merging::{scenario, shifted};
use super::server::Server;
use super::support::{
    HOSTS, Running, assert_same_decisions, correlate, cut, decisions, only, publish, split, wait_until,
};
use crate::support::{Records, replay};

/// The radio's frames until just after the redirect, and those of every other interface.
fn around_the_redirect(capture: &Capture) -> [Capture; 2] {
    let whole = replay(&capture.pcap());
    let frames = whole.one(json!({"action": "voice-fallback/redirect"}))["frames"].clone();
    let last = frames.as_array().unwrap().last().unwrap().as_u64().unwrap();
    let radio = only(capture, |frame| frame.interface == Interface::S1);
    // Long enough for the link to be heard after the redirect, which without loss would vouch for it.
    let (before, _) = cut(&radio, capture.frames[last as usize].time + Duration::from_millis(1500));
    [before, capture.without(Interface::S1)]
}

#[test]
fn a_silent_sidecar_withholds_what_rests_on_it_and_stalls_nothing_else() {
    let capture = scenario("voice-fallback", "bearer-missing");
    let (missing, whole) = (json!({"rule": "voice-fallback/missing"}), replay(&capture.pcap()));
    whole.one(missing.clone());
    let (server, [before, rest]) = (Server::start(), around_the_redirect(&capture));
    let mut silent = Running::sidecar(&server, &["--host-name", "mme"]);
    silent.feed(&before);
    server.wait_for_host("coretap", "mme");
    // A fault elsewhere, long after the silence began.
    let elsewhere = only(&scenario("procedure", "hss-silent"), |frame| frame.interface == Interface::S6a);
    publish(&server, &rest, &[]);
    publish(&server, &shifted(&elsewhere, Duration::from_secs(60)), &[]);

    let mut correlator = Running::correlator(&server, &["--max-delay", "1s"]);
    let is_from_elsewhere = |record: &Value| record["time"].as_str() > Some("2026-01-01T09:01:12");
    correlator.wait_for("the rest is analysed", |records| records.all.iter().any(is_from_elsewhere));
    let records = correlator.terminate();
    records.one(json!({"rule": "procedure/unanswered", "protocol": "diameter"}));
    records.one(json!({"action": "voice-fallback/redirect"}));
    assert!(records.matching(missing).is_empty());
    assert!(records.summary()["withheld"].as_u64() >= Some(1));
    assert!(records.stderr.contains("mme has fallen silent"), "{}", records.stderr);
}

/// The capture as if it had begun just now.
fn in_the_present(capture: &Capture) -> Capture {
    shifted(capture, SystemTime::UNIX_EPOCH.elapsed().unwrap().saturating_sub(START))
}

fn messages(records: &Records) -> u64 {
    records.summary()["messages"].as_object().unwrap().values().filter_map(|count| count.as_u64()).sum()
}

#[test]
fn a_late_sidecars_messages_are_analysed_and_blame_nobody() {
    let (server, capture) = (Server::start(), in_the_present(&scenario("procedure", "healthy-sms-and-call")));
    let [late, gateway, ims] = split(&capture);
    let mut correlator = Running::correlator(&server, &["--max-delay", "1s"]);
    let mut sidecars = HOSTS.map(|host| Running::sidecar(&server, &["--host-name", host]));
    sidecars[1].feed(&gateway.merged(&ims));
    let prompt = replay(&gateway.merged(&ims).pcap()).of_type("message").len();
    correlator.wait_for("the others are analysed", |records| records.of_type("message").len() >= prompt);
    sidecars[0].feed(&late);
    let published: u64 = sidecars.map(Running::finish).iter().map(messages).sum();
    correlator.wait_for("the late one is too", |records| records.of_type("message").len() as u64 >= published);
    let records = correlator.terminate();
    assert!(records.alerts().is_empty(), "{:?}", records.alerts());
    assert!(records.summary()["fleet"]["late"].as_u64() > Some(0), "{}", records.summary());
}

#[test]
fn the_survivor_of_two_correlators_takes_over_through_a_restart_of_the_server() {
    let (mut server, capture) = (Server::start(), scenarios::demo());
    let middle = capture.frames[capture.frames.len() / 2].time;
    let halves = split(&capture).map(|part| cut(&part, middle));
    let mut sidecars = HOSTS.map(|host| Running::sidecar(&server, &["--host-name", host]));
    for ((sidecar, (before, _)), host) in sidecars.iter_mut().zip(&halves).zip(HOSTS) {
        sidecar.feed(before);
        server.wait_for_host("coretap", host);
    }
    let mut pair = [(); 2].map(|()| Running::correlator(&server, &[]));
    for correlator in &mut pair {
        correlator.wait_for("each has its half", |records| records.stderr.contains("correlating 16 of 32"));
    }
    wait_until("they have decided something", || pair.iter().any(|it| !decisions([&it.records()]).is_empty()));

    let [doomed, mut survivor] = pair;
    let killed = doomed.kill();
    server.kill();
    sidecars.iter_mut().zip(&halves).for_each(|(sidecar, (_, after))| sidecar.feed(after));
    survivor.wait_for("the server is missed", |records| records.stderr.contains("lost the connection"));
    server.restart();
    drop(sidecars.map(Running::finish));

    let whole = replay(&capture.pcap());
    let expected = decisions([&whole]);
    survivor.wait_for("all is decided", |records| decisions([&killed, records]).len() >= expected.len());
    assert_same_decisions(&whole, [&killed, &survivor.terminate()]);
}

#[test]
fn a_full_spool_drops_live_traffic_and_both_ends_count_it() {
    let mut server = Server::start();
    server.kill();
    let mut net = Network::new();
    (0..100).for_each(|_| net.subscriber().attach(&mut net, Attach::Plain));
    let mut sidecar = Running::sidecar(&server, &["--publish-spool", "32KiB"]);
    sidecar.feed(&in_the_present(&net.finish()));
    sidecar.wait_for("the spool is full", |records| records.stderr.contains("the spool is full"));
    server.restart();
    let (sent, received) = (sidecar.finish(), correlate(&server, &[]));
    let overflow = sent.summary()["fleet"]["overflow"].as_u64().unwrap();
    assert!(overflow > 0 && messages(&received) > 0);
    assert_eq!(messages(&received) + overflow, messages(&sent));
    assert_eq!(received.summary()["fleet"]["overflow"], overflow);
    assert!(received.alerts().is_empty(), "{:?}", received.alerts());
}

#[test]
fn a_recording_waits_for_a_server_that_comes_late_however_small_its_spool() {
    let (mut server, capture) = (Server::start(), scenarios::demo());
    server.kill();
    let mut sidecar = Running::sidecar(&server, &["--publish-spool", "1KiB"]);
    sidecar.wait_for("it has tried", |records| records.stderr.contains("cannot connect"));
    std::thread::scope(|scope| {
        scope.spawn(|| sidecar.feed(&capture));
        server.restart();
    });
    assert_eq!(sidecar.finish().summary()["fleet"]["overflow"], 0);
    assert_same_decisions(&replay(&capture.pcap()), [&correlate(&server, &[])]);
}

#[test]
fn a_server_that_stays_away_fails_a_batch_clearly() {
    let mut server = Server::start();
    server.kill();
    let (url, impatient) = (server.url(), ["--nats-timeout", "1s"]);
    let sidecar = Running::start(&[&["replay", "--json", super::DEMO, "--publish", &url][..], &impatient].concat());
    let correlator = Running::start(&[&["correlate", "--from", &url, "--until-idle", "1s"][..], &impatient].concat());
    let [sidecar, correlator] = [sidecar, correlator].map(Running::end);
    assert_eq!((sidecar.0.code(), correlator.0.code()), (Some(1), Some(1)));
    assert_eq!(sidecar.1.summary()["fleet"]["unsent"], messages(&sidecar.1));
    assert!(sidecar.1.stderr.contains("messages were not published"), "{}", sidecar.1.stderr);
    assert!(correlator.1.stderr.contains(&format!("error: cannot connect to {url}")), "{}", correlator.1.stderr);
}

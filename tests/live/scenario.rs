//! Live capture and replay give one answer.

use std::collections::BTreeSet;
use std::net::IpAddr;

use coretap_ebpf_shared::Counter;
use coretap_synth::scenarios;
use etherparse::{NetSlice, SlicedPacket};
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::{Agent, Link, Report, coretap};

/// No deadline passes, however slowly the frames are sent.
const CONFIG: &str = "[voice-fallback]\nwindow = \"600s\"\n";

pub fn addresses(frame: &[u8]) -> [IpAddr; 2] {
    match SlicedPacket::from_ethernet(frame).unwrap().net {
        Some(NetSlice::Ipv4(ip)) => [ip.header().source_addr().into(), ip.header().destination_addr().into()],
        Some(NetSlice::Ipv6(ip)) => [ip.header().source_addr().into(), ip.header().destination_addr().into()],
        _ => panic!("not IP"),
    }
}

/// Actions and findings, without what depends on the time of day.
fn decisions(report: &Report) -> Vec<Value> {
    let mut records: Vec<_> =
        [report.of_type("action"), report.of_type("finding")].concat().into_iter().cloned().collect();
    for record in &mut records {
        record.as_object_mut().unwrap().retain(|key, _| !matches!(key.as_str(), "id" | "chain" | "time" | "text"));
    }
    records
}

#[test]
fn a_bearer_failure_sent_half_in_and_half_out_gives_the_same_decisions_as_its_file() {
    needs_root!();
    let scenario = scenarios::of("voice-fallback").into_iter().find(|it| it.name == "bearer-mo-rar-confirmed").unwrap();
    let [capture, config] = [scenario.capture.pcap(), CONFIG.into()].map(|content| {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        file
    });
    let mut replay = coretap();
    replay.args(["replay", "--json", "--config"]).args([config.path(), capture.path()]);
    let replayed = Report::parse(&String::from_utf8(replay.output().unwrap().stdout).unwrap(), String::new());

    let (link, frames) = (Link::with_mtu(9000), &scenario.capture.frames);
    let nodes: BTreeSet<_> = frames.iter().flat_map(|frame| addresses(&frame.bytes)).collect();
    link.near.own(nodes.iter().copied());
    link.far.own(nodes);
    let agent = Agent::start(&link.near, &format!("-i eth0 --config {}", config.path().display()));
    let ports = [link.far.port("eth0"), link.near.port("eth0")];
    for (number, frame) in frames.iter().enumerate() {
        ports[number % 2].send(&frame.bytes);
        agent.wait_for(Counter::Matched, number + 1);
    }
    let live = agent.stop();

    assert_eq!(live.summary()["messages"], replayed.summary()["messages"]);
    assert_eq!(decisions(&live), decisions(&replayed));
    let names: Vec<_> = decisions(&live).iter().map(|it| it.get("action").unwrap_or(&it["rule"]).clone()).collect();
    for expected in ["voice-fallback/redirect", "voice-fallback/confirmed"] {
        assert!(names.contains(&expected.into()), "no {expected} among {names:?}");
    }
}

//! `--evidence-dir` while capturing.

use coretap_ebpf_shared::Counter;
use coretap_synth::scenarios;

use crate::scenario::addresses;
use crate::support::{Agent, Link, Report, coretap};

#[test]
fn an_alert_gets_a_file_that_replays_to_it() {
    needs_root!();
    let scenario = scenarios::of("procedure").into_iter().find(|it| it.name == "hss-user-unknown").unwrap();
    let (link, frames, folder) = (Link::with_mtu(9000), &scenario.capture.frames, tempfile::tempdir().unwrap());
    link.near.own(frames.iter().flat_map(|frame| addresses(&frame.bytes)).collect::<std::collections::BTreeSet<_>>());
    let agent = Agent::start(&link.near, &format!("-i eth0 --evidence-dir {}", folder.path().display()));
    let port = link.near.port("eth0");
    frames.iter().for_each(|frame| port.send(&frame.bytes));
    agent.wait_for(Counter::Matched, frames.len());
    let live = agent.stop();

    let alerts = live.of_type("finding");
    assert!(!alerts.is_empty());
    for alert in alerts {
        let mut files = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        let file = files.find(|file| file.to_str().unwrap().contains(alert["id"].as_str().unwrap())).unwrap();
        let output = coretap().args(["replay", "--json"]).arg(file).output().unwrap();
        let again = Report::parse(&String::from_utf8(output.stdout).unwrap(), String::new());
        assert!(again.of_type("finding").iter().any(|finding| finding["id"] == alert["id"]), "{alert}");
    }
}

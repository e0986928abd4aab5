//! Sidecars on three hosts, and a correlator on a fourth with the NATS server.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command};

use coretap_ebpf_shared::Counter;
use coretap_synth::{Interface, scenarios};
use serde_json::Value;
use tempfile::TempDir;

use crate::scenario::addresses;
use crate::support::{Agent, Host, Link, Report, coretap, sys, wait_until};

const HOSTS: [&str; 3] = ["mme", "gateway", "pcscf"];
/// No deadline passes, however slowly the frames are sent.
const CONFIG: &str = "[voice-fallback]\nwindow = \"600s\"\n[procedure]\nwindow = \"600s\"\n";

struct Process(Child);

impl Process {
    /// Its output and its log go to files of that name.
    fn start(host: &Host, command: &mut Command, folder: &Path, name: &str) -> Self {
        let [output, log] = ["out", "log"].map(|kind| File::create(folder.join(name).with_extension(kind)).unwrap());
        command.current_dir(folder).stdout(output).stderr(log);
        Self(host.enter(|| command.spawn()).unwrap_or_else(|error| panic!("cannot start {name}: {error}")))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // The correlator has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn host_of(interface: Interface) -> usize {
    use Interface::*;
    match interface {
        S1 | S6a | S11 | Sgs => 0,
        S5 | Gx | Gy | N3 | N4 => 1,
        _ => 2,
    }
}

/// Actions and findings, without what depends on the time of day or the tap.
fn decisions(report: &Report) -> Vec<Value> {
    let mut records: Vec<_> = report.records.iter().filter(|it| it.get("id").is_some()).cloned().collect();
    for record in &mut records {
        let varies = |key: &str| matches!(key, "id" | "time" | "text" | "frames" | "hosts" | "chain");
        record.as_object_mut().unwrap().retain(|key, _| !varies(key));
    }
    records
}

#[test]
fn three_sidecars_that_each_see_a_part_give_the_decisions_of_the_whole() {
    needs_root!();
    let scenario = scenarios::of("voice-fallback").into_iter().find(|it| it.name == "bearer-mo-rar-confirmed").unwrap();
    let (folder, frames) = (TempDir::new().unwrap(), &scenario.capture.frames);
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("input.pcap"), scenario.capture.pcap()).unwrap();
    fs::write(folder.path().join("config.toml"), CONFIG).unwrap();
    let policy = ["--json", "--config", "config.toml"];
    let replayed = coretap().args(["replay", "input.pcap"]).args(policy).current_dir(&folder).output().unwrap();
    let replayed = Report::parse(&String::from_utf8(replayed.stdout).unwrap(), String::new());

    let (centre, links) = (Host::new(), HOSTS.map(|_| Link::with_mtu(9000)));
    let program = Some("/usr/sbin/nats-server").filter(|path| Path::new(path).exists()).unwrap_or("nats-server");
    let _server =
        Process::start(&centre, Command::new(program).args(["-js", "-sd", "."]), folder.path(), "nats-server");
    let nodes: BTreeSet<_> = frames.iter().flat_map(|frame| addresses(&frame.bytes)).collect();
    let sidecars = [0, 1, 2].map(|place| {
        let Link { near, far } = &links[place];
        near.own(nodes.iter().copied());
        far.own(nodes.iter().copied());
        let network = format!("198.18.{place}");
        centre.ip(&format!("link add to{place} type veth peer name management netns {}", near.namespace()));
        centre.ip(&format!("address add {network}.1/24 dev to{place}\nlink set to{place} up"));
        near.ip(&format!("address add {network}.2/24 dev management\nlink set management up"));
        Agent::start(near, &format!("-i eth0 --publish nats://{network}.1:4222 --host-name {}", HOSTS[place]))
    });
    let mut correlate = coretap();
    correlate.args(["correlate", "--from", "nats://127.0.0.1:4222", "--max-delay", "1h"]).args(policy);
    correlate.args(["--emit", "message,finding,action,summary"]);
    let mut correlator = Process::start(&centre, &mut correlate, folder.path(), "correlator");
    let report = || Report::parse(&read("correlator.out"), read("correlator.log"));
    wait_until("every sidecar has joined", || {
        HOSTS.iter().all(|host| report().log.contains(&format!("{host} has joined")))
    });

    let (ports, mut sent) = (links.each_ref().map(|link| link.far.port("eth0")), [0; 3]);
    for frame in frames {
        let place = host_of(frame.interface);
        ports[place].send(&frame.bytes);
        sent[place] += 1;
        sidecars[place].wait_for(Counter::Matched, sent[place]);
    }
    // The sidecars are still running, so it is their heartbeats that let the merge go on.
    let messages: u64 = replayed.summary()["messages"].as_object().unwrap().values().filter_map(Value::as_u64).sum();
    wait_until("every message is analysed", || report().of_type("message").len() as u64 >= messages);
    sys::signal(&correlator.0, libc::SIGTERM);
    assert!(correlator.0.wait().unwrap().success(), "{}", report().log);

    let correlated = report();
    assert_eq!(correlated.summary()["messages"], replayed.summary()["messages"]);
    assert_eq!(decisions(&correlated), decisions(&replayed));
    let redirect = correlated.of_type("action")[0];
    assert_eq!(redirect["action"], "voice-fallback/redirect");
    assert!(["mme", "pcscf"].iter().all(|&host| redirect["hosts"].as_array().unwrap().contains(&host.into())));
    for alone in sidecars.map(Agent::stop) {
        assert!(alone.of_type("action").is_empty(), "one host sees enough by itself");
        assert_eq!(alone.summary()["fleet"]["unsent"], 0);
    }
}

//! Every scenario, split by interface among three sidecars, gives the decisions of the unsplit capture.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;

use coretap_synth::{Scenario, scenarios};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::server::Server;
use super::support::{HOSTS, Running, correlate, cut, decisions, differences, publish_split, split};
use crate::support::{Records, replay_with, temporary};

/// Most of their time is spent waiting.
const AT_ONCE: usize = 40;

/// A scenario in a fleet of its own.
struct Case {
    scenario: Scenario,
    fleet: String,
    config: NamedTempFile,
    expected: BTreeMap<String, Value>,
}

impl Case {
    fn new(scenario: Scenario) -> Self {
        let config = temporary(scenario.config.as_deref().unwrap_or_default());
        let expected =
            decisions([&replay_with(&scenario.capture.pcap(), &["--config", config.path().to_str().unwrap()])]);
        Self { fleet: format!("{}-{}", scenario.engine, scenario.name), scenario, config, expected }
    }

    fn flags<'a>(&'a self, more: &[&'a str]) -> Vec<&'a str> {
        [&["--fleet", &self.fleet, "--config", self.config.path().to_str().unwrap()], more].concat()
    }

    fn faults(&self, how: &str, outputs: &[Records]) -> Vec<String> {
        let faults = differences(&self.expected, &decisions(outputs));
        faults.into_iter().map(|fault| format!("{}, {how}: {fault}", self.fleet)).collect()
    }
}

fn in_parallel<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let items = Mutex::new(items.into_iter());
    let worker = || std::iter::from_fn(|| items.lock().unwrap().next()).map(&work).collect::<Vec<_>>();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..AT_ONCE).map(|_| scope.spawn(worker)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

#[test]
fn split_scenarios_decide_alike_with_one_correlator_and_with_two() {
    let server = Server::start();
    let outcomes = in_parallel(scenarios::all(), |scenario| {
        let case = Case::new(scenario);
        publish_split(&server, &case.scenario.capture, &case.flags(&[]));
        let alone = case.faults("one correlator", &[correlate(&server, &case.flags(&[]))]);
        server.forget_progress(&case.fleet);
        let pair = [(); 2].map(|()| Running::correlator(&server, &case.flags(&["--until-idle", "1s"])));
        let pair = pair.map(Running::finish);
        let has_shared = pair.iter().all(|output| output.summary()["fleet"]["partitions"] == 16);
        ([alone, case.faults("two correlators", &pair)].concat(), has_shared)
    });
    assert!(outcomes.iter().any(|(_, has_shared)| *has_shared), "two correlators never shared the work");
    let faults: Vec<_> = outcomes.into_iter().flat_map(|(faults, _)| faults).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn split_scenarios_decide_alike_when_the_correlator_and_the_server_are_killed_midway() {
    let mut server = Server::start();
    let begun = in_parallel(scenarios::all(), |scenario| {
        let case = Case::new(scenario);
        let capture = &case.scenario.capture;
        let own: Vec<_> = capture.frames.iter().filter(|frame| frame.imsi.is_some()).collect();
        let middle = own.get(own.len() / 2).copied().unwrap_or(&capture.frames[capture.frames.len() / 2]).time;
        let mut sidecars = Vec::new();
        for (host, part) in HOSTS.into_iter().zip(split(capture)) {
            let (before, after) = cut(&part, middle);
            let mut sidecar = Running::sidecar(&server, &case.flags(&["--host-name", host]));
            sidecar.feed(&before);
            if !before.frames.is_empty() {
                server.wait_for_host(&case.fleet, host);
            }
            sidecars.push((sidecar, after));
        }
        let mut correlator = Running::correlator(&server, &case.flags(&[]));
        correlator.wait_for("it has analysed something", |records| !records.all.is_empty());
        (correlator.kill(), sidecars, case)
    });

    server.kill();
    let fed = in_parallel(begun, |(killed, mut sidecars, case)| {
        sidecars.iter_mut().for_each(|(sidecar, after)| sidecar.feed(after));
        (killed, sidecars, case)
    });
    server.restart();

    let faults = in_parallel(fed, |(killed, sidecars, case)| {
        sidecars.into_iter().for_each(|(sidecar, _)| drop(sidecar.finish()));
        case.faults("killed", &[killed, correlate(&server, &case.flags(&[]))])
    });
    assert!(faults.concat().is_empty(), "{}", faults.concat().join("\n"));
}

//! An agent on a link, and a synthetic network whose frames are sent to it.

use std::collections::BTreeSet;
use std::fs;
use std::net::{IpAddr, Ipv4Addr};

use coretap_synth::wire::ETHERNET_HEADER;
use coretap_synth::{Attach, Network, Ue};
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::{Agent, Link, NEAR, Report, wait_until};

pub struct Tap {
    pub agent: Agent,
    pub link: Link,
    /// The near host is its P-CSCF, and the far host is everything else.
    pub net: Network,
    _config: NamedTempFile,
}

impl Tap {
    pub fn start(link: Link, flags: &str, config: &str) -> Self {
        let file = NamedTempFile::new().unwrap();
        fs::write(&file, config).unwrap();
        link.near.ip("route add default dev eth0");
        let agent = Agent::start(&link.near, format!("-i eth0 --config {} {flags}", file.path().display()).trim_end());
        let mut net = Network::new();
        net.nodes.pcscf = net.nodes.pcscf.at(NEAR);
        Self { agent, link, net, _config: file }
    }

    /// A subscriber who may fall back.
    pub fn subscriber(&mut self) -> Ue {
        let ue = self.net.subscriber();
        self.attach(ue)
    }

    pub fn attach(&mut self, mut ue: Ue) -> Ue {
        self.play(|net| ue.attach_for_volte(net, Attach::Combined));
        ue
    }

    /// Sends what `steps` makes. The frames have another MAC address than the near host, so only the agent reads them.
    pub fn play<T>(&mut self, steps: impl FnOnce(&mut Network) -> T) -> T {
        let result = steps(&mut self.net);
        let frames = std::mem::take(&mut self.net.capture.frames);
        let addresses = frames.iter().flat_map(|frame| frame.bytes[ETHERNET_HEADER + 12..][..8].as_chunks::<4>().0);
        let addresses: BTreeSet<_> = addresses.map(|&octets| Ipv4Addr::from(octets)).collect();
        self.link.far.own(addresses.into_iter().filter(|&address| address != NEAR).map(IpAddr::from));
        // On a thread of its own, since a port ties its thread, and what that starts later, to one CPU.
        let far = &self.link.far;
        far.enter(|| {
            let port = far.port("eth0");
            frames.iter().for_each(|frame| port.send(&frame.bytes));
        });
        result
    }

    /// Waits for a record that has every field of `pattern`.
    #[track_caller]
    pub fn wait_for(&self, pattern: Value) -> Value {
        let matches = |record: &Value| pattern.as_object().unwrap().iter().all(|(key, value)| record[key] == *value);
        let mut found = None;
        wait_until(&format!("a record matches {pattern}"), || {
            found = self.agent.report().records.into_iter().find(matches);
            found.is_some()
        });
        found.unwrap()
    }

    /// The log's line on the redirect of this call, from the outcome on.
    pub fn logged(&self, call_id: &str) -> Option<String> {
        let report = self.agent.report();
        let action = report.of_type("action").into_iter().find(|action| action["call_id"] == call_id)?;
        let start = format!("enforce {}: ", action["id"].as_str().unwrap());
        Some(report.log.split_once(&start)?.1.split_once('\n')?.0.into())
    }

    /// Waits for that line, which must hold `words`.
    #[track_caller]
    pub fn expect(&self, call_id: &str, words: &str) {
        wait_until(&format!("the log tells of {call_id}"), || self.logged(call_id).is_some());
        let line = self.logged(call_id).unwrap();
        assert!(line.contains(words), "{line}");
    }

    /// Stops the agent, which must have counted these outcomes and no others.
    #[track_caller]
    pub fn finish(self, counts: &[&str]) -> Report {
        let report = self.agent.stop();
        let counted = report.log.lines().find_map(|line| line.strip_prefix("coretap: enforcement: ")).unwrap_or("");
        let counted: Vec<_> = counted.split_terminator(", ").filter(|count| !count.starts_with("0 ")).collect();
        assert_eq!(counted, counts, "{}", report.log);
        for (count, outcome) in counts.iter().filter_map(|count| count.split_once(' ')) {
            assert_eq!(report.summary()["enforcement"][outcome].to_string(), count);
        }
        report
    }
}

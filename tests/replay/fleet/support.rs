//! Splits captures among hosts, and runs sidecars and correlators.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use coretap_synth::{Capture, Frame, Interface};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::server::Server;
use crate::support::{Records, coretap, replay_with};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);
pub const POLL: Duration = Duration::from_millis(50);
pub const HOSTS: [&str; 3] = ["access", "gateway", "ims"];
pub const EVERYTHING: [&str; 3] = ["--json", "--emit", "message,subscriber,finding,action,summary"];
pub const BATCH: [&str; 2] = ["--until-idle", "300ms"];
/// A busy machine must not make a sidecar look silent, or the server gone.
pub const PATIENT: [&str; 4] = ["--max-delay", "1h", "--nats-timeout", "180s"];

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(POLL);
    }
}

pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

pub fn only(capture: &Capture, is_wanted: impl Fn(&Frame) -> bool) -> Capture {
    Capture { frames: capture.frames.iter().filter(|frame| is_wanted(frame)).cloned().collect() }
}

/// By `HOSTS`. Only the gateway's PFCP and the IMS's Rx lack an IMSI, and the radio is apart from the HSS.
pub fn split(capture: &Capture) -> [Capture; 3] {
    use Interface::*;
    let host = |interface| match interface {
        S1 | N2 | N26 | Sgs | Other => 0,
        S5 | Gx | Gy | N3 | N4 | Rx => 1,
        S6a | S11 | Sgd | Cx | Sh | Gm | Mw | N11 | Sbi => 2,
    };
    [0, 1, 2].map(|place| only(capture, |frame| host(frame.interface) == place))
}

/// Those before `time`, and the rest.
pub fn cut(capture: &Capture, time: Duration) -> (Capture, Capture) {
    (only(capture, |frame| frame.time < time), only(capture, |frame| frame.time >= time))
}

pub fn publish(server: &Server, capture: &Capture, flags: &[&str]) -> Records {
    replay_with(&capture.pcap(), &[&["--publish", &server.url(), "--nats-timeout", "180s"], flags].concat())
}

pub fn publish_split(server: &Server, capture: &Capture, flags: &[&str]) {
    for (host, part) in HOSTS.into_iter().zip(split(capture)) {
        publish(server, &part, &[&["--host-name", host], flags].concat());
    }
}

pub fn correlate(server: &Server, flags: &[&str]) -> Records {
    Running::correlator(server, &[&BATCH, flags].concat()).finish()
}

/// Findings and actions by id, without the evidence, whose numbers are each host's own.
pub fn decisions<'a>(outputs: impl IntoIterator<Item = &'a Records>) -> BTreeMap<String, Value> {
    let records = outputs.into_iter().flat_map(|output| &output.all).filter(|record| record.get("id").is_some());
    let entry = |record: &Value| {
        let mut record = record.clone();
        record.as_object_mut().unwrap().retain(|key, _| !matches!(key.as_str(), "frames" | "hosts"));
        (record["id"].to_string(), record)
    };
    records.map(entry).collect()
}

/// What one has and the other lacks.
pub fn differences(expected: &BTreeMap<String, Value>, got: &BTreeMap<String, Value>) -> Vec<String> {
    let missing =
        expected.iter().filter(|&(id, record)| got.get(id) != Some(record)).map(|it| format!("missing {}", it.1));
    let extra = got.iter().filter(|&(id, record)| expected.get(id) != Some(record)).map(|it| format!("extra {}", it.1));
    missing.chain(extra).collect()
}

#[track_caller]
pub fn assert_same_decisions<'a>(expected: &Records, outputs: impl IntoIterator<Item = &'a Records>) {
    let (expected, got) = (decisions([expected]), decisions(outputs));
    assert!(!expected.is_empty(), "the capture gives no decision to compare");
    assert!(expected == got, "{}", differences(&expected, &got).join("\n"));
}

/// A sidecar or a correlator that does not outlive its test.
pub struct Running {
    process: Child,
    output: NamedTempFile,
    log: NamedTempFile,
}

impl Running {
    pub fn start(arguments: &[&str]) -> Self {
        let (output, log) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let mut command = coretap();
        command.args(arguments).stdin(Stdio::piped()).stdout(output.reopen().unwrap()).stderr(log.reopen().unwrap());
        Self { process: command.spawn().unwrap(), output, log }
    }

    pub fn correlator(server: &Server, flags: &[&str]) -> Self {
        let patient = if flags.contains(&"--max-delay") { &PATIENT[2..] } else { &PATIENT };
        Self::start(&[&["correlate", "--from", &server.url()], &EVERYTHING[..], patient, flags].concat())
    }

    /// It reads its capture from `feed`.
    pub fn sidecar(server: &Server, flags: &[&str]) -> Self {
        let mut sidecar =
            Self::start(&[&["replay", "-", "--json", "--publish", &server.url()], &PATIENT[2..], flags].concat());
        sidecar.process.stdin.as_mut().unwrap().write_all(&Capture::pcap_header()).unwrap();
        sidecar
    }

    pub fn feed(&mut self, capture: &Capture) {
        let mut records = Vec::new();
        capture.write_records(&mut records).unwrap();
        self.process.stdin.as_mut().unwrap().write_all(&records).unwrap();
    }

    /// What it has written so far, less a last line that is not complete.
    pub fn records(&self) -> Records {
        let output = fs::read_to_string(&self.output).unwrap();
        let lines = output.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        let all = lines.map(|line| serde_json::from_str(line).unwrap()).collect();
        Records { all, stderr: fs::read_to_string(&self.log).unwrap() }
    }

    #[track_caller]
    pub fn wait_for(&mut self, what: &str, condition: impl Fn(&Records) -> bool) {
        wait_until(what, || {
            assert_eq!(self.process.try_wait().unwrap(), None, "{}", self.records().stderr);
            condition(&self.records())
        });
    }

    /// Ends its input, and waits for it to end.
    pub fn end(mut self) -> (ExitStatus, Records) {
        drop(self.process.stdin.take());
        wait_until("coretap ends", || self.process.try_wait().unwrap().is_some());
        (self.process.wait().unwrap(), self.records())
    }

    #[track_caller]
    pub fn finish(self) -> Records {
        let (status, records) = self.end();
        assert!(status.success(), "{status}: {}", records.stderr);
        records
    }

    pub fn terminate(self) -> Records {
        let process = rustix::process::Pid::from_child(&self.process);
        rustix::process::kill_process(process, rustix::process::Signal::TERM).unwrap();
        self.finish()
    }

    pub fn kill(mut self) -> Records {
        self.process.kill().unwrap();
        self.end().1
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Most have ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

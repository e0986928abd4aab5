//! A running coretap or tcpdump.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Lines};
use std::process::{ChildStderr, Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use serde_json::Value;

use super::traffic::FILTER;
use crate::bench::process::{Running, Summary};
use crate::bench::{Bench, sys};
use crate::shell;

/// tcpdump is handed a block that is not full only after a second.
const LAST_BLOCK: Duration = Duration::from_millis(2100);

#[derive(Clone, Copy, Debug)]
pub enum Tool {
    Coretap,
    /// XDP on a veth slows the sender down, and TC hardly does.
    CoretapOnTc,
    CoretapPolling,
    Tcpdump,
}

/// What coretap writes, each line with the time at which it was read.
type Records = Vec<(Timestamp, String)>;

pub struct Tap {
    pub process: Running,
    log: Lines<BufReader<ChildStderr>>,
    records: Option<JoinHandle<io::Result<Records>>>,
}

impl Tap {
    /// Returns once it is capturing. Each tool has a buffer of 16 MiB.
    pub fn start(tool: Tool, bench: &Bench) -> anyhow::Result<Self> {
        let (mut command, ready) = match tool {
            Tool::Coretap | Tool::CoretapOnTc | Tool::CoretapPolling => (Command::new(&bench.agent), "capturing on"),
            Tool::Tcpdump => (Command::new(shell::locate("tcpdump")?), "listening on"),
        };
        let run = ["run", "-i", "tapped", "--json"];
        match tool {
            Tool::Coretap => command.args(run).stdout(Stdio::piped()),
            Tool::CoretapOnTc => command.args(run).args(["--attach", "tc"]).stdout(Stdio::piped()),
            Tool::CoretapPolling => command.args(run).arg("--busy-poll").stdout(Stdio::piped()),
            Tool::Tcpdump => command
                .args(["-i", "tapped", "-n", "-B", "16384", "-w", "-", FILTER])
                .stdout(File::create(bench.folder.join("live.pcap"))?),
        };
        let mut process = Running::start(command.stderr(Stdio::piped()))?;
        let mut log = BufReader::new(process.0.stderr.take().context("no log")?).lines();
        let line = log.next().transpose()?.unwrap_or_default();
        ensure!(line.contains(ready), "{tool:?} did not start: {line}");
        let records = process.0.stdout.take().map(|output| {
            let lines = BufReader::new(output).lines();
            thread::spawn(|| lines.map(|line| line.map(|line| (Timestamp::now(), line))).collect())
        });
        Ok(Self { process, log, records })
    }

    /// How many frames it captured, and how long after its frame each action could be read.
    pub fn stop(self) -> anyhow::Result<(u64, Vec<Duration>)> {
        let Some(records) = self.records else {
            thread::sleep(LAST_BLOCK);
            sys::interrupt(&self.process.0)?;
            let mut lines = self.log.map_while(Result::ok);
            let captured = lines.find_map(|line| line.strip_suffix(" packets captured")?.parse().ok());
            return Ok((captured.context("tcpdump gave no count")?, Vec::new()));
        };
        sys::interrupt(&self.process.0)?;
        let (records, mut delays) = (records.join().expect("no panic")?, Vec::new());
        for (read, line) in &records {
            let record: Value = serde_json::from_str(line)?;
            if record["type"] == "action" {
                // A record's time is that at which the kernel saw the deciding frame.
                let seen: Timestamp = record["time"].as_str().context("an action has no time")?.parse()?;
                delays.push(read.duration_since(seen).unsigned_abs());
            }
        }
        Ok((Summary::of(records.last().map_or("", |(_, line)| line))?.get("frames"), delays))
    }
}

//! A running `coretap run`, and a view of its maps.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};

use aya::maps::{Map, MapData, MapInfo, PerCpuArray, RingBuf};
use coretap_ebpf_shared::{Counter, RecordHeader};
use serde_json::Value;
use tempfile::NamedTempFile;

use super::{Host, sys, wait_until};

pub fn coretap() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coretap"));
    command.env_remove("CORETAP_LOG");
    command
}

pub struct Agent {
    process: Child,
    output: NamedTempFile,
    log: NamedTempFile,
    counters: Option<PerCpuArray<MapData, u64>>,
}

impl Agent {
    /// Returns once it is capturing.
    pub fn start(host: &Host, flags: &str) -> Self {
        Self::start_as(&mut coretap(), host, flags)
    }

    pub fn start_as(command: &mut Command, host: &Host, flags: &str) -> Self {
        let (output, log) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        command.args(["run", "--json", "--emit", "message,finding,action,summary"]).args(flags.split(' '));
        command.stdout(output.reopen().unwrap()).stderr(log.reopen().unwrap());
        let mut agent = Self { process: host.enter(|| command.spawn().unwrap()), output, log, counters: None };
        wait_until("the agent captures", || {
            assert_eq!(agent.process.try_wait().unwrap(), None, "{}", agent.log());
            agent.log().contains("capturing on")
        });
        agent.counters = Some(Map::PerCpuArray(agent.map("COUNTERS")).try_into().unwrap());
        agent
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn signal(&self, signal: libc::c_int) {
        sys::signal(&self.process, signal);
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// What it has written so far.
    pub fn report(&self) -> Report {
        Report::parse(&fs::read_to_string(&self.output).unwrap(), self.log())
    }

    fn map(&self, name: &str) -> MapData {
        let files = fs::read_dir(format!("/proc/{}/fdinfo", self.process.id())).unwrap();
        let info: String = files.filter_map(|file| fs::read_to_string(file.ok()?.path()).ok()).collect();
        let mut ids = info.lines().filter_map(|line| line.strip_prefix("map_id:")?.trim().parse().ok());
        MapData::from_id(ids.find(|&id| MapInfo::from_id(id).unwrap().name_as_str() == Some(name)).unwrap()).unwrap()
    }

    pub fn count(&self, counter: Counter) -> u64 {
        self.counters.as_ref().unwrap().get(&(counter as u32), 0).unwrap().iter().sum()
    }

    #[track_caller]
    pub fn wait_for(&self, counter: Counter, count: usize) {
        wait_until(&format!("{counter:?} is {count}"), || self.count(counter) >= count as u64);
    }

    /// Waits for the messages to be written, which must not take until the end.
    #[track_caller]
    pub fn wait_for_messages(&self, count: usize) {
        wait_until(&format!("{count} messages are written"), || self.report().of_type("message").len() >= count);
    }

    pub fn pause(&self) {
        sys::signal(&self.process, libc::SIGSTOP);
        let status = format!("/proc/{}/status", self.process.id());
        wait_until("the agent is stopped", || fs::read_to_string(&status).unwrap().contains("T (stopped)"));
    }

    pub fn resume(&self) {
        sys::signal(&self.process, libc::SIGCONT);
    }

    /// Pauses the agent for good, and reads its ring in its place.
    pub fn take_ring(&self) -> Ring {
        self.pause();
        Ring(Map::RingBuf(self.map("FRAMES")).try_into().unwrap())
    }

    pub fn stop(self) -> Report {
        self.stop_with(libc::SIGTERM)
    }

    pub fn stop_with(mut self, signal: libc::c_int) -> Report {
        sys::signal(&self.process, signal);
        self.resume();
        wait_until("the agent ends", || self.process.try_wait().unwrap().is_some());
        assert!(self.process.wait().unwrap().success(), "{}", self.log());
        self.report()
    }

    pub fn kill(mut self) {
        self.process.kill().unwrap();
        assert_eq!(self.process.wait().unwrap().signal(), Some(libc::SIGKILL));
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        // Most have ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Ring(RingBuf<MapData>);

impl Ring {
    /// The next frame, which must be whole.
    #[track_caller]
    pub fn next(&mut self) -> Vec<u8> {
        let mut record = None;
        wait_until("a frame is shipped", || {
            record = self.0.next().map(|record| record.to_vec());
            record.is_some()
        });
        let record = record.unwrap();
        let (header, frame) = RecordHeader::split(&record).unwrap();
        assert_eq!(frame.len(), header.wire_length as usize);
        frame.to_vec()
    }
}

pub struct Report {
    pub records: Vec<Value>,
    pub log: String,
}

impl Report {
    /// Leaves out a last line that is not complete yet.
    pub fn parse(output: &str, log: String) -> Self {
        let lines = output.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        Self { records: lines.map(|line| serde_json::from_str(line).unwrap()).collect(), log }
    }

    pub fn of_type(&self, kind: &str) -> Vec<&Value> {
        self.records.iter().filter(|record| record["type"] == kind).collect()
    }

    pub fn summary(&self) -> &Value {
        self.of_type("summary")[0]
    }
}

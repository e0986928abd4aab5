//! The programs that are measured, and what they use.

use std::fs;
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use serde_json::Value;

use super::table::figure;
use super::{Bench, sys};
use crate::shell;

#[derive(Clone, Copy)]
pub struct Usage {
    /// Seconds of user and system time.
    pub cpu: f64,
    /// The most bytes that were resident.
    pub memory: f64,
}

impl Usage {
    pub fn time(self) -> String {
        format!("{} s", figure(self.cpu))
    }

    pub fn mebibytes(self) -> String {
        format!("{} MiB", figure(self.memory / f64::from(1 << 20)))
    }
}

impl Bench {
    /// Runs a command to its end, with its output going to a file, and gives that too.
    pub fn measure(&self, command: &Command) -> anyhow::Result<(Usage, String)> {
        let [memory, output] = ["memory", "output"].map(|name| self.folder.join(name));
        // A direct child would count this program's memory as its own.
        let mut time = Command::new(shell::locate("time")?);
        time.args(["--format=%M", "--output"]).arg(&memory).arg(command.get_program()).args(command.get_args());
        let before = sys::cpu_of_children();
        let ended = time.stdout(fs::File::create(&output)?).output()?;
        let cpu = (sys::cpu_of_children() - before).as_secs_f64();
        let log = String::from_utf8_lossy(&ended.stderr);
        ensure!(ended.status.success(), "{} failed: {}", command.get_program().display(), log.trim());
        let memory = 1024.0 * fs::read_to_string(memory)?.trim().parse::<f64>()?;
        Ok((Usage { cpu, memory }, String::from_utf8_lossy(&fs::read(output)?).into_owned()))
    }
}

/// The last of coretap's records.
pub struct Summary(pub Value);

impl Summary {
    pub fn of(output: &str) -> anyhow::Result<Self> {
        Ok(Self(serde_json::from_str(output.lines().last().context("coretap wrote no summary")?)?))
    }

    pub fn get(&self, name: &str) -> u64 {
        self.0[name].as_u64().unwrap_or_default()
    }

    pub fn messages(&self) -> u64 {
        self.0["messages"].as_object().into_iter().flatten().filter_map(|(_, count)| count.as_u64()).sum()
    }

    /// A fast run that skipped its work would prove nothing.
    pub fn check(&self, frames: u64, subscribers: u32) -> anyhow::Result<()> {
        let all_read =
            self.get("frames") == frames && self.0["undecoded"].as_object().is_some_and(|why| why.is_empty());
        let all_known = self.get("subscribers") == u64::from(subscribers);
        ensure!(all_read && all_known, "expected {frames} frames of {subscribers} subscribers, not {}", self.0);
        Ok(())
    }
}

/// A child that does not outlive an error.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> anyhow::Result<Self> {
        command.spawn().map(Self).with_context(|| format!("cannot start {}", command.get_program().display()))
    }

    /// Its seconds of CPU time, once it has done all that it was given.
    pub fn settle(&self) -> anyhow::Result<f64> {
        const QUIET: Duration = Duration::from_millis(50);
        let (started, mut used) = (Instant::now(), sys::cpu_of(&self.0)?);
        loop {
            thread::sleep(QUIET);
            let before = std::mem::replace(&mut used, sys::cpu_of(&self.0)?);
            if used - before < QUIET / 100 && self.status("State")?.starts_with('S') {
                return Ok(used.as_secs_f64());
            }
            ensure!(started.elapsed() < Duration::from_secs(60), "a process is still busy a minute after its input");
        }
    }

    /// The most bytes that have been resident.
    pub fn memory(&self) -> anyhow::Result<f64> {
        Ok(1024.0 * self.status("VmHWM")?.trim_end_matches(" kB").parse::<f64>()?)
    }

    fn status(&self, name: &str) -> anyhow::Result<String> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let value = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        Ok(value.context("the process has ended")?.trim().to_owned())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // It has usually ended by itself.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

//! Replay, beside tshark.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, ensure};
use coretap_synth::{BUSY, Load};

use super::process::{Summary, Usage};
use super::table::{Row, Target, count, figure};
use super::{Bench, repeat};
use crate::packages::{self, TCPDUMP, TIME, TSHARK};
use crate::shell::{self, announce};

const LEAST_FRAMES: u64 = 1_000_000;
const TIMES_TSHARK: f64 = 50.0;

/// Large writes leave a file in the page cache as reading it from disk would: in large pieces.
const WRITE_SIZE: usize = 1 << 20;

/// The short runs are repeated, and the median counts. tshark's is long enough to even itself out.
const RUNS: usize = 5;

pub fn synthetic(bench: &Bench) -> anyhow::Result<Vec<Row>> {
    const SUBSCRIBERS: u32 = 10_000;
    let (file, frames) = bench.write_load("synthetic", SUBSCRIBERS, 2, BUSY)?;
    let (rows, summary) = compare(bench, "synthetic", &file, frames)?;
    summary.check(frames, SUBSCRIBERS).map(|()| rows)
}

pub fn real(bench: &Bench, folder: &Path) -> anyhow::Result<Vec<Row>> {
    let file = bench.folder.join("real.pcap");
    let frames = repeat::write(folder, LEAST_FRAMES, &mut BufWriter::with_capacity(WRITE_SIZE, File::create(&file)?))?;
    Ok(compare(bench, "real", &file, frames)?.0)
}

fn compare(bench: &Bench, load: &str, file: &Path, frames: u64) -> anyhow::Result<(Vec<Row>, Summary)> {
    packages::require(&[TCPDUMP, TIME, TSHARK])?;
    announce(format_args!("replaying the {load} load"));
    let (before, summary) = coretap(bench, file, frames)?;
    let (copy, _) =
        median(bench, Command::new(shell::locate("tcpdump")?).arg("-r").arg(file).args(["-w", "/dev/null"]))?;
    let theirs = tshark(bench, file, frames)?;
    // A shared machine changes its pace within the minute that tshark takes.
    let (after, _) = coretap(bench, file, frames)?;
    let ours = Usage { cpu: before.cpu.midpoint(after.cpu), ..before };
    let (messages, megabytes) = (count(summary.messages()), file.metadata()?.len() / 1_000_000);
    let work = format!("Replay, {load}: {} frames, {messages} messages, {megabytes} MB", count(frames));
    let rows = vec![
        Row::new(work, format!("{}, {}", ours.time(), ours.mebibytes()))
            .beside(format!("tshark {}, {}", theirs.time(), theirs.mebibytes()))
            .result(theirs.cpu / ours.cpu, "× less")
            .target(Target::AtLeast(TIMES_TSHARK)),
        Row::new("The same, beside a plain copy", format!("{} frames/s", figure(frames as f64 / ours.cpu)))
            .beside(format!("tcpdump {}", copy.time()))
            .result(ours.cpu / copy.cpu, "×"),
    ];
    Ok((rows, summary))
}

pub fn growth(bench: &Bench) -> anyhow::Result<Vec<Row>> {
    const SUBSCRIBERS: u32 = 500;
    /// Slow enough that even the short capture outlasts the tables of recent calls and transactions.
    const PACE: Duration = Duration::from_millis(5);
    packages::require(&[TIME, TSHARK])?;
    announce("replaying a capture, and one ten times as long");
    let measure = |name, rounds| {
        let (file, frames) = bench.write_load(name, SUBSCRIBERS, rounds, PACE)?;
        let (ours, summary) = coretap(bench, &file, frames)?;
        summary.check(frames, SUBSCRIBERS)?;
        anyhow::Ok((frames, [ours, tshark(bench, &file, frames)?]))
    };
    let ((few, short), (many, long)) = (measure("short", 2)?, measure("long", 34)?);
    let row = |work, show: fn(Usage) -> String| {
        let change = |tool: usize| format!("{} → {}", show(short[tool]), show(long[tool]));
        Row::new(work, change(0)).beside(format!("tshark {}", change(1)))
    };
    Ok(vec![
        row(format!("Ten times the capture, {} → {} frames: time", count(few), count(many)), Usage::time)
            .result(long[0].cpu / short[0].cpu, "×")
            .target(Target::AtMost(11.0)),
        row("The same: memory".into(), Usage::mebibytes)
            .result(long[0].memory / short[0].memory, "×")
            .target(Target::AtMost(1.25)),
    ])
}

fn coretap(bench: &Bench, file: &Path, frames: u64) -> anyhow::Result<(Usage, Summary)> {
    let (usage, output) = median(bench, Command::new(&bench.agent).args(["replay", "--json"]).arg(file))?;
    let summary = Summary::of(&output)?;
    ensure!(summary.get("frames") == frames, "coretap read {} of {frames} frames", summary.get("frames"));
    Ok((usage, summary))
}

fn tshark(bench: &Bench, file: &Path, frames: u64) -> anyhow::Result<Usage> {
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-T", "fields", "-e", "e212.imsi"]);
    tshark.args(["-o", "nas-eps.null_decipher:TRUE", "-o", "nas-5gs.null_decipher:TRUE", "-r"]).arg(file);
    let (usage, output) = bench.measure(&tshark)?;
    ensure!(output.lines().count() as u64 == frames, "tshark read {} of {frames} frames", output.lines().count());
    Ok(usage)
}

fn median(bench: &Bench, command: &Command) -> anyhow::Result<(Usage, String)> {
    let (mut usages, mut output) = (Vec::new(), String::new());
    for _ in 0..RUNS {
        let usage;
        (usage, output) = bench.measure(command)?;
        usages.push(usage);
    }
    usages.sort_by(|a, b| a.cpu.total_cmp(&b.cpu));
    Ok((usages[RUNS / 2], output))
}

impl Bench {
    /// Gives the file, and the number of its frames.
    pub fn write_load(
        &self,
        name: &str,
        subscribers: u32,
        rounds: u32,
        pace: Duration,
    ) -> anyhow::Result<(PathBuf, u64)> {
        let path = self.folder.join(name).with_extension("pcap");
        let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut load = Load::new(BufWriter::with_capacity(WRITE_SIZE, file), pace)?;
        load.play(subscribers, rounds)?;
        Ok((path, load.frames))
    }
}

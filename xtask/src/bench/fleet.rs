//! Sidecar, NATS server and correlators, beside a stand-alone replay of the same load.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use coretap_synth::BUSY;

use super::process::{Running, Summary};
use super::table::{Row, Target, count, figure};
use super::{Bench, sys};
use crate::packages::{self, NATS, TIME};
use crate::shell::{self, announce};

const SUBSCRIBERS: u32 = 20_000;
const ROUNDS: u32 = 2;
/// The median of each figure counts.
const RUNS: usize = 3;
const CORRELATORS: usize = 4;

/// Seconds of CPU time, and the bytes published.
#[derive(Clone, Copy)]
struct Run {
    alone: f64,
    sidecar: f64,
    server: f64,
    correlator: f64,
    several: f64,
    bytes: f64,
}

pub fn run(bench: &Bench) -> anyhow::Result<Vec<Row>> {
    packages::require(&[NATS, TIME])?;
    announce("publishing and correlating the synthetic load");
    let (file, frames) = bench.write_load("fleet", SUBSCRIBERS, ROUNDS, BUSY)?;
    let (mut runs, mut messages) = (Vec::new(), 0);
    for _ in 0..RUNS {
        let run;
        (run, messages) = once(bench, &file, frames)?;
        runs.push(run);
    }
    let median = |of: fn(&Run) -> f64| {
        let mut values: Vec<_> = runs.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        values[RUNS / 2] / messages as f64
    };
    let each = |seconds: f64| format!("{} µs a message", figure(seconds * 1e6));
    let (alone, sidecar, correlator) = (median(|it| it.alone), median(|it| it.sidecar), median(|it| it.correlator));
    let (several, captured) = (median(|it| it.several), file.metadata()?.len() as f64 / messages as f64);
    Ok(vec![
        Row::new(
            format!("Fleet: bytes published, of {} messages", count(messages)),
            format!("{} a message", figure(median(|it| it.bytes))),
        )
        .beside(format!("captured {}", figure(captured))),
        Row::new("Fleet: sidecar's CPU", each(sidecar))
            .beside(format!("stand-alone {}", each(alone)))
            .result(sidecar / alone, "×"),
        Row::new("Fleet: NATS server's CPU, storing and serving once", each(median(|it| it.server))),
        Row::new("Fleet: one correlator's CPU", each(correlator))
            .beside(format!("stand-alone {}", each(alone)))
            .result(alone / correlator, "× the rate")
            .target(Target::AtLeast(0.5)),
        Row::new(format!("Fleet: CPU of {CORRELATORS} correlators together"), each(several))
            .beside("one correlator".into())
            .result(several / correlator, "×"),
    ])
}

fn once(bench: &Bench, file: &Path, frames: u64) -> anyhow::Result<(Run, u64)> {
    let store = bench.folder.join("nats");
    let (server, url) = start_server(&store)?;
    let replay = |flags: &[&str]| {
        let (usage, output) =
            bench.measure(Command::new(&bench.agent).args(["replay", "--json"]).arg(file).args(flags))?;
        let summary = Summary::of(&output)?;
        summary.check(frames, SUBSCRIBERS).map(|()| (usage.cpu, summary))
    };
    let (alone, whole) = replay(&[])?;
    let (sidecar, sent) = replay(&["--publish", &url])?;
    let correlator = correlate(bench, &url, "coretap", 1, &whole)?;
    let server_cpu = sys::cpu_of(&server.0)?.as_secs_f64();
    replay(&["--publish", &url, "--fleet", "several"])?;
    let several = correlate(bench, &url, "several", CORRELATORS, &whole)?;
    drop(server);
    fs::remove_dir_all(store)?;
    let bytes = sent.0["fleet"]["bytes"].as_f64().context("the sidecar counted no bytes")?;
    Ok((Run { alone, sidecar, server: server_cpu, correlator, several, bytes }, whole.messages()))
}

/// Their CPU time together, provided that they found what the stand-alone replay did.
fn correlate(bench: &Bench, url: &str, fleet: &str, correlators: usize, whole: &Summary) -> anyhow::Result<f64> {
    let outputs: Vec<_> = (0..correlators).map(|place| bench.folder.join(format!("correlator{place}"))).collect();
    let start = |output| {
        let mut command = Command::new(&bench.agent);
        command.args(["correlate", "--json", "--until-idle", "2s", "--from", url, "--fleet", fleet]);
        Running::start(command.env("CORETAP_LOG", "warn").stdout(File::create(output)?))
    };
    let before = sys::cpu_of_children();
    for mut running in outputs.iter().map(start).collect::<anyhow::Result<Vec<_>>>()? {
        ensure!(running.0.wait()?.success(), "a correlator failed");
    }
    let cpu = (sys::cpu_of_children() - before).as_secs_f64();
    let summaries = outputs.iter().map(|output| Summary::of(&fs::read_to_string(output)?));
    let summaries = summaries.collect::<anyhow::Result<Vec<_>>>()?;
    let counts = |summary: &Summary| [summary.messages(), summary.get("subscribers"), summary.get("findings")];
    let total = [0, 1, 2].map(|place| summaries.iter().map(|summary| counts(summary)[place]).sum::<u64>());
    ensure!(total == counts(whole), "{correlators} correlators counted {total:?}, and stand-alone {:?}", counts(whole));
    Ok(cpu)
}

/// On a free port of the loopback interface.
fn start_server(store: &Path) -> anyhow::Result<(Running, String)> {
    fs::create_dir_all(store)?;
    let (log, began) = (store.join("log"), Instant::now());
    let mut command = Command::new(shell::locate("nats-server")?);
    let server = Running::start(
        command.args(["-js", "-a", "127.0.0.1", "-p", "-1", "-sd"]).arg(store).stderr(File::create(&log)?),
    )?;
    loop {
        let text = fs::read_to_string(&log)?;
        if let Some((_, address)) = text.lines().find_map(|line| line.split_once("client connections on ")) {
            return Ok((server, format!("nats://{address}")));
        }
        ensure!(began.elapsed() < Duration::from_secs(60), "nats-server did not start: {text}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

//! A million subscribers, beside ten thousand. The load is too large for a file, so it goes through a pipe.

use std::io::{self, BufWriter};
use std::process::{Command, Stdio};

use anyhow::Context;
use coretap_synth::{BUSY, Load};

use super::process::{Running, Summary, Usage};
use super::table::{Row, Target, count, figure};
use super::{Bench, sys};
use crate::shell::announce;

const FEW: u32 = 10_000;
const MANY: u32 = 1_000_000;
/// How many times a subscriber wakes, does something and goes idle, once all have registered.
const PROCEDURES: u32 = 60_000;
/// A prime, so that steps of this size visit every subscriber, each far in memory from the last.
const STRIDE: usize = 7919;

#[derive(clap::Args)]
pub struct Options {
    /// How many subscribers
    #[arg(long, default_value_t = MANY, value_parser = clap::value_parser!(u32).range(i64::from(FEW)..=4_000_000))]
    count: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self { count: MANY }
    }
}

pub fn run(bench: &Bench, options: &Options) -> anyhow::Result<Vec<Row>> {
    let subscribers = count(options.count.into());
    announce(format_args!("registering {subscribers} subscribers"));
    let (_, registering) = measure(bench, FEW, 0)?;
    let (few, in_all) = measure(bench, FEW, PROCEDURES)?;
    let (many, _) = measure(bench, options.count, PROCEDURES)?;
    // The procedures are the same whoever takes part.
    let rate = |usage: Usage| format!("{} messages/s", figure((in_all - registering) as f64 / usage.cpu));
    Ok(vec![
        Row::new(format!("{subscribers} attached subscribers: memory"), many.mebibytes())
            .result(many.memory / f64::from(options.count), " bytes each")
            .target(Target::AtMost(2048.0)),
        Row::new("The same: speed", rate(many))
            .beside(format!("with {}: {}", count(FEW.into()), rate(few)))
            .result(few.cpu / many.cpu, "×")
            .target(Target::AtLeast(0.5)),
    ])
}

/// The time is that of the procedures alone. The memory and the number of messages are those of the whole run.
fn measure(bench: &Bench, subscribers: u32, procedures: u32) -> anyhow::Result<(Usage, u64)> {
    let mut command = Command::new(&bench.agent);
    command.args(["replay", "--json", "--emit", "summary", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut agent = Running::start(&mut command)?;
    let pipe = agent.0.stdin.take().context("the agent has no input")?;
    sys::widen(&pipe)?;
    let mut load = Load::new(BufWriter::with_capacity(1 << 20, pipe), BUSY)?;

    // Three in a row are one of each kind.
    let (spacing, mut active) = ((subscribers / PROCEDURES).max(1), Vec::new());
    for number in 0..subscribers {
        let ue = load.arrive()?;
        active.extend((number / 3).is_multiple_of(spacing).then_some(ue));
    }
    load.flush()?;
    let registered = agent.settle()?;
    let among = active.len();
    for step in 0..procedures as usize {
        load.act(&mut active[step * STRIDE % among], (step / among) as u32 + 1)?;
    }
    load.flush()?;
    let (usage, frames) = (Usage { cpu: agent.settle()? - registered, memory: agent.memory()? }, load.frames);

    drop(load);
    let summary = Summary::of(&io::read_to_string(agent.0.stdout.take().context("the agent has no output")?)?)?;
    summary.check(frames, subscribers).map(|()| (usage, summary.messages()))
}

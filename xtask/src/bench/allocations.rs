//! Counts the allocations that more traffic of the same subscribers adds.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::Bench;
use super::process::Summary;
use super::table::{Row, Target, count};
use crate::packages::{self, VALGRIND};
use crate::shell::announce;

const SUBSCRIBERS: u32 = 60;
/// Slow enough that the tables of recent calls and transactions have stopped growing in the shorter run.
const PACE: Duration = Duration::from_millis(20);

pub fn run(bench: &Bench) -> anyhow::Result<Vec<Row>> {
    packages::require(&[VALGRIND])?;
    announce("counting allocations");
    let (short, long) = (measure(bench, 20)?, measure(bench, 40)?);
    let [allocations, messages] = [0, 1].map(|place| long[place].saturating_sub(short[place]));
    let row = Row::new(format!("Allocations in {} messages of known subscribers", count(messages)), count(allocations));
    Ok(vec![row.result(allocations as f64 / messages as f64, " each").target(Target::AtMost(0.01))])
}

/// Allocations and messages.
fn measure(bench: &Bench, rounds: u32) -> anyhow::Result<[u64; 2]> {
    let (file, frames) = bench.write_load("allocations", SUBSCRIBERS, rounds, PACE)?;
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--undef-value-errors=no", "--leak-check=no"]).arg(&bench.agent).args(["replay", "--json"]);
    let ended = valgrind.arg(file).output().context("cannot start valgrind")?;
    let log = String::from_utf8_lossy(&ended.stderr);
    ensure!(ended.status.success(), "valgrind failed: {}", log.trim());
    let summary = Summary::of(&String::from_utf8_lossy(&ended.stdout))?;
    summary.check(frames, SUBSCRIBERS)?;
    let total = log.split_once("total heap usage: ").and_then(|(_, rest)| rest.split_once(" allocs"));
    Ok([total.context("valgrind gave no count")?.0.replace(',', "").parse()?, summary.messages()])
}

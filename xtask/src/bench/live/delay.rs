//! The delay from a deciding frame to its action.

use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::ensure;

use super::tap::{Tap, Tool};
use super::traffic::Traffic;
use super::{Link, per_second};
use crate::bench::table::{Row, Target, count, figure};

/// How often the traffic is sent.
const PASSES: usize = 5;
/// The period of the idle thread.
const WAKING: Duration = Duration::from_millis(1);
/// Keeps the agent's start and stop away from the traffic. One that polls would never `settle`.
const PAUSE: Duration = Duration::from_millis(200);

impl Link<'_> {
    /// By default, and with `--busy-poll`. The first stands beside how late the machine wakes a thread that does
    /// nothing, which no tool that sleeps can better.
    pub(super) fn delays(&self, traffic: &Traffic, rate: f64) -> anyhow::Result<[Row; 2]> {
        let (mut sleeping, mut polling, mut wakings) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..PASSES {
            sleeping.extend(self.actions(Tool::Coretap, traffic, rate)?);
            polling.extend(self.actions(Tool::CoretapPolling, traffic, rate)?);
            wakings.extend(self.wakings(traffic, rate)?);
        }
        let work = format!("From frame to action, {} times at {}", count(sleeping.len() as u64), per_second(rate));
        let idle = format!("an idle thread wakes {} ms late at p99", figure(percentile(&mut wakings, 99)));
        Ok([row(&work, &mut sleeping).beside(idle), row("The same, with `--busy-poll`", &mut polling)])
    }

    fn actions(&self, tool: Tool, traffic: &Traffic, rate: f64) -> anyhow::Result<Vec<Duration>> {
        let tap = Tap::start(tool, self.bench)?;
        thread::sleep(PAUSE);
        self.send(traffic, rate)?;
        thread::sleep(PAUSE);
        let (_, delays) = tap.stop()?;
        ensure!(delays.len() == traffic.actions, "{} actions came of {}", delays.len(), traffic.actions);
        Ok(delays)
    }

    fn wakings(&self, traffic: &Traffic, rate: f64) -> io::Result<Vec<Duration>> {
        thread::scope(|scope| {
            let sender = scope.spawn(|| self.send(traffic, rate));
            let (mut due, mut late) = (Instant::now(), Vec::new());
            while !sender.is_finished() {
                due += WAKING;
                thread::sleep(due.saturating_duration_since(Instant::now()));
                late.push(due.elapsed());
            }
            sender.join().expect("no panic").map(|_| late)
        })
    }
}

fn row(work: &str, delays: &mut [Duration]) -> Row {
    let [median, longest] = [50, 100].map(|percent| figure(percentile(delays, percent)));
    Row::new(work, format!("median {median} ms, longest {longest} ms"))
        .result(percentile(delays, 99), " ms at p99")
        .target(Target::AtMost(1.0))
}

/// In milliseconds, by nearest rank.
fn percentile(all: &mut [Duration], percent: usize) -> f64 {
    all.select_nth_unstable((all.len() * percent).div_ceil(100) - 1).1.as_secs_f64() * 1e3
}

//! Live capture on a veth, beside tcpdump. The sender and the kernel have one CPU, and the tool another.

mod delay;
mod tap;
mod traffic;

use std::process::Command;
use std::time::Duration;
use std::{fs, io, thread};

use anyhow::{Context, bail};

use self::tap::{Tap, Tool};
use self::traffic::Traffic;
use super::table::{Row, Target, figure};
use super::{Bench, sys};
use crate::packages::{self, IPROUTE, TCPDUMP};
use crate::shell::{self, Run, announce};

/// By how much the rate falls after a loss, and how often.
const STEP: f64 = 0.85;
const STEPS: usize = 12;

/// One pass of the traffic under one tool.
struct Trial {
    /// Frames a second, signalling or not.
    rate: f64,
    lost: u64,
    /// The share of a core that the tool's process took.
    load: f64,
}

struct Link<'a> {
    bench: &'a Bench,
    sender_cpu: usize,
}

pub fn run(bench: &Bench) -> anyhow::Result<Vec<Row>> {
    packages::require(&[IPROUTE, TCPDUMP])?;
    announce("capturing on a veth");
    // The namespace and the choice of CPU end with the thread.
    thread::scope(|scope| scope.spawn(|| Link::new(bench)?.compare()).join().expect("no panic"))
}

fn per_second(rate: f64) -> String {
    format!("{} frames/s", figure((rate / 1e3).round() * 1e3))
}

impl<'a> Link<'a> {
    /// Both ends are in a new namespace, which has no other link and owns every address in the traffic.
    fn new(bench: &'a Bench) -> anyhow::Result<Self> {
        let [sender_cpu, tool_cpu, ..] = sys::cpus()?[..] else { bail!("the live benchmark needs two CPUs") };
        sys::stay_on(tool_cpu)?;
        sys::enter_new_namespace().context("cannot make a network namespace")?;
        // Without IPv6 no frame appears unasked. The file is missing where the kernel has none.
        let _ = fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
        let ip = |words: &str| Command::new(shell::locate("ip")?).args(words.split(' ')).run();
        ip("link add sender mtu 3000 type veth peer name tapped mtu 3000")?;
        ["lo", "sender", "tapped"].iter().try_for_each(|name| ip(&format!("link set {name} up")))?;
        traffic::NETWORKS.iter().try_for_each(|network| ip(&format!("route add local {network} dev lo")))?;
        Ok(Self { bench, sender_cpu })
    }

    fn compare(&self) -> anyhow::Result<Vec<Row>> {
        let highest = |work, tool, traffic: &Traffic, theirs: (f64, bool)| {
            let ours = self.highest(tool, traffic)?;
            let show = |(rate, is_all)| per_second(rate) + if is_all { ", the sender's limit" } else { "" };
            let row = Row::new(work, show(ours)).beside(format!("tcpdump {}", show(theirs)));
            anyhow::Ok((row.result(ours.0 / theirs.0, "×"), ours.0))
        };
        let mixed = Traffic::new(2_400, 9)?;
        let tcpdumps = self.highest(Tool::Tcpdump, &mixed)?;
        let (on_xdp, rate) = highest("Live, 10% signalling: highest loss-free rate", Tool::Coretap, &mixed, tcpdumps)?;
        let (on_tc, _) = highest("The same, with `--attach tc`", Tool::CoretapOnTc, &mixed, tcpdumps)?;
        let ours = self.trial(Tool::CoretapOnTc, &mixed, tcpdumps.0)?;
        let theirs = self.trial(Tool::Tcpdump, &mixed, tcpdumps.0)?;
        let [sleeping, polling] = self.delays(&mixed, rate.min(tcpdumps.0) / 2.0)?;
        let pure = Traffic::new(12_000, 0)?;
        let tcpdumps = self.highest(Tool::Tcpdump, &pure)?;
        let (alone, _) = highest("Live, signalling alone: highest loss-free rate", Tool::Coretap, &pure, tcpdumps)?;

        let show = |trial: &Trial| format!("{:.0}% of a core at {}", trial.load * 100.0, per_second(trial.rate));
        let offered = Row::new("The same, offered tcpdump's rate", show(&ours))
            .beside(format!("tcpdump {}", show(&theirs)))
            .result(ours.lost as f64, " lost");
        Ok(vec![on_xdp, on_tc, offered.target(Target::AtMost(0.0)), alone, sleeping, polling])
    }

    /// From a thread of its own, so that the caller keeps the tool's CPU.
    fn send(&self, traffic: &Traffic, rate: f64) -> io::Result<Duration> {
        let send = || {
            sys::stay_on(self.sender_cpu)?;
            traffic.send(&sys::Port::open(c"sender")?, rate)
        };
        thread::scope(|scope| scope.spawn(send).join().expect("no panic"))
    }

    /// The highest rate without loss, and whether that is all that the sender can do.
    fn highest(&self, tool: Tool, traffic: &Traffic) -> anyhow::Result<(f64, bool)> {
        let mut rate = f64::INFINITY;
        for step in 0..STEPS {
            let trial = self.trial(tool, traffic, rate)?;
            if trial.lost == 0 {
                return Ok((trial.rate, step == 0));
            }
            rate = trial.rate * STEP;
        }
        bail!("{tool:?} loses frames at every rate down to {rate:.0} a second")
    }

    fn trial(&self, tool: Tool, traffic: &Traffic, rate: f64) -> anyhow::Result<Trial> {
        let tap = Tap::start(tool, self.bench)?;
        let idle = tap.process.settle()?;
        let seconds = self.send(traffic, rate)?.as_secs_f64();
        let load = (tap.process.settle()? - idle) / seconds;
        let (captured, _) = tap.stop()?;
        let lost = traffic.signalling().checked_sub(captured).context("more was captured than was signalling")?;
        Ok(Trial { rate: traffic.frames() as f64 / seconds, lost, load })
    }
}

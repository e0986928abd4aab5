//! Times the programs of a running agent with `bpftool prog run`.

use std::fs;
use std::io::{BufRead, BufReader, Lines};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

use anyhow::{Context, ensure};
use aya::programs::{ProgramInfo, SchedClassifier, Xdp};
use coretap_synth::wire::{self, ETHERNET_HEADER, Side, Tcp};
use coretap_synth::{Bytes, cat};
use serde_json::Value;

use super::Bench;
use super::table::{Row, Target};
use crate::ebpf::OBJECT;
use crate::packages::{self, BPFTOOL, IPROUTE};
use crate::shell::{self, Run, root};

/// Short runs, so that some escape the machine's other work.
const REPEAT: u32 = 20_000;

/// Few enough that the agent keeps up: a drop costs less than a copy.
const REPEAT_SHIPPED: u32 = 5_000;

const ROUNDS: u32 = 30;

/// The targets, in empty programs.
const USER_TRAFFIC: f64 = 1.5;
const SIGNALLING: f64 = 6.0;

#[derive(clap::Args)]
pub struct Options {
    /// How often each case is timed; the fastest counts
    #[arg(long, default_value_t = ROUNDS, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Measure with the QFI watch on
    #[arg(long)]
    watch_qfi: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { rounds: ROUNDS, watch_qfi: false }
    }
}

struct Case {
    name: &'static str,
    frame: Bytes,
    is_shipped: bool,
    target: Option<f64>,
}

/// Prints every case, and gives the dearest of each kind.
pub fn run(bench: &Bench, options: &Options) -> anyhow::Result<Vec<Row>> {
    packages::require(&[BPFTOOL, IPROUTE])?;
    let mut baseline = aya::Ebpf::load_file(root().join(OBJECT))?;
    let mut load_xdp = |name| {
        let program: &mut Xdp = baseline.program_mut(name).with_context(|| format!("no {name}"))?.try_into()?;
        program.load()?;
        anyhow::Ok(program.info()?.id())
    };
    let (empty_xdp, clock_xdp) = (load_xdp("empty_xdp")?, load_xdp("clock_xdp")?);
    let empty_tc: &mut SchedClassifier = baseline.program_mut("empty_tc").context("no empty_tc")?.try_into()?;
    empty_tc.load()?;
    let empty_tc = empty_tc.info()?.id();

    let cases = cases();
    let (mut expected, mut rows) = (0, Vec::new());
    let agent = Agent::start(&bench.agent, options.watch_qfi)?;
    println!("| hook | frame | bytes | empty, ns | coretap, ns | ratio |\n|---|---|---|---|---|---|");
    for (hook, empty, name) in [("XDP", empty_xdp, "coretap_xdp"), ("TC", empty_tc, "coretap_tc")] {
        let program = agent.program(name)?;
        let mut fastest = vec![[u64::MAX; 2]; cases.len()];
        for _ in 0..options.rounds {
            for (case, fastest) in cases.iter().zip(&mut fastest) {
                let repeat = if case.is_shipped { REPEAT_SHIPPED } else { REPEAT };
                fastest[0] = fastest[0].min(time(empty, &case.frame, repeat)?);
                fastest[1] = fastest[1].min(time(program, &case.frame, repeat)?);
                expected += if case.is_shipped { u64::from(repeat) } else { 0 };
            }
        }
        let ratio = |[empty, ours]: [u64; 2]| ours as f64 / empty as f64;
        for (case, &times @ [empty, ours]) in cases.iter().zip(&fastest) {
            println!("| {hook} | {} | {} | {empty} | {ours} | {:.2} |", case.name, case.frame.len(), ratio(times));
        }
        for (kind, target) in [("user traffic", USER_TRAFFIC), ("200 bytes of signalling", SIGNALLING)] {
            let of_kind = cases.iter().zip(&fastest).filter(|(case, _)| case.target == Some(target));
            let dearest = of_kind.map(|(_, &times)| times).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
            let times @ [empty, ours] = dearest.context("no such case")?;
            let row = Row::new(format!("{hook}, {kind}"), format!("{ours} ns"))
                .beside(format!("empty program {empty} ns"))
                .result(ratio(times), "×");
            rows.push(if options.watch_qfi { row } else { row.target(Target::AtMost(target)) });
        }
    }
    println!();
    let mut fastest = [u64::MAX; 2];
    for _ in 0..options.rounds {
        for (program, fastest) in [empty_xdp, clock_xdp].into_iter().zip(&mut fastest) {
            *fastest = time(program, &cases[0].frame, REPEAT)?.min(*fastest);
        }
    }
    let [empty, clock] = fastest;
    let row = Row::new("XDP, a program that only reads the clock", format!("{clock} ns"));
    rows.push(row.beside(format!("empty program {empty} ns")).result(clock as f64 / empty as f64, "×"));

    let counted = agent.stop()?;
    ensure!(counted["matched"] == expected && counted["dropped"] == 0, "expected {expected} matches, not {counted}");
    Ok(rows)
}

/// Nanoseconds a frame, which the kernel rounds down.
fn time(program: u32, frame: &[u8], repeat: u32) -> anyhow::Result<u64> {
    let file = shell::scratch("bench-frame");
    fs::write(&file, frame)?;
    let mut bpftool = Command::new(shell::locate("bpftool")?);
    bpftool.args(["--json", "prog", "run", "id", &program.to_string(), "data_in"]).arg(&file);
    let report: Value = serde_json::from_str(&bpftool.args(["repeat", &repeat.to_string()]).read()?)?;
    fs::remove_file(file)?;
    report["duration"].as_u64().with_context(|| format!("bpftool gave no duration: {report}"))
}

fn cases() -> Vec<Case> {
    let at = |text: &str| text.parse::<SocketAddr>().expect("an address");
    let data: Bytes = (0..1200u32).map(|n| (n * 167 + 0x80) as u8).collect();
    let udp = |from, to, payload: &[u8]| wire::udp(at(from), at(to), payload);
    let tcp = |from, to, payload: &[u8]| Tcp::new(at(from), at(to)).segment(Side::Client, Tcp::ACK, payload);
    let gtp_u = |flags: u8, options: &[u8], frame: &[u8]| {
        let rest = cat![options, frame[ETHERNET_HEADER..]];
        let header = cat![[flags, 0xff], (rest.len() as u16).to_be_bytes(), [0, 0, 0, 1]];
        udp("192.0.2.1:2152", "192.0.2.2:2152", &cat![header, rest])
    };
    let n3 = |frame: &[u8]| gtp_u(0x34, &[0, 0, 0, 0x85, 1, 0, 9, 0], frame);

    let rtp = udp("198.51.100.1:40000", "203.0.113.1:40002", &data[..160]);
    let web = tcp("198.51.100.1:40000", "203.0.113.1:443", &data);
    let web6 = tcp("[2001:db8::1]:40000", "[2001:db8::2]:443", &data);
    let vxlan = udp("192.0.2.1:50000", "192.0.2.2:4789", &cat![[8, 0, 0, 0, 0, 0, 1, 0], web]);
    let between_hosts = |protocol, payload| wire::ip([192, 0, 2, 1].into(), [192, 0, 2, 2].into(), protocol, payload);
    let mut first_fragment = n3(&web);
    first_fragment[ETHERNET_HEADER + 6] = 0x20;

    let user = |name, frame| Case { name, frame, is_shipped: false, target: Some(USER_TRAFFIC) };
    let rare = |name, frame| Case { name, frame, is_shipped: false, target: None };
    let signalling = |name, frame| Case { name, frame, is_shipped: true, target: Some(SIGNALLING) };
    vec![
        user("UDP", rtp.clone()),
        user("TCP", web.clone()),
        user("TCP over IPv6 in a VLAN", cat![web6[..12], [0x81, 0, 0, 7], web6[12..]]),
        user("UDP in GTP-U", gtp_u(0x30, &[], &rtp)),
        user("TCP in GTP-U with a QFI", n3(&web)),
        user("TCP over IPv6 in GTP-U with a QFI", n3(&web6)),
        rare("first fragment of TCP in GTP-U", first_fragment),
        rare("TCP in VXLAN", vxlan),
        rare("encrypted ESP", between_hosts(50, &data)),
        signalling("SCTP, shipped", between_hosts(wire::SCTP, &data[..166])),
        signalling("GTP-C, shipped", udp("192.0.2.1:2123", "192.0.2.2:2123", &data[..158])),
    ]
}

/// An agent on a veth that is down, in a network namespace of its own.
struct Agent {
    process: Child,
    log: Lines<BufReader<ChildStderr>>,
}

impl Agent {
    fn start(binary: &Path, watch_qfi: bool) -> anyhow::Result<Self> {
        let mut process = Command::new("unshare")
            .args(["--net", "sh", "-c", r#"ip link add bench type veth peer name peer && exec "$@""#, "sh"])
            .arg(binary)
            .args(["run", "-i", "bench", "--attach", "driver", "--json", "--emit", "summary"])
            .args(watch_qfi.then_some("--watch-qfi"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .context("cannot start the agent")?;
        let log = BufReader::new(process.stderr.take().context("the agent has no log")?).lines();
        let mut agent = Self { process, log };
        let line = agent.log.next().transpose()?.unwrap_or_default();
        ensure!(line.contains("capturing on"), "the agent did not start: {line}");
        Ok(agent)
    }

    fn program(&self, name: &str) -> anyhow::Result<u32> {
        let mut ids = Vec::new();
        for entry in fs::read_dir(format!("/proc/{}/fdinfo", self.process.id()))? {
            let info = fs::read_to_string(entry?.path()).unwrap_or_default();
            ids.extend(info.lines().filter_map(|line| line.strip_prefix("prog_id:")?.trim().parse::<u32>().ok()));
        }
        let is_wanted = |program: &ProgramInfo| ids.contains(&program.id()) && program.name_as_str() == Some(name);
        Ok(aya::programs::loaded_programs().flatten().find(is_wanted).with_context(|| format!("no {name}"))?.id())
    }

    /// The kernel's counters.
    fn stop(mut self) -> anyhow::Result<Value> {
        Command::new("sh").args(["-c", &format!("kill {}", self.process.id())]).run()?;
        let mut summary: Value = serde_json::from_reader(self.process.stdout.take().context("no output")?)?;
        Ok(summary["kernel"].take())
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        // It has usually ended by itself.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

//! Benchmarks. Each compares two things in one run, since absolute times follow the machine and its load.

mod allocations;
mod fleet;
mod kernel;
mod live;
mod population;
mod process;
mod repeat;
mod replay;
mod sys;
mod table;

use std::path::PathBuf;
use std::{env, fs};

use anyhow::Context;

use self::table::Row;
use crate::shell::{self, Built, Run};

#[derive(clap::Args)]
pub struct Options {
    /// A folder of real captures, to repeat and replay as well
    #[arg(value_name = "FOLDER")]
    captures: Option<PathBuf>,
    /// The agent to measure, in place of a new release build
    #[arg(long, global = true, value_name = "FILE")]
    agent: Option<PathBuf>,
    /// Leave the captures that were made in target/bench, to profile with
    #[arg(long, global = true)]
    keep: bool,
    /// Without one, all that have a target
    #[command(subcommand)]
    subject: Option<Subject>,
}

#[derive(clap::Subcommand)]
enum Subject {
    /// Replay of the synthetic load, against tshark
    Replay,
    /// Replay of real captures, repeated with fresh addresses and SCTP tags, against tshark
    Real { folder: PathBuf },
    /// What the eBPF programs cost a frame, against an empty program
    Kernel(kernel::Options),
    /// Live capture on a veth against tcpdump, and the time from a frame to its action
    Live,
    /// Memory and speed with a million subscribers
    Subscribers(population::Options),
    /// Time and memory on ten times the capture, against tshark
    Growth,
    /// Allocations for each message
    Allocations,
    /// Bytes and CPU for each message in a fleet, against a stand-alone replay
    Fleet,
}

/// What every benchmark is given.
struct Bench {
    agent: PathBuf,
    folder: PathBuf,
}

impl Subject {
    fn all(captures: Option<PathBuf>) -> Vec<Self> {
        let replays = [Self::Replay].into_iter().chain(captures.map(|folder| Self::Real { folder }));
        let (kernel, subscribers) = (Self::Kernel(Default::default()), Self::Subscribers(Default::default()));
        replays.chain([kernel, Self::Live, subscribers, Self::Growth, Self::Allocations, Self::Fleet]).collect()
    }

    fn needs_root(&self) -> bool {
        matches!(self, Self::Kernel(_) | Self::Live)
    }

    fn run(&self, bench: &Bench) -> anyhow::Result<Vec<Row>> {
        match self {
            Self::Replay => replay::synthetic(bench),
            Self::Real { folder } => replay::real(bench, folder),
            Self::Kernel(options) => kernel::run(bench, options),
            Self::Live => live::run(bench),
            Self::Subscribers(options) => population::run(bench, options),
            Self::Growth => replay::growth(bench),
            Self::Allocations => allocations::run(bench),
            Self::Fleet => fleet::run(bench),
        }
    }
}

pub fn run(options: &Options) -> anyhow::Result<()> {
    let all = Subject::all(options.captures.clone());
    let subjects = options.subject.as_ref().map_or(&all[..], std::slice::from_ref);
    let needs_root = subjects.iter().any(Subject::needs_root) && !shell::is_root();
    let agent = options.agent.clone().map_or_else(|| Built::by(&["build", "--locked", "--release"])?.agent(), Ok)?;
    if cfg!(debug_assertions) || needs_root {
        return run_again(options.agent.is_none().then_some(agent), needs_root);
    }

    let bench = Bench { agent: std::path::absolute(agent)?, folder: shell::scratch("bench") };
    fs::create_dir_all(&bench.folder).with_context(|| format!("cannot make {}", bench.folder.display()))?;
    // One that fails does not cost the others their figures.
    let (mut rows, mut outcome) = (Vec::new(), Ok(()));
    for subject in subjects {
        match subject.run(&bench) {
            Ok(measured) => rows.extend(measured),
            Err(error) => {
                if let Err(earlier) = std::mem::replace(&mut outcome, Err(error)) {
                    shell::announce(format_args!("error: {earlier:#}"));
                }
            }
        }
    }
    if !options.keep {
        fs::remove_dir_all(&bench.folder)?;
    }
    outcome.and(table::print(&rows))
}

/// As an optimised build, since this program makes and sends the load.
fn run_again(built_agent: Option<PathBuf>, as_root: bool) -> anyhow::Result<()> {
    let program = match cfg!(debug_assertions) {
        true => Built::by(&["build", "--locked", "--release", "--package", "xtask"])?.xtask()?,
        false => env::current_exe()?,
    };
    let mut again = if as_root { shell::as_root(&[], program) } else { std::process::Command::new(program) };
    again.args(env::args_os().skip(1));
    if let Some(agent) = built_agent {
        again.arg("--agent").arg(agent);
    }
    again.run()
}

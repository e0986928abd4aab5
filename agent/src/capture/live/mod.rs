//! Frames from the kernel.

use super::{FrameSink, Ports};

/// The flags of `coretap run` that concern capture.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// Interface to watch; repeat for several
    #[arg(short, long = "interface", value_name = "IFACE", required = true)]
    pub interfaces: Vec<String>,
}

/// What the kernel programs counted, summed over CPUs and hooks.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Counters {
    pub seen: u64,
    pub matched: u64,
    pub dropped: u64,
}

/// Captures into `sink` until SIGINT or SIGTERM.
pub fn run(_options: &Options, _ports: &Ports, _sink: &mut impl FrameSink) -> anyhow::Result<Counters> {
    anyhow::bail!("live capture is not built yet")
}

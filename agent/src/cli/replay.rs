//! `coretap replay` and `coretap demo`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::analysis::Analysis;
use crate::capture::file;
use crate::{fleet, snapshot};

const DEMO: &[u8] = include_bytes!("../../assets/demo.pcap");

#[derive(Debug, clap::Args)]
pub struct Files {
    /// pcap or pcapng, plain or compressed with gzip or zstd; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub paths: Vec<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    snapshot: snapshot::Options,
    #[command(flatten)]
    publishing: fleet::Publishing,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    let (_, mut pipeline) = args.analysis.start(false)?;
    fleet::publish(&args.publishing, false, &mut pipeline)?;
    args.snapshot.resume(&mut pipeline)?;
    let captured = file::replay(&args.files.paths, &mut pipeline);
    args.analysis.finish(pipeline, captured)
}

pub fn demo(analysis: &Analysis) -> anyhow::Result<ExitCode> {
    let (_, mut pipeline) = analysis.start(false)?;
    tracing::info!("replaying the built-in synthetic capture");
    let captured = file::replay_bytes(DEMO, &mut pipeline);
    analysis.finish(pipeline, captured)
}

//! `coretap run`.

use std::process::ExitCode;

use super::analysis::Analysis;
use crate::api;
use crate::capture::{Wake, live};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    capture: live::Options,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    api: api::Options,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    let (ports, mut pipeline) = args.analysis.start(true)?;
    let wake = Wake::default();
    if let Some(listener) = api::observer(&args.api, pipeline.output(), &wake)? {
        pipeline.observe(listener);
    }
    let captured = live::run(&args.capture, &ports, &wake, &mut pipeline);
    args.analysis.finish(pipeline, captured)
}

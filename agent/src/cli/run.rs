//! `coretap run`.

use std::process::ExitCode;

use super::analysis::Analysis;
use super::files;
use super::reload::Reloader;
use crate::capture::{Wake, live};
use crate::{api, fleet, snapshot};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    capture: live::Options,
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    api: api::Options,
    #[command(flatten)]
    snapshot: snapshot::Options,
    #[command(flatten)]
    publishing: fleet::Publishing,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    live::defer_hangups()?;
    let reloader = Reloader::new(&args.analysis.reading.policy);
    let (ports, mut pipeline) = args.analysis.start(true)?;
    let wake = Wake::default();
    if let Some(listener) = api::observer(&args.api, pipeline.output(), &wake)? {
        pipeline.observe(listener);
    }
    fleet::publish(&args.publishing, true, &mut pipeline)?;
    args.snapshot.resume(&mut pipeline)?;
    let captured = live::run(&args.capture, &ports, files::access_needed(), &wake, &mut pipeline, |pipeline| {
        reloader.reload(pipeline.state_mut().1)
    });
    args.analysis.finish(pipeline, captured)
}

//! `coretap correlate`.

use std::process::ExitCode;

use super::analysis::Analysis;
use super::reload::Reloader;
use crate::capture::Wake;
use crate::engine::Engines;
use crate::fleet::{Correlator, Policy};
use crate::{api, fleet};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    analysis: Analysis,
    #[command(flatten)]
    api: api::Options,
    #[command(flatten)]
    fleet: fleet::Correlating,
}

pub fn main(mut args: Args) -> anyhow::Result<ExitCode> {
    args.fleet.decipher = args.analysis.reading.decipher;
    let mut correlator = Correlator::new(&args.fleet)?;
    let reloader = Reloader::new(&args.analysis.reading.policy);
    // The stream keeps what has not been read, so a slow sink can be waited for.
    let (_, mut pipeline) = args.analysis.start_with(args.fleet.until_idle.is_none(), true)?;
    let wake = Wake::default();
    if let Some(listener) = api::observer(&args.api, pipeline.output(), &wake)? {
        pipeline.observe(listener);
    }
    let correlated = correlator.run(&mut pipeline, &wake, &reloader);
    let status = args.analysis.finish(pipeline, correlated);
    correlator.leave(status.is_ok());
    status
}

impl Policy for Reloader<'_> {
    fn load(&self) -> anyhow::Result<Engines> {
        self.load()
    }

    fn reload(&self, engines: &mut Engines) {
        self.reload(engines);
    }
}

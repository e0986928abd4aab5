//! `coretap extract`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::analysis::Reading;
use super::replay::Files;
use crate::capture::file;
use crate::config::UsageError;
use crate::evidence;
use crate::output::Output;
use crate::pipeline::Pipeline;
use crate::story::Selector;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    who: Selector,
    /// The pcapng file to write, for its owner only; - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    reading: Reading,
    #[arg(long, hide = true)]
    pseudonymize: bool,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    if args.pseudonymize {
        return Err(evidence::refuse_pseudonyms("extract").into());
    }
    if !args.who.is_given() {
        return Err(UsageError("name a subscriber, as in --imsi 001010000000001".into()).into());
    }
    evidence::extract(&args.files.paths, &args.who, &args.output, &|paths, observer| {
        let loaded = args.reading.load()?;
        let silent = Output::new(&Default::default(), false)?;
        let mut pipeline = Pipeline::new(&loaded.ports, args.reading.decipher, loaded.engines, silent);
        pipeline.observe(observer);
        let captured = file::replay(paths, &mut pipeline);
        pipeline.finish(captured).map(drop)
    })?;
    Ok(ExitCode::SUCCESS)
}

//! Reads the command line, runs the command, and chooses the exit status.

mod args;
mod log;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;

use self::args::{Analysis, Cli, Command, Policy};
use crate::capture::{Ports, file, live};
use crate::config::{ConfigError, Settings, Source};
use crate::engine::Engines;
use crate::output::Output;
use crate::pipeline::Pipeline;

const INPUT_OR_HOST_FAILED: u8 = 1;
const BAD_CONFIGURATION: u8 = 2;
const SEVERITY_MET: u8 = 3;

const DEMO: &[u8] = &[];

/// Runs the command that the process arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    log::start();
    run(cli.command).unwrap_or_else(|error| {
        tracing::error!("{error:#}");
        ExitCode::from(if error.is::<ConfigError>() { BAD_CONFIGURATION } else { INPUT_OR_HOST_FAILED })
    })
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Replay { files, analysis } => analyse(&analysis, |_, sink| file::replay(&files, sink).map(|()| None)),
        Command::Run { capture, analysis } => {
            analyse(&analysis, |ports, sink| live::run(&capture, ports, sink).map(Some))
        }
        Command::Demo { analysis } => analyse(&analysis, |_, sink| {
            tracing::info!("replaying the built-in synthetic capture");
            file::replay_bytes(DEMO, sink).map(|()| None)
        }),
        Command::Check { policy } => {
            load(&policy)?;
            writeln!(std::io::stdout(), "The configuration is valid.")?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

fn load(policy: &Policy) -> Result<(Ports, Engines), ConfigError> {
    let source = policy.config.as_deref().map(Source::open).transpose()?.unwrap_or_default();
    let mut settings = Settings::new(&source)?;
    let ports = settings.take("ports", include_str!("../../../rules/ports.toml"))?;
    let engines = Engines::new(&mut settings)?;
    settings.finish()?;
    Ok((ports, engines))
}

fn analyse(
    analysis: &Analysis,
    capture: impl FnOnce(&Ports, &mut Pipeline) -> anyhow::Result<Option<live::Counters>>,
) -> anyhow::Result<ExitCode> {
    let (mut ports, engines) = load(&analysis.policy)?;
    ports.watch_qfi = analysis.watch_qfi;
    let mut pipeline = Pipeline::new(&ports, analysis.decipher, engines, Output::new(analysis.json, &analysis.emit));

    // An input that fails halfway still gets the results of what came before.
    let captured = match capture(&ports, &mut pipeline) {
        Err(error) if pipeline.is_unused() => return Err(error),
        captured => captured,
    };
    let kernel = captured.as_ref().ok().copied().flatten();
    let summary = pipeline.finish(kernel).context("cannot write the output")?;
    captured?;

    let worst = summary.findings.keys().next_back();
    let met = analysis.fail_on.is_some_and(|limit| worst.is_some_and(|&worst| worst >= limit));
    Ok(if met { ExitCode::from(SEVERITY_MET) } else { ExitCode::SUCCESS })
}

//! Reads the command line, runs the command, and chooses the exit status.

mod analysis;
mod args;
mod correlate;
mod doctor;
mod extract;
mod files;
mod generate;
mod log;
mod policy;
mod reload;
mod replay;
mod report;
mod rules;
mod run;
mod trace;

use std::process::ExitCode;

use clap::Parser;

use self::args::{Cli, Command};
use crate::config::{ConfigError, UsageError};

const INPUT_OR_HOST_FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;
const SEVERITY_MET: u8 = 3;

/// Runs the command that the process arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    log::start();
    let outcome = match cli.command {
        Command::Replay(args) => replay::main(args),
        Command::Run(args) => run::main(args),
        Command::Correlate(args) => correlate::main(args),
        Command::Demo(analysis) => replay::demo(&analysis),
        Command::Trace(args) => trace::main(args),
        Command::Report(args) => report::main(args),
        Command::Extract(args) => extract::main(args),
        Command::Check(policy) => policy::check(&policy),
        Command::Rules(args) => rules::main(args),
        Command::Doctor(args) => doctor::main(args),
        Command::Generate(args) => generate::main(args),
    };
    outcome.unwrap_or_else(|error| {
        tracing::error!("{error:#}");
        ExitCode::from(if error.is::<ConfigError>() || error.is::<UsageError>() {
            BAD_USAGE
        } else {
            INPUT_OR_HOST_FAILED
        })
    })
}

//! The commands. Other programs depend on every name here.

use clap::{Parser, Subcommand};

use super::analysis::Analysis;
use super::policy::Policy;
use super::{correlate, doctor, extract, generate, replay, report, rules, run, trace};

/// Follows each subscriber through the signalling of a 4G/5G mobile core
#[derive(Debug, Parser)]
#[command(name = "coretap", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Analyse captures, merged by time
    Replay(replay::Args),
    /// Analyse live traffic until SIGINT or SIGTERM, then print the summary
    Run(run::Args),
    /// Analyse what the sidecars of many hosts publish
    Correlate(correlate::Args),
    /// Replay a built-in synthetic capture that exercises the engines
    Demo(Analysis),
    /// Draw one subscriber's ladder diagram, or list the subscribers
    Trace(trace::Args),
    /// Write one self-contained page about captures
    Report(report::Args),
    /// Write one subscriber's frames to a capture of their own
    Extract(extract::Args),
    /// Validate the configuration and rules
    Check(Policy),
    /// List every finding and action that can be emitted
    Rules(rules::Args),
    /// Say whether this host and interface can capture, and in which mode
    Doctor(doctor::Args),
    /// Write the man page or shell completions
    #[command(hide = true)]
    Generate(generate::Args),
}

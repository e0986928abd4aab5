//! The command line. Other programs depend on every name here.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::capture::live;
use crate::engine::Severity;
use crate::output::RecordType;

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
    Replay {
        /// pcap or pcapng, plain or compressed with gzip or zstd; - is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        analysis: Analysis,
    },
    /// Analyse live traffic until SIGINT or SIGTERM, then print the summary
    Run {
        #[command(flatten)]
        capture: live::Options,
        #[command(flatten)]
        analysis: Analysis,
    },
    /// Replay a built-in synthetic capture that exercises the engines
    Demo {
        #[command(flatten)]
        analysis: Analysis,
    },
    /// Validate the configuration and rules
    Check {
        #[command(flatten)]
        policy: Policy,
    },
}

#[derive(Debug, Args)]
pub struct Policy {
    /// TOML file that overrides the default policy, key by key
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Analysis {
    #[command(flatten)]
    pub policy: Policy,
    /// Write JSON Lines instead of text
    #[arg(long)]
    pub json: bool,
    /// The records to write
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "finding,action,summary")]
    pub emit: Vec<RecordType>,
    /// Decipher NAS with keys seen on S6a or SBI
    #[arg(long)]
    pub decipher: bool,
    /// Watch the QFI in GTP-U headers, as evidence that traffic still uses a stale flow
    #[arg(long)]
    pub watch_qfi: bool,
    /// Exit with status 3 if there is a finding of this severity or worse
    #[arg(long, value_name = "SEVERITY")]
    pub fail_on: Option<Severity>,
}

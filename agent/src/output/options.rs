//! The flags that say which records go where.

use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RecordType {
    Message,
    Subscriber,
    Finding,
    Action,
    Summary,
}

#[derive(Debug, Default, clap::Args)]
#[group(id = "records")]
pub struct Options {
    /// Write JSON Lines instead of text
    #[arg(long)]
    pub json: bool,
    /// The records to write
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "finding,action,summary")]
    pub emit: Vec<RecordType>,
    /// Append records to this file instead of standard output. It may be rotated at any time
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Send records to the systemd journal instead of standard output
    #[arg(long)]
    pub journald: bool,
    /// The journal's socket [default: /run/systemd/journal/socket]
    #[arg(long, value_name = "PATH", requires = "journald")]
    pub journald_socket: Option<PathBuf>,
    /// Write to standard output as well as to --output or --journald
    #[arg(long)]
    pub stdout: bool,
    #[command(flatten)]
    pub webhook: crate::output::delivery::webhook::Options,
    #[command(flatten)]
    pub privacy: super::pseudonym::Options,
}

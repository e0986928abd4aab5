//! `coretap generate`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::args::Cli;

/// The sections of coretap(1) that the flags cannot give.
const CLOSING_SECTIONS: &str = include_str!("../../assets/man-closing.roff");

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    subject: Subject,
}

#[derive(Debug, clap::Subcommand)]
enum Subject {
    /// Write coretap.1, and a page for each command, into a folder
    Man {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Write a shell's completions to standard output
    Completions { shell: Shell },
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    match args.subject {
        Subject::Man { folder } => man(&folder).with_context(|| format!("cannot write into {}", folder.display()))?,
        Subject::Completions { shell } => {
            // The generator would panic on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "coretap", &mut script);
            io::stdout().write_all(&script).context("cannot write the output")?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn man(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    clap_mangen::generate_to(Cli::command(), folder)?;
    fs::File::options().append(true).open(folder.join("coretap.1"))?.write_all(CLOSING_SECTIONS.as_bytes())
}

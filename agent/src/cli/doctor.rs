//! `coretap doctor`.

use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::json;

use super::INPUT_OR_HOST_FAILED;
use super::policy::Policy;
use crate::capture::live::AttachMode;
use crate::capture::live::doctor::{self, Check, Status};
use crate::output::Escaped;

/// The `version` of each JSON line.
const VERSION: u32 = 1;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Interface to examine; repeat for several. Without it, all are listed
    #[arg(short, long = "interface", value_name = "IFACE")]
    interfaces: Vec<String>,
    /// The hook for arriving frames, as `run` would be given it
    #[arg(long, value_name = "MODE", default_value = "auto")]
    attach: AttachMode,
    #[command(flatten)]
    policy: Policy,
    /// Write JSON Lines instead of text
    #[arg(long)]
    json: bool,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    let checks = doctor::examine(&args.interfaces, args.attach, &args.policy.load()?.ports)?;
    let can_capture = checks.iter().all(|check| check.status != Status::Failed);
    let out = &mut io::stdout().lock();
    let written = if args.json { write_json(out, &checks) } else { write_text(out, &checks, can_capture, &args) };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(if can_capture { ExitCode::SUCCESS } else { ExitCode::from(INPUT_OR_HOST_FAILED) }),
    }
}

fn write_json(out: &mut impl Write, checks: &[Check]) -> io::Result<()> {
    checks.iter().try_for_each(|Check { name, interface, status, text }| {
        let line = json!({
            "type": "check",
            "check": name,
            "interface": interface,
            "status": status,
            "text": text,
            "version": VERSION,
        });
        writeln!(out, "{line}")
    })
}

fn write_text(out: &mut impl Write, checks: &[Check], can_capture: bool, args: &Args) -> io::Result<()> {
    let subject = |check: &Check| Escaped(check.interface.as_deref().unwrap_or(check.name)).to_string();
    let width = checks.iter().map(|check| subject(check).chars().count()).max().unwrap_or(0);
    for check in checks {
        let status = match check.status {
            Status::Ok => "ok",
            Status::Warning => "warning",
            Status::Failed => "FAILED",
        };
        writeln!(out, "{status:7}  {:width$}  {}", subject(check), Escaped(&check.text))?;
    }
    let verb = if can_capture { "can" } else { "cannot" };
    match &args.interfaces[..] {
        [] => writeln!(out, "\ncoretap {verb} capture on this host."),
        names => writeln!(out, "\ncoretap {verb} capture on {}.", Escaped(names.join(" and "))),
    }
}

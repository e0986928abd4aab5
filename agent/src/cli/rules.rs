//! `coretap rules`.

use std::io::{self, Write};
use std::process::ExitCode;

use serde_json::json;

use super::policy::Policy;
use crate::engine::{Kind, Listed};
use crate::output::Escaped;

/// The `version` of each JSON line.
const VERSION: u32 = 1;
const BUILT_IN: &str = "built-in";

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    policy: Policy,
    /// Write JSON Lines instead of text
    #[arg(long)]
    json: bool,
}

pub fn main(args: Args) -> anyhow::Result<ExitCode> {
    let engines = args.policy.load()?.engines;
    let write = if args.json { write_json } else { write_table };
    match write(&mut io::stdout().lock(), &engines.rules()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn kind(listed: &Listed<'_>) -> &'static str {
    if listed.rule.kind == Kind::Action { "action" } else { "finding" }
}

/// As the configuration writes it. An action that is in force has none.
fn severity(kind: Option<Kind>) -> Option<String> {
    match kind {
        None => Some("off".into()),
        Some(Kind::Finding(severity)) => Some(severity.to_string()),
        Some(Kind::Action) => None,
    }
}

fn write_json(out: &mut dyn Write, rules: &[Listed<'_>]) -> io::Result<()> {
    rules.iter().try_for_each(|listed| {
        let line = json!({
            "type": "rule",
            "name": listed.rule.name,
            "kind": kind(listed),
            "severity": severity(listed.in_force),
            "origin": listed.origin.unwrap_or(BUILT_IN),
            "about": listed.rule.about,
            "version": VERSION,
        });
        writeln!(out, "{line}")
    })
}

fn write_table(out: &mut dyn Write, rules: &[Listed<'_>]) -> io::Result<()> {
    let row = |listed: &Listed<'_>| {
        let severity = severity(listed.in_force).unwrap_or_else(|| "-".into());
        let cells =
            [&*listed.rule.name, kind(listed), &severity, listed.origin.unwrap_or(BUILT_IN), listed.rule.about.trim()];
        cells.map(|cell| Escaped(cell).to_string())
    };
    let heading = ["RULE", "KIND", "SEVERITY", "ORIGIN", "ABOUT"].map(String::from);
    let rows: Vec<_> = [heading].into_iter().chain(rules.iter().map(row)).collect();
    let [names, origins] = [0, 3].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|[name, kind, severity, origin, about]| {
        writeln!(out, "{name:names$}  {kind:7}  {severity:8}  {origin:origins$}  {about}")
    })
}

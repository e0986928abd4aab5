//! The table of procedures and the summary, which close a run.

use std::fmt::Display;
use std::io::{self, Write};

use clap::builder::styling::AnsiColor;

use super::layout::{Styles, duration, grouped, list, wrap};
use crate::engine::ProcedureStats;
use crate::output::Summary;

/// A healthy core runs dozens of procedures, and they would push the findings off the screen.
const MOST_HEALTHY: usize = 16;

pub fn write(out: &mut dyn Write, summary: &Summary, style: Styles) -> io::Result<()> {
    write_procedures(out, &summary.procedures, style)?;

    writeln!(out, "{}", style.bold("Summary"))?;
    let mut row = |name: &str, value: String| wrap(out, &format!("  {name:<12} "), 15, &value);
    row("Frames", format!("{} ({} repeated, {} dropped)", summary.frames, summary.duplicates, summary.dropped))?;
    if let Some(kernel) = summary.kernel {
        row("Kernel", format!("{} seen, {} matched, {} dropped", kernel.seen, kernel.matched, kernel.dropped))?;
    }
    if !summary.fleet.is_empty() {
        let counts: Vec<_> = summary.fleet.iter().map(|(name, count)| format!("{count} {name}")).collect();
        row("Fleet", counts.join(", "))?;
    }
    row("Messages", breakdown(summary.messages()))?;
    let mut subscribers = summary.subscribers.to_string();
    if summary.unidentified > 0 {
        subscribers += &format!(", and {} whose IMSI never showed", summary.unidentified);
    }
    if summary.ue_messages > 0 {
        subscribers += &format!(" ({} of {} UE messages tied to an IMSI)", summary.attributed, summary.ue_messages);
    }
    row("Subscribers", subscribers)?;
    row("Findings", breakdown(summary.findings.iter().rev().map(|(severity, &count)| (severity, count))))?;
    row("Actions", summary.actions.to_string())?;

    let blind_spots = summary.blind_spots();
    if !blind_spots.is_empty() {
        writeln!(out, "\n{}", style.bold("What the capture could not show"))?;
    }
    blind_spots.iter().try_for_each(|line| wrap(out, "  ", 4, line))
}

fn write_procedures(out: &mut dyn Write, procedures: &[ProcedureStats], style: Styles) -> io::Result<()> {
    let has_trouble = |stats: &ProcedureStats| stats.failed + stats.unanswered > 0;
    // What the UE asks for says most about its service, and then whatever is asked most often.
    let mut healthy: Vec<_> = (0..procedures.len()).filter(|&place| !has_trouble(&procedures[place])).collect();
    healthy.sort_by_key(|&place| (!is_headline(&procedures[place]), std::cmp::Reverse(procedures[place].attempts)));
    let left_out = healthy.split_off(healthy.len().min(MOST_HEALTHY));
    let shown = procedures.iter().enumerate().filter(|(place, _)| !left_out.contains(place)).map(|(_, stats)| stats);

    let Some(width) = shown.clone().map(|stats| name(stats).len()).max() else { return Ok(()) };
    let line = |name: &str, [attempts, rate, failed, silent, p50, p95, p99]: [&str; 7]| {
        format!("{name:<0$} {attempts:>9} {rate:>8} {failed:>7} {silent:>10} {p50:>8} {p95:>8} {p99:>8}", width + 2)
    };
    let heading = line("Procedures", ["attempts", "success", "failed", "unanswered", "p50", "p95", "p99"]);
    writeln!(out, "{}", style.bold(&heading))?;
    for stats in shown {
        let count = |count| if count == 0 { "-".into() } else { grouped(count) };
        // Rounded down, so that only a clean record reads 100%.
        let rate =
            stats.success_rate().map_or("-".into(), |rate| format!("{:.1}%", (rate * 1000.0 + 1e-9).floor() / 10.0));
        let [p50, p95, p99] = match stats.latency {
            Some(latency) => [latency.p50, latency.p95, latency.p99].map(duration),
            None => ["-"; 3].map(String::from),
        };
        let cells = [count(stats.attempts), rate, count(stats.failed), count(stats.unanswered), p50, p95, p99];
        let row = line(&format!("  {}", name(stats)), cells.each_ref().map(String::as_str));
        writeln!(out, "{}", if has_trouble(stats) { style.coloured(AnsiColor::Yellow, &row) } else { row })?;
    }
    if !left_out.is_empty() {
        writeln!(out, "  And {} more with no failure; --json lists them all.", left_out.len())?;
    }
    writeln!(out)
}

fn is_headline(stats: &ProcedureStats) -> bool {
    const SERVICES: [&str; 9] = [
        "Attach Request",
        "Tracking Area Update Request",
        "Registration Request",
        "Service Request",
        "PDN Connectivity Request",
        "PDU Session Establishment Request",
        "Handover Required",
        "REGISTER",
        "INVITE",
    ];
    SERVICES.contains(&stats.name)
}

fn name(stats: &ProcedureStats) -> String {
    format!("{:<8} {}", stats.interface.map_or(stats.protocol.to_string(), String::from), stats.name)
}

/// "5 (3 S1AP, 2 SIP)".
fn breakdown(parts: impl Iterator<Item = (impl Display, u64)>) -> String {
    let (names, counts): (Vec<_>, Vec<_>) = parts.map(|(name, count)| (format!("{count} {name}"), count)).unzip();
    if names.is_empty() { "0".into() } else { format!("{} ({})", counts.iter().sum::<u64>(), list(names)) }
}

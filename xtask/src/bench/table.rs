//! The results, as a Markdown table.

use std::fs;

use anyhow::ensure;

pub struct Row {
    work: String,
    ours: String,
    peer: String,
    result: Option<(f64, &'static str)>,
    target: Option<Target>,
}

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

impl Row {
    pub fn new(work: impl Into<String>, ours: String) -> Self {
        Self { work: work.into(), ours, peer: String::new(), result: None, target: None }
    }

    pub fn beside(self, peer: String) -> Self {
        Self { peer, ..self }
    }

    /// `unit` follows the number directly.
    pub fn result(self, value: f64, unit: &'static str) -> Self {
        Self { result: Some((value, unit)), ..self }
    }

    pub fn target(self, target: Target) -> Self {
        Self { target: Some(target), ..self }
    }

    fn is_missed(&self) -> bool {
        self.result.zip(self.target).is_some_and(|((value, _), target)| match target {
            Target::AtLeast(least) => !(least..).contains(&value),
            Target::AtMost(most) => !(..=most).contains(&value),
        })
    }
}

/// Fails if a target is missed.
pub fn print(rows: &[Row]) -> anyhow::Result<()> {
    println!("| work | coretap | beside | result | target |\n|---|---|---|---|---|");
    for row in rows {
        let unit = row.result.map_or("", |(_, unit)| unit);
        let result = row.result.map(|(value, _)| format!("{}{unit}", figure(value))).unwrap_or_default();
        let target = match row.target {
            Some(Target::AtLeast(least)) => format!("≥ {least}{unit}"),
            Some(Target::AtMost(most)) => format!("≤ {most}{unit}"),
            None => String::new(),
        };
        let verdict = if row.is_missed() { ", **missed**" } else { "" };
        println!("| {} | {} | {} | {result} | {target}{verdict} |", row.work, row.ours, row.peer);
    }
    println!("\n{}", machine());
    let missed = rows.iter().filter(|row| row.is_missed()).count();
    ensure!(missed == 0, "targets missed: {missed}");
    Ok(())
}

fn machine() -> String {
    let read = |file| fs::read_to_string(file).unwrap_or_default();
    let (cpus, kernel) = (read("/proc/cpuinfo"), read("/proc/sys/kernel/osrelease"));
    let field = |name| cpus.lines().find_map(|line| Some(line.strip_prefix(name)?.split_once(':')?.1.trim()));
    let clock = field("cpu MHz").and_then(|clock| clock.parse::<f64>().ok());
    format!(
        "{} cores of {}{}, Linux {}.",
        std::thread::available_parallelism().map_or(1, usize::from),
        field("model name").unwrap_or(std::env::consts::ARCH),
        clock.map(|clock| format!(" at {:.1} GHz", clock / 1e3)).unwrap_or_default(),
        kernel.trim()
    )
}

/// To three digits, or to the unit if it has more.
pub fn figure(value: f64) -> String {
    match value {
        ..10.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => count(value.round() as u64),
    }
}

pub fn count(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", count(number / 1000), number % 1000) }
}

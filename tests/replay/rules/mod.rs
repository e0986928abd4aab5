//! Operators' own rules, the `[severity]` table, and `coretap rules`.

mod examples;
mod listing;
mod mistakes;
mod running;

use coretap_synth::Capture;
use serde_json::Value;

use crate::support::{Records, replay_with, temporary};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../rules/examples");

/// `flag` is given a file that holds `text`.
fn replay_given(capture: &Capture, flag: &str, text: &str) -> Records {
    replay_with(&capture.pcap(), &[flag, temporary(text).path().to_str().unwrap()])
}

/// The findings and actions whose names begin so.
fn named<'a>(records: &'a Records, start: &str) -> Vec<&'a Value> {
    let name = |record: &'a Value| record["rule"].as_str().or(record["action"].as_str());
    records.all.iter().filter(|record| name(record).is_some_and(|name| name.starts_with(start))).collect()
}

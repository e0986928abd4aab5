//! Explains failures and silences in every protocol, links them into chains, and counts how each procedure fares.

mod chain;
mod copies;
mod failure;
mod faults;
mod histogram;
mod nodes;
mod report;
mod silence;
mod stats;
mod tracker;
mod wait;
mod waiting;

pub use stats::ProcedureStats;

use std::time::Duration;

use serde::Deserialize;

use super::Engine;
use crate::config::value::Window;
use crate::config::{ConfigError, Settings};
use crate::domain::Table;

/// Counts for the tables that only make an explanation fuller.
const DETAILS: Table = Table("failure-details");
/// What a node has said of itself stands until it says otherwise, which may be months.
const NODE_LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);

/// The `[procedure]` table. `rules/procedure.toml` explains each key.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Policy {
    window: Window,
}

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy: Policy = settings.take("procedure", include_str!("../../../../rules/procedure.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy.window.0)))
}

//! Keeps the UE's and the network's view of bearers and QoS flows, and reports where they part.

mod arrival;
mod ask;
mod decide;
mod eps;
mod ledger;
mod policy;
mod repair;
mod report;
mod saved;
mod tracker;
mod upf;

use super::Engine;
use crate::config::{ConfigError, Settings};

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy = settings.take("qos-sync", include_str!("../../../../rules/qos-sync.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy)))
}

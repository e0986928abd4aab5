//! Matches what a UE needs to the AMF set or dedicated core that offers most of it.

mod access;
mod ask;
mod decide;
mod network;
mod policy;
mod report;
mod room;
mod saved;
mod storm;
mod table;
mod tracker;

use super::Engine;
use crate::config::{ConfigError, Settings};

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy = settings.take("network-selection", include_str!("../../../../rules/network-selection.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy)))
}

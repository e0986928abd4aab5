//! Follows Ethernet and Unstructured sessions to EPS and back.

mod account;
mod ask;
mod decide;
mod departure;
mod policy;
mod report;
mod saved;
mod session;
mod signals;
mod tracker;

use super::Engine;
use crate::config::{ConfigError, Settings};

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy = settings.take("interworking", include_str!("../../../../rules/interworking.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy)))
}

//! Gets SMS to IoT devices that register for packet service only, by registering them with a VLR behind their back.

mod ask;
mod decide;
mod device;
mod outcome;
mod policy;
mod report;
mod saved;
mod step;
mod tracker;
mod update;

use super::Engine;
use crate::config::{ConfigError, Settings};

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy = settings.take("sms-conversion", include_str!("../../../../rules/sms-conversion.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy)))
}

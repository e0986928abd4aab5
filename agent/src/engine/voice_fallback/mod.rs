//! Sends a doomed VoLTE call to the CS domain, and checks that it got there.

mod ask;
mod decide;
mod leg;
mod outcome;
mod policy;
mod profile;
mod report;
mod tracker;

use super::Engine;
use crate::config::{ConfigError, Settings};

pub(super) fn build(settings: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    let policy = settings.take("voice-fallback", include_str!("../../../../rules/voice-fallback.toml"))?;
    Ok(Box::new(tracker::Tracker::new(policy)))
}

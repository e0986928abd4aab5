//! Not built yet.

use super::{Context, Engine, Rule, Timer};
use crate::config::{ConfigError, Settings};
use crate::session::{Seen, SubscriberId};

struct Tracker;

pub(super) fn build(_: &mut Settings<'_>) -> Result<Box<dyn Engine>, ConfigError> {
    Ok(Box::new(Tracker))
}

impl Engine for Tracker {
    fn rules(&self) -> Vec<&Rule> {
        Vec::new()
    }
    fn handle_message(&mut self, _: &Seen<'_>, _: &mut Context<'_>) {}
    fn handle_timer(&mut self, _: Timer, _: &mut Context<'_>) {}
    fn merge(&mut self, _: SubscriberId, _: SubscriberId) {}
    fn forget(&mut self, _: SubscriberId) {}
}

//! What engines keep across a reload of the policy, and across a restart.

#[cfg(test)]
mod tests;

use serde_json::{Map, Value};

use super::Engines;
use crate::session::SubscriberId;

impl Engines {
    /// Puts the policy and rules of `fresh`, which has just been built, in force. State and timers stay.
    pub fn adopt(&mut self, fresh: Self) {
        self.shared.severities = fresh.shared.severities;
        self.engines.iter_mut().zip(fresh.engines).for_each(|(engine, fresh)| engine.adopt(fresh));
        self.readers = super::readers_of(&self.engines);
    }

    /// What the engines know of a subscriber that must outlast a restart, by engine.
    pub fn save(&self, subscriber: SubscriberId) -> Map<String, Value> {
        self.engines.iter().filter_map(|engine| Some((engine.name().to_owned(), engine.save(subscriber)?))).collect()
    }

    pub fn restore(&mut self, subscriber: SubscriberId, mut saved: Map<String, Value>) -> serde_json::Result<()> {
        self.engines.iter_mut().try_for_each(|engine| {
            saved.remove(engine.name()).map_or(Ok(()), |saved| engine.restore(subscriber, saved))
        })
    }
}

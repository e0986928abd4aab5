//! The caps that grow with the size of the network. One number sets them all, so that one number plans the memory.

use std::ops::RangeInclusive;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::config::{ConfigError, Settings, Source};

/// Below this, the tables that are a fraction of it would not hold a lab's traffic.
const SUBSCRIBERS: RangeInclusive<usize> = 10_000..=100_000_000;

/// The `[limits]` table.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    #[serde(deserialize_with = "subscribers")]
    pub subscribers: usize,
}

impl Limits {
    pub fn load(settings: &mut Settings<'_>) -> Result<Self, ConfigError> {
        settings.take("limits", include_str!("../../../rules/limits.toml"))
    }

    /// Those without an IMSI have a table of their own, so that invented ids cannot push real subscribers out.
    pub fn nameless(self) -> usize {
        self.subscribers / 4
    }

    /// Requests that wait at one time, in a core that has lost a peer.
    pub fn open_requests(self) -> usize {
        self.subscribers / 4
    }

    pub fn answered_requests(self) -> usize {
        self.subscribers
    }

    /// Every RAN node and every UE's SIP flow is a link.
    pub fn links(self) -> usize {
        self.subscribers / 2
    }

    pub fn calls(self) -> usize {
        self.subscribers / 2
    }

    pub fn timers(self) -> usize {
        self.subscribers * 2
    }

    /// Two seconds of findings in an outage that hits everyone.
    pub fn held_findings(self) -> usize {
        self.subscribers / 20
    }
}

impl Default for Limits {
    fn default() -> Self {
        let source = Source::default();
        Settings::new(&source).and_then(|mut settings| Self::load(&mut settings)).expect("the built-in limits")
    }
}

fn subscribers<'de, D: Deserializer<'de>>(deserializer: D) -> Result<usize, D::Error> {
    let (count, (least, most)) = (i64::deserialize(deserializer)?, SUBSCRIBERS.into_inner());
    let valid = usize::try_from(count).ok().filter(|count| SUBSCRIBERS.contains(count));
    valid.ok_or_else(|| D::Error::custom(format!("{count} is out of range; give a number from {least} to {most}")))
}

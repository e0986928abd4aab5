//! The `[network-selection]` table. `rules/network-selection.toml` explains each key.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::network::{Offers, Service, Services};
use crate::config::value::{Window, from_text};
use crate::domain::Imsi;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    mode: Mode,
    priority: Vec<Service>,
    high_priority: Vec<Service>,
    groups: Vec<Group>,
    pub storm_reroutes: u32,
    pub storm_window: Window,
    pub usage_type_services: BTreeMap<UsageType, Services>,
    pub network_services: Offers,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    Count,
    Priority,
    HighPriorityCount,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    imsi_prefix: ImsiPrefix,
    mode: Option<Mode>,
    priority: Option<Vec<Service>>,
    high_priority: Option<Vec<Service>>,
}

/// How networks are compared for one subscriber.
#[derive(Clone, Copy, Debug)]
pub enum Ranking<'a> {
    Count,
    Priority(&'a [Service]),
    HighPriorityCount(&'a [Service]),
}

impl Mode {
    pub fn ranking<'a>(self, priority: &'a [Service], high_priority: &'a [Service]) -> Ranking<'a> {
        match self {
            Self::Count => Ranking::Count,
            Self::Priority => Ranking::Priority(priority),
            Self::HighPriorityCount => Ranking::HighPriorityCount(high_priority),
        }
    }
}

impl Policy {
    pub fn ranking(&self, imsi: Option<Imsi>) -> Ranking<'_> {
        let (mode, priority, high_priority) = self.ranks(imsi);
        mode.ranking(priority, high_priority)
    }

    /// `mode`, `priority` and `high_priority`, as the subscriber's group has them.
    pub fn ranks(&self, imsi: Option<Imsi>) -> (Mode, &[Service], &[Service]) {
        let groups = self
            .groups
            .iter()
            .filter(|group| imsi.is_some_and(|imsi| imsi.to_string().starts_with(&group.imsi_prefix.0)));
        let group = groups.max_by_key(|group| group.imsi_prefix.0.len());
        (
            group.and_then(|group| group.mode).unwrap_or(self.mode),
            group.and_then(|group| group.priority.as_ref()).unwrap_or(&self.priority),
            group.and_then(|group| group.high_priority.as_ref()).unwrap_or(&self.high_priority),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UsageType(pub u32);

impl FromStr for UsageType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            text.parse::<u8>().map_err(|_| format!("{text:?} is not a UE usage type; write a number from 0 to 255"))?;
        Ok(Self(number.into()))
    }
}

#[derive(Debug)]
struct ImsiPrefix(String);

impl FromStr for ImsiPrefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if (1..=15).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()) {
            Ok(Self(text.into()))
        } else {
            Err(format!("{text:?} is not the start of an IMSI; write up to 15 digits, as in \"00101\""))
        }
    }
}

from_text!(UsageType, ImsiPrefix);

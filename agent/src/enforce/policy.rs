//! The `[enforce]` table. `rules/enforce.toml` explains each key.

use std::net::IpAddr;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::rpc::Socket;
use crate::config::value::{Prefix, Window, from_text};
use crate::config::{ConfigError, Settings};
use crate::domain::Msisdn;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    pub(super) kamailio: Option<Socket>,
    pub(super) diameter_peers: Peers,
    pub(super) sip_peers: Peers,
    pub(super) max_age: Window,
    pub(super) timeout: Window,
    pub(super) rate_limit: NonZeroU32,
    pub(super) rate_window: Window,
    pub(super) emergency_numbers: Vec<Number>,
    pub(super) emergency_hold: Window,
    pub(super) retry_after: u32,
}

impl Policy {
    pub fn load(settings: &mut Settings<'_>) -> Result<Self, ConfigError> {
        settings.take("enforce", include_str!("../../../rules/enforce.toml"))
    }
}

#[derive(Debug, Deserialize)]
pub struct Peers(Vec<Prefix>);

impl Peers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, address: IpAddr) -> bool {
        self.0.iter().any(|prefix| prefix.0.contains(&address))
    }
}

/// A number as it is dialled.
#[derive(Debug)]
pub struct Number(pub Msisdn);

impl std::str::FromStr for Number {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = Msisdn::parse(text.trim_start_matches('+')).map(Self);
        number.ok_or_else(|| format!("{text:?} is not a number of 3 to 15 digits, such as \"112\""))
    }
}

from_text!(Number, Socket);

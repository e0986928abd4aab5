//! The `[nodes]` table, which names the columns of ladders.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use serde::Deserialize;

use crate::config::value::Prefix;
use crate::config::{ConfigError, Settings};

/// A column is no wider.
const LONGEST_NAME: usize = 32;

#[derive(Debug, Default, Deserialize)]
pub struct NodeNames(BTreeMap<Hosts, Name>);

#[derive(Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(try_from = "String")]
enum Hosts {
    Socket(SocketAddr),
    Prefix(Prefix),
}

#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
struct Name(String);

impl NodeNames {
    pub fn load(settings: &mut Settings<'_>) -> Result<Self, ConfigError> {
        settings.take("nodes", include_str!("../../../rules/nodes.toml"))
    }

    /// That of the narrowest entry.
    pub(super) fn of(&self, socket: SocketAddr) -> Option<&str> {
        let fitting = self.0.iter().filter_map(|(hosts, name)| match hosts {
            Hosts::Socket(named) => (*named == socket).then_some((u8::MAX, name)),
            Hosts::Prefix(Prefix(net)) => net.contains(&socket.ip()).then_some((net.prefix_len(), name)),
        });
        fitting.max_by_key(|&(narrowness, _)| narrowness).map(|(_, name)| name.0.as_str())
    }
}

impl TryFrom<String> for Hosts {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse().map(Self::Socket).or_else(|_| text.parse().map(Self::Prefix)).map_err(|_| {
            format!("{text:?} is not an address, a prefix or an address and port; write \"192.0.2.8\" = \"mme-1\"")
        })
    }
}

impl TryFrom<String> for Name {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match name.trim().chars().count() {
            1..=LONGEST_NAME => Ok(Self(name.trim().into())),
            _ => Err(format!("a node's name has 1 to {LONGEST_NAME} characters")),
        }
    }
}

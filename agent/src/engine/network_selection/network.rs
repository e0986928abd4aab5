//! Networks and services, by the names that records and policy give them. Both sort as text.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};
use std::str::FromStr;

use crate::config::value::from_text;
use crate::domain::{Slice, Text};
use crate::message::ran::Guami;

pub type Services = BTreeSet<Service>;

/// What each network behind one RAN node offers.
pub type Offers = BTreeMap<Network, Services>;

/// An AMF set, or a dedicated core network.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Network(Text<16>);

/// A slice, or a name that the operator has chosen.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Service(Text<16>);

fn text(arguments: fmt::Arguments<'_>) -> Text<16> {
    let mut text = Text::new();
    // Writing to memory cannot fail.
    let _ = text.write_fmt(arguments);
    text
}

impl Network {
    pub fn amf_set(region: u8, set: u16) -> Self {
        Self(text(format_args!("amf-set-{region}-{set}")))
    }

    pub fn dcn(id: u16) -> Self {
        Self(text(format_args!("dcn-{id}")))
    }

    /// The AMF Set ID, unless it is a dedicated core.
    pub fn set(&self) -> Option<u16> {
        self.0.strip_prefix("amf-set-")?.split_once('-')?.1.parse().ok()
    }
}

impl From<&Guami> for Network {
    fn from(guami: &Guami) -> Self {
        Self::amf_set(guami.region, guami.set)
    }
}

impl FromStr for Network {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let amf_set = || {
            let (region, set) = name.strip_prefix("amf-set-")?.split_once('-')?;
            Some(Self::amf_set(region.parse().ok()?, set.parse().ok()?))
        };
        let dcn = || name.strip_prefix("dcn-")?.parse().ok().map(Self::dcn);
        amf_set()
            .or_else(dcn)
            .ok_or_else(|| format!("{name:?} is not a network; write \"amf-set-REGION-SET\" or \"dcn-ID\", in decimal"))
    }
}

impl From<Slice> for Service {
    fn from(slice: Slice) -> Self {
        Self(text(format_args!("{slice}")))
    }
}

/// Whatever begins like a slice must be one, so that "1-a" is not taken for a name that no slice will ever match.
impl FromStr for Service {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let first = name.split('-').next().unwrap_or_default();
        if first.bytes().all(|byte| byte.is_ascii_digit()) {
            name.parse::<Slice>().map(Self::from)
        } else {
            Ok(Self(name.into()))
        }
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

from_text!(Network, Service);
